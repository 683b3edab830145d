"""The greatest chance of success along a sequential design's margin."""

from typing import NamedTuple

import numpy as np

from ..calibration.regions import (
    RegionLike,
    crowd_ends,
    first_given,
    read_region,
    span_of_second,
    where_defined,
)
from ..data import OneSample
from ..designs import GroupSequential
from ..designs.outcomes import laws_of
from ..engine.budget import Budget
from ..engine.endings import EndingsPlan
from ..engine.running import Study
from ..support.arrays import Floats
from ..support.validation import show
from .operating_characteristics import endings

_NODES_PER_STANDARD_ERROR, _FEWEST_NODES = 3, 17
_SPLINE_DEGREE, _PEAKS = 7, 3


class Worst(NamedTuple):
    error: float
    truth: dict[str, float]
    #: Along the whole margin, with any notices.
    study: Study


class Margin:
    """The truths of a region that lie on a design's margin, by a position from 0 to 1."""

    def __init__(self, design: GroupSequential, region: RegionLike) -> None:
        self._is_point = design.data_type is OneSample
        self._contrast, self._value = design.hypothesis.contrast.base, design.hypothesis.base_margin
        ranges = where_defined(read_region(design.data_type, region), self._contrast)
        self._first = ranges[0]
        if self._is_point:
            self._span, nearest = (0.0, 0.0), self._value
        else:
            low, high = span_of_second(self._contrast, np.array(self._value), ranges)
            self._span = float(low), float(high)
            nearest = float(first_given(self._contrast, np.array(self._value), low))
        if not self._first[0] - 1e-9 <= nearest <= self._first[1] + 1e-9:
            raise ValueError(
                f"region must hold a truth on the margin of {design.margin:g}; got {show(region)}"
            )
        self.nodes = np.linspace(0, 1, self._count_nodes(design.n))

    def truths(self, positions: Floats) -> dict[str, Floats]:
        if self._is_point:
            return {"p": np.full(positions.size, self._value)}
        p2 = crowd_ends(*self._span, positions)
        p1 = first_given(self._contrast, np.array(self._value), p2)
        return {"p1": np.clip(p1, *self._first), "p2": p2}

    def _count_nodes(self, subjects: int) -> int:
        if self._span[0] == self._span[1]:
            return 1
        # On the arcsine scale a standard error is the same everywhere.
        angles = np.arcsin(np.sqrt(list(self.truths(np.linspace(0, 1, 1001)).values())))
        standard_errors = 1000 * np.abs(np.diff(angles)).max() * 2 * np.sqrt(subjects)
        return _FEWEST_NODES + int(_NODES_PER_STANDARD_ERROR * standard_errors)


def seconds_for_error(design: GroupSequential, margin: Margin) -> float:
    """Return the rough time that `greatest_error` takes."""
    laws = laws_of(margin.truths(margin.nodes), margin.nodes.size)
    return 1.5 * EndingsPlan(design, laws, True, len(design.looks), True).seconds


def greatest_error(design: GroupSequential, margin: Margin, binding: bool) -> Worst:
    """Return the greatest type I error, which is exact at the truth that comes with it.

    The error is a smooth function that changes over a standard error or more. A spline through
    several nodes to each shows where its peaks are, and there it is summed again.
    """

    def errors_at(positions: Floats) -> tuple[Floats, Study]:
        study = endings([design], margin.truths(positions), positions.size, binding, Budget(np.inf))
        return np.minimum(study.sums["above"][:, 0].sum(axis=0), 1.0), study

    positions, (errors, study) = margin.nodes, errors_at(margin.nodes)
    if positions.size > 1 and (peaks := _peaks(positions, errors)).size:
        positions, errors = np.append(positions, peaks), np.append(errors, errors_at(peaks)[0])
    truth = margin.truths(positions[[errors.argmax()]])
    return Worst(float(errors.max()), {name: value.item() for name, value in truth.items()}, study)


def _peaks(positions: Floats, errors: Floats) -> Floats:
    """Return where the spline has its highest stationary points, if they rise above all nodes."""
    from scipy import interpolate

    spline = interpolate.make_interp_spline(positions, errors, k=_SPLINE_DEGREE)
    level = interpolate.PPoly.from_spline(spline.derivative()).roots(extrapolate=False)
    level = level[np.isfinite(level)].clip(0, 1)
    highest = level[np.argsort(-spline(level))[:_PEAKS]]
    return highest[spline(highest) > errors.max()]
