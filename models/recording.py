"""Turn a PyTensor graph into a `Tape`, by running it once and noting each scalar operation.

This is tracing, as in automatic differentiation. Whatever does not depend on the arguments, such as
a function of the data, is computed by PyTensor and becomes a constant. Every other tensor is
represented by its value in this run, and by an array that says in which slot each element lies.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayesdiff.support.arrays import Floats, Ints

from .libraries import Tensor, pt, pytensor
from .tape import Operation, Tape, make_tape, play

# One operation in a graph of PyTensor expressions.
Node: TypeAlias = Any

# A model with more intermediate values than this is faster when nutpie compiles it.
_MOST_SLOTS = 2_000_000

# These operations only rearrange the elements of their first input.
_MOVES = {"Alloc", "DimShuffle", "Reshape", "SpecifyShape", "Split", "ViewOp"}
_MOVES |= {"Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"}


class NotRecordableError(Exception):
    """The graph needs something that a tape does not offer."""


class Graph(NamedTuple):
    arguments: Sequence[Tensor]
    #: In topological order: each node after those whose results it needs.
    nodes: Sequence[Node]
    outputs: Sequence[Tensor]


def record(graph: Graph, point: Sequence[Floats]) -> tuple[Tape, list[tuple[int, ...]]]:
    """Return the tape from the arguments, flat and joined, to the outputs, and the outputs' shapes.

    `point` holds a value of each argument, at which the tape is recorded and checked. The present
    values of shared variables, such as `pm.Data`, become constants.
    """
    recorder = _Recorder(dict(zip(graph.arguments, point, strict=True)))
    with np.errstate(all="ignore"):
        for node in graph.nodes:
            recorder.run(node)
    tape = recorder.finish(graph.outputs)
    expected = [recorder.value(output) for output in graph.outputs]
    check_agreement(play(tape, joined(point)), joined(expected))
    return tape, [np.shape(each) for each in expected]


def check_agreement(found: Floats, expected: NDArray[Any]) -> None:
    """Refuse a tape whose values differ from PyTensor's by more than rounding error."""
    expected = expected.astype(float)
    # A derivative is a sum of terms that may be as large as the log-density.
    rounding = 1e-11 * abs(expected[np.isfinite(expected)]).max(initial=1)
    same_size = found.size == expected.size
    if not (same_size and np.allclose(found, expected, 1e-8, rounding, equal_nan=True)):
        raise NotRecordableError("the tape disagrees with PyTensor")


def joined(arrays: Sequence[Any]) -> NDArray[Any]:
    return np.concatenate([np.ravel(each) for each in arrays])


def _perform(node: Node, inputs: list[Any]) -> list[Any]:
    results: list[list[Any]] = [[None] for _ in node.outputs]
    try:
        node.op.perform(node, inputs, results)
    except Exception as error:
        # Some operations have no Python form. If the model is at fault, nutpie will say so.
        raise NotRecordableError(f"{node.op} failed in Python") from error
    return [result for (result,) in results]


