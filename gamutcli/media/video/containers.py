"""What each container can hold."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from gamutcli.media.formats import extension


@dataclass(frozen=True)
class Container:
    name: str  # for users
    muxer: str  # FFmpeg's
    codecs: tuple[str, ...]  # of video; where the source's will not do, the first that suits is taken
    audio_encoder: str | None  # for audio that it cannot hold as it is
    # "counted": frames follow at one rate from zero, and all streams end together. "grid": likewise, but each has its
    # own length. "edited": an edit list hides what lies before zero.
    timing: Literal["stamped", "edited", "grid", "counted"] = "stamped"
    tags: Literal["all", "no range", "range", "none"] = "none"  # which colour tags
    side_data: bool = False  # rotation, HDR10's metadata, cropping and the like
    chapters: bool = False
    text_codec: str | None = None  # for subtitles that it cannot hold as they are
    others: tuple[str, ...] | None = None  # its other streams' codecs, where its muxer would accept any
    tick: Fraction | None = None  # seconds, where its clock is fixed
    audio_rate: int | None = None  # where it has only one

    @property
    def fixed_rate(self) -> bool:
        return self.timing in ("grid", "counted")

    def holds_stereo(self, layout: str) -> bool:
        """Whether it can name this 3D layout."""
        usual = ("left_right", "top_bottom")
        named = {"mp4": usual, "mov": usual, "webm": (*usual, "right_left", "bottom_top")}
        return self.muxer == "matroska" or layout in named.get(self.muxer, ())


_MILLISECOND, _MPEG_TICK = Fraction(1, 1000), Fraction(1, 90_000)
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
    tick=_MILLISECOND,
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
    audio_rate=48_000,
)
AVI = Container("AVI", "avi", ("h264", "cfhd", *_LOSSLESS, *_OLDER), "pcm_s16le", "grid")
_BROADCAST = ("aac", "aac_latm", "ac3", "eac3", "mp2", "mp3", "opus", "dts", "truehd", "s302m")
TS = Container(
    "MPEG-TS",
    "mpegts",
    ("h264", "hevc", "mpeg2video", "mpeg4"),
    "aac",
    others=(*_BROADCAST, "dvb_subtitle", "dvb_teletext", "klv", "timed_id3", "smpte_2038"),
    tick=_MPEG_TICK,
)
M2TS = replace(TS, audio_encoder="ac3", others=("ac3", "eac3", "dts", "truehd", "pcm_bluray", "hdmv_pgs_subtitle"))
PS = Container(
    "MPEG-PS", "vob", ("mpeg2video",), "ac3", others=("mp2", "mp3", "ac3", "dts", "dvd_subtitle"), tick=_MPEG_TICK
)
FLV = Container("FLV", "flv", ("h264",), "aac", others=("aac", "mp3"), tick=_MILLISECOND)
ASF = Container(
    "ASF", "asf", ("h264", "mpeg4"), "aac", others=("wmav1", "wmav2", "wmapro", "mp3", "aac"), tick=_MILLISECOND
)
IVF = Container("IVF", "ivf", ("vp9", "av1", "vp8"), None, others=())
NUT = Container(
    "NUT", "nut", ("rawvideo", "h264", "hevc", "av1", "vp9", *_LOSSLESS, *_OLDER), "pcm_f32le", chapters=True
)
Y4M = Container("Y4M", "yuv4mpegpipe", ("y4m",), None, "counted", "range", others=())

_BY_EXTENSION = {
    **dict.fromkeys((".mp4", ".m4v", ".f4v", ".3gp", ".3g2"), MP4),
    **dict.fromkeys((".mov", ".qt"), MOV),
    **dict.fromkeys((".mkv", ".mk3d"), MATROSKA),
    **dict.fromkeys((".avi", ".divx"), AVI),
    **dict.fromkeys((".ts", ".m2t"), TS),
    **dict.fromkeys((".m2ts", ".mts", ".tod"), M2TS),
    **dict.fromkeys((".mpg", ".mpeg", ".vob", ".m2p", ".mod"), PS),
    **dict.fromkeys((".wmv", ".asf"), ASF),
    ".webm": WEBM,
    ".mxf": MXF,
    ".flv": FLV,
    ".ivf": IVF,
    ".nut": NUT,
    ".y4m": Y4M,
}


def container_of(path: str) -> Container:
    return _BY_EXTENSION[extension(path)]
