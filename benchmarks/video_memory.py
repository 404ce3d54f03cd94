#!/usr/bin/env python3
"""Peak memory of a video conversion: against the clip's length, and at UHD with and without a codec."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import imageio_ffmpeg

FFMPEG = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-v", "error", "-y"]
MAPPING = ["--from", "hdr10", "--to", "bt709", "--algo", "tpz", "--quiet"]
RAW = {"y4m": ["-strict", "-1", "-f", "yuv4mpegpipe"], "nut": ["-c:v", "rawvideo", "-f", "nut"]}
LIMIT_MB = 1000  # for the program's own share at UHD
GROWTH = 1.1  # the most that 100 times the frames may cost


def pattern(size: str, frames: int) -> list[str]:
    """A still test picture, which costs its maker next to nothing, with audio."""
    picture = f"testsrc2=s={size}:r=25,trim=end_frame=1,format=yuv420p10le,loop={frames - 1}:1,setpts=N/25/TB"
    return [*FFMPEG, "-f", "lavfi", "-i", picture, "-f", "lavfi", "-i", f"sine=d={frames / 25}"]


def peak_mb(arguments: list[str], feeder: list[str] | None = None) -> float:
    """Of the gamutmap process alone."""
    feed = subprocess.Popen(feeder, stdout=subprocess.PIPE) if feeder else None
    stdin = feed.stdout if feed else subprocess.DEVNULL
    process = subprocess.Popen(["gamutmap", *arguments, *MAPPING], stdin=stdin, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if feed and feed.stdout:
        feed.stdout.close()
        feed.wait()
    if status:
        sys.exit(f"gamutmap {' '.join(arguments)} failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def through_pipe(format: str, size: str, frames: int) -> float:
    return peak_mb(["-", "-"], [*pattern(size, frames), *RAW[format], "-"])


def file_to_file(folder: Path, size: str, frames: int) -> float:
    source = str(folder / "in.mp4")
    subprocess.run([*pattern(size, frames), "-c:v", "libx264", "-preset", "ultrafast", source], check=True)
    return peak_mb([source, str(folder / "out.mp4"), "--codec-option", "preset=ultrafast"])


def main() -> int:
    through_pipe("y4m", "640x360", 2)  # fills the caches, since a LUT is baked once
    missed = False
    with tempfile.TemporaryDirectory() as name:
        routes = {
            "Y4M pipe": lambda size, frames: through_pipe("y4m", size, frames),
            "NUT pipe with audio": lambda size, frames: through_pipe("nut", size, frames),
            "H.264 file with audio": lambda size, frames: file_to_file(Path(name), size, frames),
        }
        print(f"{'peak memory, MB':24}{'360p x 30':>12}{'360p x 3000':>14}{'UHD x 30':>12}")
        for route, measure in routes.items():
            short, long, uhd = measure("640x360", 30), measure("640x360", 3000), measure("3840x2160", 30)
            print(f"{route:24}{short:12.0f}{long:14.0f}{uhd:12.0f}", flush=True)
            missed |= long > GROWTH * short or ("pipe" in route and uhd > LIMIT_MB)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
