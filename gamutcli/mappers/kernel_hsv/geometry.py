"""How the two gamuts lie against each other."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, smallest, transform
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.kernel_hsv.equations import DRIVE_GAMMA, HUES_PER_SECTOR

_SLIVER = 0.01  # of the target's area. P3's red passes BT.2020 by far less, and that is no reason to extend.
# Extension is whole where the source passes the target by under the first share of the chroma, and ends at the second.
_HARDLY_NARROWER, _NARROWER = 0.005, 0.025
_FADE_SECTORS = 0.75  # from there it comes back over 45 degrees of hue; a quicker fade shows as a streak
_HUES = np.arange(6 * HUES_PER_SECTOR + 2) / HUES_PER_SECTOR
_SHORTFALLS = np.clip(2 - np.abs((_HUES[:, None] - (0, 2, 4)) % 6 - 3), 0, 1)  # of each channel, at full saturation
_SCAN_STEPS, _BISECTIONS = 32, 16


def gained_area(pair: GamutPair) -> float:
    """The area in xy that only the target covers: eq. 4 where the gamuts nest. Zero if it is a mere sliver."""
    if pair.source.holds(pair.target):
        return 0.0
    target = pair.target.corners.T
    # Eq. 4 takes the primaries as they are, so a difference between the whites is left out of it.
    to_source = np.linalg.inv(pair.source.corners)
    shared = list(target)
    for edge in to_source:
        shared = _clip_polygon(shared, edge)
    gained = _area(list(target)) - _area(shared)
    return gained if gained > _SLIVER * _area(list(target)) else 0.0


@lru_cache(maxsize=8)  # on a pipe, gamma follows the picture, and each value makes a new mapper
def boundary_saturations(pair: GamutPair) -> Array:
    """At each hue of the source's HSV, the S at which a colour first leaves the target; one where it never does."""

    def out_of_gamut(saturation: Array) -> Array:
        return smallest(transform(pair.matrix, (1 - saturation[..., None] * _SHORTFALLS) ** DRIVE_GAMMA)) < 0

    # Lines of constant hue are curves in linear light, and may leave the target and come back. A scan finds the first.
    scan = out_of_gamut(np.arange(1, _SCAN_STEPS + 1)[:, None] / _SCAN_STEPS)
    inside = scan.argmax(axis=0) / _SCAN_STEPS
    for halving in range(1, _BISECTIONS + 1):
        middle = inside + 0.5**halving / _SCAN_STEPS
        inside = np.where(out_of_gamut(middle), inside, middle)
    return np.where(scan.any(axis=0), inside, 1).astype(np.float32)


def extension_shares(pair: GamutPair) -> Array:
    """At each hue of the source's linear RGB, how much is extended. Empty if the target is nowhere the narrower."""
    boundary = transform(pair.matrix, 1 - _SHORTFALLS)
    beyond = -smallest(boundary) / (largest(boundary) - smallest(boundary))
    held_back = np.tile(np.interp(beyond[:-2], (_HARDLY_NARROWER, _NARROWER), (0, 1)), 3)  # three laps, for the seam
    if not held_back.any():
        return np.empty(0, np.float32)
    fade = np.arange(held_back.size) / (_FADE_SECTORS * HUES_PER_SECTOR)
    after = np.maximum.accumulate(held_back + fade) - fade
    before = np.maximum.accumulate((held_back - fade)[::-1])[::-1] + fade
    share = 1 - np.maximum(after, before)[6 * HUES_PER_SECTOR :][: len(_HUES)]
    return (share * share * (3 - 2 * share)).astype(np.float32)


def _clip_polygon(points: list[Array], edge: Array) -> list[Array]:
    """The part of a convex polygon where `edge @ point` is not negative."""
    kept = []
    for start, end in zip(points, points[1:] + points[:1], strict=True):
        here, there = edge @ start, edge @ end
        if here >= 0:
            kept.append(start)
        if here * there < 0:
            kept.append(start + (end - start) * here / (here - there))
    return kept


def _area(points: list[Array]) -> float:
    sides = zip(points, points[1:] + points[:1], strict=True)
    return abs(float(sum(a[0] * b[1] - a[1] * b[0] for a, b in sides))) / 2
