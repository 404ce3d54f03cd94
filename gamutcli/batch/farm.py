"""Workers on a Dask cluster that is already running. They get options and paths, never pixels."""

from __future__ import annotations

import itertools
import json
import logging
import os
import socket
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any

import gamutcli
from gamutcli.batch.workers import Attempt, Call, Workers, attempt
from gamutcli.colorimetry.ocio_config import users_config
from gamutcli.colorimetry.presets import shipped_name
from gamutcli.errors import FileError, GamutmapError, Notify, UsageError
from gamutcli.media.temporaries import LOCK, claim, remove
from gamutcli.pipeline.job import Job, Monitor
from gamutcli.pipeline.options import Options

_CONNECT_TIMEOUT = "10s"  # unless Dask's own configuration gives one
_LEAST_WINDOW = 1024  # a backlog is what makes an adaptive cluster grow


class Farm(Workers):
    def __init__(self, scheduler: str, notify: Notify) -> None:
        self._scheduler, self._notify = scheduler, notify
        self._claim, self._folders = "", itertools.count()
        self.progress: tuple[int, int | None] | None = None  # of the clip that last finished a chunk
        with ExitStack() as stack:
            # Dask logs and warns from threads of its own; each fault that matters reaches us as an exception too.
            stack.callback(logging.disable, logging.root.manager.disable)
            logging.disable(logging.CRITICAL)
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            self._client = _connect(scheduler)
            stack.callback(self._disconnect)
            self._executor = self._client.get_executor(pure=False)
            self._cleanup = stack.pop_all()

    def check_workers(self, inputs: Sequence[str], output: str, options: Options) -> None:
        """Refuse a cluster on which a worker has another version or lacks a path. It must precede `submit`.

        The run's lock beside `output` shows that the workers' folder is ours, and not one of the same name on their own
        disks. It stands for as long as the run does, so its going also tells them to stop.
        """
        try:
            self._claim = self._cleanup.enter_context(claim(_absolute(output)))
        except OSError as error:
            raise FileError(output, f"cannot write in its folder: {error.strerror}") from None
        options = _portable_options(options)
        files = (options.source, options.target, options.content, options.ffmpeg, options.ocio)
        paths = [*map(_absolute, inputs), *(path for path in files if path and os.path.isabs(path))]
        paths = [path if os.path.exists(path) else os.path.dirname(path) for path in paths]  # a pattern's folder
        paths = [path for path in paths if os.path.exists(path)]

        # A local function travels by value, so a worker can run it whichever version it has, or none.
        def version() -> str | None:
            try:
                return __import__("gamutcli").__version__
            except ImportError:
                return None

        for worker, theirs in (versions := self._ask_workers(version)).items():
            if theirs != gamutcli.__version__:
                raise GamutmapError(f"the worker {worker} {_other_version(theirs, gamutcli.__version__)}")
        for worker, fault in self._ask_workers(partial(_unshared, self._token, paths)).items():
            if fault:
                raise GamutmapError(f"the worker {worker} {os.fsdecode(fault)}")
        if not versions:
            self._notify("it has no workers yet; waiting for one")

    @property
    def _token(self) -> str:
        return self._claim + LOCK

    def new_folder(self) -> str:
        """A name for a hidden folder that every worker sees. It is removed when the run ends, if not before."""
        folder = f"{self._claim}.{next(self._folders)}"
        self._cleanup.callback(remove, folder)
        return folder

    def _ask_workers(self, question: Callable[[], Any]) -> dict[str, Any]:
        """A worker that cannot be reached has died, and the scheduler is about to notice."""
        try:
            answers = self._client.run(question, on_error="return")
            self.window = max(_LEAST_WINDOW, 2 * sum(self._client.nthreads().values()))
        except Exception as error:
            raise self._lost(error) from None
        for worker, answer in answers.items():
            if isinstance(answer, Exception) and not isinstance(answer, OSError):
                advice = "install one version of Python, Dask and gamutmap on every machine"
                raise GamutmapError(f"the worker {worker} cannot run jobs ({_cause(answer)}); {advice}")
        return {worker: answer for worker, answer in sorted(answers.items()) if not isinstance(answer, OSError)}

    def submit(self, call: Call) -> Future[Attempt]:
        try:
            return self._executor.submit(convert_on_worker, partial(_work, gamutcli.__version__, self._token, call))
        except Exception as error:
            raise self._lost(error) from None

    def outcome(self, future: Future[Attempt]) -> Attempt:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:  # Dask gives up on a task after several workers have died with it
            return Attempt(error=GamutmapError("each worker that took it died; it may be corrupt, or too large"))
        except GamutmapError:
            raise
        except (CancelledError, OSError) as error:
            raise self._lost(error) from None
        except Exception as error:
            advice = f"install gamutmap {gamutcli.__version__} and one version of Dask on the scheduler and each worker"
            raise GamutmapError(f"{self._scheduler}: the cluster cannot run jobs ({_cause(error)}); {advice}") from None

    def frames(self) -> tuple[int, int | None] | None:
        return self.progress

    def close(self) -> None:
        self._cleanup.close()

    def _disconnect(self) -> None:
        """The scheduler then drops whatever this client had waiting."""
        with suppress(Exception):
            self._client.close(timeout=5)

    def _lost(self, error: BaseException) -> GamutmapError:
        return GamutmapError(f"{self._scheduler}: lost the scheduler ({_cause(error)}); resume with --skip-existing")


