"""The site's structure as the twin's types. Units become SI here."""

import math

import numpy as np

from ingest.errors import InputError
from service.site import structure as given
from service.site.schema import Site
from twin.errors import ModelError
from twin.fem.solids import BarrelVault, Block, Box, Geometry, grid_mesh
from twin.fem.structure import Probe, SpringGroup, Structure, Zone, assemble
from twin.reliability.cracking import GRAVITY, LoadedSection
from twin.reliability.ladder import Strength
from twin.reliability.section import Section

_PA_PER_MPA = 1e6
_N_M3_PER_N_MM3 = 1e9


def model_of(site: Site) -> given.Model:
    if site.model is None:
        raise InputError(f"{site.file}: there is no [model]; add one, or see `telltale init --template st-peters`")
    return site.model


def build_structure(site: Site) -> Structure:
    model = model_of(site)
    number = {zone.name: n for n, zone in enumerate(model.zones)}
    geometry = Geometry(
        blocks=[Block(_box(block), number[block.zone]) for block in model.blocks],
        vaults=[BarrelVault(_box(v), "xy".index(v.axis), v.thickness_m, number[v.zone]) for v in model.vaults],
        openings=[_box(opening) for opening in model.openings],
    )
    try:
        return assemble(
            grid_mesh(geometry, model.element_size_m, len(model.zones)),
            [_zone(zone) for zone in model.zones],
            [SpringGroup(s.name, _box(s), _triple(s.stiffness_n_mm3, _N_M3_PER_N_MM3)) for s in model.springs],
            [_box(region) for region in model.fixed],
            probes_of(site),
        )
    except ModelError as error:
        raise InputError(f"{site.file}: [model]: {error}") from error


def probes_of(site: Site) -> list[Probe]:
    return [
        Probe(
            s.id,
            s.position,
            _triple(np.eye(3)["xyz".index(s.direction[-1])], -1 if "-" in s.direction else 1),
        )
        for s in site.accelerometers
        if s.position and s.direction
    ]


def build_section(site: Site, section: given.Section) -> tuple[LoadedSection, Strength]:
    """The section, and the compressive strength of its vault."""
    model = model_of(site)
    vault, wall = (next(z for z in model.zones if z.name == name) for name in (section.vault_zone, section.wall_zone))
    foundation = None
    for group in model.springs:
        if group.name == section.foundation_springs:
            x, y, z = _triple(group.stiffness_n_mm3, _N_M3_PER_N_MM3)
            foundation = min(x, y), z
    loaded = LoadedSection(
        shape=Section(
            section.span_m,
            section.rise_m,
            section.thickness_m,
            section.wall_thickness_m,
            section.wall_height_m,
            section.backing_height_m,
            section.fill_height_m,
        ),
        vault=_zone(vault),
        wall=_zone(wall),
        fill_density=_density(section.fill_unit_weight_kn_m3),
        wall_load=section.wall_load_kn_m * 1e3,
        foundation=foundation,
    )
    return loaded, Strength((vault.compressive_strength_mpa or math.nan) * _PA_PER_MPA, vault.strength_cov)


def _box(region: given.Region) -> Box:
    return Box(region.x, region.y, region.z)


def _zone(zone: given.Zone) -> Zone:
    return Zone(zone.name, zone.young_mpa * _PA_PER_MPA, zone.poisson, _density(zone.unit_weight_kn_m3))


def _density(unit_weight_kn_m3: float) -> float:
    return unit_weight_kn_m3 * 1e3 / GRAVITY


def _triple(values: tuple[float, float, float] | np.ndarray, scale: float) -> tuple[float, float, float]:
    x, y, z = (float(value) * scale for value in values)
    return x, y, z
