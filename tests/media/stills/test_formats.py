"""Depths, tags and coding, format by format."""

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageOps, JpegImagePlugin

from gamutcli import FileError, UsageError
from gamutcli.colorimetry.presets import load_preset
from tests.ffmpeg import ffmpeg
from tests.media.stills.helpers import (
    codes,
    convert,
    header_of,
    named,
    noise,
    oiiotool,
    ramps,
    read_oiio,
    signal_of,
    write_exr,
    write_oiio,
    write_png,
)
from tests.support import colour_science

SRGB_TAG = {"sRGB": b"\0"}


def as_display_p3(srgb):
    colour = colour_science()
    exact = colour.RGB_COLOURSPACES["sRGB"].copy()
    exact.use_derived_transformation_matrices(True)
    return colour.RGB_to_RGB(srgb, exact, "Display P3", apply_cctf_decoding=True, apply_cctf_encoding=True)


@pytest.mark.parametrize(
    ("ending", "depth", "step"),
    [
        *[(ending, 8, 1 / 255) for ending in ("png", "tif", "dpx", "webp", "jxl")],
        *[(ending, 16, 1 / 65535) for ending in ("png", "tif", "dpx", "jxl")],
        *[(ending, "half", 2**-11) for ending in ("tif", "jxl")],
        *[(ending, "float", 0) for ending in ("tif", "jxl")],
        ("dpx", 10, 1 / 1023),
        ("dpx", 12, 1 / 4095),
        ("tif", 32, 0),
    ],
)
def test_each_depth_is_written_and_read_in_full(tmp_path, ending, depth, step):
    pixels, output = noise(9, 11, 4, dtype="u2"), tmp_path / f"out.{ending}"
    convert(write_png(tmp_path / "in.png", pixels, **SRGB_TAG), output, target="display-p3", depth=depth)
    found = as_written = read_oiio(output, dtype="float")[0]
    if depth == 12:  # OpenImageIO shifts these up to 16 bits, and does not scale them
        found = (read_oiio(output)[0] >> 4) / 4095
    expected = np.dstack([as_display_p3(pixels[..., :3] / 65535), pixels[..., 3] / 65535])
    assert np.abs(found - expected).max() <= step * (1 if depth == 8 else 0.52) + 2e-6
    assert np.abs(signal_of(output) - found[..., :3]).max() < 2e-5
    convert(output, tmp_path / f"again.{ending}", source="display-p3", target="display-p3")
    assert np.array_equal(read_oiio(tmp_path / f"again.{ending}", dtype="float")[0], as_written)


@pytest.mark.parametrize("ending", ["png", "tif", "jpg", "webp", "jxl"])
@pytest.mark.parametrize("target", ["srgb", "display-p3", "bt709", "prophoto", "laser-projector", "hdr10", "hlg"])
def test_an_output_reads_back_with_no_flag(tmp_path, ending, target):
    output, preset = tmp_path / f"out.{ending}", load_preset(target)
    convert(write_png(tmp_path / "in.png", codes(ramps()), **SRGB_TAG), output, target=target)
    header = header_of(output)
    assert header.encoding.gamut.close_to(preset.gamut, 1e-4) and "guess" not in header.origins.values()
    assert header.encoding.transfer.decode(ramps()) == pytest.approx(preset.transfer.decode(ramps()))
    convert(output, tmp_path / "back.png", target="srgb", from_peak=203 if target == "hdr10" else None, depth=16)
    if target != "hlg":  # which is tone-mapped on the way back
        assert np.abs(signal_of(tmp_path / "back.png") - ramps()).mean() < 0.012


@pytest.mark.parametrize(
    ("source", "ending", "expected"),
    [
        *[("u2", "png", 16), ("u2", "jpg", 8), ("u1", "exr", "16f"), ("u2", "exr", "32f")],
        *[("f2", "tif", "16f"), ("f4", "png", 16), ("f4", "dpx", 16), ("f8", "tif", "32f")],
    ],
)
def test_the_default_depth_is_the_sources_as_far_as_the_format_allows(tmp_path, source, ending, expected):
    convert(write_oiio(tmp_path / "in.tif", noise(4, 4, 3, dtype=source), tiff__half=1), tmp_path / f"out.{ending}")
    header = header_of(tmp_path / f"out.{ending}")
    assert f"{header.depth}{'f' * header.is_float}" == str(expected)


