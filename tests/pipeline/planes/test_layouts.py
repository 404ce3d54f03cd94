"""The kernel follows the reference path in every layout, and stays inside its planes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gamutcli.media.planes import PlaneLayout, empty_planes, from_signal, to_signal
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.planes import choose_path
from gamutcli.pipeline.stages import chain_for
from tests.pipeline.planes.frames import both, mapped, mapper_for, plan_for

PLAN = plan_for()
USUAL = PlaneLayout(150, 70, 10, "bt2020", "limited", (2, 2))
SAMPLINGS = [(1, 1), (2, 1), (2, 2), (1, 2)]
SITINGS = ["center", "topleft", "top", "bottomleft", "bottom"]
RGB = {"matrix": None, "subsampling": (1, 1), "range": "full"}
BOTH_SIDES = [
    *({"siting": siting} for siting in SITINGS),
    *(
        {"width": width, "height": height}
        for width, height in [(1, 90), (2, 45), (7, 20), (32, 1), (33, 3), (47, 17), (129, 33), (1041, 2)]
    ),
    *({"interlaced": True, "height": height} for height in (2, 3, 18, 35)),
    RGB,
]
CASES = [
    *((change, change) for change in BOTH_SIDES),
    *(({"depth": a}, {"depth": b}) for a, b in [(8, 8), (8, 10), (10, 8), (12, 12), (16, 16), (16, 10), (12, 32)]),
    *(({"range": a}, {"range": b}) for a, b in itertools.product(("limited", "full"), repeat=2)),
    *(({"matrix": matrix}, {}) for matrix in ("bt601", "bt709", "fcc", "smpte240m", "ycgco")),
    *(
        ({"subsampling": a, "width": 67, "height": 37}, {"subsampling": b, "width": 67, "height": 37})
        for a, b in itertools.product(SAMPLINGS, repeat=2)
    ),
    *(({"siting": siting}, {"subsampling": (1, 1)}) for siting in SITINGS),
    *(({"subsampling": (1, 1)}, {"siting": siting}) for siting in SITINGS),
    ({"siting": "topleft"}, {"siting": "center"}),
    ({"subsampling": (2, 1), "interlaced": True}, {"interlaced": True}),
    ({"interlaced": True}, {"subsampling": (1, 1), "interlaced": True}),
    ({}, {"matrix": "ycgco"}),
    (RGB | {"depth": 32}, {}),
    ({}, RGB | {"depth": 8}),
]


def noise(layout):
    """Dull enough that the LUT is close at every pixel, so that a misplaced filter tap shows."""
    return from_signal(np.random.default_rng(8).uniform(0.35, 0.45, (layout.height, layout.width, 3)), layout)


def fenced(layout, value):
    """Planes amid a border."""
    frames = [np.full((height + 2, width + 70), value, layout.dtype) for height, width in layout.shapes]
    return frames, tuple(frame[1:-1, 35:-35] for frame in frames)


@pytest.mark.parametrize(("given", "wanted"), CASES, ids=str)
def test_the_kernel_matches_the_reference(given, wanted):
    source, target = replace(USUAL, **given), replace(USUAL, **{"matrix": "bt709"} | wanted)
    planes, (frames, out) = (
        from_signal(to_signal(noise(source), source), source, fenced(source, 0)[1]),
        fenced(target, 7),
    )
    mapped("fast", PLAN, planes, source, target, out=out)
    exact = mapped("reference", PLAN, planes, source, target)
    for index, (plane, reference) in enumerate(zip(out, exact, strict=True)):
        scale = target.coding(index)[1]
        difference = (plane.astype(float) - reference) / scale
        assert np.abs(difference).max() <= 0.003 + (0 if target.is_float else 1 / scale)
        assert np.abs(difference).mean() < 0.0006
        plane[...] = 7
    assert all((frame == 7).all() for frame in frames)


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


@pytest.mark.parametrize("kind", ["fast", "reference"])
def test_threads_and_memory_order_change_no_bit(kind):
    source = replace(USUAL, width=400, height=400)
    target, planes = replace(source, depth=8, matrix="bt709"), noise(source)
    wanted = mapped(kind, PLAN, planes, source, target)
    assert all(map(np.array_equal, mapped(kind, PLAN, planes, source, target, threads=5), wanted))
    awkward = planes[0].astype(">u2"), np.asfortranarray(planes[1]), planes[2][::-1].copy()[::-1]
    out = tuple(map(np.asfortranarray, empty_planes(target)))
    assert all(map(np.array_equal, mapped(kind, PLAN, awkward, source, target, out=out), wanted))


def test_bits_beyond_the_depth_read_nothing_beyond_the_lut():
    planes = tuple(np.random.default_rng(9).integers(0, 2**16, shape, np.uint16) for shape in USUAL.shapes)
    for plan in (PLAN, plan_for("laser-projector")):
        luma, *_ = mapped("fast", plan, planes, USUAL, replace(USUAL, matrix="bt709"))
        assert 64 <= luma.min() <= luma.max() <= 940


def test_floats_that_no_lut_holds_take_the_reference_path():
    source, target = replace(USUAL, **RGB, depth=32), replace(USUAL, matrix="bt709")
    planes = noise(source)
    planes[0][3, 3], planes[1][5, 5] = np.nan, 1.5
    assert all(map(np.array_equal, *both(PLAN, planes, source, target)))


def test_planes_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="does not belong"):
        mapped("fast", PLAN, noise(replace(USUAL, height=60)), USUAL, USUAL)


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
