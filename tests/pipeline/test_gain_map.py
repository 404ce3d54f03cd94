"""Photos with gain maps, end to end. The oracles are the makers' equations and libultrahdr."""

import io
import re
import struct

import imagecodecs
import numpy as np
import OpenImageIO
import pytest
from PIL import Image

from gamutcli import Options, UsageError, map_file
from gamutcli.media.stills.gain_map import hdrgm, iso
from tests.media.stills import photos
from tests.media.stills.helpers import (
    codes,
    convert,
    header_of,
    named,
    ramps,
    read_exr,
    signal_of,
    stacked,
    write_exr,
    write_png,
)
from tests.media.stills.photos import BASE, ISO, MAP, SHARE, by_apple, by_iso, iso_block, jpeg, segment, with_map
from tests.support import MEDIA, colour_science, needs_media

_STOPS = np.array([1, 2, 3])
_COLOUR_MAP = MAP[..., None].repeat(3, axis=2)
_SEQUENCE = (
    "<hdrgm:GainMapMax><rdf:Seq><rdf:li>1</rdf:li><rdf:li>2</rdf:li><rdf:li>3</rdf:li></rdf:Seq></hdrgm:GainMapMax>"
)


def iso_jpeg(block, gain=MAP, **settings):
    return with_map(jpeg(gain, segment(0xE2, ISO + block), **settings))


def apple_jpeg(ratio, tags):
    return with_map(jpeg(MAP, xmp=photos.apple_xmp(ratio)), exif=photos.exif_with(photos.maker_note(tags)))


# How to make each, its HDR rendition, and its headroom.
KINDS = {
    "Ultra HDR": (photos.ultra_hdr, by_iso, 2),
    "little-endian, after other data": (lambda: photos.ultra_hdr(order="<", between=b"\xff\xd8\xff0123"), by_iso, 2),
    "no index": (lambda: photos.ultra_hdr().replace(b"MPF\0", b"old\0"), by_iso, 2),
    "three channels in XMP": (
        lambda: with_map(jpeg(_COLOUR_MAP, xmp=photos.hdrgm('hdrgm:HDRCapacityMax="3"', _SEQUENCE))),
        lambda: by_iso(high=_STOPS),
        3,
    ),
    "gamma": (
        lambda: with_map(
            jpeg(MAP, xmp=photos.hdrgm('hdrgm:GainMapMax="2" hdrgm:HDRCapacityMax="2" hdrgm:Gamma="0.5"'))
        ),
        lambda: by_iso(share=SHARE**2),
        2,
    ),
    "ISO JPEG": (lambda: iso_jpeg(iso_block()), by_iso, 2),
    "ISO, one denominator": (lambda: iso_jpeg(iso_block((1, 2, 3), flags=0x48)), lambda: by_iso(high=_STOPS), 2),
    "ISO before XMP": (lambda: iso_jpeg(iso_block((1,), (0, 1)), xmp=photos.hdrgm()), lambda: by_iso(high=1), 1),
    "XMP after damaged ISO": (lambda: iso_jpeg(b"\0\0", xmp=photos.hdrgm()), by_iso, 2),
    "ISO AVIF": (lambda: photos.iso_heif("avif"), by_iso, 2),
    "ISO HEIC": (lambda: photos.iso_heif("heic"), by_iso, 2),
    "Apple JPEG": (lambda: apple_jpeg(4, {33: 1.5}), lambda: by_apple(4), 2),
    "Apple note, bright": (lambda: apple_jpeg(None, {33: 1.5, 48: 0.005}), lambda: by_apple(2**2.65), 2.65),
    "Apple note, dim": (lambda: apple_jpeg(None, {33: 0.5, 48: 1}), lambda: by_apple(2**1.5), 1.5),
    "Apple HEIC": (
        lambda: photos.apple_heic(exif=photos.exif_with(photos.maker_note({33: 0.9}))),
        lambda: by_apple(2**1.8),
        1.8,
    ),
}


