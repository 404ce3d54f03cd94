"""Each frame and each sample keeps its time, whatever the two containers' clocks are."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from tests.ffmpeg import ffmpeg
from tests.media.video.clips import AUDIO, codes, frame_times, make, packets, samples

NUMBERED = "geq=lum=20+8*N:cb=128:cr=128"


def numbers(path):
    """Of the `NUMBERED` frames that are shown."""
    return [round((luma - 20) / 8) for luma in codes(path, "yuv444p", "scale=1:1")[::3]]


def onset(path):
    return np.argmax(np.abs(samples(path)) > 500) / 48_000


@pytest.mark.parametrize(("ending", "rate"), [("mkv", "60"), ("mkv", "24000/1001"), ("flv", "30000/1001")])
@pytest.mark.parametrize("options", [(), ("--frames", "3-20"), ("--ffmpeg-args", "-crf 30")])
def test_a_constant_rate_stays_constant_from_milliseconds(convert, tmp_path, ending, rate, options):
    source = make(tmp_path / f"in.{ending}", "-c:v libx264", rate=rate, frames=20)
    times = frame_times(convert(source, "out.mp4", *options))
    assert {later - earlier for earlier, later in pairwise(times)} == {1 / Fraction(rate)}


@pytest.mark.parametrize(
    ("name", "options"),
    [("out.mxf", "--codec=h264"), ("out.avi", ""), ("out.y4m", ""), ("out.mxf", "--codec=h264 --ffmpeg-args=-nostats")],
)
def test_a_variable_rate_repeats_frames_in_a_one_rate_container(convert, tmp_path, name, options):
    look = NUMBERED + ",select='not(between(n,10,12)+eq(n,16))'"
    source = make(tmp_path / "in.mkv", "-c:a pcm_s16le", frames=20, filters=look, inputs=[AUDIO.format(0.8)])
    output = convert(source, name, "--to", "bt709", *options.split())
    assert numbers(output) == [*range(10), 9, 9, 9, 13, 14, 15, 15, 17, 18, 19]
    assert "frames are repeated" in convert.notices
    assert name == "out.y4m" or np.array_equal(samples(output), samples(source))


@pytest.mark.parametrize(
    ("rate", "name", "step", "shown"),
    [
        ("90000/3001", "out.mxf", Fraction(1, 30), [0, 1, 2, 3]),
        ("90000/3001", "out.ts", Fraction(3001, 90_000), [0, 1, 2, 3]),
        ("15", "out.mxf", Fraction(1, 30), [0, 0, 1, 1, 2, 2, 3, 3]),
    ],
)
def test_a_rate_that_mxf_or_mpeg_2_lacks_is_no_obstacle(convert, tmp_path, rate, name, step, shown):
    source = make(tmp_path / "in.mp4", rate=rate, frames=4, filters=NUMBERED)
    output = convert(source, name, "--to", "bt709", "--codec", "mpeg2video")
    assert numbers(output) == shown
    assert {later - earlier for earlier, later in pairwise(frame_times(output))} == {step}


@pytest.mark.parametrize("name", ["out.avi", "out.mxf"])
def test_late_audio_gets_silence_where_there_are_no_timestamps(convert, tmp_path, name):
    source = make(tmp_path / "in.mkv", "-c:a flac", frames=20, inputs=["-itsoffset 0.4", AUDIO.format(0.4)])
    assert onset(convert(source, name, "--codec", "h264")) == pytest.approx(0.4, abs=0.002)


def test_audio_that_mxf_cuts_is_named(convert, tmp_path):
    video = make(tmp_path / "video.mkv")
    ffmpeg("-itsoffset 0.5 -i", video, AUDIO.format(1.5), "-c:v copy -c:a flac", source := tmp_path / "in.mkv")
    convert(source, "out.mxf", "--codec", "h264")
    assert "audio before the first frame is cut" in convert.notices
    assert "audio after the last frame is cut" in convert.notices


@pytest.mark.parametrize("name", ["out.mkv", "out.m2ts"])
def test_audio_packets_that_share_a_timestamp_do_not_stretch(convert, tmp_path, name):
    source = make(tmp_path / "in.mkv", "-c:a truehd -ac 2", frames=10, inputs=[AUDIO.format(0.4)])
    before, after = packets(source, "a"), packets(convert(source, name), "a:0")
    assert len({packet.start for packet in before}) < len(before) == len(after)
    assert abs(after[-1].start - after[0].start - before[-1].start) < 0.002


def test_the_run_in_of_audio_at_a_low_rate_does_not_wrap_the_clock(convert, tmp_path):
    source = make(tmp_path / "in.mov", "-c:a pcm_mulaw -ar 8000", frames=12, inputs=[AUDIO.format(0.48)])
    output = convert(source, "out.ts")
    assert abs(packets(output, "a")[0].start - frame_times(output)[0]) < 0.05


def broadcast(path, offset):
    options = f"-c:v libx264 -c:a ac3 -mpegts_flags initial_discontinuity -output_ts_offset {offset}"
    return make(path, options, frames=12, inputs=[AUDIO.format(0.48)]).read_bytes()


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-crf 30")])
@pytest.mark.parametrize("offsets", [(50_000,), (95_442,), (0, 50_000), (50_000, 20)], ids=str)
def test_a_broadcast_clock_does_not_become_hours_of_file(convert, tmp_path, offsets, options):
    (source := tmp_path / "in.ts").write_bytes(b"".join(broadcast(tmp_path / "part.ts", each) for each in offsets))
    output = convert(source, "out.mkv", *options)
    times, audio = frame_times(output), packets(output, "a")
    assert len(times) == 12 * len(offsets)
    assert 0 <= times[0] < 0.05 and times[-1] < 0.55 * len(offsets)
    assert abs(audio[0].start - times[0]) < 0.01 and abs(audio[-1].start - times[-1]) < 0.04
    assert ("clock jumps" in convert.notices) == (len(offsets) > 1)


def test_a_clock_that_wraps_stays_in_sync_through_ffmpeg(convert, tmp_path):
    broadcast(source := tmp_path / "in.ts", 95_442)
    output = convert(source, "out.ts", "--ffmpeg-args", "-crf 30")
    assert abs(packets(output, "a")[0].start - frame_times(output)[0]) < 0.01


@pytest.mark.parametrize("ending", ["avi", "mxf"])
def test_reordered_frames_without_display_times_follow_evenly(convert, tmp_path, ending):
    encoder = "-c:v libx264 -x264-params b-adapt=0:keyint=8:scenecut=0"
    source = make(tmp_path / f"in.{ending}", encoder, frames=24, filters=NUMBERED)
    assert frame_times(convert(source, "out.mkv")) == [Fraction(n, 25) for n in range(24)]
    assert numbers(convert(source, "cut.mkv", "--to", "bt709", "--frames", "11-14")) == [10, 11, 12, 13]
