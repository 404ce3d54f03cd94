"""Reading an output's header and first frame back, since encoders and muxers leave out in silence what they cannot say.

Wrong colour or timing is an error. All else that is missing gets a notice.
"""

from __future__ import annotations

import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer
from av.stream import Discard, Stream

from gamutcli.errors import Notify
from gamutcli.media.cicp import UNSPECIFIED
from gamutcli.media.video.bitstream import has_captions, shows_frame
from gamutcli.media.video.containers import Container
from gamutcli.media.video.contents import (
    CAPTIONS,
    FIELD_ORDER,
    Contents,
    Written,
    properties_of,
    reading_flags,
    untagged_notice,
)
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.languages import bcp47_languages
from gamutcli.media.video.libav import complaints, fraction, open_input, reason
from gamutcli.media.video.output import HDR_DEPTH
from gamutcli.media.video.probe import disputed_tags, main_video, probe, tags_of
from gamutcli.media.video.stream_map import codec_of, held_stream
from gamutcli.media.video.track import MXF_FRAME_BYTES, MXF_REFUSAL, EncodingError, Tags, Track

_LISTS_ITS_STREAMS = ("mp4", "mov", "matroska", "webm", "mxf", "ivf")  # so that one packet is all that is probed
_MXF_OVERHEAD = 1 << 13  # bytes beside each frame, at most
_ONE_PACKET = 32  # bytes
_DEMUXERS = {"mp4": "mov", "webm": "matroska", "vob": "mpeg"}  # where the muxer has another name
_TOLERANCE = Fraction(1, 100)  # seconds
_AUDIO_TOLERANCE = Fraction(1, 2)  # an edit list hides a run-in, and a last packet may have no duration


def read_back(path: str, delivery: Delivery, written: Written, notify: Notify) -> None:
    """Raises EncodingError."""
    contents, container = delivery.contents, delivery.output.container
    assert contents is not None
    free = delivery.external.decides if delivery.external else frozenset()
    demuxer = None if "format" in free else _DEMUXERS.get(container.muxer, container.muxer)
    probe_size = _ONE_PACKET if container.muxer in _LISTS_ITS_STREAMS else None
    if demuxer == "mxf" and delivery.external:
        _check_mxf_frames(path, delivery.output.track, written.frames)
    try:
        with complaints(), open_input(path, demuxer, probe_size) as file:
            video = main_video(file)
            declared = tags_of(video.codec_context)
            frame, captions = _first_frame(file, video)
            track = probe(video, declared, frame, lambda text: None)
            if contents.encoding.transfer.is_hdr and track.pixels.depth < HDR_DEPTH:
                raise EncodingError("ffmpeg wrote HDR in 8 bits, which bands; give it a 10-bit -pix_fmt")
            _check_colour(track, delivery, notify, may_differ="colour" in free)
            if "timing" not in free:
                _check_timing(file, video, container, written)
            if not delivery.external:
                _check_audio(file, container, written, notify)
            lost = [] if "picture" in free else [*_lost_properties(track, contents)]
            if written.captions and not (captions or any(map(_has_captions, file.demux(video)))):
                lost += [CAPTIONS] * (CAPTIONS not in contents.dropped)
            lost += [] if "streams" in free else _lost_streams(file, path, contents)
    except (av.FFmpegError, ValueError) as error:
        if "format" in free:  # the user's options may have chosen one that we do not read
            return
        raise EncodingError(f"what was written cannot be read back ({reason(error)}); choose another codec") from None
    if lost:
        notify(f"{delivery.output.track.codec} in {container.name} did not keep its {' or '.join(lost)}")


def _first_frame(file: InputContainer, video: av.VideoStream) -> tuple[av.VideoFrame, bool]:
    """And whether the packets up to it have closed captions. A key frame is flushed out, not waited for."""
    context, captions = video.codec_context, False
    context.thread_type = "SLICE"
    for packet in file.demux(video):
        captions = captions or _has_captions(packet)
        if frames := context.decode(packet) or context.decode(None):
            return frames[0], captions
        context.flush_buffers()
    raise ValueError("no frame decodes")


def _has_captions(packet: av.Packet) -> bool:
    return bool(packet.size) and has_captions(memoryview(packet))


def _check_colour(read: Track, delivery: Delivery, notify: Notify, *, may_differ: bool) -> None:
    output, contents = delivery.output, delivery.contents
    assert contents is not None
    planned, found = output.track.tags, read.tags
    if read.pixels.model != "yuv":  # it has no matrix, whichever its decoder names
        found = found._replace(matrix=planned.matrix)
    elif output.track.pixels.model != "yuv":
        found = found._replace(matrix=UNSPECIFIED)
    if read.pixels.model != output.track.pixels.model:  # ffmpeg has converted the frames, and their range with them
        found = found._replace(range=planned.range)
    if wrong := disputed_tags(planned, found):
        said = f"{read.codec} in {output.container.name} reads back with another {' and '.join(wrong)} than was made"
        if not may_differ:
            raise EncodingError(f"{said}; choose another codec or container")
        notify(f"{said}; see that --ffmpeg-args converts the colours, and does not just tag them")
        return
    # What the plan has named already is not named again.
    held = Tags._make(a if b not in (UNSPECIFIED, None) else b for a, b in zip(found, contents.tags, strict=True))
    flags = reading_flags(held, output, contents.encoding)
    if flags != reading_flags(contents.tags, output, contents.encoding):
        notify(untagged_notice(f"{read.codec} in {output.container.name} has no tags for these colours", flags))


