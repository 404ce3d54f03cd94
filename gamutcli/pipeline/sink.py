"""What the frame loop asks of an output."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from gamutcli.media.frames import Frame, Reader
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.job import Job, Monitor
from gamutcli.pipeline.plan import ColourPlan


class Sink(ABC):
    at_once = 1  # how many frames may be in `map` at a time, each on a thread

    def blank(self, place: int, frame: Frame) -> Any:  # noqa: B027
        """Memory for `map` to fill. One thread asks for it, since malloc keeps freed frames apart for each thread."""

    @abstractmethod
    def map(self, place: int, frame: Frame, blank: Any) -> tuple[Any, PixelCounts]:
        """Pull the frame at this place in the run through the stages, into the form that `write` takes."""

    def write(self, mapped: Any) -> None:  # noqa: B027
        """Called in the frames' order. A sink that makes a file of each frame has done so in `map`."""


@dataclass(frozen=True)
class Plan(ABC):
    """All that will be done, as plain data: --dry-run prints it, and a farm's workers receive it."""

    colour: ColourPlan

    @abstractmethod
    def describe(self) -> Mapping[str, Any]:
        """JSON values, spelt as the options take them."""

    @abstractmethod
    def sink(self, reader: Reader, job: Job, monitor: Monitor) -> AbstractContextManager[Sink]:
        """An output takes its name only if the block succeeds."""

    def written_already(self, job: Job, first: int, last: int, monitor: Monitor) -> int:
        """How many frames from `first` on need not even be decoded."""
        return 0

    def tidy(self, numbers: Iterable[int]) -> None:  # noqa: B027
        """Remove what killed runs left of these frames."""
