"""β of every limit state: the vaults from the twin and the gauges, the tie-rods from their strain."""

import logging
from typing import Any

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.times import DAY, HOUR
from service import records
from service.site.schema import Site
from service.site.structure import TieRod
from service.tie_rods import build_tie_rod, force_range
from service.vault_results import assess_vault
from service.vaults import LivingVault, about, remembering
from twin.reliability.ladder import bound_of

METHOD = "partial-factor ladder"
_LEAST_INTERVAL = 5 * times.MINUTE
_log = logging.getLogger(__name__)


def assess_if_due(site: Site, store: Store, patient: bool) -> int:
    """Due at once after a change of the site file or of the twin, and within five minutes of a rod's reading."""
    if not (site.sections or site.tie_rods) or (site.sections and not records.usable_update(site, store)):
        return 0
    last = records.current_reliability(site, store)
    if last and last.data["evidence"] == _evidence(store):
        recent = patient and 0 <= times.now() - last.data["assessed"] < _LEAST_INTERVAL
        if recent or last.data["readings"] == records.readings_fingerprint(site, store):
            return 0
    run_assessment(site, store)
    return 1


def run_assessment(site: Site, store: Store) -> dict[str, Any]:
    if not (site.sections or site.tie_rods):
        raise InputError(f"{site.file}: there is no limit state to assess; add [[sections]] or [[tie_rods]]")
    readings, evidence = records.readings_fingerprint(site, store), _evidence(store)
    before, states, sections = records.current_reliability(site, store), [], []
    with remembering(site) as ladders:
        for section in site.sections:
            if before is None:
                _log.info("climbing the ladder of %s", section.name)
            with about(site, section):
                own, entry = assess_vault(site, store, LivingVault(site, store, section, ladders))
            states += [state | _source(site, store) | {"section": section.name} for state in own]
            sections.append(entry)
    states += [_tie_rod(site, store, rod) for rod in site.tie_rods]
    governing, now = min(states, key=lambda state: state["beta"]), times.now()
    data = {
        "beta": governing["beta"],
        "bound": governing["bound"],
        **{key: min(state[key] for state in states) for key in ("low", "high", "baseline_beta")},
        "governing": governing["name"],
        "method": METHOD,
        "basis": site.reliability.basis,
        "anchored": any(entry["anchor"] for entry in sections if entry["name"] == governing["section"]),
        "computed_beta": min(
            [e["computed"]["beta"] for e in sections] + [s["beta"] for s in states if not s["section"]]
        ),
        "as_of": min((state["as_of"] for state in states if state["as_of"]), default=now),
        "limit_states": states,
        "sections": sections,
        "assessed": now,
        "inputs": records.reliability_fingerprint(site),
        "evidence": evidence,
        "readings": readings,
        "provenance": records.provenance(site),
    }
    last = store.results.latest(records.RELIABILITY)
    with store.transaction():
        store.results.put(records.RELIABILITY, max(now // HOUR * HOUR, last.time_us if last else 0), data)
        _note_lowest_of_day(site, store, data)
    if not before or abs(before.data["beta"] - data["beta"]) > 0.005:
        _log.info("β = %.2f, %s (target %g)", data["beta"], data["governing"], site.reliability.target)
    return data


def _note_lowest_of_day(site: Site, store: Store, data: dict[str, Any]) -> None:
    """Small enough that years of them can be drawn at once."""
    day = data["assessed"] // DAY * DAY
    kept = store.results.at(records.DAILY_BETA, day)
    if kept is None or data["beta"] <= kept.data["beta"]:
        brief = {key: data[key] for key in ("beta", "low", "high", "governing")}
        sections = {section["name"]: section["beta"] for section in data["sections"]}
        store.results.put(records.DAILY_BETA, day, brief | {"target": site.reliability.target, "sections": sections})


def _evidence(store: Store) -> str:
    latest = [store.results.latest(kind) for kind in (records.DAMAGE, records.MONITORING)]
    return records.fingerprint(store.notes.get("usable_update"), [result and result.id for result in latest])


def _source(site: Site, store: Store) -> dict[str, Any]:
    """What the vaults' stiffnesses rest on, and as of when. A table of modes does not age."""
    update, tracked = records.usable_update(site, store), store.notes.get("stiffness_changes")
    assert update
    damage = records.current_damage(site, store)
    if tracked and damage and damage.data["state"] in ("tracking", "unexplained"):
        return {"as_of": tracked["as_of"], "evidence": "stiffnesses tracked since the baseline"}
    changes = "changes are no longer tracked" if tracked else "changes are not tracked yet"
    return {
        "as_of": update.data["as_of"] if update.data["windows"] else None,
        "evidence": f"fitted to {update.data['source']}; {changes}",
    }


def _tie_rod(site: Site, store: Store, given: TieRod) -> dict[str, Any]:
    """An annual β answers to the highest force of the last year."""
    rod, seen = build_tie_rod(site, given), force_range(site, store, given)
    evidence = f"no strain measured: the reference force of {given.reference_force_kn:g} kN"
    if seen:
        evidence = f"highest force in a year {seen.highest / 1e3:.1f} kN, latest {seen.latest / 1e3:.1f} kN"
        evidence += f"; {seen.uncorrected:.0%} of the readings have no temperature" if seen.uncorrected else ""
    beta = round(rod.yield_beta(seen.highest if seen else rod.reference_force, site.reliability.basis), 4)
    note, inputs = f"first_beta:{given.name}", records.fingerprint(given, site.reliability.basis, bool(seen))
    if (store.notes.get(note) or {}).get("inputs") != inputs:
        store.notes.put(note, {"inputs": inputs, "beta": beta})
    return {
        "name": f"tie-rod {given.name}: yield",
        **dict.fromkeys(("beta", "low", "high"), beta),
        "bound": bound_of(beta),
        "baseline_beta": store.notes.get(note)["beta"],
        "as_of": seen.as_of if seen else None,
        "evidence": evidence,
        "section": None,
    }
