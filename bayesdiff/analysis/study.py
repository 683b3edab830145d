"""The counts to analyze, with the names of their groups and strata."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data import (
    Data,
    Labels,
    OneSample,
    Stratified,
    TwoSample,
    has_empty_group,
    kind_of,
    with_labels,
)
from ..data.outcome_words import tidy_label
from ..posteriors.rank_arms import MOST_ARMS
from ..support.notices import warn
from ..support.validation import check_flag, show

if TYPE_CHECKING:
    from ..io import Reading

# A file has the same limit, which its reader enforces.
_MOST_SEGMENTS = 10_000
_MOST_PLACES_NAMED = 5


@dataclass(frozen=True)
class StudyData:
    #: One table for each group but the reference and, along the last axis, for each stratum.
    tables: Data
    #: The names of the groups, if they have any. The last is the reference.
    groups: tuple[str, ...] = ()
    #: What tells the strata or segments apart, and their names.
    by: str | None = None
    strata: tuple[str, ...] = ()
    #: The strata as one study, if they are pooled.
    stratified: Stratified | None = None
    #: The counts of three or more independent arms, along the last axis.
    arms: OneSample | None = None
    #: The account of the file that the counts come from.
    reading: "Reading | None" = None

    def places(self, with_strata: bool = True) -> list[dict[str, str]]:
        """Return each table's "first" group and its "stratum", where these vary."""
        axes = {"first": self.groups[:-1]} if len(self.groups) > 2 else {}
        if with_strata and self.strata:
            axes["stratum"] = self.strata
        return [dict(zip(axes, labels, strict=True)) for labels in product(*axes.values())]

    @property
    def truth(self) -> str | None:
        """The column of true values, if a success is agreement with it."""
        return self.reading._truth if self.reading else None

    def measure(self, stratum: str) -> str:
        """Return "sensitivity" or "specificity" if a segment stands for one of them."""
        measures = self.reading.measures if self.reading else ()
        return measures[self.strata.index(stratum)] if measures else ""

    def row_labels(self, place: Mapping[str, str]) -> list[str]:
        """Return the labels of a table in a row of a printed table or a figure."""
        return [(key == "stratum" and self.measure(label)) or label for key, label in place.items()]

    def name(self, label: str) -> str:
        """Return a group's label as a sentence can use it: a bare number would read as a count."""
        is_number = label.replace(".", "", 1).removeprefix("-").isdigit()
        return f"{'arm' if self.arms else 'group'} {label}" if is_number else label

    def pair(self, place: Mapping[str, str]) -> tuple[str, str]:
        """Return the names of the two groups in a table."""
        unnamed = ("1", "2") if isinstance(self.tables, TwoSample) else ("result 1", "result 2")
        groups = self.groups or unnamed
        return self.name(place.get("first", groups[0])), self.name(groups[-1])

    def place_name(self, place: Mapping[str, str]) -> str:
        """Return a table's name in a sentence, such as "arm 2, site north"; "" if it is alone."""
        names = [self.name(place["first"])] if "first" in place else []
        if "stratum" in place:
            names.append(self.measure(place["stratum"]) or f"{self.by} {place['stratum']}")
        return ", ".join(names)

    def warn_of_empty_groups(self) -> None:
        if (empty := np.flatnonzero(has_empty_group(self.tables))).size:
            places = self.places()
            names = [self.place_name(places[index]) for index in empty[:_MOST_PLACES_NAMED]]
            more = f" and {empty.size - len(names):,} more" if empty.size > len(names) else ""
            where = f" in {'; '.join(names)}{more}" if any(names) else ""
            warn(
                f"a group has no trials{where}: its posterior is the prior, "
                "and there is no confidence interval"
            )

    def named_arms(self) -> OneSample:
        assert self.arms
        return with_labels(self.arms[:], Labels.along("arm", self.groups))

    def weighted_strata(self) -> Stratified:
        """Return the pooled strata without those in which every table has an empty group."""
        data = self.stratified
        assert data
        empty = has_empty_group(data.by_stratum()).reshape(-1, len(self.strata)).all(axis=0)
        if empty.all():
            raise ValueError("a common effect needs a stratum that has both groups; there is none")
        if not empty.any():
            return data
        names = [self.strata[index] for index in np.flatnonzero(empty)]
        warn(f"the common effect leaves out {show(names)}, where a group is empty")
        columns = (data.x1, data.n1, data.x2, data.n2, data.weights)
        return Stratified(*(None if each is None else each[..., ~empty] for each in columns))


