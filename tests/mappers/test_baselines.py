"""schweiger, alsam-farup and variational against check values and their literal transcriptions."""

import numpy as np
import pytest
from PIL import Image

from gamutcli import Options, UsageError, map_file, map_pixels
from gamutcli.mappers import alsam_farup, variational
from gamutcli.mappers.schweiger import soft_clip
from gamutcli.pipeline.job import Monitor
from tests.mappers import baselines, papers
from tests.mappers.test_published import REDUCE, differences, pixels, product, solids
from tests.support import MEDIA, needs_media


def scene(height, width):
    """Saturated colours that change smoothly across the picture, with texture on them."""
    rows, columns = np.indices((height, width))[..., None]
    smooth = 0.5 + 0.4 * np.sin(columns / width * np.array([5, 8, 11]) + rows / height * np.array([3, -2, 1]))
    return (smooth + np.random.default_rng(0).uniform(-0.09, 0.09, smooth.shape)) ** 2.2


def test_schweigers_check_values():
    assert soft_clip(np.array(1.0), np.array(0.5), 0.2) == pytest.approx(0.92495, abs=1e-5)
    out = product("schweiger", np.array([[1, 0, 0], [0.2, 0.5, 0.1]]), REDUCE)
    assert out == pytest.approx(np.array([[1, 0.0584, 0.1146], [0.0376, 0.5381, 0.0641]]), abs=1e-4)


@pytest.mark.parametrize("a", [0, 0.2, 3])  # the usual form of the curve has a pole where a is beta
def test_the_soft_clip_is_the_bezier_curve(a):
    r = np.linspace(0.8, 1.1 + a, 30)
    assert soft_clip(r, np.array(a), 0.2) == pytest.approx([baselines.bezier(each, a, 0.2) for each in r], abs=1e-6)


@pytest.mark.parametrize(
    "presets, peak, beta", [(REDUCE, 1, 0.2), (REDUCE, None, 0.2), (REDUCE, 5, 0), (("adobe-rgb", "p3-d65"), 1, 0.6)]
)
def test_schweiger_matches_polygons_built_for_each_pixel(presets, peak, beta):
    rgb = pixels("made", 120) * 0.998 + 0.001
    rgb = rgb[np.ptp(rgb, axis=1) > 0]
    expected = baselines.schweiger(rgb, *solids(presets, peak=peak), beta)
    assert product("schweiger", rgb, presets, peak, beta=beta) == pytest.approx(expected, abs=2e-5)


def test_alsam_farups_check_values():
    out = product("alsam-farup", np.array([[[0, 0.5, 0], [0.2, 0.4, 0.1]]]), REDUCE, iterations=1)
    assert out[0, 1] == pytest.approx([0.1464, 0.4043, 0.1298], abs=1e-4)
    picture = scene(20, 30) * 1.3 - 0.1
    assert product("alsam-farup", picture, REDUCE, iterations=0) == pytest.approx(
        product("xy-clip", picture, REDUCE), abs=1e-6
    )


@pytest.mark.parametrize("peak, iterations", [(1, 20), (None, 3)])
def test_alsam_farup_in_tiles_matches_the_iteration_on_the_whole_picture(monkeypatch, peak, iterations):
    monkeypatch.setattr(alsam_farup, "_TILE", 8)
    picture = scene(8 * iterations + 5, 8 * iterations + 30)
    expected = baselines.alsam_farup(picture, *solids(REDUCE, peak=peak), iterations)
    assert np.abs(product("alsam-farup", picture, REDUCE, peak, iterations=iterations) - expected).max() < 2e-5


def test_no_iteration_of_alsam_farup_raises_the_error_in_the_gradients():
    picture = scene(30, 40)
    errors = [
        product("alsam-farup", picture, REDUCE, iterations=count) - papers.converted(picture, *solids(REDUCE))
        for count in range(12)
    ]
    aims = [sum((np.diff(error, axis=axis) ** 2).sum() for axis in (0, 1)) for error in errors]
    assert (np.diff(aims) < 0).all()


def test_iterations_is_a_whole_number():
    with pytest.raises(UsageError, match="whole number"):
        map_pixels(scene(2, 2), Options(algo="alsam-farup", source="bt2020", settings={"iterations": 2.5}))


@pytest.mark.parametrize("size, peak", [((14, 26), 1), ((2, 131), None)])
def test_variational_on_its_grid_matches_sums_over_every_pixel(size, peak):
    picture, (source, target) = scene(*size) * (1 if peak else 3), solids(REDUCE, peak=peak)
    expected = baselines.variational(picture, source, target).reshape(-1, 3)
    moved = ~target.legal(papers.converted(picture, source, target)).ravel()
    ours, clipped = (
        differences(product(algo, picture, REDUCE, peak).reshape(-1, 3), expected, target)[moved]
        for algo in ("variational", "xy-clip")
    )
    assert np.median(ours) < 0.2 and np.percentile(ours, 98) < 1.5, np.percentile(ours, [50, 98])
    assert np.median(clipped) > 5


def test_variational_leaves_in_gamut_pixels_alone_however_the_picture_is_cut_into_strips(monkeypatch):
    picture = scene(30, 40)
    whole, clipped = product("variational", picture, REDUCE), product("clip", picture, REDUCE)
    inside = ((clipped > 0) & (clipped < 1)).all(axis=-1)
    assert inside.mean() > 0.2 and np.array_equal(whole[inside], clipped[inside])
    monkeypatch.setattr(variational, "_STRIP_PIXELS", 300)
    assert np.abs(product("variational", picture, REDUCE) - whole).max() < 1e-4


def test_variational_gives_xy_clip_on_a_flat_picture():
    flat = np.full((6, 9, 3), [0.02, 0.6, 0.05])
    assert product("variational", flat, REDUCE) == pytest.approx(product("xy-clip", flat, REDUCE), abs=1e-4)


@pytest.mark.parametrize("ends", [([0, 1, 0], [1, 0, 0]), ([1, 1, 1], [0, 0, 1])])
def test_variational_has_no_seam_where_the_published_steps_leave_one(ends):
    ramp = np.linspace(*ends, 512)[None] ** 2.2
    assert np.abs(np.diff(product("variational", ramp, REDUCE), axis=1)).max() < 0.01


@needs_media
@pytest.mark.parametrize(
    "algo, settings, expected",
    [("alsam-farup", {"iterations": 1}, 0.48), ("alsam-farup", {}, 0.20), ("variational", {}, 2.2)],
)
def test_the_error_in_a_photos_gradients_beside_xy_clips(algo, settings, expected):
    with Image.open(MEDIA / "photos/kodim23.png") as photo:
        picture = (np.asarray(photo)[::2, ::2] / 255) ** 2.2
    converted = papers.converted(picture, *solids(REDUCE))
    ours, clipped = (
        np.mean(np.diff(out - converted, axis=1)[converted[:, 1:].min(axis=-1) < 0] ** 2)
        for out in (product(algo, picture, REDUCE, **settings), product("xy-clip", picture, REDUCE))
    )
    assert ours / clipped == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("algo", ["alsam-farup", "variational"])
def test_long_work_on_one_picture_reports_its_progress(algo, tmp_path):
    monitor, heard = Monitor(), []
    monitor.progress = lambda *step: heard.append(step)
    Image.new("RGB", (100, 600), "grey").save(tmp_path / "in.png")
    map_file(tmp_path / "in.png", tmp_path / "out.png", Options(algo=algo, target="toy"), _monitor=monitor)
    total = heard[0][1]
    assert total > 2 and heard[:total] == [(done + 1, total) for done in range(total)]
