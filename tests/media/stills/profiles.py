"""ICC profiles made for tests, and what Little CMS makes of them."""

import struct

import imagecodecs
import numpy as np

from gamutcli.colorimetry.presets import standard_gamut
from tests.media.stills.helpers import P3, little_cms_profile
from tests.support import colour_science

D50 = (0.3457, 0.3585)


def little_cms_xyz(signal, profile):
    to = imagecodecs.cms_profile("xyz")
    return imagecodecs.cms_transform(signal, profile, to, colorspace="rgb", outcolorspace="xyz", intent=1)


def with_tags(profile, **changes):
    """None removes a tag."""
    entries = (struct.unpack_from(">4sII", profile, 132 + 12 * n) for n in range(profile[131]))
    tags = {name.decode(): profile[start : start + size] for name, start, size in entries} | changes
    tags = {name: data + bytes(-len(data) % 4) for name, data in tags.items() if data is not None}
    table, place = struct.pack(">I", len(tags)), 132 + 12 * len(tags)
    for name, data in tags.items():
        table, place = table + struct.pack(">4sII", name.encode(), place, len(data)), place + len(data)
    return struct.pack(">I", place) + profile[4:128] + table + b"".join(tags.values())


def parametric(kind, *numbers):
    return struct.pack(f">4s4xH2x{len(numbers)}i", b"para", kind, *(round(each * 65536) for each in numbers))


def table(light):
    return struct.pack(">4s4xI", b"curv", len(light)) + (light * 65535).round().astype(">u2").tobytes()


def lut_tag(xyz_of, channels=3, points=17):
    """An `mft2` LUT from a device's codes to XYZ."""
    lattice = np.indices((points,) * channels).reshape(channels, -1).T / (points - 1)
    identity, ends = (np.eye(3) * 65536).astype(">i4").tobytes(), struct.pack(">2H", 0, 65535)
    head = struct.pack(">4s4x3Bx", b"mft2", channels, 3, points) + identity + struct.pack(">2H", 2, 2)
    return head + ends * channels + (np.maximum(xyz_of(lattice), 0) * 32768).round().astype(">u2").tobytes() + ends * 3


def lab_profile(black=0.0):
    """An `mft1` LUT to CIELAB, with black at this luminance. No encoder can put a name in its place."""
    colour, lattice = colour_science(), np.indices((17,) * 3).reshape(3, -1).T / 16
    light = black + (1 - black) * lattice ** (1.8, 2.0, 2.3)
    lab = colour.XYZ_to_Lab(light @ standard_gamut("srgb").to_xyz_under(D50).T, D50)
    grid, ends = np.rint(lab * (2.55, 1, 1) + (0, 128, 128)).astype("u1").tobytes(), bytes(range(256)) * 3
    head = struct.pack(">4s4x3Bx", b"mft1", 3, 3, 17) + (np.eye(3) * 65536).astype(">i4").tobytes()
    profile = lut_profile(**dict.fromkeys(["A2B0", "A2B1"], head + ends + grid + ends))
    return profile[:20] + b"Lab " + profile[24:]


def display_xyz(codes):
    """A P3 display with a gamma of two, whose channels do not quite add up."""
    light = codes**2 * (1 - 0.3 * np.roll(codes, 1, axis=-1) * (1 - codes))
    return light @ standard_gamut("p3-d65").to_xyz_under(D50).T


def ink_xyz(ink):
    """A press whose inks each hold back one of Adobe RGB's primaries."""
    return (1 - 0.95 * ink[..., :3]) * (1 - 0.9 * ink[..., 3:]) @ standard_gamut("adobe-rgb").to_xyz_under(D50).T


def lut_profile(**luts):
    matrix = dict.fromkeys(["rXYZ", "gXYZ", "bXYZ", "rTRC", "gTRC", "bTRC"])
    profile = with_tags(little_cms_profile(P3, gamma=2.0), **matrix, **luts or {"A2B0": lut_tag(display_xyz)})
    return profile[:8] + b"\2\x20" + profile[10:]  # version 2


def press_profile():
    profile = lut_profile(A2B0=lut_tag(ink_xyz, 4, 9))
    return profile[:12] + b"prtrCMYK" + profile[20:]
