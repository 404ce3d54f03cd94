"""Pipes, an external ffmpeg as the encoder, and signals: in processes of their own where that matters."""

import os
import re
import signal
import subprocess
import sys
import time
from fractions import Fraction

import numpy as np
import pytest

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, from_signal
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.running_statistics import RunningStatistics
from tests.ffmpeg import FFMPEG, ffmpeg
from tests.media.video.clips import AUDIO, PQ, account, codes, frame_times, make, packets, streams, video_line
from tests.support import GAMUTMAP, run_gamutmap

FLAGS = "--from", "hdr10", "--algo", "clip"


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("pipes") / "in.mov"
    options = "-c:v v210 -c:a pcm_s16le -metadata title=Piped"
    return make(path, options, tags=PQ, pix_fmt="yuv422p10le", frames=10, inputs=[AUDIO.format(0.4)])


def piped(clip, format):
    options = {"y4m": "-strict -1 -f yuv4mpegpipe", "nut": "-c:v rawvideo -c:a copy -f nut"}[format]
    return ffmpeg("-i", clip, options, "-")


@pytest.mark.parametrize(("format", "start"), [("y4m", b"YUV4MPEG2"), ("nut", b"nut/multimedia")])
def test_a_pipe_gives_what_a_file_does(convert, tmp_path, clip, format, start):
    run = run_gamutmap("-", "-", *FLAGS, "--quiet", input=piped(clip, format))
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout.startswith(start)
    (output := tmp_path / f"out.{format}").write_bytes(run.stdout)
    assert np.array_equal(codes(output, "yuv422p10le"), codes(convert(clip, "file.nut"), "yuv422p10le"))
    assert frame_times(output) == frame_times(clip)
    if format == "nut":
        assert packets(output, "a") == packets(clip, "a")
        assert "Piped" in account(output)


def test_a_file_goes_to_stdout_as_nut_with_a_notice_of_its_colours(clip):
    run = run_gamutmap(clip, "-", "--algo", "clip")
    assert run.stdout.startswith(b"nut/")
    assert b"--from p3-d65 --from-transfer pq --from-matrix bt2020" in run.stderr


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-c:v libx264")])
def test_part_of_a_pipe_goes_to_a_file_with_its_audio(tmp_path, clip, options):
    output = tmp_path / "out.mov"
    run = run_gamutmap("-", output, *FLAGS, "--frames", "3-7", *options, input=piped(clip, "nut"))
    assert run.returncode == 0, run.stderr
    assert frame_times(output) == [Fraction(n, 25) for n in range(5)]
    assert sum(packet.duration for packet in packets(output, "a")) == Fraction(5, 25)
    assert "smpte432/smpte2084" in video_line(output)


