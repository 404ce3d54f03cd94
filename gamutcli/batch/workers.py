"""The one interface to whatever runs a batch's work: threads, local processes or a Dask cluster."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, Self

from gamutcli.errors import GamutmapError, OutOfMemory, explained
from gamutcli.pipeline.job import Monitor

Call = Callable[[Monitor], Any]
_TICK_SECONDS = 0.25


@dataclass(frozen=True)
class Attempt:
    """How a call went. It pickles whatever the call raised."""

    value: Any = None
    error: GamutmapError | None = None
    seconds: float = 0.0
    notices: tuple[str, ...] = ()


Finish = Callable[[Attempt], None]


def attempt(call: Call, monitor: Monitor) -> Attempt:
    start, value, failure = time.perf_counter(), None, None
    try:
        value = call(monitor)
    except Exception as error:
        failure = explained(error)
    return Attempt(value, failure, time.perf_counter() - start, tuple(monitor.notices))


@dataclass(frozen=True)
class Step:
    call: Call  # runs on a worker
    then: Callable[[Attempt], Iterable[Step] | None]  # runs here, and may give the steps that follow from it
    alone: bool = False  # nothing else runs beside it


class Workers(ABC):
    """A `concurrent.futures` executor, with what differs between executors."""

    window: int  # how many calls are handed over at a time, which bounds memory however long the batch is
    share_memory = False  # whether calls run side by side on one machine

    @abstractmethod
    def submit(self, call: Call) -> Future[Attempt]: ...

    @abstractmethod
    def close(self) -> None:
        """Stop whatever still runs."""

    def outcome(self, future: Future[Attempt]) -> Attempt:
        """Raises where the whole run cannot go on."""
        return future.result()

    def frames(self) -> tuple[int, int | None] | None:
        """The progress of the clip in hand, if it is known."""
        return None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def run(self, steps: Iterable[Step], tick: Callable[[], None] = lambda: None) -> None:
        """Hand the steps over as there is room, and call each one's `then`. `tick` is called a few times a second."""
        fresh, ready = iter(steps), deque[Step]()
        running: dict[Future[Attempt], Step] = {}
        while True:
            while len(running) < self.window and (step := ready.popleft() if ready else next(fresh, None)):
                if running and (step.alone or next(iter(running.values())).alone):
                    ready.appendleft(step)
                    break
                running[self.submit(step.call)] = step
            if not running:
                return
            done = wait(running, _TICK_SECONDS, FIRST_COMPLETED).done
            for future in [future for future in running if future in done]:
                step = running.pop(future)
                try:
                    result = self.outcome(future)
                except BrokenExecutor:
                    # A process that dies takes the whole pool with it; alone, a call shows whether it was the cause.
                    if not step.alone:
                        ready.append(replace(step, alone=True))
                        continue
                    error = GamutmapError("the process that converted it died; it may be corrupt, or memory ran out")
                    result = Attempt(error=error)
                if isinstance(result.error, OutOfMemory) and self.share_memory and not step.alone:
                    ready.append(replace(step, alone=True))
                    continue
                ready.extend(step.then(result) or ())
            tick()


class Threads(Workers):
    """For frames that are in this process's memory, and for library calls, which must not start processes."""

    def __init__(self, count: int) -> None:
        self._pool, self.window = ThreadPoolExecutor(count), count + 1

    def submit(self, call: Call) -> Future[Attempt]:
        return self._pool.submit(attempt, call, Monitor())

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class Inline(Workers):
    """For a lone conversion, which gets this thread and shows its notices and progress as they come."""

    window = 1

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    def submit(self, call: Call) -> Future[Attempt]:
        future = Future[Attempt]()
        future.set_result(replace(attempt(call, self._monitor), notices=()))
        return future

    def close(self) -> None:
        """Nothing outlives `submit`."""
