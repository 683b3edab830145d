"""Where ``bayesdiff evaluate`` does its work: here, in several processes, or on a Dask cluster."""

import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...support.validation import check_count
from ..options import refuse_unused

_CONNECT_SECONDS = 10
_MOST_JOBS_ON_WINDOWS = 61


@contextmanager
def executor_for(jobs: int | None, scheduler: str | None) -> Iterator[Any]:
    """Yield an executor, or None for work in this process."""
    if scheduler is not None:
        refuse_unused("and --scheduler cannot both be given", jobs=jobs)
        with _without_dask_logs(), _connect(scheduler) as client:
            yield client
    elif jobs is None or check_count("--jobs", jobs, minimum=1) == 1:
        yield None
    else:
        with _processes(usable_jobs(jobs)) as pool:
            yield pool


def usable_jobs(jobs: int) -> int:
    """Return how many of the processes asked for this machine can use."""
    jobs = min(jobs, max(2, os.cpu_count() or 1))
    return min(jobs, _MOST_JOBS_ON_WINDOWS) if sys.platform == "win32" else jobs


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask logs a traceback for each attempt to reach a lost scheduler; the study says it once."""
    disabled = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(disabled)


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


def _end_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A command that is killed cannot stop its workers, which would hold its output open for ever.
    threading.Thread(target=_end_with_parent, daemon=True).start()


@contextmanager
def _handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    usual = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual)


@contextmanager
def _processes(count: int) -> Iterator[Any]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    others = set(multiprocessing.active_children())
    with (
        _handling(signal.SIGTERM, lambda number, _: sys.exit(128 + number)),
        ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker) as pool,
    ):
        try:
            # A terminal sends Ctrl-C to the workers too. Started while it is ignored, they
            # inherit that, and print no traceback even if it comes as they load.
            with _handling(signal.SIGINT, signal.SIG_IGN):
                for _ in range(count):
                    pool.submit(int)
            yield pool
        except BaseException:
            # Leaving the pool would otherwise wait for the pieces under way.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise
