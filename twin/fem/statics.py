"""The structure under its own weight, in linear elasticity."""

from collections.abc import Sequence

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.errors import ModelError
from twin.fem.assembly import Zone
from twin.fem.integrals import jacobians
from twin.fem.mesh import Mesh
from twin.fem.structure import Structure


def settled(structure: Structure) -> np.ndarray:
    """The displacements (nodes, 3) under gravity, at the given stiffnesses."""
    weights = structure.mass @ (-scipy.constants.g * (structure.axes == 2))
    return structure.motion(structure.factorised(np.ones(len(structure.names))).solve(weights))


def vertical_force(
    mesh: Mesh, zones: Sequence[Zone], motion: np.ndarray, foot: np.ndarray, sides: np.ndarray
) -> tuple[float, float]:
    """The compression in the cells that an upright box meets, as its mean over their height, and their mean section.

    `foot` is the centre of the box's lower face, and `sides` are its width, depth and height.
    """
    low, high = foot - sides * [0.45, 0.45, 0], foot + sides * [0.45, 0.45, 1]
    force, volume, ends = 0.0, 0.0, []
    for cells, (bottom, top) in zip(mesh.blocks, mesh.bounds, strict=True):
        middles = (bottom[:, 2] + top[:, 2]) / 2
        rows = np.flatnonzero(
            (top > low).all(axis=1) & (bottom < high).all(axis=1) & (low[2] < middles) & (middles < high[2])
        )
        points, weights = cells.element.rule if cells.cut_weights is None else cells.element.cut_rule
        jacobian = jacobians(cells.element, mesh.points[cells.nodes[rows]], points)
        slopes = np.linalg.inv(jacobian) @ cells.element.gradients(points) @ motion[cells.nodes[rows]][:, None]
        parts = cells.zone_share[rows, :, None] * weights if cells.cut_weights is None else cells.cut_weights[rows]
        for zone, own in zip(zones, parts.transpose(1, 0, 2) * np.linalg.det(jacobian), strict=True):
            swelling = zone.poisson / (1 - 2 * zone.poisson) * np.trace(slopes, axis1=2, axis2=3)
            force -= zone.young / (1 + zone.poisson) * float((own * (slopes[..., 2, 2] + swelling)).sum())
            volume += float(own.sum())
        ends += [bottom[rows, 2].min(), top[rows, 2].max()] if len(rows) else []
    if not ends:
        raise ModelError("the model has no masonry there; its position is the centre of its foot")
    return force / float(np.ptp(ends)), volume / float(np.ptp(ends))
