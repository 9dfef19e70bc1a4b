"""The force in a tie-rod from its natural frequencies, as a beam in tension with a rotational spring at each end.

With Ω = ω L² √(m / E I), a mode has the wave numbers α β = Ω and α² − β² = N L² / E I, and β = n π + φ₁ + φ₂. An end
whose spring is k E I / L adds φ = atan(k β / (α² + β² + k α T)), where T is tanh(α/2) for odd n and its inverse for
even n. That is exact for equal springs, and off by about e^−α for unequal ones. Fixity is k / (k + √(π² + N L² / E I)):
0 is pinned, and 1 is clamped.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.documents import Document
from twin.errors import ModelError

STEEL_DENSITY = 7850.0
# Assumed standard deviations, as shares: of the modulus, the diameter and the free length, and of each frequency.
_DEVIATIONS = np.array([0.04, 0.015, 0.005])
_FREQUENCY_DEVIATION = 0.005
_TRUST, _RANGE = 100.0, 0.8  # of the best fit: in the frequencies, and in deviations of the modulus
_SAMPLES = 2**13
_MOST_MISFIT = 3.5  # standard deviations, as a root mean square


@dataclass(frozen=True)
class Rod:
    length: float  # m, between the walls
    diameter: float  # m, or the side of a square
    young: float = 205e9
    is_square: bool = False

    @property
    def area(self) -> float:
        return self.diameter**2 * (1 if self.is_square else math.pi / 4)

    @property
    def bending(self) -> float:
        """E I."""
        return self.young * self.area * self.diameter**2 / (12 if self.is_square else 16)

    @property
    def hz_per_omega(self) -> float:
        return math.sqrt(self.bending / (STEEL_DENSITY * self.area)) / (2 * math.pi * self.length**2)


class RodForce(Document):
    force_kn: float
    low: float  # the 90 % interval, with the fixity, the modulus and the dimensions uncertain
    high: float
    stress_mpa: float
    fixity: float  # from 0, pinned, to 1, clamped
    pinned_kn: float  # what the first frequency alone gives, if the ends are pinned
    clamped_kn: float


def _phase(
    alpha: np.ndarray, beta: np.ndarray, orders: np.ndarray, first: np.ndarray, fixity: np.ndarray
) -> np.ndarray:
    spring = fixity * first  # k (1 − fixity)
    turned = np.tanh(alpha / 2) ** np.where(orders % 2, 1, -1)
    return np.arctan2(spring * beta, (1 - fixity) * (alpha**2 + beta**2) + spring * alpha * turned)


def frequencies_of(rod: Rod, forces: np.ndarray, fixity: np.ndarray | float, orders: np.ndarray) -> np.ndarray:
    """In Hz, with the orders along a new last axis."""
    tension, ends = (forces * rod.length**2 / rod.bending)[..., None], np.asarray(fixity)[..., None]
    beta = orders * np.pi + 0 * tension * ends
    for _ in range(25):
        alpha = np.sqrt(beta**2 + tension)
        beta = orders * np.pi + 2 * _phase(alpha, beta, orders, np.sqrt(np.pi**2 + tension), ends)
    return np.sqrt(beta**2 + tension) * beta * rod.hz_per_omega


def forces_of(
    rod: Rod, frequencies: np.ndarray, orders: np.ndarray, fixities: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The force that each frequency gives, and its standard deviation from that of the frequency: (samples, modes).

    `fixities` are (samples, 2), and `errors` (samples, 3) are standard values of the modulus, diameter and length.
    """
    young, diameter, length = np.exp(errors * _DEVIATIONS).T[..., None]
    omega = frequencies / (rod.hz_per_omega * np.sqrt(young) * diameter / length**2)
    beta = orders * np.pi + 0 * omega
    for _ in range(25):
        alpha = omega / beta
        first = np.sqrt(np.pi**2 + (alpha**2 - beta**2).clip(0))
        beta = orders * np.pi + sum(_phase(alpha, beta, orders, first, end[:, None]) for end in fixities.T)
    scale = rod.bending * young * diameter**4 / (rod.length * length) ** 2
    return scale * ((omega / beta) ** 2 - beta**2), 2 * _FREQUENCY_DEVIATION * scale * (omega / beta) ** 2


def pooled(forces: np.ndarray, deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The weighted mean over the modes, its standard deviation, and each mode's misfit."""
    precision = (deviations**-2).sum(axis=1)
    mean = (forces / deviations**2).sum(axis=1) / precision
    return mean, precision**-0.5, (forces - mean[:, None]) / deviations


def fit_rod(rod: Rod, frequencies_hz: Sequence[float], orders: Sequence[int]) -> RodForce:
    """The best fit, and the posterior's interval. With one frequency nothing can be fitted, and it is the median."""
    measured, numbers = np.array(frequencies_hz), np.array(orders)
    drawn = scipy.stats.qmc.Sobol(6, rng=0).random(_SAMPLES)
    normal = scipy.special.ndtri(drawn[:, 2:])
    fixities = (1.4 * drawn[:, :1] - 0.2 + 0.3 * (drawn[:, 1:2] - 0.5) * [1, -1]).clip(0, 1)  # the two ends are alike
    forces, deviations, misfits = pooled(*forces_of(rod, measured, numbers, fixities, normal[:, :3]))
    forces, squares = forces + deviations * normal[:, 3], (misfits**2).sum(axis=1)
    if np.quantile(forces, 0.99) <= 0:
        raise ModelError("these frequencies are lower than a slack rod's; check its length, diameter and the orders")
    if squares[forces > 0].min() > _MOST_MISFIT**2 * max(len(measured) - 1, 1):
        raise ModelError(
            f"no force and fixity give these frequencies as the modes {', '.join(map(str, orders))}; check the length "
            "and the diameter, and if a mode was missed, say which they are with --orders"
        )
    weights, order = np.exp(-(squares - squares[forces > 0].min()).clip(0) / 2) * (forces > 0), forces.argsort()
    low, force, high = np.interp([0.05, 0.5, 0.95], weights[order].cumsum() / weights.sum(), forces[order])
    fixity = float(np.average(fixities.mean(axis=1), weights=weights))

    def fitted(x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return pooled(*forces_of(rod, measured, numbers, np.full((1, 2), x[0]), np.array([[x[1], 0, 0]])))

    if len(measured) > 1:
        # 1 % in the modulus can be 4 % in the force, so the frequencies choose it, within its usual range.
        fits = (
            scipy.optimize.least_squares(
                lambda x: np.r_[_TRUST * fitted(x)[2][0], x[1]], [start, 0], bounds=([0, -_RANGE], [1, _RANGE])
            )
            for start in (0.1, 0.5, 0.9)
        )
        best = min(fits, key=lambda one: one.cost).x
        force, fixity = max(float(fitted(best)[0][0]), 0.0), float(best[0])
    pinned, clamped = forces_of(rod, measured[:1], numbers[:1], np.array([[0, 0], [1, 1]]), np.zeros((2, 3)))[0][:, 0]
    return RodForce(
        force_kn=round(force / 1e3, 2),
        low=round(min(low, force) / 1e3, 2),
        high=round(max(high, force) / 1e3, 2),
        stress_mpa=round(force / rod.area / 1e6, 1),
        fixity=round(fixity, 2),
        pinned_kn=round(max(pinned, 0) / 1e3, 2),
        clamped_kn=round(max(clamped, 0) / 1e3, 2),
    )
