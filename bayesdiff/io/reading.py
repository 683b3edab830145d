"""What was read from a file."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..data import Labels, OneSample, Paired, Stratified, TwoSample, kind_of, with_labels
from ..support.display import html_table
from ..support.notices import warn


@dataclass(frozen=True, repr=False)
class Reading:
    """The counts in a file, with what they mean. Made by `read`; print it to check them.

    Attributes
    ----------
    data
        A `OneSample`, `TwoSample` or `Paired`. With `by`, it holds one table for each stratum;
        with three or more groups, one for each but the reference, on an axis before that.
    groups
        The labels of the first and the second group, or the two columns of paired data.
        Empty for one sample. Of three or more, the last is the reference.
    success
        What counted as a success, in words.
    missing
        How many rows or pairs were left out because a value was missing.
    by, strata
        The column that splits the file and its labels, in the order of `data`; None and empty
        without one.
    notes
        Whatever else was left out or assumed.
    """

    data: OneSample | TwoSample | Paired
    groups: tuple[str, ...]
    success: str
    missing: int
    by: str | None = None
    strata: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    #: Why the strata may share their subjects, if they may.
    _overlap: ClassVar[str | None] = None

    @property
    def stratified(self) -> Stratified:
        """The two groups in all strata as one study, for their common effect."""
        data = self._two_groups("a common effect")
        if self.by is None:
            raise ValueError("a common effect needs strata; name their column with `by=`")
        if self._overlap:
            warn(
                f"a common effect needs independent strata, but {self._overlap}; if they are "
                "different subjects, add `subject=False`"
            )
        return with_labels(Stratified(data.x1, data.n1, data.x2, data.n2), data.labels)

    @property
    def arms(self) -> OneSample:
        """Each group's counts along the last axis, in the order of `groups`, for `rank_arms`."""
        data = self._two_groups("a list of arms")
        shape = (len(self.groups) - 1, *[len(self.strata)] * (self.by is not None))
        x, n = (
            np.concatenate([np.reshape(others, shape), np.reshape(reference, shape)[:1]]).T
            for others, reference in ((data.x1, data.x2), (data.n1, data.n2))
        )
        strata = Labels.along(self.by, self.strata).axes if self.by is not None else ()
        return with_labels(OneSample(x, n), Labels(strata + Labels.along("arm", self.groups).axes))

    def _two_groups(self, purpose: str) -> TwoSample:
        if not isinstance(self.data, TwoSample):
            raise ValueError(
                f"{purpose} needs independent groups; got {kind_of(type(self.data))} data"
            )
        return self.data

    def _facts(self) -> list[tuple[str, str]]:
        facts = []
        if self.groups:
            facts = [("First", ", ".join(self.groups[:-1])), ("Second", self.groups[-1])]
        facts.append(("Success", self.success))
        facts.append(("Missing", f"{self.missing:,} row{'s' * (self.missing != 1)} left out"))
        return facts + [("Note", note) for note in self.notes]

    def _with_counts(self) -> list[tuple[str, str]]:
        counts = [("Data", " ".join(repr(self.data).split()))]
        if self.by is not None:
            more = f", ... ({len(self.strata):,} in all)" if len(self.strata) > 10 else ""
            counts.append(("By", f"{self.by}: {', '.join(self.strata[:10])}{more}"))
        return counts + self._facts()

    def __repr__(self) -> str:
        return "\n".join(f"{name + ':':<9}{text}" for name, text in self._with_counts())

    def _repr_html_(self) -> str:
        return html_table("Counts read from a file", [], self._with_counts())
