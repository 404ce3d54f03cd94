import os
import re
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import Image, ImageSequence

from gamutcli import FileError, Options, map_file
from tests.batch.support import (
    CLIP_NARROWER,
    NARROWER,
    OPEN_GOPS,
    contents,
    frame_sums,
    read_still,
    records,
    write_clip,
    write_frames,
    write_still,
)
from tests.ffmpeg import ffmpeg

UNCHANGED = ("--from", "srgb", "--to", "srgb", "--algo", "clip", "--exact")


def write_shot():
    """Its frames grow more saturated, so statistics of one frame are not those of the whole."""
    for number in range(1001, 1008):
        write_still(f"in/{number}.exr", number, saturation=0.3 + (number - 1001) / 9)


def test_a_sequence_keeps_its_numbers_and_reports_its_gaps(gamutmap):
    write_frames("in/s.%04d.exr", [-1, 0, 1, 4, 6])
    run = gamutmap("in/s.####.exr", "out/t_%d.exr", *NARROWER)
    assert run.status == 0 and "frames 2-3, 5 are missing" in run.err
    assert sorted(contents("out")) == ["t_-1.exr", "t_0.exr", "t_1.exr", "t_4.exr", "t_6.exr"]
    assert gamutmap("in/s.0004.exr", "lone.exr", *NARROWER).status == 0
    assert Path("lone.exr").read_bytes() == Path("out/t_4.exr").read_bytes()


def test_frames_chooses_among_a_sequence_and_fails_for_those_that_are_missing(gamutmap):
    write_frames("s.%02d.exr", [1, 2, 3, 5, 6])
    assert gamutmap("s.%02d.exr", "a/", "--ext", "tif", "--frames", "2-3", *NARROWER).status == 0
    assert sorted(contents("a")) == ["s.02.tif", "s.03.tif"]
    run = gamutmap("s.%02d.exr", "b/", "--frames", "3-5", *NARROWER)
    assert (run.status, sorted(contents("b"))) == (1, ["s.03.exr", "s.05.exr"]) and "frame 4 is missing" in run.err


@pytest.mark.parametrize(
    "line, status, words",
    [
        ("s.%02d.exr s.##.exr", 2, "would replace the input"),
        ("s.%02d.exr one.exr", 2, "such as out.%04d.exr"),
        ("s.%04d.exr out.%04d.exr", 1, "write s.%02d.exr"),
        ("none.%02d.exr out.%02d.exr", 1, "no frame matches"),
        ("s.%02d.exr out.mkv --fps 24", 1, "frame 3 is missing"),
        ("s.%02d.exr out.mkv --fps 24 --frames 4-5", 1, "s.05.exr: is 6x4, but s.04.exr is 12x8"),
    ],
)
def test_a_mistake_with_a_sequence_is_one_line(gamutmap, line, status, words):
    write_frames("s.%02d.exr", [1, 2, 4])
    write_still("s.05.exr", size=(4, 6))
    before = contents(".")
    run = gamutmap(*line.split(), *CLIP_NARROWER, "--quiet")
    assert (run.status, run.err.count("\n"), contents(".")) == (status, 1, before)
    assert words in run.err


def test_the_library_converts_every_good_frame_before_it_raises():
    write_frames("s.%d.exr", [1, 2, 3])
    options = Options(source="bt2020", algo="clip")
    assert 0 < map_file("s.%d.exr", "a/%d.exr", options).outside < 1
    Path("s.2.exr").write_bytes(b"x")
    with pytest.raises(FileError, match=r"s\.2\.exr"):
        map_file("s.%d.exr", "b/%d.exr", options)
    assert contents("b") == {name: data for name, data in contents("a").items() if name != "2.exr"}


