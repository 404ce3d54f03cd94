"""A frame's Dolby Vision metadata, from FFmpeg's AVDOVIMetadata (libavutil/dovi_meta.h).

That is a C struct whose values come from the file, so every offset, count and value is checked before it is used.
"""

from __future__ import annotations

import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, cast

import numpy as np

from gamutcli.colorimetry.dolby_vision import Curve, Matrix, Piece, Reshaping, Triple
from gamutcli.colorimetry.hdr10 import HdrMetadata, plausible_metadata
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS, pq_decode
from gamutcli.errors import Notify
from gamutcli.media.cicp import UNSPECIFIED
from gamutcli.media.video.track import Tags, Track

SIDE_DATA = "DOVI_METADATA"

# The offsets of the header, the mapping, the colour and the extension blocks; a block's size, and their count.
_START = struct.Struct("@5Ni")
_HEADER = struct.Struct("=8xB2xB4xB")  # coef_log2_denom, bl_bit_depth, disable_residual_flag
_CURVE = np.dtype(
    [
        *(("count", "u1"), ("pivots", "u2", 9), ("methods", "i4", 8), ("orders", "u1", 8), ("terms", "i8", (8, 3))),
        *(("mmr_orders", "u1", 8), ("mmr_constants", "i8", 8), ("mmr_terms", "i8", (8, 3, 7))),
    ],
    align=True,
)
_MAPPING = np.dtype([("ids", "u1", 3), ("curves", _CURVE, 3)], align=True)
_MATRICES = struct.Struct("=4x42i")  # fractions: ycc_to_rgb, its offsets, and rgb_to_lms
_SIGNAL = struct.Struct("=172xH11xB2x2H")  # signal_eotf, signal_color_space, source_min_pq, source_max_pq
_BLOCK = struct.Struct("=B3x4H")  # its level, and what level 6 holds; level 9 starts with one byte
_MOST_BLOCKS, _LARGEST_TERM = 32, 2**16
_POLYNOMIAL, _MMR, _IPT, _PQ = 0, 1, 2, 0xFFFF
_IPT_MATRIX = 15  # H.273's IPT-C2
_DISPLAYS = {0: "p3-d65", 1: "bt709", 2: "bt2020"}  # by level 9's index


def read_track(data: bytes | None, compatibility: int | None, track: Track, notify: Notify) -> Track:
    """The track with its first frame's reshaping, if its base layer is no picture without that.

    `compatibility` is the id in the container's record, if it has one. Raises ValueError, with a sentence.
    """
    if not (data and _seems_incompatible(data, track.tags) if compatibility is None else compatibility == 0):
        return track
    reshaping = reshaping_of(data, track, 1)
    with _refusing(1):
        return replace(track, reshaping=reshaping, hdr=Metadata(data or b"").completed(track.hdr, notify))


def reshaping_of(data: Any, track: Track, number: int) -> Reshaping:
    """From the side data of the frame with this number. Raises ValueError, with a sentence."""
    with _refusing(number):
        if data is None:
            raise ValueError("is missing or damaged")
        if track.pixels.model != "yuv":
            raise ValueError(f"is not for {track.pix_fmt} video")
        return Metadata(bytes(data)).reshaping(track.pixels.depth)


