"""Finds each ray's room and slides for a pair of gamuts, on a coarse mesh.

Every step is continuous in the primaries and their number is fixed, so nearly equal gamuts give nearly equal results.
"""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.perceptual.boundary import Boundaries
from gamutcli.mappers.perceptual.cost import Cost
from gamutcli.mappers.perceptual.mesh import Mesh

_RINGS = 5
# Each round's number of rays, and the share that it takes of each step. The coarse round makes the long moves. The last
# steps are short, so that a colour that hops back and forth over a corner of the target comes to rest.
_ROUNDS = ((40, (0.8, 0.8, 0.7, 0.5)), (128, (0.7, 0.5)), (128, (0.7, 0.5)), (128, (0.7, 0.6, 0.5, 0.4, 0.3, 0.2)))
_LONGEST_STEP = 1.5  # in the rays' mean spacing
_CORNER_RAYS = 1.2  # rays that crowd around the corners, for each that is evenly spread
_CORNER_WIDTH = 0.007  # of the boundary's length

_ROOM = 0.65  # for each dE-ITP that the content's boundary moves, where that is little
_USUAL_ROOM = 15.3  # dE-ITP; what that tends to where it moves far
_WANTED_GAIN = 0.125  # a ray whose detail keeps less than this share gets more room,
_MOST_EXTRA_ROOM = 2.6  # up to this many times more,
_MOST_ROOM = 46.0  # and up to this dE-ITP in all
_AMPLE_ROOM = 0.3  # saturation; a ray with more, and 1.5 times the usual room of any other, shows as a pale wedge
_PALEST = 0.5  # saturation; no paler colour ever moves
_LEAST_ROOM = 1e-4  # of saturation
_BLUR = 0.017  # of the boundary's length; or each corner would leave a crease down its ray
_EXTRA_BLUR = 0.006


def fit(boundaries: Boundaries) -> tuple[Array, Array]:
    """For each of the boundaries' rays: the room, in saturation, and the two slides of `Mesh.landing`."""
    room = _usual_room(boundaries, np.abs(boundaries.content - boundaries.target))
    slides = np.zeros((2, len(room)))
    for number, (count, shares) in enumerate(_ROUNDS):
        round_ = _Round(boundaries, count, room)
        slides = round_.settle(slides, shares)
        if 0 < number < len(_ROUNDS) - 1:
            room = round_.better_room(slides)
    return room, slides


class _Round:
    """A mesh for one choice of room. What goes in and comes out has a value for each of the boundaries' rays."""

    def __init__(self, boundaries: Boundaries, count: int, room: Array) -> None:
        self._boundaries, self._room = boundaries, room
        along, lap = boundaries.along_content, boundaries.along_target[-1]
        self._stations = _stations(boundaries, count)
        self._gaps, self._spacing = np.diff(self._stations, append=along[-1]), lap / count
        self._mesh = Mesh(boundaries, room, self._stations, _RINGS)
        self._cost = Cost(boundaries.look, self._mesh, self._gaps / self._gaps.mean(), self._spacing)
        # Between the mesh's rays it is the place where a colour lands that runs evenly, and not the slide.
        evenly = np.interp(along, np.append(self._stations, along[-1]), np.append(self._mesh.along_target, lap))
        self._between = evenly - boundaries.along_target

    def settle(self, slides: Array, shares: tuple[float, ...]) -> Array:
        slides = self._on_mesh(slides)
        for share in shares:
            step = share * self._cost.step(slides)
            slides += step / np.hypot(1, np.abs(step).max() / (_LONGEST_STEP * self._spacing))
        return np.stack([self._on_every_ray(slide) for slide in slides]) + self._between

    def better_room(self, slides: Array) -> Array:
        """Room for the moves as they now are, and more where they leave too little detail."""
        boundaries, slides = self._boundaries, self._on_mesh(slides)
        moved = np.abs(boundaries.look.place(self._mesh.mapped(slides)[-1]) - self._mesh.places[-1])
        room = _usual_room(boundaries, self._on_every_ray(moved))

        outer_gains = np.maximum(self._cost.least_gains(slides).mean(axis=0)[_RINGS * 2 // 5 :], 0.02)
        gain = np.mean(outer_gains**-2, axis=0) ** -0.5  # a mean that leans to the worst
        wanted = self._room * _WANTED_GAIN / self._on_every_ray(gain, self._gaps / 2)
        wanted = np.minimum(wanted, max(_AMPLE_ROOM, 1.5 * room.max()))
        room += np.maximum(boundaries.blur(np.clip(wanted - room, 0, _MOST_EXTRA_ROOM * room), _EXTRA_BLUR), 0)
        most = np.minimum(boundaries.blur(_MOST_ROOM / boundaries.per_saturation, 2 * _BLUR), 1 - _PALEST)
        return room / (1 + (room / most) ** 4) ** 0.25

    def _on_mesh(self, slides: Array) -> Array:
        return np.stack([np.interp(self._stations, self._boundaries.along_content, slide) for slide in slides])

    def _on_every_ray(self, values: Array, offset: Array | float = 0) -> Array:
        along = self._boundaries.along_content
        return np.interp(along, self._stations + offset, values, period=along[-1])


def _stations(boundaries: Boundaries, count: int) -> Array:
    """Where the mesh's rays meet the content's boundary. They crowd at the corners of both gamuts."""
    sides = (np.diff(places) for places in (boundaries.content, boundaries.target))
    turns = sum(np.abs(np.angle(side * np.roll(side, 1).conj())) for side in sides)
    even = np.linspace(0, boundaries.along_content[-1], 2049)
    corners = np.diff(np.interp(even, boundaries.along_content, np.append(0, np.cumsum(turns))))
    spectrum = np.fft.rfft(corners / corners.mean())
    crowding = np.fft.irfft(spectrum / (1 + (2 * np.pi * _CORNER_WIDTH * np.arange(len(spectrum))) ** 2))
    total = np.append(0, np.cumsum(1 + _CORNER_RAYS * np.maximum(crowding, 0)))
    return np.interp(np.linspace(0, total[-1], count, endpoint=False), total, even)


def _usual_room(boundaries: Boundaries, moved: Array) -> Array:
    most = 1 - _PALEST
    room = _USUAL_ROOM * np.tanh(_ROOM * moved / _USUAL_ROOM) / boundaries.per_saturation
    return np.maximum(most * np.tanh(boundaries.blur(room, _BLUR) / most), _LEAST_ROOM)
