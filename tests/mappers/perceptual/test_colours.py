"""What `perceptual` does to particular colours. tests/mappers/test_invariants.py has what every mapper must do."""

import subprocess
import sys

import numpy as np
import pytest

from gamutcli import Options, map_pixels
from gamutcli.colorimetry.gamut import D65, Gamut
from gamutcli.colorimetry.presets import load_preset
from gamutcli.mappers.contract import GamutPair
from gamutcli.mappers.perceptual.mapper import Perceptual
from tests.support import colour_science

colour = colour_science()
PAIRS = [("bt2020", "bt709"), ("bt2020", "p3-d65"), ("p3-d65", "bt709")]
CUBE = (np.random.default_rng(0).uniform(-0.1, 1.1, (20_000, 3)).clip(0, 1) ** 2.4).astype(np.float32)
CORNERS = np.array([(1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1), (1, 0, 1)], float)
DISPLAYS = {
    name: load_preset(name).gamut
    for name in ("bt709", "dci-p3", "adobe-rgb", "bt2020", "laser-projector", "toy", "acescg")
} | {
    "washed out": Gamut((0.36, 0.33), (0.30, 0.38), (0.28, 0.27)),
    "secondaries": Gamut((0.17, 0.34), (0.45, 0.52), (0.35, 0.14)),
    "red and green swapped": Gamut((0.30, 0.60), (0.64, 0.33), (0.15, 0.06), (0.3457, 0.3585)),
}
IMAGINARY = {name: load_preset(name).gamut for name in ("aces2065-1", "prophoto")}
CAMERAS = ("ARRI Wide Gamut 3", "ARRI Wide Gamut 4", "REDWideGamutRGB", "S-Gamut3", "V-Gamut", "ACES2065-1")


def perceptual(rgb, source, target, ceiling=False, **options):
    options = ({"from_peak": 203, "to_peak": 203} if ceiling else {}) | options
    return map_pixels(np.asarray(rgb, float), Options(algo="perceptual", source=source, target=target, **options))


def to_xyz(name):
    gamut = load_preset(name).gamut
    matrix = colour.normalised_primary_matrix(gamut.primaries, gamut.white)
    return colour.chromatic_adaptation(matrix.T, *colour.xy_to_XYZ([gamut.white, D65]), transform="Bradford").T


def convert(rgb, source, target):
    return rgb @ np.linalg.solve(to_xyz(target), to_xyz(source)).T


def boundary(count):
    """Fully saturated colours, once around from red."""
    along = np.linspace(0, 6, count)
    return np.column_stack([np.interp(along, range(6), channel, period=6) for channel in CORNERS.T])


def ipt_hue(rgb, name):
    return colour.XYZ_to_IPT(rgb @ to_xyz(name).T)[..., 1:] @ (1, 1j)


@pytest.mark.parametrize("ceiling", [False, True])
@pytest.mark.parametrize(("source", "target"), [("bt709", "bt709"), ("bt709", "p3-d65"), ("adobe-rgb", "acescg")])
def test_no_colour_changes_where_the_target_holds_the_content(source, target, ceiling):
    assert np.abs(perceptual(CUBE, source, target, ceiling) - convert(CUBE, source, target)).max() < 1e-6


def test_a_small_content_gamut_in_a_wide_container_is_left_alone():
    contained = convert(CUBE, "bt709", "bt2020")
    assert np.abs(perceptual(contained, "bt2020", "bt709", True, content="bt709") - CUBE).max() < 1e-5


@pytest.mark.parametrize("gap", [1e-5, 1e-4, 1e-3])
def test_the_change_vanishes_as_the_gamuts_meet(gap):
    """A profile's rounded primaries must not switch a whole compression on."""
    source = Gamut((0.64 + gap, 0.33), (0.30 - gap, 0.60 + gap), (0.15, 0.06 - gap))
    pair = GamutPair(source, DISPLAYS["bt709"])
    assert np.abs(Perceptual(pair, {}).map(CUBE) - pair.convert(CUBE)).max() < 15 * gap


def test_only_the_part_that_sticks_out_moves():
    """P3 is inside BT.2020 but for a sliver at red."""
    change = np.abs(perceptual(CUBE, "p3-d65", "bt2020") - convert(CUBE, "p3-d65", "bt2020")).max(axis=1)
    assert 1e-3 < change.max() < 0.01
    assert change[CUBE[:, 0] <= CUBE[:, 1:].max(axis=1)].max() < 1e-6


@pytest.mark.parametrize(("source", "target"), [*PAIRS, ("acescg", "toy")])
def test_colours_under_half_saturation_never_move_without_a_ceiling(source, target):
    pale = 0.5 + 0.5 * CUBE
    assert np.abs(perceptual(convert(pale, target, source), source, target) - pale).max() < 1e-5


