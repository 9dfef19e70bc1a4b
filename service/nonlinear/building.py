"""A case as the solver's building: the region, with the loads, cracks, spreads and ties of the sections in it."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from service.model.rods import build_tie_rod
from service.model.structure import model_of
from service.nonlinear.cases import Case
from service.nonlinear.regions import CutRegion
from service.reliability.sections import build_blocks, build_material, rods_of
from service.site.model import Cutout
from service.site.schema import Site
from service.site.solids import solids_of
from service.site.structure import Section
from twin.errors import ModelError
from twin.fem.assembly import count_rigid_motions
from twin.fem.grid import interpolating
from twin.fem.solids import EMPTY
from twin.sections.profile import Profile
from twin.solid.body import Body
from twin.solid.building import Building
from twin.solid.facing import interface, parted
from twin.solid.materials import DamagePlasticity, Elastic, Material
from twin.solid.problem import Links
from twin.solid.vaults import PlacedVault, plates

_LEFT_IN_A_CRACK = 1e-3  # of the tensile strength
_FARTHEST_OF_HEIGHT, _FARTHEST_OF_SPAN = 1 / 40, 1 / 25
_PLATE_M = 0.3
_LATTICE = 160, 80  # across and up a section, on which its fill is found
Tie = tuple[sparse.csr_array, float, float, float]  # the row that reads its lengthening; stiffness, force, yield force


def mirrored_axes(site: Site, region: Cutout) -> tuple[int, ...]:
    as_given = dict.fromkeys([one.name for one in model_of(site).parameters], 0.0)
    return CutRegion(Case(site, "", region, "published", as_given, {}, {}, {})).mirrored


def has_facing(case: Case) -> bool:
    volumes, facing = CutRegion(case).mesh.volumes(), _facing_zones(case)
    return bool(volumes[facing].any() and volumes[~facing].any())


def build(case: Case) -> Building:
    region, facing = CutRegion(case), _facing_zones(case)
    mesh, origin = region.mesh, np.arange(len(region.mesh.points))
    springs = region.supports(mesh, origin)
    groups = region.spring_groups()
    count_rigid_motions(mesh, springs.diagonal().reshape(-1, 3) > 0, may_float=False)
    if case.slipping:
        mesh, origin = parted(mesh, facing)
        springs = region.supports(mesh, origin)
    body, materials = Body(mesh), [_material(case, number, region) for number in range(len(facing))]
    if all(isinstance(materials[zone], Elastic) for zone in np.unique(body.zones)):
        raise ModelError("none of its zones has a compressive_strength_mpa, so nothing in it could fail")
    bonds = body.steadying(min(materials[zone].young for zone in np.unique(body.zones)))
    if case.slipping:
        bonds = bonds + interface(body, origin, facing, _bond(case, region), region.rigid)
    own = np.outer(region.weights(body), [0, 0, -1]) + region.from_the_rest(body, origin)
    fill, spread, sound = np.zeros_like(own), np.zeros_like(own), np.ones(len(body.zones))
    placed, ties, gauges = list(_vaults_in(case, region)), list(_free_rods(case, region, body)), []
    for section, vault in placed:
        fill[:, 2] -= _loads_on(case, section, vault, body)
        ties += _rods_across(case, section, vault, body, facing)
        for crack in section.cracks:
            sound[vault.cracked_cells(body, crack.x_m, crack.depth, crack.face == "intrados")] = _LEFT_IN_A_CRACK
        across = 1 - vault.axis
        if (half := case.spreads[section.name] / 2) > np.abs(spread[:, across]).max():
            spread[:, across] = half * np.sign(body.points[:, across] - vault.middle)
        zone = [one.name for one in region.zones].index(section.vault_zone)
        gauges.append(vault.gauge(section.name, zone, body, section.wall_height_m))
    reaches = [_FARTHEST_OF_HEIGHT * np.ptp(body.points[:, 2]), *(_FARTHEST_OF_SPAN * s.span_m for s, _ in placed)]
    covs, links = [zone.strength_cov for zone in region.model.zones], _links(ties) if ties else None
    given = own, fill, min(reaches), spread.ravel(), links, sound, gauges
    return Building(body, materials, covs, springs, *given, region.mirrored, groups, bonds)


def _facing_zones(case: Case) -> np.ndarray:
    names = {section.facing_zone for section in case.site.sections}
    return np.array([zone.name in names for zone in model_of(case.site).zones])


def _material(case: Case, number: int, region: CutRegion) -> Material:
    zone = region.model.zones[number]
    if zone.compressive_strength_mpa is None:
        return Elastic(region.zones[number].young, zone.poisson)
    factors = (float(np.exp(own[zone.name])) for own in (case.stiffness, case.strength))
    return DamagePlasticity(build_material(case.site, zone.name).law.scaled(*factors), zone.poisson, case.softening)


def _bond(case: Case, region: CutRegion) -> float:
    """k_n = E_t E_h / ((D_h + D_t)(E_t − E_h)), after Rusticano (2025), of the thinnest wall with a facing."""
    section = min((s for s in case.site.sections if s.facing_zone), key=lambda s: s.wall_thickness_m)
    wall, facing = (next(z.young for z in region.zones if z.name == name) for name in section.parameters[1:3])
    return wall * facing / (section.wall_thickness_m * max(facing - wall, facing / 2))


def _vaults_in(case: Case, region: CutRegion) -> Iterator[tuple[Section, PlacedVault]]:
    """The sections that name a vault of the model whose whole width lies in the region."""
    for section in case.site.sections:
        for vault in (one for one in region.model.vaults if section.vault and one.name == section.vault):
            axis = "xy".index(vault.axis)
            along, across = (vault.x, vault.y) if axis == 0 else (vault.y, vault.x)
            start, end = np.clip(along, *region.box.spans[axis]).tolist()
            profile = Profile(across[1] - across[0], vault.z[1] - vault.z[0], vault.profile)
            placed = PlacedVault(profile, vault.thickness_m, axis, sum(across) / 2, vault.z[0], (start, end))
            if start < end and region.box.contains(placed.places(placed.line(0.5), placed.stations(1))).all():
                yield section, placed


def _loads_on(case: Case, section: Section, vault: PlacedVault, body: Body) -> np.ndarray:
    """The nodal weights of what the section states and the model has not: loads, fill, and more on the walls' tops."""
    blocks, geometry = build_blocks(case.site, section), solids_of(model_of(case.site))
    stations = vault.stations(max(5, len(np.unique(body.points[:, vault.axis]))))
    (left, right), half, length = blocks.walls, section.span_m / 2, np.ptp(vault.length) / len(stations)
    edges = np.linspace(-half - left.thickness, half + right.thickness, _LATTICE[0] + 1)
    top = max(geometry.extent.z[1] - vault.springing, left.fill_height, right.fill_height)
    x, step = (edges[1:] + edges[:-1]) / 2, top / _LATTICE[1]
    heights, extrados = (np.arange(_LATTICE[1]) + 0.5) * step, vault.line(1.0)
    zones = geometry.zone_at(vault.places((x[:, None] + 1j * heights).ravel(), stations))
    zones = zones.reshape(len(stations), *_LATTICE)
    above = heights > np.interp(x, extrados.real, extrados.imag, 0, 0)[:, None]
    bearing = np.cumprod((zones != EMPTY) | ~above, axis=2).sum(axis=2) * step  # the top of the masonry
    weights = (
        blocks.fill_weight * np.diff(edges) * (np.where(x < 0, left.fill_height, right.fill_height) - bearing).clip(0)
    )
    weights += sum(load.pressure * np.diff(edges.clip(load.start, load.end)) for load in blocks.loads)
    unit_weights = np.array([*(zone.unit_weight_kn_m3 * 1e3 for zone in model_of(case.site).zones), 0.0])
    for wall, side in ((left, -x), (right, x)):
        higher = (side > 0)[:, None] & above & (heights > wall.backing_height)
        there = (unit_weights[zones] * higher).sum(axis=(1, 2)).mean() * step * (edges[1] - edges[0])
        weights += max(wall.load - there, 0.0) * (side > half) / np.sum(side > half)
    places = np.vstack([vault.places(x + 1j * (own - step / 2), stations[[n]]) for n, own in enumerate(bearing)])
    reach = np.array([body.points.min(axis=0), body.points.max(axis=0)])
    inside = (places.clip(*reach) == places)[:, :2].all(axis=1)
    return interpolating(body.mesh, places).T @ (length * weights.ravel() * inside)


