"""Long array work in blocks, on a few threads: NumPy and SciPy release the interpreter's lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from ..support.progress import progress_bar
from .blas import one_blas_thread

Block = TypeVar("Block")
Result = TypeVar("Result")

# Beyond this the Python between array operations leaves further threads waiting.
_MOST_THREADS = 4


def _threads() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, min(_MOST_THREADS, cores or 1, int(asked) if asked.isdigit() else _MOST_THREADS))


def map_blocks(
    function: Callable[[Block], Result], blocks: Sequence[Block], threads: bool = True
) -> list[Result]:
    """Apply `function` to each block; the results do not depend on the number of threads."""
    if len(blocks) < 2:
        return [function(block) for block in blocks]
    results = []
    pool = ThreadPoolExecutor(_threads())
    try:
        with one_blas_thread(), progress_bar(len(blocks), "posteriors") as advance:
            for result in (pool.map if threads else map)(function, blocks):
                results.append(result)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return results


def slices(size: int, most: int) -> list[slice]:
    """Cut a range into equal blocks of at most `most`."""
    count = -(-size // most)
    return [slice(size * i // count, size * (i + 1) // count) for i in range(count)]
