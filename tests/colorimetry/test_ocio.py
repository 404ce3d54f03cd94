import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

from gamutcli import Options, UsageError, map_pixels
from gamutcli.colorimetry.interop import _IDS, space_named
from gamutcli.colorimetry.ocio_config import BUILT_IN, list_spaces
from gamutcli.colorimetry.ocio_spaces import find_preset, load_space
from tests.ocio import converted, relative_error, scene, write_config, write_curve
from tests.support import ROOT, colour_science

# The signal of 18% grey, as each maker publishes it.
GREY = {
    "ARRI LogC3 (EI800)": 400 / 1023,
    "ARRI LogC4": 0.2784,
    "S-Log3 S-Gamut3.Cine": 420 / 1023,
    "V-Log V-Gamut": 433 / 1023,
    "CanonLog2 CinemaGamut D55": 407 / 1023,
    "CanonLog3 CinemaGamut D55": 351 / 1023,
    "Log3G10 REDWideGamutRGB": 1 / 3,
    "Apple Log": 0.488272,
    "D-Log D-Gamut": 408 / 1023,
    "ACEScct": 0.4135884,
    "ADX10": 445 / 1023,
}


@pytest.fixture(autouse=True)
def no_config(monkeypatch):
    monkeypatch.delenv("OCIO", raising=False)


def mapped(pixels, source, target, **options):
    return map_pixels(np.asarray(pixels, np.float32), Options(source=source, target=target, algo="clip", **options))


@pytest.mark.parametrize("name", [space.name for space in list_spaces(BUILT_IN) if space.encoding == "log"])
def test_each_log_space_agrees_with_opencolorio_both_ways(name):
    light = scene()
    signal = converted(light, "ACES2065-1", name)
    assert relative_error(mapped(signal, f"ocio:{name}", "aces2065-1"), converted(signal, name, "ACES2065-1")) < 1e-3
    assert mapped(light, "aces2065-1", f"ocio:{name}") == pytest.approx(signal, abs=1e-4)


@pytest.mark.parametrize("name", GREY)
def test_grey_lies_at_the_makers_code(name):
    assert mapped([[0.18] * 3], "bt709", f"ocio:{name}") == pytest.approx(GREY[name], abs=0.6 / 1023)
    assert mapped([[GREY[name]] * 3], f"ocio:{name}", "bt709") == pytest.approx(0.18, rel=0.005)


@pytest.mark.parametrize(
    ("name", "maker"),
    [
        ("ARRI LogC4", "ARRI Wide Gamut 4"),
        ("vlog_vgamut", "V-Gamut"),
        ("S-Log3 S-Gamut3", "S-Gamut3"),
        ("color_timing", "ACEScg"),
    ],
)
def test_primaries_are_found(name, maker):
    """A config may adapt them by CAT02, which Bradford does not quite undo."""
    expected = colour_science().RGB_COLOURSPACES[maker].primaries
    assert np.array(load_space(name, None).gamut.primaries) == pytest.approx(expected, abs=0.004)


def test_a_space_with_no_primaries_says_so():
    assert "has no primaries" in load_space("ADX10", None).notices[0]
    assert not load_space("ACEScct", None).notices


@pytest.mark.parametrize("interop_id", [each for each in _IDS if not (each.startswith("lin") and "display" in each)])
def test_a_standard_space_is_recognised_as_our_own(interop_id):
    assert find_preset(interop_id, BUILT_IN) == space_named(interop_id, None)


def test_xyz_under_d65_is_adapted_to_the_targets_white():
    xyz = converted(scene(), "ACES2065-1", "lin_ciexyzd65_scene")
    assert (
        relative_error(mapped(xyz, "ocio:lin_ciexyzd65_scene", "acescg"), converted(scene(), "aces", "ACEScg")) < 1e-4
    )
    assert relative_error(mapped(scene(), "aces2065-1", "ocio:lin_ciexyzd65_scene"), xyz) < 1e-4


