"""JPEGs that end oddly, or hold less than they claim."""

import io
import re
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from gamutcli import FileError
from tests.media.stills.helpers import codes, header_of, noise, ramps, signal_of

KINDS = {
    "4:2:0": {},
    "4:4:4": {"subsampling": 0, "optimize": True},
    "progressive": {"progressive": True},
    "restarts": {"restart_marker_rows": 1},
    "progressive restarts": {"progressive": True, "restart_marker_blocks": 7},
    "grey": {},
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def jpeg(kind, size=(72, 88), pixels=None):
    stream, pixels = io.BytesIO(), codes(0.7 * ramps(*size) + 0.3 * noise(*size, 3)) if pixels is None else pixels
    Image.fromarray(pixels).convert("L" if kind == "grey" else "RGB").save(stream, "JPEG", quality=90, **KINDS[kind])
    return stream.getvalue()


@pytest.fixture
def read(tmp_path):
    def codes_in(data):
        (tmp_path / "in.jpg").write_bytes(data)
        return codes(signal_of(tmp_path / "in.jpg"))

    return codes_in


def pillows(data):
    return np.asarray(Image.open(io.BytesIO(data)).convert("RGB"))


@every_kind
@pytest.mark.parametrize(
    "trailer", [b"", b"\xff", bytes(64) + b"SEFT", b"\0\0\xff\xc0\0\x11\xff\xda" + bytes(20), jpeg("4:2:0", (8, 8))]
)
def test_a_jpeg_with_all_its_pixels_needs_no_end_marker(read, kind, trailer):
    assert (read(jpeg(kind)[:-2] + trailer) == pillows(jpeg(kind))).all()


@every_kind
@pytest.mark.parametrize("ending", [b"", b"\xff\xd9", bytes(20_000)], ids=["nothing", "end marker", "zeros"])
@pytest.mark.parametrize("size", [(72, 88), (65, 81)])
def test_a_scan_that_ends_early_is_refused(read, kind, ending, size):
    data = jpeg(kind, size)
    for share in (0.5, 0.77, 0.93):
        with pytest.raises(FileError, match="cut off"):
            read(data[: int(share * len(data))] + ending)


@every_kind
def test_a_block_lost_from_the_middle_of_a_scan_is_refused(read, kind):
    data = jpeg(kind)
    start = data.rindex(b"\xff\xda") + 20
    length = len(data) - start
    with pytest.raises(FileError, match=r"ends early|cannot hold"):
        read(data[: start + length // 4] + data[start + 3 * length // 4 :])


def test_one_short_restart_interval_is_refused(read):
    data = jpeg("restarts")
    second = [found.start() for found in re.finditer(rb"\xff[\xd0-\xd7]", data)][1]
    with pytest.raises(FileError, match="ends early"):
        read(data[: second - 300] + data[second:])


def test_a_progressive_jpeg_cut_between_two_scans_is_refused(read):
    data = jpeg("progressive")
    with pytest.raises(FileError, match="cut off"):
        read(data[: data.rindex(b"\xff\xc4")])


@every_kind
def test_a_picture_that_really_is_mid_grey_converts(read, kind):
    assert (read(jpeg(kind, pixels=np.full((200, 333, 3), 128, "u1"))) == 128).all()


def test_a_comment_after_the_scan_and_fill_bytes_are_valid(read):
    data = jpeg("4:2:0")
    assert (read(data[:-2] + b"\xff\xff\xfe\0\4hi\xff\xff\xd9") == pillows(data)).all()


@pytest.mark.parametrize("coding", [{"lossless": True}, {"bitspersample": 12, "level": 100}])
def test_lossless_and_12_bit_jpegs_are_read_whole_and_refused_short(read, coding):
    pixels = (noise(40, 48, 3) * (4095 if "level" in coding else 255)).astype("u2" if "level" in coding else "u1")
    data = bytes(imagecodecs.jpeg8_encode(pixels, **coding))
    assert read(data).shape == pixels.shape
    with pytest.raises(FileError, match="ends early"):
        read(data[: len(data) * 3 // 4] + b"\xff\xd9")


@every_kind
def test_a_tiny_file_that_claims_a_huge_picture_is_refused_from_its_header(tmp_path, kind):
    data = bytearray(jpeg(kind))
    at = re.search(rb"\xff[\xc0\xc2]", data).end() + 3
    data[at : at + 4] = struct.pack(">2H", 30_000, 30_000)
    (tmp_path / "in.jpg").write_bytes(data)
    with pytest.raises(FileError, match="cannot hold 30000x30000 pixels"):
        header_of(tmp_path / "in.jpg")
