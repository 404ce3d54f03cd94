"""A comparison as one picture: a contact sheet."""

from __future__ import annotations

import math
import textwrap
import unicodedata

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gamutcli.analysis.report.comparison import Candidate, Comparison
from gamutcli.analysis.report.pictures import Viewing, to_codes
from gamutcli.analysis.report.words import figures, printable
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.errors import percent
from gamutcli.media.stills.icc import build_profile

_TILE, _NARROWEST = 640, 440  # pixels: the longer side of a picture, and the least width of its caption
_GAP, _CAPTION, _LINE, _LETTER = 24, 100, 22, 8
# Greys, which are the same in every preview gamut.
_PAPER, _BRIGHT, _DIM = (34,) * 3, (255,) * 3, (170,) * 3


def write_sheet(comparison: Comparison, path: str) -> None:
    """A PNG with the profile of the comparison's previews."""
    outside = f"{percent(comparison.out_of_gamut_percent)} of the pixels; yellow is 30% or more out"
    srgb = standard_gamut("srgb")
    tiles = [
        (comparison.before, "before", [comparison.before_caption]),
        (comparison.mask, f"outside {comparison.target}", [outside]),
        *((each.preview, each.label, _caption(each)) for each in comparison.candidates),
    ]
    width, height = comparison.before.size
    size = max(1, round(width * _TILE / max(width, height))), max(1, round(height * _TILE / max(width, height)))
    columns = 3 if len(tiles) == 3 else min(4, math.ceil(math.sqrt(len(tiles))))
    cell = max(size[0], _NARROWEST)
    pitch, top = (cell + _GAP, size[1] + _CAPTION + _GAP), 2 * _GAP + 30
    bottom, room = top + math.ceil(len(tiles) / columns) * pitch[1], columns * pitch[0] - _GAP
    notes = [*comparison.caveats, ".  ".join(": ".join(fact) for fact in comparison.facts), *comparison.notices]
    footer = [line for note in notes for line in textwrap.wrap(_drawable(note), room // _LETTER)]
    sheet = Image.new("RGB", (room + 2 * _GAP, bottom + len(footer) * _LINE + _GAP), _PAPER)
    draw = ImageDraw.Draw(sheet)

    _write(draw, (_GAP, _GAP), f"{comparison.name}: {comparison.source} to {comparison.target}", 26, _BRIGHT, room)
    for place, (picture, title, lines) in enumerate(tiles):
        x, y = _GAP + place % columns * pitch[0], top + place // columns * pitch[1]
        tile = picture.image().resize(size, Image.Resampling.BOX)
        if picture is comparison.mask:
            light = SRGB.decode(np.asarray(tile) / np.float32(255))
            tile = Image.fromarray(to_codes(Viewing(comparison.viewing.gamut, srgb, 1).signal(light, srgb)))
        sheet.paste(tile, (x, y))
        _write(draw, (x, y + size[1] + 8), title, 21, _BRIGHT, cell)
        for row, line in enumerate(lines):
            _write(draw, (x, y + size[1] + 38 + row * _LINE), line, 16, _DIM, cell)
    for row, line in enumerate(footer):
        _write(draw, (_GAP, bottom + row * _LINE), line, 15, _DIM, room)
    sheet.save(path, "png", icc_profile=build_profile(comparison.viewing.encoding), compress_level=3)


def _caption(candidate: Candidate) -> list[str]:
    inside, outside, hue, hue_99, detail, flattened, time = figures(candidate.scores, candidate.seconds)
    return [
        f"dE-ITP {inside} inside, {outside} outside;  hue {hue}, 99% {hue_99}",
        f"Detail kept {detail}, flattened {flattened};  time {time}",
        candidate.settings,
    ]


def _drawable(text: str) -> str:
    """Pillow's own font has little beyond ASCII, so accents are dropped and other letters become escapes."""
    letters = (char for char in unicodedata.normalize("NFD", printable(text)) if not unicodedata.combining(char))
    return "".join(char if char == "°" else char.encode("ascii", "backslashreplace").decode() for char in letters)


def _write(
    draw: ImageDraw.ImageDraw, at: tuple[int, int], text: str, size: int, ink: tuple[int, ...], room: int
) -> None:
    """One line, cut short where it would pass `room` pixels."""
    font, text = ImageFont.load_default(size), _drawable(text)[:500]
    while draw.textlength(text, font) > room:
        text = text[:-6] + "..."
    draw.text(at, text, ink, font)
