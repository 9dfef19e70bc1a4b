"""A rod in tension as finite beam elements, which shares nothing with the product's wave numbers."""

import numpy as np
from scipy.linalg import eigh


def rod_frequencies(length, diameter, force, springs, young=210e9, count=6):
    """`springs` are the two ends' rotational stiffnesses, in E I / L."""
    size, area, bending = length / 40, np.pi * diameter**2 / 4, young * np.pi * diameter**4 / 64
    scale = np.outer(*[[1, size, 1, size]] * 2)
    elastic = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * bending / size**3
    geometric = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) * force / 30 / size
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * size / 420
    stiffness, mass = np.zeros((2, 82, 82))
    for first in range(0, 80, 2):
        stiffness[first : first + 4, first : first + 4] += (elastic + geometric) * scale
        mass[first : first + 4, first : first + 4] += 7850 * area * inertia * scale
    stiffness[[1, 81], [1, 81]] += np.multiply(springs, bending / length)
    free = np.ix_(*[np.delete(np.arange(82), [0, 80])] * 2)
    return np.sqrt(eigh(stiffness[free], mass[free], eigvals_only=True)[:count]) / (2 * np.pi)
