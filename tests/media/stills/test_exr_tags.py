import numpy as np
import OpenEXR
import pytest

from gamutcli import FileError
from tests.media.stills.helpers import AP0, BT2020, convert, header_of, named, read_exr, read_oiio, stacked, write_exr
from tests.ocio import converted, relative_error, scene, write_config

BT709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)
EXPECTED = converted(scene(), "ACES2065-1", "lin_rec709")


@pytest.fixture
def paths(tmp_path, monkeypatch):
    monkeypatch.delenv("OCIO", raising=False)
    return tmp_path / "in.exr", tmp_path / "out.exr"


def tagged(path, space, **tags):
    return write_exr(path, named(converted(scene(), "ACES2065-1", space)), **{"chromaticities": None} | tags)


def error_of(path):
    return relative_error(stacked(read_exr(path)[1]), EXPECTED)


@pytest.mark.parametrize(
    ("attribute", "name", "space"),
    [
        ("colorInteropID", "lin_ciexyzd65_scene", None),
        ("colorInteropID", "ocio:lin_awg4_scene", None),
        ("colorInteropID", "ocio:acescct_ap1_scene", None),
        ("colorInteropID", "srgb_p3d65_scene", None),
        ("colorInteropID", "ours:lin_ap1_scene", "ACEScg"),
        ("oiio:ColorSpace", "ACEScg", None),
        ("arnold/color_space", "ACES - ACEScg", None),
        ("arnold/color_space", "scene-linear Rec.2020", "lin_rec2020"),
        ("rs/colorSpace", "Linear P3-D65", None),
    ],
)
def test_a_named_space_is_followed(paths, attribute, name, space):
    tagged(paths[0], space or name, **{attribute: name})
    assert "not tagged" not in convert(*paths, target="bt709")
    header = read_exr(paths[1])[0]
    assert error_of(paths[1]) < 1e-3 and header["colorInteropID"] == "lin_rec709_scene"
    assert attribute == "colorInteropID" or attribute not in header


@pytest.mark.parametrize(
    ("space", "tags", "ignored"),
    [
        ("ACEScg", {"colorInteropID": "lin_ap1_scene", "chromaticities": BT709}, "chromaticities"),
        ("ACEScg", {"colorInteropID": "lin_ap1_scene", "oiio:ColorSpace": "lin_rec709"}, "oiio:ColorSpace"),
        ("lin_rec2020", {"chromaticities": BT2020, "arnold/color_space": "ACEScg"}, "arnold/color_space"),
        ("lin_rec2020", {"chromaticities": BT2020, "acesImageContainerFlag": 1}, "acesImageContainerFlag"),
        (
            "aces",
            {"chromaticities": AP0, "acesImageContainerFlag": 1, "colorInteropID": "lin_ap1_scene"},
            "colorInteropID",
        ),
        ("lin_rec2020", {"chromaticities": BT2020, "colorInteropID": "unknown", "oiio:ColorSpace": "ours"}, None),
    ],
)
def test_of_tags_that_disagree_the_most_trusted_counts(paths, space, tags, ignored):
    notices = convert(tagged(paths[0], space, **tags), paths[1], target="bt709")
    assert error_of(paths[1]) < 1e-3
    assert f"its {ignored} contradicts" in notices if ignored else "contradicts" not in notices


@pytest.mark.parametrize("attribute", ["colorInteropID", "oiio:ColorSpace", "arnold/color_space"])
def test_a_name_that_cannot_be_followed_is_an_error_until_a_flag_explains_it(paths, attribute, tmp_path):
    tagged(paths[0], "lin_rec2020", **{attribute: "working"})
    with pytest.raises(FileError, match=f"its {attribute} cannot be followed.*'working'.*--ocio"):
        convert(*paths)
    for flags in ({"source": "bt2020"}, {"ocio": str(write_config(tmp_path))}):
        convert(*paths, target="bt709", **flags)
        assert error_of(paths[1]) < 1e-3


@pytest.mark.parametrize(
    "tags", [{"oiio:ColorSpace": "scene_linear"}, {"arnold/color_space": "linear"}, {"nuke/input/colorspace": "ACEScg"}]
)
def test_a_generic_name_or_an_inputs_says_nothing(paths, tags):
    assert "not tagged; assuming bt709" in convert(tagged(paths[0], "lin_rec709", **tags), paths[1])