@pytest.fixture
def saved(tmp_path):
    def save(data):
        (tmp_path / "in.jpg").write_bytes(data)  # the content names the format
        return tmp_path / "in.jpg"

    return save


def as_exr(path, **options):
    convert(path, output := path.with_suffix(".exr"), **options)
    return stacked(read_exr(output)[1]).astype("f4")


def by_libultrahdr(path):
    return imagecodecs.ultrahdr_decode(path.read_bytes())[..., :3].astype("f4")


def error(found, expected):
    """Of each pixel, relative to its largest channel."""
    return np.abs(found - expected).max(axis=-1) / (expected.max(axis=-1) + 0.01)


def between(light, source, target):
    return colour_science().RGB_to_RGB(light, source, target)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_gives_its_hdr_rendition_and_stays_hdr_as_a_jpeg(saved, tmp_path, kind):
    make, expected, headroom = KINDS[kind]
    source, output = saved(make()), tmp_path / "out.jpg"
    assert header_of(source).headroom == pytest.approx(headroom)
    assert error(as_exr(source), expected()).max() < 0.04
    assert "gain map" not in convert(source, output, target="srgb", quality=100)
    in_srgb = between(expected(), "Display P3", "sRGB")
    assert np.median(error(by_libultrahdr(output), np.maximum(in_srgb, 0))) < 0.025
    assert header_of(output).headroom == pytest.approx(headroom)


def test_the_base_is_the_same_with_or_without_the_map_and_the_file_is_well_formed(saved, tmp_path):
    packet = photos.hdrgm('xmlns:a="b" a:Rating="4"')
    source = saved(with_map(jpeg(MAP, xmp=photos.hdrgm()), xmp=packet))
    convert(source, tmp_path / "out.jpg", target="srgb")
    notices = convert(source, tmp_path / "drop.jpg", target="srgb", gain_map="drop")
    assert "only its base picture" in notices and notices.count("gain map") == 1
    assert (signal_of(tmp_path / "out.jpg") == signal_of(tmp_path / "drop.jpg")).all()
    assert header_of(tmp_path / "drop.jpg").headroom is None and b"hdrgm:V" not in (tmp_path / "drop.jpg").read_bytes()

    data, base = (tmp_path / "out.jpg").read_bytes(), Image.open(tmp_path / "out.jpg")
    first, second = base._getmp()[0xB002]
    assert first["Size"] == base.info["mpoffset"] + second["DataOffset"] == len(data) - second["Size"]
    assert b'a:Rating="4"' in base.info["xmp"] and b'Item:Length="%d"' % second["Size"] in base.info["xmp"]
    gain_map = Image.open(io.BytesIO(data[first["Size"] :]))
    assert (gain_map.size, gain_map.mode) == ((32, 24), "L")
    assert iso.parse(data[data.rindex(ISO) + len(ISO) :]).high == pytest.approx(
        hdrgm.parse(gain_map.info["xmp"]).high, abs=1e-5
    )
    both = by_libultrahdr(tmp_path / "out.jpg")
    for hidden in (ISO, b"http://ns.adobe.com/xap/1.0/"):  # libultrahdr reads it by either alone
        (tmp_path / "one.jpg").write_bytes(data.replace(hidden, b"x" * len(hidden)))
        assert by_libultrahdr(tmp_path / "one.jpg") == pytest.approx(both, rel=2e-3)


@pytest.mark.parametrize("algo", ["perceptual", "clip", "kernel-hsv"])
def test_out_of_gamut_colours_get_the_mapped_hdr_rendition(saved, tmp_path, algo):
    colours = np.array([(255, 0, 0), (0, 255, 0), (255, 120, 0), (0, 200, 255), (120, 120, 120), (0, 0, 0)], "u1")
    base = colours[None].repeat(32, axis=0).repeat(16, axis=1)
    source = saved(photos.ultra_hdr(base, np.full((16, 48), 128, "u1")))
    convert(source, tmp_path / "out.jpg", target="srgb", algo=algo)
    found, mapped = by_libultrahdr(tmp_path / "out.jpg"), as_exr(source, target="srgb", algo=algo)
    assert error(found, mapped)[16, 8::16].max() < 0.05


