"""Conditions from the results: β against its target, and anything that makes a result unfit to be trusted."""

from collections.abc import Iterator, Sequence

from dashboards.wording import CONTRADICTION, account_text
from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY, HOUR, MINUTE, SECOND
from service.alarms.lifecycle import Condition
from service.alarms.sensors import SensorState
from service.reliability.assessment import current_reliability, members_of, readings_fingerprint
from service.results.fingerprints import model_fingerprint
from service.results.ledger import SIDE_JOBS, WOKEN, failures
from service.results.modes import MODES
from service.results.monitoring import MONITORING, current_monitoring
from service.results.reliability import StoredAssessment
from service.results.typed_store import Stored
from service.results.updating import STIFFNESS_CHANGES, UPDATE, current_damage
from service.seismic.studies import current_seismic
from service.site.schema import Site

CRITICAL_SHORTFALL = 1.0  # of β: near the usual targets, some fifty times the accepted probability
SIGNIFICANT_FALL = 0.15  # of β: about twice the probability
OLDEST_EVIDENCE = 3 * DAY
_EMPTY_WINDOWS = 3


def analysis_conditions(site: Site, store: Store, sensors: Sequence[SensorState], now_us: int) -> Iterator[Condition]:
    reliability = current_reliability(site, store)
    if reliability:
        yield from _of_beta(site, store, reliability.data)
    if site.seismic and (target := site.seismic.target) and (study := current_seismic(site, store)):
        betas = {one.name: one.limit_states[-1].beta for one in study.data.sections}
        betas |= {name: one.beta for name, one in study.data.members.items()}
        if below := {name: beta for name, beta in betas.items() if beta is not None and beta < target}:
            said = "; ".join(f"{name}, {beta:.2f}" for name, beta in list(below.items())[:6])
            message = f"The seismic β is below its target of {target:g}: {said}. It is a matter for the engineer."
            yield Condition("seismic", "reliability", "warning", message, tuple(below))
    problems = {
        f"job:{name}": f"The job {name!r} failed: {failure.error}. It is tried again; see the log."
        for name, failure in failures(store).items()
        if name not in SIDE_JOBS
    }
    problems |= dict(_problems_of_modes(site, store, sensors, now_us))
    problems |= dict(_problems_of_findings(site, store, sensors, now_us))
    update = UPDATE.latest(store) if site.model else None
    if update and update.data.model == model_fingerprint(site) and update.data.problems:
        advice = "".join(f": {first}" for first in update.data.advice[:1])
        problems["update"] = (
            f"The last update of the twin cannot be used: {'; '.join(update.data.problems)}. Review the model{advice}."
        )
    if members_of(site) and not problems:
        hearing = any(state.sensor.is_waveform and not state.silent for state in sensors)
        problems |= dict(_problems_of_beta(site, store, reliability, hearing, now_us))
    if problems:
        yield Condition("analysis", "analysis", "unknown", " ".join(problems.values()), tuple(problems))


