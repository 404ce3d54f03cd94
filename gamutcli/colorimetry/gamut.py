"""A gamut is three primaries and a white point, in CIE 1931 xy."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array

Chromaticity = tuple[float, float]

D65: Chromaticity = (0.3127, 0.3290)
D50: Chromaticity = (0.3457, 0.3585)
WHITES: dict[str, Chromaticity] = {
    "d50": D50,
    "d55": (0.33243, 0.34744),
    "d60": (0.32168, 0.33767),
    "d65": D65,
    "d75": (0.29903, 0.31488),
    "aces": (0.32168, 0.33767),
    "dci": (0.314, 0.351),
    "c": (0.31006, 0.31616),
    "e": (1 / 3, 1 / 3),
}
# XYZ to cone responses (ICC.1:2010, annex E).
BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


@dataclass(frozen=True)
class Gamut:
    """Raises ValueError, with a sentence that starts with the faulty key, if the numbers describe no gamut."""

    red: Chromaticity
    green: Chromaticity
    blue: Chromaticity
    white: Chromaticity = D65
    name: str = field(default="", compare=False)
    # For XYZ alone: the white to which its colours are adapted. Without one they are absolute.
    adopted_white: Chromaticity | None = None
    interop_id: str = field(default="", compare=False, repr=False)  # of its linear space, where a config gave one

    def __post_init__(self) -> None:
        for key in ("red", "green", "blue", "white"):
            x, y = (float(value) for value in getattr(self, key))
            if not (-1 <= x <= 2 and -1 <= y <= 2):
                raise ValueError(f"{key}: [{x:g}, {y:g}] is not an xy chromaticity")
            object.__setattr__(self, key, (x, y))
        corners = self.corners
        if abs(np.linalg.det(corners)) < 1e-4:
            raise ValueError("primaries: red, green and blue lie on one line")
        x, y = self.white
        if np.linalg.solve(corners, (x, y, 1 - x - y)).min() < 1e-3:
            raise ValueError("white: it lies outside the triangle of the primaries")
        if y <= 0 or (BRADFORD @ xy_to_xyz(self.white)).min() <= 0:
            raise ValueError("white: it is not a real colour")

    def __str__(self) -> str:
        points = zip("RGBW", (*self.primaries, self.white), strict=True)
        return self.name or " ".join(f"{letter}({x:.4f}, {y:.4f})" for letter, (x, y) in points)

    @property
    def primaries(self) -> tuple[Chromaticity, Chromaticity, Chromaticity]:
        return self.red, self.green, self.blue

    @property
    def corners(self) -> Array:
        """The primaries' x, y and z, one column each."""
        return np.array([(x, y, 1 - x - y) for x, y in self.primaries]).T

    @property
    def is_xyz(self) -> bool:
        """Whether the channels are CIE X, Y and Z themselves. Without an adopted white, those are never adapted."""
        return bool(np.abs(self.corners - np.eye(3)).max() < 1e-4 and np.allclose(self.white, 1 / 3, atol=1e-3))

    @property
    def to_xyz(self) -> Array:
        """Linear RGB to XYZ under the gamut's own white, which gets Y = 1 (SMPTE RP 177)."""
        return _to_xyz(self)

    @property
    def luminance(self) -> Array:
        """The weights of red, green and blue in Y."""
        return self.to_xyz[1]

    def to_xyz_under(self, white: Chromaticity) -> Array:
        """Linear RGB to XYZ, adapted so that equal channels give `white`."""
        own = self.adopted_white if self.is_xyz else self.white
        return adaptation(own, white) @ self.to_xyz if own else self.to_xyz

    def close_to(self, other: Gamut, tolerance: float = 5e-4) -> bool:
        """Whether the two differ by no more than a file format's rounding."""
        ours, theirs = (np.array([*gamut.primaries, gamut.white]) for gamut in (self, other))
        return bool(np.abs(ours - theirs).max() <= tolerance)

    def holds(self, other: Gamut, tolerance: float = 1e-6) -> bool:
        """Whether every colour of `other`, once adapted, lies inside this gamut."""
        return bool(conversion(other, self).min() >= -tolerance)

    @classmethod
    def from_matrix(cls, to_xyz: Array, name: str = "") -> Gamut:
        """The gamut whose RGB-to-XYZ matrix this is."""
        columns = np.column_stack([to_xyz, to_xyz.sum(axis=1)])
        with np.errstate(all="ignore"):
            red, green, blue, white = ((x, y) for x, y, _ in (columns / columns.sum(axis=0)).T)
        return cls(red, green, blue, white, name)


def xy_to_xyz(chromaticity: Chromaticity) -> Array:
    x, y = chromaticity
    return np.array([x / y, 1.0, (1 - x - y) / y])


def adaptation(source_white: Chromaticity, target_white: Chromaticity) -> Array:
    """The Bradford transform, XYZ to XYZ."""
    if source_white == target_white:
        return np.eye(3)
    gains = (BRADFORD @ xy_to_xyz(target_white)) / (BRADFORD @ xy_to_xyz(source_white))
    return np.linalg.solve(BRADFORD, gains[:, None] * BRADFORD)


@lru_cache(maxsize=256)
def conversion(source: Gamut, target: Gamut) -> Array:
    """The matrix from linear `source` RGB to linear `target` RGB, with white adapted to white."""
    if source == target:
        return _frozen(np.eye(3))
    white = target.adopted_white if target.is_xyz else target.white
    xyz = source.to_xyz_under(white) if white else source.to_xyz
    matrix = np.linalg.solve(target.to_xyz, xyz)
    matrix[np.abs(matrix) < 1e-12] = 0  # a shared primary converts exactly
    return _frozen(matrix)


def overshoot(source: Gamut, target: Gamut) -> float:
    """The largest channel, in `target`, of any colour in the unit cube of `source`; at least 1."""
    return max(1.0, round(float(np.maximum(conversion(source, target), 0).sum(axis=1).max()), 6))


@lru_cache(maxsize=256)
def _to_xyz(gamut: Gamut) -> Array:
    if gamut.is_xyz:
        return _frozen(np.eye(3))
    return _frozen(gamut.corners * np.linalg.solve(gamut.corners, xy_to_xyz(gamut.white)))


def _frozen(matrix: Array) -> Array:
    matrix.flags.writeable = False
    return matrix


XYZ_D65 = Gamut((1, 0), (0, 1), (0, 0), WHITES["e"], "ocio:lin_ciexyzd65_scene", adopted_white=D65)