@pytest.mark.parametrize("name", ["House Log", "plates", "compositing_log"])
def test_a_config_of_ones_own_is_used_by_name_alias_or_role(tmp_path, name, monkeypatch):
    config, signal = write_config(tmp_path), np.random.default_rng(0).random((50, 3))
    expected = 0.18 * 2 ** (12 * (signal - 0.4))
    assert relative_error(mapped(signal, f"ocio:{name}", "bt2020", ocio=str(config)), expected) < 1e-3
    monkeypatch.setenv("OCIO", str(config))
    assert relative_error(mapped(expected, "bt2020", f"ocio:{name}"), signal) < 1e-3
    assert load_space(name, None).gamut.name == "bt2020"
    assert load_space("ACEScct", BUILT_IN).transfer.is_log  # the flag counts before the variable


def test_a_config_without_the_interchange_role_is_tied_by_a_name_or_a_stated_guess(tmp_path):
    named = load_space("house log", str(write_config(tmp_path, "ACES - ACES2065-1", interchange=False)))
    assert (named.gamut.name, named.notices) == ("bt2020", ())
    config = write_config(tmp_path, interchange=False)
    assert load_space("house log", str(config)).gamut.name == "bt2020"  # by its matrix
    config.write_text(re.sub(r"matrix: \[.*\]", "offset: [0, 0, 0, 0]", config.read_text()))
    guessed = load_space("house log", str(config))
    assert guessed.gamut.name == "bt709" and "assuming that 'working' is linear BT.709" in guessed.notices[0]


def test_a_space_whose_white_is_not_neutral_keeps_its_primaries(tmp_path):
    config = write_config(tmp_path)
    gains = "!<MatrixTransform> {matrix: [2, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0.5, 0, 0, 0, 0, 1]}"
    config.write_text(re.sub("!<FileTransform>.*", gains, config.read_text()))
    light = np.random.default_rng(0).random((50, 3))
    assert mapped(light, "bt2020", "ocio:plates", ocio=str(config)) == pytest.approx(light / [2, 1, 0.5], abs=1e-4)


def test_a_transform_is_known_by_its_content(tmp_path):
    (tmp_path / "copy").mkdir()
    config = str(write_config(tmp_path))
    before = load_space("house log", config).transfer
    assert repr(load_space("house log", str(write_config(tmp_path / "copy"))).transfer) == repr(before)
    write_curve(tmp_path, 10)
    after = load_space("house log", config).transfer
    assert repr(after) != repr(before)
    assert pickle.loads(pickle.dumps(after)).decode(np.ones((1, 3))) == pytest.approx(0.18 * 2**6, rel=1e-4)
    with pytest.raises(UsageError, match="not what it was"):
        before.encode(np.ones((1, 3)))


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("config", r"no such OpenColorIO config; did you mean '.*config.ocio'"),
        ("lut", r"LUT file 'house.spi1d' is not on its search_path; did you mean '.*house2.spi1d'"),
        ("name", "no colour space 'hose log'; did you mean 'house log'"),
        ("data", "holds data"),
        ("yaml", "config.ocio: "),
        ("values", "house.spi1d"),
    ],
)
def test_a_fault_gets_one_line(tmp_path, gamutmap, fault, words):
    config, lut = write_config(tmp_path), tmp_path / "luts/house.spi1d"
    if fault == "lut":
        lut.rename(lut.with_name("house2.spi1d"))
    elif fault in ("yaml", "values"):
        (config if fault == "yaml" else lut).write_text("{{ not\nthis")
    name = {"name": "hose log", "data": "raw"}.get(fault, "house log")
    config = tmp_path / "confg.ocio" if fault == "config" else config
    with pytest.raises(UsageError, match=words):
        load_space(name, str(config))
    run = gamutmap("lut", tmp_path / "out.cube", "--from", f"ocio:{name}", "--ocio", config)
    assert (run.status, run.err.count("\n")) == (2, 1)


def test_opencolorio_loads_only_when_it_is_used(tmp_path):
    code = (
        "import sys, gamutcli as g; from tests.support import ROOT\n"
        "g.map_file(ROOT / 'examples/flowers.exr', sys.argv[1], g.Options(algo='clip'))\n"
        "g.map_file(sys.argv[1], sys.argv[2], g.Options(dry_run=True))\n"
        "assert 'PyOpenColorIO' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.exr", tmp_path / "b.exr"], check=True, cwd=ROOT)
