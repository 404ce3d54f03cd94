"""`gamutmap lut`: from the options, and perhaps a sample file, to a LUT on disk."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from gamutcli.colorimetry.dolby_vision import DOLBY_VISION
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.tone.registry import POINTWISE_TONE, load_tone
from gamutcli.colorimetry.transfer import BT1886, LINEAR
from gamutcli.colorimetry.ycbcr import output_matrix, parse_matrix
from gamutcli.errors import FileError, Notify, UsageError, unknown_name
from gamutcli.lut3d.files import About, clf_text, cube_text
from gamutcli.lut3d.sampling import mean_error, sample_function
from gamutcli.mappers.parameters import AUTO
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.atomic import Backups, replacing
from gamutcli.media.formats import extension
from gamutcli.media.header import Header
from gamutcli.media.video.filter_line import DEFAULT_PIX_FMT, filter_line
from gamutcli.pipeline.encodings import preset_named
from gamutcli.pipeline.inputs import check_outputs, opened
from gamutcli.pipeline.job import usable_cores
from gamutcli.pipeline.options import Options
from gamutcli.pipeline.plan import ColourPlan, check_options, plan_colour
from gamutcli.pipeline.stages import chain_for
from gamutcli.pipeline.statistics import measure_reader

_WRITERS = {".cube": cube_text, ".clf": clf_text}
_LARGEST = 129  # nodes a side: the most that OpenColorIO reads


@dataclass(frozen=True)
class Export:
    plan: ColourPlan
    filter_line: str | None  # for a .cube


def export_lut(output: str, options: Options, size: int, sample: str | None, notify: Notify) -> Export:
    """Write the LUT, unless this is a dry run. A sample gives the source's tags, and the pixels to measure."""
    _check_request(output, options, size, sample)
    is_cube = extension(output) == ".cube"
    if sample is None:
        header = _header_from_options(options, is_cube, notify)
        plan = _plan(options, header, is_cube, size, notify)
        _refuse_unmeasured(plan)
    else:
        with opened(sample, options) as reader:
            header = reader.header
            if header.origins.get("transfer") == DOLBY_VISION:
                raise FileError(sample, "its Dolby Vision curves change with each scene, so no LUT fits; convert it")
            plan = measure_reader(_plan(options, header, is_cube, size, notify), reader)
    line = None
    if is_cube:
        pix_fmt = options.pix_fmt or DEFAULT_PIX_FMT
        line = filter_line(
            output, plan.source, plan.target, header.matrix, header.range, options.to_range, pix_fmt, notify
        )
    elif options.pix_fmt or options.to_range or (sample is None and (options.from_range or options.from_matrix)):
        notify("a .clf maps full-range RGB; ranges, matrices and pixel formats shape only a .cube's filter line")
    if not options.dry_run:
        # Any LUT of the user's is at risk, from one who takes `lut FILE` to apply that file.
        _write(output, plan, size, notify, None if options.overwrite else Backups(output, notify))
    return Export(plan, line)


def _check_request(output: str, options: Options, size: int, sample: str | None) -> None:
    check_options(options)
    if extension(output) not in _WRITERS:
        raise UsageError(f"{output}: {unknown_name('LUT extension', extension(output), _WRITERS)}")
    for flag, name, load in (("--algo", options.algo, load_mapper), ("--tone", options.tone, load_tone)):
        if name and load(name).spatial:
            raise UsageError(
                f"{name} is spatial: a pixel's result depends on its neighbours, and a LUT sees one colour at a "
                f"time; choose another {flag}, or convert the pictures with gamutmap itself"
            )
    if not 2 <= size <= _LARGEST:
        raise UsageError(f"--size {size}: give a number from 2 to {_LARGEST}")
    check_outputs([output], filter(None, (sample, options.source, options.target, options.content)))


def _header_from_options(options: Options, is_cube: bool, notify: Notify) -> Header:
    """An untagged source of the kind that each format serves: video for a .cube, linear float for a .clf."""
    if options.source is None:
        raise UsageError("a LUT needs its source; give --from, or a file with its tags by --sample")
    preset, usual = preset_named(options.source, options), BT1886 if is_cube else LINEAR
    if not (preset.transfer or options.from_transfer):
        notify(f"{preset.gamut} names no transfer; assuming {usual} (set --from-transfer to correct)")
    gamut = preset.gamut
    matrix = parse_matrix(options.from_matrix, gamut) if options.from_matrix else output_matrix(gamut, None)
    header = Header("", "video", "", 1, 1, 32, True, Encoding(gamut, usual), {}, matrix=matrix)
    return replace(header, range="full" if options.from_range == "full" else "limited")


def _plan(options: Options, header: Header, is_cube: bool, size: int, notify: Notify) -> ColourPlan:
    plan = plan_colour(options, header, "video" if is_cube else "float", notify, POINTWISE_TONE)
    if plan.source.transfer.is_linear:
        if is_cube:
            raise UsageError(
                "the source is linear light, which needs a shaper that ffmpeg's .cube cannot hold; "
                "write a .clf, or give --from-transfer"
            )
        if size % 2 == 0:
            raise UsageError(f"--size {size}: linear light needs an odd size, so that greys lie on nodes")
    return plan


def _refuse_unmeasured(plan: ColourPlan) -> None:
    if plan.measure_peak:
        raise UsageError(f"--tone {plan.tone} needs the source's peak; give --from-peak, or a picture by --sample FILE")
    if plan.measure_content:
        raise UsageError("--content auto measures a picture; give one by --sample FILE, or name the gamut")
    if names := [name for name, value in plan.settings if value == AUTO]:
        given = " ".join(f"--set {name}=VALUE" for name in names)
        raise UsageError(f"{plan.algo} measures {' and '.join(names)} from a picture; give --sample FILE, or {given}")


def _write(output: str, plan: ColourPlan, size: int, notify: Notify, backups: Backups | None) -> None:
    ends = plan.source, plan.target
    with replacing(output, backups) as temporary:
        steps = sample_function(chain_for(plan), *ends, plan.white, size, usable_cores())
        Path(temporary).write_bytes(_WRITERS[extension(output)](steps, About(*ends, plan.describe())).encode())
    if (error := mean_error(steps, chain_for(plan), *ends)) > 1:
        remedy = "raise --size" if size < _LARGEST else "this mapping is too steep for a LUT"
        notify(f"the LUT is {error:.1f} 8-bit codes from the direct result on average; {remedy}")
