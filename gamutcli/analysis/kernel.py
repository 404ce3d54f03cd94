"""A video frame's planes to each cell's distance outside, a row at a time. `plane_gauge.py` makes the arguments."""

from __future__ import annotations

import numba
import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.pipeline.planes.lanes import OPTIONS

_ZERO, _HALF, _ONE = np.float32(0), np.float32(0.5), np.float32(1)
_TINY, _HUGE = np.float32(1e-20), np.float32(1e30)
_compiled = numba.njit(no_cpython_wrapper=True, fastmath=True, **OPTIONS)


@_compiled
def measure_frame(arrays: tuple, limits: tuple, patch: int, sources: tuple, scratch: tuple, out: Array) -> None:
    """Every patch crosses one of each `patch` rows, so the rows between two clean ones are passed over."""
    above = False
    for probed in range(patch - 1, len(out) + patch, patch):
        here = probed < len(out) and _measure_row(arrays, limits, sources, scratch, probed, out[probed])
        for row in range(probed - patch + 1, min(probed, len(out))):
            if above or here:
                _measure_row(arrays, limits, sources, scratch, row, out[row])
            else:
                out[row] = 0
        above = here


@_compiled
def _measure_row(arrays: tuple, limits: tuple, sources: tuple, scratch: tuple, row: int, distances: Array) -> bool:
    """Returns whether any cell lies outside."""
    (to_entry, table, matrix), (line, cells, entries, found) = arrays, scratch
    tolerance, dark, exponent, ceiling = limits
    for plane in range(3):
        _cell_row(sources[plane], row, line, cells[plane])
    for channel in range(3):
        _look_up(cells, to_entry[channel], table[channel], entries, found[channel])
    top = _ONE + tolerance if ceiling and not exponent else _HUGE
    rows = _row_of(matrix, 0), _row_of(matrix, 1), _row_of(matrix, 2)
    for x in range(len(distances)):
        least, most, best_least, best_most = _extremes(rows, found, x)
        size = max(most, -least)
        below = -least / max(size, dark) if best_least < -tolerance * size else _ZERO
        distances[x] = max(below, most - _ONE if best_most > top else _ZERO)
        cells[0, x], cells[1, x] = most, best_most
    if ceiling and exponent:
        _above_hlg(found, cells[0], cells[1], _row_of(matrix, 3), exponent, tolerance, distances)
    total = _ZERO
    for x in range(len(distances)):
        total += distances[x]
    return bool(total > 0)


@_compiled
def _cell_row(source: tuple, row: int, line: Array, cells: Array) -> None:
    run, stride, width, places, weights, across = source
    total = line[1 : width + 1] if len(across) else cells
    total[:] = 0
    for tap in range(places.shape[1]):
        samples, weight = run[places[row, tap] * stride :], weights[row, tap]
        for x in range(width):
            total[x] += weight * np.float32(samples[x])
    if len(across):
        line[0] = line[1]
        line[width + 1] = line[width + 2] = line[width]
        a, b, c, d = across[0], across[1], across[2], across[3]
        for x in range(len(cells)):
            cells[x] = a * line[2 * x] + b * line[2 * x + 1] + c * line[2 * x + 2] + d * line[2 * x + 3]


@_compiled
def _look_up(cells: Array, to_entry: Array, table: Array, entries: Array, found: Array) -> None:
    """One channel's light, then the middle and half the width of its bounds."""
    a, b, c, offset, last = to_entry[0], to_entry[1], to_entry[2], to_entry[3], np.float32(len(table) - 1)
    for x in range(len(entries)):
        entries[x] = np.int32(min(max(a * cells[0, x] + b * cells[1, x] + c * cells[2, x] + offset, _ZERO), last))
    for x in range(len(entries)):
        at = entries[x]
        found[0, x], found[1, x], found[2, x] = table[at, 0], table[at, 1], table[at, 2]


@numba.njit(inline="always")
def _row_of(matrix: Array, row: int) -> tuple:
    return matrix[row, 0], matrix[row, 1], matrix[row, 2]


@numba.njit(inline="always")
def _channel(weights: tuple, found: Array, x: int) -> tuple:
    """A weighted sum of the light, and the most and the least that it could be within the noise."""
    a, b, c = weights
    middle = a * found[0, 1, x] + b * found[1, 1, x] + c * found[2, 1, x]
    reach = abs(a) * found[0, 2, x] + abs(b) * found[1, 2, x] + abs(c) * found[2, 2, x]
    return a * found[0, 0, x] + b * found[1, 0, x] + c * found[2, 0, x], middle + reach, middle - reach


@numba.njit(inline="always")
def _extremes(rows: tuple, found: Array, x: int) -> tuple:
    """The least and the largest channel in the target, and the best that each could be."""
    r, g, b = _channel(rows[0], found, x), _channel(rows[1], found, x), _channel(rows[2], found, x)
    return min(r[0], g[0], b[0]), max(r[0], g[0], b[0]), min(r[1], g[1], b[1]), max(r[2], g[2], b[2])


@_compiled
def _above_hlg(
    found: Array, most: Array, best: Array, luminance: tuple, exponent: float, tolerance: float, distances: Array
) -> None:
    for x in range(len(distances)):
        if best[x] > _HALF or exponent < 0:  # HLG ends at 109%, where the gain is far below two
            level, _, lowest = _channel(luminance, found, x)
            could_pass = best[x] > _ONE or lowest > _ONE or exponent < 0
            if could_pass and best[x] * max(lowest, _TINY) ** exponent > _ONE + tolerance:
                distances[x] = max(distances[x], most[x] * max(level, _TINY) ** exponent - _ONE)
