"""The command line of an external ffmpeg that encodes the mapped frames."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import subprocess
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise

from gamutcli.errors import UsageError
from gamutcli.media.video import y4m
from gamutcli.media.video.containers import Container
from gamutcli.media.video.delivery import Delivery, ExternalFfmpeg, MappedStream, StreamMap
from gamutcli.media.video.hdr10 import light_level_text, mastering_text
from gamutcli.media.video.libav import DEMUXERS, file_url
from gamutcli.media.video.output import Output
from gamutcli.media.video.tags import orientation_of

VIDEO_CODEC = r"-(c|codec)(:[vV](:0)?)?|-vcodec"
PIX_FMT = r"-pix_fmt(:[vV](:0)?)?"
_FILTERS = r"-vf|-filter(:[vV](:0)?)?"
_DECIDING = {
    "colour": r"-color\w+|-[\w-]+-params|-x264opts",
    "timing": r"-(r|fpsmax|fps_mode|vsync|t|to|ss|v?frames|fs|shortest|output_ts_offset|avoid_negative_ts|live|dash)",
    "picture": r"-(s|aspect|flags|field_order|top|[\w-]+-params|x264opts)",
    "streams": r"-([asd]n|map\w*|metadata|disposition|movflags)",
    "metadata": r"-(map\w*|metadata)",
}
_KINDS = {"video": "v", "audio": "a", "subtitle": "s", "data": "d", "attachment": "t"}
# For each EXIF orientation: degrees anticlockwise, and whether the picture is then mirrored left to right.
_TURNS = {2: (0, True), 3: (180, False), 4: (180, True), 5: (-90, True), 6: (-90, False), 7: (90, True), 8: (90, False)}


def find_ffmpeg(path: str | None) -> str:
    if path is None:
        import imageio_ffmpeg

        try:
            return str(imageio_ffmpeg.get_ffmpeg_exe())
        except RuntimeError:
            raise UsageError("imageio-ffmpeg has no binary for this machine; name one with --ffmpeg") from None
    if found := shutil.which(path):
        return os.path.abspath(found)
    raise UsageError(f"--ffmpeg {path}: no such executable")


@cache
def takes_hdr10(path: str) -> bool:
    try:
        help = subprocess.run([path, "-h", "long"], stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return False  # starting it to encode will say what is wrong
    return b"\n-mastering_display" in help.stdout


def split_arguments(text: str) -> tuple[str, ...]:
    """As a POSIX shell splits words, with no expansion."""
    try:
        words = tuple(shlex.split(text))
    except ValueError as error:
        raise UsageError(f"--ffmpeg-args: {str(error).lower()}") from None
    if refused := next((word for word in words if word in ("-i", "-filter_complex", "-lavfi")), None):
        raise UsageError(f"--ffmpeg-args takes output options only; for {refused}, pipe the output - into ffmpeg")
    return words


def value_of(arguments: Sequence[str], option: str) -> str | None:
    """The last value of an option, given as a pattern."""
    pairs = pairwise(arguments)
    return next((value for name, value in reversed([*pairs]) if re.fullmatch(option, name)), None)


def decided_by(arguments: Sequence[str]) -> frozenset[str]:
    """What these options may change from the plan, so that reading the output back must not hold it against them."""
    names = {word.partition(":")[0] for word in arguments if word.startswith("-")}
    if names & {"-f", "-vn"}:
        return frozenset(("format", *_DECIDING))
    decided = {what for what, pattern in _DECIDING.items() if any(re.fullmatch(pattern, name) for name in names)}
    return frozenset(
        decided | ({"colour", "timing", "picture"} if value_of(arguments, f"{_FILTERS}|-bsf(:v.*)?") else set())
    )


def _without(arguments: Sequence[str], option: str) -> list[str]:
    places = {
        place + step for place, name in enumerate(arguments[:-1]) if re.fullmatch(option, name) for step in (0, 1)
    }
    return [word for place, word in enumerate(arguments) if place not in places]


def input_arguments(external: ExternalFfmpeg, delivery: Delivery) -> list[str]:
    track, words = delivery.output.track, ["-nostdin", "-nostats", "-v", "error", "-y", "-copyts", "-noautorotate"]
    if turn := _TURNS.get(orientation_of(track.display_matrix)):
        words += ["-display_rotation:v:0", str(turn[0]), *["-display_hflip:v:0"] * turn[1]]
    for name, text in (
        ("mastering_display", mastering_text(track.hdr)),
        ("content_light", light_level_text(track.hdr)),
    ):
        words += [f"-{name}:v:0", text] if text and external.takes_hdr10 else []
    words += [word for place in external.eac3 for word in (f"-c:a:{place}", "eac3")]
    words += ["-f", "nut", "-i", "pipe:0"]
    if external.source:
        words += ["-itsoffset", f"{float(-delivery.window.start):.6f}"] if delivery.window.start else []
        words += ["-protocol_whitelist", "file", "-format_whitelist", DEMUXERS, "-i", file_url(external.source)]
    return words


def output_arguments(
    external: ExternalFfmpeg,
    output: Output,
    stream_map: StreamMap,
    video_index: int,
    muxer_options: dict[str, str],
) -> list[str]:
    """Ours come before the user's, since ffmpeg takes the last of two."""
    given, container, track = list(external.arguments), output.container, output.track
    words = ["-f", container.muxer, *_streams(external, container, stream_map, video_index)]
    words += [word for name, value in muxer_options.items() for word in (f"-{name}", value)]
    words += ["-output_ts_offset", str(-external.delay), "-c:v:0", output.encoder]
    if output.encoder == y4m.CODEC:
        words += ["-c:v:0", "wrapped_avframe", "-strict", "unofficial"]
    if track.pixels.subsampling != (1, 1):
        words += ["-chroma_sample_location:v:0", track.siting]
    for name, value in output.options:
        if name.endswith("-params") and (more := value_of(given, rf"-{name}(:v(:0)?)?")):
            given, value = _without(given, rf"-{name}(:v(:0)?)?"), f"{value}:{more}"
        words += [f"-{name}:v:0", value]
    if output.takes_captions:
        words += ["-a53cc:v:0", "1"]
    if track.codec == "hevc" and container.muxer in ("mp4", "mov"):
        words += ["-tag:v:0", "hvc1"]
    if value_of(given, "-(r|fpsmax|fps_mode|vsync)(:v(:0)?)?") is None:
        words += ["-fps_mode:v:0", "passthrough"]
        if not container.fixed_rate and track.codec not in ("mpeg1video", "mpeg2video", "mpeg4"):
            words += ["-enc_time_base:v:0", str(track.time_base)]
    filters = ",".join(filter(None, (_labelling(output), value_of(given, _FILTERS))))
    pictures = sum(entry.kind == "video" for entry in stream_map)
    copies = [word for place in range(pictures) for word in (f"-c:v:{place + 1}", "copy")]
    return [*words, *_without(given, _FILTERS), "-filter:v:0", filters, *copies]


