"""What a forest plot draws, read from a table, from intervals or from counts."""

import math
from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..contrasts import CONTRASTS, Contrast
from ..data import OneSample, Stratified, TwoSample, check_contrast
from ..methods import interval
from ..methods.registry import definitions
from ..posteriors import Posterior
from ..results import Interval
from ..support.arrays import Floats
from ..support.notices import collect_warnings
from ..support.validation import show
from .scales import contrast_named, from_position, to_position
from .style import check_series

MAX_ROWS = 300

Intervals: TypeAlias = pd.DataFrame | Interval | Sequence[Interval] | Mapping[str, Interval]


class Marker(Enum):
    """What the marker on an interval stands for. The values are the words under the plot."""

    OBSERVED = "observed values"
    POSTERIOR_MEDIAN = "posterior medians"
    FITTED_MEDIAN = "posterior medians of a fitted model"
    MEDIAN_UNBIASED = "median-unbiased estimates"
    MIDPOINT = "midpoints of credible intervals"


class Rows(NamedTuple):
    """Intervals by method and table."""

    methods: list[str]
    #: The point to mark, the lower and the upper limit, each of shape (methods, tables).
    numbers: Floats
    #: For each method, what its points are.
    points: list[Marker]
    #: The names that the tables came with.
    tables: list[str] | None
    contrast: Contrast | None
    level: float | None
    alternative: str | None
    #: Whether any interval allows for a design effect.
    is_clustered: bool = False


class Line(NamedTuple):
    """One interval of the plot."""

    y: float
    method: str
    #: The point to mark, the lower and the upper limit.
    numbers: Floats
    kind: Marker
    #: Whether it is the effect over all the tables, which is drawn as a diamond.
    is_common: bool = False
    #: The width of the marker in points, if it shows a weight; else 0.
    size: float = 0


def read_rows(name: str, given: Any, renamed: bool = False) -> Rows:
    """Check the argument of this name, and return its rows.

    If the user has `renamed` the tables, methods that label them differently go by position.
    """
    if isinstance(given, pd.DataFrame):
        return _from_frame(name, given)
    return _from_intervals(name, [given] if isinstance(given, Interval) else given, renamed)


def strata_and_common(
    data: Stratified, common: Intervals | None, contrast: str | None
) -> tuple[Interval, Intervals]:
    """Return each stratum's credible interval, and the common effect's unless it is given."""
    if data.shape:
        raise ValueError(
            f"intervals must be the strata of one study; got studies of shape {data.shape}. "
            "Pick one, as in data[0], or plot the common effect of each with bd.interval(data)"
        )
    level, given = 0.95, "difference"
    if common is not None:
        foot = read_rows("common", common)
        level, given = foot.level or level, foot.contrast.name if foot.contrast else given
    about = check_contrast(Stratified, given if contrast is None else contrast)
    method = about.leading_interval()
    if common is None:
        common = interval(data, method, level, about.name)
    return interval(data.by_stratum(), method, level, about.name), common


def read_foot(common: Intervals, rows: Rows) -> Rows:
    foot = read_rows("common", common)
    if foot.numbers.shape[2] != 1:
        raise ValueError(f"common must be for one table; got {foot.numbers.shape[2]} tables")
    if foot.contrast and rows.contrast and foot.contrast != rows.contrast:
        raise ValueError(
            f"common must be about the {rows.contrast.name}, as the intervals are; "
            f"got the {foot.contrast.name}"
        )
    return foot


def check_counts_of_rows(counts: Any, rows: Rows) -> OneSample | TwoSample | Stratified | None:
    if counts is None:
        return None
    if not isinstance(counts, OneSample | TwoSample | Stratified):
        raise TypeError(
            f"counts must be a OneSample, a TwoSample or a Stratified; got {show(counts)}"
        )
    about = rows.contrast
    if about and about.name in CONTRASTS and isinstance(counts, OneSample) != (about.null is None):
        raise ValueError(
            f"counts must be those behind the intervals of the {about.name}; "
            f"got a {type(counts).__name__}"
        )
    each = counts.by_stratum() if isinstance(counts, Stratified) else counts
    if (given := math.prod(each.shape)) != (tables := rows.numbers.shape[2]):
        raise ValueError(f"counts must hold each of the {tables} tables; got {given}")
    if each.labels and rows.tables and each.labels.texts() != rows.tables:
        raise ValueError(
            f"counts must have the tables in the order of the intervals, {show(rows.tables)}; "
            f"got {show(each.labels.texts())}"
        )
    return counts