def test_a_large_map_keeps_its_detail(saved, tmp_path, monkeypatch):
    monkeypatch.setattr("gamutcli.media.stills.gain_map.deriving._MOST_PIXELS", 50)
    stripes = np.tile(np.array([0, 255], "u1"), (48, 32))
    convert(saved(photos.ultra_hdr(gain=stripes)), tmp_path / "out.jpg", target="srgb")
    expected = between(by_iso(share=stripes[..., None] / 255), "Display P3", "sRGB")
    assert np.median(error(by_libultrahdr(tmp_path / "out.jpg"), expected)) < 0.03


@pytest.mark.parametrize("ending", ["png", "avif", "heic"])
def test_pq_gets_the_hdr_rendition_at_reference_white(saved, tmp_path, ending):
    convert(saved(photos.ultra_hdr()), output := tmp_path / f"out.{ending}", target="hdr10", white=100, quality=100)
    nits = colour_science().models.eotf_ST2084(signal_of(output))
    assert error(nits / 100, between(by_iso(), "Display P3", "ITU-R BT.2020")).max() < 0.04
    assert header_of(output).depth == (16 if ending == "png" else 10)


def test_hlg_gets_the_hdr_rendition(saved, tmp_path):
    convert(saved(photos.ultra_hdr()), tmp_path / "out.png", target="hlg")
    nits = colour_science().models.eotf_BT2100_HLG(signal_of(tmp_path / "out.png"))
    assert error(nits / 203, between(by_iso(), "Display P3", "ITU-R BT.2020")).max() < 0.04


@pytest.mark.parametrize("ending", ["png", "tif", "avif"])
def test_other_outputs_get_the_base_with_a_notice(saved, tmp_path, ending):
    output = tmp_path / f"out.{ending}"
    assert "gain map" in convert(saved(photos.ultra_hdr()), output, quality=100)
    assert np.abs(signal_of(output) * 255 - BASE).max() <= 3


def test_drop_reads_the_base_alone(saved):
    assert error(as_exr(saved(photos.ultra_hdr()), gain_map="drop"), photos.linear(BASE)).max() < 0.03


def test_from_describes_the_base(saved, tmp_path):
    source = saved(photos.ultra_hdr())
    assert error(as_exr(source, source="srgb", target="srgb"), by_iso()).max() < 0.04
    convert(source, tmp_path / "out.jpg", source="srgb", target="srgb")
    assert np.median(error(by_libultrahdr(tmp_path / "out.jpg"), by_iso())) < 0.02


def test_gains_in_the_alternates_primaries(saved):
    source = saved(iso_jpeg(iso_block((1, 2, 3), flags=0), _COLOUR_MAP, icc_profile=photos.profile("bt2020")))
    wide = between(photos.linear(BASE), "Display P3", "ITU-R BT.2020")
    assert error(as_exr(source, target="bt2020"), (wide + 1 / 64) * 2 ** (_STOPS * SHARE) - 1 / 64).max() < 0.04


def test_the_map_turns_with_a_heic(saved):
    exif = Image.Exif()
    exif[274] = 6
    assert error(as_exr(saved(photos.apple_heic(4, exif=exif.tobytes()))), np.rot90(by_apple(4), -1)).max() < 0.04


def test_the_map_turns_with_a_jpeg(saved, tmp_path):
    exif = Image.Exif()
    exif[274] = 6
    convert(source := saved(photos.ultra_hdr(exif=exif)), tmp_path / "out.jpg", quality=100)
    for path in (source, tmp_path / "out.jpg"):
        assert error(as_exr(path), np.rot90(by_iso(), -1)).max() < 0.05