@pytest.mark.parametrize("gain", [2.0**-30, 0.37, 50, 2.0**30])
def test_exposure_does_not_matter_without_a_ceiling(gain):
    rgb = CUBE - 0.05
    assert np.abs(perceptual(gain * rgb, "bt2020", "bt709") / gain - perceptual(rgb, "bt2020", "bt709")).max() < 1e-5


def test_hdr_colours_below_the_ceiling_map_as_they_do_without_one():
    signal = colour.models.eotf_inverse_ST2084(1000 * CUBE)
    out = perceptual(signal, "hdr10", "p3-d65", from_transfer="pq", to_transfer="pq")
    assert np.abs(colour.models.eotf_ST2084(out) / 1000 - perceptual(CUBE, "bt2020", "p3-d65")).max() < 1e-3


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_ramps_from_black_rise_all_the_way_at_one_chromaticity(source, target):
    out = perceptual(np.geomspace(0.01, 1, 200)[:, None, None] * boundary(49), source, target, True)
    top = out.max(axis=-1, keepdims=True)
    assert (np.diff(np.log(top), axis=0) / np.log(100 ** (1 / 199))).min() > 0.19
    assert np.ptp(out / top, axis=0).max() < 1e-5
    assert top[-1].min() > 0.7


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_ramps_from_white_never_lose_saturation_and_have_no_kink_in_hue(source, target):
    ramps = (1 - np.linspace(0.05, 1, 96)[:, None, None] * (1 - CORNERS)) ** 2.4
    out = perceptual(ramps, source, target, True)
    assert np.diff(1 - out.min(axis=-1) / out.max(axis=-1), axis=0).min() > -1e-6
    shift = np.angle(ipt_hue(out, target) / ipt_hue(ramps, source), deg=True)
    assert np.abs(np.diff(shift, 2, axis=0)).max() < 0.2


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_the_most_saturated_colours_use_all_of_the_target(source, target):
    """Anything less is a grey veil."""
    out = perceptual(boundary(601), source, target, True)
    assert (out.min(axis=-1) / out.max(axis=-1)).max() < 0.005


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_paler_veins_in_a_bright_petal_stay_lighter(source, target):
    petals = np.array([(1, green, 0) for green in (0, 0.15, 0.33, 0.6)])
    given = np.stack([petals, petals + 0.085 * (1 - petals)])
    before, after = (
        np.diff(colour.XYZ_to_Lab(rgb @ to_xyz(name).T)[..., 0], axis=0)
        for rgb, name in ((given, source), (perceptual(given, source, target, True), target))
    )
    assert (after / before).min() > 0.5


@pytest.mark.parametrize("source", ["p3-d65", "bt2020", "acescg"])
def test_blue_stays_blue(source):
    red, green, blue = perceptual([0, 0, 1], source, "bt709", True)
    assert red < 0.01 and green < 0.03 and blue > 0.8


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_greens_keep_their_hue_all_along_a_ramp(source, target):
    ramp = 1 - np.linspace(0.3, 1, 50)[:, None] * (1, 0, 1)
    before = ipt_hue(ramp, source)
    ours, clamped = (
        np.abs(np.angle(ipt_hue(out, target) / before, deg=True)).max()
        for out in (perceptual(ramp, source, target), np.maximum(convert(ramp, source, target), 0))
    )
    assert ours < 3 and ours < 0.3 * clamped


@pytest.mark.parametrize("source", ["bt2020", "acescg"])
def test_no_pale_wedge_points_at_the_contents_green(source):
    green_to_cyan = np.linspace((0, 1, 0), (0, 1, 1), 101)
    out = perceptual(convert(green_to_cyan, "bt709", source), source, "bt709")
    paleness = out.min(axis=-1) / out.max(axis=-1)
    assert paleness.max() < 1.25 * paleness[-1]


def test_a_pixel_maps_the_same_alone_and_among_others():
    mapper = Perceptual(GamutPair(DISPLAYS["bt2020"], DISPLAYS["bt709"]), {})
    given = np.vstack([CUBE[:50], np.zeros((1, 3), np.float32)])
    together = mapper.map(given)
    assert np.abs(np.vstack([mapper.map(pixel[None]) for pixel in given]) - together).max() < 1e-5
    assert not together[-1].any()
    assert mapper.map(given[:0]).shape == (0, 3)


def test_tone_mapped_colours_are_not_dimmed_twice():
    """Pale enough to keep their chromaticity, these reach the ceiling at the source's peak, as white does."""
    pale = 0.5 + 0.5 * CORNERS
    light = convert(pale, "bt709", "bt2020") * 1000 / 203
    out = perceptual(light, "bt2020", "bt709", from_peak=1000, to_peak=203, tone="bt2390")
    assert np.abs(out - pale).max() < 1e-3