def _from_intervals(name: str, given: Any, renamed: bool) -> Rows:
    found = list(given.values()) if isinstance(given, Mapping) else given
    if not isinstance(found, list | tuple) or not all(isinstance(x, Interval) for x in found):
        raise TypeError(
            f"{name} must be the table from bd.compare, an Interval, or a list or a dict of "
            f"Intervals; got {show(given)}"
        )
    if not found:
        raise ValueError(f"{name} must hold one or more intervals; got none")
    if len(kinds := {(each.contrast, np.shape(each.lower)) for each in found}) != 1:
        raise ValueError(f"{name} must have the same contrast and shape; got {show(kinds)}")
    check_series(name, len(found) * np.size(found[0].lower), MAX_ROWS)
    methods = given if isinstance(given, Mapping) else [each.method for each in found]
    kinds_of_point, points = zip(*map(_point_of, found), strict=True)
    numbers = np.array(
        [np.broadcast_arrays(point, *each) for point, each in zip(points, found, strict=True)],
        float,
    ).reshape(len(found), 3, -1)
    for limits, each in zip(numbers, found, strict=True):
        _open_end(limits, each.alternative)
    tables = _match_tables(name, found, numbers, renamed)
    levels, sides = {each.level for each in found}, {each.alternative for each in found}
    return Rows(
        [str(method) for method in methods],
        numbers.swapaxes(0, 1),
        list(kinds_of_point),
        tables,
        contrast_named(found[0].contrast),
        levels.pop() if len(levels) == 1 else None,
        sides.pop() if len(sides) == 1 else None,
        any(each.design_effect is not None for each in found),
    )


def _point_of(found: Interval) -> tuple[Marker, Any]:
    """Return the point to mark. A prior can move a credible interval off the observed value."""
    if found.median is not None:
        return _kind_of_median(found.method), found.median
    if found._posterior_of is None:
        return Marker.OBSERVED, found.estimate
    # The interval has given any warning already, and has NaN limits where there is no posterior.
    (data, prior), medians = found._posterior_of, np.full(np.shape(found.lower), np.nan)
    if (exists := ~np.isnan(found.lower)).any():
        with collect_warnings():
            post = Posterior(data if exists.all() else data[exists], prior, found.contrast)
            medians[exists] = np.ravel(post.median())
    return Marker.POSTERIOR_MEDIAN, medians


def _kind_of_median(method: str) -> Marker:
    is_sequential = any(d.name == method and d.family == "sequential" for d in definitions())
    return Marker.MEDIAN_UNBIASED if is_sequential else Marker.FITTED_MEDIAN


def _match_tables(name: str, found: Any, numbers: Floats, renamed: bool) -> list[str] | None:
    """Return the tables' names, and put each method's numbers in their order."""
    tables = next((each.labels.texts() for each in found if each.labels), None)
    for each, rows in zip(found, numbers, strict=True):
        if not tables or not each.labels or (own := each.labels.texts()) == tables:
            continue
        if set(own) == set(tables) and len(set(own)) == len(own):
            rows[:] = rows[:, [own.index(table) for table in tables]]
        elif not renamed:
            raise ValueError(
                f"{name} must be for the same tables; got {show(tables)} and {show(own)}. "
                "To match them by position, give labels"
            )
    return tables


def _open_end(numbers: Floats, alternative: str | None) -> None:
    """Put the other limit of a one-sided bound off the axis, where it becomes an arrow."""
    if alternative == "less":
        numbers[1] -= np.inf
    elif alternative == "greater":
        numbers[2] += np.inf


