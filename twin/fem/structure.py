"""A supported structure with the stiffness K(θ) = Σ θᵢ Kᵢ, one term for each zone and spring group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twin.errors import ModelError
from twin.fem import hexahedron
from twin.fem.mesh import Mesh
from twin.fem.solids import Box

MAX_UNKNOWNS = 250_000
_ON_FACE_M = 0.01


@dataclass(frozen=True)
class Zone:
    name: str
    young: float  # Pa
    poisson: float
    density: float  # kg/m³


@dataclass(frozen=True)
class SpringGroup:
    """Springs on every exposed face that lies within the box."""

    name: str
    box: Box
    stiffness: tuple[float, float, float]  # N/m³ in x, y and z


@dataclass(frozen=True)
class Probe:
    """A sensor: where it is, and the direction in which it reads positive."""

    name: str
    position: tuple[float, float, float]
    direction: tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Structure:
    names: tuple[str, ...]  # zones, then spring groups; θ = 1 is the stiffness they were given
    stiffness_terms: tuple[sparse.csr_array, ...]
    mass: sparse.csr_array
    axes: np.ndarray  # the axis, 0 to 2, of each unknown
    probe_names: tuple[str, ...]
    probes: sparse.csr_array  # (probes, unknowns)

    def stiffness(self, factors: np.ndarray) -> sparse.csr_array:
        terms = [factor * term for factor, term in zip(factors, self.stiffness_terms, strict=True)]
        return sum(terms[1:], terms[0])


def assemble(
    mesh: Mesh,
    zones: Sequence[Zone],
    springs: Sequence[SpringGroup] = (),
    fixed: Sequence[Box] = (),
    probes: Sequence[Probe] = (),
) -> Structure:
    size = 3 * len(mesh.points)
    if size > MAX_UNKNOWNS:
        raise ModelError(f"the model has {size:,} unknowns, and the limit is {MAX_UNKNOWNS:,}; use larger elements")
    held = np.zeros(len(mesh.points), dtype=bool)
    for number, box in enumerate(fixed, 1):
        inside = box.contains(mesh.points, _ON_FACE_M)
        if not inside.any():
            raise ModelError(f"fixed support {number} holds no node; put its box on a face of a block")
        held |= inside
    beds = [_spring_bed(mesh, group) for group in springs]
    _require_support(mesh, sum(beds, np.zeros((len(mesh.points), 3))) + held[:, None] > 0)

    # A grid has few distinct cell shapes, so each is integrated once.
    relative = (mesh.points[mesh.cells] - mesh.points[mesh.cells[:, :1]]).round(9)
    shapes, shape_of = np.unique(relative.reshape(-1, 24), axis=0, return_inverse=True)
    shapes = shapes.reshape(-1, 8, 3)
    unknowns = (3 * mesh.cells[:, :, None] + np.arange(3)).reshape(-1, 24)
    terms = []
    for zone, share in zip(zones, mesh.zone_share.T, strict=True):
        cells = np.flatnonzero(share)
        if not len(cells):
            raise ModelError(f"zone {zone.name!r} has no material in the mesh; give it a block or a vault")
        local = hexahedron.stiffness(shapes, zone.poisson)[shape_of[cells]]
        terms.append(_scatter(local * (zone.young * share[cells, None, None]), unknowns[cells], size))
    terms += [sparse.diags_array(bed.ravel(), format="csr") for bed in beds]
    density = mesh.zone_share @ [zone.density for zone in zones]
    nodal = _scatter(hexahedron.mass(shapes)[shape_of] * density[:, None, None], mesh.cells, size // 3)

    reading = sparse.lil_array((len(probes), size))
    for row, probe in enumerate(probes):
        nodes, weights = mesh.interpolation(np.array(probe.position), f"sensor {probe.name!r}")
        reading[row, (3 * nodes[:, None] + np.arange(3)).ravel()] = np.outer(weights, probe.direction).ravel()

    free = np.flatnonzero(np.repeat(~held, 3))
    if len(free) < 24:
        raise ModelError("the supports leave almost nothing free to move; use smaller elements or supports")
    return Structure(
        names=tuple([zone.name for zone in zones] + [group.name for group in springs]),
        stiffness_terms=tuple(term[free][:, free] for term in terms),
        mass=sparse.csr_array(sparse.kron(nodal, sparse.eye_array(3), format="csr"))[free][:, free],
        axes=free % 3,
        probe_names=tuple(probe.name for probe in probes),
        probes=reading.tocsr()[:, free],
    )


def _scatter(local: np.ndarray, unknowns: np.ndarray, size: int) -> sparse.csr_array:
    width = unknowns.shape[1]
    rows, columns = np.repeat(unknowns, width, axis=1), np.tile(unknowns, width)
    return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


def _spring_bed(mesh: Mesh, group: SpringGroup) -> np.ndarray:
    """Nodal spring stiffnesses (nodes, 3), N/m."""
    faces, area = mesh.surface()
    inside = group.box.contains(mesh.points[faces], _ON_FACE_M).all(axis=1)
    if not inside.any():
        raise ModelError(f"spring group {group.name!r} covers no outer face; put its box on a face of a block")
    nodal_area = np.bincount(faces[inside].ravel(), np.repeat(area[inside] / 4, 4), len(mesh.points))
    return np.outer(nodal_area, group.stiffness)


def _require_support(mesh: Mesh, restrained: np.ndarray) -> None:
    """Every part must have its six rigid-body motions resisted by the restraints (nodes, 3) on it."""
    parts = mesh.parts()
    for part in np.unique(parts):
        nodes = np.unique(mesh.cells[parts == part])
        centre = mesh.points[nodes].mean(axis=0)
        node, axis = np.nonzero(restrained[nodes])
        direction = np.eye(3)[axis]
        motions = np.hstack([direction, np.cross(mesh.points[nodes[node]] - centre, direction)])
        if len(motions) < 6 or np.linalg.matrix_rank(motions, tol=1e-6) < 6:
            where = ", ".join(f"{value:.1f}" for value in centre)
            raise ModelError(
                f"the part of the model around ({where}) is free to move; join it to the rest, or support it"
            )
