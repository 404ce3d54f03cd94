#!/usr/bin/env python3
"""Time Dolby Vision profile 5 beside HDR10, with the `gamutmap` on PATH: dolby_speed.py [FRAMES] [--cpu]

One 1080p HEVC stream is read as HDR10, and again with metadata whose curves change every 12 frames. The output is raw,
so that no encoder hides the mapping. --cpu counts processor time, not wall time.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from log_speed import fastest
from race import FFMPEG, write_frame

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from gamutcli.colorimetry.ycbcr import ycbcr_to_rgb
from tests.media.video.dolby import UNCHANGED, Scene, rpu, with_rpus

# The metadata describes BT.2020's own Y'CbCr, so both clips show the same colours. The work is the same as for IPT.
RGB_TO_LMS = np.array([[7222, 8771, 390], [2654, 12430, 1300], [0, 422, 15962]]) / 2**14
PIVOTS = (0, 2, 17, 173, 387, 643, 899, 1018, 1023)  # as many as a curve can have
TARGETS = {"to P3": "p3-d65", "to SDR": "bt709"}
LOOP = 48  # frames that are encoded; the clips repeat them


def write_clips(folder: Path, frames: int) -> None:
    write_frame(folder / "frame.exr", "2400x1350")
    graph = "zscale=pin=bt2020:tin=linear:p=bt2020:t=smpte2084:m=bt2020nc:r=pc:npl=203,format=yuv420p10le"
    graph += ",loop=-1:1,crop=1920:1080:n:n/2,noise=alls=4:allf=t,format=yuv420p10le"
    graph += ",setparams=range=pc:color_trc=unknown"
    coding = ["-c:v", "libx265", "-preset", "ultrafast", "-b:v", "8M", "-x265-params", "log-level=none:bframes=0"]
    encode = [*FFMPEG, "-i", "frame.exr", "-vf", graph, "-frames:v", str(LOOP), *coding, "-f", "hevc", "-"]
    repeats = -(-frames // LOOP)
    stream = subprocess.run(encode, cwd=folder, check=True, stdout=subprocess.PIPE).stdout * repeats
    lumas = ((PIVOTS, [(0, 1, number // 12 / 1e4)] * 8) for number in range(LOOP * repeats))
    scenes = (Scene((luma, UNCHANGED, UNCHANGED), ycbcr_to_rgb("bt2020"), to_lms=RGB_TO_LMS) for luma in lumas)
    (folder / "hdr10.hevc").write_bytes(stream)
    (folder / "dolby.hevc").write_bytes(with_rpus(stream, map(rpu, scenes)))
    for name in ("hdr10", "dolby"):
        subprocess.run([*FFMPEG, "-i", f"{name}.hevc", "-c", "copy", f"{name}.mp4"], cwd=folder, check=True)


def main(frames: int, by_cpu: bool) -> None:
    with tempfile.TemporaryDirectory() as name:
        write_clips(folder := Path(name), frames)
        if b"tag: Dolby Vision" not in subprocess.check_output(["gamutmap", "info", folder / "dolby.mp4"]):
            sys.exit("gamutmap does not read the clip by its Dolby Vision metadata")
        for label, target in TARGETS.items():
            inputs = ["hdr10.mp4", "-", "--from", "hdr10"], ["dolby.mp4", "-"]
            hdr10, dolby = fastest([[*each, "--to", target] for each in inputs], folder, by_cpu)
            print(f"{label:8} HDR10 {hdr10:6.2f} s   profile 5 {dolby:6.2f} s   ratio {dolby / hdr10:.2f}", flush=True)


if __name__ == "__main__":
    main(next((int(word) for word in sys.argv[1:] if word.isdigit()), 240), "--cpu" in sys.argv)
