"""What happens to one pixel, given its surround. Section and equation numbers are the paper's.

kernel.c has their twins, for video.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gamutcli.colorimetry.arrays import Array

Real = Any  # a float32 array, or a number
Colour = tuple[Real, Real, Real]  # linear red, green and blue

TINY = 1e-12
DRIVE_GAMMA = 2.2  # HSV is taken of linear light to the power of one over this
HUES_PER_SECTOR = 512  # entries in the LUTs by hue

EXTENSION_CENTRE, REDUCTION_CENTRE = 19 / 20, 21 / 20  # eq. 2 and 3
_PROTECT_SCALE, _PROTECT_RATE = 0.55, -1.74 / math.log(2)  # eq. 1, in base two
# S3 / S stays under 1 + this * S. Step 6 then darkens a pixel by no more than about its own chroma, so chroma noise in
# a grey area cannot become specks.
_GREY_GUARD = 3

_HALF_STEP = 0.05 / 2  # of gamma (4.3.2)
_OVERSHOOT_SHARE = 0.25  # of the way to the boundary, at most: no jump beside the pixels that stay
# Of S. On the boundary itself a channel is zero, where PQ and gamma curves are steepest: the least change in the
# surround would swing its code, and subsampled chroma would pass that on to the other channels as flicker.
_LEAST_OVERSHOOT = 0.004
# Of S, for each unit of linear light outside the target. A line of constant hue may graze the boundary, and a colour
# that is barely outside would then jump far along it. `settle` does what is left.
_STEEPEST_DROP = 50
# The reduction kernel is (1 - pull) times the identity plus a smooth remainder. S2 is nearly linear in the pull, so a
# few kernels, evenly spaced in it, give every step between them. Past the last, half a step moves S by under 0.003.
LAST_GAMMA, KERNELS = -2.0, 6
PULL_SPACING = (1 - 1 / (1 - LAST_GAMMA * REDUCTION_CENTRE)) / KERNELS
FOR_THE_KERNEL = (  # in the order of kernel.c's `Constants`
    *(PULL_SPACING, _HALF_STEP * REDUCTION_CENTRE / PULL_SPACING, _OVERSHOOT_SHARE, _LEAST_OVERSHOOT, _STEEPEST_DROP),
    *(_PROTECT_SCALE, _PROTECT_RATE, _GREY_GUARD),
)


class Constants(NamedTuple):
    matrix: tuple[float, ...]  # source to target, row by row
    ceiling: float  # infinite where there is none
    knee: float  # the light above which the tone curve compresses; infinite in SDR
    identity: float  # the extension kernel's multiple of the identity
    protect: float  # one or zero
    extension_rho: float
    reduction_rho: float


def top_of(colour: Colour) -> Real:
    return np.maximum(np.maximum(colour[0], colour[1]), colour[2])


def bottom_of(colour: Colour) -> Real:
    return np.minimum(np.minimum(colour[0], colour[1]), colour[2])


def middle_of(colour: Colour) -> Real:
    return np.maximum(np.minimum(colour[0], colour[1]), np.minimum(np.maximum(colour[0], colour[1]), colour[2]))


def within_unit(x: Real) -> Real:
    return np.minimum(np.maximum(x, 0), 1)


def power(x: Real, exponent: float) -> Real:
    return np.exp2(exponent * np.log2(np.maximum(x, TINY)))


def look_up(lut: Array, position: Real) -> Real:
    """Linear interpolation at an index from 0 to `len(lut) - 2`."""
    whole = np.floor(position)
    index = whole.astype(np.intp)
    below = lut.take(index)
    return below + (position - whole) * (lut.take(index + 1) - below)


def convert(colour: Colour, m: tuple[float, ...]) -> Colour:
    """By a matrix, given row by row."""
    red, green, blue = colour
    return (
        m[0] * red + m[1] * green + m[2] * blue,
        m[3] * red + m[4] * green + m[5] * blue,
        m[6] * red + m[7] * green + m[8] * blue,
    )


def shortfall(channel: Real, top: Real) -> Real:
    """How far a channel's drive value lies under V, as a share of V."""
    return np.maximum(1 - power((np.maximum(channel, 0) + TINY) / (np.maximum(top, 0) + TINY), 1 / DRIVE_GAMMA), 0)


def saturation(colour: Colour) -> Real:
    """S of appendix B: zero for black, and one for a colour with a channel below zero."""
    return shortfall(bottom_of(colour), top_of(colour))


def middle_shortfall(colour: Colour) -> Real:
    """Its ratio to S, with the order of the channels, is the hue."""
    return shortfall(middle_of(colour), top_of(colour))


def hue(colour: Colour, level: Real, middle: Real) -> Real:
    """H' of appendix B, from 0 to 6, of a colour with this saturation and middle shortfall."""
    red, green, blue = colour
    top, turn = top_of(colour), within_unit(1 - middle / (level + TINY))
    not_red = np.where(
        green == top, np.where(blue > red, 2 + turn, 2 - turn), np.where(red > green, 4 + turn, 4 - turn)
    )
    return np.where(red == top, np.where(green > blue, turn, 6 - turn), not_red)


def corrected(top: Real, gain: Real, knee: float) -> Real:
    """Step 6's gain, applied under a tone curve (4.3.4) that is the identity up to `knee` and a square root above."""
    if knee == math.inf:
        return gain * top
    compressed = gain * np.where(top > knee, 2 * np.sqrt(top * np.minimum(knee, top)) - knee, top)
    middle = 0.5 * (compressed + np.minimum(knee, compressed))
    return np.where(compressed > knee, middle * middle / knee, compressed)


