"""The 2D LUT of a pair of gamuts: the change of a colour's ray, saturation and largest channel."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array, planes
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.perceptual.boundary import RAYS_PER_SIDE, Boundaries, on_ray
from gamutcli.mappers.perceptual.fit import fit
from gamutcli.mappers.perceptual.mesh import Mesh

_RINGS = 32
_LONGEST_SLIDE = 1.5  # for each dE-ITP that the content reaches out of gamut, so that a colour that fits stays put


class ChromaLut:
    def __init__(self, pair: GamutPair) -> None:
        boundaries = Boundaries(pair)
        room, slides = fit(boundaries)
        mesh = Mesh(boundaries, room, boundaries.along_content, _RINGS)
        reach = _LONGEST_SLIDE * np.abs(boundaries.content - boundaries.target)
        ray, saturation, top = mesh.landing(np.clip(slides, -reach, reach))
        # Not in RGB, where interpolation would cut the target's corners.
        moves = np.array([(ray - boundaries.rays + 3) % 6 - 3, saturation - mesh.saturation, top - 1], np.float32)
        moves[:, 0] = 0  # but for rounding it is, and paler colours read this ring

        self.lowest_threshold = float(1 - room.max())  # the saturation up to which no colour moves
        self._ranges = _with_slopes(np.array([1 - room, room + boundaries.end - 1], np.float32), axis=1)
        self._moves = _with_slopes(_with_slopes(moves, axis=1), axis=2).reshape(12, -1)

    def apply(self, ray: Array, saturation: Array) -> Array:
        """RGB of shape (3, n), in units of the old largest channel. Beyond the content, the move is its boundary's."""
        across = (ray + 3) * RAYS_PER_SIDE
        column = np.trunc(across)
        across -= column
        threshold, span = _between(self._ranges.take(column.astype(np.intp), axis=1, mode="clip"), across)
        outward = np.clip((saturation - threshold) / span, 0, 1) * _RINGS
        ring = np.floor(outward)
        outward -= ring
        index = (ring * self._ranges.shape[1] + column).astype(np.intp)
        turn, paling, gain = _between(_between(self._moves.take(index, axis=1, mode="clip"), across), outward)
        rgb = planes(on_ray(ray + turn, saturation + paling))
        rgb *= gain + 1
        return rgb


def _with_slopes(values: Array, axis: int) -> Array:
    """`values`, and after them on the first axis the step from each to its next along `axis`."""
    return np.concatenate([values, np.diff(values, axis=axis, append=values.take([-1], axis))])


def _between(with_slopes: Array, fraction: Array) -> Array:
    """Linear interpolation, in place."""
    values, slopes = with_slopes.reshape(2, len(with_slopes) // 2, -1)
    slopes *= fraction
    values += slopes
    return values
