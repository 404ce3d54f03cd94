"""Stills as the source of a clip."""

from fractions import Fraction

import numpy as np
import pytest

from gamutcli.media.video.plan import parse_fps
from tests.ffmpeg import ffmpeg
from tests.media.video.clips import codes, frame_times, video_line


@pytest.fixture
def stills(tmp_path):
    look = "testsrc2=s=96x64,format=rgba64be,geq=r='r(X,Y)':g='g(X,Y)':b='b(X,Y)':a='X*600'"
    ffmpeg("-f lavfi -i", [look], "-frames:v 5", pattern := tmp_path / "%d.png")
    return pattern


@pytest.mark.parametrize(
    ("name", "options", "coding"),
    [
        ("out.mp4", "--to bt709", "h264 (High)"),
        ("out.mkv", "--to hdr10", "hevc (Main 10)"),
        ("out.mov", "--to bt709", "prores (4444)"),
    ],
)
def test_a_sequence_gets_the_container_s_usual_coding(convert, stills, name, options, coding):
    output = convert(stills, name, "--fps", "25", "--frames", "2-4", *options.split())
    assert coding in video_line(output)
    assert frame_times(output) == [Fraction(n, 25) for n in range(3)]
    assert ("alpha is dropped" in convert.notices) == ("4444" not in coding)


def test_a_lossless_clip_holds_the_very_pixels_in_order(convert, stills):
    output = convert(stills, "out.mkv", "--from", "srgb", "--to", "srgb", "--codec", "ffv1")
    assert np.abs(codes(output, "rgba64le") - codes(stills, "rgba64le")).max() <= 1
    assert "assuming 24 a second" in convert.notices


@pytest.mark.parametrize(
    ("text", "rate"), [("23.976", "24000/1001"), ("29.97", "30000/1001"), ("25", "25"), ("12.5", "25/2"), (24.0, "24")]
)
def test_a_rate_is_read_as_it_is_meant(text, rate):
    assert parse_fps(text) == Fraction(rate)
