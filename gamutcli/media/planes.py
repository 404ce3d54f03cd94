"""How a video frame's three colour planes hold its R'G'B' signal: the NumPy reference, both ways."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes
from gamutcli.colorimetry.dolby_vision import Reshaping
from gamutcli.colorimetry.ycbcr import YCGCO, to_rgb, to_ycbcr
from gamutcli.media.chroma import ChromaAxis, Taps, undoing_taps
from gamutcli.media.dither import dither_rows

# Y', Cb, Cr or R', G', B': two-dimensional, with any row stride; uint8 at 8 bits, uint16 to 16, float32 at 32.
Planes = tuple[Array, Array, Array]
Siting = Literal["left", "center", "topleft", "top", "bottomleft", "bottom"]

# Where a chroma sample lies between the first and the last of its pixels, across and down (H.273, figure 1).
_SITES = {
    "left": (0, 0.5),
    "center": (0.5, 0.5),
    "topleft": (0, 0),
    "top": (0.5, 0),
    "bottomleft": (0, 1),
    "bottom": (0.5, 1),
}
# A little under one code, so that a value on a code keeps it despite float32's rounding: black, white, no chroma.
_DITHER_SPAN = 0.97
_ALL = slice(None)


@dataclass(frozen=True)
class PlaneLayout:
    width: int
    height: int
    depth: int
    matrix: str | None  # the Y'CbCr matrix; None for RGB
    range: Literal["limited", "full"]
    subsampling: tuple[int, int] = (1, 1)  # pixels to a chroma sample, across and down; odd sizes round up
    siting: Siting = "left"
    interlaced: bool = False  # whether each field has chroma rows of its own
    reshaping: Reshaping | None = None  # Dolby Vision's, in the place of a matrix; it changes from scene to scene

    @property
    def is_float(self) -> bool:
        return self.depth == 32

    @property
    def top(self) -> int:
        """The highest code, or 1 for floats."""
        return 1 if self.is_float else 2**self.depth - 1

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.float32 if self.is_float else np.uint8 if self.depth <= 8 else np.uint16)

    @property
    def across(self) -> ChromaAxis:
        factor = self.subsampling[0]
        return ChromaAxis(self.width, factor, (factor - 1) * _SITES[self.siting][0])

    @property
    def down(self) -> ChromaAxis:
        factor = self.subsampling[1]
        fields = 2 if self.interlaced and 1 < factor < self.height else 1
        return ChromaAxis(self.height, factor, (factor - 1) * _SITES[self.siting][1], fields)

    @cached_property
    def shapes(self) -> list[tuple[int, int]]:
        """Each plane's height and width."""
        return [(self.height, self.width), *2 * [(self.down.samples, self.across.samples)]]

    def coding(self, plane: int) -> tuple[float, float]:
        """The code of zero, and the codes to one unit of signal (H.273, section 8.3)."""
        if self.is_float:
            return 0.0, 1.0
        chroma, step = plane > 0 and self.matrix is not None, 2.0 ** (self.depth - 8)
        if self.range == "full":
            return 128 * step * chroma, 256 * step - 1
        return (128 if chroma else 16) * step, (224 if chroma and self.matrix != YCGCO else 219) * step

    def same_chroma_grid(self, other: PlaneLayout) -> bool:
        return (self.across, self.down) == (other.across, other.down)


def keeps_chroma_grid(source: PlaneLayout, target: PlaneLayout) -> bool:
    """Whether chroma is subsampled, and is mapped where it lies."""
    return source.subsampling != (1, 1) and source.same_chroma_grid(target)


def needs_dither(source: PlaneLayout, target: PlaneLayout) -> bool:
    return target.depth < min(source.depth, 16)


def empty_planes(layout: PlaneLayout) -> Planes:
    first, second, third = (np.empty(shape, layout.dtype) for shape in layout.shapes)
    return first, second, third


