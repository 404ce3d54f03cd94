"""The paper's in-line stage: find a colour's hue sector and its path (IV-B), and move it along the path (eq. 4, 5).

Every path in a sector passes through the anchor, where the sector's two edge paths meet. So a colour's path is fixed by
the ratio of its distances to those two, and that ratio holds for parallel paths too, whose anchor is at infinity.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.tpz.paths import Path
from gamutcli.mappers.tpz.plane import cross
from gamutcli.mappers.tpz.runs import columns

_GRID = 128  # cells along each axis of the LUT that gives a first guess of the sector
_TINY = 1e-20


class Sectors:
    """The sectors of every layer. Points are float32 arrays of x and y, measured from white."""

    def __init__(self, layers: Sequence[Sequence[Sequence[Path]]]) -> None:
        """`layers[layer][side]` holds the paths of one side of the source, in order."""
        rings = [[pair for side in sides for pair in pairwise(side)] for sides in layers]
        self._coefficients = np.array([_sector_row(a, b) for ring in rings for a, b in ring], np.float32).T.copy()

        starts = np.cumsum([0, *map(len, rings)])
        self._previous, self._next = (
            np.concatenate([np.roll(np.arange(*span), step) for span in pairwise(starts)]) for step in (1, -1)
        )
        self._longest_ring = max(map(len, rings))
        corners = [side[0].source for side in layers[0]]
        self._low = min(c.real for c in corners), min(c.imag for c in corners)
        high = max(c.real for c in corners), max(c.imag for c in corners)
        self._cell = tuple((top - low) / (_GRID - 0.01) for low, top in zip(self._low, high, strict=True))
        self._guess = np.concatenate([self._guesses(ring) + start for ring, start in zip(rings, starts, strict=False)])

    def move(self, x: Array, y: Array, layer: Array | None) -> Array:
        """How far each colour between the zone and the source's boundary moves: a row for x, and one for y."""
        cell = ((y - self._low[1]) * (1 / self._cell[1])).astype(np.int32) * _GRID
        cell += ((x - self._low[0]) * (1 / self._cell[0])).astype(np.int32)
        sector = self._guess.take(cell if layer is None else cell + layer * _GRID**2, mode="clip")
        rows = columns(self._coefficients, sector)
        distances = _lines(rows, x, y)
        lost = np.flatnonzero(np.minimum(distances[0], distances[1]) < 0)
        if lost.size:
            x, y = x[lost], y[lost]
            found = self._coefficients.take(self._settle(sector[lost], x, y), axis=1)
            np.maximum(_lines(found, x, y), 0, out=found[6:9])
            rows[6:, lost] = found[6:]

        (after, before, gamma), (rise, bias) = distances, rows[9:11]
        shift, source_edge, target_edge = rows[11:17].reshape(3, 2, -1)
        on_source = after / (after + before + _TINY)
        on_target = after / (after + before * bias + _TINY)
        gamma /= 1 + on_source * rise
        source_edge *= on_source
        target_edge *= on_target
        shift += target_edge
        shift -= source_edge
        shift *= np.clip(gamma, 0, 1, out=gamma)
        return shift

    def _settle(self, sector: Array, x: Array, y: Array) -> Array:
        """Walk each wrong guess, in place, to the right sector."""
        after, before, _ = _lines(self._coefficients[:9].take(sector, axis=1), x, y)
        # Each point keeps its first direction, so that one on a path cannot step to and fro by rounding.
        lost, back = np.arange(len(sector)), after < before
        for _ in range(self._longest_ring):
            sector[lost] = found = np.where(back, self._previous[sector[lost]], self._next[sector[lost]])
            after, before, _ = _lines(self._coefficients[:9].take(found, axis=1), x[lost], y[lost])
            still = np.where(back, after, before) < 0
            if not still.any():
                break
            lost, back = lost[still], back[still]
        return sector

    def _guesses(self, ring: Sequence[tuple[Path, Path]]) -> Array:
        """For each cell, the sector that its centre is deepest in, or least far outside of."""
        x, y = (low + (np.arange(_GRID) + 0.5) * cell for low, cell in zip(self._low, self._cell, strict=True))
        lines = np.array(
            [
                [_side_of(*edge, (a.source + b.source + a.zone + b.zone) / 4) for edge in _outline(a, b)]
                for a, b in ring
            ],
            np.float32,
        )
        points = np.stack(np.broadcast_arrays(x, y[:, None], 1), dtype=np.float32).reshape(3, -1)
        return (lines @ points).min(axis=1).argmax(axis=0)


def _lines(rows: Array, x: Array, y: Array) -> Array:
    """Each point's distances from its sector's first path, its second, and the zone. It overwrites those rows."""
    of_x, of_y, distances = rows[0:3], rows[3:6], rows[6:9]
    of_x *= x
    of_y *= y
    distances += of_x
    distances += of_y
    return distances


def _outline(a: Path, b: Path) -> tuple[tuple[complex, complex], ...]:
    return (a.zone, a.source), (b.zone, b.source), (a.zone, b.zone)


def _side_of(p: complex, q: complex, toward: complex) -> tuple[float, float, float]:
    """Coefficients (of x, y and 1) of the distance from the line `pq`, positive on the side of `toward`."""
    along = (q - p) / abs(q - p)
    along = along if cross(along, toward - p) > 0 else -along
    return -along.imag, along.real, -cross(along, p)


def _sector_row(a: Path, b: Path) -> list[float]:
    def at(line: Sequence[float], point: complex) -> float:
        return line[0] * point.real + line[1] * point.imag + line[2]

    # Each line is scaled to read 1 at a source corner of the sector.
    after, before, height = (
        [coefficient / at(line, corner) for coefficient in line]
        for edge, corner in zip(_outline(a, b), (b.source, a.source, a.source), strict=True)
        for line in [_side_of(*edge, corner)]
    )
    # An eased vertex path is slightly bent; its target point counts as lying on the straight line.
    on_a, on_b = (p.zone + (p.source - p.zone) * min(abs((p.target - p.zone) / (p.source - p.zone)), 1) for p in (a, b))
    bias = at(after, on_b) / at(before, on_a)
    vectors = (a.target - a.source, b.source - a.source, b.target - a.target)
    lines = [coefficient for term in zip(after, before, height, strict=True) for coefficient in term]
    return [*lines, at(height, b.source) - 1, bias, *(p for v in vectors for p in (v.real, v.imag))]
