#!/usr/bin/env python3
"""Draw the HDR demo clip, two seconds of HDR10 at 1000 nits: draw_lanterns.py OUT.mp4

Its clouds and paper lanterns are up to five times as bright as SDR white. The lanterns come on half way through,
and nothing else in the picture should change with them.
"""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Iterable

import cv2
import imageio_ffmpeg
import numpy as np

WIDTH, HEIGHT, FPS, PEAK_NITS = 640, 360, 24, 1000
SHORE = 0.72  # of the height
# Linear BT.2020, for a largest channel of 1.
PAPERS = [(1, 0.085, 0.025), (1, 0.36, 0.05), (0.1, 0.2, 1), (1, 0.085, 0.025), (0.3, 1, 0.2), (1, 0.12, 0.45)]


def noise(seed: int, cells: tuple[int, int], size: tuple[int, int], octaves: int = 6) -> np.ndarray:
    """Fractal noise with a standard deviation near 1, on a first grid of `cells` across and down."""
    random = np.random.default_rng(seed)
    grids = (random.standard_normal((cells[1] << octave, cells[0] << octave)) for octave in range(octaves))
    return sum(
        0.56**octave * cv2.resize(grid, size, interpolation=cv2.INTER_CUBIC) for octave, grid in enumerate(grids)
    )


def blend(picture: np.ndarray, colours: np.ndarray | tuple[float, ...], coverage: np.ndarray) -> np.ndarray:
    return picture + np.clip(coverage, 0, 1)[..., None] * (np.asarray(colours) - picture)


def landscape(width: int, height: int) -> np.ndarray:
    y, x = (np.indices((height, width)) + 0.5) / height
    size = width, height
    picture = blend(np.full((height, width, 3), (70.0, 115, 250)), (400, 330, 240), (y / 0.55) ** 2)
    density = noise(11, (5, 5), size) + 0.25
    relief = cv2.GaussianBlur(density, (0, 0), height / 400) - np.roll(density, (height // 60, height // 90), (0, 1))
    cloud = np.exp2(0.75 * np.tanh(1.6 * relief) - 0.2 * density)[..., None] * (580, 545, 500)
    picture = blend(picture, cloud, density * 1.3)
    picture += np.exp(-np.hypot(x - 1.38, y - 0.34) / 0.07)[..., None] * (1500, 1150, 600)
    for seed, (ridge, colour) in enumerate([(0.47, (52, 60, 84)), (0.54, (19, 27, 35)), (0.61, (6, 11, 8))]):
        crest = ridge + 0.028 * noise(seed, (5, 1), (width, 1))
        slopes = np.exp2(0.2 * noise(seed + 5, (24, 12), size, 4) + 3 * (y - crest))[..., None] * colour
        picture = blend(picture, slopes, (y - crest) * height + 0.5)
    ripples = noise(3, (10, 50), size, 3)
    mirrored = ((SHORE - 2.1 * (y - SHORE) + 0.012 * ripples) * height).astype(np.float32)
    lake = cv2.remap(picture, (x * height).astype(np.float32), mirrored, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
    return blend(picture, lake * (0.12, 0.15, 0.19) + (2, 4, 6), (y - SHORE) * height)


def with_lanterns(picture: np.ndarray, lit: bool, seconds: float = 0.0) -> np.ndarray:
    """In nits, with the brightest light rolled off under the peak."""
    height, width = picture.shape[:2]
    y, x = (np.indices((height, width)) + 0.5) / height

    def wire(across: np.ndarray | float) -> np.ndarray | float:
        return 0.68 - 0.13 * (across - 0.89) ** 2

    picture = blend(picture, (1, 1, 1), 1.2 - np.abs(y - wire(x)) * height)
    for place, paper in enumerate(PAPERS):
        hook = 0.17 + 0.288 * place
        box = np.s_[:, int((hook - 0.15) * height) : int((hook + 0.15) * height)]
        down = y[box] - wire(hook)
        u, v = (x[box] - hook - 0.1 * down * np.sin(np.pi * seconds + place)) / 0.115, (down - 0.115) / 0.105
        radius = np.hypot(u, v)
        ribs = np.cos(13 * np.arcsin(np.clip(u / np.sqrt(np.maximum(1 - v * v, 1e-3)), -1, 1)))
        glow = np.exp2(-2.1 * (u * u + (v - 0.15) ** 2) + 0.2 * (ribs - 1)) * (PEAK_NITS if lit else 30)
        picture[box] = blend(picture[box], glow[..., None] * paper, (1 - radius) * 0.11 * height)
        cap = np.minimum(0.36 - np.abs(u), 0.09 - np.abs(np.abs(v) - 1))
        picture[box] = blend(picture[box], (4, 3, 2), cap * 0.11 * height)
    return picture / (1 + (picture / PEAK_NITS) ** 8) ** (1 / 8)


def write_hdr10(path: str, frames: Iterable[np.ndarray], size: tuple[int, int], crf: int = 14) -> None:
    """`frames` are linear BT.2020 in nits."""
    linear = "setparams=color_primaries=bt2020:color_trc=linear:colorspace=gbr:range=pc"
    display = f"G(8500,39850)B(6550,2300)R(35400,14600)WP(15635,16450)L({PEAK_NITS * 10_000},1)"
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", "-y", "-f", "rawvideo", "-pix_fmt", "gbrpf32le"]
    command += ["-s", "{}x{}".format(*size), "-r", str(FPS), "-i", "-"]
    command += ["-vf", f"{linear},zscale=t=smpte2084:npl=100:m=bt2020nc:r=tv,format=yuv420p10le"]
    command += ["-c:v", "libx265", "-preset", "fast", "-crf", str(crf), "-tag:v", "hvc1"]
    command += ["-x265-params", f"log-level=none:master-display={display}", path]
    planes = ((nits.transpose(2, 0, 1)[[1, 2, 0]] / 100).astype("<f4").tobytes() for nits in frames)
    subprocess.run(command, input=b"".join(planes), check=True)


def main(path: str) -> None:
    view = landscape(WIDTH, HEIGHT)
    write_hdr10(path, (with_lanterns(view, frame >= FPS, frame / FPS) for frame in range(2 * FPS)), (WIDTH, HEIGHT))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
