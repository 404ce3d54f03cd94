"""The reference path for an array of pixels: decode, tone-map, map the gamut, encode."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, planar, smallest, transform
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.tone.contract import ToneMapper, ToneRange
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import Transfer
from gamutcli.errors import GamutmapError, percent
from gamutcli.mappers.registry import load_mapper
from gamutcli.pipeline.encodings import Notify
from gamutcli.pipeline.plan import ColourPlan

_INFINITE_LIGHT = 65504.0  # what +infinity becomes: the largest half float
_LIMIT = 1e12  # on finite light, so that a mapper's squares and cubes fit float32
_OUTSIDE_TOLERANCE = 1e-3  # of the pixel's largest channel; half floats round by as much


@dataclass
class Tally:
    """Counts of pixels."""

    pixels: int = 0
    outside: int = 0  # of the target, after tone mapping
    not_finite: int = 0
    too_bright: int = 0  # above the ceiling in a source with no peak
    brightest: float = 0.0  # of those, relative to the ceiling

    @classmethod
    def total(cls, tallies: Iterable[Tally]) -> Tally:
        total = cls()
        for tally in tallies:
            total.add(tally)
        return total

    def add(self, other: Tally) -> None:
        self.pixels, self.outside, self.not_finite, self.too_bright = (
            ours + theirs for ours, theirs in zip(astuple(self)[:4], astuple(other)[:4], strict=True)
        )
        self.brightest = max(self.brightest, other.brightest)

    @property
    def outside_share(self) -> float:
        return self.outside / max(self.pixels, 1)

    def report(self, plan: ColourPlan, notify: Notify) -> None:
        if self.not_finite:
            notify(f"{self.not_finite} pixels held NaN or infinity, and are finite now")
        if self.too_bright:
            share, peak = 100 * self.too_bright / self.pixels, self.brightest * plan.pair.unit_nits
            notify(
                f"{percent(share)} of the pixels were above the target's ceiling (up to {peak:.0f} nits) and are "
                "limited; set --from-peak to tone-map them instead"
            )


def make_finite(signal: Array, transfer: Transfer, tally: Tally | None = None) -> None:
    """Replace, in place, what no transfer or mapper could take: NaN, infinity and absurd magnitudes."""
    if signal.size and not -_LIMIT <= signal.min() <= signal.max() <= _LIMIT:
        if tally is not None:
            tally.not_finite += int(np.count_nonzero(~np.isfinite(signal).all(axis=-1)))
        np.nan_to_num(signal, copy=False, nan=0.0, posinf=_INFINITE_LIGHT if transfer.is_linear else 1.0, neginf=0.0)
        np.clip(signal, -_LIMIT, _LIMIT, out=signal)
    if not transfer.is_linear:
        np.clip(signal, -100, 100, out=signal)


def to_light(plan: ColourPlan, signal: Array, tally: Tally | None = None) -> Array:
    """The source's signal, shape (..., 3), as the mapper takes it: tone-mapped content RGB, 1.0 at the ceiling."""
    signal = planar(signal)
    make_finite(signal, plan.source.transfer, tally)
    light = plan.source.decode(signal, plan.white)
    if plan.content != plan.source.gamut:
        light = transform(conversion(plan.source.gamut, plan.content), light)
    if plan.tone_maps:
        return _tone_mapper(plan.tone, plan.tone_range).map(light)
    if (scale := plan.white / plan.pair.unit_nits) != 1:
        light *= scale
    return light


@lru_cache(maxsize=8)
def _tone_mapper(name: str, range: ToneRange) -> ToneMapper:
    return load_tone(name)(range)


class Chain:
    """A measured plan, ready to run on any thread."""

    def __init__(self, plan: ColourPlan) -> None:
        self.plan = plan
        self.pair = plan.pair
        self.mapper = load_mapper(plan.algo)(self.pair, dict(plan.settings))

    def __call__(self, signal: Array, tally: Tally | None = None) -> Array:
        """Source signal to target signal, float32, shape (..., 3). A spatial mapper needs a whole picture."""
        light = to_light(self.plan, signal, tally)
        if tally is not None:
            self.count(light, tally)
        return self.to_signal(self.map(light))

    def map(self, light: Array) -> Array:
        """The mapper's result, checked and clamped to the target."""
        given = light if self.mapper.spatial else light.reshape(-1, 3)
        mapped = np.asarray(self.mapper.map(given), np.float32) if given.size else given
        if mapped.shape != given.shape:
            raise GamutmapError(f"the mapper {self.plan.algo!r} returned shape {mapped.shape} for {given.shape}")
        low, high = mapped.min(initial=0), mapped.max(initial=0)
        if not np.isfinite([low, high]).all():
            raise GamutmapError(f"the mapper {self.plan.algo!r} returned NaN or infinity")
        if low < 0 or (self.pair.ceiling and high > 1):
            mapped = self.pair.clamp(mapped)
        return mapped.reshape(light.shape)

    def to_signal(self, mapped: Array) -> Array:
        scale = self.pair.unit_nits / self.plan.white
        return self.plan.target.encode(mapped if scale == 1 else mapped * scale, self.plan.white)

    def count(self, light: Array, tally: Tally) -> None:
        """Add what `to_light` gave to the counts."""
        converted = self.pair.convert(light)
        top = largest(converted)
        outside = smallest(converted) < -_OUTSIDE_TOLERANCE * top
        if self.pair.ceiling:
            outside |= top > 1 + _OUTSIDE_TOLERANCE
            if self.plan.source.peak is None:
                level = np.minimum(largest(light), top)
                tally.too_bright += int(np.count_nonzero(level > 1 + _OUTSIDE_TOLERANCE))
                tally.brightest = max(tally.brightest, float(level.max(initial=0)))
        tally.pixels += outside.size
        tally.outside += int(np.count_nonzero(outside))


@lru_cache(maxsize=8)
def chain_for(plan: ColourPlan) -> Chain:
    """The files of a batch mostly share one plan, and so one mapper's set-up."""
    return Chain(plan)
