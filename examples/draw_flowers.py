#!/usr/bin/env python3
"""Draw the demo picture, linear BT.2020 in an EXR: draw_flowers.py [OUT.exr]

The petals' veins differ mostly in saturation and lie outside sRGB, so a clip wipes them out. The grey, skin, sky and
foliage patches below them lie inside every gamut, and should not change.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import OpenImageIO as oiio

WIDTH, HEIGHT = 600, 200
BT2020 = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290)
PETALS = [(0.98, 0.012, 0.004), (0.98, 0.33, 0.0), (0.02, 0.85, 0.02), (0.0, 0.75, 0.85), (0.95, 0.01, 0.9)]
PATCHES = [(0.18, 0.18, 0.18), (0.45, 0.31, 0.23), (0.14, 0.09, 0.06), (0.15, 0.19, 0.32), (0.12, 0.14, 0.06)]


def flower(x: np.ndarray, y: np.ndarray, colour: tuple[float, ...], turn: float) -> tuple[np.ndarray, np.ndarray]:
    """Its colours and its coverage, where the petals end at a radius of one."""
    radius, angle = np.hypot(x, y), np.arctan2(y, x) + turn
    lobe = np.abs(np.cos(3 * angle))
    edge = 0.6 + 0.4 * lobe**0.6
    veins = 0.5 + 0.5 * np.cos(36 * angle + 2.5 * np.sin(7 * radius))
    pale = 0.085 * veins * np.minimum(radius * 3, 1) + np.exp(-((radius / 0.17) ** 2))
    shade = 0.72 + 0.28 * np.maximum(lobe, np.exp(-((radius / 0.3) ** 2)))
    rgb = (np.array(colour) + pale.clip(0, 1)[..., None] * (0.98 - np.array(colour))) * shade[..., None]
    return rgb, np.clip((edge - radius) * 60, 0, 1)[..., None]


def draw(oversampling: int = 3) -> np.ndarray:
    y, x = (np.indices((HEIGHT * oversampling, WIDTH * oversampling)) + 0.5) / oversampling
    picture = np.full((*x.shape, 3), 0.012)
    cell = WIDTH / len(PETALS)
    for place, (petals, patch) in enumerate(zip(PETALS, PATCHES, strict=True)):
        middle = (place + 0.5) * cell
        rgb, coverage = flower((x - middle) / 57, (y - 66) / 57, petals, 0.4 * place)
        picture += coverage * (rgb - picture)
        picture[(np.abs(x - middle) < 54) & (np.abs(y - 180) < 12)] = patch
    hue = 6 * x[..., None] / WIDTH
    sweep = np.clip(np.abs((hue + np.array([0, 4, 2])) % 6 - 3) - 1, 0, 1) ** 2.2
    band = (np.abs(y - 147) < 14) & (np.abs(x - WIDTH / 2) < WIDTH / 2 - 6)
    picture[band] = sweep[band]
    return picture.reshape(HEIGHT, oversampling, WIDTH, oversampling, 3).mean(axis=(1, 3))


def main(path: str) -> None:
    spec = oiio.ImageSpec(WIDTH, HEIGHT, 3, "half")
    spec.attribute("chromaticities", "float[8]", BT2020)
    spec.attribute("compression", "zip")
    output = oiio.ImageOutput.create(path)
    if not (output.open(path, spec) and output.write_image(draw().astype(np.float32)) and output.close()):
        sys.exit(output.geterror())


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else str(Path(__file__).with_name("flowers.exr")))
