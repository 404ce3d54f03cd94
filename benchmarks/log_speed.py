#!/usr/bin/env python3
"""Time a camera log clip beside the same frames as PQ, with the `gamutmap` on PATH: log_speed.py [FRAMES] [--cpu]

Both are 1080p 10-bit 4:2:0, raw in and raw out, and state the same peak. --cpu counts processor time, not wall time.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from race import FFMPEG, write_frame

SOURCES = {"PQ": "hdr10", "log": "ocio:ARRI LogC4"}
OPTIONS = {
    "--tone auto": ["--to", "bt709", "--tone", "auto"],
    "ACES 2.0": ["--to", "bt709", "--tone", "aces2", "--algo", "aces2"],
    "to HLG": ["--to", "hlg", "--tone", "global"],
}
RUNS = 3


def write_clip(folder: Path, name: str, frames: int) -> None:
    encode = ["gamutmap", "frame.exr", "frame.png", "--from", "bt2020", "--to", SOURCES[name], "--algo", "clip"]
    subprocess.run([*encode, "--quiet", "--overwrite"], cwd=folder, check=True)
    pan = "scale=out_color_matrix=bt2020:out_range=tv,format=yuv420p10le"
    pan += ",loop=-1:1,crop=1920:1080:n:n/2,noise=alls=4:allf=t"
    make = ["-i", "frame.png", "-vf", f"{pan},format=yuv420p10le", "-frames:v", str(frames), "-strict", "-1"]
    subprocess.run([*FFMPEG, *make, f"{name}.y4m"], cwd=folder, check=True)


def fastest(commands: list[list[str]], folder: Path, by_cpu: bool) -> list[float]:
    """The seconds of each gamutmap command. They run in turns, so that a busy moment hits all; the first bakes LUTs."""

    def clock() -> float:
        return os.times().children_user + os.times().children_system if by_cpu else time.perf_counter()

    def seconds(command: list[str]) -> float:
        start = clock()
        subprocess.run(["gamutmap", *command, "--quiet"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return clock() - start

    turns = [list(map(seconds, commands)) for _ in range(RUNS)]
    return list(map(min, zip(*turns, strict=True)))


def main(frames: int, by_cpu: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_frame(folder / "frame.exr", "2400x1350")
        for source in SOURCES:
            write_clip(folder, source, frames)
        for label, options in OPTIONS.items():
            read = ["--from-matrix", "bt2020", "--from-peak", "4000"]
            commands = [[f"{source}.y4m", "-", "--from", space, *read, *options] for source, space in SOURCES.items()]
            pq, log = fastest(commands, folder, by_cpu)
            print(f"{label:12} PQ {pq:6.2f} s   log {log:6.2f} s   log takes {log / pq:.2f} of PQ's time", flush=True)


if __name__ == "__main__":
    main(next((int(word) for word in sys.argv[1:] if word.isdigit()), 300), "--cpu" in sys.argv)
