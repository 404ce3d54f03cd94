"""OpenColorIO's transform between a colour space and linear light, as plain data that any process can run."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from gamutcli.colorimetry.arrays import Array, from_planes, planes
from gamutcli.colorimetry.ocio_config import explaining, library, open_config, title
from gamutcli.errors import UsageError

_LIMIT = 1e12  # a log curve overflows float32 on signals far above 1


@dataclass(frozen=True)
class OcioTransform:
    """Its `repr`, on which baked 3D LUTs are keyed, holds what it computes and not where the config lies."""

    config: str = field(repr=False)
    name: str
    anchor: str  # the config's linear space, to which OpenColorIO converts
    matrix: tuple[float, ...]  # from there to the linear RGB of the encoding's gamut, row by row
    content_id: str  # OpenColorIO's hash of both directions, the values in their LUT files included
    interop_id: str = ""

    def to_linear(self, signal: Array) -> Array:
        return apply(_cpu_processor(self, inverse=False), signal)

    def from_linear(self, light: Array) -> Array:
        return apply(_cpu_processor(self, inverse=True), light)


def both_ways(opened: Any, name: str, anchor: str) -> tuple[Any, Any]:
    """The processors to the anchor and from it. A config may give each direction its own transform."""
    return opened.getProcessor(name, anchor), opened.getProcessor(anchor, name)


def content_id(processors: tuple[Any, Any]) -> str:
    return " ".join(processor.getCacheID() for processor in processors)


def apply(processor: Any, colours: Array) -> Array:
    """A CPU processor's finite result, in a new array of the same shape and type."""
    stacked = np.array(planes(colours), np.float32, order="C")
    if stacked.size:
        # It works row by row, through a buffer that should stay in the cache.
        width = np.gcd(stacked[0].size, 4096) if stacked.ndim < 3 else stacked.shape[-1]
        width = int(width if width >= 16 else stacked[0].size)
        processor.apply(library().PlanarImageDesc(*stacked.reshape(3, -1), width, stacked[0].size // width))
        if not -_LIMIT <= stacked.min() <= stacked.max() <= _LIMIT:
            np.clip(np.nan_to_num(stacked, copy=False), -_LIMIT, _LIMIT, out=stacked)
    return from_planes(stacked).astype(colours.dtype, copy=False)


@lru_cache(maxsize=16)
def _cpu_processor(transform: OcioTransform, inverse: bool) -> Any:
    ocio = library()
    with explaining(transform.config):
        processors = both_ways(open_config(transform.config), transform.name, transform.anchor)
        if content_id(processors) != transform.content_id:  # a worker may have cached an older LUT file
            ocio.ClearAllCaches()
            processors = both_ways(open_config(transform.config), transform.name, transform.anchor)
        if content_id(processors) != transform.content_id:
            raise UsageError(
                f"{title(transform.config)}: {transform.name!r} is not what it was when the conversion was planned; "
                "give every machine the same config, LUT files and OpenColorIO"
            )
        matrix = np.eye(4)
        matrix[:3, :3] = np.reshape(transform.matrix, (3, 3))
        steps = processors[inverse].createGroupTransform()
        if inverse:
            steps.prependTransform(ocio.MatrixTransform(np.linalg.inv(matrix).ravel().tolist()))
        else:
            steps.appendTransform(ocio.MatrixTransform(matrix.ravel().tolist()))
        return ocio.Config.CreateRaw().getProcessor(steps).getDefaultCPUProcessor()
