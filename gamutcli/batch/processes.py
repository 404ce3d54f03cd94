"""Workers on this machine. They are processes, so a decoder that crashes on one file stops no other."""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from types import FrameType
from typing import Any

from gamutcli.batch.workers import Attempt, Call, Workers, attempt
from gamutcli.pipeline.job import Monitor

_GRACE_SECONDS = 3.0  # for a stopped worker to come out of a library call and remove its temporary file
_STOPPED = 143
_FROM_THE_TERMINAL = [getattr(signal, name) for name in ("SIGINT", "SIGHUP") if hasattr(signal, name)]


class Processes(Workers):
    def __init__(self, count: int) -> None:
        self._count, self.window, self.share_memory = count, 2 * count, count > 1
        self._frames = multiprocessing.RawArray(ctypes.c_int64, 2)  # done and total, of the clip in hand
        self._pool: ProcessPoolExecutor | None = None

    def submit(self, call: Call) -> Future[Attempt]:
        with _signals_held():  # submitting is what starts the processes
            if self._pool is not None:
                with suppress(BrokenExecutor):
                    return self._pool.submit(_work, call)
                self.close()
            # The workers stop when this pipe closes, which it also does if this process is killed outright.
            watched, self._lifeline = multiprocessing.Pipe(duplex=False)
            self._pool = ProcessPoolExecutor(self._count, _context(), _start, (watched, self._lifeline, self._frames))
            return self._pool.submit(_work, call)

    def frames(self) -> tuple[int, int | None] | None:
        return (self._frames[0], self._frames[1] or None) if self._frames[0] else None

    def close(self) -> None:
        if self._pool is not None:
            with _signals_held():  # a second Ctrl-C must not leave before the workers have
                self._lifeline.close()
                self._pool.shutdown()
                self._pool = None


def _context() -> Any:
    """Forking saves each worker its imports, but is safe only while this process has one thread."""
    with suppress(OSError):
        if len(os.listdir("/proc/self/task")) == 1:
            return multiprocessing.get_context("fork")
    if "forkserver" not in multiprocessing.get_all_start_methods():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["gamutcli.batch.run", "gamutcli.pipeline.still_sink", __name__])
    return context


def _mask(how: str) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(getattr(signal, how), {*_FROM_THE_TERMINAL, signal.SIGTERM})


@contextmanager
def _signals_held() -> Iterator[None]:
    """A new process inherits the mask, so no signal reaches it before its own handlers are in place."""
    _mask("SIG_BLOCK")
    try:
        yield
    finally:
        _mask("SIG_UNBLOCK")


class _Worker(Monitor):
    """The state of a worker process is on the class; each call gets an instance."""

    frames: Any = None
    busy = False

    def progress(self, done: int, total: int | None) -> None:
        self.frames[:] = done, total or 0


def _start(watched: Connection, lifeline: Connection, frames: Any) -> None:
    lifeline.close()
    _Worker.frames = frames
    for number in _FROM_THE_TERMINAL:  # the parent hears these too, and decides
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup, where an external ffmpeg must inherit it
            signal.signal(number, lambda *_: None)
    signal.signal(signal.SIGTERM, _stop)
    threading.Thread(target=_watch, args=(watched,), daemon=True).start()
    _mask("SIG_UNBLOCK")


def _watch(watched: Connection) -> None:
    with suppress(OSError):
        watched.poll(None)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(_STOPPED)


def _stop(number: int, frame: FrameType | None) -> None:
    if not _Worker.busy:
        os._exit(_STOPPED)
    signal.signal(signal.SIGTERM, lambda *_: None)  # a second one must not cut the cleaning short
    raise KeyboardInterrupt


def _work(call: Call) -> Attempt:
    try:
        try:
            _Worker.busy = True
            return attempt(call, _Worker())
        finally:
            _Worker.frames[0] = 0
            _Worker.busy = False
    except KeyboardInterrupt:  # the conversion has unwound and removed its temporary file
        os._exit(_STOPPED)
