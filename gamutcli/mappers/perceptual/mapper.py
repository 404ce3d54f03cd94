"""Two soft knees: one brings a colour inside the target's primaries, the other under its ceiling."""

from __future__ import annotations

import threading
from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array, at_least, largest, planes, smallest
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.parameters import Settings
from gamutcli.mappers.perceptual.boundary import ray_of
from gamutcli.mappers.perceptual.knee import bend_for, knee
from gamutcli.mappers.perceptual.lut import ChromaLut

_HEADROOM = 0.61  # stops under the ceiling where dimming starts, for each stop that the content reaches over it
_CEILING_BEND = float(bend_for(_HEADROOM / (1 + _HEADROOM)))
_MOST_EXTRA_DIMMING = 1.15  # so that the boundary of a very small target is not left dark
_TINY = 1e-30
_FITTING = threading.Lock()  # so that the threads of one picture wait for one fit


@lru_cache(maxsize=8)
def _chroma_lut(source: Gamut, target: Gamut) -> ChromaLut:
    return ChromaLut(GamutPair(source, target))


class Perceptual(Mapper):
    summary = "Eases the most saturated colours into the target, keeping their hue and the detail between them."
    choose_when = "You have no reason to choose another."
    publication = "This project's own; docs/quality.md has the method."
    version = 7

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._nested = pair.target.holds(pair.source)
        self._overshoot = float(np.maximum(pair.matrix, 0).sum(axis=1).max())

    def map(self, rgb: Array) -> Array:
        out = self.pair.convert(rgb)
        channels = planes(out)
        top = at_least(largest(out), 0)
        if not self._nested:
            self._compress(channels, top, smallest(out))
        if self.pair.ceiling:
            # A tone curve has rolled the colours off under the ceiling already, and a second knee would dull them.
            plain = self._nested or self.pair.tone_mapped
            channels /= at_least(largest(out), 1) if plain else self._dimming(rgb, top, largest(out))
        # Colours beyond the content have made the whole move of their ray. What is still negative is cut off, which
        # leads to the nearest primary; going on toward white instead would turn the farthest blues teal or violet.
        return np.maximum(out, 0, out=out)

    def _compress(self, channels: Array, top: Array, lowest: Array) -> None:
        """Bring the colours inside the target's primaries, in place."""
        with _FITTING:  # on first use, since a clip whose 3D LUT is cached never needs it
            lut = _chroma_lut(self.pair.source, self.pair.target)
        vivid = np.flatnonzero(lowest < (1 - lut.lowest_threshold) * top)
        red, green, blue, top, lowest = (plane.take(vivid, mode="clip") for plane in (*channels, top, lowest))
        chroma = at_least(top - lowest, _TINY)
        mapped = lut.apply(ray_of(red, green, blue, lowest, chroma), chroma / np.maximum(top, chroma * 1e-3))
        mapped *= top
        for plane, values in zip(channels, mapped, strict=True):
            plane[vivid] = values

    def _dimming(self, rgb: Array, top_before: Array, top_after: Array) -> Array:
        """What to divide each colour by, which keeps its hue, so that the content's ceiling fits under the target's."""
        # Compression lowered the most saturated colours to keep their lightness. Going by the lowered channel alone
        # would dim them less than their paler neighbours, which flattens or reverses the detail in a bright orange.
        top = at_least(top_after, _TINY)
        top = np.clip((top_before + top) / 2, top, _MOST_EXTRA_DIMMING * top)
        excess = np.log(np.maximum(top / np.maximum(largest(rgb), top / self._overshoot), 1 + 1e-6))
        stops = excess * knee((np.log(top) / excess + _HEADROOM) / (1 + _HEADROOM), _CEILING_BEND)
        return np.maximum(np.exp(stops), top)
