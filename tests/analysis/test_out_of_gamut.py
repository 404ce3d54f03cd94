import numpy as np
import pytest
from scipy import ndimage

from gamutcli.analysis.out_of_gamut import Boundary, Excess, in_patches
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import HLG, LINEAR, PQ
from tests.analysis.report.inputs import converted
from tests.support import colour_science

BT709, BT2020 = standard_gamut("bt709"), standard_gamut("bt2020")


@pytest.mark.parametrize("ceiling", [None, 203])
def test_outside_is_what_colour_science_finds(ceiling):
    light = np.random.default_rng(1).uniform(0, 1, (5000, 3))
    held = converted(light, "bt2020", "bt709")
    excess = np.maximum(-held.min(1) / np.abs(held).max(1), held.max(1) - 1 if ceiling else 0)
    distance = Boundary.between(Encoding(BT2020, LINEAR), BT709, ceiling, 203).distance(light)
    assert 0.2 < np.mean(distance > 0) < 0.8
    np.testing.assert_allclose(distance, np.maximum(excess, 0), atol=1.1e-3)


def test_a_pq_ceiling_is_in_nits():
    light = np.array([[990.0], [1100.0]]) * np.ones(3) / 10_000
    distance = Boundary.between(Encoding(BT2020, PQ), BT2020, 1000, 203).distance(light)
    np.testing.assert_allclose(distance, [0, 0.1])


def test_an_hlg_ceiling_is_on_the_displays_light():
    signal = np.random.default_rng(2).uniform(0.85, 1, (500, 3))
    shown = converted(colour_science().models.eotf_BT2100_HLG(signal, L_W=1000), "bt2020", "bt709") / 1000
    distance = Boundary.between(Encoding(BT2020, HLG, 1000), BT709, 1000, 203).distance(HLG.decode(signal))
    assert 0.05 < np.mean(distance > 0) < 0.95
    np.testing.assert_allclose(distance, np.maximum(shown.max(1) - 1, 0), atol=2e-3)


def test_noise_in_black_is_not_far_outside():
    distance = Boundary.between(Encoding(BT709, LINEAR), BT709, None, 203).distance(np.array([[-1e-4, 0, 1e-5]]))
    np.testing.assert_allclose(distance, [0.01])


def test_patches_are_a_morphological_opening():
    marked = np.random.default_rng(3).random((40, 57)) < 0.8
    np.testing.assert_array_equal(in_patches(marked), ndimage.binary_opening(marked, np.ones((3, 3))))


@pytest.mark.parametrize("shape", [(1, 1), (2, 9), (9, 1)])
def test_a_picture_smaller_than_a_patch_can_still_be_out_of_gamut(shape):
    assert in_patches(np.ones(shape, bool)).all()


def test_frames_add_up():
    total = Excess.of(np.array([[0, 0.1], [0, 0.3]])) + Excess.of(np.zeros((2, 2)))
    assert (total.percent, total.mean_distance, total.farthest) == pytest.approx((25, 0.2, 0.3))
