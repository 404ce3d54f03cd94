"""Everything but the colours stays as it was."""

import re
import struct
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from tests.ffmpeg import ffmpeg
from tests.media.video.clips import (
    AUDIO,
    account,
    codes,
    frame_log,
    frame_times,
    make,
    packets,
    samples,
    streams,
    video_line,
    x265,
)

CUES = "1\n00:00:00,100 --> 00:00:00,300\n<i>Grüße</i> & more\n\n2\n00:00:00,500 --> 00:00:00,900\nSecond\n"
CHAPTERS = """;FFMETADATA1
title=A film
project=Nine
[CHAPTER]
TIMEBASE=1/1000
START=0
END=400
title=One
[CHAPTER]
TIMEBASE=1/1000
START=400
END=1000
title=Two
"""
UNEVEN = "settb=1/90000,setpts=PTS+N*N*777+{}*90000"


@pytest.fixture(scope="module")
def film(tmp_path_factory):
    """One second with all that Matroska holds; the video is not its first stream."""
    folder = tmp_path_factory.mktemp("film")
    for name, text in (("cues.srt", CUES), ("chapters", CHAPTERS), ("font.ttf", "glyphs")):
        (folder / name).write_text(text, "utf-8")
    return make(
        folder / "in.mkv",
        "-map 1 -map 0 -map 1 -map 2 -map_metadata 3 -c:a:0 flac -c:a:1 pcm_s16le -c:s srt -g 10 -attach",
        folder / "font.ttf",
        "-metadata:s:t mimetype=font/ttf -metadata:s:a:0 language=deu -metadata:s:a:1 language=fra",
        "-metadata:s:s language=jpn -disposition:a:1 comment -disposition:s forced -metadata:s:v title=Main",
        frames=25,
        inputs=(AUDIO.format(1), "-i", folder / "cues.srt", "-f ffmetadata -i", folder / "chapters"),
    )


def chapters(path):
    return re.findall(r"Chapter #0:\d+: start ([\d.]+), end ([\d.]+)\s+Metadata:\s+title +: (\w+)", account(path))


def kinds(path):
    return [re.search(r"(\(\w+\))?(, \d+, [\d/]+)?: (\w+: \w+)", line).group(1, 3) for line in streams(path)]


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-c:v libx264 -preset ultrafast")])
def test_all_streams_chapters_and_metadata_are_kept(convert, film, options):
    output = convert(film, "out.mkv", *options)
    assert convert.notices == ""
    assert kinds(output) == kinds(film)
    for stream in ("a:0", "a:1", "s"):
        assert packets(output, stream) == packets(film, stream)
    assert chapters(output) == chapters(film) != []
    for text in ("title +: A film", "PROJECT +: Nine", "title +: Main", r"\(comment\)", r"\(forced\)", "font.ttf"):
        assert re.search(text, account(output))
    assert b"glyphs" in output.read_bytes()


@pytest.mark.parametrize(
    ("name", "audio", "text"),
    [
        ("out.mp4", "flac", "mov_text"),
        ("out.mov", "pcm_s24le", "mov_text"),
        ("out.webm", "opus", "webvtt"),
        ("out.ts", "aac", None),
        ("out.m2ts", "ac3", None),
        ("out.avi", None, None),
        ("out.nut", "flac", None),
        ("out.mxf", "pcm_s24le", None),
    ],
)
def test_what_a_container_cannot_hold_is_transcoded_or_named(convert, film, name, audio, text):
    output = convert(film, name, *("--codec", "mpeg2video") * name.endswith("mxf"))
    found = [kind for _, kind in kinds(output) if kind.startswith("Audio")]
    assert len(found) == 2
    assert audio is None or found[0] == f"Audio: {audio}"
    assert ("audio stream 0 (flac, deu) is transcoded" in convert.notices) == (found[0] != "Audio: flac")
    heard = samples(output)
    assert 0 <= len(heard) - 48_000 <= 2_500
    assert heard.std() == pytest.approx(samples(film).std(), rel=0.06)
    assert re.search(r"attachment stream 4 .* is dropped", convert.notices)
    assert "subtitle stream 3 (subrip, jpn)" in convert.notices
    if text:
        assert ("(jpn)", f"Subtitle: {text}") in kinds(output)
        cues = ffmpeg("-i", output, "-f srt -").decode().replace("\r", "")
        assert re.search(r"00,10\d --> 00:00:00,30\d\nGrüße & more\n", cues)
    assert bool(chapters(output)) != ("chapters are dropped" in convert.notices)
    assert len(frame_times(output)) == 25


