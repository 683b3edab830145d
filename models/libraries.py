"""PyMC, PyTensor and nutpie, imported without the notices that do not concern our users."""

import logging

from bayesdiff.support.arviz_compat import load_arviz

__all__ = ["arviz", "nutpie", "pm", "pt", "pytensor"]


def _not_about_c_compiler(record: logging.LogRecord) -> bool:
    return "g++ not" not in record.getMessage()


arviz = load_arviz()

# PyTensor foretells slow runs where it finds no C compiler, but nutpie compiles with Numba.
_logger = logging.getLogger("pytensor.configdefaults")
_logger.addFilter(_not_about_c_compiler)
try:
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
finally:
    _logger.removeFilter(_not_about_c_compiler)
