"""PNG (third edition), animated too. The chunks are handled here, and libpng decodes the pixels."""

from __future__ import annotations

import logging
import math
import re
import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import count
from typing import BinaryIO

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.hdr10 import MASTERING_CODES, mastering_codes, plausible_metadata, read_mastering
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, SRGB
from gamutcli.media import cicp
from gamutcli.media.header import HdrMetadata
from gamutcli.media.stills import exif
from gamutcli.media.stills.animation import Animation, Disposal, Patch, Rectangle, changed_area, composited
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.metadata import Metadata, Piece
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import AnimationSink, Output, Picture, Source
from gamutcli.media.stills.storage import STRAIGHT, Depth
from gamutcli.media.stills.tags import Claim, cicp_claim, gamma_claim, icc_claim, primaries_claim

SIGNATURE = b"\x89PNG\r\n\x1a\n"
_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"IEND")
_ANIMATION_CHUNKS = (b"acTL", b"fcTL", b"fdAT")
_FRAME_CONTROL = struct.Struct(">5I2H2B")  # fcTL: sequence number, size, offset, delay as a ratio, disposal, blending
_DISPOSALS = (Disposal.KEEP, Disposal.CLEAR, Disposal.RESTORE)
_COLOUR_CHUNKS = (b"cICP", b"iCCP", b"sRGB", b"cHRM", b"gAMA", b"cLLI", b"mDCV")
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_STALE = {b"bKGD": "the background colour", b"gmAP": "the gain map", b"caBX": "C2PA data"}
_SILENTLY_STALE = (b"sBIT", b"hIST", b"sPLT", b"iDOT", b"gdAT")
_XMP = "XML:com.adobe.xmp"
_MOST_INFLATED = 2**26  # bytes of text and profile, in all
_LARGEST_SHORT = 2**16 - 1
_METRES_PER_INCH = 0.0254
_UP, _LEVEL, _CHUNK_BYTES = 2, 5, 2**20

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # libpng's warnings


