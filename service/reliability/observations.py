"""What calibration and monitoring say of a vault section."""

from collections.abc import Mapping

import numpy as np

from service.model.rods import build_tie_rod
from service.model.structure import model_of
from service.reliability.sections import build_blocks, build_vault, rods_of
from service.reliability.study import Study
from service.site.schema import Sensor, Site
from service.site.structure import Section, TieRod
from twin.reliability.change import Observed, RodChange
from twin.reliability.living_vault import VaultEvidence
from twin.reliability.standing_vault import spreading_of

_PRIOR_DRAWS = 400
_FORCE_STEP = 2e3  # N. Finer changes are rounded away, so that noise starts no new analysis


def observe(site: Site, section: Section, study: Study, years: float = 0.0) -> Observed:
    """The section's change since its baseline, with the harmful drifts carried on for so many years."""
    rates = study.rates
    drift = np.array([min(rates.stiffness.get(name or "", 0.0), 0.0) for name in section.parameters])
    spreads = [0.0]
    for gauge in (one for one in site.gauges if one.section == section.name and one.id in study.changes):
        factor = spread_per_opening(site, section, gauge)
        spreads.append(factor * study.changes[gauge.id] + years * max(factor * rates.opening.get(gauge.id, 0.0), 0.0))
    length = section.span_m + sum(side.wall_thickness_m for side in section.sides)
    rods = [rod_change(site, entry, study, years, length) for entry in rods_of(site, section)]
    draws = _columns(section, study.stiffness.changes if study.stiffness else {}) + (years * drift).clip(-2)
    return Observed.of(draws, max(spreads), rods)


def rod_change(site: Site, entry: TieRod, study: Study, years: float, length: float) -> RodChange:
    rod, seen = build_tie_rod(site, entry), study.rods.get(entry.name)
    first = rod.reference_force + _rounded(seen.baseline - rod.reference_force) if seen else rod.reference_force
    since, ahead = seen.steady - seen.baseline if seen else 0.0, years * study.rates.force.get(entry.name, 0.0)
    # A drift back towards the baseline gets no credit.
    now = first + _rounded(since + (ahead if ahead * since >= 0 else 0.0))
    return RodChange(rod.reference_force, first, now, length / (rod.young * rod.area))


def spread_per_opening(site: Site, section: Section, gauge: Sensor) -> float:
    return gauge.spread_per_opening or spreading_of(build_blocks(site, section)).spread_per_opening(
        gauge.hinge == "crown"
    )


def parameter_draws(site: Site, study: Study) -> dict[str, np.ndarray]:
    """Of ln θ at the baseline, by zone and spring group: as calibrated, or else by the priors."""
    if update := study.update:
        return {name: np.log(own) - update.includes.get(name, 0.0) for name, own in update.factors.items()}
    half = np.random.default_rng(0).standard_normal((len(model_of(site).parameters), _PRIOR_DRAWS // 2))
    return {one.name: one.spread * np.r_[z, -z] for one, z in zip(model_of(site).parameters, half, strict=True)}


def vault_evidence(site: Site, section: Section, study: Study) -> VaultEvidence:
    """The section for the ladder."""
    return VaultEvidence(
        build_vault(site, section),
        section.parameters,
        _columns(section, parameter_draws(site, study)),
        observe(site, section, study),
        site.reliability.strength_power,
    )


def _rounded(force: float) -> float:
    return round(force / _FORCE_STEP) * _FORCE_STEP


def _columns(section: Section, draws: Mapping[str, np.ndarray | list[float]]) -> np.ndarray:
    count = max(map(len, draws.values()), default=100)
    return np.array([np.resize(draws.get(name or "", 0.0), count) for name in section.parameters]).T
