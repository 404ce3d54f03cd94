"""JPEG XL, coded by libjxl through OpenImageIO. The boxes of metadata are handled here."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media import cicp
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills import oiio
from gamutcli.media.stills.boxes import box, boxes, exif_of
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.jxl_header import ALPHA, BLACK, parse_header
from gamutcli.media.stills.metadata import Piece
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import ANIMATION, CMYK, Bytes, Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import FLOAT, LOSSLESS, PREMULTIPLIED, STRAIGHT, Depth
from gamutcli.media.stills.tags import Claim, icc_claim, settle

_HEADER_BYTES, _SHORTEST = 8192, 128
_MOST_INFLATED = 2**26
# libjxl's default of 7 takes many times as long, and more memory than a still is allowed, for a slightly smaller file.
_LOSSLESS_EFFORT, _LOSSY_EFFORT = 1, 4
_CODING_BOXES = (b"JXL ", b"ftyp", b"jxll", b"jxlc", b"jxlp", b"jxli", b"free")
_STALE_BOXES = {b"jhgm": "the gain map", b"jumb": "C2PA data"}


class Reader(Source):
    def open(self) -> None:
        header = parse_header(self._read_boxes())
        self.admit(header.width, header.height)
        if header.animated:
            raise Refusal(ANIMATION)
        if BLACK in header.extra_channels:
            raise Refusal(CMYK)
        depth = header.depth
        self.depth = (
            depth if depth.is_float else Depth(8) if depth.bits <= 8 else Depth(16) if depth.bits <= 16 else FLOAT
        )
        self.lossy |= header.lossy
        with self._long_enough() as path, oiio.opened(path) as image:
            spec = image.spec()
            self.width, self.height = spec.width, spec.height
            has_alpha = ALPHA in header.extra_channels
            self.grey = spec.nchannels - len(header.extra_channels) < 3
            channels = range((1 if self.grey else 3) + has_alpha)
            pixels = oiio.read_rows(image, 0, 0, range(self.height), channels, self.depth.dtype)
            self.claims.append(_claim(spec, self.grey))
        self._rasters = [Raster.of(pixels, self.depth, PREMULTIPLIED if header.premultiplied else STRAIGHT)]
        if header.lossy and header.has_profile and not self.depth.is_float:
            raise Refusal(
                "is lossy with an ICC profile of its own, which the decoder here can only clip to sRGB; "
                "decode it to PNG with djxl first"
            )
        if len(header.extra_channels) > has_alpha:
            self.metadata.stale.append("the channels other than colour and alpha")
        # The decoder has turned the pixels as the codestream says, and the EXIF's orientation does not count.
        self.metadata.orientation = header.orientation
        self.metadata.turn_upright()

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
        """The pixels came with the header, and are handed over once."""
        if not self._rasters:
            self._rasters = Reader(self.path, self.file, self.options)._rasters
        return self._rasters.pop()


def _claim(spec: Any, grey: bool) -> Claim:
    """libjxl gives a profile even where the file names its encoding, but a grey one cannot say PQ or HLG."""
    claim = icc_claim(bytes(spec.getattribute("ICCProfile")) if "ICCProfile" in spec else b"", grey)
    if codes := spec.getattribute("CICP"):
        transfer = cicp.transfer_of(codes[1])
        gamut = cicp.gamut_of(codes[0]) or claim.gamut or (cicp.gamut_of(1) if grey else None)
        if gamut and transfer and (transfer.is_hdr or codes[1] == 1):
            return Claim("cICP", gamut, transfer)
    return claim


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
            output.notify("it is lossless, since lossy JPEG XL could not be read back in this colour encoding")
    oiio.write_jxl(path, raster.samples, attributes)
    extra = [(b"Exif", bytes(4) + block)] if (block := metadata.exif_block()) else []
    extra += [(b"xml ", metadata.xmp)] if metadata.xmp else []
    _add_boxes(path, b"".join(box(*each) for each in extra + [(piece.key, piece.data) for piece in metadata.pieces]))


def _colour_attributes(encoding: Encoding, grey: bool) -> dict[str, Any]:
    if encoding.transfer.is_hdr and (primaries := cicp.primaries_code(encoding.gamut)) in (1, 9, 12):
        return {"CICP": (primaries, cicp.transfer_code(encoding.transfer), 0, 1)}
    return {"ICCProfile": build_profile(encoding, grey)}


def _keeps_encoding(path: str, attributes: dict[str, Any], encoding: Encoding, raster: Raster) -> bool:
    """Lossy coding replaces a profile by named primaries and a named curve, if it can. One pixel shows whether."""
    try:
        oiio.write_jxl(path, np.zeros_like(raster.samples[:1, :1]), attributes)
        with open(path, "rb") as file:
            found = settle(Reader(path, Bytes(file), ReadOptions(1)).claims, raster.grey)[0]
    except (Refusal, ValueError, OSError):
        return False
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
