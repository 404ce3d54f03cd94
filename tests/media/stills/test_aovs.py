import json

import numpy as np
import OpenEXR
import pytest

from gamutcli import FileError
from tests.media.stills.helpers import convert, header_of, named, noise, read_exr, read_oiio, stacked, to_p3, write_exr

RGB = noise(4, 4, 3)
DATA = {
    "Arnold": "N P Pref Z N_denoise motionvector ID opacity volume_opacity volume_Z shadow_matte shadow_mask cputime "
    "raycount AA_inv_density crypto_object00 diffuse_variance",
    "V-Ray": "normals bumpNormals VRayBumpNormals VRayZDepth velocity VRayVelocity samplerInfo VRaySamplerInfo "
    "VRayMtlID renderId MultiMatteElement VRayWireColor extraTex_pworld coverage noiseLevel defocusAmount sampleRate "
    "VRayRenderTime DRBucket matteShadow VRayMtlReflectGlossiness reflectionGlossiness reflGloss refrGloss "
    "VRayMtlReflectHilightGlossiness",
    "Redshift": "P WorldPosition ObjectPosition BumpNormals ObjectBumpNormal MotionVectors PuzzleMatte1 AO VolumeDepth",
    "RenderMan": "__Pworld __Nworld __depth __st __Pref __WPref __WNref Nn Ngn Tn Vn Oi dPdu dPdtime dPcameradtime "
    "VLen PRadius curvature sampleCount motionFore motionBack outsideIOR zfiltered mse diffuse_mse normal_var forward",
    "Karma": "hitP hitN hitPz Ng UV depth primid element motionvector primarysamples indirectraycount oraclevariance "
    "export_roughness hitelement",
    "Blender": "ViewLayer.Normal ViewLayer.Position ViewLayer.Vector ViewLayer.Mist ViewLayer.IndexOB ViewLayer.AO "
    "ViewLayer.Denoising+Normal ViewLayer.Debug+Sample+Count ViewLayer.CryptoAsset01 beauty.Normal.001",
    "compositors": "worldpos worldnormal wP wN rest vel stmap char_mask light_mask specular_roughness "
    "coat_normal rgb_matte beauty_Z volume_velocity",
}
COLOUR = {
    "Arnold": "RGBA_point RGBA_mask RGBA_depth diffuse_point specular_direct_flow coat_index volume_direct "
    "sss_albedo denoise_albedo transmission emission background RGBA_N",
    "V-Ray": "VRayLightSelect_position lightselect_point VRayRawLighting VRayDiffuseFilter GI selfIllumination "
    "VRayShadows materialSelect effectsResult",
    "Redshift": "BeautyAux_depth Beauty_point DiffuseLighting_forward Reflections_point VolumeFogTint "
    "VolumeLighting Caustics",
    "RenderMan": "Ci_point directDiffuse indirectSpecular_rest subsurface albedo",
    "Karma": "C_normal C_point combineddiffuse_point directglossyreflection visiblelights export_basecolor",
    "Blender": "ViewLayer.Combined_point ViewLayer.DiffDir ViewLayer.GlossCol ViewLayer.Env mask.Emit "
    "ViewLayer.Denoising+Albedo ViewLayer.Noisy+Image",
    "lighters": "pointLight point_light_01 key_point lamp_forward motion_light rim_z restaurant forest lg_alpha",
}


@pytest.fixture
def paths(tmp_path):
    return tmp_path / "in.exr", tmp_path / "out.exr"


def write_layers(path, names):
    """Each layer is a little brighter than the one before."""
    layers = {f"{name}." if name else "": RGB * (1 + place) / len(names) for place, name in enumerate(names)}
    return write_exr(
        path, {key: plane for prefix, rgb in layers.items() for key, plane in named(rgb, "RGB", prefix).items()}
    )


def untouched(paths, names):
    before, after = (read_exr(path)[1] for path in paths)
    kept = [name for name in names if np.array_equal(*(stacked(each, "RGB", name + ".") for each in (before, after)))]
    for name in set(names) - set(kept):
        assert stacked(after, "RGB", name + ".") == pytest.approx(to_p3(stacked(before, "RGB", name + ".")), abs=1e-3)
    return kept


