"""The errors that users see. Each carries one sentence: the file, the cause and what to do."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable


class GamutmapError(Exception):
    """Anything that gamutmap refuses or fails to do."""


class UsageError(GamutmapError):
    """The request itself is wrong: an option, a name or a preset. The command exits with status 2."""


class FileError(GamutmapError):
    """One file could not be read, mapped or written. The command exits with status 1."""

    def __init__(self, path: str, reason: str) -> None:
        super().__init__(path, reason)
        self.path, self.reason = path, reason

    def __str__(self) -> str:
        return f"{self.path}: {self.reason}"


class OneFileNotice(str):
    """A notice that names a file of its own, so a batch prints each and does not count it among others like it."""


def percent(value: float) -> str:
    """A share from 0 to 100. Never rounded to nothing or to the whole, and never with an exponent."""
    if value >= 100:
        return f"{value:.0f}%"
    if value >= 1:
        return f"{min(value, 99.9):.1f}%"
    return f"{float(f'{value:.2g}'):.12f}".rstrip("0").rstrip(".") + "%"


def unknown_name(kind: str, name: str, valid: Iterable[str]) -> UsageError:
    """The error for a mistyped name: the nearest valid one, then all of them."""
    names = list(valid)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? " if nearest else ""
    return UsageError(f"unknown {kind} {name[:80]!r}; {hint}valid: {', '.join(names) or 'none'}")


def explained(error: Exception) -> GamutmapError:
    """Any error as a sentence for the user. With GAMUTMAP_TRACEBACK set, an unexpected one is raised instead."""
    if isinstance(error, GamutmapError):
        return error
    if isinstance(error, MemoryError):
        return GamutmapError("out of memory; try fewer --jobs")
    if os.environ.get("GAMUTMAP_TRACEBACK"):
        raise error
    return GamutmapError(f"unexpected {type(error).__name__}: {error} (set GAMUTMAP_TRACEBACK=1 to see where)")
