"""Compile each form of model once per process, and give it other data after that."""

import threading
import warnings
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from bayesdiff.support.arrays import Floats

from .libraries import nutpie, pm, pytensor

# nutpie's compiled model. It is immutable, so threads may share it.
Compiled: TypeAlias = Any

_lock = threading.RLock()
_as_built: WeakKeyDictionary[pm.Model, list[object]] = WeakKeyDictionary()
_by_form: dict[Hashable, Compiled] = {}


def _parts(model: pm.Model) -> list[object]:
    """Return the objects among which something changes when a user alters the model."""
    settings = (model.rvs_to_transforms, model.rvs_to_initial_values, model.rvs_to_values)
    return [
        model.check_bounds,
        *model.named_vars.values(),
        *(value for setting in settings for value in setting.values()),
    ]


def mark_reusable(model: pm.Model) -> pm.Model:
    """Note that all numbers of this model are `pm.Data`, so that its names settle its form."""
    _as_built[model] = _parts(model)
    return model


def _is_as_built(model: pm.Model) -> bool:
    return list(map(id, _as_built.get(model, []))) == list(map(id, _parts(model)))


def _starting_point(size: int, seed: int) -> Floats:
    return np.random.default_rng(seed).uniform(-1, 1, size)


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Run PyTensor's one-off functions in Python, which spares them a C compiler's seconds."""
    with _lock, pytensor.config.change_flags(mode="FAST_COMPILE"), warnings.catch_warnings():
        # Advice on speed for machines that lack BLAS or a C compiler; the results are the same.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS|Loop fusion failed")
        yield


def _compile(model: pm.Model) -> Compiled:
    with without_c_compiler():
        return nutpie.compile_pymc_model(model)


def compiled_for(model: pm.Model) -> Compiled:
    """Return the model compiled, with its present data."""
    with _lock:
        if not _is_as_built(model):
            return _compile(model)
        data = {variable.name: variable.get_value() for variable in model.data_vars}
        form = (tuple(model.named_vars), tuple(value.shape for value in data.values()))
        if form not in _by_form:
            first = _compile(model)
            # PyMC's starting point would tie every later fit to the priors compiled first.
            start = partial(_starting_point, first.n_dim)
            _by_form[form] = replace(first, initial_point_func=start)
        return _by_form[form].with_data(**data)
