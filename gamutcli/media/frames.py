"""One way to read the frames of any input, still or video."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Protocol

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.formats import kind_of
from gamutcli.media.header import Header, ReadOptions
from gamutcli.media.sequence_names import input_pattern


class Frame(Protocol):
    @property
    def number(self) -> int:
        """Counted from 1 in a clip; a sequence keeps its files' numbers."""

    @property
    def time(self) -> float | None:
        """Seconds; None for a still."""

    def signal(self, step: int = 1) -> Array:
        """Every `step`-th pixel's R'G'B' signal, not premultiplied: float32, (height, width, 3), nominally 0 to 1."""


class Reader(Protocol):
    @property
    def header(self) -> Header: ...

    def frames(self, span: tuple[int, int] | None = None) -> Iterator[Frame]:
        """The frames in order; with `span`, those numbered from its first to its last."""

    def samples(self, count: int) -> Iterator[Frame]:
        """Up to `count` frames spread over the whole input, the same ones on every run."""

    def close(self) -> None: ...


def open_reader(path: str, options: ReadOptions) -> Reader:
    """Reads the header only. Raises FileError."""
    if input_pattern(path):
        from gamutcli.media.sequence import SequenceReader

        return SequenceReader(path, options)
    if kind_of(path) == "still":
        from gamutcli.media.stills.reader import StillReader

        return StillReader(path, options)
    from gamutcli.media.video.reader import VideoReader

    return VideoReader(path, options)
