"""A mesh of hexahedra, and the questions that a model asks of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from twin.errors import ModelError
from twin.fem.hexahedron import FACES, shape_functions


@dataclass(frozen=True, eq=False)
class Mesh:
    points: np.ndarray  # (nodes, 3), m
    cells: np.ndarray  # (cells, 8)
    zone_share: np.ndarray  # (cells, zones): the part of each cell's volume that each zone fills

    @cached_property
    def _face_numbers(self) -> np.ndarray:
        """(cells, 6): two cells that share a face give it the same number."""
        nodes = np.sort(self.cells[:, FACES].reshape(-1, 4), axis=1)
        return np.unique(nodes, axis=0, return_inverse=True)[1].reshape(-1, 6)

    def surface(self) -> tuple[np.ndarray, np.ndarray]:
        """The exposed faces (faces, 4), and the area of solid material on each."""
        cell, side = np.nonzero(np.bincount(self._face_numbers.ravel())[self._face_numbers] == 1)
        faces = self.cells[cell[:, None], FACES[side]]
        a, b, c, d = self.points[faces].transpose(1, 0, 2)
        area = np.linalg.norm(np.cross(c - a, d - b), axis=1) / 2
        return faces, area * self.zone_share[cell].sum(axis=1)

    def parts(self) -> np.ndarray:
        """A label for each cell. Cells joined by faces share one; an edge or a corner is only a hinge."""
        faces = self._face_numbers.ravel()
        touches = sparse.csr_array((np.ones(len(faces)), (np.arange(len(faces)) // 6, faces)))
        return connected_components(touches @ touches.T, directed=False)[1]

    def interpolation(self, position: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights that give the motion of the material nearest to a position."""
        corners = self.points[self.cells]
        low, high = corners.min(axis=1), corners.max(axis=1)
        nearest = np.clip(position, low, high)
        distance = np.linalg.norm(nearest - position, axis=1)
        cell = int(distance.argmin())
        if distance[cell] > (high - low)[cell].max():
            raise ModelError(
                f"{name} is {distance[cell]:.1f} m from the nearest masonry of the model; check its position"
            )
        local = 2 * (nearest - low)[cell] / (high - low)[cell] - 1
        return self.cells[cell], shape_functions(local)
