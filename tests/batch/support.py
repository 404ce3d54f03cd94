"""Small stills and clips for batches, made and read back by other programs."""

import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np
import OpenImageIO as oiio

from tests.ffmpeg import ffmpeg

NARROWER = ("--from", "bt2020", "--to", "bt709", "--algo", "clip")
# The reference path compiles nothing, and what these tests are about is the same on both.
CLIP_NARROWER = (*NARROWER, "--exact")
OPEN_GOPS = ("-c:v", "libx264", "-x264-params", "open-gop=1:keyint=12:min-keyint=12:bframes=3:b-adapt=0:scenecut=0")


def write_still(path, seed=0, size=(8, 12), saturation=1.0):
    """Noise that differs for each seed. Any name will do, whatever OpenImageIO can open."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    pixels = np.random.default_rng(seed).random((*size, 3), np.float32) ** 3
    pixels = pixels * saturation + pixels.mean(axis=-1, keepdims=True) * (1 - saturation)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder, "plain" + path.suffix.lower())
        picture = oiio.ImageBuf(pixels)
        picture.specmod().attribute("DateTime", "2020:01:01 00:00:00")
        assert picture.write(str(plain), "half" if plain.suffix == ".exr" else "uint8")
        path.write_bytes(plain.read_bytes())
    return path


def write_frames(pattern, numbers, **options):
    return [write_still(str(pattern) % number, abs(number), **options) for number in numbers]


def read_still(path):
    file = oiio.ImageInput.open(str(path))
    try:
        return file.read_image("float")
    finally:
        file.close()


def write_clip(path, frames, *encoding, audio=False):
    """32x32 at 25 frames a second, no two frames alike. FFV1 unless `encoding` says otherwise."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    picture = "testsrc2=s=64x64:r=25,hue=H=n/40,noise=alls=12:allf=t,scale=32:32"
    tags = "setparams=color_primaries=bt2020:color_trc=bt709:colorspace=bt2020nc:range=tv"
    inputs = ["-f", "lavfi", "-i", f"{picture},format=yuv420p,{tags},trim=end_frame={frames}"]
    if audio:
        inputs += ["-f", "lavfi", "-i", f"anoisesrc=r=8000:d={frames / 25}:seed=1", "-c:a", "pcm_s16le"]
    ffmpeg(*inputs, *(encoding or ("-c:v", "ffv1")), f"file:{path}")
    return Path(path)


def frame_sums(path, stream="v:0"):
    """The time and the checksum of each frame, as ffmpeg decodes it."""
    options = ["-map", f"0:{stream}", "-fps_mode", "passthrough", "-enc_time_base", "demux", "-f", "framemd5"]
    lines = ffmpeg("-i", f"file:{path}", *options, "-").decode().splitlines()
    return [(int(line.split(",")[2]), line.split()[-1]) for line in lines if not line.startswith("#")]


def contents(folder):
    """Every file below the folder, hidden ones too, with its bytes."""
    return {str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def records(out):
    return [json.loads(line) for line in out.splitlines()]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.002)
    return value


def echo(value, monitor):
    return value


def die(monitor):
    """What a decoder that crashes does to its process."""
    os._exit(139)
