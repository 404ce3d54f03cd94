"""The 3D LUT against the reference path before quantisation, in colour-science's dE-ITP."""

from dataclasses import replace

import numpy as np
import OpenImageIO
import pytest

from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.ycbcr import output_matrix
from gamutcli.lut3d.accuracy import distance, itp
from gamutcli.media.planes import PlaneLayout, from_signal, to_signal
from tests.pipeline.planes.frames import both, plan_for
from tests.support import MEDIA, colour_science, needs_media

SIDE = 160
PAIRS = [("hdr10", "bt709"), ("hlg", "bt709"), ("laser-projector", "bt709")]
PLANS = [(*pair, algo) for algo in ("perceptual", "tpz", "clip") for pair in PAIRS]
PLANS += [("hdr10", "p3-d65", "tpz"), ("hdr10", "hlg", "perceptual"), ("bt709", "hdr10", "perceptual")]


def delta_e(plan, *signals):
    colour, to_bt2020 = colour_science(), conversion(plan.target.gamut, standard_gamut("bt2020"))
    nits = (plan.target.decode(signal.astype(float)) @ to_bt2020.T * plan.white for signal in signals)
    return colour.difference.delta_E_ITP(*(colour.RGB_to_ICtCp(np.maximum(light, 0)) for light in nits))


def layout_of(plan, width=SIDE, height=SIDE):
    return PlaneLayout(width, height, 10, output_matrix(plan.source.gamut, None), "limited")


def assert_close(plan, planes, layout):
    floats = replace(layout, depth=32, matrix=output_matrix(plan.target.gamut, layout.matrix))
    errors = delta_e(plan, *(to_signal(out, floats) for out in both(plan, planes, layout, floats)))
    assert 0 < errors.mean() <= 0.25  # above zero, or no LUT was used
    assert np.percentile(errors, 99) <= 1.5


@pytest.mark.parametrize("names", PLANS, ids="-".join)
def test_random_colours_and_the_whole_ycbcr_cube(names):
    plan, random = plan_for(*names), np.random.default_rng(6)
    layout = layout_of(plan)
    assert_close(plan, from_signal(random.random((SIDE, SIDE, 3)), layout), layout)
    assert_close(plan, tuple(random.integers(0, 1024, (3, SIDE, SIDE), np.uint16)), layout)


@pytest.fixture(scope="module")
def faces_under_red_light():
    return OpenImageIO.ImageBuf(str(MEDIA / "exr/ap0_A002_C029.exr")).get_pixels(OpenImageIO.FLOAT)[::6, ::6, :3]


@needs_media
@pytest.mark.parametrize("names", PLANS, ids="-".join)
def test_a_real_frame(names, faces_under_red_light):
    plan = plan_for(*names)
    light = faces_under_red_light @ conversion(standard_gamut("aces2065-1"), plan.source.gamut).T
    layout = layout_of(plan, light.shape[1], len(light))
    assert_close(plan, from_signal(plan.source.encode(np.clip(light, 0, plan.source.peak / 203)), layout), layout)


@pytest.mark.parametrize("names", PLANS, ids="-".join)
def test_every_grey_code_stays_exactly_neutral(names):
    plan = plan_for(*names)
    source = replace(layout_of(plan, 1024, 2), subsampling=(2, 2))
    target = replace(source, depth=16, matrix=output_matrix(plan.target.gamut, source.matrix))
    greys = np.tile(np.arange(1024, dtype=np.uint16), (2, 1)), *np.full((2, 1, 512), 512, np.uint16)
    fast, exact = both(plan, greys, source, target)
    for luma, *chroma in (fast, exact):
        assert np.unique(chroma).tolist() == [0x8000]
        assert luma[0, 64] == 16 * 256
        assert luma[0, 940] == 235 * 256 or plan.target.transfer.kind == "pq"
    assert (np.diff(fast[0][0].astype(int)) >= 0).all()
    assert np.abs(fast[0].astype(int) - exact[0])[0, 64:].max() <= 64  # one 10-bit code


def test_the_bakers_own_measure_is_de_itp():
    plan, (first, second) = plan_for(), np.random.default_rng(7).random((2, 100, 3))
    np.testing.assert_allclose(
        distance(*(itp(each, plan.target, plan.white) for each in (first, second))),
        delta_e(plan, first, second),
        rtol=1e-6,
    )
