"""WebP (RFC 9649), coded by libwebp."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, BinaryIO

import imagecodecs

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills import exif
from gamutcli.media.stills.animation import Animation, Clock, Disposal, Patch, Rectangle, changed_area, composited
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.metadata import Metadata
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import AnimationSink, Output, Picture, Source
from gamutcli.media.stills.storage import LOSSLESS, STRAIGHT, Depth
from gamutcli.media.stills.tags import icc_claim

_SIDE = 0x3FFF
_PIXEL_CHUNKS = (b"ALPH", b"VP8 ", b"VP8L")
_HAS_ICC, _HAS_ALPHA, _HAS_EXIF, _HAS_XMP, _IS_ANIMATED = 0x20, 0x10, 0x08, 0x04, 0x02  # VP8X's flags
_REPLACES, _CLEARS = 2, 1  # ANMF's
_FRAME_HEADER_BYTES = 16
_TICKS_A_SECOND = 1000


class Reader(Source):
    depth = Depth(8)

    def open(self) -> None:
        end = 8 + self.file.unpack("<I", 4)[0]
        if end > self.file.size:
            raise EOFError
        self.width = self.height = self._plays = 0
        self._patches: list[Patch] = []
        for kind, start, size in _chunks(self.file, 12, end):
            self._take(kind, start, size)
        if not self.width:
            raise ValueError("it holds no picture")
        if self._patches:
            self.animate(Animation(tuple(patch.duration for patch in self._patches), self._plays))
        self.claims += exif.claims(self.metadata.exif)

    def _take(self, kind: bytes, start: int, size: int) -> None:
        if kind in (b"VP8 ", b"VP8L"):
            self.width, self.height = self._coded_size(kind, start)
        elif kind == b"VP8X":
            self.width, self.height = self.admit(*(side + 1 for side in _numbers(self.file.read(start + 4, 6))))
        elif kind == b"ANIM":
            (self._plays,) = self.file.unpack("<H", start + 4)
        elif kind == b"ANMF":
            self._patches.append(self._patch(start, size))
        elif kind == b"ICCP":
            self.claims.append(icc_claim(self.file.read(start, size), grey=False))
        elif kind == b"EXIF":
            self.metadata.take_exif(self.file.read(start, size))
        elif kind == b"XMP ":
            self.metadata.xmp = self.file.read(start, size)
        elif kind != b"ALPH":
            self.metadata.stale.append(f"the {kind.decode('latin-1')!r} chunk")

    def _coded_size(self, kind: bytes, start: int) -> tuple[int, int]:
        if kind == b"VP8 ":
            self.lossy = True
            return self.admit(*(side & _SIDE for side in self.file.unpack("<2H", start + 6)))
        (sides,) = self.file.unpack("<I", start + 1)
        return self.admit((sides & _SIDE) + 1, (sides >> 14 & _SIDE) + 1)

    def _patch(self, start: int, size: int) -> Patch:
        head = self.file.read(start, _FRAME_HEADER_BYTES)
        left, top, width, height, ticks = _numbers(head[:-1])
        area = Rectangle(2 * left, 2 * top, width + 1, height + 1)
        start, size = start + len(head), size - len(head)
        places = {kind: place for kind, place, _ in _chunks(self.file, start, start + size)}
        coding = b"VP8L" if b"VP8L" in places else b"VP8 "
        if self._coded_size(coding, places[coding]) != area[2:] or not Rectangle(0, 0, self.width, self.height).holds(
            area
        ):
            raise ValueError("a frame contradicts its header")
        has_alpha = self.file.read(places[coding] + 4, 1)[0] & 0x10 if coding == b"VP8L" else b"ALPH" in places

        def decode() -> Array:
            body = b"WEBP" + _header(_HAS_ALPHA * bool(has_alpha), *area[2:]) + self.file.read(start, size)
            return imagecodecs.webp_decode(_chunk(b"RIFF", body))

        disposal = Disposal.CLEAR if head[-1] & _CLEARS else Disposal.KEEP
        return Patch(area, Fraction(ticks, _TICKS_A_SECOND), decode, not has_alpha, not head[-1] & _REPLACES, disposal)

    def read(self, threads: int) -> Raster:
        if self._patches:
            return next(self.frames(threads))
        return Raster.of(imagecodecs.webp_decode(self.file.read()), self.depth, STRAIGHT)

    def frames(self, threads: int) -> Iterator[Raster]:
        return composited(self._patches, self.width, self.height, self.depth, self.grey)


def write(path: str, picture: Picture, output: Output) -> None:
    metadata = picture.metadata
    tags = {"icc_profile": build_profile(output.encoding), "exif": metadata.exif_block(), "xmp": metadata.xmp}
    with open(path, "wb") as file:
        _encode(file, picture.raster.samples, output, **tags)


class AnimationWriter(AnimationSink):
    """Each frame replaces the part of the one before that it changes."""

    def __init__(self, file: BinaryIO, output: Output, plays: int) -> None:
        super().__init__(file, output, plays)
        self._clock, self._metadata = Clock(_TICKS_A_SECOND, 2**24 - 1), Metadata()
        self._before: Array | None = None

    def add(self, picture: Picture, duration: Fraction) -> None:
        samples, coded = picture.raster.samples, io.BytesIO()
        if self._before is None:
            self._start(picture)
        area = changed_area(self._before, samples, grid=2)
        _encode(coded, samples[area.slices], self.output)
        still = Bytes(coded.getvalue())
        frame = _packed(area.left // 2, area.top // 2, area.width - 1, area.height - 1, self._clock.ticks(duration))
        frame += bytes([_REPLACES])
        for kind, start, size in _chunks(still, 12, still.size):
            frame += _chunk(kind, still.read(start, size)) if kind in _PIXEL_CHUNKS else b""
        self.file.write(_chunk(b"ANMF", frame))
        self._before = samples

    def _start(self, picture: Picture) -> None:
        metadata = self._metadata = picture.metadata
        profile = build_profile(self.output.encoding)
        parts = {_HAS_ICC: profile, _HAS_ALPHA: picture.raster.alpha, _HAS_EXIF: metadata.exif, _HAS_XMP: metadata.xmp}
        flags = _IS_ANIMATED + sum(flag for flag, part in parts.items() if part)
        self.file.write(b"RIFF\0\0\0\0WEBP" + _header(flags, *picture.raster.size[::-1]))
        self.file.write(_chunk(b"ICCP", profile) if profile else b"")
        self.file.write(_chunk(b"ANIM", struct.pack("<4xH", min(self.plays, 2**16 - 1))))

    def finish(self) -> None:
        for kind, data in ((b"EXIF", self._metadata.exif_block()), (b"XMP ", self._metadata.xmp)):
            self.file.write(_chunk(kind, data) if data else b"")
        if (size := self.file.tell() - 8) >= 2**32 - 10:
            raise OSError("WebP holds 4 GB at most; write a clip instead")
        self.file.seek(4)
        self.file.write(struct.pack("<I", size))


def _encode(file: BinaryIO, samples: Array, output: Output, **tags: Any) -> None:
    from PIL import Image

    quality = output.storage.quality_or_default
    coding = {"lossless": True} if quality == LOSSLESS else {"quality": quality}
    # `exact` keeps the colours under transparent pixels.
    Image.fromarray(samples).save(file, "WEBP", exact=True, **coding, **tags)


def _chunks(file: Bytes, place: int, end: int) -> Iterator[tuple[bytes, int, int]]:
    """Each one's type, and the offset and size of its data."""
    while place + 8 <= end:
        kind, size = file.unpack("<4sI", place)
        yield kind, place + 8, size
        place += 8 + size + size % 2


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack("<4sI", kind, len(data)) + data + bytes(len(data) % 2)


def _header(flags: int, width: int, height: int) -> bytes:
    return _chunk(b"VP8X", struct.pack("<I", flags) + _packed(width - 1, height - 1))


def _numbers(data: bytes) -> list[int]:
    """Of 24 bits each."""
    return [int.from_bytes(data[start : start + 3], "little") for start in range(0, len(data), 3)]


def _packed(*numbers: int) -> bytes:
    return b"".join(each.to_bytes(3, "little") for each in numbers)
