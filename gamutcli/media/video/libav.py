"""Opening FFmpeg's libraries safely, and hearing what they tell only their log."""

from __future__ import annotations

import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import av
import av.logging
from av.container import Container, InputContainer

# Playlists (HLS, DASH, concat) are left out: whatever its extension, a file never makes us open another or a socket.
DEMUXERS = "mov,matroska,mxf,avi,mpegts,mpeg,nut,yuv4mpegpipe,flv,ivf,asf"
# Metadata that is not UTF-8 passes through as it is. From version 19 on, PyAV does so by itself.
TEXT = {"metadata_errors": "surrogateescape"} if int(av.__version__.partition(".")[0]) < 19 else {}
_LEVELS = threading.Lock()

os.environ.setdefault("SVT_LOG", "0")  # SVT-AV1 prints to stderr by itself; 0 leaves fatal errors only
# PyAV 19 warns of options that are left over, which our callers judge themselves.
warnings.filterwarnings("ignore", ".* did not use these options", module=r"gamutcli\.")
if av.logging.get_level() is None:  # else the application that imports us has its own use for the log
    logging.getLogger("libav").addHandler(logging.NullHandler())
    logging.getLogger("libav").propagate = False
    av.logging.set_skip_repeated(False)
    av.logging.set_level(av.logging.WARNING)


def fraction(ratio: Any) -> Fraction | None:
    """A rate, a time base or an aspect of PyAV's, whose type differs between its versions. None if it is not set."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio and ratio.denominator else None


def file_url(path: str) -> str:
    """A name that FFmpeg takes for neither a protocol nor an option."""
    return "file:" + os.path.join(os.getcwd(), path) if not os.path.isabs(path) else "file:" + path


def open_input(file: Any, format: str | None = None, probe_size: int | None = None) -> InputContainer:
    """`file` is a path, or an object with `read`. FFmpeg probes the first seconds, or `probe_size` bytes."""
    options = {"protocol_whitelist": "file", "format_whitelist": DEMUXERS}
    options |= {"probesize": str(probe_size), "analyzeduration": str(10**12)} if probe_size else {}
    name = file_url(file) if isinstance(file, str) else file
    return av.open(name, "r", format, container_options=options, buffer_size=1 << 18, **TEXT)  # type: ignore[call-overload]


@contextmanager
def complaints(worst: int = av.logging.ERROR) -> Iterator[list[str]]:
    """The errors that the libraries log on this thread during the block. The list is filled at its end."""
    found: list[str] = []
    with av.logging.Capture() as lines:
        try:
            yield found
        finally:
            found += (tidy(text) for level, _, text in lines if level <= worst and text.strip())


def reason(error: Exception, logged: list[str] | None = None) -> str:
    """A library's failure in its own words, without the file's name."""
    return logged[0] if logged else tidy(getattr(error, "strerror", None) or str(error))


def tidy(text: str) -> str:
    return " ".join(text.split())[:200].rstrip(".")


def describe(container: Container, index: int) -> str:
    """FFmpeg's account of a stream, less its metadata. PyAV gives the chroma siting and side data no other way."""
    with _LEVELS:
        level = av.logging.get_level()
        av.logging.set_level(av.logging.INFO)
        av.logging.set_libav_level(av.logging.VERBOSE)
        try:
            text = container.dumps_format()  # type: ignore[attr-defined]
        finally:
            av.logging.set_libav_level(av.logging.INFO)
            av.logging.set_level(level)
    block = re.search(rf"^ +Stream #0:{index}\b.*\n(?: {{4}}.*\n)*", text, re.MULTILINE)
    return re.sub(r"^ {4}Metadata:\n(?: {6}.*\n)*", "", block[0], flags=re.MULTILINE) if block else ""


def filter_graph(like: av.VideoFrame, *filters: tuple[str, str]) -> av.filter.Graph:
    """A chain of filters, each a name and its arguments, for frames of one size and format."""
    graph = av.filter.Graph()
    source = f"video_size={like.width}x{like.height}:pix_fmt={like.format.name}:time_base=1/1:pixel_aspect=0/1"
    source += f":colorspace={like.colorspace}:range={like.color_range}"
    nodes = [graph.add("buffer", source), *(graph.add(*entry) for entry in filters), graph.add("buffersink")]
    graph.link_nodes(*nodes).configure()
    return graph


def repack(frame: av.VideoFrame, pix_fmt: str) -> av.VideoFrame:
    """The same samples in another order: packed to planar, or back. Full range on both sides, so none is scaled."""
    return frame.reformat(format=pix_fmt, src_color_range=2, dst_color_range=2, interpolation="POINT", threads=1)


def with_data(like: av.Packet, data: bytes) -> av.Packet:
    """A key frame with the times of another packet."""
    packet = av.Packet(len(data))
    packet.update(data)
    packet.pts, packet.dts, packet.duration = like.pts, like.dts, like.duration
    packet.time_base = like.time_base
    packet.is_keyframe = True
    return packet
