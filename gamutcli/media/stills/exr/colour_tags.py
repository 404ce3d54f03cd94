"""What an OpenEXR header says of colour, and what it is to say after a mapping."""

from __future__ import annotations

import re
from collections.abc import Iterator

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.interop import DATA, interop_id, space_named
from gamutcli.colorimetry.ocio_config import PREFIX
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import LINEAR
from gamutcli.errors import UsageError
from gamutcli.media.stills.exr.part import Attribute, Part
from gamutcli.media.stills.tags import Claim, primaries_claim

ACES_FLAG, INTEROP_ID, CHROMATICITIES = "acesImageContainerFlag", "colorInteropID", "chromaticities"
WHITE_LUMINANCE, SPACE_NAME = "whiteLuminance", "oiio:ColorSpace"
OF_THE_ENCODING = re.compile(
    rf"{ACES_FLAG}|{INTEROP_ID}|adoptedNeutral|renderingTransform|lookModTransform|(.*[/:])?(?i:colou?r_?space|ICCProfile)"
)
# Those that a writer sets for the file's own pixels. Others, such as nuke/input/colorspace, tell of what it had read.
_NAMES_THE_SPACE = re.compile(
    r"((oiio|ocio|arnold|vray(info)?|redshift|rs|renderman|p?rman|karma|husk|blender|cycles|octane)[/:])?colou?r_?space",
    re.IGNORECASE,
)
_PLAUSIBLE_WHITE_NITS = (1, 10_000)


def claim_of(part: Part, config: str | None, notices: list[str]) -> Claim | None:
    """The tag that counts, in the order of the Color Interop Forum's recommendation for OpenEXR files."""
    found = list(_claims(part, config, notices))
    if not found:
        return None
    first = found[0]
    for other in found[1:]:
        if not (first.gamut and other.gamut):
            continue
        # A config adapts a camera's primaries in its own way, so they are a little off the maker's figures.
        is_measured = any(gamut.name.startswith(PREFIX) for gamut in (first.gamut, other.gamut))
        same_curve = other.transfer in (None, first.transfer or LINEAR)
        if not (same_curve and first.gamut.close_to(other.gamut, 0.01 if is_measured else 2e-3)):
            notices.append(f"its {other.origin} contradicts its {first.origin}, and is ignored")
    return first


def _claims(part: Part, config: str | None, notices: list[str]) -> Iterator[Claim]:
    xy = part.numbers(CHROMATICITIES, "8f")
    primaries = [primaries_claim(CHROMATICITIES, [round(value, 7) for value in xy])] if xy else []
    flags = [Claim(ACES_FLAG, standard_gamut("aces2065-1"))] if part.numbers(ACES_FLAG, "i") == (1,) else []
    if flags and all(each.gamut == flags[0].gamut for each in primaries):  # or it is no ACES container any more
        yield flags.pop()
    yield from _named(part, INTEROP_ID, config, notices)
    yield from primaries
    for attribute in sorted(filter(_NAMES_THE_SPACE.fullmatch, part.attributes), key=lambda name: name[:4] != "oiio"):
        yield from _named(part, attribute, config, notices)
    yield from flags


def _named(part: Part, attribute: str, config: str | None, notices: list[str]) -> Iterator[Claim]:
    try:
        preset = space_named(part.text(attribute), config)
    except UsageError as error:
        yield Claim(attribute, problem=f"its {attribute} cannot be followed: {error}")
    else:
        if preset:
            notices += preset.notices
            yield Claim(attribute, preset.gamut, preset.transfer)


def holds_data(part: Part, first: Part) -> bool:
    """The first part's ID speaks for those that have none."""
    return (part.text(INTEROP_ID) or first.text(INTEROP_ID)) == DATA


def white_nits(part: Part, notices: list[str]) -> float | None:
    for nits in part.numbers(WHITE_LUMINANCE, "f"):
        if _PLAUSIBLE_WHITE_NITS[0] <= nits <= _PLAUSIBLE_WHITE_NITS[1]:
            return round(nits, 4)
        notices.append(f"its {WHITE_LUMINANCE} of {nits:g} nits is not plausible, and is ignored")
    return None


def tags_for(encoding: Encoding) -> dict[str, Attribute]:
    """The chromaticities stand beside the ID, since most programs read nothing else. They cannot describe log."""
    tags = {}
    if name := interop_id(encoding):
        tags[INTEROP_ID] = Attribute("string", name.encode())
    elif encoding.transfer.ocio:  # a space of the user's own config; untagged, its log would pass for linear
        tags[SPACE_NAME] = Attribute("string", encoding.transfer.ocio.name.encode())
    if not encoding.transfer.ocio:
        xy = (value for point in (*encoding.gamut.primaries, encoding.gamut.white) for value in point)
        tags[CHROMATICITIES] = Attribute.of(CHROMATICITIES, "8f", *xy)
    return tags
