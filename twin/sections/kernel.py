"""The hot loop, compiled: energy, forces and tangent of cells with rotating smeared cracks.

The energy density is ψ(ε₁) + ψ(ε₂) over the principal strains, so Poisson's effect is left out. ψ follows the uniaxial
law up to the largest strain that the point has seen in that sense, and unloads from there straight to the origin.
"""

import math

import numpy as np
from numba import njit

FLOOR = 1e-6  # of E: the least slope in a tangent, which keeps an open crack from making it singular
_CRACKED = 0.03  # of the tensile strength: with less left, a cell has cracked through


@njit(cache=True, nogil=True, inline="always")
def _on_law(laws: np.ndarray, cell: int, sense: int, strain: float) -> tuple[float, float, float]:
    """Stress, slope and energy on a broken line of strains, stresses and energies, which is level past its end."""
    knot, last = 0, laws.shape[3] - 1
    while knot < last and strain >= laws[cell, sense, 0, knot + 1]:
        knot += 1
    start, past = laws[cell, sense, 1, knot], strain - laws[cell, sense, 0, knot]
    slope = 0.0
    if knot < last:
        slope = (laws[cell, sense, 1, knot + 1] - start) / (laws[cell, sense, 0, knot + 1] - laws[cell, sense, 0, knot])
    return start + slope * past, slope, laws[cell, sense, 2, knot] + (start + slope * past / 2) * past


@njit(cache=True, nogil=True, inline="always")
def _respond(laws: np.ndarray, cell: int, sense: int, strain: float, seen: float) -> tuple[float, float, float]:
    stress, slope, energy = _on_law(laws, cell, sense, max(strain, seen))
    if strain >= seen:
        return stress, slope, energy
    secant = stress / seen
    return secant * strain, secant, secant * strain**2 / 2


@njit(cache=True, nogil=True, fastmath=True)
def evaluate(
    motion: np.ndarray,
    unknowns: np.ndarray,
    straining: np.ndarray,
    areas: np.ndarray,
    laws: np.ndarray,
    seen: np.ndarray,
    reached: np.ndarray,
    forces: np.ndarray,
    band: np.ndarray,
    softening: float,
) -> float:
    """Returns the energy, but for a constant. Adds to `forces`, and to `band` unless it is empty; fills `reached`.

    `seen` and `reached` are (cells, points, 2): the largest strains in tension and compression before and after.
    `band` is the tangent's lower band, (unknowns, width), in which falling slopes count by the share `softening`.
    """
    energy, local, rows = 0.0, np.empty((8, 8)), np.empty((3, 8))
    stress, slope, moved = np.empty(2), np.empty(2), np.empty(8)
    for cell in range(len(unknowns)):
        young = laws[cell, 0, 1, 1] / laws[cell, 0, 0, 1]
        local[:] = 0.0
        opened = max(seen[cell, 0, 0], seen[cell, 1, 0], seen[cell, 2, 0], seen[cell, 3, 0])
        cracked = 0
        if opened > laws[cell, 0, 0, 1] and _on_law(laws, cell, 0, opened)[0] < _CRACKED * laws[cell, 0, 1, 1]:
            cracked = 1
        for a in range(8):
            moved[a] = motion[unknowns[cell, a]]
        for point in range(4):
            mean = along = across = 0.0
            for a in range(8):
                mean += straining[cracked, cell, point, 0, a] * moved[a]
                along += straining[cracked, cell, point, 1, a] * moved[a]
                across += straining[cracked, cell, point, 2, a] * moved[a]
            radius = math.sqrt(along**2 + across**2) + 1e-30
            cos, sin, area = along / radius, across / radius, areas[cell, point]  # of twice the principal angle
            if radius < 1e-20:
                cos, sin = 1.0, 0.0
            for axis in range(2):
                strain = mean + radius * (1 - 2 * axis)
                sense = 1 if strain < 0 else 0
                before, size = seen[cell, point, sense], abs(strain)
                if max(size, before) <= laws[cell, sense, 0, 1]:
                    stress[axis], slope[axis], work = young * size, young, young * size**2 / 2
                else:
                    stress[axis], slope[axis], work = _respond(laws, cell, sense, size, before)
                    if size >= before > 0:  # less what was dissipated before
                        at, _, spent = _on_law(laws, cell, sense, before)
                        work -= spent - at * before / 2
                stress[axis] *= 1 - 2 * sense
                energy += area * work
            reached[cell, point, 0] = max(seen[cell, point, 0], mean + radius)
            reached[cell, point, 1] = max(seen[cell, point, 1], radius - mean)
            for a in range(8):
                both, x, y = (
                    straining[cracked, cell, point, 0, a],
                    straining[cracked, cell, point, 1, a],
                    straining[cracked, cell, point, 2, a],
                )
                apart = cos * x + sin * y
                rows[0, a], rows[1, a], rows[2, a] = both + apart, both - apart, 2 * (cos * y - sin * x)
                forces[unknowns[cell, a]] += area * (stress[0] * rows[0, a] + stress[1] * rows[1, a])
            if not band.size:
                continue
            # The tangent is diagonal in the two principal strains and the shear between them.
            shear = (stress[0] - stress[1]) / (4 * radius) if radius > 1e-12 else (slope[0] + slope[1]) / 4
            first, second, third = (
                area * (FLOOR * young + max(slope[0], softening * slope[0])),
                area * (FLOOR * young + max(slope[1], softening * slope[1])),
                area * (FLOOR * young + max(shear, softening * shear)),
            )
            for a in range(8):
                p, q, r = first * rows[0, a], second * rows[1, a], third * rows[2, a]
                for b in range(8):
                    local[a, b] += p * rows[0, b] + q * rows[1, b] + r * rows[2, b]
        if band.size:
            for a in range(8):
                for b in range(8):
                    if unknowns[cell, b] >= unknowns[cell, a]:
                        band[unknowns[cell, a], unknowns[cell, b] - unknowns[cell, a]] += local[a, b]
    return energy


