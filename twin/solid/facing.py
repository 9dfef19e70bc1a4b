"""A facing that slips on its wall: it gets nodes of its own, and springs to the wall's."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twin.fem.mesh import Cells, Mesh
from twin.solid.body import Body

SLIP_STIFFNESS = 1e5  # N/m³, along the interface (Rusticano 2025)


def parted(mesh: Mesh, is_facing: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """The mesh with the facing's zones apart from the others, and for each node the one that it stands for."""
    walls, facings = (
        [own for cells in mesh.blocks if len((own := _only(cells, zones)).nodes)] for zones in (~is_facing, is_facing)
    )
    of_walls, of_facings = (np.unique(np.concatenate([c.nodes.ravel() for c in own])) for own in (walls, facings))
    origin = np.r_[np.arange(len(mesh.points)), shared := np.intersect1d(of_walls, of_facings)]
    renamed = np.arange(len(mesh.points))
    renamed[shared] = len(mesh.points) + np.arange(len(shared))
    return Mesh(mesh.points[origin], [*walls, *(replace(c, nodes=renamed[c.nodes]) for c in facings)]), origin


def interface(body: Body, origin: np.ndarray, is_facing: np.ndarray, normal: float, rigid: float) -> sparse.csr_array:
    """The springs between the copies: `normal` across an upright face, and `rigid` where the facing stands."""
    copies = np.flatnonzero(origin != np.arange(len(origin)))
    facing, wall = body.outward_areas(1.0 * is_facing)[copies], body.outward_areas(1.0 * ~is_facing)[origin[copies]]
    areas = np.minimum(np.abs(facing), np.abs(wall)) * (facing * wall < 0)
    bed = areas[:, 2:] * (facing[:, 2:] < 0)
    stiffness = areas * [normal, normal, 0] + SLIP_STIFFNESS * areas.sum(axis=1, keepdims=True) + rigid * bed
    pairs = sparse.eye_array(len(origin), format="csr")
    apart = sparse.kron(pairs[copies] - pairs[origin[copies]], sparse.eye_array(3), "csr")
    return sparse.csr_array(apart.T @ sparse.diags_array(stiffness.ravel()) @ apart)


def _only(cells: Cells, zones: np.ndarray) -> Cells:
    rows, weights = cells.zone_share @ zones > 0, cells.cut_weights
    weights = None if weights is None else weights[rows] * zones[:, None]
    return Cells(cells.element, cells.nodes[rows], cells.zone_share[rows] * zones, weights)
