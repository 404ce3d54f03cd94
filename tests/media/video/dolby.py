"""Making Dolby Vision profile 5 clips: an HEVC stream with a reference processing unit (RPU) after each frame."""

import re
from typing import NamedTuple

import numpy as np

from tests.ffmpeg import ffmpeg

IPT_TO_LMS = np.array([[8192, 799, 1681], [8192, -933, 1091], [8192, 267, -5545]]) / 2**13
NO_CROSSTALK = (np.eye(3) * (17081 + 349) - 349) / 2**14
UNCHANGED = ((0, 1023), [(0, 1)])


class Scene(NamedTuple):
    """A curve is its pivots and its pieces. A piece is a polynomial's terms, or MMR's constant and rows of seven."""

    curves: tuple = (UNCHANGED,) * 3
    to_nonlinear: np.ndarray = IPT_TO_LMS
    offsets: tuple = (0, 0.5, 0.5)
    to_lms: np.ndarray = NO_CROSSTALK
    peak_code: int = 3079  # 1000 nits
    max_cll: int = 0
    display: int | None = None  # level 9's index of the mastering primaries


def _bits(value, width):
    return f"{round(value) % 2**width:0{width}b}"


def _golomb(value):
    return f"{value + 1:b}".zfill(2 * (value + 1).bit_length() - 1)


def _coefficient(value):
    whole, part = divmod(round(value * 2**23), 2**23)
    return _golomb(2 * whole - 1 if whole > 0 else -2 * whole) + _bits(part, 23)


def _piece(terms):
    if np.ndim(terms[1]):
        return _golomb(1) + _bits(len(terms) - 2, 2) + "".join(map(_coefficient, np.hstack(terms)))
    return _golomb(0) + _golomb(len(terms) - 2) + "0" * (len(terms) == 2) + "".join(map(_coefficient, terms))


def rpu(scene):
    """The NAL unit, with its start code."""
    bits = _bits(2, 6) + _bits(18, 11) + _bits(0, 8) + "1000" + _golomb(23) + "011"
    bits += _golomb(2) * 2 + _golomb(4) + "000001" + "10" + _golomb(0) * 3
    for pivots, _ in scene.curves:
        bits += _golomb(len(pivots) - 2) + "".join(_bits(step, 10) for step in np.diff(pivots, prepend=0))
    bits += _golomb(0) * 2 + "".join(_piece(piece) for _, pieces in scene.curves for piece in pieces) + _golomb(0) * 3
    for values, shift, width in ((scene.to_nonlinear, 13, 16), (scene.offsets, 28, 32), (scene.to_lms, 14, 16)):
        bits += "".join(_bits(value * 2**shift, width) for value in np.ravel(values))
    bits += _bits(0xFFFF, 16) + _bits(0, 64) + _bits(12, 5) + "100001" + _bits(62, 12) + _bits(scene.peak_code, 12)
    bits += _bits(42, 10)
    blocks = [(6, _bits(1000, 16) + _bits(50, 16) + _bits(scene.max_cll, 16) + _bits(scene.max_cll // 4, 16))]
    for level, body in blocks + ([] if scene.display is None else [(9, _bits(scene.display, 8))]):
        bits += _golomb(1)
        bits += "0" * (-len(bits) % 8) + _golomb(len(body) // 8) + _bits(level, 8) + body
    bits += "0" * (-len(bits) % 8)
    crc = 0xFFFFFFFF
    for bit in bits:
        crc = (crc << 1 ^ 0x04C11DB7 * (crc >> 31 ^ int(bit))) & 0xFFFFFFFF
    payload = b"\x19" + int(bits, 2).to_bytes(len(bits) // 8) + crc.to_bytes(4) + b"\x80"
    return b"\0\0\1\x7c\x01" + re.sub(rb"\x00\x00(?=[\x00-\x03])", b"\0\0\3", payload)


def with_rpus(stream, units):
    """A bare HEVC stream with one slice to a frame, and one of these units after each."""
    units = iter(units)
    parts = re.split(rb"(?=\x00\x00\x01)", stream)
    return b"".join(
        part.removesuffix(b"\0") + next(units) if part[3:] and part[3] >> 1 < 32 else part for part in parts
    )


def profile_5(path, planes, scenes, tags="range=pc"):
    """Each frame holds these 4:2:0 planes, without loss. A scene may be given as the bytes of its unit."""
    frame, (height, width) = b"".join(plane.astype("<u2").tobytes() for plane in planes), planes[0].shape
    source = f"-f rawvideo -pix_fmt yuv420p10le -s {width}x{height} -i - -vf setparams={tags}"
    coding = "-c:v libx265 -preset ultrafast -x265-params log-level=none:lossless=1:bframes=0:keyint=6:open-gop=0"
    stream = ffmpeg(source, coding, "-f hevc -", input=frame * len(scenes))
    stream = with_rpus(stream, (scene if isinstance(scene, bytes) else rpu(scene) for scene in scenes))
    (bare := path.with_suffix(".hevc")).write_bytes(stream)
    if bare != path:
        ffmpeg("-v fatal -i", bare, "-c copy", path)
    return path


def with_record(path, profile, compatibility):
    """The same MP4 with a configuration box in the place of its bit rate's."""
    data = bytearray(path.read_bytes())
    place = data.rindex(b"btrt")
    data[place : place + 16] = b"dvvC" + bytes([1, 0, profile << 1, 0b1101, compatibility << 4]) + bytes(7)
    path.write_bytes(data)
    return path
