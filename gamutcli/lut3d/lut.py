"""A 3D LUT over the source's R'G'B', as fine in each part as the mapping needs there.

The domain is cut into blocks, sixteen to a unit of signal. Each block is a lattice of its own, of 2 to 32 cells a side,
and is read by tetrahedral interpolation. That keeps greys on the nodes of the diagonal, and so exactly neutral.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from gamutcli._kernels import Kernel
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.transfer import Transfer
from gamutcli.colorimetry.ycbcr import rgb_to_ycbcr, to_rgb
from gamutcli.media.planes import PlaneLayout

BLOCKS_PER_UNIT = 16
# Real video overshoots black and white a little. The rest of the Y'CbCr cube, out to -1.15 and 2.17, gets wider blocks.
_NEAR = (-1, 18)  # in blocks
FAR_WIDTH = 4  # as in luts.c, like CELL_BITS
_CODE_REACH = 0.6  # no Y'CbCr code lies further from mid-grey in any component
CELL_BITS = 6  # of a block's entry hold its cells a side; the rest, the place of its first node
WORD_TOP = 0xFFFF


@dataclass(frozen=True)
class Domain:
    """Along each axis: `below` wide blocks, the plain blocks from `low` to `high`, and `above` wide blocks."""

    below: int
    low: int
    high: int
    above: int
    matrix: str | None  # the source's, where it bounds the domain

    @classmethod
    def of(cls, layout: PlaneLayout, transfer: Transfer) -> Domain:
        """All that the layout's codes can hold, as far as the transfer tells it apart."""
        low, high = 0.0, 1.0
        if not layout.is_float:
            codings = map(layout.coding, range(3))
            ends = [(-zero / scale, (2**layout.depth - 1 - zero) / scale) for zero, scale in codings]
            corners = np.array(list(itertools.product(*ends)))
            corners = corners if layout.matrix is None else to_rgb(corners, layout.matrix)
            low, high = corners.min(), corners.max()
        clamps = transfer.kind in ("pq", "hlg", "curves")  # HLG at 110%
        if clamps:
            low, high = 0.0, min(high, 1.1 if transfer.kind == "hlg" else 1.0)
        first, last = math.floor(low * BLOCKS_PER_UNIT), math.ceil(high * BLOCKS_PER_UNIT)
        near_low, near_high = max(first, _NEAR[0]), min(last, _NEAR[1])
        below, above = math.ceil((near_low - first) / FAR_WIDTH), math.ceil((last - near_high) / FAR_WIDTH)
        return cls(below, near_low, near_high, above, None if clamps else layout.matrix)

    @property
    def side(self) -> int:
        return self.below + self.high - self.low + self.above

    def signal(self, places: Array) -> Array:
        """The signal at these places along an axis, which count blocks from the domain's start."""
        level = places + (self.low - self.below)
        near = np.clip(level, self.low, self.high)
        return (near + (level - near) * FAR_WIDTH) / BLOCKS_PER_UNIT

    def reaches(self, start: Array, end: Array) -> Array:
        """Whether any code can fall into the boxes between these signals, shape (3, boxes)."""
        if self.matrix is None:
            return np.ones(start.shape[1], bool)
        matrix = rgb_to_ycbcr(self.matrix)
        from_middle = np.abs(matrix @ (start + end - 1)) - np.abs(matrix) @ (end - start)
        return (from_middle / 2 <= _CODE_REACH).all(axis=0)


class Lut:
    """Blocks, and the nodes in each, are ordered by red, then green, then blue. Components are 16-bit words.

    `words` holds each block's entry, each node's second and third components, and then each node's first.
    """

    def __init__(self, words: Array, domain: Domain, matrix: str | None) -> None:
        self.domain, self.matrix = domain, matrix  # that of its results
        start = 2 * domain.side**3
        entries, pairs, self.firsts = np.split(words, [start, start + (len(words) - start) // 3 * 2])
        self.entries, self.pairs = entries.view(np.int32), pairs.view(np.uint32)

    def kernel(self, to_rgb: Array) -> Kernel:
        """For rows whose components become the source's R'G'B' by this matrix."""
        domain, (zero, scale) = self.domain, pair_coding(self.matrix)
        end = np.nextafter(np.float32(domain.side), np.float32(0))
        places = domain.below - domain.low, domain.below, domain.side - domain.above, end, domain.side
        return Kernel.of(
            "lut3d", [to_rgb * BLOCKS_PER_UNIT, places, zero, 1 / scale], self.entries, self.firsts, self.pairs
        )


def pair_coding(matrix: str | None) -> tuple[int, int]:
    """The word of zero and the words to a unit, for the second and third components. Zero chroma has a word."""
    return (0, WORD_TOP) if matrix is None else (0x8000, WORD_TOP - 1)


def tetrahedra(places: Array, cells: int) -> tuple[Array, Array]:
    """The four nodes around places from 0 to 1, shape (3, n), in a lattice of this fineness, and their weights."""
    places = places * cells
    cell = np.minimum(places.astype(np.intp), cells - 1)
    strides = (cells + 1) ** np.arange(2, -1, -1)
    order = np.argsort(cell - places, axis=0)
    nodes = np.cumsum([strides @ cell, *strides[order]], axis=0)
    weights = -np.diff(np.take_along_axis(places - cell, order, axis=0), axis=0, prepend=1, append=0)
    return nodes, weights.astype(places.dtype)