def test_a_sequences_shards_and_ranges_have_the_pixels_of_one_run(gamutmap):
    write_shot()
    options = (*NARROWER, "--algo", "tpz", "--set", "alpha=auto")
    assert gamutmap("in/%d.exr", "whole/%d.exr", *options).status == 0
    shares = []
    for shard in (1, 2, 3):
        assert gamutmap("in/%d.exr", f"{shard}/%d.exr", *options, "--shard", f"{shard}/3").status == 0
        shares += contents(str(shard)).items()
    assert sorted(shares) == sorted(contents("whole").items())
    assert gamutmap("in/%d.exr", "part/%d.exr", *options, "--frames", "1003").status == 0
    assert contents("part") == {"1003.exr": contents("whole")["1003.exr"]}
    assert gamutmap("in/1003.exr", "lone.exr", *options).status == 0
    assert Path("lone.exr").read_bytes() != contents("whole")["1003.exr"]


def test_a_folders_shards_are_disjoint_and_whole_whatever_exists_already(gamutmap):
    names = [f"{folder}/{name}.exr" for folder in "ab" for name in "xyz"]
    for name in names:
        write_still(f"in/{name}")
    for shards in (4, 7):
        done = []
        for shard in range(1, shards + 1):
            run = gamutmap(
                "in", f"in/.{shards}", *NARROWER, "--shard", f"{shard}/{shards}", "--skip-existing", "--json"
            )
            assert run.status == 0 and len(records(run.out)) <= 2
            done += [(line["input"], line["status"]) for line in records(run.out)]
        assert sorted(done) == [(f"in/{name}", "ok") for name in names]


