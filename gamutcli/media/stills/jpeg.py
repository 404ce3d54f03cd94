"""JPEG. The segments are handled here, and libjpeg-turbo codes the pixels. A gain map is a second JPEG after it."""

from __future__ import annotations

import io
import struct
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gain_map import GainMap, Gains
from gamutcli.errors import Notify
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills import exif, jpeg_scans, photoshop, xmp
from gamutcli.media.stills.gain_map import apple, hdrgm, iso, mpf
from gamutcli.media.stills.gain_map.finding import Unusable, attach, codes_in, sparing_the_base
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.jpeg_scans import APP0, APP15, COMMENT
from gamutcli.media.stills.metadata import Metadata, Piece, dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Refusal, Source
from gamutcli.media.stills.storage import DEFAULT_QUALITY, STRAIGHT, Depth
from gamutcli.media.stills.tags import icc_claim

FULL_CHROMA_FROM = 90  # quality
_APP1, _APP2, _APP11, _APP13, _APP14, _TABLES = 0xE1, 0xE2, 0xEB, 0xED, 0xEE, 0xDB
_START = b"\xff\xd8"
_ICC, _XMP, _PHOTOSHOP = b"ICC_PROFILE\0", b"http://ns.adobe.com/xap/1.0/\0", b"Photoshop 3.0\0"
_ISO_GAIN_MAP = b"urn:iso:std:iso:ts:21496:-1\0"
_GAIN_MAP_SIGNS = (_ISO_GAIN_MAP, hdrgm.NAMESPACE, apple.AUXILIARY_TYPE, apple.NAMESPACE)
_SEGMENT_BYTES = 65_533
_COARSEST_MEAN = 17  # the DC step of quality 50, about two codes; a coarser one rounds a block's new colour away
_SUBSAMPLINGS = {0x11: "4:4:4", 0x21: "4:2:2", 0x22: "4:2:0"}  # by luma's sampling factors


class _Jpeg(Source):
    """One picture, whatever follows it."""

    lossy = True

    def open(self) -> None:
        self.stream = jpeg_scans.parse(self.file.read())
        self._profile: dict[int, bytes] = {}
        self._resources, self._tables = b"", dict[int, list[int]]()
        self._adobe = self.iso_block = b""
        self._read_frame(frame := self.stream.frame.body)
        self.stream.check_length()
        for marker, _, body in self.stream.segments:
            self._take(marker, body)
        if not self.cmyk:
            self._keep_coding(frame)
        self.metadata.take_photoshop(self._resources)
        if self._profile:
            profile = b"".join(part for _, part in sorted(self._profile.items()))
            self.claims.append(icc_claim(profile, self.grey, self.cmyk))
        self.claims += exif.claims(self.metadata.exif)

    def _read_frame(self, frame: bytes) -> None:
        bits, height, width, channels = struct.unpack_from(">BHHB", frame)
        self.width, self.height = self.admit(width, height)
        if channels not in (1, 3, 4) or not 8 <= bits <= 16:
            raise Refusal(f"has {channels} channels of {bits} bits, which is not supported")
        self.depth, self.grey, self.cmyk = Depth(bits), channels == 1, channels == 4

    def _take(self, marker: int, body: bytes) -> None:
        metadata = self.metadata
        if marker == _TABLES:
            while body:
                layout = ">64H" if body[0] >> 4 else "64B"
                self._tables[body[0] & 15] = list(struct.unpack_from(layout, body, 1))
                body = body[1 + struct.calcsize(layout) :]
        elif marker == APP0 and body.startswith(b"JFIF\0") and len(body) >= 12:
            unit, across, down = struct.unpack_from(">BHH", body, 7)
            metadata.take_density(across, down, {1: 1, 2: 2.54}.get(unit))
        elif marker == APP0 and body.startswith(b"JFXX\0"):
            metadata.stale.append("the thumbnail")
        elif marker == _APP1 and body.startswith(exif.PREFIX) and not metadata.exif:
            metadata.take_exif(body)
        elif marker == _APP1 and body.startswith(_XMP):
            metadata.xmp = metadata.xmp or body.removeprefix(_XMP)
        elif marker == _APP2 and body.startswith(_ICC):
            self._profile[body[len(_ICC)]] = body[len(_ICC) + 2 :]
        elif marker == _APP2 and body.startswith(_ISO_GAIN_MAP):
            self.iso_block = body.removeprefix(_ISO_GAIN_MAP)
        elif marker == _APP14 and body.startswith(b"Adobe"):
            self._adobe = body
        elif marker == _APP13 and body.startswith(_PHOTOSHOP):
            self._resources += body.removeprefix(_PHOTOSHOP)
        elif marker == _APP11 and body.startswith(b"JP"):
            metadata.stale.append("C2PA or JPEG XT data")
        elif marker == COMMENT:
            metadata.text["Comment"] = body.decode("utf-8", "replace").rstrip("\0")
            metadata.pieces.append(Piece("", marker, body))
        # The rest but for those on the coding, and on pictures after this one.
        elif APP0 <= marker <= APP15 and not body.startswith((b"Adobe", mpf.PREFIX, b"AROT\0")):
            metadata.pieces.append(Piece(f"the APP{marker - APP0} segment", marker, body))

    def _keep_coding(self, frame: bytes) -> None:
        """A JPEG has no quality number. Its quantisation tables and subsampling are its quality."""
        tables = [self._tables.get(number, [0]) for number in frame[8::3]]
        is_rgb = frame[6::3] == b"RGB"
        if self.depth.bits == 8 and not is_rgb and all(0 < min(table) <= max(table) < 256 for table in tables):
            self.metadata.coding["tables"] = tables[:2] if tables[1:2] == tables[2:] else tables
        self.metadata.coding["subsampling"] = (
            _SUBSAMPLINGS.get(frame[7], "4:4:4") if frame[7:8] != frame[10:11] else "4:4:4"
        )

    def read(self, threads: int) -> Raster:
        if not self.cmyk:
            return Raster.of(self.stream.decoded(imagecodecs.jpeg8_decode), self.depth, STRAIGHT)
        stored = "YCCK" if self._adobe[11:12] == b"\2" else "CMYK"
        ink = self.stream.decoded(partial(imagecodecs.jpeg8_decode, colorspace=stored, outcolorspace="CMYK"))
        if self._adobe:  # Photoshop stores the absence of ink
            np.subtract(self.depth.top, ink, out=ink)
        return Raster(ink, self.depth, cmyk=True)