def test_an_hdr_base_gives_a_jpeg_its_authors_sdr_rendition(saved, tmp_path):
    signal = (colour_science().models.eotf_inverse_ST2084(203 * by_iso()) * 1023).round().astype("u2")
    source = saved(photos.iso_heif("avif", signal, block=iso_block(headrooms=(2, 0)), bitspersample=10, transfer=16))
    assert error(as_exr(source), by_iso()).max() < 0.02
    convert(source, tmp_path / "out.jpg", quality=100)
    assert np.abs(signal_of(tmp_path / "out.jpg") * 255 - BASE).max() <= 4
    assert error(by_libultrahdr(tmp_path / "out.jpg"), by_iso()).max() < 0.06


def _claiming(side):
    data = bytearray(jpeg(MAP, xmp=photos.hdrgm()))
    at = re.search(rb"\xff\xc0", data).end() + 3
    data[at : at + 4] = struct.pack(">2H", side, side)
    return with_map(bytes(data))


DAMAGED = {
    "cut off": lambda: photos.ultra_hdr()[:-40],
    "short scan": lambda: photos.ultra_hdr()[:-40] + b"\xff\xd9",
    "missing": lambda: jpeg(BASE, xmp=photos.hdrgm(""), icc_profile=photos.profile("p3-d65")),
    "no number": lambda: with_map(jpeg(MAP, xmp=photos.hdrgm('hdrgm:GainMapMax="nan"'))),
    "later version": lambda: iso_jpeg(b"\0\1" + iso_block()[2:]),
    "no headroom": lambda: apple_jpeg(None, {}),
    "huge": lambda: _claiming(30_000),
    "over --max-pixels": lambda: photos.ultra_hdr(gain=np.zeros((100, 100), "u1")),
    "short tmap": lambda: photos.iso_heif("avif", block=bytes(9)),
    "cut HEIC": lambda: photos.iso_heif("heic")[:-70],
}


@pytest.mark.parametrize("kind", DAMAGED)
@pytest.mark.parametrize("ending", ["jpg", "exr"])
def test_a_damaged_gain_map_costs_only_the_hdr(saved, tmp_path, kind, ending):
    output = tmp_path / f"out.{ending}"
    notices = convert(saved(DAMAGED[kind]()), output, max_pixels=5000, quality=100)
    assert "only its base picture is read, as its gain map" in notices and header_of(output).headroom is None
    assert signal_of(output) == pytest.approx(BASE / 255 if ending == "jpg" else photos.linear(BASE), abs=0.02)


@pytest.mark.filterwarnings("ignore:invalid value encountered in log:RuntimeWarning:colour")
@pytest.mark.parametrize("kind", ["pq", "hlg", "exr"])
@pytest.mark.parametrize("target", ["srgb", "p3-d65"])
def test_make_gives_a_tone_mapped_base_and_the_hdr_light(tmp_path, kind, target):
    light, models = (0.4 + 0.6 * ramps(48, 64)) * 2 ** (6.2 * SHARE - 4), colour_science().models
    if kind == "exr":
        source = write_exr(tmp_path / "in.exr", named(light.astype("f4")))
    else:
        signal = (models.eotf_inverse_ST2084 if kind == "pq" else models.eotf_inverse_BT2100_HLG)(203 * light)
        source = write_png(tmp_path / "in.png", codes(signal, "u2"), cICP=bytes([9, 16 if kind == "pq" else 18, 0, 1]))
    output = tmp_path / "out.jpg"
    assert "clipped" not in convert(source, output, target=target, gain_map="make")
    expected = between(light, "ITU-R BT.2020", "sRGB" if target == "srgb" else "Display P3")
    assert np.percentile(error(by_libultrahdr(output), expected), 95) < 0.05
    header, row = header_of(output), signal_of(output)[24].max(axis=-1)
    assert str(header.encoding.transfer) == "srgb" and header.headroom == pytest.approx(
        np.log2(expected.max()), abs=0.1
    )
    assert (np.diff(row[:56:6]) > 0).all()  # the highlights keep their steps