@pytest.mark.parametrize(
    ("output", "options", "cause"),
    [
        ("out.png", {"depth": "half"}, "PNG holds 8, 16"),
        ("out.exr", {"depth": "hlaf"}, "did you mean 'half'"),
        ("out.exr", {"compression": "lzw"}, "valid: none, rle"),
    ],
)
def test_what_a_format_cannot_do_is_wrong_usage(tmp_path, output, options, cause):
    with pytest.raises(UsageError, match=cause):
        convert(write_png(tmp_path / "in.png", codes(ramps())), tmp_path / output, dry_run=True, **options)


def test_an_option_that_changes_nothing_gets_a_notice(tmp_path):
    notices = convert(write_png(tmp_path / "in.png", codes(ramps())), tmp_path / "o.png", quality=50, compression="zip")
    assert "--quality changes nothing" in notices and "--compression changes nothing" in notices


def test_a_picture_too_wide_for_the_format_is_refused(tmp_path):
    with pytest.raises(FileError, match="16383 pixels a side"):
        convert(write_png(tmp_path / "in.png", np.zeros((1, 16384, 1), "u1")), tmp_path / "out.webp")


@pytest.mark.parametrize("ending", ["jpg", "webp", "jxl"])
def test_quality_trades_size_for_error(tmp_path, ending):
    pixels, results = codes(ramps(64, 64) + noise(64, 64, 1) / 8), []
    source, output = write_png(tmp_path / "in.png", pixels, **SRGB_TAG), tmp_path / f"out.{ending}"
    for quality in (30, 90, 100):
        assert convert(source, output, target="srgb", quality=quality) == ""
        results.append((output.stat().st_size, np.abs(read_oiio(output)[0].astype(int) - pixels).mean()))
        assert header_of(output).lossy == (quality < 100 or ending == "jpg")
    sizes, errors = zip(*results, strict=True)
    assert sizes[0] < sizes[1] < sizes[2] and 10 > errors[0] > errors[1] > errors[2]


@pytest.mark.parametrize("settings", [{"quality": 60, "subsampling": 1}, {"quality": 97, "progressive": True}])
def test_a_jpeg_keeps_its_quality(tmp_path, settings):
    Image.fromarray(codes(ramps())).save(tmp_path / "in.jpg", **settings)
    convert(tmp_path / "in.jpg", tmp_path / "out.jpg")
    with Image.open(tmp_path / "in.jpg") as before, Image.open(tmp_path / "out.jpg") as after:
        assert after.quantization == before.quantization
        assert JpegImagePlugin.get_sampling(after) == JpegImagePlugin.get_sampling(before)


def test_a_coarse_jpegs_tables_do_not_round_its_new_colours_away(tmp_path):
    Image.new("RGB", (32, 32), (237, 200, 97)).save(source := tmp_path / "in.jpg", quality=4)
    for name in ("out.jpg", "out.png"):
        convert(source, tmp_path / name, target="display-p3")
    error = signal_of(tmp_path / "out.jpg") - signal_of(tmp_path / "out.png")
    assert np.abs(error.mean((0, 1))).max() <= 3.5 / 255  # half a step in luma and in chroma, and the rounding


def test_a_12_bit_jpeg_is_read_in_full(tmp_path):
    (tmp_path / "in.jpg").write_bytes(
        imagecodecs.jpeg8_encode((ramps() * 4095).round().astype("u2"), 100, bitspersample=12, subsampling="444")
    )
    assert signal_of(tmp_path / "in.jpg") == pytest.approx(ramps(), abs=1.2e-3)


@pytest.mark.parametrize("ending", ["png", "tif", "jpg", "jxl", "exr", "webp", "dpx"])
def test_grey_stays_grey(tmp_path, ending):
    grey, output = codes(ramps()[..., :1]), tmp_path / f"out.{ending}"
    convert(write_png(tmp_path / "in.png", grey, **SRGB_TAG), output, target="dci-p3", to_transfer="gamma2.6")
    found = read_oiio(output, dtype="float")[0]
    assert found.shape[2] == (3 if ending in ("webp", "dpx") else 1) and np.ptp(found, axis=2).max() == 0
    assert np.abs(found - colour_science().cctf_decoding(grey / 255, "sRGB") ** (1 / 2.6)).max() < 2.5 / 255


