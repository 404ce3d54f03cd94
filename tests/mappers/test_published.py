"""Each mapper against the literal transcription of its paper. tpz and kernel-hsv have theirs in their own tests."""

from functools import partial

import numpy as np
import pytest
from PIL import Image

from gamutcli import Options, map_pixels
from gamutcli.colorimetry.presets import load_preset
from gamutcli.colorimetry.spaces import SPACE_NAMES
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.dynamic_k import DynamicK
from tests.mappers import papers
from tests.support import MEDIA, needs_media

REDUCE, EXTEND = ("bt2020", "srgb"), ("srgb", "laser-projector")
PICTURES = ["made", pytest.param("photo", marks=needs_media)]
# In dE-ITP, where 1 is just noticeable: the bounds on the median and on 98% of the pixels.
BY_LUT, NEAREST = (0.05, 1), (0.2, 3.5)


def pixels(picture, count=1500):
    """Linear RGB. The made picture covers the whole cube, with a good share on its faces."""
    random = np.random.default_rng(0)
    if picture == "made":
        return random.uniform(-0.1, 1.1, (count, 3)).clip(0.0, 1) ** 2.2
    with Image.open(MEDIA / "photos/kodim23.png") as photo:
        return (random.choice(np.asarray(photo).reshape(-1, 3), count) / 255) ** 2.2


def solids(presets, space="lab", peak=1.0):
    return [papers.Solid(load_preset(name).gamut, space, peak or 1, peak is not None) for name in presets]


def product(algo, rgb, presets, peak=1.0, **settings):
    options = Options(algo=algo, source=presets[0], target=presets[1], from_peak=peak and 203 * peak, settings=settings)
    return map_pixels(rgb * (peak or 1), options) / (peak or 1)


def differences(found, expected, target):
    itp = papers.Solid(target.gamut, "ictcp", target.peak)
    return 720 * np.linalg.norm(itp.coordinates(found) - itp.coordinates(target.clamp(expected)), axis=1)


def assert_close(found, expected, target, bounds):
    errors = np.percentile(differences(found, expected, target), [50, 98])
    assert (errors < bounds).all(), errors


@pytest.mark.parametrize("picture", PICTURES)
@pytest.mark.parametrize(
    "algo, presets, settings",
    [
        ("tcm", EXTEND, {}),
        ("clip", REDUCE, {}),
        ("sds", EXTEND, {}),
        ("hcm", EXTEND, {}),
        ("hcm", EXTEND, {"low": 0.3, "high": 0.7}),
        ("xy-clip", REDUCE, {}),
        ("xy-clip", ("dci-p3", "toy"), {}),
    ],
)
def test_closed_forms_match_on_every_pixel(picture, algo, presets, settings):
    rgb, (source, target) = pixels(picture), solids(presets)
    literal = {"clip": papers.tcm, "tcm": papers.tcm, "sds": papers.sds, "hcm": papers.hcm, "xy-clip": papers.xy_clip}
    expected = literal[algo](rgb, source, target, **settings)
    assert differences(product(algo, rgb, presets, **settings), expected, target).max() < 0.02


LUT_CASES = {
    "lclip": ("lclip", REDUCE, {}, papers.lclip, BY_LUT),
    "hpminde": ("hpminde", REDUCE, {}, papers.hpminde, NEAREST),
    "azimi": ("azimi", REDUCE, {"inner": 0.5}, papers.azimi, BY_LUT),
    "dynamic-k extending": ("dynamic-k", EXTEND, {"k": 0.3}, partial(papers.dynamic_k, steepest=4), BY_LUT),
    "dynamic-k reducing": ("dynamic-k", REDUCE, {"k": 0.6}, papers.dynamic_k, BY_LUT),
}


@pytest.mark.parametrize(
    "case, picture, peak",
    [
        *((case, "made", 1) for case in LUT_CASES),
        *(pytest.param(case, "photo", 1, marks=needs_media) for case in LUT_CASES),
        ("dynamic-k reducing", "made", 5),
    ],
)
@pytest.mark.parametrize("space", SPACE_NAMES)
def test_the_luts_match_a_search_for_each_pixel(picture, peak, space, case):
    algo, presets, settings, literal, bounds = LUT_CASES[case]
    rgb, (source, target) = pixels(picture, 200 if algo == "hpminde" else 600), solids(presets, space, peak)
    found = product(algo, rgb, presets, peak, space=space, **settings)
    assert_close(found, literal(rgb, source, target, **settings), target, bounds)


