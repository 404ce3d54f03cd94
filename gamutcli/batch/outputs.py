"""A batch's outputs: refusing those that would destroy something, their folders, and what killed runs left."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from gamutcli.batch.listing import Listing
from gamutcli.errors import FileError, UsageError
from gamutcli.media.atomic import TEMPORARY_PREFIX, temporary_stem
from gamutcli.pipeline.routes import identity_of

_IGNORES_CASE = sys.platform in ("darwin", "win32")  # as their file systems do by default


def refuse_clashes(listing: Listing) -> None:
    """Raise UsageError if an output is an input, by any path or link, or if two inputs share an output.

    It looks at the whole listing, so that every shard refuses alike. It keeps numbers, not paths, and goes back for
    the names only where two numbers meet.
    """
    inputs = {identity_of(path) for group in listing.groups for path in group.inputs()} - {None}
    real_folder = lru_cache(maxsize=16)(os.path.realpath)

    def place(output: str) -> str:
        folder, name = os.path.split(output)
        real = os.path.realpath(output) if os.path.islink(output) else os.path.join(real_folder(folder), name)
        return real.casefold() if _IGNORES_CASE else real

    taken: set[int] = set()
    for _, input, output in listing.pairs():
        if (identity := identity_of(output)) in inputs:
            lost = next(path for group in listing.groups for path in group.inputs() if identity_of(path) == identity)
            raise UsageError(f"{output}: writing it would replace the input {lost}; choose another output")
        if hash(real := place(output)) in taken:
            sharing = [other for _, other, theirs in listing.pairs() if place(theirs) == real]
            if len(sharing) > 1:
                raise UsageError(f"{output}: both {sharing[0]} and {input} would be written here; convert them apart")
        taken.add(hash(real))


def make_folder(folder: str) -> None:
    try:
        os.makedirs(folder or os.curdir, exist_ok=True)
    except OSError as error:
        raise FileError(folder, f"cannot create this folder: {error.strerror}") from None


def is_written(output: str) -> bool:
    """Outputs appear whole or not at all. An empty file is a placeholder, such as render managers leave."""
    return os.path.isfile(output) and os.path.getsize(output) > 0


def sweep(outputs: Iterable[str], before: float = float("inf")) -> None:
    """Remove these outputs' temporary files, unless they changed since the time `before`, as a live run's do."""
    temporaries: dict[str, dict[str, list[str]]] = {}
    for output in outputs:
        final = os.path.realpath(output) if os.path.islink(output) else output
        folder = os.path.dirname(final) or os.curdir
        if folder not in temporaries:
            temporaries[folder] = _temporaries_by_stem(folder)
        for path in temporaries[folder].pop(temporary_stem(final), ()) if temporaries[folder] else ():
            with suppress(OSError):
                if os.lstat(path).st_mtime < before:
                    shutil.rmtree(path) if os.path.isdir(path) else os.unlink(path)


def _temporaries_by_stem(folder: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    length = len(temporary_stem(""))
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            if entry.name.startswith(TEMPORARY_PREFIX):
                found.setdefault(entry.name[:length], []).append(entry.path)
    return found
