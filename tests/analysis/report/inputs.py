"""Inputs of known colours, made by colour-science, OpenImageIO and ffmpeg."""

import json

import numpy as np
import OpenImageIO as oiio

from tests.ffmpeg import ffmpeg
from tests.support import colour_science

SPACES = {"bt709": "ITU-R BT.709", "p3-d65": "P3-D65", "bt2020": "ITU-R BT.2020", "aces2065-1": "ACES2065-1"}
HDR10_TAGS = "setparams=color_primaries=bt2020:color_trc=smpte2084:colorspace=bt2020nc:range=tv"


def converted(rgb, source, target):
    colour = colour_science()
    spaces = (colour.RGB_COLOURSPACES[SPACES[name]] for name in (source, target))
    return np.asarray(rgb, float) @ colour.matrix_RGB_to_RGB(*spaces, "Bradford").T


def write_exr(path, rgb, gamut="bt2020", **attributes):
    spec = oiio.ImageSpec(rgb.shape[1], len(rgb), 3, "float")
    if gamut is not None:
        space = colour_science().RGB_COLOURSPACES[SPACES[gamut]]
        spec.attribute("chromaticities", "float[8]", (*space.primaries.ravel().tolist(), *space.whitepoint.tolist()))
    for name, value in attributes.items():
        spec.attribute(name, value)
    plain = path.with_name("plain-name.exr")  # OpenImageIO takes only UTF-8 names
    file = oiio.ImageOutput.create("exr")
    assert file.open(str(plain), spec) and file.write_image(np.ascontiguousarray(rgb, np.float32)) and file.close()
    return plain.rename(path)


def read(path):
    return oiio.ImageBuf(str(path)).get_pixels(oiio.FLOAT)


def write_hdr10(path, frames, *encoder):
    """Linear BT.2020 frames, with 1.0 at 203 nits, as 10-bit 4:2:0 at 25 frames a second."""
    signal = colour_science().models.eotf_inverse_ST2084(np.maximum(frames, 0) * 203)
    _, height, width, _ = signal.shape
    raw = ("-f", "rawvideo", "-pix_fmt", "rgb48le", "-s", f"{width}x{height}", "-r", 25, "-i", "-")
    graph = f"scale=out_color_matrix=bt2020:out_range=tv,format=yuv420p10le,{HDR10_TAGS}"
    given = np.round(signal * 65535).astype("<u2").tobytes()
    ffmpeg(*raw, "-vf", graph, *(encoder or ("-c:v", "libx264", "-crf", 16)), path, input=given)
    return path


def with_patch(colour, share=0.25, height=96, width=128):
    """Grey, with this share of the columns in one colour, from the left."""
    picture = np.full((height, width, 3), 0.18)
    picture[:, : round(width * share)] = colour
    return picture


def harsh(height=96, width=128):
    """What codecs and chroma subsampling treat worst: full primaries that meet in blocks, over grainy ramps."""
    random = np.random.default_rng(7)
    picture = np.kron(random.integers(0, 2, (height // 6, width // 8, 3)), np.ones((6, 8, 1)))
    ramp = np.linspace(0, 1, width)[:, None] ** 2.4 * random.uniform(0.7, 1, (height // 2, width, 1))
    picture[: height // 2] = ramp * np.repeat(np.vstack([np.eye(3), 1 - np.eye(3)]), height // 12, 0)[:, None]
    return picture


def records(run):
    return [json.loads(line) for line in run.out.splitlines()]
