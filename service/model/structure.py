"""The site's model as the twin's types. Units become SI here."""

import logging
from collections.abc import Sequence

import numpy as np

from ingest.errors import InputError
from ingest.meshes.formats import read_mesh
from ingest.meshes.matrix_market import read_matrix, read_unknowns
from ingest.meshes.mesh_file import MeshFile
from service.model.rods import build_tie_rod
from service.site import model as given
from service.site.schema import Site
from service.site.solids import box_of, floor_box, solids_of
from twin.errors import ModelError
from twin.fem.assembly import AddedMass, Bar, Region, SpringGroup, Zone, assemble
from twin.fem.elements import ELEMENTS
from twin.fem.grid import grid_mesh
from twin.fem.matrices import from_matrices
from twin.fem.mesh import Cells, Mesh
from twin.fem.solids import Box
from twin.fem.structure import Probe, Structure, Vector

GRAVITY = 9.80665
PA_PER_MPA = 1e6
N_M3_PER_N_MM3 = 1e9
_STEEL_DENSITY = 7850.0
_PLAUSIBLE_SIZE_M = 1.0, 600.0
_log = logging.getLogger(__name__)


def model_of(site: Site) -> given.Model:
    if site.model is None:
        raise InputError(f"{site.file}: there is no [model]; add one, or see `telltale init --template st-peters`")
    return site.model


def build_structure(site: Site, more_probes: Sequence[Probe] = ()) -> Structure:
    return build_model(site, more_probes)[0]


def build_model(site: Site, more_probes: Sequence[Probe] = ()) -> tuple[Structure, Mesh | None]:
    """A model from matrices has no mesh."""
    model, probes = model_of(site), [*probes_of(site), *more_probes]
    try:
        if model.unknowns:
            return _from_matrices(model, probes), None
        file = read_mesh(model.mesh) if model.mesh else None
        mesh, (springs, fixed) = mesh_from_file(model, file) if file else _from_shapes(model), supports_of(model, file)
        return assemble(mesh, zones_of(model), springs, fixed, probes, _bars(site), masses=masses_of(model)), mesh
    except ModelError as error:
        raise InputError(f"{site.file}: [model]: {error}") from error


def supports_of(model: given.Model, file: MeshFile | None) -> tuple[list[SpringGroup], list[Region]]:
    def region(where: given.Region) -> Region:
        return file.nodes_of(where.node_set) if file and where.node_set is not None else box_of(where)

    springs = [SpringGroup(s.name, region(s), _vector(s.stiffness_n_mm3, N_M3_PER_N_MM3)) for s in model.springs]
    return springs, list(map(region, model.fixed))


def zones_of(model: given.Model) -> list[Zone]:
    return [Zone(z.name, z.young_mpa * PA_PER_MPA, z.poisson, density(z.unit_weight_kn_m3)) for z in model.zones]


def probes_of(site: Site) -> list[Probe]:
    return [
        Probe(s.id, s.position, unit_vector(s.direction)) for s in site.accelerometers if s.position and s.direction
    ]


def unit_vector(direction: str | Vector) -> Vector:
    if isinstance(direction, str):
        return _vector(np.eye(3)["xyz".index(direction[-1])], -1 if "-" in direction else 1)
    return _vector(direction, 1 / float(np.linalg.norm(direction)))


def density(unit_weight_kn_m3: float) -> float:
    return unit_weight_kn_m3 * 1e3 / GRAVITY


def zoned_mesh(file: MeshFile, share: np.ndarray, scale: float = 1.0) -> Mesh:
    """`share` is (cells, zones)."""
    for note in file.notes:
        _log.warning("%s: %s", file.path, note)
    if unknown := sorted(file.blocks.keys() - ELEMENTS.keys()):
        raise InputError(f"{file.path}: it has {unknown[0]} elements; mesh with linear or quadratic ones")
    parts = np.split(share, np.cumsum([len(nodes) for nodes in file.blocks.values()])[:-1])
    blocks = zip(file.blocks.items(), parts, strict=True)
    return Mesh(file.points * scale, [Cells(ELEMENTS[kind], nodes, part) for (kind, nodes), part in blocks])


def mesh_from_file(model: given.Model, file: MeshFile) -> Mesh:
    share = np.zeros((sum(map(len, file.blocks.values())), len(model.zones)))
    for column, zone in zip(share.T, model.zones, strict=True):
        whole = len(model.zones) == 1 and not zone.element_sets
        column[
            slice(None) if whole else np.concatenate([file.cells_of(s) for s in zone.element_sets or [zone.name]])
        ] = 1
    if (twice := share.sum(axis=1) > 1).any():
        names = [zone.name for zone, own in zip(model.zones, share[twice.argmax()], strict=True) if own]
        raise ModelError(f"the zones {' and '.join(names)} share elements; give each its own element_sets")
    if (spare := share.sum(axis=1) == 0).any():
        sets = [name for name, cells in file.cell_sets.items() if spare[cells].all()]
        raise ModelError(
            f"{spare.sum():,} elements belong to no zone; their sets are: {', '.join(sets[:20]) or 'none'}"
        )
    _check_size(model, file.points)
    return zoned_mesh(file, share, given.METRES[model.length_unit])


def _from_shapes(model: given.Model) -> Mesh:
    assert model.element_size_m
    supports = [box_of(region) for region in (*model.fixed, *model.springs)]
    return grid_mesh(solids_of(model), model.element_size_m, len(model.zones), model.order, supports)


def masses_of(model: given.Model) -> list[AddedMass]:
    masses = [
        AddedMass(f"mass {number}", Box(*zip(one.position, one.position, strict=True)), one.mass_kg)
        for number, one in enumerate(model.masses, 1)
    ]
    for number, floor in enumerate(model.floors, 1):
        load = floor.load_kn_m2 * 1e3 * float(np.ptp(floor.x) * np.ptp(floor.y))
        masses += [AddedMass(f"floor {number}", floor_box(floor), load / GRAVITY)] if load else []
    return masses


def _from_matrices(model: given.Model, probes: Sequence[Probe]) -> Structure:
    assert model.unknowns
    positions, axes = read_unknowns(model.unknowns)
    _check_size(model, positions)
    terms = {p.name: read_matrix(p.stiffness_matrix, len(axes)) for p in model.parameters if p.stiffness_matrix}
    first, *rest = (read_matrix(p, len(axes)) for p in (model.mass_matrix, *(z.mass_matrix for z in model.zones)) if p)
    return from_matrices(terms, sum(rest, first), positions * given.METRES[model.length_unit], axes, probes)


def _check_size(model: given.Model, points: np.ndarray) -> None:
    size = np.ptp(points, axis=0).max() * given.METRES[model.length_unit]
    if not _PLAUSIBLE_SIZE_M[0] <= size <= _PLAUSIBLE_SIZE_M[1]:
        raise ModelError(
            f'the building would be {size:,.4g} m across; set length_unit to "m", "cm" or "mm", as in its file'
        )


def _bars(site: Site) -> list[Bar]:
    rods = [(rod.name, rod.ends, build_tie_rod(site, rod)) for rod in site.tie_rods if rod.ends]
    return [Bar(name, ends, rod.young * rod.area, _STEEL_DENSITY * rod.area) for name, ends, rod in rods]


def _vector(values: Vector | np.ndarray, scale: float) -> Vector:
    x, y, z = (float(value) * scale for value in values)
    return x, y, z
