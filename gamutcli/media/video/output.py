"""Choosing an output's codec and pixel format: the source's, as far as the container and the encoder allow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from gamutcli.errors import UsageError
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


@dataclass(frozen=True)
class Coding:
    codec: Codec
    encoder: str
    pix_fmt: str
    is_external: bool = False  # whether only an external ffmpeg has an encoder for it

    @property
    def pixels(self) -> PixelFormat:
        return unpacked_format(self.pix_fmt)


def choose_coding(
    source: Track,
    container: Container,
    hdr: bool,
    codec: str | None,
    pix_fmt: str | None,
    notify: Callable[[str], None],
) -> Coding:
    """`codec` and `pix_fmt` are the user's, if given. Raises UsageError."""
    if pix_fmt is not None:
        _check_format(pix_fmt, hdr)
    families = [codec_named(codec)] if codec else _families(source, container, hdr)
    if families[0].name not in container.codecs:
        raise UsageError(f"--codec {codec}: {container.name} cannot hold it; it takes {', '.join(container.codecs)}")
    for family in families:
        if coding := _best_coding(family, source, container, hdr, pix_fmt):
            break
    else:
        what = f"{pix_fmt} at {source.width}x{source.height}" if pix_fmt else "HDR, which needs 10 bits"
        valid = (
            f"; it takes {', '.join(encoder_formats(families[0], pix_fmt))}" if pix_fmt and len(families) == 1 else ""
        )
        raise UsageError(f"{families[0].name if codec else container.name} cannot hold {what}{valid}")
    if source.codec != STILLS:
        if not codec and family.name != source.codec and family.name not in ("rawvideo", "y4m"):
            notify(f"{source.codec} becomes {family.name} in this {container.name} file (set --codec to choose)")
        if not pix_fmt and coding.pixels != source.pixels:
            cause = f"{coding.encoder} has nothing nearer"
            if hdr and source.pixels.depth < HDR_DEPTH:
                cause = "HDR needs 10 bits"
            elif source.pixels.name in encoder_formats(family, source.pixels.name) and family.even:
                cause = f"{family.name} has it at even sizes only"
            notify(f"{source.pixels.name} becomes {coding.pixels.name}, as {cause}")
    if source.pixels.alpha and not coding.pixels.alpha:
        notify("alpha is dropped; ProRes in .mov, FFV1 in .mkv and VP9 in .webm keep it")
    return coding


def _check_format(pix_fmt: str, hdr: bool) -> None:
    try:
        depth = unpacked_format(pix_fmt).depth
    except ValueError as error:
        raise UsageError(f"--pix-fmt: {error}") from None
    if hdr and depth < HDR_DEPTH:
        raise UsageError(f"--pix-fmt {pix_fmt}: HDR would band in {depth} bits; take 10 or more, or an SDR target")


def _families(source: Track, container: Container, hdr: bool) -> list[Codec]:
    """In the order in which they are tried."""
    known = CODECS.get(source.codec)
    masters = (known and known.lossless) or source.codec in ("prores", "dnxhd", "cfhd", "jpeg2000")
    wishes = [source.codec]
    if masters or (source.pixels.alpha and source.codec != STILLS):
        wishes += {"matroska": ["ffv1"], "avi": ["ffv1"], "mov": ["prores"]}.get(container.muxer, [])
    if container.codecs[0] == "rawvideo":
        wishes = ["rawvideo"]
    elif container.codecs[0] != "prores" or not (masters or source.codec == STILLS):
        wishes += ["hevc" if hdr or (source.pixels.depth > 8 and source.codec != STILLS) else "h264"]
    if container.muxer == "mxf":
        wishes = wishes[:1]
    return [CODECS[name] for name in dict.fromkeys((*wishes, *container.codecs)) if name in container.codecs]


def _best_coding(codec: Codec, source: Track, container: Container, hdr: bool, pix_fmt: str | None) -> Coding | None:
    wanted = _wanted(codec, source, hdr)
    pix_fmt = pix_fmt and pix_fmt.replace("yuvj", "yuv")  # the range has a tag of its own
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
        return coding.pix_fmt == pix_fmt if pix_fmt else pixels.depth >= HDR_DEPTH or not hdr

    return min(filter(suits, codings), key=lambda coding: _distance(wanted, coding), default=None)


def _wanted(codec: Codec, source: Track, hdr: bool) -> PixelFormat:
    pixels = source.pixels
    if source.codec == STILLS:  # what a clip in this codec usually has
        depth = 8 if pixels.depth == 8 else min(pixels.depth, 16) if codec.lossless else HDR_DEPTH
        if codec.lossless and codec.name != "y4m":
            pixels = replace(pixels, depth=depth)
        elif codec.name in ("prores", "dnxhd", "cfhd"):
            pixels = PixelFormat("yuv", depth, (1, 1) if pixels.alpha else (2, 1), pixels.alpha)
        else:
            pixels = PixelFormat("yuv", 8 if codec.name in ("h264", "vp9") else depth, (2, 2), pixels.alpha)
    return replace(pixels, depth=max(pixels.depth, HDR_DEPTH)) if hdr else pixels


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
