"""What a comparison of mappers holds: plain data, from which the page and the contact sheet are drawn."""

from __future__ import annotations

from dataclasses import dataclass

from gamutcli.analysis.report.measures import Scores
from gamutcli.analysis.report.pictures import Viewing
from gamutcli.colorimetry.arrays import Array


@dataclass(frozen=True)
class Candidate:
    """One mapper's result. Its pictures hold 8-bit RGB codes."""

    algo: str
    summary: str
    settings: str  # every parameter's value, measured ones too
    command: str
    seconds: float
    scores: Scores
    preview: Array  # in the comparison's `viewing`
    hue_map: Array  # sRGB
    diagram: Array  # sRGB


@dataclass(frozen=True)
class Comparison:
    name: str  # of the input
    source: str  # the names of the gamuts
    content: str
    target: str
    facts: tuple[tuple[str, str], ...]  # about the input and the conversion, each with its label
    notices: tuple[str, ...]
    viewing: Viewing
    caveats: tuple[str, ...]  # what the previews cannot show
    outside_percent: float
    before: Array  # as a candidate's preview
    mask: Array  # sRGB
    candidates: tuple[Candidate, ...]
