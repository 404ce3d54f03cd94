"""How close a 3D LUT has to be to the reference path, in dE-ITP (ITU-R BT.2124)."""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array, transform, weighted
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.spaces import BT2020_TO_LMS, LMS_TO_ICTCP
from gamutcli.colorimetry.transfer import PQ_PEAK_NITS, pq_encode

MEAN_LIMIT, PERCENTILE_99_LIMIT = 0.25, 1.5
_TO_ITP = LMS_TO_ICTCP * [[720], [360], [720]]


def itp(signal: Array, encoding: Encoding, white: float) -> Array:
    """A signal, in coordinates whose Euclidean distance is dE-ITP."""
    to_lms = BT2020_TO_LMS @ conversion(encoding.gamut, standard_gamut("bt2020")) * (white / PQ_PEAK_NITS)
    return transform(_TO_ITP, pq_encode(transform(to_lms, encoding.decode(signal, white))))


def distance(first: Array, second: Array) -> Array:
    return np.sqrt(weighted(np.ones(3), np.square(first - second)))