def test_y4m_names_all_that_it_loses(convert, film):
    convert(film, "out.y4m")
    assert convert.notices.count("dropped") == 5


@pytest.mark.parametrize("ending", ["mp4", "mov", "mkv", "ts", "nut"])
@pytest.mark.parametrize("start", [0, 3.0007])
def test_uneven_times_and_a_start_offset_are_kept(convert, tmp_path, ending, start):
    options = "-enc_time_base:v 1/90000 -c:v libx264 -c:a ac3 -ar 44100"
    audio = f"-itsoffset {start + 0.05}", AUDIO.format(0.5)
    source = make(tmp_path / f"in.{ending}", options, frames=12, filters=UNEVEN.format(start), inputs=audio)
    output = convert(source, f"out.{ending}")
    assert frame_times(output) == frame_times(source)
    assert len({later - earlier for earlier, later in pairwise(frame_times(source))}) > 5
    assert packets(output, "a") == packets(source, "a")


def test_an_edit_list_hides_the_same_frames_and_audio(convert, tmp_path):
    whole = make(tmp_path / "whole.mp4", "-c:v libx264 -c:a aac", frames=25, inputs=[AUDIO.format(1)])
    ffmpeg("-ss 0.4 -i", whole, "-c copy", source := tmp_path / "in.mp4")
    output = convert(source, "out.mp4")
    assert frame_times(output) == frame_times(source) == [Fraction(n, 25) for n in range(15)]
    assert np.array_equal(samples(output), samples(source))


def test_an_edit_list_that_ends_inside_a_packet_ends_there_still(convert, tmp_path):
    source = make(tmp_path / "in.mov", "-c:a aac -movie_timescale 1000", frames=25, inputs=[AUDIO.format(1)])
    whole, shorter = (b"elst" + struct.pack(">3I", 0, 1, milliseconds) for milliseconds in (1000, 990))
    assert source.read_bytes().count(whole) == 2
    source.write_bytes(source.read_bytes().replace(whole, shorter))
    output = convert(source, "out.mov")
    assert len(samples(output)) == len(samples(source))
    assert "Duration: 00:00:00.99" in account(output)


def test_audio_that_starts_before_zero_stays_in_step_in_matroska(convert, tmp_path):
    source = make(tmp_path / "in.mp4", "-c:a aac", inputs=[AUDIO.format(0.24)])
    output = convert(source, "out.mkv")
    lead = [frame_times(path)[0] - packets(path, "a")[0].start for path in (source, output)]
    assert lead[0] > 0
    assert abs(lead[1] - lead[0]) < 0.001
    assert frame_times(output)[0] == 0


@pytest.mark.parametrize("options", [("out.mov",), ("out.mkv",), ("out.mp4", "--ffmpeg-args", "-crf 20")])
@pytest.mark.parametrize("turn", ["-display_rotation 90", "-display_rotation -90 -display_hflip", "-display_vflip"])
def test_rotation_is_kept_and_the_pixels_are_not_turned(convert, tmp_path, turn, options):
    ffmpeg(turn, "-i", make(tmp_path / "flat.mp4", frames=1), "-c copy", source := tmp_path / "in.mp4")
    output = convert(source, *options, "--to", "bt709")
    assert " 96x64" in video_line(output)
    shown = [np.frombuffer(ffmpeg("-i", p, "-f rawvideo -"), "u1").astype(int) for p in (source, output)]
    assert np.abs(shown[0] - shown[1]).mean() < 3


