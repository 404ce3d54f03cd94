"""Adobe's XMP for gain maps (the `hdrgm` namespace), which Ultra HDR uses."""

from __future__ import annotations

from gamutcli.colorimetry.gain_map import USUAL_OFFSET, Gains, Triple
from gamutcli.media.stills import xmp

NAMESPACE = b"http://ns.adobe.com/hdr-gain-map/1.0/"
_CONTAINER = b"http://ns.google.com/photos/1.0/container/"


def parse(packet: bytes) -> Gains | None:
    """From the map's own packet; None if it is about something else. Raises ValueError."""

    def triple(name: bytes, default: float | None = None) -> Triple:
        try:
            values = [float(text) for text in xmp.values(packet, NAMESPACE, name)]
            values = values or ([] if default is None else [default])
            red, green, blue = values * 3 if len(values) == 1 else values
        except ValueError:
            raise ValueError(f"its {name.decode()} is missing or damaged") from None
        return red, green, blue

    if NAMESPACE not in packet:
        return None
    offsets = [triple(name, USUAL_OFFSET[0]) for name in (b"OffsetSDR", b"OffsetHDR")]
    low, high = triple(b"GainMapMin", 0), triple(b"GainMapMax")
    headrooms = [max(triple(b"HDRCapacityMin", 0)[0], 0), triple(b"HDRCapacityMax", max(*high, 0))[0]]
    if headrooms[0] > headrooms[1]:
        raise ValueError("its headroom is impossible")
    if [text.lower() for text in xmp.values(packet, NAMESPACE, b"BaseRenditionIsHDR")] == [b"true"]:
        offsets, headrooms = offsets[::-1], headrooms[::-1]
    return Gains(low, high, triple(b"Gamma", 1), offsets[0], offsets[1], headrooms[0], headrooms[1])


def of_map(gains: Gains) -> bytes:
    """The packet of a map over an SDR base, whose channels share their numbers."""
    values = {
        b"GainMapMin": gains.low[0],
        b"GainMapMax": gains.high[0],
        b"Gamma": gains.gamma[0],
        b"OffsetSDR": gains.base_offset[0],
        b"OffsetHDR": gains.alternate_offset[0],
        b"HDRCapacityMin": gains.base_headroom,
        b"HDRCapacityMax": gains.alternate_headroom,
    }
    attributes = b"".join(b' hdrgm:%s="%.6f"' % each for each in values.items())
    return xmp.with_description(
        b"", _opening(attributes + b' hdrgm:BaseRenditionIsHDR="False"') + b"</rdf:Description>"
    )


def of_base(packet: bytes, map_bytes: int) -> bytes:
    """The base's packet, announcing a map of this length after it."""
    item = b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="%s" Item:Mime="image/jpeg"%s/></rdf:li>'
    items = item % (b"Primary", b"") + item % (b"GainMap", b' Item:Length="%d"' % map_bytes)
    opening = _opening(b' xmlns:Container="%s" xmlns:Item="%sitem/"' % (_CONTAINER, _CONTAINER))
    directory = b"<Container:Directory><rdf:Seq>%s</rdf:Seq></Container:Directory>" % items
    return xmp.with_description(packet, opening + directory + b"</rdf:Description>")


def _opening(attributes: bytes) -> bytes:
    return b'<rdf:Description rdf:about="" xmlns:hdrgm="%s" hdrgm:Version="1.0"%s>' % (NAMESPACE, attributes)
