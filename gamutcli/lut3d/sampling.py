"""A pointwise function as the steps of a LUT, and how far those are from it."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.lut3d.shaper import Shaper
from gamutcli.lut3d.steps import Clamp, Lattice, Step, apply
from gamutcli.media.workers import over_strips

Function = Callable[[Array], Array]  # from the source's signal to the target's
_PROBES = 20_000


def sample_function(
    function: Function, source: Encoding, target: Encoding, white: float, size: int, threads: int
) -> list[Step]:
    """One lattice of `size` nodes a side. Linear light gets a shaper before it, and after it if it stays linear."""
    places = np.indices((size,) * 3).reshape(3, -1).T / (size - 1)

    def mapped(signal: Array) -> Array:
        parts = over_strips(lambda part: function(signal[part]), len(signal), 1, threads)
        return np.concatenate(parts).reshape(size, size, size, 3)

    if not source.transfer.is_linear:
        return [Lattice(mapped(places))]
    shaper = Shaper(source, target, white)
    before, nodes = shaper.into_cube(source.gamut), mapped(apply(shaper.out_of_cube(source.gamut), places))
    if not target.transfer.is_linear:
        return [*before, Lattice(nodes)]
    return [*before, Lattice(shaper.places(nodes, target.gamut)), *shaper.out_of_cube(target.gamut), Clamp()]


def mean_error(steps: Sequence[Step], function: Function, source: Encoding, target: Encoding) -> float:
    """In 8-bit codes, over random colours of the source. Linear light is drawn and judged as sRGB."""
    signal = np.random.default_rng(0).random((_PROBES, 3))
    if source.transfer.is_linear:
        signal = SRGB.decode(signal)
    direct, read = function(signal), apply(steps, signal)
    if target.transfer.is_linear:
        exposure = np.maximum(largest(direct), 1)[:, None]
        direct, read = SRGB.encode(direct / exposure), SRGB.encode(read / exposure)
    return 255 * float(np.abs(direct - read).mean())
