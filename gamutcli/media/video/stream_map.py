"""Deciding what becomes of each stream beside the video."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction

import av
from av.container import OutputContainer
from av.stream import Disposition, Stream

from gamutcli.errors import FileError, Notify
from gamutcli.media.video.audio import add_audio_stream, lossless_encoders, named_layout, pcm_bytes
from gamutcli.media.video.containers import Container
from gamutcli.media.video.contents import COVER_ART, Contents, HeldStream
from gamutcli.media.video.delivery import Delivery, MappedStream, StreamMap
from gamutcli.media.video.languages import holds_bcp47
from gamutcli.media.video.libav import describe, fraction
from gamutcli.media.video.recording import lacks_parameters
from gamutcli.media.video.source import AvSource
from gamutcli.media.video.subtitles import TEXT_CODECS
from gamutcli.media.video.track import Source

# Audio that can be decoded without a block size, for which NUT has no field.
_SELF_DESCRIBING = ("aac", "ac3", "eac3", "mp2", "mp3", "flac", "alac", "opus", "vorbis", "dts", "truehd")
_UNTIMED_IN_AVI = ("vorbis", "eac3", "dts")  # its muxer takes them, and gives their packets a wrong duration
_TAGS = {"mebx": "Apple's timed metadata, mebx"}
_IN_SYNC = Fraction(1, 10)  # seconds


def codec_of(stream: Stream) -> str:
    if stream.codec_context is not None:
        return stream.codec_context.codec.canonical_name
    if stream.type in ("data", "attachment"):
        return getattr(stream, "name", None) or "unknown"
    # PyAV does not name a codec for which it has no decoder, such as teletext.
    named = re.search(rf": {stream.type}: (\w+)", describe(stream.container, stream.index), re.IGNORECASE)
    return named[1] if named and named[1] != "none" else "unknown"


def map_streams(
    source: Source, container: Container, notify: Notify, among: Iterable[MappedStream] | None = None
) -> StreamMap:
    """Of all streams, or those `among` an earlier stream map. Raises FileError for audio that cannot be encoded."""
    if not isinstance(source, AvSource):
        return ()
    stream_map: list[MappedStream] = []
    dropped: dict[tuple[str, str], list[Stream]] = {}  # those of one kind and coding share a notice
    streams = source.container.streams
    for stream in streams if among is None else (streams[entry.index] for entry in among):
        if stream.index == source.stream.index or _is_written_anew(source, stream):
            continue
        name, is_cover = _name(stream), stream.disposition & Disposition.attached_pic
        is_unreachable = source.is_pipe and is_cover
        if lacks_parameters(stream):
            notify(f"{name} is dropped, as it is empty or starts too late to be found")
        elif container.muxer == "flv" and any(entry.kind == stream.type for entry in stream_map):
            notify(f"{name} is dropped, as {container.name} holds only one")
        elif _can_copy(stream, container) and not (is_unreachable or _needs_silence(source, stream, container)):
            # A container that has no timestamps needs silence in the gaps, which PCM gets by way of its own encoder.
            refilled = container.fixed_rate and codec_of(stream) in lossless_encoders(codec_of(stream))
            stream_map.append(MappedStream(stream.index, stream.type, codec_of(stream) if refilled else None))
            if stream.type == "video" and not is_cover:
                notify(f"{name} is copied with its colours as they were; only the first is mapped")
        elif stream.type == "audio" and container.audio_encoder and stream.codec_context is not None:
            if (encoder := _audio_encoder(stream, container)) is None:
                raise FileError(source.path, f"{name} fits {container.name} in no coding; write .mkv or .mov")
            stream_map.append(MappedStream(stream.index, stream.type, encoder, container.audio_rate))
            notify(f"{name} is transcoded by {encoder}, as {container.name} cannot hold it")
        elif codec_of(stream) in TEXT_CODECS and container.text_codec:
            stream_map.append(MappedStream(stream.index, stream.type, container.text_codec))
            notify(f"{name} becomes plain {container.text_codec} text, as {container.name} cannot hold it")
        else:
            dropped.setdefault((stream.type, _label(stream)), []).append(stream)
    for alike in dropped.values():
        cause = "FFmpeg cannot write" if codec_of(alike[0]) == "unknown" else f"{container.name} cannot hold"
        verb, pronoun = ("are", "them") if alike[1:] else ("is", "it")
        notify(f"{_name(*alike)} {verb} dropped, as {cause} {pronoun}")
    if source.container.chapters() and not container.chapters:
        notify(f"the chapters are dropped, as {container.name} cannot hold them")
    if source.timecode and container.muxer not in ("mp4", "mov", "matroska", "webm", "mxf", "nut"):
        notify(f"the timecode is dropped, as {container.name} cannot hold it")
    return tuple(stream_map)


def with_streams(contents: Contents, delivery: Delivery, source: Source, notify: Notify) -> Contents:
    """Adds the streams that are mapped, with their languages, and the chapters."""
    if not isinstance(source, AvSource):
        return contents
    container, streams = delivery.output.container, []
    for index in sorted((source.stream.index, *(entry.index for entry in delivery.stream_map))):
        stream, tag = source.container.streams[index], source.languages.get(index)
        if tag and not holds_bcp47(container):
            notify(f"{_name(stream)} loses its language tag {tag}, as {container.name} has ISO 639-2 codes at most")
        streams.append(held_stream(stream, tag if holds_bcp47(container) else None))
    chapters = container.chapters and delivery.window.is_whole and bool(source.container.chapters())
    return replace(contents, streams=tuple(streams), chapters=chapters)


def held_stream(stream: Stream, bcp47: str | None) -> HeldStream:
    """Writers give video a language by default, which says nothing."""
    if stream.disposition & Disposition.attached_pic:
        return HeldStream(COVER_ART, None)
    is_given = stream.type in ("audio", "subtitle") and stream.language not in ("und", "")
    return HeldStream(stream.type, bcp47 or (stream.language if is_given else None))


def _name(*alike: Stream) -> str:
    *earlier, last = (str(stream.index) for stream in alike)
    numbers = f"streams {', '.join(earlier)} and {last}" if earlier else f"stream {last}"
    languages = dict.fromkeys(stream.language for stream in alike if stream.language and stream.language != "und")
    return f"{alike[0].type} {numbers} ({', '.join([_label(alike[0]), *languages])})"


def _label(stream: Stream) -> str:
    """Its codec, or else the container's tag for that."""
    if (codec := codec_of(stream)) != "unknown":
        return codec
    tag = re.search(r"\((\w{4}) / 0x", describe(stream.container, stream.index))
    return _TAGS.get(tag[1], tag[1]) if tag else codec


