"""JPEG 2000 (ISO/IEC 15444-1), as JP2 or a bare codestream. The boxes are handled here; OpenJPEG codes the pixels."""

from __future__ import annotations

import math
import struct

import imagecodecs
import numpy as np

from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.media.boxes import box, boxes
from gamutcli.media.formats import extension
from gamutcli.media.stills import exif
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.icc.connection import colour_space
from gamutcli.media.stills.metadata import Metadata, Piece, dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import LOSSLESS, PREMULTIPLIED, STRAIGHT, Depth
from gamutcli.media.stills.tags import Claim, icc_claim

_BARE = (".j2k", ".j2c")
_XMP, _EXIF = bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), b"JpgTiffExif->JP2"  # each starts a `uuid` box
_ENUMERATED, _PROFILE, _ANY_PROFILE = 1, 2, 3  # how `colr` names a colour space
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_ALPHAS = {1: STRAIGHT, 2: PREMULTIPLIED}
_CINEMA = (3, 4)  # the profiles of DCI's 2K and 4K
_CODING_STYLE, _FIRST_TILE, _END = 0xFF52, 0xFF90, b"\xff\xd9"
_PADDING = 4096  # bytes that may follow the end marker
_MOST_CHANNELS = 16
_METRES_PER_INCH = 0.0254


class Reader(Source):
    def open(self) -> None:
        self._profile_offset, self._alpha = 0, STRAIGHT
        self._palette: tuple[int, int] | None = None  # its channels and bits
        self._colour = b""
        start, size = (0, self.file.size) if self.file.read(0, 1) == b"\xff" else self._read_boxes()
        if _END not in self.file.read(start + max(size - _PADDING, 0), min(size, _PADDING)):
            raise EOFError
        length, profile, right, bottom, left, top, count = self.file.unpack(">2H4I16xH", start + 4)
        self.width, self.height = self.admit(right - left, bottom - top)
        depths = set(self.file.read(start + 42, 3 * count)[::3])
        channels, bits = self._palette or (count, max(depths) + 1)
        if len(depths) > 1 or bits > 16 or count > _MOST_CHANNELS:
            raise Refusal(
                "is JPEG 2000 of an unsupported kind: signed, or of mixed depths, or of over 16 bits or channels"
            )
        self._bits, self.depth, self.grey = bits, Depth(max(bits, 8)), channels < 3
        self._read_colour(channels)
        if profile in _CINEMA:
            self.claims.append(Claim("profile", problem="it is a digital cinema frame, in X'Y'Z' with no colour tag"))
        self.claims += exif.claims(self.metadata.exif)
        self.lossy = self._is_irreversible(start + 4 + length)

    def _read_boxes(self) -> tuple[int, int]:
        """Takes the metadata, and returns where the codestream lies."""
        streams = []
        for kind, start, size in boxes(self.file):
            if kind == b"jp2c":
                streams.append((start, size))
            elif kind == b"jp2h":
                for each in boxes(self.file, start, size):
                    self._take_header(*each)
            elif kind in (b"uuid", b"xml ", b"jp2i"):
                self._take(kind, self.file.read(start, size))
        if not streams:
            raise EOFError
        if len(streams) > 1:
            self.metadata.stale.append("the pictures after the first")
        return streams[0]

    def _take_header(self, kind: bytes, start: int, size: int) -> None:
        content = self.file.read(start, size)
        if kind == b"colr" and not self._colour:
            self._colour, self._profile_offset = content, start if content[0] != _ENUMERATED else 0
        elif kind == b"pclr":
            self._palette = content[2], content[3] + 1
        elif kind == b"cdef":
            kinds = (each for _, each, _ in struct.iter_unpack(">3H", content[2:]))
            self._alpha = next((_ALPHAS[each] for each in kinds if each in _ALPHAS), STRAIGHT)
        elif kind == b"res " and size >= 18:
            down, down_under, across, across_under, *powers = struct.unpack_from(">4H2b", content, 8)
            if down_under and across_under:
                density = across / across_under * 10.0 ** powers[1], down / down_under * 10.0 ** powers[0]
                self.metadata.take_density(*density, _METRES_PER_INCH)

    def _take(self, kind: bytes, content: bytes) -> None:
        if kind == b"uuid" and content.startswith(_XMP):
            self.metadata.xmp = content.removeprefix(_XMP)
        elif kind == b"uuid" and content.startswith(_EXIF):
            self.metadata.take_exif(content.removeprefix(_EXIF))
        else:
            self.metadata.pieces.append(Piece(f"the {kind.decode()!r} box", kind, content))

    def _read_colour(self, channels: int) -> None:
        method, space = self._colour[:1], int.from_bytes(self._colour[3:7], "big")
        if method and method[0] in (_PROFILE, _ANY_PROFILE):
            self.cmyk = channels >= 4 and colour_space(self._colour[3:]) == "CMYK"
            self.claims.append(icc_claim(self._colour[3:], self.grey, self.cmyk))
        elif space in (_SRGB, _GREY, _SYCC):
            self.claims.append(Claim("colr", standard_gamut("bt709"), SRGB))
        elif space == _CMYK:
            raise Refusal("is a CMYK picture with no ICC profile; convert it to RGB through its print profile first")
        elif space:
            self.claims.append(Claim("colr", problem=f"its colour space {space} is not supported"))

    def _is_irreversible(self, place: int) -> bool:
        """Whether its wavelet is the one that loses."""
        while (segment := self.file.unpack(">2H", place))[0] not in (_CODING_STYLE, _FIRST_TILE):
            place += 2 + segment[1]
        return segment[0] == _CODING_STYLE and not self.file.read(place + 13, 1)[0]

    def read(self, threads: int) -> Raster:
        data = bytearray(self.file.read())
        if place := self._profile_offset:  # hidden, or the decoder would convert through it and clip to sRGB
            data[place : place + 7] = struct.pack(">B2xI", _ENUMERATED, _GREY if self.grey else _SRGB)
        pixels = np.atleast_3d(imagecodecs.jpeg2k_decode(data, planar=False, numthreads=threads))
        colours = 4 if self.cmyk else 1 if self.grey else 3
        if (
            pixels.dtype != self.depth.dtype
            or pixels.shape[:2] != (self.height, self.width)
            or pixels.shape[2] < colours
        ):
            raise ValueError("its pixels contradict its header")
        if self._bits < 8:
            pixels = np.rint(pixels * np.float32(255 / (2**self._bits - 1))).astype(np.uint8)
        return Raster(pixels, self.depth, self.grey, self._alpha if pixels.shape[2] > colours else None, cmyk=self.cmyk)


