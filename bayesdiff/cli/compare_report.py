"""All that ``bayesdiff compare`` reports: the tables, the ranking of arms, the common effect."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from ..data import Data, Stratified, TwoSample, check_contrast, has_empty_group
from ..methods.registry import look_up
from ..priors import PriorLike
from ..support.notices import warn
from ..support.validation import show
from .choice import bind, check_sampling, split_names, usual_names
from .compare_arms import Standings
from .comparison import Comparison, IntervalSettings
from .comparison_text import comparison_text
from .formats import Row, facts_text, paragraph
from .output import as_flags
from .parsing import parse_priors

if TYPE_CHECKING:
    from ..io import Reading

_USUAL_COMMON = "mantel-haenszel"


class Report:
    tables: Comparison
    common: Comparison | None = None
    standings: Standings | None = None
    #: The method that stands for all in a crowded picture; None if the user chose the methods.
    leading: str | None = None
    #: Whether the user chose the methods of the common effect.
    names_common = False

    def __init__(
        self,
        data: Data,
        reading: "Reading | None",
        settings: IntervalSettings,
        pool: bool,
        best: str | None,
    ) -> None:
        self.data, self.reading, self.settings = data, reading, settings
        self.groups, self.strata = (reading.groups, reading.strata) if reading else ((), ())
        self.has_arms = len(self.groups) > 2 and isinstance(data, TwoSample)
        if best and not self.has_arms:
            raise ValueError("--best is for three or more independent groups")
        self.best = best or ("lowest" if settings.contrast == "efficacy" else "highest")
        if pool and not (reading and reading.by):
            raise ValueError("--pool needs a file with strata; name their column with --by")
        self.stratified = _with_both_arms(reading) if pool and reading else None

    def _places(self, with_strata: bool) -> list[dict[str, str]]:
        axes = {"first": self.groups[:-1] * (len(self.groups) > 2)}
        axes["stratum"] = self.strata * with_strata
        axes = {key: labels for key, labels in axes.items() if labels}
        return [dict(zip(axes, labels, strict=True)) for labels in product(*axes.values())]

    def compute(
        self,
        methods: Sequence[str],
        priors: Sequence[str],
        draws: int | None,
        seed: int | None,
        for_people: bool,
    ) -> None:
        kind, contrast = type(self.data), self.settings.contrast
        prior, sources = parse_priors(priors, kind)
        names, common_names = split_names(methods), list[str]()
        if self.stratified:
            # A name serves the strata, the common effect, or both.
            common_names = [name for name in names if self._offers(Stratified, name)]
            names = [n for n in names if n not in common_names or self._offers(kind, n)]
        self.names_common = bool(common_names)
        if not names:
            names = self._usual(kind, prior)
            mirroring = next((name for name in names if mirrors(name)), names[0])
            self.leading = mirroring if check_contrast(kind, contrast).is_ratio else names[0]
            if for_people and (self.stratified or self.has_arms):
                names = [self.leading]
        choices = [replace(bind(names, kind, contrast, prior, draws, seed), sources=sources)]
        if self.stratified:
            if not common_names:
                common_names = self._usual(Stratified, prior)
                if for_people and self.has_arms:
                    common_names = self.few_of(common_names)
            choices.append(bind(common_names, Stratified, contrast, prior, draws, seed))
        check_sampling(choices, draws, seed)
        self.tables = Comparison(self.data, self._places(True), choices[0], self.settings)
        if self.stratified:
            with warnings.catch_warnings():
                # Every method would repeat what `_with_both_arms` has said.
                warnings.filterwarnings("ignore", r"(.*: )?a stratum with an empty arm[^;]*$")
                self.common = Comparison(
                    self.stratified, self._places(False), choices[1], self.settings
                )
        if self.has_arms and self.reading:
            self.standings = Standings(
                self.reading, self.tables.prior, self.settings.level, self.best
            )

    def few_of(self, common_names: Iterable[str]) -> list[str]:
        """Return the methods of the common effect for which a crowded report has room."""
        return [name for name in common_names if name in (self.leading, _USUAL_COMMON)]

    def _offers(self, kind: type[Data], name: str) -> bool:
        try:
            look_up(name, kind, check_contrast(kind, self.settings.contrast))
        except ValueError:
            return False
        return True

    def _usual(self, kind: type[Data], prior: PriorLike) -> list[str]:
        return usual_names(kind, self.settings.contrast, self.settings.alternative, prior)

    def _facts(self) -> list[tuple[str, str]]:
        facts = self.reading._facts() if self.reading and self.reading.success else []
        facts = [(name, as_flags(text) if name == "Note" else text) for name, text in facts]
        facts += self.tables.choice.prior_facts()
        return list(
            dict.fromkeys(facts + (self.common.choice.prior_facts() if self.common else []))
        )

    def text(self) -> str:
        headings = {"first": "first", "stratum": (self.reading and self.reading.by) or ""}
        parts = [facts_text(facts)] if (facts := self._facts()) else []
        if self.standings:
            headings["first"] = "arm"
            parts.append(self.standings.text())
            title = f"Each arm (p1) against {self.groups[-1]} (p2), not adjusted for multiplicity"
            parts.append(f"{paragraph(title)}\n{comparison_text(self.tables, headings)}")
        else:
            parts.append(comparison_text(self.tables, headings))
        if self.common:
            parts.append(comparison_text(self.common, headings))
        return "\n\n".join(parts)

    def records(self) -> list[Row]:
        """Where records are of several kinds, the field "record" says which."""
        about: dict[str, object] = {}
        if self.groups:
            about = {"first": self.groups[0], "second": self.groups[-1]}
        if self.reading and self.reading.success:
            about |= {"success": self.reading.success, "missing": self.reading.missing}
        kinds = {
            "comparison": self.tables.records(about),
            "common": self.common.records(about) if self.common else [],
            "arm": self.standings.records() if self.standings else [],
        }
        if not (self.common or self.standings):
            return kinds["comparison"]
        return [{"record": kind, **row} for kind, rows in kinds.items() for row in rows]


def _with_both_arms(reading: "Reading") -> Stratified:
    """Name the strata that have no weight, and leave out those that have none for any arm."""
    data = reading.stratified
    by_arm = has_empty_group(data.by_stratum()).reshape(-1, len(reading.strata))
    empty = by_arm.all(axis=0)
    if empty.all():
        raise ValueError("--pool needs a stratum that has both groups; there is none")
    if by_arm.any():
        names = [reading.strata[i] for i in np.flatnonzero(by_arm.any(axis=0))]
        whose = "an arm's common effect" if len(by_arm) > 1 else "the common effect"
        warn(f"{whose} leaves out {show(names)}, where a group is empty")
    return Stratified(*(count[..., ~empty] for count in (data.x1, data.n1, data.x2, data.n2)))


def mirrors(method: str) -> bool:
    """Return whether a credible interval of a ratio is the same whichever group comes first."""
    return method.startswith(("equal-tailed", "hpd-log"))
