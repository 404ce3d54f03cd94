"""Mapping a video frame's planes: the choice of a path, and the reference path."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from gamutcli._kernels import library
from gamutcli.colorimetry.arrays import Array, from_planes, largest, planes
from gamutcli.errors import Notify
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.planes import (
    PlaneLayout,
    Planes,
    components,
    keeps_chroma_grid,
    needs_dither,
    scattered_signal,
    store,
    subsample,
)
from gamutcli.media.workers import over_strips
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.fast_path import FastPath, suits_fast_path
from gamutcli.pipeline.picture import Picture, Stored, Strip
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import chain_for, chain_to_planes, to_light

Path = Literal["copy", "fast", "reference"]

# Pixels. Hundreds of smaller frames are mapped exactly in the time that a LUT takes to bake. The choice never depends
# on the number of frames, so that a part of a clip gets the same bits as the whole.
_SMALLEST_FOR_A_LUT = 20_000
_ROUNDING = 2e-4  # of a colour's largest channel: what float32 loses on the way through PQ
_COUNTED_PIXELS = 4096  # of a frame, on the paths that never see its linear light
_LARGE, _COUNTED_EVERY = 500_000, 5  # pixels, and frames: counting every frame would add a tenth to the kernel's time


def choose_path(plan: ColourPlan, source: PlaneLayout, target: PlaneLayout, exact: bool, notify: Notify) -> Path:
    if _changes_nothing(plan, source, target):
        return "copy"
    if exact or source.width * source.height < _SMALLEST_FOR_A_LUT or not suits_fast_path(plan, source, target):
        return "reference"
    if library() is None:
        notify("the C kernels are not built, so clips run on NumPy; for speed, install a C compiler and reinstall")
        return "reference"
    return "fast"


def _changes_nothing(plan: ColourPlan, source: PlaneLayout, target: PlaneLayout) -> bool:
    """Whether both sides code colours alike, and the mapper leaves a lattice over the RGB cube where it is."""
    alike = replace(source, siting=target.siting, interlaced=target.interlaced) == target and not source.is_float
    if not (alike and source.same_chroma_grid(target)) or plan.tone or plan.needs_statistics:
        return False
    if (plan.source.gamut, plan.source.transfer) != (plan.target.gamut, plan.target.transfer):
        return False
    if load_mapper(plan.algo).spatial:
        return False
    signal = from_planes(np.indices((18, 18, 18), np.float32).reshape(3, -1) / 17)
    before, after = plan.source.decode(signal), plan.source.decode(chain_for(plan)(signal))
    return bool((largest(np.abs(after - before)) <= _ROUNDING * largest(before) + 1e-9).all())


class PlaneMapper:
    """For a measured plan. Any thread may call it, and the result does not depend on `threads`."""

    def __init__(self, plan: ColourPlan, source: PlaneLayout, target: PlaneLayout, path: Path, threads: int) -> None:
        self.plan, self._target, self._copies = plan, target, path == "copy"
        if path == "fast" and library() is None:  # the plan was made on another machine of a farm
            path = "reference"
        self._fast = FastPath(plan, source, target, threads) if path == "fast" else None

    def __call__(self, frame: Stored, out: Planes, threads: int, place: int = 0) -> PixelCounts:
        """Map the frame at this place in the run into `out`, which shares no memory with it."""
        if self._copies:
            for given, plane in zip(frame.planes, out, strict=True):
                plane[...] = given
        elif not (self._fast and self._fast(frame, out, threads)):
            picture = chain_to_planes(self.plan, self._target).over(Picture.of_planes(frame, threads))
            _write(picture, frame.layout, self._target, out)
            return picture.counts
        counts = PixelCounts()
        if place % _COUNTED_EVERY == 0 or out[0].size < _LARGE:
            to_light(self.plan, scattered_signal(frame.planes, frame.layout, _COUNTED_PIXELS), counts)
        return counts


def _write(picture: Picture, source: PlaneLayout, target: PlaneLayout, out: Planes) -> None:
    """Where both sides have the same subsampled chroma, each sample is mapped where it lies, with the luma around it.

    Interpolating chroma to the pixels and back would blur it on every pass; only the new luma needs it at the pixels.
    """
    dither, same_grid = needs_dither(source, target), keeps_chroma_grid(source, target)
    in_place = same_grid and picture.has_chroma_grid
    chroma = np.empty((0 if in_place else 2, *picture.size), np.float32)

    def write_pixels(rows: slice, signal: Array) -> None:
        values = planes(components(signal, target))
        store(values[0], target, 0, out[0], dither, rows)
        chroma[:, rows] = values[1 : 1 + len(chroma)]

    def write_chroma(rows: slice) -> None:
        if in_place:
            signal = picture.read(Strip(rows, target.shapes[1], target.subsampling))
            pair = list(planes(components(signal, target))[1:])
        else:
            pair = [subsample(plane, target, rows, undo=same_grid) for plane in chroma]
        for index, plane in enumerate(pair, 1):
            store(plane, target, index, out[index], dither, rows)

    picture.each(write_pixels)
    over_strips(write_chroma, *target.shapes[1], picture.threads)
