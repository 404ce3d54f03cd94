"""Dolby Vision's metadata as FFmpeg hands it over: real values, and seeded damage."""

import random
import struct

import av
import numpy as np
import pytest

from gamutcli._kernels import library
from gamutcli.colorimetry.hdr10 import HdrMetadata
from gamutcli.colorimetry.transfer import pq_decode, pq_encode
from gamutcli.media.planes import PlaneLayout, empty_planes
from gamutcli.media.sweep import FrameSweeps
from gamutcli.media.video.dolby_vision import SIDE_DATA, Metadata
from tests.media.video.dolby import UNCHANGED, Scene, profile_5
from tests.support import MEDIA, needs_media

BENT = ((0, 2, 400, 1022), [(0, 14.5), (0.03, 1.1, -0.45), (0.06, 0.93, -0.2)])


def side_data(path, number=1):
    with av.open(str(path)) as container:
        frame = next(frame for place, frame in enumerate(container.decode(video=0), 1) if place == number)
        return bytes(frame.side_data.get(SIDE_DATA))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    planes = [np.full(shape, 512) for shape in ((64, 64), (32, 32), (32, 32))]
    scene = Scene((BENT, UNCHANGED, UNCHANGED), max_cll=800, display=0)
    return side_data(profile_5(tmp_path_factory.mktemp("dolby") / "a.hevc", planes, [scene]))


def in_c(reshaping, values):
    layout = PlaneLayout(len(values), 1, 32, None, "full")
    FrameSweeps(layout, layout)(tuple(values.T[:, None]), out := empty_planes(layout), reshaping.kernels, 1)
    return np.concatenate(out).T


@needs_media
def test_single_pixels_of_real_clips_match_libplacebo():
    codes = np.array([[400, 450, 600], [512, 512, 512]], np.float32) / 1023
    sparks = Metadata(side_data(MEDIA / "video/dovi5_sparks.mp4", 190)).reshaping(10)
    expected = np.array([[36.43, 46.71, 6.719], [93.99, 66.04, 69.65]])
    assert 10_000 * pq_decode(sparks(codes)) == pytest.approx(expected, rel=2e-4)
    phone = Metadata(side_data(MEDIA / "video/dovi84_hlg_iphone_tiny.mov")).reshaping(10)
    reshaped = [curve.at(codes.T, index)[0] for index, curve in enumerate(phone.curves)]
    assert reshaped == pytest.approx([0.388619, 0.465689, 0.539882], abs=2e-6)


def test_it_completes_hdr10s_metadata(data):
    found = Metadata(data).completed(HdrMetadata(), pytest.fail)
    assert (found.max_cll, found.max_fall, found.mastering_peak, found.mastering_black) == (800, 200, 1000, 0.005)
    assert found.mastering_gamut.name == "p3-d65"
    found = Metadata(data).completed(HdrMetadata(500, mastering_peak=600), pytest.fail)
    assert (found.max_cll, found.mastering_peak) == (500, 600)


@pytest.mark.skipif(library() is None, reason="the C kernels are not built")
def test_the_kernels_match_numpy(data):
    reshaping, rng = Metadata(data).reshaping(10), np.random.default_rng(5)
    values = np.concatenate([rng.random((3000, 3)), [[code / 1023, 0.5, 0.5] for code in range(1024)]], dtype="f4")
    fast, exact = in_c(reshaping, values), reshaping(values)
    assert np.abs(fast - exact)[3000:].max() < 0.15 / 1023
    # A channel near zero is steep in PQ, so its error in light is judged at the level of the colour's largest.
    top, error = exact.max(axis=1), np.abs(pq_decode(fast) - pq_decode(exact)).max(axis=1)
    assert (pq_encode(pq_decode(top) + error) - top).max() < 0.3 / 1023


@pytest.mark.parametrize(
    "part, offset, kind, value, words",
    [
        (None, 8, "Q", 2**63, "laid out"),
        (None, 16, "Q", 2**63, "cut short"),
        (None, 24, "Q", 2**64 - 1, "cut short"),
        (None, 32, "Q", 3, "extension blocks"),
        (None, 40, "i", 33, "33 extension blocks"),
        (None, 40, "i", -1, "-1 extension blocks"),
        (0, 8, "B", 200, "200 fractional bits"),
        (0, 11, "B", 12, "12-bit video"),
        (0, 16, "B", 0, "enhancement layer"),
        (1, 8, "B", 1, "1 pivots"),
        (1, 8, "B", 10, "10 pivots"),
        (1, 8 + 4, "H", 500, "do not rise"),
        (1, 8 + 8, "H", 1024, "do not rise"),
        (1, 8 + 20, "i", 2, "unknown kind"),
        (1, 8 + 52, "B", 3, "unknown kind"),
        (1, 8 + 64, "q", -(2**63), "coefficient"),
        (2, 8, "i", 0, "divides by zero"),
        (2, 4, "i", 2**30, "matrix"),
        (2, 76, "i", 2**30, "offsets"),
        (2, 172, "H", 0, "EOTF"),
    ],
)
def test_each_size_and_count_is_checked(data, part, offset, kind, value, words):
    broken = bytearray(data)
    struct.pack_into(kind, broken, offset + (0 if part is None else struct.unpack_from("3N", data)[part]), value)
    with pytest.raises(ValueError, match=words):
        metadata = Metadata(bytes(broken))
        metadata.reshaping(10), metadata.completed(HdrMetadata(), print)


def test_damage_is_refused_or_gives_a_signal(data):
    rng, values = random.Random(13), np.random.default_rng(13).random((50, 3), np.float32)
    used = [place for place in range(len(data)) if any(data[max(place - 7, 0) : place + 4])]
    outcomes = []
    for _ in range(1500):
        broken = bytearray(data)
        for place in rng.choices(used, k=rng.randint(1, 3)):
            broken[place] = rng.choice([0, 1, 2, 9, 128, 255, rng.randrange(256)])
        try:
            metadata = Metadata(bytes(broken[: rng.choice([None] * 9 + [rng.randrange(len(data))])]))
            reshaping, hdr = metadata.reshaping(10), metadata.completed(HdrMetadata(), lambda text: None)
        except ValueError:
            outcomes.append("refused")
            continue
        outcomes.append("read")
        assert 48 <= (hdr.mastering_peak or 48) <= 10_000
        for signal in [reshaping(values)] + ([in_c(reshaping, values)] if library() and reshaping.has_kernels else []):
            assert -1e-3 <= signal.min() <= signal.max() <= 1.001
    assert min(outcomes.count("read"), outcomes.count("refused")) > 200
