"""Holding one input's frames against a gamut's boundary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gamutcli.analysis.noise import cell_axes, noise_of
from gamutcli.analysis.out_of_gamut import Boundary, in_patches
from gamutcli.analysis.plane_check import PlaneCheck, takes
from gamutcli.colorimetry.arrays import Array, planar, planes
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media.frames import Frame, PlanarFrame
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, codes_to_signal
from gamutcli.media.workers import over_strips
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.stages import make_finite

_ORDINARY = 100  # a signal within this needs no care, and no copy

Measure = Callable[[Boundary], Array]


class GamutCheck:
    """Several threads may use one check at once."""

    def __init__(self, header: Header, source: Encoding, threads: int = 1) -> None:
        self.noise = noise_of(header, source.transfer)
        self.saw_not_finite = False
        self._transfer, self._threads = source.transfer, threads
        self._kernels: dict[tuple[PlaneLayout, Boundary], PlaneCheck] = {}

    def read(self, frame: Frame) -> Measure:
        """A function from a boundary to the distance outside it of each pixel, or of each cell."""
        measure = self._read(frame)
        if not self.noise.in_cells:
            return measure

        def patches(boundary: Boundary) -> Array:
            distance = measure(boundary)
            if (marked := distance > 0).any():
                distance *= in_patches(marked)
            return distance

        return patches

    def _read(self, frame: Frame) -> Measure:
        if not isinstance(frame, PlanarFrame) or frame.layout.is_float:
            signal = self._finite(frame.signal())
            if self.noise.transfer != self._transfer:
                signal = self.noise.transfer.encode(signal)
            if self.noise.in_cells:
                layout = PlaneLayout(signal.shape[1], len(signal), 32, None, "full")
                signal = self._cells(tuple(planes(signal)), layout)
            return lambda boundary: self._distance(signal, boundary)
        codes, layout = frame.planes, frame.layout
        if takes(layout, self.noise):
            fixed = replace(layout, reshaping=None)

            def compiled(boundary: Boundary) -> Array:
                if (kernel := self._kernels.get((fixed, boundary))) is None:
                    kernel = self._kernels[fixed, boundary] = PlaneCheck(fixed, self.noise, boundary)
                return kernel(codes, layout.reshaping)

            return compiled
        cells = self._cells(codes, layout)
        return lambda boundary: self._distance(cells, boundary)

    def _finite(self, signal: Array) -> Array:
        if -_ORDINARY < signal.min() <= signal.max() < _ORDINARY:
            return signal
        signal, counts = planar(signal), PixelCounts()
        make_finite(signal, self._transfer, counts)
        self.saw_not_finite |= counts.not_finite > 0
        return signal

    def _cells(self, codes: tuple[Array, ...], layout: PlaneLayout) -> Array:
        axes = (cell_axes(layout, index, self.noise) for index in range(3))
        cells = [across.down.apply(down.down.apply(codes[index], 0), 1) for index, (down, across) in enumerate(axes)]
        return codes_to_signal(cells, layout)

    def _distance(self, signal: Array, boundary: Boundary) -> Array:
        out = np.empty(signal.shape[:2], np.float32)

        def strip(rows: slice) -> None:
            shown = self.noise.shown(planar(signal[rows]))
            light = self.noise.transfer.decode(shown)
            out[rows] = boundary.distance(light)
            if out[rows].any():
                out[rows] = boundary.distance(light, *self.noise.bounds(shown))

        over_strips(strip, len(signal), signal.shape[1], self._threads)
        return out
