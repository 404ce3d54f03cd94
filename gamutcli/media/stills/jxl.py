"""JPEG XL, coded by libjxl through OpenImageIO. The boxes of metadata are handled here."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import transform
from gamutcli.colorimetry.encoding import REFERENCE_WHITE_NITS, Encoding
from gamutcli.colorimetry.gamut import conversion
from gamutcli.media import cicp
from gamutcli.media.boxes import box, boxes, exif_of
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills import libjxl, oiio
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.icc.connection import colour_space
from gamutcli.media.stills.icc.lut import compensated_black
from gamutcli.media.stills.icc.parse import has_perceptual_luts, parse_profile, without_cicp
from gamutcli.media.stills.jxl_header import ALPHA, BLACK, parse_header
from gamutcli.media.stills.metadata import Piece
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import FLOAT, LOSSLESS, PREMULTIPLIED, STRAIGHT, Depth
from gamutcli.media.stills.tags import Claim, icc_claim, settle

_HEADER_BYTES, _SHORTEST = 8192, 128
_ROWS_AT_ONCE = 64
_MOST_INFLATED = 2**26
# libjxl's default of 7 takes many times as long, and more memory than a still is allowed, for a slightly smaller file.
_LOSSLESS_EFFORT, _LOSSY_EFFORT = 1, 4
_CODING_BOXES = (b"JXL ", b"ftyp", b"jxll", b"jxlc", b"jxlp", b"jxli", b"free")
_STALE_BOXES = {b"jhgm": "the gain map", b"jumb": "C2PA data"}


class Reader(Source):
    def open(self) -> None:
        header = self.header = parse_header(self._read_boxes())
        self.width, self.height = self.admit(header.width, header.height)[:: -1 if header.orientation > 4 else 1]
        if header.animated:
            raise Refusal("is an animated JPEG XL, which is not supported; convert it to APNG with djxl first")
        depth = header.depth
        self.depth = (
            depth if depth.is_float else Depth(8) if depth.bits <= 8 else Depth(16) if depth.bits <= 16 else FLOAT
        )
        self.lossy |= header.lossy
        self.cmyk, self._has_alpha = BLACK in header.extra_channels, ALPHA in header.extra_channels
        self._alpha = PREMULTIPLIED if header.premultiplied else STRAIGHT
        self._rasters: list[Raster] = []
        self._black = 0.0
        self._colours: libjxl.Colours | None = None
        if self.cmyk and header.lossy:
            raise Refusal("is a lossy CMYK JPEG XL, which is not supported; convert it to RGB first")
        if self.cmyk or (header.lossy and header.has_profile):
            self._read_profile()
        else:
            self._rasters.append(self._read_by_oiio())
        if len(header.extra_channels) > self._has_alpha + self.cmyk:
            self.metadata.stale.append("the channels other than colour and alpha")
        # The decoder has turned the pixels as the codestream says, and the EXIF's orientation does not count.
        self.metadata.orientation = header.orientation
        self.metadata.turn_upright()

    def _read_by_oiio(self) -> Raster:
        """It decodes the pixels even to tell their colours."""
        with self._long_enough() as path, oiio.opened(path) as image:
            spec = image.spec()
            self.grey = spec.nchannels - len(self.header.extra_channels) < 3
            channels = range((1 if self.grey else 3) + self._has_alpha)
            pixels = oiio.read_rows(image, 0, 0, range(self.height), channels, self.depth.dtype)
            self.claims = [_claim(spec, self.grey, self.header.has_profile)]
        return Raster.of(pixels, self.depth, self._alpha)

    def _read_profile(self) -> None:
        self._colours = libjxl.colours(self.file.read())
        self.grey = colour_space(self._colours.decoded) == "GRAY"
        claim = icc_claim(self._colours.original, self.grey, self.cmyk)
        if self.cmyk:
            self.claims = [claim]
        elif claim.problem:  # the colours are absolute, so they are right without it
            self.claims = [icc_claim(self._colours.decoded, self.grey)]
        else:  # the encoder has applied its LUTs and its range
            self.claims = [replace(claim, lut=None, limited=False)]
            # With Little CMS it goes by the colorimetric LUTs, with black point compensation.
            self._black = compensated_black(claim.lut) if claim.lut else 0.0
            if claim.lut and has_perceptual_luts(claim.lut):
                self.notices.append("some encoders apply its profile's perceptual intent, which cannot be undone")

    def _read_by_libjxl(self, colours: libjxl.Colours) -> Raster:
        shape = (self.height, self.width, (1 if self.grey else 3) + self._has_alpha)
        black = self.header.extra_channels.index(BLACK) if self.cmyk else None
        pixels, plane = libjxl.decode(self.file.read(), shape, black)
        if plane is not None:
            pixels = np.insert(pixels, 3, plane, axis=2)
            pixels[..., :4] = 1 - pixels[..., :4]  # zero is full ink
            return Raster(pixels, FLOAT, alpha=self._alpha if self._has_alpha else None, cmyk=True)
        # Back in its profile's encoding, it is mapped from the same gamut as its lossless twin.
        raster, decoded = Raster.of(pixels, FLOAT, self._alpha), parse_profile(colours.decoded)[0]
        original = settle(self.claims, self.grey)[0]
        matrix, white = conversion(decoded.gamut, original.gamut), REFERENCE_WHITE_NITS
        if original.transfer.is_hdr:
            original, white = replace(original, peak=colours.nits), colours.nits
        for rows in (slice(top, top + _ROWS_AT_ONCE) for top in range(0, self.height, _ROWS_AT_ONCE)):
            light = transform(matrix, decoded.decode(raster.signal(rows)))
            light = self._black + (1 - self._black) * light
            raster.store_signal(rows, original.encode(light if self.depth.is_float else np.clip(light, 0, 1), white))
        return raster

    @contextmanager
    def _long_enough(self) -> Iterator[str]:
        """OpenImageIO takes a very short file for a damaged one, so it gets a padded copy."""
        if self.file.size >= _SHORTEST:
            yield self.path
            return
        with tempfile.TemporaryDirectory() as folder:
            padded = Path(folder, "padded.jxl")
            padded.write_bytes(self.file.read() + box(b"free", bytes(_SHORTEST)))
            yield str(padded)

    def _read_boxes(self) -> bytes:
        """Takes the metadata, and returns the start of the codestream."""
        if self.file.read(0, 1) == b"\xff":
            return self.file.read(0, min(self.file.size, _HEADER_BYTES))
        start = b""
        for kind, place, size in boxes(self.file):
            if kind in (b"jxlc", b"jxlp") and len(start) < _HEADER_BYTES:
                start += self.file.read(place, min(size, _HEADER_BYTES))[4 if kind == b"jxlp" else 0 :]
            elif kind == b"jbrd":  # it is a JPEG, packed anew
                self.lossy = True
            elif kind not in _CODING_BOXES:
                self._take(kind, self.file.read(place, size))
        return start

    def _take(self, kind: bytes, content: bytes) -> None:
        if kind == b"brob" and content[:4] in (b"Exif", b"xml "):
            kind, content = content[:4], bytes(imagecodecs.brotli_decode(content[4:], out=_MOST_INFLATED))
        if kind == b"Exif":
            self.metadata.take_exif(exif_of(content))
        elif kind == b"xml ":
            self.metadata.xmp = content
        elif name := _STALE_BOXES.get(content[:4] if kind == b"brob" else kind):
            self.metadata.stale.append(name)
        else:
            self.metadata.pieces.append(Piece(f"the {kind.decode('latin-1')!r} box", kind, content))

    def read(self, threads: int) -> Raster:
        if self._colours:
            return self._read_by_libjxl(self._colours)
        return self._rasters.pop() if self._rasters else self._read_by_oiio()


def _claim(spec: Any, grey: bool, has_profile: bool) -> Claim:
    """libjxl gives a profile even where the file names its encoding, but a grey one cannot say PQ or HLG.

    A named curve is the one between codes and light. So "709" is the inverse of the camera's OETF, as that profile's
    curves have it, and not BT.1886, which its `cicp` tag would stand for.
    """
    profile = bytes(spec.getattribute("ICCProfile")) if "ICCProfile" in spec else b""
    codes = spec.getattribute("CICP")
    transfer = cicp.transfer_of(codes[1]) if codes else None
    if codes and transfer and transfer.is_hdr:
        gamut = cicp.gamut_of(codes[0]) or icc_claim(profile, grey).gamut or (cicp.gamut_of(1) if grey else None)
        if gamut:
            return Claim("cICP", gamut, transfer)
    claim = icc_claim(profile, grey)
    is_hdr = claim.transfer and claim.transfer.is_hdr
    return claim if has_profile or is_hdr else icc_claim(without_cicp(profile), grey)


def write(path: str, picture: Picture, output: Output) -> None:
    raster, metadata, quality = picture.raster, picture.metadata, output.storage.quality_or_default
    attributes = _colour_attributes(output.encoding, raster.grey) | {
        "jpegxl:use_boxes": 0,
        "jpegxl:effort": _LOSSLESS_EFFORT,
    }
    if quality != LOSSLESS:
        lossy = attributes | {"compression": f"jpegxl:{quality}", "jpegxl:effort": _LOSSY_EFFORT}
        if _keeps_encoding(path, lossy, output.encoding, raster):
            attributes = lossy
        else:
            output.notify("it is lossless, since lossy JPEG XL would not keep this colour encoding")
    oiio.write_jxl(path, raster.samples, attributes)
    extra = [(b"Exif", bytes(4) + block)] if (block := metadata.exif_block()) else []
    extra += [(b"xml ", metadata.xmp)] if metadata.xmp else []
    _add_boxes(path, b"".join(box(*each) for each in extra + [(piece.key, piece.data) for piece in metadata.pieces]))


def _colour_attributes(encoding: Encoding, grey: bool) -> dict[str, Any]:
    if encoding.transfer.is_hdr and (primaries := cicp.primaries_code(encoding.gamut)) in (1, 9, 12):
        return {"CICP": (primaries, cicp.transfer_code(encoding.transfer), 0, 1)}
    return {"ICCProfile": profile} if (profile := build_profile(encoding, grey)) else {}


def _keeps_encoding(path: str, attributes: dict[str, Any], encoding: Encoding, raster: Raster) -> bool:
    """Lossy coding replaces a profile by named primaries and a named curve, if it can. One pixel shows whether."""
    try:
        oiio.write_jxl(path, np.zeros_like(raster.samples[:1, :1]), attributes)
        with open(path, "rb") as file:
            reader = Reader(path, Bytes(file), ReadOptions(1))
    except (Refusal, ValueError, OSError):
        return False
    if reader.header.has_profile:  # most programs would clip it to sRGB
        return False
    found = settle(reader.claims, raster.grey)[0]
    greys = np.linspace(0, 1, 16).repeat(3).reshape(-1, 3)
    same_curve = np.allclose(found.transfer.decode(greys), encoding.transfer.decode(greys), atol=1e-4)
    return same_curve and (raster.grey or found.gamut.close_to(encoding.gamut))


def _add_boxes(path: str, extra: bytes) -> None:
    """Before the codestream, whose box may run to the end of the file."""
    if extra:
        with open(path, "r+b") as file:
            data = file.read()
            if data.startswith(b"\xff"):
                data = box(b"JXL ", b"\r\n\x87\n") + box(b"ftyp", b"jxl \0\0\0\0jxl ") + box(b"jxlc", data)
            lead = [each for each in boxes(Bytes(data)) if each.kind in (b"ftyp", b"jxll")][-1]
            file.seek(0)
            file.writelines((data[: lead.start + lead.size], extra, memoryview(data)[lead.start + lead.size :]))
