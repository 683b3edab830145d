"""The probability that a trial reaches each table of each look, and simulated trials.

Given a table, every order of its successes and failures is equally likely, whatever the true
proportions. So the table's probability is its binomial likelihood times its *share*: the fraction
of those orders that no earlier look has stopped. The counts at an earlier look are hypergeometric
given the later ones, which gives the shares by a recursion over the looks, as in Armitage,
McPherson and Rowe (1969, JRSS A 132, 235). Only the tables that are at all likely are carried.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from ...data import Data, OneSample
from ...support import costs
from ...support.arrays import Bools, Floats, Ints
from ...support.notices import gather, notify
from ..binomial import bernstein_reach, exponentiate, log_binomial_chances
from ..outcomes import CountDistributions, Proportions, Sizes, binomial_proportions, tables_at
from ..stopping import Endings, Patch, Stopping
from .looks import Look, arms_of, place_of
from .regions import MAX_TABLES

_ROWS_IN_BLOCK, _LATTICE_ROWS_IN_BLOCK = 128, 16
# A finer lattice saves no time.
_LEAST_STEP = 4
# Smaller shares are set to zero, because products that go subnormal are very slow.
_LEAST_SHARE = 1e-100
# True proportions share one rectangle of tables if it is small, or of moderate size and at most a
# few times what each needs alone.
_SMALL, _MODERATE, _NARROWEST = 1_200_000, 6_000_000, 256
_LOOKS_TIMED = 12

#: (sizes before, sizes now, the running trials, their counts by arm) -> their counts now.
NextCounts = Callable[[Sizes, Sizes, Ints, Ints], Ints]


def _windows(laws: CountDistributions, sizes: Sizes, depth: float) -> tuple[Ints, Ints]:
    """Return the first and the last counts that matter, by arm and truth."""
    both = laws.rows.window(sizes[0], depth), laws.columns.window(sizes[1], depth)
    first, last = np.swapaxes(both, 0, 1)
    return first, last


def _rectangle(laws: CountDistributions, sizes: Sizes, depth: float) -> tuple[range, range]:
    """Return the rows and the columns that hold every truth's window."""
    first, last = _windows(laws, sizes, depth)
    rows, columns = map(range, first.min(axis=1), last.max(axis=1) + 1)
    return rows, columns


def likely_tables(laws: CountDistributions, sizes: Sizes, depth: float) -> int:
    """Return the greatest number of tables of these sizes that matter to one truth."""
    first, last = _windows(laws, sizes, depth)
    return int((last - first + 1).prod(axis=0).max())


def group_truths(
    laws: CountDistributions, final: Sizes, depth: float, most_tables: int
) -> list[Ints]:
    """Divide the truths into groups whose likely tables lie near each other."""
    first, last = _windows(laws, final, depth)

    def area(sides: Ints) -> Ints:
        return np.maximum(sides, _NARROWEST).prod(axis=0)

    groups: list[Ints] = []
    pending = [np.arange(laws.truths)]
    while pending:
        group = pending.pop()
        low, high = first[:, group], last[:, group]
        own, shared = area(high - low + 1).max(), area(high.max(axis=1) - low.min(axis=1) + 1)
        if shared <= max(_SMALL, min(4 * own, _MODERATE), min(1.2 * own, most_tables), own):
            groups.append(group)
            continue
        centres = (low + high)[np.ptp(low + high, axis=1).argmax()]
        if not np.ptp(centres):
            centres = np.arange(group.size)
        is_low = centres <= (centres.min() + centres.max()) // 2
        pending += [group[~is_low], group[is_low]]
    return groups


def _rows_at(shares: Floats, held: range, wanted: range) -> Floats:
    """Return the rows for the wanted counts, with zeros for those that are not held."""
    rows = np.zeros((len(wanted), shares.shape[1]))
    start, stop = max(held.start, wanted.start), min(held.stop, wanted.stop)
    if start < stop:
        rows[start - wanted.start : stop - wanted.start] = shares[
            start - held.start : stop - held.start
        ]
    return rows


