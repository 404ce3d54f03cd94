"""DPX (SMPTE ST 268). The header's fields are carried over byte for byte, but for those that a mapping makes false.

The usual layouts of RGB are unpacked here, since OpenImageIO misreads padded rows. It reads the other layouts.
"""

from __future__ import annotations

import struct
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.stills import dpx_colour
from gamutcli.media.stills.metadata import Metadata, Piece, dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import FLOAT, STRAIGHT, Depth

# Places in the header.
_DATA, _USER_SIZE, _NAME, _CREATOR, _COPYRIGHT, _KEY = 4, 32, 36, 160, 460, 660
_ORIENTATION, _SIZE, _REFERENCE, _DESCRIPTOR, _TRANSFER, _DESCRIPTION = 768, 772, 784, 800, 801, 820
_SOURCE, _ASPECT, _FILM, _TIMECODE, _USER = 1408, 1628, 1664, 1920, 2048
_TEXTS = {"Software": (_CREATOR, 100), "Copyright": (_COPYRIGHT, 200), "Description": (_DESCRIPTION, 32)}
# The runs of numbers: the key, the seven other image elements, then those of the source, film and television headers.
_NUMBERS = [(_KEY, 664), *((start, start + 40) for start in range(852, 1356, 72))]
_NUMBERS += [(_SOURCE, 1432), (1620, 1644), (1712, 1732), (_TIMECODE, 1931), (1932, 1972)]

_MAGIC, _UNDEFINED = 0x53445058, 0xFFFFFFFF
_CHANNELS = {6: 1, 50: 3, 51: 4, 52: 4, 100: 2, 101: 3, 102: 3, 103: 4}  # stored for a pixel, by descriptor
_RGB, _RGBA, _METHOD_A, _FILLED = 50, 51, 1, (1, 2)
_ALIGNMENT, _ROWS_AT_ONCE = 8192, 64
_ORIENTATIONS = (1, 2, 4, 3, 5, 6, 8, 7)  # in EXIF's numbers


