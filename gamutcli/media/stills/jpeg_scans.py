"""A JPEG's segments and scans (ITU-T T.81), and whether the scans hold all of the picture.

libjpeg fills what is missing with grey, and its warning does not reach Python.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.stills.source import Refusal

APP0, APP15, COMMENT = 0xE0, 0xEF, 0xFE
_START, _END, _SCAN, _RESTART_INTERVAL = 0xD8, 0xD9, 0xDA, 0xDD
_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_MARKER = re.compile(rb"\xff[\xc0-\xcf\xd8-\xfe]")  # restart markers and stuffed zeros lie within a scan
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_MOST_SEGMENTS, _MOST_SCANS = 100_000, 500  # each scan is a pass over the whole picture
_COEFFICIENTS = frozenset(range(64))
_PADDING = bytes([0xA7, 0x5B, 0xCD, 0x39] * 4)  # any bits but the zeros that libjpeg supplies
_ZEROS_KEPT = 8  # of a run at the end of a scan with no marker after it; a broken copy is often filled with zeros
_ENDS_EARLY = "its scan ends early"


class Segment(NamedTuple):
    marker: int
    start: int  # of its body
    body: bytes


class Scan(NamedTuple):
    start: int
    end: int
    components: bytes
    restart_interval: int  # in MCUs


@dataclass
class Stream:
    data: bytes
    frame: Segment = Segment(0, 0, b"")  # noqa: RUF009 (it is a tuple)
    segments: list[Segment] = field(default_factory=list)  # but for the frame and the scans
    scans: list[Scan] = field(default_factory=list)
    end: int = 0  # after the end marker
    has_end_marker: bool = False

    @property
    def size(self) -> tuple[int, int]:
        height, width = struct.unpack_from(">xHH", self.frame.body)
        return width, height

    @property
    def is_progressive(self) -> bool:
        return self.frame.marker & 3 == 2

    @property
    def _is_lossless(self) -> bool:
        return self.frame.marker & 3 == 3

    @property
    def _is_arithmetic(self) -> bool:
        """Such a scan may leave out any number of zeros at its end, so its length proves nothing."""
        return bool(self.frame.marker & 8)

    def _units(self, scan: Scan) -> tuple[int, int, int]:
        """How many MCUs it has across and down, and the blocks in each."""
        body, side = self.frame.body, 1 if self._is_lossless else 8
        factors = {name: divmod(both, 16) for name, both in zip(body[6::3], body[7::3], strict=False)}
        most = [max(each) for each in zip(*factors.values(), strict=True)]
        alone = len(scan.components) == 1
        own = factors[scan.components[0]] if alone else (1, 1)
        across, down = (-(-size * each // (side * top)) for size, each, top in zip(self.size, own, most, strict=True))
        return across, down, 1 if alone else sum(factors[name][0] * factors[name][1] for name in scan.components)

    def check_length(self) -> None:
        """What can be told with no decoding: each block takes a bit or two, and each restart interval a marker."""
        seen = set[int]()
        for scan in self.scans:
            across, down, blocks = self._units(scan)
            bits = across * down * blocks * (1 if self.is_progressive or self._is_lossless else 2)
            if not (self._is_arithmetic or seen.issuperset(scan.components)) and 8 * (scan.end - scan.start) < bits:
                raise ValueError(f"{scan.end - scan.start} bytes cannot hold {self.size[0]}x{self.size[1]} pixels")
            seen.update(scan.components)
            if scan.restart_interval and len(self._restarts(scan)) < (across * down - 1) // scan.restart_interval:
                raise ValueError(_ENDS_EARLY)
        if not seen.issuperset(self.frame.body[6::3]):
            raise ValueError("a channel has no scan")

    def _restarts(self, scan: Scan) -> list[int]:
        return [found.start() for found in _RESTART.finditer(self.data, scan.start, scan.end)]

    def decoded(self, decode: Callable[[bytes], Array]) -> Array:
        """A whole scan never reads past its end. So where there is a doubt, bits are added there, and must not show."""
        pixels = decode(self._coded(b""))
        if not self._is_arithmetic and self._is_in_doubt(pixels) and (pixels != decode(self._coded(_PADDING))).any():
            raise ValueError(_ENDS_EARLY)
        return pixels

    def _coded(self, padding: bytes) -> bytes:
        places = [place for scan in self.scans for place in (*self._restarts(scan), scan.end)] if padding else []
        parts = (self.data[start:end] for start, end in zip([0, *places], [*places, self.scans[-1].end], strict=True))
        return padding.join(part.rstrip(b"\xff") for part in parts) + bytes([0xFF, _END])

    def _is_in_doubt(self, pixels: Array) -> bool:
        """A plain scan that ran out leaves its last MCU, or that of a restart interval, in mid grey."""
        scan, (width, height) = self.scans[0], self.size
        if len(self.scans) > 1 or self._is_lossless or not self.has_end_marker or pixels.shape[2:] == (4,):
            return True
        across, down, _ = self._units(scan)
        grey, interval = 2 ** (self.frame.body[0] - 1), scan.restart_interval or across * down
        rows, columns = divmod(np.append(np.arange(interval, across * down, interval), across * down) - 1, across)
        wide, high = (8 * max(each) for each in zip(*(divmod(both, 16) for both in self.frame.body[7::3]), strict=True))
        wide, high = (wide, high) if pixels.ndim == 3 else (8, 8)
        y, x = rows * high + high // 2, columns * wide + wide // 2
        found = pixels[np.minimum(y, height - 1), np.minimum(x, width - 1)].reshape(len(y), -1).astype(int) - grey
        # In an MCU that has only one row or column in the picture, the chroma of its neighbour shows.
        is_sliver = (rows * high + 2 >= height) | (columns * wide + 2 >= width)
        return bool((np.abs(found).max(axis=1) <= np.where(is_sliver, grey // 2, 0)).any())


def parse(data: bytes) -> Stream:
    """Of the JPEG at the start of `data`. Once it has all its scans, whatever follows is a trailer."""
    stream, place, interval = Stream(data), 2, 0
    waiting: dict[int, frozenset[int]] = {}  # for each component, the coefficients that are not final yet
    while found := _MARKER.search(data, place):
        marker, is_whole = found[0][1], bool(stream.scans) and not any(waiting.values())
        if is_whole and (
            data[place : found.start()].strip(b"\xff") or not (APP0 <= marker <= APP15 or marker == COMMENT)
        ):
            stream.has_end_marker = marker == _END
            break
        if marker in (_START, _END):
            stream.has_end_marker = marker == _END
            break
        end = found.end() + max(int.from_bytes(data[found.end() : found.end() + 2], "big"), 2)
        if end > len(data):
            break
        segment, place = Segment(marker, found.end() + 2, data[found.end() + 2 : end]), end
        if marker in _FRAMES:
            if stream.frame.body:
                raise Refusal("is a hierarchical JPEG, which is not supported; save it as a plain one")
            stream.frame, waiting = segment, dict.fromkeys(segment.body[6::3], _COEFFICIENTS)
        elif marker == _SCAN:
            place = following.start() if (following := _MARKER.search(data, end)) else len(data)
            stream.scans.append(Scan(end, place, segment.body[1:-3:2], interval))
            first, last, approximation = segment.body[-3:]
            done = range(first, 0 if approximation & 15 else last + 1) if stream.is_progressive else _COEFFICIENTS
            waiting |= {name: waiting[name].difference(done) for name in stream.scans[-1].components}
        elif marker == _RESTART_INTERVAL:
            interval = int.from_bytes(segment.body[:2], "big")
        else:
            stream.segments.append(segment)
        if len(stream.segments) > _MOST_SEGMENTS or len(stream.scans) > _MOST_SCANS:
            raise ValueError("it has too many segments")
    if found and stream.has_end_marker:
        if not stream.scans:
            raise ValueError("it holds no picture")
        stream.end = found.end()
    elif not stream.scans or any(waiting.values()):
        raise EOFError
    else:
        scan = stream.scans[-1]
        stream.end = scan.end
        end = scan.start + len(data[scan.start : scan.end].rstrip(b"\0")) + _ZEROS_KEPT
        stream.scans[-1] = scan._replace(end=min(end, scan.end))
    return stream
