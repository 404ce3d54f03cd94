"""One input to one output: the request, the way it reports while it runs, and its result."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from gamutcli.errors import Notify
from gamutcli.media.atomic import Backups
from gamutcli.media.cores import usable_cores
from gamutcli.pipeline.options import Options

__all__ = ["Job", "Monitor", "Outcome", "Result", "Selection", "usable_cores"]


@dataclass(frozen=True)
class Result:
    input: str
    output: str
    plan: Mapping[str, Any]  # what --dry-run prints
    notices: tuple[str, ...]
    outside: float | None  # the share of pixels that lay outside the target, 0 to 1; None after a dry run
    seconds: float


class Monitor:
    """Hears a conversion's notices, each once, and its progress. The command's subclass shows them."""

    def __init__(self) -> None:
        self.notices: list[str] = []

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)

    def progress(self, done: int, total: int | None) -> None:
        """`done` of a clip's `total` frames are written."""


@dataclass(frozen=True)
class Selection:
    """Which of a run's outputs this process makes."""

    shard: tuple[int, int] = (1, 1)  # this one, counted from 1, of so many
    skip_existing: bool = False
    update: bool = False  # redo only outputs that are missing or older than their input


@dataclass(frozen=True)
class Job:
    input: str
    output: str
    options: Options
    selection: Selection = Selection()  # among the frames, where a clip becomes a sequence
    among_inputs: bool = False  # whether a batch found that the output stands among its other inputs

    @property
    def threads(self) -> int:
        return self.options.jobs or usable_cores()

    def backups(self, notify: Notify) -> Backups | None:
        """What each sink hands to `replacing`."""
        return None if self.options.overwrite else Backups(self.input, notify, self.among_inputs)


@dataclass(frozen=True)
class Outcome:
    """What a conversion hands back; `map_file` makes the `Result` from it."""

    plan: Mapping[str, Any]
    outside: float | None = None
