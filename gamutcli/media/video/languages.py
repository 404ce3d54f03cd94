"""Languages that ISO 639-2's three letters cannot tell apart, such as pt-BR and pt-PT."""

from __future__ import annotations

import re
from collections.abc import Mapping

from av.container import InputContainer
from av.stream import Disposition

from gamutcli.media.video import matroska, moov
from gamutcli.media.video.containers import Container

_BCP47 = re.compile(r"[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8}){0,6}")
_HANDLERS = {"video": "VideoHandler", "audio": "SoundHandler", "subtitle": "SubtitleHandler"}  # FFmpeg's defaults


def bcp47_languages(container: InputContainer, path: str | None) -> dict[int, str]:
    """By the stream's index, where the tag says more than FFmpeg's language does. `path` is None for a pipe."""
    name = container.format.name
    tracks = [s for s in container.streams if s.type != "attachment" and not s.disposition & Disposition.attached_pic]
    read = matroska.languages if name.startswith("matroska") else moov.languages if name.startswith("mov") else None
    tags = read(path) if read and path else []
    found = {}
    for stream, stored in zip(tracks, tags if len(tags) == len(tracks) else [None] * len(tracks), strict=True):
        tag = stored or stream.language or ""
        if _BCP47.fullmatch(tag) and ("-" in tag or (len(tag) == 3 and tag not in ("und", stream.language))):
            found[stream.index] = tag
    return found


def holds_bcp47(container: Container) -> bool:
    return container.muxer in ("matroska", "webm", "mp4", "mov")


def placeholders(
    kind: str, metadata: Mapping[str, str], bcp47: str | None, container: Container, *, display_size: bool = False
) -> dict[str, str]:
    """What replaces part of a stream's `metadata`, to keep room in the header for what is written last."""
    given = {key.lower(): text for key, text in metadata.items()}
    if container.muxer in ("matroska", "webm") and (bcp47 or display_size):
        return {"title": given.get("title", "") + matroska.placeholder(bcp47, display_size=display_size)}
    language = given["language"] if re.fullmatch("[a-z]{3}", given.get("language", "")) else None
    may_be_unlisted = container.muxer == "mov" and language not in (None, "und", "eng")
    if container.muxer in ("mp4", "mov") and (bcp47 or may_be_unlisted):
        name = given.get("handler_name", _HANDLERS.get(kind, ""))[:40]
        return {"handler_name": name + moov.placeholder(language, bcp47)}
    return {}
