"""A mesh as the nonlinear solver takes it: cells of one zone each, with their points of integration."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twin.fem.mesh import Cells, Mesh
from twin.fem.pattern import NodePattern
from twin.fem.solids import Box

_LEAST_SHARE = 1e-4  # of a cell; less is only its filling of void
_SLIVER, _STEADYING = 0.03, 1e-4  # a node's masonry, over a cell's volume; a spring, over a cell's stiffness
_THINNEST = 0.02  # of a cell: the least standard deviation of a part's points


@dataclass(frozen=True, eq=False)
class Block:
    """A cell that holds several zones is here once for each."""

    nodes: np.ndarray  # (cells, nodes)
    frames: np.ndarray  # (cells, 3, 3): each cell's own axes, as rows
    edges: np.ndarray  # (cells, 3, 3), in those axes
    gradients: np.ndarray  # (points of all cells, nodes, component of motion, 3), in those axes
    volumes: np.ndarray  # (cells, points)
    zones: np.ndarray
    shapes: np.ndarray  # (cells, nodes): the integrals of the shape functions
    centres: np.ndarray
    rows: np.ndarray  # of the mesh's cells, counted through all its blocks


class Body:
    def __init__(self, mesh: Mesh) -> None:
        firsts = np.cumsum([0, *(len(cells.nodes) for cells in mesh.blocks)])
        self.mesh, self.points = mesh, mesh.points
        self.blocks = [_block(mesh.points, cells, first) for cells, first in zip(mesh.blocks, firsts, strict=False)]
        self.pattern = NodePattern([block.nodes for block in self.blocks], len(mesh.points))
        self.slots = [self.pattern.slots(block.nodes).astype(np.int32) for block in self.blocks]
        self.zones = np.concatenate([block.zones for block in self.blocks])
        self.centres = np.concatenate([block.centres for block in self.blocks])
        self.size = 3 * len(mesh.points)

    def only(self, box: Box) -> "Body":
        """The same nodes and points, with no masonry in the cells whose centres lie outside the box."""
        part = copy.copy(self)
        part.blocks = []
        for block in self.blocks:
            kept = box.contains(self.points[block.nodes].mean(axis=1))[:, None]
            part.blocks.append(replace(block, volumes=block.volumes * kept, shapes=block.shapes * kept))
        return part

    def lumped(self, by_zone: np.ndarray) -> np.ndarray:
        """The nodes' shares of something per volume, such as weight."""
        parts = ((b.nodes.ravel(), (by_zone[b.zones, None] * b.shapes).ravel()) for b in self.blocks)
        return np.sum([np.bincount(nodes, values, len(self.points)) for nodes, values in parts], axis=0)

    def outward_areas(self, by_zone: np.ndarray) -> np.ndarray:
        """∫ ∇N dV over some zones, (nodes, 3): each node's share of their surface, along its outward normal."""
        found = np.zeros_like(self.points)
        for b in self.blocks:
            gradients = b.gradients[..., 0, :].reshape(*b.volumes.shape, -1, 3)
            own = np.einsum("cp,cpai->cai", b.volumes * by_zone[b.zones, None], gradients) @ b.frames
            np.add.at(found, b.nodes, own)
        return found

    def steadying(self, young: float) -> sparse.csr_array:
        """Weak springs that hold the nodes of mere slivers to where the fullest cell beside them would put them.

        A sliver that has cracked weighs and resists next to nothing, so its nodes would wander and upset the search.
        """
        count, blocks = len(self.points), self.mesh.blocks
        if all(cells.cut_weights is None for cells in blocks):
            return sparse.csr_array((self.size, self.size))
        nodes, shares = np.vstack([c.nodes for c in blocks]), np.concatenate([c.zone_share.sum(axis=1) for c in blocks])
        low, high = (np.vstack(side) for side in zip(*self.mesh.bounds, strict=True))
        touches = sparse.csr_array(
            (np.ones(nodes.size), nodes.ravel(), 8 * np.arange(len(nodes) + 1)), (len(nodes), count)
        )
        volumes, around = (high - low).prod(axis=1), touches.T.tocsr()
        around_volume = around @ volumes / around.sum(axis=1).clip(1)
        weak = np.flatnonzero(self.lumped(np.ones(blocks[0].zone_share.shape[1])) < _SLIVER * around_volume)
        if not len(weak):
            return sparse.csr_array((self.size, self.size))
        roots = ((around[weak] @ touches).sign() @ around @ sparse.diags_array(shares**2)).argmax(axis=1)
        weights = blocks[0].element.functions((self.points[weak] - low[roots]) / (high - low)[roots])
        put = sparse.csr_array(
            (weights.ravel(), nodes[roots].ravel(), 8 * np.arange(len(weak) + 1)), (len(weak), count)
        )
        apart = sparse.eye_array(count, format="csr")[weak] - put
        springs = apart.T @ sparse.diags_array(_STEADYING * young * np.cbrt(around_volume[weak])) @ apart
        return sparse.csr_array(sparse.kron(springs, sparse.eye_array(3), "csr"))

    def by_mesh_cell(self, at_points: np.ndarray) -> np.ndarray:
        """The mean of a value at the points over each cell of the mesh."""
        rows = np.concatenate([np.repeat(b.rows, b.volumes.shape[1]) for b in self.blocks])
        volumes = np.concatenate([b.volumes.ravel() for b in self.blocks])
        count = sum(len(cells.nodes) for cells in self.mesh.blocks)
        return np.bincount(rows, volumes * at_points, count) / np.bincount(rows, volumes, count).clip(1e-30)