def to_signal(planes: Planes, layout: PlaneLayout, step: int = 1, *, rows: slice = _ALL) -> Array:
    """Every `step`-th pixel's R'G'B', of the whole frame or some rows: float32, (height, width, 3), not clamped."""
    rows, columns = slice(rows.start, rows.stop, step), slice(None, None, step)
    if layout.subsampling == (1, 1):
        return codes_to_signal([plane[rows, columns] for plane in planes], layout)
    down, across = layout.down.up.part(rows), layout.across.up.part(columns)
    return codes_to_signal([planes[0][rows, columns], *(_filter(plane, down, across) for plane in planes[1:])], layout)


def signal_at_chroma(planes: Planes, layout: PlaneLayout, rows: slice = _ALL) -> Array:
    """R'G'B' on (some rows of) the chroma grid: each chroma sample as it is, with the luma around it."""
    luma = _filter(planes[0], layout.down.down.part(rows), layout.across.down)
    return codes_to_signal([luma, planes[1][rows], planes[2][rows]], layout)


def scattered_signal(planes: Planes, layout: PlaneLayout, count: int) -> Array:
    """R'G'B' of at most so many evenly scattered pixels, each with its nearest chroma sample."""
    index = np.arange(min(count, planes[0].size))
    if planes[0].size <= count:
        rows, columns = np.divmod(index, layout.width)
    else:  # a Fibonacci lattice, which falls into step with no pattern in the picture
        rows = (2 * index + 1) * layout.height // (2 * count)
        columns = (index * 0.6180339887 % 1 * layout.width).astype(np.intp)
    nearest = rows // layout.subsampling[1], columns // layout.subsampling[0]
    return codes_to_signal([planes[0][rows, columns], planes[1][nearest], planes[2][nearest]], layout)


def from_signal(signal: Array, layout: PlaneLayout, out: Planes | None = None, *, dither: bool = True) -> Planes:
    """A whole frame's R'G'B' as planes. Dither moves no value that lies on a code; 16 bits get none."""
    out = empty_planes(layout) if out is None else out
    values = components(np.asarray(signal, np.float32), layout)
    for index, plane in enumerate(out):
        store(subsample(values[..., index], layout) if index else values[..., 0], layout, index, plane, dither)
    return out


def components(signal: Array, layout: PlaneLayout) -> Array:
    """R'G'B' as what the planes stand for: Y'CbCr, or itself."""
    return signal if layout.matrix is None else to_ycbcr(signal, layout.matrix)


def subsample(chroma: Array, layout: PlaneLayout, rows: slice = _ALL, *, undo: bool = False) -> Array:
    """A whole chroma plane with a value for each pixel, brought to (some rows of) the chroma grid.

    `undo` is for chroma that was interpolated from that same grid.
    """
    if undo:
        return _filter(chroma, undoing_taps(layout.down).part(rows), undoing_taps(layout.across))
    if layout.subsampling == (1, 1):
        return chroma[rows]
    return _filter(chroma, layout.down.down.part(rows), layout.across.down)


def store(values: Array, layout: PlaneLayout, index: int, plane: Array, dither: bool, rows: slice = _ALL) -> None:
    """Write one component's values as codes into (some rows of) its plane."""
    if layout.is_float:
        plane[rows] = values
        return
    zero, scale = layout.coding(index)
    codes = values * scale + (zero + 0.5)
    if dither and layout.depth < 16:
        codes += dither_offsets(rows.start or 0, *codes.shape)
    plane[rows] = np.clip(np.nan_to_num(codes, copy=False), 0, 2**layout.depth - 1, out=codes)


def dither_offsets(top: int, height: int, width: int) -> Array:
    """What is added, in codes, to these rows of a plane before rounding."""
    return dither_rows(top, height, width) * np.float32(_DITHER_SPAN)


def _filter(plane: Array, down: Taps, across: Taps) -> Array:
    return across.apply(down.apply(plane, 0), 1)


def codes_to_signal(codes: list[Array], layout: PlaneLayout) -> Array:
    """Three planes of one size, which may hold codes as floats."""
    values = np.array(codes, np.float32)
    for index, plane in enumerate(() if layout.is_float else values):
        zero, scale = layout.coding(index)
        plane -= zero
        plane /= scale
    if layout.reshaping:
        return layout.reshaping(from_planes(values))
    return from_planes(values) if layout.matrix is None else to_rgb(from_planes(values), layout.matrix)