def _connect(scheduler: str) -> Any:
    try:
        import dask.config
        from dask.utils import parse_timedelta
        from distributed import Client
    except ImportError:
        raise UsageError(
            "--scheduler needs gamutmap[farm]; in gamutmap's checkout, run: pip install '.[farm]'"
        ) from None
    dask.config.update_defaults({"distributed": {"comm": {"timeouts": {"connect": _CONNECT_TIMEOUT}}}})
    address = _address(scheduler)
    connected = Future[Any]()

    class ClosedByUs(Client):
        def __del__(self) -> None:
            """Dask's own would hold up the exit of a client that failed to connect, and then print a traceback."""

    def connect() -> None:
        try:
            connected.set_result(ClosedByUs(address, set_as_default=False, name="gamutmap"))
        except Exception as error:
            connected.set_exception(error)

    # Dask's timeout does not cover its handshake, so it would wait for ever at a port that accepts and stays silent.
    threading.Thread(target=connect, daemon=True).start()
    try:
        return connected.result(2 * parse_timedelta(dask.config.get("distributed.comm.timeouts.connect")))
    except Exception as error:
        cause = _cause(error) if connected.done() else "it does not answer"
        advice = "check the address, and that `dask scheduler` runs there"
        raise GamutmapError(f"{scheduler}: cannot reach this Dask scheduler ({cause}); {advice}") from None


def _address(scheduler: str) -> str:
    """Dask itself would wait for ever for a scheduler file, and would start a cluster if given no address."""
    if not os.path.isfile(scheduler):
        if ":" not in scheduler:
            raise UsageError(f"--scheduler {scheduler}: this is neither an address (tcp://host:8786) nor a file")
        return scheduler
    with suppress(OSError, ValueError, TypeError, KeyError), open(scheduler, "rb") as file:
        address = json.load(file)["address"]
        if isinstance(address, str) and ":" in address:
            return address
    raise UsageError(f"--scheduler {scheduler}: no address in it; `dask scheduler --scheduler-file` writes such a file")


def _cause(error: BaseException) -> str:
    return (str(error).strip().partition("\n")[0].partition(". ")[0] or type(error).__name__)[:160]


def portable(job: Job) -> Job:
    """The job for a process with another working folder. A worker's thread is one core, unless --jobs says more."""
    options = replace(_portable_options(job.options), jobs=job.options.jobs or 1)
    return replace(job, input=_absolute(job.input), output=_absolute(job.output), options=options)


def _absolute(path: str) -> str:
    return os.path.join(os.getcwd(), path)  # abspath would drop a ".." that follows a link


def _portable_options(options: Options) -> Options:
    presets: dict[str, Any] = {}
    for field in ("source", "target", "content"):
        if (name := getattr(options, field)) and os.path.isfile(name) and not shipped_name(name):
            presets[field] = _absolute(name)
    ffmpeg = _absolute(options.ffmpeg) if options.ffmpeg and os.sep in options.ffmpeg else options.ffmpeg
    return replace(options, ffmpeg=ffmpeg, ocio=users_config(options.ocio), **presets)


def _other_version(theirs: str | None, ours: str) -> str:
    has = f"has gamutmap {theirs}" if theirs else "has no gamutmap"
    return f"{has}, and this is {ours}; install one version on every machine"


# What follows runs on the workers.


def _unshared(token: str, paths: Sequence[str] = ()) -> bytes:
    """What this machine lacks, if anything. Dask's messages cannot hold text with a name that is not UTF-8."""
    for path in (*paths, token):
        if not os.path.exists(path):
            lacking = os.path.dirname(token) if path == token else path
            return os.fsencode(f"does not share {lacking}; mount the storage at the same path on every machine")
    return b""


class _Watchful(Monitor):
    def __init__(self, token: str) -> None:
        super().__init__()
        self._token = token

    def progress(self, done: int, total: int | None) -> None:
        if not os.path.exists(self._token):
            raise GamutmapError("the run was stopped")


def convert_on_worker(work: Callable[[], Attempt]) -> Attempt:
    """Names the tasks on Dask's dashboard."""
    return work()


def _work(version: str, token: str, call: Call) -> Attempt:
    """Checks the worker again, which may have joined after the run began."""
    if gamutcli.__version__ != version:
        raise GamutmapError(f"a worker on {socket.gethostname()} {_other_version(gamutcli.__version__, version)}")
    if fault := _unshared(token):
        raise GamutmapError(f"a worker on {socket.gethostname()} {fault.decode(errors='replace')}")
    return attempt(call, _Watchful(token))
