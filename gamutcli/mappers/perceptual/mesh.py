"""The colours that move, as a mesh of rings and rays, and where they go for a given slide.

Along each ray the mesh runs from the threshold, which lies the ray's *room* inside the target's boundary, to the
content's boundary. A knee gives each colour its new saturation. The *slide* then carries it sideways, to another ray.
"""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.perceptual.boundary import Boundaries, lengths, on_ray
from gamutcli.mappers.perceptual.knee import bend_for, knee

_LIGHTNESS_KEPT = 0.7  # the rest is given up to keep the largest channel, and with it the colourfulness
_NUDGE = 1e-3  # of the room


class Mesh:
    """Arrays have the shape (rings + 1, rays), and the first ring is the threshold, which stays where it is."""

    def __init__(self, boundaries: Boundaries, room: Array, stations: Array, rings: int) -> None:
        """`room` has a saturation for each of the boundaries' rays. `stations` lie along the content's boundary."""
        self._boundaries, look = boundaries, boundaries.look
        ray, end, judged_end, room, self.along_target = (
            np.interp(stations, boundaries.along_content, values)
            for values in (boundaries.rays, boundaries.end, boundaries.judged_end, room, boundaries.along_target)
        )
        progress = np.linspace(0, 1, rings + 1)[:, None]
        threshold, span = 1 - room, room + end - 1
        self.saturation = threshold + progress * span
        # Imaginary content is first squeezed along its ray, and judged by the real colours that it becomes.
        judged_span = room + judged_end - 1
        saturation = self.saturation - (end - judged_end) * knee(progress, bend_for(judged_span / span))
        self.colours = on_ray(ray, saturation)
        self.places, self._lightness = look.place(self.colours), look.lightness(self.colours)

        # The knee reads colour difference and not saturation, of which the last step is by far the most visible.
        distance = lengths(self.places)
        room_seen = np.abs(look.place(on_ray(ray, threshold + _NUDGE * room)) - self.places[0]) / _NUDGE
        mean_slope = np.minimum(room_seen / distance[-1], 1)
        seen = distance / distance[-1]
        room_used = (seen - (1 - mean_slope) * knee(seen, bend_for(mean_slope))) / mean_slope
        self._new_saturation = np.minimum(threshold + room * room_used, saturation)
        # Lines of constant hue are curved, so a ray has two slides: one for its start and one for its end.
        progress = (saturation - threshold) / judged_span
        self.shares = knee(progress, bend_for(room / judged_span)) * np.stack([1 - progress, progress])

    def landing(self, slides: Array, further: Array | float = 0) -> tuple[Array, Array, Array]:
        """Each colour's new ray, saturation and largest channel.

        `slides` has the shape (2, rays); it and `further` are in dE-ITP along the target's boundary.
        """
        ray = self._boundaries.ray_at(self.along_target + (self.shares * slides[:, None]).sum(axis=0) + further)
        lightness = self._boundaries.look.lightness(on_ray(ray, self._new_saturation))
        return ray, self._new_saturation, (self._lightness / lightness) ** _LIGHTNESS_KEPT

    def mapped(self, slides: Array, further: Array | float = 0) -> Array:
        """The `landing` as RGB."""
        ray, saturation, top = self.landing(slides, further)
        return on_ray(ray, saturation) * top[..., None]