def _check_timing(file: InputContainer, video: av.VideoStream, container: Container, written: Written) -> None:
    """A header may hold an estimate, or count one fragment only. So where it disagrees, the packets decide."""
    wanted, tolerance = written.end - written.start, 2 * written.longest + _TOLERANCE  # frames are reordered

    def problem(frames: int | None, length: Fraction | None) -> str | None:
        if frames is not None and frames != written.frames:
            return f"{frames} frames where {written.frames} were written"
        if length and abs(length - wanted) > tolerance:
            return f"{float(length):.2f} s of video where {float(wanted):.2f} s were written"
        return None

    declared = _declared(file, video, container.muxer, written.start)
    if problem(*declared) and (found := problem(*_measured(file, video.index))):
        raise EncodingError(f"{container.name} reads back with {found}; choose another container")


def _check_audio(file: InputContainer, container: Container, written: Written, notify: Notify) -> None:
    given = [audio for _, audio in sorted(written.audio.items())]
    if len(given) != len(file.streams.audio):  # one is empty or lost
        return
    for stream, audio in zip(file.streams.audio, given, strict=True):
        wanted, length = audio.end - audio.start, _declared(file, stream, container.muxer, audio.start)[1]
        # AVI's header tells the audio's length in blocks, whose duration may be what is wrong.
        if container.muxer == "avi" or (length and abs(length - wanted) > _AUDIO_TOLERANCE):
            length = _measured(file, stream.index)[1]
            if abs(length - wanted) > _AUDIO_TOLERANCE:
                found = f"{float(length):.2f} s of audio where {float(wanted):.2f} s were written"
                notify(f"{container.name} reads back with {found}, so it may be out of sync; choose another container")


def _declared(file: InputContainer, stream: Stream, muxer: str, start: Fraction) -> tuple[int | None, Fraction | None]:
    """A stream's frames and seconds, as far as the header tells."""
    if muxer in ("matroska", "webm"):  # the muxer's tag tells where the track ends
        tag = re.fullmatch(r"(\d+):(\d\d):([\d.]+)", stream.metadata.get("DURATION", ""))
        return None, tag and 3600 * int(tag[1]) + 60 * int(tag[2]) + Fraction(tag[3]) - start
    length = (stream.duration or 0) * (fraction(stream.time_base) or 0) or Fraction(file.duration or 0, av.time_base)
    return stream.duration if muxer == "mxf" else stream.frames or None, Fraction(length)


def _measured(file: InputContainer, index: int) -> tuple[int, Fraction]:
    """Likewise, by all its packets."""
    with open_input(file.name.removeprefix("file:"), file.format.name.partition(",")[0]) as again:
        stream, found = again.streams[index], Written()
        codec, tick, time = codec_of(stream), fraction(stream.time_base) or 0, Fraction(0)
        for other in again.streams:
            other.discard = Discard.default if other.index == index else Discard.all
        for packet in again.demux(stream):
            if packet.size and not packet.is_discard and shows_frame(codec, memoryview(packet)):
                time = time if packet.pts is None else Fraction(packet.pts * tick)
                found.add(time, Fraction((packet.duration or 0) * tick))
    return found.frames, found.end - found.start


def _check_mxf_frames(path: str, track: Track, frames: int) -> None:
    """An external ffmpeg gives a frame that is too large a wrong length, and only a pass over the packets shows it."""
    size = os.path.getsize(path)
    is_lossless = track.codec in ("ffv1", "jpeg2000")  # so one frame may be much larger than the others
    likely = track.pixels.frame_bytes(track.width, track.height) if is_lossless else size / max(frames, 1)
    if size < MXF_FRAME_BYTES or likely < MXF_FRAME_BYTES / 2:
        return
    found = 0
    with suppress(av.FFmpegError), open_input(path, "mxf", _ONE_PACKET) as file:
        for packet in file.demux():
            found += packet.size
    if found < size - MXF_FRAME_BYTES // 2 - frames * _MXF_OVERHEAD:
        raise EncodingError(MXF_REFUSAL)


def _lost_properties(read: Track, contents: Contents) -> Iterator[str]:
    found = properties_of(read)
    for name, value in contents.properties.items():
        if name == FIELD_ORDER and found.get(name, value) != value:
            raise EncodingError(f"{read.codec} reads back with its fields in the wrong order; choose another codec")
        if name != CAPTIONS and not _is_same(value, found.get(name)):
            yield name


def _is_same(planned: Any, found: Any) -> bool:
    return math.isclose(planned, found or 0, rel_tol=0.01) if isinstance(planned, float) else bool(planned == found)


def _lost_streams(file: InputContainer, path: str, contents: Contents) -> list[str]:
    bcp47 = bcp47_languages(file, path)
    found = [held_stream(stream, bcp47.get(stream.index)) for stream in file.streams]
    missing = Counter(stream.kind for stream in contents.streams) - Counter(stream.kind for stream in found)
    lost = [kind if " " in kind else f"{kind} stream" + "s" * (count > 1) for kind, count in missing.items()]
    for kind in dict.fromkeys(stream.kind for stream in contents.streams if stream.kind not in missing):
        pairs = zip(
            *([s.language for s in streams if s.kind == kind] for streams in (contents.streams, found)), strict=False
        )
        # ISO 639-2 has two codes for some languages, so another one is no loss.
        lost += [f"language {ours}" for ours, read in pairs if ours and (not read or ("-" in ours and ours != read))]
    return [*dict.fromkeys(lost), *["chapters"] * (contents.chapters and not file.chapters())]
