"""The errors that users see. Each carries one sentence: the file, the cause and what to do."""

from __future__ import annotations

import errno
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

Notify = Callable[[str], None]  # takes a notice: a sentence for the user that is no error

# Names that are too many for one line.
_LISTED_BY = {"preset": "gamutmap presets", "algorithm": "gamutmap algos", "extension": "gamutmap map --help"}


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


class OutOfMemory(GamutmapError):
    """What a MemoryError becomes on its way to the user."""


class OneFileNotice(str):
    """A notice that names a file of its own, so a batch prints each and does not count it among others like it."""


def percent(value: float) -> str:
    """A share from 0 to 100. Never rounded to nothing or to the whole, and never with an exponent."""
    if value >= 100:
        return f"{value:.0f}%"
    if value >= 1:
        return f"{min(value, 99.9):.1f}%"
    return f"{float(f'{value:.2g}'):.12f}".rstrip("0").rstrip(".") + "%"


def unknown_name(kind: str, name: str, valid: Iterable[str], hint: str | None = None) -> UsageError:
    """The error for a mistyped name: `hint`, or the valid name that it is a slip for, then where to find them all."""
    names = list(valid)
    if hint is None and (meant := nearest(name, names)):
        hint = f"did you mean {meant!r}?"
    listed = f"see `{_LISTED_BY[kind]}`" if kind in _LISTED_BY else f"valid: {', '.join(names) or 'none'}"
    lead = f"{hint} " if hint and hint.endswith("?") else f"{hint}; " if hint else ""
    return UsageError(f"unknown {kind} {name[:80]!r}; {lead}{listed}")


def nearest(typed: str, names: Iterable[str]) -> str | None:
    """The name that `typed` is a slip of the fingers for, or the start of; None where that would be a guess."""
    word, found = typed[:80].lower().replace("_", "-"), []
    for name in names:
        plain = name.lower().replace("_", "-")
        slips, size = _slips(word, plain), min(len(word.strip(".-")), len(plain.strip(".-")))
        # Standards differ by their digits alone: rec601 is no slip for rec709, nor vp8 for vp9.
        other_digits = re.sub(r"\D", "", word) != re.sub(r"\D", "", plain)
        allowed = int(size > 4) if other_digits else 2 if size > 3 else int(size > 1)
        if slips <= allowed and (slips < 2 or word[0] == plain[0] or size > 5):
            found.append((slips, name))
        elif size > 2 and plain.startswith(word):
            found.append((3, name))
    fewest = [name for slips, name in found if slips == min(found)[0]]
    return fewest[0] if len(fewest) == 1 or (fewest and min(found)[0] < 2) else None


def _slips(a: str, b: str) -> int:
    """Letters left out, added, mistyped or swapped with the next (the optimal string alignment distance)."""
    rows = [list(range(len(b) + 1))]
    for i, letter in enumerate(a, 1):
        row = [i]
        for j, other in enumerate(b, 1):
            row.append(min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (a[i - 2], letter) == (other, b[j - 2]):
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]


def explained(error: Exception) -> GamutmapError:
    """Any error as a sentence for the user. With GAMUTMAP_TRACEBACK set, an unexpected one is raised instead."""
    if isinstance(error, GamutmapError):
        return error
    if _is_out_of_memory(error):
        return OutOfMemory("out of memory; it needs more than this process may use")
    if os.environ.get("GAMUTMAP_TRACEBACK"):
        raise error
    return GamutmapError(f"unexpected {type(error).__name__}: {error} (set GAMUTMAP_TRACEBACK=1 to see where)")


def _is_out_of_memory(error: Exception) -> bool:
    """Python, the system and OpenCV each have their own way to say it."""
    if isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno == errno.ENOMEM):
        return True
    return any(words in str(error) for words in ("Insufficient memory", "std::bad_alloc", "can't start new thread"))


def naming(path: str, error: GamutmapError) -> GamutmapError:
    """The error with the name of the file that it befell, unless it names one."""
    if isinstance(error, FileError) or (isinstance(error, UsageError) and path in str(error)):
        return error
    return UsageError(f"{path}: {error}") if isinstance(error, UsageError) else FileError(path, str(error))


@contextmanager
def working_on(path: str) -> Iterator[None]:
    """An error that is none of ours, such as a MemoryError, becomes this file's failure."""
    try:
        yield
    except GamutmapError:
        raise
    except Exception as error:
        raise FileError(path, str(explained(error))) from None
