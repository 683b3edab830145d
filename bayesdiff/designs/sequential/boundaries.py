"""A trial's stopping regions as counts, for a protocol."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...data import OneSample
from ...numerics.blocks import slices
from ...support import costs
from ...support.arrays import Bools, Floats, Ints
from ...support.progress import progress_bar
from ...support.validation import check_counts
from ..binomial import binomial_window
from ..rejection_region import normal_edge
from .looks import Look
from .regions import Hypothesis

if TYPE_CHECKING:
    import pandas as pd

_MAX_ROWS, _TABLES_AT_ONCE = 1_000_000, 2**24
_FEWER_ROWS = "Pass `x2=`, the counts of the second arm to show"
# Each of two rules has at most two edges in a column.
_COLUMNS_AT_ONCE = 2048
_MOST_EDGES = 4 * _COLUMNS_AT_ONCE
# Counts in a tail whose probability is below exp(-4) are not likely.
_LIKELY_DEPTH = 4.0


class StoppingRuns(NamedTuple):
    """At one look and one x2, the runs of x1 that stop, each by its first and its last count."""

    look: int
    x2: int
    success: list[tuple[int, int]]
    futility: list[tuple[int, int]]


def _runs(verdicts: Bools, starts: Ints) -> list[list[tuple[int, int]]]:
    """Return each column's runs of x1 that stop. Row i holds from starts[i] to starts[i + 1]."""
    changes = np.diff(verdicts, axis=0, prepend=False, append=False)
    rows, columns = np.divmod(np.flatnonzero(changes), verdicts.shape[1])
    order = columns.argsort(kind="stable")
    runs: list[list[tuple[int, int]]] = [[] for _ in range(verdicts.shape[1])]
    for column, (start, stop) in zip(
        columns[order][::2], starts[rows[order]].reshape(-1, 2).tolist(), strict=True
    ):
        runs[column].append((start, stop - 1))
    return runs


def _rows_to_judge(look: Look) -> int:
    """Return the most values of x1 that are judged for one block of x2."""
    if all(region.outline for region in look.regions.values()):
        return min(look.sizes[0] + 1, _MOST_EDGES)
    return look.sizes[0] + 1


def _starts(look: Look, x2: Ints) -> Ints:
    """Return each x1 at which a verdict may change for some of these x2, from 0 to n1 + 1."""
    n1, outlines = look.sizes[0], [region.outline for region in look.regions.values()]
    if not all(outlines):
        return np.arange(n1 + 2)
    edges = [boundary.edge(x2) for outline in outlines for boundary in outline]
    return np.unique(np.concatenate([[0, 1, n1, n1 + 1], *edges]).clip(0, n1 + 1))


def stopping_counts(looks: Sequence[Look], x2: Sequence[Ints]) -> Iterator[StoppingRuns]:
    """Yield the stopping counts for some ascending x2 at each look; refuse too many."""
    shapes = [(look.sizes[0] + 1, counts.size) for look, counts in zip(looks, x2, strict=True)]
    times = [
        sum(
            costs.TABLE_LOOKUP * _rows_to_judge(look) * columns + each.seconds(rows, columns)
            for each in look.regions.values()
        )
        for look, (rows, columns) in zip(looks, shapes, strict=True)
    ]
    if sum(times) > costs.MAX_SECONDS:
        raise ValueError(
            f"the boundaries must take at most {costs.MAX_SECONDS:g} s; got {sum(times):,.0f} s "
            f"for {sum(columns for _, columns in shapes):,} rows. {_FEWER_ROWS}"
        )
    with progress_bar(sum(times), "Finding boundaries") as advance:
        for place, (look, counts, cost) in enumerate(zip(looks, x2, times, strict=True)):
            at_once = min(1 + _TABLES_AT_ONCE // _rows_to_judge(look), _COLUMNS_AT_ONCE)
            for block in slices(counts.size, at_once) if counts.size else []:
                starts = _starts(look, counts[block])
                found = look.judge(starts[:-1], counts[block], grid=True)
                runs = (_runs(verdicts, starts) for verdicts in found)
                for column in zip(counts[block].tolist(), *runs, strict=True):
                    yield StoppingRuns(place, *column)
            advance(cost)


def likely_counts(p: Floats, n: int) -> tuple[int, int]:
    """Return the least and the greatest count of n that is at all likely at some proportion."""
    first, last = binomial_window(n, np.ravel(p), _LIKELY_DEPTH)
    return int(first.min()), int(last.max())


def _condition(runs: list[tuple[int, int]], name: str, size: int) -> str:
    def words(first: int, last: int) -> str:
        if first == 0 and last == size:
            return "always"
        if first == last:
            return f"{name} = {first}"
        if first == 0:
            return f"{name} ≤ {last}"
        return f"{name} ≥ {first}" if last == size else f"{first} ≤ {name} ≤ {last}"

    return " or ".join(words(*run) for run in runs) or "never"


def _bounds(column: StoppingRuns, hypothesis: Hypothesis, sizes: tuple[int, int]) -> dict[str, Any]:
    """Return the counts of each region that lie nearest to the trials that go on."""

    def least(runs: list[tuple[int, int]]) -> int | None:
        return runs[0][0] if runs else None

    def greatest(runs: list[tuple[int, int]]) -> int | None:
        return runs[-1][1] if runs else None

    if hypothesis.sides == (True,):
        return {"success": least(column.success), "futility": greatest(column.futility)}
    if hypothesis.sides == (False,):
        return {"success": greatest(column.success), "futility": least(column.futility)}
    counts = np.array([sizes[0]]), np.array([column.x2]), np.array([sizes[1]])
    middle = normal_edge(hypothesis.contrast.base, hypothesis.base_margin, 0.0, *counts).item()
    return {
        "success_below": greatest([run for run in column.success if sum(run) < 2 * middle]),
        "success_above": least([run for run in column.success if sum(run) >= 2 * middle]),
        "futility_from": least(column.futility),
        "futility_to": greatest(column.futility),
    }


def boundaries(looks: Sequence[Look], hypothesis: Hypothesis, x2: object) -> "pd.DataFrame":
    """Return the table of `GroupSequential.boundaries`."""
    import pandas as pd

    is_single = hypothesis.data_type is OneSample
    if x2 is None:
        wanted = np.arange(looks[-1].sizes[1] + 1)
    elif is_single:
        raise TypeError("x2 is for a design with two arms; got it with one")
    else:
        wanted = np.unique(check_counts("x2", x2, maximum=looks[-1].sizes[1]))
    counts = [wanted[: wanted.searchsorted(look.sizes[1], "right")] for look in looks]
    if (rows := sum(map(len, counts))) > _MAX_ROWS:
        raise ValueError(
            f"the boundaries must have at most {_MAX_ROWS:,} rows; got {rows:,}. {_FEWER_ROWS}"
        )
    records = []
    for column in stopping_counts(looks, counts):
        n1, n2 = looks[column.look].sizes
        place = {"n": n1} if is_single else {"x2": column.x2, "n1": n1, "n2": n2}
        conditions = {
            f"{name}_if": _condition(getattr(column, name), "x" if is_single else "x1", n1)
            for name in ("success", "futility")
        }
        bounds = _bounds(column, hypothesis, (n1, n2))
        records.append({"look": column.look + 1, **place, **bounds, **conditions})
    table = pd.DataFrame(records).astype(dict.fromkeys(bounds, "Int64"))
    return table.set_index("look" if is_single else ["look", "x2"])
