"""Running C kernels over a frame's planes. It reads and writes them by the rules of planes.py, step by step."""

from __future__ import annotations

import ctypes
from collections.abc import Sequence
from ctypes import c_float, c_int, c_ssize_t, c_void_p
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gamutcli._kernels import Kernel, as_structs, function
from gamutcli.colorimetry.arrays import Array
from gamutcli.media.chroma import ChromaAxis, Taps
from gamutcli.media.dither import TILE
from gamutcli.media.planes import PlaneLayout, Planes, dither_offsets, keeps_chroma_grid, needs_dither
from gamutcli.media.workers import over_strips

KEEP, DOUBLE, HALVE = 0, 1, 2  # what becomes of a row's width
_MARGIN, _SCRATCH_ROWS = 32, 3 + 7  # as in rows.h
_LINE = 16  # floats in a cache line
_BANDS_PER_THREAD = 3


class _Plane(ctypes.Structure):
    _fields_ = (
        *(("address", c_void_p), ("stride", c_ssize_t), ("places", c_void_p), ("weights", c_void_p)),
        *((name, c_int) for name in ("taps", "width", "size", "resize")),
        *((name, c_float) for name in ("zero", "scale", "top", "offset")),
    )


class _Sweep(ctypes.Structure):
    _fields_ = (
        *(("sources", _Plane * 3), ("sinks", _Plane * 3), ("dither", c_void_p)),
        *((name, c_int) for name in ("width", "height", "step_x", "step_y", "first_read", "first", "end")),
    )


class Access(NamedTuple):
    """How a sweep reads or writes one plane of a layout."""

    layout: PlaneLayout
    index: int  # type: ignore[assignment]
    down: Taps | None = None  # the rows that make each row that is read; None for one each
    across: ChromaAxis | None = None  # the grid of half the width, where `resize` goes from it or to it
    resize: int = KEEP


def can_sweep(layout: PlaneLayout) -> bool:
    return layout.subsampling[0] <= 2


class Sweep:
    """One pass over a grid of `size`, whose samples lie `steps` pixels apart. Any thread may call it.

    The sources fill the last channels, and the sinks take the channels from `first` on.
    """

    def __init__(
        self,
        size: tuple[int, int],
        sources: Sequence[Access],
        sinks: Sequence[Access] = (),
        first: int = 0,
        steps: tuple[int, int] = (1, 1),
        dither: bool = False,
    ) -> None:
        self._accesses = (*sources, *sinks)
        self._held: list[Array] = [np.ascontiguousarray(dither_offsets(0, TILE, TILE) * dither, np.float32)]
        self._struct = struct = _Sweep(dither=self._held[0].ctypes.data, height=size[0], width=size[1])
        struct.step_x, struct.step_y = steps
        struct.first_read, struct.first, struct.end = 3 - len(sources), first, first + len(sinks)
        for plane, (layout, index, down, across, resize) in zip(self._planes(struct), self._accesses, strict=True):
            height, plane.width = layout.shapes[index]
            places, weights = down or ChromaAxis(height).up
            self._held += places, weights
            plane.places, plane.weights, plane.taps = places.ctypes.data, weights.ctypes.data, places.shape[1]
            plane.size, plane.top = layout.dtype.itemsize, layout.top
            plane.zero, plane.scale = layout.coding(index)
            if across and across.factor == 2:
                plane.resize, plane.offset = resize, across.offset
        self._pitch = -(-size[1] // _MARGIN) * _MARGIN + 2 * _MARGIN

    def _planes(self, struct: _Sweep) -> list[_Plane]:
        return [*struct.sources[struct.first_read :], *struct.sinks[struct.first : struct.end]]

    def __call__(self, planes: Sequence[Array], out: Sequence[Array], kernels: Sequence[Kernel], threads: int) -> None:
        if not all(plane.flags.writeable for plane in out):
            raise ValueError("the output's planes are read-only")
        struct, structs = _Sweep.from_buffer_copy(self._struct), as_structs(kernels)
        dense = [_dense(plane, access) for plane, access in zip((*planes, *out), self._accesses, strict=True)]
        for place, plane in zip(self._planes(struct), dense, strict=True):
            place.address, place.stride = plane.ctypes.data, plane.strides[0]

        # After an interrupt a thread may outlast this call, and C knows the memory only by address.
        def band(rows: slice, keep_alive: object = (dense, kernels)) -> None:
            scratch = np.zeros(_SCRATCH_ROWS * self._pitch + _LINE, np.float32)
            aligned = c_void_p(-(-scratch.ctypes.data // (4 * _LINE)) * 4 * _LINE)
            arguments = len(structs), rows.start, rows.stop, aligned, c_ssize_t(self._pitch)
            function("sweep_rows")(ctypes.byref(struct), structs, *arguments)

        bands = 1 if threads == 1 else threads * _BANDS_PER_THREAD
        over_strips(band, struct.height, struct.width, threads, rows=-(-struct.height // bands))
        for plane, written in zip(out, dense[len(planes) :], strict=True):
            if written is not plane:
                plane[...] = written


def _dense(plane: Array, access: Access) -> Array:
    """The plane, or a copy whose rows have no gaps. C trusts its size, so that is checked here."""
    layout = access.layout
    if plane.shape != layout.shapes[access.index] or plane.dtype.newbyteorder("=") != layout.dtype:
        raise ValueError(f"a plane of {plane.shape} {plane.dtype} does not belong to {layout}")
    fits = plane.strides[1] == plane.itemsize and plane.dtype.isnative and plane.flags.aligned
    return plane if fits else plane.astype(layout.dtype, "C")


def at_pixels(layout: PlaneLayout) -> list[Access]:
    return [Access(layout, 0), *(Access(layout, index, layout.down.up, layout.across, DOUBLE) for index in (1, 2))]


class FrameSweeps:
    """The sweeps from one layout to another of its size: over the pixels, and then over the chroma grid if need be."""

    def __init__(self, source: PlaneLayout, target: PlaneLayout) -> None:
        if source.shapes[0] != target.shapes[0]:
            raise ValueError(f"{source} and {target} differ in size")
        size, dither = source.shapes[0], needs_dither(source, target)
        self._in_place = keeps_chroma_grid(source, target)
        # Chroma that has yet to be filtered down waits as floats, at full height.
        waits = not self._in_place and target.subsampling[1] > 1
        between = replace(target, depth=32, subsampling=(target.subsampling[0], 1)) if waits else target
        self._between = between.shapes[1] if waits else None
        chroma = [] if self._in_place else [Access(between, index, None, target.across, HALVE) for index in (1, 2)]
        self._pixels = Sweep(size, at_pixels(source), [Access(target, 0), *chroma], dither=dither)
        sources = [Access(between, index, target.down.down) for index in (1, 2)]
        if self._in_place:
            sources = [Access(source, 0, source.down.down, source.across, HALVE), Access(source, 1), Access(source, 2)]
        sinks = [Access(target, 1), Access(target, 2)]
        self._chroma = Sweep(target.shapes[1], sources, sinks, 1, target.subsampling, dither)

    def __call__(self, planes: Planes, out: Planes, kernels: Sequence[Kernel], threads: int) -> None:
        """The kernels take the source's components to the target's."""
        if self._in_place:
            self._pixels(planes, out[:1], kernels, threads)
            self._chroma(planes, out[1:], kernels, threads)
        elif self._between:
            floats = list(np.empty((2, *self._between), np.float32))
            self._pixels(planes, [out[0], *floats], kernels, threads)
            self._chroma(floats, out[1:], (), threads)
        else:
            self._pixels(planes, out, kernels, threads)
