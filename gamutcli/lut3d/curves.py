"""An EOTF and its inverse as kernels, for a spatial mapper, which needs linear light between them.

Each 1D LUT is sampled from the reference path at the float32 values whose low bits are zero. So the bits of a number
are its place in the LUT, and dark values are as accurate as bright ones.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gamutcli._kernels import Kernel
from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding

_FRACTION_BITS, _HIGHEST = 15, 2.0**20  # as in luts.c: 256 samples to each stop, and level beyond the highest
_LOWEST = 1e-20  # level below this too; products of smaller numbers would be subnormal, which is slow


def has_curves(encoding: Encoding) -> bool:
    """Whether one curve serves all three channels. HLG also needs primaries that have luminance."""
    kind = encoding.transfer.kind
    return kind in ("srgb", "bt1886", "gamma", "pq") or (kind == "hlg" and encoding.gamut.luminance.min() > 0)


@lru_cache(maxsize=4)
def decoding(source: Encoding, white: float) -> list[Kernel]:
    """As `source.decode`."""
    greys, mirror = _greys(), -1.0 * (source.transfer.decode(np.array(-1.0)) < 0)
    if source.transfer.kind != "hlg":
        return [Kernel.of("curve", [mirror], _lut(source.decode(np.minimum(greys, 100), white)))]
    signal = source.transfer.encode(greys)
    gain = _lut(source.decode(signal, white) / source.transfer.decode(signal))
    ootf = Kernel.of("luminance_gain", [source.gamut.luminance, np.inf], gain)
    return [Kernel.of("curve", [mirror], _lut(source.transfer.decode(greys))), ootf]


@lru_cache(maxsize=4)
def encoding(target: Encoding, white: float, unit: float) -> list[Kernel]:
    """As `target.encode`, for light that is not negative and whose 1.0 is `unit` nits."""
    greys = _greys()
    signal = target.encode(greys * (unit / white), white)
    if target.transfer.kind != "hlg":
        return [Kernel.of("curve", [0], _lut(signal))]
    ootf = Kernel.of("luminance_gain", [target.gamut.luminance, 1], _lut(target.transfer.decode(signal) / greys))
    return [ootf, Kernel.of("curve", [0], _lut(target.transfer.encode(greys)))]


def _greys() -> Array:
    count = (int(np.float32(_HIGHEST).view(np.int32)) >> _FRACTION_BITS) + 2
    levels = (np.arange(count, dtype=np.int32) << _FRACTION_BITS).view(np.float32)
    return np.repeat(np.maximum(levels, _LOWEST, dtype=float)[:, None], 3, axis=1)


def _lut(greys: Array) -> Array:
    return np.where(greys[:, 0] > _LOWEST, greys[:, 0], 0).astype(np.float32)
