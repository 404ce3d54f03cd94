import io
import struct

import numpy as np
import pytest
from PIL import Image, IptcImagePlugin

from gamutcli.media.stills import xmp
from tests.media.stills.helpers import (
    codes,
    convert,
    header_of,
    named,
    ramps,
    read_exr,
    read_oiio,
    signal_of,
    write_exr,
)

CAMERA, GPS, INTEROPERABILITY, MAKER_NOTE, COLOUR_SPACE = 34665, 34853, 40965, 37500, 40961
XMP = b"""<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="4"%s/></rdf:RDF></x:xmpmeta>"""
CAPTION = b"\x1c\x02\x78\x00\x07caption"


def camera_exif(order=">", colour_space=1):
    exif = Image.Exif()
    exif.endian = order
    exif.update({271: "Maker", 33432: "Owner", 282: 300.0, 283: 300.0, 296: 2})
    exif[CAMERA] = {COLOUR_SPACE: colour_space, 33434: 0.004, 36867: "2001:02:03 04:05:06", MAKER_NOTE: b"private note"}
    exif[GPS] = {1: "N", 2: (1.0, 2.0, 3.5)}
    return exif


def segment(marker, body):
    return struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body


def write_jpeg(path, *segments, trailer=b"", **settings):
    stream = io.BytesIO()
    Image.fromarray(codes(ramps())).save(stream, "JPEG", **settings)
    path.write_bytes(stream.getvalue()[:20] + b"".join(segments) + stream.getvalue()[20:] + trailer)
    return path


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("ending", ["jpg", "png", "tif", "webp", "jxl"])
def test_exif_and_xmp_pass_through_each_format(tmp_path, ending, order):
    stale = b' photoshop:ICCProfile="sRGB IEC61966-2.1"'
    source = write_jpeg(tmp_path / "in.jpg", exif=camera_exif(order), xmp=XMP % stale, dpi=(300, 300))
    notices = convert(source, tmp_path / f"between.{ending}")
    assert ("maker's note" in notices) if ending == "tif" else notices == ""
    convert(tmp_path / f"between.{ending}", tmp_path / "out.jpg")
    for name in {"out.jpg", f"between.{ending}"} - {"between.jxl"}:
        with Image.open(tmp_path / name) as image:
            exif = image.getexif()
            camera = exif.get_ifd(CAMERA)
            assert (exif[271], exif[33432], exif[282], exif.get_ifd(GPS)[2]) == ("Maker", "Owner", 300, (1, 2, 3.5))
            assert (float(camera[33434]), camera[36867], camera[COLOUR_SPACE]) == (0.004, "2001:02:03 04:05:06", 0xFFFF)
            assert image.info["xmp"] == XMP % b""


def test_a_makers_note_stays_where_its_own_offsets_expect_it(tmp_path):
    convert(write_jpeg(tmp_path / "in.jpg", exif=camera_exif()), tmp_path / "out.jpg")
    blocks = [(tmp_path / name).read_bytes().partition(b"Exif\0\0")[2] for name in ("in.jpg", "out.jpg")]
    assert blocks[0].index(b"private note") == blocks[1].index(b"private note")
    with Image.open(tmp_path / "out.jpg") as image:
        assert image.getexif().get_ifd(CAMERA)[MAKER_NOTE] == b"private note"


def test_a_camera_marks_adobe_rgb_without_a_profile(tmp_path):
    exif = camera_exif(colour_space=0xFFFF)
    exif[CAMERA] = exif[CAMERA] | {INTEROPERABILITY: {1: "R03"}}
    assert header_of(write_jpeg(tmp_path / "in.jpg", exif=exif)).encoding.gamut.name == "adobe-rgb"
    convert(tmp_path / "in.jpg", tmp_path / "out.jpg", target="srgb")
    assert b"R03" not in (tmp_path / "out.jpg").read_bytes()
    assert read_oiio(tmp_path / "out.jpg")[1].getattribute("Exif:ColorSpace") == 1


