"""The chain before and after the mapper, as curves that the spatial kernel can read.

Each is sampled from the reference path at the float32 values whose low bits are zero. So the bits of a number are its
place in the curve, and dark values are as accurate as bright ones.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.tone.bt2390 import tone_map
from gamutcli.pipeline.plan import ColourPlan

FRACTION_BITS = 15  # leaves 256 samples to each doubling
HIGHEST = 2.0**20  # a curve stays level beyond this
_LOWEST = 1e-20  # likewise; products of smaller numbers would be subnormal, which is slow on many processors
_NONE = np.empty(0, np.float32)


class Curves(NamedTuple):
    """An empty curve is a step that the plan does not have."""

    decode: Array  # of each channel
    below_zero: float  # -1 where `decode` is mirrored there, or 0
    source_luminance: tuple[float, ...]
    source_gain: Array  # HLG's system gamma, by luminance
    to_content: tuple[float, ...]  # a matrix, row by row, that also puts the ceiling at 1
    tone_gain: Array  # by the largest channel
    target_luminance: tuple[float, ...]
    target_gain: Array
    encode: Array


def suits_curves(encoding: Encoding) -> bool:
    """Not with a curve for each channel, nor for HLG with primaries that have no luminance."""
    kind = encoding.transfer.kind
    return kind != "curves" and (kind != "hlg" or encoding.gamut.luminance.min() > 0)


def curves_for(plan: ColourPlan) -> Curves:
    source, target, unit = plan.source, plan.target, plan.pair.unit_nits
    decode, source_gain = _decoding(source, plan.white)
    target_gain, encode = _encoding(target, plan.white, unit)
    return Curves(
        decode,
        -1.0 if source.transfer.decode(np.array(-1.0)) < 0 else 0.0,
        tuple(source.gamut.luminance.tolist()),
        source_gain,
        tuple((conversion(source.gamut, plan.content) * plan.white / unit).ravel().tolist()),
        _tone_gain(source.peak, target.peak, unit) if plan.tone_maps else _NONE,
        tuple(target.gamut.luminance.tolist()),
        target_gain,
        encode,
    )


@lru_cache(maxsize=4)
def _decoding(source: Encoding, white: float) -> tuple[Array, Array]:
    greys = _greys()
    if source.transfer.kind != "hlg":
        return _curve(source.decode(np.minimum(greys, 100), white)), _NONE
    signal = source.transfer.encode(greys)
    return _curve(source.transfer.decode(greys)), _curve(source.decode(signal, white) / source.transfer.decode(signal))


@lru_cache(maxsize=4)
def _encoding(target: Encoding, white: float, unit: float) -> tuple[Array, Array]:
    greys = _greys()
    signal = target.encode(greys * (unit / white), white)
    if target.transfer.kind != "hlg":
        return _NONE, _curve(signal)
    return _curve(target.transfer.decode(signal) / greys), _curve(target.transfer.encode(greys))


@lru_cache(maxsize=4)
def _tone_gain(source_peak: float, target_peak: float, unit: float) -> Array:
    greys = _greys()
    return _curve(tone_map(greys, source_peak, target_peak, unit) / greys)


def _greys() -> Array:
    count = (int(np.float32(HIGHEST).view(np.int32)) >> FRACTION_BITS) + 2
    levels = (np.arange(count, dtype=np.int32) << FRACTION_BITS).view(np.float32)
    return np.repeat(np.maximum(levels, _LOWEST, dtype=float)[:, None], 3, axis=1)


def _curve(greys: Array) -> Array:
    return np.where(greys[:, 0] > _LOWEST, greys[:, 0], 0).astype(np.float32)
