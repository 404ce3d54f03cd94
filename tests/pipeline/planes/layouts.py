"""A usual layout, and planes for any."""

import numpy as np

from gamutcli.media.planes import PlaneLayout, from_signal
from tests.pipeline.planes.frames import plan_for

PLAN = plan_for()
USUAL = PlaneLayout(150, 70, 10, "bt2020", "limited", (2, 2))
RGB = {"matrix": None, "subsampling": (1, 1), "range": "full"}


def noise(layout):
    """Dull enough that the LUT is close at every pixel, so that a misplaced filter tap shows."""
    return from_signal(np.random.default_rng(8).uniform(0.35, 0.45, (layout.height, layout.width, 3)), layout)
