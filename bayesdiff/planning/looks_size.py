"""The power of a family of designs with looks, as a target for the search of a sample size."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..designs import GroupSequential
from ..engine.budget import Budget
from ..engine.endings import EndingsPlan
from ..engine.running import run_study
from ..support.notices import collect_warnings
from ..support.validation import show
from .size_search import Target, one_truth

# The looks of a very small trial can coincide. The search starts where several sizes in a row give
# a design, which must happen by this size.
_IN_A_ROW, _LATEST_START = 5, 1000


class _Family:
    """The user's function from a size to a design, which is slow if it calibrates."""

    def __init__(self, make: Callable[[int], Any]) -> None:
        self._make = make
        self._designs: dict[int, GroupSequential] = {}
        #: By size, what making the design warned of. Only the chosen size's warnings are given.
        self.warnings: dict[int, list[str]] = {}

    def __call__(self, n: int) -> GroupSequential:
        if n not in self._designs:
            try:
                with collect_warnings() as self.warnings[n]:
                    design = self._make(n)
            except Exception as error:
                raise ValueError(
                    f"design must give a design for every size from some size on; design({n}) "
                    f"raised {type(error).__name__}: {error}"
                ) from error
            if not isinstance(design, GroupSequential):
                raise TypeError(
                    "method must be given, unless design gives a bd.designs.GroupSequential, "
                    f"whose own rules decide; got {show(design)}"
                )
            self._designs[n] = design
        return self._designs[n]

    def smallest(self) -> int:
        start, n = 1, 1
        while n < start + _IN_A_ROW:
            try:
                self(n)
            except ValueError:
                if n >= _LATEST_START:
                    raise
                start = n + 1
            n += 1
        return start


@dataclass(frozen=True, kw_only=True)
class _PowerWithLooks(Target):
    """The chance of success at any look, with the rule for futility obeyed."""

    family: _Family

    def _plan(self, n: int) -> EndingsPlan:
        design = self.family(n)
        return EndingsPlan(design, self.distributions, True, len(design.looks), True)

    def estimates(self, sizes: Sequence[int], depths: Sequence[float]) -> dict[int, float]:
        powers = {}
        for n in sizes:
            study = run_study([self._plan(n)], 1, self.budget, progress=False)
            powers[n] = min(study.sums["above"].sum().item(), 1.0)
            self.keep_notices(dict.fromkeys(self.family.warnings[n], 1) | study.notices[""])
        return powers

    def seconds(self, n: int, depth: float) -> float:
        plan = self._plan(n)
        try:
            return plan.seconds
        except ValueError as error:
            raise ValueError(
                f"power={self.value:g} must be reached by a design that is small enough for exact "
                f"sums; {plan.design} is not. Simulate the operating characteristics of chosen "
                "sizes instead"
            ) from error


def target_with_looks(make: Any, power: float, given: Mapping[str, Any], budget: Budget) -> Target:
    """Return the target of `sample_size` for designs whose own rules decide."""
    family = _Family(make)
    design = family(smallest := family.smallest())
    if design.success is None or design.margin is None:
        raise ValueError(f"design must have a rule for success, and a margin; got {design}")
    hypothesis = design.hypothesis
    target = _PowerWithLooks(
        value=power,
        design=family,
        truth=one_truth(design.data_type, given).proportions,
        budget=budget,
        label=design.success.statistic,
        contrast=hypothesis.contrast,
        alternative=design.alternative,
        margins=(hypothesis.base_margin,),
        question=f"{hypothesis.claim()}, at any look",
        prior=hypothesis.prior,
        smallest=smallest,
        family=family,
    )
    if target.is_known:
        target.check_has_effect()
    return target