@pytest.mark.parametrize(("data", "colour"), list(zip(DATA.values(), COLOUR.values(), strict=True)), ids=list(DATA))
def test_data_stays_bit_for_bit_and_colour_is_mapped(paths, data, colour):
    data, colour = ([name.replace("+", " ") for name in names.split()] for names in (data, colour))
    notices = convert(write_layers(paths[0], ["", *data, *colour]), paths[1])
    assert untouched(paths, data + colour) == data and all(name in notices for name in data)


def test_globs_override_the_names_and_the_more_exact_one_wins(paths):
    names = ["util_a", "util_glow", "scene.P", "N", "spec"]
    write_layers(paths[0], ["", *names])
    notices = convert(*paths, data_layers=["UTIL_*", "typo"], light_layers=["util_glow", "P"])
    assert untouched(paths, names) == ["util_a", "N"] and "--data-layers 'typo' matches none" in notices


@pytest.mark.parametrize(
    ("names", "is_clear"),
    [
        (["Main.Combined", "Main.AO", "Main.DiffCol"], True),
        (["beauty.Combined", "beauty.Albedo", "beauty.Combined_key"], True),
        (["C", "Albedo", "C_key"], True),
        (["Ci", "Background"], True),
        (["Image", "AO", "Emit"], True),
        (["ViewLayer.Combined", "ViewLayer.Noisy Image"], True),
        (["Composite.Combined", "Back.Combined"], True),
        (["", "beauty"], True),
        (["bg.Combined", "fg.Combined"], False),
        (["diffuse", "albedo", "specular"], False),
    ],
)
def test_the_picture_is_the_beauty_pass(paths, names, is_clear, tmp_path):
    notices = convert(write_layers(paths[0], names), tmp_path / "out.tif", to_transfer="linear", depth="float")
    assert read_oiio(tmp_path / "out.tif")[0] == pytest.approx(to_p3(RGB / len(names)), abs=1e-3)
    assert (f"unclear; the picture is {names[0]!r}" in notices) != is_clear


def test_the_beauty_part_is_found_wherever_it_lies(paths, tmp_path):
    def part(name, gain):
        return OpenEXR.Part({}, {key: np.ascontiguousarray(plane) for key, plane in named(RGB * gain).items()}, name)

    OpenEXR.File([part("albedo", 0.1), part("C_key", 0.2), part("C", 1)]).write(str(paths[0]))
    for layer, gain in ((None, 1), ("*key", 0.2)):
        convert(paths[0], tmp_path / "out.tif", source="bt2020", to_transfer="linear", depth="float", layer=layer)
        assert read_oiio(tmp_path / "out.tif")[0] == pytest.approx(to_p3(RGB * gain), abs=1e-3)


def test_two_views_of_the_beauty_are_no_rivals(paths):
    def part(name, view):
        channels = {key: np.ascontiguousarray(plane) for key, plane in named(RGB).items()}
        return OpenEXR.Part({"view": view}, channels, name)

    OpenEXR.File([part("spec.left", "left"), part("rgba_left", "left"), part("rgba_right", "right")]).write(
        str(paths[0])
    )
    header = header_of(paths[0])
    assert not header.notices and dict(header.layers)["rgba_left"] == "picture"


def test_a_chosen_layer_must_exist_and_stays_data_in_an_exr(paths):
    write_layers(paths[0], ["", "N", "specular"])
    with pytest.raises(FileError, match="did you mean 'specular'"):
        convert(*paths, layer="speclar")
    convert(*paths, layer="N")
    assert untouched(paths, ["N", "specular"]) == ["N"]


def test_the_verdicts_are_shown(paths, gamutmap):
    channels = named(noise(4, 4, 5), "RGBAZ") | named(RGB, "XYZ", "P.") | named(RGB, "RGB", "vel.")
    write_exr(paths[0], channels | named(RGB, "RGB", "sss.") | named(RGB, "RGB", "util."))
    expected = {"RGB": "picture", "sss": "colour", "util": "data", "vel": "data", "P": "data", "Z": "data"}
    assert json.loads(gamutmap(*paths, "--dry-run", "--data-layers", "util").out)["plan"]["layers"] == expected
    assert json.loads(gamutmap("info", paths[0], "--json", "--data-layers", "util").out)["layers"] == expected
