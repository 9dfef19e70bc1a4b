"""A grid of hexahedra over a building's shapes, by the finite cell method (Parvizian, Düster and Rank 2007).

A cell that a face cuts is integrated over the masonry that it holds, so a thin or a curved part keeps its own bending
stiffness, and not that of the cell.
"""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy  # its parts load on first use, which spares every command's start
from scipy import sparse

from twin.errors import ModelError
from twin.fem.elements import ELEMENTS, Element
from twin.fem.mesh import Cells, Mesh
from twin.fem.solids import EMPTY, Box, Geometry

MAX_GRID_CELLS = 1_500_000  # of the box around a building, which is mostly empty
# Lattices that have as many different coordinates on each axis as they have points, which measures thin layers well.
_COARSE = (np.outer(np.arange(64), [1, 19, 27]) % 64 + 0.5) / 64
_FINE = (np.outer(np.arange(1021), [1, 374, 428]) % 1021 + 0.5) / 1021
_VOID = 1e-6  # the stiffness and mass of a cut cell's empty part, which keep its nodes in place
_MOST_QUADRATIC_CELLS = 3000
_POINTS_AT_ONCE = 500_000


def grid_mesh(
    geometry: Geometry,
    element_size: float | tuple[float, float, float],
    zone_count: int,
    order: int | None = 1,
    regions: Sequence[Box] = (),
    within: Box | None = None,
    layers: int = 1,
) -> Mesh:
    """Grid lines follow the shapes' extents, and then the `regions`, as far as that makes no sliver.

    Without an `order`, the elements are quadratic if some cells are cut and there are not too many. The size may differ
    along x, y and z, `within` meshes a part alone, and no fewer cells than `layers` lie between two upright faces.
    """
    solid = [block.shape.extent for block in geometry.blocks if block.zone != EMPTY]
    others = [block.shape.extent for block in geometry.blocks if block.zone == EMPTY]
    if within:
        solid, others = _clipped(solid, within), _clipped(others, within)
        if not solid:
            raise ModelError("its box holds no masonry; check its coordinates")
    sizes = np.broadcast_to(element_size, 3)
    lines = [
        _grid_lines(solid, [*others, *regions], axis, sizes[axis], 1 if axis == 2 else layers) for axis in range(3)
    ]
    counts = [len(line) - 1 for line in lines]
    if np.prod(counts, dtype=float) > MAX_GRID_CELLS:
        raise _too_fine(sizes.min())
    index = np.indices(counts).reshape(3, -1).T
    low = np.stack([lines[a][index[:, a]] for a in range(3)], axis=1)
    size = np.stack([np.diff(lines[a])[index[:, a]] for a in range(3)], axis=1)

    def sampled(rows: np.ndarray, lattice: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The integrals (cells, zones, values) of some functions over each zone's part of the cells."""
        found, step = np.zeros((len(rows), zone_count, values.shape[1])), _POINTS_AT_ONCE // len(lattice)
        for first in range(0, len(rows), step):
            some = rows[first : first + step]
            zones = geometry.zone_at(low[some, None] + size[some, None] * lattice)
            for zone in np.unique(zones[zones != EMPTY]):
                found[first : first + step, zone] = (zones == zone) @ values / len(lattice)
        return found

    share = sampled(np.arange(len(index)), _COARSE, np.ones((len(_COARSE), 1)))[..., 0]
    if not share.any():
        raise ModelError("the openings leave nothing of the blocks; check their coordinates")
    whole, cut = (
        np.flatnonzero(share.max(axis=1) == 1),
        np.flatnonzero((share.max(axis=1) > 0) & (share.max(axis=1) < 1)),
    )
    order = order or (2 if len(cut) and len(whole) + len(cut) <= _MOST_QUADRATIC_CELLS else 1)
    element = ELEMENTS["hexahedron" if order == 1 else "hexahedron20"]
    weights = sampled(cut, _FINE, _lagrange(element, _FINE))
    weights += _VOID * ((share[cut] > 0) | weights.any(axis=2))[..., None] * element.cut_rule[1]

    shape = [2 * n + 1 for n in counts]  # a grid that also has the middles
    places = 2 * index[np.r_[whole, cut], None, :] + np.rint(2 * element.nodes).astype(int)
    used, cells = np.unique(np.ravel_multi_index(tuple(places.T), shape).T, return_inverse=True)
    halves = zip(lines, np.unravel_index(used, shape), strict=True)
    points = np.stack([np.interp(at / 2, np.arange(len(line)), line) for line, at in halves], axis=1)
    cells = cells.reshape(-1, len(element.nodes))
    blocks = (
        Cells(element, cells[: len(whole)], share[whole]),
        Cells(element, cells[len(whole) :], weights.sum(axis=2), weights),
    )
    return Mesh(points, [block for block in blocks if len(block.nodes)])


def _clipped(boxes: Sequence[Box], within: Box) -> list[Box]:
    low, high = np.array(within.spans).T[:, :, None]
    clipped = (np.clip(box.spans, low, high) for box in boxes)
    return [Box(*map(tuple, spans.tolist())) for spans in clipped if np.ptp(spans, axis=1).min() > 0]


def _lagrange(element: Element, local: np.ndarray) -> np.ndarray:
    """The Lagrange polynomials (places, points) through the points of the element's rule for cut cells.

    Their integrals over a part of the cell are the weights that integrate its stiffness and mass over that part.
    """
    points = element.cut_rule[0]
    knots = np.unique(points[:, 0].round(12))
    along = np.vander(local.ravel(), len(knots)) @ np.linalg.inv(np.vander(knots))
    which = np.abs(points[..., None] - knots).argmin(axis=2)
    return np.prod([along.reshape(-1, 3, len(knots))[:, axis, which[:, axis]] for axis in range(3)], axis=0)


def _too_fine(element_size: float) -> ModelError:
    return ModelError(
        f"elements of {element_size:g} m need a grid of over {MAX_GRID_CELLS:,} cells; "
        "use larger elements, and check that the coordinates are in metres"
    )


def _grid_lines(solid: Sequence[Box], others: Sequence[Box], axis: int, size: float, layers: int) -> np.ndarray:
    """Place grid lines along one axis on the boxes' faces, skip any that would make a sliver, and subdivide."""
    faces = [at for box in solid for at in box.spans[axis]]
    first, last = min(faces), max(faces)
    if (last - first) / size > MAX_GRID_CELLS:
        raise _too_fine(size)
    kept = [first, last]
    for at in faces + [at for box in others for at in box.spans[axis]]:
        if first < at < last and min(abs(at - other) for other in kept) >= 0.3 * size / layers**0.5:
            kept.append(at)
    pieces = [
        np.linspace(a, b, max(layers, round((b - a) / size)), endpoint=False)
        for a, b in itertools.pairwise(sorted(kept))
    ]
    return np.concatenate([*pieces, [last]])


def interpolating(mesh: Mesh, places: np.ndarray) -> sparse.csr_array:
    """The weights (places, nodes) that interpolate on a grid of linear cells, in the cell nearest to each place."""
    low, high = (np.vstack(side) for side in zip(*mesh.bounds, strict=True))
    scale, nodes = np.median(high - low, axis=0), np.vstack([cells.nodes for cells in mesh.blocks])
    near = scipy.spatial.KDTree((low + high) / 2 / scale).query(places / scale, range(1, min(len(low), 27) + 1))[1]
    away = np.linalg.norm(places[:, None].clip(low[near], high[near]) - places[:, None], axis=2)
    own = near[np.arange(len(places)), away.argmin(axis=1)]
    weights = ELEMENTS["hexahedron"].functions(((places - low[own]) / (high - low)[own]).clip(0, 1))
    rows = np.repeat(np.arange(len(places)), 8)
    return sparse.csr_array((weights.ravel(), (rows, nodes[own].ravel())), (len(places), len(mesh.points)))
