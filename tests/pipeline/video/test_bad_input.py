"""Damage gets one line and leaves no file, and a name is only ever a name."""

import os
import random
import select
import socket

import pytest

from tests.ffmpeg import ffmpeg
from tests.media.video.clips import AUDIO, PQ, frame_times, make, x265

KINDS = {
    "h264.mp4": "-c:v libx264 -c:a aac -movflags +faststart",
    "hevc.mkv": x265(),
    "av1.webm": "-c:v libsvtav1",
    "vp9.webm": "-c:v libvpx-vp9",
    "prores.mov": "-c:v prores_ks -movflags +faststart",
    "ffv1.mkv": "-c:v ffv1 -level 3",
    "mpeg2.mxf": "-c:v mpeg2video",
    "mpeg2.ts": "-c:v mpeg2video -q:v 1",
    "mpeg4.avi": "-c:v mpeg4 -q:v 1",
    "raw.nut": "-c:v rawvideo",
    "raw.y4m": "",
}


@pytest.fixture(scope="module")
def clips(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    look = {"frames": 12, "filters": "noise=alls=40:allf=t", "inputs": [AUDIO.format(0.48)]}
    return {name: make(folder / name, options, **look).read_bytes() for name, options in KINDS.items()}


@pytest.mark.parametrize("name", [name for name in KINDS if not name.endswith(".ts")])
def test_a_clip_that_is_cut_off_is_refused(refuse, tmp_path, clips, name):
    for share in (0.002, 0.31, 0.57, 0.83):
        (source := tmp_path / name).write_bytes(clips[name][: round(len(clips[name]) * share)])
        assert "cut off" in refuse(source, "out.nut"), share


@pytest.mark.parametrize("name", [name for name in KINDS if not name.startswith("raw")])
def test_a_clip_with_a_hole_is_refused(refuse, tmp_path, clips, name):
    data = bytearray(clips[name])
    start, size = len(data) * 4 // 10, len(data) // 6
    data[start : start + size] = random.Random(1).randbytes(size)
    (source := tmp_path / name).write_bytes(data)
    assert "damaged" in refuse(source, "out.nut")


def test_the_whole_part_of_a_cut_off_clip_can_be_had(convert, tmp_path, clips):
    (source := tmp_path / "in.mov").write_bytes(clips["prores.mov"][: len(clips["prores.mov"]) * 7 // 10])
    assert len(frame_times(convert(source, "out.mov", "--frames", "1-4"))) == 4


def test_a_failed_run_leaves_the_old_output(refuse, tmp_path, clips):
    (source := tmp_path / "in.mkv").write_bytes(clips["hevc.mkv"][:-3000])
    (tmp_path / "out.mp4").write_text("older")
    refuse(source, "out.mp4")
    assert (tmp_path / "out.mp4").read_text() == "older"


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "is empty"),
        (b"some text\n" * 50, "is not a clip"),
        (b"YUV4MPEG2 W4 H4 F25:1\n", "holds no frame"),
        (b"YUV4MPEG2 W999999 H999999 F25:1\nFRAME\n", "--max-pixels"),
    ],
)
def test_a_file_with_no_frames_is_refused(refuse, tmp_path, data, said):
    (source := tmp_path / "in.mp4").write_bytes(data)
    assert said in refuse(source, "out.mp4")


def test_audio_alone_is_refused(refuse, tmp_path):
    ffmpeg(AUDIO.format(0.1), source := tmp_path / "in.mp4")
    assert "has no video" in refuse(source, "out.mp4")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"size": "64x48"}, "96x64 to 64x48"),
        ({"pix_fmt": "yuv444p"}, "yuv420p to yuv444p"),
        ({"tags": PQ}, "colour tags"),
    ],
)
def test_a_change_of_form_is_refused(refuse, tmp_path, change, said):
    parts = make(tmp_path / "a.h264", "-bf 0"), make(tmp_path / "b.h264", "-bf 0", **change)
    ffmpeg("-f h264 -i - -c copy", source := tmp_path / "in.mkv", input=b"".join(part.read_bytes() for part in parts))
    line = refuse(source, "out.mp4")
    assert said in line
    assert "at frame 7" in line


def test_a_start_between_key_frames_is_named(convert, tmp_path):
    whole = make(tmp_path / "whole.ts", "-c:v libx264 -g 10 -bf 0 -sc_threshold 0", frames=20)
    ffmpeg("-i", whole, r"-c copy -bsf:v noise=drop=lt(n\,4) -copyinkf", source := tmp_path / "in.ts")
    assert len(frame_times(convert(source, "out.mp4"))) == 10
    assert "6 frames at the start" in convert.notices


def test_a_matrix_that_is_not_supported_is_refused_by_name(refuse, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", tags=PQ.replace("bt2020nc", "ictcp"), pix_fmt="yuv420p10le")
    assert "ictcp" in refuse(source, "out.mkv")


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-crf 30")])
@pytest.mark.parametrize("name", ["-y.mp4", "concat:a|b.mp4", "pipe:0.mp4", "a b'\"é\n.mp4", os.fsdecode(b"\xff.mp4")])
def test_a_name_is_only_a_name(gamutmap, tmp_path, monkeypatch, clips, name, options):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).write_bytes(clips["h264.mp4"])
    output = name.replace(".mp4", ".mkv")
    run = gamutmap("--algo", "clip", *options, "--", name, output)
    assert (run.status, run.err) == (0, "")
    assert len(frame_times(tmp_path / output)) == 12


def test_no_input_opens_the_network(gamutmap, refuse, tmp_path, monkeypatch, clips):
    monkeypatch.chdir(tmp_path)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        host = f"127.0.0.1:{listener.getsockname()[1]}"
        playlists = (
            f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:0\n#EXTINF:1,\nhttp://{host}/a.ts\n#EXT-X-ENDLIST\n",
            f"ffconcat version 1.0\nfile http://{host}/a.mp4\n",
            "ffconcat version 1.0\nfile near.mp4\n",
        )
        (tmp_path / "near.mp4").write_bytes(clips["h264.mp4"])
        for text in playlists:
            (source := tmp_path / "list.mp4").write_text(text)
            assert "is not a clip" in refuse(source, "out.mp4")
        assert "no such file" in refuse(f"http://{host}/a.mp4", "out.mp4")
        # The same name as a real folder, for the input and for the output.
        (folder := tmp_path / "http:" / host).mkdir(parents=True)
        (folder / "a.mp4").write_bytes(clips["h264.mp4"])
        for options in ((), ("--ffmpeg-args", "-crf 30")):
            assert gamutmap(f"http://{host}/a.mp4", f"http://{host}/b.mp4", "--algo", "clip", *options).status == 0
            (folder / "b.mp4").unlink()
        assert select.select([listener], [], [], 0)[0] == []
