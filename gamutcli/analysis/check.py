"""`check`: how much of an input lies outside a target."""

from __future__ import annotations

import os
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

from gamutcli.analysis.gamut_check import GamutCheck
from gamutcli.analysis.out_of_gamut import Boundary, Excess
from gamutcli.colorimetry.arrays import Array, upright
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import LINEAR, SRGB
from gamutcli.errors import FileError, Notify, UsageError
from gamutcli.media.atomic import Backups
from gamutcli.media.formats import LINEAR_FORMATS, PIPE, STILL_FORMATS, extension, kind_of
from gamutcli.media.frames import Frame, Reader
from gamutcli.media.header import Header
from gamutcli.media.workers import on_threads
from gamutcli.pipeline.encodings import Storage, preset_named
from gamutcli.pipeline.inputs import check_outputs, opened
from gamutcli.pipeline.job import Job, Monitor, usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import ColourPlan, plan_colour
from gamutcli.pipeline.stages import to_light

_MOST_THREADS = 8  # each holds frames, and more would only wait for the decoder


@dataclass(frozen=True)
class Survey:
    """An input held against a boundary."""

    frames: int
    total: Excess
    worst: Excess
    worst_frame: Frame  # the first with the most out-of-gamut pixels
    worst_distance: Array  # of each of its pixels or cells


def check_file(
    path: str, options: Options, mask: str | None, monitor: Monitor, among_inputs: bool = False
) -> dict[str, Any]:
    """The findings as JSON values. With `mask`, the worst frame is written there with out-of-gamut pixels marked."""
    with opened(path, options) as reader:
        plan = plan_check(options, reader.header, monitor.notice)
        ceiling = ceiling_of(plan, options, monitor.notice)
        found = survey(reader, plan, ceiling, options, monitor)
        if mask is not None:
            backups = Job(path, mask, options, among_inputs=among_inputs).backups(monitor.notice)
            _write_mask(mask, found, plan, reader.header, monitor.notice, backups)
    frame = found.worst_frame
    return {
        "to": str(plan.target.gamut),
        "to_peak": ceiling,
        "outside_percent": _rounded(found.total.percent),
        "mean_distance_percent": _rounded(100 * found.total.mean_distance),
        "max_distance_percent": _rounded(100 * found.total.farthest),
        "frames": found.frames,
        "worst_frame": {
            "number": frame.number,
            "time": None if frame.time is None else round(float(frame.time), 6),
            "outside_percent": _rounded(found.worst.percent),
        },
    }


def _rounded(percent: float) -> float:
    """To significant digits, so that one pixel in a film is not nothing."""
    return float(f"{percent:.6g}")


def plan_check(options: Options, header: Header, notify: Notify) -> ColourPlan:
    """The plan of a conversion into the input's own kind of file, which says whether the target is a cone or a cube."""
    storage: Storage = "video" if header.kind == "video" else "integer"
    if header.is_float:
        storage = "exr" if header.encoding.transfer.is_linear else "float"
    return plan_colour(replace(options, algo="clip", settings={}, content=None), header, storage, notify)


def ceiling_of(plan: ColourPlan, options: Options, notify: Notify) -> float | None:
    """In nits; None where only chromaticity is judged."""
    ceiling = plan.target.peak
    # HLG has no luminance of its own, so it can pass no peak.
    stated = (
        ceiling in (options.to_peak, preset_named(options.target, options).peak) and plan.source.transfer.kind != "hlg"
    )
    if plan.tone_maps and not stated:
        hint = "" if plan.source.transfer.kind == "hlg" else "; set --to-peak to judge brightness too"
        notify(f"brighter than the target, and would be tone-mapped, so only chromaticity is judged{hint}")
        return None
    return ceiling


def survey(reader: Reader, plan: ColourPlan, ceiling: float | None, options: Options, monitor: Monitor) -> Survey:
    boundary = Boundary.between(plan.source, plan.target.gamut, ceiling, plan.white)
    header, threads = reader.header, options.jobs or usable_cores()
    expected = header.frame_count
    if options.frames is not None:
        wanted = options.frames[1] - options.frames[0] + 1
        expected = min(wanted, expected or wanted)
    check = GamutCheck(header, plan.source, threads if expected == 1 else 1)

    def judge(frame: Frame) -> Survey:
        distance = check.read(frame)(boundary)
        excess = Excess.of(distance)
        return Survey(1, excess, excess, frame, distance)

    found, count = None, min(threads, _MOST_THREADS)
    with closing(on_threads(judge, reader.frames(options.frames), count, ahead=count)) as judged:
        for one in judged:
            if found is None:
                found = one
                continue
            worse = max(found, one, key=lambda each: (each.worst.percent, each.worst.total_distance))
            found = replace(worse, frames=found.frames + 1, total=found.total + one.total)
            monitor.progress(found.frames, expected)
    if found is None:
        raise no_frames(header, options.frames)
    for text in reader.notices:
        monitor.notice(text)
    if check.saw_not_finite:
        monitor.notice("holds NaN or infinity; those values are judged as a conversion would make them finite")
    return found


def no_frames(header: Header, span: tuple[int, int] | None) -> FileError:
    if span is None:
        return FileError(header.path, "holds no frame")
    wanted = str(span[0]) if span[0] == span[1] else f"from {span[0]} to {span[1]}"
    return FileError(header.path, f"has no frame {wanted}; `gamutmap info` counts its frames")


def mask_paths(mask: str, inputs: Sequence[str], several: bool) -> list[str]:
    """Where each input's mask goes: to `mask` itself, or into that folder, under the input's name with .png added."""
    if mask.endswith(os.sep) or os.path.isdir(mask) or (several and kind_of(mask) is None):
        full = [os.path.abspath("stdin" if path == PIPE else path) for path in inputs]
        root = os.path.commonpath([os.path.dirname(path) for path in full])
        paths = [os.path.join(mask, os.path.relpath(path, root) + ".png") for path in full]
    elif len(inputs) > 1:
        raise UsageError(f"--mask {mask}: several inputs need a folder for their masks, such as masks/")
    elif kind_of(mask) != "still":
        raise UsageError(f"--mask {mask}: name a still, such as mask.png, or a folder, such as masks/")
    else:
        paths = [mask]
    check_outputs(paths, inputs)
    for folder in {os.path.dirname(path) for path in paths if path != mask}:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            raise FileError(folder, f"cannot make the folder: {error.strerror}") from None
    return paths


def _write_mask(
    path: str, found: Survey, plan: ColourPlan, header: Header, notify: Notify, backups: Backups | None
) -> None:
    from gamutcli.analysis.report.pictures import backdrop, mask_picture
    from gamutcli.media.stills.writer import write_signal

    grey = backdrop(to_light(plan, found.worst_frame.signal()), plan.content, plan.white / plan.pair.unit_nits)
    signal = upright(mask_picture(grey, found.worst_distance), header.orientation)
    if STILL_FORMATS[extension(path)] in LINEAR_FORMATS:
        write_signal(
            path, SRGB.decode(signal), Encoding(standard_gamut("srgb"), LINEAR), notify=notify, backups=backups
        )
    else:
        write_signal(path, signal, Encoding(standard_gamut("srgb"), SRGB), depth="8", notify=notify, backups=backups)
