"""The steps that a LUT file is made of. Each maps colours of shape (n, 3) as a program that reads the file does."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from gamutcli.colorimetry.arrays import Array
from gamutcli.lut3d.lut import tetrahedra


@dataclass(frozen=True)
class Matrix:
    matrix: Array
    offset: Array = field(default_factory=lambda: np.zeros(3))

    def __call__(self, colours: Array) -> Array:
        return colours @ self.matrix.T + self.offset

    def inverse(self) -> Matrix:
        matrix = np.linalg.inv(self.matrix)
        return Matrix(matrix, -matrix @ self.offset)


@dataclass(frozen=True)
class Clamp:
    """From zero up."""

    def __call__(self, colours: Array) -> Array:
        return np.maximum(colours, 0)


@dataclass(frozen=True)
class Log2:
    undo: bool = False

    def __call__(self, colours: Array) -> Array:
        return np.exp2(colours) if self.undo else np.log2(colours)


@dataclass(frozen=True)
class Lattice:
    """A 3D LUT over 0 to 1, read by tetrahedral interpolation."""

    nodes: Array  # shape (size, size, size, 3), indexed by red, green and blue

    def __call__(self, colours: Array) -> Array:
        nodes, weights = tetrahedra(np.clip(colours, 0, 1).T, len(self.nodes) - 1)
        return (self.nodes.reshape(-1, 3)[nodes] * weights[..., None]).sum(axis=0)


Step = Matrix | Clamp | Log2 | Lattice


def apply(steps: Iterable[Step], colours: Array) -> Array:
    for step in steps:
        colours = step(colours)
    return colours
