import numpy as np
import pytest

from gamutcli.analysis.report.measures import Judge, Probes, Scores
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.mappers.contract import GamutPair
from tests.analysis.report.inputs import converted
from tests.support import colour_science

PAIR = GamutPair(standard_gamut("bt2020"), standard_gamut("bt709"))


def probed(picture):
    probes = Probes(picture.shape[:2])
    for top in range(0, len(picture), 7):
        probes.take(slice(top, top + 7), picture[top : top + 7])
    return probes.values


def judged(before, after):
    return Judge(PAIR, probed(before)).judge(probed(after))


def test_colour_error_is_bt2124s():
    colour = colour_science()
    before = np.random.default_rng(1).uniform(0.05, 0.55, (30, 30, 3))
    held = converted(before, "bt2020", "bt709")
    after, outside = np.clip(held, 0, 1) * 0.9, held.min(-1) < 0
    itp = (colour.RGB_to_ICtCp(203 * rgb) for rgb in (before, converted(after, "bt709", "bt2020")))
    error = colour.difference.delta_E_ITP(*itp)
    scores, _ = judged(before, after)
    assert scores.error_inside == pytest.approx(error[~outside].mean(), rel=0.01)
    assert scores.error_out_of_gamut == pytest.approx(error[outside].mean(), rel=0.01)


@pytest.mark.parametrize("degrees", [-8, 8])
def test_a_turn_of_hue_is_measured_with_its_sign(degrees):
    colour = colour_science()
    hues = np.radians([np.arange(0, 360, 10), np.arange(0, 360, 10) + degrees])
    oklab = np.stack([np.full(hues.shape, 0.65), 0.08 * np.cos(hues), 0.08 * np.sin(hues)], axis=-1)
    before, after = colour.XYZ_to_RGB(colour.Oklab_to_XYZ(oklab), "ITU-R BT.709")[:, None]
    scores, shift = judged(converted(before, "bt709", "bt2020"), after)
    assert scores.hue_mean == pytest.approx(8, abs=0.2)
    xyz = colour.Oklab_to_XYZ(oklab)
    spaces = (
        oklab,
        colour.XYZ_to_IPT(xyz),
        colour.XYZ_to_ICtCp(203 * xyz) * (1, 0.5, 1),
        colour.XYZ_to_Jzazbz(203 * xyz),
    )
    turns = [np.angle(end / start, deg=True) for start, end in (space @ (0, 1, 1j) for space in spaces)]
    np.testing.assert_allclose(shift[0], np.mean(turns, axis=0), atol=0.05)


def test_clipping_flattens_what_differs_only_beyond_the_boundary():
    held = np.full((8, 8, 3), (-0.05, 0.6, 0.1))
    held[:, ::2, 0] = -0.15
    before = converted(held, "bt709", "bt2020")
    clipped, kept = judged(before, np.maximum(held, 0))[0], judged(before, held)[0]
    assert (clipped.detail, clipped.flattened) == pytest.approx((0, 1), abs=1e-3)
    assert (kept.detail, kept.flattened) == pytest.approx((1, 0), abs=1e-3)


def test_a_measure_with_no_pixels_has_no_value():
    grey = np.full((4, 4, 3), 0.2)
    assert judged(grey, grey)[0] == Scores(pytest.approx(0, abs=0.01), None, None, None, None, None)
