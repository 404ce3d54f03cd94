"""Choosing an output's codec and pixel format: the source's, as far as the container and the encoder allow."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gamutcli.errors import Notify, UsageError
from gamutcli.media.planes import PlaneLayout
from gamutcli.media.video.codecs import CODECS, Codec, codec_named, encoder_formats
from gamutcli.media.video.containers import Container
from gamutcli.media.video.pixels import PixelFormat, unpacked_format
from gamutcli.media.video.track import Track

STILLS = "stills"  # the codec of a sequence's track
HDR_DEPTH = 10


@dataclass(frozen=True)
class Output:
    """All that a writer needs to know of the video."""

    container: Container
    track: Track
    layout: PlaneLayout
    encoder: str
    options: tuple[tuple[str, str], ...] = ()  # the encoder's
    takes_captions: bool = False  # whether the closed captions of any frame are coded with it


@dataclass(frozen=True)
class Wishes:
    """What decides a coding, beside the source and the container."""

    hdr: bool
    from_hdr: bool = False  # whether SDR is made from HDR
    # The user's, if given:
    codec: str | None = None
    pix_fmt: str | None = None
    depth: int | None = None


@dataclass(frozen=True)
class Coding:
    codec: Codec
    encoder: str
    pix_fmt: str
    is_external: bool = False  # whether only an external ffmpeg has an encoder for it

    @property
    def pixels(self) -> PixelFormat:
        return unpacked_format(self.pix_fmt)


def choose_coding(source: Track, container: Container, wishes: Wishes, notify: Notify) -> Coding:
    """Raises UsageError."""
    codec, pix_fmt = wishes.codec, wishes.pix_fmt
    if pix_fmt is not None:
        _check_format(pix_fmt, wishes.hdr)
    families = [codec_named(codec)] if codec else _families(source, container, wishes)
    if families[0].name not in container.codecs:
        raise UsageError(f"--codec {codec}: {container.name} cannot hold it; it takes {', '.join(container.codecs)}")
    for family in families:
        if coding := _best_coding(family, source, container, wishes):
            break
    else:
        what = f"{pix_fmt} at {source.width}x{source.height}" if pix_fmt else "HDR, which needs 10 bits"
        valid = (
            f"; it takes {', '.join(encoder_formats(families[0], pix_fmt))}" if pix_fmt and len(families) == 1 else ""
        )
        raise UsageError(f"{families[0].name if codec else container.name} cannot hold {what}{valid}")
    if source.codec != STILLS and not codec and family.name not in (source.codec, "rawvideo", "y4m"):
        notify(f"{source.codec} becomes {family.name} in this {container.name} file (set --codec to choose)")
    if wishes.depth not in (None, coding.pixels.depth):
        cause = "--pix-fmt says so" if pix_fmt else _cause(source, coding, wishes)
        notify(f"--depth gives way to {coding.pixels.name}, as {cause}")
    elif source.codec != STILLS and not pix_fmt:
        asked = replace(source.pixels, depth=wishes.depth or source.pixels.depth)
        if coding.pixels != asked:
            notify(f"{source.pixels.name} becomes {coding.pixels.name}, as {_cause(source, coding, wishes)}")
    if source.pixels.alpha and not coding.pixels.alpha:
        notify("alpha is dropped; ProRes in .mov, FFV1 in .mkv and VP9 in .webm keep it")
    return coding


def _cause(source: Track, coding: Coding, wishes: Wishes) -> str:
    """Why the pixel format is not the one that was to be expected."""
    family = coding.codec
    if wishes.hdr and (wishes.depth or source.pixels.depth) < HDR_DEPTH:
        return "HDR needs 10 bits"
    if (
        _is_for_players(family, wishes)
        and coding.pixels.subsampling == (2, 2)
        and wishes.depth in (None, coding.pixels.depth)
    ):
        return "phones and browsers need it (set --depth or --pix-fmt to choose)"
    if (
        family.even
        and coding.pixels.subsampling < _wanted(family, source, wishes).subsampling
        and (source.width % 2 or source.height % 2)
    ):
        return f"{family.name} has it at even sizes only"
    return f"{coding.encoder} has nothing nearer"


def _is_for_players(codec: Codec, wishes: Wishes) -> bool:
    """SDR in H.264 is asked for so that it plays everywhere, and few players have more than 8-bit 4:2:0."""
    return wishes.from_hdr and codec.name == "h264"


def _check_format(pix_fmt: str, hdr: bool) -> None:
    try:
        depth = unpacked_format(pix_fmt).depth
    except ValueError as error:
        raise UsageError(f"--pix-fmt: {error}") from None
    if hdr and depth < HDR_DEPTH:
        raise UsageError(f"--pix-fmt {pix_fmt}: HDR would band in {depth} bits; take 10 or more, or an SDR target")


def _families(source: Track, container: Container, wishes: Wishes) -> list[Codec]:
    """In the order in which they are tried."""
    known = CODECS.get(source.codec)
    masters = (known and known.lossless) or source.codec in ("prores", "dnxhd", "cfhd", "jpeg2000")
    names = [source.codec]
    if masters or (source.pixels.alpha and source.codec != STILLS):
        names += {"matroska": ["ffv1"], "avi": ["ffv1"], "mov": ["prores"]}.get(container.muxer, [])
    if container.codecs[0] == "rawvideo":
        names = ["rawvideo"]
    elif container.codecs[0] != "prores" or not (masters or source.codec == STILLS):
        depth = wishes.depth or (8 if source.codec == STILLS else source.pixels.depth)
        names += ["hevc" if wishes.hdr or (depth > 8 and not source.fields) else "h264"]  # x265 codes no fields
    if container.muxer == "mxf":
        names = names[:1]
    return [CODECS[name] for name in dict.fromkeys((*names, *container.codecs)) if name in container.codecs]


def _best_coding(codec: Codec, source: Track, container: Container, wishes: Wishes) -> Coding | None:
    wanted = _wanted(codec, source, wishes)
    pix_fmt = wishes.pix_fmt and wishes.pix_fmt.replace("yuvj", "yuv")  # the range has a tag of its own
    formats = encoder_formats(codec, pix_fmt or wanted.name)
    codings = [Coding(codec, encoder, name) for name, encoder in formats.items()]
    if codec.external:
        codings += [Coding(codec, codec.external[0], name, True) for name in codec.external[1] if name not in formats]

    def suits(coding: Coding) -> bool:
        pixels = coding.pixels
        if codec.even and (source.width % pixels.subsampling[0] or source.height % pixels.subsampling[1]):
            return False
        if pixels.alpha and codec.name in ("vp8", "vp9") and container.muxer not in ("matroska", "webm"):
            return False
        if codec.name == "av1" and pixels.model == "rgb" and not pix_fmt:  # FFmpeg would tag it as sRGB
            return False
        return coding.pix_fmt == pix_fmt if pix_fmt else pixels.depth >= HDR_DEPTH or not wishes.hdr

    return min(filter(suits, codings), key=lambda coding: _distance(wanted, coding), default=None)


def _wanted(codec: Codec, source: Track, wishes: Wishes) -> PixelFormat:
    pixels = source.pixels
    if source.codec == STILLS:  # what a clip in this codec usually has
        depth = 8 if pixels.depth == 8 else min(pixels.depth, 16) if codec.lossless else HDR_DEPTH
        if codec.lossless and codec.name != "y4m":
            pixels = replace(pixels, depth=depth)
        elif codec.name in ("prores", "dnxhd", "cfhd"):
            pixels = PixelFormat("yuv", depth, (1, 1) if pixels.alpha else (2, 1), pixels.alpha)
        else:
            pixels = PixelFormat("yuv", 8 if codec.name in ("h264", "vp9") else depth, (2, 2), pixels.alpha)
    if _is_for_players(codec, wishes):
        pixels = PixelFormat("yuv", 8, (2, 2))
    depth = wishes.depth or pixels.depth
    if depth == 32 and pixels.model == "yuv":  # only RGB and grey come in floats
        depth = 16
    return replace(pixels, depth=max(depth, HDR_DEPTH) if wishes.hdr else depth)


def _distance(wanted: PixelFormat, coding: Coding) -> tuple[int, ...]:
    """What is lost counts before what is wasted."""
    have = coding.pixels
    coarser = [ours - theirs for ours, theirs in zip(have.subsampling, wanted.subsampling, strict=True)]
    return (
        have.model == "grey" != wanted.model,
        wanted.alpha > have.alpha,
        max(0, min(wanted.depth, HDR_DEPTH) - have.depth),
        0 if wanted.model == "grey" else sum(max(0, step) for step in coarser),
        max(0, wanted.depth - have.depth),
        have.alpha > wanted.alpha,
        (have.model == "rgb") != (wanted.model == "rgb"),
        have.model != wanted.model,
        -sum(coarser),
        have.depth,
        coding.pix_fmt != have.name,
    )
