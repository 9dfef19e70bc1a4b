"""The hot loop, compiled: energy, forces and tangent of cells with rotating smeared cracks.

The energy density is ψ(ε₁) + ψ(ε₂) over the principal strains, so Poisson's effect is left out. ψ follows the uniaxial
law up to the largest strain that the point has seen in that sense, and unloads from there straight to the origin.
"""

import math

import numpy as np
from numba import njit

FLOOR = 1e-6  # of E: the least slope in a tangent, which keeps an open crack from making it singular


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
    gradients: np.ndarray,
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
    stress, slope = np.empty(2), np.empty(2)
    for cell in range(len(unknowns)):
        young = laws[cell, 0, 1, 1] / laws[cell, 0, 0, 1]
        local[:] = 0.0
        for point in range(4):
            xx = yy = xy = 0.0
            for node in range(4):
                u, v = motion[unknowns[cell, 2 * node]], motion[unknowns[cell, 2 * node + 1]]
                by_x, by_y = gradients[cell, point, 0, node], gradients[cell, point, 1, node]
                xx, yy, xy = xx + by_x * u, yy + by_y * v, xy + (by_y * u + by_x * v) / 2
            mean, radius = (xx + yy) / 2, math.sqrt(((xx - yy) / 2) ** 2 + xy**2) + 1e-30
            cos, sin, area = (xx - yy) / 2 / radius, xy / radius, areas[cell, point]  # of twice the principal angle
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
            middle, half = area * (stress[0] + stress[1]) / 2, area * (stress[0] - stress[1]) / 2
            for node in range(4):
                by_x, by_y = gradients[cell, point, 0, node], gradients[cell, point, 1, node]
                forces[unknowns[cell, 2 * node]] += by_x * (middle + half * cos) + by_y * half * sin
                forces[unknowns[cell, 2 * node + 1]] += by_y * (middle - half * cos) + by_x * half * sin
            if not band.size:
                continue
            # The tangent is diagonal in the two principal strains and the shear between them.
            shear = (stress[0] - stress[1]) / (4 * radius) if radius > 1e-12 else (slope[0] + slope[1]) / 4
            first, second, third = (
                area * (FLOOR * young + max(slope[0], softening * slope[0])),
                area * (FLOOR * young + max(slope[1], softening * slope[1])),
                area * (FLOOR * young + max(shear, softening * shear)),
            )
            for node in range(4):
                by_x, by_y = gradients[cell, point, 0, node], gradients[cell, point, 1, node]
                along, up = (by_x * cos + by_y * sin) / 2, (by_x * sin - by_y * cos) / 2
                rows[0, 2 * node], rows[0, 2 * node + 1] = by_x / 2 + along, by_y / 2 + up
                rows[1, 2 * node], rows[1, 2 * node + 1] = by_x / 2 - along, by_y / 2 - up
                rows[2, 2 * node], rows[2, 2 * node + 1] = -2 * up, 2 * along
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
