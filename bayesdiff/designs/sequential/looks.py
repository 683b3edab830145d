"""The looks of a trial: their sizes, their stopping regions, and the decision at each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ...contrasts import OPPOSITE_SIDE, check_margin
from ...data import (
    Data,
    OneSample,
    TwoSample,
    check_data,
    counts_of,
    flatten,
    kind_of,
    refuse_clustered,
)
from ...methods.method import Method
from ...methods.procedure import Procedure, prepare
from ...priors import describe
from ...rules import MAX_LOOKS, Rule
from ...support.arrays import Bools, Ints, Values, unwrap
from ...support.validation import check_counts, show
from ..outcomes import Sizes
from .prediction import PredictiveRegion
from .regions import CountRegion, Hypothesis, IntervalRegion, LossRegion, PosteriorRegion, Region

MAX_ARM = 10_000_000

_MAX_DECISIONS = 1_000_000
_HEADINGS = {
    "success": "stop for success",
    "futility": "stop for futility",
    "continue": "continue",
    "inconclusive": "the trial ends without success",
}


class Look(NamedTuple):
    """The cumulative sizes of both arms at a look, and its stopping regions."""

    sizes: Sizes
    success: Region | None
    futility: Region | None

    @property
    def regions(self) -> dict[str, Region]:
        given = {"success": self.success, "futility": self.futility}
        return {name: region for name, region in given.items() if region}

    def judge(self, x1: Ints, x2: Ints, grid: bool = False) -> tuple[Bools, Bools]:
        """Return which tables stop for success, and which of the others stop for futility."""
        nowhere = np.zeros((x1.size, x2.size) if grid else x1.size, dtype=bool)
        success, futility = (
            nowhere if region is None else region.grid(x1, x2) if grid else region.holds(x1, x2)
            for region in (self.success, self.futility)
        )
        return success, futility & ~success


def read_looks(looks: Any) -> tuple[type[Data], list[Sizes]]:
    """Return the kind of data, and the cumulative sizes of both arms at each look."""
    sizes = check_counts("looks", looks, maximum=MAX_ARM)
    if not (sizes.ndim == 1 or sizes.shape[1:] == (2,)):
        raise ValueError(
            "looks must be a list of cumulative sizes: whole numbers for one arm, such as "
            f"[20, 40], or pairs for two, such as [(20, 20), (40, 40)]; got {show(looks)}"
        )
    if len(sizes) > MAX_LOOKS:
        raise ValueError(f"looks must number at most {MAX_LOOKS:,}; got {len(sizes):,}")
    pairs = sizes if sizes.ndim == 2 else np.column_stack([sizes, 0 * sizes])
    added = np.diff(pairs, axis=0, prepend=0)
    if (stalls := (added.min(axis=1) < 0) | (added.sum(axis=1) == 0)).any():
        look = int(stalls.argmax())
        before = f" after {sizes[look - 1].tolist()}" if look else ""
        raise ValueError(
            "looks must grow, since their sizes are cumulative: each adds a subject and no arm "
            f"shrinks; got {sizes[look].tolist()}{before} at look {look + 1}"
        )
    return TwoSample if sizes.ndim == 2 else OneSample, [(n1, n2) for n1, n2 in pairs.tolist()]


def read_sizes(name: str, value: object, data_type: type[Data]) -> Sizes:
    """Return the sizes of both arms, from a whole number for one arm or a pair for two."""
    sizes = check_counts(name, value, maximum=MAX_ARM)
    if data_type is OneSample and sizes.shape == ():
        return int(sizes), 0
    if data_type is TwoSample and sizes.shape == (2,):
        return int(sizes[0]), int(sizes[1])
    wanted = (
        "a whole number for one arm" if data_type is OneSample else "a pair (n1, n2) for two arms"
    )
    raise ValueError(f"{name} must be {wanted}; got {show(value)}")


def _check_fit(rule: Rule, name: str, hypothesis: Hypothesis) -> None:
    two_sided = hypothesis.alternative == "two-sided"
    if rule.kind == "counts" and (two_sided or hypothesis.data_type is not OneSample):
        raise ValueError(
            f"{name} by counts needs one arm and the alternative 'greater' or 'less'; got "
            f"{'a two-sided alternative' if two_sided else 'two arms'}. Use a posterior rule"
        )
    if rule.kind == "expected_loss":
        if hypothesis.data_type is OneSample:
            raise ValueError(f"{name} by expected loss needs two arms; got one")
        if hypothesis.margin != hypothesis.contrast.null:
            raise ValueError(
                f"{name} by expected loss needs a margin of no effect, since the loss compares p1 "
                f"with p2; got margin={hypothesis.margin:g}. Use a posterior rule"
            )
        if two_sided and name == "futility":
            raise ValueError(
                "futility by expected loss needs the alternative 'greater' or 'less', since "
                "choosing either arm is a two-sided success; got 'two-sided'"
            )
    if rule.kind == "interval" and two_sided and name == "futility":
        raise ValueError(
            "futility by an interval needs the alternative 'greater' or 'less', since an interval "
            "on either side is a two-sided success; got 'two-sided'. Use a predictive rule"
        )


def posterior_region(hypothesis: Hypothesis, sizes: Sizes, threshold: float, above: bool) -> Region:
    """Return a posterior rule's region, refusing a threshold that every table would pass."""
    if hypothesis.alternative == "two-sided" and threshold <= 0.5:
        raise ValueError(
            "a two-sided threshold for the posterior probability must be above 0.5, which the "
            f"likelier side always reaches; got {threshold}"
        )
    return PosteriorRegion(hypothesis, sizes, threshold, above)


