"""β of every limit state: the vaults from the twin's posterior, the tie-rods from their strain."""

import logging
from typing import Any

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.store.results import Result
from ingest.times import HOUR, YEAR
from service import records
from service.site.schema import Site
from service.site.structure import Section, TieRod
from service.site.twin_inputs import build_section
from service.tie_rods import build_tie_rod, tie_rod_forces
from twin.errors import ModelError
from twin.reliability.cracking import cracking_betas
from twin.reliability.ladder import bound_of

METHOD = "partial-factor ladder"
_LEAST_INTERVAL = 20 * times.SECOND
_log = logging.getLogger(__name__)


def assess_if_due(site: Site, store: Store, patient: bool) -> int:
    """Due after an update, a change of the site file, or a new reading on a tie-rod."""
    update = records.usable_update(site, store)
    if not (site.sections or site.tie_rods) or (site.sections and not update):
        return 0
    last = store.results.latest(records.RELIABILITY)
    if last and last.data["inputs"] == records.reliability_fingerprint(site) and last.data["update"] == _made(update):
        recent = patient and 0 <= times.now() - last.data["assessed"] < _LEAST_INTERVAL
        if recent or last.data["readings"] == records.readings_fingerprint(site, store):
            return 0
    run_assessment(site, store)
    return 1


def run_assessment(site: Site, store: Store) -> dict[str, Any]:
    if not (site.sections or site.tie_rods):
        raise InputError(f"{site.file}: there is no limit state to assess; add [[sections]] or [[tie_rods]]")
    update = records.usable_update(site, store)
    if site.sections and not update:
        raise InputError(f"{site.file}: the vaults need a usable update of the twin; see what `telltale update` says")
    inputs, readings = records.reliability_fingerprint(site), records.readings_fingerprint(site, store)
    last = store.results.latest(records.RELIABILITY)
    before = last.data if last and last.data["inputs"] == inputs else None
    earlier = {state["name"]: state for state in before["limit_states"]} if before else {}

    if before and before["update"] == _made(update):
        states = before["limit_states"][: len(site.sections)]
    else:
        states = [_vault(site, section, update) for section in site.sections if update]
    states = states + [_tie_rod(site, store, rod) for rod in site.tie_rods]
    for state in states:
        state["baseline_beta"] = earlier.get(state["name"], {}).get("baseline_beta", state["beta"])
    governing = min(states, key=lambda state: state["beta"])
    now = times.now()
    data = {
        "beta": governing["beta"],
        "bound": governing["bound"],
        "low": min(state["low"] for state in states),
        "high": min(state["high"] for state in states),
        "baseline_beta": min(state["baseline_beta"] for state in states),
        "governing": governing["name"],
        "method": METHOD,
        "basis": site.reliability.basis,
        "anchored": False,
        "as_of": min((state["as_of"] for state in states if state["as_of"]), default=now),
        "limit_states": states,
        "assessed": now,
        "inputs": inputs,
        "update": _made(update),
        "readings": readings,
        "provenance": records.provenance(site),
    }
    store.results.put(records.RELIABILITY, max(now // HOUR * HOUR, last.time_us if last else 0), data)
    if not before or abs(before["beta"] - data["beta"]) > 0.005:
        _log.info("β = %.2f, %s (target %g)", data["beta"], data["governing"], site.reliability.target)
    return data


def _made(update: Result | None) -> int | None:
    return update.time_us if update else None


def _vault(site: Site, section: Section, update: Result) -> dict[str, Any]:
    draws = update.data["factors"]
    names = section.vault_zone, section.wall_zone, section.foundation_springs or section.wall_zone
    loaded, strength = build_section(site, section)
    try:
        betas = cracking_betas(loaded, np.array([draws[name] for name in names]).T, strength, site.reliability.basis)
    except ModelError as error:
        raise InputError(f"{site.file}: section {section.name!r}: {error}") from error
    evidence = f"stiffnesses updated to {update.data['source']}"
    as_of = update.data["as_of"] if update.data["windows"] else None
    return _limit_state(f"{section.name} vault: first cracking", betas, as_of, evidence)


def _tie_rod(site: Site, store: Store, given: TieRod) -> dict[str, Any]:
    """An annual β answers to the highest force of the last year.

    One stray reading counts only while it is the latest.
    """
    rod = build_tie_rod(site, given)
    latest = store.totals().get(given.sensor)
    when, forces, known = tie_rod_forces(site, store, given, latest.last_us - YEAR if latest else 0)
    if len(when):
        lasting = np.minimum(forces[1:], forces[:-1]).max(initial=0.0)
        force, as_of = float(max(lasting, forces[-1])), int(when[-1])
        evidence = f"highest force in a year {force / 1e3:.1f} kN, latest {forces[-1] / 1e3:.1f} kN"
        evidence += "" if known.all() else f"; {np.mean(~known):.0%} of the readings have no temperature"
    else:
        force, as_of = rod.reference_force, None
        evidence = f"no strain measured: the reference force of {force / 1e3:.1f} kN"
    beta = rod.yield_beta(force, site.reliability.basis)
    return _limit_state(f"tie-rod {given.name}: yield", np.array([beta]), as_of, evidence)


def _limit_state(name: str, betas: np.ndarray, as_of: int | None, evidence: str) -> dict[str, Any]:
    low, median, high = np.quantile(betas, [0.05, 0.5, 0.95]).tolist()
    return {
        "name": name,
        "beta": round(median, 4),
        "bound": bound_of(median),
        "low": round(low, 4),
        "high": round(high, 4),
        "as_of": as_of,
        "evidence": evidence,
    }