@contextmanager
def _refusing(number: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        advice = "the picture has no true colours without it, so use the original file or an HDR10 export"
        raise ValueError(f"the Dolby Vision metadata of frame {number} {error}; {advice}") from None


def _seems_incompatible(data: bytes, tags: Tags) -> bool:
    """For a bare stream, or one that lost its record in a remux. Profile 5 is full range, whatever its other tags."""
    with suppress(ValueError):
        if tags.range == "full" and Metadata(data).is_ipt:
            return True
    return tags.transfer == UNSPECIFIED or tags.matrix == _IPT_MATRIX


class Metadata:
    """Raises ValueError, with words that follow "the metadata", for what it cannot trust or follow."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        header, mapping, colour, *self._blocks = _START.unpack(self._part(0, _START.size))
        if header < _START.size or mapping < header + _HEADER.size or colour < mapping + _MAPPING.itemsize:
            raise ValueError("is laid out in a way that this version cannot read")
        self._header, self._mapping = self._part(header, _HEADER.size), self._part(mapping, _MAPPING.itemsize)
        self._colour = self._part(colour, _SIGNAL.size)

    def _part(self, start: int, size: int) -> bytes:
        if start + size > len(self._data):
            raise ValueError("is cut short")
        return self._data[start : start + size]

    @property
    def is_ipt(self) -> bool:
        """Whether it is for a base layer in IPT, as in profile 5."""
        return bool(_SIGNAL.unpack(self._colour)[1] == _IPT)

    def reshaping(self, depth: int) -> Reshaping:
        """For a base layer of so many bits. The frames of a scene get the same object."""
        shift, stated_depth, has_no_residual = _HEADER.unpack(self._header)
        if not has_no_residual:
            raise ValueError("needs an enhancement layer, which FFmpeg does not decode")
        if stated_depth != depth:
            raise ValueError(f"is for {stated_depth}-bit video, and this has {depth} bits")
        if _SIGNAL.unpack(self._colour)[0] != _PQ:
            raise ValueError("is for an EOTF other than PQ")
        if not 13 <= shift <= 32:
            raise ValueError(f"has coefficients with {shift} fractional bits")
        return _reshaping(self._mapping, _MATRICES.unpack_from(self._colour), 2**depth - 1, 2**shift)

    def completed(self, hdr: HdrMetadata, notify: Notify) -> HdrMetadata:
        """HDR10's metadata, with what it leaves unsaid taken from here."""
        blocks = self._first_blocks()
        black, peak = PQ_PEAK_NITS * pq_decode(np.array(_SIGNAL.unpack(self._colour)[2:]) / 4095)
        black, peak = float(f"{black:.1g}"), float(f"{peak:.3g}")  # the round numbers that 12-bit codes stand for
        levels = _BLOCK.unpack(blocks[6])[3:] if 6 in blocks else None
        own = plausible_metadata(levels, (*[0] * 8, peak, black), notify)
        display = _DISPLAYS.get(blocks[9][4]) if 9 in blocks else None
        if not hdr.max_cll:
            hdr = replace(hdr, max_cll=own.max_cll, max_fall=own.max_fall)
        if not hdr.mastering_peak:
            hdr = replace(hdr, mastering_peak=own.mastering_peak, mastering_black=own.mastering_black)
        return replace(hdr, mastering_gamut=hdr.mastering_gamut or (standard_gamut(display) if display else None))

    def _first_blocks(self) -> dict[int, bytes]:
        """The start of the first extension block of each level."""
        first, size, count = self._blocks
        if not 0 <= count <= _MOST_BLOCKS or (count and size < _BLOCK.size):
            raise ValueError(f"has {count} extension blocks of {size} bytes")
        starts = (first + place * size for place in reversed(range(count)))
        return {block[0]: block for block in (self._part(start, _BLOCK.size) for start in starts)}


@lru_cache(maxsize=16)
def _reshaping(mapping: bytes, fractions: tuple[int, ...], top: int, unit: int) -> Reshaping:
    curves = tuple(_curve(fields, top, unit) for fields in np.frombuffer(mapping, _MAPPING)[0]["curves"])
    if min(fractions[1::2]) <= 0:
        raise ValueError("has a matrix that divides by zero or less")
    rows = np.divide(fractions[::2], fractions[1::2]).reshape(7, 3)
    for matrix in (rows[:3], rows[4:]):
        if np.abs(matrix).max() > 4 or abs(np.linalg.det(matrix)) < 1e-4:
            raise ValueError("has a matrix that is not plausible")
    if not 0 <= rows[3].min() <= rows[3].max() <= 1:  # as FFmpeg's stand-in has, where the file gives no matrices
        raise ValueError("has no plausible colour offsets")
    triples = tuple(map(tuple, rows.tolist()))
    return Reshaping(curves, cast(Triple, triples[3]), cast(Matrix, triples[:3]), cast(Matrix, triples[4:]))


def _curve(fields: Any, top: int, unit: int) -> Curve:
    if not 2 <= (count := int(fields["count"])) <= len(fields["pivots"]):
        raise ValueError(f"has a curve with {count} pivots")
    pivots = fields["pivots"][:count].tolist()
    if pivots != sorted(pivots) or not pivots[0] < pivots[-1] <= top:
        raise ValueError("has a curve whose pivots do not rise within the codes")
    pieces = tuple(_piece(fields, place, unit) for place in range(count - 1))
    return Curve(tuple(pivot / top for pivot in pivots), pieces)


def _piece(fields: Any, place: int, unit: int) -> Piece:
    method, quadratic, mmr = fields["methods"][place], np.zeros(3), np.zeros((0, 7))
    if method == _POLYNOMIAL and 1 <= (order := fields["orders"][place]) <= 2:
        quadratic[: order + 1] = fields["terms"][place, : order + 1] / unit
    elif method == _MMR and 1 <= (order := fields["mmr_orders"][place]) <= 3:
        quadratic[0], mmr = fields["mmr_constants"][place] / unit, fields["mmr_terms"][place, :order] / unit
    else:
        raise ValueError("has a curve of an unknown kind or order")
    if np.abs([*quadratic, *mmr.flat]).max() > _LARGEST_TERM:
        raise ValueError("has a coefficient that is not plausible")
    return Piece(cast(Triple, tuple(quadratic.tolist())), tuple(map(tuple, mmr.tolist())))