def _hypergeometric(before: int, earlier: range, size: int, later: range) -> Floats:
    """Return the chance of each earlier count (columns) given each later one (rows)."""
    # This is a ratio of binomial chances at any proportion. One near the counts is most accurate.
    p, added = np.array([(later[len(later) // 2] + 0.5) / (size + 1)]), size - before
    gains = range(later[0] - earlier[-1], later[-1] - earlier[0] + 1)
    possible = range(max(gains.start, 0), min(gains.stop, added + 1))
    of_gain = np.full(len(gains), -np.inf)
    at = slice(possible.start - gains.start, possible.stop - gains.start)
    of_gain[at] = log_binomial_chances(added, possible, p)[:, 0]
    every_earlier, every_later = (range(each[0], each[-1] + 1) for each in (earlier, later))
    by_gain = np.lib.stride_tricks.sliding_window_view(of_gain, len(every_earlier))
    of_earlier = log_binomial_chances(before, every_earlier, p)[:: earlier.step].T
    of_later = log_binomial_chances(size, every_later, p)[:: later.step]
    return exponentiate(of_earlier + by_gain[:: later.step, :: -earlier.step] - of_later)


def _earlier_counts(before: int, size: int, later: Ints, depth: float) -> tuple[Ints, Ints]:
    """Return, for each later count, the least and the greatest earlier one that matter."""
    # A hypergeometric count obeys the bounds of the binomial one (Hoeffding 1963).
    p, added = later / size, size - before
    reach = bernstein_reach(min(before, added) * p * (1 - p), depth) + 1
    fewest = np.maximum(np.ceil(before * p - reach), later - added).clip(min=0)
    most = np.minimum(np.floor(before * p + reach), later).clip(max=before)
    return fewest.astype(np.int64), most.astype(np.int64)


def _lattice_step(before: int, size: int, wanted: range, depth: float) -> int:
    """Return the spacing of the counts that are needed halfway between two looks.

    Given the counts at both looks, the count halfway is hypergeometric with some variance v. The
    sum of its chances at every s-th count, times s, differs from 1 by about 2 exp(-2 π² v / s²) at
    most (Poisson's summation formula), which this spacing keeps below 2 exp(-depth).
    """
    if (added := size - before) < 16 * depth:
        # The variance is at most added / 16, which is then too small for a useful spacing.
        return 1
    ends = np.array([wanted[0], wanted[-1]])
    gains = ends - np.array(_earlier_counts(before, size, ends, depth))
    variance = (gains * (added - gains)).min() / (4 * added)
    return int(4 * np.sqrt(variance / depth))


def _expected_shares(
    shares: Floats, before: int, held: range, size: int, wanted: range, depth: float
) -> Floats:
    """Return, for each wanted count, the sum of the held rows times their chances given it."""
    fewest, most = _earlier_counts(before, size, np.array(wanted), depth)
    starts, stops = np.searchsorted(held, fewest), np.searchsorted(held, most, "right")
    expected = np.zeros((len(wanted), shares.shape[1]))
    at_once = _ROWS_IN_BLOCK if wanted.step == 1 else _LATTICE_ROWS_IN_BLOCK
    for first in range(0, len(wanted), at_once):
        block = slice(first, first + at_once)
        if held[rows := slice(starts[block].min(), stops[block].max())]:
            chances = _hypergeometric(before, held[rows], size, wanted[block])
            np.matmul(chances, shares[rows], out=expected[block])
    return expected


def _carry(
    shares: Floats, before: int, held: range, size: int, wanted: range, depth: float
) -> Floats:
    """Return the shares, by their rows, once that arm has grown from `before` to `size`."""
    added, counts = size - before, np.arange(wanted.start, wanted.stop)
    if added == 0:
        return _rows_at(shares, held, wanted)
    if added == 1:
        around = _rows_at(shares, held, range(wanted.start - 1, wanted.stop))
        last_was_success = counts[:, None] / size
        return last_was_success * around[:-1] + (1 - last_was_success) * around[1:]
    if (step := _lattice_step(before, size, wanted, depth)) < _LEAST_STEP:
        return _expected_shares(shares, before, held, size, wanted, depth)
    # Two products through a lattice of counts halfway are far cheaper than the one they replace.
    half, depth = before + added // 2, depth + 1
    fewest, most = _earlier_counts(half, size, counts, depth)
    lattice = range(fewest.min(), most.max() + 1, step)
    halfway = step * _expected_shares(shares, before, held, half, lattice, depth)
    halfway[halfway < _LEAST_SHARE] = 0.0
    return _expected_shares(halfway, half, lattice, size, wanted, depth)


def _seconds(look: Look, added: int, laws: CountDistributions, depth: float) -> float:
    rectangle, size = _rectangle(laws, look.sizes, depth), max(look.sizes)
    rows, columns = map(len, rectangle)
    band = min(_ROWS_IN_BLOCK + np.sqrt(2 * depth * added), max(rows, columns)) if added > 1 else 0
    larger_arm = rectangle[look.sizes.index(size)]
    if added < size and _lattice_step(size - added, size, larger_arm, depth) >= _LEAST_STEP:
        band = _ROWS_IN_BLOCK
    carrying = band * (costs.CELL_UPDATE * (rows + columns) + costs.MULTIPLY_ADD * rows * columns)
    judging = sum(region.seconds(rows, columns) for region in look.regions.values())
    return costs.LOOK + costs.CELL_UPDATE * rows * columns + carrying + judging


def deciding(looks: Sequence[Look]) -> list[tuple[int, Look]]:
    """Return the looks that can end the trial, with their places."""
    return [(at, look) for at, look in enumerate(looks) if look.regions or at == len(looks) - 1]


def seconds_to_walk(looks: Sequence[Look], laws: CountDistributions, depth: float) -> float:
    """Return the rough time that `walk` takes, from a few of the looks."""
    active = deciding(looks)
    timed = [look for _, look in active[:: -(-len(active) // _LOOKS_TIMED)]]
    added = -(-max(looks[-1].sizes) // len(active))
    return sum(_seconds(look, added, laws, depth) for look in timed) * len(active) / len(timed)


def walk(
    looks: Sequence[Look], laws: CountDistributions, depth: float, advance: Callable[[float], None]
) -> Iterator[Patch]:
    """Yield the likely tables of each look that can end the trial; see `Stopping.patches`."""
    active = deciding(looks)
    seconds = seconds_to_walk(looks, laws, depth) / len(active)
    shares: Floats = np.ones((1, 1))
    before, held = (0, 0), (range(1), range(1))
    notices: Counter[str] = Counter()
    for at, look in active:
        wanted = _rectangle(laws, look.sizes, depth)
        for arm in (1, 0):
            shares = _carry(
                shares.T, before[arm], held[arm], look.sizes[arm], wanted[arm], depth + 1
            )
        shares[shares < _LEAST_SHARE] = 0.0
        x1, x2 = (np.arange(counts.start, counts.stop) for counts in wanted)
        with gather() as noticed:
            success, futility = look.judge(x1, x2, grid=True)
        notices.update(noticed)
        if at == len(looks) - 1:
            weights, shares = shares, np.broadcast_to(0.0, shares.shape)
        else:
            weights = shares * (success | futility)
            shares -= weights
        advance(seconds)
        yield Patch(at, look.sizes, *wanted, weights, shares, success, futility)
        before, held = look.sizes, wanted
    for reason, count in notices.items():
        notify(reason, count)


def run_trials(looks: Sequence[Look], trials: int, next_counts: NextCounts) -> Endings:
    """Follow some trials from look to look until each of them ends."""
    place, counts = np.zeros(trials, dtype=np.int64), np.zeros((2, trials), dtype=np.int64)
    succeeded, was_futile = np.zeros((2, trials), dtype=bool)
    so_far: Ints = counts.copy()
    running, before = np.arange(trials), (0, 0)
    for at, look in deciding(looks):
        if not running.size:
            break
        so_far = next_counts(before, look.sizes, running, so_far)
        success, futility = look.judge(*so_far)
        stops = success | futility | (at == len(looks) - 1)
        ended = running[stops]
        place[ended], counts[:, ended] = at, so_far[:, stops]
        succeeded[ended], was_futile[ended] = success[stops], futility[stops]
        running, so_far, before = running[~stops], so_far.compress(~stops, axis=1), look.sizes
    n1, n2 = np.array([look.sizes for look in looks]).T[:, place]
    return Endings(place, n1, n2, counts[0], counts[1], succeeded, was_futile)


def without_futility(looks: Sequence[Look]) -> list[Look]:
    """Return the looks as they are for a committee that never stops for futility."""
    return [look._replace(futility=None) for look in looks]


@dataclass(frozen=True, repr=False)
class Scheduled(Stopping):
    """What the engine needs of a design, computed from its list of looks, `schedule`."""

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

    def _obeyed(self, binding: bool) -> list[Look]:
        return self.schedule if binding else without_futility(self.schedule)

    def draw_endings(
        self, truth: Proportions, rng: np.random.Generator, binding: bool = True
    ) -> Endings:
        p = np.array(np.broadcast_arrays(*binomial_proportions(truth)))

        def next_counts(before: Sizes, sizes: Sizes, running: Ints, counts: Ints) -> Ints:
            return counts + rng.binomial(np.subtract(sizes, before)[:, None], p[:, running])

        return run_trials(self._obeyed(binding), p.shape[1], next_counts)

    def draw(self, truth: Proportions, rng: np.random.Generator) -> Data:
        ends = self.draw_endings(truth, rng)
        return tables_at(self.data_type, ends.n1, ends.n2, ends.x1, ends.x2)

    def extreme_outcomes(self) -> list[tuple[Sizes, int, int]]:
        halves = np.indices((3, 3)).reshape(2, -1)

        def next_counts(before: Sizes, sizes: Sizes, running: Ints, counts: Ints) -> Ints:
            return np.array(sizes)[:, None] * halves[:, running] // 2

        ends = run_trials(self.schedule, halves.shape[1], next_counts)
        distinct = np.unique([ends.n1, ends.n2, ends.x1, ends.x2], axis=1).T.tolist()
        return [((n1, n2), x1, x2) for n1, n2, x1, x2 in distinct]

    def seconds_to_draw(self, trials: int) -> float:
        def seconds(look: Look) -> float:
            # Simulated tables are few, or fill a rectangle of about eight standard errors.
            sides = [int(min(4 * np.sqrt(n) + 1, trials)) for n in look.sizes]
            sides[0] = min(sides[0], trials // sides[1])
            return costs.DRAW * trials + sum(each.seconds(*sides) for each in look.regions.values())

        return len(self.schedule) * seconds(self.schedule[len(self.schedule) // 2 - 1])

    def slabs(self, laws: CountDistributions, depth: float) -> dict[Sizes, float]:
        return {look.sizes: 1.0 for _, look in deciding(self.schedule)}

    def slab_depth(self, depth: float) -> float:
        return depth + float(np.log(len(self.schedule)))

    def groups(self, laws: CountDistributions, depth: float) -> list[Ints]:
        final, depth = self.schedule[-1].sizes, self.slab_depth(depth)
        if (tables := likely_tables(laws, final, depth)) > MAX_TABLES:
            raise ValueError(
                f"design must have at most {MAX_TABLES:,} likely tables at its last look, which "
                f"allows about 300,000 subjects in each arm; got {tables:,} with {final[0]:,} and "
                f"{final[1]:,}. Simulate it, with `simulations=100000`, or use fewer subjects or a "
                "narrower Beta"
            )
        return group_truths(laws, final, depth, MAX_TABLES)

    def patches(
        self,
        laws: CountDistributions,
        depth: float,
        advance: Callable[[float], None],
        binding: bool = True,
    ) -> Iterator[Patch]:
        return walk(self._obeyed(binding), laws, self.slab_depth(depth), advance)

    def seconds_for_patches(self, laws: CountDistributions, depth: float) -> float:
        return seconds_to_walk(self.schedule, laws, self.slab_depth(depth))

    def ending_share(self, sizes: Sizes) -> float:
        place = int(place_of(self.schedule, *np.array(sizes)))
        if place in (0, len(self.schedule) - 1) or not self.schedule[place - 1].regions:
            return 1.0
        # A trial that stops here was running one look ago, and has gone at most so far since.
        added = sum(sizes) - sum(self.schedule[place - 1].sizes)
        return min(1.0, (added + 1) / (4 * np.sqrt(sum(sizes))))