@pytest.mark.parametrize("name", ["a.mp4", "a.mov", "a.mkv", "a.webm", "a.y4m", "a.ts", "prores.mkv"])
def test_the_pixel_aspect_is_kept(convert, tmp_path, name):
    source = make(tmp_path / "in.mkv", "-metadata:s:v title=Wide", filters="setsar=40/33", frames=2)
    output = convert(source, name, *("--codec", "prores") * name.startswith("prores"))
    assert "SAR 40:33" in video_line(output)
    assert len(frame_times(output)) == 2
    if output.suffix in (".mkv", ".webm"):
        assert re.search(r"title +: Wide\n", account(output))


@pytest.mark.parametrize(("fields", "letter"), [("tff", "T"), ("bff", "B")])
@pytest.mark.parametrize("name", ["h264.mp4", "mpeg2video.ts", "prores.mov", "ffv1.mkv", "y4m.y4m"])
def test_the_field_order_is_kept(convert, tmp_path, name, fields, letter):
    source = make(tmp_path / "in.ts", "-c:v mpeg2video -flags +ildct+ilme", filters=f"setfield={fields}", frames=2)
    output = convert(source, name, "--codec", name.partition(".")[0])
    assert re.findall(r" i:(\w) ", frame_log(output)) == [letter] * 2


@pytest.mark.parametrize(("source", "name"), [("in.mov", "out.mov"), ("in.mov", "out.mxf"), ("in.mxf", "out.mp4")])
def test_timecode_is_kept_and_follows_a_cut(convert, tmp_path, source, name):
    source = make(tmp_path / source, "-c:v mpeg2video -timecode 01:00:59;28", rate="30000/1001")
    assert set(re.findall(r"timecode +: (\S+)", account(convert(source, name)))) == {"01:00:59;28"}
    assert convert.notices == ""
    cut = convert(source, f"cut-{name}", "--frames", "4-5")
    assert set(re.findall(r"timecode +: (\S+)", account(cut))) == {"01:01:00;03"}


@pytest.mark.parametrize("ending", ["mp4", "mkv"])
def test_cover_art_is_copied(convert, tmp_path, ending):
    ffmpeg("-f lavfi -i color=red:s=16x16 -frames:v 1", cover := tmp_path / "cover.png")
    source = make(tmp_path / "in.mp4", "-map 0 -map 1 -c:v:1 copy -disposition:v:1 attached_pic", inputs=("-i", cover))
    output = convert(source, f"out.{ending}")
    assert cover.read_bytes() in output.read_bytes()
    assert "(attached pic)" in streams(output)[1]


