"""Where ``bayesdiff evaluate`` does its work: here, in several processes, or on a Dask cluster."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..support.validation import check_count
from .options import refuse_unused

_CONNECT_SECONDS = 10


@contextmanager
def executor_for(jobs: int | None, scheduler: str | None) -> Iterator[Any]:
    """Yield an executor, or None for work in this process."""
    if scheduler is not None:
        refuse_unused("and --scheduler cannot both be given", jobs=jobs)
        with _connect(scheduler) as client:
            yield client
    elif jobs is None or check_count("--jobs", jobs, minimum=1) == 1:
        yield None
    else:
        with _processes(min(jobs, max(2, os.cpu_count() or 1))) as pool:
            yield pool


def _connect(address: str) -> Any:
    if not address.strip():
        raise ValueError("--scheduler must be an address such as tcp://HOST:8786; got ''")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask: pip install 'bayesdiff[dask]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address!r}: {error}") from None


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn")) as pool:
        try:
            # A terminal sends Ctrl-C to the workers too. Started while it is ignored, they
            # inherit that, and print no traceback even if it comes as they load.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                for _ in range(count):
                    pool.submit(_ignore_interrupts)
            finally:
                signal.signal(signal.SIGINT, handler)
            yield pool
        except BaseException as error:
            # Leaving the pool would otherwise wait for the pieces under way.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            if isinstance(error, BrokenExecutor):
                raise OSError("a worker ended early; memory may be short. Lower --jobs") from None
            raise
