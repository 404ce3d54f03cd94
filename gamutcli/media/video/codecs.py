"""Each codec family: its encoder, its visually lossless setting, and what its bitstream can say."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from gamutcli.errors import UsageError, unknown_name
from gamutcli.media.planes import Siting
from gamutcli.media.video import y4m
from gamutcli.media.video.hdr10 import light_level_text, mastering_text
from gamutcli.media.video.track import Range, Track

_ANY_SITING: tuple[Siting, ...] = ("left", "center", "topleft", "top", "bottomleft", "bottom")
_DEEP = tuple(f"{model}p{depth}le" for model in ("yuv420", "yuv422", "yuv444", "gbr") for depth in (10, 12))


@dataclass(frozen=True)
class Codec:
    name: str  # FFmpeg's, for the coding
    encoder: str
    fourcc: str
    options: Mapping[str, str] = field(default_factory=dict)
    crf: tuple[float, float, float] | None = None  # the lowest, ours and the highest
    quantiser: bool = False  # whether --crf is a fixed quantiser
    lossless: bool = False
    even: bool = False  # whether the size must be a whole number of chroma samples
    tags: bool = False  # whether the bitstream names primaries, transfer and matrix
    ranges: tuple[Range, ...] = ()  # those that the bitstream names or implies; none if it is silent
    sitings: tuple[Siting, ...] = ()  # likewise
    matrices: tuple[str, ...] = ()  # the only ones that decoders use, whatever a container says; none if any will do
    fields: str | None = None  # the flags that code fields apart
    captions: bool = False
    aspect: bool = False  # whether the bitstream holds the pixel aspect
    # Formats that PyAV's build cannot encode, and the encoder of imageio-ffmpeg's binary that can.
    external: tuple[str, tuple[str, ...]] | None = None


def _mpeg(name: str, encoder: str, fourcc: str, options: Mapping[str, str], crf: tuple[float, float, float]) -> Codec:
    return Codec(name, encoder, fourcc, options, crf, even=True, tags=True, captions=True, aspect=True)


_BOTH: tuple[Range, ...] = ("limited", "full")
_VPX = {"b": "0", "deadline": "good", "cpu-used": "3"}
_FIELDS = "+ildct+ilme"
CODECS = {
    codec.name: codec
    for codec in (
        replace(_mpeg("h264", "libx264", "avc1", {}, (0, 16, 51)), ranges=_BOTH, sitings=_ANY_SITING, fields=_FIELDS),
        replace(_mpeg("hevc", "libx265", "hvc1", {"preset": "fast"}, (0, 16, 51)), ranges=_BOTH, sitings=_ANY_SITING),
        replace(
            _mpeg("mpeg2video", "mpeg2video", "m2v1", {"bf": "2", "intra_vlc": "1", "dc": "10"}, (1, 2, 31)),
            quantiser=True,
            even=False,
            ranges=("limited",),
            sitings=("left",),
            fields=_FIELDS,
        ),
        Codec(
            "av1",
            "libsvtav1",
            "av01",
            {"preset": "7"},
            (1, 16, 63),
            tags=True,
            ranges=_BOTH,
            sitings=("left", "topleft"),
            external=("libaom-av1", (*_DEEP, "yuv422p", "yuv444p", "gbrp")),
        ),
        Codec("vp9", "libvpx-vp9", "vp09", _VPX, (0, 15, 63), ranges=_BOTH, external=("libvpx-vp9", _DEEP)),
        Codec(
            "vp8",
            "libvpx",
            "VP80",
            {**_VPX, "b": "200M", "auto-alt-ref": "0"},
            (4, 6, 63),
            ranges=("limited",),
            matrices=("bt601",),
        ),
        Codec("prores", "prores_ks", "apch", {"vendor": "apl0"}, tags=True, ranges=("limited",), fields="+ildct"),
        Codec("dnxhd", "dnxhd", "AVdh", ranges=("limited",), matrices=("bt709", "bt2020")),
        Codec("ffv1", "ffv1", "FFV1", {"level": "3", "g": "1", "slicecrc": "1"}, lossless=True),
        Codec(
            "mpeg4",
            "mpeg4",
            "mp4v",
            {},
            (1, 2, 31),
            True,
            ranges=("limited",),
            sitings=("left",),
            fields=_FIELDS,
            aspect=True,
        ),
        Codec(
            "mjpeg",
            "mjpeg",
            "jpeg",
            {},
            (1, 2, 31),
            True,
            ranges=("full",),
            sitings=("center",),
            matrices=("bt601",),
            aspect=True,
        ),
        Codec("cfhd", "cfhd", "CFHD", {"quality": "film3+"}),
        Codec("jpeg2000", "jpeg2000", "mjp2", {"pred": "dwt53"}),
        Codec("v210", "v210", "v210", lossless=True, even=True, ranges=("limited",)),
        Codec("utvideo", "utvideo", "ULY0", lossless=True, even=True, matrices=("bt709", "bt601")),
        Codec("huffyuv", "huffyuv", "HFYU", lossless=True, even=True),
        Codec("ffvhuff", "ffvhuff", "FFVH", lossless=True, even=True),
        Codec("qtrle", "qtrle", "rle ", lossless=True),
        Codec("png", "png", "png ", lossless=True),
        Codec("rawvideo", "rawvideo", "raw ", lossless=True),
        Codec(y4m.CODEC, y4m.CODEC, "", lossless=True, aspect=True),
    )
}
_ALIASES = {
    **dict.fromkeys(("avc", "x264", "libx264rgb"), "h264"),
    **dict.fromkeys(("h265", "x265"), "hevc"),
    "dnxhr": "dnxhd",
    "mpeg2": "mpeg2video",
    "raw": "rawvideo",
}
_PRORES_PROFILES = {"Proxy": "proxy", "LT": "lt", "Standard": "standard", "XQ": "4444xq"}
_PARAMS = {"libx264": "x264-params", "libx265": "x265-params", "libsvtav1": "svtav1-params"}
HDR10_KEYS = {
    "libx264": ("mastering-display", "cll"),
    "libx265": ("master-display", "max-cll"),
    "libsvtav1": ("mastering-display", "content-light"),
}


def codec_named(text: str) -> Codec:
    """A family by its name or by any of its encoders'. Raises UsageError."""
    name = text.lower().replace(".", "")
    name = _ALIASES.get(name, name)
    if known := CODECS.get(name) or next((codec for codec in CODECS.values() if codec.encoder == name), None):
        return known
    if name == "copy":
        raise UsageError("--codec copy: the pixels change, so the video is always encoded; ffv1 is lossless")
    import av

    if name in av.codecs_available and (family := CODECS.get(_coding_of(name))):
        return replace(family, encoder=name, options={}, crf=None, external=None)
    raise UsageError(f"{unknown_name('codec', text, CODECS)}; for any other, use --ffmpeg-args")


