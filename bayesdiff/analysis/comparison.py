"""The intervals, posterior probabilities and p-values of an array of tables."""

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ..contrasts import Contrast
from ..data import (
    Data,
    Labels,
    OneSample,
    Stratified,
    flatten,
    group_sizes,
    has_empty_group,
    is_clustered,
    with_labels,
)
from ..methods.compare import intervals
from ..methods.interval import check_tables
from ..methods.method import Method, method
from ..methods.p_value import p_value
from ..methods.procedure import Procedure, prepare
from ..methods.registry import offered
from ..posteriors import Posterior, posterior
from ..posteriors.update import has_posterior, settle_prior
from ..results import Interval
from ..support.arrays import Bools, Floats
from ..support.notices import collect_warnings, warn
from .choice import Choice, advised_confidence, prior_label

# A p-value inverts the interval. One table takes about 20 levels, and many tables share about 200.
_LEVELS_FOR_ONE_TABLE, _LEVELS_FOR_MANY = 20, 200
_SECONDS_FOR_UNASKED_P_VALUES = 1.0
#: Beyond this many tables, other priors and further p-values are computed only on request.
MOST_TABLES_IN_FULL = 200


@dataclass(frozen=True)
class StudyQuestion:
    """What is asked of every table. The fields are the checked options of `analyze`."""

    level: float
    contrast: Contrast
    alternative: str
    clip: bool
    rope: tuple[float, float] | None
    margin: float | tuple[float, float] | None
    best: str
    #: Whether `best` is a default, which the user may not share.
    best_is_assumed: bool

    @property
    def side_of_margin(self) -> str:
        """The side of a single margin whose probability is given: "above" or "below"."""
        if self.alternative != "two-sided":
            return "above" if self.alternative == "greater" else "below"
        return "above" if (self.best == "highest") != self.contrast.reverses else "below"

    @property
    def probability_of_benefit(self) -> str:
        """The name of the probability that the first group is the better one."""
        return "prob_greater" if self.best == "highest" else "prob_less"

    @property
    def significance(self) -> float:
        """The p-value at which a confidence limit reaches the margin or the value of no effect."""
        return round((1 - self.level) / (2 if isinstance(self.margin, tuple) else 1), 12)

    @property
    def key_probability(self) -> str:
        """The name of the probability that answers the question."""
        if self.margin is None:
            return self.probability_of_benefit
        is_pair = isinstance(self.margin, tuple)
        return "prob_within_margins" if is_pair else f"prob_{self.side_of_margin}_margin"


