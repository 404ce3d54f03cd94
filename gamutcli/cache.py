"""A bounded store on disk for what is slow to make: 3D LUTs and gamut boundaries.

Each entry is one file, renamed into place when whole and checked when read, so processes share the folder with no lock.
A folder that cannot be read or written only costs time.
"""

from __future__ import annotations

import hashlib
import io
import os
import re
import sys
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gamutcli import __version__

LIMIT_BYTES = 512 * 2**20
# Only files named like this are ever deleted, since GAMUTMAP_CACHE_DIR may name a folder that holds other things.
_OURS = re.compile(r"[0-9a-f]{40}\.gamutmap(?P<unfinished>-[0-9a-f]{16})?")
_ABANDONED_SECONDS = 3600
_LONGEST_HEADER = 1024  # of an array of plain numbers


def cache_folder() -> Path | None:
    """GAMUTMAP_CACHE_DIR, else the platform's place for the user's caches; None for a user with no home."""
    if given := os.environ.get("GAMUTMAP_CACHE_DIR"):
        return Path(given)
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    places = (os.environ.get(variable, ""), os.path.expanduser(usual))
    return next((Path(place, "gamutmap") for place in places if os.path.isabs(place)), None)


def load(key: object) -> memoryview | None:
    """What was saved under `key`, whose `repr` must say all that it depends on. None if that is missing or damaged."""
    path = _path(key)
    if path is None:
        return None
    try:
        with path.open("rb") as file:
            check, data = file.read(4), np.fromfile(file, np.uint8).data  # NumPy asks for huge pages
    except OSError:
        return None
    if check != _checksum(path, data):
        return None
    with suppress(OSError):
        os.utime(path)  # the entries that were used longest ago go first
    return data


def save(key: object, data: bytes) -> None:
    path = _path(key)
    if path is None or len(data) > LIMIT_BYTES:
        return
    unfinished = path.with_name(f"{path.name}-{os.urandom(8).hex()}")
    try:
        with suppress(OSError):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with unfinished.open("xb") as file:
                file.writelines((_checksum(path, data), data))
            os.replace(unfinished, path)
            _trim(path.parent)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def cached_array(key: object, build: Callable[[], NDArray[Any]]) -> NDArray[Any]:
    """The array saved under `key`, or else what `build` gives, which is saved."""
    if (data := load(key)) is not None:
        header = io.BytesIO(data[:_LONGEST_HEADER])  # np.load would copy a LUT's megabytes twice more
        np.lib.format.read_magic(header)
        shape, is_fortran, dtype = np.lib.format.read_array_header_1_0(header)
        return np.frombuffer(data, dtype, offset=header.tell()).reshape(shape, order="F" if is_fortran else "C")
    array, buffer = build(), io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    save(key, buffer.getvalue())
    return array


@cache
def code_stamp(*modules: str) -> str:
    """A digest of the files in the folders of these imported modules, for keys that must change when the code does."""
    digest = hashlib.sha256()
    for name in modules:
        module = sys.modules.get(name)
        if file := getattr(module, "__file__", None):
            with suppress(OSError):
                # A lone module may lie anywhere, such as among all of site-packages.
                paths = sorted(Path(file).parent.iterdir()) if getattr(module, "__package__", "") else [Path(file)]
                for path in paths:
                    if path.suffix in (".py", ".txt") and not path.name.startswith("."):
                        digest.update(path.read_bytes())
    return digest.hexdigest()


def _path(key: object) -> Path | None:
    folder = cache_folder()
    digest = hashlib.sha256(repr((__version__, key)).encode(errors="backslashreplace")).hexdigest()
    return folder and folder / f"{digest[:40]}.gamutmap"


def _checksum(path: Path, data: bytes | memoryview) -> bytes:
    return zlib.crc32(data, zlib.crc32(path.name.encode())).to_bytes(4)


def _trim(folder: Path) -> None:
    """Delete the oldest entries beyond the limit, and what killed processes left unfinished."""
    entries = []
    for entry in os.scandir(folder):
        with suppress(OSError):  # another process may be trimming too
            if match := _OURS.fullmatch(entry.name):
                status = entry.stat()
                if not match["unfinished"]:
                    entries.append((status.st_mtime, status.st_size, entry.path))
                elif time.time() - status.st_mtime > _ABANDONED_SECONDS:
                    os.unlink(entry.path)
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        total += size
        if total > LIMIT_BYTES:
            with suppress(OSError):
                os.unlink(path)
