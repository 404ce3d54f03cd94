"""Captions, subtitles, languages, cover art, 3D layouts and audio formats come through."""

import re

import av
import numpy as np
import pytest

from tests.ffmpeg import ffmpeg
from tests.media.video.clips import AUDIO, account, captioned_clip, frame_log, make, packets, samples, streams, x265
from tests.support import MEDIA, needs_media

BOTH_WAYS = pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-nostats")], ids=["libraries", "external"])


@BOTH_WAYS
@pytest.mark.parametrize("codec", ["h264", "hevc", "mpeg2video"])
def test_closed_captions_are_kept_though_they_start_late(convert, tmp_path, codec, options):
    output = convert(captioned_clip(tmp_path, first=3), "out.ts", "--codec", codec, *options)
    frames = re.split(r" n: *\d+ pts", frame_log(output))[1:]
    assert ["Closed Captions" in frame for frame in frames] == [False, False, True, True]


def test_late_captions_are_named_when_the_codec_has_none(convert, tmp_path):
    convert(captioned_clip(tmp_path, first=3), "out.webm")
    assert "closed captions are dropped" in convert.notices


def teletext_clip(folder):
    """Blank EBU teletext units (ETSI EN 300 472), under a descriptor for an English subtitle page."""
    with av.open(make(folder / "video.ts", "-c:v libx264")) as video, av.open(folder / "in.ts", "w") as output:
        copy, text = output.add_stream_from_template(video.streams[0]), output.add_mux_stream("dvb_teletext")
        text.metadata["language"] = "eng"
        for packet in (packet for packet in video.demux() if packet.size):
            page = av.Packet(b"\x10" + 3 * (b"\x03\x2c" + bytes([packet.pts % 251]) * 44))
            page.pts, page.dts, page.time_base, page.stream = packet.dts, packet.dts, packet.time_base, text
            packet.stream = copy
            output.mux([packet, page])
    return folder / "in.ts"


@BOTH_WAYS
def test_teletext_is_kept_from_ts_to_ts(convert, tmp_path, options):
    source = teletext_clip(tmp_path)
    output = convert(source, "out.ts", *options)
    assert re.search(r"\(eng\).*dvb_teletext", streams(output)[1])
    assert [cue.digest for cue in packets(output, "s")] == [cue.digest for cue in packets(source, "s")] != []


@BOTH_WAYS
def test_bcp_47_languages_are_kept(convert, tmp_path, options):
    tags = "-map 0 -map 1 -map 1 -c:a ac3 -metadata:s:a language=por -metadata:s:a:0 title=XXX-BR -metadata:s:a:1"
    source = make(tmp_path / "in.mkv", tags, "title=XXX-PT", "-write_crc32 0", inputs=[AUDIO.format(0.24)])
    # Each track's Name element becomes a LanguageBCP47 element of the same size.
    source.write_bytes(source.read_bytes().replace(b"\x53\x6e\x86XXX-", b"\x22\xb5\x9d\x85pt-"))
    for name in ("a.mkv", "b.mp4", "c.mov", "d.mkv"):
        source = convert(source, name, *options)
        element = rb"\x22\xb5\x9d.{1,4}?" if name.endswith("mkv") else rb"elng\0{4}"
        assert re.findall(element + rb"(pt-..)", source.read_bytes(), re.DOTALL) == [b"pt-BR", b"pt-PT"]
        assert account(source).count("(por)") == 2 and convert.notices == ""
    convert(source, "out.ts", *options)
    assert "loses its language tag pt-BR" in convert.notices


@BOTH_WAYS
@pytest.mark.parametrize("ending", ["mp4", "mkv"])
def test_cover_art_is_kept_beside_any_tags(convert, tmp_path, ending, options):
    ffmpeg("-f lavfi -i color=red:s=16x16 -frames:v 1", cover := tmp_path / "cover.png")
    tags = "-metadata title=Film -metadata PROJECT=Nine -metadata:s:t mimetype=image/png -attach"
    output = convert(make(tmp_path / "in.mkv", tags, cover), f"out.{ending}", *options)
    assert cover.read_bytes() in output.read_bytes()
    for text in (r"\(attached pic\)", "title +: Film\n", "PROJECT +: Nine\n"):
        assert re.search(text, account(output))
    assert convert.notices == ""


