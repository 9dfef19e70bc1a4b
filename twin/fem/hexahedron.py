"""The eight-node hexahedron with incompatible modes, which does not lock in bending."""

import numpy as np

CORNERS = np.array([[-1, -1, -1], [1, -1, -1], [1, 1, -1], [-1, 1, -1], [-1, -1, 1], [1, -1, 1], [1, 1, 1], [-1, 1, 1]])
FACES = np.array([[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [2, 3, 7, 6], [1, 2, 6, 5], [0, 4, 7, 3]])
_GAUSS_POINTS = CORNERS / np.sqrt(3)


def shape_functions(local: np.ndarray) -> np.ndarray:
    """The eight trilinear functions at a point of the cube [−1, 1]³."""
    return np.prod(1 + CORNERS * local, axis=1) / 8


def _shape_gradients(local: np.ndarray) -> np.ndarray:
    factors = 1 + CORNERS * local
    return np.stack([CORNERS[:, a] * np.delete(factors, a, axis=1).prod(axis=1) for a in range(3)]) / 8


def stiffness(corners: np.ndarray, poisson: float) -> np.ndarray:
    """Stiffness (elements, 24, 24) for a unit Young's modulus, from corners (elements, 8, 3).

    The modes 1 − ξ², 1 − η² and 1 − ζ² are condensed out. Their gradients use the Jacobian at the centre,
    scaled by det J₀ / det J, so that a distorted element still passes the patch test.
    """
    shear = 1 / (2 * (1 + poisson))
    lame = poisson / ((1 + poisson) * (1 - 2 * poisson))
    centre = _shape_gradients(np.zeros(3)) @ corners
    centre_cofactors = np.linalg.inv(centre) * np.linalg.det(centre)[:, None, None]
    products = np.zeros((len(corners), 11, 3, 11, 3))  # ∫ ∂N_a/∂x_i ∂N_b/∂x_j
    for point in _GAUSS_POINTS:
        local = _shape_gradients(point)
        jacobian = local @ corners
        volume = np.linalg.det(jacobian)[:, None, None]
        bubbles = centre_cofactors * (-2 * point) / volume
        gradients = np.concatenate([np.linalg.inv(jacobian) @ local, bubbles], axis=2)
        products += np.einsum("eia,ejb->eaibj", gradients * volume, gradients)
    full = lame * products + shear * products.transpose(0, 1, 4, 3, 2)
    full += shear * np.einsum("eakbk,ij->eaibj", products, np.eye(3))
    full = full.reshape(-1, 33, 33)
    return full[:, :24, :24] - full[:, :24, 24:] @ np.linalg.solve(full[:, 24:, 24:], full[:, 24:, :24])


def mass(corners: np.ndarray) -> np.ndarray:
    """Consistent mass (elements, 8, 8) in one direction, for unit density."""
    total = np.zeros((len(corners), 8, 8))
    for point in _GAUSS_POINTS:
        values = shape_functions(point)
        total += np.linalg.det(_shape_gradients(point) @ corners)[:, None, None] * np.outer(values, values)
    return total
