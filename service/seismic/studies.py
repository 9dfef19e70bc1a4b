"""The seismic studies of a site's sections: their inputs, and what is stored of them."""

from collections.abc import Callable, Sequence

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.times import DAY
from service.reliability.assessment import current_reliability, reliability_fingerprint
from service.reliability.observations import observe, vault_evidence
from service.reliability.sections import build_standing_vault
from service.reliability.study import open_study
from service.reliability.vaults import naming_errors
from service.results.fingerprints import fingerprint
from service.results.provenance import Sampling, provenance
from service.results.seismic import (
    FRAGILITY,
    SEISMIC,
    FragilityStudy,
    SeismicStudy,
    StoredFragilityStudy,
    StoredSeismicStudy,
)
from service.results.typed_store import Stored
from service.results.updating import USABLE_UPDATE
from service.site.hazards import Seismic
from service.site.schema import Site
from service.site.structure import Section
from twin.reliability.ladder_response import Ladders
from twin.reliability.living_vault import LivingVault
from twin.reliability.results import SeismicCapacity
from twin.sections.vault import Vault
from twin.seismic.pushover import Outcome, pushover
from twin.seismic.results import CapacityCurve, Fragility, Sensitivity
from twin.seismic.studies import (
    damage_probabilities,
    describe_capacity,
    fit_fragility,
    no_better,
    sensitivity_cases,
    study_sensitivity,
)
from twin.seismic.variables import UncertainVault

Push = Callable[[Sequence[Vault]], list[Outcome]]


def seismic_of(site: Site) -> Seismic:
    if site.seismic is None:
        raise InputError(f'{site.file}: add a [seismic] table with the ground type, like ground = "C"')
    return site.seismic


def studied_sections(site: Site) -> list[Section]:
    names = seismic_of(site).sections
    return [section for section in site.sections if names is None or section.name in names]


def uncertain_vaults(
    site: Site, store: Store, sections: Sequence[Section], at_baseline: bool = False
) -> dict[str, UncertainVault]:
    """The sections as calibrated, and as monitoring has moved them. Anchors are for gravity, and are left out."""
    vaults = {}
    with open_study(site, store) as study:
        for section in sections:
            with naming_errors(site, section):
                living = LivingVault(vault_evidence(site, section, study), Ladders(site.reliability.basis, study.memo))
            observed = living.evidence.observed
            change = observed.baseline if at_baseline else observed.median
            vaults[section.name] = UncertainVault(
                living.changed(living.computed, change.coarsened()), section.parameters, living.scatter
            )
    return vaults


def twin_fingerprint(site: Site, store: Store) -> str:
    """A fingerprint that changes when β under gravity has moved by a tenth, and not with each day's noise."""
    reliability = current_reliability(site, store)
    moves = (
        [round(10 * (s.beta - s.baseline_beta)) for s in reliability.data.limit_states if s.section]
        if reliability
        else []
    )
    return fingerprint(USABLE_UPDATE.get(store), moves)


def member_capacities(site: Site, store: Store) -> dict[str, SeismicCapacity]:
    reliability = current_reliability(site, store)
    states = reliability.data.limit_states if reliability else []
    return {state.member: state.seismic for state in states if state.member and state.seismic}


def update_members(site: Site, store: Store, last: StoredSeismicStudy) -> bool:
    """Bring the members of a stored study up to date, which takes no new pushover. Returns whether they had moved."""
    if (members := member_capacities(site, store)) == last.members:
        return False
    found = StoredSeismicStudy.of(last, members=members, beta=_lowest_beta(last.sections, members))
    SEISMIC.put_last(store, times.now() // DAY * DAY, found)
    return True


def _lowest_beta(sections: Sequence[Sensitivity], members: dict[str, SeismicCapacity]) -> float | None:
    betas = [section.limit_states[-1].beta for section in sections] + [member.beta for member in members.values()]
    return min((beta for beta in betas if beta is not None), default=None)


def seismic_fingerprint(site: Site) -> str:
    return fingerprint(reliability_fingerprint(site), site.seismic)


def current_seismic(site: Site, store: Store) -> Stored[StoredSeismicStudy] | None:
    last = SEISMIC.latest(store)
    return last if last and last.data.inputs == seismic_fingerprint(site) else None


def run_pushovers(site: Site, store: Store, sections: Sequence[Section]) -> list[CapacityCurve]:
    """Push each section, and set beside its curve the acceleration that it can take without tension."""
    vaults, curves = uncertain_vaults(site, store, sections), []
    with open_study(site, store) as study:
        changes = [observe(site, section, study).median for section in sections]
    for section, change in zip(sections, changes, strict=True):
        with naming_errors(site, section):
            found = pushover(vaults[section.name].one_at_a_time_cases()[0])
            curve = describe_capacity(section.name, found, seismic_of(site).spectrum)
            no_tension = build_standing_vault(site, section).weakest(change).collapse_acceleration()
            curves.append(CapacityCurve.of(curve, no_tension_g=round(no_tension, 4)))
    return curves


def run_sensitivity(site: Site, store: Store, push: Push) -> SeismicStudy:
    settings, twin, sections = seismic_of(site), twin_fingerprint(site, store), []
    now, before = (uncertain_vaults(site, store, studied_sections(site), first) for first in (False, True))
    risk = settings.spectrum, settings.record_dispersion, settings.hazard_curve()
    for section in studied_sections(site):
        with naming_errors(site, section):
            vaults = now[section.name], before[section.name]
            sections.append(
                no_better(
                    *(study_sensitivity(section.name, v.variables, push(sensitivity_cases(v)), *risk) for v in vaults)
                )
            )
    members = member_capacities(site, store)
    found = SeismicStudy(
        beta=_lowest_beta(sections, members),
        ground=settings.ground,
        sections=sections,
        members=members,
        provenance=provenance(site),
    )
    SEISMIC.put_last(
        store, times.now() // DAY * DAY, StoredSeismicStudy.of(found, inputs=seismic_fingerprint(site), twin=twin)
    )
    return found


def run_fragility(
    site: Site, store: Store, sections: Sequence[Section], samples: int, sampling: Sampling, seed: int, push: Push
) -> FragilityStudy:
    twin, fitted = twin_fingerprint(site, store), []
    for name, uncertain in uncertain_vaults(site, store, sections).items():
        vaults = uncertain.samples(samples, np.random.default_rng(seed), sampling == "latin-hypercube")
        fitted.append(fit_fragility(name, push(vaults), seismic_of(site).spectrum))
    found = FragilityStudy(sections=fitted, provenance=provenance(site, seed=seed, sampling=sampling))
    FRAGILITY.put(store, times.now(), StoredFragilityStudy.of(found, inputs=seismic_fingerprint(site), twin=twin))
    return found


def damage_states(site: Site, store: Store, ground_pga: float) -> dict[str, dict[str, float]]:
    """The probability of each damage state by section: from sampled curves of the present twin, else the 2N + 1's."""
    if site.seismic is None:
        return {}
    study, inputs = current_seismic(site, store), (seismic_fingerprint(site), twin_fingerprint(site, store))
    sampled = [s for r in FRAGILITY.last(store, 20) if (r.data.inputs, r.data.twin) == inputs for s in r.data.sections]
    sections: list[Sensitivity | Fragility] = [*(study.data.sections if study else []), *sampled]
    on_rock, scatter = ground_pga / site.seismic.spectrum.soil_factor, site.seismic.record_dispersion
    return {section.name: damage_probabilities(section.limit_states, on_rock, scatter) for section in sections}
