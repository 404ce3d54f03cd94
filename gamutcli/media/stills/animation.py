"""What GIF, APNG and WebP share: frames that are patches on a frame buffer, and their timing."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.storage import STRAIGHT, Depth

_FINEST_SCALE = 1_000_000
_STAND_IN = Fraction(1, 10)  # seconds for which players show a frame whose duration they ignore


@dataclass(frozen=True)
class Animation:
    durations: tuple[Fraction, ...]  # seconds, as stored
    plays: int  # how often it is shown in all; 0 is forever
    ignored: Fraction = Fraction(0)  # the longest duration that players ignore

    @property
    def lengths(self) -> list[Fraction]:
        """Seconds, as played."""
        return [each if each > self.ignored else _STAND_IN for each in self.durations]

    @property
    def fps(self) -> Fraction:
        """The lowest rate that drops no frame."""
        return 1 / min(self.lengths)

    @property
    def tick(self) -> Fraction:
        """The longest time in which all lengths are whole, unless that is under a microsecond."""
        scale = min(math.lcm(*(each.denominator for each in self.lengths)), _FINEST_SCALE)
        return Fraction(math.gcd(*(round(each * scale) for each in self.lengths)) or 1, scale)


class Rectangle(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)

    def holds(self, other: Rectangle) -> bool:
        pairs = zip(self.slices, other.slices, strict=True)
        return all(ours.start <= theirs.start and theirs.stop <= ours.stop for ours, theirs in pairs)


class Disposal(Enum):
    """What becomes of a patch's area before the next frame."""

    KEEP = auto()
    CLEAR = auto()  # to transparent, as browsers do whatever the file's background colour
    RESTORE = auto()


@dataclass(frozen=True)
class Patch:
    area: Rectangle
    duration: Fraction
    decode: Callable[[], Array]  # its colours, and straight alpha unless it is opaque
    opaque: bool
    blends: bool  # over what is there, or else in its place
    disposal: Disposal


def composited(patches: Sequence[Patch], width: int, height: int, depth: Depth, grey: bool) -> Iterator[Raster]:
    """Each frame as it shows, in a new array."""
    colours, alpha = 1 if grey else 3, _shows_through(patches, Rectangle(0, 0, width, height))
    buffer = np.zeros((height, width, colours + 1), depth.dtype)
    for patch in patches:
        under, pixels = buffer[patch.area.slices], np.atleast_3d(patch.decode())
        if pixels.shape[:2] != (patch.area.height, patch.area.width):
            raise ValueError("a frame contradicts its header")
        before = under.copy() if patch.disposal is Disposal.RESTORE else 0
        _draw(under, pixels[: len(under), : under.shape[1]], patch.blends, depth.top)
        yield Raster(buffer[..., : colours + alpha].copy(), depth, grey, STRAIGHT if alpha else None)
        if patch.disposal is not Disposal.KEEP:
            under[...] = before


def _shows_through(patches: Sequence[Patch], whole: Rectangle) -> bool:
    """Whether any frame can have a pixel that is not opaque."""
    hole: Rectangle | None = whole
    for patch in patches:
        if not (patch.opaque or patch.blends) or (hole and not (patch.opaque and patch.area.holds(hole))):
            return True
        hole = {Disposal.KEEP: None, Disposal.CLEAR: patch.area, Disposal.RESTORE: hole}[patch.disposal]
    return False


def _draw(under: Array, pixels: Array, blends: bool, top: int) -> None:
    """Porter and Duff's "over", on the codes, as the formats define it."""
    if pixels.shape[2] < under.shape[2]:
        under[..., :-1], under[..., -1] = pixels, top
    elif not blends:
        under[...] = pixels
    else:
        replaces = (pixels[..., -1] == top) | (under[..., -1] == 0)
        mixes = ~replaces & (pixels[..., -1] > 0)
        front, back = pixels[mixes].astype(np.float32), under[mixes].astype(np.float32)
        ours, theirs = front[:, -1:], back[:, -1:] * (1 - front[:, -1:] / top)
        colour = (front[:, :-1] * ours + back[:, :-1] * theirs) / (ours + theirs)
        under[mixes] = np.rint(np.hstack([colour, ours + theirs]))
        np.copyto(under, pixels, where=replaces[..., None])


def changed_area(before: Array | None, now: Array, grid: int = 1) -> Rectangle:
    """All that differs between two frames, and at least one pixel. Its corner lies on multiples of `grid`."""
    if before is None:
        return Rectangle(0, 0, now.shape[1], len(now))
    differs = before != now
    rows = np.flatnonzero(differs.reshape(len(now), -1).any(axis=1)).tolist() or [0]
    columns = np.flatnonzero(differs.any(axis=0).any(axis=1)).tolist() or [0]
    left, top = columns[0] // grid * grid, rows[0] // grid * grid
    return Rectangle(left, top, columns[-1] + 1 - left, rows[-1] + 1 - top)


class Clock:
    """Durations in a format's whole ticks. Each makes up for the rounding of those before it, so no drift builds up."""

    def __init__(self, ticks_a_second: int, most: int, least: int = 1) -> None:
        self._rate, self._most, self._least = ticks_a_second, most, least
        self.behind = Fraction(0)  # in ticks

    def ticks(self, duration: Fraction) -> int:
        exact = duration * self._rate
        if exact.denominator == 1:
            return min(int(exact), self._most)
        ticks = min(max(round(exact + self.behind), self._least), self._most)
        self.behind += exact - ticks
        return ticks
