"""The properties that say how an AVIF or HEIC picture is shown, and putting them and the metadata into a coded file."""

from __future__ import annotations

import struct
from collections.abc import Iterator

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.hdr10 import plausible_metadata, read_mastering, static_boxes
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB
from gamutcli.media import cicp
from gamutcli.media.file_bytes import Bytes
from gamutcli.media.header import HdrMetadata
from gamutcli.media.stills import heif_items
from gamutcli.media.stills.heif_items import Item, Items, Property
from gamutcli.media.stills.icc import build_profile
from gamutcli.media.stills.source import Output, Picture
from gamutcli.media.stills.storage import LOSSLESS

XMP_TYPE = b"application/rdf+xml"
# The EXIF orientation for each number of quarter turns anticlockwise: alone, then mirrored top to bottom, then left to
# right.
_ORIENTATIONS = ((1, 4, 2), (8, 5, 7), (3, 2, 4), (6, 7, 5))
_RGB, _BT601 = 0, 6  # matrix codes of ITU-T H.273
_OWN_MATRIX = (1, 9)  # BT.709 and BT.2020, whose matrices have the codes of their primaries
_TRANSFORMS = (b"clap", b"irot", b"imir")


def orientation_of(item: Item) -> int:
    """EXIF's tag does not count in these formats."""
    turns, mirror = (item.find(b"irot") or b"\0")[0] & 3, item.find(b"imir")
    return _ORIENTATIONS[turns][(mirror[0] & 1) + 1 if mirror else 0]


def light_of(item: Item, notices: list[str]) -> HdrMetadata:
    volume, content = item.find(b"mdcv"), item.find(b"clli")
    mastering = read_mastering(volume) if volume else None
    return plausible_metadata(struct.unpack(">2H", content) if content else None, mastering, notices.append)


def code_points(output: Output, grey: bool) -> tuple[int, int, int]:
    """Primaries, transfer and matrix, for the encoder and for `nclx`. Only RGB itself can be lossless."""
    primaries = cicp.primaries_code(output.encoding.gamut) or cicp.UNSPECIFIED
    matrix = primaries if primaries in _OWN_MATRIX else _BT601
    is_rgb = output.storage.quality_or_default == LOSSLESS and not grey
    return primaries, cicp.transfer_code(output.encoding.transfer) or cicp.UNSPECIFIED, _RGB if is_rgb else matrix


def properties_for(picture: Picture, output: Output) -> Iterator[Property]:
    """Of the main picture, in the order that the format asks for."""
    metadata, hdr, codes = picture.metadata, output.hdr, code_points(output, picture.raster.grey)
    if _needs_profile(output.encoding, codes[0]):
        yield Property(b"colr", b"prof" + build_profile(output.encoding, picture.raster.grey))
    yield Property(b"colr", struct.pack(">4s3HB", b"nclx", *codes, 0x80))
    yield from (Property(*box) for box in reversed(static_boxes(hdr)))
    if metadata.pixel_aspect != 1:
        yield Property(b"pasp", struct.pack(">2I", min(max(round(metadata.pixel_aspect * 1e4), 1), 2**31), 10_000))
    yield from _turning(metadata.orientation)


def _turning(orientation: int) -> Iterator[Property]:
    turns, mirror = min(
        ((turns, row.index(orientation)) for turns, row in enumerate(_ORIENTATIONS) if orientation in row),
        key=lambda way: way[::-1],
    )
    if turns:
        yield Property(b"irot", bytes([turns]), True)
    if mirror:
        yield Property(b"imir", bytes([mirror - 1]), True)


def _needs_profile(encoding: Encoding, primaries: int) -> bool:
    """Many viewers follow a profile and ignore `nclx`; but one that is given a profile may not show HDR."""
    if encoding.transfer.is_hdr:
        return primaries == cicp.UNSPECIFIED
    return not (encoding.transfer == SRGB and encoding.gamut == standard_gamut("bt709"))


def tagged(coded: bytes, picture: Picture, output: Output) -> Items:
    """An encoder's file, with the output's colour tags and the picture's metadata."""
    items = heif_items.parse(Bytes(coded))
    assert items
    main, properties = items.by_id[items.primary], list(properties_for(picture, output))
    for item in items.parts(items.primary).values():
        added = properties if item is main else [each for each in properties if each.kind == b"colr"]
        kept = [each for each in item.properties if each.kind != b"colr"]
        item.properties = sorted(kept + added, key=lambda each: each.kind in _TRANSFORMS)
    for alpha in items.pointing_at(items.primary, b"auxl").values():
        alpha.properties += _turning(picture.metadata.orientation)
    about = {b"cdsc": [items.primary]}
    if block := picture.metadata.exif_block():
        items.add(Item(b"Exif", references=about, data=bytes(4) + block))
    if picture.metadata.xmp:
        items.add(Item(b"mime", b"\0" + XMP_TYPE + b"\0", references=about, data=picture.metadata.xmp))
    return items