@pytest.mark.parametrize("case", LUT_CASES)
def test_the_luts_err_only_where_the_published_method_is_itself_unsteady(case):
    """At a crease or a hollow, where half a degree of hue or half an L* moves the literal result as far."""
    algo, presets, settings, literal, (_, bound) = LUT_CASES[case]
    rgb, (source, target) = pixels("made", 1500), solids(presets)
    expected = literal(rgb, source, target, **settings)
    errors = differences(product(algo, rgb, presets, **settings), expected, target)
    lighter, turned = np.indices((3, 3)).reshape(2, -1) / 2 - 0.5
    for index in np.argsort(errors)[-10:]:
        lightness, chroma, hue = source.lch(rgb[index])
        near = literal(source.rgb(lightness + lighter, chroma, hue + np.radians(turned)), source, target, **settings)
        assert errors[index] < bound + differences(near.clip(0, 1), expected[index], target).max(), rgb[index]


@pytest.mark.parametrize("algo", ["lclip", "azimi", "dynamic-k"])
@pytest.mark.parametrize("space", SPACE_NAMES)
def test_with_no_ceiling_each_colour_is_judged_at_diffuse_white(algo, space):
    rgb, (source, target) = pixels("made", 300) + 1e-4, solids(REDUCE, space, None)
    rgb /= papers.converted(rgb, source, target).max(axis=1, keepdims=True)
    settings = {"k": 0.6} if algo == "dynamic-k" else {}
    expected = getattr(papers, algo.replace("-", "_"))(rgb, source, target, **settings)
    found = product(algo, 37 * rgb, REDUCE, None, space=space, **settings) / 37
    assert_close(found, expected, target, BY_LUT)


def measured_k(presets, *pictures, space="lab"):
    pair = GamutPair(*(load_preset(name).gamut for name in presets))
    return DynamicK.measure(pair, {"k": "auto", "space": space}, [np.float32(rgb)[None] for rgb in pictures])["k"]


@pytest.mark.parametrize("picture", PICTURES)
@pytest.mark.parametrize("space", ["lab", "jzazbz"])
def test_k_is_the_mean_share_of_the_targets_chroma(picture, space):
    rgb = pixels(picture)
    assert measured_k(EXTEND, rgb, space=space) == pytest.approx(papers.mean_k(rgb, *solids(EXTEND, space)), abs=0.005)


def test_greys_do_not_count_in_k_and_frames_count_by_their_chromatic_pixels():
    rgb, greys = pixels("made"), np.linspace([0, 0, 0], [1, 1, 1], 5000)
    assert measured_k(EXTEND, rgb[:100], greys, rgb[100:]) == measured_k(EXTEND, rgb)


def test_a_measured_k_leaves_room_to_compress_into():
    greens = np.linspace([0, 0.5, 0], [0.03, 0.5, 0.03], 20)
    assert papers.mean_k(greens, *solids(REDUCE)) > 1
    assert measured_k(REDUCE, greens) == 0.9
    _, chroma, _ = solids(REDUCE)[1].lch(product("dynamic-k", greens, REDUCE))
    assert (np.diff(chroma) < 0).all()


def test_the_slope_of_dynamic_k_stops_at_four():
    rgb, (source, target) = pixels("made"), solids(EXTEND)
    found = product("dynamic-k", rgb, EXTEND, k=0.8)
    assert np.mean(differences(found, papers.dynamic_k(rgb, source, target, 0.8), target) > 1) > 0.02
    assert_close(found, papers.dynamic_k(rgb, source, target, 0.8, steepest=4), target, BY_LUT)


@pytest.mark.parametrize("algo", ["lclip", "hpminde", "xy-clip"])
@pytest.mark.parametrize("presets", [REDUCE, ("ap0", "acescg"), ("ap0", "prophoto")])
def test_the_clipping_methods_move_no_colour_of_the_target(algo, presets):
    inside = pixels("made") + 1e-4
    rgb = papers.converted(inside, *solids(presets[::-1]))
    assert product(algo, rgb, presets, None) == pytest.approx(inside, abs=2e-6)


@pytest.mark.parametrize(
    "algo, settings",
    [
        *((algo, {}) for algo in ("hpminde", "xy-clip", "azimi", "dynamic-k")),
        *(("lclip", {"space": space}) for space in SPACE_NAMES),
    ],
)
def test_camera_blue_with_negative_luminance_turns_neither_black_nor_green(algo, settings):
    blue = np.array([[0.13, -0.01, 1.0], [0.12, 0.03, 1.0], [0.1, -0.2, 1.0]])
    assert (blue @ papers.xyz_matrix(load_preset("ap0").gamut)[1] < 0).all()
    out = product(algo, blue, ("ap0", "srgb"), None, **settings)
    assert (out[:, 1] < 0.4 * out[:, 2]).all() and (out[:, 2] > 0.1).all()
