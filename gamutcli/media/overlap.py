"""Decoding ahead of the mapping and writing behind it, each on a thread with a bounded queue."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, Generic, TypeVar

T = TypeVar("T")

DEPTH = 1  # frames in each queue
_END: Any = object()
_PATIENCE = 1.0  # seconds that a stopped run waits for a thread that a pipe may hold for ever


class _Queued:
    def __init__(self, work: Callable[[], None], depth: int = DEPTH) -> None:
        self._queue: queue.Queue = queue.Queue(depth)
        self._stopped = False
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=work, name="gamutmap-video", daemon=True)
        self._thread.start()

    def _empty_queue(self) -> None:
        with suppress(queue.Empty):
            while True:
                self._queue.get_nowait()


class Ahead(_Queued, Generic[T]):
    """Iterates as `items` does, errors included."""

    def __init__(self, items: Iterable[T], depth: int = DEPTH) -> None:
        self._items = items
        super().__init__(self._work, depth)

    def _work(self) -> None:
        try:
            for item in self._items:
                self._queue.put(item)
                if self._stopped:
                    break
        except BaseException as error:
            self._error = error
        finally:
            del self._items  # a generator's files close here, on the thread that used them
            self._queue.put(_END)

    def __iter__(self) -> Iterator[T]:
        while (item := self._queue.get()) is not _END:
            yield item
        if self._error:
            raise self._error

    def close(self) -> None:
        self._stopped = True
        self._empty_queue()
        self._thread.join(_PATIENCE)


class Behind(_Queued, Generic[T]):
    """Calls `write` with each item, and at the end runs through `finish`. Their errors come from `put` or `wait`."""

    def __init__(self, write: Callable[[T], None], finish: Callable[[], Iterator[None]], *, on_pipe: bool) -> None:
        self._write, self._finish, self._on_pipe = write, finish, on_pipe
        self.done = 0
        super().__init__(self._work)

    def _work(self) -> None:
        try:
            while (item := self._queue.get()) is not _END:
                self._write(item)
                self.done += 1
            for _ in () if self._stopped else self._finish():
                if self._stopped:
                    break
        except BaseException as error:
            self._error = error
            self._empty_queue()

    def put(self, item: T) -> None:
        if not self._error:
            self._queue.put(item)
        if self._error:
            raise self._error

    def wait(self) -> None:
        self.put(_END)
        self._thread.join()
        if self._error:
            raise self._error

    def close(self) -> None:
        self._stopped = True
        self._empty_queue()
        self._queue.put(_END)
        self._thread.join(_PATIENCE if self._on_pipe else None)
