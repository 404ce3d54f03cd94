#!/usr/bin/env python3
"""The fast path's error on camera log, against --exact, in dE-ITP: log_error.py [SPACE...]

The picture is two camera frames under LED light, as 10-bit 4:2:2. The output is 16-bit, so that no dither hides in it.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np
import OpenImageIO
from race import FRAME

from gamutcli import Options, map_file, map_pixels
from gamutcli.colorimetry.encoding import REFERENCE_WHITE_NITS, Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import BT1886
from gamutcli.lut3d.accuracy import distance, itp
from gamutcli.media.planes import PlaneLayout, from_signal
from gamutcli.pipeline.inputs import opened

SPACES = ("ARRI LogC4", "S-Log3 S-Gamut3.Cine", "Log3G10 REDWideGamutRGB", "Apple Log", "ADX10")
MAPPINGS = {"--tone auto": {"tone": "auto"}, "ACES 2.0": {"tone": "aces2", "algo": "aces2"}}
WIDTH, HEIGHT = 480, 270


def write_clip(path: Path, space: str) -> None:
    frames = (OpenImageIO.ImageBuf(str(each)).get_pixels() for each in (FRAME, FRAME.with_stem("ap0_Alexa_A009C002")))
    light = np.vstack([cv2.resize(frame[..., :3], (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA) for frame in frames])
    signal = np.clip(map_pixels(light, Options(source="aces2065-1", target=space, algo="clip")), 0, 1)
    planes = from_signal(signal, PlaneLayout(WIDTH, 2 * HEIGHT, 10, "bt709", "limited", (2, 1)))
    path.write_bytes(f"YUV4MPEG2 W{WIDTH} H{2 * HEIGHT} F24:1 C422p10\nFRAME\n".encode() + b"".join(map(bytes, planes)))


def mapped(clip: Path, **options: object) -> np.ndarray:
    output = clip.with_name("out.y4m")
    map_file(clip, output, Options(from_matrix="bt709", target="bt709", pix_fmt="yuv422p16le", **options))
    with opened(str(output), Options(source="bt709")) as reader:
        signal = next(reader.frames()).signal()
    output.unlink()
    return itp(signal, Encoding(standard_gamut("bt709"), BT1886), REFERENCE_WHITE_NITS)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or SPACES:
            write_clip(clip := Path(folder, "in.y4m"), space := f"ocio:{name}")
            for label, options in MAPPINGS.items():
                error = distance(*(mapped(clip, source=space, exact=exact, **options) for exact in (False, True)))
                print(f"{name:26}{label:13}mean {error.mean():.2f}   99th percentile {np.percentile(error, 99):.2f}")
