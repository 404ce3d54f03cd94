"""The default tone mapper on stills, through the command."""

import cv2
import numpy as np
import OpenEXR
import pytest

from gamutcli.mappers.registry import BUILT_IN
from tests.support import colour_science


@pytest.fixture
def convert(gamutmap, tmp_path):
    """Nits to nits, by way of float EXR files. A picture of one plane is grey, and a fourth plane is alpha."""

    def run(nits, *options, peaks=(1000, 203), target="bt2020"):
        pixels = np.array(np.dstack([nits] * 3) if nits.ndim == 2 else nits, np.float32, order="C")
        pixels[..., :3] /= 203
        name = "RGBA"[: pixels.shape[2]]
        OpenEXR.File({"type": OpenEXR.scanlineimage}, {name: pixels}).write(str(tmp_path / "in.exr"))
        flags = "--from", "bt2020", "--to", target, "--from-peak", peaks[0], "--to-peak", peaks[1]
        done = gamutmap(tmp_path / "in.exr", tmp_path / "out.exr", *flags, *options)
        assert done.status == 0, done.err
        out = OpenEXR.File(str(tmp_path / "out.exr")).channels()[name].pixels
        out[..., :3] *= 203
        return out[..., 1] if nits.ndim == 2 else out

    return run


def texture(height, width, stops=0.15, blur=1.0):
    """Factors around 1, with that standard deviation."""
    noise = cv2.GaussianBlur(np.random.default_rng(0).standard_normal((height, width)), (0, 0), blur)
    return np.exp2(noise * stops / noise.std())


def stops_apart(a, b):
    return np.abs(np.log2(a / b))


@pytest.mark.parametrize("peaks", [(300, 203), (1000, 203), (500, 100), (1000, 600)])
def test_fine_detail_keeps_its_contrast_and_gains_next_to_none(convert, peaks):
    """In the last stop under the source's peak there is no room for all of it."""
    levels = peaks[0] * np.exp2(-np.array([0.4, 0.7, 1, 1.5, 2, 3, 4, 5, 6]))
    out = convert(np.repeat(levels, 60)[:, None] * texture(540, 960, 0.1, blur=0.7), peaks=peaks)
    kept = np.log2(out).reshape(9, 60, 960)[:, 25:35].std(axis=(1, 2)) / 0.1
    assert kept.max() < 1.1 and kept[2:].min() > 0.85 and kept.min() > 0.55


def test_the_bands_and_faint_grain_of_a_sky_get_no_gain(convert):
    pq = colour_science().models
    bands = pq.eotf_ST2084(np.round(np.tile(np.linspace(600, 640, 960), (60, 1))) / 1023)
    for nits in (bands, 300 * texture(60, 960, 0.004, blur=0.7)):
        assert stops_apart(convert(nits), convert(nits, "--tone", "global")).max() < 0.005


@pytest.mark.parametrize("period", [4.3, 5, 7, 9])
def test_a_fine_grid_does_not_shimmer_as_it_pans(convert, period):
    y, x = np.indices((100, 960))
    grid = np.where((x % period < 2) | (y % period < 1), 60.0, 400.0) * np.where(x % 200 < 100, 1, 0.5)
    outs = [np.roll(convert(np.roll(grid, step, (0, 1))), -step, (0, 1))[40:-40, 40:-40] for step in range(4)]
    assert np.ptp(720 * colour_science().models.eotf_inverse_ST2084(outs), axis=0).max() < 1.5


def test_the_curve_alone_takes_that_contrast(convert):
    assert np.log2(convert(300 * texture(60, 960), "--tone", "global")).std() / 0.15 < 0.65


@pytest.mark.parametrize("size", [(1, 1), (1, 700), (700, 1), (3, 5), (135, 241)])
def test_a_flat_picture_of_any_size_gets_the_global_curve(convert, size):
    nits = np.full((*size, 3), (700.0, 300, 100))
    np.testing.assert_allclose(convert(nits), convert(nits, "--tone", "global"), rtol=1e-4)


@pytest.mark.parametrize("peaks", [(1000, 203), (4000, 100), (10_000, 600)])
@pytest.mark.parametrize("spacing", [np.linspace, np.geomspace])
def test_a_grey_ramp_stays_grey_and_rises_strictly_to_the_peak(convert, peaks, spacing):
    out = convert(np.tile(spacing(0.01, peaks[0], 1000)[:, None], (16, 1, 3)), peaks=peaks)[8]
    np.testing.assert_allclose(out, out[:, [1, 1, 1]], rtol=1e-4)
    assert (np.diff(out[:, 1]) > 0).all()
    assert out[-1, 1] == pytest.approx(peaks[1], rel=1e-3)


