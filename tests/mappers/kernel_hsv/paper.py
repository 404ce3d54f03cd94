"""Section 4 of Zamir, Vazquez-Corral and Bertalmío, transcribed literally: float64, full-size transforms, whole steps.

Pictures are linear RGB of shape (height, width, 3). `matrix` goes from the source's primaries to the target's.
"""

import numpy as np

from tests.support import colour_science

colour = colour_science()


def to_hsv(rgb):
    return np.moveaxis(colour.RGB_to_HSV(np.maximum(rgb, 0).astype(float) ** (1 / 2.2)), -1, 0)


def to_rgb(h, s, v):
    return np.maximum(colour.HSV_to_RGB(np.stack([h, s, v], axis=-1)), 0) ** 2.2


class Filter:
    """Steps 3 and 4, on a saturation whose edges are mirrored."""

    def __init__(self, s, sigma):
        self.s = s
        mirrored = np.pad(s, [(0, length) for length in s.shape], "symmetric")
        omega = np.outer(*(self.gaussian(length, sigma * max(s.shape)) for length in mirrored.shape))
        self.spectrum, self.omega = np.fft.rfft2(mirrored), np.fft.rfft2(omega / omega.sum())

    @staticmethod
    def gaussian(period, sigma):
        laps = int(6 * sigma / period) + 1
        places = np.arange(period) + period * np.arange(-laps - 1, laps + 1)[:, None]
        return np.exp(-(places**2) / (2 * sigma**2)).sum(axis=0)

    def s2(self, gamma):
        centre = 19 / 20 if gamma > 0 else 21 / 20
        kernel = 1 / (1 - gamma * (centre - self.omega))  # eq. 2 and 3
        s1 = np.fft.irfft2(kernel * self.spectrum)[: self.s.shape[0], : self.s.shape[1]]
        return s1 + (self.s.mean() - s1.mean())


def helmholtz_kohlrausch(v, s, s3, rho):
    return v * np.divide(s, s3, out=np.ones_like(s), where=s3 > 0) ** rho  # step 6


def automatic_gamma(rgb, matrix, source_primaries, target_primaries):
    areas = [abs(np.linalg.det(np.column_stack([xy, np.ones(3)]))) / 2 for xy in (source_primaries, target_primaries)]
    base = abs(areas[0] - areas[1]) ** (1 / 3)  # eq. 4 and 5
    low_saturated = np.mean(to_hsv(rgb @ matrix.T)[1] < 0.3)
    return base + (0.3 - low_saturated) * base  # eq. 6


def extend(rgb, matrix, gamma, sigma=1 / 3, rho=0.35, protect=True):
    h, s, v = to_hsv(rgb @ matrix.T)
    s2 = Filter(s, sigma).s2(gamma)
    if protect:
        tau = 1 - 1 / (1 + 0.55 * np.exp(-1.74 * s)) ** 2  # eq. 1
        s2 = (1 - tau) * s2 + tau * s
    s3 = np.minimum(s + np.maximum(s2 - s, 0), 1)  # step 5
    return to_rgb(h, s3, helmholtz_kohlrausch(v, s, s3, rho))


def reduce(rgb, matrix, ceiling, sigma=1 / 20, rho=0.2, first_step=0.05, steps=120):
    """Section 4.3.2, which may never end. Gives the picture, and which pixels no step brought inside."""
    h, s, v = to_hsv(rgb)
    result, left = rgb @ matrix.T, np.ones(s.shape, bool)
    kernels = Filter(s, sigma)
    for gamma in [0, *(-first_step - 0.05 * np.arange(steps))]:
        s3 = (s - np.maximum(s - kernels.s2(gamma), 0))[left]  # step 5
        candidate = to_rgb(h[left], s3, helmholtz_kohlrausch(v[left], s[left], s3, rho)) @ matrix.T
        result[left] = candidate
        left[left] = (candidate.min(axis=-1) < -1e-9) | (candidate.max(axis=-1) > ceiling + 1e-9)
    return result, left


def boundary(h, s, v, matrix):
    """For colours outside the target, the saturation at which their hue meets it."""
    inside, outside = np.zeros_like(s), s
    for _ in range(30):
        middle = (inside + outside) / 2
        fits = (to_rgb(h, middle, v) @ matrix.T).min(axis=-1) >= 0
        inside, outside = np.where(fits, middle, inside), np.where(fits, outside, middle)
    return inside


def along_hue(rgb, matrix, rho=0.2):
    """Not in the paper: what becomes of the colours that no step brings inside."""
    h, s, v = to_hsv(rgb)
    edge = boundary(h, s, v, matrix)
    s3 = edge - np.minimum(0.004, (s - edge) / 4)
    return to_rgb(h, s3, helmholtz_kohlrausch(v, s, s3, rho)) @ matrix.T
