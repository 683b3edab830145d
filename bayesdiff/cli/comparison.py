"""What ``bayesdiff compare`` finds, as text and as records."""

import math
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data import Data, OneSample, Paired, check_contrast, flatten, has_empty_group
from ..methods.compare import intervals
from ..methods.interval import check_tables, run
from ..methods.procedure import prepare
from ..posteriors import posterior
from ..results import Interval
from ..support.arrays import Floats
from ..support.display import format_probability, percent
from ..support.notices import warn
from .choice import Choice
from .formats import Row, decimals_for, facts_text, number_text, paragraph, table_text
from .output import as_flags
from .parsing import prior_text

if TYPE_CHECKING:
    from ..io import Reading

SUBJECTS = {
    "difference": "the difference p1 - p2",
    "ratio": "the ratio p1 / p2",
    "odds-ratio": "the odds ratio",
    "proportion": "the proportion p",
}
KINDS = {"two-sided": "intervals", "less": "upper bounds", "greater": "lower bounds"}


class Comparison:
    """Intervals and posterior probabilities for a flat array of tables, one for each stratum."""

    def __init__(
        self,
        data: Data,
        reading: "Reading | None",
        choice: Choice,
        level: float,
        contrast: str,
        alternative: str,
        clip: bool,
        rope: tuple[float, float] | None,
    ) -> None:
        self.data, self.reading, self.choice = flatten(data), reading, choice
        self.strata = reading.strata if reading else ()
        self.level, self.alternative, self.rope = level, alternative, rope
        self.contrast = check_contrast(type(data), contrast)
        if isinstance(data, OneSample) and rope is None:
            choice.require_prior_used()
        if rope and not self.contrast.lowest <= rope[0] < rope[1] <= self.contrast.highest:
            raise ValueError(
                f"--rope must be LOW HIGH, rising, from {self.contrast.lowest:g} to "
                f"{self.contrast.highest:g}; got {rope[0]:g} {rope[1]:g}"
            )
        self.intervals = self._intervals(contrast, clip)
        # Probabilities follow the intervals' prior where those agree on one.
        used = set(choice.priors.values())
        self.prior = choice.prior or (used.pop() if len(used) == 1 else "uniform")
        self.probabilities = self._probabilities()

    def _intervals(self, contrast: str, clip: bool) -> dict[str, Interval]:
        settings: dict[str, Any] = {"level": self.level, "contrast": contrast, "clip": clip}
        settings["alternative"] = self.alternative
        empty = has_empty_group(self.data)
        if not empty.any():
            return intervals(self.data, self.choice.methods, **settings)
        # One site with an empty group should not cost the other sites their intervals.
        procedures = [
            prepare(method, type(self.data), label=name, **settings)
            for name, method in self.choice.methods.items()
        ]
        found = {}
        for procedure in procedures:
            if procedure.definition.is_bayesian:
                check_tables(procedure, self.data)
                found[procedure.label] = run(procedure, self.data)
            elif not empty.all():
                check_tables(procedure, self.data[~empty])
                found[procedure.label] = _spread(run(procedure, self.data[~empty]), ~empty)
        if not found:
            check_tables(procedures[0], self.data[0])
        where = f" in {', '.join(np.array(self.strata)[empty][:5])}" if self.strata else ""
        warn(
            f"a group has no trials{where}: its posterior is the prior, "
            "and there is no confidence interval"
        )
        return found

    def _probabilities(self) -> dict[str, Floats]:
        found = {}
        if not isinstance(self.data, OneSample):
            try:
                difference = posterior(self.data, self.prior)
            except ValueError:
                if self.choice.priors or self.choice.prior or self.rope:
                    raise
                # Only confidence intervals were asked for, and they take larger counts.
                warn("P(p1 > p2) is left out: the counts are too large for an exact posterior")
                return {}
            found["prob_greater"] = difference.prob_greater()
            found["prob_less"] = difference.cdf(0)
        if self.rope:
            post = posterior(self.data, self.prior, self.contrast.name)
            found["prob_rope"] = post.prob_between(*self.rope)
        return found

    def records(self) -> list[Row]:
        """Return one self-contained record for each stratum and method."""
        sampled = any(each.lower_mcse is not None for each in self.intervals.values())
        columns = ["estimate", "lower", "upper", "length", *["lower_mcse", "upper_mcse"] * sampled]
        arrays = {
            name: {column: getattr(interval, column) for column in columns}
            for name, interval in self.intervals.items()
        }
        records: list[Row] = []
        for index in range(self.data.shape[0]):
            shared = self._shared(index)
            for name, values in arrays.items():
                record: dict[str, Any] = {"stratum": self.strata[index]} if self.strata else {}
                record["method"] = name
                record |= {k: v if v is None else float(v[index]) for k, v in values.items()}
                records.append(record | {"prior": self.choice.prior_of(name)} | shared)
        return records

    def _shared(self, index: int) -> dict[str, Any]:
        shared: dict[str, Any] = {"level": self.level, "contrast": self.contrast.name}
        shared["alternative"] = self.alternative
        shared |= {name: float(values[index]) for name, values in self.probabilities.items()}
        if self.probabilities:
            shared["prob_prior"] = prior_text(self.prior)
        if self.rope:
            shared |= {"rope_lower": self.rope[0], "rope_upper": self.rope[1]}
        shared |= asdict(self.data[index])
        if self.reading:
            shared |= zip(("first", "second"), self.reading.groups, strict=False)
            shared |= {"success": self.reading.success, "missing": self.reading.missing}
        return shared

    def text(self) -> str:
        facts = self.choice.prior_facts()
        if self.reading:
            facts = [
                (name, as_flags(text) if name == "Note" else text)
                for name, text in self.reading._facts()
            ] + facts
        parts = [facts_text(facts)] if facts else []
        return "\n\n".join(parts + [self._block(index) for index in range(self.data.shape[0])])

    def _block(self, index: int) -> str:
        limits = {
            name: (float(each.lower[index]), float(each.upper[index]))
            for name, each in self.intervals.items()
        }
        estimate = float(next(iter(self.intervals.values())).estimate[index])
        scales = [upper - lower for lower, upper in limits.values()]
        if self.alternative != "two-sided":
            scales += [abs(limit - estimate) for pair in limits.values() for limit in pair]
        decimals = decimals_for(scale for scale in scales if scale > 1e-14)
        rows = [["method", "lower", "upper", "length"]]
        for name, (lower, upper) in limits.items():
            rows.append([name, *(number_text(x, decimals) for x in (lower, upper, upper - lower))])

        title = _counts_text(self.data[index])
        if self.reading and self.strata:
            title = f"{self.reading.by} = {self.strata[index]}: {title}"
        heading = (
            f"{percent(self.level)} {KINDS[self.alternative]} for {SUBJECTS[self.contrast.name]}, "
            f"observed {number_text(estimate, decimals)}"
        )
        parts = [f"{paragraph(title)}\n{paragraph(heading)}", table_text(rows)]
        if remarks := self._remarks(index):
            parts.append("\n".join(map(paragraph, remarks)))
        return "\n\n".join(parts)

    def _remarks(self, index: int) -> list[str]:
        remarks = [
            f"Monte Carlo errors of {name}: {each.lower_mcse[index]:.2g} and "
            f"{each.upper_mcse[index]:.2g}"
            for name, each in self.intervals.items()
            if each.lower_mcse is not None
        ]
        found = {name: float(values[index]) for name, values in self.probabilities.items()}
        prior = f"(prior: {prior_text(self.prior)})"
        if "prob_greater" in found:
            chance = _probability_text(found["prob_greater"])
            remarks.append(f"P(p1 > p2) {chance} {prior}")
        if self.rope:
            between = f"{self.rope[0]:g} < {self.contrast.name} < {self.rope[1]:g}"
            remarks.append(f"P({between}) {_probability_text(found['prob_rope'])} {prior}")
        return remarks


def _spread(interval: Interval, computed: Any) -> Interval:
    """Return an interval over all tables, NaN for those that were not computed."""
    filled: dict[str, Any] = {}
    for name in ("lower", "upper", "estimate"):
        filled[name] = np.full(computed.shape, math.nan)
        filled[name][computed] = getattr(interval, name)
    return replace(interval, **filled)


def _counts_text(data: Data) -> str:
    def share(x: int, n: int) -> str:
        return f"{x}/{n} ({x / n:.4g})" if n else "0/0"

    if isinstance(data, OneSample):
        return f"p: {share(data.x, data.n)}"
    if isinstance(data, Paired):
        return (
            f"{data.n} pairs: both {data.both}, first only {data.first_only}, "
            f"second only {data.second_only}, neither {data.neither}"
        )
    return f"p1 from {share(data.x1, data.n1)}, p2 from {share(data.x2, data.n2)}"


def _probability_text(probability: float) -> str:
    text = format_probability(probability)
    return text if text[0] in "<>" else f"= {text}"
