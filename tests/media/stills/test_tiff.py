"""The kinds of TIFF that need more than one library, and float TIFF."""

import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image

from gamutcli import FileError
from tests.media.stills.helpers import (
    codes,
    convert,
    header_of,
    named,
    noise,
    ramps,
    read_exr,
    read_oiio,
    signal_of,
    stacked,
    write_exr,
    write_oiio,
)
from tests.support import colour_science


def tiff_of(strip, shape, **changes):
    """One strip, with each tag named t<number>."""
    height, width, channels = shape
    tags = {256: width, 257: height, 258: 8, 262: 2, 273: 8, 277: channels, 278: height, 279: len(strip)}
    tags |= {int(name[1:]): value for name, value in changes.items()}
    tags = {tag: value for tag, value in tags.items() if value is not None}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in sorted(tags.items()))
    return b"II*\0" + struct.pack("<I", 8 + len(strip)) + strip + struct.pack("<H", len(tags)) + entries + bytes(4)


@pytest.mark.parametrize("compression", ["zstd", "lzma", "lerc", "webp"])
@pytest.mark.parametrize("layout", [{"rowsperstrip": 16}, {"tile": (16, 32)}])
def test_each_compression_of_libtiff_is_read(tmp_path, compression, layout):
    data = imagecodecs.tiff_encode(codes(ramps(37, 45)), photometric="rgb", compression=compression, **layout)
    (tmp_path / "in.tif").write_bytes(data)
    assert np.array_equal(codes(signal_of(tmp_path / "in.tif")), imagecodecs.tiff_decode(data))


@pytest.mark.parametrize("dtype", ["u2", "f2", "f4"])
@pytest.mark.parametrize("byteorder", ["<", ">"])
@pytest.mark.parametrize("planar", [False, True])
def test_predictors_planes_and_byte_orders_are_undone(tmp_path, dtype, byteorder, planar):
    pixels = noise(21, 19, 3, dtype=dtype)
    stored = np.ascontiguousarray(pixels.transpose(2, 0, 1) if planar else pixels)
    settings = {"planarconfig": 1 + planar, "byteorder": byteorder, "rowsperstrip": 8, "predictor": 2 + ("f" in dtype)}
    (tmp_path / "in.tif").write_bytes(
        imagecodecs.tiff_encode(stored, photometric="rgb", compression="zstd", **settings)
    )
    assert signal_of(tmp_path / "in.tif") == pytest.approx(pixels / (65535 if dtype == "u2" else 1), abs=1e-6)


@pytest.mark.parametrize(("code", "codec"), [(34712, "jpeg2k"), (34933, "png"), (34934, "jpegxr"), (50002, "jpegxl")])
def test_a_strip_may_be_a_picture_of_another_format(tmp_path, code, codec):
    pixels = codes(ramps(32, 40))
    (tmp_path / "in.tif").write_bytes(tiff_of(getattr(imagecodecs, f"{codec}_encode")(pixels), pixels.shape, t259=code))
    assert np.array_equal(codes(signal_of(tmp_path / "in.tif")), pixels)


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw", "packbits"])
def test_a_palette_with_alpha_keeps_both(tmp_path, compression):
    image = Image.fromarray(codes(ramps())).quantize(40).convert("PA")
    image.putalpha(Image.fromarray(noise(24, 32, dtype="u1")))
    image.save(tmp_path / "in.tif", compression=compression)
    convert(tmp_path / "in.tif", tmp_path / "out.png", target="srgb")
    assert np.abs(read_oiio(tmp_path / "out.png")[0].astype(int) - image.convert("RGBA")).max() <= 1


def test_one_channel_with_no_photometric_tag_is_grey(tmp_path):
    (tmp_path / "in.tif").write_bytes(tiff_of(bytes([51, 102]), (1, 2, 1), t262=None))
    assert signal_of(tmp_path / "in.tif")[0, :, 0] == pytest.approx([0.2, 0.4])


def test_white_is_zero_inverts_grey_and_not_alpha(tmp_path):
    (tmp_path / "in.tif").write_bytes(tiff_of(bytes([0x3C, 0xF0]), (1, 2, 2), t258=4, t262=0, t338=2))
    convert(tmp_path / "in.tif", tmp_path / "out.png", target="srgb")
    assert read_oiio(tmp_path / "out.png")[0].tolist() == [[[204, 204], [0, 0]]]


@pytest.mark.parametrize("tags", [{"t259": 34661}, {"t259": 50000, "t262": 6}, {"t262": 5, "t332": 2}, {"t339": 2}])
def test_a_valid_file_that_cannot_be_read_is_not_called_damaged(tmp_path, tags):
    (tmp_path / "in.tif").write_bytes(tiff_of(bytes(48), (4, 4, 3), **tags))
    with pytest.raises(FileError, match=r"unsupported|not supported") as caught:
        convert(tmp_path / "in.tif", tmp_path / "out.png")
    assert "damaged" not in caught.value.reason


@pytest.mark.parametrize("strip", [bytes(10), bytes(10**7)], ids=["short", "swollen"])
def test_a_strip_of_the_wrong_size_is_damaged(tmp_path, strip):
    (tmp_path / "in.tif").write_bytes(tiff_of(imagecodecs.zstd_encode(strip), (4, 4, 3), t259=50000))
    with pytest.raises(FileError, match="damaged"):
        convert(tmp_path / "in.tif", tmp_path / "out.png")


@pytest.mark.parametrize(
    ("options", "depth"),
    [
        ({"target": "srgb"}, (16, False)),
        ({"target": "hdr10"}, (16, False)),
        ({"target": "acescg"}, (16, True)),
        ({"target": "srgb", "depth": "float"}, (32, True)),
    ],
)
def test_a_render_in_a_display_encoding_is_a_16_bit_tiff(tmp_path, options, depth):
    convert(write_exr(tmp_path / "in.exr", named(np.full((4, 4, 3), 0.18, "f2"))), tmp_path / "out.tif", **options)
    header = header_of(tmp_path / "out.tif")
    assert (header.depth, header.is_float) == depth
    if options == {"target": "srgb"}:
        assert Image.open(tmp_path / "out.tif").convert("RGB").getpixel((0, 0))[0] == pytest.approx(118, abs=1)


def test_a_float_tiff_keeps_its_values_above_one(tmp_path):
    source = write_oiio(tmp_path / "in.tif", np.full((4, 4, 3), 2, "f4"))
    convert(source, tmp_path / "out.exr", source="srgb", target="acescg")
    assert stacked(read_exr(tmp_path / "out.exr")[1]) == pytest.approx(colour_science().models.eotf_sRGB(2), rel=1e-4)
    convert(source, tmp_path / "out.tif", source="srgb", target="display-p3")
    assert read_oiio(tmp_path / "out.tif")[0] == pytest.approx(2, rel=1e-4)
    assert "above the target's ceiling" in convert(source, tmp_path / "out.png", source="srgb", target="srgb")
