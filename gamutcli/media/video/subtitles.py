"""Text subtitles in another coding, for a container that cannot hold them as they are."""

from __future__ import annotations

import html
import re
from fractions import Fraction
from typing import Any

import av
from av.container import OutputContainer

from gamutcli.media.video.boxes import add_timed_text
from gamutcli.media.video.libav import with_data

TEXT_CODECS = ("subrip", "mov_text", "webvtt", "ass", "text")


def add_text_stream(output: OutputContainer, codec: str) -> Any:
    if codec == "mov_text":
        return add_timed_text(output)
    return output.add_mux_stream(codec, time_base=Fraction(1, 1000))


def transcode_text(packet: av.Packet, source: str, target: str) -> av.Packet | None:
    """The cue's words and line breaks, without its styles. None for the empty cues that fill mov_text's gaps."""
    data = bytes(packet)
    text = (data[2 : 2 + int.from_bytes(data[:2])] if source == "mov_text" else data).decode(errors="replace")
    if source == "ass":
        text = re.sub(r"\{[^}]*\}", "", text.split(",", 8)[-1]).replace("\\N", "\n").replace("\\h", " ")
    elif source != "mov_text":
        text = re.sub(r"</?(?:[biucv]|font|lang|ruby|rt)\b[^>]*>|\{\\[^}]*\}", "", text)
        text = html.unescape(text) if source == "webvtt" else text
    if not text.strip():
        return None
    data = (html.escape(text, quote=False) if target == "webvtt" else text).encode()[:65_535]
    return with_data(packet, len(data).to_bytes(2) + data if target == "mov_text" else data)
