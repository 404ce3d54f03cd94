"""Reading numbered stills as one run of frames."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

from gamutcli.colorimetry.arrays import Array
from gamutcli.errors import FileError
from gamutcli.media.header import RENDITION, Header, ReadOptions
from gamutcli.media.sequence_names import Span, describe_gaps, gaps, parse_pattern, within
from gamutcli.media.stills.reader import StillReader


@dataclass(frozen=True)
class SequenceFrame:
    """Holds no open file and no pixels, so any thread may read it at any time."""

    number: int
    path: str
    options: ReadOptions
    first: Header  # what every frame must agree with
    time: float | None = None

    @contextmanager
    def opened(self) -> Iterator[StillReader]:
        with closing(StillReader(self.path, self.options)) as still:
            self._check(still.header)
            yield still

    def signal(self, step: int = 1) -> Array:
        with self.opened() as still:
            return still.signal(step)

    def _check(self, header: Header) -> None:
        first = self.first
        if (header.width, header.height) != (first.width, first.height):
            ours, theirs = f"{header.width}x{header.height}", f"{first.width}x{first.height}"
        elif header.encoding.transfer != first.encoding.transfer:
            ours, theirs = str(header.encoding.transfer), str(first.encoding.transfer)
        elif self.options.gamut is None and not header.encoding.gamut.close_to(first.encoding.gamut):
            ours, theirs = str(header.encoding.gamut), str(first.encoding.gamut)
        else:
            return
        raise FileError(self.path, f"is {ours}, but {first.path} is {theirs}; a sequence's frames must be alike")


@dataclass(frozen=True)
class _Sample:
    """A frame that has been read, and so is known to be whole."""

    number: int
    whole: Array
    time: float | None = None

    def signal(self, step: int = 1) -> Array:
        return self.whole[::step, ::step].copy()


class SequenceReader:
    """Its header is that of the first frame that has one, of those in `span` if it is given."""

    is_pipe, notices = False, ()

    def __init__(self, pattern: str, options: ReadOptions, span: Span | None = None) -> None:
        parsed = parse_pattern(pattern)
        if parsed is None:
            raise FileError(pattern, "is not a frame pattern, such as shot.%04d.exr or shot.####.exr")
        self._pattern, self._options = parsed, options
        self.numbers = parsed.numbers()
        self._first = self._first_header(within(self.numbers, span) or self.numbers)
        if self._first.origins.get("transfer") == RENDITION and options.rendition == "hdr":
            # The other frames may have more headroom, or no gain map.
            self._options = replace(options, rendition="linear")
            self._first = replace(self._first, encoding=replace(self._first.encoding, peak=None))
        elif options.rendition == "hdr":
            self._options = replace(options, rendition="base")
        missing = gaps(self.numbers, span)
        notices = (*self._first.notices, describe_gaps(missing)) if missing else self._first.notices
        self.header = replace(self._first, path=pattern, frame_count=len(self.numbers), notices=notices)

    def _first_header(self, numbers: list[int]) -> Header:
        errors = []
        for number in numbers:
            try:
                with closing(StillReader(self._pattern.path(number), self._options)) as still:
                    return still.header
            except FileError as error:
                errors.append(error)
        raise errors[0]

    @cached_property
    def has_alpha(self) -> bool:
        """By the first frame."""
        with closing(StillReader(self._first.path, self._options)) as still:
            return still.has_alpha

    def _frame(self, number: int) -> SequenceFrame:
        return SequenceFrame(number, self._pattern.path(number), self._options, self._first)

    def frames(self, span: Span | None = None) -> Iterator[SequenceFrame]:
        return map(self._frame, within(self.numbers, span))

    def samples(self, count: int) -> Iterator[_Sample]:
        """A frame that cannot be read is left out: it fails when its own turn comes, and stops no other."""
        count = min(count, len(self.numbers))
        for place in range(count):
            frame = self._frame(self.numbers[(2 * place + 1) * len(self.numbers) // (2 * count)])
            try:
                yield _Sample(frame.number, frame.signal())
            except FileError:
                continue

    def count_frames(self) -> int:
        return len(self.numbers)

    def expected_frames(self, span: Span) -> int:
        return len(within(self.numbers, span))

    def close(self) -> None:
        """No file stays open."""
