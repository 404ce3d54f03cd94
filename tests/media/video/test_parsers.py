"""The parsers that are ours, against ffmpeg's writing and against seeded noise."""

import random
import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from gamutcli.colorimetry.hdr10 import static_boxes
from gamutcli.errors import FileError
from gamutcli.media.header import ReadOptions
from gamutcli.media.video import hdr10plus, y4m
from gamutcli.media.video.boxes import display_boxes
from gamutcli.media.video.hdr10 import read_static
from gamutcli.media.video.reader import VideoReader
from gamutcli.media.video.window import advance_timecode
from tests.media.video.clips import codes, hdr10plus_clip, hdr10plus_message, make


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        place = rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.randbytes(1), b" ", b"\n", b"0", b"99999999999", b":", b"-", b"\0\0\3"])
        data[place : place + rng.choice([0, 1, 1, 3, 1000 * (rng.random() < 0.2)])] = new
    return bytes(data)


@pytest.mark.parametrize("pix_fmt", ["yuv420p", "yuv411p", "yuv422p12le", "yuv444p16le", "yuva444p", "gray10le"])
def test_y4m_is_read_as_ffmpeg_reads_it(tmp_path, pix_fmt):
    size = "34x19" if pix_fmt.endswith("le") else "33x19"
    look = "setfield=bff,setsar=10/11"
    path = make(tmp_path / "a.y4m", pix_fmt=pix_fmt, size=size, frames=2, rate="30000/1001", filters=look)
    reader = VideoReader(str(path), ReadOptions(10_000))
    track, frames = reader.track, list(reader.frames())
    assert (track.pix_fmt, track.fps, track.fields, track.aspect) == (
        pix_fmt,
        Fraction(30000, 1001),
        "bff",
        Fraction(10, 11),
    )
    ours = np.concatenate([plane.ravel() for frame in frames for plane in frame.picture.stored])
    assert np.array_equal(ours, codes(path, pix_fmt))
    assert y4m.parse_header(y4m.format_header(track)) == track
    reader.close()


def test_y4m_frames_may_have_parameters(tmp_path):
    (path := tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 H1 W2 Cmono\nFRAME Xa=b\n\1\2FRAME\n\3\4")
    reader = VideoReader(str(path), ReadOptions(10))
    assert [frame.planes[0].tolist() for frame in reader.frames((2, 2))] == [[[3, 4]]]
    assert reader.count_frames() == 2
    reader.close()


def test_mutated_y4m_is_read_or_refused(tmp_path):
    whole = b"YUV4MPEG2 W4 H2 F30000:1001 It A1:1 C420p10 XYSCSS=420P10 XCOLORRANGE=FULL\n" + 2 * (
        b"FRAME\n" + bytes(24)
    )
    rng, path, outcomes = random.Random(3), tmp_path / "a.y4m", []
    for _ in range(800):
        path.write_bytes(y4m.MAGIC + mutated(rng, whole.removeprefix(y4m.MAGIC)))
        try:
            reader = VideoReader(str(path), ReadOptions(10_000))
            try:
                shapes = {frame.signal().shape for frame in reader.frames()}
            finally:
                reader.close()
        except FileError as error:
            assert "\n" not in str(error)
            outcomes.append("refused")
        else:
            assert shapes <= {(reader.header.height, reader.header.width, 3)}
            outcomes.append("read")
    assert min(map(outcomes.count, ("read", "refused"))) > 50


@pytest.mark.parametrize("windows", [1, 2, 3])
def test_hdr10plus_gives_the_first_window(windows):
    packet = b"before" + hdr10plus_message((1000, 0.1, 10_000), windows) + b"after"
    assert list(hdr10plus.scenes_in(packet, escaped=False)) == [(1000, 0.1, 10_000)]


def test_hdr10plus_is_read_from_ffmpeg_s_structure_too(tmp_path):
    with av.open(hdr10plus_clip(tmp_path, [(1000, 500, 0)])) as container:
        data = bytes(next(container.decode(video=0)).side_data["DYNAMIC_HDR_PLUS"])
    assert hdr10plus.parse_side_data(data) == (1000, 500, 0)


def test_mutated_hdr10plus_gives_plausible_values_or_none():
    rng, outcomes = random.Random(4), []
    for _ in range(5000):
        packet = mutated(rng, hdr10plus_message((900, 800, 700), rng.randint(1, 3)))
        scenes = [*hdr10plus.scenes_in(packet, escaped=rng.random() < 0.5), hdr10plus.parse_side_data(packet * 4)]
        assert all(0 <= nits <= 10_000 for scene in scenes if scene for nits in scene)
        outcomes.append(any(scenes))
    assert 100 < sum(outcomes) < 4900


def test_mutated_side_data_gives_what_can_be_written():
    terms = [term for code in (34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450) for term in (code, 50_000)]
    mastering, rng, kept = struct.pack("=22i", *terms, 50, 10_000, 1000, 1, 1, 1), random.Random(5), 0
    for _ in range(3000):
        hdr = read_static(mutated(rng, mastering), mutated(rng, struct.pack("=2I", 1000, 400)), lambda text: None)
        assert all(nits is None or 48 <= nits <= 10_000 for nits in (hdr.max_cll, hdr.mastering_peak))
        kept += len(static_boxes(hdr))
        noise = {kind: mutated(rng, bytes(40)) for kind in ("STEREO3D", "SPHERICAL", "AMBIENT_VIEWING_ENVIRONMENT")}
        assert len(display_boxes(noise, "", 16, 16)) <= 3
    assert kept > 100


@pytest.mark.parametrize(
    ("start", "frames", "fps", "end"),
    [
        ("23:59:59:23", 1, "24", "00:00:00:00"),
        ("00:00:59;29", 1, "30000/1001", "00:01:00;02"),
        ("00:09:59;29", 1, "30000/1001", "00:10:00;00"),
        ("00:00:00;00", 107_892, "30000/1001", "01:00:00;00"),
        ("00:00:59;59", 1, "60000/1001", "00:01:00;04"),
    ],
)
def test_timecode_advances_by_smpte_counting(start, frames, fps, end):
    assert advance_timecode(start, frames, Fraction(fps)) == end
