"""BMP, TGA, PNM, PFM, Radiance, JPEG 2000 and still GIF, against other programs' readers and writers."""

import io
import struct

import cv2
import imagecodecs
import numpy as np
import pytest
from PIL import Image

from gamutcli import FileError
from gamutcli.colorimetry.presets import standard_gamut
from tests.ffmpeg import ffmpeg
from tests.media.stills.helpers import (
    BT2020,
    codes,
    convert,
    header_of,
    little_cms_profile,
    named,
    noise,
    ramps,
    read_exr,
    read_oiio,
    signal_of,
    stacked,
    to_p3,
    write_exr,
    write_oiio,
    write_png,
)

SRGB_TAG = {"sRGB": b"\0"}
LAYOUTS = [
    *[("bmp", channels, "u1") for channels in (1, 3, 4)],
    *[("tga", channels, "u1") for channels in (1, 3, 4)],
    *[("pgm", 1, "u1"), ("pgm", 1, "u2"), ("ppm", 3, "u1"), ("ppm", 3, "u2")],
    *[("jp2", channels, dtype) for channels in (1, 2, 3, 4) for dtype in ("u1", "u2")],
    ("j2k", 3, "u2"),
]


def as_png(source, /, **options):
    convert(source, source.with_name("as.png"), target="srgb", **options)
    return read_oiio(source.with_name("as.png"))[0]


@pytest.mark.parametrize(("ending", "channels", "dtype"), LAYOUTS)
def test_every_code_comes_from_another_program_and_goes_back(tmp_path, ending, channels, dtype):
    pixels, source, output = noise(33, 35, channels, dtype=dtype), tmp_path / f"in.{ending}", tmp_path / f"out.{ending}"
    if ending.startswith("j"):
        source.write_bytes(imagecodecs.jpeg2k_encode(pixels, 0, codecformat=ending, reversible=True))
    else:
        ffmpeg("-i", write_png(tmp_path / "in.png", pixels), source)
    assert np.array_equal(as_png(source), pixels)
    assert "dropped" not in convert(source, output, source="srgb", target="srgb")
    if ending == "bmp":  # OpenImageIO takes every fourth byte for alpha, so it cannot tell whether that is declared
        assert np.array_equal(np.atleast_3d(Image.open(output)), pixels)
    elif (ending, channels) == ("jp2", 2):  # which it cannot read
        assert np.array_equal(imagecodecs.jpeg2k_decode(output.read_bytes()), pixels)
    else:
        assert np.array_equal(read_oiio(output)[0], pixels)


@pytest.mark.parametrize("ending", ["bmp", "jp2", "gif"])
def test_a_profile_is_written_and_read(tmp_path, ending):
    source, output = write_png(tmp_path / "in.png", codes(ramps(8, 8)), **SRGB_TAG), tmp_path / f"out.{ending}"
    notices = convert(source, output, target="adobe-rgb")
    assert ("few programs follow" in notices) == (ending == "gif") and "no tag" not in notices
    header = header_of(output)
    assert (header.encoding.gamut, header.origins["primaries"]) == (standard_gamut("adobe-rgb"), "ICC")
    assert np.abs(as_png(output).astype(int) - codes(ramps(8, 8))).max() <= 2


def test_a_jp2_profile_is_applied_once_and_not_clipped(tmp_path):
    """The decoder would convert to sRGB by itself."""
    green = np.tile(np.uint8([0, 255, 0]), (32, 32, 1))
    Image.fromarray(green).save(tmp_path / "in.png", icc_profile=little_cms_profile(BT2020, gamma=2.0))
    convert(tmp_path / "in.png", tmp_path / "in.jp2", target="bt2020")
    convert(tmp_path / "in.jp2", tmp_path / "out.exr", target="bt2020")
    assert stacked(read_exr(tmp_path / "out.exr")[1])[0, 0] == pytest.approx((0, 1, 0), abs=1e-3)


@pytest.mark.parametrize("ending", ["tga", "ppm", "j2k", "pfm"])
def test_a_format_with_no_tag_names_the_flags_that_read_it(tmp_path, ending):
    source, output = write_png(tmp_path / "in.png", codes(ramps()), **SRGB_TAG), tmp_path / f"out.{ending}"
    transfer = "linear" if ending == "pfm" else "srgb"
    assert f"--from p3-d65 --from-transfer {transfer}" in convert(source, output, target="p3-d65", to_transfer=transfer)
    assert (
        np.abs(as_png(output, source="p3-d65", from_transfer=transfer, depth=8).astype(int) - codes(ramps())).max() <= 2
    )


