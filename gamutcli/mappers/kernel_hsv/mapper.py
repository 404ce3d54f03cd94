"""Zamir, Vazquez-Corral and Bertalmío, "Vision Models for Wide Color Gamut Imaging in Cinema", section 4."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, largest, planes
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.kernel_hsv.equations import EXTENSION_CENTRE, Constants, saturation
from gamutcli.mappers.kernel_hsv.geometry import boundary_saturations, extension_shares, gained_area
from gamutcli.mappers.kernel_hsv.passes import Passes, Recipe
from gamutcli.mappers.parameters import AUTO, Flag, Number, Settings

_HIGHEST_GAMMA = 1.0  # eq. 2 has a pole at 20/19
_LOW_SATURATION = 0.3  # T_S of eq. 6
_STRIP_PIXELS = 32_768


class KernelHsv(Mapper):
    summary = "Raises or lowers the local contrast of HSV saturation, and corrects brightness to match."
    choose_when = (
        "Showing a picture on a wider display, with vivid objects extended and skin and dull colours left nearly alone."
    )
    publication = 'Zamir, Vazquez-Corral and Bertalmío, "Vision Models for Wide Color Gamut Imaging in Cinema".'
    departures = (
        "HSV is taken of linear light to the power 1/2.2, and the picture's edges are mirrored. "
        "Extension raises a saturation S by at most 3 S squared, so that greys stay as they are and noise near grey "
        "does not turn into dark specks. "
        "The automatic gamma is measured once for a clip, leaves black pixels out, and stops at 1, short of the "
        "kernel's pole. "
        "Reduction stops half a step of gamma past the target's boundary, and at least 0.004 of saturation (less for "
        "colours that were barely out), where the paper's whole steps stop up to one step past it and draw bands; "
        "the steps are interpolated between six kernels. "
        "It ends at a gamma of -2, and colours that are still out of gamut go on along their hue. "
        "Where a line of constant hue grazes the boundary, a colour barely out gets white added instead. "
        "Colours above the ceiling are dimmed, because lowering saturation raises the paper's V. "
        "Where the gamuts overlap without nesting, colours outside the target are reduced, extension fades out near "
        "hues where the target is narrower, and gamma comes from the area that only the target covers; under 1% of the "
        "target's area, nothing is extended. "
        "In HDR and with no ceiling, the tone curve acts on the largest channel, as a square root above diffuse white."
    )
    parameters = (
        Number("gamma", AUTO, 0, _HIGHEST_GAMMA, "Strength of extension. Reduction finds its own.", auto=True),
        Number(
            "sigma",
            (0.3333, 0.05),
            0.01,
            1,
            "Width of the surround as a share of the picture's longer side, for extension and for reduction.",
            count=2,
        ),
        Number(
            "rho",
            (0.35, 0.2),
            0,
            1,
            "Strength of the Helmholtz-Kohlrausch correction of brightness, for extension and for reduction.",
            count=2,
        ),
        Flag("protect", True, "Extend skin and other colours of low saturation less."),
    )
    extends = True
    spatial = True

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        gamma = settings["gamma"] if gained_area(pair) else 0.0
        is_sdr = pair.ceiling and pair.white_nits >= pair.unit_nits
        constants = Constants(
            matrix=tuple(pair.matrix.ravel().tolist()),
            ceiling=1.0 if pair.ceiling else math.inf,
            knee=math.inf if is_sdr else float(pair.white_nits / pair.unit_nits),
            identity=1 / (1 - gamma * EXTENSION_CENTRE),
            protect=float(settings["protect"]),
            extension_rho=settings["rho"][0],
            reduction_rho=settings["rho"][1],
        )
        boundary = np.empty(0, np.float32) if pair.target.holds(pair.source) else boundary_saturations(pair)
        self.recipe = Recipe(constants, gamma, extension_shares(pair), boundary, *settings["sigma"])

    def map(self, rgb: Array) -> Array:
        height, width, _ = rgb.shape
        light, out = planes(rgb), np.empty((3, height, width), np.float32)
        passes = Passes(self.recipe, (height, width))
        step = max(1, _STRIP_PIXELS // width)
        strips = [slice(top, top + step) for top in range(0, height, step)]
        remainders = passes.solve([passes.survey(light[:, rows]) for rows in strips])
        for rows in strips:
            out[:, rows] = passes.apply(remainders, np.ascontiguousarray(light[:, rows]), rows.start)
        return from_planes(out)

    @classmethod
    def _has_passes(cls) -> bool:
        return cls.map is KernelHsv.map  # a plug-in's subclass may have a `map` of its own

    def _passes(self, size: tuple[int, int]) -> Passes | None:
        return Passes(self.recipe, size) if self._has_passes() else None

    @classmethod
    def measure(cls, pair: GamutPair, settings: Settings, pictures: Sequence[Array]) -> Settings:
        """Eq. 5 and 6."""
        colours = pair.convert(np.concatenate([picture.reshape(-1, 3) for picture in pictures]))
        red, green, blue = planes(colours[largest(colours) > 0])
        low_share = np.mean(saturation((red, green, blue)) < _LOW_SATURATION) if red.size else 1.0
        gamma = np.cbrt(gained_area(pair)) * (1 + _LOW_SATURATION - low_share)
        return {"gamma": round(min(float(gamma), _HIGHEST_GAMMA), 4)}
