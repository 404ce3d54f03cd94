"""The NumPy reference for planes, against ffmpeg's zscale and the standards' figures."""

from dataclasses import replace

import numpy as np
import pytest

from gamutcli.media.planes import PlaneLayout, from_signal, signal_at_chroma, to_signal
from tests.ffmpeg import ffmpeg

WIDTH, HEIGHT = 48, 32
SAMPLINGS = {"444": (1, 1), "422": (2, 1), "420": (2, 2), "440": (1, 2), "411": (4, 1)}
MATRICES = {"bt601": "smpte170m", "bt2020": "bt2020nc"}
CASES = [
    *(("420", 10, "bt2020", "limited", site) for site in ("left", "center", "topleft", "top", "bottomleft", "bottom")),
    ("420", 8, "bt601", "full", "center"),
    ("422", 12, "bt709", "limited", "left"),
    ("444", 16, "bt709", "full", "left"),
    ("444", 16, "smpte240m", "limited", "left"),
    ("444", 10, "fcc", "full", "left"),
    ("444", 10, "ycgco", "limited", "left"),
    ("440", 8, "bt709", "limited", "left"),
    ("411", 8, "bt601", "limited", "left"),
]


def zscale(planes, given, wanted, options):
    """Both formats are ffmpeg's names."""
    raw, graph = f"-f rawvideo -s {WIDTH}x{HEIGHT} -pix_fmt {given} -i -", f"{options}:f=bilinear,format={wanted}"
    return ffmpeg(raw, "-vf", graph, "-f rawvideo -", input=b"".join(p.tobytes() for p in planes))


def case(sampling, depth, matrix, range, siting):
    layout = PlaneLayout(WIDTH, HEIGHT, depth, matrix, range, SAMPLINGS[sampling], siting)
    return layout, f"yuv{sampling}p" + (f"{depth}le" if depth > 8 else ""), MATRICES.get(matrix, matrix)


@pytest.mark.parametrize("spec", CASES, ids=str)
def test_decoding_matches_zscale(spec):
    layout, pix_fmt, matrix = case(*spec)
    planes = tuple(np.random.default_rng(3).integers(0, 2**layout.depth, s, layout.dtype) for s in layout.shapes)
    options = f"setparams=colorspace={matrix}:range={layout.range},zscale=cin={layout.siting}:m=gbr:r=pc"
    green, blue, red = np.frombuffer(zscale(planes, pix_fmt, "gbrpf32le", options), "<f4").reshape(3, HEIGHT, WIDTH)
    inner = np.s_[2:-2, 4:-4]  # zscale mirrors the edges, where we repeat them
    np.testing.assert_allclose(to_signal(planes, layout)[inner], np.dstack([red, green, blue])[inner], atol=1e-4)


@pytest.mark.parametrize("spec", CASES, ids=str)
def test_encoding_matches_zscale(spec):
    layout, pix_fmt, matrix = case(*spec)
    signal = np.random.default_rng(4).random((HEIGHT, WIDTH, 3), np.float32)
    options = f"setparams=colorspace=gbr:range=pc,zscale=m={matrix}:r={layout.range}:c={layout.siting}"
    theirs = np.frombuffer(zscale([signal[..., i] for i in (1, 2, 0)], "gbrpf32le", pix_fmt, options), layout.dtype)
    for plane in from_signal(signal, layout, dither=False):
        difference = (plane.astype(int) - theirs[: plane.size].reshape(plane.shape))[1:-1, 1:-1]
        assert np.abs(difference).max() <= 1
        assert np.abs(difference).mean() < 0.02
        theirs = theirs[plane.size :]


def test_bt2111s_colour_bar_codes():
    bars = 0.75 * np.array([[(1, 1, 1), (1, 1, 0), (0, 0, 1), (0, 0, 0)]])
    assert from_signal(bars, PlaneLayout(4, 1, 10, None, "limited"))[2].tolist() == [[721, 64, 721, 64]]
    coded = from_signal(bars, PlaneLayout(4, 1, 10, "bt2020", "limited"), dither=False)
    assert np.dstack(coded)[0].tolist() == [[721, 512, 512], [682, 176, 539], [103, 848, 485], [64, 512, 512]]


@pytest.mark.parametrize("size", [(1, 1), (3, 2), (2, 3), (17, 9)])
@pytest.mark.parametrize("interlaced", [False, True])
def test_a_flat_colour_stays_flat_at_any_size(size, interlaced):
    layout = PlaneLayout(*size, 16, "bt709", "limited", (2, 2), interlaced=interlaced)
    planes = from_signal(np.broadcast_to([0.7, 0.2, 0.4], (size[1], size[0], 3)), layout)
    assert planes[1].shape == ((size[1] + 1) // 2, (size[0] + 1) // 2)
    for signal in (to_signal(planes, layout), signal_at_chroma(planes, layout)):
        assert np.abs(signal - [0.7, 0.2, 0.4]).max() < 3e-5


def test_the_chroma_of_two_fields_never_mixes():
    layout = PlaneLayout(8, 16, 16, "bt709", "limited", (2, 2), interlaced=True)
    signal = np.tile(np.array([[(1, 0, 0)], [(0, 0, 1)]], np.float32), (8, 8, 1))
    np.testing.assert_allclose(to_signal(from_signal(signal, layout), layout), signal, atol=1e-4)
    progressive = replace(layout, interlaced=False)
    assert np.abs(to_signal(from_signal(signal, progressive), progressive) - signal).max() > 0.4


def test_interlaced_chroma_lies_where_mpeg2_puts_it():
    """A quarter of the way between its field's lines in the top field, and three quarters in the bottom one."""
    layout = PlaneLayout(2, 32, 32, None, "full", (2, 2), interlaced=True)
    rows = np.broadcast_to(np.arange(32.0)[:, None, None], (32, 2, 3))
    planes = from_signal(rows, layout)
    assert planes[1][2:6, 0].tolist() == [4 + 2 * 0.25, 5 + 2 * 0.75, 8 + 2 * 0.25, 9 + 2 * 0.75]
    assert (to_signal(planes, layout)[8:-8] == rows[8:-8]).all()


def test_part_of_a_frame_equals_that_part_of_the_whole():
    layout = PlaneLayout(31, 21, 10, "bt709", "limited", (2, 2))
    planes = from_signal(np.random.default_rng(5).random((21, 31, 3)), layout)
    whole = to_signal(planes, layout)
    assert (to_signal(planes, layout, 3) == whole[::3, ::3]).all()
    assert (to_signal(planes, layout, rows=slice(5, 12)) == whole[5:12]).all()


def test_dither_keeps_the_level_between_codes_and_moves_no_whole_code():
    layout = PlaneLayout(64, 64, 8, "bt709", "limited")
    for code in (16, 100, 100.2, 100.5, 100.9, 235):
        luma, cb, cr = from_signal(np.full((64, 64, 3), (code - 16) / 219), layout)
        assert abs(luma.mean() - code) < 0.03
        assert np.ptp(luma) == (code % 1 > 0)
        assert np.unique([cb, cr]).tolist() == [128]


def test_values_beyond_the_codes_end_on_the_last_code():
    signal = np.array([[(-1, 2, np.nan), (np.inf, -np.inf, 1)]])
    coded = from_signal(signal, PlaneLayout(2, 1, 10, None, "full"))
    assert np.dstack(coded)[0].tolist() == [[0, 1023, 0], [1023, 0, 1023]]
