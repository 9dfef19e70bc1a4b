"""Stiffness, mass and surface matrices of cells. `nodes` is always their coordinates, (cells, nodes, 3).

`cut` are the weights (cells, points) of the element's cut rule, for cells that are only partly filled.
"""

from collections.abc import Sequence

import numpy as np

from twin.fem.elements import Element


def jacobians(element: Element, nodes: np.ndarray, points: np.ndarray | None = None) -> np.ndarray:
    """Compute the Jacobian matrices (cells, points, 3, 3), by default at the element's quadrature points."""
    return element.gradients(element.rule[0] if points is None else points) @ nodes[:, None]


def stiffness(element: Element, nodes: np.ndarray, cut: np.ndarray | None, poisson: float) -> np.ndarray:
    """Integrate the element stiffness matrices (cells, 3 nodes, 3 nodes) for a unit Young's modulus.

    The eight-node hexahedron would lock in bending, so it gets three incompatible modes, which are condensed out.
    Their gradients use the Jacobian at the centre, scaled by det J₀ / det J, to pass the patch test when distorted.
    """
    points, weights = element.rule if cut is None else (element.cut_rule[0], cut)
    jacobian = jacobians(element, nodes, points if cut is None else points[:1])  # a cut cell is a box
    volume = np.linalg.det(jacobian)
    gradients = np.linalg.inv(jacobian) @ element.gradients(points)
    if element.name == "hexahedron":
        centre = element.gradients(np.full((1, 3), 0.5)) @ nodes[:, None]
        scale = (np.linalg.det(centre) / volume)[..., None, None]
        bubbles = np.linalg.inv(centre) * (1 - 2 * points)[:, None] * scale
        if cut is not None:  # the patch test asks for a mean of 0 over the masonry
            bubbles = bubbles - np.einsum("ep,epij->eij", cut / cut.sum(axis=1, keepdims=True), bubbles)[:, None]
        gradients = np.concatenate([gradients, bubbles], axis=3)
    count, own = gradients.shape[3], 3 * nodes.shape[1]
    flat = gradients.transpose(0, 1, 3, 2).reshape(len(nodes), len(points), 3 * count)
    # ∫ ∂N_a/∂x_i ∂N_b/∂x_j
    products = ((flat * (volume * weights)[..., None]).transpose(0, 2, 1) @ flat).reshape(-1, count, 3, count, 3)
    shear, lame = 1 / (2 * (1 + poisson)), poisson / ((1 + poisson) * (1 - 2 * poisson))
    full = lame * products + shear * products.transpose(0, 1, 4, 3, 2)
    full += shear * np.einsum("eakbk->eab", products)[:, :, None, :, None] * np.eye(3)[:, None]
    full = full.reshape(-1, 3 * count, 3 * count)
    if own == 3 * count:
        return full
    return full[:, :own, :own] - full[:, :own, own:] @ np.linalg.solve(full[:, own:, own:], full[:, own:, :own])


def mass(element: Element, nodes: np.ndarray, cut: np.ndarray | None = None) -> np.ndarray:
    """Integrate the consistent mass matrices (cells, nodes, nodes) of one direction, for unit density."""
    points, weights = element.rule if cut is None else (element.cut_rule[0], cut)
    volume = np.linalg.det(jacobians(element, nodes, points if cut is None else points[:1]))
    return _overlaps(element, points, volume * weights)


def face_mass(element: Element, nodes: np.ndarray, face: Sequence[int], cut: np.ndarray | None = None) -> np.ndarray:
    """Integrate the products of shape functions, ∫ N_a N_b dA, over a face of each cell, or its masonry's shadow."""
    points, weights, sides = element.shape.face_rule(face)
    if cut is not None:
        points, weights = np.where(sides.any(axis=0), element.cut_rule[0], points[0]), cut
    tangents = sides @ element.gradients(points) @ nodes[:, None]
    return _overlaps(element, points, np.linalg.norm(np.cross(tangents[:, :, 0], tangents[:, :, 1]), axis=2) * weights)


def _overlaps(element: Element, points: np.ndarray, weights: np.ndarray) -> np.ndarray:
    values = element.functions(points)
    return np.tensordot(weights, values[:, :, None] * values[:, None], 1)
