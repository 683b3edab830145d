"""PyMC, PyTensor and nutpie, imported without the notices that do not concern our users."""

import logging
from typing import Any, TypeAlias

from bayesdiff.support.arviz_compat import load_arviz

__all__ = ["Tensor", "arviz", "nutpie", "pm", "pt", "pytensor"]

#: A PyTensor expression.
Tensor: TypeAlias = Any


def _not_about_c_compiler(record: logging.LogRecord) -> bool:
    return "g++ not" not in record.getMessage()


arviz = load_arviz()

# PyTensor logs that it will be slow where it finds no C compiler, but nutpie compiles with Numba.
_logger = logging.getLogger("pytensor.configdefaults")
_logger.addFilter(_not_about_c_compiler)
try:
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
finally:
    _logger.removeFilter(_not_about_c_compiler)
