"""The site's vault sections as the twin's types, and what monitoring has seen of them."""

from dataclasses import replace
from typing import Any

import numpy as np

from ingest.store.embedded import Store
from ingest.store.results import Result
from ingest.units import find_unit
from service import records
from service.site import structure as given
from service.site.schema import Site
from service.site.twin_inputs import N_M3_PER_N_MM3, PA_PER_MPA, model_of
from service.tie_rods import build_tie_rod, weather_free_force
from twin.materials.laws import Masonry
from twin.reliability.living import Condition
from twin.sections.geometry import Section
from twin.sections.vault import Material, Tie, Vault

_SPREAD_STEP = 1e-5  # m. Finer changes are rounded away, so that noise climbs no ladder
_FORCE_STEP = 2e3  # N


def build_material(site: Site, name: str) -> Material:
    zone = model_of(site).zone(name)
    assert zone.compressive_strength_mpa
    law = Masonry(zone.young_mpa * PA_PER_MPA, zone.compressive_strength_mpa * PA_PER_MPA, zone.peak_strain)
    return Material(law, zone.unit_weight_kn_m3 * 1e3, zone.strength_cov)


def build_vault(site: Site, section: given.Section) -> Vault:
    """With the stiffnesses that the site file gives."""
    beds = [group.stiffness_n_mm3 for group in model_of(site).springs if group.name == section.foundation_springs]
    return Vault(
        shape=Section(
            section.span_m,
            section.rise_m,
            section.thickness_m,
            section.wall_thickness_m,
            section.wall_height_m,
            section.backing_height_m,
            section.fill_height_m,
            section.facing_thickness_m,
        ),
        materials=tuple(build_material(site, name) for name in section.parameters[:3] if name),
        fill_unit_weight=section.fill_unit_weight_kn_m3 * 1e3,
        wall_load=section.wall_load_kn_m * 1e3,
        foundation=(min(beds[0][:2]) * N_M3_PER_N_MM3, beds[0][2] * N_M3_PER_N_MM3) if beds else None,
        softening=site.reliability.softening,
    )


def build_ties(site: Site, section: given.Section, forces: dict[str, float]) -> tuple[Tie, ...]:
    """Each rod at its force in `forces`, or else at its reference force."""
    ties = []
    for entry in rods_of(site, section):
        assert section.length_m and entry.height_m is not None
        rod = build_tie_rod(site, entry)
        per_rod = rod.young * rod.area, forces.get(entry.name, rod.reference_force), rod.yield_force
        ties.append(Tie(entry.height_m, *(value / section.length_m for value in per_rod)))
    return tuple(ties)


def rods_of(site: Site, section: given.Section) -> list[given.TieRod]:
    return [rod for rod in site.tie_rods if rod.section == section.name]


def calibrated_changes(section: given.Section, update: Result) -> np.ndarray:
    """Draws (draws, 4) of ln θ in the first baseline."""
    draws = {name: np.log(f) - update.data["includes"].get(name, 0.0) for name, f in update.data["factors"].items()}
    return _columns(section, draws)


def tracked_changes(section: given.Section, store: Store) -> np.ndarray:
    """Draws (draws, 4) of the changes of ln θ since then."""
    return _columns(section, (store.notes.get("stiffness_changes") or {"changes": {}})["changes"])


def _columns(section: given.Section, draws: dict[str, Any]) -> np.ndarray:
    count = max(map(len, draws.values()), default=100)
    return np.array([np.resize(draws.get(name or "", 0.0), count) for name in section.parameters]).T


def gauged_condition(site: Site, store: Store, section: given.Section) -> Condition:
    """The spread that its crack gauges show, and its rods at their weather-free forces."""
    forces = {}
    for rod in rods_of(site, section):
        if (force := weather_free_force(site, store, rod)) is not None:
            lost = (rod.reference_force_kn * 1e3 - force) / _FORCE_STEP
            forces[rod.name] = max(0.0, rod.reference_force_kn * 1e3 - round(lost) * _FORCE_STEP)
    spread = max(gauge_spreads(site, store, section).values(), default=0.0)
    return with_spread(Condition(ties=build_ties(site, section, forces)), spread)


def with_spread(condition: Condition, spread: float) -> Condition:
    return replace(condition, spread=round(spread / _SPREAD_STEP) * _SPREAD_STEP)


def gauge_spreads(site: Site, store: Store, section: given.Section) -> dict[str, float]:
    """By gauge, in metres, since the first baseline. Findings stand until there are newer ones."""
    monitoring = store.results.latest(records.MONITORING)
    factors = {sensor.id: sensor.spread_per_opening for sensor in site.gauges if sensor.section == section.name}
    return {
        q["name"]: factors[q["name"]] * ((q["change"] or 0) + q["earlier_change"]) * unit.scale
        for q in (monitoring.data["quantities"] if monitoring else ())
        if q["kind"] == "crack_gauge" and q["name"] in factors and (unit := find_unit(q["unit"]))
    }