def _audio_encoder(stream: Stream, container: Container) -> str | None:
    """PCM keeps its sample format, in another byte order if need be, wherever the container has it."""

    def starts(encoder: str, header: bool) -> bool:
        return _can_start(
            container, lambda trial: add_audio_stream(trial, stream, encoder, container.audio_rate), header
        )

    for encoder in lossless_encoders(codec_of(stream)):
        if starts(encoder, True) if container.others is None else encoder in container.others:
            return encoder
    return container.audio_encoder if starts(container.audio_encoder or "", False) else None


def _needs_silence(source: AvSource, stream: Stream, container: Container) -> bool:
    """Whether audio starts later than the video, which a container without timestamps cannot say."""
    if not container.fixed_rate or stream.type != "audio" or pcm_bytes(codec_of(stream)):
        return False
    start = (stream.start_time or 0) * (fraction(stream.time_base) or 0)
    return start - (source.first_pts or 0) * source.track.time_base > _IN_SYNC


def _is_written_anew(source: AvSource, stream: Stream) -> bool:
    """QuickTime's tracks for timecode and for chapter titles, which a muxer makes from the metadata."""
    return stream.type == "data" and ("timecode" in stream.metadata or stream.index in source.hidden)


def _can_copy(stream: Stream, container: Container) -> bool:
    codec = codec_of(stream)
    if stream.type == "attachment":
        return container.muxer == "matroska"
    if container.others is not None:
        rate = getattr(stream.codec_context, "sample_rate", None)
        return codec in container.others and container.audio_rate in (None, rate)
    if stream.disposition & Disposition.attached_pic:
        return container.muxer in ("mp4", "matroska") and codec in ("png", "mjpeg", "bmp")
    if container.muxer == "avi" and (
        stream.type != "audio" or (codec in _UNTIMED_IN_AVI and stream.container.format.name != "avi")
    ):
        return False
    if stream.type == "audio" and container.muxer == "nut" and not (codec in _SELF_DESCRIBING or pcm_bytes(codec)):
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
    elif output.format.name == "mp4" and pcm_bytes(codec_of(stream)):  # it must name the speaker of each channel
        copy.codec_context.layout = named_layout(stream.codec_context.layout)  # type: ignore[attr-defined]
    return copy


def _can_start(container: Container, add: Callable[[OutputContainer], Stream], header: bool = True) -> bool:
    """Only a trial tells: a muxer's list of codecs leaves out some that it takes, and has some that it refuses."""
    try:
        with av.open(io.BytesIO(), "w", container.muxer) as trial:
            stream = add(trial)
            trial.start_encoding() if header else stream.codec_context.open()
            if header and container.muxer == "mp4" and pcm_bytes(codec_of(stream)):  # its layout is judged at the end
                packet = av.Packet(bytes(stream.codec_context.layout.nb_channels * 24))  # type: ignore[attr-defined]
                packet.stream, packet.pts, packet.dts, packet.duration = stream, 0, 0, 1
                packet.time_base = Fraction(1, 48_000)
                trial.mux_one(packet)
    except (av.FFmpegError, ValueError):
        return False
    return True
