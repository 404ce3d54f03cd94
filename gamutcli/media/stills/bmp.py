"""BMP. Its header, colour space and bit fields are handled here, and Pillow codes the other pixels."""

from __future__ import annotations

import struct

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gamut import D65
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.media.stills import pillow
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Source
from gamutcli.media.stills.storage import STRAIGHT, Depth
from gamutcli.media.stills.tags import Claim, gamma_claim, icc_claim, primaries_claim

_FILE_HEADER, _CORE, _INFO, _V3, _V4, _V5 = 14, 12, 40, 56, 108, 124  # the headers' sizes
_PLAIN, _BIT_FIELDS, _ALPHA_BIT_FIELDS = 0, 3, 6  # compressions
_SRGB, _EMBEDDED, _LINKED, _CALIBRATED = b"BGRs", b"DEBM", b"KNIL", bytes(4)  # colour spaces, as stored
_BGRA_MASKS = (0xFF0000, 0xFF00, 0xFF, 0xFF000000)
_RELATIVE_COLORIMETRIC = 2
_METRES_PER_INCH = 0.0254


class Reader(Source):
    depth = Depth(8)

    def open(self) -> None:
        start, size = self.file.unpack("<2I", 10)
        header = self.file.read(_FILE_HEADER, size)
        if size == _CORE:
            width, height, bits = struct.unpack_from("<2H2xH", header, 4)
            compression = coded_bytes = colours = 0
        else:
            width, height, bits, compression, coded_bytes, across, down, colours = struct.unpack_from(
                "<2i2xH2I2iI", header.ljust(_INFO, b"\0"), 4
            )
            self.metadata.take_density(across, down, _METRES_PER_INCH)
        self.width, self.height = self.admit(width, abs(height))
        is_packed = compression not in (_PLAIN, _BIT_FIELDS, _ALPHA_BIT_FIELDS)
        self.file.need(start + (coded_bytes if is_packed else -(-width * bits // 32) * 4 * self.height))
        if bits <= 8:
            entry = 3 if size == _CORE else 4
            table = self.file.read(_FILE_HEADER + size, entry * min(colours or 256, 2**bits))
            self.grey = table[0::entry] == table[1::entry] == table[2::entry]
        self._masks: list[int] = []
        if compression in (_BIT_FIELDS, _ALPHA_BIT_FIELDS):
            self._take_masks(4 if size >= _V3 or compression == _ALPHA_BIT_FIELDS else 3, bits)
            self._rows = start, bits, 1 if height < 0 else -1
            if self._masks[3:] and not self._fields(self._masks[3:]).any():
                self.notices.append("its alpha is all zeros, so it is taken as opaque, as most programs show it")
                del self._masks[3]
        self._spare = self._alpha_in_spare_byte(start, height < 0) if (bits, compression) == (32, _PLAIN) else None
        if size >= _V4:
            self._read_colour(header)

    def _take_masks(self, count: int, bits: int) -> None:
        red, green, blue, *alpha = self.file.unpack(f"<{count}I", _FILE_HEADER + _INFO)
        self._masks = [red, green, blue, *filter(None, alpha)]
        if bits not in (16, 24, 32) or max(self._masks) >> bits or not (red or green or blue):
            raise ValueError("its bit fields are impossible")
        self.depth = Depth(8 if max(mask.bit_count() for mask in self._masks) <= 8 else 16)

    def _fields(self, masks: list[int]) -> Array:
        """Pillow knows only a few layouts, and OpenImageIO reads the others wrong."""
        (start, bits, direction), height, width = self._rows, self.height, self.width
        rows = np.frombuffer(self.file.read(start, -(-width * bits // 32) * 4 * height), np.uint8).reshape(height, -1)
        words = np.zeros((height, width, 4), np.uint8)
        words[..., : bits // 8] = rows[::direction, : width * bits // 8].reshape(height, width, -1)
        pixels = np.empty((height, width, len(masks)), self.depth.dtype)
        for channel, mask in enumerate(masks):
            field = (words.view("<u4")[..., 0] & mask).astype(np.float32)
            pixels[..., channel] = np.rint(field * np.float32(self.depth.top / max(mask, 1)))
        return pixels

    def _read_colour(self, header: bytes) -> None:
        space = header[_V3 : _V3 + 4]
        if space == _SRGB:
            self.claims.append(Claim("sRGB", standard_gamut("bt709"), SRGB))
        elif space == _EMBEDDED:
            start, size = struct.unpack_from("<2I", header, _V4 + 4)
            self.claims.append(icc_claim(self.file.read(_FILE_HEADER + start, size), self.grey))
        elif space == _LINKED:
            self.claims.append(Claim("ICC", problem="its ICC profile is in another file"))
        elif space == _CALIBRATED:
            self.claims += _calibration(header)

    def read(self, threads: int) -> Raster:
        if self._masks:
            return Raster.of(self._fields(self._masks), self.depth, STRAIGHT)
        pixels = pillow.decode(self.file.read(), self.width, self.height, "L" if self.grey else "RGB")
        return Raster.of(pixels if self._spare is None else np.dstack([pixels, self._spare]), self.depth, STRAIGHT)

    def _alpha_in_spare_byte(self, start: int, top_down: bool) -> Array | None:
        """The fourth byte is "not used", but many programs keep alpha there."""
        spare = np.frombuffer(self.file.read(start, 4 * self.width * self.height)[3::4], np.uint8)
        if not spare.any() or spare.min() == 255:
            return None
        self.notices.append("its fourth byte is taken for alpha, although its header declares none")
        return spare.reshape(self.height, self.width)[:: 1 if top_down else -1]


def _calibration(header: bytes) -> list[Claim]:
    """This colour space's code is zero, so most files that have it mean nothing by it: only sense counts."""
    corners = np.frombuffer(header, "<i4", 9, _V3 + 4).reshape(3, 3) / 2**30
    gammas = set(struct.unpack_from("<3I", header, _V4 - 12))
    if corners.sum(axis=1).min() <= 0:
        return []
    points = [(each / each.sum())[:2] for each in (*corners, corners.sum(axis=0))]
    if np.allclose(corners.sum(axis=1), 1, atol=0.01):  # chromaticities in place of XYZ
        points[3] = np.array(D65)
    claims = [primaries_claim("endpoints", np.ravel(points).tolist())]
    claims += [gamma_claim("gamma", gamma / 2**16) for gamma in gammas if len(gammas) == 1 and gamma >= 2**16]
    return [claim for claim in claims if not claim.problem]


def write(path: str, picture: Picture, output: Output) -> None:
    """Pillow's header has no place for alpha or a profile, so it gives way to version 5."""
    raster, coded = picture.raster, memoryview(pillow.encode(picture.raster.samples, ".bmp"))
    profile = b"" if output.is_srgb else build_profile(output.encoding, raster.grey)
    info, rest = bytearray(coded[_FILE_HEADER : _FILE_HEADER + _INFO]), coded[_FILE_HEADER + _INFO :]
    across, down, _ = picture.metadata.density(_METRES_PER_INCH, 2**31 - 1) or (0, 0, False)
    struct.pack_into("<I", info, 0, _V5)
    struct.pack_into("<I", info, 16, _BIT_FIELDS if raster.alpha else _PLAIN)
    struct.pack_into("<2i", info, 24, across, down)
    space = _EMBEDDED if profile else _SRGB if output.is_srgb else _CALIBRATED
    info += struct.pack("<4I4s48x", *(_BGRA_MASKS if raster.alpha else (0,) * 4), space)
    if (size := _FILE_HEADER + _V5 + len(rest) + len(profile)) >= 2**32:
        raise OSError("BMP holds 4 GB at most; choose another format")
    info += struct.pack("<3I4x", _RELATIVE_COLORIMETRIC, _V5 + len(rest) if profile else 0, len(profile))
    start = struct.unpack_from("<I", coded, 10)[0] + _V5 - _INFO
    with open(path, "wb") as file:
        file.writelines((struct.pack("<2sI4xI", b"BM", size, start), info, rest, profile))
