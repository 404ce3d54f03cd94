"""The six uniform colour spaces, forward and back.

Each is a matrix to cone responses, a curve on each response, a matrix to lightness and two opponent axes, and at most
one further step. They are written out here because importing colour-science takes longer than mapping a still.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes, transform
from gamutcli.colorimetry.encoding import REFERENCE_WHITE_NITS
from gamutcli.colorimetry.gamut import D65, Gamut, adaptation, xy_to_xyz
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS

Step = Callable[[Array], Array]
_TINY = 1e-30
# ICtCp's matrices (ITU-R BT.2100, table 7). The first acts on linear light, the second on PQ-encoded L, M and S.
BT2020_TO_LMS = np.array([[1688, 2146, 262], [683, 2951, 462], [99, 309, 3688]]) / 4096
LMS_TO_ICTCP = np.array([[2048, 2048, 0], [6610, -13613, 7003], [17933, -17390, -543]]) / 4096


def _unchanged(colours: Array) -> Array:
    return colours


@dataclass(frozen=True, eq=False)
class Space:
    """Colours have the shape (..., 3) and keep their precision. Every curve goes on below zero and above white."""

    to_cones: Array
    compress: Step
    expand: Step
    to_opponents: Array
    finish: Step = _unchanged
    unfinish: Step = _unchanged
    metric: tuple[float, float, float] = (1, 1, 1)  # the axes' weights in the space's colour difference

    def forward(self, colours: Array) -> Array:
        """XYZ under D65, with Y = 1 at diffuse white, to lightness and two opponent axes in the published units."""
        return self.finish(transform(self.to_opponents, self.compress(transform(self.to_cones, colours))))

    def inverse(self, coordinates: Array) -> Array:
        from_cones, from_opponents = self._inverses
        return transform(from_cones, self.expand(transform(from_opponents, self.unfinish(coordinates))))

    def over(self, gamut: Gamut, white_level: float = 1.0) -> Space:
        """The space for mapping `gamut`'s linear RGB, in which diffuse white has the value `white_level`.

        Distance in it is the colour difference. The cone responses are balanced, by at most 0.07%, so that greys lie
        exactly on the lightness axis: the published matrices of Jzazbz, IPT and Oklab leave D65 slightly off it.
        """
        to_cones = self.to_cones @ adaptation(gamut.white, D65) @ gamut.to_xyz / white_level
        white = to_cones.sum(axis=1, keepdims=True)
        to_opponents = np.array(self.metric)[:, None] * self.to_opponents
        return replace(self, to_cones=to_cones * white.mean() / white, to_opponents=to_opponents, metric=(1, 1, 1))

    @cached_property
    def _inverses(self) -> tuple[Array, Array]:
        return np.linalg.inv(self.to_cones), np.linalg.inv(self.to_opponents)


def _power(values: Array, exponent: float) -> Array:
    """Of the magnitude. NumPy's exp and log together are three times as fast as its power or cbrt."""
    return np.exp(exponent * np.log(np.maximum(np.abs(values), _TINY)))


def _signed_power(values: Array, exponent: float) -> Array:
    return np.copysign(_power(values, exponent), values)


def _lab(white_nits: float) -> Space:
    """CIE 15:2004. The curve here is the standard's f less 4/29, which takes the -16 out of L*."""
    knee = 6 / 29

    def compress(ratio: Array) -> Array:
        upper = np.maximum(ratio, knee**3)
        return np.exp(np.log(upper) / 3) + (ratio - upper) * (841 / 108) - 4 / 29

    def expand(response: Array) -> Array:
        f = response + 4 / 29
        upper = np.maximum(f, knee)
        return upper * upper * upper + (f - upper) * (108 / 841)

    opponents = np.array([[0.0, 116, 0], [500, -500, 0], [0, 200, -200]])
    return Space(np.diag(1 / xy_to_xyz(D65)), compress, expand, opponents)


