"""YUV4MPEG2, with FFmpeg's extensions for depth and range.

FFmpeg's libraries would copy each frame on its way in and out, and take longer to load than ten frames take to map.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

from gamutcli.errors import FileError
from gamutcli.media.header import HdrMetadata
from gamutcli.media.planes import Siting
from gamutcli.media.sequence_names import Span
from gamutcli.media.video.pipes import Input
from gamutcli.media.video.pixels import SAMPLINGS, BufferPool, PixelFormat
from gamutcli.media.video.track import Bookmark, Fields, Picture, Range, Tags, Track

MAGIC = b"YUV4MPEG2"
FRAME = b"FRAME\n"
CODEC = "y4m"
FORMATS = (
    *(
        f"yuv{sampling}p{depth}"
        for sampling in (420, 422, 444)
        for depth in ("", "9le", "10le", "12le", "14le", "16le")
    ),
    *("yuv411p", "yuva444p", "gray", "gray9le", "gray10le", "gray12le", "gray16le"),
)
_LONGEST_LINE = 1024
_COLOUR = re.compile(r"(411|420|422|444)(?:p(9|10|12|14|16)|(?<=420)(jpeg|mpeg2|paldv)|(?<=444)(alpha))?")
_SITINGS: dict[str, Siting] = {"jpeg": "center", "mpeg2": "left", "paldv": "topleft"}
_FIELDS: dict[str, Fields | None] = {"p": None, "?": None, "t": "tff", "b": "bff"}
_RANGES: dict[str, Range] = {"COLORRANGE=FULL": "full", "COLORRANGE=LIMITED": "limited"}


def parse_header(line: bytes) -> Track:
    """Raises ValueError, with a sentence."""
    words = line.decode("ascii", "replace").split()[1:]
    values = {word[0]: word[1:] for word in words}
    extensions = [word[1:] for word in words if word[0] == "X"]
    if not all(re.fullmatch("0*[1-9][0-9]{0,8}", values.get(key, "")) for key in "WH"):
        raise ValueError("it gives no size")
    if values.get("I", "p") not in _FIELDS:
        raise ValueError("it has no one field order")
    older = next((word[6:].lower() for word in extensions if word.startswith("YSCSS=")), "420jpeg")
    pixels, siting = _parse_colour(values.get("C", older))
    fps = _parse_ratio(values.get("F", "0:0")) or Fraction(25)
    return Track(
        CODEC,
        int(values["W"]),
        int(values["H"]),
        pixels.name,
        pixels,
        fps,
        1 / fps,
        Tags(range=next((_RANGES[word] for word in extensions if word in _RANGES), None)),
        siting=siting,
        fields=_FIELDS[values.get("I", "p")],
        aspect=_parse_ratio(values.get("A", "0:0")),
    )


def _parse_colour(text: str) -> tuple[PixelFormat, Siting]:
    if grey := re.fullmatch("mono(9|10|12|16)?", text):
        return PixelFormat("grey", int(grey[1] or 8)), "left"
    match = _COLOUR.fullmatch(text)
    if match is None or (match[1] == "411" and match[2]):
        raise ValueError(f"the colour space {text[:20]!r} is unknown")
    siting = _SITINGS.get(match[3], "center" if text == "420" else "left")
    return PixelFormat("yuv", int(match[2] or 8), SAMPLINGS[match[1]], bool(match[4])), siting


def _parse_ratio(text: str) -> Fraction | None:
    match = re.fullmatch("([0-9]{1,10}):([0-9]{1,10})", text)
    if match is None or max(int(match[1]), int(match[2])) >= 2**31:
        raise ValueError(f"{text[:20]!r} is not a ratio")
    return Fraction(int(match[1]), int(match[2])) if int(match[1]) and int(match[2]) else None


def storable_siting(pixels: PixelFormat, siting: Siting) -> Siting:
    """Only 8-bit 4:2:0 can name its chroma siting."""
    return siting if pixels.name == "yuv420p" and siting in _SITINGS.values() else "left"


def format_header(track: Track) -> bytes:
    pixels, depth = track.pixels, "" if track.pixels.depth == 8 else str(track.pixels.depth)
    if pixels.model == "grey":
        colour = f"mono{depth}"
    elif pixels.name == "yuv420p":
        colour = "420" + next(name for name, siting in _SITINGS.items() if siting == track.siting)
    else:
        colour = pixels.sampling + (f"p{depth}" if depth else "alpha" * pixels.alpha)
    aspect = f"{track.aspect.numerator}:{track.aspect.denominator}" if track.aspect else "0:0"
    words = [f"W{track.width} H{track.height} F{track.fps.numerator}:{track.fps.denominator}"]
    words += [f"I{(track.fields or 'p')[0]} A{aspect} C{colour}"]
    words += [f"X{word}" for word, name in _RANGES.items() if name == track.tags.range]
    return b"%s %s\n" % (MAGIC, " ".join(words).encode())


class Y4mSource:
    seek_cost = 0.0
    likely_frames: int | None = None
    first_pts: int | None = 0
    rounds_times = False
    clock_start: Fraction | None = None

    def __init__(self, input: Input) -> None:
        self._input = input
        self.notices: list[str] = []
        self.bookmarks: dict[int, Bookmark] = {}
        line = self._line(input)
        try:
            self.track = parse_header(line)
        except ValueError as error:
            raise FileError(input.path, f"has a damaged Y4M header: {error}") from None
        self._start, self._size = len(line), self.track.pixels.frame_bytes(self.track.width, self.track.height)
        self.listed_frames = None
        if not input.is_pipe:
            count, rest = divmod(os.fstat(input.file.fileno()).st_size - self._start, len(FRAME) + self._size)
            self.listed_frames = None if rest else count

    def _line(self, input: Input, start: bytes = b"") -> bytes:
        line = start
        while not line.endswith(b"\n"):
            byte = input.read_all(1)
            if not byte or len(line) > _LONGEST_LINE:
                raise FileError(input.path, "is cut off or damaged in a Y4M header; write it again")
            line += byte
        return line

    def pictures(self, span: Span) -> Iterator[Picture]:
        input = self._input if self._input.is_pipe else Input(self._input.path)
        track, pool, number = self.track, BufferPool(self._size), 0
        try:
            if not input.is_pipe:
                input.file.seek(self._start)
            while number < span[1] and (marker := input.read_all(len(FRAME))):
                number += 1
                if not self._line(input, marker).startswith((FRAME, b"FRAME ")):
                    cause = "starts anew" if MAGIC.startswith(marker) else "is damaged"
                    raise FileError(input.path, f"{cause} at frame {number}; a Y4M stream has one size and format")
                if number < span[0] and not input.is_pipe:
                    whole = input.file.seek(self._size, os.SEEK_CUR) <= os.fstat(input.file.fileno()).st_size
                else:
                    memory = pool.take()
                    whole = input.fill(memory.data) == self._size
                if not whole:
                    raise FileError(input.path, f"is cut off in frame {number}; --frames converts those before it")
                if number >= span[0]:
                    stored = track.pixels.views_of_bytes(memory, track.width, track.height)
                    yield Picture(number, number - 1, 1, stored)
        finally:
            if input is not self._input:
                input.close()

    def count(self) -> int:
        return self.listed_frames or sum(1 for _ in self.pictures((1, 2**62)))

    def time_of(self, number: int) -> int | None:
        return number - 1 if number <= (self.listed_frames or 0) else None

    def frame_times(self) -> Sequence[int]:
        """None need be looked at, as they are even."""
        return ()

    def has_captions(self) -> bool:
        return False

    def bookmark(self, number: int) -> None:
        """Frames are passed over without being read, so none is needed."""

    def hdr(self) -> HdrMetadata:
        return self.track.hdr

    def close(self) -> None:
        self._input.close()