@pytest.mark.parametrize("compression", ["none", "zip", "lzw", "packbits"])
@pytest.mark.parametrize("dtype", ["u1", "u2", "f2", "f4"])
def test_a_tiff_keeps_its_compression_tiles_and_channels(tmp_path, compression, dtype):
    pixels, tile = noise(37, 45, 5, dtype=dtype), 16 * (dtype in ("u1", "f4"))
    source = write_oiio(
        tmp_path / "in.tif", pixels, tile, compression=compression, tiff__half=1, planarconfig="separate"
    )
    convert(source, tmp_path / "out.tif", target="srgb")
    found, spec = read_oiio(tmp_path / "out.tif")
    assert (spec.getattribute("compression"), spec.tile_width, spec.alpha_channel) == (compression, tile, 3)
    assert np.array_equal(found, pixels)


@pytest.mark.parametrize(
    ("mode", "settings"), [("P", {}), ("1", {"compression": "group4"}), ("YCbCr", {"compression": "jpeg"}), ("LA", {})]
)
def test_other_kinds_of_tiff_are_read(tmp_path, mode, settings):
    Image.fromarray(codes(ramps())).convert(mode).save(tmp_path / "in.tif", **settings)
    with Image.open(tmp_path / "in.tif") as image:
        assert signal_of(tmp_path / "in.tif") * 255 == pytest.approx(np.asarray(image.convert("RGB")), abs=1.01)


def test_a_tiff_whose_zero_is_white_is_not_negated(tmp_path):
    Image.fromarray(codes(ramps()[..., 0])).save(tmp_path / "in.tif", tiffinfo={262: 0})
    assert signal_of(tmp_path / "in.tif")[..., 0] == pytest.approx(ramps()[..., 0], abs=0.003)


@pytest.mark.parametrize("big", [False, True])
def test_every_page_of_a_tiff_is_mapped(tmp_path, big, monkeypatch):
    if big:
        monkeypatch.setattr("gamutcli.media.stills.tiff._BIG_FROM", 0)
    pages = [codes(ramps()), codes(ramps(5, 7))]
    Image.fromarray(pages[0]).save(tmp_path / "in.tif", append_images=[Image.fromarray(pages[1])], big_tiff=big)
    convert(tmp_path / "in.tif", tmp_path / "out.tif")
    assert (tmp_path / "out.tif").read_bytes()[2] == 42 + big
    for number, page in enumerate(pages):
        assert read_oiio(tmp_path / "out.tif", number, dtype="float")[0] == pytest.approx(
            as_display_p3(page / 255), abs=0.004
        )
    assert "the pages after the first" in convert(tmp_path / "in.tif", tmp_path / "out.png")


def test_a_tiff_texture_keeps_its_levels(tmp_path):
    oiiotool(write_png(tmp_path / "in.png", codes(ramps(16, 16))), "-otex", tmp_path / "in.tif")
    convert(tmp_path / "in.tif", tmp_path / "out.tif")
    before, after = (read_oiio(tmp_path / name, level=2, dtype="float")[0] for name in ("in.tif", "out.tif"))
    assert after == pytest.approx(as_display_p3(before), abs=0.004)


@pytest.mark.parametrize(("depth", "pixel_format"), [(8, "rgb24"), (10, "gbrp10le"), (12, "gbrp12le"), (16, "rgb48le")])
def test_ffmpeg_and_we_read_each_others_dpx(tmp_path, depth, pixel_format):
    source = write_png(tmp_path / "in.png", codes(ramps(9, 11), "u2"))
    ffmpeg("-i", source, "-pix_fmt", pixel_format, tmp_path / "theirs.dpx")
    assert signal_of(tmp_path / "theirs.dpx") == pytest.approx(ramps(9, 11), abs=0.005)
    assert convert(source, tmp_path / "ours.dpx", source="bt709", target="bt709", depth=depth) == ""
    kind, dtype = ("rgb24", "u1") if depth == 8 else ("rgb48le", "u2")
    found = np.frombuffer(ffmpeg("-i", tmp_path / "ours.dpx", "-f", "rawvideo", "-pix_fmt", kind, "-"), dtype)
    assert found / np.iinfo(dtype).max == pytest.approx(ramps(9, 11).ravel(), abs=0.005)
    assert read_oiio(tmp_path / "ours.dpx", dtype="float")[0] == pytest.approx(ramps(9, 11), abs=0.005)
    assert str(header_of(tmp_path / "ours.dpx").encoding) == "bt709, bt1886"


