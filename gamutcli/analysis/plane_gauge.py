"""The gauge's compiled path: what its kernel needs to know of a layout, a noise and a boundary."""

from __future__ import annotations

import numpy as np

from gamutcli.analysis.noise import Noise, cell_axes
from gamutcli.analysis.report.outside import PATCH, TOLERANCE, Boundary
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.ycbcr import ycbcr_to_rgb
from gamutcli.media.chroma import ChromaAxis
from gamutcli.media.planes import PlaneLayout, Planes
from gamutcli.pipeline.planes.native import Kernel

# The table of light has an entry for each 1/4096 of signal from -0.5 to 1.5; anything beyond is far outside anyway.
_PER_UNIT, _LOWEST, _ENTRIES = 4096, -0.5, 8193
_KERNEL = Kernel("gamutcli.analysis.kernel:measure_frame", __name__)


def takes(layout: PlaneLayout) -> bool:
    return not layout.is_float and layout.subsampling[0] <= 2


class PlaneGauge:
    """`Boundary.distance` within `Noise.bounds`, for the cells of frames with one layout.

    Where only patches count, cells that can be in none may be left at zero.
    """

    def __init__(self, layout: PlaneLayout, noise: Noise, boundary: Boundary) -> None:
        downs, acrosses = zip(*(cell_axes(layout, plane, noise) for plane in range(3)), strict=True)
        self._shape = downs[0].samples, acrosses[0].samples
        self._filters = [(*down.down, _row_weights(across)) for down, across in zip(downs, acrosses, strict=True)]

        zeros, scales = np.array([layout.coding(plane) for plane in range(3)]).T
        to_entry = (np.eye(3) if layout.matrix is None else ycbcr_to_rgb(layout.matrix)) / scales * _PER_UNIT
        to_entry = np.column_stack([to_entry, 0.5 - _LOWEST * _PER_UNIT - to_entry @ zeros])

        signal = noise.shown((np.arange(_ENTRIES)[:, None] / _PER_UNIT + _LOWEST) * np.ones(3))
        light, (low, high) = noise.transfer.decode(signal), noise.bounds(signal)
        table = np.stack([light.T, (high + low).T / 2, (high - low).T / 2], axis=-1)
        matrix = np.vstack([boundary.matrix, np.zeros(3) if boundary.luminance is None else boundary.luminance])
        # Held here, since the kernel has only their addresses.
        self._arrays = tuple(np.ascontiguousarray(each, np.float32) for each in (to_entry, table, matrix))
        limits = np.float32(TOLERANCE), np.float32(boundary.dark), np.float32(boundary.exponent), boundary.ceiling
        self._run = _KERNEL.bind(self._arrays, limits, min(PATCH, self._shape[0]) if noise.in_cells else 1)

    def __call__(self, planes: Planes) -> Array:
        out, count = np.empty(self._shape, np.float32), self._shape[1]
        sources = tuple((*_flat(plane), *filters) for plane, filters in zip(planes, self._filters, strict=True))
        line, cells = np.empty(2 * count + 3, np.float32), np.empty((3, count), np.float32)
        self._run(sources, (line, cells, np.empty(count, np.uint32), np.empty((3, 3, count), np.float32)), out)
        return out


def _row_weights(axis: ChromaAxis) -> Array:
    """A cell's weights for the four samples from the one before its first; none where a cell is one sample."""
    weights = np.maximum(2 - np.abs(np.arange(-1, 3) - axis.offset), 0) / 4
    return weights[: 4 * (axis.factor > 1)].astype(np.float32)


def _flat(plane: Array) -> tuple[Array, int, int]:
    """The plane as one run of samples, with its rows' stride and length. The compiler then knows that it is dense."""
    if plane.strides[1] != plane.itemsize or plane.strides[0] <= 0:
        plane = plane.copy()
    (height, width), stride = plane.shape, plane.strides[0] // plane.itemsize
    run = np.lib.stride_tricks.as_strided(plane, ((height - 1) * stride + width,), (plane.itemsize,), writeable=False)
    return run, stride, width
