"""Assembly of a structure's stiffness and mass matrices from a mesh, its materials, supports and tie-rods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from twin.errors import ModelError
from twin.fem import integrals
from twin.fem.mesh import Mesh, place_text
from twin.fem.pattern import NodePattern
from twin.fem.solids import Box
from twin.fem.structure import Probe, Structure, Vector, check_size

Region = Box | np.ndarray  # or the numbers of its nodes
_ON_FACE_M = 0.01
_FARTHEST_MASS_M, _SHARED_WITHIN = 15.0, 1.5  # and the distance of the nearest, for the masonry at its level
_ENTRIES_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class Zone:
    name: str
    young: float  # Pa
    poisson: float
    density: float  # kg/m³


@dataclass(frozen=True, eq=False)
class SpringGroup:
    """Springs on every exposed face that lies within the region."""

    name: str
    region: Region
    stiffness: Vector  # N/m³ in x, y and z


@dataclass(frozen=True)
class Bar:
    name: str
    ends: tuple[Vector, Vector]
    axial_stiffness: float  # E A, N
    mass_per_length: float


@dataclass(frozen=True)
class AddedMass:
    """It moves with the masonry in its box, or else with that which is nearest."""

    name: str
    box: Box
    mass: float  # kg


def assemble(
    mesh: Mesh,
    zones: Sequence[Zone],
    springs: Sequence[SpringGroup] = (),
    fixed: Sequence[Region] = (),
    probes: Sequence[Probe] = (),
    bars: Sequence[Bar] = (),
    may_float: bool = False,
    masses: Sequence[AddedMass] = (),
) -> Structure:
    size = 3 * len(mesh.points)
    check_size(size)
    for zone, volume in zip(zones, mesh.volumes(), strict=True):
        if not volume:
            raise ModelError(f"zone {zone.name!r} has no material in the mesh; give it a block, a vault or elements")
    held = np.zeros(len(mesh.points), dtype=bool)
    for number, region in enumerate(fixed, 1):
        if not (inside := nodes_within(mesh, region)).any():
            raise ModelError(f"fixed support {number} holds no node; put it on a face of the model")
        held |= inside
    free = np.flatnonzero(np.repeat(~held, 3))
    if len(free) < 12:
        raise ModelError("the supports leave almost nothing free to move; use smaller elements or supports")
    beds = [spring_bed(mesh, group) for group in springs]
    restrained = sum((bed.diagonal() for bed in beds), np.repeat(held, 3)).reshape(-1, 3) > 0
    rigid_motions = count_rigid_motions(mesh, restrained, may_float)
    reading = sparse.vstack(
        [sparse.csr_array((0, size)), *(_along(mesh, p.position, p.direction, f"sensor {p.name!r}") for p in probes)]
    )

    terms = (
        _integrate(mesh, partial(integrals.stiffness, poisson=zone.poisson), zone.young * unit, 3)
        for zone, unit in zip(zones, np.eye(len(zones)), strict=True)
    )
    mass = _integrate(mesh, integrals.mass, np.array([z.density for z in zones]), 1)
    mass = sparse.kron(sum((added_mass(mesh, one) for one in masses), mass), sparse.eye_array(3), "csr")
    constant = sparse.csr_array((size, size))
    for bar in bars:
        span, name = np.subtract(*bar.ends), f"an end of tie-rod {bar.name!r}"
        length = float(np.linalg.norm(span))
        stretch = _along(mesh, bar.ends[0], span / length, name) - _along(mesh, bar.ends[1], span / length, name)
        constant = constant + bar.axial_stiffness / length * (stretch.T @ stretch)
        ends = sparse.vstack([_along(mesh, end, axis, name) for end in bar.ends for axis in np.eye(3)])
        mass = mass + bar.mass_per_length * length / 2 * (ends.T @ ends)

    def free_part(matrix: sparse.sparray) -> sparse.csr_array:
        return sparse.csr_array(matrix)[free][:, free] if held.any() else sparse.csr_array(matrix)

    return Structure(
        names=tuple([zone.name for zone in zones] + [group.name for group in springs]),
        stiffness_terms=(*map(free_part, terms), *map(free_part, beds)),
        constant=free_part(constant),
        mass=free_part(mass),
        points=mesh.points,
        nodes=free // 3,
        axes=free % 3,
        probe_names=tuple(probe.name for probe in probes),
        probes=sparse.csr_array(reading)[:, free],
        rigid_motions=rigid_motions,
    )


def nodes_within(mesh: Mesh, region: Region) -> np.ndarray:
    if isinstance(region, Box):
        return region.contains(mesh.points, _ON_FACE_M)
    return np.isin(np.arange(len(mesh.points)), region)


def _along(mesh: Mesh, position: Vector, direction: Vector | np.ndarray, name: str) -> sparse.csr_array:
    """Build the matrix row that interpolates the displacement at a position, along a direction."""
    nodes, weights = mesh.interpolation(np.array(position), name)
    columns = (3 * nodes[:, None] + np.arange(3)).ravel()
    return sparse.csr_array((np.outer(weights, direction).ravel(), (0 * columns, columns)), (1, 3 * len(mesh.points)))


def _integrate(mesh: Mesh, integral: Callable[..., np.ndarray], by_zone: np.ndarray, width: int) -> sparse.csr_array:
    filled = [(cells, np.flatnonzero(cells.zone_share @ by_zone)) for cells in mesh.blocks]
    pattern = NodePattern([cells.nodes[rows] for cells, rows in filled], len(mesh.points))
    blocks = np.zeros((pattern.size, width, width))
    for cells, rows in filled:
        scale, count = cells.zone_share @ by_zone, cells.nodes.shape[1]
        step = _ENTRIES_AT_ONCE // (width * count) ** 2
        for some in (rows[at : at + step] for at in range(0, len(rows), step)):
            nodes = cells.nodes[some]
            relative = mesh.points[nodes] - mesh.points[nodes[:, :1]]
            if cells.cut_weights is None:  # a grid has few distinct shapes of cell, so each is integrated once
                keys = (relative / np.abs(relative).max()).round(11).reshape(len(some), -1) + 0.0
                _, first, alike = np.unique(keys.view(f"V{keys[0].nbytes}").ravel(), True, True)
                local, factors = integral(cells.element, relative[first], None), scale[some]
            else:
                local = integral(cells.element, relative, by_zone @ cells.cut_weights[some])
                alike, factors = np.arange(len(some)), np.ones(len(some))
            by_pair = local.reshape(-1, count, width, count, width).transpose(0, 1, 3, 2, 4).reshape(-1, width**2)
            slots, pairs = pattern.slots(nodes).ravel(), (count**2 * alike[:, None] + np.arange(count**2)).ravel()
            adding = sparse.coo_array((np.repeat(factors, count**2), (slots - slots.min(), pairs)))
            blocks[slots.min() : slots.max() + 1] += (adding @ by_pair).reshape(-1, width, width)
    return pattern.matrix(blocks)


def added_mass(mesh: Mesh, added: AddedMass) -> sparse.csr_array:
    (low, high), count = np.array(added.box.spans).T, len(mesh.points)
    apart = [np.linalg.norm(np.maximum(low - top, bottom - high).clip(0), axis=1) for bottom, top in mesh.bounds]
    if (nearest := min(own.min() for own in apart)) > _FARTHEST_MASS_M:
        raise ModelError(f"{added.name} is {nearest:.1f} m from the nearest masonry of the model; check its place")
    total = sparse.csr_array((count, count))
    for cells, own, (bottom, top) in zip(mesh.blocks, apart, mesh.bounds, strict=True):
        level = np.maximum(low[2] - top[:, 2], bottom[:, 2] - high[2]) <= _ON_FACE_M
        rows = np.flatnonzero((own <= _SHARED_WITHIN * nearest + _ON_FACE_M) & (level | (own <= nearest + _ON_FACE_M)))
        cut = None if cells.cut_weights is None else cells.cut_weights[rows].sum(axis=1)
        total += _scatter(integrals.mass(cells.element, mesh.points[cells.nodes[rows]], cut), cells.nodes[rows], count)
    return total * (added.mass / total.sum())


def _scatter(local: np.ndarray, unknowns: np.ndarray, size: int) -> sparse.csr_array:
    width = unknowns.shape[1]
    rows, columns = np.repeat(unknowns, width, axis=1), np.tile(unknowns, width)
    return sparse.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))


def spring_bed(mesh: Mesh, group: SpringGroup) -> sparse.csr_array:
    inside, count = nodes_within(mesh, group.region), len(mesh.points)
    bed = sparse.csr_array((count, count))
    for cells, face, exposed in mesh.surface():
        if len(rows := exposed[inside[cells.nodes[exposed][:, face]].all(axis=1)]):
            cut = None if cells.cut_weights is None else cells.cut_weights[rows].sum(axis=1)
            local = integrals.face_mass(cells.element, mesh.points[cells.nodes[rows]], face, cut)
            local[np.abs(local) < 1e-12 * local.max()] = 0
            bed += _scatter(local, cells.nodes[rows], count)
    if not bed.nnz:
        raise ModelError(f"spring group {group.name!r} covers no whole outer face; put it on a face of the model")
    return sparse.csr_array(sparse.kron(bed, sparse.diags_array(np.array(group.stiffness, dtype=float))))


def count_rigid_motions(mesh: Mesh, restrained: np.ndarray, may_float: bool) -> int:
    """Count the rigid-body motions: 6 for a model that may float and has no restraints, and otherwise 0.

    `restrained` is (nodes, 3). A part whose six rigid-body motions are not all restrained is an error.
    """
    parts = mesh.parts()
    if may_float and len(parts) == 1 and not restrained.any():
        return 6
    for nodes in sorted(parts, key=len):
        centre, extent = mesh.points[nodes].mean(axis=0), np.ptp(mesh.points[nodes], axis=0).max()
        node, axis = np.nonzero(restrained[nodes])
        direction = np.eye(3)[axis]
        motions = np.hstack([direction, np.cross((mesh.points[nodes[node]] - centre) / extent, direction)])
        if len(motions) < 6 or np.linalg.matrix_rank(motions, tol=1e-7) < 6:
            raise ModelError(
                f"the part of the model around {place_text(centre)} is free to move; join it to the rest, or support it"
            )
    return 0
