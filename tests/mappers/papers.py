"""The papers' equations, transcribed literally: float64, colour-science's spaces, a search for each pixel, no LUT.

Each function takes linear source RGB of shape (n, 3), with 1 at the ceiling, and gives linear target RGB.
"""

from dataclasses import dataclass

import numpy as np

from tests.colorimetry.reference_spaces import D65, colour, from_xyz, to_xyz, xyz_matrix


@dataclass
class Solid:
    """A gamut's cube, or without a ceiling its cone, in a uniform space."""

    gamut: object
    space: str = "lab"
    peak: float = 1.0  # in diffuse whites
    ceiling: bool = True

    def __post_init__(self):
        self.matrix = self.peak * xyz_matrix(self.gamut)
        self.weights = np.array([1, 0.5 if self.space == "ictcp" else 1, 1])  # ITU-R BT.2124
        corners = np.indices((2, 2, 2)).reshape(3, -1).T[1:]
        lightness, chroma, _ = self.lch(corners)
        self.top, self.widest = lightness[-1], chroma.max()

    def coordinates(self, rgb):
        return from_xyz(self.space, rgb @ self.matrix.T) * self.weights

    def lch(self, rgb):
        lightness, a, b = np.moveaxis(self.coordinates(rgb), -1, 0)
        return lightness, np.sqrt(a**2 + b**2), np.arctan2(b, a)  # eq. 3 of dynamic k

    def rgb(self, lightness, chroma, hue):
        coordinates = np.stack(np.broadcast_arrays(lightness, chroma * np.cos(hue), chroma * np.sin(hue)), axis=-1)
        return to_xyz(self.space, coordinates / self.weights) @ np.linalg.inv(self.matrix).T

    def boundary(self, lightness, hue, steps=48, halvings=12):
        """Section 2.1 of dynamic k: steps of chroma bracket the most saturated legal colour, then dichotomy."""
        step = (1.1 if self.ceiling else 2.5) * self.widest / steps
        low = np.zeros(np.broadcast(lightness, hue).shape)
        for count in range(1, steps + 1):
            low[self.legal(self.rgb(lightness, count * step, hue))] = count * step
        high = low + step
        for _ in range(halvings):
            middle = (low + high) / 2
            inside = self.legal(self.rgb(lightness, middle, hue))
            low, high = np.where(inside, middle, low), np.where(inside, high, middle)
        return low

    def legal(self, rgb):
        return (rgb.min(axis=-1) >= 0) & (rgb.max(axis=-1) <= (1 if self.ceiling else np.inf))

    def clamp(self, rgb):
        return rgb.clip(0, 1 if self.ceiling else None)


def converted(rgb, source, target):
    return rgb @ np.linalg.solve(target.matrix, source.matrix).T  # eq. 12 and 13 of dynamic k


def tcm(rgb, source, target):
    return target.clamp(converted(rgb, source, target))


def sds(rgb, source, target):
    return rgb


def hcm(rgb, source, target, low=0.8, high=1.0):
    same, true = sds(rgb, source, target) ** (1 / 2.2), tcm(rgb, source, target) ** (1 / 2.2)
    s = colour.RGB_to_HSV(same)[:, 1:2]
    kappa = np.select([s < low, s < high], [0, (s - low) / (high - low)], 1)  # eq. 15
    return ((1 - kappa) * true + kappa * same) ** 2.2  # eq. 14


def mean_k(rgb, source, target):
    lightness, original, hue = source.lch(rgb[np.ptp(rgb, axis=1) > 0])
    return np.mean(original / target.boundary(lightness, hue))  # eq. 6 and 7


def dynamic_k(rgb, source, target, k, steepest=np.inf):
    """With `steepest`, eq. 8's slope is limited, which the paper does not do."""
    lightness, original, hue = source.lch(rgb)
    c_source, c_target = np.maximum(source.boundary(lightness, hue), original), target.boundary(lightness, hue)
    with np.errstate(all="ignore"):
        slope = np.minimum((1 - k) * c_target / (c_source - k * c_target), steepest)
    final = np.where(original <= k * c_target, original, k * c_target + slope * (original - k * c_target))  # eq. 8
    return target.rgb(lightness, final, hue)  # eq. 10 and 11


def azimi(rgb, source, target, inner=0.5):
    """Su et al., section I: in proportion, to a place between the inner gamut's boundary and the target's."""
    lightness, chroma, hue = source.lch(rgb)
    c_source, c_target = np.maximum(source.boundary(lightness, hue), chroma), target.boundary(lightness, hue)
    c_inner = inner * c_target
    moves = (chroma > c_inner) & (c_source > c_target)
    share = (chroma - c_inner) / np.where(moves, c_source - c_inner, 1)
    return target.rgb(lightness, np.where(moves, c_inner + share * (c_target - c_inner), chroma), hue)


def lclip(rgb, source, target):
    """Zamir et al., 5.4.2: chroma is clipped to the boundary along lines of constant hue and lightness."""
    out = converted(rgb, source, target)
    outside = ~target.legal(out)
    lightness, chroma, hue = target.lch(out[outside])
    out[outside] = target.rgb(lightness, np.minimum(chroma, target.boundary(lightness, hue)), hue)
    return out


def hpminde(rgb, source, target):
    """Zamir et al., 5.4.2: the closest colour of the same hue on the boundary, by a search that narrows twice."""
    out = converted(rgb, source, target)
    outside = ~target.legal(out)
    lightness, chroma, hue = (values[:, None] for values in target.lch(out[outside]))
    best, reach = lightness, 0.4 * target.top
    for _ in range(3):
        tried = np.clip(best + reach * np.linspace(-1, 1, 21), 0, target.top)
        edge = np.minimum(target.boundary(tried, hue, steps=16), chroma)
        nearest = np.hypot(tried - lightness, edge - chroma).argmin(axis=1)[:, None]
        best, best_chroma, reach = (
            np.take_along_axis(tried, nearest, 1),
            np.take_along_axis(edge, nearest, 1),
            reach / 10,
        )
    out[outside] = target.rgb(best, best_chroma, hue)[:, 0]
    return out


def xy_clip(rgb, source, target):
    """Zamir et al., 5.3: in xyY, the chromaticity goes toward D65 until the colour is legal."""
    xyy = colour.XYZ_to_xyY(rgb @ source.matrix.T)

    def toward_white(keep):
        moved = np.column_stack([D65 + keep[:, None] * (xyy[:, :2] - D65), xyy[:, 2]])
        return colour.xyY_to_XYZ(moved) @ np.linalg.inv(target.matrix).T

    low, high = np.zeros(len(rgb)), np.ones(len(rgb))
    for _ in range(30):
        middle = (low + high) / 2
        inside = target.legal(toward_white(middle))
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return toward_white(low)
