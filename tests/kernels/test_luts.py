"""The pointwise kernels against NumPy, on rows that end inside a vector and inside a run."""

import numpy as np
import pytest

from gamutcli._kernels import Kernel
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886, HLG, PQ, SRGB
from gamutcli.lut3d import curves
from gamutcli.lut3d.lut import BLOCKS_PER_UNIT, CELL_BITS, WORD_TOP, Domain, Lut, tetrahedra
from gamutcli.media.planes import PlaneLayout
from gamutcli.media.sweep import FrameSweeps

widths = pytest.mark.parametrize("width", [1, 7, 255, 257, 1031])
transfers = pytest.mark.parametrize("transfer", [SRGB, BT1886, PQ, HLG], ids=lambda transfer: transfer.kind)


def through(kernels, rgb):
    """The rows of both sides have gaps between them."""
    height, width, _ = rgb.shape
    layout = PlaneLayout(width, height, 32, None, "full")
    given, out = np.full((2, 3, height, width + 5), 7, np.float32)
    given[..., 1:-4] = np.moveaxis(rgb, -1, 0)
    FrameSweeps(layout, layout)(tuple(given[..., 1:-4]), tuple(out[..., 3:-2]), kernels, 1)
    assert (out[..., :3] == 7).all() and (out[..., -2:] == 7).all()
    return np.moveaxis(out[..., 3:-2], 0, -1)


def colours(width, low=0, high=1):
    return np.random.default_rng(width).uniform(low, high, (3, width, 3)).astype(np.float32)


@widths
def test_a_matrix(width):
    matrix, rgb = np.random.default_rng(0).normal(size=(3, 3)), colours(width, -2, 2)
    np.testing.assert_allclose(through([Kernel.of("matrix", [matrix])], rgb), rgb @ matrix.T, atol=1e-5)


@widths
@transfers
def test_an_eotf_and_its_inverse(width, transfer):
    encoding, signal = Encoding(standard_gamut("bt2020"), transfer, 1000), colours(width, -0.1, 1)
    light = encoding.decode(signal.astype(float), 203)
    np.testing.assert_allclose(through(curves.decoding(encoding, 203), signal), light, rtol=5e-4, atol=1e-6)
    light = np.maximum(light, 0)
    np.testing.assert_allclose(through(curves.encoding(encoding, 203, 203), light), encoding.encode(light), atol=1e-4)


@transfers
def test_a_curve_reads_nothing_beyond_its_lut(transfer):
    encoding = Encoding(standard_gamut("bt2020"), transfer, 1000)
    greys = np.array([0, 1e-38, 2.0**20, 1e30], np.float32)[None, :, None].repeat(3, 2)
    light = through(curves.decoding(encoding, 203), greys)[0, :, 0]
    assert light[0] == light[1] == 0 < light[2] == light[3] < np.inf


@widths
@pytest.mark.parametrize("domain", [Domain(0, 0, 16, 0, None), Domain(2, -1, 18, 3, None)], ids=["plain", "wide"])
def test_a_3d_lut_of_random_nodes(width, domain):
    """Neighbouring nodes have nothing in common, so any wrong vertex or weight shows."""
    random = np.random.default_rng(0)
    cells = random.choice([2, 3, 4], domain.side**3)
    sizes = (cells + 1) ** 3
    firsts = np.cumsum(sizes) - sizes
    nodes = random.integers(0, WORD_TOP + 1, (sizes.sum(), 3), np.uint16)
    entries = (firsts << CELL_BITS | cells).astype(np.int32)
    lut = Lut(np.concatenate([entries.view(np.uint16), nodes[:, 1:].ravel(), nodes[:, 0]]), domain, None)

    blocks, within = random.integers(0, domain.side, (3, width)), random.uniform(0.001, 0.999, (3, width))
    expected = []
    for block, place in zip(np.ravel_multi_index(blocks, (domain.side,) * 3), within.T, strict=True):
        vertices, weights = tetrahedra(place[:, None], cells[block])
        expected.append(weights[:, 0] @ nodes[firsts[block] + vertices[:, 0]] / WORD_TOP)
    kernels = [lut.kernel(np.eye(3))]
    np.testing.assert_allclose(through(kernels, domain.signal(blocks + within).T[None])[0], expected, atol=1e-4)

    beyond = np.array([[[-1e6] * 3, [1e6] * 3]]) / BLOCKS_PER_UNIT
    np.testing.assert_allclose(through(kernels, beyond)[0], nodes[[0, -1]] / WORD_TOP, atol=1e-4)