def _coding_of(encoder: str) -> str:
    import av

    try:
        return av.Codec(encoder, "w").canonical_name
    except ValueError:
        return ""


def encoder_formats(codec: Codec, wanted: str) -> dict[str, str]:
    """The pixel formats that can be encoded in this process, each with its encoder. Raw video has too many to list."""
    if codec.name == y4m.CODEC:
        return dict.fromkeys(y4m.FORMATS, codec.encoder)
    import av

    listed = av.Codec(codec.encoder, "w").video_formats
    if listed is None:
        deepest = (f"{model}p16le" for model in ("yuv444", "yuva444", "gbr", "gbra"))
        return dict.fromkeys(filter(_has_fourcc, (wanted, *deepest)), codec.encoder)
    # x265 lists alpha whether or not it was built with it, and few decoders would show it.
    unfit = "pal8|yuvj|mono|bayer|rgb555|xyz|.*f16" + "|yuva" * (codec.name == "hevc")
    unfit += "|gbra|yuva(?!420p$)" * (codec.name == "vp9")  # experimental
    exact = (format.name for format in listed if format.components and not re.match(unfit, format.name))
    return dict.fromkeys(exact, codec.encoder) | ({"rgb24": "libx264rgb"} if codec.encoder == "libx264" else {})


def _has_fourcc(pix_fmt: str) -> bool:
    """Raw video without one is written all the same, and read back as noise."""
    import av

    context: Any = av.CodecContext.create("rawvideo", "w")
    context.width, context.height, context.pix_fmt = 4, 4, pix_fmt
    context.open()
    return bool(context.codec_tag.strip("\0"))


