import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from gamutcli import FileError
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB, power
from gamutcli.media.stills.icc import build_profile
from tests.ffmpeg import ffmpeg
from tests.media.stills.helpers import (
    BT2020,
    P3,
    chrm,
    convert,
    header_of,
    iccp,
    noise,
    png_bytes,
    png_chunks,
    read_oiio,
    signal_of,
    write_png,
)

PIXELS = noise(6, 7, 3, dtype="u1")
TAGS = {
    "cICP": bytes([9, 16, 0, 1]),
    "iCCP": iccp(build_profile(Encoding(standard_gamut("adobe-rgb"), power(1.8)))),
    "sRGB": b"\0",
    "cHRM": chrm(P3),
    "gAMA": struct.pack(">I", 45455),
}
LEVELS = {
    "cLLI": struct.pack(">2I", 8_000_000, 2_000_000),
    "mDCV": struct.pack(">8H2I", *(round(value * 5e4) for value in P3), 40_000_000, 50),
}


@pytest.fixture
def paths(tmp_path):
    return tmp_path / "in.png", tmp_path / "out.png"


@pytest.mark.parametrize(
    ("skipped", "expected"),
    list(enumerate(["bt2020, pq", "adobe-rgb, gamma1.8", "bt709, srgb", "p3-d65, gamma2.2", "bt709, gamma2.2"])),
)
def test_the_tags_count_in_their_order(paths, skipped, expected):
    tags = list(TAGS.items())[skipped:]
    assert str(header_of(write_png(paths[0], PIXELS, *reversed(tags))).encoding) == expected


def test_narrow_range_is_expanded(paths):
    write_png(paths[0], np.uint8([[[16, 235, 126]]]), cICP=bytes([1, 13, 0, 0]))
    convert(*paths, target="srgb")
    assert read_oiio(paths[1])[0].ravel() == pytest.approx([0, 255, 128], abs=1)


@pytest.mark.parametrize(
    ("tags", "cause"),
    [({"cICP": bytes([1, 3, 0, 1])}, "transfer 3"), ({"iCCP": iccp(b"junk")}, "ICC"), ({"cHRM": b"\1" * 32}, "cHRM")],
)
def test_a_tag_that_cannot_be_followed_needs_a_flag(paths, tags, cause):
    write_png(paths[0], PIXELS, **tags)
    with pytest.raises(FileError, match=f"{cause}.*--from"):
        convert(*paths)
    assert "is ignored" in convert(*paths, source="srgb")


def test_the_output_has_each_tag_that_can_describe_it_and_no_old_one(paths):
    write_png(paths[0], PIXELS, **TAGS, **LEVELS)
    convert(*paths, target="bt2020", to_transfer="gamma2.2")
    found = dict(png_chunks(paths[1]))
    assert list(found) == ["IHDR", "cICP", "iCCP", "gAMA", "cHRM", "IDAT", "IEND"]
    assert (found["cICP"], found["gAMA"], found["cHRM"]) == (bytes([9, 4, 0, 1]), TAGS["gAMA"], chrm(BT2020))


def test_light_levels_give_the_peak_and_follow_the_mapping(paths):
    hdr = header_of(write_png(paths[0], PIXELS, **TAGS, **LEVELS)).hdr
    assert (hdr.max_cll, hdr.max_fall, hdr.mastering_peak, hdr.mastering_gamut.name) == (800, 200, 4000, "p3-d65")
    convert(*paths, target="hdr10")
    assert LEVELS.items() <= dict(png_chunks(paths[1])).items()
    convert(*paths, target="bt709", to_transfer="pq", to_peak=400)
    hdr = header_of(paths[1]).hdr
    assert (hdr.max_cll, hdr.mastering_peak, hdr.mastering_gamut.name) == (400, 400, "bt709")
    assert 200 < hdr.max_fall <= 200 * 1.6605  # BT.2020's red is that much brighter in BT.709


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "I;16", "P with tRNS", "L with tRNS", "RGB with tRNS"])
def test_grey_and_palette_files_keep_their_pixels(paths, mode):
    image = (
        Image.fromarray(noise(6, 7, dtype="u2")) if mode == "I;16" else Image.fromarray(PIXELS).convert(mode.split()[0])
    )
    image.save(paths[0], **({"transparency": image.getpixel((0, 0))} if "tRNS" in mode else {}))
    convert(*paths, target="srgb" if mode[0] in "PR" else "display-p3")
    with Image.open(paths[0]) as before, Image.open(paths[1]) as after:
        assert after.mode == {"1": "L", "P": "RGB", "L with tRNS": "LA"}.get(mode, "RGBA" if "tRNS" in mode else mode)
        assert np.array_equal(before.convert(after.mode), after)


