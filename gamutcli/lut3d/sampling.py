"""A chain as the steps of a LUT, and how far those are from it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.lut3d.shaper import Shaper
from gamutcli.lut3d.steps import Clamp, Lattice, Step, apply
from gamutcli.pipeline.chain import Chain
from gamutcli.pipeline.strips import map_signal

_PROBES = 20_000


def sample_chain(chain: Chain, size: int, threads: int) -> list[Step]:
    """One lattice of `size` nodes a side. Linear light gets a shaper before it, and after it if it stays linear."""
    source, target = chain.plan.source, chain.plan.target
    places = np.indices((size,) * 3).reshape(3, -1).T / (size - 1)

    def mapped(signal: Array) -> Array:
        return map_signal(chain, signal.reshape(size, -1, 3), threads)[0].reshape(size, size, size, 3)

    if not source.transfer.is_linear:
        return [Lattice(mapped(places))]
    shaper = Shaper(chain.plan)
    before, nodes = shaper.into_cube(source.gamut), mapped(apply(shaper.out_of_cube(source.gamut), places))
    if not target.transfer.is_linear:
        return [*before, Lattice(nodes)]
    return [*before, Lattice(shaper.places(nodes, target.gamut)), *shaper.out_of_cube(target.gamut), Clamp()]


def mean_error(steps: Sequence[Step], chain: Chain) -> float:
    """In 8-bit codes, over random colours of the source. Linear light is drawn and judged as sRGB."""
    signal = np.random.default_rng(0).random((_PROBES, 3))
    if chain.plan.source.transfer.is_linear:
        signal = SRGB.decode(signal)
    direct, read = chain(signal), apply(steps, signal)
    if chain.plan.target.transfer.is_linear:
        exposure = np.maximum(largest(direct), 1)[:, None]
        direct, read = SRGB.encode(direct / exposure), SRGB.encode(read / exposure)
    return 255 * float(np.abs(direct - read).mean())