@pytest.mark.parametrize("ending", ["pfm", "hdr"])
def test_linear_light_is_read_the_right_way_up(tmp_path, ending):
    light = ramps() * 40
    cv2.imwrite(str(tmp_path / f"in.{ending}"), light[..., ::-1])
    assert "assuming bt709 primaries" in convert(tmp_path / f"in.{ending}", tmp_path / "out.exr", target="bt709")
    assert stacked(read_exr(tmp_path / "out.exr")[1]) == pytest.approx(light, abs=0.13 if ending == "hdr" else 0)


@pytest.mark.parametrize("ending", ["pfm", "hdr"])
@pytest.mark.parametrize("width", [5, 32])
def test_linear_light_is_written_with_no_ceiling_and_no_bias(tmp_path, ending, width):
    light, output = (1 + noise(70, width, 3)) * 20, tmp_path / f"out.{ending}"
    light[0] = 0
    convert(write_exr(tmp_path / "in.exr", named(light)), output, target="display-p3")
    error = cv2.imread(str(output), cv2.IMREAD_UNCHANGED)[..., ::-1] - to_p3(light)
    assert np.abs(error).max() < 0.26 and abs(error.mean()) < 0.01 and not error[0].any()
    assert (header_of(output).encoding.gamut == standard_gamut("p3-d65")) == (ending == "hdr")


def test_radiance_headers_are_followed(tmp_path):
    pixel = bytes([128, 64, 32, 129])  # 1, 1/2 and 1/4
    head = b"#?RGBE\nFORMAT=32-bit_rle_xyze\nEXPOSURE=2\n\n+Y 2 +X 1\n"
    (tmp_path / "in.hdr").write_bytes(head + pixel + bytes(4))
    assert header_of(tmp_path / "in.hdr").encoding.gamut.is_xyz
    convert(tmp_path / "in.hdr", tmp_path / "out.hdr", target="aces2065-1")
    found = cv2.imread(str(tmp_path / "out.hdr"), cv2.IMREAD_UNCHANGED)
    assert not found[0].any() and found[1].all() and b"\nEXPOSURE=2\n" in (tmp_path / "out.hdr").read_bytes()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"P1\n# a note\n3 1\n0 1 0\n", [1, 0, 1]),
        (b"P1 3 1\n010", [1, 0, 1]),
        (b"P4 3 1\n\x40", [1, 0, 1]),
        (b"P2 3 1 15\n0 5 15", [0, 1 / 3, 1]),
        (b"P5 3 1 1023\n\0\0\1\x55\3\xff", [0, 1 / 3, 1]),
        (b"P3 1 1 255\n0 85 255\n", [1 / 3]),
        (b"Pf 1 1 1.0\n" + struct.pack(">f", 2.5), [2.5]),
    ],
)
def test_each_kind_of_pnm_is_read(tmp_path, content, expected):
    (tmp_path / "in.pnm").write_bytes(content)
    assert signal_of(tmp_path / "in.pnm")[0, :, 1] == pytest.approx(expected, abs=1e-4)


def test_pgm_and_pbm_take_only_what_they_hold(tmp_path):
    Image.fromarray(noise(5, 11) > 0.5).save(tmp_path / "in.pbm")
    convert(tmp_path / "in.pbm", tmp_path / "out.pbm")
    assert (tmp_path / "out.pbm").read_bytes() == (tmp_path / "in.pbm").read_bytes()
    for channels, output, advice in ((3, "no.pgm", r"choose \.ppm"), (1, "no.pbm", r"choose \.pgm")):
        with pytest.raises(FileError, match=advice):
            convert(write_png(tmp_path / "in.png", noise(4, 4, channels, dtype="u1")), tmp_path / output)
        assert not (tmp_path / output).exists()


@pytest.mark.parametrize(("ending", "mode"), [("bmp", "P"), ("bmp", "1"), ("tga", "P"), ("tga", "LA"), ("gif", "P")])
def test_palettes_and_other_layouts_are_read(tmp_path, ending, mode):
    image = Image.fromarray(codes(ramps())).convert(mode)
    image.save(tmp_path / f"in.{ending}")
    assert np.array_equal(codes(signal_of(tmp_path / f"in.{ending}")), image.convert("RGB"))