def resaturate(colour: Colour, level: Real, middle: Real, ratio: Real, rho: float, knee: float) -> Colour:
    """Steps 6 and 7: the colour of the same hue whose S is `ratio` times as large, at the same perceived brightness."""
    top, bottom = top_of(colour), bottom_of(colour)
    high = corrected(top, power(ratio, -rho * DRIVE_GAMMA), knee)
    between, low = high * power(1 - ratio * middle, DRIVE_GAMMA), high * power(1 - ratio * level, DRIVE_GAMMA)
    red, green, blue = colour
    stays = ratio == 1
    return (
        np.where(stays, red, np.where(red == top, high, np.where(red == bottom, low, between))),
        np.where(stays, green, np.where(green == top, high, np.where(green == bottom, low, between))),
        np.where(stays, blue, np.where(blue == top, high, np.where(blue == bottom, low, between))),
    )


def iterated_drop(level: Real, needed: Real, remainders: Sequence[Real]) -> Real:
    """How far the iteration of 4.3.2 lowers a saturation `level` that must fall by `needed` to be inside the target.

    The paper stops at the first whole step that is inside, anywhere from no step to one step past the boundary, which
    draws bands. This stops half a step past it: the paper's mean over every placing of the steps.
    """
    drop = place = 0 * needed  # `place` counts the kernels passed before the boundary, with a fraction
    pull = PULL_SPACING
    for remainder in remainders:
        rise = np.maximum(pull * level - remainder - drop, 0)
        place = place + within_unit((needed - drop) / (rise + TINY))
        drop, pull = drop + rise, pull + PULL_SPACING

    kept = 1 - place * PULL_SPACING
    place = place + kept * kept * (_HALF_STEP * REDUCTION_CENTRE / PULL_SPACING)
    drop = reached = 0 * needed
    pull = PULL_SPACING
    for remainder in remainders:
        rise = np.maximum(pull * level - remainder - drop, 0)
        reached = reached + within_unit(place) * rise
        drop, pull, place = drop + rise, pull + PULL_SPACING, place - 1
    # Where the last kernel is not enough, the pixel goes on along its hue.
    return needed + np.minimum(np.maximum(reached - needed, _LEAST_OVERSHOOT), _OVERSHOOT_SHARE * needed)


def reduce(source: Colour, remainders: Sequence[Real], boundary: Array, constants: Constants) -> Colour:
    """Section 4.2, from source RGB to target RGB. `boundary` holds the greatest S inside the target, by hue."""
    # HSV has no negative values: a colour beyond the source is mapped with white added, and that is taken off again.
    under = np.minimum(bottom_of(source), 0)
    colour = (source[0] - under, source[1] - under, source[2] - under)
    level, middle = saturation(colour), middle_shortfall(colour)
    limit = look_up(boundary, hue(colour, level, middle) * HUES_PER_SECTOR)
    beyond = np.maximum(0 - bottom_of(convert(colour, constants.matrix)), 0) / (top_of(colour) + TINY)
    needed = np.minimum(np.maximum(level - limit, 0), _STEEPEST_DROP * beyond)
    drop = np.minimum(iterated_drop(level, needed, remainders), needed + 0.5 * limit)
    ratio = 1 - drop / (level + TINY)
    red, green, blue = resaturate(colour, level, middle, ratio, constants.reduction_rho, constants.knee)
    return convert((red + under, green + under, blue + under), constants.matrix)


def settle(colour: Colour) -> Colour:
    """A colour with a channel below zero, moved toward the grey of its largest channel until it has none."""
    top, under = np.maximum(top_of(colour), 0), np.minimum(bottom_of(colour), 0)
    scale = np.where(under < 0, top / (top - under + TINY), 1)
    return (colour[0] - under) * scale, (colour[1] - under) * scale, (colour[2] - under) * scale


def share_at(source: Colour, shares: Array) -> Real:
    """How much of the extension a colour gets. `shares` goes by the hue of linear light."""
    top = top_of(source)
    return look_up(shares, hue(source, top - bottom_of(source), top - middle_of(source)) * HUES_PER_SECTOR)


def extension(level: Real, remainder: Real, share: Real, constants: Constants) -> Real:
    """Steps 3 to 5 of section 4.1, and eq. 1: S3 over S, for a pixel that gets this `share` of the extension."""
    rise = np.maximum((constants.identity - 1) * level + remainder, 0)
    logistic = 1 + constants.protect * _PROTECT_SCALE * np.exp2(_PROTECT_RATE * level)
    rise = np.minimum(rise / (logistic * logistic), np.minimum(_GREY_GUARD * level * level, 1 - level))
    return 1 + share * rise / (level + TINY)


def extend(colour: Colour, level: Real, ratio: Real, constants: Constants) -> Colour:
    """Steps 6 and 7 of section 4.1, on target RGB with no channel below zero."""
    return resaturate(colour, level, middle_shortfall(colour), ratio, constants.extension_rho, constants.knee)


def under_ceiling(colour: Colour, constants: Constants) -> Colour:
    """Dimmed, if need be. Further steps of reduction would not help, since step 6 raises V."""
    excess = np.maximum(top_of(colour) * (1 / constants.ceiling), 1)
    return colour[0] / excess, colour[1] / excess, colour[2] / excess
