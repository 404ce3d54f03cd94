from contextlib import closing
from dataclasses import replace

import av
import numpy as np
import pytest

from gamutcli import FileError, Options, map_file
from gamutcli.batch import chunks
from gamutcli.media.frames import open_reader
from gamutcli.pipeline.clip_sink import plan_clip
from gamutcli.pipeline.encodings import read_options
from gamutcli.pipeline.job import Job, Monitor
from tests.batch.support import OPEN_GOPS, ffmpeg, frame_sums, write_clip, write_frames

OPTIONS = Options(source="bt2020", target="bt709", algo="clip", exact=True, jobs=1)
FRAMES = 50
OPEN_HEVC = ("-c:v", "libx265", "-x265-params", "open-gop=1:keyint=12:bframes=3:b-adapt=0:log-level=none")
UNEVEN = ("-bsf:v", "setts=ts=N*40+mod(N\\,3)*11:duration=0", "-c:v", "ffv1")


@pytest.fixture(autouse=True)
def short_chunks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(chunks, "CHUNK_FRAMES", 17)


def opened(job):
    return closing(open_reader(job.input, read_options(job.options)))


def encode(job, span=(1, FRAMES)):
    """As on a farm, each chunk has a reader of its own, and they do not run in order."""
    with opened(job) as reader:
        plan, parts = plan_clip(reader, job, Monitor().notice), chunks.cut(reader, span, span[1] - span[0] + 1)
    assert len(parts) > 1 and chunks.why_whole(plan) is None
    encoded = []
    for part in reversed(parts):
        with opened(job) as reader:
            encoded.insert(0, chunks.encode_chunk(reader, job, plan, part, f"{part.before}.chunk", Monitor()))
    return plan, encoded


def join(job, plan, encoded):
    with opened(job) as reader:
        return chunks.join_chunks(reader, job, plan, encoded, Monitor())


def pixels(path, *decoder):
    raw = ffmpeg(*decoder, "-i", path, "-fps_mode", "passthrough", "-pix_fmt", "yuva444p", "-f", "rawvideo", "-")
    return np.frombuffer(raw, np.uint8).reshape(-1, 4 * 32 * 32).astype(float)


@pytest.mark.parametrize(
    "name, encoding, frames",
    [
        ("in.mov", OPEN_GOPS, None),
        ("in.mkv", OPEN_HEVC, None),
        ("in.ts", (*OPEN_GOPS, "-c:a", "aac"), None),
        ("in.mov", OPEN_GOPS, (11, 47)),
        ("in.mkv", UNEVEN, None),
    ],
)
def test_lossless_chunks_join_into_the_very_file_of_one_run(tmp_path, name, encoding, frames):
    write_clip(name, FRAMES, *encoding, audio=True)
    options = replace(OPTIONS, codec="ffv1", frames=frames)
    whole, job = map_file(name, "whole.mkv", options), Job(name, "joined.mkv", options)
    outcome = join(job, *encode(job, frames or (1, FRAMES)))
    assert (tmp_path / "joined.mkv").read_bytes() == (tmp_path / "whole.mkv").read_bytes()
    assert len(set(frame_sums("joined.mkv"))) == (37 if frames else FRAMES) and frame_sums("joined.mkv", "a")
    assert (outcome.plan, outcome.outside) == (whole.plan, whole.outside)


@pytest.mark.parametrize(
    "codec, extension, encoding",
    [
        ("h264", "mp4", OPEN_GOPS),
        ("h264", "mp4", UNEVEN),
        ("hevc", "mkv", OPEN_GOPS),
        ("hevc", "ts", OPEN_GOPS),
        ("vp9", "webm", OPEN_GOPS),
        ("prores", "mov", OPEN_GOPS),
    ],
)
def test_lossy_chunks_join_with_each_frame_once_and_on_time(codec, extension, encoding):
    write_clip("in.mkv", FRAMES, *encoding, audio=True)
    options, whole, joined = replace(OPTIONS, codec=codec), f"whole.{extension}", f"joined.{extension}"
    map_file("in.mkv", whole, options)
    join(job := Job("in.mkv", joined, options), *encode(job))
    assert [time for time, _ in frame_sums(joined)] == [time for time, _ in frame_sums(whole)]
    assert frame_sums(joined, "a") == frame_sums(whole, "a")
    distances = np.abs(pixels(joined)[:, None] - pixels(whole)).mean(axis=-1)
    assert distances.argmin(axis=1).tolist() == list(range(FRAMES))
    with av.open(joined) as container:
        packets = [(packet.dts, packet.pts) for packet in container.demux(video=0) if packet.dts is not None]
    assert all(dts <= pts for dts, pts in packets) and len({dts for dts, _ in packets}) == len(packets)


def test_a_clip_whose_frames_are_repeated_is_left_to_one_writer():
    write_clip("in.mkv", FRAMES, *UNEVEN)
    with opened(job := Job("in.mkv", "out.mxf", replace(OPTIONS, codec="prores"))) as reader:
        assert "repeated" in chunks.why_whole(plan_clip(reader, job, Monitor().notice))


def test_vp9_keeps_its_alpha_which_lies_beside_the_packets():
    ffmpeg("-f", "lavfi", "-i", "color=s=32x32:d=2,format=yuva420p,geq=128:128:128:a=N*5", "-c:v", "ffv1", "in.mkv")
    join(job := Job("in.mkv", "out.webm", OPTIONS), *encode(job))
    alpha = pixels("out.webm", "-c:v", "libvpx-vp9")[:, -32 * 32 :].mean(axis=1)
    np.testing.assert_allclose(alpha, np.arange(FRAMES) * 5, atol=2)


def test_a_sequences_chunks_join_into_the_file_of_one_run(tmp_path):
    write_frames("%d.exr", range(1001, 1041))
    options = replace(OPTIONS, codec="prores", fps="24000/1001")
    map_file("%d.exr", "whole.mov", options)
    join(job := Job("%d.exr", "joined.mov", options), *encode(job, (1001, 1040)))
    assert (tmp_path / "joined.mov").read_bytes() == (tmp_path / "whole.mov").read_bytes()


def test_chunks_that_do_not_fit_together_write_nothing(tmp_path):
    write_clip("in.mkv", FRAMES)
    job = Job("in.mkv", "out.mp4", replace(OPTIONS, codec="hevc"))
    plan, encoded = encode(job)
    join(replace(job, output="fits.mp4", options=replace(job.options, jobs=3)), plan, encoded)
    with pytest.raises(FileError, match="times go back"):
        join(job, plan, [encoded[0], *encoded])
    with open(encoded[1].path, "r+b") as file:
        file.truncate(500)
    with pytest.raises(FileError, match="cut off"):
        join(job, plan, encoded)
    _, others = encode(replace(job, options=replace(job.options, codec_options={"x265-params": "no-sao=1"})))
    with pytest.raises(FileError, match="encoders differ"):
        join(job, plan, others)
    with pytest.raises(FileError, match="where it lists"):
        encode(job, (1, FRAMES + 1))
    assert sorted(path.name for path in tmp_path.glob("*.mp4")) == ["fits.mp4"]
