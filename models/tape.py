"""A tape, which is a list of scalar operations, and the interpreter that evaluates any tape.

Numba needs up to a minute to compile the gradient of a model, and nutpie's part of that work cannot
be cached on disk. The interpreter is the same for all models, so it is compiled once and cached.
"""

import math
from collections.abc import Callable
from enum import IntEnum, auto
from functools import cache, partial
from typing import Any, TypeAlias

import numba
import numpy as np
from numba.types import CPointer, double, int64, uint64, voidptr
from numpy.typing import NDArray

from bayesdiff.support.arrays import Floats, Ints


class Operation(IntEnum):
    """Named as PyTensor's scalar operations are. Those after `SWITCH` give a boolean."""

    ADD = auto()
    SUB = auto()
    MUL = auto()
    TRUEDIV = auto()
    NEG = auto()
    ABS = auto()
    SIGN = auto()
    SQR = auto()
    SQRT = auto()
    POW = auto()
    RECIPROCAL = auto()
    MAXIMUM = auto()
    MINIMUM = auto()
    EXP = auto()
    EXPM1 = auto()
    LOG = auto()
    LOG1P = auto()
    SIGMOID = auto()
    SOFTPLUS = auto()
    GAMMALN = auto()
    SWITCH = auto()
    LT = auto()
    LE = auto()
    GT = auto()
    GE = auto()
    EQ = auto()
    NEQ = auto()
    AND = auto()
    OR = auto()
    INVERT = auto()
    ISINF = auto()
    ISNAN = auto()


GRADIENT_SIGNATURE = int64(uint64, *[CPointer(double)] * 3, voidptr)
VARIABLES_SIGNATURE = int64(uint64, uint64, *[CPointer(double)] * 2, voidptr)
_REJECT_POINT = 3


#: A function of a vector, whose argument, constants and results lie in numbered slots. It is one
#: block of memory, because nutpie hands its callbacks one pointer.
Tape: TypeAlias = NDArray[np.uint64]


def make_tape(steps: Ints, slots: Floats, outputs: Ints) -> Tape:
    """Pack a tape.

    Parameters
    ----------
    steps
        One row a step: the operation, the slots of three operands, and the slot of the result.
    slots
        The working memory, with the constants filled in. The argument goes into the first slots.
    outputs
        The slots that hold the function's values at the end.
    """
    ends = 3 + np.cumsum([steps.size, outputs.size, slots.size])
    numbers = np.concatenate([ends, steps.ravel(), outputs]).astype(np.uint64)
    return np.concatenate([numbers, slots.view(np.uint64)])


def _compiled(decorator: Callable[..., Any], function: Callable[..., Any], *signature: Any) -> Any:
    try:
        return decorator(*signature, error_model="numpy", cache=True)(function)
    except RuntimeError:  # No folder can hold Numba's cache.
        return decorator(*signature, error_model="numpy")(function)


@partial(_compiled, numba.njit)
def play(tape: Tape, point: Floats) -> Floats:
    """Return the values of a tape's function at a point."""
    steps, outputs = tape[3 : tape[0]].reshape(-1, 5), tape[tape[0] : tape[1]]
    slots = tape[tape[1] : tape[2]].view(np.float64).copy()
    for i in range(point.size):
        slots[i] = point[i]
    for i in range(len(steps)):
        operation, a, b = np.intp(steps[i, 0]), slots[steps[i, 1]], slots[steps[i, 2]]
        if operation == Operation.ADD:
            result = a + b
        elif operation == Operation.SUB:
            result = a - b
        elif operation == Operation.MUL:
            result = a * b
        elif operation == Operation.TRUEDIV:
            result = a / b
        elif operation == Operation.SWITCH:
            result = b if a != 0 else slots[steps[i, 3]]
        elif operation == Operation.NEG:
            result = -a
        elif operation == Operation.ABS:
            result = abs(a)
        elif operation == Operation.SIGN:
            result = np.sign(a)
        elif operation == Operation.SQR:
            result = a * a
        elif operation == Operation.SQRT:
            result = np.sqrt(a)
        elif operation == Operation.POW:
            result = a * a if b == 2 else a**b
        elif operation == Operation.RECIPROCAL:
            result = 1 / a
        elif operation == Operation.MAXIMUM:
            result = np.maximum(a, b)
        elif operation == Operation.MINIMUM:
            result = np.minimum(a, b)
        elif operation == Operation.EXP:
            result = np.exp(a)
        elif operation == Operation.EXPM1:
            result = np.expm1(a)
        elif operation == Operation.LOG:
            result = np.log(a)
        elif operation == Operation.LOG1P:
            result = np.log1p(a)
        elif operation == Operation.SIGMOID:
            result = 1 / (1 + np.exp(-a))
        elif operation == Operation.SOFTPLUS:
            result = np.log1p(np.exp(-abs(a))) + (a if a > 0 else 0.0)
        elif operation == Operation.GAMMALN:
            result = math.lgamma(a)
        elif operation == Operation.LT:
            result = a < b
        elif operation == Operation.LE:
            result = a <= b
        elif operation == Operation.GT:
            result = a > b
        elif operation == Operation.GE:
            result = a >= b
        elif operation == Operation.EQ:
            result = a == b
        elif operation == Operation.NEQ:
            result = a != b
        elif operation == Operation.AND:
            result = a != 0 and b != 0
        elif operation == Operation.OR:
            result = a != 0 or b != 0
        elif operation == Operation.INVERT:
            result = a == 0
        elif operation == Operation.ISINF:
            result = math.isinf(a)
        else:
            result = math.isnan(a)
        slots[steps[i, 4]] = result
    values = np.empty(outputs.size)
    for i in range(outputs.size):
        values[i] = slots[outputs[i]]
    return values


@partial(_compiled, numba.njit)
def _tape_at(address: Any, place: int) -> Tape:
    """Return the tape that starts this many words after the address."""
    length = np.intp(numba.carray(address, place + 3, np.uint64)[place + 2])
    return numba.carray(address, place + length, np.uint64)[place:]


def _gradient(size: int, point: Any, gradient: Any, density: Any, tapes: Any) -> int:
    values = play(_tape_at(tapes, 0), numba.carray(point, size))
    density[0] = values[0]
    for i in range(values.size - 1):
        gradient[i] = values[i + 1]
    for value in values:
        if not math.isfinite(value):
            return _REJECT_POINT
    return 0


def _variables(size: int, width: int, point: Any, variables: Any, tapes: Any) -> int:
    values = play(_tape_at(tapes, _tape_at(tapes, 0).size), numba.carray(point, size))
    for i in range(values.size):
        variables[i] = values[i]
    return 0


@cache
def callbacks() -> tuple[Any, Any]:
    """Return nutpie's two C functions, for data that are two tapes one after the other.

    The first tape gives the log-density and its gradient, and the second the variables to keep.
    """
    return (
        _compiled(numba.cfunc, _gradient, GRADIENT_SIGNATURE),
        _compiled(numba.cfunc, _variables, VARIABLES_SIGNATURE),
    )
