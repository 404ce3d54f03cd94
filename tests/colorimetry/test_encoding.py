import numpy as np
import pytest

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.tone.bt2390 import eetf, tone_map
from gamutcli.colorimetry.transfer import HLG, PQ, Transfer, parse_transfer
from gamutcli.errors import UsageError
from tests.support import colour_science

colour = colour_science()
models = colour.models
BT2020 = standard_gamut("bt2020")
SIGNAL = np.random.default_rng(0).uniform(0.01, 1, (2000, 3)).astype(np.float32)


@pytest.mark.parametrize(
    "name, oracle",
    [
        ("linear", lambda signal: signal),
        ("sRGB", models.eotf_sRGB),
        ("bt1886", models.eotf_BT1886),
        ("gamma2.6", lambda signal: models.eotf_DCDM(signal) / 52.37),
        ("st428", lambda signal: models.eotf_DCDM(signal) / 48),
        ("log100", models.oetf_inverse_H273_Log),
        ("log316", models.oetf_inverse_H273_LogSqrt),
        ("PQ", lambda signal: models.eotf_ST2084(signal) / 203),
        ("hlg", lambda signal: models.eotf_BT2100_HLG(signal) / 203),
    ],
)
def test_transfers_match_colour_science_in_float32(name, oracle):
    encoding = Encoding(BT2020, parse_transfer(name))
    light = oracle(SIGNAL.astype(float))
    assert encoding.decode(SIGNAL).dtype == encoding.encode(SIGNAL).dtype == np.float32
    assert np.allclose(encoding.decode(SIGNAL), light, rtol=2e-5, atol=0)
    assert np.allclose(encoding.encode(light.astype(np.float32)), SIGNAL, rtol=0, atol=4e-6)


@pytest.mark.parametrize("peak", [400, 2000])
def test_hlg_system_gamma_follows_the_displays_peak(peak):
    expected = models.eotf_BT2100_HLG(SIGNAL.astype(float), L_W=peak)
    assert np.allclose(Encoding(BT2020, HLG, peak).decode(SIGNAL) * 203, expected, rtol=2e-5)


def test_reference_white_is_58_percent_pq_and_75_percent_hlg():
    assert Encoding(BT2020, PQ).encode(np.ones((1, 3))) == pytest.approx(0.58, abs=1e-3)
    assert Encoding(BT2020, HLG).encode(np.ones((1, 3))) == pytest.approx(0.75, abs=1e-3)


def test_hlg_dims_a_colour_that_it_cannot_carry_and_keeps_its_hue():
    hlg = Encoding(BT2020, HLG)
    signal = hlg.encode(np.array([[0.1, 0.2, 4.9]]))
    light = hlg.decode(signal)[0]
    assert signal.max() == pytest.approx(1) and light / light[2] * 4.9 == pytest.approx([0.1, 0.2, 4.9])


def test_sampled_curves_apply_to_each_channel():
    curves = Transfer("curves", curves=tuple(tuple(np.linspace(0, 1, 1024) ** gamma) for gamma in (1.8, 2.0, 2.2)))
    assert np.allclose(curves.decode(SIGNAL), SIGNAL ** np.array([1.8, 2.0, 2.2]), atol=1e-6)
    assert np.allclose(curves.encode(SIGNAL), SIGNAL ** (1 / np.array([1.8, 2.0, 2.2])), atol=1e-5)


@pytest.mark.parametrize("text, hint", [("srbg", "did you mean 'srgb'"), ("gamma0", "between"), ("gamma", "valid")])
def test_a_wrong_transfer_is_explained(text, hint):
    with pytest.raises(UsageError, match=hint):
        parse_transfer(text)


@pytest.mark.parametrize("source_peak, target_peak", [(1000, 203), (4000, 1000), (10_000, 100)])
def test_the_tone_curve_is_bt2390s_hermite_spline(source_peak, target_peak):
    nits = np.geomspace(0.01, source_peak, 500)
    pq = models.eotf_inverse_ST2084
    e1, top = pq(nits) / pq(source_peak), pq(target_peak) / pq(source_peak)
    ks = 1.5 * top - 0.5
    t = (e1 - ks) / (1 - ks)
    spline = (2 * t**3 - 3 * t**2 + 1) * ks + (t**3 - 2 * t**2 + t) * (1 - ks) + (-2 * t**3 + 3 * t**2) * top
    expected = models.eotf_ST2084(np.where(e1 < ks, e1, spline) * pq(source_peak))
    assert eetf(nits, source_peak, target_peak) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("source_peak, target_peak", [(10_000, 5), (80_000, 203), (80_000, 10_000)])
def test_the_tone_curve_rises_all_the_way_for_extreme_peaks(source_peak, target_peak):
    out = eetf(np.geomspace(0.001, source_peak, 200), source_peak, target_peak)
    assert (np.diff(out) > 0).all() and out[-1] == pytest.approx(target_peak) and out[0] <= 0.001


def test_tone_mapping_keeps_the_chromaticity():
    out = tone_map(np.array([[4.0, 1.0, 0.2]]), 1000, 203, 203)[0]
    assert out[0] < 1 and out / out[0] == pytest.approx([1, 0.25, 0.05])
