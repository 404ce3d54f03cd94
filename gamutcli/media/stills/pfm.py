"""PFM, the floating-point kin of PNM. It holds linear light, from the bottom row up."""

from __future__ import annotations

import math

from gamutcli.media.stills import pnm
from gamutcli.media.stills.source import Output, Picture
from gamutcli.media.stills.storage import FLOAT
from gamutcli.media.stills.tags import LINEAR_BY_CONVENTION


class Reader(pnm.Reader):
    depth = FLOAT

    def open(self) -> None:
        (kind, width, height, scale), start = self.header_words(4)
        self.width, self.height = self.admit(int(width), int(height))
        if not 0 < abs(float(scale)) < math.inf:
            raise ValueError(f"its scale is {float(scale)}")
        self.grey = kind == b"Pf"
        self.file.need(start + self.width * self.height * (4 if self.grey else 12))
        self.claims.append(LINEAR_BY_CONVENTION)


def write(path: str, picture: Picture, output: Output) -> None:
    raster = picture.raster
    output.note_untagged()
    with open(path, "wb") as file:
        file.write(f"P{'f' if raster.grey else 'F'}\n{raster.size[1]} {raster.size[0]}\n-1.0\n".encode())
        file.writelines(row.astype("<f4").tobytes() for row in raster.samples[::-1])
