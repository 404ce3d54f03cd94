"""TPZ: colours outside a protected zone slide along constant-hue paths in CIE xy, and keep their luminance.

C. Su, L. Tao and Y. T. Kim, "Color-gamut mapping in the non-uniform CIE-1931 space with perceptual hue fidelity
constraints for SMPTE ST.2094-40 standard", APSIPA Trans. Signal Inf. Process., 2020. doi:10.1017/ATSIP.2020.11
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gamutcli.colorimetry.arrays import (
    Array,
    at_least,
    largest,
    pick,
    planes,
    smallest,
    transform,
    weighted,
)
from gamutcli.mappers.contract import GamutPair, Mapper
from gamutcli.mappers.parameters import Number, Settings
from gamutcli.mappers.tpz import munsell
from gamutcli.mappers.tpz.paths import layer_paths, vertex_paths
from gamutcli.mappers.tpz.runs import selector
from gamutcli.mappers.tpz.sectors import Sectors

PAPER_ALPHA = (0.3, 0.35, 0.3)
_CONE_LAYER = 5  # with no ceiling, luminance has no scale, and the middle Munsell value stands for all
_LOWEST_Y = 0.02  # below this, as at an imaginary primary, luminance says nothing of how bright a colour looks
_FADE = 0.01  # of the largest channel
_TINY = 1e-30


class Tpz(Mapper):
    summary = "Slides colours outside a protected zone along Munsell constant-hue paths in xy, keeping luminance."
    choose_when = "Luminance and the inner colours must stay exactly as they are, and saturated detail must survive."
    publication = "Su, Tao and Kim, APSIPA Transactions on Signal and Information Processing, 2020."
    departures = (
        "The zone is pulled inside both gamuts, and a Munsell path that would cross a vertex path is left out. "
        "The ceiling is met at the pixel's own luminance, in a second move toward white, because a blend of two "
        "layers' slices can leave the target. Colours beyond the source are first clamped to it."
    )
    parameters = (
        Number("alpha", PAPER_ALPHA, 0, 0.4, "Room for detail at red, green and blue; 0 clips.", count=3, auto=True),
    )
    _measures_room = True

    def __init__(self, pair: GamutPair, settings: Settings) -> None:
        super().__init__(pair, settings)
        self._alpha = np.array(settings["alpha"])
        self._nested = pair.target.holds(pair.source)
        if self._nested:
            return
        white_x, white_y = pair.target.white
        # Rows: x and y measured from white, each times X + Y + Z; then X + Y + Z itself.
        centred = np.array([[1, 0, 0], [0, 1, 0], [1, 1, 1]]) - np.outer((white_x, white_y, 0), (1, 1, 1))
        target_to_plane = centred @ pair.target.to_xyz
        to_plane = target_to_plane @ pair.matrix
        self._to_target = np.linalg.inv(target_to_plane)
        source, self._target = (((m[0] + 1j * m[1]) / m[2]).tolist() for m in (to_plane, target_to_plane))

        self._corners = vertex_paths(source, self._target, settings["alpha"])
        zone = np.array([(path.zone.real, path.zone.imag, 1) for path in self._corners]).T
        self._to_plane_and_zone = np.vstack([to_plane, np.linalg.solve(zone, to_plane)])

    @cached_property
    def _sectors(self) -> Sectors:
        """Built on first use, since a clip whose 3D LUT is cached never needs them."""
        values, white = munsell.LAYER_LUMINANCE if self.pair.ceiling else [_CONE_LAYER], self.pair.target.white
        return Sectors([layer_paths(self._corners, self._target, munsell.loci(value, white)) for value in values])

    def map(self, rgb: Array) -> Array:
        pair = self.pair
        if pair.ceiling and rgb.size and rgb.max() > 1:
            rgb = rgb / np.maximum(np.minimum(largest(rgb), largest(pair.convert(rgb))), 1)[:, None]
        beyond_source = rgb.min(initial=0) < 0
        held = at_least(rgb, 0) if beyond_source else rgb
        if self._nested:
            out = pair.convert(held)
        else:
            out = self._moved_along_paths(held)
            if pair.ceiling:
                self._fit_under_ceiling(held, out)
            if not self._alpha.any():
                self._keep_the_whole_target(held, out)
        if beyond_source:
            self._restore_beyond_source(rgb, out)
        return pair.clamp(out)

    def _moved_along_paths(self, rgb: Array) -> Array:
        both = transform(self._to_plane_and_zone, rgb)
        points, moving = both[:, :3], selector(smallest(both[:, 3:]) < 0)
        x, y, total = (plane[moving] for plane in planes(points))
        share = 1 / at_least(total, _TINY)
        x *= share
        y *= share
        white_y = self.pair.target.white[1]
        if self.pair.ceiling:
            luminance = total * (y + white_y) * (self.pair.unit_nits / self.pair.white_nits)
            levels = list(munsell.LAYER_LUMINANCE.values())
            place = np.interp(luminance, levels, range(len(levels))).astype(np.float32)
            lower = np.minimum(place.astype(np.int32), len(levels) - 2)
            beta = place - lower.astype(np.float32)  # eq. 7
            below, above = self._sectors.move(x, y, lower), self._sectors.move(x, y, lower + 1)
            move = below + beta * (above - below)  # eq. 6
        else:
            move = self._sectors.move(x, y, None)
        total *= at_least(y + white_y, _LOWEST_Y)
        x += move[0]
        y += move[1]
        total /= at_least(y + white_y, _LOWEST_Y)
        x *= total
        y *= total
        for plane, values in zip(planes(points), (x, y, total), strict=True):
            plane[moving] = values
        return transform(self._to_target, points)

    def _fit_under_ceiling(self, rgb: Array, out: Array) -> None:
        """Eq. 3 to 5 again, toward white, on the two cubes' slices at each pixel's own luminance."""
        weights = np.maximum(self.pair.target.luminance, 1e-3)
        grey = np.clip(weighted(weights / weights.sum(), out), _TINY, 1)
        headroom = np.maximum(1 - grey, 1e-6)
        # How far out the colour lies: 0 on the grey axis, 1 on the source's slice and on the target's ceiling.
        in_source = np.clip(np.maximum((largest(rgb) - grey) / headroom, 1 - smallest(rgb) / grey), 1e-6, 1)
        in_target = (largest(out) - grey) / headroom
        source_end = in_target / in_source
        chroma = out - smallest(out)[:, None]
        room = self._alpha * (not self.pair.tone_mapped)
        alpha = weighted(room, chroma) / np.maximum(weighted(np.ones(3), chroma), _TINY)
        zone_end = np.clip(1 - alpha * (source_end - 1), 0.5, 1)
        moving = np.flatnonzero(in_target > zone_end)
        grey, in_target, source_end, zone_end = (v[moving] for v in (grey, in_target, source_end, zone_end))
        gamma = (in_target - zone_end) / (source_end - zone_end)
        keep = (zone_end + gamma * (1 - zone_end)) / in_target
        for plane in planes(out):
            plane[moving] = grey + keep * (plane[moving] - grey)

    def _keep_the_whole_target(self, rgb: Array, out: Array) -> None:
        """With no alpha the zone is the whole target, also the margin that `vertex_paths` shaves off its triangle."""
        plain = self.pair.convert(rgb)
        excess = smallest(plain) / -np.maximum(largest(plain), _TINY)
        if self.pair.ceiling:
            excess = np.maximum(excess, largest(plain) - 1)
        out += np.clip(1 - excess / _FADE, 0, 1)[:, None] * (plain - out)

    def _restore_beyond_source(self, rgb: Array, out: Array) -> None:
        """Give back what clamping to the source took, as far as the target is wider there.

        Giving it all back would turn camera blue magenta: its negative green is positive red in a narrower gamut.
        """
        beyond = np.flatnonzero(smallest(rgb) < 0)
        given = pick(rgb, beyond)
        share = np.clip(1 - smallest(self.pair.convert(given)) / np.minimum(smallest(given), -_TINY), 0, 1)
        for plane, taken in zip(planes(out), planes(self.pair.convert(np.clip(given, -np.inf, 0))), strict=True):
            plane[beyond] += share * taken

    @classmethod
    def measure(cls, pair: GamutPair, settings: Settings, pictures: Sequence[Array]) -> Settings:
        """The paper's alpha for each corner, times how far the colours near it reach from the target to the source."""
        rgb = np.concatenate([np.maximum(picture.reshape(-1, 3), 0) for picture in pictures])
        rgb = rgb[largest(rgb) > 1e-3 * pair.white_nits / pair.unit_nits]  # darker ones are noise
        if pair.ceiling:
            rgb = rgb / np.maximum(largest(rgb), 1)[:, None]
        converted = pair.convert(rgb)
        top = np.maximum(largest(converted), _TINY)
        excess = np.maximum(-smallest(converted) / top, 1 - 1 / top if pair.ceiling else 0)
        room = np.minimum(smallest(rgb) / largest(rgb), 1 - largest(rgb) if pair.ceiling else 1)
        excess = np.maximum(excess - 0.004, 0)  # about one 8-bit code: rounding, not content
        reach = excess / np.maximum(excess + room, 1e-6)
        near = [reach[converted[:, corner] >= 0.5 * top] for corner in range(3)]
        need = [float(np.percentile(values, 99.9)) if values.size else 0.0 for values in near]
        return {"alpha": tuple(round(alpha * share, 3) for alpha, share in zip(PAPER_ALPHA, need, strict=True))}
