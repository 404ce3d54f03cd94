"""The Y'CbCr matrices of ITU-T H.273 (table 4), by name. Y' runs from 0 to 1, and Cb and Cr from -0.5 to 0.5."""

from __future__ import annotations

import re
from functools import lru_cache

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.errors import UsageError, unknown_name

YCGCO = "ycgco"
# Its weights are a gamut's luminances, and its full name holds them: "chroma-derived(0.228975, 0.079287)".
DERIVED = "chroma-derived"
_WEIGHTS = {  # of red and blue in luma
    "bt601": (0.299, 0.114),
    "bt709": (0.2126, 0.0722),
    "bt2020": (0.2627, 0.0593),
    "fcc": (0.30, 0.11),
    "smpte240m": (0.212, 0.087),
}
NAMES = (*_WEIGHTS, YCGCO, DERIVED)
_BY_CODE = {1: "bt709", 4: "fcc", 5: "bt601", 6: "bt601", 7: "smpte240m", 8: YCGCO, 9: "bt2020", 12: DERIVED}
# These are no matrix on R'G'B' (constant luminance, or other signals), or need more bits than their planes declare.
_REFUSED = {
    10: "bt2020c",
    11: "smpte2085",
    13: "chroma-derived-c",
    14: "ictcp",
    15: "ipt-c2",
    16: "ycgco-re",
    17: "ycgco-ro",
}
_ALIASES = {
    "bt470bg": "bt601",
    "smpte170m": "bt601",
    "bt2020nc": "bt2020",
    "bt2020ncl": "bt2020",
    "bt2020cl": "bt2020c",
    "ycocg": YCGCO,
    "chromaderivednc": DERIVED,
}
_STANDARD = {"bt601-525": "bt601", "bt601-625": "bt601", "bt709": "bt709", "bt2020": "bt2020"}


def parse_matrix(text: str, gamut: Gamut) -> str:
    """The matrix that a user names, by our name or ffmpeg's, for a picture in `gamut`. Raises UsageError."""
    known = {_fold(name): name for name in (*NAMES, *_REFUSED.values())} | _ALIASES
    name = known.get(_fold(text))
    if name is None:
        raise unknown_name("matrix", text, NAMES)
    if name not in NAMES:
        raise UsageError(_refusal(name))
    return _derived(gamut) if name == DERIVED else name


def matrix_from_code(code: int, gamut: Gamut) -> str | None:
    """The matrix of an H.273 code. None if the code names none: RGB (0), unspecified (2) or reserved.

    Raises ValueError, with a sentence that names the matrix, for one that is not supported.
    """
    if code in _REFUSED:
        raise ValueError(_refusal(_REFUSED[code]))
    name = _BY_CODE.get(code)
    return _derived(gamut) if name == DERIVED else name


def matrix_code(matrix: str | None, gamut: Gamut) -> int:
    """The H.273 code of a matrix, or of RGB for None. BT.601 has two, which go with its two gamuts."""
    if matrix is None:
        return 0
    if matrix == "bt601":
        return 5 if gamut.close_to(standard_gamut("bt601-625")) else 6
    return next(code for code, name in _BY_CODE.items() if name == matrix.partition("(")[0])


def standard_matrix(gamut: Gamut) -> str | None:
    """The matrix of the standard that defines `gamut`, if it has one."""
    return next((matrix for name, matrix in _STANDARD.items() if gamut.close_to(standard_gamut(name))), None)


def output_matrix(target: Gamut, source_matrix: str | None) -> str:
    """The target's standard matrix, else the source's, else (from RGB) BT.709's."""
    matrix = standard_matrix(target) or source_matrix or "bt709"
    return _derived(target) if matrix.startswith(DERIVED) else matrix


def rgb_to_ycbcr(matrix: str) -> Array:
    """The 3x3 matrix itself."""
    if matrix == YCGCO:
        return np.array([[0.25, 0.5, 0.25], [-0.25, 0.5, -0.25], [0.5, 0, -0.5]])
    red, blue = _WEIGHTS.get(matrix) or map(float, matrix.removeprefix(DERIVED).strip("()").split(","))
    luma = np.array([red, 1 - red - blue, blue])
    return np.array([luma, ((0, 0, 1) - luma) / (2 - 2 * blue), ((1, 0, 0) - luma) / (2 - 2 * red)])


@lru_cache(maxsize=16)
def ycbcr_to_rgb(matrix: str) -> Array:
    inverse = np.linalg.inv(rgb_to_ycbcr(matrix)).round(14)
    inverse.flags.writeable = False
    return inverse


def to_ycbcr(rgb: Array, matrix: str) -> Array:
    """Shape (..., 3) both ways. It works on differences from green, so that a grey gets no chroma at all."""
    red, green, blue = planes(rgb)
    red, blue = red - green, blue - green
    out = np.stack([of_red * red + of_blue * blue for of_red, _, of_blue in rgb_to_ycbcr(matrix).tolist()])
    out[0] += green
    return from_planes(out)


def to_rgb(ycbcr: Array, matrix: str) -> Array:
    """The inverse of `to_ycbcr`. Much of the Y'CbCr cube lies outside 0 to 1 in R'G'B', and nothing is clamped."""
    luma, cb, cr = planes(ycbcr)
    return from_planes(
        np.stack([luma + (of_cb * cb + of_cr * cr) for _, of_cb, of_cr in ycbcr_to_rgb(matrix).tolist()])
    )


def _derived(gamut: Gamut) -> str:
    red, _, blue = gamut.luminance
    return f"{DERIVED}({red:.6f}, {blue:.6f})"


def _fold(name: str) -> str:
    return re.sub(r"[-_. ]", "", name.lower()).replace("rec", "bt")


def _refusal(name: str) -> str:
    return f"the {name} matrix is not supported; convert the clip to Y'CbCr or RGB first, as with ffmpeg's zscale"
