"""What a choice of slides costs, and the Gauss-Newton step that lowers it.

Keeping hue exactly would tear the picture: near blue, lines of constant hue run along the target's boundary, so
neighbouring colours would land far apart. The cost weighs the hue shift against the distance moved, against gradients
that grow too steep or too flat, and against neighbours that slide unlike each other.
"""

from __future__ import annotations

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.mappers.perceptual.appearance import Appearance, hue_weights
from gamutcli.mappers.perceptual.mesh import Mesh

# Weights beside a hue shift in degrees. They are the same for every pair of gamuts.
_DISTANCE = 0.066  # for each dE-ITP
_STEEP = 90.0
_FLAT = 120.0
_SHEAR = 2.0  # between the slides of neighbouring rays
_CURL = 0.35  # between a ray's two slides

_MOST_GAIN = 2.05  # the factor by which a small step may grow at no cost
_LEAST_GAIN = 0.1
_SMALL_SHIFT = 3.0  # degrees; the cost of a smaller hue shift is its square, and of a larger one its size
_PROBE = 0.15  # of the rays' mean spacing; a finer derivative would hop back and forth over a corner for ever
_TINY = 1e-30


class Cost:
    def __init__(self, look: Appearance, mesh: Mesh, gaps: Array, spacing: float) -> None:
        """`gaps` is each ray's distance to the next, as a share of their mean, and `spacing` that mean in dE-ITP."""
        self._look, self._mesh, self._probe = look, mesh, _PROBE * spacing
        self._hues = look.hues(mesh.colours)
        self._weights = hue_weights(self._hues)
        self._widths = (gaps + np.roll(gaps, 1)) / 2
        difference = np.array([[1, -1], [-1, 1]])
        shear = _SHEAR * np.kron(difference, np.eye(2)) / gaps[:, None, None]
        curl = _CURL * np.kron(np.diag([1, 0]), difference) * self._widths[:, None, None]
        self._springs = (shear + curl) / spacing**2

        self._outward, self._across = _edges(mesh.places, _next(mesh.places))
        area = 2j * (self._outward * self._across.conj()).imag
        sliver = 0.02 * np.abs(self._outward * self._across)  # imaginary colours can give triangles with no area
        self._per_area = area.conj() / (np.abs(area) ** 2 + sliver**2 + _TINY)

    def least_gains(self, slides: Array) -> Array:
        """The share of a small step that is left in its worst direction, for each triangle; negative in a fold."""
        places = self._look.place(self._mesh.mapped(slides))
        turning, mirroring = self._derivative(places, _next(places))
        return np.abs(turning) - np.abs(mirroring)

    def step(self, slides: Array) -> Array:
        """The change of `slides` to the least of the cost's quadratic model."""
        rgb = self._mesh.mapped(slides, np.array([0, -self._probe, self._probe])[:, None, None])
        places, behind, ahead = self._look.place(rgb)
        heading = (ahead - behind) / (2 * self._probe)

        # Each block couples a ray's two slides and the next ray's.
        force, stiffness = self._gains(places, heading)
        force += (self._springs @ np.vstack([slides, _next(slides)]).T[..., None])[..., 0]
        stiffness += self._springs
        own_force, own_stiffness = self._shifts(self._look.hues(rgb), places, heading)
        force[:, :2] += own_force
        stiffness[:, :2, :2] += own_stiffness

        count = slides.size
        index = (np.arange(0, count, 2)[:, None] + np.arange(4)) % count
        matrix = np.bincount((index[:, :, None] * count + index[:, None]).ravel(), stiffness.ravel(), count * count)
        return (
            -np.linalg.solve(matrix.reshape(count, count), np.bincount(index.ravel(), force.ravel())).reshape(-1, 2).T
        )

    def _shifts(self, hues: Array, places: Array, heading: Array) -> tuple[Array, Array]:
        """The gradient and the curvature of what the hue shift and the distance cost, for each ray."""
        shift, slope = _turn(hues[:, 0] - self._hues), _turn(hues[:, 2] - hues[:, 1]) / (2 * self._probe)
        weights = self._weights / np.sqrt(shift**2 + _SMALL_SHIFT**2)
        move = places - self._mesh.places
        pull = _DISTANCE / np.sqrt(np.abs(move) ** 2 + 1)
        force = (weights * shift * slope).sum(axis=0) + pull * (move.conj() * heading).real
        stiffness = (weights * slope**2).sum(axis=0) + pull * np.abs(heading) ** 2
        shares = self._mesh.shares
        return (
            (shares * force * self._widths).sum(axis=1).T,
            np.einsum("pkn,qkn->npq", shares * stiffness * self._widths, shares),
        )

    def _gains(self, places: Array, heading: Array) -> tuple[Array, Array]:
        """The same of what steep and flat triangles cost, for each ray with the next."""
        moves = self._mesh.shares * heading
        still = np.zeros_like(moves)
        parts = self._derivative(places, _next(places))
        changes = self._derivative(np.concatenate([moves, still]), np.concatenate([still, _next(moves)]))
        turning, mirroring = (np.abs(part) + 1e-9 for part in parts)
        # The real part is the change of each one's size, and the imaginary part what curves its way.
        d_turning, d_mirroring = parts[0].conj() * changes[0] / turning, parts[1].conj() * changes[1] / mirroring

        steep, d_steep = _excess(turning + mirroring - _MOST_GAIN, 0.1, _STEEP)
        flat, d_flat = _excess(_LEAST_GAIN - turning + mirroring, 0.03, _FLAT)
        rows = [
            d_steep * (d_turning + d_mirroring).real,
            d_flat * (d_mirroring - d_turning).real,
            np.sqrt(steep * d_steep / turning) * d_turning.imag,
            np.sqrt((steep * d_steep + flat * d_flat) / mirroring) * d_mirroring.imag,
        ]
        jacobian = np.concatenate(rows, axis=1).reshape(4, -1, len(self._widths)).transpose(2, 0, 1)
        return (rows[0] * steep + rows[1] * flat).sum(axis=(1, 2)).T, jacobian @ jacobian.transpose(0, 2, 1)

    def _derivative(self, places: Array, next_places: Array) -> tuple[Array, Array]:
        """a and b, where a triangle maps a small step z to a z + b conj(z). Its gains are |a| + |b| and |a| - |b|."""
        outward, across = _edges(places, next_places)
        return (
            (outward * self._across.conj() - across * self._outward.conj()) * self._per_area,
            (across * self._outward - outward * self._across) * self._per_area,
        )


def _edges(places: Array, next_places: Array) -> tuple[Array, Array]:
    """Two sides of each cell's two triangles: along this ray or the next, and along the outer ring."""
    outward = np.stack([np.diff(places, axis=-2), np.diff(next_places, axis=-2)], axis=-3)
    return outward, (next_places - places)[..., None, 1:, :]


def _excess(over: Array, softness: float, weight: Array | float) -> tuple[Array, Array]:
    """A smooth max(over, 0), scaled so that its square has the weight, and its slope."""
    smooth = np.logaddexp(0, over / softness)
    return np.sqrt(weight) * softness * smooth, -np.sqrt(weight) * np.expm1(-smooth)


def _next(values: Array) -> Array:
    return np.roll(values, -1, axis=-1)


def _turn(degrees: Array) -> Array:
    return degrees - 360 * np.rint(degrees / 360)
