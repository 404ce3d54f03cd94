import struct

import numpy as np
import OpenEXR
import pytest

from gamutcli import FileError
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.stills.exr.container import Container, ContainerWriter
from gamutcli.media.stills.exr.part import Attribute, Band, Channel, Part, Window
from gamutcli.media.stills.half import from_half, to_half
from gamutcli.media.stills.storage import EXR_COMPRESSIONS
from tests.media.stills.helpers import (
    AP0,
    BT2020,
    P3,
    convert,
    header_of,
    named,
    noise,
    oiiotool,
    ramps,
    read_exr,
    read_oiio,
    stacked,
    to_p3,
    write_exr,
)

RGB = noise(40, 50, 3, dtype="f2")
CLOSE = {"abs": 1.5e-3}


@pytest.fixture
def paths(tmp_path):
    return tmp_path / "in.exr", tmp_path / "out.exr"


def box(left, top, right, bottom):
    return np.array([left, top], "i4"), np.array([right, bottom], "i4")


def tiled(width, height):
    tiles = OpenEXR.TileDescription()
    tiles.xSize, tiles.ySize = width, height
    return {"type": OpenEXR.tiledimage, "tiles": tiles}


def write_chunks(path, part, levels):
    """For the layouts that no library here writes. OpenEXR's own module checks them by reading them."""
    with open(path, "wb") as file:
        writer = ContainerWriter(file, [part])
        for level, chunks in zip(part.levels, levels, strict=True):
            writer.write(0, Band(level, range(level.height)), chunks)
        writer.finish()
    assert read_exr(path)[1].keys() == part.channels.keys()


def test_halves_convert_as_numpy_converts_them():
    every = np.arange(2**16, dtype="u2").view("f2")
    finite = every[:0x7C00].astype("f4")
    assert np.array_equal(from_half(every[:0x7C00]), finite)
    assert np.array_equal(from_half(every), every.astype("f4"), equal_nan=True)
    ties = (finite[1:] + finite[:-1]) / 2
    values = np.concatenate([finite, ties, np.nextafter(ties, 0), np.nextafter(ties, np.inf)])
    assert np.array_equal(to_half(values), values.astype("f2"))
    assert to_half(np.float32([1e6, -1e6, -1.5])).tolist() == [65504, -65504, -1.5]


@pytest.mark.parametrize("layout", [{}, tiled(16, 24), {"lineOrder": OpenEXR.DECREASING_Y}], ids=str)
@pytest.mark.parametrize("compression", EXR_COMPRESSIONS)
def test_each_compression_is_kept_and_data_passes_bit_for_bit(paths, compression, layout, monkeypatch):
    monkeypatch.setattr("gamutcli.media.stills.exr.part._BAND_PIXELS", 1)
    code = getattr(OpenEXR, {"none": "NO"}.get(compression, compression).upper() + "_COMPRESSION")
    data = {"Z": noise(300, 20) * 1e9, "id": noise(300, 20, dtype="u4")}
    data["Z"][0, :2] = np.inf, np.nan
    if layout.get("lineOrder"):  # without integers, another decoder runs
        data["id"] = data["id"].astype("u2").view("f2")
        if compression.startswith("b44"):  # which is lossy in every half channel
            del data["id"]
    write_exr(paths[0], named(ramps(300, 20).astype("f2")) | data, compression=code, **layout)
    notices = convert(*paths, jobs=2)
    (old, before), (new, after) = map(read_exr, paths)
    assert [str(new.get(key)) for key in ("compression", "tiles", "lineOrder")] == [
        str(old.get(key)) for key in ("compression", "tiles", "lineOrder")
    ]
    lossy = compression in ("b44", "b44a", "dwaa", "dwab", "lj2k")
    assert ("applied again" in notices) == lossy
    assert np.abs(stacked(after) - to_p3(stacked(before))).max() < (0.02 if lossy else 1e-3)
    assert all(after[name].tobytes() == before[name].tobytes() for name in data)


def test_windows_and_attributes_are_kept_and_only_colour_tags_are_added(paths):
    header = {
        "dataWindow": box(-7, 5, 42, 44),
        "displayWindow": box(0, 0, 63, 31),
        "pixelAspectRatio": 2.0,
        "owner": "somebody",
        "timeCode": OpenEXR.TimeCode(1, 2, 3, 4, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0),
        "worldToCamera": np.arange(16, dtype="f4").reshape(4, 4),
        "a name of more than thirty-one letters": ["one", "two"],
    }
    write_exr(paths[0], named(RGB), **header)
    paths[0].write_bytes(paths[0].read_bytes().replace(b"owner\0string\0", b"owner\0secret\0"))
    assert convert(*paths) == ""
    old, new = (Container(Bytes(path.read_bytes())).parts[0].attributes for path in paths)
    tags = {
        "chromaticities": ("chromaticities", struct.pack("<8f", *P3)),
        "colorInteropID": ("string", b"lin_p3d65_scene"),
    }
    assert new == old | tags
    assert read_oiio(paths[1], dtype="float")[0] == pytest.approx(to_p3(RGB), **CLOSE)


