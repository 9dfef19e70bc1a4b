"""β of every limit state of a site, and whether the stored one is still current."""

import logging
from collections.abc import Sequence

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.times import DAY, HOUR
from service.reliability.masonry_members import MasonryMember
from service.reliability.member import Assessed, Member, problem_of
from service.reliability.study import Study, known_rates, open_study
from service.reliability.tie_rods import TieRodMember
from service.reliability.vaults import VaultMember
from service.results.fingerprints import fingerprint, model_fingerprint
from service.results.monitoring import MONITORING
from service.results.provenance import provenance
from service.results.reliability import DAILY_BETA, RELIABILITY, StoredAssessment
from service.results.typed_store import Stored
from service.results.updating import DAMAGE, USABLE_UPDATE
from service.site.schema import Site
from service.system.version import code_version
from twin.errors import ModelError
from twin.reliability.results import METHOD_NAMES, DayBeta, LimitStateResult, Unassessed

MEMBERS: list[type[Member]] = [VaultMember, MasonryMember, TieRodMember]
LIMIT_STATE_TABLES = "[[sections]], [[towers]], [[walls]], [[piers]], [[domes]] or [[tie_rods]]"
_ANNUAL_KEYS = {"variable_load", "given_years", "snow_kn_m2", "wind_kn_m2", "imposed_kn_m2"}
_log = logging.getLogger(__name__)


def members_of(site: Site) -> list[Member]:
    return [member for kind in MEMBERS for member in kind.of_site(site)]


def reliability_fingerprint(site: Site) -> str:
    gauges = [site.sensor(name) for rod in site.tie_rods for name in (rod.sensor, rod.temperature_sensor) if name]
    calibrations = [(sensor.unit, sensor.calibration) for sensor in gauges]
    links = [(sensor.id, sensor.section, sensor.spread_per_opening) for sensor in site.gauges if sensor.section]
    method = site.reliability.basis, site.reliability.softening, site.reliability.strength_power
    zones = site.model and site.model.zones
    more = [member.settings for member in members_of(site) if member.settings is not None]
    annual = site.reliability.model_dump(include=_ANNUAL_KEYS, exclude_defaults=True)
    more += (
        [[site.method, annual, [gauge.hinge for gauge in site.gauges if gauge.section]]]
        if annual or site.method == "annual"
        else []
    )
    return fingerprint(model_fingerprint(site), zones, method, site.sections, site.tie_rods, calibrations, links, *more)


def readings_fingerprint(site: Site, store: Store) -> str:
    totals = store.totals()
    counts = [list(totals[name]) for member in members_of(site) for name in member.sensors if name in totals]
    return fingerprint(counts, *filter(None, [store.trail.last_change()]))


def evidence_fingerprint(site: Site, store: Store) -> str:
    latest = DAMAGE.latest(store), MONITORING.latest(store)
    return fingerprint(
        USABLE_UPDATE.get(store),
        [result.id if result else None for result in latest],
        known_rates(site, store),
        code_version(),
    )


def current_reliability(site: Site, store: Store) -> Stored[StoredAssessment] | None:
    """The latest β, unless the site file has since changed what it rests on."""
    last = RELIABILITY.latest(store)
    return last if last and last.data.inputs == reliability_fingerprint(site) else None


def run_assessment(site: Site, store: Store, with_ladder: bool = True) -> StoredAssessment:
    """Assess every member and store the result. One that cannot be assessed is named, and hides no other."""
    if not (members := members_of(site)):
        raise InputError(f"{site.file}: there is no limit state to assess; add {LIMIT_STATE_TABLES}")
    readings, evidence = readings_fingerprint(site, store), evidence_fingerprint(site, store)
    if (before := current_reliability(site, store)) is None:
        _log.info("%s: assessing its limit states", site.id)
    with open_study(site, store, with_ladder) as study:
        assessed = [_assessed(member, study) for member in members]
    states, sections = (
        [s for one in assessed for s in one.limit_states],
        [one.section for one in assessed if one.section],
    )
    unassessed = [state for one in assessed for state in one.unassessed]
    if not (leading := leading_states(site, states)):
        raise InputError(f"{site.file}: " + "; ".join(f"{state.name}: {state.problem}" for state in unassessed))
    governing, now = min(leading, key=lambda state: state.beta), times.now()
    found = StoredAssessment(
        beta=governing.beta,
        bound=governing.bound,
        low=min(state.low for state in leading),
        high=min(state.high for state in leading),
        baseline_beta=min(state.baseline_beta for state in leading),
        governing=governing.name,
        method=METHOD_NAMES[site.method],
        basis=site.reliability.basis,
        anchored=governing.method == "ladder" and any(e.anchor for e in sections if e.name == governing.section),
        computed_beta=min(
            [e.computed.beta for e in sections if site.method == "ladder"]
            + [s.beta for s in leading if s.kind == "collapse"]
        ),
        as_of=min((state.as_of for state in states if state.as_of), default=times.to_datetime(now)),
        limit_states=states,
        unassessed=unassessed,
        sections=sections,
        complete=with_ladder or not site.sections,
        assessed=now,
        inputs=reliability_fingerprint(site),
        evidence=evidence,
        readings=readings,
        provenance=provenance(site),
    )
    with store.transaction():
        if not with_ladder and current_reliability(site, store):
            return found  # a whole assessment has been made meanwhile
        RELIABILITY.put_last(store, now // HOUR * HOUR, found)
        lowest = DAILY_BETA.at(store, now // DAY * DAY)
        if lowest is None or found.beta <= lowest.data.beta or lowest.data.method != site.method:
            betas = {s.section: s.beta for s in sorted(leading, key=lambda state: -state.beta) if s.section}
            DAILY_BETA.put(
                store,
                now // DAY * DAY,
                DayBeta.of(found, method=site.method, target=site.reliability.target, sections=betas),
            )
    if not before or abs(before.data.beta - found.beta) > 0.005:
        _log.info("β = %.2f, %s (target %g)", found.beta, found.governing, site.reliability.target)
    return found


def leading_states(site: Site, states: Sequence[LimitStateResult]) -> list[LimitStateResult]:
    """The limit states whose lowest β is the site's. A section has some by each method."""
    return [state for state in states if state.section is None or state.method == site.method]


def _assessed(member: Member, study: Study) -> Assessed:
    try:
        return member.assess(study)
    except (ModelError, ArithmeticError) as error:
        return Assessed([], None, [Unassessed(id=member.label, name=member.label, problem=problem_of(error))])
