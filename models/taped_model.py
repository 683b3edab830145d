"""A model as nutpie samples it, recorded on tapes instead of compiled."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import partial
from math import prod
from typing import Any, TypeAlias

import numpy as np

from bayesdiff.support.arrays import Floats

from .libraries import nutpie, pm, pytensor
from .likelihood import Tensor
from .recording import Graph, NotRecordableError, joined, record
from .tape import callbacks

# nutpie's compiled model. It is immutable, so threads may share it.
Compiled: TypeAlias = Any

# nutpie does not promise that its C interface stays the same. Its interface for Python functions
# does, but takes three times as long to sample.
_NUTPIE_TRIED = "0.16."
# The late stages of PyTensor's usual rewrites. The early ones run whole: some loop without others.
_FOR_MACHINE_CODE = ["specialize", "uncanonicalize", "fusion", "inplace", "BlasOpt", "cxx_only"]


class TapedModel:
    """The graphs of a model's log-density, its gradient and its variables, for any data."""

    def __init__(self, model: pm.Model, start: Callable[[int, int], Floats] | None) -> None:
        """`start` gives a chain's first point from its size and a seed, in place of PyMC's."""
        if not nutpie.__version__.startswith(_NUTPIE_TRIED):
            raise NotRecordableError(f"tapes are not tried with nutpie {nutpie.__version__}")
        unknowns, kept = model.value_vars, model.free_RVs + model.deterministics
        self._names = [variable.name for variable in kept]
        # The graphs may outlive the model's present dimensions.
        lengths = model.dim_lengths.values()
        self._lengths = {
            each.name: each.get_value() for each in lengths if hasattr(each, "get_value")
        }
        usual_start = _pymc_start(model)
        self._point = usual_start(0)
        self._size = joined(self._point).size
        self._start = (
            partial(start, self._size) if start else lambda seed: joined(usual_start(seed))
        )
        copies, _, (density,) = _stable_graph(model, unknowns, [model.logp()])
        slopes: Any = pytensor.grad(density, copies, disconnected_inputs="ignore")
        self._gradient = _spelled_out(_stable_graph(model, copies, [density, *slopes]))
        self._variables = _spelled_out(
            _stable_graph(model, unknowns, model.replace_rvs_by_values(kept))
        )

    def with_data(self, **data: Any) -> Compiled:
        """Record the tapes, with these values in place of the model's own data."""
        gradient, _ = record(self._gradient, self._point, self._lengths | data)
        variables, shapes = record(self._variables, self._point, self._lengths | data)
        logp, expand = callbacks()
        known = {
            "compiled_logp_func": logp,
            "compiled_expand_func": expand,
            "user_data": np.concatenate([gradient, variables]),
            "initial_point_func": self._start,
            "_n_dim": self._size,
            "n_expanded": sum(map(prod, shapes)),
            "shape_info": (self._names, None, shapes),
            "_shapes": dict(zip(self._names, shapes, strict=True)),
        }
        kind = nutpie.compile_pymc.CompiledPyMCModel
        return kind(**dict.fromkeys(field.name for field in fields(kind)) | known)


def _pymc_start(model: pm.Model) -> Callable[[int], list[Floats]]:
    """Return PyMC's function from a seed to a value of each unknown, made safe for threads."""
    start = pm.initial_point.make_initial_point_fn(model=model, jitter_rvs=set(model.free_RVs))
    names, lock = [each.name for each in model.value_vars], threading.Lock()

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


def _spelled_out(graph: Graph) -> Graph:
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
