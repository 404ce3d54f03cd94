"""Spatial mappers on video frames."""

import re
from dataclasses import replace

import numpy as np
import pytest

from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886
from gamutcli.mappers import registry
from gamutcli.mappers.contract import Mapper
from gamutcli.media.chroma import ChromaAxis, undoing_taps
from gamutcli.media.planes import PlaneLayout, empty_planes, from_signal, to_signal
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.statistics import measure
from tests.mappers.kernel_hsv import paper
from tests.mappers.kernel_hsv.scenes import made_photo, real_photo
from tests.pipeline.planes.frames import mapper_for
from tests.pipeline.planes.spatial import (
    CONVERSIONS,
    FLOATS,
    FULL,
    HALF,
    WIDTH,
    itp,
    photo_planes,
    plan_for,
    run,
)
from tests.support import colour_science, needs_media


@pytest.mark.parametrize("exact", [False, True])
def test_a_frame_depends_on_neither_the_threads_nor_the_frames_before_it(exact):
    plan, target = plan_for("overlap"), replace(HALF, depth=32)
    given, out = photo_planes(plan, HALF), empty_planes(target)
    mapper = mapper_for(plan, HALF, target, exact)
    mapper(Stored(tuple(plane[::-1, ::-1] // 2 for plane in given), HALF), out, 3)
    mapper(Stored(given, HALF), out, 3)
    assert all(map(np.array_equal, out, run(plan, given, HALF, target, exact)))


@pytest.mark.parametrize("name", CONVERSIONS)
def test_greys_stay_grey_and_black_stays_black_beside_colours(name):
    plan = plan_for(name)
    luma, cb, cr = given = photo_planes(plan, HALF)
    luma[:40], cb[:20], cr[:20] = np.linspace(64, 940, WIDTH), 512, 512
    luma[:40, :8] = 64
    luma, cb, cr = run(plan, given, HALF, HALF)
    assert (cb[:20] == 512).all()
    assert (cr[:20] == 512).all()
    assert (luma[:38, :8] == 64).all()


def test_float_planes_may_hold_nan():
    plan, layout = plan_for("pq reduction"), replace(FLOATS, matrix=None)
    given, out = photo_planes(plan, layout), empty_planes(layout)
    given[1][5, 5] = np.nan
    assert mapper_for(plan, layout, layout)(Stored(given, layout), out, 1).not_finite == 1
    assert np.isfinite(out).all()


@pytest.mark.parametrize(
    ("photo", "tint"),
    [(made_photo, (1, 1, 1)), (made_photo, (0, 1, 0)), pytest.param(real_photo, 1, marks=needs_media)],
)
@pytest.mark.parametrize("name", ["sdr extension", "sdr reduction", "overlap", "pq reduction", "pq extension"])
def test_a_small_bright_object_does_not_make_the_background_flicker(photo, tint, name):
    """It is a twentieth of the picture's height across, enters at once, and moves by its own width in each frame."""
    plan, light = plan_for(name, settings={}), photo()
    height, width, _ = light.shape
    source = replace(HALF, width=width, height=height)
    target, side, top = replace(source, depth=32), round(height / 20), height // 2
    frames = []
    for right in range(0, 4 * side, side):
        frame = light.copy()
        frame[top : top + side, max(right - side, 0) : right] = np.multiply(tint, plan.source.peak / plan.white)
        frames.append(from_signal(plan.source.encode(frame), source, dither=False))
    plan = measure(plan, [to_signal(frame, source) for frame in frames])
    results = itp(plan, np.array([to_signal(run(plan, frame, source, target), target) for frame in frames]))
    change = colour_science().difference.delta_E_ITP(results[1:], results[:-1])
    assert change.max() > 20
    change[:, top - 4 : top + side + 4, : 3 * side + 4] = 0  # its path, and the chroma that it shares
    assert change.max() < 1


def test_the_command_maps_a_clip_as_it_maps_a_picture_and_set_repeats_the_measured_gamma(gamutmap, tmp_path):
    light, paths = made_photo(96, 256), [tmp_path / name for name in ("in.y4m", "auto.y4m", "set.y4m")]
    layout = PlaneLayout(256, 96, 10, "bt709", "limited")
    frames = [from_signal(BT1886.encode(picture), layout, dither=False) for picture in (light, light**0.5)]
    body = b"".join(b"FRAME\n" + np.array(frame).tobytes() for frame in frames)
    paths[0].write_bytes(b"YUV4MPEG2 W256 H96 F25:1 Ip A1:1 C444p10\n" + body)
    flags = "--from", "bt709", "--to", "bt2020", "--algo", "kernel-hsv"
    assert gamutmap(*paths[:2], *flags).status == 0
    gamma = re.search(r"gamma\W+(0\.\d+)", gamutmap(*paths[:2], *flags, "--dry-run").out)[1]
    assert gamutmap(paths[0], paths[2], *flags, "--set", f"gamma={gamma}").status == 0
    assert paths[1].read_bytes() == paths[2].read_bytes()

    last = np.frombuffer(paths[1].read_bytes()[-3 * 96 * 256 * 2 :], np.uint16).reshape(3, 96, 256)
    matrix = conversion(standard_gamut("bt709"), standard_gamut("bt2020"))
    expected = paper.extend(BT1886.decode(to_signal(frames[1], layout)), matrix, float(gamma))
    assert np.abs(to_signal(tuple(last), replace(layout, matrix="bt2020")) - BT1886.encode(expected)).max() < 0.002


class Mirror(Mapper):
    spatial = True

    def map(self, rgb):
        return rgb[:, ::-1]


@pytest.mark.parametrize("layout", [FULL, replace(HALF, width=402, siting="center")])
def test_any_other_spatial_mapper_gets_whole_frames_and_chroma_is_not_blurred(layout, monkeypatch):
    monkeypatch.setitem(registry.BUILT_IN, "mirror", f"{__name__}:Mirror")
    random = np.random.default_rng(2)
    given = tuple(random.integers(450, 574, shape, np.uint16) for shape in layout.shapes)
    out = run(plan_for("sdr extension", algo="mirror", settings={}), given, layout, layout, threads=2)
    for result, plane in zip(out, given, strict=True):
        assert np.array_equal(result, plane[:, ::-1])


@pytest.mark.parametrize("pixels", [1, 2, 5, 8, 23])
@pytest.mark.parametrize("grid", [(2, 0.0, 1), (2, 0.5, 1), (2, 1.0, 1), (4, 0.0, 1), (4, 1.5, 1), (2, 0.5, 2)])
def test_undoing_taps_invert_the_interpolation_of_chroma(pixels, grid):
    axis = ChromaAxis(pixels * grid[2] ** 2, *grid)
    chroma = np.random.default_rng(3).random((axis.samples, 1), np.float32)
    assert np.abs(undoing_taps(axis).apply(axis.up.apply(chroma, 0), 0) - chroma).max() < 1e-5
