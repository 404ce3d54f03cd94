"""From a file's colour tags to one encoding."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from gamutcli.colorimetry.encoding import Encoding
from gamutcli.colorimetry.gamut import Gamut
from gamutcli.colorimetry.presets import identify, standard_gamut
from gamutcli.colorimetry.transfer import LINEAR, SRGB, Transfer, power
from gamutcli.media import cicp
from gamutcli.media.header import GUESS
from gamutcli.media.stills.icc.connection import ProfileError, colour_space
from gamutcli.media.stills.icc.lut import lut_encoding
from gamutcli.media.stills.icc.parse import MadeOfLuts, is_limited_range, parse_profile

_SPACES = {"GRAY": "grey", "RGB": "RGB", "CMYK": "CMYK"}


@dataclass(frozen=True)
class Claim:
    """What one tag says. A tag that says something which cannot be followed has a `problem`."""

    origin: str
    gamut: Gamut | None = None
    transfer: Transfer | None = None
    problem: str | None = None
    limited: bool = False  # whether it says that the codes are in video range
    lut: bytes | None = None  # an ICC profile of LUTs, through which the codes must go to be in this gamut and transfer


LINEAR_BY_CONVENTION = Claim("convention", transfer=LINEAR)


def cicp_claim(primaries: int, transfer: int) -> Claim:
    claim = Claim("cICP", cicp.gamut_of(primaries), cicp.transfer_of(transfer))
    for kind, code, known in (("primaries", primaries, claim.gamut), ("transfer", transfer, claim.transfer)):
        if known is None and code not in (0, cicp.UNSPECIFIED):
            return Claim("cICP", problem=f"its cICP tag names {kind} {code}, which is not supported")
    return claim


def icc_claim(profile: bytes, grey: bool, cmyk: bool = False) -> Claim:
    try:
        try:
            encoding, lut = parse_profile(profile)[0], None
        except MadeOfLuts:
            encoding, lut = lut_encoding(profile), profile
    except ProfileError as error:
        return Claim("ICC", problem=f"its ICC profile {error}")
    meant, found = _SPACES[colour_space(profile)], "CMYK" if cmyk else "grey" if grey else "RGB"
    if meant != found and (meant, found) != ("RGB", "grey"):
        return Claim("ICC", problem=f"its ICC profile is for {meant} pictures, but it is {found}")
    return Claim("ICC", encoding.gamut, encoding.transfer, limited=is_limited_range(profile), lut=lut)


def primaries_claim(origin: str, xy: Sequence[float]) -> Claim:
    """`xy` holds red, green, blue and white."""
    try:
        red, green, blue, white = ((xy[place], xy[place + 1]) for place in (0, 2, 4, 6))
        return Claim(origin, identify(Gamut(red, green, blue, white)))
    except (ValueError, IndexError) as error:
        return Claim(origin, problem=f"its {origin} tag describes no gamut ({error})")


def gamma_claim(origin: str, gamma: float) -> Claim:
    if not 0.2 <= gamma <= 5:
        return Claim(origin, problem=f"its {origin} tag gives a gamma of {gamma:.3g}")
    return Claim(origin, transfer=power(round(gamma, 2) if abs(round(gamma, 2) - gamma) < 2e-4 else gamma))


def foremost(claims: Sequence[Claim]) -> Claim | None:
    """The one that `settle` follows for the transfer, and so the one that says what the codes are."""
    return next((claim for claim in claims if claim.transfer), None)


def settle(claims: Sequence[Claim], grey: bool) -> tuple[Encoding, dict[str, str], str | None]:
    """The encoding, where its two halves came from, and the problem of a tag that should have had a say."""
    gamut = transfer = problem = None
    origins = {"primaries": "grey" if grey else GUESS, "transfer": GUESS}
    for claim in claims:
        if claim.problem and not (gamut and transfer):
            problem = problem or claim.problem
        if claim.lut and transfer:
            continue
        if claim.gamut and (claim.lut or not gamut):
            gamut, origins["primaries"] = claim.gamut, claim.origin
        if claim.transfer and not transfer:
            transfer, origins["transfer"] = claim.transfer, claim.origin
    return Encoding(gamut or standard_gamut("bt709"), transfer or SRGB), origins, problem