def test_damaged_exif_is_dropped_by_name(tmp_path):
    source = write_jpeg(tmp_path / "in.jpg", segment(0xE1, b"Exif\0\0II*\0\xff\xff\xff\x7f"))
    assert "EXIF that is damaged" in convert(source, tmp_path / "out.jpg")


def test_exif_too_large_for_a_jpeg_leaves_its_orientation(tmp_path):
    Image.fromarray(codes(ramps())).save(tmp_path / "in.tif", tiffinfo={274: 6, 270: "long " * 14_000})
    assert "EXIF of over 64 KB" in convert(tmp_path / "in.tif", tmp_path / "out.jpg")
    assert read_oiio(tmp_path / "out.jpg")[1].getattribute("Orientation") == 6


def test_captions_comments_and_unknown_segments_are_kept_and_thumbnails_are_not(tmp_path):
    resources = [b"8BIM\x04\x04\0\0\0\0\0\x0c" + CAPTION, b"8BIM\x04\x0c\0\0\0\0\0\x04tiny"]
    private = segment(0xE5, b"private")
    source = write_jpeg(
        tmp_path / "in.jpg", segment(0xED, b"Photoshop 3.0\0" + b"".join(resources)), private, comment="hi"
    )
    assert convert(source, tmp_path / "out.jpg").endswith(": the thumbnail")
    assert private in (data := (tmp_path / "out.jpg").read_bytes()) and b"tiny" not in data
    assert "the APP5 segment" in convert(source, tmp_path / "out.tif")
    for name in ("out.jpg", "out.tif"):
        with Image.open(tmp_path / name) as image:
            assert IptcImagePlugin.getiptcinfo(image)[2, 120] == b"caption"
            assert name == "out.tif" or image.info["comment"] == b"hi"
    assert "IPTC" in convert(source, tmp_path / "out.png")


def test_a_gain_map_is_neither_applied_nor_left_pointing_at_nothing(tmp_path):
    described = XMP % b' xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'
    gain_map = write_jpeg(tmp_path / "map.jpg", xmp=described).read_bytes()
    source = write_jpeg(tmp_path / "in.jpg", segment(0xE2, b"MPF\0index"), xmp=described, trailer=gain_map)
    assert "only its base picture" in convert(source, tmp_path / "out.jpg")
    assert np.array_equal(signal_of(source), signal_of(tmp_path / "map.jpg"))
    assert b"MPF\0" not in (data := (tmp_path / "out.jpg").read_bytes()) and b"hdrgm:Version" not in data


def test_xmp_loses_stale_elements_and_nothing_else():
    stale = b"<xmp:Thumbnails><rdf:Alt><rdf:li/></rdf:Alt></xmp:Thumbnails><exif:ColorSpace>1</exif:ColorSpace>"
    kept = b"<exif:ColorSpaceNote>2</exif:ColorSpaceNote>"
    assert xmp.retagged(b"<a>" + stale + kept + b"<hdrgm:Gamma/></a>") == b"<a>" + kept + b"</a>"


@pytest.mark.parametrize("ending", ["png", "tif", "jpg", "webp", "jxl", "dpx"])
def test_credits_and_pixel_aspect_cross_from_exr_and_back(tmp_path, ending):
    source = write_exr(tmp_path / "in.exr", named(ramps()), owner="Owner", pixelAspectRatio=2.0, focus=3.0)
    assert "focus" in convert(source, tmp_path / f"out.{ending}", target="bt709")
    if ending in ("png", "tif", "dpx"):
        assert read_oiio(tmp_path / f"out.{ending}")[1].getattribute("Copyright") == "Owner"
    convert(tmp_path / f"out.{ending}", tmp_path / "back.exr")
    header = read_exr(tmp_path / "back.exr")[0]
    assert (header["owner"], header["pixelAspectRatio"]) == ("Owner", 2)
