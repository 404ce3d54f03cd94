"""The figures of docs/tone.md, by the tone card's own measures. Its clips stay in memory, and go through as stills."""

import importlib
import sys

import cv2
import numpy as np
import OpenEXR
import pytest

from gamutcli import Options, map_file
from tests.support import MEDIA, ROOT, colour_science, needs_media

sys.path += [str(ROOT / "benchmarks"), str(ROOT / "examples")]
tonecard, lanterns = map(importlib.import_module, ("tonecard", "draw_lanterns"))

# A little over the measured figures: lost, detail, mid, dull, hue, pale and order.
REAL = {"auto": (3.45, 31.3, 0.235, 0.085, 0.36, 4.7, 0.097), "global": (3.9, 41, 0.235, 0.118, 0.36, 4.6, 0.08)}
DRAWN = {"auto": (0.45, 21.5, 0.365, 0.27, 0.32, 3.45, 0.18), "global": (0.1, 41.2, 0.36, 0.3, 0.32, 3.4, 0.15)}
TRIALS = {"halo": 1.1, "shimmer": 0.8, "blotch": 1.2}


@pytest.fixture
def tool(tmp_path, monkeypatch):
    clips, colour = {}, colour_science()
    monkeypatch.setattr(tonecard, "master", lambda path, frames, peak: clips.update({path: (list(frames), peak)}))

    def convert(nits, peak, tone):
        source, out = str(tmp_path / "in.ppm"), str(tmp_path / "out.ppm")
        cv2.imwrite(source, np.round(colour.models.eotf_inverse_ST2084(nits[..., ::-1]) * 65535).astype(np.uint16))
        map_file(source, out, Options(source="hdr10", from_peak=peak, target="bt709", tone=tone))
        return (cv2.imread(out, cv2.IMREAD_UNCHANGED)[..., ::-1] / np.float32(65535)) ** 2.4

    def run(clip, tone):
        frames, peak = clips[clip]
        done = {key: convert(nits, peak, tone) for key, nits in {id(nits): nits for nits in frames}.items()}
        return np.array([done[id(nits)] for nits in frames])

    return lambda tone: lambda clip: run(clip, tone)


def over(row, held):
    return {name: round(row[name], 3) for name, most in held.items() if not row[name] <= most}


def rows_over(card, tool, held):
    rows = {tone: card.row(card.pictures(tool(tone))) for tone in held}
    return [over(rows[tone], dict(zip(tonecard.COLUMNS, held[tone], strict=True))) for tone in held]


def test_the_card_does_not_slide_back_on_drawn_pictures(tool, tmp_path):
    nits = lanterns.with_lanterns(lanterns.landscape(tonecard.WIDTH, tonecard.HEIGHT), lit=True)
    bt709 = np.ascontiguousarray(nits @ tonecard.conversion("bt2020", "bt709").T, np.float32)
    OpenEXR.File({"type": OpenEXR.scanlineimage}, {"RGB": bt709}).write(str(tmp_path / "lanterns.exr"))
    card = tonecard.Card(tmp_path, [(tmp_path / "lanterns.exr", 70, 1000), (tmp_path / "lanterns.exr", 200, 4000)])
    assert [*rows_over(card, tool, DRAWN), over(card.trials(tool("auto")), TRIALS)] == [{}, {}, {}]


@needs_media
def test_the_card_does_not_slide_back_on_its_own_pictures(tool, tmp_path):
    card = tonecard.Card(tmp_path, [(MEDIA / name, median, peak) for name, median, peak in tonecard.PICTURES])
    assert rows_over(card, tool, REAL) == [{}, {}]
