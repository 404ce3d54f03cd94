"""Hidden files beside an output: claiming a name for them, and removing those of runs that died.

A run holds a lock on `NAME.lock` for as long as it uses `NAME.*`, and the system frees the lock however the run ends.
The lock has a file of its own because on SMB shares a locked file takes no writes through another descriptor.
"""

from __future__ import annotations

import hashlib
import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

if sys.platform != "win32":
    import fcntl

LOCK = ".lock"
_PREFIX = ".gamutmap-"
_ABANDONED_SECONDS = 24 * 3600  # the only sign of death on a file system without locks


def temporary_stem(path: str) -> str:
    """How the name of every temporary file for this output starts. It is hidden, so batches never read it."""
    return _PREFIX + hashlib.sha256(os.fsencode(os.path.basename(path))).hexdigest()[:16]


@contextmanager
def claim(output: str) -> Iterator[str]:
    """A new path beside `output`. Until the block ends, no `sweep` removes this path with any extension added."""
    final = _final(output)
    while True:
        name = os.path.join(os.path.dirname(final), f"{temporary_stem(final)}-{os.urandom(6).hex()}")
        with ExitStack() as stack:
            stack.callback(remove, name + LOCK)
            lock = stack.enter_context(open(name + LOCK, "xb", buffering=0))
            # Another run's sweep may have come between making the file and locking it.
            if _take(lock.fileno(), exclusive=True) is not False and os.path.exists(name + LOCK):
                yield name
                return


def sweep(outputs: Iterable[str]) -> None:
    """Remove what dead runs left beside these outputs."""
    folders: dict[str, dict[str, dict[str, list[str]]]] = {}
    for output in outputs:
        final = _final(output)
        folder = os.path.dirname(final) or os.curdir
        if folder not in folders:
            folders[folder] = _claims_by_stem(folder)
        if folders[folder]:
            for name, paths in folders[folder].pop(temporary_stem(final), {}).items():
                with suppress(OSError):
                    _remove_if_dead(name + LOCK, paths)


def remove(path: str) -> None:
    """A file or a folder, if it is there."""
    try:
        os.unlink(path)
    except FileNotFoundError:
        pass
    except OSError:
        shutil.rmtree(path, ignore_errors=True)


def _final(output: str) -> str:
    return os.path.realpath(output) if os.path.islink(output) else output


def _claims_by_stem(folder: str) -> dict[str, dict[str, list[str]]]:
    found: dict[str, dict[str, list[str]]] = {}
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(_PREFIX):
                name = "." + entry.name.split(".")[1]
                stem = name.rpartition("-")[0]
                found.setdefault(stem, {}).setdefault(os.path.join(folder, name), []).append(entry.path)
    return found


def _remove_if_dead(lock: str, paths: list[str]) -> None:
    with ExitStack() as stack:
        try:
            if sys.platform == "win32":  # where a file that is open cannot be removed
                os.unlink(lock)
            dead = _take(stack.enter_context(open(lock, "rb", buffering=0)).fileno(), exclusive=False)
        except FileNotFoundError:
            dead = True
        if dead is None:
            dead = time.time() - max(os.lstat(path).st_mtime for path in paths) > _ABANDONED_SECONDS
        for path in paths if dead else ():
            remove(path)


def _take(descriptor: int, exclusive: bool) -> bool | None:
    """Whether the lock was free and is now held; None where the file system has no locks."""
    if sys.platform == "win32":
        return None
    try:
        fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        return None
    return True
