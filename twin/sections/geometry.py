"""A slice through a barrel vault and its walls, and its mesh.

The section is symmetric, so only the half x ≥ 0 is meshed. Heights count from the springing.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import Delaunay, KDTree

from twin.errors import ModelError
from twin.fem.solids import arch_radius

_COARSEST = 6.0  # of the vault's cells
_MAX_POINTS = 30_000


class Part(IntEnum):
    OUTSIDE = -1
    VAULT = 0
    WALL = 1  # with the solid backing behind the haunches
    FACING = 2


@dataclass(frozen=True)
class Section:
    span: float
    rise: float
    thickness: float
    wall_thickness: float
    wall_height: float  # below the springing
    backing_height: float = 0.0
    fill_height: float = 0.0
    facing_thickness: float = 0.0  # the outer part of the wall's thickness

    @property
    def radius(self) -> float:
        return arch_radius(self.span, self.rise)

    @property
    def centre(self) -> np.ndarray:
        return np.array([0.0, self.rise - self.radius])

    @property
    def half_angle(self) -> float:
        """From the crown to the springing of the intrados."""
        return float(np.arctan2(self.span / 2, self.radius - self.rise))

    @property
    def outer_face(self) -> float:
        return self.span / 2 + self.wall_thickness

    @property
    def wall_top(self) -> float:
        extrados_at_wall = self.centre[1] + np.sqrt((self.radius + self.thickness) ** 2 - self.span**2 / 4)
        return max(self.backing_height, self.fill_height, float(extrados_at_wall))

    def ring_points(self, angles: np.ndarray, depths: np.ndarray) -> np.ndarray:
        """(angles, depths, 2): angles count from the crown, and depths run from 0 (intrados) to 1."""
        outward = np.stack([np.sin(angles), np.cos(angles)], axis=1)
        return self.centre + outward[:, None] * (self.radius + self.thickness * depths)[:, None]

    def part_at(self, points: np.ndarray) -> np.ndarray:
        x, y = points.T
        depth = (np.linalg.norm(points - self.centre, axis=1) - self.radius) / self.thickness
        in_wall = x > self.span / 2
        masonry = (in_wall & (y < self.wall_top)) | ((y > 0) & (depth > 1) & (y < self.backing_height))
        in_ring = (depth > 0) & (depth <= 1) & (np.arctan2(x, y - self.centre[1]) < self.half_angle)
        facing = masonry & (x > self.outer_face - self.facing_thickness)
        return np.select([in_ring, facing, masonry], [Part.VAULT, Part.FACING, Part.WALL], Part.OUTSIDE)


@dataclass(frozen=True, eq=False)
class SectionMesh:
    points: np.ndarray  # (nodes, 2)
    quads: np.ndarray  # (cells, 4), anticlockwise; a triangle repeats its last node
    parts: np.ndarray
    ring: np.ndarray  # (columns from the crown, layers from the intrados): the vault's cells


def mesh_section(section: Section, layers: int) -> SectionMesh:
    """Square cells in the vault, so that a radial crack follows them, and cells that grow away from it."""
    size = section.thickness / layers
    # The first column is half as wide: with its mirror image, it is one crack band.
    marks = np.r_[0, np.arange(0.5, section.half_angle * (section.radius + section.thickness / 2) / size + 1)]
    angles = marks / marks[-1] * section.half_angle
    ring = section.ring_points(angles, np.linspace(0, 1, layers + 1)).reshape(-1, 2)
    across = {0.0, section.span / 2, section.outer_face - section.facing_thickness, section.outer_face}
    heights = {-section.wall_height, 0.0, section.wall_top}
    heights |= {section.backing_height} if min(abs(section.backing_height - h) for h in heights) > size / 2 else set()
    xs = _graded(across, lambda x: x - section.span / 2 - section.thickness, section.thickness, size)
    ys = _graded(heights, lambda y: np.maximum(-y, y - section.rise - section.thickness), section.thickness, size)
    if len(xs) * len(ys) + len(ring) > _MAX_POINTS:
        raise ModelError("the vault is too thin for the size of its section; check that all are in metres")
    grid = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    nudges = 1e-6 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    solid = np.any([section.part_at(grid + nudge) > Part.VAULT for nudge in nudges], axis=0)
    on_foot = grid[:, 1] == -section.wall_height
    points = np.vstack([ring, grid[solid & (KDTree(ring).query(grid)[0] > np.where(on_foot, 1e-3, 0.75) * size)]])

    triangles = Delaunay(points).simplices
    a, b, c = points[triangles].transpose(1, 0, 2)
    twice_area = (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]
    triangles[twice_area < 0] = triangles[twice_area < 0, ::-1]
    parts = section.part_at((a + b + c) / 3)
    kept = (parts > Part.VAULT) & (np.abs(twice_area) > 1e-6 * size**2)
    others, parts = _paired(points, triangles[kept], parts[kept])
    corner = np.arange(len(ring)).reshape(-1, layers + 1)[:-1, :-1]
    own = corner.reshape(-1, 1) + np.array([0, layers + 1, layers + 2, 1])
    used, quads = np.unique(np.vstack([own, others]), return_inverse=True)
    parts = np.r_[np.full(len(own), Part.VAULT), parts]
    return SectionMesh(points[used], quads.reshape(-1, 4), parts, np.arange(len(own)).reshape(corner.shape))


def _graded(marks: set[float], away: Callable[[np.ndarray], np.ndarray], thickness: float, size: float) -> np.ndarray:
    lines = [max(marks)]
    for start, stop in itertools.pairwise(sorted(marks)):
        at = np.linspace(start, stop, 200)
        spacing = size * np.clip(1.4 + away(at) / thickness, 1.4, _COARSEST)
        steps = cumulative_trapezoid(1 / spacing, at, initial=0)
        count = int(np.clip(round(steps[-1]), 1, _MAX_POINTS))
        lines += np.interp(np.linspace(0, steps[-1], count, endpoint=False), steps, at).tolist()
    return np.sort(lines)


def _paired(points: np.ndarray, triangles: np.ndarray, parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two triangles of one part whose longest side is the same become a quadrilateral, which bends far better."""
    sides = np.linalg.norm(points[triangles] - points[np.roll(triangles, 1, axis=1)], axis=2)
    turned = np.take_along_axis(triangles, (sides.argmax(axis=1)[:, None] + np.arange(3)) % 3, axis=1)
    cells: dict[tuple[int, int, int], list[int]] = {}
    for (a, b, c), part in zip(turned.tolist(), parts.tolist(), strict=True):
        if (c, a, part) in cells:
            cells[c, a, part][3] = b
        else:
            cells[a, c, part] = [a, b, c, c]
    return np.array(list(cells.values())), np.array([part for *_, part in cells])
