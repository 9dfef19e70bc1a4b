"""Where a region is cut from the twin, and the forces with which the rest of the twin bears on it there."""

from dataclasses import dataclass, replace

import numpy as np

from twin.fem.mesh import Cells, Mesh
from twin.fem.solids import Box
from twin.solid.equilibrium import Solver
from twin.solid.problem import Problem, State

BELOW = 4  # faces are numbered −x, +x, −y, +y, −z, +z


def part_within(mesh: Mesh, box: Box) -> tuple[Mesh, np.ndarray]:
    """The cells whose centres lie in the box, and for each of their nodes its number in the whole."""
    kept = [(cells, box.contains(mesh.points[cells.nodes].mean(axis=1))) for cells in mesh.blocks]
    origin = np.unique(np.concatenate([cells.nodes[rows].ravel() for cells, rows in kept]))
    blocks = [
        Cells(c.element, origin.searchsorted(c.nodes[rows]), c.zone_share[rows]) for c, rows in kept if rows.any()
    ]
    return Mesh(mesh.points[origin], blocks), origin


@dataclass(frozen=True, eq=False)
class Cuts:
    nodes: np.ndarray  # of the whole twin, that join the region to the rest
    faces: np.ndarray  # (those nodes, 6): beyond which faces of the box the rest lies

    @classmethod
    def of(cls, whole: Mesh, box: Box) -> "Cuts":
        inside, beyond = np.zeros(len(whole.points), dtype=bool), np.zeros((len(whole.points), 6), dtype=bool)
        for cells in whole.blocks:
            outside = (whole.points[cells.nodes].mean(axis=1)[:, :, None] - box.spans) * [-1, 1] > 0
            outside = outside.reshape(-1, 6)
            inside[cells.nodes[~outside.any(axis=1)]] = True
            for face in range(6):
                beyond[cells.nodes[outside[:, face] & (outside.sum(axis=1) == 1)], face] = True
        nodes = np.flatnonzero(inside & beyond.any(axis=1))
        return cls(nodes, beyond[nodes])

    def mirrored(self, symmetric: bool) -> tuple[int, ...]:
        """A region that is cut on two opposite sides is taken for one of a row of like bays."""
        cut = self.faces.any(axis=0).reshape(3, 2)
        return tuple(axis for axis in range(2) if (cut[axis].any() if symmetric else cut[axis].all()))

    def loaded(self, mirrored: tuple[int, ...]) -> list[int]:
        return [f for f in range(6) if self.faces[:, f].any() and f != BELOW and f // 2 not in mirrored]


def inner_forces(whole: Problem, box: Box) -> np.ndarray:
    """The forces (nodes, 3) that the cells in the box take at their nodes, as the elastic twin carries its load.

    Their own weight is still among them.
    """
    rest = State.at_rest(whole.body)
    motion = Solver().factorised(whole, rest.motion, rest.memory).solve(whole.load)
    part = whole.body.only(box)
    return replace(whole, body=part, springs=0 * whole.springs, load=0 * whole.load).unbalanced(motion, rest.memory)[0]


def spread_over(
    forces: np.ndarray, places: np.ndarray, nodes: np.ndarray, shares: np.ndarray, size: float
) -> np.ndarray:
    """Share out forces at some places among the nodes that lie within about half a coarse cell of each."""
    found = np.zeros_like(nodes)
    for force, place in zip(forces, places, strict=True):
        away = np.linalg.norm(nodes - place, axis=1)
        weights = shares * np.exp(-(((away - away[shares > 0].min()) / (size / 2)) ** 2))
        found += np.outer(weights / weights.sum(), force)
    return found
