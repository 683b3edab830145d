"""The design with interim looks, as users see it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...data import Data, OneSample, check_contrast
from ...methods.method import Method
from ...methods.method import method as bind
from ...methods.procedure import ALTERNATIVES, prepare
from ...posteriors.update import settle_prior
from ...priors import PriorLike, describe
from ...rules import Rule
from ...support.abridged import abridged
from ...support.arrays import Bools, Ints
from ...support.validation import check_choice, show
from ..margins import check_margin
from ..outcomes import Laws, Proportions, Sizes, binomial_proportions, tables_at
from ..stopping import Patch, Stopping
from . import paths
from .boundaries import boundaries
from .decide import Decision, arms_of, decide, place_of
from .hypothesis import Hypothesis
from .looks import Look, make_looks, read_looks

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class GroupSequential(Stopping):
    """A trial of one arm or two that looks at its data on the way, and may stop.

    Parameters
    ----------
    looks
        The cumulative sizes at each look: whole numbers for one arm, and pairs for two, of which
        the second is the control. At most 20,000 looks, and 10,000,000 subjects in an arm.
    success, futility
        Rules from `bayesdiff.rules`, or None. Where both are met, success wins. The last look ends
        the trial, possibly with neither.
    prior
        As in `posterior`. Under Haldane's prior a table without a posterior meets no rule on a
        probability.
    margin
        The value that the contrast is to lie beyond. The default is no effect; one arm needs a
        proportion, unless its rules are all counts.
    contrast
        As in `posterior`.
    alternative
        The side of the margin that is a success: "greater", "less" or "two-sided".

    Attributes
    ----------
    type_one_error, worst_truth
        From `calibrate_design`, the greatest type I error and the proportions, by name, at which it
        occurs. Otherwise None.

    Examples
    --------
    >>> design = bd.designs.GroupSequential(
    ...     looks=[(10, 10), (20, 20)],
    ...     success=bd.rules.posterior([0.99, 0.975]),
    ...     futility=bd.rules.predictive([0.1, None]),
    ... )
    >>> design.decide(bd.TwoSample(8, 10, 2, 10)).action
    'success'
    """

    looks: Any
    success: Rule | None = None
    futility: Rule | None = None
    prior: PriorLike = "uniform"
    margin: float | None = None
    contrast: str = "difference"
    alternative: str = "greater"
    # Not arguments, so that a changed copy does not keep figures that no longer hold.
    type_one_error: float | None = field(default=None, init=False, compare=False)
    worst_truth: dict[str, float] | None = field(default=None, init=False, compare=False)

    if TYPE_CHECKING:
        # For the package's other functions; set from the arguments.
        hypothesis: ClassVar[Hypothesis]
        schedule: ClassVar[list[Look]]

    def __post_init__(self) -> None:
        data_type, sizes = read_looks(self.looks)
        about = check_contrast(data_type, self.contrast)
        rules = {"success": self.success, "futility": self.futility}
        for name, rule in rules.items():
            if not isinstance(rule, Rule | None):
                raise TypeError(
                    f"{name} must be a rule from bayesdiff.rules, such as "
                    f"bd.rules.posterior(0.975), or None; got {show(rule)}"
                )
        # One arm has no value that stands for no effect, and counts need none.
        kinds = {rule.kind for rule in rules.values() if rule}
        needs_margin = about.null is not None or kinds - {"counts"}
        vars(self).update(
            data_type=data_type,
            looks=tuple(n1 if data_type is OneSample else (n1, n2) for n1, n2 in sizes),
            prior=settle_prior(data_type, self.prior),
            contrast=about.name,
            alternative=check_choice("alternative", self.alternative, ALTERNATIVES),
        )
        if needs_margin or self.margin is not None:
            vars(self)["margin"] = check_margin(self.margin, about)
        vars(self).update({name: self._seeded(rule) for name, rule in rules.items()})
        margin = np.nan if self.margin is None else self.margin
        hypothesis = Hypothesis(data_type, self.prior, about, margin, self.alternative)
        schedule = make_looks(sizes, self.success, self.futility, hypothesis)
        vars(self).update(hypothesis=hypothesis, schedule=schedule)

    def _seeded(self, rule: Rule | None) -> Rule | None:
        """Give a method that samples one seed, so that every copy of the design decides alike."""
        if rule is None or type(rule.method) is not Method:
            return rule
        procedure = prepare(rule.method, self.data_type, contrast=self.contrast)
        if procedure.definition.family == "user" or "rng" not in procedure.options:
            return rule
        return replace(rule, method=bind(rule.method, rng=procedure.options["rng"]))

    def __getstate__(self) -> dict[str, Any]:
        # Only what the user gave is stored, and not the regions found so far.
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        rules = {"success": self.success, "futility": self.futility}
        parts = [
            abridged(self.looks, 8),
            *(f"{name}={rule}" for name, rule in rules.items() if rule),
        ]
        if (prior := describe(self.prior)) != "uniform":
            parts.append(f"prior={prior}")
        if self.margin != self.hypothesis.contrast.null:
            parts.append(f"margin={abridged(self.margin)}")
        if self.contrast not in ("difference", "proportion"):
            parts.append(f"contrast={self.contrast!r}")
        if self.alternative != "greater":
            parts.append(f"alternative={self.alternative!r}")
        text = f"GroupSequential({', '.join(parts)})"
        if self.worst_truth:
            where = ", ".join(f"{name}={value:.4g}" for name, value in self.worst_truth.items())
            text += f" with type I error {self.type_one_error:.6g} at {where}"
        return text

    @property
    def n(self) -> int:
        """The number of subjects if the trial runs to its last look."""
        return sum(self.schedule[-1].sizes)

    def boundaries(self, x2: ArrayLike | None = None) -> "pd.DataFrame":
        """Return the counts at which the trial stops, as a table for a protocol.

        Parameters
        ----------
        x2
            For two arms, the counts of the second arm to show. The default is all of them.

        Returns
        -------
        pandas.DataFrame
            A row for each look and, with two arms, each x2. ``success`` and ``futility`` are the
            bounds on the first arm's count, included, and missing where no count stops. A two-sided
            design has ``success_below``, ``success_above``, ``futility_from`` and ``futility_to``.
            ``success_if`` and ``futility_if`` state each condition in full, which matters for the
            rare rule that an extreme table fails to meet.

        Examples
        --------
        >>> design = bd.designs.GroupSequential([20, 40], bd.rules.posterior(0.975), margin=0.2)
        >>> design.boundaries()["success_if"].tolist()
        ['x ≥ 8', 'x ≥ 13']
        """
        return boundaries(self.schedule, self.hypothesis, x2)

    def decide(self, data: Data) -> Decision:
        """Return what the rules say of the data at one of the looks, and why.

        The sizes of `data` tell the look. Whether an earlier look should have stopped the trial is
        not known from them.

        Returns
        -------
        Decision
            With ``action`` ("success", "futility", "continue" or, at the last look,
            "inconclusive"), ``look`` (from 1) and ``reason``.

        Examples
        --------
        >>> design = bd.designs.GroupSequential([20, 40], bd.rules.posterior(0.975), margin=0.2)
        >>> design.decide(bd.OneSample(7, 20))
        Look 1: continue. For success: P(p > 0.2) is 0.956947, not above 0.975.
        """
        return decide(self.schedule, self.data_type, self.looks, data)

    # The rest is for the engine.

    def sizes(self) -> dict[str, int]:
        n1, n2 = self.schedule[-1].sizes
        return {"n": n1} if self.data_type is OneSample else {"n": n1 + n2, "n1": n1, "n2": n2}

    def can_give(self, data: Data) -> Bools:
        if type(data) is not self.data_type:
            return np.zeros(data.shape, dtype=bool)
        _, n1, _, n2 = arms_of(data)
        return (place_of(self.schedule, n1, n2) >= 0).reshape(data.shape)

    def _run(self, trials: int, gains: Callable[[Sizes, Sizes, Ints], Ints]) -> Ints:
        """Return n1, n2, x1 and x2 at the end; `gains` has running trials' new successes by arm."""
        ends, running, before = np.zeros((4, trials), dtype=np.int64), np.arange(trials), (0, 0)
        for _, look in paths.deciding(self.schedule):
            ends[:2, running] = np.array(look.sizes)[:, None]
            ends[2:, running] += gains(before, look.sizes, running)
            success, futility = look.judge(*ends[2:, running])
            running, before = running[~(success | futility)], look.sizes
            if not running.size:
                break
        return ends

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        p = np.array(np.broadcast_arrays(*binomial_proportions(truth)))

        def gains(before: Sizes, sizes: Sizes, running: Ints) -> Ints:
            return rng.binomial(np.subtract(sizes, before)[:, None], p[:, running])

        return tables_at(self.data_type, *self._run(p.shape[1], gains))

    def extreme_outcomes(self) -> list[tuple[Sizes, int, int]]:
        halves = np.indices((3, 3)).reshape(2, -1)

        def gains(before: Sizes, sizes: Sizes, running: Ints) -> Ints:
            then, now = (np.array(n)[:, None] * halves[:, running] // 2 for n in (before, sizes))
            return now - then

        ends = np.unique(self._run(halves.shape[1], gains), axis=1).T.tolist()
        return [((n1, n2), x1, x2) for n1, n2, x1, x2 in ends]

    def seconds_to_draw(self, trials: int) -> float:
        def seconds(look: Look) -> float:
            # Simulated tables are few, or fill a rectangle of about eight standard errors.
            sides = [int(min(4 * np.sqrt(n) + 1, trials)) for n in look.sizes]
            sides[0] = min(sides[0], trials // sides[1])
            return 3e-7 * trials + sum(each.seconds(*sides) for each in look.regions.values())

        return len(self.looks) * seconds(self.schedule[len(self.looks) // 2 - 1])

    def slabs(self, laws: Laws, depth: float) -> dict[Sizes, float]:
        return {look.sizes: 1.0 for _, look in paths.deciding(self.schedule)}

    def slab_depth(self, depth: float) -> float:
        return depth + float(np.log(len(self.looks)))

    def groups(self, laws: Laws, depth: float) -> list[Ints]:
        return paths.group_truths(laws, self.schedule[-1].sizes, self.slab_depth(depth))

    def patches(
        self, laws: Laws, depth: float, advance: Callable[[float], None], binding: bool = True
    ) -> Iterator[Patch]:
        looks = (
            self.schedule if binding else [look._replace(futility=None) for look in self.schedule]
        )
        return paths.walk(looks, laws, self.slab_depth(depth), advance)

    def seconds_for_patches(self, laws: Laws, depth: float) -> float:
        return paths.seconds_to_walk(self.schedule, laws, self.slab_depth(depth))

    def ending_share(self, sizes: Sizes) -> float:
        place = int(place_of(self.schedule, *np.array(sizes)))
        if place in (0, len(self.looks) - 1) or not self.schedule[place - 1].regions:
            return 1.0
        # A trial that stops here was running one look ago, and has gone at most so far since.
        added = sum(sizes) - sum(self.schedule[place - 1].sizes)
        return min(1.0, (added + 1) / (4 * np.sqrt(sum(sizes))))
