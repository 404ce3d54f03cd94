"""aces-rgc, aces2 and --tone aces2 against OpenColorIO's studio config and built-in transforms."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import OpenEXR
import PyOpenColorIO as ocio
import pytest
from PIL import Image

from gamutcli import GamutPair, Options, map_pixels
from gamutcli.colorimetry import aces
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import load_preset
from tests.mappers.test_invariants import INSIDE, WILD, build, ramps_do_not_jump, run
from tests.support import MEDIA, needs_media

RANDOM = np.random.default_rng(0)
# Scene-linear light over 18 stops, with negative values as cameras make them.
SCENE = (RANDOM.uniform(-0.1, 1, (40, 50, 3)) * 2 ** RANDOM.uniform(-9, 9, (40, 50, 1))).astype(np.float32)
SDR_VIEW = ("sRGB - Display", "ACES 2.0 - SDR 100 nits (Rec.709)")
ACES_2 = ["--tone", "aces2", "--algo", "aces2"]


def gamut(name):
    return load_preset(name).gamut


def through(transform, rgb):
    out = np.array(rgb, np.float32, order="C")
    studio_config().getProcessor(transform).getDefaultCPUProcessor().applyRGB(out)
    return out


@cache
def studio_config():
    return ocio.Config.CreateFromBuiltinConfig("ocio://studio-config-latest")


def view(rgb, display, name, space="ACES2065-1"):
    return through(ocio.DisplayViewTransform(space, display, name), rgb)


def bare_compression(rgb, source, target, peak):
    """The fixed function alone, between two gamuts of one white, with 1 at the peak."""
    given, limit = ([*np.ravel(gamut(name).primaries), *gamut(name).white] for name in (source, target))
    steps = [
        ocio.FixedFunctionTransform(ocio.FIXED_FUNCTION_ACES_RGB_TO_JMH_20, given),
        ocio.FixedFunctionTransform(ocio.FIXED_FUNCTION_ACES_GAMUT_COMPRESS_20, [peak, *limit]),
        ocio.FixedFunctionTransform(ocio.FIXED_FUNCTION_ACES_RGB_TO_JMH_20, limit, ocio.TRANSFORM_DIR_INVERSE),
    ]
    return np.clip(through(ocio.GroupTransform(steps), rgb * peak / 100) * 100 / peak, 0, 1)


def codes_from_the_sdr_view(gamutmap, folder, light, *flags):
    primaries = (*np.ravel(gamut("ap0").primaries).tolist(), *gamut("ap0").white)
    OpenEXR.File({"chromaticities": primaries}, {"RGB": np.ascontiguousarray(light)}).write(str(folder / "in.exr"))
    done = gamutmap(folder / "in.exr", folder / "out.png", *ACES_2, "--to", "srgb", "--depth", 8, *flags)
    assert done.status == 0 and "peak" not in done.err, done.err
    with Image.open(folder / "out.png") as out:
        return np.abs(np.asarray(out) - 255 * view(light, *SDR_VIEW))


@pytest.mark.parametrize("flags", [[], ["--white", 100], ["--from-peak", 150], ["--content", "p3-d65"]])
def test_an_aces_exr_gets_the_studio_configs_sdr_view(gamutmap, tmp_path, flags):
    codes = codes_from_the_sdr_view(gamutmap, tmp_path, SCENE, *flags)
    assert codes.mean() < 0.5 and codes.max() < 1.5


@needs_media
@pytest.mark.parametrize("name", ["ap0_A002_C029", "ap0_Alexa_A009C002"])
def test_so_does_a_camera_frame(gamutmap, tmp_path, name):
    (pixels,) = (channel.pixels for channel in OpenEXR.File(str(MEDIA / f"exr/{name}.exr")).channels().values())
    codes = codes_from_the_sdr_view(gamutmap, tmp_path, pixels[::5, ::5, :3].astype(np.float32))
    assert codes.mean() < 0.5 and codes.max() < 1.5


@pytest.mark.parametrize(
    "display, name, space, flags",
    [
        (*SDR_VIEW, "Linear Rec.709 (sRGB)", {"source": "srgb", "target": "srgb"}),
        ("Display P3 - Display", "ACES 2.0 - SDR 100 nits (P3 D65)", "ACEScg", {"source": "ap1", "target": "p3-d65"}),
        ("Rec.2100-PQ - Display", "ACES 2.0 - HDR 1000 nits (Rec.2020)", "ACES2065-1", {}),
        ("Rec.2100-PQ - Display", "ACES 2.0 - HDR 4000 nits (Rec.2020)", "ACES2065-1", {"to_peak": 4000, "white": 300}),
    ],
)
def test_other_sources_targets_and_peaks_get_their_views(display, name, space, flags):
    transfers = {"from_transfer": "linear", "to_transfer": "pq" if "PQ" in display else "srgb"}
    options = Options(tone="aces2", algo="aces2", **{"source": "ap0", "target": "hdr10"} | transfers | flags)
    assert np.abs(map_pixels(SCENE, options) - view(SCENE, display, name, space)).max() < 0.5 / 255


@pytest.mark.parametrize("target", ["srgb", "dci-p3", "laser-projector", "prophoto", "ap0"])
@pytest.mark.parametrize("peak", [None, 48, 203.5, 600.5, 10_000])
def test_the_tone_scale_takes_any_target_peak_and_light(target, peak):
    options = Options(tone="aces2", algo="aces2", source="ap0", target=target, to_transfer="linear", to_peak=peak)
    out = map_pixels(WILD, options)
    assert np.isfinite(out).all() and out.min() >= 0
    greys = map_pixels(np.geomspace([1e-3] * 3, [100] * 3, 30), options)
    assert (np.diff(greys[:, 1]) > 0).all() and (np.ptp(greys, axis=1) < 2e-3 * greys[:, 1]).all()
    assert 0.4 < greys[-1, 1] * 203 / (peak or 203) < 1.0001


@pytest.mark.parametrize("target, peak", [("srgb", 100), ("p3-d65", 100), ("p3-d65", 1000)])
def test_aces2_alone_is_the_fixed_function(target, peak):
    rgb = 0.02 + 0.98 * INSIDE  # the very edge of BT.2020 is not in AP1
    mapper = build("aces2", GamutPair(gamut("bt2020"), gamut(target), True, max(peak, 203), 203), {})
    assert np.abs(run(mapper, rgb) - bare_compression(rgb, "bt2020", target, peak)).max() < 5e-4


def test_aces2_jumps_in_opencolorio_too_but_not_toward_sdr_displays():
    blues = np.linspace([0.02, 0, 0.5], [0, 0.02, 0.5], 20_000)
    assert np.abs(np.diff(bare_compression(blues, "bt2020", "p3-d65", 1000), axis=0)).max() > 0.02
    for target in ("srgb", "p3-d65"):
        for ceiling in (True, False):
            ramps_do_not_jump(build("aces2", GamutPair(gamut("bt2020"), gamut(target), ceiling), {}))


@pytest.mark.parametrize("target", ["bt2020", "acescg", "prophoto", "ap0"])
def test_aces2_turns_no_saturated_colour_grey_toward_a_wide_target(target):
    hues = np.clip(np.abs((np.linspace(0, 6, 720)[:, None] + [0, 4, 2]) % 6 - 3) - 1, 0, 1)
    out = run(
        build("aces2", GamutPair(gamut("acescg"), gamut(target), tone_mapped=True), {}),
        np.geomspace(0.01, 0.7, 12)[:, None, None] * hues,
    )
    assert (out.min(axis=-1) < 0.5 * out.max(axis=-1)).all()


def test_aces2_takes_primaries_in_either_order():
    usual = gamut("srgb")
    one, other = (
        run(build("aces2", GamutPair(gamut("bt2020"), target), {}), INSIDE)
        for target in (usual, replace(usual, red=usual.green, green=usual.red))
    )
    assert np.abs(one - other[..., [1, 0, 2]]).max() < 2e-3


@pytest.mark.parametrize("source", ["ap0", "acescg"])
def test_aces_rgc_toward_acescg_is_the_reference(source):
    ap0 = SCENE @ conversion(gamut(source), gamut("ap0")).T
    compressed = through(ocio.BuiltinTransform("ACES-LMT - ACES 1.3 Reference Gamut Compression"), ap0)
    expected = through(ocio.ColorSpaceTransform("ACES2065-1", "ACEScg"), compressed).clip(0)
    error = np.abs(map_pixels(SCENE, Options(algo="aces-rgc", source=source, target="acescg")) - expected)
    assert (error.max(axis=-1) <= 1e-4 * np.abs(SCENE).max(axis=-1)).all()


def test_aces_rgc_fits_its_limits_so_that_the_source_just_reaches_the_targets_boundary():
    mapper = build("aces-rgc", GamutPair(gamut("bt2020"), gamut("srgb"), False), {})
    rgb = RANDOM.uniform(-0.5, 1.5, (20_000, 3)).clip(1e-4, 1)
    out, converted = run(mapper, rgb), mapper.pair.convert(rgb)
    lowest = (out / out.max(axis=1, keepdims=True)).min(axis=0)
    assert (lowest > 0).all() and (lowest < 1e-3).all()
    assert out.max(axis=1) == pytest.approx(converted.max(axis=1), rel=1e-5)
    protected = converted.min(axis=1) > 0.2 * converted.max(axis=1)
    assert out[protected] == pytest.approx(converted[protected], rel=1e-5)


def test_opencolorio_is_not_loaded_to_list_the_methods():
    program = "import sys, gamutcli.mappers.aces2, gamutcli.mappers.aces_rgc, gamutcli.colorimetry.tone.aces2; "
    subprocess.run([sys.executable, "-c", program + "sys.exit('PyOpenColorIO' in sys.modules)"], check=True)


def test_aces2_takes_a_ceiling_above_its_own_highest_peak():
    low, high = (
        run(build("aces2", GamutPair(gamut("bt2020"), gamut("srgb"), True, peak), {}), INSIDE) for peak in (1e4, 5e4)
    )
    assert np.array_equal(low, high)


@pytest.mark.parametrize(("peak", "target"), [(100, "bt709"), (100, "p3-d65"), (1000, "bt2020")])
def test_a_colour_exactly_as_light_as_the_peak_is_white(peak, target):
    """OpenColorIO itself gives NaN there, which one pixel in a million of a bright frame meets."""
    colours = np.random.default_rng(1).uniform(0.1, 1, (40, 3))
    compress, low, high = aces.gamut_compression(peak, gamut(target), gamut(target)), np.zeros((40, 1)), 1000
    for _ in range(40):
        found = compress(colours * (middle := (low + high) / 2)) / (peak / 100)
        assert np.isfinite(found).all()
        is_white = found.min(axis=1, keepdims=True) >= 1
        low, high = np.where(is_white, low, middle), np.where(is_white, middle, high)
    near = colours * low * (1 + 6e-8 * np.arange(-60, 60))[:, None, None]
    assert compress(near.reshape(-1, 3)) == pytest.approx(peak / 100, rel=2e-3)
