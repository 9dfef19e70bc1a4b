"""The site's vault sections as the twin's types: for the nonlinear ladder, and for limit analysis."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from service.model.rods import build_tie_rod
from service.model.structure import N_M3_PER_N_MM3, PA_PER_MPA, model_of
from service.site import structure as given
from service.site.schema import Site
from twin.collapse.capacity import Analysis
from twin.collapse.section import BlockSection, TieLimit, Wall
from twin.errors import ModelError
from twin.materials.laws import Masonry
from twin.reliability.comparison import ProportionalLoad
from twin.reliability.limit_state import YearlyMaximum
from twin.reliability.standing_vault import StandingVault
from twin.reliability.vault_collapse import Scatter, YearlyLoads
from twin.sections.geometry import Section
from twin.sections.profile import Profile, SurfaceLoad
from twin.sections.vault import Crack, Material, Tie, Vault

_LEAST_TENSILE_SHARE = 1e-3  # of f_c: the nonlinear section needs a trace of tension
_POINT_LOAD_WIDTH = 0.2  # m
TOLERANCE_IN_DEVIATIONS = 1.96
SNOW_COV, _IMPOSED_COV, WIND_COV = 0.5, 0.5, 0.35  # of their yearly maxima; assumed


def build_material(site: Site, name: str) -> Material:
    zone = model_of(site).zone(name)
    assert zone.compressive_strength_mpa
    law = Masonry(zone.young_mpa * PA_PER_MPA, zone.compressive_strength_mpa * PA_PER_MPA, zone.peak_strain)
    law = replace(law, tensile_energy=zone.fracture_energy_n_m)
    if zone.tensile_strength_mpa is not None:
        law = replace(
            law, tensile_share=max(zone.tensile_strength_mpa / zone.compressive_strength_mpa, _LEAST_TENSILE_SHARE)
        )
    return Material(law, zone.unit_weight_kn_m3 * 1e3, zone.strength_cov)


def build_blocks(site: Site, section: given.Section) -> BlockSection:
    vault, wall, *facing = (build_material(site, name) for name in section.parameters[:3] if name)
    left, right = (
        Wall(
            s.wall_thickness_m,
            s.wall_height_m,
            s.backing_height_m,
            s.fill_height_m,
            s.wall_load_kn_m * 1e3,
            s.facing_thickness_m,
        )
        for s in section.sides
    )
    return BlockSection(
        profile=Profile(section.span_m, section.rise_m, section.profile),
        thickness=section.thickness_m,
        walls=(left, right),
        vault_weight=vault.unit_weight,
        wall_weight=wall.unit_weight,
        fill_weight=section.fill_unit_weight_kn_m3 * 1e3,
        facing_weight=facing[0].unit_weight if facing else 0.0,
        vault_strength=vault.law.strength,
        wall_strength=wall.law.strength,
        tension=section.joint_tension_mpa * PA_PER_MPA,
        friction=section.friction,
        ties=tuple(TieLimit(tie.height, tie.yield_force) for tie in _ties(site, section)),
        loads=tuple(map(_surface_load, section.loads)),
    )


def build_standing_vault(site: Site, section: given.Section) -> StandingVault:
    def yearly(key: str, cov: float) -> list[YearlyMaximum]:
        value = getattr(site.reliability if getattr(section, key) is None else section, key)
        return [YearlyMaximum.of_characteristic(value * 1e3, cov)] if value else []

    share, zone = site.reliability.variable_load, model_of(site).zone
    loads = YearlyLoads(
        (*yearly("snow_kn_m2", SNOW_COV), *yearly("imposed_kn_m2", _IMPOSED_COV)),
        next(iter(yearly("wind_kn_m2", WIND_COV)), None),
        YearlyMaximum(share.share, share.cov) if share else None,
    )
    if loads == YearlyLoads():
        raise ModelError("an annual β needs a load that varies; give it some snow, wind or imposed load")
    scatter = Scatter(
        section.survey_tolerance_m / TOLERANCE_IN_DEVIATIONS,
        zone(section.vault_zone).strength_cov,
        zone(section.wall_zone).strength_cov,
        max((rod.yield_cov for rod in rods_of(site, section)), default=Scatter.ties),
    )
    return StandingVault(
        build_blocks(site, section), scatter, loads, site.reliability.years_stood, site.reliability.strength_power
    )


def build_vault(site: Site, section: given.Section) -> Vault:
    """The nonlinear section, with the site file's stiffnesses. It is symmetric: the weaker side, mirrored."""
    blocks = build_blocks(site, section)
    halves = [
        replace(blocks, walls=(wall, wall), loads=tuple(_mirrored(blocks.loads, 2 * side - 1)))
        for side, wall in enumerate(blocks.walls)
    ]
    number = 0 if halves[0] == halves[1] else int(np.argmin([Analysis(half).safety_factor() for half in halves]))
    side = section.sides[number]
    beds = [group.stiffness_n_mm3 for group in model_of(site).springs if group.name == section.foundation_springs]
    return Vault(
        shape=Section(
            side.span_m,
            side.rise_m,
            side.thickness_m,
            side.wall_thickness_m,
            side.wall_height_m,
            side.backing_height_m,
            side.fill_height_m,
            side.facing_thickness_m,
            side.profile,
        ),
        materials=tuple(build_material(site, name) for name in section.parameters[:3] if name),
        fill_unit_weight=section.fill_unit_weight_kn_m3 * 1e3,
        wall_load=side.wall_load_kn_m * 1e3,
        foundation=(min(beds[0][:2]) * N_M3_PER_N_MM3, beds[0][2] * N_M3_PER_N_MM3) if beds else None,
        ties=_ties(site, section),
        softening=site.reliability.softening,
        cracks=tuple(Crack(crack.x_m, crack.depth, crack.face == "intrados") for crack in section.cracks),
        loads=tuple(load for load in halves[number].loads if load.end > 0),
    )


