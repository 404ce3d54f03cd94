"""What an AOV holds, by its name: the beauty pass, other colour, or data.

The names are those of Arnold, V-Ray, Redshift, RenderMan, Karma and Blender, and compositors' usual ones.
"""

from __future__ import annotations

import re
from enum import IntEnum


def _any_of(words: str) -> str:
    return f"(?:{'|'.join(words.split())})"


_SPACES = _any_of(
    "world camera cam object obj local screen ref rest hit bump geometric geometry geom geo smooth shading surface "
    "denoise denoising vray rs z mtl material mat render prim instance puzzle multi"
)
_DATA = _any_of(
    "normals? norm nrm nor bump (bi)?tangents? positions? pos points? depth dist(ance)? mist motion(fore|back)? "
    "(motion)?vec(tor)?s? velocity vel speed mv mvec forward backward disparity flow uvw?s? stmap crypto.* ids? index "
    "masks? mattes? alpha opacity coverage roughness glossiness metal(lic|ness) ior displacement curvature thickness "
    "facing(ratio)? fresnel ao (ambient)?occlusion occ dirt wirecolou?r wireframe extratex sampler(info)? samplerate "
    "(primary|indirect)?(samples|samplecount|raycount) count (cpu|render)?time (oracle)?variance var mse noiselevel "
    "defocus(amount)? (dr)?bucket density majorant zfiltered w?[pn](ref|world|camera|cam|"
    "object|obj|rest) (hit)(p|pz|n|ng|stack)"
)
_DATA_WORD = re.compile(f"{_SPACES}*{_DATA}(pass|map|aov|element)?")
# Names that are data as a whole, whatever their words are alone.
_DATA_NAME = re.compile(
    _any_of(
        "rest (hit)?element facing aainvdensity (vray)?(samplerate|noiselevel|wirecolou?r|extratex.*) vlen "
        "pradius mpsize bias[rt] incidentray(radius|spread) d[pn](d[uvxy]|(camera)?dtime) [uvw] [tv]n oi "
        "(vray)?(mtl)?(refl(ect)?|refr(act)?)(ion)?(hi(gh)?light)?gloss(iness)?"
    )
)
# Symbols count only as a name's first word, or after a space's name: "key_z" may well be a light.
_DATA_SYMBOL = re.compile(rf"({_SPACES} ?|[wo] ?)?(p|pw|po|pz|n|ng|ngn|ns|nn|nw|z|st)\b")

_BEAUTY = _any_of("rgba? beauty combined composite c ci image main colou?r final (final|rgb|vrayrgb)(image|colou?r)")
# A light group's AOV is a beauty's or a lobe's name, and then whatever the lighter has called the group.
_LIGHT_GROUP = re.compile(r"(v ?ray )?(rgba?|beauty ?aux|combined|ci?|lg|lgt|lpe|light ?(group|select|mix))\b")
_LOBE = re.compile(
    r"(v ?ray )?((direct|indirect|combined|total|raw|glossy) ?)*"
    + _any_of(
        "direct indirect diffuse diff specular spec coat sheen transmission sss subsurface volume emission emissive "
        "reflections? refractions? reflect refract caustics gi lighting background albedo beauty"
    )
    + r"\b"
)
_OF_A_LOBE = re.compile(
    _any_of(
        "roughness glossiness ior n normals? z depth p pref velocity motion.?vectors? opacity alpha density majorant "
        "mask matte id occlusion"
    )
)
_LIGHT_WORD = re.compile(_any_of(r"\w*lights? lighting lamps? lgt key fill rim sun sky spot bounce practicals?"))
_OF_A_LIGHT = re.compile(_any_of("masks? mattes? ids? pos(ition)? normals? depth vectors?"))
_STATISTIC = re.compile("variance|var|mse")


class Rank(IntEnum):
    """Lower for an AOV that is more likely the picture."""

    PLAIN = 0  # R, G and B with no name
    COMPOSITE = 1
    BEAUTY = 2
    LIKE_BEAUTY = 3  # a light group, or a beauty before or after the denoiser
    LIGHT = 4
    UNLIT = 5


def _words(name: str) -> list[str]:
    """Of the pass. What stands before it, with a dot, is a render layer's name, which tells nothing."""
    last = next((each for each in reversed(name.split(".")) if not each.isdigit()), "")
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", last)]


def is_data(name: str) -> bool:
    words = _words(name)
    if not words:
        return False
    spaced = " ".join(words)
    if _STATISTIC.fullmatch(words[-1]) or words[0].startswith("crypto") or _DATA_NAME.fullmatch("".join(words)):
        return True
    if _LIGHT_GROUP.match(spaced):
        return words[0] == "rgb" and bool(re.fullmatch("masks?|mattes?|ids?", words[-1]))
    if lobe := _LOBE.match(spaced):
        return bool(_OF_A_LOBE.fullmatch(spaced[lobe.end() :].strip())) or words[-1] in ("count", "samples")
    if any(map(_LIGHT_WORD.fullmatch, words)):
        return bool(_OF_A_LIGHT.fullmatch(words[-1]))
    return bool(_DATA_SYMBOL.match(spaced)) or any(map(_DATA_WORD.fullmatch, ("".join(words), *words)))


def rank(name: str) -> Rank:
    words = _words(name)
    if not name:
        return Rank.PLAIN
    if re.fullmatch(_BEAUTY, "".join(words)):
        return Rank.COMPOSITE if name.lower().startswith("composite") else Rank.BEAUTY
    if re.search(r"albedo|filter|shadow|tint|\bcol(ou?r)?$", " ".join(words)):
        return Rank.UNLIT
    return Rank.LIKE_BEAUTY if any(re.fullmatch(_BEAUTY, word) for word in words) else Rank.LIGHT