def test_a_generic_name_counts_in_the_users_config(paths, tmp_path, monkeypatch):
    monkeypatch.setenv("OCIO", str(write_config(tmp_path)))
    convert(tagged(paths[0], "lin_rec2020", **{"oiio:ColorSpace": "scene_linear"}), paths[1], target="bt709")
    assert error_of(paths[1]) < 1e-3


def test_a_preset_overrides_a_log_tag_whole(paths):
    convert(
        tagged(paths[0], "ACEScg", colorInteropID="ocio:acescct_ap1_scene"), paths[1], source="acescg", target="bt709"
    )
    assert error_of(paths[1]) < 1e-3


@pytest.mark.parametrize(
    ("target", "interop_id"),
    [
        ("acescg", "lin_ap1_scene"),
        ("ocio:Linear V-Gamut", "ocio:lin_vgamut_scene"),
        ("ocio:ACEScct", "ocio:acescct_ap1_scene"),
        ("ocio:cie_xyz_d65_scene", "lin_ciexyzd65_scene"),
        ("prophoto", None),
    ],
)
def test_the_output_has_its_id_and_reads_back_with_no_flag(paths, target, interop_id, tmp_path):
    convert(tagged(paths[0], "aces", colorInteropID="lin_ap0_scene"), paths[1], target=target)
    header, channels = read_exr(paths[1])
    assert header.get("colorInteropID") == interop_id
    if interop_id:
        assert relative_error(converted(stacked(channels), interop_id, "lin_rec709"), EXPECTED) < 1e-3
    assert "contradicts" not in convert(paths[1], tmp_path / "back.exr", target="bt709")
    assert error_of(tmp_path / "back.exr") < 1e-3


def test_a_space_of_ones_own_config_is_named_so_that_log_never_passes_for_linear(paths, tmp_path):
    config = str(write_config(tmp_path))
    convert(tagged(paths[0], "aces", colorInteropID="lin_ap0_scene"), paths[1], target="ocio:plates", ocio=config)
    assert read_exr(paths[1])[0]["oiio:ColorSpace"] == "house log"
    with pytest.raises(FileError, match="no colour space 'house log'"):
        convert(paths[1], tmp_path / "back.exr", target="bt709")
    convert(paths[1], tmp_path / "back.exr", target="bt709", ocio=config)
    assert error_of(tmp_path / "back.exr") < 1e-3
    assert "oiio:ColorSpace" not in read_exr(tmp_path / "back.exr")[0]


def test_a_colour_tag_that_was_followed_is_not_reported_as_dropped(paths, tmp_path):
    source = tagged(paths[0], "ACEScg", colorInteropID="lin_ap1_scene", **{"oiio:ColorSpace": "ACEScg"})
    assert "dropped" not in convert(source, tmp_path / "out.png", target="hdr10")


def test_the_first_parts_id_speaks_for_the_file_and_data_keeps_its_own(paths):
    def part(name, space, **header):
        pixels = converted(scene(), "ACES2065-1", space)
        return OpenEXR.Part(header, {key: np.ascontiguousarray(plane) for key, plane in named(pixels).items()}, name)

    parts = [part("spec", "ACEScg", colorInteropID="lin_ap1_scene"), part("rgba", "ACEScg")]
    OpenEXR.File([*parts, part("custom", "aces", colorInteropID="data")]).write(str(paths[0]))
    convert(*paths, target="bt709")
    assert relative_error(stacked(read_exr(paths[1], 1)[1]), EXPECTED) < 1e-3
    header, channels = read_exr(paths[1], 2)
    assert header["colorInteropID"] == "data" and stacked(channels) == pytest.approx(scene(), abs=0)


@pytest.mark.parametrize(
    ("nits", "flags", "signal"), [(100.0, {}, 0.5081), (100.0, {"white": 203}, 0.5807), (-1.0, {}, 0.5807)]
)
def test_white_luminance_is_the_light_of_one(paths, nits, flags, signal, tmp_path):
    write_exr(paths[0], named(np.ones((4, 4, 3), "f4")), whiteLuminance=nits)
    assert ("not plausible" in convert(paths[0], tmp_path / "out.png", target="hdr10", **flags)) == (nits < 0)
    assert read_oiio(tmp_path / "out.png", dtype="float")[0] == pytest.approx(signal, abs=1e-3)
    assert header_of(paths[0]).white == (nits if nits > 0 else None)
