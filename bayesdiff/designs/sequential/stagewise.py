"""The stagewise ordering of a trial's outcomes, and the probability of each tail in it.

Stopping at an earlier look with a high estimate is more extreme upward than any outcome of a later
look, and likewise downward. Within one look, outcomes are ordered by the estimate (Jennison and
Turnbull 2000, Group Sequential Methods, chapter 8).
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...data import Data, flatten
from ...numerics.blocks import slices
from ...support import costs
from ...support.arrays import Bools, Floats, Ints, distinct_rows
from ..binomial import binomial_chances
from ..outcomes import CountDistributions, Sizes, count_distributions
from ..rejection_region import normal_edge
from ..stopping import Patch
from .looks import Look, arms_of
from .paths import deciding, group_truths, likely_tables, seconds_to_walk, walk
from .regions import Hypothesis

# The outcomes that are left out have a probability below 1e-14 together.
_DEPTH = 35.0
# Up to these sizes, the shares of all tables are computed once, and serve all true proportions.
_MOST_TABLES_KEPT, _LARGEST_ARM_KEPT = 3_000_000, 2000
# A larger design computes them anew near each limit and near the estimate, in about so many walks
# through its looks. The most tables take about 2 GB.
_WALKS, _MOST_TABLES = 6, 40_000_000
_TABLES_AT_ONCE = 2048
_STOPPED_EARLIER = (
    "before which it would have stopped. If the rule for futility was not obeyed, give the design "
    "without that rule"
)


def _scaled_estimate(sizes: Sizes, x1: Ints, x2: Ints) -> Ints:
    """Return a whole multiple of x1 / n1 − x2 / n2, in which ties are exact."""
    return x1 * max(sizes[1], 1) - x2 * sizes[0]


def _distributions(p1: Floats, p2: Floats) -> CountDistributions:
    return count_distributions({"p1": p1, "p2": p2}, p1.size)


class StagewiseOrder:
    """The tail probabilities of a flat array of final tables, whose looks are at `places`."""

    def __init__(
        self, looks: Sequence[Look], hypothesis: Hypothesis, data: Data, places: Ints
    ) -> None:
        if hypothesis.alternative == "two-sided" and any(look.futility for look in looks):
            raise ValueError(
                "method 'stagewise' needs a design that is one-sided or has no rule for futility, "
                "since a two-sided stop for futility lies in neither tail; got both"
            )
        self._hypothesis, self._data, self._places = hypothesis, flatten(data), places
        self._x1, n1, self._x2, n2 = arms_of(data)
        self._check_stops(looks)
        self._looks = looks[: places.max() + 1]
        self._depth = _DEPTH + float(np.log(len(looks)))
        tables = sum((n1 + 1) * (n2 + 1) for n1, n2 in (look.sizes for look in self._looks))
        self._kept: list[Patch] = []
        if tables <= _MOST_TABLES_KEPT and max(self._looks[-1].sizes) <= _LARGEST_ARM_KEPT:
            self._kept = list(self._walk(np.array([0.0, 1.0]), np.array([0.0, 1.0])))
            self._check_paths()
        else:
            self._check_work(_distributions(self._x1 / n1, self._x2 / n2.clip(min=1)))
            self._check_corners()

    @property
    def is_slow(self) -> bool:
        """Whether each call of `tail` walks through the looks, for all nearby truths at once."""
        return not self._kept

    def _groups(self, truths: CountDistributions) -> list[Ints]:
        return group_truths(truths, self._looks[-1].sizes, self._depth, _MOST_TABLES)

    def _check_work(self, observed: CountDistributions) -> None:
        """Refuse too many tables or too long a sum, judged at the observed proportions."""
        if (tables := likely_tables(observed, self._looks[-1].sizes, self._depth)) > _MOST_TABLES:
            raise ValueError(
                f"method 'stagewise' must sum over at most {_MOST_TABLES:,} likely tables at a "
                "look, which allows 500,000 subjects in each arm, or a million at a rate of 15%; "
                f"got {tables:,}. Report the credible interval, which stopping does not alter, or "
                "a repeated confidence interval: that of 'mee' at the level which the design's "
                "rule has at this look"
            )
        groups = map(observed.take, self._groups(observed))
        seconds = _WALKS * sum(seconds_to_walk(self._looks, each, self._depth) for each in groups)
        if seconds > 3600 * costs.MAX_HOURS:
            raise ValueError(
                f"method 'stagewise' must take at most {costs.MAX_HOURS:g} hours; got about "
                f"{seconds / 3600:.3g}. Use fewer tables, or a design with fewer looks"
            )

    def _directions(self, sizes: Sizes, x1: Ints, x2: Ints, stops: tuple[Bools, Bools]) -> Ints:
        """Return 1 where a table stops in the upper tail, −1 in the lower, and otherwise 0."""
        hypothesis, (success, futility) = self._hypothesis, stops
        stopped = success.astype(np.int8) - futility
        if len(hypothesis.sides) == 1:
            return stopped if hypothesis.sides[0] else -stopped
        n1, n2 = (np.full(x2.shape, n) for n in sizes)
        on_margin = normal_edge(hypothesis.contrast.base, hypothesis.base_margin, 0.0, n1, x2, n2)
        return np.where(x1 >= on_margin, stopped, -stopped)

    def _refuse(self, tables: Ints, reason: str) -> None:
        if tables.size:
            raise ValueError(
                "method 'stagewise' needs data with which the design can end; "
                f"got {self._data[int(tables[0])]}, {reason}"
            )

    def _check_stops(self, looks: Sequence[Look]) -> None:
        for place in np.unique(self._places[self._places < len(looks) - 1]):
            here = np.flatnonzero(self._places == place)
            success, futility = looks[place].judge(self._x1[here], self._x2[here])
            self._refuse(here[~(success | futility)], f"at which it goes on past look {place + 1}")

    def _check_paths(self) -> None:
        """Refuse the tables that no path reaches, from the verdicts on all tables."""
        reached = np.ones((1, 1), dtype=bool)
        for patch in self._kept:
            for size in patch.sizes:
                # A count is reached if one of those up to `added` below it was.
                added = size + 1 - len(reached)
                sums = np.pad(reached, [(added + 1, added), (0, 0)]).cumsum(axis=0)
                reached = (sums[added + 1 :] > sums[: size + 1]).T
            here = np.flatnonzero(self._places == patch.look)
            self._refuse(here[~reached[self._x1[here], self._x2[here]]], _STOPPED_EARLIER)
            reached &= ~(patch.success | patch.futility)

    def _check_corners(self) -> None:
        """Refuse a table if all counts that it allows at one earlier look would have stopped.

        Those counts form a rectangle, which lies in a stopping region if its corners do.
        """
        sizes = np.array([look.sizes for look in self._looks])
        for place, look in deciding(self._looks)[:-1]:
            later = np.flatnonzero(self._places > place)
            counts = np.array([self._x1[later], self._x2[later]])
            fewest = np.maximum(counts - (sizes[self._places[later]] - sizes[place]).T, 0)
            most = np.minimum(counts, sizes[place][:, None])
            x1 = np.concatenate([fewest[0], fewest[0], most[0], most[0]])
            x2 = np.concatenate([fewest[1], most[1], fewest[1], most[1]])
            corners = self._directions(look.sizes, x1, x2, look.judge(x1, x2)).reshape(4, -1)
            self._refuse(later[np.abs(corners.sum(axis=0)) == 4], _STOPPED_EARLIER)

    def _walk(self, p1: Floats, p2: Floats) -> Iterator[Patch]:
        return walk(self._looks, _distributions(p1, p2), self._depth, lambda seconds: None)

    def tail(self, tables: Ints, upper: Bools, p1: Floats, p2: Floats) -> Floats:
        """Return, for the tables at these positions, the chance of an outcome at least as extreme.

        Each has its own direction, `upper`, and its own true proportions.
        """
        groups = [np.arange(tables.size)] if self._kept else self._groups(_distributions(p1, p2))
        tails = np.zeros(tables.size)
        for group in groups:
            patches = self._kept or self._walk(p1[group], p2[group])
            tails[group] = self._sum(patches, tables[group], upper[group], p1[group], p2[group])
        return np.minimum(tails, 1.0)

    def _sum(
        self, patches: Iterable[Patch], tables: Ints, upper: Bools, p1: Floats, p2: Floats
    ) -> Floats:
        """Add the chance of stopping in the tail earlier to that of a more extreme estimate."""
        tails, places = np.zeros(tables.size), self._places[tables]
        for patch in patches:
            if not (reaching := np.flatnonzero(places >= patch.look)).size:
                break
            x1, x2 = np.array(patch.rows)[:, None], np.array(patch.columns)[None, :]
            ends_here = places[reaching] == patch.look
            observed = _scaled_estimate(patch.sizes, self._x1[tables], self._x2[tables])[reaching]
            if ends_here.any():
                estimates = _scaled_estimate(patch.sizes, x1, x2)
                reached = patch.weights + patch.running
            if not ends_here.all():
                stops = patch.success, patch.futility
                directions = self._directions(patch.sizes, x1, x2, stops)
            # Tables with the same tail at this look share one matrix product.
            first, which = distinct_rows(upper[reaching], ends_here, observed * ends_here)
            order = which.argsort(kind="stable")
            for block in slices(order.size, _TABLES_AT_ONCE):
                some, kinds = reaching[order[block]], which[order[block]]
                of_rows = binomial_chances(patch.sizes[0], patch.rows, p1[some])
                of_columns = binomial_chances(patch.sizes[1], patch.columns, p2[some])
                starts = np.flatnonzero(np.diff(kinds, prepend=-1, append=-1)).tolist()
                for run in map(slice, starts, starts[1:]):
                    at = first[kinds[run.start]]
                    sign = 1 if upper[reaching[at]] else -1
                    if ends_here[at]:
                        beyond = np.greater_equal if sign > 0 else np.less_equal
                        shares = reached * beyond(estimates, observed[at])
                    else:
                        shares = patch.weights * (directions == sign)
                    by_row = shares @ of_columns[:, run]
                    tails[some[run]] += np.einsum("it,it->t", of_rows[:, run], by_row)
        return tails
