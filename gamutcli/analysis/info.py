"""`info`: what a file says of itself, and the smallest standard gamut that holds its pixels."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gamutcli.analysis.check import no_frames
from gamutcli.analysis.gamut_check import GamutCheck
from gamutcli.analysis.out_of_gamut import Boundary, Excess
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import STANDARD_GAMUTS, standard_gamut
from gamutcli.media.frames import Frame
from gamutcli.media.header import HdrMetadata, Header
from gamutcli.media.sequence_names import input_pattern
from gamutcli.pipeline.encodings import flagged_transfer, plan_source, plan_white
from gamutcli.pipeline.inputs import opened
from gamutcli.pipeline.job import Monitor, usable_cores
from gamutcli.pipeline.options import Options

_ALL_FRAMES_UP_TO = 120
_SAMPLES = 24


def describe_file(path: str, options: Options, max_percent: float, monitor: Monitor) -> dict[str, Any]:
    """JSON values. A gamut holds the pixels if no more than `max_percent` of any measured frame lies outside it."""
    with opened(path, options) as reader:
        header = reader.header
        for text in header.notices:
            monitor.notice(text)
        source = plan_source(options, header, lambda guess: None)  # the origins say what was guessed
        if header.frame_count is None and not reader.is_pipe:
            header = replace(header, frame_count=reader.count_frames())
        few = header.frame_count is not None and header.frame_count <= _ALL_FRAMES_UP_TO
        frames = reader.frames() if few else reader.samples(_SAMPLES)
        smallest, measured = _smallest_gamut(frames, header, source, options, max_percent, monitor)
    extras = {"white": header.white, "headroom": header.headroom, "layers": dict(header.layers)}
    return {
        "kind": "sequence" if input_pattern(path) else header.kind,
        "format": header.format,
        "width": header.width,
        "height": header.height,
        "depth": header.depth,
        "float": header.is_float,
        "frames": header.frame_count,
        "fps": None if header.fps is None else float(header.fps),
        "primaries": _gamut(source.gamut),
        "transfer": str(source.transfer),
        "range": header.range,
        "matrix": header.matrix,
        "hdr": _hdr(header.hdr),
        "origins": _origins(header, options),
        "smallest_gamut": smallest,
        "frames_measured": measured,
    } | {key: value for key, value in extras.items() if value}


def _gamut(gamut: Gamut) -> dict[str, Any]:
    points = {key: [round(value, 6) for value in getattr(gamut, key)] for key in ("red", "green", "blue", "white")}
    return {"name": gamut.name or ("xyz" if gamut.is_xyz else None)} | points


def _hdr(hdr: HdrMetadata) -> dict[str, Any] | None:
    if hdr == HdrMetadata():
        return None
    return {
        "max_cll": hdr.max_cll,
        "max_fall": hdr.max_fall,
        "mastering_primaries": hdr.mastering_gamut and _gamut(hdr.mastering_gamut),
        "mastering_peak": hdr.mastering_peak,
        "mastering_black": hdr.mastering_black,
        "dynamic": list(hdr.dynamic),
    }


def _origins(header: Header, options: Options) -> dict[str, str | None]:
    origins: dict[str, str | None] = {
        "primaries": header.origins.get("primaries"),
        "transfer": header.origins.get("transfer"),
        "range": header.origins.get("range", "format"),
        "matrix": header.origins.get("matrix", "format") if header.matrix else None,
    }
    if options.source:
        origins["primaries"] = "--from"
        if flagged_transfer(options, header):
            origins["transfer"] = "--from"
    if options.from_transfer:
        origins["transfer"] = "--from-transfer"
    return origins


def _candidates(container: Gamut) -> list[Gamut]:
    """Smallest first. A gamut that is smaller than a standard container counts only if it lies inside it, since nobody
    grades a P3 file in Adobe RGB; for the same reason, BT.601's count only in files of their own.
    """
    gamuts = [standard_gamut(name) for name in STANDARD_GAMUTS]
    own = next((place for place, gamut in enumerate(gamuts) if gamut.close_to(container)), -1)
    return [
        gamut
        for place, gamut in enumerate(gamuts)
        if place == own or ((place > own or container.holds(gamut, 0.02)) and not gamut.name.startswith("bt601"))
    ]


def _smallest_gamut(
    frames: Iterable[Frame], header: Header, source: Encoding, options: Options, max_percent: float, monitor: Monitor
) -> tuple[str | None, int]:
    check = GamutCheck(header, source, options.jobs or usable_cores())
    white = plan_white(options, header)
    holding = {gamut: Boundary.between(source, gamut, None, white) for gamut in _candidates(source.gamut)}
    count = 0
    for count, frame in enumerate(frames, 1):
        measure, passed = check.read(frame), list[Gamut]()
        for gamut, boundary in list(holding.items()):
            if any(map(gamut.holds, passed)) or Excess.of(measure(boundary)).percent <= max_percent:
                passed.append(gamut)
                if header.kind == "still" and header.frame_count == 1:
                    break
            else:
                del holding[gamut]
        if count > 1:
            monitor.progress(count, None)
    if not count:
        raise no_frames(header, None)
    return next((gamut.name for gamut in holding), None), count
