"""Compile a PyMC model for nutpie, once per process for each form of model.

A model is recorded on tapes (see `tape`), which takes a second or two. Every tape is checked
against the function that PyMC compiles from the model. A model that cannot be recorded, or whose
tape fails that check, is compiled by nutpie, which can take a minute.
"""

import threading
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import fields, replace
from functools import partial
from math import prod
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from bayesdiff.support.arrays import Floats
from bayesdiff.support.arviz_compat import ignoring_warnings
from bayesdiff.support.progress import progress_bar

from .libraries import Tensor, nutpie, pm, pt, pytensor
from .recording import Graph, NotRecordableError, check_agreement, joined, record
from .tape import callbacks, play

# nutpie's compiled model. It is immutable, so threads may share it.
Compiled: TypeAlias = Any

# Tapes use nutpie's C interface, which may change in any series. Its interface for Python
# functions is stable, but takes three times as long to sample.
_NUTPIE_TRIED = "0.16."
# PyTensor's rewrites that only speed up machine code, and bring in operations that a tape lacks.
_FOR_MACHINE_CODE = ["specialize", "uncanonicalize", "fusion", "inplace", "BlasOpt", "cxx_only"]
#: PyTensor's mode for a function that is called too seldom to repay rewrites or a compiler.
IN_PYTHON = pytensor.compile.mode.Mode("py", "None")

_lock = threading.RLock()
_as_built: WeakKeyDictionary[pm.Model, list[object]] = WeakKeyDictionary()
_by_form: dict[Hashable, "_Compiler"] = {}


def compiler_for(model: pm.Model, progress: bool = False) -> Callable[..., Compiled]:
    """Return a function that takes new data by name, or none, and gives the compiled model.

    Unaltered models of this package have the same form if their variables have the same names and
    their data the same shapes. They share one compiler.
    """
    if not _is_as_built(model):
        return partial(_Compiler(model), {}, progress)
    data = {variable.name: variable.get_value() for variable in model.data_vars}
    form = (tuple(model.named_vars), tuple(value.shape for value in data.values()))
    with _lock:
        if form not in _by_form:
            _by_form[form] = _Compiler(model, reusable=True)
        compiler = _by_form[form]
    return lambda **changes: compiler(data | changes, progress)


def _parts(model: pm.Model) -> list[object]:
    """Return the model's variables and settings, which show whether a user has altered it."""
    settings = (model.rvs_to_transforms, model.rvs_to_initial_values, model.rvs_to_values)
    return [
        model.check_bounds,
        *model.named_vars.values(),
        *(value for setting in settings for value in setting.values()),
    ]


def mark_reusable(model: pm.Model) -> pm.Model:
    """Note that this model holds all its numbers in `pm.Data`, so others can share its graphs."""
    _as_built[model] = _parts(model)
    return model


def is_from_a_builder(model: pm.Model) -> bool:
    """Return whether the model is one of this package's, extended or not."""
    return model in _as_built


def _is_as_built(model: pm.Model) -> bool:
    return list(map(id, _as_built.get(model, []))) == list(map(id, _parts(model)))


def random_deterministics(model: pm.Model) -> list[Tensor]:
    """Return the Deterministics that draw random numbers of their own, which nutpie cannot."""
    return [
        variable
        for variable in model.deterministics
        if any(
            isinstance(each.type, pt.random.type.RandomType)
            for each in pytensor.graph.ancestors([variable], blockers=model.basic_RVs)
        )
    ]


def sampled_names(model: pm.Model) -> list[str]:
    """Return the names of the variables whose draws the sampler gives."""
    random = random_deterministics(model)
    return [each.name for each in model.free_RVs + model.deterministics if each not in random]


@contextmanager
def without_c_compiler() -> Iterator[None]:
    """Have PyTensor run its functions in Python, in one thread at a time: the setting is global."""
    # These modules advise on speed where BLAS or a C compiler is missing; the results are the same.
    advice = ignoring_warnings(UserWarning, r"pytensor\.(link\.c\.cmodule|tensor\.rewriting\.elem)")
    with _lock, pytensor.config.change_flags(mode="FAST_COMPILE"), advice:
        yield


@contextmanager
def _saying(description: str, progress: bool) -> Iterator[None]:
    with progress_bar(1, description, progress or None, quiet_seconds=0) as advance:
        advance(0)
        yield
        advance(1)


def _uniform_start(size: int, seed: int) -> Floats:
    """Return a starting point. Unlike PyMC's, it suits every model that shares a compiler."""
    return np.random.default_rng(seed).uniform(-1, 1, size)


