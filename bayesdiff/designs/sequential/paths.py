"""The share of the paths to each table that no earlier look has stopped.

Given a table, every order of its successes and failures is equally likely, whatever the truth. So
the counts at an earlier look are hypergeometric, and from look to look the shares S become
``H1 (S ∘ running) H2ᵀ``. Only a rectangle about the truths is carried along.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...support.arrays import Floats, Ints
from ...support.notices import gather, notify
from ..count_laws import bernstein_reach, exponentiate, log_binomial_chances
from ..outcomes import Laws, Sizes
from ..stopping import Patch
from .looks import Look
from .rule_regions import MAX_TABLES

_ROWS_IN_BLOCK = 128
# Smaller shares are set to zero, because products that go subnormal are very slow.
_LEAST_SHARE = 1e-100
# Truths share a rectangle if it is small, or within a few times their own and still of easy size.
_SMALL, _EASY, _NARROWEST = 1_200_000, 6_000_000, 256
_LOOKS_TIMED = 12
_SECONDS_PER_LOOK, _SECONDS_PER_TABLE, _SECONDS_PER_PRODUCT = 5e-4, 2e-8, 1e-10


def _windows(laws: Laws, sizes: Sizes, depth: float) -> tuple[Ints, Ints]:
    """Return the first and the last counts that matter, by arm and truth."""
    both = laws.rows.window(sizes[0], depth), laws.columns.window(sizes[1], depth)
    first, last = np.swapaxes(both, 0, 1)
    return first, last


def _rectangle(laws: Laws, sizes: Sizes, depth: float) -> tuple[range, range]:
    """Return the rows and the columns that hold every truth's window."""
    first, last = _windows(laws, sizes, depth)
    rows, columns = map(range, first.min(axis=1), last.max(axis=1) + 1)
    return rows, columns


def group_truths(laws: Laws, final: Sizes, depth: float) -> list[Ints]:
    """Part the truths into groups whose windows lie near each other."""
    first, last = _windows(laws, final, depth)
    if (tables := int((last - first + 1).prod(axis=0).max())) > MAX_TABLES:
        raise ValueError(
            f"design must have at most {MAX_TABLES:,} tables that matter to one truth at its last "
            f"look, as 300,000 in each arm have at any known proportions; got {tables:,} with "
            f"{final[0]:,} and {final[1]:,}. Use fewer subjects, a narrower Beta, or simulate"
        )

    def area(sides: Ints) -> Ints:
        return np.maximum(sides, _NARROWEST).prod(axis=0)

    groups: list[Ints] = []
    pending = [np.arange(laws.truths)]
    while pending:
        group = pending.pop()
        low, high = first[:, group], last[:, group]
        own, shared = area(high - low + 1).max(), area(high.max(axis=1) - low.min(axis=1) + 1)
        if shared <= max(_SMALL, min(4 * own, _EASY), min(1.2 * own, MAX_TABLES), own):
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
    # The proportion cancels. One near the counts keeps the logs small, and so their digits.
    p, added = np.array([(later[len(later) // 2] + 0.5) / (size + 1)]), size - before
    gains = range(later[0] - earlier[-1], later[-1] - earlier[0] + 1)
    possible = range(max(gains.start, 0), min(gains.stop, added + 1))
    of_gain = np.full(len(gains), -np.inf)
    at = slice(possible.start - gains.start, possible.stop - gains.start)
    of_gain[at] = log_binomial_chances(added, possible, p)[:, 0]
    by_gain = np.lib.stride_tricks.sliding_window_view(of_gain, len(earlier))[:, ::-1]
    of_earlier = log_binomial_chances(before, earlier, p).T
    return exponentiate(of_earlier + by_gain - log_binomial_chances(size, later, p))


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
    # A hypergeometric count obeys the bounds of the binomial one (Hoeffding 1963).
    p = counts / size
    reach = bernstein_reach(min(before, added) * p * (1 - p), depth) + 1
    fewest = np.maximum(np.ceil(before * p - reach), counts - added).clip(min=held.start)
    most = np.minimum(np.floor(before * p + reach), counts).clip(max=held[-1])
    carried = np.zeros((counts.size, shares.shape[1]))
    for start in range(0, counts.size, _ROWS_IN_BLOCK):
        block = slice(start, start + _ROWS_IN_BLOCK)
        if earlier := range(int(fewest[block].min()), int(most[block].max()) + 1):
            chances = _hypergeometric(before, earlier, size, wanted[block])
            carried[block] = (
                chances @ shares[earlier.start - held.start : earlier.stop - held.start]
            )
    return carried


def _seconds(look: Look, added: float, laws: Laws, depth: float) -> float:
    rows, columns = map(len, _rectangle(laws, look.sizes, depth))
    band = min(_ROWS_IN_BLOCK + np.sqrt(2 * depth * added), max(rows, columns)) * (added > 1)
    carrying = band * (
        _SECONDS_PER_TABLE * (rows + columns) + _SECONDS_PER_PRODUCT * rows * columns
    )
    judging = sum(region.seconds(rows, columns) for region in look.regions.values())
    return _SECONDS_PER_LOOK + _SECONDS_PER_TABLE * rows * columns + carrying + judging


def deciding(looks: Sequence[Look]) -> list[tuple[int, Look]]:
    """Return the looks that can end the trial, with their places."""
    return [(at, look) for at, look in enumerate(looks) if look.regions or at == len(looks) - 1]


def seconds_to_walk(looks: Sequence[Look], laws: Laws, depth: float) -> float:
    """Return the rough time that `walk` takes, from a few of the looks."""
    active = deciding(looks)
    timed = [look for _, look in active[:: -(-len(active) // _LOOKS_TIMED)]]
    added = max(looks[-1].sizes) / len(active)
    return sum(_seconds(look, added, laws, depth) for look in timed) * len(active) / len(timed)


def walk(
    looks: Sequence[Look], laws: Laws, depth: float, advance: Callable[[float], None]
) -> Iterator[Patch]:
    """Yield the patch of each look that can end the trial; each tail cut holds ``exp(-depth)``."""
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
            weights = shares
        else:
            weights = shares * (success | futility)
            shares -= weights
        advance(seconds)
        yield Patch(at, look.sizes, *wanted, weights, success, futility)
        before, held = look.sizes, wanted
    for reason, count in notices.items():
        notify(reason, count)