def _ipt(white_nits: float) -> Space:
    """Ebner and Fairchild, 6th Color Imaging Conference, 1998."""
    cones = np.array([[0.4002, 0.7075, -0.0807], [-0.2280, 1.1500, 0.0612], [0, 0, 0.9184]])
    opponents = np.array([[0.4, 0.4, 0.2], [4.4550, -4.8510, 0.3960], [0.8056, 0.3572, -1.1628]])
    return Space(cones, partial(_signed_power, exponent=0.43), partial(_signed_power, exponent=1 / 0.43), opponents)


def _oklab(white_nits: float) -> Space:
    """Ottosson, "A perceptual color space for image processing", 2020."""
    cones = [
        [0.8189330101, 0.3618667424, -0.1288597137],
        [0.0329845436, 0.9293118715, 0.0361456387],
        [0.0482003018, 0.2643662691, 0.6338517070],
    ]
    opponents = [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
    root = partial(_signed_power, exponent=1 / 3)
    return Space(np.array(cones), root, lambda response: response * response * response, np.array(opponents))


def _pq_curves(exponent: float) -> tuple[Step, Step]:
    """The PQ curve with a given outer exponent, in the form of `transfer.pq_encode`, but mirrored and not cut at 1."""
    inner, c1, c2, c3 = 2610 / 16384, 3424 / 4096, 2413 / 128, 2392 / 128
    highest = 0.8 * (c2 - c3) / c3  # the inverse has a pole at (c2 - c3) / c3

    def compress(light: Array) -> Array:
        powered = _power(light, inner)
        return np.copysign(np.exp(exponent * np.log1p((c1 - 1) * (1 - powered) / (1 + c3 * powered))), light)

    def expand(signal: Array) -> Array:
        past_one = np.minimum(np.expm1(np.log(np.maximum(np.abs(signal), _TINY)) / exponent), highest)
        powered = np.maximum(past_one + (1 - c1), 1e-5) / ((c2 - c3) - c3 * past_one)
        return np.copysign(_power(powered, 1 / inner), signal)

    return compress, expand


def _ictcp(white_nits: float) -> Space:
    """ITU-R BT.2100, table 7, with PQ. The colour difference of BT.2124 halves Ct."""
    bt2020 = Gamut((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))
    cones = BT2020_TO_LMS @ np.linalg.inv(bt2020.to_xyz)
    return Space(cones * white_nits / PQ_PEAK_NITS, *_pq_curves(2523 / 32), LMS_TO_ICTCP, metric=(1, 0.5, 1))


def _jzazbz(white_nits: float) -> Space:
    """Safdar, Cui, Kim and Luo, Optics Express 25(13), 2017. A conference copy misprints M2's first row as 0, 1, 0."""
    sheared = np.array([[1.15, 0, -0.15], [0.34, 0.66, 0], [0, 0, 1]])
    m1 = np.array(
        [[0.41478972, 0.579999, 0.0146480], [-0.2015100, 1.120649, 0.0531008], [-0.0166008, 0.264800, 0.6684799]]
    )
    m2 = np.array([[0.5, 0.5, 0], [3.524000, -4.066708, 0.542708], [0.199076, 1.096799, -1.295875]])
    d, d0 = -0.56, 1.6295499532821566e-11

    def finish(izazbz: Array) -> Array:
        iz, az, bz = planes(izazbz)
        return from_planes(np.stack([(1 + d) * iz / np.maximum(1 + d * iz, 1e-3) - d0, az, bz]))

    def unfinish(jzazbz: Array) -> Array:
        jz, az, bz = planes(jzazbz)
        return from_planes(np.stack([(jz + d0) / np.maximum(1 + d - d * (jz + d0), 1e-3), az, bz]))

    return Space(m1 @ sheared * white_nits / PQ_PEAK_NITS, *_pq_curves(1.7 * 2523 / 32), m2, finish, unfinish)


def _cam16_ucs(white_nits: float) -> Space:
    """Li et al., Color Research and Application 42(6), 2017.

    The viewer is fully adapted to D65, in an average surround, before a background of a fifth of diffuse white. The
    model's 0.1 on each response cancels everywhere but in t, where it is the 0.305.
    """
    m16 = np.array([[0.401288, 0.650173, -0.051461], [-0.250268, 1.204414, 0.045854], [-0.002079, 0.048952, 0.953127]])
    n = 0.2
    k4 = (1 / (white_nits + 1)) ** 4  # 5 L_A is the white's luminance
    f_l = 0.2 * k4 * white_nits + 0.1 * (1 - k4) ** 2 * white_nits ** (1 / 3)
    cz = 0.69 * (1.48 + n**0.5)
    induction = 50000 / 13 * 0.725 * n**-0.2 / 4
    to_colourfulness = (1.64 - 0.29**n) ** 0.73 * f_l**0.25

    def compress(cones: Array) -> Array:
        powered = _power(cones, 0.42)
        return np.copysign(400 * powered / (27.13 + powered), cones)

    def expand(response: Array) -> Array:
        size = np.minimum(np.abs(response), 399)
        return np.copysign(_power(27.13 * size / (400 - size), 1 / 0.42), response)

    white = 3.05 * float(compress(np.array(f_l)))

    def direction(a: Array, b: Array) -> tuple[Array, Array, Array, Array]:
        """The radius, the hue's cosine and sine, and t's factor for that hue, eccentricity included."""
        radius = np.maximum(np.sqrt(a * a + b * b), 1e-18)
        cos, sin = a / radius, b / radius
        return radius, cos, sin, induction * (cos * float(np.cos(2)) - sin * float(np.sin(2)) + 3.8)

    def finish(opponents: Array) -> Array:
        achromatic, a, b = planes(opponents)
        radius, cos, sin, factor = direction(a, b)
        j = _power(np.maximum(achromatic / white, 1e-12), cz)  # J / 100
        t = factor * radius / np.maximum(achromatic - (11 * a + 108 * b) / 23 + 0.305, 1e-3)
        m = np.log1p(0.0228 * to_colourfulness * _power(t, 0.9) * np.sqrt(j)) / 0.0228
        return from_planes(np.stack([170 * j / (1 + 0.7 * j), m * cos, m * sin]))

    def unfinish(ucs: Array) -> Array:
        lightness, a, b = planes(ucs)
        m, cos, sin, factor = direction(a, b)
        j = np.maximum(lightness / np.maximum(170 - 0.7 * lightness, 1e-3), 1e-16)
        t = _power(np.expm1(0.0228 * m) / (0.0228 * to_colourfulness * np.sqrt(j)), 1 / 0.9)
        achromatic = white * _power(j, 1 / cz)
        radius = t * (achromatic + 0.305) / np.maximum(factor + t * (11 * cos + 108 * sin) / 23, 1e-3)
        return from_planes(np.stack([achromatic, radius * cos, radius * sin]))

    opponents = np.array([[2, 1, 1 / 20], [1, -12 / 11, 1 / 11], [1 / 9, 1 / 9, -2 / 9]])
    return Space(f_l * m16 / (m16 @ xy_to_xyz(D65))[:, None], compress, expand, opponents, finish, unfinish)


_SPACES = {"lab": _lab, "jzazbz": _jzazbz, "ictcp": _ictcp, "ipt": _ipt, "oklab": _oklab, "cam16-ucs": _cam16_ucs}
SPACE_NAMES = tuple(_SPACES)


@lru_cache(maxsize=32)
def uniform_space(name: str, white_nits: float = REFERENCE_WHITE_NITS) -> Space:
    """One of `SPACE_NAMES`. Jzazbz, ICtCp and CAM16-UCS depend on the luminance of diffuse white."""
    return _SPACES[name](float(white_nits))
