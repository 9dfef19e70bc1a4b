"""A mesh of solid elements, with its outer surface, connected parts, volumes and interpolation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # its parts load on first use, which spares every command's start
from scipy import sparse

from twin.errors import ModelError
from twin.fem.elements import Element
from twin.fem.integrals import jacobians

_CANDIDATES = 12
_REACH_M = 0.5, 3.0  # how far outside the mesh a place may lie: most of the nearest cell's size, within these


@dataclass(frozen=True, eq=False)
class Cells:
    element: Element
    nodes: np.ndarray  # (cells, nodes of the element)
    zone_share: np.ndarray  # (cells, zones): the part of each cell's volume that each zone fills
    cut_weights: np.ndarray | None = None  # (cells, zones, points of the element's cut rule), of those parts


@dataclass(frozen=True, eq=False)
class Mesh:
    points: np.ndarray  # (nodes, 3); every one belongs to a cell
    blocks: Sequence[Cells]

    @cached_property
    def _faces(self) -> list[tuple[int, Sequence[int], np.ndarray]]:
        """Number the cells' faces, for each block and side, so that a face shared by two cells has one number."""
        sides = [(b, face) for b, cells in enumerate(self.blocks) for face in cells.element.shape.faces]
        keys = [
            np.pad(np.sort(self.blocks[b].nodes[:, face]), ((0, 0), (0, 4 - len(face))), constant_values=-1)
            for b, face in sides
        ]
        numbers = np.unique(np.vstack(keys), axis=0, return_inverse=True)[1].ravel()
        parts = np.split(numbers, np.cumsum([len(key) for key in keys])[:-1])
        return [(b, face, part) for (b, face), part in zip(sides, parts, strict=True)]

    def surface(self) -> Iterator[tuple[Cells, Sequence[int], np.ndarray]]:
        """Yield, for each block and side, the rows of the cells whose face on that side lies on the outer surface."""
        uses = np.bincount(np.concatenate([numbers for *_, numbers in self._faces]))
        for block, face, numbers in self._faces:
            yield self.blocks[block], face, np.flatnonzero(uses[numbers] == 1)

    def parts(self) -> list[np.ndarray]:
        """List the nodes of each connected part of the mesh.

        Cells are connected when they share three corners or more; a shared edge or corner is only a hinge.
        """
        corners = sparse.vstack([self._incidence(c.nodes[:, : len(c.element.shape.corners)]) for c in self.blocks])
        count, labels = scipy.sparse.csgraph.connected_components(corners @ corners.T >= 3, directed=False)
        belongs = sparse.csr_array((np.ones(len(labels)), (labels, np.arange(len(labels)))))
        nodes = sparse.csr_array(belongs @ sparse.vstack([self._incidence(cells.nodes) for cells in self.blocks]))
        return np.split(nodes.indices, nodes.indptr[1:count])

    def _incidence(self, nodes: np.ndarray) -> sparse.csr_array:
        rows = np.repeat(np.arange(len(nodes)), nodes.shape[1])
        touches = sparse.csr_array((np.ones(nodes.size), (rows, nodes.ravel())), shape=(len(nodes), len(self.points)))
        return touches.sign()

    def volumes(self) -> np.ndarray:
        """Compute the volume of each zone, raising ModelError if a cell is inverted or flat."""
        total = 0.0
        for cells in self.blocks:
            nodes = self.points[cells.nodes]
            scale = np.linalg.det(jacobians(cells.element, nodes))
            bad = np.flatnonzero(scale.min(axis=1) <= 1e-12 * np.ptp(nodes, axis=1).max(axis=1) ** 3)
            if len(bad):
                raise ModelError(
                    f"{len(bad):,} of the {cells.element.name} elements are inverted or flat, the first around "
                    f"{place_text(nodes[bad[0]].mean(axis=0))}; mend the order of their nodes, or mesh again"
                )
            total = total + scale @ cells.element.rule[1] @ cells.zone_share
        return np.asarray(total)

    @cached_property
    def bounds(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """By block, the lowest and the highest coordinates of each cell."""
        return [(self.points[c.nodes].min(axis=1), self.points[c.nodes].max(axis=1)) for c in self.blocks]

    def interpolation(self, position: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Find the nodes and weights that interpolate the displacement of the material nearest to a position."""
        found = []
        for cells, (low, high) in zip(self.blocks, self.bounds, strict=True):
            away = np.linalg.norm(np.clip(position, low, high) - position, axis=1)
            away += 1e-6 * np.linalg.norm((low + high) / 2 - position, axis=1)
            rows = away.argsort()[: 4 * _CANDIDATES if cells.element.name.startswith("tetra") else _CANDIDATES]
            weights, distances = _nearest_within(cells.element, self.points[cells.nodes[rows]], position)
            best = distances.argmin()
            found.append((distances[best], (high - low)[rows[best]].max(), cells.nodes[rows[best]], weights[best]))
        distance, size, nodes, weights = min(found, key=lambda entry: entry[0])
        if distance > np.clip(0.8 * size, *_REACH_M):
            raise ModelError(f"{name} is {distance:.1f} m from the nearest masonry of the model; check its position")
        return nodes, weights


def place_text(position: np.ndarray) -> str:
    return f"({', '.join(f'{value:.1f}' for value in position)})"


def _nearest_within(element: Element, nodes: np.ndarray, position: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find a point near the position in each cell, and return its interpolation weights and its distance.

    Newton's method inverts the isoparametric map, with every step clipped to the cell.
    """
    corners = element.shape.corners
    local = np.tile(corners.mean(axis=0), (len(nodes), 1))
    for _ in range(6):
        miss = position - (element.functions(local)[:, None] @ nodes)[:, 0]
        last = local
        local = (local + (miss[:, None] @ np.linalg.pinv(element.gradients(local) @ nodes))[:, 0]).clip(0, 1)
        for normal, reach in element.shape.far_faces:  # only a slanting face can still be overstepped
            local /= np.maximum(local @ normal / reach, 1)[:, None]
        if np.abs(local - last).max() < 1e-12:
            break
    weights = element.functions(local)
    return weights, np.linalg.norm(position - (weights[:, None] @ nodes)[:, 0], axis=1)