class Reader(_Jpeg):
    def open(self) -> None:
        super().open()
        data, end = self.stream.data, self.stream.end
        start = stop = end
        with sparing_the_base(self):
            stop = len(data)  # what follows a damaged map is lost with it
            start, stop = self._find_gain_map() or (end, end)
        if (data[end:start] + data[stop:]).strip(b"\0\xff\r\n"):
            self.metadata.stale.append("the data after the picture")

    def _find_gain_map(self) -> tuple[int, int] | None:
        """Where it lies. An editor may have left the index stale, so the first JPEG after this one is tried too."""
        data, end = self.stream.data, self.stream.end
        index = next((each for each in self.stream.segments if each.body.startswith(mpf.PREFIX)), None)
        places = [index.start + len(mpf.PREFIX) + offset for offset in mpf.offsets(index.body[4:])] if index else []
        places.append(data.find(_START + b"\xff", end))
        places = sorted({place for place in places if place >= end and data.startswith(_START, place)})
        for place, following in zip(places, [*places[1:], len(data)], strict=False):
            if any(data.find(sign, place, following) >= 0 for sign in _GAIN_MAP_SIGNS):
                other = _Jpeg(self.path, Bytes(data[place:]), self.options)
                if gains := self._gains_in(other):
                    attach(self, GainMap(gains, partial(_codes_of, other)))
                    return place, place + other.stream.end
        if self.iso_block or xmp.values(self.metadata.xmp, hdrgm.NAMESPACE, b"Version"):
            raise Unusable("is missing")
        return None

    def _gains_in(self, other: _Jpeg) -> Gains | None:
        """ISO's metadata comes first, then Adobe's, then Apple's."""
        packet = other.metadata.xmp
        if other.iso_block:
            try:
                return iso.parse(
                    other.iso_block, next((each.gamut for each in other.claims if each.origin == "ICC"), None)
                )
            except ValueError:
                if hdrgm.NAMESPACE not in packet:
                    raise
        if gains := hdrgm.parse(packet):
            return gains
        is_apples = apple.AUXILIARY_TYPE in packet or apple.NAMESPACE in packet
        return apple.parse(packet, self.metadata.exif) if is_apples else None


def _codes_of(picture: _Jpeg, threads: int) -> tuple[Array, int]:
    return codes_in(picture.read(threads))


