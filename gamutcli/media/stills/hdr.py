"""Radiance's picture format, RGBE. Its header is handled here, and imagecodecs codes the pixels."""

from __future__ import annotations

import re

import imagecodecs
import numpy as np

from gamutcli.colorimetry.arrays import largest
from gamutcli.media.stills.metadata import Piece
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.source import Output, Picture, Source
from gamutcli.media.stills.storage import FLOAT
from gamutcli.media.stills.tags import LINEAR_BY_CONVENTION, primaries_claim

_HEADER_BYTES = 2**16
_SIZE = re.compile(rb"\n\r?\n([-+][XY]) +(\d{1,10}) +([-+][XY]) +(\d{1,10}) *\r?\n")
# EXIF's orientation for each order of the rows and of their pixels. Y points up.
_ORIENTATIONS = {b"-Y+X": 1, b"-Y-X": 2, b"+Y-X": 3, b"+Y+X": 4, b"+X-Y": 5, b"-X-Y": 6, b"-X+Y": 7, b"+X+Y": 8}
_XYZ = (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3)
_LONGEST_RUN, _ROWS_AT_ONCE = 127, 64
_LARGEST = 1e38


class Reader(Source):
    depth = FLOAT

    def open(self) -> None:
        header = self.file.read(0, min(self.file.size, _HEADER_BYTES))
        if not (found := _SIZE.search(header)):
            raise EOFError
        self.width, self.height = self.admit(int(found[4]), int(found[2]))
        self.metadata.orientation, self._start = _ORIENTATIONS[found[1] + found[3]], found.end()
        self.file.need(self._start + self.height * 4 * max(1, 2 * self.width // _LONGEST_RUN))
        primaries, is_xyz = None, False
        for line in header[: found.start()].splitlines()[1:]:
            name, _, value = line.partition(b"=")
            if name == b"FORMAT":
                is_xyz = b"xyze" in value
            elif name == b"PRIMARIES":
                primaries = [float(each) for each in value.split()]
            elif name == b"PIXASPECT":  # height over width; each such line multiplies it
                self.metadata.take_density(float(value) / self.metadata.pixel_aspect, 1, None)
            elif name == b"COLORCORR":
                self.metadata.stale.append("COLORCORR")
            else:
                self.metadata.pieces.append(Piece("EXPOSURE" if name == b"EXPOSURE" else "", None, line))
        if is_xyz:
            self.claims.append(primaries_claim("FORMAT", _XYZ))
        elif primaries and any(primaries):
            self.claims.append(primaries_claim("PRIMARIES", primaries))
        self.claims.append(LINEAR_BY_CONVENTION)

    def read(self, threads: int) -> Raster:
        data = _header([], self.width, self.height) + self.file.read(self._start)
        return Raster(imagecodecs.rgbe_decode(data), self.depth)


def write(path: str, picture: Picture, output: Output) -> None:
    raster, metadata, gamut = picture.raster, picture.metadata, output.encoding.gamut
    if not output.encoding.transfer.is_linear:
        output.cannot_tag("a transfer", output.encoding.flags)
    lines = [piece.data for piece in metadata.pieces]
    lines.append(b"PRIMARIES=" + b"".join(b" %.6f %.6f" % point for point in (*gamut.primaries, gamut.white)))
    lines += [b"PIXASPECT=%.6g" % (1 / metadata.pixel_aspect)] if metadata.pixel_aspect != 1 else []
    with open(path, "wb") as file:
        file.write(_header(lines, *raster.size[::-1]))
        for top in range(0, raster.size[0], _ROWS_AT_ONCE):
            light = np.clip(raster.samples[top : top + _ROWS_AT_ONCE], 0, _LARGEST)
            mantissa, exponent = np.frexp(largest(light))
            light += np.ldexp(np.sign(mantissa), exponent - 9)[..., None]  # half a step, since the codec rounds down
            file.write(imagecodecs.rgbe_encode(np.ascontiguousarray(light), header=False, rle=True))


def _header(lines: list[bytes], width: int, height: int) -> bytes:
    return b"\n".join([b"#?RADIANCE", *lines, b"FORMAT=32-bit_rle_rgbe", b"", b"-Y %d +X %d" % (height, width), b""])
