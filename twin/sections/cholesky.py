"""Cholesky's method on a band, (unknowns, width), whose row j holds the matrix from its diagonal on.

Unlike LAPACK's, it skips the zeros at the ends of the rows, which are most of a section's band, and lets other
threads run.
"""

import math

import numpy as np
from numba import njit


@njit(cache=True, nogil=True, fastmath=True)
def factorise(band: np.ndarray) -> bool:
    """In place. False if the matrix is not positive definite."""
    for j in range(len(band)):
        row, used = band[j], band.shape[1]
        if row[0] <= 0:
            return False
        while row[used - 1] == 0:
            used -= 1
        scale = 1 / math.sqrt(row[0])
        for k in range(used):
            row[k] *= scale
        for k in range(1, used):
            weight = row[k]
            if weight != 0:
                later, rest = band[j + k], row[k:used]
                for m in range(len(rest)):
                    later[m] -= weight * rest[m]
    return True


@njit(cache=True, nogil=True, fastmath=True)
def solve(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    size, width = factor.shape
    x = np.zeros(size + width)
    x[:size] = right
    for j in range(size):
        x[j] /= factor[j, 0]
        known, row, later = x[j], factor[j, 1:], x[j + 1 : j + width]
        for k in range(width - 1):
            later[k] -= known * row[k]
    for j in range(size - 1, -1, -1):
        total, row, later = x[j], factor[j, 1:], x[j + 1 : j + width]
        for k in range(width - 1):
            total -= row[k] * later[k]
        x[j] = total / factor[j, 0]
    return x[:size]
