"""The CIE 1976 u'v' chromaticity diagram, with two gamuts and a picture's pixels before and after."""

from __future__ import annotations

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from gamutcli.colorimetry.arrays import Array, largest, transform
from gamutcli.colorimetry.gamut import D65, Gamut, conversion
from gamutcli.colorimetry.presets import standard_gamut
from gamutcli.colorimetry.transfer import SRGB

SIDE = 720  # pixels
BEFORE_GREY = 150
# The spectrum's xy by wavelength in nm, for the CIE 1931 standard observer (ISO/CIE 11664-1).
LOCUS = {
    400: (0.1733, 0.0048), 430: (0.1689, 0.0069), 440: (0.1644, 0.0109), 450: (0.1566, 0.0177), 460: (0.1440, 0.0297),
    465: (0.1355, 0.0399), 470: (0.1241, 0.0578), 475: (0.1096, 0.0868), 480: (0.0913, 0.1327), 485: (0.0687, 0.2007),
    490: (0.0454, 0.2950), 495: (0.0235, 0.4127), 500: (0.0082, 0.5384), 505: (0.0039, 0.6548), 510: (0.0139, 0.7502),
    515: (0.0389, 0.8120), 520: (0.0743, 0.8338), 525: (0.1142, 0.8262), 530: (0.1547, 0.8059), 540: (0.2296, 0.7543),
    550: (0.3016, 0.6923), 560: (0.3731, 0.6245), 580: (0.5125, 0.4866), 600: (0.6270, 0.3725), 700: (0.7347, 0.2653),
}  # fmt: skip
LOW, SPAN = -0.06, 0.78  # of both axes
_PAPER = 24
_ROWS = 60  # that are worked on at a time
_SMOOTHING = 3  # lines are drawn this many times larger, then reduced
_VISIBLE = 1e-3  # of white; darker pixels' chromaticity is noise


class Diagram:
    """Every colour is shown adapted to the target's white, as the mappers see it."""

    def __init__(self, source: Gamut, target: Gamut, before: Array, white: float) -> None:
        self._target, self._white = target, white
        self._white_point = D65 if target.is_xyz else target.white
        self._lines = self._draw_lines(source)
        self._base = Image.new("RGB", (SIDE, SIDE), (_PAPER,) * 3)
        self._base.paste((BEFORE_GREY,) * 3, mask=self._cloud(before, source))
        self._colours = Image.fromarray(np.concatenate([_colours(top) for top in range(0, SIDE, _ROWS)]))

    def with_result(self, after: Array) -> Array:
        """8-bit sRGB. The pixels before are grey, and those after are drawn over them in colour."""
        picture = Image.composite(self._colours, self._base, self._cloud(after, self._target))
        picture.paste(self._lines, mask=self._lines)
        return np.asarray(picture)

    def _places(self, light: Array, gamut: Gamut) -> Array:
        return _to_pixels(transform(gamut.to_xyz_under(self._white_point), light))

    def _cloud(self, light: Array, gamut: Gamut) -> Image.Image:
        """How densely the pixels cover each place, as a mask."""
        counts = np.zeros((SIDE, SIDE), np.float32)
        for band in np.array_split(light, 8):
            places = self._places(band[largest(band) > _VISIBLE * self._white], gamut)
            across, down = (places[((places >= 1) & (places < SIDE - 1)).all(axis=1)] - 0.5).astype(int).T
            np.add.at(counts.reshape(-1), down * SIDE + across, np.float32(1))
        counts = counts + np.roll(counts, 1, 0)  # dots of two by two
        counts = counts + np.roll(counts, 1, 1)
        cover = np.where(counts > 0, np.minimum(0.45 + 0.15 * np.log1p(counts), 1), 0)
        return Image.fromarray((255 * cover + 0.5).astype(np.uint8))

    def _draw_lines(self, source: Gamut) -> Image.Image:
        image = Image.new("RGBA", (SIDE * _SMOOTHING,) * 2)
        draw, font = ImageDraw.Draw(image), ImageFont.load_default(21 * _SMOOTHING)

        def outline(points: Array, grey: int, width: float, dashed: bool = False) -> None:
            points = np.clip(points, -4 * SIDE, 4 * SIDE) * _SMOOTHING
            for start, end in zip(points, np.roll(points, -1, axis=0), strict=True):
                dashes = 1 + int(np.linalg.norm(end - start) / (14 * _SMOOTHING)) * dashed
                for dash in np.linspace(start, end, 2 * dashes).reshape(-1, 4):
                    draw.line(dash.tolist(), (grey, grey, grey, 255), round(width * _SMOOTHING))

        ink = (150, 150, 150, 255)
        for value in np.arange(7) / 10:
            place = (value - LOW) / SPAN * SIDE * _SMOOTHING
            draw.line([place, 0, place, image.height], (255, 255, 255, 16), _SMOOTHING)
            draw.line([0, image.height - place, image.width, image.height - place], (255, 255, 255, 16), _SMOOTHING)
            draw.text((place, image.height - 8 * _SMOOTHING), f"{value:g}", ink, font, "ms")
            draw.text((8 * _SMOOTHING, image.height - place), f"{value:g}", ink, font, "lm")
        draw.text((image.width - 10 * _SMOOTHING, image.height - 8 * _SMOOTHING), "u'", ink, font, "rs")
        draw.text((8 * _SMOOTHING, 10 * _SMOOTHING), "v'", ink, font, "lt")
        outline(_to_pixels(np.array([(x, y, 1 - x - y) for x, y in LOCUS.values()])), 120, 2)
        outline(self._places(np.eye(3), source), 200, 2.2, dashed=True)
        outline(self._places(np.eye(3), self._target), 255, 2.2)
        lines = Image.new("RGBA", (SIDE, SIDE))
        for top in range(0, SIDE, _ROWS):  # `reduce` copies what it is given
            band = image.crop((0, top * _SMOOTHING, image.width, (top + _ROWS) * _SMOOTHING))
            lines.paste(band.reduce(_SMOOTHING), (0, top))
        return lines


def _to_pixels(xyz: Array) -> Array:
    """Across and down, shape (n, 2). A colour that has no chromaticity goes far off the diagram."""
    x, y, z = xyz.T
    total = np.maximum(x + 15 * y + 3 * z, 1e-12)
    return np.stack([4 * x / total - LOW, LOW + SPAN - 9 * y / total], axis=-1) * (SIDE / SPAN)


def _colours(top: int) -> Array:
    """A bright sRGB likeness of the colour at each place in some rows, in codes."""
    axis = (np.arange(SIDE, dtype=np.float32) + 0.5) * (SPAN / SIDE) + LOW
    u, v = np.meshgrid(axis, axis[::-1][top : top + _ROWS])
    xyz = Gamut((1, 0), (0, 1), (0, 0), (1 / 3, 1 / 3))
    rgb = transform(conversion(xyz, standard_gamut("srgb")), np.stack([9 * u, 4 * v, 12 - 3 * u - 20 * v], axis=-1))
    rgb = np.maximum(rgb, 0) / np.maximum(largest(rgb), 1e-6)[..., None]
    return (255 * SRGB.encode(0.04 + 0.96 * rgb) + 0.5).astype(np.uint8)
