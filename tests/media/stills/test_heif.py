"""HEIC and AVIF, checked with libheif, libavif and FFmpeg."""

import io
import struct

import av
import imagecodecs
import numpy as np
import pillow_heif
import pytest
from PIL import Image, ImageCms, ImageOps

from gamutcli import FileError
from gamutcli.media.stills import heif, heif_items
from gamutcli.media.stills.heif_items import Property
from tests.media.stills import photos
from tests.media.stills.helpers import codes, convert, header_of, noise, ramps, signal_of, write_png
from tests.support import MEDIA, needs_media

both = pytest.mark.parametrize("ending", ["heic", "avif"])
DEPTHS = [("heic", 8), ("heic", 10), ("avif", 8), ("avif", 10), ("avif", 12)]


def decoded(path):
    if path.suffix == ".avif":
        return imagecodecs.avif_decode(path.read_bytes())
    return np.array(pillow_heif.open_heif(path, convert_hdr_to_8bit=False, hdr_to_16bit=False))


def opened(path):
    return Image.open(path) if path.suffix != ".heic" else pillow_heif.open_heif(path).to_pillow()


def write_heic(path, pixels, **settings):
    pillow_heif.encode("RGB", pixels.shape[1::-1], pixels.tobytes(), path, quality=-1, chroma=444, **settings)
    return path


@pytest.mark.parametrize(("ending", "depth"), DEPTHS)
@pytest.mark.parametrize("quality", [None, 80])
def test_each_depth_is_written_and_read_with_exact_alpha(tmp_path, ending, depth, quality):
    pixels, output = codes(np.dstack([ramps(35, 51), noise(35, 51)]), "u2"), tmp_path / f"out.{ending}"
    convert(write_png(tmp_path / "in.png", pixels), output, target="srgb", depth=depth, quality=quality)
    top = 2**depth - 1
    error = np.abs(decoded(output) - pixels / 65535 * top)
    assert error[..., :3].max() <= (0.025 * top if quality else 1) and error[..., 3].max() <= 0.51
    convert(output, tmp_path / "back.png", target="srgb", depth=16)
    assert imagecodecs.imread(tmp_path / "back.png") / 65535 * top == pytest.approx(decoded(output), abs=0.1)
    assert header_of(output).depth == depth


@both
@pytest.mark.parametrize(("target", "tags"), [("hdr10", (9, 16, 9)), ("hlg", (9, 18, 9)), ("display-p3", (12, 13, 6))])
def test_ffmpeg_finds_the_tags_and_the_colours(tmp_path, ending, target, tags):
    source, output = write_png(tmp_path / "in.png", codes(ramps(64, 64), "u2")), tmp_path / f"out.{ending}"
    convert(source, tmp_path / "out.png", target=target)
    assert "has no tag" not in convert(source, output, target=target, depth=10, quality=95)
    with av.open(output) as container:
        frame = next(container.decode(video=0))
        assert (frame.color_primaries, frame.color_trc, frame.colorspace, frame.color_range) == (*tags, 2)
        assert frame.to_ndarray(format="rgb48le") / 65535 == pytest.approx(signal_of(tmp_path / "out.png"), abs=0.012)
    ours, pngs = header_of(output), header_of(tmp_path / "out.png")
    assert ours.encoding == pngs.encoding and ours.hdr.max_cll == pytest.approx(pngs.hdr.max_cll, abs=0.5)


@both
def test_a_space_with_no_code_points_is_tagged_by_a_profile(tmp_path, ending):
    pixels, output = codes(ramps()), tmp_path / f"out.{ending}"
    convert(write_png(tmp_path / "in.png", pixels), output, target="adobe-rgb")
    image = opened(output)
    shown = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    assert np.abs(np.asarray(shown, int) - pixels).max() <= 3 and header_of(output).encoding.gamut.name == "adobe-rgb"


@both
def test_the_mastering_display_is_carried(tmp_path, ending):
    volume = struct.pack(">8H2I", 34000, 16000, 13250, 34500, 7500, 3000, 15635, 16450, 10_000_000, 50)
    source = write_png(tmp_path / "in.png", codes(ramps() / 2, "u2"), cICP=bytes([9, 16, 0, 1]), mDCV=volume)
    convert(source, output := tmp_path / f"out.{ending}", target="hdr10")
    assert b"mdcv" + volume[4:12] + volume[:4] + volume[12:] in output.read_bytes()  # green comes first
    assert header_of(output).hdr == header_of(source).hdr


@both
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_and_xmp_are_written_and_the_picture_is_turned_once(tmp_path, ending, orientation):
    exif, packet, output = Image.Exif(), photos.packet('xmlns:a="b" a:Rating="4"'), tmp_path / f"out.{ending}"
    exif.update({271: "Maker", 274: orientation})
    (source := tmp_path / "in.jpg").write_bytes(photos.jpeg(codes(ramps()), exif=exif, xmp=packet))
    convert(source, output, target="srgb", quality=100)
    convert(output, tmp_path / "back.png", target="srgb")
    for image in (opened(output), opened(tmp_path / "back.png")):
        assert (image.getexif()[271], image.info["xmp"]) == ("Maker", packet)
        assert np.array_equal(ImageOps.exif_transpose(image), ImageOps.exif_transpose(Image.open(source)))


