"""An OpenColorIO space's primaries and curve. A config states neither, so they are measured from its transform."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import D65, WHITES, XYZ_D65, Gamut, adaptation
from gamutcli.colorimetry.presets import identify
from gamutcli.colorimetry.transfer import BT1886, HLG, LINEAR, PQ, SRGB, Transfer, power

Decode = Callable[[Array], Array]  # signals, shape (n, 3), to linear light

_DISPLAY_WHITE_NITS = 100.0  # of 1.0 in OpenColorIO's display-referred spaces
_ADOBE_GAMMA = 563 / 256


def _grid(*levels: float) -> Array:
    return np.stack(np.meshgrid(levels, levels, levels, indexing="ij"), axis=-1).reshape(-1, 3)


def primaries_of(to_xyz: Decode) -> Gamut | None:
    """None unless the transform is a curve on each channel and then a matrix. `to_xyz` gives XYZ adapted to D65.

    In such a transform a step in one channel moves the light along that channel's primary, whatever the others hold.
    """
    grey = np.full((1, 3), 0.45)
    matrix = (to_xyz(grey + 0.15 * np.eye(3)) - to_xyz(grey)).T
    if not np.linalg.cond(matrix) < 1e3:
        return None
    signals = _grid(0.35, 0.45, 0.6)
    light = np.linalg.solve(matrix, to_xyz(signals).T).T
    alone = np.linalg.solve(matrix, to_xyz(signals.reshape(-1, 1).repeat(3, axis=1)).T).T.reshape(-1, 3, 3)
    if np.abs(light - np.einsum("ncc->nc", alone)).max() > 2e-3 * np.abs(light).max():
        return None
    if np.allclose(matrix / matrix[1, 1], np.eye(3), atol=1e-4):
        return XYZ_D65
    try:
        # A standard gamut with another white is found by undoing the adaptation.
        for white in ("d65", "aces", "dci", "d50"):
            if (known := identify(Gamut.from_matrix(adaptation(D65, WHITES[white]) @ matrix))).name:
                return known
        # If equal channels are not neutral, the curve takes up the gains that make them so.
        red, green, blue = ((round(x, 6), round(y, 6)) for x, y in Gamut.from_matrix(matrix).primaries)
        return Gamut(red, green, blue, D65)
    except ValueError:
        return None


def standard_transfer(decode: Decode, gamut: Gamut) -> Transfer | None:
    """The transfer of our own that gives the same light. Files can be tagged with it, and its peak is understood."""
    signals = _grid(0.0, 0.02, 0.1, 0.5, 0.8, 1.0)
    light = decode(signals)
    candidates = [LINEAR, SRGB, BT1886, PQ, HLG]
    if 0.04 < (middle := decode(np.full((1, 3), 0.5))[0, 1]) < 0.8:
        gamma = -math.log2(middle)
        candidates.append(power(_ADOBE_GAMMA if abs(gamma - _ADOBE_GAMMA) < 2e-4 else round(gamma, 2)))
    for transfer in candidates:
        expected = Encoding(gamut, transfer).decode(signals, _DISPLAY_WHITE_NITS)
        if (np.abs(light - expected) <= 2e-3 * expected.max(axis=1, keepdims=True) + 2e-4).all():
            return transfer
    return None
