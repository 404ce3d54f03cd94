"""What each container can hold."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

from gamutcli.media.formats import extension


@dataclass(frozen=True)
class Container:
    name: str  # for users
    muxer: str  # FFmpeg's
    codecs: tuple[str, ...]  # of video; where the source's will not do, the first that suits is taken
    audio_encoder: str | None  # for audio that it cannot hold as it is
    # "counted": frames follow at one rate from zero. "grid": likewise, but with gaps. "edited": an edit list hides what
    # lies before zero.
    timing: Literal["stamped", "edited", "grid", "counted"] = "stamped"
    tags: Literal["all", "no range", "range", "none"] = "none"  # which colour tags
    side_data: bool = False  # rotation, HDR10's metadata, cropping and the like
    chapters: bool = False
    text_codec: str | None = None  # for subtitles that it cannot hold as they are
    others: tuple[str, ...] | None = None  # its other streams' codecs, where its muxer would accept any

    @property
    def fixed_rate(self) -> bool:
        return self.timing in ("grid", "counted")


_OLDER = ("mpeg2video", "mpeg4", "mjpeg")
_LOSSLESS = ("ffv1", "utvideo", "huffyuv", "ffvhuff", "v210", "png")
MP4 = Container("MP4", "mp4", ("h264", "hevc", "av1", "vp9", *_OLDER), "aac", "edited", "all", True, True, "mov_text")
MOV = replace(
    MP4,
    name="QuickTime",
    muxer="mov",
    codecs=("prores", "h264", "hevc", "dnxhd", "cfhd", "jpeg2000", "qtrle", "v210", "png", *_OLDER),
    audio_encoder="pcm_s24le",
    tags="no range",
)
MATROSKA = Container(
    "Matroska",
    "matroska",
    ("h264", "hevc", "av1", "vp9", "vp8", "prores", "ffv1", "jpeg2000", *_OLDER),
    "flac",
    tags="all",
    side_data=True,
    chapters=True,
    text_codec="subrip",
)
WEBM = replace(
    MATROSKA, name="WebM", muxer="webm", codecs=("vp9", "av1", "vp8"), audio_encoder="libopus", text_codec="webvtt"
)
MXF = Container(
    "MXF",
    "mxf",
    ("dnxhd", "prores", "mpeg2video", "h264", "jpeg2000", "ffv1"),
    "pcm_s24le",
    "counted",
    "all",
    others=("pcm_s16le", "pcm_s24le"),
)
AVI = Container("AVI", "avi", ("h264", "cfhd", *_LOSSLESS, *_OLDER), "pcm_s16le", "grid")
_BROADCAST = ("aac", "aac_latm", "ac3", "eac3", "mp2", "mp3", "opus", "dts", "truehd", "s302m")
TS = Container(
    "MPEG-TS",
    "mpegts",
    ("h264", "hevc", "mpeg2video", "mpeg4"),
    "aac",
    others=(*_BROADCAST, "dvb_subtitle", "dvb_teletext", "klv", "timed_id3", "smpte_2038"),
)
M2TS = replace(TS, audio_encoder="ac3", others=("ac3", "eac3", "dts", "truehd", "pcm_bluray", "hdmv_pgs_subtitle"))
NUT = Container(
    "NUT", "nut", ("rawvideo", "h264", "hevc", "av1", "vp9", *_LOSSLESS, *_OLDER), "pcm_f32le", chapters=True
)
Y4M = Container("Y4M", "yuv4mpegpipe", ("y4m",), None, "counted", "range", others=())

_BY_EXTENSION = {
    **dict.fromkeys((".mp4", ".m4v"), MP4),
    **dict.fromkeys((".m2ts", ".mts"), M2TS),
    ".mov": MOV,
    ".mkv": MATROSKA,
    ".webm": WEBM,
    ".mxf": MXF,
    ".avi": AVI,
    ".ts": TS,
    ".nut": NUT,
    ".y4m": Y4M,
}


def container_of(path: str) -> Container:
    return _BY_EXTENSION[extension(path)]