def test_an_interlaced_file_is_read_in_silence(paths, tmp_path, capfd):
    ffmpeg("-i", write_png(tmp_path / "plain.png", PIXELS), "-flags", "+ildct", paths[0])
    assert dict(png_chunks(paths[0]))["IHDR"][-1] == 1
    assert np.array_equal((signal_of(paths[0]) * 255).round(), PIXELS)
    assert capfd.readouterr() == ("", "")


def test_other_chunks_are_kept_unless_they_are_stale(paths):
    kept = [
        ("pHYs", struct.pack(">IIB", 11811, 5906, 1)),
        ("tEXt", b"Title\0caf\xe9"),
        ("zTXt", b"prompt\0\0" + zlib.compress(b"words")),
        ("tIME", bytes([7, 228, 1, 2, 3, 4, 5])),
        ("prVt", b"safe to copy"),
    ]
    write_png(paths[0], PIXELS, *kept, ("bKGD", bytes(6)), ("prVT", b"depends on the pixels"), sRGB=b"\0")
    assert convert(*paths).endswith("the background colour, the prVT chunk")
    assert png_chunks(paths[1])[-7:-2] == kept


def test_a_compressed_chunk_cannot_fill_the_memory(paths, monkeypatch):
    monkeypatch.setattr("gamutcli.media.stills.png._MOST_INFLATED", 1000)
    write_png(paths[0], PIXELS, zTXt=b"big\0\0" + zlib.compress(bytes(2000)))
    assert "a damaged zTXt chunk" in convert(*paths)


def test_mutated_tags_give_a_picture_or_a_file_error(paths, capfd):
    random, exif = np.random.default_rng(11), Image.Exif()
    exif[274], exif[282] = 6, 72.0
    exif.get_ifd(34665)[40961] = 1
    others = {"eXIf": exif.tobytes()[6:], "pHYs": bytes(range(9)), "iTXt": b"key\0\1\0\0\0" + zlib.compress(b"text")}
    others["tEXt"] = b"Raw profile type exif\0\nexif\n9\n" + exif.tobytes().hex().encode()
    tags = TAGS | LEVELS | others | {"iCCP": iccp(build_profile(Encoding(standard_gamut("p3-d65"), SRGB)))}
    head, *_, pixels, end = png_chunks(write_png(paths[0], PIXELS))
    refused = 0
    for _ in range(400):
        chunks = [(kind, bytearray(data)) for kind, data in tags.items() if random.random() < 0.4]
        for _, data in chunks:
            if random.random() < 0.4:
                data[random.integers(len(data))] = random.choice([0, 0xFF, random.integers(256)])
            if random.random() < 0.1:
                del data[random.integers(len(data)) :]
        paths[0].write_bytes(png_bytes([head, *chunks, pixels, end]))
        try:
            convert(*paths, jobs=1)
        except FileError as error:
            refused += 1
            assert error.path == str(paths[0]) and "\n" not in str(error)
        else:
            assert np.isfinite(signal_of(paths[1])).all()
    assert 40 < refused < 300
    assert capfd.readouterr() == ("", "")
