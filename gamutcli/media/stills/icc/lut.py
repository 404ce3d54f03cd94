"""Profiles made of LUTs, CMYK among them. Little CMS turns their codes into RGB, in float, relative colorimetric."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array, transform
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import D65, Gamut, adaptation
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.media.stills.icc.connection import WHITE, ProfileError, colour_space

_CHANNELS = {"GRAY": 1, "RGB": 3, "CMYK": 4}
_RELATIVE_COLORIMETRIC, _COMPENSATE_BLACK = 1, 0x2000  # an intent and a flag of Little CMS
_CONTAINERS = ("bt709", "adobe-rgb", "p3-d65", "bt2020", "prophoto")  # smallest first
_PROBES_A_SIDE = 5
_SLACK = 0.02  # of white: how far a profile's colours may lie outside the gamut that stands for them


def to_xyz(profile: bytes, codes: Array, flags: int = 0) -> Array:
    """From shape (height, width, channels), where 1 is a full code or full ink, to XYZ under the ICC's D50."""
    import imagecodecs

    space = colour_space(profile)
    given = np.ascontiguousarray(codes * 100 if space == "CMYK" else codes, np.float32)  # it takes ink in per cent
    try:
        return imagecodecs.cms_transform(
            given[..., 0] if space == "GRAY" else given,
            profile,
            imagecodecs.cms_profile("xyz"),
            colorspace=space.lower(),
            outcolorspace="xyz",
            intent=_RELATIVE_COLORIMETRIC,
            flags=flags,
        )
    except imagecodecs.CmsError:
        raise ProfileError("is damaged") from None


def compensated_black(profile: bytes) -> float:
    """The luminance, where white is 1, that black point compensation takes from an RGB or grey profile's black."""
    black = np.zeros((1, 1, _CHANNELS[colour_space(profile)]))
    return float(np.clip((to_xyz(profile, black) - to_xyz(profile, black, _COMPENSATE_BLACK))[0, 0, 1], 0, 0.2))


def lattice(channels: int) -> Array:
    """Codes that span a device's range, as a picture of one row."""
    return np.indices((_PROBES_A_SIDE,) * channels).reshape(channels, -1).T[None] / (_PROBES_A_SIDE - 1)


@lru_cache(maxsize=16)
def lut_encoding(profile: bytes) -> Encoding:
    """What `to_signal` gives. Raises ProfileError.

    A mapper compresses from the source's gamut, so this is the smallest that holds the profile's colours. Any that lie
    outside it all the same become negative, and are not clipped.
    """
    space = colour_space(profile)
    xyz = to_xyz(profile, lattice(_CHANNELS[space]))[0].astype(float)
    if not (np.isfinite(xyz).all() and np.ptp(xyz[:, 1]) > 0.05):
        raise ProfileError("is damaged")
    gamuts = [*map(standard_gamut, _CONTAINERS), *(_own_primaries(profile) if space == "RGB" else [])]
    holding = [each for each in gamuts if transform(_from_xyz(each), xyz).min() >= -_SLACK]
    smallest = min(holding, key=_area, default=standard_gamut(_CONTAINERS[-1]))
    # A standard gamut, which comes first, serves where it is hardly larger.
    return Encoding(next((each for each in holding if _area(each) < 1.05 * _area(smallest)), smallest), SRGB)


def to_signal(profile: bytes, codes: Array) -> Array:
    """R'G'B' in the profile's `lut_encoding`."""
    encoding = lut_encoding(profile)
    return encoding.transfer.encode(transform(_from_xyz(encoding.gamut), to_xyz(profile, codes)))


def _own_primaries(profile: bytes) -> list[Gamut]:
    """A display's, if they make a gamut."""
    black, *primaries = to_xyz(profile, np.eye(4, 3, -1)[None])[0].astype(float)
    try:
        with np.errstate(all="ignore"):
            found = Gamut.from_matrix(adaptation(WHITE, D65) @ (np.array(primaries) - black).T)
        return [Gamut(found.red, found.green, found.blue, D65)]
    except ValueError:
        return []


def _area(gamut: Gamut) -> float:
    return abs(float(np.linalg.det(gamut.corners)))


def _from_xyz(gamut: Gamut) -> Array:
    return np.linalg.inv(gamut.to_xyz_under(WHITE))
