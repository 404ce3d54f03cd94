"""Making and reading pictures with other people's code."""

import struct
import subprocess
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import OpenImageIO as oiio

from gamutcli import Options, map_file
from gamutcli.media.header import ReadOptions
from gamutcli.media.stills.reader import StillReader
from tests.ffmpeg import ffmpeg  # noqa: F401
from tests.support import colour_science

AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
BT2020 = (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329)
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)
OIIOTOOL = str(Path(oiio.__file__).parent / "bin" / "oiiotool")


def convert(input, output, **options):
    """By `clip`, whose results other libraries can predict. Returns the notices as one text."""
    return "\n".join(map_file(input, output, Options(**{"algo": "clip"} | options)).notices)


def header_of(path):
    reader = StillReader(str(path), ReadOptions(2**30))
    reader.close()
    return reader.header


def signal_of(path):
    reader = StillReader(str(path), ReadOptions(2**30))
    try:
        return reader.signal()
    finally:
        reader.close()


def noise(*shape, dtype="f4"):
    values = np.random.default_rng(1).random(shape)
    return (values * np.iinfo(dtype).max).round().astype(dtype) if np.dtype(dtype).kind == "u" else values.astype(dtype)


def ramps(height=24, width=32):
    """Smooth, for lossy formats."""
    down, across = np.indices((height, width)) / max(height, width)
    return np.stack([0.2 + 0.6 * across, 0.3 + 0.4 * down, 0.7 - 0.4 * across], axis=-1).astype("f4")


def codes(signal, dtype="u1"):
    return (signal * np.iinfo(dtype).max).round().astype(dtype)


def to_p3(rgb):
    """From linear BT.2020, clipped."""
    return np.maximum(colour_science().RGB_to_RGB(rgb.astype(float), "ITU-R BT.2020", "P3-D65"), 0)


def write_exr(path, channels, **header):
    header = {"type": OpenEXR.scanlineimage, "compression": OpenEXR.ZIP_COMPRESSION, "chromaticities": BT2020} | header
    header = {name: value for name, value in header.items() if value is not None}
    OpenEXR.File(header, {name: np.ascontiguousarray(plane) for name, plane in channels.items()}).write(str(path))
    return path


def named(pixels, names="RGB", prefix=""):
    return {prefix + name: pixels[..., place] for place, name in enumerate(names)}


def read_exr(path, part=0):
    """The header, and each channel."""
    found = OpenEXR.File(str(path), separate_channels=True).parts[part]
    return dict(found.header), {name: channel.pixels for name, channel in found.channels.items()}


def stacked(channels, names="RGB", prefix=""):
    return np.stack([channels[prefix + name] for name in names], axis=-1)


def read_oiio(path, page=0, level=0, dtype=None):
    """The pixels, with alpha as the file has it, and their description."""
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    image = oiio.ImageInput.open(str(path), config)
    assert image, oiio.geterror()
    spec = image.spec(page, level)
    pixels = image.read_image(page, level, 0, spec.nchannels, dtype or spec.format)
    assert pixels is not None, image.geterror()
    image.close()
    return pixels, spec


def write_oiio(path, pixels, tile=0, **attributes):
    """In an attribute's name, two underscores stand for a colon."""
    kind = {"float16": "half", "float32": "float", "float64": "double"}.get(pixels.dtype.name, pixels.dtype.name)
    spec = oiio.ImageSpec(pixels.shape[1], len(pixels), pixels.shape[2], kind)
    spec.tile_width = spec.tile_height = tile
    for name, value in attributes.items():
        spec.attribute(name.replace("__", ":"), value)
    output = oiio.ImageOutput.create(str(path))
    assert output.open(str(path), spec) and output.write_image(np.ascontiguousarray(pixels)) and output.close()
    return path


def oiiotool(*args):
    subprocess.run([OIIOTOOL, *map(str, args)], check=True)


def png_chunks(path):
    data, place, found = Path(path).read_bytes(), 8, []
    while place < len(data):
        size, kind = struct.unpack_from(">I4s", data, place)
        found.append((kind.decode(), data[place + 8 : place + 8 + size]))
        place += size + 12
    return found


def png_bytes(chunks):
    parts = ((kind.encode("latin-1"), data) for kind, data in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data)) for kind, data in parts
    )


def write_png(path, pixels, *extra, **tags):
    """With these chunks after the header."""
    height, width, channels = pixels.shape
    head = struct.pack(">IIBB3x", width, height, 8 * pixels.itemsize, {1: 0, 2: 4, 3: 2, 4: 6}[channels])
    rows = b"".join(b"\0" + row.astype(pixels.dtype.newbyteorder(">")).tobytes() for row in pixels)
    path.write_bytes(png_bytes([("IHDR", head), *tags.items(), *extra, ("IDAT", zlib.compress(rows)), ("IEND", b"")]))
    return path


def iccp(profile):
    return b"name\0\0" + zlib.compress(profile)


def chrm(xy):
    return struct.pack(">8I", *(round(value * 1e5) for value in (*xy[6:], *xy[:6])))


def little_cms_profile(xy, **curve):
    primaries = [value for place in (0, 2, 4) for value in (*xy[place : place + 2], 1.0)]
    return imagecodecs.cms_profile("rgb", whitepoint=[*xy[6:], 1.0], primaries=primaries, **curve)