@pytest.mark.parametrize("orientation", [3, 5, 6])
def test_a_heic_with_irot_and_an_exif_orientation_is_turned_once(tmp_path, orientation):
    exif, pixels = Image.Exif(), codes(ramps(35, 51))
    exif[274] = orientation
    source = write_heic(tmp_path / "in.heic", pixels, exif=exif.tobytes(), matrix_coefficients=0)
    convert(source, tmp_path / "out.png", target="srgb")
    stored = Image.fromarray(pixels)
    stored.getexif()[274] = orientation
    output = Image.open(tmp_path / "out.png")
    assert np.array_equal(output, ImageOps.exif_transpose(stored)) and output.getexif()[274] == 1


def test_a_grid_is_joined_and_bound_by_max_pixels(tmp_path):
    pixels = codes(ramps(100, 150))
    source = write_heic(tmp_path / "in.heic", pixels, tile_size=64, icc_profile=photos.profile("p3-d65"))
    assert b"grid" in source.read_bytes() and header_of(source).encoding.gamut.name == "p3-d65"
    assert np.abs(signal_of(source) * 255 - pixels).max() <= 2
    convert(source, tmp_path / "out.png", max_pixels=15_000)
    # Its canvas is larger than the size that the file states.
    source.write_bytes(source.read_bytes().replace(struct.pack(">2B2H", 1, 2, 150, 100), b"\1\2" + b"\x70\0" * 2))
    with pytest.raises(FileError, match=r"28672x28672 pixels.*--max-pixels"):
        convert(source, tmp_path / "out.png", max_pixels=15_000)


def test_a_large_picture_is_written_as_a_grid_with_its_alpha_and_tags(tmp_path, monkeypatch):
    monkeypatch.setattr(heif, "_TILE", 64)
    monkeypatch.setattr(heif, "_LARGEST_FRAME", 64)
    pixels, output = codes(np.dstack([ramps(70, 131), noise(70, 131)])), tmp_path / "out.heic"
    convert(write_png(tmp_path / "in.png", pixels), output, target="srgb", quality=95)
    assert output.read_bytes().count(b"hvc1") == 2 * 3 + 1
    assert np.abs(decoded(output).astype(int) - pixels).max() <= 4
    assert np.abs(signal_of(output) * 255 - pixels[..., :3]).max() <= 4.01


def test_premultiplied_alpha_is_undone(tmp_path):
    stored = np.full((16, 16, 4), (100, 50, 20, 128), "u1")
    pillow_heif.encode("RGBa", (16, 16), stored.tobytes(), tmp_path / "in.heic", quality=-1, chroma=444)
    convert(tmp_path / "in.heic", tmp_path / "out.png", target="srgb")
    assert Image.open(tmp_path / "out.png").getpixel((3, 3)) == pytest.approx((199, 100, 40, 128), abs=2)


def test_each_picture_that_is_dropped_is_named(tmp_path):
    items = photos.items_of("heic", photos.BASE, thumbnails=[16])
    for role in (b"urn:mpeg:hevc:2015:auxid:2", b"urn:com:apple:photo:2020:aux:semanticskymatte", None):
        photos.add_picture(items, "heic", photos.MAP, role)
    (tmp_path / "in.hif").write_bytes(heif_items.serialise(items))
    notices = convert(tmp_path / "in.hif", tmp_path / "out.heif")
    assert all(name in notices for name in ("thumbnail", "depth map", "semanticskymatte", "other pictures"))


def test_with_no_colour_box_the_hevc_streams_tags_count(tmp_path):
    items = photos.items_of("heic", photos.BASE, color_primaries=9, transfer_characteristics=18)
    main = items.by_id[items.primary]
    main.properties = [each for each in main.properties if each.kind != b"colr"]
    (tmp_path / "in.heic").write_bytes(heif_items.serialise(items))
    assert str(header_of(tmp_path / "in.heic").encoding) == "bt2020, hlg"


def test_another_codec_is_called_unsupported(tmp_path):
    items = photos.items_of("heic", photos.BASE)
    main = items.by_id[items.primary]
    main.kind, main.properties = b"vvc1", [Property(b"ispe", main.find(b"ispe"))]
    (tmp_path / "in.heif").write_bytes(heif_items.serialise(items))
    with pytest.raises(FileError, match="'vvc1', which is not supported"):
        header_of(tmp_path / "in.heif")


@both
def test_a_motion_photos_trailer_does_no_harm_but_a_cut_does(tmp_path, ending):
    data, source = heif_items.serialise(photos.items_of(ending, photos.BASE)), tmp_path / f"in.{ending}"
    source.write_bytes(data + b"MotionPhoto_Data" * 4)
    assert (codes(signal_of(source)) == photos.BASE).all()
    source.write_bytes(data[:-9])
    with pytest.raises(FileError, match="cut off"):
        header_of(source)


def test_a_mixed_folder_needs_no_ext(tmp_path, gamutmap):
    (folder := tmp_path / "in").mkdir()
    (folder / "a.jpg").write_bytes(photos.ultra_hdr())
    (folder / "b.HEIC").write_bytes(photos.apple_heic(4))
    (folder / "c.avif").write_bytes(photos.iso_heif("avif"))
    assert gamutmap(folder, tmp_path / "out", "--to", "srgb", "--algo", "clip", "--jobs", 1).status == 0
    found = {path.name: header_of(path).format for path in (tmp_path / "out").iterdir()}
    assert found == {"a.jpg": "jpeg", "b.HEIC": "heif", "c.avif": "avif"}


@needs_media
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("iphone13_gainmap.heic", (4032, 3024, 8, "p3-d65, srgb")),
        ("sony_a7s3_10bit.hif", (4240, 2832, 10, "bt709, srgb")),
    ],
)
def test_real_headers(name, expected):
    header = header_of(MEDIA / "stills" / name)
    assert (header.width, header.height, header.depth, str(header.encoding)) == expected
