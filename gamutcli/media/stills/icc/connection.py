"""What reading and building share: the profile connection space's white, and the format's fixed-point numbers."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.gamut import Chromaticity

ONE = 65536  # in an s15Fixed16Number
HEADER_BYTES = 128
WHITE_XYZ = np.array([0xF6D6, ONE, 0xD32D]) / ONE  # ICC.1 7.2.16; not quite CIE's D50
WHITE: Chromaticity = (float(WHITE_XYZ[0] / WHITE_XYZ.sum()), float(WHITE_XYZ[1] / WHITE_XYZ.sum()))
COLORANTS = (b"rXYZ", b"gXYZ", b"bXYZ")
CURVES = (b"rTRC", b"gTRC", b"bTRC")


class ProfileError(ValueError):
    """Its text follows the words "its ICC profile"."""


def colour_space(profile: bytes) -> str:
    """Of the pictures that it is for: "RGB", "GRAY", "CMYK" and so on."""
    return profile[16:20].decode("latin-1").strip()
