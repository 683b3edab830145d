"""Prepare each form of model for the sampler once per process, and give it other data after."""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np

from bayesdiff.support.arrays import Floats
from bayesdiff.support.progress import progress_bar

from .libraries import nutpie, pm, pytensor
from .recording import NotRecordableError
from .taped_model import Compiled, TapedModel

_lock = threading.RLock()
_as_built: WeakKeyDictionary[pm.Model, list[object]] = WeakKeyDictionary()
_by_form: dict[Hashable, TapedModel | Compiled] = {}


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


def is_from_a_builder(model: pm.Model) -> bool:
    """Return whether the model is one of this package's, extended or not."""
    return model in _as_built


def _is_as_built(model: pm.Model) -> bool:
    return list(map(id, _as_built.get(model, []))) == list(map(id, _parts(model)))


def _starting_point(size: int, seed: int) -> Floats:
    """PyMC's starting point would tie every later fit to the priors compiled first."""
    return np.random.default_rng(seed).uniform(-1, 1, size)


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Run PyTensor's one-off functions in Python, which spares them a C compiler's seconds."""
    with _lock, pytensor.config.change_flags(mode="FAST_COMPILE"), warnings.catch_warnings():
        # Advice on speed for machines that lack BLAS or a C compiler; the results are the same.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS|Loop fusion failed")
        yield


@contextmanager
def _saying(description: str, progress: bool) -> Iterator[None]:
    with progress_bar(1, description, progress or None, quiet_seconds=0) as advance:
        advance(0)
        yield
        advance(1)


def _compile(model: pm.Model, progress: bool) -> TapedModel | Compiled:
    """Return the model on tapes, or compiled by nutpie if it needs more than a tape offers."""
    with without_c_compiler():
        with _saying("Compiling the model", progress), suppress(NotRecordableError):
            taped = TapedModel(model, _starting_point if _is_as_built(model) else None)
            taped.with_data()
            return taped
        with _saying("Compiling the model with Numba, which can take a minute", progress):
            compiled = nutpie.compile_pymc_model(model)
    if _is_as_built(model):
        return replace(compiled, initial_point_func=partial(_starting_point, compiled.n_dim))
    return compiled


def compiler_for(model: pm.Model, progress: bool = False) -> Callable[..., Compiled]:
    """Return a function that gives the compiled model, with any data that it is passed by name."""
    data = {}
    with _lock:
        if _is_as_built(model):
            data = {variable.name: variable.get_value() for variable in model.data_vars}
            form = (tuple(model.named_vars), tuple(value.shape for value in data.values()))
            if form not in _by_form:
                _by_form[form] = _compile(model, progress)
            ready = _by_form[form]
        else:
            ready = _compile(model, progress)

    def compiled_with(**changes: object) -> Compiled:
        with without_c_compiler():
            return ready.with_data(**data | changes)

    return compiled_with
