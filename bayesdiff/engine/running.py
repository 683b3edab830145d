"""Running a study's pieces, here or on an executor, and adding them up in one fixed order."""

from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple, Protocol

from ..numerics.blas import one_blas_thread
from ..support.notices import warn_of
from ..support.progress import progress_bar
from .budget import Budget
from .checkpoints import Checkpoint
from .executors import check_executor, run_piece, submit, why_lost
from .pieces import Done, PlacedPiece
from .sums import Sums, merge, no_sums

_MAX_CELLS = 10_000_000
# Pieces handed to an executor and not yet added up are bounded in number and in truths.
_MOST_AHEAD, _MOST_TRUTHS_AHEAD = 512, 5_000_000


class Row(Protocol):
    """What a row of a study's sums is about: a method, or a look."""

    @property
    def label(self) -> str: ...


class Plan(Protocol):
    """One design's part of a study."""

    @property
    def procedures(self) -> Sequence[Row]: ...

    def charge(self, budget: Budget) -> None: ...

    def pieces(self, position: int, advance: Callable[[float], None]) -> Iterator[PlacedPiece]: ...


class Study(NamedTuple):
    """The sums by method, design and truth, and each method's notices by label."""

    sums: Sums
    notices: dict[str, Counter[str]]

    def warn(self) -> None:
        for label, notices in self.notices.items():
            warn_of(notices, label)


class _Started(NamedTuple):
    placed: PlacedPiece
    future: "Future[Done]"


def _in_order(
    pieces: Iterable[PlacedPiece], executor: Any, checkpoint: Checkpoint | None, ahead: int
) -> Generator[tuple[PlacedPiece, Done], None, None]:
    """Yield each piece with its result, in order; a result is saved as soon as it is seen."""
    queue: deque[_Started] = deque()
    unsaved: dict[Future[Done], Callable[[Done], None]] = {}

    def finish_first() -> tuple[PlacedPiece, Done]:
        placed, future = queue[0]
        while future in unsaved:
            for finished in wait(unsaved, return_when=FIRST_COMPLETED).done:
                save = unsaved.pop(finished)
                if not finished.cancelled() and finished.exception() is None:
                    save(finished.result())
        done = future.result()
        queue.popleft()
        return placed, done

    try:
        for placed in pieces:
            key = checkpoint.key(placed.piece) if checkpoint else ""
            stored = checkpoint.load(key) if checkpoint else None
            if stored is None and executor is not None:
                future = submit(executor, placed.piece)
            else:
                future = Future()
                future.set_result(stored or run_piece(placed.piece))
            if checkpoint and stored is None:
                unsaved[future] = partial(checkpoint.save, key)
            queue.append(_Started(placed, future))
            while queue and (len(queue) >= ahead or queue[0].future.done()):
                yield finish_first()
        while queue:
            yield finish_first()
    finally:
        for started in queue:
            started.future.cancel()


@contextmanager
def _explaining_losses(executor: Any, checkpoint: Checkpoint | None) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not (cause := why_lost(executor, error)):
            raise
        advice = "Run it again; with a checkpoint folder, a study can resume"
        if checkpoint:
            advice = f"Run it again to resume from the pieces in {str(checkpoint.folder)!r}"
        raise OSError(f"the study stopped because {cause}. {advice}") from error


def run_study(
    plans: Sequence[Plan],
    truths: int,
    budget: Budget,
    *,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: Checkpoint | None = None,
) -> Study:
    """Refuse a study that is past a limit, and otherwise run it."""
    executor, procedures = check_executor(executor), plans[0].procedures
    spent = budget.seconds
    if (cells := len(procedures) * len(plans) * truths) > _MAX_CELLS:
        raise ValueError(
            f"methods × designs × truths must be at most {_MAX_CELLS:,}; got {cells:,}. "
            "Split the study, and join the results with xarray.concat"
        )
    sums = no_sums((len(procedures), len(plans), truths))
    plans = plans if truths else []
    for plan in plans:
        plan.charge(budget)
    notices: list[Counter[str]] = [Counter() for _ in procedures]
    ahead = min(max(_MOST_TRUTHS_AHEAD // max(truths, 1), 8), _MOST_AHEAD)
    is_here = executor is None or isinstance(executor, ThreadPoolExecutor)
    with (
        progress_bar(budget.seconds - spent, "Summing over outcomes", progress) as advance,
        one_blas_thread() if is_here else nullcontext(),
        _explaining_losses(executor, checkpoint),
    ):
        pieces = (
            placed
            for position, plan in enumerate(plans)
            for placed in plan.pieces(position, advance)
        )
        with closing(_in_order(pieces, executor, checkpoint, ahead)) as results:
            for placed, done in results:
                place = placed.methods, placed.design, placed.truths
                sums[place] = merge(sums[place], done.sums)
                for gathered, noticed in zip(notices[placed.methods], done.notices, strict=True):
                    gathered.update(noticed)
                advance(placed.seconds)
        # The total was an estimate from above.
        advance(budget.seconds - spent)
    return Study(sums, {p.label: each for p, each in zip(procedures, notices, strict=True)})