def _labelling(output: Output) -> str:
    """Filters that say what NUT cannot. As output options, the same tags would start a second conversion."""
    track = output.track
    primaries, transfer, matrix, range = track.tags
    text = f"setparams=color_primaries={primaries}:color_trc={transfer}:colorspace={matrix}:range={range}"
    text += f":field_mode={track.fields or 'prog'}"
    return text + (f",setsar={track.aspect}:max=65535" if track.aspect else "")


def specified(stream_map: StreamMap) -> Iterator[tuple[MappedStream, str]]:
    """Each with its stream specifier in the output, such as a:1."""
    seen = Counter(video=1)
    for entry in stream_map:
        yield entry, f"{_KINDS.get(entry.kind, 'd')}:{seen[entry.kind]}"
        seen[entry.kind] += 1


def _streams(external: ExternalFfmpeg, container: Container, stream_map: StreamMap, video_index: int) -> list[str]:
    maps, codecs = [(video_index, "0:v:0")], []
    for entry, specifier in specified(stream_map):
        first = entry.kind != "video" and container.muxer != "mxf"
        stream = f"1:{entry.index}" if external.source else f"0:{specifier}"
        maps.append((entry.index if first else entry.index + video_index + 1, stream))
        codecs += [f"-c:{specifier}", entry.encoder or "copy"]
    words = [word for _, stream in sorted(maps) for word in ("-map", stream)]
    if external.source:
        words += ["-map_chapters", "1", "-map_metadata", "1"]
    return words + codecs
