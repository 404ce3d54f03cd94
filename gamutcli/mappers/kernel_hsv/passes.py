"""The two passes over a picture, a strip at a time, so that the working memory does not grow with the picture."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gamutcli._kernels import Kernel
from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.kernel_hsv import equations
from gamutcli.mappers.kernel_hsv.equations import (
    EXTENSION_CENTRE,
    KERNELS,
    PULL_SPACING,
    REDUCTION_CENTRE,
    Colour,
    Constants,
)
from gamutcli.mappers.kernel_hsv.surround import Cells, Kernels


@dataclass(frozen=True)
class Recipe:
    """What a mapper's gamuts and settings come to."""

    constants: Constants
    gamma: float  # of extension; zero for none
    shares: Array  # of extension, by hue; empty where every hue gets all of it
    boundary: Array  # for reduction; empty where the target holds the source
    extension_sigma: float
    reduction_sigma: float


class Passes:
    """For pictures of one size: `survey` every strip, `solve`, then `apply` to every strip.

    Strips have the shape (3, rows, width). Nothing is kept between calls, so they may go on any thread.
    """

    def __init__(self, recipe: Recipe, size: tuple[int, int]) -> None:
        self.constants, self.shares, self.boundary = recipe.constants, recipe.shares, recipe.boundary
        self.reduces, self.extends = bool(recipe.boundary.size), bool(recipe.gamma)
        self.cells = Cells(size, min(recipe.reduction_sigma, recipe.extension_sigma))
        self._kernels = []
        if self.reduces:
            pulls = np.arange(1, KERNELS + 1) * PULL_SPACING
            gammas = list(pulls / (pulls - 1) / REDUCTION_CENTRE)
            self._kernels.append(Kernels(self.cells, recipe.reduction_sigma, REDUCTION_CENTRE, gammas))
        if self.extends:
            self._kernels.append(Kernels(self.cells, recipe.extension_sigma, EXTENSION_CENTRE, [recipe.gamma]))

    def survey(self, light: Array) -> Array:
        """Saturation summed across each cell: in the source if it reduces, then in the target if it extends."""
        source = light[0], light[1], light[2]
        sums = np.empty((len(self._kernels), light.shape[1], len(self.cells.lefts)), np.float32)
        if self.reduces:
            sums[0] = self.cells.sum_across(equations.saturation(source))
        if self.extends:
            sums[-1] = self.cells.sum_across(equations.saturation(equations.convert(source, self.constants.matrix)))
        return sums

    def solve(self, surveys: list[Array]) -> Array:
        """The remainders on the nodes: those of reduction, then that of extension."""
        small_copies = self.cells.sum_down(np.concatenate(surveys, axis=1))
        none = np.empty((0, len(self.cells.tops) + 1, len(self.cells.lefts) + 1), np.float32)
        pairs = zip(self._kernels, small_copies, strict=True)
        return np.concatenate([none, *(kernels.remainders(small) for kernels, small in pairs)])

    def apply(self, remainders: Array, light: Array, top: int, steps: tuple[int, int] = (1, 1)) -> Array:
        rows, columns = (top + np.arange(light.shape[1])) * steps[1], np.arange(light.shape[2]) * steps[0]
        source = light[0], light[1], light[2]
        colour = equations.convert(source, self.constants.matrix)
        out_of_gamut = np.flatnonzero(equations.bottom_of(colour) < 0)
        if out_of_gamut.size:
            moved = _take(colour, out_of_gamut)
            if self.reduces:
                around = [plane.take(out_of_gamut) for plane in self.cells.enlarge(remainders[:KERNELS], rows, columns)]
                moved = equations.reduce(_take(source, out_of_gamut), around, self.boundary, self.constants)
            _put(colour, out_of_gamut, equations.settle(moved))
        if self.extends:
            level, remainder = equations.saturation(colour), self.cells.enlarge(remainders[-1:], rows, columns)[0]
            share = equations.share_at(source, self.shares) if self.shares.size else 1
            ratio = equations.extension(level, remainder, share, self.constants)
            rises = np.flatnonzero(ratio > 1)
            moved = equations.extend(_take(colour, rises), level.take(rises), ratio.take(rises), self.constants)
            _put(colour, rises, moved)
        return np.stack(equations.under_ceiling(colour, self.constants))

    def kernel(self, sweep: Callable[[Kernel], None]) -> Kernel:
        cells = self.cells
        grid = self.reduces, self.extends, self.shares.size, cells.side, len(cells.tops), len(cells.lefts)
        numbers: list[Any] = [*self.constants, equations.FOR_THE_KERNEL, grid]
        sums = np.empty((len(self._kernels), cells.size[0], len(cells.lefts)), np.float32)
        if sums.size:
            sweep(Kernel.of("kernel_hsv_survey", numbers, sums))
        luts = (np.ascontiguousarray(lut, np.float32) for lut in (self.solve([sums]), self.boundary, self.shares))
        return Kernel.of("kernel_hsv_apply", numbers, *luts)


def _take(colour: Colour, places: Array) -> Colour:
    return colour[0].take(places), colour[1].take(places), colour[2].take(places)


def _put(colour: Colour, places: Array, values: Colour) -> None:
    for plane, new in zip(colour, values, strict=True):
        plane.put(places, new)
