"""Meshes of a box in every kind of element, and a tower as an Abaqus file."""

import numpy as np

from twin.fem.elements import ELEMENTS, HEXAHEDRON, PYRAMID, TETRAHEDRON, WEDGE
from twin.fem.mesh import Cells, Mesh

# How a cube is split, by its corners; 8 is its centre.
_SPLITS = {
    HEXAHEDRON: [range(8)],
    WEDGE: [(0, 1, 3, 4, 5, 7), (1, 2, 3, 5, 6, 7)],
    TETRAHEDRON: [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6), (0, 5, 1, 6)],
    PYRAMID: [(*reversed(face), 8) for face in HEXAHEDRON.faces],
}
_LINEAR = {HEXAHEDRON: "hexahedron", WEDGE: "wedge", TETRAHEDRON: "tetra", PYRAMID: "pyramid"}


def box_mesh(kind, size, counts, jiggle=0.0):
    """`jiggle` moves the inner corners, by that share of a cell."""
    element = ELEMENTS[kind]
    lattice = np.indices(np.add(counts, 1)).transpose(1, 2, 3, 0).astype(float)
    lattice[1:-1, 1:-1, 1:-1] += np.random.default_rng(0).uniform(-jiggle, jiggle, lattice[1:-1, 1:-1, 1:-1].shape)
    index = np.indices(counts).reshape(3, -1).T[:, None] + HEXAHEDRON.corners.astype(int)
    cubes = (lattice * np.divide(size, counts))[tuple(index.transpose(2, 0, 1))]
    cubes = np.concatenate([cubes, cubes.mean(axis=1, keepdims=True)], axis=1)
    corners = np.concatenate([cubes[:, list(split)] for split in _SPLITS[element.shape]])
    nodes = (ELEMENTS[_LINEAR[element.shape]].functions(element.nodes) @ corners).reshape(-1, 3)
    _, first, numbers = np.unique((nodes + 1e-9 / 3).round(7), axis=0, return_index=True, return_inverse=True)
    return Mesh(nodes[first], [Cells(element, numbers.reshape(len(corners), -1), np.ones((len(corners), 1)))])


def abaqus_rows(first_label, rows):
    return "".join(
        ",\n".join(", ".join(map(str, [label, *row][at : at + 15])) for at in range(0, len(row) + 1, 15)) + "\n"
        for label, row in enumerate(rows, first_label)
    )


def abaqus_text(mesh):
    """With the node set BASE and the element set ALL."""
    (cells,) = mesh.blocks
    base = "".join(f"{node + 1},\n" for node in np.flatnonzero(mesh.points[:, 2] < 1e-9))
    return (
        f"*NODE\n{abaqus_rows(1, mesh.points.round(9).tolist())}*NSET, NSET=BASE\n{base}"
        f"*ELEMENT, TYPE=C3D{cells.nodes.shape[1]}, ELSET=ALL\n{abaqus_rows(1, (cells.nodes + 1).tolist())}"
    )
