"""Mapping one raster into another: around the stages go alpha, the rounding to codes, and the codes that stay."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gamutcli.colorimetry.arrays import Array, largest, planes, smallest
from gamutcli.errors import Notify
from gamutcli.media.stills.metadata import dropped
from gamutcli.media.stills.raster import Raster
from gamutcli.media.stills.storage import PREMULTIPLIED, STRAIGHT
from gamutcli.pipeline.counts import PixelCounts
from gamutcli.pipeline.picture import Picture, Progress
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import chain_for

_FLOAT_NOISE = 2e-5  # of a pixel's largest channel: what float32 adds on the way through a mapping that moves nothing


def map_raster(
    plan: ColourPlan,
    source: Raster,
    target: Raster,
    threads: int,
    notify: Notify,
    interlaced: bool = False,
    progress: Progress | None = None,
) -> PixelCounts:
    """The two may share their samples."""
    mapping = _Mapping(plan, source, target)
    alpha = (lambda: source.coverage(slice(None))[..., 0]) if source.alpha and target.alpha else None
    picture = Picture.of_rows(mapping.read, source.size, threads, alpha, interlaced)
    picture = chain_for(plan).over(replace(picture, progress=progress or picture.progress))
    picture.each(mapping.write)
    if source.alpha and not target.alpha:
        notify("the output's format has no alpha, so the picture is laid over black")
    if mapping.lost_glow:
        notify("light brighter than its alpha allows, such as a glow, needs premultiplied alpha: use EXR or TIFF")
    if source.extras > target.extras:
        notify(dropped(["the channels other than colour and alpha"]))
    return picture.counts


class _Mapping:
    def __init__(self, plan: ColourPlan, source: Raster, target: Raster) -> None:
        self._plan = plan
        self._source, self._target = source, target
        # Without a ceiling a mapping is the same at any exposure, so premultiplied light needs no dividing.
        scales = not plan.pair.ceiling and plan.source.transfer.is_linear and target.alpha == PREMULTIPLIED
        self._divides = source.alpha == PREMULTIPLIED and bool(target.alpha) and not scales
        self._brightest = 1.0  # the signal of the brightest colour that a surface can have
        if plan.source.transfer.is_linear:
            self._brightest = (plan.source.peak or plan.pair.unit_nits) / plan.white if plan.pair.ceiling else np.inf
        # BT.1886 comes back from a profile as its gamma.
        curves = [each.transfer.gamma or each.transfer for each in (plan.source, plan.target)]
        same_encoding = plan.source.gamut == plan.target.gamut and curves[0] == curves[1]
        self._keeps_codes = same_encoding and target.samples is source.samples and not source.limited
        self.lost_glow = False

    def read(self, rows: slice) -> Array:
        signal = self._source.signal(rows)
        return self._divided(signal, rows)[0] if self._divides else signal

    def _divided(self, signal: Array, rows: slice) -> tuple[Array, Array]:
        """The colour that premultiplied light stands for, and what it was divided by.

        That is alpha, for a surface. Light that is too bright for its alpha is partly a glow, and the more so, the
        nearer the divisor is to one; so a glow is mapped as the light that it is, with no jump as alpha reaches zero.
        """
        alpha = self._source.coverage(rows)
        with np.errstate(all="ignore"):
            needed = np.fmin(np.fmax(largest(signal)[..., None] / self._brightest, 0), 1)
            glowing = needed if self._target.alpha == STRAIGHT else 1 + (needed - 1) * alpha / needed
            divisor = np.where(alpha > 0, np.where(needed > alpha, glowing, alpha), 1)
            return signal / divisor, divisor

    def write(self, rows: slice, signal: Array) -> None:
        source, target = self._source, self._target
        unmoved = self._unmoved(rows, signal) if self._keeps_codes else None
        if source.alpha and (self._divides or source.alpha != target.alpha):
            signal = self._with_alpha(rows, signal)
        codes = None if unmoved is None else planes(source.samples[rows]).copy()
        target.store_signal(rows, signal)
        if unmoved is not None and codes is not None:
            np.copyto(planes(target.samples[rows]), codes, where=unmoved)
        if target.samples is not source.samples and (rest := target.samples.shape[2] - target.colours):
            others = slice(source.colours, source.colours + rest)
            if source.depth == target.depth:
                target.samples[rows, :, target.colours :] = source.samples[rows, :, others]
            else:
                target.store(rows, slice(target.colours, None), np.nan_to_num(source.values(rows, others)))

    def _with_alpha(self, rows: slice, signal: Array) -> Array:
        """The mapped colour as the target stores it."""
        source = self._source
        if source.alpha == STRAIGHT:
            return signal * source.coverage(rows)
        if not self._divides:
            return signal
        divisor = self._divided(source.signal(rows), rows)[1]
        if self._target.alpha == PREMULTIPLIED:
            return signal * divisor
        alpha = source.coverage(rows)
        glow = (divisor > alpha + 0.01) & (largest(signal)[..., None] > 0.02)
        self.lost_glow |= bool(glow.any())
        return signal

    def _unmoved(self, rows: slice, signal: Array) -> Array:
        """Which pixels the mapping left alone. Near black, a power curve turns float noise into whole codes."""
        decode = self._plan.source.transfer.decode
        with np.errstate(all="ignore"):
            before = decode(self.read(rows))
            return (largest(np.abs(decode(signal) - before)) / largest(before) <= _FLOAT_NOISE) & (
                smallest(before) >= 0
            )