@dataclass(frozen=True)
class _Rows:
    """Three 10-bit samples fill a 32-bit word, and one of 12 bits a 16-bit word. Method A leaves the low bits empty."""

    order: str
    width: int
    channels: int
    bits: int
    packing: int = _METHOD_A

    @property
    def shifts(self) -> list[int]:
        """Of the samples in a word."""
        spare = {10: 2, 12: 4}.get(self.bits, 0) * (self.packing == _METHOD_A)
        return [spare + 20, spare + 10, spare] if self.bits == 10 else [spare]

    @property
    def word(self) -> np.dtype:
        return np.dtype(self.order + {8: "u1", 10: "u4"}.get(self.bits, "u2"))

    @property
    def size(self) -> int:
        """A row's bytes."""
        return -(-self.width * self.channels // len(self.shifts)) * self.word.itemsize

    @property
    def padding(self) -> int:
        """Up to a 32-bit word. ffmpeg expects it, and OpenImageIO follows it only if the header says so."""
        return -self.size % 4

    def unpack(self, rows: Array, samples: Array) -> None:
        words = rows[:, : self.size].view(self.word).astype(self.word.newbyteorder("="))
        for place, shift in enumerate(self.shifts):
            part = samples[:, place :: len(self.shifts)]
            part[...] = (words[:, : part.shape[1]] >> shift) & (2**self.bits - 1)

    def pack(self, samples: Array) -> bytes:
        words = np.zeros((len(samples), self.size // self.word.itemsize), self.word.newbyteorder("="))
        for place, shift in enumerate(self.shifts):
            part = samples[:, place :: len(self.shifts)]
            words[:, : part.shape[1]] |= part.astype(words.dtype) << shift
        return np.pad(words.astype(self.word).view(np.uint8), ((0, 0), (0, self.padding))).tobytes()


class Reader(Source):
    def open(self) -> None:
        order = ">" if self.file.read(0, 4) == b"SDPX" else "<"
        orientation, elements, width, height = self.file.unpack(order + "2H2I", _ORIENTATION)
        self.width, self.height = self.admit(width, height)
        descriptor, transfer, colorimetric, bits, packing, encoded, _, padding = self.file.unpack(
            order + "4B2H2I", _DESCRIPTOR
        )
        if descriptor not in _CHANNELS or bits not in (8, 10, 12, 16, 32, 64) or encoded == 1:
            raise Refusal(f"holds a kind of picture that is not supported (descriptor {descriptor}, {bits} bits)")
        (start,) = self.file.unpack(order + "I", _DATA)
        if start + width * height * _CHANNELS[descriptor] * bits // 8 > self.file.size:
            raise EOFError
        self.depth, self.grey = FLOAT if bits > 16 else Depth(bits), descriptor == 6
        low, _, high = self.file.unpack(order + "3I", _REFERENCE)
        self.limited = descriptor < 100 and (low, high) == (16 << bits - 8, 235 << bits - 8)
        is_usual = descriptor in (_RGB, _RGBA) and (bits in (8, 16) or (bits in (10, 12) and packing in _FILLED))
        self._rows = _Rows(order, width, _CHANNELS[descriptor], bits, packing) if is_usual else None
        self._start, self._padding = start, 0 if padding == _UNDEFINED else padding
        self.metadata.orientation = _ORIENTATIONS[orientation] if orientation < len(_ORIENTATIONS) else 1
        self._read_metadata(order, start)
        (gamma,) = self.file.unpack(order + "f", dpx_colour.GAMMA) if start >= _USER else (0.0,)
        codes = self.metadata.coding["codes"] = dpx_colour.Codes(transfer, colorimetric)
        self.claims += dpx_colour.claims(codes, gamma, bits, descriptor >= 100, self.options)
        if elements > 1:
            self.metadata.stale.append("the image elements after the first")

    def _read_metadata(self, order: str, data_start: int) -> None:
        metadata, header = self.metadata, self.file.read(0, min(max(data_start, _FILM), _USER))
        metadata.coding["order"] = order
        spans = ((_NAME, _KEY), (_DESCRIPTION, _DESCRIPTION + 32), (_SOURCE, _USER))
        metadata.pieces += [Piece("", start, header[start:end]) for start, end in spans]
        metadata.unshared.append("the film and television header")
        for keyword, (start, size) in _TEXTS.items():
            if text := header[start : start + size].partition(b"\0")[0].strip(b"\xff "):
                metadata.text[keyword] = text.decode("latin-1")
        wide, high = struct.unpack_from(order + "2I", header, _ASPECT)
        if _UNDEFINED not in (wide, high):
            metadata.take_density(high, wide, None)
        if len(header) == _USER and (code := struct.unpack_from(order + "2I", header, _TIMECODE))[0] != _UNDEFINED:
            metadata.timecode = code[0], 0 if code[1] == _UNDEFINED else code[1]
        if 0 < (size := struct.unpack_from(order + "I", header, _USER_SIZE)[0]) <= data_start - _USER:
            metadata.pieces.append(Piece("the user data", _USER, self.file.read(_USER, size)))

    def read(self, threads: int) -> Raster:
        if self._rows is None:
            return Raster.of(self._read_unusual(), self.depth, STRAIGHT)
        # Some programs pad each row to 32 bits without saying so, and only the file's size tells.
        stride = self._rows.size + self._padding
        if self._start + (stride + -stride % 4) * self.height <= self.file.size:
            stride += -stride % 4
        samples = np.empty((self.height, self.width, self._rows.channels), self.depth.dtype)
        for top in range(0, self.height, _ROWS_AT_ONCE):
            block = samples[top : top + _ROWS_AT_ONCE]
            data = self.file.read(self._start + top * stride, len(block) * stride)
            self._rows.unpack(np.frombuffer(data, np.uint8).reshape(-1, stride), block.reshape(len(block), -1))
        return Raster.of(samples, self.depth, STRAIGHT)

    def _read_unusual(self) -> Array:
        from gamutcli.media.stills import oiio

        with oiio.opened(self.path) as image:
            pixels = oiio.read_rows(image, 0, 0, range(self.height), range(image.spec().nchannels), self.depth.dtype)
        if self.depth.bits in (10, 12):
            pixels >>= 16 - self.depth.bits
        return pixels


def write(path: str, picture: Picture, output: Output) -> None:
    samples, metadata = picture.raster.samples, picture.metadata
    height, width, channels = samples.shape
    rows = _Rows(metadata.coding.get("order", ">"), width, channels, picture.raster.depth.bits)
    pieces = {piece.key: piece.data for piece in metadata.pieces}
    header = _plain_header(rows, height, len(pieces.get(_USER, b"")))
    fields = pieces | _shared_fields(metadata, rows.order, output)
    for place, data in fields.items():
        header[place : place + len(data)] = data
    before = metadata.coding.get("codes")
    codes = dpx_colour.codes_for(output, before)
    header[_TRANSFER : _TRANSFER + 2] = codes
    dpx_colour.correct_television_header(header, rows.order, output.encoding, rows.bits, codes, before)
    with open(path, "wb") as file:
        file.write(header)
        for block in (samples[top : top + _ROWS_AT_ONCE] for top in range(0, height, _ROWS_AT_ONCE)):
            file.write(rows.pack(block.reshape(len(block), -1)))


def _plain_header(rows: _Rows, height: int, user_bytes: int) -> bytearray:
    """A number that is not defined has all its bits set, and a text none."""
    start = -(-(_USER + user_bytes) // _ALIGNMENT) * _ALIGNMENT
    header, order = bytearray(start), rows.order
    for first, end in _NUMBERS:
        header[first:end] = b"\xff" * (end - first)
    total = min(start + (rows.size + rows.padding) * height, _UNDEFINED)
    struct.pack_into(order + "2I8s5I", header, 0, _MAGIC, start, b"V2.0", total, 1, _FILM, _USER - _FILM, user_bytes)
    struct.pack_into(order + "2H3I", header, _ORIENTATION, 0, 1, rows.width, height, 0)
    struct.pack_into(order + "4I", header, _REFERENCE, 0, _UNDEFINED, 2**rows.bits - 1, _UNDEFINED)
    descriptor, packing = _RGB if rows.channels == 3 else _RGBA, _METHOD_A if rows.bits in (10, 12) else 0
    struct.pack_into(order + "B2xB2H3I", header, _DESCRIPTOR, descriptor, rows.bits, packing, 0, start, rows.padding, 0)
    return header


def _shared_fields(metadata: Metadata, order: str, output: Output) -> dict[int, bytes]:
    ratio = Fraction(min(max(metadata.pixel_aspect, 1e-4), 1e4)).limit_denominator(10_000)
    fields = {_ASPECT: struct.pack(order + "2I", *ratio.as_integer_ratio())}
    if metadata.timecode and not metadata.pieces:
        fields[_TIMECODE] = struct.pack(order + "2I", *metadata.timecode)
    for keyword, (start, size) in _TEXTS.items():
        if keyword in metadata.text:
            fields[start] = metadata.text[keyword].encode("latin-1", "replace")[: size - 1]
    if lost := [f"the text {keyword!r}" for keyword in metadata.text if keyword not in _TEXTS]:
        output.notify(dropped(lost))
    return fields
