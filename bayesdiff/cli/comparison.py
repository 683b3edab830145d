"""The intervals and the probabilities that ``bayesdiff compare`` finds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ..data import Data, OneSample, Stratified, check_contrast, flatten, has_empty_group
from ..methods.compare import intervals
from ..methods.interval import check_tables, run
from ..methods.procedure import prepare
from ..posteriors import posterior
from ..posteriors.strata.prior_pull import is_pulled
from ..posteriors.update import has_posterior, settle_prior
from ..results import Interval
from ..support.arrays import Floats
from ..support.notices import warn
from .choice import Choice
from .formats import Row
from .parsing import prior_text

SUBJECTS = {
    "difference": "the difference p1 - p2",
    "ratio": "the ratio p1 / p2",
    "odds-ratio": "the odds ratio",
    "lift": "the lift p1 / p2 - 1",
    "efficacy": "the efficacy 1 - p1 / p2",
    "proportion": "the proportion p",
}
KINDS = {"two-sided": "intervals", "less": "upper bounds", "greater": "lower bounds"}


@dataclass(frozen=True)
class IntervalSettings:
    level: float
    contrast: str
    alternative: str
    clip: bool
    rope: tuple[float, float] | None


class Comparison:
    """Intervals and posterior probabilities for a flat array of tables.

    `places` has each table's "first" group and its "stratum", where these vary.
    """

    def __init__(
        self,
        data: Data,
        places: Sequence[Mapping[str, str]],
        choice: Choice,
        settings: IntervalSettings,
    ) -> None:
        self.data, self.places, self.choice, self.settings = flatten(data), places, choice, settings
        self.contrast, rope = check_contrast(type(data), settings.contrast), settings.rope
        if isinstance(data, OneSample) and rope is None:
            choice.require_prior_used()
        if rope and not self.contrast.lowest <= rope[0] < rope[1] <= self.contrast.highest:
            raise ValueError(
                f"--rope must be LOW HIGH, rising, from {self.contrast.lowest:g} to "
                f"{self.contrast.highest:g}; got {rope[0]:g} {rope[1]:g}"
            )
        # Probabilities follow the intervals' prior where those agree on one.
        used = set(choice.priors.values())
        self.prior = choice.prior or (used.pop() if len(used) == 1 else "uniform")
        self.probabilities = self._probabilities()
        self.intervals = self._intervals()

    def _intervals(self) -> dict[str, Interval]:
        settings = asdict(self.settings)
        del settings["rope"]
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
        names = [", ".join(self.places[i].values()) for i in np.flatnonzero(empty)[:5]]
        where = f" in {'; '.join(names)}" if any(names) else ""
        warn(
            f"a group has no trials{where}: its posterior is the prior, "
            "and there is no confidence interval"
        )
        return found

    def _probabilities(self) -> dict[str, Floats]:
        if isinstance(self.data, Stratified) and self.contrast.is_ratio:
            return {}  # A common ratio has no exact posterior.
        # Under Haldane's prior some tables have none either. If all have none, that is an error.
        proper = has_posterior(self.data, settle_prior(type(self.data), self.prior))
        if isinstance(self.data, Stratified):
            proper = ~has_empty_group(self.data) & proper
            if not proper.any():
                return {}
            # A credible interval would give its own warning.
            if not self.choice.priors and is_pulled(self.data, self.prior).any():
                warn(
                    "do not rely on the pooled probabilities: the prior acts in every stratum, "
                    "and has moved the posterior mean by over one standard deviation"
                )
        tables, found = self.data[proper] if proper.any() else self.data, {}
        if not isinstance(self.data, OneSample):
            try:
                difference = posterior(tables, self.prior)
            except ValueError:
                if self.choice.priors or self.choice.prior or self.settings.rope:
                    raise
                # Only confidence intervals were asked for, and they take larger counts.
                warn("P(p1 > p2) is left out: the counts are too large for an exact posterior")
                return {}
            found["prob_greater"] = difference.prob_greater()
            found["prob_less"] = difference.cdf(0)
        if self.settings.rope:
            post = posterior(tables, self.prior, self.contrast.name)
            found["prob_rope"] = post.prob_between(*self.settings.rope)
        return {name: _among(proper, values) for name, values in found.items()}

    def counts(self, index: int) -> dict[str, int]:
        """Return one table's counts; of strata, their sums."""
        fields = asdict(self.data[index]).items()
        return {name: int(np.sum(count)) for name, count in fields if name != "weights"}

    def records(self, about: Row) -> list[Row]:
        """Return one self-contained record for each table and method, ending with `about`."""
        sampled = any(each.lower_mcse is not None for each in self.intervals.values())
        columns = ["estimate", "lower", "upper", "length", *["lower_mcse", "upper_mcse"] * sampled]
        arrays = {
            name: {column: getattr(interval, column) for column in columns}
            for name, interval in self.intervals.items()
        }
        records: list[Row] = []
        for index, place in enumerate(self.places):
            shared = self._shared(index) | {**about, **place}
            for name, values in arrays.items():
                record: dict[str, Any] = {"stratum": None} if "stratum" in place else {}
                record["method"] = name
                record |= {k: v if v is None else float(v[index]) for k, v in values.items()}
                records.append(record | {"prior": self.choice.prior_of(name)} | shared)
        return records

    def _shared(self, index: int) -> dict[str, Any]:
        shared: dict[str, Any] = {"level": self.settings.level, "contrast": self.contrast.name}
        shared["alternative"] = self.settings.alternative
        shared |= {name: float(values[index]) for name, values in self.probabilities.items()}
        if self.probabilities:
            shared["prob_prior"] = prior_text(self.prior)
        if rope := self.settings.rope:
            shared |= {"rope_lower": rope[0], "rope_upper": rope[1]}
        return shared | self.counts(index)


def _among(computed: Any, values: Any) -> Floats:
    """Return values over all tables, NaN for those that were not computed."""
    filled = np.full(computed.shape, math.nan)
    filled[computed] = values
    return filled


def _spread(interval: Interval, computed: Any) -> Interval:
    names = ("lower", "upper", "estimate")
    filled: dict[str, Any] = {name: _among(computed, getattr(interval, name)) for name in names}
    return replace(interval, **filled)