def _of_beta(site: Site, store: Store, found: StoredAssessment) -> Iterator[Condition]:
    """A β that was below its target from the start is a warning. It is critical only once it has also fallen."""
    target, monitoring = site.reliability.target, current_monitoring(site, store)
    changed = {q.name for q in monitoring.data.quantities if q.alarm_since} if monitoring else set()
    states = sorted(found.limit_states, key=lambda state: (state.method != site.method, state.beta))
    falls = {state.id: int((state.baseline_beta - state.beta) / SIGNIFICANT_FALL + 1e-9) for state in states}
    below = [state for state in states if state.held_to_target and state.beta < target]
    parts, said = [f"below {state.id}" for state in below], []
    if below:
        since = "" if below[0].baseline_beta >= target else ", as it has been since the baseline"
        value = f"{'at most ' * (below[0].bound == 'at_most')}{below[0].beta:.2f}"
        said.append(f"β is {value} for {below[0].name}, below the target of {target:g}{since}.")
        said += [f"Also below it: {'; '.join(state.name for state in below[1:])}."] if below[1:] else []
    for state in (state for state in states if state.annual and state.annual.contradicted):
        parts.append(f"contradicted {state.id}")
        said.append(f"{state.name}: {CONTRADICTION}")
    fallen = [
        s for s in states if falls[s.id] > 0 and (s in below or not s.seasonal or changed.intersection(s.sensors))
    ]
    for state in sorted(fallen, key=lambda state: state.kind != "collapse"):
        parts += [f"fall {n} {state.id}" for n in (1, 2, 4, 8, 16) if n <= falls[state.id]]
        why = f": {account_text(state.account)}" if state.account else ""
        said.append(f"β has fallen from {state.baseline_beta:.2f} to {state.beta:.2f} for {state.name}{why}.")
    if said:
        grave = any(state.held_to_target and state.beta < target - CRITICAL_SHORTFALL for state in fallen)
        advice = "Have an engineer review the assessment."
        advice += (
            ""
            if fallen or any(s.baseline_beta >= target for s in below)
            else " It is a matter for the engineer, and no sign of a change."
        )
        yield Condition(
            "reliability",
            "reliability",
            "critical" if grave else "warning",
            " ".join([*said[:6], advice]),
            tuple(parts),
        )
    if found.unassessed:
        level = "unknown" if any(state.held_to_target for state in found.unassessed) else "watch"
        said = [f"Nothing is known of {state.name}: {state.problem}." for state in found.unassessed]
        yield Condition(
            "unassessed",
            "analysis",
            level,
            " ".join([*said[:6], "Review the site file."]),
            tuple(s.id for s in found.unassessed),
        )


def _problems_of_modes(
    site: Site, store: Store, sensors: Sequence[SensorState], now_us: int
) -> Iterator[tuple[str, str]]:
    if not site.accelerometers:
        return
    analysis = site.analysis
    overdue = now_us - analysis.window_us - analysis.grace_seconds * SECOND - HOUR / 2
    if any(a.arrived_us < now_us - HOUR / 2 and a.minute * MINUTE < overdue for a in store.unanalysed()):
        yield (
            "backlog",
            "Vibration data are waiting to be analysed. Check that `telltale run` is running, and keeps up.",
        )
    windows = MODES.last(store, _EMPTY_WINDOWS)
    whole = [window for window in windows if not window.data.partial]
    live = any(state.sensor.is_waveform and not state.silent for state in sensors)
    if live and (whole or len(windows) == _EMPTY_WINDOWS) and not any(window.data.modes for window in windows):
        yield (
            "modes",
            f"The last windows gave no modes: {windows[-1].data.reason}. Check the accelerometers.",
        )


def _problems_of_findings(
    site: Site, store: Store, sensors: Sequence[SensorState], now_us: int
) -> Iterator[tuple[str, str]]:
    last, woken = MONITORING.latest(store), WOKEN.get(store, "signals")
    if last is None:
        return
    newest = max((state.last_us or 0 for state in sensors), default=0)
    if current_monitoring(site, store) is None:
        yield "findings", "The gauges or the baseline have changed, and the findings have yet to be worked out again."
    elif woken and woken < min(newest, now_us) - 2 * HOUR:
        yield "findings", "New readings are not being analysed. Check that `telltale run` is running."


def _problems_of_beta(
    site: Site, store: Store, reliability: Stored[StoredAssessment] | None, hearing: bool, now_us: int
) -> Iterator[tuple[str, str]]:
    if reliability is None:
        yield (
            "beta",
            "β has not been computed for this site file yet. Check that `telltale run` is running.",
        )
        return
    unassessed = reliability.data.readings != readings_fingerprint(site, store)
    damage, tracked = current_damage(site, store), STIFFNESS_CHANGES.get(store)
    state = damage.data.state if damage and (site.sections or site.masonry_members) else "learning"
    if damage and state == "unexplained" and damage.data.shift and damage.data.shift.in_alarm:
        yield "beta", "β does not include the present change of the frequencies, which the twin cannot explain."
    elif hearing and tracked and state != "learning" and tracked.as_of < now_us - OLDEST_EVIDENCE:
        yield "beta", f"β rests on modes from {times.iso(tracked.as_of)[:10]}. Check the sensors and the jobs."
    elif unassessed and max(reliability.data.assessed, WOKEN.get(store, "twin") or 0) < now_us - HOUR / 2:
        yield "beta", "β does not include the latest readings. Check that `telltale run` is running."
