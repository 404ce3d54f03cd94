import os
import re
import subprocess
from pathlib import Path

import av
import numpy as np

from tests.batch.support import NARROWER, contents, records, write_frames, write_still
from tests.ffmpeg import FFMPEG, ffmpeg
from tests.support import GAMUTMAP, ROOT


def run_example(name, *args, **variables):
    path = os.path.dirname(GAMUTMAP) + os.pathsep + os.environ["PATH"]
    environment = os.environ | {"PATH": path} | {name: str(value) for name, value in variables.items()}
    return subprocess.run([ROOT / "examples" / name, *args], capture_output=True, env=environment, timeout=300)


def test_the_shell_loop_goes_on_after_a_bad_file_and_keeps_what_is_new(gamutmap):
    for name in ("it's 100%d #1.EXR", "kept.exr"):
        write_still(f"-my in/{name}")
    Path("-my in/bad.exr").write_bytes(b"x")
    kept = write_still("-out/kept_srgb.png", seed=1).read_bytes()

    done = run_example("shell_loop.sh", "-my in", "-out", "--algo", "clip", "--quiet")
    assert (done.returncode, done.stderr.count(b"\n")) == (1, 1) and b"bad.exr" in done.stderr
    assert gamutmap("./-my in/kept.exr", "lone.png", "--to", "srgb", "--algo", "clip").status == 0
    assert contents("-out") == {"it's 100%d #1_srgb.png": Path("lone.png").read_bytes(), "kept_srgb.png": kept}


def test_the_slurm_arrays_tasks_add_up_to_one_run(gamutmap):
    assert re.search(r"^#SBATCH --array=1-\d+$", (ROOT / "examples/slurm_array.sh").read_text(), re.MULTILINE)
    write_frames("in/s.%04d.exr", range(1001, 1006))
    assert gamutmap("in/s.%04d.exr", "whole/s.%04d.exr", *NARROWER).status == 0

    def task(**variables):
        done = run_example("slurm_array.sh", "in/s.%04d.exr", "out/", *NARROWER, SLURM_CPUS_PER_TASK=1, **variables)
        assert done.returncode == 0
        return [(line["input"][5:9], line["status"]) for line in records(done.stdout)]

    assert task(SLURM_ARRAY_TASK_ID=1, SLURM_ARRAY_TASK_COUNT=2) == [("1001", "ok"), ("1003", "ok"), ("1005", "ok")]
    assert task(SLURM_ARRAY_TASK_ID=2, SLURM_ARRAY_TASK_COUNT=2) == [("1002", "ok"), ("1004", "ok")]
    assert contents("out") == contents("whole")
    assert task(SLURM_ARRAY_TASK_ID=2, SLURM_ARRAY_TASK_COUNT=1, SHARDS=2) == [("1002", "skipped"), ("1004", "skipped")]


def test_the_ffmpeg_pipe_gives_the_colours_of_a_direct_conversion(gamutmap):
    tags = "setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc:range=tv"
    picture = f"color=s=64x64:r=25:d=0.2,format=yuv420p10le,geq=400+N*20:470:560,{tags}"
    ffmpeg("-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", "sine=d=0.2", "-c:v", "ffv1", "-c:a", "flac", "in.mkv")

    done = run_example("ffmpeg_pipe.sh", "in.mkv", "proxy.mp4", "--algo", "clip", "--exact", "--quiet", FFMPEG=FFMPEG)
    assert (done.returncode, done.stderr) == (0, b"")
    assert gamutmap("in.mkv", "direct.mkv", "--to", "bt709", "--algo", "clip", "--exact").status == 0
    proxy, direct = (
        np.frombuffer(ffmpeg("-i", name, "-s", "2x2", "-pix_fmt", "yuv444p", "-f", "rawvideo", "-"), np.uint8)
        for name in ("proxy.mp4", "direct.mkv")
    )
    assert len(proxy) == 5 * 12 and np.abs(proxy.astype(int) - direct).max() <= 2
    with av.open("proxy.mp4") as container:
        video = container.streams.video[0].codec_context
        assert (video.width, video.color_primaries, video.color_trc, video.colorspace) == (32, 1, 1, 1)
        assert len(container.streams.audio) == 1
