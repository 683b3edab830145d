"""The findings in words: the answer, why its interval was chosen, and what stands beside it."""

import math

import numpy as np

from ..data import OneSample, Paired, Stratified, clustering_note
from ..methods.p_value import SMALLEST_P_VALUE
from ..priors import BetaMixture, EffectPrior, PriorLike
from ..results import Interval
from ..support.display import (
    Rounding,
    counted,
    decimals_for,
    format_probability,
    percent,
    with_relation,
)
from .choice import prior_label
from .comparison import Comparison, StudyQuestion
from .findings import StudyFindings

# Up to this many tables have a sentence each; more are summed up in one.
_MOST_SENTENCES = 3
_LONGEST_PRIOR = 45
_HOMOGENEITY_LEVEL = 0.05
_CONTRASTS = {
    "difference": "difference ({} minus {})",
    "ratio": "ratio of proportions ({} over {})",
    "odds-ratio": "odds ratio of {} to {}",
    "lift": "lift of {} over {}",
    "efficacy": "efficacy of {} against {}",
    "proportion": "proportion",
}


def rounding_for(found: Comparison, index: int | slice, ascii: bool) -> Rounding:
    """Return the rounding that gives the length of some tables' intervals two digits."""
    question, interval = found.question, found.interval
    lower, upper, estimate = (
        np.atleast_1d(each[index]) for each in (interval.lower, interval.upper, interval.estimate)
    )
    with np.errstate(invalid="ignore"):
        # For a bound, take twice its distance from the estimate.
        one_sided = {"less": 2 * (upper - estimate), "greater": 2 * (estimate - lower)}
        lengths = one_sided.get(question.alternative, upper - lower)
    about, margins = question.contrast, np.ravel(question.margin or []).tolist()
    # Ratios are customarily given with two decimals or more, or two digits if they are small.
    decimals = decimals_for(np.abs(lengths).tolist(), 2, at_least=2)
    thresholds = [about.null, about.lowest, about.highest, *margins]
    whole_from = 100 if (np.abs(lengths) >= 10).all() else math.inf
    return Rounding(decimals, thresholds, 2 if about.null == 1 else None, ascii, whole_from)


def estimate_text(value: float, rounding: Rounding) -> str:
    """Return a point estimate, which unlike a limit may round to the value of no effect."""
    words = {"nan": "undefined", "inf": "infinite", "-inf": "minus infinity"}.get(str(value))
    if not rounding.small_digits and abs(value) < 0.5 * 10.0**-rounding.decimals:
        value = 0.0
    return words or rounding._replace(thresholds=[]).number(value)


def share(x: int, n: int, largest: int) -> str:
    """Return counts such as "18/35 (51%)", with the decimals that the `largest` group bears."""
    if not n:
        return "0/0"
    decimals = 0 if largest <= 100 else 1 if largest <= 100_000 else 2
    rounding = Rounding(decimals, [0, 100], 2 if decimals else None, ascii=True)
    return f"{x}/{n} ({rounding.number(100 * x / n)}%)"


def probability_text(probability: float) -> str:
    text = format_probability(probability, 3, fixed=True)
    return text.replace("<", "less than").replace(">", "more than")


def p_value_text(p_value: float, question: StudyQuestion) -> str:
    """Return a p-value with two digits, or more if it is close to the significance level."""
    if p_value <= SMALLEST_P_VALUE:
        return f"< {SMALLEST_P_VALUE:g}"
    if p_value < 1e-4:
        return f"{p_value:.1e}"
    return Rounding(2, [question.significance, 0.05], 2, True).number(p_value)