def _block(points: np.ndarray, cells: Cells, first: int) -> Block:
    element, (rows, zones) = cells.element, np.nonzero(cells.zone_share > _LEAST_SHARE)
    corners, (local, weights) = points[cells.nodes[rows]], element.rule
    if cells.cut_weights is None:
        slopes, values = element.gradients(local), element.functions(local)
    else:
        assert element.name == "hexahedron"
        places = _moment_points(element.cut_rule[0], cells.cut_weights[rows, zones], local).reshape(-1, 3)
        slopes, values = element.gradients(places).reshape(-1, 8, 3, 8), element.functions(places).reshape(-1, 8, 8)
    jacobians = slopes @ corners[:, None]
    volumes = np.linalg.det(jacobians) * weights * cells.zone_share[rows, zones, None]
    edges, frames = jacobians.mean(axis=1), np.tile(np.eye(3), (len(rows), 1, 1))
    gradients = np.repeat((np.linalg.inv(jacobians) @ slopes)[:, :, None], 3, axis=2)
    if element.name == "hexahedron":
        left, _, right = np.linalg.svd(edges / np.linalg.norm(edges, axis=2, keepdims=True))
        frames = left @ right
        gradients = _without_locking(frames[:, None] @ gradients[:, :, 0], np.sign(local - 0.5), volumes)
    # A crack takes up one layer of a quadratic element's points, or two.
    narrower = weights.sum() ** (1 / 3) / (1 if len(element.nodes) == len(element.shape.corners) else 2)
    shapes = (volumes[..., None] * values).sum(axis=1)
    return Block(
        cells.nodes[rows].astype(np.int64),
        np.ascontiguousarray(frames),
        np.ascontiguousarray(narrower * edges @ frames.transpose(0, 2, 1)),
        np.ascontiguousarray(gradients.transpose(0, 1, 4, 2, 3)).reshape(volumes.size, -1, 3, 3),
        np.ascontiguousarray(volumes),
        np.ascontiguousarray(zones),
        shapes,
        (shapes[:, None] @ corners)[:, 0] / shapes.sum(axis=1, keepdims=True),
        first + rows,
    )


def _moment_points(rule: np.ndarray, weights: np.ndarray, gauss: np.ndarray) -> np.ndarray:
    """Eight points of equal weight with the centroid and the second moments of the masonry in each cut cell.

    The cell's own rule has negative weights, with which a cracking material would give energy off.
    """
    shares = weights / weights.sum(axis=1, keepdims=True)
    centres = shares @ rule
    moments = (shares @ (rule[:, :, None] * rule[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    values, axes = np.linalg.eigh(moments - centres[:, :, None] * centres[:, None])
    root = (axes * np.sqrt(values.clip(_THINNEST**2))[:, None]) @ axes.transpose(0, 2, 1)
    return np.clip(centres[:, None] + np.sign(gauss - 0.5) @ root, 0, 1)


def _without_locking(gradients: np.ndarray, sides: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """A hexahedron that bends or opens like a hinge also shears, which would lock it.

    That shear is the part of ∂u_i/∂x_j that grows along x_i, and it is taken out.
    """
    found = np.repeat(gradients[:, :, None], 3, axis=2)
    for axis in range(3):
        side = sides[:, axis] - (volumes @ sides[:, axis] / volumes.sum(axis=1))[:, None]
        growth = np.einsum("cp,cpja->cja", volumes * side / (volumes * side**2).sum(axis=1, keepdims=True), gradients)
        growth[:, axis] = 0
        found[:, :, axis] -= side[:, :, None, None] * growth[:, None]
    return found