def _procedure(method: Method, level: float, side: str, hypothesis: Hypothesis) -> Procedure:
    """Settle a rule's method. One that takes a prior and was given none gets the design's."""
    settings: dict[str, Any] = {"level": level, "contrast": hypothesis.contrast.name}
    procedure = prepare(method, hypothesis.data_type, alternative=side, **settings)
    if type(method) is not Method or procedure.definition.family == "user":
        return procedure
    is_open = "prior" in procedure.options and "prior" not in method.options
    # The design's default must not displace a default that is part of a method's definition.
    if is_open and describe(hypothesis.prior) != "uniform":
        return replace(procedure, options={**procedure.options, "prior": hypothesis.prior})
    return procedure


def _regions(
    rule: Rule | None,
    name: str,
    hypothesis: Hypothesis,
    sizes: list[Sizes],
    final_region: Region | None,
) -> list[Region | None]:
    """Return a rule's region at each look; `final_region` is that of success at the last."""
    if rule is None:
        return [None] * len(sizes)
    _check_fit(rule, name, hypothesis)
    is_success, side = name == "success", hypothesis.alternative
    if not is_success:
        side = OPPOSITE_SIDE.get(side, side)
    if rule.uses_prior:
        hypothesis.check_prior(sizes[-1])
    if rule.margin is not None:
        hypothesis = replace(hypothesis, margin=check_margin(rule.margin, hypothesis.contrast))

    def region(here: Sizes, threshold: Any) -> Region:
        if rule.kind == "counts":
            return CountRegion(threshold, hypothesis.sides[0] == is_success)
        if rule.kind == "expected_loss":
            return LossRegion(replace(hypothesis, alternative=side), here, threshold)
        if rule.method:
            procedure = _procedure(rule.method, threshold, side, hypothesis)
            return IntervalRegion(hypothesis, here, procedure)
        if rule.kind == "posterior" or here == sizes[-1]:
            if rule.kind == "predictive" and not is_success:
                # One threshold may be given for all looks, even if no final table is below it.
                return PosteriorRegion(hypothesis, here, threshold, above=False)
            return posterior_region(hypothesis, here, threshold, is_success)
        if final_region is None:
            raise ValueError(
                f"{name} by a predictive probability needs a rule for success at the last look, "
                "whose chance it predicts; got none there"
            )
        return PredictiveRegion(hypothesis, here, threshold, is_success, sizes[-1], final_region)

    *early, last = zip(sizes, rule.by_look(len(sizes), name), strict=True)
    final = None if last[1] is None else region(*last)
    final_region = final if is_success else final_region
    regions = [None if threshold is None else region(here, threshold) for here, threshold in early]
    return [*regions, final]


