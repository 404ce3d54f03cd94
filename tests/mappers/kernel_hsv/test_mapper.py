import tracemalloc

import numpy as np
import pytest

from gamutcli import Options, map_pixels
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.errors import UsageError
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.kernel_hsv.geometry import gained_area
from gamutcli.mappers.kernel_hsv.mapper import KernelHsv
from tests.mappers.kernel_hsv import paper
from tests.mappers.kernel_hsv.scenes import made_photo, mapped, pair_of

EXTENDING, REDUCING, OVERLAPPING = ("bt709", "bt2020"), ("bt2020", "bt709"), ("srgb", "laser-projector")
each_way = pytest.mark.parametrize("gamuts", [EXTENDING, REDUCING, OVERLAPPING])
_RAMP = np.linspace((1, 0, 0), (0, 1, 0.2), 20_000)
DEGENERATE = {
    "black": np.zeros((40, 60, 3)),
    "grey": np.full((40, 60, 3), 0.2),
    "flat green": np.full((40, 60, 3), (0.0, 1.0, 0.0)),
    "flat blue": np.full((40, 60, 3), (0.0, 0.0, 1.0)),
    "one pixel": np.array([[(1.0, 0.0, 0.0)]]),
    "one row": _RAMP[None],
    "one column": _RAMP[:, None],
    "negative": np.full((4, 6, 3), (-1.0, -2.0, -0.5)),
    "wild": np.array([[(1e12, -1e12, 0), (1e-40, 0, 0), (1e12, 1e12, 1e12), (1e12, 1e-30, 0), (-1e12, 1e-30, 0)]]),
}


@each_way
@pytest.mark.parametrize("name", DEGENERATE)
@pytest.mark.parametrize("settings", [{}, {"gamma": 1, "rho": 1, "sigma": 0.01, "protect": False}])
@pytest.mark.filterwarnings("error")
def test_degenerate_pictures_end_inside_the_target(gamuts, name, settings):
    for ceiling in (True, False):
        result = mapped(DEGENERATE[name], pair_of(*gamuts, ceiling=ceiling), **settings)
        assert result.shape == DEGENERATE[name].shape
        assert np.isfinite(result).all()
        assert result.min() >= 0
        assert not ceiling or result.max() <= 1


def test_a_flat_picture_outside_the_target_ends_just_inside_its_boundary():
    pair, colour = pair_of(*REDUCING), np.array([(0.01, 0.3, 0.05)])
    assert np.abs(mapped(np.tile(colour, (30, 40, 1)), pair) - paper.along_hue(colour, pair.matrix)).max() < 1e-4


def test_a_flat_picture_has_no_contrast_to_extend():
    pair, picture = pair_of(*EXTENDING), np.full((30, 40, 3), (0.5, 0.1, 0.02))
    assert np.abs(mapped(picture, pair) - pair.convert(picture)).max() < 1e-5


def test_greys_stay_where_the_paper_turns_them_black():
    pair, picture = pair_of(*EXTENDING), np.full((40, 400, 3), 0.4)
    picture[:, :40] = (1, 0, 0)
    picture[20:, 40:] += np.random.default_rng(0).normal(0, 0.002, (20, 360, 3))
    settings = {"gamma": 0.9, "sigma": 0.1}
    assert paper.extend(picture, pair.matrix, **settings)[:, 40:].min() < 0.1
    result = mapped(picture, pair, **settings)
    assert np.abs(result[:20, 40:] - 0.4).max() < 1e-6
    assert np.abs(result[20:, 40:] - pair.convert(picture)[20:, 40:]).max() < 0.015


def test_reduction_leaves_the_colours_inside_the_target():
    pair, picture = pair_of(*REDUCING), made_photo().astype(np.float32)
    converted = pair.convert(picture)
    inside = (converted.min(axis=-1) > 1e-6) & (converted.max(axis=-1) < 1)
    assert 0.3 < inside.mean() < 0.9
    assert np.abs(mapped(picture, pair) - converted)[inside].max() < 1e-6


def test_the_steps_of_gamma_draw_no_bands():
    pair, picture = pair_of("p3-d65", "bt709"), np.full((60, 1200, 3), 0.3)
    picture[28:32] = paper.to_rgb(np.full(1200, 0.33), np.linspace(0.6, 1, 1200), np.full(1200, 0.7))

    def largest_step(result):
        return np.abs(np.diff(paper.to_hsv(result[30] @ np.linalg.inv(pair.matrix).T)[1])).max()

    ramp_step = 0.4 / 1200
    assert largest_step(paper.reduce(picture, pair.matrix, 1, steps=20)[0]) > 30 * ramp_step
    assert largest_step(mapped(picture, pair)) < 1.1 * ramp_step


def test_no_jump_where_a_line_of_constant_hue_leaves_the_target_and_comes_back():
    source = Gamut((0.633, 0.3262), (0.2787, 0.6116), (0.1873, 0.1272), (1 / 3, 1 / 3))
    target = Gamut((0.578, 0.3224), (0.2217, 0.7243), (0.1898, 0.1388), (0.3457, 0.3585))
    boundary = paper.to_rgb(np.linspace(0, 1, 60_000), np.ones(60_000), np.full(60_000, 0.9))
    assert np.abs(np.diff(mapped(boundary[None], GamutPair(source, target)), axis=1)).max() < 0.003


