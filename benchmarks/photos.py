#!/usr/bin/env python3
"""What a gain map costs, and how near it is to libultrahdr: photos.py ULTRA_HDR.jpg [FILES]

It runs the `gamutmap` on PATH on a Display P3 Ultra HDR JPEG, whole process, best of three. A folder of FILES copies
(8) is timed beside Pillow with Little CMS, which converts the base alone, in one process for each core.
The status is 1 if a limit is passed.
"""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

_MAXRSS_BYTES = 1 if sys.platform == "darwin" else 1024
_PILLOW = """
import io, os, sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from PIL import Image, ImageCms

def convert(name):
    image, srgb = Image.open(f"in/{name}"), ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
    mapped = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), srgb, renderingIntent=1)
    mapped.save(f"pillow/{name}", qtables=image.quantization, icc_profile=srgb.tobytes(), exif=image.getexif())

os.makedirs("pillow", exist_ok=True)
with ProcessPoolExecutor(mp_context=get_context("fork")) as pool:
    list(pool.map(convert, os.listdir("in")))
"""
_P3_TO_SRGB = ((1.22494, -0.22494, 0), (-0.04206, 1.04206, 0), (-0.01964, -0.07864, 1.09827))


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def cost(command: list[str], folder: Path, runs: int = 3) -> Cost:
    found = []
    for _ in range(runs):
        start = time.perf_counter()
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder).pid, 0)
        if status:
            sys.exit(f"{command[0]} failed")
        memory = usage.ru_maxrss * _MAXRSS_BYTES / 1e6
        found.append(Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, memory))
    return Cost(*map(min, zip(*found, strict=True)))


def errors(folder: Path) -> tuple[float, float, int]:
    """The median errors of the EXR and of the sRGB JPEG, and the picture's pixels."""
    # Imported last, since a child's peak memory counts that of the parent that it was forked from.
    import imagecodecs
    import numpy as np
    import OpenImageIO

    def decoded(name: str) -> Any:
        return imagecodecs.ultrahdr_decode((folder / name).read_bytes())[::3, ::3, :3].astype(np.float32)

    def median(found: Any, expected: Any) -> float:
        lit = expected.min(axis=-1) > 0.005  # inside the gamut, and not black
        return float(np.median(np.abs(found[lit] / expected[lit] - 1)))

    exr, source = OpenImageIO.ImageBuf(str(folder / "out.exr")).get_pixels("float"), decoded("in.jpg")
    in_srgb = source @ np.transpose(_P3_TO_SRGB)
    return median(exr[::3, ::3], source), median(decoded("out.jpg"), in_srgb), exr[..., 0].size


def main(photo: Path, files: int, folder: Path) -> bool:
    (folder / "in").mkdir()
    for name in ("in.jpg", *(f"in/{number}.jpg" for number in range(files))):
        shutil.copyfile(photo, folder / name)
    srgb, drop = ["--to", "srgb", "--quiet"], ["--gain-map", "drop"]
    costs = {
        "to sRGB JPEG": cost(["gamutmap", "in.jpg", "out.jpg", *srgb], folder),
        "the same, drop": cost(["gamutmap", "in.jpg", "drop.jpg", *srgb, *drop], folder),
        "to EXR": cost(["gamutmap", "in.jpg", "out.exr", "--quiet"], folder, 1),
        "EXR, make": cost(["gamutmap", "out.exr", "made.jpg", *srgb, "--gain-map", "make"], folder, 1),
        f"{files} files": cost(["gamutmap", "in", "out", *srgb], folder),
        f"{files} files, drop": cost(["gamutmap", "in", "drop", *srgb, *drop], folder),
        f"{files} files, Pillow": cost([sys.executable, "-c", _PILLOW], folder),
    }
    print(f"{'':20}{'seconds':>10}{'CPU':>10}{'peak MB':>10}")
    for label, row in costs.items():
        print(f"{label:20}{row.seconds:10.2f}{row.cpu_seconds:10.2f}{row.megabytes:10.0f}")
    for ours in (f"{files} files", f"{files} files, drop"):
        print(f"{ours}, time over Pillow's: {costs[ours].seconds / costs[f'{files} files, Pillow'].seconds:.2f}")
    exr_error, jpeg_error, pixels = errors(folder)
    limits = {
        "time with the gain map over time without": (
            costs["to sRGB JPEG"].seconds / costs["the same, drop"].seconds,
            1.5,
        ),
        "peak MB": (max(row.megabytes for row in costs.values()), 200 + 3 * 12 * pixels / 1e6),
        "EXR against libultrahdr, median %": (100 * exr_error, 2),
        "JPEG's HDR against the source's, both by libultrahdr, median %": (100 * jpeg_error, 5),
    }
    for label, (found, limit) in limits.items():
        print(f"{label}: {found:.3g} (limit {limit:.3g})")
    return all(found <= limit for found, limit in limits.values())


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3) or not os.path.isfile(sys.argv[1]) or not "".join(["1", *sys.argv[2:]]).isdecimal():
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as name:
        sys.exit(not main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 8, Path(name)))
