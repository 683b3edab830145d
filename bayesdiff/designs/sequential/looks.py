"""The looks of a trial: their sizes, and the regions that its rules make at each."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...contrasts import OPPOSITE_SIDE
from ...data import Data, OneSample, TwoSample
from ...methods.method import Method
from ...methods.procedure import Procedure, prepare
from ...priors import describe
from ...rules import MAX_LOOKS, Rule
from ...support.arrays import Bools, Ints
from ...support.validation import check_counts, show
from ..check_margin import check_margin
from ..outcomes import Sizes
from .hypothesis import Hypothesis
from .interval_region import IntervalRegion
from .predictive_region import PredictiveRegion
from .rule_regions import CountRegion, PosteriorRegion, Region

MAX_ARM = 10_000_000


class Look(NamedTuple):
    """Where both rules are met, success wins."""

    sizes: Sizes
    success: Region | None
    futility: Region | None

    @property
    def regions(self) -> dict[str, Region]:
        given = {"success": self.success, "futility": self.futility}
        return {name: region for name, region in given.items() if region}

    def judge(self, x1: Ints, x2: Ints, grid: bool = False) -> tuple[Bools, Bools]:
        """Return which tables, of a list or of a grid, stop for success and which for futility."""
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


def _check_fit(rule: Rule, name: str, hypothesis: Hypothesis) -> None:
    two_sided = hypothesis.alternative == "two-sided"
    if rule.kind == "counts" and (two_sided or hypothesis.data_type is not OneSample):
        raise ValueError(
            f"{name} by counts needs one arm and the alternative 'greater' or 'less'; got "
            f"{'a two-sided alternative' if two_sided else 'two arms'}. Use a posterior rule"
        )
    if rule.kind == "interval" and two_sided and name == "futility":
        raise ValueError(
            "futility by an interval needs the alternative 'greater' or 'less', since an interval "
            "on either side is a two-sided success; got 'two-sided'. Use a predictive rule"
        )


def posterior_region(hypothesis: Hypothesis, sizes: Sizes, threshold: float, above: bool) -> Region:
    """Return the region, after refusing a threshold that decides nothing."""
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
    rule: Rule | None, name: str, hypothesis: Hypothesis, sizes: list[Sizes], goal: Region | None
) -> list[Region | None]:
    """Return a rule's region at each look; `goal` is the last region of success, if it is known."""
    if rule is None:
        return [None] * len(sizes)
    _check_fit(rule, name, hypothesis)
    is_success = name == "success"
    if rule.kind in ("posterior", "predictive"):
        hypothesis.check_prior(sizes[-1])
    if rule.margin is not None:
        hypothesis = replace(hypothesis, margin=check_margin(rule.margin, hypothesis.contrast))

    def region(here: Sizes, threshold: Any) -> Region:
        if rule.kind == "counts":
            return CountRegion(threshold, hypothesis.sides[0] == is_success)
        if rule.method:
            side = hypothesis.alternative if is_success else OPPOSITE_SIDE[hypothesis.alternative]
            procedure = _procedure(rule.method, threshold, side, hypothesis)
            return IntervalRegion(hypothesis, here, procedure)
        if rule.kind == "posterior" or here == sizes[-1]:
            if rule.kind == "predictive" and not is_success:
                # One low threshold for all looks is natural, even if no table ends below it.
                return PosteriorRegion(hypothesis, here, threshold, above=False)
            return posterior_region(hypothesis, here, threshold, is_success)
        if goal is None:
            raise ValueError(
                f"{name} by a predictive probability needs a rule for success at the last look, "
                "whose chance it predicts; got none there"
            )
        return PredictiveRegion(hypothesis, here, threshold, is_success, sizes[-1], goal)

    *early, last = zip(sizes, rule.by_look(len(sizes), name), strict=True)
    final = None if last[1] is None else region(*last)
    goal = final if is_success else goal
    regions = [None if threshold is None else region(here, threshold) for here, threshold in early]
    return [*regions, final]


def make_looks(
    sizes: list[Sizes], success: Rule | None, futility: Rule | None, hypothesis: Hypothesis
) -> list[Look]:
    """Return the looks, whose regions compute nothing until they are asked."""
    successes = _regions(success, "success", hypothesis, sizes, None)
    futilities = _regions(futility, "futility", hypothesis, sizes, successes[-1])
    return list(map(Look, sizes, successes, futilities))
