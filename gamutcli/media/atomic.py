"""An output appears whole or not at all, and costs no original. Every file that a user asks for is written so."""

from __future__ import annotations

import filecmp
import itertools
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from gamutcli.errors import FileError, Notify, OneFileNotice
from gamutcli.media.authorship import is_ours, mark_as_ours
from gamutcli.media.formats import PIPE, STILL_FORMATS, extension
from gamutcli.media.temporaries import claim, remove, temporary_stem

__all__ = ["Backups", "InputPlaces", "refuse_unwritable", "replacing", "temporary_stem"]

_LONGEST_NAME = 255  # bytes


class InputPlaces:
    """Where a run's inputs stand. Each is a file, a frame pattern or a folder."""

    def __init__(self, inputs: Iterable[str]) -> None:
        self._trees: set[Path] = set()
        self._beside: set[tuple[str, str]] = set()
        for input in inputs:
            if input != PIPE and os.path.isdir(input):
                self._trees.add(Path(os.path.realpath(input)))
            else:  # stdin may be redirected from a file
                self._beside |= _places("/dev/stdin" if input == PIPE else input)

    def surround(self, output: str) -> bool:
        """Whether it is beside an input and has its extension, or is inside an input folder."""
        places = _places(output)
        above = (each for folder, _ in places for each in (Path(folder), *Path(folder).parents))
        return not (self._beside.isdisjoint(places) and self._trees.isdisjoint(above))


def _places(path: str) -> set[tuple[str, str]]:
    """The folder and the format. A link stands both where it is and where it leads."""
    paths = (path, os.path.realpath(path)) if os.path.islink(path) else (path,)
    return {
        (os.path.realpath(os.path.dirname(each)), STILL_FORMATS.get(extension(each), extension(each))) for each in paths
    }


@dataclass(frozen=True)
class Backups:
    """Asks that an output which may be one of the user's originals is kept."""

    input: str
    notify: Notify
    among_inputs: bool = False  # it is known to stand among the run's other inputs

    def cover(self, path: str) -> bool:
        if not os.path.isfile(path) or not os.path.getsize(path):
            return False
        return (self.among_inputs or InputPlaces([self.input]).surround(path)) and not is_ours(path)


def refuse_unwritable(path: str) -> None:
    """Raise FileError where `cp` would refuse, although a rename would get round it."""
    if not os.path.exists(path):
        return
    if not os.path.isfile(path):
        raise FileError(path, "is not a regular file; give the output another name")
    if not os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids):
        raise FileError(path, "is write-protected; give the output another name, or make it writable")


@contextmanager
def replacing(path: str, backups: Backups | None = None) -> Iterator[str]:
    """Gives an empty file beside `path`, with its extension, and renames it to `path` when the block succeeds.

    As with `cp`, a link is written through, and an existing output keeps its permissions.
    """
    final = os.path.realpath(path)
    refuse_unwritable(path)
    try:
        with claim(final) as name:
            temporary = name + os.path.splitext(path)[1]
            try:
                os.close(os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666))
                yield temporary
                _finish(temporary, final)
                # It is judged only now, since a clip takes long enough for a user to put something there.
                if backups and backups.cover(path) and not _same_bytes(temporary, final):
                    backups.notify(_kept(path, _replace_and_keep(temporary, final)))
                else:
                    os.replace(temporary, final)
            finally:
                remove(temporary)
    except FileNotFoundError:
        raise FileError(path, "cannot write: its folder does not exist; create it first") from None
    except OSError as error:
        raise FileError(path, f"cannot write: {error.strerror or error}") from None


def _finish(temporary: str, final: str) -> None:
    # A machine that dies must not leave a short file under the final name, which --skip-existing would keep.
    with open(temporary, "r+b") as written:
        os.fsync(written.fileno())
    mark_as_ours(temporary)
    if os.path.exists(final):
        os.chmod(temporary, stat.S_IMODE(os.stat(final).st_mode))


def _same_bytes(temporary: str, final: str) -> bool:
    return os.access(final, os.R_OK) and filecmp.cmp(temporary, final, shallow=False)


def _replace_and_keep(temporary: str, final: str) -> str:
    """Gives the backup's path. At each moment the original has one of the two names."""
    backup, linked = _new_backup(final)
    try:
        if not linked:
            os.replace(final, backup)
        os.replace(temporary, final)
    except BaseException:
        if not os.path.exists(final):
            os.rename(backup, final)
        elif os.path.samefile(backup, final) or not os.path.getsize(backup):
            os.unlink(backup)
        raise
    return backup


def _new_backup(final: str) -> tuple[str, bool]:
    """A name that no file had: now a second name of `final`, or else, where that cannot be, an empty file's."""
    folder, name = os.path.split(final)
    for number in itertools.count(1):
        suffix = ".bak" if number == 1 else f".{number}.bak"
        while len(os.fsencode(name + suffix)) > _LONGEST_NAME:
            name = name[:-1]
        backup = os.path.join(folder, name + suffix)
        try:
            try:
                os.link(final, backup)
            except OSError:  # FAT, or another user's file
                os.close(os.open(backup, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600))
                return backup, False
            return backup, True
        except FileExistsError:
            continue
    raise AssertionError


def _kept(path: str, backup: str) -> OneFileNotice:
    if not os.path.islink(path):
        backup = os.path.join(os.path.dirname(path), os.path.basename(backup))
    return OneFileNotice(f"the output {path} may have been an original, so it is kept as {backup} (see --overwrite)")


def make_folder(folder: str) -> None:
    try:
        os.makedirs(folder or os.curdir, exist_ok=True)
    except OSError as error:
        raise FileError(folder, f"cannot create this folder: {error.strerror}") from None
