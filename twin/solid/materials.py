"""The materials of a solid, and the tables in which the compiled loops read them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.materials.laws import Masonry, Softening

# The damage-plasticity parameters of Rusticano (2025).
DILATION_DEG, ECCENTRICITY, BIAXIAL_RATIO, MERIDIAN_RATIO = 31.0, 0.1, 1.16, 0.67
# The share of its compressive strength that masonry loses as it cracks through; set on the odd ids of the stone walls.
LOST_BY_CRACKING = 0.5
ELASTIC, MASONRY, DRUCKER_PRAGER = 0, 1, 2
# The rows of a table, and the places in its first row.
CONSTANTS, CRACK_OPENING, CRACK_STRESS, HARDENING_STRAIN, HARDENING_STRESS, CRUSH_CLOSING, CRUSH_STRESS = range(7)
KIND, YOUNG, POISSON, FRICTION, COHESION, DILATANCY, WIDEST_BAND, CONFINEMENT, ROUNDING, STRUT_LOSS = range(10)
_KNOTS = 24
_STEEPEST = 0.8  # of the slope at which a crack band would snap back


@dataclass(frozen=True)
class Elastic:
    young: float  # Pa
    poisson: float

    def table(self) -> np.ndarray:
        return _table(ELASTIC, self.young, self.poisson)

    def weakened(self, factor: float) -> "Elastic":
        return self


@dataclass(frozen=True)
class DamagePlasticity:
    """Rotating cracks in tension. In compression, the surface of Lubliner et al. (1989), with damage past the peak."""

    law: Masonry
    poisson: float
    softening: Softening = "published"

    @property
    def young(self) -> float:
        return self.law.young

    def weakened(self, factor: float) -> "DamagePlasticity":
        return replace(self, law=self.law.scaled(strength=factor))

    def table(self) -> np.ndarray:
        table, dilatancy = _table(MASONRY, self.young, self.poisson), math.tan(math.radians(DILATION_DEG))
        opening, stress = table[[CRACK_OPENING, CRACK_STRESS]] = self.law.softening_points(True, self.softening, _KNOTS)
        table[[CRUSH_CLOSING, CRUSH_STRESS]] = self.law.softening_points(False, self.softening, _KNOTS)
        strain, rising = self.law.rising_points(_KNOTS)
        table[HARDENING_STRAIN] = np.maximum.accumulate(strain - rising / self.young) + 1e-12 * np.arange(_KNOTS)
        table[HARDENING_STRESS] = rising
        table[CONSTANTS, STRUT_LOSS] = LOST_BY_CRACKING
        table[CONSTANTS, [FRICTION, CONFINEMENT, DILATANCY, ROUNDING, WIDEST_BAND]] = (
            (BIAXIAL_RATIO - 1) / (2 * BIAXIAL_RATIO - 1),
            3 * (1 - MERIDIAN_RATIO) / (2 * MERIDIAN_RATIO - 1),
            dilatancy,
            ECCENTRICITY * self.law.tensile_strength * dilatancy,
            _STEEPEST * self.young / np.max(-np.diff(stress) / np.diff(opening)),
        )
        return table


@dataclass(frozen=True)
class DruckerPrager:
    """Perfectly plastic. Its cone meets Mohr–Coulomb's surface in uniaxial and in triaxial compression."""

    young: float
    poisson: float
    cohesion: float  # Pa
    friction_deg: float
    dilation_deg: float

    @property
    def strength(self) -> float:
        """f_c = 2 c cos φ / (1 − sin φ)."""
        return 2 * self.cohesion * math.tan(math.radians(45 + self.friction_deg / 2))

    def weakened(self, factor: float) -> "DruckerPrager":
        return replace(self, cohesion=factor * self.cohesion)

    def table(self) -> np.ndarray:
        table, sines = _table(DRUCKER_PRAGER, self.young, self.poisson), np.sin(np.radians(self.angles))
        friction, dilatancy = 6 * sines / (3 - sines)
        table[CONSTANTS, [FRICTION, DILATANCY, COHESION]] = friction, dilatancy, self.strength * (1 - friction / 3)
        return table

    @property
    def angles(self) -> tuple[float, float]:
        return self.friction_deg, self.dilation_deg


Material = Elastic | DamagePlasticity | DruckerPrager


def tables(materials: Sequence[Material]) -> np.ndarray:
    return np.array([material.table() for material in materials])


def _table(kind: int, young: float, poisson: float) -> np.ndarray:
    table = np.zeros((CRUSH_STRESS + 1, _KNOTS))
    table[CONSTANTS, [KIND, YOUNG, POISSON]] = kind, young, poisson
    return table