def _from_frame(name: str, frame: pd.DataFrame) -> Rows:
    if frame.empty or not {"lower", "upper"} <= set(frame.columns):
        raise ValueError(
            f"{name} must have rows, and the columns 'lower' and 'upper'; "
            f"got {len(frame)} rows of {show(list(frame.columns))}"
        )
    check_series(name, len(frame), MAX_ROWS)
    point = "median" if "median" in frame else "estimate"
    values = np.array(frame.reindex(columns=[point, "lower", "upper"]), dtype=float).T
    index, tables = frame.index, None
    if index.nlevels > 1 and index.names[0] == "method":
        # Two tables may bear one label, so a label and its count so far name a table.
        repeats = frame.groupby(level=list(range(index.nlevels)), dropna=False).cumcount()
        keys = pd.Series(list(zip(index.droplevel(0), repeats, strict=True)))
        (row, labels), (column, unique) = index.get_level_values(0).factorize(), keys.factorize()
        numbers = np.full((3, len(labels), len(unique)), np.nan)
        numbers[:, row, column] = values
        methods = _texts(labels)
        tables = _table_names(index.droplevel(0)[~keys.duplicated().to_numpy()], frame.attrs)
    elif "method" in frame.attrs and index.name != "method":
        numbers, methods = values[:, None], [str(frame.attrs["method"])]
        tables = _table_names(index, frame.attrs)
    else:
        numbers, methods = values[:, :, None], _texts(index)
    contrast, level, side = map(frame.attrs.get, ("contrast", "level", "alternative"))
    _open_end(numbers, side)
    about, credible = CONTRASTS.get(str(contrast)), frame.attrs.get("credible", ())
    points = []
    for method, own in zip(methods, numbers.swapaxes(0, 1), strict=True):
        if point == "median":
            points.append(_kind_of_median(method))
        elif method not in credible:
            points.append(Marker.OBSERVED)
        elif (medians := _medians(own, getattr(credible, "intervals", {}).get(method))) is None:
            points.append(Marker.MIDPOINT)
            own[0] = _midpoints(own[1:], about)
        else:
            points.append(Marker.POSTERIOR_MEDIAN)
            own[0] = medians
    is_clustered = frame.attrs.get("design_effect") is not None
    return Rows(methods, numbers, points, tables, about, level, side, is_clustered)


def _medians(numbers: Floats, source: Interval | None) -> list[float] | None:
    """Return the posterior median of each row of a table, from the interval that it was made of.

    Rows are recognised by their limits, since they may have been picked or sorted. There is no
    result if the limits have been changed, or if the table was read from a file.
    """
    if source is None or np.size(source.lower) > MAX_ROWS:
        return None
    original = np.array([_point_of(source)[1], *source]).reshape(3, -1)
    _open_end(original, source.alternative)
    by_limits = {(lower, upper): median for median, lower, upper in original.T}
    rows = [(lower, upper) for _, lower, upper in numbers.T]
    if not all(row in by_limits or np.isnan(row).any() for row in rows):
        return None
    return [by_limits.get(row, np.nan) for row in rows]


def _midpoints(limits: Floats, contrast: Contrast | None) -> Floats:
    """Return the midpoints of intervals, on the log scale for a ratio; NaN if one has no end."""
    log = bool(contrast and contrast.is_ratio)
    with np.errstate(invalid="ignore"):
        middle = to_position(limits, contrast, log).mean(axis=0)
    return np.where(np.isfinite(middle), from_position(middle, contrast, log), np.nan)


def _texts(index: pd.Index) -> list[str]:
    levels = (index.get_level_values(level).astype(str) for level in range(index.nlevels))
    return [", ".join(map(str, labels)) for labels in zip(*levels, strict=True)]


def _table_names(index: pd.Index, attributes: Mapping[Any, Any]) -> list[str] | None:
    """Return the tables' names, or None if they are only numbered, in order."""
    if index.name != "table" or index.dtype.kind != "i":
        return _texts(index)
    names = dict(enumerate(attributes.get("tables", ())))
    if not names and index.size > 1 and list(index) == list(range(index.size)):
        return None
    return [names.get(place, f"table {place + 1}") for place in index]
