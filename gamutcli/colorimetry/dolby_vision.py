"""Dolby Vision's input transform: one frame's base layer to BT.2020 PQ, by that frame's metadata.

The equations are those that FFmpeg's dovi_meta.h describes and libplacebo implements.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes, transform
from gamutcli.colorimetry.transfer import pq_decode, pq_encode

if TYPE_CHECKING:
    from gamutcli._kernels import Kernel

DOLBY_VISION = "Dolby Vision"
# Hunt-Pointer-Estevez cone responses to BT.2020. Unlike ICtCp's matrix, it has no crosstalk.
_LMS_TO_RGB = np.array(
    [
        [3.06441879, -2.16597676, 0.10155818],
        [-0.65612108, 1.78554118, -0.12943749],
        [0.01736321, -0.04725154, 1.03004253],
    ]
)
_TERMS, _STOPS = 12, 36  # as in dolby_vision.c: of each polynomial, and from PQ's peak down to what counts as black

Triple = tuple[float, float, float]
Matrix = tuple[Triple, Triple, Triple]


class Piece(NamedTuple):
    """A quadratic in the plane's own value, plus the terms of a multivariate multiple regression (MMR)."""

    quadratic: Triple  # lowest power first
    mmr: tuple[tuple[float, ...], ...] = ()  # for each power, the weights of the three planes and their four products


class Curve(NamedTuple):
    pivots: tuple[float, ...]  # rising; one more than there are pieces
    pieces: tuple[Piece, ...]

    def at(self, values: Array, index: int) -> Array:
        """`values` are all three planes, of which this curve is for one. The end pieces extend outward."""
        own = values[index]
        place = sum((own >= pivot for pivot in self.pivots[1:-1]), np.zeros(own.shape, np.intp))
        constant, linear, square = np.array([piece.quadratic for piece in self.pieces]).T.take(place, axis=1)
        out = constant + own * (linear + own * square)
        for number, piece in enumerate(self.pieces):
            if piece.mmr:
                a, b, c = values[:, (inside := place == number)].astype(float)
                terms = np.stack([a, b, c, a * b, a * c, b * c, a * b * c])
                out[inside] += sum(np.array(weights) @ terms**power for power, weights in enumerate(piece.mmr, 1))
        return np.clip(out, self.pivots[0], self.pivots[-1])


@dataclass(frozen=True)
class Reshaping:
    """It takes each plane's codes over the highest code, with no range expansion and no centring."""

    curves: tuple[Curve, ...]  # for each plane
    offsets: Triple
    to_nonlinear: Matrix  # the reshaped planes, less their offsets, to PQ signals
    to_lms: Matrix  # the light of those, to cone responses

    def __call__(self, values: Array) -> Array:
        """Shape (..., 3) both ways. The result is R'G'B', so what lies outside BT.2020 is clipped."""
        given = planes(values)
        reshaped = [curve.at(given, index) - self.offsets[index] for index, curve in enumerate(self.curves)]
        signal = transform(np.array(self.to_nonlinear), from_planes(np.array(reshaped, values.dtype)))
        return pq_encode(transform(_LMS_TO_RGB @ self.to_lms, pq_decode(signal)))

    @property
    def has_kernels(self) -> bool:
        return not any(piece.mmr for curve in self.curves for piece in curve.pieces)

    @cached_property
    def kernels(self) -> list[Kernel]:
        """The same in C, where `has_kernels`."""
        from gamutcli._kernels import Kernel

        numbers: list[float] = []
        for (pivots, pieces), offset in zip(self.curves, self.offsets, strict=True):
            numbers += len(pieces), pivots[0], pivots[-1], offset
            for start, piece in zip((-1, *pivots[1:-1]), pieces, strict=True):
                # Around its own start, since a narrow piece has large terms that cancel.
                (constant, linear, square), origin = piece.quadratic, max(start, 0)
                value, slope = constant + origin * (linear + origin * square), linear + 2 * origin * square
                numbers += start, origin, square, slope, value
        to_light, to_signal = _pq_polynomials()
        return [
            Kernel.of("reshape", [numbers]),
            Kernel.of("matrix", [self.to_nonlinear]),
            Kernel.of("pq_to_light", [to_light]),
            Kernel.of("matrix", [_LMS_TO_RGB @ self.to_lms]),
            Kernel.of("light_to_pq", [to_signal]),
        ]


@cache
def _pq_polynomials() -> tuple[Array, Array]:
    """From the signal's square root to the fourth root of its light, and from stops to the signal; each on -1 to 1.

    They are within a tenth of a 10-bit code, and several times faster than 1D LUTs, whose loads cannot be vectorised.
    """
    nodes = np.cos(np.linspace(0, np.pi, 200))
    roots, signals = pq_decode(((nodes + 1) / 2) ** 2) ** 0.25, pq_encode(2 ** ((nodes - 1) * _STOPS / 2))
    return np.polyfit(nodes, roots, _TERMS - 1), np.polyfit(nodes, signals, _TERMS - 1)
