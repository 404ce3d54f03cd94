"""An output frame, in the memory that its writer takes without a copy."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.media.planes import Planes
from gamutcli.media.video.output import Output
from gamutcli.media.video.pixels import BufferPool

# What a decoded frame may hold that is not true of the mapped one, or that the encoder is told by its options.
_STALE_SIDE_DATA = (
    *("MASTERING_DISPLAY_METADATA", "CONTENT_LIGHT_LEVEL", "DYNAMIC_HDR_PLUS", "DYNAMIC_HDR_VIVID", "ICC_PROFILE"),
    *("DOVI_RPU_BUFFER", "DOVI_METADATA", "FILM_GRAIN_PARAMS", "SEI_UNREGISTERED", "AMBIENT_VIEWING_ENVIRONMENT"),
)


@dataclass(frozen=True)
class FrameBuffer:
    pts: int  # in the output's time base
    duration: int
    planes: Planes
    alpha: Array | None
    memory: Any  # behind the planes: bytes in an array for Y4M, else PyAV's frame
    captioned: bool = False  # whether the source's frame had closed captions


class Writer(Protocol):
    def write(self, buffer: FrameBuffer) -> None: ...

    def finish(self) -> Iterator[None]:
        """Writes what is left, with pauses at which the caller may give up."""

    def close(self) -> None: ...


def without_captions(buffer: FrameBuffer) -> FrameBuffer:
    if not buffer.captioned or isinstance(buffer.memory, np.ndarray):
        return buffer
    from gamutcli.media.video.libav import filter_graph

    graph = filter_graph(buffer.memory, ("sidedata", "mode=delete:type=A53_CC"))
    graph.push(buffer.memory)
    return replace(buffer, memory=graph.pull(), captioned=False)


class FrameBuffers:
    def __init__(self, output: Output, *, as_bytes: bool) -> None:
        self._track = track = output.track
        self._takes_captions = output.takes_captions
        size = track.pixels.frame_bytes(track.width, track.height)
        self._pool = BufferPool(size) if as_bytes else None

    def blank(self, pts: int, duration: int, captioned: Any = None) -> FrameBuffer:
        """`captioned` is the source's frame, if it holds closed captions."""
        track = self._track
        memory: Any
        if self._pool:
            memory = self._pool.take()
            stored = track.pixels.views_of_bytes(memory, track.width, track.height)
        else:
            import av

            if captioned is not None and self._takes_captions:
                memory = self._with_captions(captioned)
            else:
                memory = av.VideoFrame(track.width, track.height, track.pixels.name)
            stored = track.pixels.views_of_frame(memory)
        return FrameBuffer(pts, duration, *track.pixels.split(stored, writing=True), memory, captioned is not None)

    def _with_captions(self, source: Any) -> Any:
        """PyAV cannot add side data to a frame, so this is a copy of the source's, to be painted over."""
        from gamutcli.media.video.libav import filter_graph

        deletions = (("sidedata", f"mode=delete:type={kind}") for kind in _STALE_SIDE_DATA)
        graph = filter_graph(source, *deletions, ("format", self._track.pixels.name))
        graph.push(source)
        frame: Any = graph.pull()
        frame.make_writable()
        frame.pict_type = 0  # else the encoder would repeat the source's choice
        return frame

    def copy_alpha(self, alpha: Array | None, depth: int, buffer: FrameBuffer) -> None:
        """From integers of this depth, or floats. Alpha spans all codes, whatever the range of the colours."""
        if buffer.alpha is None:
            return
        given, wanted = (1 if bits == 32 else 2**bits - 1 for bits in (depth, self._track.pixels.depth))
        if alpha is None or given == wanted:
            buffer.alpha[...] = wanted if alpha is None else alpha
        else:
            scaled = np.clip(np.nan_to_num(alpha * np.float32(wanted / given)), 0, wanted)
            buffer.alpha[...] = scaled if wanted == 1 else np.rint(scaled)