def test_fire_stays_orange_from_embers_to_the_peak():
    kelvin = np.linspace(1000, 2500, 16)
    glow = colour.xy_to_XYZ(colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Krystek1985(kelvin)))
    glow = np.maximum(glow @ np.linalg.inv(to_xyz("bt2020")).T, 0)
    light = np.geomspace(0.01, 1000 / 203, 30)[:, None, None] * glow / glow.max(axis=1, keepdims=True)
    out = perceptual(light, "bt2020", "bt709", from_peak=1000, to_peak=203)
    shift = np.abs(np.angle(ipt_hue(out, "bt709") / ipt_hue(light, "bt2020"), deg=True))
    assert shift.max() < 5 and shift[:, kelvin >= 1800].max() < 0.5  # clipping turns both ends by 8 degrees


@pytest.mark.parametrize("ceiling", [False, True])
@pytest.mark.parametrize("source", ["aces2065-1", "acescg", "bt2020"])
def test_camera_primaries_come_in_smoothly_and_keep_their_names(source, ceiling):
    xy = np.array([colour.RGB_COLOURSPACES[camera].primaries for camera in CAMERAS])
    assert (xy[:, 2, 1] < 0).all(), "each blue has negative luminance"
    primaries = np.dstack([xy, 1 - xy.sum(axis=-1)]) @ np.linalg.inv(to_xyz(source)).T
    primaries /= primaries.max(axis=-1, keepdims=True)
    ramps = 1 + np.linspace(0, 1, 1001)[:, None, None, None] * (primaries - 1)
    out = perceptual(ramps.reshape(-1, 3), source, "bt709", ceiling).reshape(ramps.shape)
    lightness = colour.XYZ_to_IPT(out @ to_xyz("bt709").T)[..., 0]
    assert np.abs(np.diff(out, axis=0)).max() < 0.007 and np.abs(np.diff(lightness, axis=0)).max() < 0.004
    assert out.max(axis=-1).min() > 0.6
    # BT.709's own green is yellower than these. The one with the hue of BT.2020's green holds a sixth as much blue.
    named = np.array([(1, 0, 0), (0, 1, 0.1), (0, 0, 1)])
    assert np.abs(out[-1] / out[-1].max(axis=-1, keepdims=True) - named).max() < 0.12


@pytest.mark.parametrize("source", DISPLAYS | IMAGINARY)
def test_on_any_pair_hues_stay_in_order_and_colours_stay_apart(source):
    gamuts = DISPLAYS | IMAGINARY
    centres = np.random.default_rng(1).uniform(0.02, 0.99, (2000, 1, 3))
    probes = (centres + 0.01 * np.vstack([np.zeros(3), np.eye(3)])) ** 2.4
    for target in gamuts:
        pair = GamutPair(gamuts[source], gamuts[target])
        mapper = Perceptual(pair, {})
        out = mapper.map(probes.reshape(-1, 3)).reshape(probes.shape)
        volumes = (np.linalg.det(v[:, 1:] - v[:, :1]) for v in (out, pair.convert(probes)))
        assert np.mean(np.divide(*volumes) < 1e-4) < 0.02, target

        angles = np.unwrap(np.angle(mapper.map(boundary(721)) @ np.exp(2j * np.pi / 3 * np.arange(3))))
        steps = np.diff(angles) * np.sign(np.linalg.det(pair.matrix))
        assert steps.sum() == pytest.approx(2 * np.pi), target
        assert np.degrees(steps[steps < 0].sum()) > -2.5, target  # a slight turn back, where the two boundaries cross


@pytest.mark.parametrize(("source", "target"), PAIRS)
def test_rounding_the_primaries_barely_changes_the_result(source, target):
    """It would if the fit had not come to rest, and then two machines could disagree."""
    source, target = (load_preset(name).gamut for name in (source, target))
    exact = Perceptual(GamutPair(source, target), {}).map(boundary(1201))
    for noise in np.random.default_rng(2).uniform(-1e-4, 1e-4, (5, 3, 2)):
        rounded = GamutPair(source, Gamut(*(target.primaries + noise)))
        assert np.abs(Perceptual(rounded, {}).map(boundary(1201)) - exact).max() < 0.003


def test_a_users_own_gamut_is_mapped_like_a_preset(tmp_path):
    own = tmp_path / "own.yaml"
    own.write_text("primaries: {red: [0.6401, 0.33], green: [0.3, 0.6001], blue: [0.1501, 0.06]}\nwhite: D65\n")
    assert np.abs(perceptual(CUBE, "bt2020", str(own), True) - perceptual(CUBE, "bt2020", "bt709", True)).max() < 5e-3


def test_it_is_the_default_and_needs_no_heavy_library():
    script = (
        "import sys, numpy, gamutcli\n"
        "gamutcli.map_pixels(numpy.eye(3), gamutcli.Options(source='bt2020', target='bt709'))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "gamutcli.mappers.perceptual.mapper" in loaded
    assert not {"scipy", "colour"} & set(loaded)
