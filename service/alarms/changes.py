"""Conditions from the monitoring of change: novelty, lost modes, crack trends and faulty sensors."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta

from dashboards.wording import FAULTS, damage_text
from ingest import times
from ingest.kinds import KINDS, kinds_in
from ingest.store.embedded import Store
from service.alarms.lifecycle import Condition
from service.alarms.sensors import SensorState, Trouble
from service.results.modes import MODES
from service.results.monitoring import Findings, current_monitoring
from service.results.typed_store import Stored
from service.results.updating import StoredTracking, current_damage
from service.site.schema import Site
from twin.monitoring.findings import FREQUENCY, MonitoredQuantity

_LONGEST_UNJUDGED = timedelta(days=14)
_YEAR = timedelta(days=365.25)
_SOUND_GAINS = 0.6, 1.6
_FAULTY_WINDOWS = 3


def change_conditions(site: Site, store: Store, sensors: Sequence[SensorState]) -> Iterator[Condition]:
    monitoring = current_monitoring(site, store)
    findings = monitoring.data if monitoring else None
    if faults := _faults(site, store, sensors, findings):
        moved = {q.name for q in findings.in_alarm(*kinds_in("response"))} if findings else set()
        yield fault_condition(faults, bool(moved & faults.keys()))
    if findings:
        yield from _novelty(site, findings, current_damage(site, store))
        yield from _trends(site, findings)
        blind = [
            q.name
            for q in findings.quantities
            if q.state == "not judged" and _unjudged_for(q, findings) > _LONGEST_UNJUDGED
        ]
        if blind:
            message = (
                f"For two weeks, {', '.join(blind[:8])} could not be judged: "
                "no reading was sound. Mend or replace the sensors."
            )
            yield Condition("unjudged", "analysis", "unknown", message)


def fault_condition(faults: Mapping[str, str], also_moved: bool = False) -> Condition:
    lead = "Sensor faults, beside a change that may be real" if also_moved else "Likely sensor faults, not the building"
    return Condition("sensor", "sensor", "watch", f"{lead}: {'; '.join(faults.values())}. Check them.", tuple(faults))


def _faults(site: Site, store: Store, sensors: Sequence[SensorState], findings: Findings | None) -> dict[str, str]:
    screened = {s.sensor.id: f"{s.sensor.label} has readings left out, {FAULTS[s.fault]}" for s in sensors if s.fault}
    return screened | dict([*_channel_faults(store), *(_sensor_faults(site, findings) if findings else ())])


def sensor_troubles(
    site: Site, store: Store, sensors: Sequence[SensorState], findings: Findings | None
) -> dict[str, tuple[str, Trouble]]:
    """The level and a word for each sensor that is in one of these alarms."""
    faults = _faults(site, store, sensors, findings)
    changed = [q.name for q in findings.in_alarm(*kinds_in("response"))] if findings else []
    troubles: dict[str, tuple[str, Trouble]] = dict.fromkeys(faults, ("watch", "faulty"))
    troubles.update(dict.fromkeys(changed, ("warning", "changed")))
    return troubles


def _unjudged_for(quantity: MonitoredQuantity, findings: Findings) -> timedelta:
    """How long a sensor has sent nothing but faults. One that sends nothing at all is in the alarm for silence."""
    faults = [entry for entry in findings.left_out if entry.sensor == quantity.name and quantity.kind != FREQUENCY]
    if not faults:
        return timedelta()
    return max(entry.last for entry in faults) - (quantity.last_measured or min(entry.first for entry in faults))


def _odd_thermometers(findings: Findings) -> list[MonitoredQuantity]:
    return findings.in_alarm(*(name for name, kind in KINDS.items() if kind.is_temperature))


def _grown(quantities: list[MonitoredQuantity]) -> tuple[str, ...]:
    """The parts of an alarm: each quantity's episode, each later step in it, and each trebling of its score."""
    parts = []
    for q, since in ((q, q.alarm_since) for q in quantities if q.alarm_since):
        parts += [f"{q.name} {since:%Y-%m-%d} ×{3**n}" for n in range(8) if not n or abs(q.score or 0) >= 3**n]
        parts += [f"{q.name} {onset:%Y-%m-%d}" for onset in q.steps if onset > since]
    return tuple(parts)


def _channel_faults(store: Store) -> Iterator[tuple[str, str]]:
    """Channels that the latest windows all left out. One with no samples is a silent sensor, not a faulty one."""
    windows = [w.data.channel_faults for w in MODES.last(store, _FAULTY_WINDOWS) if w.data.channel_findings is not None]
    for name, fault in windows[-1].items() if windows else ():
        if all(name in window for window in windows):
            yield name, f"{name} is {fault}"


