"""A sweep follows the reference path in every layout, and stays inside its planes."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from gamutcli.media.planes import empty_planes, from_signal, to_signal
from tests.pipeline.planes.frames import mapped, plan_for
from tests.pipeline.planes.layouts import RGB, USUAL, noise

# The noise stays well inside this target. On a gamut's boundary the inverse EOTF would magnify the LUT's own error.
PLAN = plan_for(target="bt2020", to_transfer="bt1886")
SAMPLINGS = [(1, 1), (2, 1), (2, 2), (1, 2)]
SITINGS = ["center", "topleft", "top", "bottomleft", "bottom"]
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


def test_planes_of_the_wrong_size_are_refused():
    with pytest.raises(ValueError, match="does not belong"):
        mapped("fast", PLAN, noise(replace(USUAL, height=60)), USUAL, USUAL)