@pytest.mark.parametrize("format", ["y4m", "nut"])
def test_a_pipe_that_is_cut_off_fails(tmp_path, clip, format):
    data = piped(clip, format)
    run = run_gamutmap("-", tmp_path / "out.mkv", *FLAGS, "--quiet", input=data[: len(data) * 55 // 100])
    assert (run.returncode, run.stderr.count(b"\n"), os.listdir(tmp_path)) == (1, 1, [])
    assert b"cut off" in run.stderr


@pytest.mark.parametrize("ending", ["y4m", "mkv"])
def test_a_closed_pipe_is_one_line(tmp_path, ending):
    source = make(tmp_path / f"in.{ending}", frames=400)
    command = [GAMUTMAP, source, "-", "--algo", "clip", "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(100)
        process.stdout.close()
        assert re.fullmatch(rb"gamutmap: error: -: the pipe was closed[^\n]*\n", process.stderr.read())
        assert process.wait(60) == 1


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def script(path, body):
    path.write_text(f"#!{sys.executable}\nimport os, sys, time\n{body}\n")
    path.chmod(0o755)
    return path


@pytest.mark.parametrize(("number", "status", "format"), [(signal.SIGINT, 130, "nut"), (signal.SIGTERM, 143, "y4m")])
def test_a_signal_ends_a_run_that_waits_for_its_input(tmp_path, clip, number, status, format):
    command = [GAMUTMAP, "-", tmp_path / "out.mkv", *FLAGS, "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0) as process:
        process.stdin.write(piped(make(tmp_path / "long.mkv", frames=200), format)[:-2000])
        (tmp_path / "long.mkv").unlink()
        wait_for(lambda: os.listdir(tmp_path))
        process.send_signal(number)
        assert process.wait(60) == status
        assert process.stderr.read().count(b"\n") == 1
    assert os.listdir(tmp_path) == []


def test_a_signal_ends_a_run_whose_reader_has_stalled(tmp_path):
    command = [GAMUTMAP, make(tmp_path / "in.mkv", frames=400), "-", "--algo", "clip", "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.read(100)
        time.sleep(0.5)
        process.terminate()
        assert (process.wait(60), process.stderr.read()) == (143, b"gamutmap: error: terminated\n")


def test_a_signal_leaves_no_encoder_running(tmp_path, clip):
    (folder := tmp_path / "out").mkdir()
    stuck = script(
        tmp_path / "stuck",
        f"print(os.getpid(), file=open({str(tmp_path / 'pid')!r}, 'w'), flush=True)\ntime.sleep(200)",
    )
    command = [GAMUTMAP, clip, folder / "out.mkv", "--algo", "clip", "--ffmpeg", stuck, "--quiet"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
        process.terminate()
        assert process.wait(60) == 143
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)
    assert os.listdir(folder) == []


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("sys.stdin.buffer.read(1000); sys.exit('out of licences')", "failed with status 1: out of licences"),
        ("sys.stdin.buffer.read(); os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("sys.stdin.buffer.read()", "wrote no video"),
    ],
)
def test_an_encoder_that_dies_is_one_line(refuse, tmp_path, clip, body, said):
    assert said in refuse(clip, "out.mkv", "--ffmpeg", script(tmp_path / "encoder", body))


def test_ffmpeg_args_encode_the_very_frames_with_their_tags(convert, clip):
    output = convert(clip, "out.mkv", "--ffmpeg-args", "-c:v ffv1 -vf hflip -c:a flac -metadata 'note=a; $(b) `c`'")
    assert "yuv422p10le(tv, bt2020nc/smpte432/smpte2084" in video_line(output)
    assert np.array_equal(codes(output, "yuv422p10le", "hflip"), codes(convert(clip, "own.nut"), "yuv422p10le"))
    assert "Audio: flac" in streams(output)[1]
    assert "a; $(b) `c`" in account(output)


def test_ffmpeg_args_may_choose_any_encoder_and_binary(convert, clip):
    options = "--to", "bt709", "--ffmpeg", FFMPEG, "--ffmpeg-args", "-c:v libaom-av1 -cpu-used 8 -pix_fmt yuv420p -an"
    assert re.search(r"av1.*yuv420p\(tv, bt709", " ".join(found := streams(convert(clip, "out.mp4", *options))))
    assert len(found) == 1


@pytest.mark.parametrize(
    ("options", "status", "said"),
    [
        (("--ffmpeg-args", "-c:v nonesuch"), 1, "Unknown encoder 'nonesuch'"),
        (("--ffmpeg-args", "-c:v libx264 -pix_fmt yuv420p"), 2, "HDR would band"),
        (("--ffmpeg-args", "-c:v libx264 -vf format=yuv420p"), 1, "HDR in 8 bits"),
        (("--ffmpeg-args", "-c copy"), 2, "cannot be copied"),
        (("--ffmpeg-args", "-metadata 'a"), 2, "no closing quotation"),
        (("--ffmpeg", "nonesuch"), 2, "no such executable"),
    ],
)
def test_wrong_ffmpeg_args_are_one_line(refuse, clip, options, status, said):
    assert said in refuse(clip, "out.mkv", *options, status=status)


def test_an_auto_setting_on_a_pipe_moves_slowly_to_the_new_scene():
    header = Header("-", "video", "y4m", 16, 16, 10, False, Encoding(standard_gamut("bt709"), BT1886), {})
    plan = plan_colour(Options(algo="dynamic-k", source="bt709", target="bt2020"), header, "video", print)
    layout = PlaneLayout(16, 16, 10, "bt709", "limited")
    pale, vivid = (from_signal(np.full((16, 16, 3), colour), layout) for colour in ((0.6, 0.5, 0.5), (0.8, 0.3, 0.3)))

    def follow(frames):
        statistics = RunningStatistics(plan, Fraction(4))
        return [dict(statistics.plan_for(Stored(frame, layout)).settings)["k"] for frame in frames]

    values, goal = follow([pale] * 2 + [vivid] * 90), follow([vivid])[0]
    assert goal - values[0] > 0.2
    assert np.abs(np.diff(values)).max() < 0.011
    assert values[-1] == pytest.approx(goal, abs=0.03)


def test_auto_settings_on_a_pipe_lose_no_frame(clip):
    data = piped(clip, "y4m")
    run = run_gamutmap(
        "-", "-", "--from", "hdr10", "--algo", "tpz", "--set", "alpha=auto", "--content", "auto", input=data
    )
    assert run.returncode == 0, run.stderr
    assert run.stdout.count(b"FRAME\n") == 10


def test_an_external_ffmpeg_is_told_the_chroma_siting_and_can_write_y4m(convert, tmp_path):
    source = make(tmp_path / "in.mkv", "-chroma_sample_location topleft", frames=1)
    assert "topleft" in video_line(convert(source, "out.mp4", "--ffmpeg-args", "-c:v libx264"))
    outputs = convert(source, "a.y4m", "--ffmpeg", FFMPEG), convert(source, "b.y4m")
    assert np.array_equal(*(codes(output, "yuv420p") for output in outputs))
