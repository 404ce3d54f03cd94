"""The local step's form for the fast path, in NumPy, against the reference."""

import numpy as np
import pytest

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.tone.contract import ToneRange
from gamutcli.colorimetry.tone.registry import load_tone
from gamutcli.colorimetry.transfer import HLG, PQ, power
from tests.support import colour_science

BT2020 = standard_gamut("bt2020")


def local_step(source_peak=1000, target_peak=203):
    return load_tone("auto")(ToneRange(BT2020, BT2020, source_peak, target_peak, 203)).local


def small_copy(local, signal):
    return np.dstack([local.shrink(signal[..., index], local.small_size(signal.shape[:2])) for index in range(3)])


class CameraLog:
    """ACEScct, from Academy S-2016-001."""

    def decode(self, signal):
        return np.where(signal <= 0.155251, (signal - 0.0729055) / 10.5402377, np.exp2(signal * 17.52 - 9.72))

    def encode(self, light):
        return np.where(light <= 2**-7, 10.5402377 * light + 0.0729055, (np.log2(light) + 9.72) / 17.52)


@pytest.mark.parametrize(
    ("encoding", "peaks"),
    [
        (Encoding(BT2020, PQ), (1000, 203)),
        (Encoding(BT2020, PQ), (10_000, 100)),
        (Encoding(BT2020, PQ), (4000, 1000)),
        (Encoding(BT2020, HLG, 1000), (1000, 203)),
        (Encoding(BT2020, power(2.4), 1000), (1000, 203)),
        (CameraLog(), (40_000, 203)),
    ],
)
def test_on_the_signal_it_makes_the_move_that_it_makes_on_light(encoding, peaks):
    size, local = (32, 960), local_step(*peaks)
    grain = np.exp2(np.random.default_rng(0).normal(0, 0.12, (*size, 1)))
    light = np.geomspace(5, peaks[0] * 0.6, 960)[:, None] * grain * (1, 0.6, 0.3) / 203
    signal = encoding.encode(light).astype(np.float32)
    small, step = small_copy(local, signal), local.on_signal(encoding.decode, np.eye(3))

    exact = local.apply(local.survey(encoding.decode(small).astype(np.float32)), light, 0, size)
    fast = encoding.decode(step.apply(step.survey(small), signal, 0, size))

    assert np.abs(np.log2(fast / exact)).mean() < 0.1 * np.abs(np.log2(exact / light)).mean()
    colour = colour_science()
    assert colour.difference.delta_E_ITP(*(colour.RGB_to_ICtCp(each * 203) for each in (fast, exact))).mean() < 0.5


def test_rows_come_out_the_same_in_any_strip():
    local, light = local_step(), np.random.default_rng(0).uniform(1, 2, (301, 503, 3)).astype(np.float32)
    survey = local.survey(small_copy(local, light))
    strips = [local.apply(survey, light[top : top + 7], top, (301, 503)) for top in range(0, 301, 7)]
    assert np.array_equal(np.vstack(strips), local.apply(survey, light, 0, (301, 503)))


@pytest.mark.parametrize("size", [(64, 1920), (63, 1001), (1080, 30), (5, 7)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_the_small_copy_keeps_the_mean(size, dtype):
    local, plane = local_step(), np.random.default_rng(0).integers(0, 256, (size[0], size[1] + 9)).astype(dtype)[:, 9:]
    small = local.shrink(plane, local.small_size(size))
    assert (small.dtype, max(small.shape)) == (np.float32, min(240, max(size)))
    assert small.mean() == pytest.approx(plane.mean(), abs=0.02)
