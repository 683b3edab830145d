"""What was read from a file."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any, ClassVar

import numpy as np

from ..data import Labels, OneSample, Paired, Stratified, TwoSample, kind_of, with_labels
from ..support.display import counted, html_table
from ..support.notices import warn
from ..support.validation import show


@dataclass(frozen=True, repr=False)
class Reading:
    r"""The counts in a file, with what they mean. Made by `read`; print it to check them.

    Parameters
    ----------
    data : OneSample, TwoSample or Paired
        The counts. With `by`, there is one table for each stratum; with three or more groups, one
        for each but the reference, on an axis before that.
    groups : tuple of str
        The labels of the first and the second group, or the two columns of paired data.
        Empty for one sample. Of three or more, the last is the reference.
    success : str
        What counted as a success, in words.
    missing : int
        How many rows or pairs were left out because a value was missing.
    by : str, optional
        The column of strata. The names of several are joined by commas.
    strata : tuple of str, default ()
        The labels of the strata, in the order of `data`.
    notes : tuple of str, default ()
        Whatever else was left out or assumed.
    rows, used : int, default 0
        How many rows the source has beside its header, and how many of them are in the counts.
    left_out : dict, optional
        The number of the other rows, by the reason that they were left out for.
    measures : tuple of str, default ()
        If the strata are those of a binary truth, "sensitivity" or "specificity" for each.

    See Also
    --------
    read : Read a file or a data frame.

    Examples
    --------
    >>> from io import StringIO
    >>> reading = bd.read(StringIO("arm,cured\nnew,yes\nnew,\nold,no\nold,yes\n"))
    >>> reading.data
    TwoSample(x1=1, n1=1, x2=1, n2=2)
    >>> reading.rows, reading.used, reading.left_out
    (4, 3, {'with a missing value': 1})
    """

    data: OneSample | TwoSample | Paired
    groups: tuple[str, ...]
    success: str
    missing: int
    by: str | None = None
    strata: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    # These tell how the counts came about, and play no part in equality.
    _: KW_ONLY
    rows: int = field(default=0, compare=False)
    used: int = field(default=0, compare=False)
    left_out: dict[str, int] = field(default_factory=dict, compare=False)
    measures: tuple[str, ...] = field(default=(), compare=False)
    # The rest is for reports, and is set by `read`: the columns of clusters and of the truth, the
    # warnings that it gave, and the call that gives these counts.
    _cluster: ClassVar[str | None] = None
    _truth: ClassVar[str | None] = None
    _warnings: ClassVar[tuple[str, ...]] = ()
    _call: ClassVar[str] = ""
    #: The note that the control is the first group, if it is so only by the order of the rows.
    _control_first: ClassVar[str | None] = None
    #: Why the strata may share their subjects, if they may, and whether that forbids pooling.
    _overlap: ClassVar[str | None] = None
    _overlap_is_strong: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.used + sum(self.left_out.values()) != self.rows:
            raise RuntimeError(f"the rows do not add up, which is a bug: {self._account}")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Readings that were pickled before version 0.3 have no account of their rows.
        vars(self).update({"left_out": {}, **state})

    @property
    def _account(self) -> str:
        """How many rows are used, and why the others are left out, in words."""
        if not self.left_out and self.used == self.rows:
            return f"{self.rows:,}, all used"
        reasons = ", ".join(f"{rows:,} {reason}" for reason, rows in self.left_out.items())
        return f"{self.used:,} of {self.rows:,} used; left out: {reasons}"

    @property
    def stratified(self) -> Stratified:
        """The two groups in all strata as one study, for their common effect."""
        data = self._two_groups("a common effect")
        if self.by is None:
            raise ValueError("a common effect needs strata; name their column with `by=`")
        if data.design_effect is not None:
            raise ValueError(
                "a common effect is not offered for counts with a design effect. Take each stratum "
                "by itself, or keep `cluster=` and leave out `by=`"
            )
        if self._overlap:
            message = (
                f"a common effect needs independent strata, but {self._overlap}; if they really "
                "are different subjects, add `subject=False`"
            )
            if self._overlap_is_strong:
                raise ValueError(message)
            warn(message)
        return with_labels(Stratified(data.x1, data.n1, data.x2, data.n2), data.labels)

    @property
    def arms(self) -> OneSample:
        """Each group's counts along the last axis, in the order of `groups`, for `rank_arms`."""
        data = self._two_groups("a list of arms")
        strata = () if self.by is None else Labels.along(self.by, self.strata).axes
        shape = (len(self.groups) - 1, len(self.strata)) if strata else (len(self.groups) - 1,)

        def by_arm(others: Any, reference: Any) -> Any:
            return np.concatenate([np.reshape(others, shape), np.reshape(reference, shape)[:1]]).T

        effects = None if data.design_effect is None else by_arm(*data.design_effect)
        arms = OneSample(by_arm(data.x1, data.x2), by_arm(data.n1, data.n2), design_effect=effects)
        return with_labels(arms, Labels(strata + Labels.along("arm", self.groups).axes))

    def _two_groups(self, purpose: str) -> TwoSample:
        if not isinstance(self.data, TwoSample):
            raise ValueError(
                f"{purpose} needs independent groups; got {kind_of(type(self.data))} data"
            )
        return self.data

    def _facts(self) -> list[tuple[str, str]]:
        """Return the heading and the text of each line that is printed under the counts."""
        facts = []
        if self.groups:
            facts = [("First", ", ".join(self.groups[:-1])), ("Second", self.groups[-1])]
        measures = zip(self.measures, self.strata, strict=False)
        where = ", ".join(f"{measure} where it is {show(label)}" for measure, label in measures)
        facts.append(("Success", f"{self.success}: {where}" if where else self.success))
        if self._cluster:
            facts.append(("Cluster", f"{show(self._cluster)}, for an estimated design effect"))
        if self.rows:
            facts.append(("Rows", self._account))
        else:
            facts.append(("Missing", f"{counted(self.missing, 'row')} left out"))
        return facts + [("Note", note) for note in self.notes]

    def _with_counts(self) -> list[tuple[str, str]]:
        counts = [("Data", " ".join(repr(self.data).split()))]
        if self.by is not None:
            more = f", ... ({len(self.strata):,} in all)" if len(self.strata) > 10 else ""
            between = "; " if any(", " in label for label in self.strata[:10]) else ", "
            counts.append(("By", f"{self.by}: {between.join(self.strata[:10])}{more}"))
        return counts + self._facts()

    def __repr__(self) -> str:
        return "\n".join(f"{name + ':':<9}{text}" for name, text in self._with_counts())

    def _repr_html_(self) -> str:
        return html_table("Counts read from a file", [], self._with_counts())
