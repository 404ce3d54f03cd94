"""Refusing a batch whose outputs would destroy something."""

from __future__ import annotations

import os
import sys
from functools import lru_cache

from gamutcli.batch.listing import Listing
from gamutcli.errors import UsageError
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
