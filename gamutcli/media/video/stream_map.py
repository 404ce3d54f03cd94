"""Deciding what becomes of each stream beside the video."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from gamutcli.errors import FileError
from gamutcli.media.video.containers import Container
from gamutcli.media.video.delivery import MappedStream, StreamMap
from gamutcli.media.video.libav import describe
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.track import Source
from gamutcli.media.video.transcode import TEXT_CODECS, add_audio_stream


def codec_of(stream: Stream) -> str:
    if stream.codec_context is not None:
        return stream.codec_context.codec.canonical_name
    if stream.type in ("data", "attachment"):
        return getattr(stream, "name", None) or "unknown"
    # PyAV does not name a codec for which it has no decoder, such as teletext.
    named = re.search(rf": {stream.type}: (\w+)", describe(stream.container, stream.index), re.IGNORECASE)
    return named[1] if named and named[1] != "none" else "unknown"


def map_streams(
    source: Source, container: Container, notify: Callable[[str], None], among: Iterable[MappedStream] | None = None
) -> StreamMap:
    """Of all streams, or those `among` an earlier stream map. Raises FileError for audio that cannot be encoded."""
    if not isinstance(source, AvSource):
        return ()
    stream_map, streams = [], source.container.streams
    for stream in streams if among is None else (streams[entry.index] for entry in among):
        if stream.index == source.stream.index or _is_written_anew(source, stream):
            continue
        language = f", {stream.language}" if stream.language not in (None, "und") else ""
        name = f"{stream.type} stream {stream.index} ({codec_of(stream)}{language})"
        if _can_copy(stream, container) and not (source.is_pipe and stream.disposition & Disposition.attached_pic):
            stream_map.append(MappedStream(stream.index, stream.type, "copy"))
            if stream.type == "video" and not stream.disposition & Disposition.attached_pic:
                notify(f"{name} is copied with its colours as they were; only the first is mapped")
        elif stream.type == "audio" and container.audio_encoder and stream.codec_context is not None:
            if not _can_start(container, lambda trial: add_audio_stream(trial, stream, container), header=False):  # noqa: B023
                raise FileError(source.path, f"{name} fits {container.name} in no coding; write .mkv or .mov")
            stream_map.append(MappedStream(stream.index, stream.type, "audio"))
            notify(f"{name} is transcoded by {container.audio_encoder}, as {container.name} cannot hold it")
        elif codec_of(stream) in TEXT_CODECS and container.text_codec:
            stream_map.append(MappedStream(stream.index, stream.type, "text"))
            notify(f"{name} becomes plain {container.text_codec} text, as {container.name} cannot hold it")
        else:
            cause = "FFmpeg cannot write it" if codec_of(stream) == "unknown" else f"{container.name} cannot hold it"
            notify(f"{name} is dropped, as {cause}")
    if source.container.chapters() and not container.chapters:
        notify(f"the chapters are dropped, as {container.name} cannot hold them")
    if source.timecode and container.muxer in ("avi", "mpegts", "yuv4mpegpipe"):
        notify(f"the timecode is dropped, as {container.name} cannot hold it")
    return tuple(stream_map)


def _is_written_anew(source: AvSource, stream: Stream) -> bool:
    """QuickTime's tracks for timecode and for chapter titles, which a muxer makes from the metadata."""
    return stream.type == "data" and ("timecode" in stream.metadata or stream.index in source.hidden)


def _can_copy(stream: Stream, container: Container) -> bool:
    codec = codec_of(stream)
    if stream.type == "attachment":
        return container.muxer == "matroska"
    if container.others is not None:
        rate = getattr(stream.codec_context, "sample_rate", None)
        return codec in container.others and (container.muxer != "mxf" or rate == 48_000)
    if stream.disposition & Disposition.attached_pic:
        return container.muxer in ("mp4", "matroska") and codec in ("png", "mjpeg", "bmp")
    if stream.type == "subtitle" and container.muxer == "avi":
        return False
    return codec != "unknown" and _can_start(container, lambda trial: add_copy(trial, stream))


def add_copy(output: OutputContainer, stream: Stream) -> Stream:
    if stream.codec_context is None and stream.type not in ("data", "attachment"):
        copy = output.add_mux_stream(codec_of(stream), time_base=stream.time_base)
        av.BitStreamFilterContext("null", stream, copy)  # copies the stream's parameters
        return copy
    copy = output.add_stream_from_template(stream, opaque=True)
    if copy.codec_context is not None and stream.type == "video":
        copy.codec_context.framerate = stream.average_rate or 25  # type: ignore[attr-defined]
    return copy


def _can_start(container: Container, add: Callable[[OutputContainer], Stream], header: bool = True) -> bool:
    """Only a trial tells: a muxer's list of codecs leaves out some that it takes, and has some that it refuses."""
    try:
        with av.open(io.BytesIO(), "w", container.muxer) as trial:
            stream = add(trial)
            trial.start_encoding() if header else stream.codec_context.open()
    except (av.FFmpegError, ValueError):
        return False
    return True