@pytest.mark.parametrize("ending", ["bmp", "tga"])
def test_a_fourth_byte_of_zeros_is_not_alpha(tmp_path, ending):
    Image.new("RGBA", (4, 4), (200, 60, 40, 0)).save(tmp_path / f"in.{ending}")
    assert as_png(tmp_path / f"in.{ending}")[0, 0].tolist() == [200, 60, 40]


def test_a_fourth_byte_that_is_not_declared_is_alpha_unless_the_file_denies_it(tmp_path):
    Image.new("RGBA", (4, 4), (200, 60, 40, 90)).save(tmp_path / "in.bmp")
    assert "taken for alpha" in convert(tmp_path / "in.bmp", tmp_path / "out.tga", target="srgb")
    assert as_png(tmp_path / "out.tga")[0, 0].tolist() == [200, 60, 40, 90]
    data = bytearray((tmp_path / "out.tga").read_bytes())
    data[17] = data[-27] = 0  # the header's count of alpha bits, and the extension area's kind of alpha
    (tmp_path / "out.tga").write_bytes(data)
    assert as_png(tmp_path / "out.tga")[0, 0].tolist() == [200, 60, 40]


def test_a_bmp_whose_declared_alpha_is_all_zeros_is_opaque(tmp_path):
    header = struct.pack("<I2i2HI20x4I", 56, 2, 2, 1, 32, 3, 0xFF0000, 0xFF00, 0xFF, 0xFF000000)
    (source := tmp_path / "in.bmp").write_bytes(struct.pack("<2s8xI", b"BM", 70) + header + bytes([40, 60, 200, 0] * 4))
    assert "taken as opaque" in convert(source, tmp_path / "out.png", target="srgb")
    assert Image.open(tmp_path / "out.png").getpixel((0, 0)) == (200, 60, 40)


def test_pillow_reads_a_gif_of_all_the_greys(tmp_path):
    greys = np.arange(256, dtype="u1").reshape(16, 16)
    Image.fromarray(greys).save(tmp_path / "in.png")
    convert(tmp_path / "in.png", tmp_path / "out.gif", target="srgb")
    assert np.array_equal(Image.open(tmp_path / "out.gif").convert("RGB"), np.dstack([greys] * 3))


def test_a_tga_run_may_cross_rows(tmp_path):
    head = struct.pack("<3B9x2H2B", 0, 0, 10, 3, 2, 24, 0x20)
    (tmp_path / "in.tga").write_bytes(head + bytes([0x83, 1, 2, 3, 0x81, 7, 8, 9]))
    assert as_png(tmp_path / "in.tga").reshape(-1, 3).tolist() == [[3, 2, 1]] * 4 + [[9, 8, 7]] * 2


def test_a_tga_keeps_its_credits_and_names_what_it_cannot(tmp_path):
    source = write_oiio(tmp_path / "in.tga", codes(ramps()), Artist="A. Painter", compression="none")
    convert(source, tmp_path / "out.tga", target="srgb")
    spec = read_oiio(tmp_path / "out.tga")[1]
    assert spec.getattribute("Artist") == "A. Painter" and spec.getattribute("compression") != "rle"
    assert "the text 'Author'" in convert(source, tmp_path / "out.bmp", target="srgb")


@pytest.mark.parametrize("depth", [10, 12])
def test_jpeg_2000_keeps_its_depth(tmp_path, depth):
    pixels = (noise(33, 33, 3) * (2**depth - 1)).astype("u2")
    (tmp_path / "in.jp2").write_bytes(imagecodecs.jpeg2k_encode(pixels, 0, bitspersample=depth, reversible=True))
    convert(tmp_path / "in.jp2", tmp_path / "out.jp2", target="srgb")
    assert np.array_equal(imagecodecs.jpeg2k_decode((tmp_path / "out.jp2").read_bytes()), pixels)


def test_jpeg_2000_follows_quality_and_keeps_metadata(tmp_path):
    pixels, exif, found = codes(ramps(64, 64) + noise(64, 64, 1) / 8), Image.Exif(), []
    exif[315] = "A. Painter"
    Image.fromarray(pixels).save(tmp_path / "in.png", exif=exif, dpi=(300, 300))
    for quality in (30, 90, 100):
        convert(tmp_path / "in.png", output := tmp_path / "out.jp2", target="srgb", quality=quality)
        found.append((output.stat().st_size, np.abs(np.asarray(Image.open(output), int) - pixels).mean()))
        assert header_of(output).lossy == (quality < 100)
    sizes, errors = zip(*found, strict=True)
    assert sizes[0] < sizes[1] < sizes[2] and 10 > errors[0] > errors[1] > errors[2] == 0
    assert Image.open(output).info["dpi"] == pytest.approx((300, 300), rel=1e-3)
    convert(output, tmp_path / "back.png", target="srgb")
    assert Image.open(tmp_path / "back.png").getexif()[315] == "A. Painter"