class _Compiler:
    """A model on tapes where that works, and otherwise as nutpie compiles it."""

    def __init__(self, model: pm.Model, reusable: bool = False) -> None:
        # Later data are set in a private copy, so that the user's model is left as it is.
        self._model = model.copy() if reusable else model
        self._unknowns = [variable.name for variable in model.free_RVs]
        self._names, self._reusable = sampled_names(model), reusable
        self._taped: _TapedModel | None = None
        self._by_nutpie: Compiled | None = None

    def __call__(self, data: Mapping[str, Any], progress: bool) -> Compiled:
        with without_c_compiler():
            for name, value in data.items():
                self._model[name].set_value(np.asarray(value, self._model[name].dtype))
            compiled = self._on_tapes(progress) or self._with_numba(progress).with_data(**data)
        if self._reusable:
            return replace(compiled, initial_point_func=partial(_uniform_start, compiled.n_dim))
        return compiled

    def _on_tapes(self, progress: bool) -> Compiled | None:
        with suppress(NotRecordableError):
            if self._taped is None and self._by_nutpie is None:
                with _saying("Compiling the model", progress):
                    self._taped = _TapedModel(self._model, self._unknowns, self._names)
            if self._taped:
                return self._taped.recorded()
        return None

    def _with_numba(self, progress: bool) -> Compiled:
        if self._by_nutpie is None:
            with _saying("Compiling the model with Numba, which can take a minute", progress):
                self._by_nutpie = nutpie.compile_pymc_model(self._model, var_names=self._names)
        return self._by_nutpie


class _TapedModel:
    """The graphs of a model's log-density, its gradient and its variables, ready for recording."""

    def __init__(self, model: pm.Model, unknowns: list[str], names: list[str]) -> None:
        if not nutpie.__version__.startswith(_NUTPIE_TRIED):
            raise NotRecordableError(f"tapes are not tried with nutpie {nutpie.__version__}")
        arguments = [model.rvs_to_values[model[name]] for name in unknowns]
        logp, kept = model.logp(), model.replace_rvs_by_values([model[name] for name in names])
        self._names, self._start = names, _pymc_start(model, arguments)
        # Checking at a second point shows up a value that was wrongly recorded as a constant.
        self._point, self._other_point = self._start(0), self._start(1)
        self._by_pymc = model.compile_fn(
            [logp, *kept],
            inputs=arguments,
            mode=IN_PYTHON,
            point_fn=False,
            on_unused_input="ignore",
        )
        copies, _, (density,) = _stable_graph(model, arguments, [logp])
        slopes: Any = pytensor.grad(density, copies, disconnected_inputs="ignore")
        self._gradient = _inlined(_stable_graph(model, copies, [density, *slopes]))
        self._variables = _inlined(_stable_graph(model, arguments, kept))

    def recorded(self) -> Compiled:
        """Return the model as nutpie samples it, with the data that it holds now."""
        gradient, _ = record(self._gradient, self._point)
        variables, shapes = record(self._variables, self._point)
        point = joined(self._other_point)
        try:
            with np.errstate(all="ignore"):
                density, *values = self._by_pymc(*self._other_point)
        except Exception as error:
            raise NotRecordableError("PyMC could not evaluate the model in Python") from error
        check_agreement(play(gradient, point)[:1], joined([density]))
        check_agreement(play(variables, point), joined(values))
        logp, expand = callbacks()
        known = {
            "compiled_logp_func": logp,
            "compiled_expand_func": expand,
            "user_data": np.concatenate([gradient, variables]),
            "initial_point_func": lambda seed: joined(self._start(seed)),
            "_n_dim": point.size,
            "n_expanded": sum(map(prod, shapes)),
            "shape_info": (self._names, None, shapes),
            "_shapes": dict(zip(self._names, shapes, strict=True)),
        }
        kind = nutpie.compile_pymc.CompiledPyMCModel
        return kind(**dict.fromkeys(field.name for field in fields(kind)) | known)


def _pymc_start(model: pm.Model, arguments: Sequence[Tensor]) -> Callable[[int], list[Floats]]:
    """Return PyMC's function from a seed to a value of each unknown, made safe for threads."""
    start = pm.initial_point.make_initial_point_fn(model=model, jitter_rvs=set(model.free_RVs))
    names, lock = [each.name for each in arguments], threading.Lock()

    def values(seed: int) -> list[Floats]:
        with lock:
            point = start(seed)
        return [np.asarray(point[name], float) for name in names]

    return values


def _stable_graph(model: pm.Model, arguments: Sequence[Tensor], outputs: Sequence[Tensor]) -> Graph:
    """Return a copy of a graph after PyTensor's rewrites for numerical stability."""
    copies = [each.clone() for each in arguments]
    outputs = pytensor.graph.clone_replace(outputs, dict(zip(arguments, copies, strict=True)))
    graph = pytensor.graph.FunctionGraph(outputs=outputs, clone=False)
    checks = "check_parameter_to_ninf_switch" if model.check_bounds else "remove_check_parameter"
    pytensor.graph.rewrite_graph(graph, ["fast_run", f"local_{checks}"], exclude=_FOR_MACHINE_CODE)
    return Graph(copies, graph.toposort(), graph.outputs)


def _inlined(graph: Graph) -> Graph:
    """Replace each operation that is itself a graph, such as a log-sum-exp, by that graph."""
    whole = pytensor.graph.FunctionGraph(outputs=graph.outputs, clone=False)
    composite = pytensor.compile.builders.OpFromGraph
    while node := next((each for each in whole.toposort() if isinstance(each.op, composite)), None):
        inner = node.op.fgraph
        inner = inner.unfreeze() if hasattr(inner, "unfreeze") else inner  # In PyTensor 3.
        inputs = dict(zip(inner.inputs, node.inputs, strict=True))
        outputs = pytensor.graph.clone_replace(inner.outputs, inputs)
        whole.replace_all(list(zip(node.outputs, outputs, strict=True)))
    return Graph(graph.arguments, whole.toposort(), whole.outputs)