def test_another_format_gets_the_display_window(paths, tmp_path):
    write_exr(paths[0], named(RGB), dataWindow=box(-7, 5, 42, 44), displayWindow=box(0, 0, 63, 31))
    assert "outside the display window" in convert(paths[0], tmp_path / "out.tif")
    expected = np.zeros((32, 64, 3))
    expected[5:, :43] = to_p3(RGB)[:27, 7:]
    assert read_oiio(tmp_path / "out.tif", dtype="float")[0] == pytest.approx(expected, **CLOSE)


def test_colour_aovs_are_mapped_and_data_aovs_are_not(paths):
    light = ["", "diffuse.", "key_z.", "ViewLayer.Combined.", "left."]
    data = [
        "N.",
        "normals.",
        "worldPos.",
        "Pref.",
        "motionVector.",
        "ViewLayer.CryptoObject00.",
        "things01.",
        "P.left.",
    ]
    channels = {name: plane for prefix in light + data for name, plane in named(RGB, "RGB", prefix).items()}
    channels |= named(RGB, ("red", "green", "blue"), "nuke.") | named(RGB, "XYZ", "offset.") | {"A": RGB[..., 0]}
    write_exr(paths[0], channels, multiView=["right", "left"], **{"cryptomatte/0a1b2c3/name": "things"})
    assert "worldPos" in convert(*paths)
    after = read_exr(paths[1])[1]
    for mapped in (*(stacked(after, "RGB", each) for each in light), stacked(after, ("red", "green", "blue"), "nuke.")):
        assert mapped == pytest.approx(to_p3(RGB), **CLOSE)
    for kept in (*(stacked(after, "RGB", each) for each in data), stacked(after, "XYZ", "offset.")):
        assert np.array_equal(kept, RGB)
    assert np.array_equal(after["A"], RGB[..., 0])


@pytest.mark.parametrize("algo", ["clip", "kernel-hsv"])
def test_every_part_is_kept(paths, algo, tmp_path):
    def part(name, pixels, code, **header):
        channels = {key: np.ascontiguousarray(plane) for key, plane in named(pixels).items()}
        return OpenEXR.Part({"compression": code, "chromaticities": BT2020, **header}, channels, name)

    parts = [part("normal", RGB, OpenEXR.DWAA_COMPRESSION), part("rgba", RGB, OpenEXR.PIZ_COMPRESSION, view="left")]
    OpenEXR.File([*parts, part("spec", RGB.astype("f4"), OpenEXR.ZIPS_COMPRESSION, **tiled(8, 8))]).write(str(paths[0]))
    convert(*paths, algo=algo)
    convert(write_exr(tmp_path / "one.exr", named(RGB)), tmp_path / "alone.exr", algo=algo)
    headers, channels = zip(*(read_exr(paths[1], part) for part in range(3)), strict=True)
    assert [each["name"] for each in headers] == ["normal", "rgba", "spec"] and headers[1]["view"] == "left"
    assert np.array_equal(stacked(channels[0]), stacked(read_exr(paths[0])[1]))
    assert np.array_equal(stacked(channels[1]), stacked(read_exr(tmp_path / "alone.exr")[1]))
    assert channels[2]["R"].dtype == "f4" and np.abs(stacked(channels[2]) - stacked(channels[1])).max() < 2e-3


@pytest.mark.parametrize("compression", ["zip", "piz"])
def test_each_mip_level_is_mapped(paths, compression, tmp_path):
    oiiotool(
        write_exr(tmp_path / "flat.exr", named(RGB)), "--tile", 16, 16, f"-otex:compression={compression}", paths[0]
    )
    convert(*paths, source="bt2020")
    for level in range(6):
        before, after = (read_oiio(path, level=level, dtype="float")[0] for path in paths)
        assert after == pytest.approx(to_p3(before), **CLOSE)