LAYOUTS = {
    "left_right": "side by side",
    "right_left": "side by side (inverted)",
    "top_bottom": "top and bottom",
    "bottom_top": "top and bottom (inverted)",
    "checkerboard_rl": "checkerboard (inverted)",
    "row_interleaved_lr": "interleaved lines",
    "col_interleaved_rl": "interleaved columns (inverted)",
    "block_lr": "frame alternate",
    "anaglyph_cyan_red": None,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_3d_layout_is_kept(convert, tmp_path, layout):
    source = make(tmp_path / "in.mkv", f"-c:v ffv1 -metadata:s:v stereo_mode={layout}", frames=2)
    assert re.search(rf"stereo_mode +: {layout}", account(convert(source, "out.mkv")))
    for name in ("out.mp4", "out.mov", "out.ts"):
        output = convert(source, name, "--codec", "h264")
        if layout.startswith(("block", "anaglyph")):
            assert "cannot hold its 3D layout" in convert.notices
        else:
            found = re.search(r"Stereo 3D: type - ([a-z ]+\w).*", frame_log(output))
            assert found[1] + " (inverted)" * ("inverted" in found[0]) == LAYOUTS[layout]


def test_a_second_view_is_named_when_it_is_dropped(convert, tmp_path):
    source = make(tmp_path / "in.mp4", x265(), "-tag:v hvc1", frames=1)
    data = source.read_bytes()
    place = data.rindex(b"pasp") - 4  # this box and the next become a layered configuration with no parameter sets
    source.write_bytes(data[:place] + b"\0\0\0\x24lhvC\x01\xf0\x00\xfc\x03" + bytes(23) + data[place + 36 :])
    convert(source, "out.mp4")
    assert "second view" in convert.notices


@needs_media
def test_a_spatial_clip_becomes_plain_2d_in_any_container(convert, gamutmap, tmp_path):
    ffmpeg("-i", MEDIA / "video" / "spatial_mvhevc.mov", "-c copy", source := tmp_path / "in.mkv")
    run = gamutmap(source, tmp_path / "out.mkv", "--dry-run")
    assert "second view" in run.err and "3d_layout" not in run.out


@BOTH_WAYS
@pytest.mark.parametrize("name", ["h264.mp4", "hevc.mov", "hevc.mkv", "vp9.mkv", "mpeg2video.mxf", "prores.mov"])
def test_the_interlace_flag_is_kept(convert, tmp_path, name, options):
    source = make(tmp_path / "in.ts", "-c:v mpeg2video -flags +ildct+ilme", filters="setfield=tff", frames=2)
    output = convert(source, name, "--codec", name.partition(".")[0], *options)
    assert re.search("top (coded )?first", streams(output)[0])
    assert "field order" not in convert.notices


def test_a_clip_that_turns_interlaced_gets_a_notice(convert, tmp_path):
    looks = ("", "null"), ("-flags +ildct", "setfield=tff")
    parts = [make(tmp_path / "part.h264", "-bf 0", flags, filters=look).read_bytes() for flags, look in looks]
    ffmpeg("-f h264 -i - -c copy", source := tmp_path / "in.mkv", input=b"".join(parts))
    convert(source, "out.mkv")
    assert "interlaced frames later" in convert.notices


@pytest.mark.parametrize("codec", ["pcm_s16be", "pcm_s24be", "pcm_s24le", "pcm_s32le", "pcm_f32be", "pcm_f64le"])
@pytest.mark.parametrize("name", ["out.mov", "out.mp4", "out.mkv"])
def test_quicktimes_pcm_keeps_its_sample_format(convert, tmp_path, codec, name):
    source = make(tmp_path / "in.mov", f"-c:a {codec} -ac 2", frames=3, inputs=[AUDIO.format(0.12)])
    output = convert(source, name)
    assert f"Audio: {codec if name == 'out.mov' else codec[:-2]}" in streams(output)[1]
    assert np.array_equal(samples(output), samples(source))


def test_pcm_that_names_no_layout_fits_mp4(convert, tmp_path):
    source = make(tmp_path / "in.mkv", "-c:a pcm_s16le -ac 2", frames=3, inputs=[AUDIO.format(0.12)])
    assert np.array_equal(samples(convert(source, "out.mp4")), samples(source))


@pytest.mark.parametrize(("codec", "ending", "kept"), [("eac3", "mp4", "eac3"), ("wmav2", "wmv", "aac")])
def test_audio_survives_the_pipe_to_ffmpeg(convert, tmp_path, codec, ending, kept):
    source = make(tmp_path / f"in.{ending}", f"-c:a {codec}", frames=12, inputs=[AUDIO.format(0.48)])
    output = convert(source, "out.mp4", "--frames", "2-11", "--ffmpeg-args", "-crf 30")
    assert f"Audio: {kept}" in streams(output)[1]
    assert len(samples(output)) == pytest.approx(19_200, abs=2048)


@pytest.mark.parametrize("name", ["out.webm", "out.mxf"])
def test_audio_that_changes_its_layout_and_rate_is_transcoded(convert, tmp_path, name):
    parts = [ffmpeg(AUDIO.format(0.4), form, "-c:a ac3 -f ac3 -") for form in ("-ac 2", "-ac 6 -ar 44100")]
    (audio := tmp_path / "audio.ac3").write_bytes(b"".join(parts))
    source = make(tmp_path / "in.ts", "-c:v libx264 -c:a copy", frames=21, inputs=["-i", audio])
    heard = samples(convert(source, name, *["--codec", "h264"] * name.endswith("mxf")))
    assert "changes its layout or rate" in convert.notices
    assert len(heard) == pytest.approx(0.84 * 48_000, abs=2500)
    for part in (heard[2400:12_000], heard[26_400:36_000]):
        assert np.argmax(np.abs(np.fft.rfft(part))) * 5 == 440


def test_streams_of_one_kind_that_are_dropped_share_a_notice(convert, tmp_path):
    options = "-map 0 -map 1 -map 1 -map 1 -c:a ac3 -metadata:s:a:0 language=deu -metadata:s:a:2 language=fra"
    convert(make(tmp_path / "in.mkv", options, frames=1, inputs=[AUDIO.format(0.1)]), "out.y4m")
    assert "audio streams 1, 2 and 3 (ac3, deu, fra) are dropped, as Y4M cannot hold them" in convert.notices
