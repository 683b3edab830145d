"""A method made ready to run: the one route from tables to limits, for every caller."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..contrasts import Contrast
from ..data import Data, check_contrast, effective, has_empty_group
from ..results import Interval
from ..support.arrays import Bools, Floats
from ..support.notices import gather
from ..support.validation import (
    check_choice,
    check_flag,
    check_level,
    check_seed,
    first_offender,
    show,
)
from .method import MethodLike, check_options
from .method import method as bind
from .registry import Definition, look_up

ALTERNATIVES = ("two-sided", "less", "greater")


class Computed(NamedTuple):
    """Limits along a 1-D array of tables; both are NaN where the method gives no interval."""

    lower: Floats
    upper: Floats
    #: Monte Carlo standard errors of the two limits, or nothing.
    errors: tuple[Floats, ...]
    notices: Counter[str]


@dataclass(frozen=True)
class Procedure:
    """A method with its level, side and options fixed. It pickles if its function does.

    It works on the base of the contrast that was asked for: for an upper bound on efficacy, its
    `definition`, `alternative` and `limits` are those of a lower bound on the ratio.
    """

    label: str
    definition: Definition
    options: Mapping[str, Any]
    level: float
    #: The level of the two-sided interval from which the limits are taken.
    formula_level: float
    alternative: str
    clip: bool
    notice_tables: Callable[[Data], None]
    #: The contrast that was asked for.
    contrast: Contrast

    @property
    def asked_alternative(self) -> str:
        return self.contrast.turn(self.alternative)

    @property
    def prior(self) -> Any:
        """The settled prior of the method, or None if it has no prior."""
        return self.definition.prior_under(self.options)

    def check_size(self, largest_group: int, tables: int) -> None:
        """Refuse, before any work, tables too large or too many for this method."""
        if self.definition.check_size:
            self.definition.check_size(largest_group, tables, self.options)

    def seconds_per_table(self, largest_group: int) -> float:
        """Return the rough time for one of many tables with groups up to this size."""
        usual, extra = self.definition.seconds_per_table, self.definition.extra_seconds
        return usual + (extra(largest_group, self.formula_level, self.options) if extra else 0.0)

    def limits(self, data: Data, skip: Bools | bool = False) -> Computed:
        """Return the limits for a 1-D array of tables, without warning; NaN for those to `skip`."""
        usable = (~has_empty_group(data) | self.definition.allows_empty) & np.logical_not(skip)
        with gather() as notices:
            self.notice_tables(data)
            if usable.all():
                columns = self._run(data)
            else:
                found = self._run(data[usable]) if usable.any() else np.empty((2, 0))
                columns = np.full((len(found), usable.size), np.nan)
                columns[:, usable] = found
        undefined = np.isnan(columns[:2]).any(axis=0)
        contrast = self.definition.contrast
        if self.clip:
            columns[:2] = np.clip(columns[:2], contrast.lowest, contrast.highest)
        if self.alternative != "two-sided":
            side = int(self.alternative == "greater")
            columns[side] = (contrast.lowest, contrast.highest)[side]
            # An unclipped bound may lie beyond the far end of the range.
            columns[side] = (np.min, np.max)[side](columns[:2], axis=0)
            columns[2 + side :: 2] = 0.0
        columns[:, undefined] = np.nan
        return Computed(columns[0], columns[1], tuple(columns[2:]), notices)

    def _run(self, data: Data) -> Floats:
        if not self.definition.is_bayesian:
            data = effective(data)
        if self.definition.family != "user":
            return np.array(self.definition.function(data, self.formula_level, **self.options))
        try:
            # A formula written for arrays may well divide by zero; the NaN is reported.
            with np.errstate(divide="ignore", invalid="ignore"):
                returned = self.definition.function(data, self.formula_level, **self.options)
        except Exception as error:
            raise ValueError(
                f"method {self.label!r} raised {type(error).__name__}: {error}. It is called as "
                f"function(data, level), with arrays of shape {data.shape} in data"
            ) from error
        limits = self.contrast.to_base(self._check_returned(returned, data))
        return np.array(self.contrast.ordered(*limits))

    def _check_returned(self, returned: Any, data: Data) -> Floats:
        wanted = self.contrast.name, "two-sided"
        if isinstance(returned, Interval) and (returned.contrast, returned.alternative) != wanted:
            raise ValueError(
                f"method {self.label!r} must return a two-sided interval for the {wanted[0]}, from "
                f"which any one-sided bound is taken; got one for the {returned.contrast} with "
                f"alternative={returned.alternative!r}"
            )
        expected = f"method {self.label!r} must return (lower, upper), each of shape {data.shape}"
        try:
            lower, upper = (np.ma.filled(limit, np.nan) for limit in returned)
        except (TypeError, ValueError):
            raise TypeError(f"{expected}; got {show(returned)}") from None
        if not {lower.dtype.kind, upper.dtype.kind} <= set("iuf"):
            raise TypeError(f"{expected} and real; got {lower.dtype} and {upper.dtype}")
        # One constant limit is natural; two, for many tables, mean that the data were ignored.
        shapes = {lower.shape, upper.shape}
        if not shapes <= {data.shape, ()} or (shapes == {()} and data.shape != (1,)):
            raise ValueError(f"{expected}; got shapes {lower.shape} and {upper.shape}")
        columns = np.array([np.broadcast_to(each, data.shape) for each in (lower, upper)], float)
        if (reversed_limits := columns[0] > columns[1]).any():
            index, _ = first_offender(reversed_limits)
            raise ValueError(
                f"method {self.label!r} must return lower <= upper; "
                f"got {tuple(columns[:, index[0]].tolist())} for {data[index]}"
            )
        return columns


def prepare(
    method: MethodLike,
    data_type: type[Data],
    *,
    level: float = 0.95,
    contrast: str = "difference",
    alternative: str = "two-sided",
    clip: bool = True,
    label: str | None = None,
) -> Procedure:
    """Validate a request and settle it. A method that samples gets its integer seed here."""
    bound, about = bind(method), check_contrast(data_type, contrast)
    level, alternative = check_level(level), check_choice("alternative", alternative, ALTERNATIVES)
    if isinstance(bound.source, str):
        definition = look_up(bound.source, data_type, about)
        check_options(bound.source, bound.options, definition.defaults)
        options = {**definition.defaults, **bound.options}
        if "rng" in options:
            options["rng"] = check_seed(options["rng"])
    else:
        definition = Definition(
            bound.label, data_type, about.base, bound.source, "user", allows_empty=True
        )
        options = dict(bound.options)
    formula_level = bound.working_level(level, alternative, about)
    if alternative != "two-sided":
        if definition.one_sided_instead:
            raise ValueError(
                f"method {definition.name!r} has no one-sided form; "
                f"for alternative={alternative!r} use {definition.one_sided_instead!r}"
            )
        if formula_level <= 0.5:
            raise ValueError(f"level must be above 0.5 for a one-sided bound; got {level}")
        formula_level = 2 * formula_level - 1
    label = bound.label if label is None else label
    clip = check_flag("clip", clip)
    return Procedure(
        label,
        definition,
        options,
        level,
        formula_level,
        about.turn(alternative),
        clip,
        bound.notice_tables,
        about,
    )