@pytest.mark.parametrize("order", ["big", "little"])
def test_a_dpx_keeps_its_header_and_says_what_it_cannot_tag(tmp_path, order):
    source, output = tmp_path / "in.dpx", tmp_path / "out.dpx"
    fields = {"dpx:TimeCode": "01:02:03:04", "dpx:SlateInfo": "take 3", "Copyright": "ours", "oiio:Endian": order}
    fields["DateTime"] = "2001:02:03 04:05:06"
    attributes = (word for pair in fields.items() for word in ("--sattrib", *pair))
    oiiotool("--create", "8x8", 3, *attributes, "-d", "uint10", "-o", source)
    data = bytearray(source.read_bytes())
    data[32:36], data[2048:2052] = (4).to_bytes(4, order), bytes([1, 2, 3, 4])  # user data
    source.write_bytes(data)
    assert "read the output with --from toy --from-transfer srgb" in convert(source, output, target="toy")
    before, after = source.read_bytes(), output.read_bytes()
    assert (after[:4], after[36:660], after[1408:2052]) == (before[:4], before[36:660], before[1408:2052])
    assert list(read_oiio(output)[1].getattribute("dpx:UserData")) == [1, 2, 3, 4]
    convert(source, tmp_path / "out.exr")
    convert(tmp_path / "out.exr", output)
    assert read_oiio(output)[1].getattribute("dpx:TimeCode") == "01:02:03:04"


@pytest.mark.parametrize("packing", ["Packed", "Filled, method A", "Filled, method B"])
@pytest.mark.parametrize(("bits", "channels"), [(10, 3), (10, 4), (12, 3), (16, 1)])
def test_each_dpx_packing_is_read(tmp_path, packing, bits, channels):
    pixels = noise(5, 12, channels, dtype="u2")
    source = write_oiio(tmp_path / "in.dpx", pixels, oiio__BitsPerSample=bits, dpx__Packing=packing)
    assert np.abs(signal_of(source) - pixels[..., :3] / 65535).max() < 2**-bits


def test_a_log_dpx_is_refused_by_name(tmp_path):
    source = write_oiio(tmp_path / "in.dpx", noise(4, 4, 3, dtype="u2"), dpx__Transfer="Printing density")
    with pytest.raises(FileError, match="printing density"):
        convert(source, tmp_path / "out.exr")


def test_an_exr_that_is_not_linear_says_so(tmp_path):
    source = write_exr(tmp_path / "in.exr", named(ramps()))
    assert "read the output with --from-transfer pq" in convert(
        source, tmp_path / "out.exr", target="bt709", to_transfer="pq"
    )


def test_a_peak_that_the_format_cannot_hold_gets_a_notice(tmp_path):
    source = write_png(tmp_path / "in.png", codes(ramps()), **SRGB_TAG)
    assert "read the output with --from-peak 203" in convert(source, tmp_path / "out.tif", target="hdr10")
    assert "read the output with --from-peak 600" in convert(source, tmp_path / "out.png", target="hlg", to_peak=600)


@pytest.mark.parametrize("has_box", [True, False])
def test_a_10_bit_pq_avif_is_read_in_full(tmp_path, has_box):
    pixels = (ramps() * 1023).round().astype("u2")
    data = imagecodecs.avif_encode(pixels, 100, bitspersample=10, primaries=9, transfer=16, speed=10)
    (tmp_path / "in.avif").write_bytes(data if has_box else bytes(data).replace(b"colrnclx", b"freenclx"))
    header = header_of(tmp_path / "in.avif")
    assert (str(header.encoding), header.depth) == ("bt2020, pq", 10)
    assert signal_of(tmp_path / "in.avif") * 1023 == pytest.approx(pixels, abs=1.01)


@pytest.mark.parametrize("matrix", ["bt709", "bt2020nc", "smpte170m"])
def test_saturated_blue_and_yellow_survive_a_narrow_range_avif(tmp_path, matrix):
    pixels = np.uint8([[[10, 20, 240], [240, 235, 20], [0, 0, 0], [255, 255, 255]]]).repeat(16, 0).repeat(16, 1)
    to_narrow = f"scale=out_color_matrix={matrix}:out_range=tv,format=yuv444p"
    coding = ("-c:v", "libaom-av1", "-crf", 0, "-cpu-used", 8, "-colorspace", matrix)
    ffmpeg("-i", write_png(tmp_path / "in.png", pixels), "-vf", to_narrow, *coding, tmp_path / "in.avif")
    assert np.abs(signal_of(tmp_path / "in.avif") * 255 - pixels).max() < 2.5


