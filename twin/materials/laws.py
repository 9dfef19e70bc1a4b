"""Uniaxial stress–strain laws of masonry, after Rusticano (2025). Tension and compression are both positive."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

Softening = Literal["published", "fracture-energy"]
PUBLISHED_BAND = 0.7  # m: the size of the elements at which the published laws hold
TENSILE_SHARE = 0.1  # f_t / f_c
ULTIMATE_STRAIN = 0.035  # ε_cu
RESIDUAL_RATIO = 0.15  # the stress at ε_cu over f_c: the middle of the published 0.10–0.20
LEAST_STRAIN_RATIO = 1.02  # of E ε_c to f_c
_LINEAR_UP_TO = 0.3  # of f_c
_LEAST_PLASTIC = 0.1  # of each step of inelastic strain
# The fracture energies of Saloustros et al., in N/m for f_c in MPa.
_TENSILE_ENERGY_AT_10_MPA, _TENSILE_ENERGY_EXPONENT = 25, 0.7
_COMPRESSIVE_ENERGY_PER_MPA = 1600


@dataclass(frozen=True)
class Masonry:
    young: float  # Pa
    strength: float  # f_c, Pa
    peak_strain: float
    tensile_share: float = TENSILE_SHARE
    tensile_energy: float | None = None  # N/m, if it is not to follow from the strengths

    @property
    def tensile_strength(self) -> float:
        return self.tensile_share * self.strength

    @property
    def is_too_brittle(self) -> bool:
        """Whether E ε_c < 1.02 f_c, in which case the laws raise the peak strain ε_c to 1.02 f_c / E."""
        return self.young * self.peak_strain < LEAST_STRAIN_RATIO * self.strength

    @property
    def usable_peak_strain(self) -> float:
        return max(self.peak_strain, LEAST_STRAIN_RATIO * self.strength / self.young)

    def scaled(self, stiffness: float = 1.0, strength: float = 1.0) -> "Masonry":
        energy = self.tensile_energy and self.tensile_energy * strength**_TENSILE_ENERGY_EXPONENT
        return replace(self, young=stiffness * self.young, strength=strength * self.strength, tensile_energy=energy)

    def compression(self, strain: np.ndarray) -> np.ndarray:
        """Compute the compressive stress, in Pa, at each strain.

        With x = ε/ε_c it is E ε up to 0.3 f_c, f_c α x / (α − 1 + x^α) up to the peak, and then
        f_c x / (A (x − 1)² + x). The second branch starts below the first, so the stress stays at 0.3 f_c until that
        branch reaches it.

        α = E ε_c / (E ε_c − f_c). Rusticano (2025) prints it with ε_cu for ε_c, which makes the stress jump.
        """
        peak = self.usable_peak_strain
        x, ultimate = strain / peak, max(ULTIMATE_STRAIN / peak, 2.0)
        alpha = self.young * peak / (self.young * peak - self.strength)
        rising = self.strength * alpha * x / (alpha - 1 + np.minimum(x, 1) ** alpha)
        rising = np.minimum(self.young * strain, np.maximum(rising, _LINEAR_UP_TO * self.strength))
        steepness = ultimate * (1 / RESIDUAL_RATIO - 1) / (ultimate - 1) ** 2
        return np.where(x <= 1, rising, self.strength * x / (steepness * (x - 1) ** 2 + x))

    def tension(self, strain: np.ndarray) -> np.ndarray:
        """Compute the tensile stress, in Pa: E ε up to f_t, and then f_t (ε_t / ε)^(0.7 + 1000 ε)."""
        cracking = self.tensile_strength / self.young
        falling = self.tensile_strength * (cracking / np.maximum(strain, cracking)) ** (0.7 + 1000 * strain)
        return np.minimum(self.young * strain, falling)

    def fracture_energies(self) -> tuple[float, float]:
        """Compute the fracture energies in tension and in compression, in N/m.

        Saloustros et al. give them as 0.025 (f_c/10)^0.7 and 1.6 f_c, in N/mm for f_c in MPa.
        """
        mpa = self.strength / 1e6
        tensile = _TENSILE_ENERGY_AT_10_MPA * (mpa / 10) ** _TENSILE_ENERGY_EXPONENT
        return self.tensile_energy or tensile * self.tensile_share / TENSILE_SHARE, _COMPRESSIVE_ENERGY_PER_MPA * mpa

    def rising_points(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Strains and stresses in compression, from the end of the linear branch to the peak."""
        strain = np.geomspace(_LINEAR_UP_TO * self.strength / self.young, self.usable_peak_strain, count)
        return strain, self.compression(strain)

    def softening_points(self, tensile: bool, softening: Softening, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Sample the softening branch from the peak on, as inelastic displacements across a crack band and stresses."""
        peak = self.tensile_strength if tensile else self.strength
        if softening == "fracture-energy":
            decay = 7 * np.linspace(0, 1, count) ** 1.6
            return decay * self.fracture_energies()[0 if tensile else 1] / peak, peak * np.exp(-decay)
        if tensile:
            strain = np.geomspace(peak / self.young, max(0.004, 3 * peak / self.young), count)
        else:
            strain = self.usable_peak_strain * np.geomspace(1, 60, count)
        stress = self.tension(strain) if tensile else self.compression(strain)
        return PUBLISHED_BAND * (strain - strain[0] + (peak - stress) / self.young), stress

    def plasticity_table(self, tensile: bool, softening: Softening, band: float) -> np.ndarray:
        """Tabulate the law for a damage-plasticity model whose elements have the size `band`.

        Each row holds the stress, the inelastic strain ε − σ/E and the damage d = 1 − σ/σ_peak. On a steep branch d
        is less, since the plastic strain, ε − σ / ((1 − d) E), must neither be negative nor fall.
        """
        opening, stress = self.softening_points(tensile, softening, 24)
        inelastic, elastic = (opening - opening[0]) / band, stress / self.young
        plastic = np.cumsum(
            np.maximum(np.diff(inelastic + elastic, prepend=elastic[0]), _LEAST_PLASTIC * np.diff(inelastic, prepend=0))
        )
        damage = 1 - elastic / (elastic + inelastic - plastic)
        rows = np.stack([stress, inelastic, damage], axis=1)[stress > 0.01 * stress[0]]
        if tensile:
            return rows
        strain, stress = self.rising_points(10)
        inelastic = (strain - stress / self.young).clip(0)
        inelastic[0] = 0.0
        distinct = np.r_[True, np.diff(inelastic) > 1e-9]
        rising = np.stack([stress, inelastic, 0 * stress], axis=1)[distinct]
        return np.vstack([rising, rows[1:] + np.array([0, inelastic[-1], 0])])
