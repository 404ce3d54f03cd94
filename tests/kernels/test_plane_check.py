from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest

from gamutcli.analysis.gamut_check import GamutCheck
from gamutcli.analysis.out_of_gamut import Boundary
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, HLG, PQ
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, from_signal


def both_ways(source, layout, signal, ceiling):
    """The distances outside P3 by NumPy, as without a compiler, and by the kernel."""
    header = Header("", "video", "", layout.width, layout.height, layout.depth, False, source, {}, matrix=layout.matrix)
    # A decoder's rows are padded.
    planes = tuple(np.pad(plane, ((0, 0), (0, 9)))[:, :-9] for plane in from_signal(signal, layout))
    frame = SimpleNamespace(layout=layout, planes=planes)
    boundary = Boundary.between(source, standard_gamut("p3-d65"), ceiling, 203)
    with mock.patch("gamutcli.analysis.plane_check.library", lambda: None):
        plain = GamutCheck(header, source).read(frame)(boundary)
    return plain, GamutCheck(header, source).read(frame)(boundary)


@pytest.mark.parametrize(
    ("transfer", "ceiling", "layout"),
    [
        (PQ, 1000, PlaneLayout(128, 96, 10, "bt2020", "limited", (2, 2))),
        (PQ, None, PlaneLayout(127, 95, 10, "bt2020", "limited", (2, 2), "topleft")),
        (HLG, 1000, PlaneLayout(128, 96, 10, "bt2020", "limited", (2, 2), "center", interlaced=True)),
        (BT1886, 203, PlaneLayout(127, 96, 12, "bt709", "full", (2, 1))),
        (BT1886, 203, PlaneLayout(127, 95, 10, "bt709", "limited")),
        (BT1886, 203, PlaneLayout(128, 96, 16, None, "full")),
    ],
)
def test_the_kernel_agrees_with_numpy(transfer, ceiling, layout):
    source = Encoding(standard_gamut("bt2020"), transfer, 1000 if transfer.is_hdr else 203)
    random = np.random.default_rng(1)
    signal = np.kron(random.uniform(0.1, 0.98, (8, 8, 3)), np.ones((12, 16, 1))) + random.normal(0, 0.01, (96, 128, 3))
    plain, compiled = both_ways(source, layout, signal[: layout.height, : layout.width], ceiling)
    assert 0.1 < np.mean(plain > 0) < 0.9
    assert np.mean((plain > 0) != (compiled > 0)) < 0.005
    both = (plain > 0) & (compiled > 0)
    np.testing.assert_allclose(compiled[both], plain[both], rtol=3e-3, atol=3e-3)
    assert not np.array_equal(plain, compiled)  # or one path ran twice


@pytest.mark.parametrize("top", [0, 2, 4, 6, 22, 24])
def test_a_patch_is_found_at_any_height(top):
    source, layout = Encoding(standard_gamut("bt2020"), PQ, 1000), PlaneLayout(16, 32, 10, "bt2020", "limited", (2, 2))
    signal = np.full((32, 16, 3), 0.4)
    signal[top : top + 8, 4:14] = 0.1, 0.6, 0.1
    plain, compiled = both_ways(source, layout, signal, None)
    assert (plain > 0).any(axis=1).sum() in (3, 4)
    np.testing.assert_array_equal(compiled > 0, plain > 0)