def study_of(
    source: Any, pool: bool | None, names: Sequence[str] | None, reference: Any
) -> StudyData:
    """Return the study in counts or a `Reading`, for the options of `analyze`."""
    pool = isinstance(source, Stratified) if pool is None else check_flag("pool", pool)
    if isinstance(source, OneSample) and source.shape:
        study = _of_arms(source, names, reference)
    elif reference is not None:
        raise ValueError(
            "`reference=` is for the counts of several arms in a OneSample. Of two groups the "
            "second is the reference, and bd.read chooses that of a file"
        )
    elif isinstance(source, Data):
        study = _renamed(_of_counts(source, pool), names)
    else:
        study = _renamed(_of_reading(source, pool), names)
    if pool and study.stratified is None:
        raise ValueError("`pool=True` needs a file with strata; name their column with `by=`")
    return study


def _of_reading(reading: Any, pool: bool) -> StudyData:
    from ..io import Reading

    if not isinstance(reading, Reading):
        raise TypeError(
            "source must be counts, such as bd.TwoSample(18, 35, 27, 41), or the result of "
            f"bd.read(file); got {show(reading)}"
        )
    has_arms = len(reading.groups) > 2 and isinstance(reading.data, TwoSample)
    return StudyData(
        reading.data,
        reading.groups,
        reading.by,
        reading.strata,
        reading.stratified if pool and reading.by else None,
        reading.arms if has_arms else None,
        # Counts that were typed at the command line have no file to account for.
        reading if reading.success else None,
    )


def _of_counts(data: Data, pool: bool) -> StudyData:
    if isinstance(data, Stratified) and data.shape:
        raise ValueError(f"source must be one stratified study; got an array of shape {data.shape}")
    tables = data.by_stratum() if isinstance(data, Stratified) else data
    if not tables.shape:
        return StudyData(tables)
    if not 1 <= (size := math.prod(tables.shape)) <= _MOST_SEGMENTS:
        raise ValueError(
            f"source must hold from 1 to {_MOST_SEGMENTS:,} tables; got {size:,}. "
            "bd.interval takes more"
        )
    if pool and not isinstance(data, Stratified):
        raise ValueError(
            f"`pool=True` needs a bd.Stratified or a file; got {kind_of(type(data))} tables"
        )
    by = "stratum" if isinstance(data, Stratified) else "table"
    if tables.labels and tables.labels.title != "table":
        by = tidy_label(tables.labels.title)
    pooled = data if pool and isinstance(data, Stratified) else None
    return StudyData(tables, by=by, strata=_labels(tables), stratified=pooled)


def _labels(tables: Data) -> tuple[str, ...]:
    numbers = range(1, math.prod(tables.shape) + 1)
    return tuple(map(tidy_label, tables.labels.texts() if tables.labels else map(str, numbers)))


def _of_arms(arms: OneSample, names: Sequence[str] | None, reference: Any) -> StudyData:
    """Compare each arm with the reference, which is the last by default."""
    if len(arms.shape) > 1 or not 2 <= arms.shape[0] <= MOST_ARMS:
        raise ValueError(
            f"source must be one count or a list of 2 to {MOST_ARMS} arms; got shape {arms.shape}. "
            "For arms within segments, use bd.read with `by=`"
        )
    labels = _labels(arms) if names is None else _check_names(names, arms.shape[0])
    if len(set(labels)) < len(labels):
        raise ValueError(f"the arms must have different labels; got {show(list(labels))}")
    if reference is not None and str(reference) not in labels:
        raise ValueError(f"reference must be one of {show(list(labels))}; got {show(reference)}")
    last = len(labels) - 1 if reference is None else labels.index(str(reference))
    order = [*(index for index in range(len(labels)) if index != last), last]
    arms, groups = arms[np.array(order)], tuple(labels[index] for index in order)
    first, second = arms[0] if len(order) == 2 else arms[:-1], arms[-1]
    effects = None if arms.design_effect is None else (first.design_effect, second.design_effect)
    tables = TwoSample(first.x, first.n, second.x, second.n, design_effect=effects)
    return StudyData(tables, groups, arms=arms if len(order) > 2 else None)


def _check_names(names: Any, groups: int) -> tuple[str, ...]:
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise TypeError(f"names must be a list of strings; got {show(names)}")
    tidy = tuple(map(tidy_label, names))
    if len(tidy) != groups or len(set(tidy) - {""}) != groups:
        raise ValueError(
            f"`names=` must give each of the {groups} groups a name of its own; got {show(names)}"
        )
    return tidy


def _renamed(study: StudyData, names: Sequence[str] | None) -> StudyData:
    if names is None:
        return study
    if isinstance(study.tables, OneSample):
        raise ValueError("`names=` is for two or more groups; got one sample")
    if study.reading:
        # Names in another order than the reader's would reverse the conclusion.
        raise ValueError(f"`names=` is for counts; the file names {show(list(study.groups))}")
    # Arms that were typed at the command line are labelled by their places.
    places = study.groups or ("1", "2")
    names = _check_names(names, len(places))
    return replace(study, groups=tuple(names[int(place) - 1] for place in places))
