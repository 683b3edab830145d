"""Running a study's pieces, in this process or on an executor, and adding them in a fixed order."""

import pickle
import sys
import zlib
from collections import Counter, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing, contextmanager, nullcontext
from functools import partial
from typing import Any, NamedTuple, Protocol

from ..numerics.blas import one_blas_thread
from ..support.notices import warn_of
from ..support.progress import progress_bar
from ..support.validation import show
from .budget import Budget
from .checkpoints import Checkpoint
from .pieces import Done, Piece, PlacedPiece
from .sums import Sums, merge, no_sums

_MAX_CELLS = 10_000_000
# To bound memory, at most this many pieces, and truths in them, are under way at once.
_MOST_AHEAD, _MOST_TRUTHS_AHEAD = 512, 5_000_000


class Row(Protocol):
    """What the first axis of a study's sums stands for: a method, or a look."""

    @property
    def label(self) -> str: ...


class Plan(Protocol):
    """The work of a study for one design."""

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
        # The total was an overestimate, so the bar is completed here.
        advance(budget.seconds - spent)
    return Study(sums, {p.label: each for p, each in zip(procedures, notices, strict=True)})


def check_executor(executor: Any) -> Any:
    """Return an object with the ``submit`` of ``concurrent.futures``, or None."""
    if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, a Dask Client or None; "
            f"got {show(executor)}"
        )
    return executor.get_executor(pure=False) if hasattr(executor, "get_executor") else executor


def run_piece(piece: Piece) -> Done:
    # Another thread or process does not know that the study has a bar, and would show its own.
    with progress_bar(1, "", progress=False), one_blas_thread():
        return piece()


def _pack(piece: Piece, compression: int) -> bytes:
    # Plain pickling would refuse a lambda, and a function defined in a notebook.
    import cloudpickle

    try:
        return zlib.compress(cloudpickle.dumps(piece), compression)
    except (TypeError, pickle.PicklingError) as error:
        raise TypeError(
            f"methods and rules must pickle to run in other processes; got: {error}"
        ) from error


def _run_packed(packed: bytes) -> Done:
    return run_piece(pickle.loads(zlib.decompress(packed)))


def _is_dask(executor: Any) -> bool:
    return type(executor).__module__.startswith("distributed.")


def submit(executor: Any, piece: Piece) -> "Future[Done]":
    if isinstance(executor, ProcessPoolExecutor):
        return executor.submit(_run_packed, _pack(piece, zlib.Z_NO_COMPRESSION))
    if not _is_dask(executor):
        return executor.submit(partial(run_piece, piece))
    import dask

    # Compression shrinks a grid of truths to a sixth. Dask's warning advises scattering large
    # arguments to the workers, but they would be lost with a worker, so the warning is turned off.
    packed = _pack(piece, zlib.Z_BEST_SPEED)
    with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 GB"}):
        return executor.submit(_run_packed, packed)


def why_lost(executor: Any, error: BaseException) -> str | None:
    """Return in a clause how the executor lost a piece, or None if the error is the piece's own."""
    if isinstance(error, BrokenExecutor):
        return "a worker ended early; memory may be short, so try fewer workers"
    if not _is_dask(executor):
        return "the executor cancelled its work" if isinstance(error, CancelledError) else None
    dask = sys.modules["distributed"]
    if isinstance(error, dask.KilledWorker):
        return "each Dask worker that took one piece died; memory may be short"
    closed = getattr(dask.client, "ClosedClientError", ()), dask.comm.CommClosedError
    if isinstance(error, (CancelledError, *closed)):
        return "the Dask scheduler was lost, or cancelled the work"
    return None
