"""An output is compared with its plan before it takes its name. Here an encoder or a muxer is made to go wrong."""

import json
from dataclasses import replace

import pytest

from gamutcli.media.video.encoder import Encoder
from gamutcli.media.video.muxer import Muxer
from gamutcli.media.video.remuxer import Remuxer
from tests.media.video.clips import AUDIO, captioned_clip, codes, frame_log, frame_times, make, packets


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "in.mkv"
    options = "-c:a ac3 -flags +ildct -metadata:s:a language=deu -metadata:s:v stereo_mode=left_right"
    return make(path, options, frames=25, filters="setfield=tff", inputs=[AUDIO.format(1)])


def test_the_plan_states_what_the_output_will_hold(gamutmap, source, tmp_path):
    holds = json.loads(gamutmap(source, tmp_path / "out.mkv", "--to", "hlg", "--dry-run").out)["plan"]["holds"]
    assert holds["tags"] == {"primaries": 9, "transfer": 18, "matrix": 9, "range": "limited"}
    assert (holds["field_order"], holds["3d_layout"], holds["duration"]) == ("tff", "left_right", 1)
    assert holds["streams"] == [{"kind": "video", "language": None}, {"kind": "audio", "language": "deu"}]


@pytest.mark.parametrize(
    ("params", "said"),
    [
        ("colorprim=bt2020", "another primaries"),
        ("transfer=smpte2084", "another transfer"),
        ("colormatrix=smpte170m", "another matrix"),
        ("fullrange=on", "another range"),
    ],
)
def test_a_wrong_colour_tag_is_an_error(refuse, source, params, said):
    assert said in refuse(source, "out.mp4", "--codec-option", f"x264-params={params}", "--frames", "1")


def test_a_tag_that_went_missing_gets_the_flags_that_read_it(convert, source, monkeypatch):
    monkeypatch.setattr(Encoder, "_tag", lambda self, holder: None)
    convert(source, "out.mp4", "--to", "hdr10", "--frames", "1")
    assert "gamutmap reads them by --from hdr10" in convert.notices


def test_the_wrong_field_order_is_an_error(refuse, source, monkeypatch):
    start = Encoder.__init__

    def swapped(self, output, *rest):
        start(self, replace(output, track=replace(output.track, fields="bff")), *rest)

    monkeypatch.setattr(Encoder, "__init__", swapped)
    assert "wrong order" in refuse(source, "out.mp4", "--frames", "1")


@pytest.mark.parametrize("ending", ["mp4", "mkv", "ts", "flv", "nut"])
def test_stretched_video_is_an_error(refuse, source, monkeypatch, ending):
    mux = Muxer._mux

    def stretched(self, packet):
        packet.pts, packet.dts = 3 * packet.pts, 3 * packet.dts
        mux(self, packet)

    monkeypatch.setattr(Muxer, "_mux", stretched)
    assert "s of video where 1.00 s were written" in refuse(source, f"out.{ending}")


@pytest.mark.parametrize("ending", ["mov", "mxf"])
def test_lost_frames_are_an_error(refuse, tmp_path, monkeypatch, ending):
    mux = Muxer._mux
    monkeypatch.setattr(Muxer, "_mux", lambda self, packet: packet.pts * packet.time_base < 0.19 and mux(self, packet))
    assert "5 frames where 6" in refuse(make(tmp_path / "in.mp4"), f"out.{ending}", "--codec", "prores")


def test_a_lost_stream_gets_a_notice(convert, source, monkeypatch):
    monkeypatch.setattr(Remuxer, "add_streams", lambda *args, **named: None)
    convert(source, "out.mkv", "--frames", "1-2")
    assert "did not keep its audio stream" in convert.notices


def test_a_lost_language_and_3d_layout_get_a_notice(convert, source, monkeypatch):
    monkeypatch.setattr("gamutcli.media.video.remuxer._fresh", lambda metadata: {})
    monkeypatch.setattr("gamutcli.media.video.muxer.video_metadata", lambda *args, **named: {})
    convert(source, "out.mkv", "--frames", "1-2", "--codec", "ffv1")
    assert "did not keep its 3D layout or language deu" in convert.notices


def test_lost_captions_get_a_notice(convert, tmp_path):
    convert(captioned_clip(tmp_path), "out.mp4", "--codec", "h264", "--codec-option", "a53cc=0")
    assert "did not keep its closed captions" in convert.notices


@pytest.mark.parametrize("arguments", ["-an", "-r 50", "-vf scale=48:32", "-f matroska", "-f ogg -c:v libvpx -an"])
def test_what_the_users_arguments_change_is_not_held_against_them(convert, source, arguments):
    convert(source, "out.mkv", f"--ffmpeg-args={arguments}", "--frames", "1-12")
    assert convert.notices == ""


@pytest.mark.parametrize("arguments", ["-g 5 -movflags frag_keyframe", "-c:v libx264rgb", "-pix_fmt yuvj420p"])
def test_fragments_and_ffmpegs_own_formats_are_no_error(convert, tmp_path, arguments):
    output = convert(make(tmp_path / "in.mkv", frames=12), "out.mp4", f"--ffmpeg-args={arguments}")
    assert len(frame_times(output)) == 12


@pytest.mark.parametrize(("name", "frames"), [("out.ts", 1), ("out.mpg", 25)])
def test_a_file_too_small_for_ffmpegs_guesses_is_no_error(convert, tmp_path, name, frames):
    source = make(tmp_path / "in.mkv", "-c:v ffv1", size="2x2", frames=frames)
    assert len(frame_times(convert(source, name))) == frames


@pytest.mark.parametrize("codec", ["dnxhd", "av1"])
def test_rgb_keeps_its_colours_and_tags_in_a_codec_made_for_ycbcr(convert, tmp_path, codec):
    tags = "color_primaries=bt709:color_trc=bt709"
    source = make(
        tmp_path / "in.mkv", "-c:v ffv1", tags=tags, pix_fmt="gbrp10le", size="256x120", frames=1, filters="gblur=4"
    )
    output = convert(source, "out.mxf" if codec == "dnxhd" else "out.mkv", "--to", "bt709", "--codec", codec)
    assert "color_primaries:bt709 color_trc:bt709" in frame_log(output)
    assert abs(codes(output, "gbrp10le") - codes(source, "gbrp10le")).mean() < 6


@pytest.mark.parametrize("codec", ["libvorbis", "eac3", "dca -ac 2"])
def test_audio_that_avi_cannot_time_is_transcoded_and_would_be_noticed(convert, tmp_path, monkeypatch, codec):
    source = make(tmp_path / "in.mkv", f"-c:a {codec}", size="32x32", frames=25, inputs=[AUDIO.format(1)])
    last = packets(convert(source, "out.avi"), "a")[-1]
    assert last.start + last.duration == pytest.approx(1, abs=0.05)
    assert "transcoded" in convert.notices and "reads back" not in convert.notices
    monkeypatch.setattr("gamutcli.media.video.stream_map._UNTIMED_IN_AVI", ())
    convert(source, "copied.avi")
    assert "s of audio where" in convert.notices