class Reader(Source):
    def open(self) -> None:
        self._room = _MOST_INFLATED
        kind, width, height, bits, colour_type = self.file.unpack(">4sIIBB", 12)
        if kind != b"IHDR":
            raise ValueError("it has no header")
        self.width, self.height = self.admit(width, height)
        self.depth, self.grey = Depth(16 if bits == 16 else 8), colour_type in (0, 4)
        colour: dict[bytes, bytes] = {}
        for kind, start, size in self._chunks():
            if kind in _PIXEL_CHUNKS or kind in _ANIMATION_CHUNKS:
                continue
            data = self.file.read(start + 8, size)
            is_whole = self.file.unpack(">I", start + 8 + size)[0] == zlib.crc32(kind + data)
            if kind in _COLOUR_CHUNKS and is_whole:
                colour.setdefault(kind, data)
            elif kind in _COLOUR_CHUNKS or not kind[:1].islower():
                raise ValueError(f"its {kind.decode()} chunk is not valid")
            elif not (is_whole and self._take(kind, data)):
                self.metadata.stale.append(f"a damaged {kind.decode()} chunk")
        self._read_colour(colour)
        self._patches: list[Patch] = []
        if any(kind == b"acTL" for kind, _, _ in self._chunks()):
            self._read_animation()

    def _chunks(self) -> Iterator[tuple[bytes, int, int]]:
        """Each one's type, its place, and the size of its data."""
        start, kind = len(SIGNATURE), b""
        while kind != b"IEND":
            size, kind = self.file.unpack(">I4s", start)
            if not kind.isalpha():
                raise ValueError("a chunk has no name")
            yield kind, start, size
            start += 12 + size

    def _inflate(self, data: bytes) -> bytes:
        stream = zlib.decompressobj()
        found = stream.decompress(data, max(self._room, 1))
        self._room -= len(found)
        if not stream.eof:
            raise ValueError("a compressed chunk is cut off or too large")
        return found

    def _take(self, kind: bytes, data: bytes) -> bool:
        """Keep a chunk of metadata, and say whether it was valid."""
        metadata = self.metadata
        try:
            if kind in _TEXT_CHUNKS:
                self._take_text(kind, data)
            elif kind == b"eXIf":
                metadata.take_exif(data)
            elif kind == b"pHYs":
                across, down, in_metres = struct.unpack(">IIB", data)
                metadata.take_density(across, down, _METRES_PER_INCH if in_metres else None)
            elif kind in _STALE:
                metadata.stale.append(_STALE[kind])
            elif kind[3:].islower() or kind in (b"tIME", b"sCAL", b"sTER"):  # a small last letter means "safe to copy"
                metadata.pieces.append(Piece(f"the {kind.decode()} chunk", kind, data))
            elif kind not in _SILENTLY_STALE:
                metadata.stale.append(f"the {kind.decode()} chunk")
        except (ValueError, IndexError, struct.error, zlib.error):
            return False
        return True

    def _take_text(self, kind: bytes, data: bytes) -> None:
        name, value = data.split(b"\0", 1)
        keyword, metadata = name[:79].decode("latin-1"), self.metadata
        if kind == b"iTXt":
            _, _, text = value[2:].split(b"\0", 2)
            value = self._inflate(text) if value[0] else text
        else:
            value = (self._inflate(value[1:]) if kind == b"zTXt" else value).decode("latin-1").encode()
        # ImageMagick and GIMP keep other formats' blocks as text: a name, a length, then hexadecimal.
        block = keyword.removeprefix("Raw profile type ").lower() if keyword.startswith("Raw profile type ") else None
        if keyword == _XMP:
            metadata.xmp = value
        elif block in ("exif", "app1", "xmp"):
            raw = bytes.fromhex(value.split(None, 2)[2].decode())
            if raw.startswith((exif.PREFIX, b"II*\0", b"MM\0*")):
                metadata.take_exif(raw)
            else:
                metadata.xmp = raw
        elif block in ("icc", "icm"):
            metadata.stale.append("a profile kept as text")
        elif block:
            metadata.pieces.append(Piece(f"the {block.upper()!r} block", kind, data))
        else:
            metadata.text[keyword] = value.decode("utf-8", "replace")
            metadata.pieces.append(Piece("", kind, data))

    def _read_colour(self, chunks: dict[bytes, bytes]) -> None:
        if b"cICP" in chunks:
            primaries, transfer, _, full = struct.unpack("4B", chunks[b"cICP"])
            self.claims.append(cicp_claim(primaries, transfer))
            self.limited = not full
        if b"iCCP" in chunks:
            try:
                profile = self._inflate(chunks[b"iCCP"].partition(b"\0")[2][1:])
            except (ValueError, zlib.error):
                profile = b""
            self.claims.append(icc_claim(profile, self.grey))
        if b"sRGB" in chunks:
            self.claims.append(Claim("sRGB", standard_gamut("bt709"), SRGB))
        if any(chunks.get(b"cHRM", b"")):
            xy = [value / 1e5 for value in struct.unpack(">8i", chunks[b"cHRM"])]
            self.claims.append(primaries_claim("cHRM", xy[2:] + xy[:2]))
        if any(chunks.get(b"gAMA", b"")):
            self.claims.append(gamma_claim("gAMA", 1e5 / struct.unpack(">I", chunks[b"gAMA"])[0]))
        self.claims += exif.claims(self.metadata.exif)
        content = mastering = None
        if b"cLLI" in chunks:
            content = [value / 1e4 for value in struct.unpack(">2I", chunks[b"cLLI"])]
        if b"mDCV" in chunks:
            mastering = read_mastering(chunks[b"mDCV"], red_first=True)
        self.hdr = plausible_metadata(content, mastering, self.notices.append)

    def _read_animation(self) -> None:
        """The picture in IDAT is the first frame, or else a stand-in for programs that know no APNG."""
        shared, promised, plays = b"", 0, 0
        frames: list[tuple[bytes, list[tuple[bytes, int, int]]]] = []
        opaque = self.file.unpack("B", 25)[0] < 4  # by the colour type
        for kind, start, size in self._chunks():
            if kind == b"acTL":
                promised, plays = struct.unpack(">2I", self._checked(kind, start, size))
            elif kind == b"fcTL":
                frames.append((self._checked(kind, start, size), []))
            elif kind in (b"PLTE", b"tRNS"):
                shared, opaque = shared + self.file.read(start, size + 12), opaque and kind != b"tRNS"
            elif kind in (b"IDAT", b"fdAT") and frames:
                frames[-1][1].append((kind, start, size))
            elif kind == b"IDAT":
                self.metadata.stale.append("the picture that stands in for the animation")
        if promised != len(frames):
            raise ValueError(f"it has {len(frames)} frames of {promised}")
        for control, parts in frames:
            _, width, height, left, top, over, under, disposal, blends = _FRAME_CONTROL.unpack(control)
            area, duration = Rectangle(left, top, *self.admit(width, height)), Fraction(over, under or 100)
            if not Rectangle(0, 0, self.width, self.height).holds(area):
                raise ValueError("a frame lies outside the picture")
            decode = partial(self._decode_frame, area, shared, parts)
            self._patches.append(Patch(area, duration, decode, opaque, bool(blends), _DISPOSALS[disposal]))
        self.animate(Animation(tuple(patch.duration for patch in self._patches), plays))

    def _checked(self, kind: bytes, start: int, size: int) -> bytes:
        data = self.file.read(start + 8, size)
        if self.file.read(start, size + 12) != _chunk(kind, data):
            raise ValueError(f"its {kind.decode()} chunk is not valid")
        return data

    def _decode_frame(self, area: Rectangle, shared: bytes, parts: list[tuple[bytes, int, int]]) -> Array:
        """As a PNG of its own."""
        header = _chunk(b"IHDR", struct.pack(">2I", area.width, area.height) + self.file.read(24, 5))
        stream = b"".join(self._checked(*part)[4 if part[0] == b"fdAT" else 0 :] for part in parts)
        return imagecodecs.png_decode(SIGNATURE + header + shared + _chunk(b"IDAT", stream) + _chunk(b"IEND", b""))

    def read(self, threads: int) -> Raster:
        """libpng sees no colour chunk, so it can apply none."""
        if self._patches:
            return next(self.frames(threads))
        bare = bytearray(SIGNATURE)
        for kind, start, size in self._chunks():
            if kind in _PIXEL_CHUNKS:
                bare += self.file.read(start, size + 12)
        return Raster.of(imagecodecs.png_decode(bare), self.depth, STRAIGHT)

    def frames(self, threads: int) -> Iterator[Raster]:
        return composited(self._patches, self.width, self.height, self.depth, self.grey)


