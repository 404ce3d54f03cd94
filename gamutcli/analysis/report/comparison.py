"""What a comparison of mappers holds: plain data, from which the page and the contact sheet are drawn."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import IO

from PIL import Image

from gamutcli.analysis.report.measures import Scores
from gamutcli.analysis.report.pictures import Viewing
from gamutcli.colorimetry.arrays import Array


@dataclass(frozen=True)
class Spooled:
    """A picture of 8-bit RGB codes that waits in a file, so that memory does not grow with the number of results."""

    file: IO[bytes]
    offset: int
    size: tuple[int, int]  # width and height

    def image(self) -> Image.Image:
        self.file.seek(self.offset)
        return Image.frombytes("RGB", self.size, self.file.read(3 * self.size[0] * self.size[1]))


@dataclass(frozen=True)
class Spool:
    file: IO[bytes]

    def put(self, codes: Array) -> Spooled:
        spooled = Spooled(self.file, self.file.seek(0, os.SEEK_END), (codes.shape[1], len(codes)))
        self.file.writelines(row.tobytes() for row in codes)
        return spooled


@dataclass(frozen=True)
class Candidate:
    """One result."""

    label: str  # its gamut mapper, its tone mapper, or both
    summary: str
    settings: str  # every parameter's value, measured ones too
    command: str
    seconds: float
    scores: Scores
    preview: Spooled  # in the comparison's `viewing`
    hue_map: Spooled  # sRGB
    diagram: Spooled  # sRGB


@dataclass(frozen=True)
class Comparison:
    name: str  # of the input
    source: str  # the names of the gamuts
    content: str
    target: str
    facts: tuple[tuple[str, str], ...]  # about the input and the conversion, each with its label
    notices: tuple[str, ...]
    viewing: Viewing
    caveats: tuple[str, ...]  # what the previews cannot show
    out_of_gamut_percent: float
    before: Spooled  # as a candidate's preview
    before_caption: str
    mask: Spooled  # sRGB
    candidates: tuple[Candidate, ...]
