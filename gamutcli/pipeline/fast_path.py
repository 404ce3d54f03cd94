"""The fast path: a plan's stages as C kernels. The pointwise ones are one 3D LUT, and a spatial one brings its own."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from gamutcli._kernels import Kernel
from gamutcli.cache import code_stamp
from gamutcli.colorimetry.arrays import Array, smallest, transform
from gamutcli.colorimetry.content import CAMERA_GAMUT
from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import conversion
from gamutcli.colorimetry.transfer import PQ
from gamutcli.colorimetry.ycbcr import rgb_to_ycbcr, ycbcr_to_rgb
from gamutcli.lut3d import curves
from gamutcli.lut3d.accuracy import itp
from gamutcli.lut3d.bake import cached_lut
from gamutcli.lut3d.lut import Domain
from gamutcli.mappers.registry import load_mapper
from gamutcli.media.planes import PlaneLayout, Planes
from gamutcli.media.sweep import FrameSweeps, Sweep, at_pixels, can_sweep
from gamutcli.pipeline.picture import Stored
from gamutcli.pipeline.plan import ColourPlan
from gamutcli.pipeline.stages import GamutMapping, InputTransform, LocalTone, chain_to_planes, light_chain


def suits_fast_path(plan: ColourPlan, source: PlaneLayout, target: PlaneLayout) -> bool:
    """Linear light has no even steps for a LUT, and in floats it has no bounds, nor has log."""
    if plan.source.transfer.is_linear or plan.target.transfer.is_linear or not all(map(can_sweep, (source, target))):
        return False
    if plan.target.transfer.is_log and target.is_float:
        return False
    if not (mapper := load_mapper(plan.algo)).spatial:
        return True
    has_curves = curves.has_curves(plan.source) and curves.has_curves(plan.target)
    return mapper._has_passes() and has_curves and (plan.source.transfer.is_hdr or not plan.tone)


class FastPath:
    """Any thread may call it."""

    def __init__(self, plan: ColourPlan, source: PlaneLayout, target: PlaneLayout, threads: int) -> None:
        self._plan, self._source, self._threads = plan, source, threads
        self._sweeps, self._survey = FrameSweeps(source, target), Sweep(source.shapes[0], at_pixels(source))
        chain = chain_to_planes(plan, target)
        self._mapper = next(stage.mapper for stage in chain.stages if isinstance(stage, GamutMapping))
        self._local = next((stage for stage in chain.stages if isinstance(stage, LocalTone)), None)
        self._passes = self._mapper._passes(source.shapes[0])
        to_rgb = np.eye(3) if source.matrix is None else ycbcr_to_rgb(source.matrix)
        self._after = list[Kernel]()
        if self._local:  # it works on the source's signal, so that all the rest is still one LUT
            self._local_step, to_rgb = self._local.step.on_signal(InputTransform(plan), to_rgb), np.eye(3)
        if self._passes is None:
            self._before = self._lut(chain, plan.target, target.matrix, to_rgb)
            return
        self._before = self._to_light(to_rgb)
        self._after = [*curves.encoding(plan.target, plan.white, plan.pair.unit_nits)]
        if target.matrix:
            self._after.append(Kernel.of("matrix", [rgb_to_ycbcr(target.matrix)]))

    def __call__(self, frame: Stored, out: Planes, threads: int) -> bool:
        """False, with nothing written, where the frame needs the reference path.

        That is where no LUT is accurate enough, floats hold what it does not, a local step has to heed alpha, or
        Dolby Vision's curves mix the planes.
        """
        if self._local and frame.alpha is not None and frame.alpha.min() < frame.layout.top:
            return False
        if self._before is None or (frame.layout.is_float and not all(0 <= p.min() <= p.max() <= 1 for p in frame[0])):
            return False
        if (reshaping := frame.layout.reshaping) and not reshaping.has_kernels:
            return False
        kernels = [*(reshaping.kernels if reshaping else ()), *self._local_kernels(frame), *self._before]
        if self._passes:
            sweep = partial(self._survey, frame.planes, (), threads=threads)
            kernels += [self._passes.kernel(lambda survey: sweep([*kernels, survey])), *self._after]
        self._sweeps(frame.planes, out, kernels, threads)
        return True

    def _local_kernels(self, frame: Stored) -> list[Kernel]:
        if self._local is None:
            return []
        step, widths = self._local_step, (frame.layout.width, frame.layout.across.samples)
        kernels = [step.kernel(step.survey(small), widths) for small, _ in self._local.small_copies(frame)]
        if len(kernels) > 1:
            kernels = [replace(kernel, field=field) for field, kernel in enumerate(kernels)]
        return kernels

    def _lut(
        self, function: Callable[[Array], Array], result: Encoding, matrix: str | None, to_rgb: Array
    ) -> list[Kernel] | None:
        plan, kind = self._plan, type(self._mapper)
        modules = [each.__module__ for each in (*kind.__mro__, ColourPlan, Encoding)]
        code = kind.__module__, kind.__qualname__, kind.version, code_stamp(*modules, "gamutcli.colorimetry.tone")
        domain, measure = Domain.of(self._source, plan.source.transfer), partial(itp, encoding=result, white=plan.white)
        judged = self._is_a_colour if plan.source.transfer.is_log else None
        lut = cached_lut((plan.key, code), function, measure, domain, matrix, self._threads, judged)
        return [lut.kernel(to_rgb)] if lut else None

    def _is_a_colour(self, signal: Array) -> Array:
        """Most of a camera's RGB cube lies beyond all that it can record, and must not keep it off the fast path."""
        source = self._plan.source
        return np.asarray(smallest(transform(conversion(source.gamut, CAMERA_GAMUT), source.decode(signal))) >= 0)

    def _to_light(self, to_rgb: Array) -> list[Kernel] | None:
        """What a spatial mapper is given. A tone curve is a LUT to PQ, since a LUT's words cannot hold linear light."""
        plan, signal, first = self._plan, self._plan.source, [Kernel.of("matrix", [to_rgb])]
        to_content = conversion(signal.gamut, plan.content) * (plan.white / plan.pair.unit_nits)
        if plan.tone_maps:
            signal, light, back = Encoding(signal.gamut, PQ), light_chain(plan), np.linalg.inv(to_content)
            lut = self._lut(lambda rgb: signal.encode(transform(back, light(rgb)), plan.white), signal, None, to_rgb)
            if lut is None:
                return None
            first = lut
        return [*first, *curves.decoding(signal, plan.white), Kernel.of("matrix", [to_content])]
