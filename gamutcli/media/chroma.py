"""Where chroma samples lie among the pixels, and the linear filters between the two grids."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array


class Taps(NamedTuple):
    """Sample `i` of a result is the sum of `weights[i]` times the samples at `places[i]`."""

    places: Array  # int32, (samples, taps)
    weights: Array  # float32, likewise; multiples of a power of two, so that flat areas stay exactly flat

    def part(self, samples: slice) -> Taps:
        return Taps(self.places[samples], self.weights[samples])

    def apply(self, plane: Array, axis: int) -> Array:
        """Filter a plane down (axis 0) or across (axis 1). The result is float32."""
        first = plane.take(self.places[:, 0], axis).astype(np.float32, copy=False)
        total = first.copy() if self.places.shape[1] > 2 else first
        for places, weights in zip(self.places.T[1:], self.weights.T[1:], strict=True):
            total += (plane.take(places, axis) - first) * (weights if axis else weights[:, None])
        return total


@dataclass(frozen=True)
class ChromaAxis:
    """The chroma grid along the rows or along the columns of a picture."""

    pixels: int
    factor: int = 1  # pixels to a chroma sample
    offset: float = 0.0  # where the first sample lies, in pixels
    fields: int = 1  # with 2, even and odd samples belong to two pictures that never mix

    @property
    def samples(self) -> int:
        return -(-self.pixels // self.factor)

    @property
    def up(self) -> Taps:
        """From the chroma grid to the pixels: linear interpolation."""
        return _triangle((self.samples, self.factor, self.offset), (self.pixels, 1, 0.0), self.fields)

    @property
    def down(self) -> Taps:
        """From the pixels to the chroma grid: a triangle as wide as the one of `up`."""
        return _triangle((self.pixels, 1, 0.0), (self.samples, self.factor, self.offset), self.fields)


_Grid = tuple[int, int, float]  # its samples, their spacing in pixels, and the place of the first


@lru_cache(maxsize=64)
def _triangle(source: _Grid, target: _Grid, fields: int) -> Taps:
    (count, spacing, start), (wanted, wanted_spacing, wanted_start) = source, target
    index = np.arange(wanted)[:, None]
    field = index % fields
    # Counted in the source's samples of the same field.
    centre = ((index * wanted_spacing + wanted_start - start) / spacing - field) / fields
    radius = max(1, wanted_spacing // spacing)
    near = np.floor(centre) + np.arange(1 - radius, radius + 1)
    weights = (1 - np.abs(near - centre) / radius) / radius
    places = np.clip(near, 0, (count - 1 - field) // fields) * fields + field
    used = weights.any(axis=0)
    return Taps(np.ascontiguousarray(places[:, used], np.int32), np.ascontiguousarray(weights[:, used], np.float32))


@lru_cache(maxsize=8)
def undoing_taps(axis: ChromaAxis) -> Taps:
    """From the pixels to the chroma grid, so as to undo `axis.up` exactly; `axis.down` would blur on every pass.

    Of all such filters over a window a little wider than that of `axis.down`, this is the one nearest to it.
    """
    if axis.factor == 1:
        return axis.down
    down, up, sample = axis.down, axis.up, np.arange(axis.samples)[:, None]
    places = down.places[:, :1] + axis.fields * np.arange(-1, down.places.shape[1] + 1)
    exists = (places >= 0) & (places < axis.pixels)
    places = np.where(exists, places, down.places[:, :1])
    weights = exists * ((places[..., None] == down.places[:, None]) * down.weights[:, None]).sum(axis=2, dtype=float)

    # shares[i, n, p]: how much of the n-th neighbour of sample i lies in the p-th pixel of its window.
    neighbours = sample + axis.fields * np.arange(-3, 4)
    found = up.places[places][:, None] == neighbours[..., None, None]
    shares = exists[:, None] * (found * up.weights[places][:, None]).sum(axis=3, dtype=float)
    error = (neighbours == sample)[..., None] - shares @ weights[..., None]
    weights += (np.linalg.pinv(shares, 1e-9) @ error)[..., 0]
    return Taps(places.astype(np.int32), weights.astype(np.float32))
