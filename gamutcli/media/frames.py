"""One way to read the frames of any input, still or video."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Protocol, runtime_checkable

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.formats import kind_of_input
from gamutcli.media.header import Header, ReadOptions
from gamutcli.media.sequence_names import Span, input_pattern

if TYPE_CHECKING:
    from gamutcli.media.planes import PlaneLayout, Planes


class Frame(Protocol):
    @property
    def number(self) -> int:
        """Counted from 1 in a clip; a sequence keeps its files' numbers."""

    @property
    def time(self) -> float | None:
        """Seconds; None for a still."""

    def signal(self, step: int = 1) -> Array:
        """Every `step`-th pixel's R'G'B' signal, not premultiplied: float32, (height, width, 3), nominally 0 to 1."""


@runtime_checkable
class PlanarFrame(Protocol):
    """A clip's frame also has its stored codes."""

    @property
    def planes(self) -> Planes: ...

    @property
    def layout(self) -> PlaneLayout: ...


class Reader(Protocol):
    @property
    def header(self) -> Header: ...

    @property
    def is_pipe(self) -> bool: ...

    @property
    def numbers(self) -> Sequence[int]:
        """Those of a sequence's files; empty for any other input."""

    @property
    def notices(self) -> Sequence[str]:
        """Those of a clip's decoding so far."""

    def frames(self, span: tuple[int, int] | None = None) -> Iterator[Frame]:
        """The frames in order; with `span`, those numbered from its first to its last."""

    def samples(self, count: int) -> Iterator[Frame]:
        """Up to `count` frames spread over the whole input, the same ones on every run."""

    def count_frames(self) -> int:
        """Exact. Not for a pipe."""

    def expected_frames(self, span: Span) -> int | None:
        """Of those in the span, for the progress bar; 1 only where that is certain."""

    @property
    def has_alpha(self) -> bool: ...

    def close(self) -> None: ...


def open_reader(path: str, options: ReadOptions, threads: int = 0, span: Span | None = None) -> Reader:
    """Reads the header only; a sequence's is that of its first frame in `span`. Raises FileError."""
    if input_pattern(path):
        from gamutcli.media.sequence import SequenceReader

        return SequenceReader(path, options, span)
    if kind_of_input(path) == "still":
        from gamutcli.media.stills.reader import StillReader

        return StillReader(path, options, threads or 1)
    from gamutcli.media.video.reader import VideoReader

    return VideoReader(path, options, threads)