def _sensor_faults(site: Site, findings: Findings) -> Iterator[tuple[str, str]]:
    for stuck in findings.stuck:
        yield stuck.sensor, f"{site.sensor(stuck.sensor).label} has given one value since {stuck.since:%Y-%m-%d}"
    for name, gain in findings.gains.items():
        if not _SOUND_GAINS[0] < gain < _SOUND_GAINS[1]:
            yield name, f"{name} reads {gain:.1f} times what it should, in every mode"
    if odd := _odd_thermometers(findings):
        yield (
            "thermometers",
            f"the thermometers no longer agree as they did ({', '.join(quantity.name for quantity in odd)})",
        )


def _novelty(site: Site, findings: Findings, damage: Stored[StoredTracking] | None) -> Iterator[Condition]:
    advice = " Have an engineer inspect the building."
    if _odd_thermometers(findings):
        advice = " The thermometers disagree too, so check those first; then have an engineer inspect the building."
    modes = {mode.name: mode for mode in findings.modes}
    moved, together = findings.in_alarm(FREQUENCY), findings.all_modes_alarm_since
    if moved or together:
        since = min(filter(None, [together, *(quantity.alarm_since for quantity in moved)]))
        shown = moved or [q for q in findings.quantities if q.kind == FREQUENCY and q.change is not None]
        changes = ", ".join(f"{modes[q.name].reference_hz:.2f} Hz by {q.change or 0:+.2%}" for q in shown[:8])
        located = damage and damage.data.shift and damage.data.shift.in_alarm
        where = f" {damage_text(damage.data.state, damage.data.zones)}" if damage and located else ""
        message = f"Since {since:%Y-%m-%d}, frequencies have changed beyond what the weather explains: {changes}."
        yield Condition("novelty:frequency", "novelty", "warning", message + where + advice, _grown(moved))
    if lost := [mode for mode in modes.values() if mode.vanished_since]:
        which = ", ".join(f"{mode.reference_hz:.2f} Hz since {mode.vanished_since:%Y-%m-%d}" for mode in lost)
        message = (
            f"Modes are no longer found: {which}. Check the accelerometers; if they are sound, "
            "the structure has changed."
        )
        yield Condition("novelty:vanished", "novelty", "watch", message, tuple(mode.name for mode in lost))
    for kind in kinds_in("response"):
        if moved := findings.in_alarm(kind):
            headline = (
                KINDS[kind].change_headline or f"{KINDS[kind].heading}: a change beyond what the weather explains"
            )
            changes = "; ".join(
                f"{site.sensor(q.name).label} by {q.change or 0:+.3g} {q.unit} since {q.alarm_since:%Y-%m-%d}"
                for q in moved[:8]
            )
            yield Condition(f"novelty:{kind}", "novelty", "warning", f"{headline}: {changes}.{advice}", _grown(moved))


def _trends(site: Site, findings: Findings) -> Iterator[Condition]:
    concerns, now = {}, times.to_datetime(times.now())
    for trend in (trend for trend in findings.trends if not trend.caution):
        sensor, as_of, said = site.sensor(trend.sensor), trend.as_of, []
        for change in trend.change_points[-1:]:
            faster = (abs(change.rate_after) - abs(change.rate_before)) * sensor.own_unit.scale
            years = (as_of - change.time) / _YEAR
            least = sensor.traits.least_change or sensor.least_change or 0.0
            known_to_baseline = findings.baseline.start and change.time < findings.baseline.start
            if min(faster, faster * years / 2) >= least and not known_to_baseline:
                said.append(f"up from {change.rate_before:.2g} before {change.time:%Y-%m-%d}")
        ahead = [f for f in trend.forecasts if f.high and f.median and as_of < f.median < as_of + _YEAR]
        for first in ahead[:1]:
            limit, is_past = f"{first.threshold:g} {sensor.unit}", first.median and first.median < now
            said.append(
                f"and may have reached {limit} by now"
                if is_past
                else f"and would reach {limit} about {first.median:%Y-%m-%d}"
            )
        if said:
            concerns[sensor.id] = (
                f"{sensor.label} moves {trend.rate_per_year:.2g} {sensor.unit} a year, {', '.join(said)} "
                f"(by the readings up to {trend.as_of:%Y-%m-%d})"
            )
    if concerns:
        yield Condition(
            "trend",
            "trend",
            "watch",
            f"{'; '.join(concerns.values())}. Have an engineer look at the cause.",
            tuple(concerns),
        )
