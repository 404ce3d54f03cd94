import numpy as np
import pytest

from gamutcli import Options, map_pixels
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.tone.contract import ToneRange
from gamutcli.colorimetry.tone.registry import load_tone
from tests.support import colour_science

PEAKS = [(210, 203), (400, 203), (1000, 100), (1000, 203), (4000, 203), (10_000, 48), (1e6, 203), (1000, 400)]
HDR_PEAKS = [(1000, 600), (4000, 600), (10_000, 600), (1e6, 600), (4000, 1000), (10_000, 4000)]


def mapped(nits, source_peak, target_peak, target="bt709", **options):
    """Linear BT.2020 in nits to the target's primaries in nits, by the default for an array."""
    options = Options(source="bt2020", target=target, from_peak=source_peak, to_peak=target_peak, **options)
    return map_pixels(np.asarray(nits, np.float32) / 203, options) * 203


def curve(nits, source_peak, target_peak, target="bt709"):
    """The tone mapper alone: still BT.2020, in nits."""
    tone = load_tone("global")(
        ToneRange(standard_gamut("bt2020"), standard_gamut(target), source_peak, target_peak, 203)
    )
    return tone.map(np.asarray(nits, np.float32) / 203) * target_peak


def greys(nits):
    return np.repeat(np.asarray(nits, float)[:, None], 3, axis=1)


def colours(top):
    return np.random.default_rng(0).random((4000, 3)) ** 3 * top


def test_an_array_gets_the_global_curve_by_default():
    nits = colours(1000)
    assert np.array_equal(mapped(nits, 1000, 203), mapped(nits, 1000, 203, tone="global"))
    assert not np.allclose(mapped(nits, 1000, 203), mapped(nits, 1000, 203, tone="bt2390"), rtol=0.1)


@pytest.mark.parametrize(("source_peak", "target_peak"), PEAKS + HDR_PEAKS)
def test_greys_stay_grey_and_rise_strictly_from_black_to_the_targets_peak(source_peak, target_peak):
    nits = np.r_[0, np.geomspace(1e-3, source_peak, 2000)]
    out = mapped(greys(nits), source_peak, target_peak)
    np.testing.assert_allclose(out, greys(out[:, 1]), rtol=1e-4)
    assert (np.diff(out[:, 1]) > 0).all()
    assert (out[0, 1], out[-1, 1]) == (0, pytest.approx(target_peak, rel=1e-4))
    assert (out[:, 1] <= nits * 1.0001).all()


@pytest.mark.parametrize("source_peak", [400, 1000, 4000, 10_000])
def test_the_last_half_stop_of_a_master_keeps_five_eight_bit_codes(source_peak):
    signal = colour_science().models.eotf_inverse_ST2084(greys([source_peak / 2**0.5, source_peak]))
    options = Options(source="hdr10", from_transfer="pq", from_peak=source_peak, target="bt709", to_transfer="bt1886")
    low, high = 255 * map_pixels(signal, options)[:, 1]
    assert low + 5 < high == pytest.approx(255, abs=0.01)


@pytest.mark.parametrize(("source_peak", "target_peak"), HDR_PEAKS)
def test_an_hdr_target_keeps_light_under_reference_white(source_peak, target_peak):
    nits = np.vstack([colours(203) + 0.01, greys([203]), np.eye(3) * 203 + 0.01])
    out = curve(nits, source_peak, target_peak)
    for measure in (lambda rgb: rgb.max(1), lambda rgb: rgb @ (0.2627, 0.678, 0.0593)):
        assert np.abs(np.log2(measure(out) / measure(nits))).max() < 0.1
    np.testing.assert_allclose(curve(greys([1, 100, 203]), source_peak, target_peak), greys([1, 100, 203]), rtol=1e-5)


def test_it_tends_to_the_identity_as_the_peaks_meet():
    nits = np.vstack([colours(203), greys([203])])
    moves = [np.abs(curve(nits, 203 * ratio, 203, "bt2020") - nits).max() for ratio in (1.5, 1.1, 1.01, 1.001)]
    assert moves == sorted(moves, reverse=True)
    assert moves[2] < 2
    assert moves[3] < 0.2


def test_a_scenes_higher_peak_hardly_darkens_its_mid_tones():
    nits = greys([36, 100, 203])
    np.testing.assert_allclose(mapped(nits, 1e6, 203), mapped(nits, 4000, 203), rtol=0.03)


@pytest.mark.parametrize(("source_peak", "target_peak"), PEAKS + HDR_PEAKS)
def test_any_light_ends_under_the_ceiling_in_both_gamuts(source_peak, target_peak):
    wild = np.random.default_rng(1).standard_normal((4000, 3)) * np.geomspace(1e-20, 1e14, 4000)[:, None]
    out = curve(np.vstack([colours(source_peak), wild]), source_peak, target_peak)
    assert np.isfinite(out).all()
    assert out.max() <= target_peak * 1.0001
    matrix = colour_science().matrix_RGB_to_RGB("ITU-R BT.2020", "ITU-R BT.709")
    assert (out[:4000] @ matrix.T).max() <= target_peak * 1.001


@pytest.mark.parametrize("source_peak", [1000, 4000])
@pytest.mark.parametrize("rgb", [(1, 0.07, 0.02), (1, 0.4, 0.05), (1, 0.95, 0.1), (0.35, 1, 0.1), (0.06, 0.03, 1)])
def test_a_vivid_colour_keeps_its_hue_and_keeps_getting_brighter(rgb, source_peak):
    colour = colour_science()
    nits = np.geomspace(20, source_peak, 60)[:, None] * rgb
    out = curve(nits, source_peak, 203)
    before, after = (colour.XYZ_to_IPT(colour.RGB_to_XYZ(light / 203, "ITU-R BT.2020")) for light in (nits, out))
    assert np.abs(np.angle((after[:, 1:] @ (1, 1j)) / (before[:, 1:] @ (1, 1j)), deg=True)).max() < 3
    assert (np.diff(colour.RGB_to_ICtCp(out)[:, 0]) > 0.1 * np.diff(colour.RGB_to_ICtCp(nits)[:, 0])).all()
