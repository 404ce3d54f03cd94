"""The figures of docs/quality.md, by the benchmarks' own measures, which rest on colour-science alone."""

import importlib
import sys
from functools import partial

import pytest

from gamutcli import Options, map_pixels
from tests.support import ROOT, needs_media

sys.path.append(str(ROOT / "benchmarks"))
measures, peers, hue_kept = map(importlib.import_module, ("measures", "peers", "hue_kept"))

COLUMNS = ("core", "inside", "beyond", "hue", "hue99", "flat", "steep")
# A few percent over the measured figures.
HELD = {
    ("bt2020", "bt709"): (0.03, 0.99, 35.35, 1.36, 11.8, 11.4, 2.5),
    ("bt2020", "p3-d65"): (0.01, 0.44, 23.6, 1.06, 10.2, 5.2, 2.4),
    ("p3-d65", "bt709"): (0.01, 0.37, 15.8, 0.52, 2.1, 2.55, 2.3),
}
MUNSELL_HELD = {("bt2020", "bt709"): (0.95, 5.3), ("bt2020", "p3-d65"): (0.65, 3.9), ("p3-d65", "bt709"): (0.53, 2.9)}
# Pairs that the scorecard leaves out.
OTHER_PAIRS = [
    ("adobe-rgb", "bt709"),
    ("bt2020", "adobe-rgb"),
    ("p3-d65", "adobe-rgb"),
    ("laser-projector", "p3-d65"),
    ("bt709", "toy"),
]


def perceptual(source, target):
    return partial(
        map_pixels, options=Options(algo="perceptual", source=source, target=target, from_peak=203, to_peak=203)
    )


@pytest.mark.parametrize(("source", "target"), HELD)
def test_the_scorecard_does_not_slide_back(source, target):
    row = measures.score(perceptual(source, target), source, target)
    assert row["outside"] == 0
    assert {key: row[key] for key, most in zip(COLUMNS, HELD[source, target], strict=True) if row[key] > most} == {}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(("source", "target"), HELD)
def test_it_beats_aces_2(source, target, seed):
    ours, aces = (
        measures.score(make(source, target), source, target, seed=seed) for make in (perceptual, peers.aces_2)
    )
    limits = {key: aces[key] for key in ("inside", "beyond", "hue")}
    limits |= {"flat": 0.22 * aces["flat"], "steep": 2.5, "core": 0.2, "outside": 0}
    assert {key: ours[key] for key, most in limits.items() if ours[key] > most} == {}


@pytest.mark.parametrize(("source", "target"), OTHER_PAIRS)
def test_other_pairs_keep_hue_and_detail_too(source, target):
    ours, clip = (measures.score(make(source, target), source, target, 5000) for make in (perceptual, peers.clip))
    assert ours["hue"] < 0.5 * clip["hue"]
    assert ours["flat"] < 0.3 * clip["flat"]
    assert ours["beyond"] < 1.3 * clip["beyond"]
    assert ours["steep"] < 2.5


@pytest.mark.parametrize(("source", "target"), MUNSELL_HELD)
def test_munsell_colours_keep_their_hue(source, target):
    errors = hue_kept.hue_errors(perceptual(source, target), hue_kept.munsell(), source, target)
    mean, worst = MUNSELL_HELD[source, target]
    assert len(errors) > 280
    assert errors.mean() < mean and errors.max() < worst


@needs_media
def test_hung_and_berns_colours_keep_their_hue():
    errors = hue_kept.hue_errors(perceptual("p3-d65", "toy"), hue_kept.hung_berns(), "p3-d65", "toy")
    assert len(errors) == 20
    assert errors.mean() < 2.0 and errors.max() < 9.0


def test_the_hue_ruler_reads_zero_along_a_row_and_a_step_between_rows():
    rows = hue_kept.munsell()
    assert max(hue_kept.off_row(rows["5PB 4"], 0.5 * xyz) for xyz in rows["5PB 4"]) < 1e-6
    # Munsell's circle has 40 rows, so neighbours lie about 9 degrees apart.
    assert hue_kept.off_row(rows["5R 5"], rows["7.5R 5"][4]) == pytest.approx(9, abs=3)