def encoder_options(codec: Codec, encoder: str, track: Track, crf: float | None, given: Mapping[str, str]) -> dict:
    """`track` is the output's, but with the source's profile. What the user has `given` wins. Raises UsageError."""
    options = dict(codec.options) if encoder != "libaom-av1" else {"cpu-used": "6", "b": "0"}
    options |= _quality(codec, crf, bool({"b", "qp"} & set(given)))
    if codec.name in ("prores", "dnxhd"):
        options["profile"] = _profile(codec, track)
    if codec.name == "dnxhd" and _is_dnxhd_1080i(track):  # DNxHR codes no fields
        options |= {"profile": "dnxhd", "b": "185M", "flags": "+ildct"}
    if encoder in ("libvpx-vp9", "libaom-av1"):
        options["row-mt"] = "1"
    if codec.name == "ffv1" and (track.pixels.depth == 32 or min(track.width, track.height) < 32):
        options |= {"level": "4", "strict": "experimental"} if track.pixels.depth == 32 else {"slices": "1"}
    if track.fields and codec.fields:
        options["flags"] = options.get("flags", "") + codec.fields
    options |= given
    if key := _PARAMS.get(encoder):
        texts = mastering_text(track.hdr, decimal=encoder == "libsvtav1"), light_level_text(track.hdr)
        params = [f"{name}={text}" for name, text in zip(HDR10_KEYS[encoder], texts, strict=True) if text]
        params += ["log-level=none"] * (encoder == "libx265")
        params += [given[key]] if key in given else []
        options |= {key: ":".join(params)} if params else {}
    return options


def _quality(codec: Codec, crf: float | None, has_rate: bool) -> dict[str, str]:
    if codec.crf is None:
        if crf is not None:
            raise UsageError(f"--crf: {codec.encoder} has no such setting; use --codec-option or another --codec")
        return {}
    lowest, ours, highest = codec.crf
    if crf is None and has_rate:
        return {}
    if not lowest <= (value := ours if crf is None else crf) <= highest:
        raise UsageError(f"--crf {value:g}: {codec.name} takes {lowest:g} to {highest:g}")
    if codec.quantiser:
        return {"qmin": str(round(value)), "qmax": str(round(value))}
    return {"crf": f"{value:g}" if codec.name in ("h264", "hevc") else str(round(value))}


def _is_dnxhd_1080i(track: Track) -> bool:
    form = track.width, track.height, track.pixels.subsampling, track.tags.matrix
    return bool(track.fields) and form == (1920, 1080, (2, 1), 1)


def _profile(codec: Codec, track: Track) -> str:
    """The source's, where it fits the pixel format; else the best for that format."""
    full = track.pixels.subsampling == (1, 1)
    if codec.name == "prores":
        profile = _PRORES_PROFILES.get(track.profile or "")
        return profile if profile and (profile == "4444xq") == full else "4444" if full else "hq"
    if track.pixels.depth > 8:
        return "dnxhr_444" if full else "dnxhr_hqx"
    return {"DNXHR LB": "dnxhr_lb", "DNXHR SQ": "dnxhr_sq"}.get(track.profile or "", "dnxhr_hq")