def test_make_gives_a_sequence_of_renders_one_curve(tmp_path):
    for number, lamp in ((1, 2), (2, 30)):
        light = np.full((32, 64, 3), 0.9, "f4")
        light[:, 48:] = lamp
        OpenImageIO.ImageBuf(light).write(str(tmp_path / f"in.{number}.exr"))
    convert(tmp_path / "in.%d.exr", tmp_path / "out.%d.jpg", gain_map="make", target="srgb")
    first, second = (np.asarray(Image.open(tmp_path / f"out.{number}.jpg"))[:, :8].mean() for number in (1, 2))
    assert abs(first - second) < 1


@pytest.mark.parametrize(
    ("ending", "mode", "fate"),
    [("jpg", "auto", "keep"), ("exr", "auto", "apply"), ("png", "auto", "drop"), ("jpg", "make", "keep")],
)
def test_a_dry_run_says_what_becomes_of_the_map(saved, tmp_path, ending, mode, fate):
    options = Options(target="srgb", gain_map=mode, dry_run=True)
    assert map_file(saved(photos.ultra_hdr()), tmp_path / f"out.{ending}", options).plan["gain_map"] == fate


def test_make_says_where_it_cannot(saved, tmp_path):
    plain = saved(jpeg(BASE))
    assert "--gain-map make" in convert(plain, tmp_path / "out.jpg", gain_map="make")
    assert header_of(tmp_path / "out.jpg").headroom is None
    hdr = write_png(tmp_path / "in.png", BASE, cICP=bytes([9, 16, 0, 1]))
    assert "--gain-map make" in convert(hdr, tmp_path / "out.png", gain_map="make")
    assert "--gain-map make" in convert(hdr, tmp_path / "out.mkv", gain_map="make", codec="ffv1")
    with pytest.raises(UsageError, match="SDR"):
        convert(hdr, tmp_path / "out.jpg", gain_map="make", target="hdr10")


def test_a_file_by_libultrahdr_is_read_as_it_reads_it(saved):
    light = np.dstack([by_iso(), np.ones(BASE.shape[:2])]).astype("f2")
    source = saved(bytes(imagecodecs.ultrahdr_encode(light, 100, gamut=1, transfer=0)))
    assert np.median(error(as_exr(source), by_libultrahdr(source))) < 0.02


@needs_media
@pytest.mark.parametrize(
    ("name", "mean"),
    [
        ("p3_iphone_gainmap.jpg", (0.195, 0.212, 0.235)),
        ("apple_gainmap_old.jpg", (0.227, 0.248, 0.276)),
        ("seine_sdr_gainmap_srgb.jpg", (0.785, 0.816, 0.843)),
        ("seine_sdr_gainmap_srgb.avif", (0.786, 0.817, 0.844)),
    ],
)
def test_real_photos(saved, tmp_path, name, mean):
    source, own = saved((MEDIA / "stills" / name).read_bytes()), "srgb" if "srgb" in name else "display-p3"
    light = as_exr(source, target=own)
    assert light.mean(axis=(0, 1), dtype="f8") == pytest.approx(mean, abs=0.002)
    convert(source, tmp_path / "out.jpg", target="srgb", algo="perceptual")
    in_srgb = light if own == "srgb" else between(light, "Display P3", "sRGB")
    assert np.median(error(by_libultrahdr(tmp_path / "out.jpg"), in_srgb)) < 0.05


def test_a_map_that_was_not_turned_with_its_base_is_not_applied(saved, tmp_path):
    source = saved(photos.ultra_hdr(gain=np.ascontiguousarray(MAP.T)))
    assert "was not turned with the picture" in convert(source, tmp_path / "out.jpg")
    assert error(as_exr(source), photos.linear(BASE)).max() < 0.03


