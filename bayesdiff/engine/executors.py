"""Handing a piece to threads, processes or Dask, and saying what happened if it is lost there."""

import pickle
import sys
import zlib
from concurrent.futures import BrokenExecutor, CancelledError, Future, ProcessPoolExecutor
from functools import partial
from typing import Any

from ..numerics.blas import one_blas_thread
from ..support.progress import progress_bar
from ..support.validation import show
from .pieces import Done, Piece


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

    # A grid of truths shrinks to a sixth. Dask would have what is still large scattered to the
    # workers, but there it would die with them; and the pieces under way are bounded anyway.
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
