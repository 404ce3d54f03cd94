"""The one curve that squeezes a longer range into a shorter one: a parabola, and then its tangent."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array

# The slope at the far end, as a share of the mean slope. It stays above zero so that the last colours stay apart.
_LAST_SLOPE = 0.51


def bend_for(mean_slope: Array | float) -> Array:
    """The share of a knee that is curved. `mean_slope` is the range that comes out over the range that goes in."""
    return np.minimum(2 * mean_slope * (1 - _LAST_SLOPE) / (1 - _LAST_SLOPE * mean_slope), 1)


def knee(progress: Array, bend: Array | float) -> Array:
    """The share of the whole move to make: none up to a progress of 0, where it sets in gently, and all from 1."""
    progress = np.clip(progress, 0, 1)
    bent = np.minimum(progress, bend)
    return (2 * (progress - bent) + bent * bent / bend) / (2 - bend)