def prior_name(prior: PriorLike, label: str = "", brief: bool = False) -> str:
    """Return a settled prior as part of a sentence, under the user's `label` if it has one."""
    text = prior_label(prior)
    is_own = label and text.lower() not in label.lower()
    own = f"the {label.removesuffix(' prior')} prior" if is_own else ""
    if own and (brief or not isinstance(prior, EffectPrior)):
        return own if brief or len(text) > _LONGEST_PRIOR else f"{own} ({text})"
    if isinstance(prior, EffectPrior):
        return f"{own or 'a prior'} on the {prior.contrast.replace('-', ' ')} ({prior._implies()})"
    if text.isalpha():
        return f"the {text if text in ('uniform', 'overall') else text.capitalize()} prior"
    if len(text) <= _LONGEST_PRIOR:
        text = text.replace("p1", "the first group").replace("p2", "the second")
        return f"the prior {text.replace('jeffreys', 'Jeffreys')}"
    parts = prior if isinstance(prior, tuple) else (prior,)
    is_mixture = any(isinstance(each, BetaMixture) for each in parts)
    return "a mixture prior" if is_mixture else "a Beta prior for each group"


def _number(count: np.integer) -> str:
    return f"{count:,}" if count else "none"


def _listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]] if items[1:] else items)


class Narrator:
    """Puts findings into sentences; with `ascii`, in signs that any terminal has."""

    def __init__(self, findings: StudyFindings, ascii: bool = True) -> None:
        self.findings, self.ascii = findings, ascii
        self.study, self.question, self.main = findings.study, findings.question, findings.main
        self.kind = "credible" if self.main.is_credible(self.main.reported) else "confidence"
        self._is_ranked = bool(findings.ranking) and not self.study.strata
        self.is_pooled = isinstance(self.main.data, Stratified)

    def described(self) -> list[int]:
        """Return the tables that have sentences of their own: of several arms, the leader's."""
        if self._is_ranked:
            ranked = (row["arm"] for row in self.findings.ranking)
            leader = next(arm for arm in ranked if arm != self.study.groups[-1])
            return [self.study.groups.index(leader)]
        tables = len(self.main.places)
        return list(range(tables)) if tables <= _MOST_SENTENCES else []

    def answer(self) -> list[str]:
        """Return the paragraphs of the answer."""
        parts = [self._ranking()] if self._is_ranked else []
        parts += [self._result(index) for index in self.described()] or [self._summary()]
        if len(self.main.places) > 1:
            parts[-1] += " The intervals are not adjusted for multiplicity."
        if self.main.is_sequential(self.main.reported):
            parts[-1] += " The interval and the p-value allow for the interim looks."
        if note := clustering_note(self.main.data):
            parts[-1] += f" The data are clustered, so the results are {note}."
        return parts

    def _direction(self) -> str:
        """Return the clause that says which proportion is better, unless that is evident."""
        direction = "higher" if self.question.best == "highest" else "lower"
        if self.question.best_is_assumed:
            return f", assuming that a {direction} proportion is better"
        is_evident = direction == "higher" and self.study.truth
        return "" if is_evident else f", a {direction} proportion being better"

    def _ranking(self) -> str:
        first, *_ = ranking = self.findings.ranking
        tied = [row for row in ranking if math.isclose(row["prob_best"], first["prob_best"])]
        names = _listed([self.study.name(row["arm"]) for row in tied])
        verb, each = ("are", " each") if len(tied) > 1 else ("is", "")
        probability = probability_text(first["prob_best"])
        return (
            f"Of {len(ranking)} arms, {names} {verb} the most likely to be the best "
            f"(probability {probability}{each}){self._direction()}."
        )

    def _contrast(self, first: str, second: str) -> str:
        name = self.question.contrast.name
        is_conditional = isinstance(self.main.data, Paired) and name == "odds-ratio"
        kind = "common " if self.is_pooled else "conditional " if is_conditional else ""
        return kind + _CONTRASTS[name].format(first, second)

    def estimand(self) -> str:
        """Return the contrast with the names of its groups, for all tables at once."""
        first, second = self.study.pair({})
        return f"the {self._contrast('each arm' if len(self.study.groups) > 2 else first, second)}"

    def _counts(self, index: int) -> str:
        counts, (first, second) = self.main.counts(index), self.study.pair(self.main.places[index])
        correct = " correct" if self.study.truth else ""
        if isinstance(self.main.data, OneSample):
            return f"with {counts['x']}/{counts['n']}{correct}"
        if isinstance(self.main.data, Paired):
            n, both = sum(counts.values()), counts["both"]
            one, other = (
                share(both + counts[cell], n, n) for cell in ("first_only", "second_only")
            )
            return f"with {one}{correct} for {first} and {other} for {second} on the same subjects"
        x1, n1, x2, n2 = counts.values()
        if isinstance(self.main.data, Stratified):
            # Percentages of the totals could point the other way (Simpson's paradox).
            strata = counted(self.main.data.x1.shape[-1], "stratum", "strata")
            return f"over {strata}, with {x1}/{n1} in {first} and {x2}/{n2} in {second}"
        one, other = share(x1, n1, max(n1, n2)), share(x2, n2, max(n1, n2))
        return f"with {one}{correct} in {first} and {other} in {second}"

    def limits(self, interval: Interval, index: int, kind: str) -> str:
        """Return an interval or a bound, such as "95% credible interval -0.35 to 0.07"."""
        rounding, level = rounding_for(self.main, index, self.ascii), percent(self.question.level)
        lower, upper = interval.lower[index], interval.upper[index]
        if math.isnan(lower):
            return f"no {kind} interval"
        if self.main.is_sequential(interval.method):
            kind = f"stagewise {kind}"
        lower, upper = (rounding.number(each).replace("inf", "infinity") for each in (lower, upper))
        if self.question.alternative == "two-sided":
            return f"{level} {kind} interval {lower} to {upper}"
        side, bound = ("upper", upper) if self.question.alternative == "less" else ("lower", lower)
        return f"{level} {side} {kind} bound {bound}"

    def _result(self, index: int) -> str:
        main, (first, second) = self.main, self.study.pair(self.main.places[index])
        rounding = rounding_for(main, index, self.ascii)
        estimate = estimate_text(main.interval.estimate[index], rounding)
        limits = self.limits(main.interval, index, self.kind)
        text = (
            f"{self._counts(index)}, the {'estimated' if self.is_pooled else 'observed'} "
            f"{self._contrast(first, second)} is {estimate}"
        )
        stratum = main.places[index].get("stratum")
        place = "" if stratum is None else self.study.place_name({"stratum": stratum})
        text = f"For {place}, {text}" if place else text[0].upper() + text[1:]
        posterior = []
        if main.median is not None and not math.isnan(main.median[index]):
            median = estimate_text(main.median[index], rounding)
            posterior.append(f"the posterior median is {median} ({limits})")
        elif self.kind == "confidence" and self.findings.p_values is not None:
            text += f" ({limits}, {self._p_value(index)})"
        elif self.kind == "credible" and main.reported in main.choice.priors:
            text += f" ({limits}, under {prior_name(main.choice.priors[main.reported])})"
        else:
            text += f" ({limits})"
        if (benefit := self.findings.benefit) is not None and not math.isnan(benefit[index]):
            posterior.append(
                f"the probability that {first} is better is {probability_text(benefit[index])}"
                + ("" if self._is_ranked else self._direction())
            )
        if posterior:
            prior = prior_name(main.prior, next(iter(self.findings.sensitivity), ""))
            text += f". Under {prior}, {', and '.join(posterior)}"
        return f"{text}.{self._margin(index)}"

    def _margin(self, index: int) -> str:
        """Return the sentence on the margin or the margins, if there are any."""
        margin, main = self.question.margin, self.main
        lower, upper = main.interval.lower[index], main.interval.upper[index]
        if margin is None or math.isnan(lower):
            return ""
        if isinstance(margin, tuple):
            verb = "lies" if margin[0] < lower and upper < margin[1] else "does not lie"
            margins = " and ".join(map(self._given, margin))
            text, event = f" The interval {verb} wholly within the margins {margins}", "within them"
        else:
            side = "above" if lower > margin else "below" if upper < margin else None
            verb = f"lies wholly {side}" if side else "includes"
            text = f" The interval {verb} the margin {self._given(margin)}"
            event = f"{self.question.side_of_margin} it"
        name = self.question.key_probability
        if name in main.probabilities and not self.findings.strata_are_small:
            contrast = self.question.contrast.name.replace("-", " ")
            probability = probability_text(main.probabilities[name][index])
            text += f"; the probability that the {contrast} lies {event} is {probability}"
        return text + "."

    def _given(self, number: float) -> str:
        return f"{number:g}" if self.ascii else f"{number:g}".replace("-", "−")

    def _summary(self) -> str:
        """Return how many of many tables have their interval on each side of the null value."""
        interval, tables = self.main.interval, len(self.main.places)
        about, margin = self.question.contrast, self.question.margin
        subject = f"the {percent(self.question.level)} {self.kind} interval for {self.estimand()}"
        noun = "comparisons" if about.null is not None else "samples"
        opening = f"Of {tables:,} {noun}{'' if self.is_pooled else f' by {self.study.by}'}"
        if isinstance(margin, tuple):
            inside = np.sum((margin[0] < interval.lower) & (interval.upper < margin[1]))
            margins = " and ".join(map(self._given, margin))
            return f"{opening}, {subject} lies within the margins {margins} in {_number(inside)}."
        if (null := about.null if margin is None else margin) is None:
            rounding = rounding_for(self.main, slice(None), self.ascii)
            extremes = np.nanmin(interval.estimate), np.nanmax(interval.estimate)
            return f"{opening}, the observed proportions run from {rounding.limits(*extremes)}."
        above, below = np.sum(interval.lower > null), np.sum(interval.upper < null)
        if not (above or below):
            return f"{opening}, {subject} excludes {self._given(null)} in none."
        sides = [
            f"above {self._given(null)} in {_number(above)}",
            f"below {self._given(null)} in {_number(below)}",
        ]
        sides = {"greater": sides[:1], "less": sides[1:]}.get(self.question.alternative, sides)
        return f"{opening}, {subject} lies wholly {' and '.join(sides)}."

    def reason(self) -> str:
        """Return why the reported interval is the one to report."""
        main, about = self.main, self.question.contrast
        if not main.choice.are_usual:
            return "It is the first of the methods that were asked for."
        if self.findings.strata_are_small:
            return "The strata are too small for a credible interval, which would be too short."
        if self.kind == "confidence":
            return (
                f"The common {about.name} has no exact posterior, and this confidence interval "
                "is the one advised for it."
            )
        if self.question.alternative != "two-sided":
            text = "A one-sided credible bound is a quantile of the posterior."
        elif about.is_ratio:
            text = (
                "The equal-tailed interval of a ratio says the same whichever group comes first, "
                "and the HPD interval does not."
            )
        else:
            level = percent(self.question.level)
            text = f"The HPD interval is the shortest that holds {level} of the posterior."
        if self.is_pooled and main.choice.prior is None:
            text += " The prior counts once, however many strata there are."
        return text

    def _p_value(self, index: int) -> str:
        assert self.findings.p_values is not None
        p_value, margin = self.findings.p_values[index], self.question.margin
        if math.isnan(p_value):
            return "no p-value"
        text = f"p {with_relation(p_value_text(p_value, self.question))}"
        text = text if self.ascii else text.replace(" ", "\N{NO-BREAK SPACE}")
        if isinstance(margin, tuple):
            return f"{text} for equivalence, by two one-sided tests"
        sides = "two-sided" if self.question.alternative == "two-sided" else "one-sided"
        return f"{sides} {text}" + ("" if margin is None else f" against {self._given(margin)}")

    def for_each(self, clauses: dict[int, str]) -> str:
        """Join a clause for each table, named if there are several tables."""
        if len(self.main.places) == 1:
            return clauses[0]
        return "; ".join(
            f"for {self.study.place_name(self.main.places[index])}, {clause}"
            for index, clause in clauses.items()
        )

    def confidence(self) -> str:
        """Return the confidence interval and its p-value, or "" if no table has a sentence."""
        interval, clauses = self.findings.confidence, {}
        if interval is None:
            return ""
        for index in self.described():
            tests = [] if self.findings.p_values is None else [self._p_value(index)]
            clauses[index] = ", ".join([self.limits(interval, index, "confidence"), *tests])
        return f"By {interval.method}: {self.for_each(clauses)}." if clauses else ""

    def homogeneity(self) -> str:
        """Return the test of whether the strata agree, or "" if none are pooled."""
        tests = self.findings.homogeneity
        if not tests:
            return ""
        text = self.for_each(dict(enumerate(map(str, tests))))
        text = f"{text[0].upper()}{text[1:]}."
        if any(test.p_value < _HOMOGENEITY_LEVEL and not test.is_overstated for test in tests):
            text += " The strata disagree, so the interval is only for their average effect."
        return text.replace("²", "^2") if self.ascii else text

    def sensitivity(self) -> str:
        """Return how far the conclusion moves under the other priors."""
        findings, parts = self.findings, []
        if len(findings.sensitivity) > 1:
            own, *others = findings.sensitivity.values()
            _, *names = (
                prior_name(each.prior, label, brief=True)
                for label, each in findings.sensitivity.items()
            )
            is_short = len(names) == 1 or len("".join(names)) <= _LONGEST_PRIOR
            priors = _listed(names) if is_short else "the other priors"
            parts.append(f"Under {priors}, {self._movement(own, others)}.")
        if unfit := " or ".join(findings.unfit_priors).replace("jeffreys", "Jeffreys"):
            parts.append(
                f"A {unfit} prior in every stratum would distort the result, and is not shown."
            )
        return " ".join(parts)

    def _movement(self, own: Comparison, others: list[Comparison]) -> str:
        limits = np.array([np.asarray(each.interval) for each in (own, *others)])
        with np.errstate(invalid="ignore"):
            shift = np.nanmax(np.abs(limits[1:] - limits[0]), initial=0)
        text = f"a limit moves by up to {float(f'{shift:.2g}'):,g}"
        name, event = self.question.key_probability, "of benefit"
        if self.question.margin is not None:
            event = f"of lying {name.removeprefix('prob_').replace('_', ' the ')}"
        if name in own.probabilities and len(own.places) == 1:
            values = sorted(each.probabilities[name][0] for each in others)
            ends = dict.fromkeys(map(probability_text, (values[0], values[-1])))
            text += f" and the probability {event} is {' to '.join(ends)}"
        margin = self.question.margin
        if (null := self.question.contrast.null if margin is None else margin) is None:
            return text
        nulls = np.ravel(null)
        # For each prior, limit, table and null value: on which side of that value the limit lies.
        sides = np.sign(limits[..., np.newaxis] - nulls)
        how_many = "a" if (sides * sides[0] < 0).any() else "no"
        values_text = " or ".join(map(self._given, nulls))
        return f"{text}; {how_many} limit moves to the other side of {values_text}"

    def remarks(self) -> list[tuple[str, str]]:
        """Return what is said beside the answer, each under its heading."""
        remarks = {
            "Reported": f"{self.main.reported}. {self.reason()}",
            "Confidence": self.confidence() if self.kind == "credible" else "",
            "Homogeneity": self.homogeneity(),
            "Other priors": self.sensitivity(),
        }
        return [(heading, text) for heading, text in remarks.items() if text]
