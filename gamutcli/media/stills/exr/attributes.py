"""What an OpenEXR header says of its making, and what a mapping makes false."""

from __future__ import annotations

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.media.stills.exr.colour_tags import (
    ACES_FLAG,
    CHROMATICITIES,
    INTEROP_ID,
    OF_THE_ENCODING,
    SPACE_NAME,
    WHITE_LUMINANCE,
    holds_data,
    tags_for,
)
from gamutcli.media.stills.exr.part import Attribute, Part, encode_name
from gamutcli.media.stills.metadata import Metadata

_OF_THE_PIXELS = ("preview", "oiio:SHA-1", "oiio:AverageColor", "oiio:ConstantColor")
_STRUCTURE = (
    *("channels", "compression", "dataWindow", "displayWindow", "lineOrder", "pixelAspectRatio", "screenWindowCenter"),
    *("screenWindowWidth", "tiles", "type", "name", "version", "chunkCount", "dwaCompressionLevel", "chromaticities"),
    *("timeCode", "xDensity"),
)
# PNG's keywords, which `Metadata.text` uses.
_KEYWORDS = {"owner": "Copyright", "comments": "Description", "cameraMake": "Make", "cameraModel": "Model"}


def retagged(
    part: Part, sources: tuple[Encoding, ...], target: Encoding, same_storage: bool, is_data: bool
) -> tuple[Part, list[str]]:
    """The header for the mapped part, and the names of the attributes that it loses.

    `sources` are what the file was tagged with and what it was taken to be. A part of data keeps its ID.
    """
    stale, changes = [*_OF_THE_PIXELS, CHROMATICITIES], tags_for(target)
    if any((source.gamut, source.transfer) != (target.gamut, target.transfer) for source in sources):
        stale += filter(OF_THE_ENCODING.fullmatch, part.attributes)
    if not same_storage:  # SMPTE ST 2065-4 allows only uncompressed halves
        stale.append(ACES_FLAG)
    if not (sources[-1].is_relative and target.is_relative):
        stale.append(WHITE_LUMINANCE)
    if is_data:
        changes = {name: tag for name, tag in changes.items() if name not in (INTEROP_ID, SPACE_NAME)}
        stale = [name for name in stale if name != INTEROP_ID or not holds_data(part, part)]
    return part.changed(changes, stale), [name for name in stale if name in part.attributes and name not in changes]


def describe(part: Part, metadata: Metadata) -> None:
    """Fill in what an output of another format can use, and name what it cannot."""
    for name, attribute in part.attributes.items():
        if name in _STRUCTURE or name in (INTEROP_ID, SPACE_NAME, ACES_FLAG):  # the output has colour tags of its own
            continue
        if attribute.type == "string" and not (OF_THE_ENCODING.fullmatch(name) or name in _OF_THE_PIXELS):
            metadata.text[_KEYWORDS.get(name, name)] = part.text(name)
        else:
            metadata.unshared.append(name)
    (aspect,), dpi = part.numbers("pixelAspectRatio", "f") or (1,), part.numbers("xDensity", "f")
    across = dpi[0] if dpi else 1
    metadata.take_density(across, across * aspect, 1 if dpi else None)
    metadata.timecode = part.numbers("timeCode", "2I") or None


def described(part: Part, metadata: Metadata, encoding: Encoding) -> Part:
    """A new header, with what a file of another format said."""
    names, changes = {keyword: name for name, keyword in _KEYWORDS.items()}, {}
    for keyword, text in metadata.text.items():
        name = names.get(keyword, keyword)
        if name and not OF_THE_ENCODING.fullmatch(name):
            # The standard attributes all start in lower case and have fixed types, so no other text may pose as one.
            is_free = keyword in names or not name[0].islower() or not name.isalnum()
            changes[name if is_free else name[0].upper() + name[1:]] = Attribute("string", encode_name(text))
    changes["pixelAspectRatio"] = Attribute.of("float", "f", min(max(metadata.pixel_aspect, 1e-5), 1e5))
    if metadata.dpi:
        changes["xDensity"] = Attribute.of("float", "f", metadata.dpi)
    if metadata.timecode:
        changes["timeCode"] = Attribute.of("timecode", "2I", *metadata.timecode)
    return part.changed(changes | tags_for(encoding))