class _Recorder:
    def __init__(self, arguments: Mapping[Tensor, Floats]) -> None:
        self._values: dict[Tensor, Any] = dict(arguments)
        self._steps: list[Ints] = []
        self._constants: list[tuple[Ints, Floats]] = []
        self._size = 0
        self._slots = {each: self._new_slots(value.shape) for each, value in arguments.items()}

    def value(self, tensor: Tensor) -> Any:
        if tensor not in self._values:
            if isinstance(tensor, pytensor.graph.Constant):
                return tensor.data
            if not isinstance(tensor, pt.sharedvar.TensorSharedVariable):
                raise NotRecordableError(f"{tensor} is not an array, and may be random")
            return tensor.get_value()
        return self._values[tensor]

    def run(self, node: Node) -> None:
        if getattr(node.op, "destroy_map", None):
            raise NotRecordableError(f"{node.op} overwrites its input")
        inputs, kind = [self.value(each) for each in node.inputs], type(node.op).__name__
        if kind not in ("Shape", "Shape_i") and any(each in self._slots for each in node.inputs):
            slots = self._record_node(node, kind, inputs[:])
            self._slots.update(zip(node.outputs, slots, strict=True))
        self._values.update(zip(node.outputs, _perform(node, inputs), strict=True))

    def finish(self, outputs: Sequence[Tensor]) -> Tape:
        wanted = joined([self._slots_of(output) for output in outputs])
        slots = np.zeros(self._size)
        for places, values in self._constants:
            slots[places] = values
        steps = np.concatenate([np.empty((0, 5), int), *self._steps])
        return make_tape(steps, slots, wanted)

    def _new_slots(self, shape: tuple[int, ...]) -> Ints:
        first, self._size = self._size, self._size + int(np.prod(shape))
        if self._size > _MOST_SLOTS:
            raise NotRecordableError("the tape would be too long")
        return np.arange(first, self._size).reshape(shape)

    def _constant(self, value: Any) -> Ints:
        self._constants.append((self._new_slots(np.shape(value)), value))
        return self._constants[-1][0]

    def _slots_of(self, tensor: Tensor) -> Ints:
        return self._slots[tensor] if tensor in self._slots else self._constant(self.value(tensor))

    def _step(self, operation: int, *operands: Ints) -> Ints:
        """Record an elementwise operation, with broadcasting, and return its results' slots."""
        results = self._new_slots(np.broadcast_shapes(*map(np.shape, operands)))
        rows = np.zeros((*results.shape, 5), int)
        for column, each in (*enumerate((operation, *operands)), (4, results)):
            rows[..., column] = each
        self._steps.append(rows.reshape(-1, 5))
        return results

    def _fold(self, operation: int, operands: Sequence[Ints]) -> Ints:
        return reduce(lambda a, b: self._step(operation, a, b), operands)

    def _record_node(self, node: Node, kind: str, inputs: list[Any]) -> list[Ints]:
        """Return the slots of the results of a node that depends on the argument."""
        if isinstance(node.op, pt.elemwise.Elemwise):
            return [self._elementwise(node)]
        if isinstance(node.op, pt.elemwise.CAReduce):
            return [self._reduction(node)]
        if kind == "MakeVector":
            return [np.array(list(map(self._slots_of, node.inputs)))]
        if kind == "Join":
            # PyTensor 2 gives the axis as the first input.
            axis = node.op.axis if hasattr(node.op, "axis") else inputs.pop(0)
            return [np.concatenate(list(map(self._slots_of, node.inputs[-len(inputs) :])), axis)]
        arrays = 2 if kind == "IncSubtensor" else 1
        if kind not in {*_MOVES, "IncSubtensor"} or self._slots.keys() & node.inputs[arrays:]:
            raise NotRecordableError(f"a tape has no {node.op}")
        if kind == "IncSubtensor":
            return [self._update(node, inputs)]
        # PyTensor moves the slot numbers as it would move the values.
        slots = np.array(self._slots[node.inputs[0]])
        return [np.asarray(each, int) for each in _perform(node, [slots, *inputs[1:]])]

    def _operation(self, node: Node) -> int:
        name = type(node.op.scalar_op).__name__.upper().removeprefix("SCALAR")
        operation, dtype = Operation.__members__.get(name), node.outputs[0].dtype
        # With a result of another type, logic would act on bits and arithmetic would round.
        if not operation or dtype != ("bool" if operation > Operation.SWITCH else "float64"):
            raise NotRecordableError(f"a tape has no {node.op} of type {dtype}")
        return operation

    def _elementwise(self, node: Node) -> Ints:
        name, operands = type(node.op.scalar_op).__name__, list(map(self._slots_of, node.inputs))
        if name == "Switch":
            return self._step(Operation.SWITCH, *operands)
        is_exact = np.can_cast(node.inputs[0].dtype, node.outputs[0].dtype)
        if name in ("Second", "Identity") or (name == "Cast" and is_exact):
            return np.broadcast_arrays(*operands)[-1]
        operation = self._operation(node)
        return self._fold(operation, operands) if operands[1:] else self._step(operation, *operands)

    def _reduction(self, node: Node) -> Ints:
        operation, slots = self._operation(node), self._slots[node.inputs[0]]
        axes = list(range(slots.ndim) if node.op.axis is None else node.op.axis)
        if not slots.size:
            raise NotRecordableError("a tape has no reduction of nothing")
        terms = np.moveaxis(slots, axes, range(len(axes)))
        terms = terms.reshape(-1, *terms.shape[len(axes) :])
        # Pairwise summation takes few passes and has little rounding error.
        while half := len(terms) // 2:
            pairs = self._step(operation, terms[:half], terms[half : 2 * half])
            terms = np.concatenate([pairs, terms[2 * half :]])
        return np.asarray(terms[0])

    def _update(self, node: Node, inputs: list[Any]) -> Ints:
        """Return the slots of an array of which a slice is replaced, or added to."""
        whole, part = (self._slots_of(each) for each in node.inputs[:2])
        placed = _perform(node, [np.zeros(whole.shape), part + 1.0, *inputs[2:]])[0].astype(int)
        result, inside = np.array(whole), placed > 0
        new = placed[inside] - 1
        result[inside] = (
            new if node.op.set_instead_of_inc else self._step(Operation.ADD, whole[inside], new)
        )
        return result