def _rods_across(case: Case, section: Section, vault: PlacedVault, body: Body, facing: np.ndarray) -> Iterator[Tie]:
    """A section's rods are shared out evenly along its vault, as they are in the section itself."""
    volumes, stations = (
        body.lumped(1.0 * ~facing),
        vault.stations(max(1, len(np.unique(body.points[:, vault.axis])) - 1)),
    )
    left, right = (section.span_m / 2 + side.wall_thickness_m - side.facing_thickness_m for side in section.sides)
    for entry in rods_of(case.site, section):
        assert section.length_m and entry.height_m is not None
        rod, share = build_tie_rod(case.site, entry), 1 - case.ties_lost[entry.name]
        share *= np.ptp(vault.length) / len(stations) / section.length_m
        for station in stations[:, None] if share else ():
            ends = vault.places(np.array([-left, right]) + 1j * entry.height_m, station)
            row = _lengthening(body, ends, vault.thickness / 2, volumes)
            yield (
                row,
                share * rod.young * rod.area / (left + right),
                share * rod.reference_force,
                share * rod.yield_force,
            )


def _free_rods(case: Case, region: CutRegion, body: Body) -> Iterator[Tie]:
    """The other rods, where both their ends are given and lie in the region."""
    volumes = body.lumped(np.ones(len(region.zones)))
    placed = {section.name for section, _ in _vaults_in(case, region)}
    for entry in (one for one in case.site.tie_rods if one.ends and one.section not in placed):
        ends, rod = np.array(entry.ends), build_tie_rod(case.site, entry)
        if region.box.contains(ends).all() and (share := 1 - case.ties_lost.get(entry.name, 0.0)):
            stiffness = rod.young * rod.area / float(np.linalg.norm(ends[1] - ends[0]))
            row = _lengthening(body, ends, _PLATE_M, volumes)
            yield row, share * stiffness, share * rod.reference_force, share * rod.yield_force


def _lengthening(body: Body, ends: np.ndarray, radius: float, volumes: np.ndarray) -> sparse.csr_array:
    anchors, way = plates(body, ends, radius, volumes), (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    return sparse.csr_array(sparse.kron(anchors[[1]] - anchors[[0]], way[None], "csr"))


def _links(ties: list[Tie]) -> Links:
    rows, *values = zip(*ties, strict=True)
    stiffness, force, most = np.array(values)
    return Links(sparse.csr_array(sparse.vstack(rows)), stiffness, -force / stiffness, 0 * most, most)
