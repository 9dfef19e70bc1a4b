"""Force in a tie-rod from its strain, and its β against yield."""

import math
from dataclasses import dataclass

import numpy as np

from twin.reliability.ladder import Basis, Strength, ladder_beta


@dataclass(frozen=True)
class TieRod:
    diameter: float  # m
    young: float  # Pa
    yield_strength: Strength  # Pa
    reference_force: float  # N, when the gauge read `reference_strain`
    reference_strain: float = 0.0
    thermal_strain_per_k: float = 0.0  # what the gauge would show on a free rod

    @property
    def area(self) -> float:
        return math.pi * self.diameter**2 / 4

    @property
    def yield_force(self) -> float:
        return self.area * self.yield_strength.mean

    def force(self, strain: np.ndarray, warming_k: np.ndarray | float = 0.0) -> np.ndarray:
        """N = N₀ + E A (ε − ε₀ − α ΔT), and never compression. ΔT is counted from the reference."""
        elastic = strain - self.reference_strain - self.thermal_strain_per_k * warming_k
        return np.maximum(self.reference_force + self.young * self.area * elastic, 0.0)

    def yield_beta(self, force: float, basis: Basis) -> float:
        """The force is the thrust of the masonry's own weight, and takes that partial factor."""
        return ladder_beta(np.array([force / self.area]), np.zeros(1), self.yield_strength, basis)