@pytest.mark.parametrize("scale", [(1, 1), (3, 2), (1, 4)])
def test_a_map_may_have_any_size_and_a_base_may_be_grey(saved, tmp_path, scale):
    base, size = BASE[:47, :61, 1].copy(), [scale[0] * side // scale[1] for side in (47, 61)]
    convert(saved(photos.ultra_hdr(base, np.full(size, 255, "u1"))), tmp_path / "out.jpg", target="srgb")
    assert np.median(error(by_libultrahdr(tmp_path / "out.jpg"), by_iso(base[..., None], 1))) < 0.02


def test_what_is_transparent_stays_black_in_both_renditions(saved, tmp_path):
    alpha = np.repeat(np.uint8([255, 0]), 24)[:, None].repeat(64, axis=1)
    items = photos.items_of("avif", np.dstack([BASE, alpha]))
    convert(saved(photos.with_tmap(items, "avif")), tmp_path / "out.jpg", target="srgb")
    found = by_libultrahdr(tmp_path / "out.jpg")
    assert found[32:].max() < 0.005
    assert np.median(error(found, between(by_iso(), "Display P3", "sRGB"))[:16]) < 0.025


def test_a_map_from_hdr_to_brighter_hdr(saved, tmp_path):
    light = 2 * photos.linear(BASE)
    signal = (colour_science().models.eotf_inverse_ST2084(203 * light) * 1023).round().astype("u2")
    source = saved(photos.iso_heif("avif", signal, block=iso_block(headrooms=(1, 3)), bitspersample=10, transfer=16))
    assert error(as_exr(source), (light + 1 / 64) * 2 ** (2 * SHARE) - 1 / 64).max() < 0.03
    assert "only its base picture" in convert(source, tmp_path / "out.jpg", target="srgb")


@pytest.mark.parametrize("first_has_map", [True, False])
def test_a_sequence_to_an_hdr_clip_follows_its_first_frame(tmp_path, first_has_map):
    plain, dim = jpeg(BASE, icc_profile=photos.profile("p3-d65")), iso_jpeg(iso_block((1,), (0, 1)))
    frames = [dim, photos.ultra_hdr(), plain] if first_has_map else [plain, photos.ultra_hdr()]
    for number, data in enumerate(frames, 1):
        (tmp_path / f"in.{number}.jpg").write_bytes(data)
    convert(tmp_path / "in.%d.jpg", tmp_path / "out.mkv", target="hdr10", codec="ffv1", pix_fmt="gbrp16le")
    convert(tmp_path / "out.mkv", tmp_path / "out.%d.exr")
    for number, high in enumerate([1, 2, 0] if first_has_map else [0, 0], 1):
        assert error(stacked(read_exr(tmp_path / f"out.{number}.exr")[1]), by_iso(high=high)).max() < 0.04


def test_a_firefly_keeps_its_light_but_does_not_set_a_made_maps_headroom(tmp_path):
    light = np.full((96, 128, 3), 2, "f4")
    light[40, 40] = 40
    convert(write_exr(tmp_path / "in.exr", named(light)), tmp_path / "out.jpg", gain_map="make")
    assert header_of(tmp_path / "out.jpg").headroom == pytest.approx(np.log2(1000 / 203), abs=0.01)
    assert by_libultrahdr(tmp_path / "out.jpg")[40, 40] == pytest.approx(40, rel=0.15)


def test_hlg_for_a_dimmer_display_is_tone_mapped_from_the_maps_peak(saved, tmp_path):
    plan = map_file(saved(photos.ultra_hdr()), tmp_path / "out.png", Options(target="hlg", to_peak=400)).plan
    assert plan["tone_map"] and plan["from_peak"] == pytest.approx(203 * by_iso(np.array(255), 1), abs=1)
