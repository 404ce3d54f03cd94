"""Lines for people, on stderr."""

from __future__ import annotations

import sys

from gamutcli.analysis.report.words import printable


def say(level: str, text: str) -> None:
    line = f"gamutmap: {level}: {printable(text)}"
    if bars := sys.modules.get("tqdm"):  # clears any bar first, and draws it again after
        bars.tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr, flush=True)
