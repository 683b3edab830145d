"""Matrix products on one thread, because their last bits depend on the number of threads.

A Dask worker has one and a serial run has many, yet they should give identical results.

Some libraries have a limit for each thread, so every thread sets its own. Others, such as the
OpenBLAS in NumPy's wheels, have one for the process, and threadpoolctl lets only the thread that
set it lift it. That thread may finish first, so a helper thread that outlasts the rest sets it.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_lock, _keeping, _users = threading.Lock(), ExitStack(), 0


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


@contextmanager
def _keeper() -> Iterator[None]:
    blas, started, done = _blas(), threading.Event(), threading.Event()

    def keep() -> None:
        try:
            with blas.limit(limits=1):
                started.set()
                done.wait()
        finally:
            started.set()

    thread = threading.Thread(target=keep, name="bayesdiff-blas", daemon=True)
    thread.start()
    try:
        started.wait()
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    global _users
    with _lock:
        if not _users:
            _keeping.enter_context(_keeper())
        _users += 1
    try:
        with _blas().limit(limits=1):
            yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _keeping.close()