def test_a_3d_layout_is_kept(convert, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v ffv1 -metadata:s:v stereo_mode=top_bottom", frames=1)
    assert "top and bottom" in account(convert(source, "out.mkv"))
    assert b"st3d\0\0\0\0\1" in convert(source, "out.mp4").read_bytes()
    convert(source, "out.avi")
    assert "cannot hold its 3D layout" in convert.notices


def box(kind, *content):
    return (8 + len(data := b"".join(content))).to_bytes(4) + kind + data


SPHERE = box(b"proj", box(b"prhd", struct.pack(">4x3i", 30 << 16, 10 << 16, 0)), box(b"equi", bytes(20)))


@pytest.mark.parametrize(
    ("added", "said"),
    [
        (box(b"clap", struct.pack(">8i", 80, 1, 60, 1, 2, 1, 0, 1)), "cropping: 10/6/2/2"),
        (box(b"sv3d", box(b"svhd", bytes(5)), SPHERE), "equirectangular (30.000000/10.000000/0.000000)"),
    ],
    ids=["cropping", "360"],
)
def test_how_the_picture_is_shown_is_kept(convert, tmp_path, added, said):
    source = make(tmp_path / "in.mp4", frames=1)
    data = source.read_bytes()
    place = data.rindex(b"pasp") - 4
    for parent in (b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"avc1"):
        at = data.rindex(parent) - 4
        data = data[:at] + (int.from_bytes(data[at : at + 4]) + len(added)).to_bytes(4) + data[at + 4 :]
    source.write_bytes(data[:place] + added + data[place:])
    assert said in account(source).lower()
    assert said in account(convert(source, "out.mkv")).lower()
    assert said in account(convert(source, "out.mp4")).lower()


def test_each_field_keeps_its_own_chroma(convert, tmp_path):
    look = "geq=lum=120:cb='if(mod(Y,2),90,170)':cr=128,setfield=tff"
    source = make(tmp_path / "in.y4m", filters=look, frames=1)
    output = convert(source, "out.y4m", "--from", "bt709", "--to", "bt709", "--pix-fmt", "yuv444p")
    blue = codes(output, "yuv444p").reshape(3, 64, 96)[1]
    assert np.abs(blue[::2] - 170).max() <= 1
    assert np.abs(blue[1::2] - 90).max() <= 1


@pytest.mark.parametrize(
    ("ending", "encoder"),
    [
        ("mp4", "-c:v libx264 -x264-params open-gop=1:keyint=8:min-keyint=8:scenecut=0:b-adapt=0"),
        ("mkv", x265("keyint=8", "open-gop=1")),
        ("ts", "-c:v mpeg2video -bf 2 -g 9"),
        ("avi", "-c:v mpeg4 -bf 2 -g 9"),
        ("y4m", ""),
    ],
)
def test_frames_cuts_exactly_those_frames(convert, tmp_path, ending, encoder):
    source = make(tmp_path / f"in.{ending}", encoder, frames=40)
    whole = codes(source, "yuv420p").reshape(40, -1)
    for first, last in ((1, 3), (16, 18), (24, 33), (38, 50)):
        flags = "--from", "bt709", "--to", "bt709", "--frames", f"{first}-{last}"
        output = convert(source, "out.mkv", "--codec", "ffv1", *flags)
        assert np.array_equal(codes(output, "yuv420p"), whole[first - 1 : last].ravel())
        assert frame_times(output)[:2] == [0, Fraction(1, 25)]
    assert "ends at frame 40" in convert.notices


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-crf 20")])
@pytest.mark.parametrize(("ending", "audio", "slack"), [("mov", "pcm_s16le", 0), ("mp4", "aac", 60)])
def test_a_cut_has_exactly_its_audio(convert, tmp_path, ending, audio, slack, options):
    sweep = "-f lavfi -i aevalsrc=0.2*sin(900*t*(1+t)):s=48000:d=2"
    source = make(tmp_path / f"in.{ending}", f"-c:a {audio}", frames=50, inputs=[sweep])
    output = convert(source, f"out.{ending}", "--frames", "13-37", *options)
    wanted, heard = samples(source)[12 * 1920 : 37 * 1920], samples(output)
    assert frame_times(output)[0] == 0
    assert 0 <= len(heard) - len(wanted) <= (1024 if slack else 0)
    assert np.abs(heard[: len(wanted)] - wanted).max() <= slack


def test_a_cut_moves_subtitles_and_chapters(convert, film):
    output = convert(film, "out.mkv", "--frames", "6-15")
    assert [(float(cue.start), float(cue.duration)) for cue in packets(output, "s")] == [(0, 0.1), (0.3, 0.1)]
    assert chapters(output) == [("0.000000", "0.200000", "One"), ("0.200000", "0.400000", "Two")]


def test_frames_past_the_end_are_refused(refuse, film):
    assert "has no frame 26" in refuse(film, "out.mkv", "--frames", "26-30")


def test_metadata_that_is_not_utf_8_passes_through(convert, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:v ffv1 -metadata title=caf? -metadata:s:v title=th?", frames=1)
    source.write_bytes(source.read_bytes().replace(b"caf?", b"caf\xe9").replace(b"th?", b"th\xe9"))
    written = convert(source, "out.mkv").read_bytes()
    assert b"caf\xe9" in written and b"th\xe9" in written