def test_each_rip_level_is_mapped(paths):
    part = Part.plain(dict.fromkeys("BGR", Channel(np.dtype("f2"))), Window(0, 0, 5, 3), "none")
    part = part.changed({"tiles": Attribute.of("tiledesc", "2IB", 8, 8, 0x12)})
    assert [(level.width, level.height) for level in part.levels] == [(w, h) for h in (3, 2, 1) for w in (5, 3, 2, 1)]
    colours = noise(12, 3, dtype="f2")
    rows = (colour[::-1].repeat(level.width).tobytes() for level, colour in zip(part.levels, colours, strict=True))
    write_chunks(paths[0], part, [[row * level.height] for row, level in zip(rows, part.levels, strict=True)])
    convert(paths[0], paths[1], source="bt2020", compression="piz")
    assert stacked(read_exr(paths[1])[1])[0, 0] == pytest.approx(to_p3(colours[0]), **CLOSE)
    convert(paths[1], paths[0], compression="none")
    found = Container(Bytes(paths[0].read_bytes()))
    for level, colour in zip(part.levels, colours, strict=True):
        samples = np.frombuffer(found.read(0, Band(level, range(level.height)))[0], "f2")
        assert samples[:: level.width][2::-1] == pytest.approx(to_p3(colour), **CLOSE)


def test_luminance_and_chroma_become_rgb(paths):
    rgb = ramps(48, 64)
    luminance = rgb @ np.float32([0.2627, 0.6780, 0.0593])
    blue, red = ((rgb[..., index] / luminance - 1)[::2, ::2].astype("f2") for index in (2, 0))
    half = np.dtype("f2")
    channels = {"Y": Channel(half), "RY": Channel(half, True, (2, 2)), "BY": Channel(half, True, (2, 2))}
    part = Part.plain(channels, Window(0, 0, 64, 48), "none")
    chroma = [b"" if y % 2 else blue[y // 2].tobytes() + red[y // 2].tobytes() for y in range(48)]
    part = part.changed({"chromaticities": Attribute.of("chromaticities", "8f", *BT2020)})
    write_chunks(
        paths[0], part, [[lead + row.tobytes() for lead, row in zip(chroma, luminance.astype(half), strict=True)]]
    )
    assert "luminance and chroma" in convert(*paths)
    assert stacked(read_exr(paths[1])[1])[:-2, :-2] == pytest.approx(to_p3(rgb)[:-2, :-2], abs=3e-3)


def test_stale_attributes_go_only_when_they_are_stale(paths):
    stale = {"acesImageContainerFlag": 1, "adoptedNeutral": np.float32([0.32, 0.34]), "arnold/color_space": "aces"}
    write_exr(paths[0], named(RGB), chromaticities=AP0, colorInteropID="lin_ap0_scene", **stale)
    notices, header = convert(*paths), read_exr(paths[1])[0]
    assert all(name in notices and name not in header for name in stale)
    assert header["colorInteropID"] == "lin_p3d65_scene"
    assert convert(*paths, target="aces2065-1") == ""
    assert stale.keys() <= read_exr(paths[1])[0].keys()


@pytest.mark.parametrize(
    ("tags", "gamut"), [({"colorInteropID": "lin_ap1_scene"}, "acescg"), ({"acesImageContainerFlag": 1}, "aces2065-1")]
)
def test_other_tags_stand_in_for_chromaticities(paths, tags, gamut):
    assert header_of(write_exr(paths[0], named(RGB), chromaticities=None, **tags)).encoding.gamut.name == gamut


def test_depth_changes_light_and_alpha_but_not_data(paths):
    write_exr(paths[0], named(noise(8, 8, 5), "RGBAZ"))
    convert(*paths, depth="half", compression="PIZ")
    header, channels = read_exr(paths[1])
    assert header["compression"] == OpenEXR.PIZ_COMPRESSION
    assert [channels[name].itemsize for name in "RGBAZ"] == [2, 2, 2, 2, 4]


def test_a_file_of_data_alone_is_copied(paths, tmp_path):
    write_exr(paths[0], {"Z": noise(8, 8)})
    assert "no RGB layer" in convert(*paths)
    assert np.array_equal(read_exr(paths[1])[1]["Z"], noise(8, 8))
    with pytest.raises(FileError, match="holds no picture, only the channels Z"):
        convert(paths[0], tmp_path / "out.png")


def test_a_deep_image_is_refused_by_name(paths):
    oiiotool("--pattern", "constant:color=1,1,1,1", "4x4", 4, "--deepen", "-o", paths[0])
    with pytest.raises(FileError, match="deep image"):
        convert(*paths)


def test_nan_and_infinity_are_counted_and_spoil_no_neighbour(paths):
    spoilt = RGB.copy()
    spoilt[3, 3, 0], spoilt[9, 9], spoilt[20, 5, 1] = np.nan, np.inf, -np.inf
    for target in ("p3-d65", "bt2020"):
        convert(write_exr(paths[0], named(RGB)), paths[1], target=target)
        clean = stacked(read_exr(paths[1])[1])
        assert "3 pixels held NaN" in convert(write_exr(paths[0], named(spoilt)), paths[1], target=target)
        found, intact = stacked(read_exr(paths[1])[1]), np.isfinite(spoilt).all(axis=-1)
        assert np.isfinite(found).all() and np.array_equal(found[intact], clean[intact])
