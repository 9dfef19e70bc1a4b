"""A building, or a region of it, ready for the nonlinear solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twin.solid.body import Body
from twin.solid.materials import Material, tables
from twin.solid.problem import Links, Problem
from twin.solid.vaults import VaultGauge


@dataclass(frozen=True, eq=False)
class Building:
    body: Body
    materials: Sequence[Material]  # by zone
    strength_covs: Sequence[float]
    springs: sparse.csr_array
    self_weight: np.ndarray  # nodal forces (nodes, 3), with those of the rest of the building
    fill: np.ndarray  # and of all other permanent loads
    farthest: float  # m: a motion beyond it is a mechanism
    spread: np.ndarray | float = 0.0  # of the supports
    ties: Links | None = None  # their `slack` is that of their forces, in a building at rest
    sound: np.ndarray | None = None
    vaults: Sequence[VaultGauge] = ()
    mirrored: tuple[int, ...] = ()  # the axes across which it is cut in a plane of symmetry
    spring_groups: Sequence[str] = ()  # on which it stands
    bonds: sparse.csr_array | None = None

    @property
    def inertia(self) -> np.ndarray:
        """The weight that each node carries, which an earthquake moves."""
        return (-self.self_weight[:, 2] - self.fill[:, 2]).clip(0)

    def problem(
        self,
        self_weight: float = 1.0,
        fill: float = 1.0,
        strengths: Sequence[float] | None = None,
        taut_at: np.ndarray | None = None,
    ) -> Problem:
        """With factors on the loads and on each zone's strength.

        The tie-rods have their measured forces at the motion `taut_at`, and until that is known, at any motion.
        """
        factors, ties = strengths or [1.0] * len(self.materials), self.ties
        laws = tables([material.weakened(factor) for material, factor in zip(self.materials, factors, strict=True)])
        if ties and taut_at is None:
            forces = ties.pulls(np.zeros(self.body.size))
            ties = replace(ties, least=forces, most=forces)
        elif ties:
            ties = replace(ties, slack=ties.slack + ties.rows @ taut_at)
        load = (self_weight * self.self_weight + fill * self.fill).ravel()
        return Problem(self.body, laws, self.springs, load, self.spread, ties, self.sound, self.bonds)
