"""Planning what an output will hold, with a notice of all that it is known not to."""

from __future__ import annotations

from gamutcli.colorimetry.encoding import NOMINAL_HDR_PEAK_NITS, Encoding
from gamutcli.errors import Notify
from gamutcli.media.cicp import UNSPECIFIED
from gamutcli.media.video.bitstream import can_pack
from gamutcli.media.video.codecs import HDR10_KEYS, Codec
from gamutcli.media.video.contents import (
    ASPECT,
    CAPTIONS,
    FIELD_ORDER,
    MASTERING,
    MAX_CLL,
    ROTATION,
    STEREO,
    Contents,
    properties_of,
    reading_flags,
    untagged_notice,
)
from gamutcli.media.video.delivery import Delivery
from gamutcli.media.video.output import Output
from gamutcli.media.video.track import AMBIENT, BOX_NAMES, Tags


def plan_contents(delivery: Delivery, codec: Codec, encoding: Encoding, notify: Notify) -> Contents:
    """Of the video."""
    output = delivery.output
    container, properties = output.container, properties_of(output.track)
    has_tags = codec.tags or container.tags in ("all", "no range")
    tags = _held_tags(output, codec, has_tags)
    if flags := reading_flags(tags, output, encoding):
        cause = "no tag names these colours" if has_tags else f"{container.name} holds no tags for its colours"
        notify(untagged_notice(cause, flags))
    if encoding.transfer.kind == "hlg" and encoding.peak not in (None, NOMINAL_HDR_PEAK_NITS):
        notify(
            f"{container.name} has no tag for an HLG display's peak; read the output with --from-peak {encoding.peak:g}"
        )

    unheld = [name for name in properties if name in _beyond_container(delivery, codec)]
    if unheld:
        notify(f"{container.name} cannot hold its {' or '.join(unheld)}")
    unhanded = [name for name in properties if name in _beyond_external(delivery) and name not in unheld]
    if unhanded:
        notify(f"this external ffmpeg cannot be handed the {' or '.join(unhanded)}")
    if uncaptioned := [CAPTIONS] * (CAPTIONS in properties and not output.takes_captions):
        cause = (
            f"{output.track.pix_fmt} cannot take them to ffmpeg" if codec.captions else f"{codec.name} cannot hold them"
        )
        notify(f"the closed captions are dropped, as {cause}")
    dropped = (*unheld, *unhanded, *uncaptioned)
    return Contents(encoding, tags, {name: value for name, value in properties.items() if name not in dropped}, dropped)


def _held_tags(output: Output, codec: Codec, has_tags: bool) -> Tags:
    tags, container = output.track.tags, output.container
    if not has_tags:
        tags = Tags(matrix=tags.matrix if codec.matrices else UNSPECIFIED, range=tags.range)
    return tags if codec.ranges or container.tags in ("all", "range") else tags._replace(range=None)


def _beyond_container(delivery: Delivery, codec: Codec) -> list[str]:
    output = delivery.output
    container, stereo, lost = output.container, output.track.stereo, []
    if not container.side_data:
        lost += [*BOX_NAMES.values(), ROTATION]
        if output.encoder not in HDR10_KEYS:
            lost += [MAX_CLL] if container.muxer == "mxf" else [MASTERING, MAX_CLL]
    elif container.muxer not in ("mp4", "mov"):
        lost.append(BOX_NAMES[AMBIENT])
    if stereo and not container.holds_stereo(stereo) and not can_pack(codec.name, stereo):
        lost.append(STEREO)
    if container.muxer in ("nut", "avi", "ivf") and not delivery.external:
        lost += [ASPECT] * (not codec.aspect)
    if container.muxer in ("nut", "webm", "mpegts", "ivf"):
        lost += [FIELD_ORDER] * (not codec.fields and codec.name != "ffv1")
    return lost


def _beyond_external(delivery: Delivery) -> list[str]:
    if delivery.external is None:
        return []
    output, lost = delivery.output, [*BOX_NAMES.values()]
    if not (
        output.container.muxer in ("matroska", "webm") and output.container.holds_stereo(output.track.stereo or "")
    ):
        lost.append(STEREO)
    return lost if delivery.external.takes_hdr10 or output.encoder in HDR10_KEYS else [*lost, MASTERING, MAX_CLL]
