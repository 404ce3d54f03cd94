"""Lines for people, on stderr. A conversion goes on whether or not anybody hears them."""

from __future__ import annotations

import os
import sys

from gamutcli.analysis.report.words import printable

FAILED, WRONG_USAGE = 1, 2  # exit statuses


def say(level: str, text: str) -> None:
    line = f"gamutmap: {level}: {printable(text)}"
    try:
        if bars := sys.modules.get("tqdm"):  # clears any bar first, and draws it again after
            bars.tqdm.write(line, file=sys.stderr)
        else:
            print(line, file=sys.stderr, flush=True)
    except OSError:  # a closed pipe or terminal, or a full disk; Python would fail on it again when it exits
        _open_null(2, os.O_WRONLY)


def fill_closed_streams() -> None:
    """Else the next file to be opened would become stderr, and a library's warning would be written into it."""
    # Stdin and stdout are opened the wrong way round, so that a clip on either still fails.
    for descriptor, flags in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_WRONLY)):
        try:
            os.fstat(descriptor)
        except OSError:
            _open_null(descriptor, flags)
    if sys.stderr is None:
        sys.stderr = open(2, "w", errors="backslashreplace", closefd=False)  # noqa: SIM115


def _open_null(descriptor: int, flags: int) -> None:
    if (null := os.open(os.devnull, flags)) != descriptor:
        os.dup2(null, descriptor)
        os.close(null)
    os.set_inheritable(descriptor, True)
