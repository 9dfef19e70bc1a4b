"""The outer faces of a model, or of the part of it within a box, for drawing."""

from typing import NamedTuple

import numpy as np

from twin.fem.mesh import Cells, Mesh
from twin.fem.solids import EMPTY, Box, Geometry

_SAMPLES = 700_000
_HALVINGS = 5


class Skin(NamedTuple):
    faces: np.ndarray  # (faces, 4, 3), anticlockwise from outside; a triangle repeats a corner
    zones: np.ndarray


def skin_of_mesh(mesh: Mesh, within: Box) -> Skin:
    kept = [within.contains(mesh.points[cells.nodes].mean(axis=1)) for cells in mesh.blocks]
    parts = zip(mesh.blocks, kept, strict=True)
    part = Mesh(mesh.points, [Cells(c.element, c.nodes[rows], c.zone_share[rows]) for c, rows in parts if rows.any()])
    sides = list(part.surface()) if part.blocks else []
    faces = [mesh.points[cells.nodes[rows][:, [*face, face[-1]][:4]]] for cells, face, rows in sides]
    zones = [cells.zone_share[rows].argmax(axis=1) for cells, _, rows in sides]
    return Skin(np.concatenate([np.zeros((0, 4, 3)), *faces]), np.concatenate([np.zeros(0, dtype=int), *zones]))


def skin_of_shapes(geometry: Geometry, within: Box) -> Skin:
    """By surface nets (Gibson 1998): a face for each edge of a grid that leaves the masonry."""
    low, high = np.array(geometry.extent.spans).T
    step = float(np.prod(high - low) / _SAMPLES) ** (1 / 3)
    step = max(step, float((high - low).max()) / 400)
    low, high = np.maximum(low, np.array(within.spans)[:, 0]), np.minimum(high, np.array(within.spans)[:, 1])
    axes = [np.arange(a - step / 2, b + step, step) for a, b in zip(low, high, strict=True)]
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)

    def zone_at(points: np.ndarray) -> np.ndarray:
        return np.where(within.contains(points), geometry.zone_at(points), EMPTY)

    zones, units = zone_at(grid), np.eye(3, dtype=int)
    sums, counts, cells, owners = np.zeros(grid.shape), np.zeros(zones.shape), [], []
    for axis, unit in enumerate(units):
        starts = np.argwhere(np.diff(zones != EMPTY, axis=axis))
        if not len(starts):
            continue
        first, second = zones[tuple(starts.T)], zones[tuple((starts + unit).T)]
        crossing = grid[tuple(starts.T)] + unit * step / 2
        for halving in range(2, _HALVINGS + 2):
            further = (zone_at(crossing) != EMPTY) == (first != EMPTY)
            crossing = crossing + np.where(further, 1, -1)[:, None] * unit * step / 2**halving
        u, v = units[(axis + 1) % 3], units[(axis + 2) % 3]
        around = starts[:, None] - np.array([u + v, v, 0 * u, u])
        np.add.at(sums, tuple(around.transpose(2, 0, 1)), crossing[:, None])
        np.add.at(counts, tuple(around.transpose(2, 0, 1)), 1)
        cells.append(np.where((first != EMPTY)[:, None, None], around, around[:, ::-1]))
        owners.append(np.maximum(first, second))
    corners = tuple(np.concatenate([np.zeros((0, 4, 3), dtype=int), *cells]).transpose(2, 0, 1))
    return Skin(sums[corners] / counts[corners][..., None], np.concatenate([np.zeros(0, dtype=int), *owners]))
