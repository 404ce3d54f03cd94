"""The check values come from a separate prototype of the report's equations, in float64."""

import numpy as np
import pytest

from gamutcli import Options, map_pixels
from tests.support import colour_science


def rows(values):
    return np.array([np.broadcast_to(value, 3) for value in values], np.float32)


def to_sdr(tone, nits, sdr_peak=100, source="bt2020", from_peak=1000):
    options = Options(source=source, target="bt2020", tone=tone, algo="clip", from_peak=from_peak, to_peak=sdr_peak)
    return map_pixels(rows(nits) / 203, options) * 203


def to_hdr(tone, sdr_nits, **options):
    """From an SDR signal, as a display of 100 nits shows it."""
    options = Options(source="bt2020", from_transfer="bt1886", target="hdr10", to_transfer="pq", tone=tone, **options)
    return colour_science().models.eotf_ST2084(map_pixels((rows(sdr_nits) / 100) ** (1 / 2.4), options))


def test_method_a_compresses_as_published():
    out = to_sdr("bt2446a", [1, 10, 100, 203, 1000, (200, 50, 20)])
    np.testing.assert_allclose(out, rows([0.3837, 3.131, 22.66, 40.60, 100, (41.86, 11.31, 4.900)]), rtol=1e-3)
    np.testing.assert_allclose(to_sdr("bt2446a", [203], sdr_peak=203), 76.23, rtol=1e-3)


def test_method_a_expands_as_published():
    out = to_hdr("bt2446a", [1, 10, 50, 100, (50, 20, 10)])
    np.testing.assert_allclose(out, rows([2.981, 36.63, 277.8, 999.5, (224.5, 84.33, 39.38)]), rtol=1e-3)


def test_method_a_expands_to_the_peak_that_is_asked_for():
    np.testing.assert_allclose(to_hdr("bt2446a", [50, 100], to_peak=600), 0.6 * rows([277.8, 999.5]), rtol=1e-3)


def test_method_c_compresses_as_published_and_clips_super_white():
    np.testing.assert_allclose(to_sdr("bt2446c", [10, 100, 203, 1000]), rows([8.380, 73.38, 90.65, 100]), rtol=1e-3)


def test_method_c_gives_the_same_signal_whatever_sdr_white_is_called():
    np.testing.assert_allclose(to_sdr("bt2446c", [10, 203], sdr_peak=203), 2.03 * rows([8.380, 90.65]), rtol=1e-3)


def test_method_c_expands_as_published():
    np.testing.assert_allclose(to_hdr("bt2446c", [10, 50, 90, 100]), rows([11.93, 59.66, 196.6, 332.6]), rtol=1e-3)


def test_method_c_keeps_the_chromaticity():
    (out,) = to_sdr("bt2446c", [(150, 120, 90)])
    np.testing.assert_allclose(out / out[0], [1, 0.8, 0.6], rtol=1e-4)


@pytest.mark.parametrize("tone", ["bt2446a", "bt2446c"])
def test_the_result_does_not_depend_on_the_primaries_that_hold_the_light(tone):
    matrix = colour_science().matrix_RGB_to_RGB("ITU-R BT.709", "ITU-R BT.2020")
    nits = rows([(200, 50, 20), (10, 40, 300)])
    np.testing.assert_allclose(to_sdr(tone, nits, source="bt709"), to_sdr(tone, nits @ matrix.T), rtol=2e-3)


@pytest.mark.parametrize("tone", ["bt2446a", "bt2446c"])
def test_black_negative_and_absurd_light_are_safe(tone):
    out = to_sdr(tone, [0, -5, (-5, 20, 0), 1e12])
    assert (out[:2] < 1e-6).all()
    assert np.isfinite(out).all()
    assert to_hdr(tone, [0]).max() < 1e-6


@pytest.mark.parametrize("tone", ["bt2446a", "bt2446c"])
def test_equal_peaks_change_nothing(tone):
    np.testing.assert_allclose(to_sdr(tone, [100], sdr_peak=203, from_peak=203), 100, rtol=1e-5)
