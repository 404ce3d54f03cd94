"""Files that any player takes are not refused."""

import av
import numpy as np
import pytest

from tests.ffmpeg import ffmpeg
from tests.media.video.clips import AUDIO, codes, frame_times, make, packets, samples, x265

SAME = "--from", "bt709", "--to", "bt709", "--codec", "ffv1"


@pytest.mark.parametrize(
    ("ending", "options"),
    [("flv", "-ar 44100"), ("mpg", ""), ("vob", ""), ("wmv", ""), ("3gp", "-c:v mpeg4 -c:a aac"), ("m2t", "")],
)
def test_the_usual_names_are_read_and_written(convert, tmp_path, ending, options):
    source = make(tmp_path / f"in.{ending}", options, "-q:v 1", frames=12, inputs=[AUDIO.format(0.48)])
    output = convert(source, f"out.{ending}")
    assert len(codes(output, "gray")) == 12 * 96 * 64
    assert len(samples(output)) == pytest.approx(len(samples(source)), abs=2048)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("h264.ts", "-c:v libx264 -bf 0"),
        ("hevc.ts", x265("bframes=0")),
        ("mpeg2.ts", "-c:v mpeg2video -q:v 1"),
        ("mpeg2.mpg", "-c:v mpeg2video -q:v 1"),
        ("h264.flv", "-c:v libx264 -bf 0 -c:a aac"),
        ("live.mkv", "-c:v libx264 -bf 0 -live 1"),
        ("fragments.mp4", "-c:v libx264 -bf 0 -g 4 -movflags frag_keyframe+empty_moov"),
    ],
)
def test_a_recording_that_stops_mid_frame_gives_its_whole_frames(convert, tmp_path, name, options):
    whole = make(tmp_path / name, options, frames=12, filters="noise=alls=60:allf=t", inputs=[AUDIO.format(0.48)])
    with av.open(whole) as file:
        tenth = [packet for packet in file.demux(video=0) if packet.size][9]
    place = max(whole.read_bytes().find(bytes(tenth)[tenth.size // 2 + step :][:12]) for step in (0, 12))
    (source := tmp_path / f"cut-{name}").write_bytes(whole.read_bytes()[:place])
    output = convert(source, "out.mkv", *SAME)
    assert np.array_equal(codes(output, "yuv420p"), codes(convert(whole, "9.mkv", *SAME, "--frames", "1-9"), "yuv420p"))
    assert "stops in the middle" not in convert.notices
    convert(source, "out.mp4")
    assert "stops in the middle of a frame" in convert.notices


def test_a_hidden_reference_frame_is_no_damage(convert, tmp_path):
    for step in (1, 2):
        options = f"-c:v libvpx -auto-alt-ref 1 -lag-in-frames 16 -pass {step} -passlogfile", tmp_path / "log"
        source = make(tmp_path / "vp8.webm", *options, frames=40, filters="gblur=3")
    with av.open(source) as file:
        assert sum(packet.size > 0 for packet in file.demux()) > 40
    assert frame_times(convert(source, "out.mkv", "--codec", "h264")) == frame_times(source)
    assert len(frame_times(convert(source, "cut.mkv", "--codec", "h264", "--frames", "31-40"))) == 10


def test_vp9s_hidden_frames_are_no_damage_in_packets_of_their_own(convert, tmp_path):
    for step in (1, 2):
        options = f"-c:v libvpx-vp9 -cpu-used 4 -auto-alt-ref 1 -pass {step} -passlogfile", tmp_path / "log"
        whole = make(tmp_path / "whole.webm", *options, frames=30)
    ffmpeg("-i", whole, "-c copy -bsf:v vp9_superframe_split -fflags -autobsf", source := tmp_path / "in.mkv")
    with av.open(source) as file:
        assert sum(packet.size > 0 for packet in file.demux()) > 30
    assert frame_times(convert(source, "out.mkv", "--codec", "h264")) == frame_times(whole)


def test_h264_in_mxf_goes_on_past_128_frames(convert, tmp_path):
    source = make(tmp_path / "in.mp4", size="32x32", frames=140, filters="geq=20+N:128:128")
    times = frame_times(convert(source, "out.mxf", "--codec", "h264"))
    assert [time * 25 for time in times] == list(range(140))


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-nostats")])
def test_a_frame_too_large_for_mxf_is_refused(refuse, tmp_path, options):
    noise = np.random.default_rng(0).integers(4096, 60_000, 3 * 2048 * 1400, "<u2")
    (source := tmp_path / "in.y4m").write_bytes(b"YUV4MPEG2 W2048 H1400 F25:1 C444p16\nFRAME\n" + noise.tobytes())
    assert "16 MiB" in refuse(source, "out.mxf", *SAME, *options)


def without_pid(data, pid, until):
    """A transport stream less one stream's packets, in this share of it."""
    places = range(0, len(data), 188)
    kept = (at for at in places if int.from_bytes(data[at + 1 : at + 3]) & 0x1FFF != pid or at > until * len(data))
    return b"".join(data[at : at + 188] for at in kept)


@pytest.mark.parametrize("options", [(), ("--ffmpeg-args", "-crf 30")])
def test_audio_that_a_broadcast_sends_late_or_never_is_no_obstacle(convert, tmp_path, options):
    audio = "-c:v libx264 -map 0 -map 1 -map 1 -c:a ac3"
    data = make(tmp_path / "in.ts", audio, size="32x32", rate=5, frames=60, inputs=[AUDIO.format(12)]).read_bytes()
    (source := tmp_path / "in.ts").write_bytes(without_pid(without_pid(data, 0x101, 0.8), 0x102, 1))
    output = convert(source, "out.mkv", *options)
    assert "audio stream 2 (ac3) is dropped, as it is empty" in convert.notices
    assert 9 < packets(output, "a")[0].start < 11.5 < packets(output, "a")[-1].start


def test_a_stream_that_begins_part_way_is_named(convert, tmp_path):
    look = {"size": "32x32", "rate": 5}
    parts = [
        make(tmp_path / "a.ts", "-c:v libx264 -bf 0", frames=50, **look),
        make(tmp_path / "b.ts", "-c:v libx264 -bf 0 -output_ts_offset 10", inputs=[AUDIO.format(1)], **look),
        make(tmp_path / "c.ts", "-c:v libx264 -bf 0 -output_ts_offset 12 -muxrate 4M", **look),
    ]
    (source := tmp_path / "in.ts").write_bytes(b"".join(part.read_bytes() for part in parts))
    convert(source, "out.mkv")
    assert "begins only part-way" in convert.notices


def test_a_recording_with_intra_refresh_starts_where_its_picture_is_whole(convert, tmp_path):
    data = make(tmp_path / "in.ts", "-c:v libx264 -intra-refresh 1 -g 10 -bf 0", frames=50).read_bytes()
    (source := tmp_path / "in.ts").write_bytes(data[len(data) // 3 // 188 * 188 :])
    assert 10 <= len(frame_times(convert(source, "out.mkv"))) < 40
    assert "frames at the start" in convert.notices


def test_segments_that_are_joined_are_no_damage_but_a_lost_packet_is(convert, refuse, tmp_path):
    look = {"frames": 11, "inputs": [AUDIO.format(0.41)], "filters": "noise=alls=30:allf=t"}
    parts = [
        make(tmp_path / "part.ts", f"-c:v libx264 -output_ts_offset {at}", **look).read_bytes() for at in (1, 1.44)
    ]
    (source := tmp_path / "in.ts").write_bytes(data := b"".join(parts))
    assert len(frame_times(convert(source, "out.mkv"))) == 22
    assert "recordings are joined" in convert.notices
    source.write_bytes(data[: len(parts[0]) + 5 * 188] + data[len(parts[0]) + 6 * 188 :])
    assert "damaged" in refuse(source, "no.mkv")


@pytest.mark.parametrize("codec", ["aac", "ac3"])
def test_audio_that_a_broadcast_has_lost_in_whole_packets_is_named(convert, tmp_path, codec):
    source = make(tmp_path / "in.ts", f"-c:a {codec} -pes_payload_size 0", frames=25, inputs=[AUDIO.format(1)])
    convert(source, "whole.mp4")
    assert "gap" not in convert.notices
    data = source.read_bytes()
    starts = [at for at in range(0, len(data), 188) if data[at + 1 : at + 3] == b"\x41\x01"]
    first, last = starts[len(starts) // 2 :][:2]
    source.write_bytes(data[:first] + without_pid(data[first:last], 0x101, 1) + data[last:])
    convert(source, "out.mp4")
    assert "audio stream 1 has a gap" in convert.notices