def make_looks(
    sizes: list[Sizes], success: Rule | None, futility: Rule | None, hypothesis: Hypothesis
) -> list[Look]:
    """Return the looks, whose regions compute nothing until they are asked."""
    successes = _regions(success, "success", hypothesis, sizes, None)
    futilities = _regions(futility, "futility", hypothesis, sizes, successes[-1])
    return list(map(Look, sizes, successes, futilities))


@dataclass(frozen=True, repr=False)
class Decision:
    """What to do at a look, and why. For an array of tables each attribute is an array.

    Attributes
    ----------
    action : str
        "success", "futility", "continue", or "inconclusive" if the last look meets neither rule.
    look : int
        The number of the look, from 1.
    reason : str
        Each rule's evidence beside its threshold.
    """

    action: Values
    look: Values
    reason: Values

    def __repr__(self) -> str:
        if isinstance(self.action, str):
            return f"Look {self.look}: {_HEADINGS[self.action]}. {self.reason}"
        counts = (f"{np.sum(self.action == action):,} {action}" for action in _HEADINGS)
        return f"Decisions for tables of shape {self.action.shape}: {', '.join(counts)}"


def check_trial_data(data: object, what: str, *kinds: type[Data]) -> Data:
    """Return data that a trial with looks can have: independent subjects, in one arm or two."""
    checked = check_data(data)
    if type(checked) not in kinds:
        raise TypeError(
            f"data must be a {' or a '.join(kind.__name__ for kind in kinds)}; "
            f"got {kind_of(type(checked))} data"
        )
    refuse_clustered(checked, what, "For clustered data use bd.posterior")
    return checked


def arms_of(data: Data) -> tuple[Ints, Ints, Ints, Ints]:
    """Return flat x1, n1, x2 and n2; the second arm of one sample is 0 of 0."""
    counts = counts_of(flatten(data))
    x1, n1, x2, n2 = (*counts, 0 * counts[0], 0 * counts[0])[:4]
    return x1, n1, x2, n2


def place_of(looks: Sequence[Look], n1: Ints, n2: Ints) -> Ints:
    """Return the position, from 0, of the look that has these sizes, or −1."""
    first, second = np.array([look.sizes for look in looks]).T
    place = np.minimum((first + second).searchsorted(n1 + n2), len(looks) - 1)
    return np.where((first[place] == n1) & (second[place] == n2), place, -1)


def nearest_look(looks: Sequence[Look], subjects: int) -> int:
    """Return the number, from 1, of the look whose size in all arms is nearest to this."""
    return int(np.argmin([abs(sum(look.sizes) - subjects) for look in looks])) + 1


def decide(looks: Sequence[Look], data: Data, places: Ints) -> Decision:
    """Apply to each table the rules of the look at its place."""
    x1, _, x2, _ = arms_of(data)
    if x1.size > _MAX_DECISIONS:
        raise ValueError(
            f"data must hold at most {_MAX_DECISIONS:,} tables; got {x1.size:,}. Work in batches"
        )
    actions, reasons = np.empty(x1.size, dtype="U12"), np.empty(x1.size, dtype=object)
    for place in np.unique(places):
        look, here = looks[place], places == place
        otherwise = "inconclusive" if place == len(looks) - 1 else "continue"
        actions[here] = np.select(
            look.judge(x1[here], x2[here]), ["success", "futility"], otherwise
        )
        evidence = [
            [f"For {name}: {words}." for words in region.evidence(x1[here], x2[here])]
            for name, region in look.regions.items()
        ]
        joined = [" ".join(each) for each in zip(*evidence, strict=True)]
        reasons[here] = joined or "No rule applies at this look."
    return Decision(*(unwrap(each.reshape(data.shape)) for each in (actions, places + 1, reasons)))
