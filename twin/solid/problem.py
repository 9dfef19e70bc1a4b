"""A body with its materials, supports and loads: its out-of-balance forces, and a stiffness to steer by."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from twin.solid.body import Body

MEMORY = 16  # values a point; see twin.solid.stress
_FLOOR = 1e-3  # of its stiffness, with which the search reckons for a link that is slack or yields
_NO_BLOCKS = np.zeros((0, 3, 3))


@dataclass(frozen=True, eq=False)
class State:
    motion: np.ndarray  # of the unknowns: x, y and z of each node
    memory: np.ndarray  # (points, MEMORY)

    @classmethod
    def at_rest(cls, body: Body) -> "State":
        return cls(np.zeros(body.size), np.zeros((sum(block.volumes.size for block in body.blocks), MEMORY)))

    @property
    def damage(self) -> np.ndarray:
        """(points, 2), in tension and in compression."""
        return self.memory[:, -2:]


@dataclass(frozen=True, eq=False)
class Links:
    """Each pulls with clip(k (row · u − slack), least, most), as a tie-rod does, or friction."""

    rows: sparse.csr_array
    stiffness: np.ndarray
    slack: np.ndarray
    least: np.ndarray
    most: np.ndarray

    def pulls(self, motion: np.ndarray) -> np.ndarray:
        return np.clip(self.stiffness * (self.rows @ motion - self.slack), self.least, self.most)


@dataclass(frozen=True, eq=False)
class Problem:
    body: Body
    laws: np.ndarray  # the materials' tables, by zone
    springs: sparse.csr_array  # linear; a fixed support is a very stiff one
    load: np.ndarray
    rest: np.ndarray | float = 0.0  # the motion at which the springs are slack
    links: Links | None = None
    sound: np.ndarray | None = None  # by cell, the share of its tensile strength that old cracks have left
    bonds: sparse.csr_array | None = None  # linear springs within the body, which a settlement leaves slack
    large: bool = True  # whether equilibrium is in the displaced geometry

    def unbalanced(
        self, motion: np.ndarray, before: np.ndarray, blocks: np.ndarray = _NO_BLOCKS, near: float = 1.0
    ) -> tuple[np.ndarray, np.ndarray]:
        """The inner forces less the loads, and the points' memory after a step from the memory `before`."""
        from twin.solid.kernel import evaluate

        memory, forces, point, cell = before.copy(), self.springs @ (motion - self.rest) - self.load, 0, 0
        for b, slots in zip(self.body.blocks, self.body.slots, strict=True):
            own = b.nodes, b.frames, b.edges, b.gradients, b.volumes, b.zones, self._sound[cell:], slots
            settings = self.laws, float(self.large), near
            evaluate(motion.reshape(-1, 3), *own, *settings, memory[point:], forces.reshape(-1, 3), blocks)
            point, cell = point + b.volumes.size, cell + len(b.zones)
        if self.bonds is not None:
            forces += self.bonds @ motion
        if self.links:
            forces += self.links.rows.T @ self.links.pulls(motion)
        return forces, memory

    def stiffness(self, motion: np.ndarray, before: np.ndarray, near: float) -> sparse.csr_array:
        """Symmetric and positive definite, so not the true tangent."""
        blocks = np.zeros((self.body.pattern.size, 3, 3))
        self.unbalanced(motion, before, blocks, near)
        matrix, others = (
            self.body.pattern.matrix(blocks),
            self.springs if self.bonds is None else self.springs + self.bonds,
        )
        diagonal = matrix.diagonal()
        if links := self.links:
            pulls = links.pulls(motion)
            working = np.where((links.least < pulls) & (pulls < links.most), 1.0, _FLOOR)
            others = others + links.rows.T @ sparse.diags_array(links.stiffness * working) @ links.rows
        return sparse.csr_array(matrix + (others + sparse.diags_array(1e-9 * diagonal + 1e-13 * diagonal.max())))

    @cached_property
    def _sound(self) -> np.ndarray:
        return np.ones(len(self.body.zones)) if self.sound is None else self.sound
