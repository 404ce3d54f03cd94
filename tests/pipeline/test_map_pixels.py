import numpy as np
import pytest

import gamutcli
from gamutcli import Options, UsageError, map_pixels
from tests.support import colour_science

colour = colour_science()
RGB = np.random.default_rng(0).random((300, 300, 3), np.float32)


def test_every_public_name_resolves():
    assert all(getattr(gamutcli, name).__name__ == name for name in gamutcli.__all__)


def test_clip_is_matrix_then_clamp_and_a_cone_keeps_values_above_one():
    expected = colour.RGB_to_RGB(RGB * 40, "ITU-R BT.2020", "ITU-R BT.709")
    out = map_pixels(RGB * 40, Options(source="bt2020", target="bt709", algo="clip"))
    assert np.allclose(out, np.maximum(expected, 0), atol=1e-4)


def test_pq_to_pq_changes_no_brightness_even_above_the_assumed_peak():
    grey = np.linspace(0, 1, 101)[:, None] * np.ones(3)
    assert map_pixels(grey, Options(source="hdr10", from_transfer="pq", to_transfer="pq")) == pytest.approx(
        grey, abs=1e-5
    )


@pytest.mark.parametrize("white", [100, 203])
def test_sdr_white_lands_on_the_white_option_in_hdr(white):
    options = Options(source="srgb", from_transfer="srgb", target="bt2020", to_transfer="pq", white=white)
    assert colour.models.eotf_ST2084(map_pixels(np.ones(3), options)) == pytest.approx(white, rel=1e-4)


def test_a_bright_sdr_colour_uses_the_headroom_of_an_hdr_target():
    options = Options(source="bt2020", from_transfer="srgb", target="bt709", to_transfer="pq", algo="clip")
    red = colour.models.eotf_ST2084(map_pixels(np.array([1.0, 0, 0]), options))[0]
    assert red == pytest.approx(1.6605 * 203, rel=1e-3)


def test_the_sources_peak_lands_on_the_targets():
    out = map_pixels(np.full(3, 1000 / 203), Options(source="bt2020", from_peak=1000, to_transfer="srgb"))
    assert out == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("settings", [{}, {"alpha": "auto"}])
def test_nan_and_infinity_become_finite_and_spoil_no_neighbour_and_no_statistic(settings):
    options = Options(source="bt2020", algo="tpz", settings=settings)
    clean = RGB * 0.5 + 0.02
    clean[0, :3] = 0
    spoilt = clean.copy()
    spoilt[0, :3] = (np.nan, 1, 0), (np.inf, 0, 0), (-np.inf, 3e38, 0)
    out = map_pixels(spoilt, options)
    assert np.isfinite(out).all() and np.array_equal(out[1:], map_pixels(clean, options)[1:])


def test_content_auto_finds_the_gamut_inside_the_container():
    inside = colour.RGB_to_RGB(RGB**3, "P3-D65", "ITU-R BT.2020")
    measured, told, container = (
        map_pixels(inside, Options(source="bt2020", target="bt709", content=content))
        for content in ("auto", "p3", None)
    )
    assert np.array_equal(measured, told) and not np.allclose(measured, container, atol=1e-3)


def test_the_input_is_left_alone_and_any_shape_comes_back():
    for pixels in (RGB, RGB[0], RGB[0, 0], RGB[:0], RGB.reshape(2, 150, 300, 3).astype(np.float16)):
        before = pixels.copy()
        out = map_pixels(pixels, Options(source="bt2020", to_peak=100))
        assert out.shape == pixels.shape and out.dtype == np.float32 and np.array_equal(pixels, before)


@pytest.mark.parametrize(
    "pixels, options, hint",
    [
        (np.zeros((2, 4)), {"source": "srgb"}, "shape"),
        (np.zeros((2, 3), np.uint8), {"source": "srgb"}, "floating-point"),
        (np.zeros(3), {}, "source"),
        (np.zeros(3), {"source": "srgb", "white": float("nan")}, "--white"),
        (np.zeros(3), {"source": "srgb", "algo": "tpz", "settings": {"alpha": 0.5}}, "from 0 to 0.4"),
        (np.zeros(3), {"source": "srgb", "algo": "tpz", "settings": {"alpha": (0.1, 0.2)}}, "one number or 3"),
        (np.zeros(3), {"source": "srgb", "algo": "tpz", "settings": {"alfa": 0.1}}, "valid: alpha"),
    ],
)
def test_wrong_use_is_explained(pixels, options, hint):
    with pytest.raises(UsageError, match=hint):
        map_pixels(pixels, Options(**options))


@pytest.mark.parametrize("content", [None, "auto", "acescg", "dci-p3"])
@pytest.mark.parametrize("rgb_name", ["bt709", "acescg"])
def test_xyz_is_not_adapted_on_the_way_through_any_content_gamut(tmp_path, rgb_name, content):
    xyz = tmp_path / "xyz.yaml"
    xyz.write_text("name: xyz\nprimaries: {red: [1, 0], green: [0, 1], blue: [0, 0]}\nwhite: E\n")
    space = colour.RGB_COLOURSPACES[{"bt709": "ITU-R BT.709", "acescg": "ACEScg"}[rgb_name]]
    rgb = np.array([[0.5, 0.5, 0.5], [0.4, 0.3, 0.2]])
    absolute = rgb @ colour.normalised_primary_matrix(space.primaries, space.whitepoint).T
    from_xyz = map_pixels(absolute, Options(source=str(xyz), target=rgb_name, content=content, algo="clip"))
    to_xyz = map_pixels(rgb, Options(source=rgb_name, target=str(xyz), content=content, algo="clip"))
    assert from_xyz == pytest.approx(rgb, abs=1e-5)
    assert to_xyz == pytest.approx(absolute, abs=1e-5)


@pytest.mark.parametrize("algo", ["clip", "tpz", "lclip", "xy-clip"])
def test_a_bright_yellow_that_the_target_can_show_dimmer_is_not_washed_out(algo):
    yellow = np.array([[1.0, 0.62, 0.1]]) * 3  # BT.709, at three times white
    given = yellow @ colour.matrix_RGB_to_RGB("ITU-R BT.709", "ITU-R BT.2020").T
    out = map_pixels(given, Options(source="bt2020", target="bt709", from_peak=1000, to_peak=203, algo=algo))
    assert 0.9 < out.max() <= 1
    assert out / out.max() == pytest.approx(yellow / 3, abs=0.03)


@pytest.mark.parametrize("peak", [210, 400, 1000])
def test_a_saturated_ramp_keeps_rising_to_the_sources_peak_and_is_true_in_the_dark(peak):
    ramp = np.linspace(0.02, 0.95, 30)[:, None] * [1, 0.12, 0.03] * peak / 203
    options = Options(source="bt2020", target="bt709", from_peak=peak, to_peak=203, algo="clip", tone="bt2390")
    out, true = map_pixels(ramp, options), ramp @ colour.matrix_RGB_to_RGB("ITU-R BT.2020", "ITU-R BT.709").T
    assert np.diff(out[:, 0]).min() > 0 and 0.98 < out.max() < 1
    assert out / out[:, :1] == pytest.approx(true / true[:, :1], abs=1e-4)
    assert out[true[:, 0] < 0.5] == pytest.approx(true[true[:, 0] < 0.5], abs=1e-4)
