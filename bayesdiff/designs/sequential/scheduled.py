"""What the engine asks of a trial with interim looks, answered from its schedule of looks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...data import Data, OneSample
from ...support.arrays import Bools, Ints
from ..outcomes import Laws, Proportions, Sizes, binomial_proportions, tables_at
from ..stopping import Patch, Stopping
from . import paths
from .decide import arms_of, place_of
from .looks import Look


@dataclass(frozen=True, repr=False)
class Scheduled(Stopping):
    """The base of `GroupSequential`, which sets `schedule` from the user's arguments."""

    if TYPE_CHECKING:
        schedule: ClassVar[list[Look]]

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

        return len(self.schedule) * seconds(self.schedule[len(self.schedule) // 2 - 1])

    def slabs(self, laws: Laws, depth: float) -> dict[Sizes, float]:
        return {look.sizes: 1.0 for _, look in paths.deciding(self.schedule)}

    def slab_depth(self, depth: float) -> float:
        return depth + float(np.log(len(self.schedule)))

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
        if place in (0, len(self.schedule) - 1) or not self.schedule[place - 1].regions:
            return 1.0
        # A trial that stops here was running one look ago, and has gone at most so far since.
        added = sum(sizes) - sum(self.schedule[place - 1].sizes)
        return min(1.0, (added + 1) / (4 * np.sqrt(sum(sizes))))