def test_a_gif_is_mapped_colour_for_colour(tmp_path):
    """Dither would make more than 256 colours of its 256."""
    image = Image.fromarray(np.arange(1024).reshape(32, 32).astype("u1"))
    image.putpalette(noise(768, dtype="u1").tobytes())
    image.save(tmp_path / "in.gif", comment=b"a note")
    notices = convert(tmp_path / "in.gif", tmp_path / "out.gif", source="display-p3", target="srgb")
    with Image.open(tmp_path / "out.gif") as found:
        exact = as_png(tmp_path / "in.gif", source="display-p3", depth=16) / 257
        assert np.abs(found.convert("RGB") - exact).max() < 0.51
        assert (notices, found.info["comment"], "loop" in found.info) == ("", b"a note", False)


def test_a_photo_as_a_gif_is_reduced_with_a_notice(tmp_path):
    pixels = np.dstack([codes(ramps(48, 64)), np.tile(np.arange(0, 256, 4, "u1"), (48, 1))])
    notices = convert(write_png(tmp_path / "in.png", pixels, **SRGB_TAG), tmp_path / "out.gif", target="srgb")
    found, shown = np.asarray(Image.open(tmp_path / "out.gif").convert("RGBA"), int), pixels[..., 3] >= 128
    assert "256 colours" in notices and "partial transparency" in notices
    assert np.array_equal(found[..., 3], 255 * shown) and np.abs(found - pixels)[shown, :3].mean() < 2


def test_max_pixels_is_the_limit_and_not_pillows_own(tmp_path, monkeypatch):
    Image.new("RGB", (16, 16), "red").save(tmp_path / "in.bmp")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert as_png(tmp_path / "in.bmp").shape == (16, 16, 3) and Image.MAX_IMAGE_PIXELS == 10


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP", "BMP", "GIF", "PPM", "JPEG2000", "exr", "jxl", "dpx"])
@pytest.mark.parametrize("name", ["in.jfif", "in.heic", "in.png", "in.tga", "in.exr", "in", "in.mp4"])
def test_the_content_names_the_format(tmp_path, kind, name):
    pixels, coded = np.full((16, 16, 3), 255, "u1"), io.BytesIO()
    if kind.isupper():
        Image.fromarray(pixels).save(coded, kind)
    else:
        coded.write(
            write_oiio(
                tmp_path / f"made.{kind}", pixels, **{"compression": "piz"} if kind == "exr" else {}
            ).read_bytes()
        )
    (tmp_path / name).write_bytes(coded.getvalue())
    assert as_png(tmp_path / name, depth=8).min() >= 254


@pytest.mark.parametrize(
    ("bits", "fields", "compression", "top_down"),
    [
        (16, [(8, 4), (4, 4), (0, 4), (12, 4)], 3, False),
        (16, [(11, 5), (5, 6), (0, 5)], 3, True),
        (32, [(20, 10), (10, 10), (0, 10)], 3, False),
        (32, [(24, 8), (0, 8), (16, 8), (8, 8)], 6, False),
    ],
)
def test_a_bmp_may_have_any_bit_fields(tmp_path, bits, fields, compression, top_down):
    tops = np.array([2**size - 1 for _, size in fields])
    values = (noise(4, 5, len(fields)) * tops).round().astype(int)
    words = (values << [place for place, _ in fields]).sum(axis=-1).astype(f"<u{bits // 8}")
    rows = b"".join(row.tobytes() + bytes(-row.nbytes % 4) for row in (words if top_down else words[::-1]))
    masks = struct.pack(f"<{len(fields)}I", *(top << place for top, (place, _) in zip(tops, fields, strict=True)))
    size = 56 if len(fields) == 4 and compression == 3 else 40
    header = struct.pack("<I2i2HI20x", size, 5, -4 if top_down else 4, 1, bits, compression) + masks
    (tmp_path / "in.bmp").write_bytes(struct.pack("<2s8xI", b"BM", 14 + len(header)) + header + rows)
    convert(tmp_path / "in.bmp", tmp_path / "out.png", target="srgb")
    found = read_oiio(tmp_path / "out.png", dtype="float")[0]
    assert found == pytest.approx(values / tops, abs=1e-4 if tops.max() > 255 else 2e-3)
