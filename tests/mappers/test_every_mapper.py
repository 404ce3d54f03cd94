"""Every mapper in the registry as a user meets it: odd pictures, wrong parameters, threads, listings and docs."""

import itertools
import re
import warnings

import numpy as np
import pytest

from gamutcli import Choice, Flag, Options, map_pixels
from gamutcli.colorimetry.presets import load_preset, preset_names
from gamutcli.mappers.parameters import spell
from gamutcli.mappers.registry import BUILT_IN, load_mapper
from gamutcli.media.workers import STRIP_PIXELS
from tests.support import ROOT

FLOWERS = ROOT / "examples/flowers.exr"
RANDOM = np.random.default_rng(0)
COLOURS = RANDOM.uniform(-0.2, 1.2, (300, 3)).clip(0, 1)
NEUTRAL = {"black": np.zeros((9, 16, 3)), "grey": np.full((9, 16, 3), 0.18), "white": np.ones((1, 1, 3))}
COLOURED = {
    **{f"flat {rgb}": np.full((9, 16, 3), rgb, float) for rgb in itertools.product((0, 1), repeat=3) if np.ptp(rgb)},
    "one pixel": np.array([[[0.0, 0.7, 0.1]]]),
    "one row": COLOURS[None],
    "one column": COLOURS[:, None],
}
PARAMETERS = [pytest.param(name, p, id=f"{name}-{p.name}") for name in BUILT_IN for p in load_mapper(name).parameters]
every_mapper = pytest.mark.parametrize("name", BUILT_IN)


@every_mapper
@pytest.mark.parametrize("source, target", [("bt2020", "srgb"), ("srgb", "laser-projector")])
@pytest.mark.parametrize("peak", [None, 203])
def test_degenerate_pictures(name, source, target, peak):
    auto = {p.name: "auto" for p in load_mapper(name).parameters if getattr(p, "auto", False)}
    options = Options(algo=name, source=source, target=target, from_peak=peak, settings=auto)
    with warnings.catch_warnings(action="error"):
        for label, picture in NEUTRAL.items():
            assert map_pixels(picture, options) == pytest.approx(picture, rel=1e-4, abs=1e-12), label
        for label, picture in COLOURED.items():
            out = map_pixels(picture, options)
            assert out.min() >= 0 and np.isfinite(out).all() and (out.max() <= 1 or not peak), label
            assert (out.max(axis=-1) >= 0.1 * picture.max(axis=-1)).all(), label
            if label.startswith("flat"):
                assert np.ptp(out, axis=(0, 1)).max() < 1e-3, label


@pytest.mark.parametrize("preset", {load_preset(name).gamut: name for name in preset_names()}.values())
def test_every_mapper_takes_every_preset_on_either_side(preset):
    with warnings.catch_warnings(action="error"):
        for name, (source, target) in itertools.product(BUILT_IN, [(preset, "p3-d65"), ("p3-d65", preset)]):
            picture = np.stack([COLOURS, np.full_like(COLOURS, 0.5)])
            out = map_pixels(picture, Options(algo=name, source=source, target=target, from_peak=203))
            assert out[1] == pytest.approx(0.5, abs=1e-3), (name, source, target)


@every_mapper
def test_any_number_of_threads_gives_the_same_bits(name):
    picture = np.random.default_rng(1).random((2 * STRIP_PIXELS // 256 + 9, 256, 3), np.float32)
    one, three = (
        map_pixels(picture, Options(algo=name, source="adobe-rgb", target="p3-d65", from_peak=203, jobs=jobs))
        for jobs in (1, 3)
    )
    assert np.array_equal(one, three)


def refusal(gamutmap, folder, name, *settings):
    run = gamutmap(FLOWERS, folder / "out.exr", "--algo", name, *(f"--set={setting}" for setting in settings))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1), run
    assert not list(folder.iterdir())
    return run.err


@every_mapper
def test_an_unknown_parameter_is_a_usage_error_that_lists_the_known_ones(gamutmap, tmp_path, name):
    valid = ", ".join(p.name for p in load_mapper(name).parameters) or "none"
    assert refusal(gamutmap, tmp_path, name, "wobble=1").endswith(f"valid: {valid}\n")


@pytest.mark.parametrize("name, parameter", PARAMETERS)
def test_a_wrong_value_is_a_usage_error_that_says_what_is_valid(gamutmap, tmp_path, name, parameter):
    wrong = ["", "nan", "inf", "plenty", "0.1,0.1,0.1,0.1"]
    if not isinstance(parameter, Choice | Flag):
        wrong += [parameter.low - 0.001, parameter.high + 0.001]
    for value in wrong:
        assert parameter.valid in refusal(gamutmap, tmp_path, name, f"{parameter.name}={value}")


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_hcm_needs_low_below_high(gamutmap, tmp_path, flags):
    run = gamutmap(FLOWERS, tmp_path / "out.exr", "--algo=hcm", "--set=low=0.9", "--set=high=0.5", *flags)
    assert run.status == 2 and "below high (0.5)" in run.err


@pytest.mark.parametrize("name, parameter", [p for p in PARAMETERS if not isinstance(p.values[1], Choice | Flag)])
def test_both_ends_of_a_range_work(name, parameter):
    ends = {("hcm", "low"): (0, 0.999), ("hcm", "high"): (0.801, 1)}.get((name, parameter.name))
    results = []
    with warnings.catch_warnings(action="error"):
        for value in ends or (parameter.low, parameter.high):
            options = Options(algo=name, source="adobe-rgb", from_peak=203, settings={parameter.name: value})
            results.append(map_pixels(COLOURS.reshape(15, 20, 3), options))
    assert np.abs(results[0] - results[1]).max() > 1e-3


@every_mapper
def test_the_listing_and_the_manual_describe_it(gamutmap, name):
    mapper = load_mapper(name)
    assert mapper.summary and mapper.choose_when and mapper.publication
    (entry,) = (text for text in gamutmap("algos").out.split("\n\n") if text.startswith(f"{name} ("))
    sections = re.split(r"^#+ ", (ROOT / "docs/mappers.md").read_text(encoding="utf-8"), flags=re.M)
    (section,) = (text for text in sections if f"`{name}`" in text.partition("\n")[0])
    for parameter in mapper.parameters:
        default = f"{parameter.name}={spell(parameter.default)}"
        assert default in entry and f"`{default}`" in section
