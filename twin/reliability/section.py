"""A slice through a barrel vault and its walls, and its mesh of triangles.

The section is symmetric, so only the half x ≥ 0 is meshed. Heights count from the springing.
"""

import itertools
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from scipy.spatial import Delaunay

from twin.errors import ModelError
from twin.fem.solids import arch_radius

_MAX_POINTS = 60_000


class Part(IntEnum):
    OUTSIDE = -1
    VAULT = 0
    WALL = 1  # with the solid backing behind the haunches
    FILL = 2


@dataclass(frozen=True)
class Section:
    span: float
    rise: float
    thickness: float
    wall_thickness: float
    wall_height: float  # below the springing
    backing_height: float = 0.0
    fill_height: float = 0.0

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
        over_vault = (y > 0) & (depth > 1)
        return np.select(
            [
                (y > 0) & (depth > 0) & (depth <= 1),
                (in_wall & (y < self.wall_top)) | (over_vault & (y < self.backing_height)),
                ~in_wall & over_vault & (y < self.fill_height),
            ],
            [Part.VAULT, Part.WALL, Part.FILL],
            Part.OUTSIDE,
        )


def triangulate(section: Section, layers: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, triangles and the part of each, with `layers` of elements through the vault's thickness."""
    size = section.thickness / layers
    outer = section.span / 2 + section.wall_thickness
    if outer * (section.wall_height + section.wall_top) / (1.5 * size) ** 2 > _MAX_POINTS:
        raise ModelError("the vault is too thin for the size of its section; check that all are in metres")
    angles = np.linspace(0, section.half_angle, int(section.half_angle * section.radius / size) + 2)
    ring = section.ring_points(angles, np.linspace(0, 1, layers + 1)).reshape(-1, 2)

    def lines(marks: set[float]) -> np.ndarray:
        pieces = itertools.pairwise(sorted(marks))
        return np.unique(np.concatenate([np.linspace(a, b, int((b - a) / (1.5 * size)) + 2) for a, b in pieces]))

    heights = {-section.wall_height, 0.0, section.backing_height, section.fill_height, section.wall_top}
    grid = np.stack(np.meshgrid(lines({0.0, section.span / 2, outer}), lines(heights)), axis=-1).reshape(-1, 2)
    clear = np.min(np.linalg.norm(grid[:, None] - ring, axis=2), axis=1) > 0.75 * size
    corners = 1e-6 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    solid = np.any([section.part_at(grid + nudge) != Part.OUTSIDE for nudge in corners], axis=0)
    points = np.vstack([ring, grid[clear & solid]])

    triangles = Delaunay(points).simplices
    a, b, c = points[triangles].transpose(1, 0, 2)
    parts = section.part_at((a + b + c) / 3)
    area = np.abs((b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]) / 2
    longest = np.linalg.norm([b - a, c - b, a - c], axis=2).max(axis=0)
    kept = (parts != Part.OUTSIDE) & (area > 1e-9 * size**2) & (longest < 4 * size)
    used, triangles = np.unique(triangles[kept], return_inverse=True)
    return points[used], triangles.reshape(-1, 3), parts[kept]
