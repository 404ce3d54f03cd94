"""Reading an XMP packet, and keeping it true. It is edited as text, so that all else in it stays byte for byte."""

from __future__ import annotations

import re

# On the old colours, or on pictures that lay beside the main one.
_STALE = (
    b"photoshop:ICCProfile",
    b"photoshop:ColorMode",
    b"exif:ColorSpace",
    b"exif:Gamma",
    b"tiff:WhitePoint",
    b"tiff:PrimaryChromaticities",
    b"tiff:TransferFunction",
    b"xmp:Thumbnails",
    b"xap:Thumbnails",
    b"Container:Directory",
    b"GContainer:Directory",
    rb"hdrgm:\w{1,40}",
    rb"HDRGainMap:\w{1,40}",
    rb"G?Camera:(?:MotionPhoto|MicroVideo)\w{0,40}",
)
_EMPTY = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b"</rdf:RDF></x:xmpmeta>"
)


def values(packet: bytes, namespace: bytes, name: bytes) -> list[bytes]:
    """A property's text, or that of each of its items; none if it is absent."""
    declared = re.search(rb"""xmlns:([\w.-]{1,40})\s*=\s*["']%s["']""" % re.escape(namespace), packet)
    if not declared:
        return []
    name = declared[1] + b":" + name
    if attribute := re.search(rb"""\s%s\s*=\s*["']([^"'<]*)["']""" % re.escape(name), packet):
        return [attribute[1].strip()]
    if not (opening := re.search(rb"<%s(?:\s[^<>]*)?>" % re.escape(name), packet)):
        return []
    return re.sub(rb"<[^<>]*>", b" ", packet[opening.end() :].partition(b"</" + name)[0]).split()


def with_description(packet: bytes, description: bytes) -> bytes:
    """It comes first, since Android and Chrome read only the first one that declares a namespace."""
    opening = re.search(rb"<rdf:RDF(?:\s[^<>]*)?(?<!/)>", packet)
    if not opening:
        return with_description(_EMPTY, description)
    return packet[: opening.end()] + description + packet[opening.end() :]


def retagged(packet: bytes) -> bytes:
    return _without(packet, b"|".join(_STALE))


def without_orientation(packet: bytes) -> bytes:
    return _without(packet, b"tiff:Orientation")


def _without(packet: bytes, names: bytes) -> bytes:
    """A property is an attribute or an element."""
    packet = re.sub(rb"""\s(?:%s)\s*=\s*(?:"[^"<]*"|'[^'<]*')""" % names, b"", packet)
    kept, place, opening = [], 0, re.compile(rb"<(%s)(?:\s[^<>]*)?/?>" % names)
    while found := opening.search(packet, place):
        closing = b"" if found[0].endswith(b"/>") else b"</%s>" % found[1]
        if (end := packet.find(closing, found.end())) < 0:
            break
        kept.append(packet[place : found.start()])
        place = end + len(closing)
    return b"".join(kept) + packet[place:]
