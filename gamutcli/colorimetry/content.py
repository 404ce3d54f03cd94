"""The gamut that a picture's pixels are taken to use, where nobody has named or measured it."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.gamut import WHITES, Gamut, conversion
from gamutcli.colorimetry.ocio_config import PREFIX
from gamutcli.colorimetry.presets import standard_gamut

# The content gamut of containers far wider than any picture. It is AP1 with its corners moved out to where cameras put
# LED light, with blue stopping at y = 0.02 so that all of it keeps a positive luminance.
CAMERA_GAMUT = Gamut((0.765, 0.25), (0.16, 0.85), (0.12, 0.02), WHITES["aces"], "camera")


def likely_content(container: Gamut, mastering: Gamut | None, target: Gamut) -> Gamut:
    if mastering is not None and container.holds(mastering, 0.02):
        if not target.holds(container) or container.holds(mastering):
            return mastering
        # P3's red lies just outside BT.2020, where no pixel can be; it must not cause a compression.
        inside = np.maximum(conversion(mastering, container), 0)
        return Gamut.from_matrix(container.to_xyz @ (inside / inside.sum(axis=1, keepdims=True)), mastering.name)
    return CAMERA_GAMUT if _is_far_too_wide(container) and not target.holds(container) else container


def _is_far_too_wide(container: Gamut) -> bool:
    if container.name.startswith(PREFIX) and container.luminance.min() <= 0:  # a camera maker's, with an imaginary blue
        return True
    return bool(abs(np.linalg.det(container.corners)) > 0.99 * abs(np.linalg.det(standard_gamut("prophoto").corners)))
