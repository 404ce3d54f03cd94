#!/usr/bin/env python3
"""The mappers' speed: mapper_speed.py [default|still|spaces|baselines|aces|video|growth] [MAPPER...]

default:   the `gamutmap` on PATH, whole process, on the UHD EXR of `race.py still`. Limit: perceptual takes 1.3 times
           as long as tpz. Then what an empty cache adds to a clip, in which the 3D LUT is baked. Limit: one second.
still:     the same EXR. Limit for the pointwise mappers that are our own code: 3 times clip.
spaces:    the same, in each of the other uniform spaces.
baselines: the same on an HD EXR. Limits: schweiger 3 times clip, alsam-farup 15, variational 100.
aces:      a UHD ACES2065-1 EXR to the ACES 2.0 SDR view in an 8-bit TIFF, beside `oiiotool --ociodisplay`. Limit: the
           two pictures differ by 1.5 codes on average.
video:     with warm caches, on the 300 frames of `race.py video`. Limit for the pointwise mappers: 1.15 times clip.
growth:    CPU time and peak allocated memory for each pixel of a still, on one thread. Limit: at 16 times the pixels,
           1.5 times as much for each.

The status is 1 if a limit is passed. kernel_speed.py measures kernel-hsv.
"""

from __future__ import annotations

import os
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import OpenImageIO
from kernel_speed import GROWTH_LIMIT, costs
from race import FFMPEG, FRAME, OIIOTOOL, PAIR, seconds, write_clips, write_frame

from gamutcli import Options, map_pixels
from gamutcli.mappers.hue_planes import SPACE
from gamutcli.mappers.registry import BUILT_IN, load_mapper

MAPPERS = [name for name in BUILT_IN if name not in ("clip", "tcm", "kernel-hsv")]
BASELINE_LIMITS: dict[str, float] = {"schweiger": 3, "alsam-farup": 15, "variational": 100}
STILL = ["gamutmap", "in.exr", "out.exr", *PAIR]


def beside(peer: str, command: list[str], limits: dict[str, float], folder: Path, rounds: int) -> bool:
    """The entrants take turns, so that a slow spell of the machine falls on all. Round one fills the caches."""
    best = dict.fromkeys([peer, *limits], np.inf)
    for _ in range(rounds):
        for entrant in best:
            best[entrant] = min(best[entrant], seconds([*command, "--algo", *entrant.split()], folder))
    print(f"{peer:34}{best[peer]:6.2f} s")
    for entrant, limit in limits.items():
        taken = best[entrant]
        print(f"{entrant:34}{taken:6.2f} s  {taken / best[peer]:5.2f} times {peer} (limit {limit:g})", flush=True)
    return all(best[entrant] <= limit * best[peer] for entrant, limit in limits.items())


def pointwise(names: list[str]) -> list[str]:
    return [name for name in names if not load_mapper(name.split()[0]).spatial]


def default(folder: Path, names: list[str]) -> bool:
    write_frame(folder / "in.exr", "3840x2160")
    within = True
    for target in ("p3-d65", "bt709"):
        print(f"bt2020 to {target}")
        command = ["gamutmap", "in.exr", "out.exr", "--from", "bt2020", "--to", target, "--quiet"]
        within &= beside("tpz", command, {"perceptual": 1.3}, folder, rounds=5)
    clip = ["-f", "lavfi", "-i", "testsrc2=640x360", "-frames:v", "2", "-pix_fmt", "yuv420p10le", "-strict", "-1"]
    seconds([*FFMPEG, *clip, "short.y4m"], folder)
    for source in ("hdr10", "hlg", "display-p3"):
        command = ["gamutmap", "short.y4m", "-", "--from", source, "--to", "bt709", "--quiet"]
        cold, warm = np.min([cold_and_warm(command, folder) for _ in range(3)], axis=0)
        print(f"{source + ' to bt709':34}{cold - warm:6.2f} s more with an empty cache (limit 1)", flush=True)
        within &= cold - warm <= 1
    return within


def cold_and_warm(command: list[str], folder: Path) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, GAMUTMAP_CACHE_DIR=cache):
        return seconds(command, folder), seconds(command, folder)


