"""The gamut check's fast path: what its C kernel needs to know of a layout, a noise and a boundary."""

from __future__ import annotations

import numpy as np

from gamutcli._kernels import Kernel, library
from gamutcli.analysis.noise import Noise, cell_axes
from gamutcli.analysis.out_of_gamut import TOLERANCE, Boundary
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.dolby_vision import Reshaping
from gamutcli.colorimetry.ycbcr import ycbcr_to_rgb
from gamutcli.media.planes import PlaneLayout, Planes
from gamutcli.media.sweep import HALVE, Access, Sweep, can_sweep

# The 1D LUTs have an entry for each 1/4096 of signal from -0.5 to 1.5; anything beyond is far out of gamut anyway.
_PER_UNIT, _LOWEST, _ENTRIES = 4096, -0.5, 8193


def takes(layout: PlaneLayout, noise: Noise) -> bool:
    """An OpenColorIO transform may mix the channels, and then has no 1D LUT."""
    if layout.reshaping and not layout.reshaping.has_kernels:
        return False
    return not layout.is_float and can_sweep(layout) and not noise.transfer.ocio and library() is not None


class PlaneCheck:
    """`Boundary.distance` within `Noise.bounds`, for the cells of frames with one layout."""

    def __init__(self, layout: PlaneLayout, noise: Noise, boundary: Boundary) -> None:
        axes = [cell_axes(layout, plane, noise) for plane in range(3)]
        self._shape = axes[0][0].samples, axes[0][1].samples
        sources = [Access(layout, plane, down.down, across, HALVE) for plane, (down, across) in enumerate(axes)]
        self._sweep = Sweep(self._shape, sources, [Access(PlaneLayout(*self._shape[::-1], 32, None, "full"), 0)])

        signal = noise.shown((np.arange(_ENTRIES)[:, None] / _PER_UNIT + _LOWEST) * np.ones(3))
        light, (low, high) = noise.transfer.decode(signal), noise.bounds(signal)
        luts = np.ascontiguousarray(np.stack([light.T, (high + low).T / 2, (high - low).T / 2], axis=-1), np.float32)
        luminance = np.zeros(3) if boundary.luminance is None else boundary.luminance
        limits = TOLERANCE, boundary.dark, boundary.exponent, boundary.ceiling
        entries = _PER_UNIT, 0.5 - _LOWEST * _PER_UNIT, _ENTRIES - 1
        self._kernels = [
            Kernel.of("matrix", [np.eye(3) if layout.matrix is None else ycbcr_to_rgb(layout.matrix)]),
            Kernel.of("gamut_distance", [boundary.matrix, np.abs(boundary.matrix), luminance, limits, entries], luts),
        ]

    def __call__(self, planes: Planes, reshaping: Reshaping | None = None) -> Array:
        out = np.empty(self._shape, np.float32)
        self._sweep(planes, [out], [*(reshaping.kernels if reshaping else ()), *self._kernels], 1)
        return out