def write(path: str, picture: Picture, output: Output) -> None:
    with open(path, "wb") as file:
        file.write(_head(picture, output))
        file.writelines(_chunk(b"IDAT", part) for part in _compressed(picture.raster.samples))
        file.write(_chunk(b"IEND", b""))


class AnimationWriter(AnimationSink):
    """Each frame replaces the part of the one before that it changes."""

    def __init__(self, file: BinaryIO, output: Output, plays: int) -> None:
        super().__init__(file, output, plays)
        self._frames = self._control_offset = 0
        self._sequence = count()
        self._before: Array | None = None

    def add(self, picture: Picture, duration: Fraction) -> None:
        file, samples = self.file, picture.raster.samples
        if self._before is None:
            self._control_offset = file.write(_head(picture, self.output))
            file.write(self._control())
        area, duration = changed_area(self._before, samples), min(duration, Fraction(_LARGEST_SHORT))
        delay = duration.limit_denominator(_LARGEST_SHORT // max(math.ceil(duration), 1)).as_integer_ratio()
        file.write(_chunk(b"fcTL", _FRAME_CONTROL.pack(next(self._sequence), *area[2:], *area[:2], *delay, 0, 0)))
        for part in _compressed(samples[area.slices]):
            if self._frames:
                file.write(_chunk(b"fdAT", struct.pack(">I", next(self._sequence)) + part))
            else:
                file.write(_chunk(b"IDAT", part))
        self._frames, self._before = self._frames + 1, samples

    def finish(self) -> None:
        self.file.write(_chunk(b"IEND", b""))
        self.file.seek(self._control_offset)
        self.file.write(self._control())

    def _control(self) -> bytes:
        return _chunk(b"acTL", struct.pack(">2I", self._frames, min(self.plays, 2**31 - 1)))


def _head(picture: Picture, output: Output) -> bytes:
    """All that comes before the pixels."""
    raster = picture.raster
    (height, width), colour_type = raster.size, 2 * (not raster.grey) + 4 * bool(raster.alpha)
    chunks = [
        (b"IHDR", struct.pack(">IIBB3x", width, height, raster.depth.bits, colour_type)),
        *_colour_chunks(output.encoding, raster.grey),
        *_light_chunks(output.hdr),
        *_metadata_chunks(picture.metadata),
    ]
    return SIGNATURE + b"".join(_chunk(*each) for each in chunks)


def _chunk(kind: bytes, data: bytes | memoryview) -> bytes:
    return struct.pack(">I4s", len(data), kind) + data + struct.pack(">I", zlib.crc32(data, zlib.crc32(kind)))


def _compressed(samples: Array) -> Iterator[memoryview]:
    """Each row as its difference from the one above, through libdeflate: near libpng in size, and far quicker."""
    rows = np.empty((len(samples), 1 + samples[0].nbytes), np.uint8)
    rows[:, 0], above = _UP, np.zeros(samples[0].nbytes, np.uint8)
    for row, given in zip(rows, samples, strict=True):
        line = given.astype(samples.dtype.newbyteorder(">"), order="C").view(np.uint8).ravel()
        np.subtract(line, above, out=row[1:])
        above = line
    room = np.empty(rows.size + rows.size // 500 + 1024, np.uint8)  # without it, the result is copied once more
    stream = memoryview(imagecodecs.deflate_encode(rows, _LEVEL, out=room))
    return (stream[start : start + _CHUNK_BYTES] for start in range(0, len(stream), _CHUNK_BYTES))


def _colour_chunks(encoding: Encoding, grey: bool) -> Iterator[tuple[bytes, bytes]]:
    """Every tag that can say it, since a program follows the first that it knows."""
    gamut, transfer = encoding.gamut, encoding.transfer
    if transfer.is_log:
        return
    primaries, curve = cicp.primaries_code(gamut), cicp.transfer_code(transfer)
    # Viewers disagree on what H.273's BT.709 code means for a display, so the profile alone says BT.1886.
    if curve and (primaries or grey) and curve != cicp.transfer_code(BT1886):
        yield b"cICP", bytes([primaries or cicp.UNSPECIFIED, curve, 0, 1])
    is_srgb = transfer == SRGB and (grey or gamut == standard_gamut("bt709"))
    if is_srgb:
        yield b"sRGB", b"\0"
    else:
        yield b"iCCP", b"ICC profile\0\0" + imagecodecs.deflate_encode(build_profile(encoding, grey))
    if gamma := 2.2 if is_srgb else 1 if transfer.is_linear else transfer.gamma:
        yield b"gAMA", struct.pack(">I", round(1e5 / gamma))
    points = (gamut.white, *gamut.primaries)
    if not grey and all(x >= 0 and y > 0 and x + y <= 1 for x, y in points):
        yield b"cHRM", struct.pack(">8I", *(round(value * 1e5) for point in points for value in point))


def _light_chunks(hdr: HdrMetadata) -> Iterator[tuple[bytes, bytes]]:
    if hdr.max_cll:
        yield b"cLLI", struct.pack(">2I", round(hdr.max_cll * 1e4), round((hdr.max_fall or 0) * 1e4))
    if codes := mastering_codes(hdr, red_first=True):
        yield b"mDCV", MASTERING_CODES.pack(*codes)


def _metadata_chunks(metadata: Metadata) -> Iterator[tuple[bytes, bytes]]:
    if density := metadata.density(_METRES_PER_INCH, 2**31 - 1):
        yield b"pHYs", struct.pack(">IIB", *density)
    if block := metadata.exif_block():
        yield b"eXIf", block
    texts = {keyword: text.encode("utf-8", "replace") for keyword, text in metadata.text.items()}
    for keyword, text in (texts | ({_XMP: metadata.xmp} if metadata.xmp else {})).items():
        yield b"iTXt", (re.sub("[^ -~]", "?", keyword)[:79].strip() or "?").encode() + bytes(5) + text
    yield from ((piece.key, piece.data) for piece in metadata.pieces)
