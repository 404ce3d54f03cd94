"""What a comparison of mappers holds: plain data, from which the page and the contact sheet are drawn."""

from __future__ import annotations

import math
import os
import threading
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from PIL import Image

from gamutcli.analysis.report.measures import Scores
from gamutcli.analysis.report.pictures import Viewing
from gamutcli.colorimetry.arrays import Array


@dataclass(frozen=True)
class Spool:
    """A file in which pictures wait, so that memory does not grow with their number. Threads may read it at once."""

    file: IO[bytes]
    lock: threading.Lock = field(default_factory=threading.Lock)

    def put(self, picture: Array) -> Spooled:
        with self.lock:
            spooled = Spooled(self, self.file.seek(0, os.SEEK_END), picture.shape, picture.dtype)
            self.file.writelines(row.tobytes() for row in picture)
        return spooled


@dataclass(frozen=True)
class Spooled:
    spool: Spool
    offset: int
    shape: tuple[int, ...]  # height, width and channels
    dtype: np.dtype[Any]

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.shape[1], self.shape[0]

    def rows(self, rows: slice) -> Array:
        (top, bottom, _), row_bytes = rows.indices(self.shape[0]), math.prod(self.shape[1:]) * self.dtype.itemsize
        with self.spool.lock:
            self.spool.file.seek(self.offset + top * row_bytes)
            data = self.spool.file.read((bottom - top) * row_bytes)
        return np.frombuffer(data, self.dtype).reshape(-1, *self.shape[1:])

    def image(self) -> Image.Image:
        """Of 8-bit RGB codes."""
        return Image.fromarray(self.rows(slice(None)))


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
