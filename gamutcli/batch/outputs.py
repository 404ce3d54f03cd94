"""A batch's outputs: refusing those that would destroy something, their folders, and those that need no work."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from functools import lru_cache

from gamutcli.batch.listing import Listing
from gamutcli.errors import FileError, OneFileNotice, UsageError
from gamutcli.media.formats import PIPE
from gamutcli.media.sequence_names import Span, input_pattern, within
from gamutcli.pipeline.job import Selection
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


def skips(
    selection: Selection, input: str, output: str, notify: Callable[[str], None] | None = None, span: Span | None = None
) -> bool:
    """Whether --update or --skip-existing leaves this output. `notify` hears of one that is left though it is stale.

    A sequence is as new as its newest frame in `span`. An input with no time, such as a pipe, is always newer.
    """
    if not (selection.update or selection.skip_existing) or not _is_written(output):
        return False
    if selection.update:
        return (changed := _last_change(input, span)) is not None and changed <= os.stat(output).st_mtime_ns
    if notify and (changed := _last_change(input, span)) is not None and changed > os.stat(output).st_mtime_ns:
        notify(OneFileNotice(f"{output} is older than its input, and is skipped; --update would redo it"))
    return True


def _is_written(output: str) -> bool:
    """Outputs appear whole or not at all. An empty file is a placeholder, such as render managers leave."""
    return output != PIPE and os.path.isfile(output) and os.path.getsize(output) > 0


def _last_change(input: str, span: Span | None) -> int | None:
    if input == PIPE:
        return None
    try:
        pattern = input_pattern(input)
        files = map(pattern.path, within(pattern.numbers(), span)) if pattern else [input]
        return max((os.stat(file).st_mtime_ns for file in files), default=None)
    except (OSError, FileError):  # converting it says what is wrong
        return None