def test_detail_just_under_the_peak_is_not_pushed_into_clipping(convert):
    nits = np.minimum(800 * texture(60, 960), 990)
    assert convert(nits).max() < 202.97


@pytest.mark.parametrize("peaks", [(1000, 600), (10_000, 600), (4000, 1000)])
def test_an_hdr_target_keeps_light_under_reference_white_beside_brighter_light(convert, peaks):
    nits = np.minimum(230 * texture(60, 960, 0.5)[..., None] * (1, 0.7, 0.4), peaks[0])
    under = nits.max(-1) <= 203
    assert stops_apart(convert(nits, peaks=peaks), nits)[under].max() < 0.01


def test_it_tends_to_the_identity_as_the_peaks_meet(convert):
    nits = np.minimum(150 * texture(60, 960, 0.5), 203)
    assert stops_apart(convert(nits, peaks=(204, 203)), nits).max() < 0.01


def test_a_proxy_looks_like_its_master(convert):
    def quarter(nits):
        return np.exp(cv2.resize(np.log(nits), None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA))

    master = 250 * texture(240, 1920, 0.4, blur=10)
    proxy, shrunk = convert(quarter(master)), quarter(convert(master))
    local_effect = stops_apart(convert(quarter(master), "--tone", "global"), shrunk).mean()
    assert stops_apart(proxy, shrunk).mean() < 0.05 * local_effect


@pytest.mark.parametrize("level", [8, 40, 200, 900])
def test_letterbox_bars_stay_black_and_the_picture_gets_no_halo(convert, level):
    nits = np.zeros((180, 960))
    nits[41:139] = level
    out = convert(nits)[:, 480]
    assert not out[:41].any() and not out[139:].any()
    itp = 720 * colour_science().models.eotf_inverse_ST2084(out[41:139])
    assert np.ptp(itp) < 1


def test_alpha_is_kept_and_transparent_pixels_do_not_move_the_others(convert):
    alpha = np.zeros((60, 960))
    alpha[:, :301], alpha[:, 301:602] = 1, 0.4
    nits = np.dstack([300 * alpha] * 3 + [alpha])
    out = convert(nits)
    assert np.array_equal(out[..., 3], alpha.astype(np.float32))
    np.testing.assert_allclose(out[:, :602, 1] / alpha[:, :602], out[0, 0, 1], rtol=1e-3)


def test_nan_and_infinity_do_not_spread(convert):
    nits = np.full((60, 960), 100.0)
    nits[30, [200, 400, 600]] = np.nan, np.inf, -np.inf
    out = convert(nits)
    assert np.isfinite(out).all()
    assert stops_apart(np.delete(out, 30, axis=0), out[0, 0]).max() < 0.05


@pytest.mark.parametrize("algo", BUILT_IN)
def test_it_works_before_any_gamut_mapper(convert, algo):
    nits = 300 * texture(24, 720, blur=0.7)
    assert stops_apart(convert(nits, "--algo", algo, target="bt709"), convert(nits)).max() < 0.02


def test_a_render_with_no_peak_keeps_its_mid_tones_however_bright_its_lamp(gamutmap, tmp_path):
    def patches(lamp):
        light = np.repeat([0.18, 1, lamp / 2, lamp], 200)[:, None] * np.ones((16, 1, 3))
        OpenEXR.File({"type": OpenEXR.scanlineimage}, {"RGB": light.astype(np.float32)}).write(str(tmp_path / "in.exr"))
        done = gamutmap(tmp_path / "in.exr", tmp_path / "out.png", "--to", "srgb", "--tone", "auto", "--depth", 16)
        assert done.status == 0, done.err
        codes = cv2.imread(str(tmp_path / "out.png"), cv2.IMREAD_UNCHANGED)[8, 100::200, 1]
        return colour_science().models.eotf_sRGB(codes / 65535)

    dim, bright = patches(5), patches(500)
    np.testing.assert_allclose(bright[:2], dim[:2], rtol=0.08)
    assert bright[0] > 0.14 and bright[1] < bright[2] < bright[3] == pytest.approx(1, abs=0.002)
