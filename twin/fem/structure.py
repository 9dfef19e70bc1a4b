"""A structure with the stiffness K(θ) = K₀ + Σ θᵢ Kᵢ, one term for each zone and spring group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from twin.cholesky.dissection import Dissection, dissect
from twin.cholesky.factor import Cholesky
from twin.errors import ModelError

MAX_UNKNOWNS = 750_000
Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Probe:
    """A sensor: where it is, and the direction in which it reads positive."""

    name: str
    position: Vector
    direction: Vector


@dataclass(frozen=True, eq=False)
class Structure:
    names: tuple[str, ...]  # zones, then spring groups; θ = 1 is the stiffness they were given
    stiffness_terms: tuple[sparse.csr_array, ...]
    constant: sparse.csr_array  # K₀, of the tie-rods
    mass: sparse.csr_array
    points: np.ndarray  # (nodes, 3)
    nodes: np.ndarray  # the node of each unknown
    axes: np.ndarray  # and its axis, 0 to 2, or −1 for a rotation
    probe_names: tuple[str, ...]
    probes: sparse.csr_array  # (probes, unknowns)
    rigid_motions: int = 0  # six for each part that has no support

    def stiffness(self, factors: np.ndarray) -> sparse.csr_array:
        return sum((f * term for f, term in zip(factors, self.stiffness_terms, strict=True)), self.constant)

    @cached_property
    def dissection(self) -> Dissection:
        """The order of elimination, which serves for any factors."""
        pattern = sum((abs(term) for term in self.stiffness_terms), abs(self.constant) + abs(self.mass))
        return dissect(pattern, self.nodes, self.points)

    def factorised(self, factors: np.ndarray) -> Cholesky:
        return Cholesky(self.stiffness(factors), self.dissection)

    def motion(self, vector: np.ndarray) -> np.ndarray:
        """Spread a vector of the unknowns into nodal displacements (nodes, 3)."""
        motion, moves = np.zeros_like(self.points), self.axes >= 0
        motion[self.nodes[moves], self.axes[moves]] = vector[moves]
        return motion


def check_size(unknowns: int) -> None:
    if unknowns > MAX_UNKNOWNS:
        raise ModelError(f"the model has {unknowns:,} unknowns, and the limit is {MAX_UNKNOWNS:,}; use larger elements")