@pytest.mark.parametrize(("range", "premultiplied"), [("limited", True), ("limited", False), ("full", True)])
def test_an_avif_whose_blue_cannot_be_corrected_says_so(tmp_path, gamutmap, range, premultiplied):
    Image.new("RGBA", (16, 16), (10, 20, 240, 200)).save(
        tmp_path / "in.avif", speed=10, range=range, alpha_premultiplied=premultiplied
    )
    done = gamutmap(tmp_path / "in.avif", tmp_path / "out.png")
    assert (done.status, "saturated blues" in done.err) == (0, range == "limited" and premultiplied)


@pytest.mark.parametrize("range", ["full", "limited"])
@pytest.mark.parametrize("mode", ["L", "RGBA"])
def test_grey_and_transparent_avif(tmp_path, mode, range):
    image = Image.fromarray(codes(np.dstack([ramps(), ramps()[..., 0]]))).convert(mode)
    image.save(
        tmp_path / "in.avif", quality=100, speed=10, range=range, subsampling="4:0:0" if mode == "L" else "4:4:4"
    )
    convert(tmp_path / "in.avif", tmp_path / "out.png", target="srgb")
    found, expected = read_oiio(tmp_path / "out.png")[0].squeeze(), np.array(image, int)
    if mode == "RGBA":  # the encoder's own matrix is coarse, so the colours are those that ffmpeg finds in the file
        decoded = ffmpeg("-i", tmp_path / "in.avif", "-map", "0:0", "-f", "rawvideo", "-pix_fmt", "rgb24", "-")
        expected[..., :3] = np.frombuffer(decoded, "u1").reshape(24, 32, 3)
    assert np.abs(found - expected).max() <= 2


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("ending", ["jpg", "tif", "avif", "jxl"])
def test_a_turned_picture_shows_upright_in_every_output(tmp_path, ending, orientation):
    source, image, exif = tmp_path / f"in.{ending}", Image.fromarray(codes(ramps())), Image.Exif()
    exif[274] = orientation
    image.save(tmp_path / "in.jpg", exif=exif, quality=100, subsampling=0)
    if ending == "jxl":
        source.write_bytes(imagecodecs.jpegxl_encode_jpeg((tmp_path / "in.jpg").read_bytes()))
    elif ending != "jpg":
        image.save(source, exif=exif, **({"quality": 100, "speed": 10} if ending == "avif" else {}))
    with Image.open(tmp_path / "in.jpg") as stored:
        upright = np.asarray(ImageOps.exif_transpose(stored)) / 255
    convert(source, tmp_path / "out.png", target="srgb")
    with Image.open(tmp_path / "out.png") as found:
        assert np.abs(np.asarray(ImageOps.exif_transpose(found)) / 255 - upright).max() < 0.03
    convert(source, tmp_path / "out.dpx", target="srgb")
    assert np.abs(read_oiio(tmp_path / "out.dpx", dtype="float")[0] - upright).max() < 0.03


def test_lossy_jpeg_xl_is_not_written_where_it_would_lose_its_profile(tmp_path):
    curve = np.linspace(0, 1, 64, dtype="f4") ** 3 / 2 + np.linspace(0, 0.5, 64, dtype="f4")
    profile = imagecodecs.cms_profile(
        "rgb",
        whitepoint=[0.3127, 0.329, 1],
        primaries=[0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1],
        transferfunction=curve,
    )
    Image.fromarray(codes(ramps())).save(tmp_path / "in.png", icc_profile=profile)
    assert "it is lossless" in convert(tmp_path / "in.png", tmp_path / "out.jxl", quality=80)
    assert header_of(tmp_path / "out.jxl").encoding.transfer.kind == "curves"


def test_a_jpeg_xl_of_a_few_bytes_is_read(tmp_path):
    (tmp_path / "in.jxl").write_bytes(imagecodecs.jpegxl_encode(np.full((3, 5, 2), 51, "u1"), lossless=True))
    assert (tmp_path / "in.jxl").stat().st_size < 128
    convert(tmp_path / "in.jxl", tmp_path / "out.png")
    assert np.array_equal(read_oiio(tmp_path / "out.png")[0], np.full((3, 5, 2), 51))
