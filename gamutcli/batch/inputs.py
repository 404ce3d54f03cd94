"""Finding the stills and clips that a command's arguments name."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field

from gamutcli.errors import FileError
from gamutcli.media.formats import extension, kind_of


@dataclass
class Tree:
    """What a folder holds."""

    names: list[str] = field(default_factory=list)  # of stills and clips, relative to the folder, sorted
    passed_over: int = 0  # other files, hidden files and folders, and link loops
    unreadable: list[FileError] = field(default_factory=list)  # folders


def expand_inputs(paths: Iterable[str]) -> list[str]:
    """The arguments, with each folder replaced by the stills and clips below it; `open_reader` takes each.

    Anything else stays as given, a missing file too, so that it fails by itself when it is opened. Raises FileError
    for a folder that holds no still or clip, or that cannot be read to the end.
    """
    expanded = []
    for path in paths:
        if not os.path.isdir(path):
            expanded.append(path)
            continue
        tree = read_tree(path)
        if tree.unreadable or not tree.names:
            raise tree.unreadable[0] if tree.unreadable else nothing_in(path)
        expanded += [os.path.join(path, name) for name in tree.names]
    return expanded


def nothing_in(folder: str) -> FileError:
    return FileError(folder, "holds no still or clip; check the folder's name and the files' extensions")


def read_tree(root: str, output: str | None = None) -> Tree:
    """Links are followed, but not round a loop. Nothing in the folder `output` is read, unless `root` is in it."""
    tree, real_root = Tree(), os.path.realpath(root)
    excluded = os.path.realpath(output) if output is not None else None
    if excluded is not None and _is_within(real_root, excluded):
        excluded = None
    # Each folder comes with the real paths of itself and of those that led to it.
    folders: list[tuple[str, tuple[str, ...]]] = [("", (real_root,))]
    while folders:
        folder, trail = folders.pop()
        try:
            with os.scandir(os.path.join(root, folder)) as entries:
                for entry in entries:
                    if entry.name.startswith("."):
                        tree.passed_over += 1
                    elif _is_folder(entry):
                        real = os.path.realpath(entry.path)
                        if any(_is_within(step, real) for step in trail):
                            tree.passed_over += 1
                        elif excluded is None or not _is_within(real, excluded):
                            folders.append((os.path.join(folder, entry.name), (*trail, real)))
                    elif _is_media(entry):
                        tree.names.append(os.path.join(folder, entry.name))
                    else:
                        tree.passed_over += 1
        except OSError as error:
            tree.unreadable.append(FileError(os.path.join(root, folder), f"cannot read: {error.strerror}"))
    # By code point, so that every machine of a farm finds one order whatever its locale.
    tree.names.sort()
    return tree


def _is_within(path: str, folder: str) -> bool:
    return os.path.join(path, "").startswith(os.path.join(folder, ""))


def _is_folder(entry: os.DirEntry[str]) -> bool:
    return os.path.isdir(entry.path) if entry.is_symlink() else entry.is_dir()


def _is_media(entry: os.DirEntry[str]) -> bool:
    """A broken link counts, so that it fails aloud. A named pipe does not: opening it would wait for ever."""
    if not extension(entry.name) or kind_of(entry.name) is None:
        return False
    return os.path.isfile(entry.path) or not os.path.exists(entry.path) if entry.is_symlink() else entry.is_file()
