"""Work on threads, with the results in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

# The strips depend on the picture alone, never on the number of threads, so every run gives the same bits.
STRIP_PIXELS = 65_536
T = TypeVar("T")
R = TypeVar("R")


def over_strips(work: Callable[[slice], T], height: int, width: int, threads: int, rows: int = 0) -> list[T]:
    """Call `work` with each strip's rows: so many, or else as many as fit the cache."""
    # Freeing one large block raises glibc's thresholds. Below them, each strip's temporaries go back to the system and
    # are faulted in again, which can cost as much as the mapping.
    np.empty(16 << 20, np.uint8)
    rows = rows or max(1, STRIP_PIXELS // max(width, 1))
    strips = [slice(top, min(top + rows, height)) for top in range(0, height, rows)]
    if threads == 1 or len(strips) <= 1:
        return [work(strip) for strip in strips]
    return list(on_threads(work, strips, threads, ahead=len(strips)))


def in_order(work: Callable[[T], R], items: Sequence[T], threads: int) -> Iterator[R]:
    """Like `map`. Only a few results wait at a time, so memory does not grow with the file."""
    if threads <= 1 or len(items) <= 1:
        return map(work, items)
    return on_threads(work, items, threads, ahead=2 * threads)


def on_threads(work: Callable[[T], R], items: Iterable[T], threads: int, ahead: int) -> Generator[R]:
    """Each result in turn, with at most `ahead` later items in hand."""
    pool, waiting = ThreadPoolExecutor(threads), deque[Future[R]]()
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
