"""A region's mesh, its supports, and what the rest of the twin does to it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ingest.meshes.formats import read_mesh
from service.model.structure import GRAVITY, masses_of, mesh_from_file, model_of, supports_of, zones_of
from service.nonlinear.cases import Case
from service.site.solids import box_of, solids_of
from twin.errors import ModelError
from twin.fem.assembly import Region, added_mass, nodes_within, spring_bed
from twin.fem.grid import grid_mesh
from twin.fem.mesh import Mesh
from twin.fem.solids import Box
from twin.solid.body import Body
from twin.solid.cuts import BELOW, Cuts, inner_forces, part_within, spread_over
from twin.solid.materials import Elastic, tables
from twin.solid.problem import Problem

MOST_UNKNOWNS = 300_000
_FAR = (-1e4, 1e4)
_RIGID = 1e3  # a fixed node's stiffness, in moduli of the stiffest zone times a metre


@dataclass
class CutRegion:
    """Its arrays by node are for a body whose nodes stand for those of `mesh` by their `origin`."""

    case: Case

    def __post_init__(self) -> None:
        self.model, region = model_of(self.case.site), self.case.region
        self.box = Box(region.x or _FAR, region.y or _FAR, region.z or _FAR)
        self.zones = [replace(z, young=z.young * np.exp(self.case.stiffness[z.name])) for z in zones_of(self.model)]
        self.rigid = _RIGID * max(zone.young for zone in self.zones)
        self._file = read_mesh(self.model.mesh) if self.model.mesh else None
        self.mesh, self._in_file = self._meshed()
        if (unknowns := 3 * len(self.mesh.points)) > MOST_UNKNOWNS:
            raise ModelError(f"it has {unknowns:,} unknowns, and the limit is {MOST_UNKNOWNS:,}; use larger elements")
        self.mirrored = self._cuts.mirrored(region.symmetric)

    def weights(self, body: Body, within: Box | None = None) -> np.ndarray:
        """Of the masonry, and of the bells and floors in the region."""
        masses, box = body.lumped(np.array([zone.density for zone in self.zones])), within or self.box
        for one in masses_of(self.model):
            spans = np.array(one.box.spans)
            inside, sides = spans.clip(*np.array(box.spans).T[:, :, None]), np.ptp(spans, axis=1)
            shares = np.where(sides > 0, np.ptp(inside, axis=1) / sides.clip(1e-9), inside[:, 0] == spans[:, 0])
            if share := float(shares.prod()):
                part = replace(one, box=Box(*map(tuple, inside.tolist())), mass=share * one.mass)
                nodal = added_mass(body.mesh, part).sum(axis=1).clip(0)
                masses = masses + nodal * part.mass / nodal.sum()
        return GRAVITY * masses

    def supports(self, mesh: Mesh, origin: np.ndarray) -> sparse.csr_array:
        """The twin's own, a fixed foot where it stands on the rest, and rollers in its planes of symmetry."""
        held = np.zeros((len(mesh.points), 3), dtype=bool)
        for face in np.flatnonzero(self._cuts.faces.any(axis=0)).tolist():
            if face == BELOW or face // 2 in self.mirrored:
                held[self._on_face(face)[origin], slice(None) if face == BELOW else face // 2] = True
        return self._own_supports(mesh, self._in_file[origin], held)

    def spring_groups(self) -> list[str]:
        return [name for name, _ in self._beds(self.mesh, self._in_file)]

    def from_the_rest(self, body: Body, origin: np.ndarray) -> np.ndarray:
        """The forces (nodes, 3) on its other cuts, as the elastic twin has them under its own weight."""
        found, loaded, cuts = np.zeros_like(body.points), self._cuts.loaded(self.mirrored), self._cuts
        if not loaded:
            return found
        whole, nothing = Body(self._whole), np.zeros_like(self._whole.points, dtype=bool)
        springs = self._own_supports(whole.mesh, np.arange(len(nothing)), nothing)
        laws = tables([Elastic(zone.young, zone.poisson) for zone in self.zones])
        load = np.outer(self.weights(whole, Box(_FAR, _FAR, _FAR)), [0, 0, -1]).ravel()
        forces = inner_forces(Problem(whole, laws, springs, load, large=False), self.box).reshape(-1, 3)
        forces[:, 2] += whole.only(self.box).lumped(GRAVITY * np.array([zone.density for zone in self.zones]))
        unused = (springs.diagonal().reshape(-1, 3)[cuts.nodes, 2] == 0) & ~cuts.faces[:, BELOW]
        volumes = np.abs(body.lumped(np.ones(len(self.zones))))
        for face in loaded:
            own, on = cuts.nodes[unused & cuts.faces[:, face]], self._on_face(face)[origin] & (volumes > 0)
            size = 1e-6 if self._file else self._twins_size
            found[on] += spread_over(forces[own], whole.points[own], body.points[on], volumes[on], size)
            unused &= ~cuts.faces[:, face]
        return found

    @property
    def _twins_size(self) -> float:
        """Of linear cells with as many nodes along a line as the twin has."""
        assert self.model.element_size_m
        return self.model.element_size_m / (self.model.order or 1)

    @cached_property
    def _whole(self) -> Mesh:
        if self._file:
            return mesh_from_file(self.model, self._file)
        return grid_mesh(solids_of(self.model), self._twins_size, len(self.zones), 1, [self.box, *self._support_boxes])

    @cached_property
    def _cuts(self) -> Cuts:
        if self.box.spans == (_FAR,) * 3:
            return Cuts(np.zeros(0, dtype=int), np.zeros((0, 6), dtype=bool))
        if self._file:
            return Cuts.of(self._whole, self.box)
        # A thin region may hold no centre of a coarse cell, so the shapes themselves say which faces are cuts.
        cuts, geometry, inside = Cuts.of(self._whole, self.box), solids_of(self.model), Body(self.mesh).centres
        for face in range(6):
            axis, plane = face // 2, self.box.spans[face // 2][face % 2]
            on, past = inside.copy(), inside.copy()
            on[:, axis], past[:, axis] = (plane + away * (2 * (face % 2) - 1) for away in (-0.01, 0.01))
            is_cut = bool(((geometry.zone_at(on) >= 0) & (geometry.zone_at(past) >= 0)).any())
            if is_cut and not cuts.faces[:, face].any():
                cuts = Cuts(np.r_[cuts.nodes, -1], np.vstack([cuts.faces, np.arange(6) == face]))
            cuts.faces[:, face] &= is_cut
        if (cuts.faces[cuts.nodes < 0][:, cuts.loaded(cuts.mirrored(self.case.region.symmetric))]).any():
            raise ModelError("it is too small for the twin's own elements to tell what bears on it; make it larger")
        return cuts

    @property
    def _support_boxes(self) -> list[Box]:
        return [box_of(region) for region in (*self.model.fixed, *self.model.springs)]

    def _meshed(self) -> tuple[Mesh, np.ndarray]:
        region = self.case.region
        if self._file:
            if not any(self.box.contains(self._whole.points[c.nodes].mean(axis=1)).any() for c in self._whole.blocks):
                raise ModelError("its box holds no masonry; check its coordinates")
            return part_within(self._whole, self.box)
        size, geometry = region.element_size_m or self._twins_size, solids_of(self.model)
        mesh = grid_mesh(geometry, size, len(self.zones), 1, self._support_boxes, self.box, region.layers)
        return mesh, np.arange(len(mesh.points))

    def _on_face(self, face: int) -> np.ndarray:
        if self._file:
            return np.isin(self._in_file, self._cuts.nodes[self._cuts.faces[:, face]])
        return np.abs(self.mesh.points[:, face // 2] - self.box.spans[face // 2][face % 2]) < 1e-6

    def _own_supports(self, mesh: Mesh, in_file: np.ndarray, held: np.ndarray) -> sparse.csr_array:
        for region in supports_of(self.model, self._file)[1]:
            held = held | nodes_within(mesh, _among(region, in_file))[:, None]
        fixed = sparse.csr_array(sparse.diags_array(self.rigid * held.ravel()))
        return sum((np.exp(self.case.stiffness[name]) * bed for name, bed in self._beds(mesh, in_file)), fixed)

    def _beds(self, mesh: Mesh, in_file: np.ndarray) -> Iterator[tuple[str, sparse.csr_array]]:
        for group in supports_of(self.model, self._file)[0]:
            with suppress(ModelError):  # it lies outside the region
                yield group.name, spring_bed(mesh, replace(group, region=_among(group.region, in_file)))


def _among(region: Region, in_file: np.ndarray) -> Region:
    return region if isinstance(region, Box) else np.flatnonzero(np.isin(in_file, region))