def write(path: str, picture: Picture, output: Output) -> None:
    raster, quality = picture.raster, output.storage.quality_or_default
    stream = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(raster.samples),
        0 if quality == LOSSLESS else 20 + 0.3 * quality,  # the peak signal-to-noise ratio to reach, in dB
        codecformat="j2k",
        planar=False,
        bitspersample=raster.depth.bits,
        reversible=quality == LOSSLESS,
        numthreads=output.threads,
    )
    head, metadata = b"", _metadata_boxes(picture.metadata)
    if extension(path) not in _BARE:
        head = box(b"jP  ", b"\r\n\x87\n") + box(b"ftyp", b"jp2 \0\0\0\0jp2 ") + _header_box(picture, output) + metadata
        head += struct.pack(">I4s", 8 + len(stream) if len(stream) < 2**32 - 8 else 0, b"jp2c")
    else:
        output.note_untagged()
        if metadata:
            output.notify(dropped(["the metadata, which needs .jp2"]))
    with open(path, "wb") as file:
        file.writelines((head, stream))


def _header_box(picture: Picture, output: Output) -> bytes:
    raster, metadata = picture.raster, picture.metadata
    profile = b"" if output.is_srgb else build_profile(output.encoding, raster.grey)
    is_unknown = not (profile or output.is_srgb)
    content = box(b"ihdr", struct.pack(">2IH4B", *raster.samples.shape, raster.depth.bits - 1, 7, is_unknown, 0))
    named = struct.pack(">B2xI", _ENUMERATED, _GREY if raster.grey else _SRGB)
    content += box(b"colr", bytes([_PROFILE, 0, 0]) + profile if profile else named)
    if raster.alpha:
        channels = [(place, 0, place + 1) for place in range(raster.colours)]
        channels += [(raster.colours, code, 0) for code, kind in _ALPHAS.items() if kind == raster.alpha]
        content += box(b"cdef", struct.pack(">H", len(channels)) + np.array(channels, ">u2").tobytes())
    if metadata.dpi:
        across = metadata.dpi / _METRES_PER_INCH
        down = across * metadata.pixel_aspect
        powers = [math.floor(math.log10(each)) - 3 for each in (down, across)]
        numbers = round(down / 10.0 ** powers[0]), 1, round(across / 10.0 ** powers[1]), 1
        content += box(b"res ", box(b"resc", struct.pack(">4H2b", *numbers, *powers)))
    return box(b"jp2h", content)


def _metadata_boxes(metadata: Metadata) -> bytes:
    blocks = ((_EXIF, metadata.exif_block()), (_XMP, metadata.xmp))
    known = b"".join(box(b"uuid", name + data) for name, data in blocks if data)
    return known + b"".join(box(piece.key, piece.data) for piece in metadata.pieces)