class Comparison:
    """The results for a flat array of tables.

    `places` has each table's "first" group and its "stratum", where these vary. `shown` has the
    labels of the methods to print, of which the first is reported. Any others are computed only
    for the records. `known` has their intervals, if these have been computed already.
    """

    def __init__(
        self,
        data: Data,
        places: Sequence[Mapping[str, str]],
        choice: Choice,
        question: StudyQuestion,
        shown: Sequence[str],
        known: dict[str, Interval] | None = None,
    ) -> None:
        self.data, self.places, self.choice, self.question = flatten(data), places, choice, question
        if len(places) > 1 and not isinstance(data, Stratified):
            names = Labels.along("table", [", ".join(place.values()) for place in places])
            self.data = with_labels(self.data, (len(data.shape) == 1 and data.labels) or names)
        self.reported = shown[0]
        if has_empty_group(self.data).all():
            # Only a credible interval exists for an empty group. Any other method refuses it.
            self.reported = next(filter(self.is_credible, shown), shown[0])
            check_tables(self._prepare(self.reported, choice.methods[self.reported]), self.data[0])
        # The probabilities follow the intervals' prior where those agree on one.
        used = set(choice.priors.values())
        agreed = used.pop() if len(used) == 1 else None
        self.prior = settle_prior(type(data), agreed if choice.prior is None else choice.prior)
        self.intervals = known or self._intervals(shown)
        self._proper, self.posterior = self._posterior()
        self.probabilities = self._probabilities()

    @property
    def interval(self) -> Interval:
        return self.intervals[self.reported]

    def prior_facts(self) -> list[tuple[str, str]]:
        return self.choice.prior_facts(list(self.intervals))

    def is_credible(self, label: str) -> bool:
        return label in self.choice.definitions and self.choice.definitions[label].is_bayesian

    def is_sequential(self, label: str) -> bool:
        """Return whether a method's interval allows for the interim looks of a design."""
        definition = self.choice.definitions.get(label)
        return definition is not None and definition.family == "sequential"

    @cached_property
    def every_interval(self) -> dict[str, Interval]:
        rest = [label for label in self.choice.methods if label not in self.intervals]
        found = self.intervals | self._intervals(rest)
        return {label: found[label] for label in self.choice.methods if label in found}

    def _prepare(self, label: str, bound: Method) -> Procedure:
        return prepare(bound, type(self.data), label=label, **self._settings())

    def _settings(self) -> dict[str, Any]:
        names = ("level", "alternative", "clip")
        settings = {name: getattr(self.question, name) for name in names}
        return settings | {"contrast": self.question.contrast.name}

    def _intervals(self, labels: Sequence[str]) -> dict[str, Interval]:
        if has_empty_group(self.data).all():
            labels = [label for label in labels if self.is_credible(label)]
        methods = {label: self.choice.methods[label] for label in labels}
        return intervals(self.data, methods, **self._settings()) if methods else {}

    def _posterior(self) -> tuple[Bools, Posterior | None]:
        """Return which tables have a posterior, and the posterior of those."""
        # Under Haldane's prior some tables have none. If all have none, that is an error.
        proper, contrast = has_posterior(self.data, self.prior), self.question.contrast
        is_asked = bool(self.choice.priors or self.choice.prior is not None or self.question.rope)
        if isinstance(self.data, Stratified):
            proper = proper & ~has_empty_group(self.data)
            exists = any(each.credible for each in offered(Stratified, contrast))
            # The posterior of the common odds ratio has a likelihood of its own, so its
            # probabilities are not set beside a confidence interval unasked.
            if not (proper.any() and exists and (is_asked or not contrast.is_ratio)):
                return proper, None
        # A credible interval under this prior has given the same warnings.
        is_repeat = any(self.choice.priors.get(label) == self.prior for label in self.intervals)
        try:
            with collect_warnings() if is_repeat else nullcontext():
                tables = self.data[proper] if proper.any() else self.data
                return proper, posterior(tables, self.prior, contrast.name)
        except ValueError as error:
            if is_asked:
                raise
            # Only confidence intervals were asked for, and they take larger counts.
            warn(f"the posterior probabilities are left out: {error}")
            return proper, None

    def _probabilities(self) -> dict[str, Floats]:
        post, margin, found = self.posterior, self.question.margin, {}
        if post is None:
            return {}
        if not isinstance(self.data, OneSample):
            found = {"prob_greater": post.prob_greater(), "prob_less": post.prob_less()}
        if self.question.rope:
            found["prob_rope"] = post.prob_between(*self.question.rope)
        if isinstance(margin, tuple):
            found[self.question.key_probability] = post.prob_between(*margin)
        elif margin is not None:
            tail = post.sf if self.question.side_of_margin == "above" else post.cdf
            found[self.question.key_probability] = tail(margin)
        return {name: self._of_all_tables(values) for name, values in found.items()}

    def _of_all_tables(self, values: Any) -> Floats:
        filled = np.full(self._proper.shape, math.nan)
        filled[self._proper] = values
        return filled

    @property
    def reports_posterior(self) -> bool:
        """Whether the reported interval comes from the posterior that gives the probabilities."""
        is_under_prior = self.choice.priors.get(self.reported) == self.prior
        return self.posterior is not None and is_under_prior and self.is_credible(self.reported)

    @cached_property
    def median(self) -> Floats | None:
        """The posterior median, if the reported interval comes from that posterior."""
        if self.posterior is None or not self.reports_posterior:
            return None
        return self._of_all_tables(self.posterior.median())

    def confidence_method(self) -> tuple[str, Method]:
        """Return the first confidence method that the user named, or else the advised one."""
        for label, bound in () if self.choice.are_usual else self.choice.methods.items():
            if not self.is_credible(label):
                return label, bound
        contrast, alternative = self.question.contrast, self.question.alternative
        name = advised_confidence(type(self.data), contrast, alternative, is_clustered(self.data))
        return name, method(name)

    def confidence_interval(self, label: str, bound: Method) -> Interval | None:
        """Return that method's interval, or None if it cannot take these tables."""
        if label in self.intervals:
            return self.intervals[label]
        has_own_weights = getattr(self.data, "weights", None) is not None
        takes_weights = self._prepare(label, bound).definition.allows_weights
        if has_empty_group(self.data).all() or (has_own_weights and not takes_weights):
            return None
        # The table of intervals shows which tables have none.
        with collect_warnings():
            return intervals(self.data, {label: bound}, **self._settings())[label]

    def p_values(self, label: str, bound: Method) -> Floats | None:
        """Return a confidence method's p-values, or None if no test is due or it would be slow."""
        margin, contrast = self.question.margin, self.question.contrast
        alternative = self.question.alternative
        if margin is None and (contrast.null is None or self._is_slow_to_test(label, bound)):
            return None
        # Unless a test was asked for, its warnings add nothing to those of the interval.
        is_asked = margin is not None or not (self.choice.are_usual or alternative == "two-sided")
        with nullcontext() if is_asked else collect_warnings():
            return p_value(self.data, bound, margin, contrast.name, alternative)

    def _is_slow_to_test(self, label: str, bound: Method) -> bool:
        procedure, tables = self._prepare(label, bound), len(self.places)
        definition = procedure.definition
        largest = max(int(size.max()) for size in group_sizes(self.data))
        seconds = procedure.seconds_per_table(largest) * tables
        if not definition.one_sided_p_value:
            # The exact methods that limit their size take up to seconds for a single interval.
            if definition.family == "exact" and definition.check_size:
                return True
            seconds *= min(_LEVELS_FOR_ONE_TABLE * tables, _LEVELS_FOR_MANY)
        return seconds > _SECONDS_FOR_UNASKED_P_VALUES

    def counts(self, index: int) -> dict[str, int]:
        """Return one table's counts; of strata, their sums."""
        return {name: counts[index] for name, counts in self._counts.items()}

    @cached_property
    def _counts(self) -> dict[str, list[int]]:
        names = [each.name for each in fields(self.data) if each.name != "weights"]
        shape = len(self.places), -1
        return {name: getattr(self.data, name).reshape(shape).sum(1).tolist() for name in names}

    def records(self, about: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Return one self-contained record for each table and method."""
        found, columns = self.every_interval, ["estimate", "lower", "upper", "length"]
        if any(each.lower_mcse is not None for each in found.values()):
            columns += ["lower_mcse", "upper_mcse"]
        arrays = {label: {key: getattr(found[label], key) for key in columns} for label in found}
        tested = [label for label in found if not self.is_credible(label)]
        if self.choice.are_usual and len(self.places) > MOST_TABLES_IN_FULL:
            tested = [label for label in tested if label == self.confidence_method()[0]]
        tests = {label: self.p_values(label, self.choice.methods[label]) for label in tested}
        priors = {label: self.choice.prior_of(label) for label in found}
        records = []
        for index, place in enumerate(self.places):
            shared = self._shared(index) | {**about, **place}
            for label, values in arrays.items():
                record: dict[str, Any] = {"stratum": None} if "stratum" in place else {}
                record["method"] = label
                record |= {key: _item(each, index) for key, each in values.items()}
                record["prior"] = priors[label]
                record |= shared
                record["reported"] = label == self.reported
                record["p_value"] = _item(tests.get(label), index)
                records.append(record)
        return records

    def _shared(self, index: int) -> dict[str, Any]:
        question = self.question
        shared: dict[str, Any] = {"level": question.level, "contrast": question.contrast.name}
        shared["alternative"] = question.alternative
        shared |= {name: float(values[index]) for name, values in self.probabilities.items()}
        if self.probabilities:
            shared["prob_prior"] = prior_label(self.prior, exact=True)
        for name, limits in (("rope", question.rope), ("margin", question.margin)):
            if isinstance(limits, tuple):
                shared |= {f"{name}_lower": limits[0], f"{name}_upper": limits[1]}
            elif limits is not None:
                shared[name] = limits
        shared |= self.counts(index)
        if isinstance(effects := self.data.design_effect, tuple):
            shared |= {f"design_effect{i}": _item(each, index) for i, each in enumerate(effects, 1)}
        elif effects is not None:
            shared["design_effect"] = _item(effects, index)
        return shared


def _item(values: Any, index: int) -> float | None:
    return None if values is None else float(values[index])
