#!/usr/bin/env python3
"""kernel-hsv beside clip, and its costs as the picture grows: kernel_speed.py [video|growth]

video:  the `gamutmap` on PATH, whole process with warm caches, on the 300 frames of `race.py video`. To extend, the
        same codes are read as a smaller gamut. Limits: 12 times clip to reduce, 6 to extend.
growth: CPU time and peak allocated memory for each pixel, on one thread, of a still and of a video frame. Limit: at 16
        times the pixels, 1.5 times as much for each.

The status is 1 if a limit is passed.
"""

from __future__ import annotations

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import OpenImageIO
from race import seconds, write_clips, write_frame

from gamutcli import Options, map_pixels
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import PQ
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, empty_planes, from_signal
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import plan_colour
from gamutcli.pipeline.planes import PlaneMapper

RACES = [("bt2020", "p3-d65", 12), ("bt709", "p3-d65", 6), ("p3-d65", "bt2020", 6)]
SIZES = [(960, 540), (1920, 1080), (3840, 2160)]
GROWTH_LIMIT = 1.5


def video(folder: Path) -> bool:
    write_clips(folder)
    within = True
    for source, target, limit in RACES:
        flags = ["-", "--from", source, "--from-transfer", "pq", "--from-matrix", "bt2020", "--to", target, "--quiet"]
        taken = []
        for algo in ("clip", "kernel-hsv"):
            seconds(["gamutmap", "warm.y4m", *flags, "--algo", algo], folder)
            taken.append(seconds(["gamutmap", "in.y4m", *flags, "--algo", algo], folder, 2))
        clip, ours = taken
        within &= ours <= limit * clip
        times = f"clip {clip:5.2f} s   kernel-hsv {ours:5.2f} s   {ours / clip:4.1f} times (limit {limit})"
        print(f"{source + ' to ' + target:18}{times}", flush=True)
    return within


def still_work(light: np.ndarray, options: Options) -> Callable[[], object]:
    return lambda: map_pixels(light, options)


def frame_work(light: np.ndarray, options: Options) -> Callable[[], object]:
    height, width, _ = light.shape
    encoding = Encoding(standard_gamut(options.source), PQ)
    plan = plan_colour(options, Header("", "video", "", width, height, 10, False, encoding, {}), "video", print)
    layout = PlaneLayout(width, height, 10, "bt2020", "limited", (2, 2))
    given, out = from_signal(encoding.encode(light), layout), empty_planes(layout)

    return lambda: PlaneMapper(plan, layout, layout, "fast", 1)(Stored(given, layout), out, 1)


def costs(work: Callable[[], object]) -> tuple[float, int]:
    """CPU seconds, and bytes."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), peak


def growth(folder: Path) -> bool:
    pictures, within = [], True
    for width, height in SIZES:
        path = folder / f"{width}.exr"
        write_frame(path, f"{width}x{height}")
        pictures.append(OpenImageIO.ImageBuf(str(path)).get_pixels(OpenImageIO.FLOAT)[..., :3])
    print(f"{'for each pixel':24}" + "".join(f"{f'{width}x{height}':>20}" for width, height in SIZES))
    for kind, prepare in (("still", still_work), ("frame", frame_work)):
        for source, target, _ in RACES[:2]:
            options = Options(algo="kernel-hsv", source=source, target=target, settings={"gamma": 0.4}, jobs=1)
            each = [np.divide(costs(prepare(light, options)), light[..., 0].size) for light in pictures]
            within &= bool((each[-1] <= GROWTH_LIMIT * each[0]).all())
            cells = "".join(f"{cpu * 1e9:9.0f} ns {memory:5.1f} B" for cpu, memory in each)
            print(f"{f'{kind}, {source} to {target}':24}{cells}", flush=True)
    return within


PARTS = {"video": video, "growth": growth}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        results = [PARTS[name](Path(scratch)) for name in sys.argv[1:] or PARTS]
    sys.exit(0 if all(results) else 1)