@njit(cache=True, nogil=True)
def add_springs(
    motion: np.ndarray,
    first: np.ndarray,
    second: np.ndarray,
    stiffness: np.ndarray,
    slack: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    forces: np.ndarray,
    band: np.ndarray,
) -> float:
    """Like `evaluate`, for the arrays of `Springs`."""
    energy = 0.0
    for n in range(len(first)):
        a, b, k = first[n], second[n], stiffness[n]
        stretch = motion[a] - (motion[b] if b >= 0 else 0.0) - slack[n]
        pull = min(max(k * stretch, least[n]), most[n])
        energy += pull * (stretch - pull / (2 * k))
        forces[a] += pull
        if b >= 0:
            forces[b] -= pull
        if band.size and least[n] < most[n] and least[n] <= k * stretch <= most[n]:
            band[a, 0] += k
            if b >= 0:
                band[b, 0] += k
                band[min(a, b), abs(a - b)] -= k
    return energy


@njit(cache=True, nogil=True)
def fill_laws(
    laws: np.ndarray, cells: np.ndarray, sense: int, points: np.ndarray, bands: np.ndarray, widest: float
) -> None:
    """`points` is (3, knots): the strain apart from the band's opening, that opening, and the stress."""
    for n in range(len(cells)):
        law, weaker = laws[cells[n], sense], math.sqrt(min(widest / bands[n], 1.0))
        for k in range(points.shape[1]):
            law[0, k + 1] = weaker * points[0, k] + points[1, k] / (weaker * bands[n])
            law[1, k + 1] = weaker * points[2, k]
            law[2, k + 1] = law[2, k] + (law[0, k + 1] - law[0, k]) * (law[1, k + 1] + law[1, k]) / 2


@njit(cache=True, nogil=True)
def condition(laws: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each cell, point and sense: the damage 1 − σ/σ_peak past the peak, and the energy dissipated per volume."""
    damage, spent = np.zeros(seen.shape), np.zeros(seen.shape)
    for cell in range(len(seen)):
        for sense in range(2):
            peak = np.argmax(laws[cell, sense, 1])
            for point in range(4):
                strain = seen[cell, point, sense]
                stress, _, energy = _on_law(laws, cell, sense, strain)
                spent[cell, point, sense] = energy - stress * strain / 2
                if strain > laws[cell, sense, 0, peak]:
                    damage[cell, point, sense] = 1 - stress / laws[cell, sense, 1, peak]
    return damage, spent
