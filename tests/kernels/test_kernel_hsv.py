"""kernel-hsv's kernels against its NumPy equations."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.lut3d.accuracy import MEAN_LIMIT, PERCENTILE_99_LIMIT
from gamutcli.media.planes import from_signal, to_signal
from gamutcli.media.sweep import Sweep
from gamutcli.pipeline.stages import chain_for
from tests.pipeline.planes.spatial import (
    CONVERSIONS,
    FLOATS,
    FULL,
    HALF,
    HEIGHT,
    WIDTH,
    itp,
    photo_planes,
    plan_for,
    run,
)
from tests.support import colour_science


@pytest.fixture
def kernel_calls(monkeypatch):
    calls, sweep = [], Sweep.__call__
    monkeypatch.setattr(Sweep, "__call__", lambda *args, **more: calls.append(sweep(*args, **more)))
    return calls


@pytest.mark.parametrize("name", CONVERSIONS)
@pytest.mark.parametrize("picture", ["photo", "any codes"])
def test_the_kernel_matches_the_mapper_on_the_whole_picture(name, picture, kernel_calls):
    plan = plan_for(name)
    any_codes = tuple(np.random.default_rng(1).integers(0, 1024, (3, HEIGHT, WIDTH), np.uint16))
    given = photo_planes(plan, FULL) if picture == "photo" else any_codes
    expected = chain_for(plan)(to_signal(given, FULL))
    assert np.abs(to_signal(run(plan, given, FULL, FLOATS, exact=True), FLOATS) - expected).max() < 1e-3
    assert not kernel_calls
    result = to_signal(run(plan, given, FULL, FLOATS), FLOATS)
    error = colour_science().difference.delta_E_ITP(itp(plan, result), itp(plan, expected))
    assert kernel_calls
    if plan.tone_maps:  # the tone curve is a 3D LUT, and has that accuracy
        assert error.mean() < MEAN_LIMIT and np.percentile(error, 99) < PERCENTILE_99_LIMIT
    else:
        assert error.mean() < 0.01 and np.percentile(error, 99) < 0.05 and error.max() < 1


@pytest.mark.parametrize(
    ("source", "target"),
    [
        (HALF, HALF),
        (HALF, FULL),
        (FULL, HALF),
        (HALF, replace(HALF, depth=8, matrix="bt709", range="full")),
        (replace(HALF, siting="center", depth=8), replace(HALF, siting="topleft")),
        (replace(HALF, interlaced=True),) * 2,
        (replace(FULL, subsampling=(2, 1)),) * 2,
        (replace(FULL, subsampling=(1, 2)),) * 2,
        (replace(FULL, matrix=None, range="full"),) * 2,
        (replace(HALF, width=5001, height=5),) * 2,
        (replace(HALF, width=33, height=2701),) * 2,
        (replace(HALF, width=200, height=120),) * 2,
    ],
)
def test_the_kernel_matches_the_exact_path_in_every_layout(source, target, kernel_calls):
    plan = plan_for("overlap")
    given = photo_planes(plan, source)
    fast, exact = (run(plan, given, source, target, exact) for exact in (False, True))
    assert kernel_calls
    for ours, theirs in zip(fast, exact, strict=True):
        assert np.abs(ours.astype(int) - theirs).max() <= 1
        assert np.mean(ours != theirs) < 0.01


@pytest.mark.parametrize("size", [(1, 1), (1, 30_000), (30_000, 1), (31, 900)])
@pytest.mark.parametrize("name", ["sdr extension", "pq reduction"])
def test_frames_of_any_size_are_mapped(size, name):
    plan, layout = plan_for(name), replace(HALF, width=size[0], height=size[1])
    signal = np.full((size[1], size[0], 3), (0.1, 0.7, 0.1))
    given = from_signal(signal, layout, dither=False)
    expected = chain_for(plan)(to_signal(given, layout)[:1, :1])
    assert np.abs(to_signal(run(plan, given, layout, layout), layout) - expected).max() < 0.004
