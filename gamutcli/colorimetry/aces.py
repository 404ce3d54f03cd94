"""ACES's fixed functions, as OpenColorIO runs them. Importing this module loads OpenColorIO."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import PyOpenColorIO as ocio

from gamutcli.colorimetry.arrays import Array
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import standard_gamut

AP0, AP1 = standard_gamut("aces2065-1"), standard_gamut("acescg")
UNIT_NITS = 100  # of 1.0 in ACES 2.0's display light, and the peak of its SDR views
_HIGHEST_PEAK = 10_000  # OpenColorIO takes whole nits up to this
_NUDGE = 1e-5  # enough to move lightness by many steps of a float32


def view_peak(peak_nits: float, white_nits: float) -> int:
    """The peak of the ACES 2.0 view for a target. As in ACES, SDR has one view whatever its white's luminance."""
    return UNIT_NITS if peak_nits <= white_nits else round(min(max(peak_nits, UNIT_NITS), _HIGHEST_PEAK))


def chromaticities(gamut: Gamut) -> list[float]:
    return [value for point in (*gamut.primaries, gamut.white) for value in point]


class FixedFunctions:
    """A run of OpenColorIO's transforms, for any number of threads."""

    def __init__(self, *transforms: ocio.Transform) -> None:
        self._processor = ocio.Config.CreateRaw().getProcessor(ocio.GroupTransform(transforms)).getDefaultCPUProcessor()

    def __call__(self, rgb: Array) -> Array:
        out = np.array(rgb, np.float32, order="C")
        if out.size:
            self._processor.applyRGB(out)
            if np.isnan(out.max()):
                # ACES 2.0's gamut compression gives NaN where a colour is exactly as light as the peak.
                lost = np.isnan(out).any(axis=-1)
                nudged = np.array(rgb[lost] * (1 + _NUDGE), np.float32, order="C")
                self._processor.applyRGB(nudged)
                out[lost] = nudged
        return out


def reference_gamut_compression(limits: Sequence[float]) -> FixedFunctions:
    """ACES 1.3's, with its thresholds and power. `limits` are the distances, for cyan, magenta and yellow, that fit."""
    style = ocio.FIXED_FUNCTION_ACES_GAMUT_COMP_13
    return FixedFunctions(ocio.FixedFunctionTransform(style, [*limits, 0.815, 0.803, 0.880, 1.2]))


def tone_scale(peak: int, display: Gamut) -> FixedFunctions:
    """ACES 2.0's tone scale and chroma compression, from ACES2065-1 to the display's RGB."""
    return _through_jmh(
        AP0, display, ocio.FixedFunctionTransform(ocio.FIXED_FUNCTION_ACES_TONESCALE_COMPRESS_20, [peak])
    )


def gamut_compression(peak: int, limit: Gamut, display: Gamut) -> FixedFunctions:
    """ACES 2.0's, into the `limit` gamut, from AP1 to the display's RGB."""
    style = ocio.FIXED_FUNCTION_ACES_GAMUT_COMPRESS_20
    return _through_jmh(AP1, display, ocio.FixedFunctionTransform(style, [peak, *chromaticities(limit)]))


def jmh_conversion(source: Gamut, target: Gamut) -> Array:
    """The matrix that the way through JMh comes to. It adapts white in ACES's cone responses, not in Bradford's."""
    probes = 0.5 + 0.5 * np.eye(3)
    matrix = np.linalg.solve(probes, _through_jmh(source, target)(probes)).T
    return matrix / matrix.sum(axis=1, keepdims=True)


def _through_jmh(source: Gamut, target: Gamut, *steps: ocio.Transform) -> FixedFunctions:
    style = ocio.FIXED_FUNCTION_ACES_RGB_TO_JMH_20
    return FixedFunctions(
        ocio.FixedFunctionTransform(style, chromaticities(source)),
        *steps,
        ocio.FixedFunctionTransform(style, chromaticities(target), ocio.TRANSFORM_DIR_INVERSE),
    )
