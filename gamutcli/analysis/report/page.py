"""A comparison as one web page that needs no other file."""

from __future__ import annotations

import base64
import hashlib
import html
import io
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

from PIL import Image

from gamutcli.analysis.report.comparison import Candidate, Comparison, Spooled
from gamutcli.analysis.report.pictures import DISTANCE_SCALE, HUE_SCALE, Scale
from gamutcli.analysis.report.words import figures, printable
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.errors import percent
from gamutcli.media.stills.icc import build_profile

# Bytes of picture files. In base64 they grow by a third, which keeps the page under 15 MB.
_PREVIEW_BYTES, _MAP_BYTES, _DIAGRAM_BYTES = 7_800_000, 1_700_000, 1_300_000
_JPEG_QUALITIES = (97, 94, 90, 85)
_CSS_GAMUTS = {"srgb": "srgb", "display-p3": "p3", "bt2020": "rec2020"}


def render_page(comparison: Comparison) -> Iterator[bytes]:
    """In pieces. Until then each picture stands in the text as its number between two NULs, which no other text has."""
    files: list[bytes] = []
    candidates, srgb = comparison.candidates, Encoding(standard_gamut("srgb"), SRGB)
    pictures = [comparison.before, *(each.preview for each in candidates)]
    (before, *previews), how = _embed(pictures, comparison.viewing.encoding, _PREVIEW_BYTES, files)
    (mask, *hue_maps), _ = _embed([comparison.mask, *(each.hue_map for each in candidates)], srgb, _MAP_BYTES, files)
    diagrams, _ = _embed([each.diagram for each in candidates], srgb, _DIAGRAM_BYTES, files)

    width, height = comparison.before.size
    script, gamut = _resource("page.js"), _CSS_GAMUTS[comparison.viewing.gamut.name]
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    caveats = (*comparison.caveats, f"They are {how}. Judge banding and noise in the converted file itself.")
    facts = (*comparison.facts, *(("Notice", text) for text in comparison.notices))
    page = Template(_resource("page.html")).substitute(
        policy=f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'",
        style=f"{_resource('page.css')}#viewer {{ --width: {width}; --shape: {width / height:.6f}; }}",
        script=script,
        name=_text(comparison.name),
        source=_text(comparison.source),
        target=_text(comparison.target),
        outside=percent(comparison.out_of_gamut_percent),
        preview_gamut=gamut,
        fit_hidden="hidden" if gamut == "srgb" else "",
        buttons="".join(f"<button {_key(each)}>{_text(each.label)}</button>" for each in candidates),
        choices="".join(f'<option value="={_text(each.label)}">{_text(each.label)}</option>' for each in candidates),
        before=before,
        before_caption=_text(comparison.before_caption),
        mask=mask,
        distance_scale=_scale(DISTANCE_SCALE),
        panels="".join(_panels(comparison, *parts) for parts in zip(candidates, hue_maps, diagrams, strict=True)),
        rows="".join(map(_row, candidates)),
        results="".join(map(_card, candidates, previews)),
        caveats="".join(f"<li>{_text(text)}</li>" for text in caveats),
        facts="".join(f"<dt>{_text(label)}</dt><dd>{_text(text)}</dd>" for label, text in facts),
    )
    for place, piece in enumerate(page.split("\0")):
        yield base64.b64encode(files[int(piece)]) if place % 2 else piece.encode()


def _resource(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def _text(text: str) -> str:
    return html.escape(printable(text))


def _key(candidate: Candidate) -> str:
    return f'data-algo="{_text(candidate.label)}"'


def _scale(scale: Scale) -> str:
    ends = "".join(f"<span>{label}</span>" for label in scale.labels)
    gradient = f"linear-gradient(to right, {', '.join(scale.colours)})"
    return f'<span class="scale" style="background-image: {gradient}">{ends}</span>'


def _panels(comparison: Comparison, candidate: Candidate, hue_map: str, diagram: str) -> str:
    algo = _text(candidate.label)
    return f"""
  <figure {_key(candidate)}>
    <img class="hue" src="{hue_map}" alt="Hue shift by {algo}">
    <figcaption><b>Hue shift</b> by {algo}. Anticlockwise turns red toward yellow. {_scale(HUE_SCALE)}</figcaption>
  </figure>
  <figure {_key(candidate)}>
    <img src="{diagram}" alt="Chromaticity diagram for {algo}">
    <figcaption><b>Chromaticity</b>, CIE 1976. Dashed: {_text(comparison.content)}. Solid: {_text(comparison.target)}.
    Grey: the pixels before. Coloured: after {algo}.</figcaption>
  </figure>"""


def _row(candidate: Candidate) -> str:
    cells = "".join(f"<td>{cell}</td>" for cell in figures(candidate.scores, candidate.seconds))
    return f'<tr {_key(candidate)}><th scope="row">{_text(candidate.label)}</th>{cells}</tr>'


def _card(candidate: Candidate, preview: str) -> str:
    settings = f"<p>{_text(candidate.settings)}</p>" if candidate.settings else ""
    return f"""
    <article {_key(candidate)}>
      <img src="{preview}" alt="The result of {_text(candidate.label)}">
      <h3>{_text(candidate.label)}</h3>
      <p>{_text(candidate.summary)}</p>{settings}
      <div class="command"><code>{_text(candidate.command)}</code><button hidden>Copy</button></div>
    </article>"""


def _embed(pictures: Sequence[Spooled], encoding: Encoding, budget: int, page: list[bytes]) -> tuple[list[str], str]:
    """Tagged `data:` addresses, and how they are stored: in the best way that fits, and the same way for all.

    Their files are added to `page`.
    """
    profile, (width, height) = build_profile(encoding), pictures[0].size
    while True:
        for quality in (None, *_JPEG_QUALITIES):
            files = [_encode(pictures[0], (width, height), profile, quality)]
            if len(files[0]) * len(pictures) > 1.2 * budget:  # they are much alike, so the rest would not fit either
                continue
            files += [_encode(picture, (width, height), profile, quality) for picture in pictures[1:]]
            if sum(map(len, files)) <= budget or width * height == 1:
                kind, how = ("jpeg", f"JPEG of quality {quality}") if quality else ("png", "PNG")
                addresses = [f"data:image/{kind};base64,\0{len(page) + place}\0" for place in range(len(files))]
                page += files
                return addresses, f"{width} by {height} pixels, in 8-bit {how}"
        width, height = max(1, width * 2 // 3), max(1, height * 2 // 3)


def _encode(picture: Spooled, size: tuple[int, int], profile: bytes, quality: int | None) -> bytes:
    file, image = io.BytesIO(), picture.image()
    if image.size != size:
        image = image.resize(size, Image.Resampling.HAMMING)
    if quality is None:
        image.save(file, "png", icc_profile=profile, compress_level=3)
    else:
        image.save(file, "jpeg", icc_profile=profile, quality=quality, subsampling=0)
    return file.getvalue()
