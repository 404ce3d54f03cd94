"""The kernel of `auto`'s local step against its NumPy twin."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli._kernels import library
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.tone.contract import ToneRange
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import HLG, PQ
from gamutcli.colorimetry.ycbcr import ycbcr_to_rgb
from gamutcli.media.planes import PlaneLayout
from gamutcli.media.sweep import Access, Sweep

pytestmark = pytest.mark.skipif(library() is None, reason="the C kernels are not built")
BT2020 = standard_gamut("bt2020")
LOCAL = load_tone("auto")(ToneRange(BT2020, BT2020, 1000, 203, 203)).local
ENCODINGS = {"pq": Encoding(BT2020, PQ), "hlg": Encoding(BT2020, HLG, 1000)}


def random_survey(step, size, seed=0):
    return step.survey(np.random.default_rng(seed).uniform(0.55, 0.7, (*LOCAL.small_size(size), 3)).astype(np.float32))


def random_signal(size):
    """Its planes have gaps between their rows, and start at no round address."""
    planes = np.random.default_rng(2).uniform(-0.1, 1.1, (3, size[0], size[1] + 5)).astype(np.float32)
    planes[:, 0, -1] = 0.6
    return np.moveaxis(planes[..., 5:], 0, -1)


def swept(kernels, signal, threads=1):
    height, width = signal.shape[:2]
    accesses = [Access(PlaneLayout(width, height, 32, None, "full"), index) for index in range(3)]
    out = np.empty((3, height, width), np.float32)
    Sweep((height, width), accesses, accesses)(list(np.moveaxis(signal, -1, 0)), list(out), kernels, threads)
    return np.moveaxis(out, 0, -1)


@pytest.mark.parametrize("size", [(1, 1), (2, 3), (7, 239), (33, 241), (301, 17), (35, 1921), (9, 4099), (1000, 1)])
@pytest.mark.parametrize("steps", [(1, 1), (1, 2), (2, 2)])
@pytest.mark.parametrize(("transfer", "matrix"), [("pq", None), ("pq", "bt2020"), ("hlg", "bt709")])
def test_it_equals_its_twin_on_the_pixels_and_on_the_chroma_grid(size, steps, transfer, matrix):
    to_rgb = (ycbcr_to_rgb(matrix) if matrix else np.eye(3)).astype(np.float32)
    step, grid = LOCAL.on_signal(ENCODINGS[transfer].decode, to_rgb), (-(-size[0] // steps[0]), -(-size[1] // steps[1]))
    survey, components = random_survey(step, size), random_signal(grid)
    components[...] = (signal := components.copy()) @ np.linalg.inv(to_rgb).T
    twin = step.apply(survey, signal, 0, grid)
    out = swept([step.kernel(survey, (size[1], grid[1]))], components, 3)
    np.testing.assert_allclose(out, twin, atol=1e-4)
    assert signal.size < 100 or np.abs(twin - signal).max() > 0.01


@pytest.mark.parametrize("size", [(4, 9), (35, 481), (270, 33)])
def test_each_field_follows_its_own_survey(size):
    step, signal = LOCAL.on_signal(ENCODINGS["pq"].decode, np.eye(3)), random_signal(size)
    surveys = [random_survey(step, size, field) for field in (0, 1)]
    kernels = [replace(step.kernel(survey, (size[1],) * 2), field=field) for field, survey in enumerate(surveys)]
    out = swept(kernels, signal)
    for field, survey in enumerate(surveys):
        rows = signal[field::2]
        np.testing.assert_allclose(out[field::2], step.apply(survey, rows, 0, rows.shape[:2]), atol=1e-4)
