"""A picture's samples as its file stores them, and their way to and from float32."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes, upright
from gamutcli.media.dither import dither_rows
from gamutcli.media.stills.half import from_half, to_half
from gamutcli.media.stills.storage import HALF, Depth


@dataclass(frozen=True)
class Raster:
    samples: Array  # (height, width, channels) in any memory order: the colours, then alpha, then any others
    depth: Depth
    grey: bool = False  # one colour channel in place of three
    alpha: str | None = None  # STRAIGHT or PREMULTIPLIED
    limited: bool = False  # whether the colours' codes are in video range
    cmyk: bool = False  # four channels of ink in place of three of light, until its profile is applied; 0 is no ink
    dithered: bool = True  # whether colours stored in 8 bits are

    @classmethod
    def of(cls, samples: Array, depth: Depth, alpha: str) -> Raster:
        """For grey or RGB, each with or without alpha of this kind."""
        samples = samples if samples.ndim == 3 else samples[..., None]
        return cls(samples, depth, samples.shape[2] < 3, None if samples.shape[2] % 2 else alpha)

    @property
    def size(self) -> tuple[int, int]:
        return self.samples.shape[0], self.samples.shape[1]

    @property
    def colours(self) -> int:
        return 4 if self.cmyk else 1 if self.grey else 3

    @property
    def extras(self) -> int:
        """How many channels are neither colour nor alpha."""
        return self.samples.shape[2] - self.colours - bool(self.alpha)

    def every(self, step: int) -> Raster:
        return replace(self, samples=self.samples[::step, ::step])

    def upright(self, orientation: int) -> Raster:
        return replace(self, samples=upright(self.samples, orientation))

    def values(self, rows: slice, channels: slice) -> Array:
        """A new float32 array, stored plane by plane, in which a full code is 1."""
        stored = planes(self.samples[rows, :, channels])
        if self.depth == HALF:
            return from_planes(from_half(stored))
        values = stored.astype(np.float32, order="C")
        if not self.depth.is_float:
            values /= np.float32(self.depth.top)
        return from_planes(values)

    def signal(self, rows: slice) -> Array:
        """R'G'B' as it is stored, premultiplied or not."""
        signal = self.values(rows, slice(self.colours))
        if self.limited:
            signal = (signal * (self.depth.top / 2 ** (self.depth.bits - 8)) - 16) / 219
        return from_planes(planes(signal).repeat(3, axis=0)) if self.grey else signal

    def coverage(self, rows: slice) -> Array:
        """Alpha, from 0 to 1 whatever the file holds. Its shape is (rows, width, 1)."""
        return np.fmin(np.fmax(self.values(rows, slice(self.colours, self.colours + 1)), 0), 1)

    def store(self, rows: slice, channels: slice, values: Array, dither: bool = False) -> None:
        """The inverse of `values`."""
        depth, place = self.depth, planes(self.samples[rows, :, channels])
        if depth.is_float:
            stored = to_half(planes(values)) if depth == HALF else planes(values)
        else:
            stored = np.multiply(planes(values), depth.top, dtype=np.float32 if depth.bits <= 16 else np.float64)
            # One offset for all three channels, so that greys stay grey.
            stored += dither_rows(rows.start, *place.shape[1:]) + 0.5 if dither and depth.bits == 8 else 0.5
            np.clip(stored, 0, depth.top, out=stored)
        for plane, given in zip(place, stored, strict=True):  # NumPy is slow along a short last axis
            plane[...] = given

    def store_signal(self, rows: slice, signal: Array) -> None:
        self.store(rows, slice(self.colours), signal[..., 1:2] if self.grey else signal, self.dithered)
