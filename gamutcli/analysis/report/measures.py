"""What a mapping did to one picture: colour error, hue shift and detail kept."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gamutcli.analysis.report.outside import Boundary
from gamutcli.colorimetry.arrays import Array, transform
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.spaces import uniform_space
from gamutcli.mappers.contract import GamutPair

# Hue is averaged over several hue-linear spaces, so that no mapper scores zero by working in one.
_HUE_SPACES = ("ipt", "oklab", "ictcp", "jzazbz")
_ITP_SCALE = 720  # ITU-R BT.2124
# In dE-ITP: the least change that counts as a move, and the least chroma that has a hue worth measuring.
_MOVED, _COLOURED = 0.5, 5.0
_VISIBLE, _FLAT = 1.0, 0.1  # a step of this many dE-ITP can be seen, and is gone when this share of it is left


@dataclass(frozen=True)
class Scores:
    """Each is None where the picture has no pixel of the kind that it measures."""

    error_inside: float | None  # mean dE-ITP of the pixels that the target held
    error_outside: float | None  # and of those that it did not
    hue_mean: float | None  # degrees, over the coloured pixels that moved
    hue_99: float | None
    detail: float | None  # the share of the outside pixels' contrast with their neighbours that is kept
    flattened: float | None  # the share of the visible steps between them that is gone


def probe(light: Array, step: int) -> Array:
    """Every `step`-th pixel, then its neighbours to the right and below: shape (3, height, width, 3).

    True neighbours, so that detail is measured at the picture's own resolution.
    """
    rows, columns = (np.arange(0, size, step) for size in light.shape[:2])
    below, right = np.minimum(rows + 1, len(light) - 1), np.minimum(columns + 1, light.shape[1] - 1)
    return np.stack([light[::step, ::step], light[::step, right], light[below, ::step]])


class Judge:
    """Compares probes of results, in the target's RGB, with the probe of the light that the mappers were given."""

    def __init__(self, pair: GamutPair, before: Array) -> None:
        white = pair.white_nits / pair.unit_nits
        self._spaces = {name: uniform_space(name, pair.white_nits).over(pair.target, white) for name in _HUE_SPACES}
        self.distance = Boundary(pair.matrix, pair.ceiling, white).distance(before[0])
        self._outside = self.distance > 0
        converted = transform(conversion(pair.source, pair.target), before)
        self._itp = self._to_itp(converted[0])
        self._contrast = self._contrast_of(converted)
        self._hues = self._hues_of(converted[0])

    def judge(self, after: Array) -> tuple[Scores, Array]:
        """The scores, and each pixel's shift of hue in degrees: positive from red to yellow, 0 where it has none."""
        itp = self._to_itp(after[0])
        error = np.linalg.norm(itp - self._itp, axis=-1)
        moved = (error > _MOVED) & (np.minimum(_chroma(itp), _chroma(self._itp)) > _COLOURED)
        turns = (self._hues_of(after[0][moved]) - self._hues[:, moved] + 180) % 360 - 180
        shift, sizes = np.zeros(moved.shape, np.float32), np.abs(turns).mean(axis=0)
        shift[moved] = turns.mean(axis=0)
        contrast, total = self._contrast_of(after), float(self._contrast.sum())
        scores = Scores(
            _mean(error[~self._outside]),
            _mean(error[self._outside]),
            _mean(sizes),
            float(np.percentile(sizes, 99)) if sizes.size else None,
            # Contrast that grows in one place makes up for none that is lost in another.
            float(np.minimum(contrast, self._contrast).sum()) / total if total else None,
            _mean((contrast < _FLAT * self._contrast)[self._contrast > _VISIBLE]),
        )
        return scores, shift

    def _to_itp(self, rgb: Array) -> Array:
        return _ITP_SCALE * self._spaces["ictcp"].forward(rgb)

    def _contrast_of(self, probes: Array) -> Array:
        itp = self._to_itp(probes[:, self._outside])
        return np.linalg.norm(itp[1:] - itp[:1], axis=-1)

    def _hues_of(self, rgb: Array) -> Array:
        coordinates = (space.forward(rgb) for space in self._spaces.values())
        return np.degrees([np.arctan2(each[..., 2], each[..., 1]) for each in coordinates])


def _chroma(itp: Array) -> Array:
    return np.hypot(itp[..., 1], itp[..., 2])


def _mean(values: Array) -> float | None:
    return float(values.mean(dtype=float)) if values.size else None