def test_overlapping_gamuts_are_reduced_at_some_hues_and_extended_at_others():
    pair, picture = pair_of(*OVERLAPPING), np.full((60, 90, 3), 0.3)
    picture[10:20, 10:20], picture[40:50, 70:80] = (0, 0, 0.5), (0.02, 0.5, 0.02)
    result, converted = mapped(picture, pair), pair.convert(picture)
    assert converted[15, 15].min() < -1e-3
    assert result.min() >= 0
    assert np.abs(result - paper.reduce(picture, pair.matrix, 1)[0])[15, 15].max() < 0.01
    assert np.linalg.solve(pair.matrix, result[45, 75]).min() < -0.005  # a green that the source does not have


def test_nothing_is_extended_at_a_hue_where_the_target_is_narrower():
    pair, picture = pair_of("p3-d65", "adobe-rgb"), np.full((60, 90, 3), 0.3)
    picture[10:20, 10:20], picture[40:50, 70:80] = (0.5, 0.5, 0.1), (0.1, 0.5, 0.5)
    change = np.abs(mapped(picture, pair, gamma=0.5) - pair.convert(picture)).max(axis=-1)
    assert change[15, 15] < 1e-6
    assert change[45, 75] > 0.05


@pytest.mark.parametrize("gamuts", [OVERLAPPING, ("p3-d65", "adobe-rgb"), ("adobe-rgb", "p3-d65")])
def test_extension_fades_over_hue_without_a_streak(gamuts):
    pair, picture = pair_of(*gamuts), np.full((100, 360, 3), 0.3)
    picture[50] = paper.to_rgb(np.arange(360) / 360, np.full(360, 0.3), np.full(360, 0.7))
    before, after = (paper.to_hsv(rgb[50])[1] for rgb in (pair.convert(picture), mapped(picture, pair, gamma=0.4)))
    rise = after - before
    assert rise.min() < 1e-4
    assert np.abs(rise - np.roll(rise, 1)).max() < 0.06 * rise.max()  # in one degree


def test_gained_area_counts_what_only_the_target_covers():
    pair = pair_of("adobe-rgb", "p3-d65")
    x, y = np.mgrid[0:0.8:1000j, 0:0.8:1000j].reshape(2, -1)
    source, target = (
        (np.linalg.solve(g.corners, [x, y, 1 - x - y]) > 0).all(axis=0) for g in (pair.source, pair.target)
    )
    assert gained_area(pair) == pytest.approx((target & ~source).mean() * 0.64, rel=0.01)
    assert gained_area(pair_of("bt2020", "p3-d65")) == 0  # though P3's red passes BT.2020


def test_equal_gamuts_change_nothing_whatever_the_gamma():
    picture = made_photo().astype(np.float32)
    assert np.array_equal(mapped(picture, pair_of("srgb", "srgb"), gamma=0.8), picture)


def test_black_bars_do_not_change_the_automatic_gamma():
    pair, picture = pair_of(*EXTENDING), made_photo()
    with_bars = np.pad(picture, [(40, 40), (0, 0), (0, 0)])
    assert KernelHsv.measure(pair, {}, [with_bars]) == KernelHsv.measure(pair, {}, [picture])


@each_way
def test_with_no_ceiling_highlights_survive_and_chromaticity_ignores_exposure(gamuts):
    options = Options(algo="kernel-hsv", source=gamuts[0], target=gamuts[1])
    dim, bright = (map_pixels(made_photo() * exposure, options) for exposure in (0.1, 100))
    assert bright.max() > 80
    assert np.abs(dim / dim.sum(axis=-1, keepdims=True) - bright / bright.sum(axis=-1, keepdims=True)).max() < 2e-4


@each_way
def test_the_working_memory_does_not_grow_with_the_picture(gamuts):
    def beyond_the_result(height):
        picture = np.tile(made_photo().astype(np.float32), (height, 4, 1))
        mapper = KernelHsv(
            pair_of(*gamuts), {"gamma": 0.4, "sigma": (1 / 3, 0.05), "rho": (0.35, 0.2), "protect": True}
        )
        tracemalloc.start()
        try:
            return mapper.map(picture).nbytes, tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    (small, small_peak), (large, large_peak) = beyond_the_result(1), beyond_the_result(6)
    assert large_peak - small_peak < 1.3 * (large - small)


@pytest.mark.parametrize("setting", [{"gamma": 1.05}, {"gamma": -0.1}, {"sigma": 0}, {"rho": "1,2,3"}, {"protect": 2}])
def test_a_parameter_out_of_range_is_a_usage_error(setting):
    with pytest.raises(UsageError, match=f"{next(iter(setting))} takes"):
        map_pixels(np.zeros((2, 2, 3)), Options(algo="kernel-hsv", source="srgb", settings=setting))