def test_a_sequence_becomes_a_clip_of_the_same_pixels_in_order(gamutmap):
    frames = write_frames("s.%04d.png", range(998, 1003))
    assert (
        gamutmap("s.####.png", "out.mkv", "--codec", "ffv1", "--fps", "20", "--frames", "999-1002", *UNCHANGED).status
        == 0
    )
    decoded = np.frombuffer(ffmpeg("-i", "out.mkv", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"), np.uint8)
    wanted = np.stack([read_still(frame) for frame in frames[1:]]) * 255
    np.testing.assert_allclose(decoded.reshape(wanted.shape), wanted, atol=1.01)
    assert [time for time, _ in frame_sums("out.mkv")] == [0, 50, 100, 150]


def test_alpha_survives_from_a_sequence_to_a_clip_and_back(gamutmap):
    coverage = np.broadcast_to(np.linspace(0.25, 1, 32, dtype=np.float32)[:, None], (32, 32, 1))
    assert oiio.ImageBuf(np.concatenate([coverage * np.float32([0.5, 0.2, 0.1]), coverage], axis=-1)).write("s.1.exr")
    options = ("--from", "bt709", "--to", "bt709", "--algo", "clip", "--exact")
    assert gamutmap("s.%d.exr", "clip.mkv", "--codec", "ffv1", *options).status == 0
    straight = np.frombuffer(ffmpeg("-i", "clip.mkv", "-pix_fmt", "rgba64le", "-f", "rawvideo", "-"), "<u2") / 65535
    np.testing.assert_allclose(straight.reshape(-1, 4)[:, :3] ** 2.4, np.tile([0.5, 0.2, 0.1], (1024, 1)), atol=2e-3)
    assert gamutmap("clip.mkv", "back.%d.exr", *options).status == 0
    np.testing.assert_allclose(read_still("back.1.exr"), read_still("s.1.exr"), atol=2e-3)
    assert "alpha is dropped" in gamutmap("s.%d.exr", "clip.mp4", *options).err


def test_a_clip_becomes_the_frames_that_ffmpeg_decodes_counted_from_1(gamutmap):
    write_clip("in.mkv", 4, "-c:v", "ffv1", "-pix_fmt", "bgr0")
    run = gamutmap("in.mkv", "out/%02d.png", *UNCHANGED, "--frames", "2-9")
    assert (run.status, sorted(contents("out"))) == (0, ["02.png", "03.png", "04.png"]) and "ends at frame 4" in run.err
    decoded = np.frombuffer(ffmpeg("-i", "in.mkv", "-pix_fmt", "rgb24", "-f", "rawvideo", "-"), np.uint8)
    ours = np.stack([read_still(f"out/0{number}.png") for number in (2, 3, 4)]) * 255
    np.testing.assert_allclose(ours, decoded.reshape(4, 32, 32, 3)[1:], atol=0.01)
    for shard in ("1/1", "2/2"):
        run = gamutmap("in.mkv", "none/%02d.png", *UNCHANGED, "--frames", "7-9", "--shard", shard)
        assert run.status == 1 and "has no frame 7" in run.err and not os.path.exists("none")


def test_a_clips_shards_have_the_pixels_of_one_run_and_resume(gamutmap):
    write_clip("in.mp4", 40, *OPEN_GOPS)
    options = (*NARROWER, "--algo", "tpz", "--set", "alpha=auto")
    assert gamutmap("in.mp4", "whole/%d.png", *options).status == 0
    whole, shares = contents("whole"), []
    for shard in (1, 2, 3):
        assert gamutmap("in.mp4", f"{shard}/%d.png", *options, "--shard", f"{shard}/3").status == 0
        shares += contents(str(shard)).items()
    assert len(whole) == 40 and sorted(shares) == sorted(whole.items())

    Path("1/5.png").write_bytes(b"kept")
    os.unlink("1/11.png")
    assert gamutmap("in.mp4", "1/%d.png", *options, "--skip-existing").status == 0
    assert contents("1") == whole | {"5.png": b"kept"}


def test_one_clip_is_written_by_the_first_shard_alone(gamutmap):
    write_clip("in.mkv", 2)
    run = gamutmap("in.mkv", "out.mkv", *CLIP_NARROWER, "--shard", "2/2")
    assert (run.status, os.listdir()) == (0, ["in.mkv"]) and "the first shard writes it" in run.err
    assert gamutmap("in.mkv", "out.mkv", *CLIP_NARROWER, "--shard", "1/2").status == 0
    assert len(frame_sums("out.mkv")) == 2


def test_frames_cuts_a_clip_with_open_gops_exactly_and_with_its_audio(gamutmap):
    write_clip("in.mov", 40, *OPEN_GOPS, audio=True)
    assert gamutmap("in.mov", "whole.mkv", "--codec", "ffv1", *CLIP_NARROWER).status == 0
    assert gamutmap("in.mov", "cut.mkv", "--codec", "ffv1", "--frames", "23-31", *CLIP_NARROWER).status == 0
    assert [sum for _, sum in frame_sums("cut.mkv")] == [sum for _, sum in frame_sums("whole.mkv")[22:31]]
    source, cut = (ffmpeg("-i", name, "-f", "s16le", "-") for name in ("in.mov", "cut.mkv"))
    assert cut == source[22 * 640 : 31 * 640]  # 320 samples of two bytes go with each frame


def test_an_animation_takes_frames_shards_and_resumes_as_a_clip_does(gamutmap):
    first, *rest = (Image.new("RGB", (8, 8), (40 * number,) * 3) for number in range(1, 7))
    first.save("in.gif", save_all=True, append_images=rest, duration=40)
    options = ("--to", "srgb", "--algo", "clip")
    assert gamutmap("in.gif", "cut.gif", "--frames", "2-4", *options).status == 0
    assert [frame.convert("L").getpixel((0, 0)) for frame in ImageSequence.Iterator(Image.open("cut.gif"))] == [
        80,
        120,
        160,
    ]
    assert gamutmap("in.gif", "out/%d.png", "--shard", "2/2", *options).status == 0
    assert sorted(contents("out")) == ["4.png", "5.png", "6.png"]
    Path("out/5.png").write_bytes(b"kept")
    assert gamutmap("in.gif", "out/%d.png", "--skip-existing", *options).status == 0
    assert len(contents("out")) == 6 and contents("out")["5.png"] == b"kept"
    assert re.search(r"frames +6 at 25 fps", gamutmap("info", "in.gif").out)