def write(path: str, picture: Picture, output: Output) -> None:
    raster, metadata = picture.raster, picture.metadata
    coded = _coded(raster.samples, _settings(metadata.coding, output.storage.quality))
    gain_map = _map_jpeg(picture.gain_map, output) if picture.gain_map else b""
    if gain_map:
        packet = hdrgm.of_base(metadata.xmp, len(gain_map))
        if len(_XMP + packet) > _SEGMENT_BYTES:
            output.notify(dropped(["XMP of over 64 KB"]))
            packet = hdrgm.of_base(b"", len(gain_map))
        metadata = replace(metadata, xmp=packet)
    head = _START + _joined(_segments(metadata, build_profile(output.encoding, raster.grey)), output.notify)
    if gain_map:
        head += _segment(_APP2, _ISO_GAIN_MAP + iso.VERSIONS)
        origin = len(head + _segment(_APP2, mpf.PREFIX))
        size = origin + len(mpf.index(0, 0, 0)) + len(coded)
        head += _segment(_APP2, mpf.PREFIX + mpf.index(size, len(gain_map), size - origin))
    with open(path, "wb") as file:
        file.writelines((head, coded, gain_map))


def _coded(samples: Array, settings: dict[str, Any]) -> bytes:
    """From the quantisation tables to the end marker."""
    from PIL import Image

    grey, coded = samples.shape[2] == 1, io.BytesIO()
    image = Image.fromarray(samples[..., 0] if grey else samples)
    image.save(coded, "JPEG", **(settings | {"subsampling": -1} if grey else settings))
    data = coded.getvalue()
    return data[4 + struct.unpack_from(">H", data, 4)[0] :]


def _map_jpeg(gain_map: GainMap, output: Output) -> bytes:
    """An error in the map multiplies the light, so it is coded at least as finely as the default."""
    settings = {"quality": max(output.storage.quality or 0, DEFAULT_QUALITY), "subsampling": "4:4:4"}
    segments = (
        _jfif(Metadata()),
        Piece("", _APP1, _XMP + hdrgm.of_map(gain_map.gains)),
        Piece("", _APP2, _ISO_GAIN_MAP + iso.serialise(gain_map.gains)),
    )
    return _START + _joined(segments, output.notify) + _coded(gain_map.read(output.threads)[0], settings)


def _joined(segments: Iterable[Piece], notify: Notify) -> bytes:
    kept = []
    for name, marker, body in segments:
        if len(body) > _SEGMENT_BYTES:
            notify(dropped([f"{name} of over 64 KB"]))
        else:
            kept.append(_segment(marker, body))
    return b"".join(kept)


def _segment(marker: int, body: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def _settings(source: dict[str, Any], quality: int | None) -> dict[str, Any]:
    from PIL.JpegImagePlugin import zigzag_index

    if quality is None and "tables" in source:
        tables = [[table[place] for place in zigzag_index] for table in source["tables"]]
        tables = [[min(mean, _COARSEST_MEAN), *rest] for mean, *rest in tables]
        return {"qtables": tables, "subsampling": source["subsampling"]}
    quality = quality or DEFAULT_QUALITY
    subsampling = "4:4:4" if quality >= FULL_CHROMA_FROM else source.get("subsampling", "4:2:0")
    return {"quality": quality, "subsampling": subsampling}


def _jfif(metadata: Metadata) -> Piece:
    across, down, in_inches = metadata.density(1, 65_535) or (1, 1, False)
    return Piece("", APP0, struct.pack(">5s3B2H2x", b"JFIF", 1, 1, in_inches, across, down))


def _segments(metadata: Metadata, profile: bytes) -> list[Piece]:
    segments = [_jfif(metadata)]
    if block := metadata.exif_block():
        segments.append(Piece("EXIF", _APP1, exif.PREFIX + block))
        if len(segments[-1].data) > _SEGMENT_BYTES:  # the picture must still show upright
            segments.append(Piece("", _APP1, exif.PREFIX + exif.orientation_block(metadata.orientation)))
    if metadata.xmp:
        segments.append(Piece("XMP", _APP1, _XMP + metadata.xmp))
    parts = _split(profile, len(_ICC) + 2)
    segments += [Piece("", _APP2, _ICC + bytes([number, len(parts)]) + part) for number, part in enumerate(parts, 1)]
    resources = _split(photoshop.serialise(metadata.photoshop), len(_PHOTOSHOP))
    return segments + [Piece("", _APP13, _PHOTOSHOP + part) for part in resources] + metadata.pieces


def _split(data: bytes, overhead: int) -> list[bytes]:
    size = _SEGMENT_BYTES - overhead
    return [data[start : start + size] for start in range(0, len(data), size)]