def rods_of(site: Site, section: given.Section) -> list[given.TieRod]:
    return [rod for rod in site.tie_rods if rod.section == section.name]


def proportional_load(site: Site) -> ProportionalLoad | None:
    load = site.reliability.variable_load
    return ProportionalLoad(load.share, load.cov, load.years_stood) if load else None


def check_tie_height(section: given.Section, height: float) -> None:
    lowest = -min(side.wall_height_m for side in section.sides)
    if not lowest <= height <= max(section.rise_m, section.backing_height_m, section.fill_height_m):
        raise ModelError(f"a tie-rod at a height of {height:g} m above the springing misses the section")


def _ties(site: Site, section: given.Section) -> tuple[Tie, ...]:
    """The section's ties at their reference forces, for a metre of its length."""
    ties = []
    for entry in rods_of(site, section):
        assert section.length_m and entry.height_m is not None
        check_tie_height(section, entry.height_m)
        rod = build_tie_rod(site, entry)
        per_rod = rod.young * rod.area, rod.reference_force, rod.yield_force
        ties.append(Tie(entry.height_m, *(value / section.length_m for value in per_rod)))
    return tuple(ties)


def _surface_load(load: given.VaultLoad) -> SurfaceLoad:
    if load.x_m is None:
        return SurfaceLoad(load.from_m, load.to_m, (load.load_kn_m2 or 0) * 1e3)
    return SurfaceLoad(
        load.x_m - _POINT_LOAD_WIDTH / 2,
        load.x_m + _POINT_LOAD_WIDTH / 2,
        (load.load_kn_m or 0) * 1e3 / _POINT_LOAD_WIDTH,
    )


def _mirrored(loads: Sequence[SurfaceLoad], sign: int) -> Iterator[SurfaceLoad]:
    """The loads of one side, on both sides."""
    for load in loads:
        start, end = sorted(max(0.0, sign * edge) for edge in (load.start, load.end))
        yield from [SurfaceLoad(start, end, load.pressure), SurfaceLoad(-end, -start, load.pressure)] * (start < end)
