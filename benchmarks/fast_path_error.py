#!/usr/bin/env python3
"""How far the fast path is from --exact, in dE-ITP before quantisation: fast_path_error.py [ALGO...]

Each cell is the mean and the 99th percentile. The status is 1 if any passes 0.25 or 1.5.
"""

from __future__ import annotations

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import OpenImageIO
from measures import colour
from race import FRAME, write_frame

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886
from gamutcli.colorimetry.ycbcr import output_matrix
from gamutcli.media.header import Header
from gamutcli.media.planes import PlaneLayout, Planes, empty_planes, from_signal, to_signal
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import ColourPlan, plan_colour
from gamutcli.pipeline.planes import PlaneMapper, choose_path
from gamutcli.pipeline.statistics import measure

MEAN_LIMIT, PERCENTILE_99_LIMIT = 0.25, 1.5
WIDTH, HEIGHT = 480, 270
PAIRS = [
    ("hdr10", "p3-d65"),
    ("hdr10", "bt709"),
    ("hlg", "p3-d65"),
    ("hlg", "bt709"),
    ("laser-projector", "bt709"),
    ("bt709", "hdr10"),
]


def real_light() -> np.ndarray | None:
    """The frame of the races, in linear BT.2020."""
    if not FRAME.exists():
        return None
    with tempfile.TemporaryDirectory() as folder:
        write_frame(Path(folder, "frame.exr"), f"{WIDTH}x{HEIGHT}")
        return OpenImageIO.ImageBuf(str(Path(folder, "frame.exr"))).get_pixels(OpenImageIO.FLOAT)[..., :3]


def pictures(source: Encoding, layout: PlaneLayout, light: np.ndarray | None) -> dict[str, Planes]:
    random = np.random.default_rng(1)
    made = {
        "random RGB": from_signal(random.random((HEIGHT, WIDTH, 3)), layout),
        "random Y'CbCr": tuple(random.integers(0, 2**layout.depth, (3, HEIGHT, WIDTH), np.uint16)),
    }
    if light is not None:
        own = np.clip(light @ conversion(standard_gamut("bt2020"), source.gamut).T, 0, source.peak / 203)
        made["real frame"] = from_signal(source.encode(own), layout)
    return made


def errors(plan: ColourPlan, planes: Planes, layout: PlaneLayout) -> np.ndarray:
    floats = replace(layout, depth=32, matrix=output_matrix(plan.target.gamut, layout.matrix))
    nits = []
    for exact in (True, False):
        out = empty_planes(floats)
        path, threads = choose_path(plan, layout, floats, exact, print), os.cpu_count() or 1
        PlaneMapper(plan, layout, floats, path, threads)(Stored(planes, layout), out, threads)
        light = plan.target.decode(to_signal(out, floats).astype(float), plan.white) * plan.white
        nits.append(np.maximum(light @ conversion(plan.target.gamut, standard_gamut("bt2020")).T, 0))
    return colour.difference.delta_E_ITP(*map(colour.RGB_to_ICtCp, nits))


def main(algos: list[str]) -> int:
    header = Header("", "video", "", WIDTH, HEIGHT, 10, False, Encoding(standard_gamut("bt709"), BT1886), {})
    light, within = real_light(), True
    for algo in algos:
        for source, target in PAIRS:
            plan = plan_colour(Options(algo=algo, source=source, target=target), header, "video", print, "global")
            layout = PlaneLayout(WIDTH, HEIGHT, 10, output_matrix(plan.source.gamut, None), "limited")
            given = pictures(plan.source, layout, light)
            plan = measure(plan, [to_signal(given["random RGB"], layout, 4)])
            line = f"{algo:11}{source + ' to ' + target:26}"
            for name, planes in given.items():
                error = errors(plan, planes, layout)
                mean, high = error.mean(), np.percentile(error, 99)
                within &= mean <= MEAN_LIMIT and high <= PERCENTILE_99_LIMIT
                line += f"  {name} {mean:.3f} {high:.2f}" if error.any() else f"  {name} exact"
            print(line, flush=True)
    return 0 if within else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or ["clip", "tpz", "perceptual"]))
