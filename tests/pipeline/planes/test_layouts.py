"""Which path a frame takes, and the rules for planes that both follow."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.media.planes import PlaneLayout, empty_planes, from_signal, to_signal
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.planes import choose_path
from gamutcli.pipeline.stages import chain_for
from tests.pipeline.planes.frames import both, mapped, mapper_for, plan_for
from tests.pipeline.planes.layouts import PLAN, RGB, USUAL, noise


@pytest.mark.parametrize("sampling", [(1, 1), (2, 2)])
def test_the_reference_is_the_chain_at_each_pixel(sampling):
    source, target = replace(USUAL, subsampling=sampling), replace(USUAL, matrix="bt709", subsampling=(2, 1))
    planes = noise(source)
    wanted = from_signal(chain_for(PLAN)(to_signal(planes, source)), target, dither=False)
    assert all(map(np.array_equal, mapped("reference", PLAN, planes, source, target), wanted))


def test_subsampled_chroma_is_not_blurred():
    layout = replace(USUAL, matrix="bt709")
    luma, cb, cr = (np.full(shape, 512, np.uint16) for shape in layout.shapes)
    cr[::2, ::2] = 600
    for out in both(plan_for("laser-projector"), (luma, cb, cr), layout, layout):
        assert (out[2][::2, ::2] > 600).all()
        assert (out[2][1::2] == 512).all()
        assert (out[2][:, 1::2] == 512).all()


def test_fewer_bits_are_dithered_with_no_tint():
    source = PlaneLayout(256, 64, 16, "bt2020", "limited", (2, 2))
    ramp = from_signal(np.broadcast_to(np.linspace(0.3, 0.31, 256)[:, None], (64, 256, 3)), source)
    truth = mapped("reference", PLAN, ramp, source, replace(source, matrix="bt709"))[0][0] / 256
    for luma, *chroma in both(PLAN, ramp, source, replace(source, depth=8, matrix="bt709")):
        assert np.abs(luma.mean(axis=0) - truth).max() < 0.1  # plain rounding is off by up to 0.5
        assert np.unique(chroma).tolist() == [128]


def test_floats_that_no_lut_holds_take_the_reference_path():
    source, target = replace(USUAL, **RGB, depth=32), replace(USUAL, matrix="bt709")
    planes = noise(source)
    planes[0][3, 3], planes[1][5, 5] = np.nan, 1.5
    assert all(map(np.array_equal, *both(PLAN, planes, source, target)))


LARGE = replace(USUAL, width=320, height=180)


@pytest.mark.parametrize(
    ("plan", "layout", "exact", "kind"),
    [
        (PLAN, LARGE, False, "fast"),
        (PLAN, LARGE, True, "reference"),
        (PLAN, USUAL, False, "reference"),
        (PLAN, replace(LARGE, subsampling=(4, 1)), False, "reference"),
        (PLAN, replace(LARGE, width=16, height=2000), False, "fast"),
        (plan_for(from_transfer="linear"), LARGE, False, "reference"),
    ],
)
def test_the_choice_of_path(plan, layout, exact, kind):
    assert choose_path(plan, layout, layout, exact, print) == kind


@pytest.mark.parametrize("name", ["bt709", "hdr10", "hlg"])
def test_a_mapping_to_the_same_space_changes_no_code(name):
    planes = tuple(np.random.default_rng(9).integers(0, 1024, shape, np.uint16) for shape in LARGE.shapes)
    out = empty_planes(LARGE)
    mapper_for(plan_for(name, name), LARGE, LARGE)(Stored(planes, LARGE), out, 1)
    assert all(map(np.array_equal, planes, out))


def test_the_share_outside_is_estimated_closely():
    signal = np.full((LARGE.height, LARGE.width, 3), 0.4)
    signal[:90, :160, 1:] = 0.1
    for exact in (False, True):
        counts = mapper_for(PLAN, LARGE, LARGE, exact)(
            Stored(from_signal(signal, LARGE), LARGE), empty_planes(LARGE), 1
        )
        assert counts.out_of_gamut_share == pytest.approx(0.25, abs=0.01)