def still(folder: Path, names: list[str]) -> bool:
    write_frame(folder / "in.exr", "3840x2160")
    ours = [name for name in pointwise(names) if not name.startswith("aces")]
    return beside("clip", STILL, dict.fromkeys(ours, 3), folder, rounds=3)


def spaces(folder: Path, names: list[str]) -> bool:
    others = [space for space in SPACE.choices if space != SPACE.default]
    takers = [name for name in names if SPACE in load_mapper(name).parameters]
    return still(folder, [f"{name} --set space={space}" for name in takers for space in others])


def baselines(folder: Path, names: list[str]) -> bool:
    write_frame(folder / "in.exr", "1920x1080")
    limits = {name: limit for name, limit in BASELINE_LIMITS.items() if name in names}
    return beside("clip", STILL, limits, folder, rounds=3)


def aces(folder: Path, names: list[str]) -> bool:
    resize = ["--eraseattrib", ".*", "--resize", "3840x2160", "-d", "half", "--compression", "zip"]
    seconds([OIIOTOOL, str(FRAME), *resize, "-o", "in.exr"], folder)
    ours = ["gamutmap", "in.exr", "ours.tif", "--from", "ap0", "--to", "srgb", "--depth", "8", "--quiet"]
    view = ["--ociodisplay:from=ACES2065-1", "sRGB - Display", "ACES 2.0 - SDR 100 nits (Rec.709)"]
    peer = [OIIOTOOL, "--colorconfig", "ocio://studio-config-latest", "in.exr", *view, "-d", "uint8", "-o", "peer.tif"]
    commands = [*ours, "--tone", "aces2", "--algo", "aces2"], peer
    taken = np.min([[seconds(command, folder) for command in commands] for _ in range(3)], axis=0)
    one, other = (OpenImageIO.ImageBuf(str(folder / f"{name}.tif")).get_pixels()[..., :3] for name in ("ours", "peer"))
    codes = 255 * float(np.abs(one - other).mean())
    print(f"gamutmap {taken[0]:.2f} s, oiiotool {taken[1]:.2f} s: {taken[0] / taken[1]:.2f} times as long")
    print(f"The pictures differ by {codes:.3f} codes on average (limit 1.5).", flush=True)
    return codes <= 1.5


def video(folder: Path, names: list[str]) -> bool:
    write_clips(folder)
    command = ["gamutmap", "in.y4m", "-", "--from", "hdr10", "--to", "p3-d65", "--quiet"]
    limits = dict.fromkeys(pointwise(names), 1.15)
    return beside("clip", command, limits, folder, rounds=7)  # with fewer, noise alone passes the limit


def growth(folder: Path, names: list[str]) -> bool:
    write_frame(folder / "in.exr", "3840x2160")
    large = OpenImageIO.ImageBuf(str(folder / "in.exr")).get_pixels(OpenImageIO.FLOAT)[..., :3]
    pictures, within = (large[::4, ::4].copy(), large), True
    print(f"{'for each pixel':14}{'960x540':>20}{'3840x2160':>20}")
    for name in ["clip", *names]:
        options = Options(algo=name, source="bt2020", target="p3-d65", jobs=1)
        each = [np.divide(costs(partial(map_pixels, light, options)), light[..., 0].size) for light in pictures]
        within &= bool((each[1] <= GROWTH_LIMIT * each[0]).all())
        print(f"{name:14}" + "".join(f"{cpu * 1e9:9.0f} ns {memory:5.1f} B" for cpu, memory in each), flush=True)
    return within


PARTS = {part.__name__: part for part in (default, still, spaces, baselines, aces, video, growth)}

if __name__ == "__main__":
    words = sys.argv[1:]
    if not set(words) <= {*PARTS, *MAPPERS}:
        sys.exit(__doc__)
    chosen, results = [word for word in words if word in MAPPERS] or MAPPERS, []
    with tempfile.TemporaryDirectory() as scratch:
        for part in [word for word in words if word in PARTS] or PARTS:
            print(f"{part}:", flush=True)
            results.append(PARTS[part](Path(scratch), chosen))
    sys.exit(0 if all(results) else 1)
