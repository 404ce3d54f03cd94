"""What the reader makes of tags, and which frames it gives."""

from contextlib import closing

import numpy as np
import pytest

from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.media.header import GUESS, ReadOptions
from gamutcli.media.video.reader import VideoReader
from tests.ffmpeg import ffmpeg
from tests.media.video.clips import SDR, codes, make, x265


def opened(path, **flags):
    return closing(VideoReader(str(path), ReadOptions(2**30, **flags)))


@pytest.mark.parametrize(
    ("size", "tags", "gamut", "matrix"),
    [
        ("720x480", None, "bt601-525", "bt601"),
        ("720x576", None, "bt601-625", "bt601"),
        ("1280x536", None, "bt709", "bt709"),
        ("96x64", "colorspace=bt709", "bt709", "bt709"),
        ("96x64", "color_trc=smpte2084", "bt2020", "bt2020"),
    ],
)
def test_what_is_not_tagged_is_guessed(tmp_path, size, tags, gamut, matrix):
    with opened(make(tmp_path / "a.mkv", "-c:v ffv1", size=size, tags=tags, frames=1)) as reader:
        header = reader.header
        assert (header.encoding.gamut.name, header.matrix, header.origins["primaries"]) == (gamut, matrix, GUESS)


def test_flags_override_tags_and_an_untagged_matrix_follows_the_primaries(tmp_path):
    with opened(make(tmp_path / "a.mp4", frames=1), range="full", matrix="bt601") as reader:
        assert (reader.layout.range, reader.layout.matrix) == ("full", "bt601")
    with opened(make(tmp_path / "a.y4m", frames=1), gamut=standard_gamut("bt2020")) as reader:
        assert reader.layout.matrix == "bt2020"


def test_the_bitstream_wins_over_the_container_with_a_notice(tmp_path):
    path = make(tmp_path / "a.mp4", frames=1)
    path.write_bytes(path.read_bytes().replace(b"nclx\0\1\0\1\0\1", b"nclx\0\x09\0\x10\0\1"))
    with opened(path) as reader:
        assert str(reader.header.encoding) == "bt709, bt1886"
        assert "disagree on the primaries and transfer" in reader.notices[0]


@pytest.mark.parametrize("matrix", ["bt709", "smpte170m", "bt2020nc", "fcc", "smpte240m", "ycgco"])
@pytest.mark.parametrize("range", ["tv", "pc"])
def test_the_signal_is_zscale_s(tmp_path, matrix, range):
    tags = SDR.replace("colorspace=bt709", f"colorspace={matrix}").replace("=tv", f"={range}")
    path = make(tmp_path / "a.mkv", "-c:v ffv1", f"-color_range {range}", tags=tags, pix_fmt="yuv444p10le", frames=1)
    theirs = codes(path, "gbrp16le", "zscale=m=gbr:r=pc").reshape(3, 64, 96)[[2, 0, 1]] / 65535
    with opened(path) as reader:
        ours = np.clip(next(reader.frames()).signal(), 0, 1).transpose(2, 0, 1)
    assert np.abs(ours - theirs).max() < 1e-3


@pytest.mark.parametrize(
    ("turn", "orientation"),
    [
        ("rotation -90", 6),
        ("rotation 90", 8),
        ("rotation 180", 3),
        ("hflip", 2),
        ("vflip", 4),
        ("rotation -90 -display_hflip", 5),
    ],
)
def test_rotation_is_an_exif_orientation(tmp_path, turn, orientation):
    ffmpeg(f"-display_{turn} -i", make(tmp_path / "flat.mp4", frames=1), "-c copy", tmp_path / "a.mp4")
    with opened(tmp_path / "a.mp4") as reader:
        assert reader.header.orientation == orientation


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mp4", x265("keyint=7", "open-gop=1")),
        ("a.ts", "-c:v libx264 -x264-params open-gop=1:keyint=7"),
        ("refresh.mkv", "-c:v libx264 -x264-params intra-refresh=1:keyint=7"),
        ("a.mxf", "-c:v mpeg2video -bf 2 -g 9"),
        ("a.webm", "-c:v libvpx-vp9 -g 7"),
        ("a.nut", "-c:v libx264 -g 7"),
        ("a.y4m", ""),
    ],
)
def test_any_frame_is_reached_exactly_and_stays_valid(tmp_path, name, options):
    path = make(tmp_path / name, options, frames=30)
    luma = codes(path, "yuv420p").reshape(30, -1)[:, : 96 * 64].reshape(30, 64, 96)
    with opened(path) as reader:
        assert reader.count_frames() == 30
        frames = [frame for number in range(1, 33) for frame in reader.frames((number, number))]
        samples = list(reader.samples(3))
    assert [frame.number for frame in frames] == list(range(1, 31))
    assert [frame.number for frame in samples] == [6, 16, 26]
    assert all(np.array_equal(frame.planes[0], luma[frame.number - 1]) for frame in frames + samples)
