"""Conditions from the monitoring of change: novelty, lost modes, crack trends and faulty sensors."""

from collections.abc import Iterator
from datetime import UTC
from typing import Any

from dashboards.wording import damage_text
from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import Result
from ingest.times import DAY, YEAR
from service import records
from service.alarms.lifecycle import Condition
from service.site.schema import Site

_LONGEST_UNJUDGED = 14 * DAY
_LEAST_RATE_CHANGE_M = 10e-6  # a year; and twice that must have built up. A gauge's own drift can do less
_SOUND_GAINS = 0.6, 1.6
_FAULTY_WINDOWS = 3
_GROUPS = {
    "crack_gauge": "Cracks have moved beyond what the weather explains",
    "tie_rod_strain": "Tie-rod strain has changed beyond what the weather explains",
}


def change_conditions(site: Site, store: Store) -> Iterator[Condition]:
    monitoring = records.current_monitoring(site, store)
    findings = monitoring.data if monitoring else None
    if faults := dict([*_channel_faults(store), *(_sensor_faults(site, findings) if findings else ())]):
        yield Condition(
            "sensor",
            "sensor",
            "watch",
            f"Likely sensor faults, not the building: {'; '.join(faults.values())}. Check them.",
            tuple(faults),
        )
    if findings:
        yield from _novelty(site, findings, records.current_damage(site, store))
        yield from _trends(site, findings)
        blind = [
            q["name"]
            for q in findings["quantities"]
            if q["state"] == "not judged" and _unjudged_for(q) > _LONGEST_UNJUDGED
        ]
        if blind:
            message = (
                f"For two weeks, {', '.join(blind[:8])} could not be judged: "
                "the weather is unlike the baseline's, or is "
                "not being measured. Check the thermometers, or set a longer baseline."
            )
            yield Condition("unjudged", "analysis", "unknown", message)


def sensor_troubles(site: Site, store: Store, monitoring: Result | None) -> dict[str, tuple[str, str]]:
    """The level and a word for each sensor that is in one of these alarms."""
    findings = monitoring.data if monitoring else None
    faults = [*_channel_faults(store), *(_sensor_faults(site, findings) if findings else ())]
    changed = [q["name"] for kind in _GROUPS for q in (_in_alarm(findings, kind) if findings else ())]
    return {name: ("watch", "faulty") for name, _ in faults} | dict.fromkeys(changed, ("warning", "changed"))


def _time(text: str) -> int:
    return times.parse_time(text, UTC)


def _unjudged_for(quantity: dict[str, Any]) -> int:
    return _time(quantity["last_measured"]) - _time(quantity["last_judged"] or quantity["baseline_until"])


def _in_alarm(findings: dict[str, Any], kind: str) -> list[dict[str, Any]]:
    return [quantity for quantity in findings["quantities"] if quantity["kind"] == kind and quantity["alarm_since"]]


def _grown(quantities: list[dict[str, Any]]) -> tuple[str, ...]:
    """Each quantity is a part, and so is each trebling of its score: a large step must not hide behind a small one."""
    return tuple(f"{q['name']} ×{3**n}" for q in quantities for n in range(8) if not n or abs(q["score"] or 0) >= 3**n)


def _channel_faults(store: Store) -> Iterator[tuple[str, str]]:
    """Channels that the latest windows all left out. One with no samples is a silent sensor, not a faulty one."""
    windows = [
        w.data["channel_findings"]
        for w in store.results.last(records.MODES, _FAULTY_WINDOWS)
        if "channel_findings" in w.data
    ]
    for name, finding in windows[-1].items() if windows else ():
        if all(window.get(name, "").startswith(("left out: flat", "left out: clipped")) for window in windows):
            yield name, f"{name} is {finding.split()[2]}"


def _sensor_faults(site: Site, findings: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for stuck in findings["stuck"]:
        yield stuck["sensor"], f"{site.sensor(stuck['sensor']).label} has given one value since {stuck['since'][:10]}"
    for name, gain in findings["gains"].items():
        if not _SOUND_GAINS[0] < gain < _SOUND_GAINS[1]:
            yield name, f"{name} reads {gain:.1f} times what it should, in every mode"
    if odd := _in_alarm(findings, "temperature"):
        yield (
            "thermometers",
            f"the thermometers no longer agree as they did ({', '.join(quantity['name'] for quantity in odd)})",
        )


def _novelty(site: Site, findings: dict[str, Any], damage: Result | None) -> Iterator[Condition]:
    advice = " Have an engineer inspect the building."
    if _in_alarm(findings, "temperature"):
        advice = " The thermometers disagree too, so check those first; then have an engineer inspect the building."
    modes = {mode["name"]: mode for mode in findings["modes"]}
    moved, together = _in_alarm(findings, "frequency"), findings["all_modes_alarm_since"]
    if moved or together:
        since = min(filter(None, [together, *(quantity["alarm_since"] for quantity in moved)]))
        shown = moved or [q for q in findings["quantities"] if q["kind"] == "frequency" and q["change"] is not None]
        changes = ", ".join(f"{modes[q['name']]['reference_hz']:.2f} Hz by {q['change'] or 0:+.2%}" for q in shown[:8])
        located = damage and damage.data["shift"] and damage.data["shift"]["in_alarm"]
        where = f" {damage_text(damage.data['state'], damage.data['zones'])}" if damage and located else ""
        message = (
            f"Since {since[:10]}, frequencies have changed beyond what the weather explains: {changes}.{where}{advice}"
        )
        yield Condition("novelty:frequency", "novelty", "warning", message, _grown(moved))
    if lost := [mode for mode in modes.values() if mode["vanished_since"]]:
        which = ", ".join(f"{mode['reference_hz']:.2f} Hz since {mode['vanished_since'][:10]}" for mode in lost)
        message = (
            f"Modes are no longer found: {which}. Check the accelerometers; if they are sound, "
            "the structure has changed."
        )
        yield Condition("novelty:vanished", "novelty", "watch", message, tuple(mode["name"] for mode in lost))
    for kind, headline in _GROUPS.items():
        if moved := _in_alarm(findings, kind):
            changes = "; ".join(
                f"{site.sensor(q['name']).label} by {q['change'] or 0:+.3g} {q['unit']} since {q['alarm_since'][:10]}"
                for q in moved[:8]
            )
            yield Condition(f"novelty:{kind}", "novelty", "warning", f"{headline}: {changes}.{advice}", _grown(moved))


def _trends(site: Site, findings: dict[str, Any]) -> Iterator[Condition]:
    concerns = {}
    for trend in (trend for trend in findings["trends"] if not trend["caution"]):
        sensor, as_of, said = site.sensor(trend["sensor"]), _time(trend["as_of"]), []
        for change in trend["change_points"][-1:]:
            faster = (abs(change["rate_after"]) - abs(change["rate_before"])) * sensor.own_unit.scale
            years = (as_of - _time(change["time"])) / YEAR
            known_to_baseline = change["time"] < (findings["baseline"]["start"] or "")
            if min(faster, faster * years / 2) >= _LEAST_RATE_CHANGE_M and not known_to_baseline:
                said.append(f"up from {change['rate_before']:.2g} before {change['time'][:10]}")
        ahead = [f for f in trend["forecasts"] if f["high"] and as_of < _time(f["median"]) < as_of + YEAR]
        said += [f"and would reach {f['threshold']:g} {sensor.unit} about {f['median'][:10]}" for f in ahead[:1]]
        if said:
            concerns[sensor.id] = (
                f"{sensor.label} moves {trend['rate_per_year']:.2g} {sensor.unit} a year, {', '.join(said)} "
                f"(by the readings up to {trend['as_of'][:10]})"
            )
    if concerns:
        yield Condition(
            "trend",
            "trend",
            "watch",
            f"{'; '.join(concerns.values())}. Have an engineer look at the cause.",
            tuple(concerns),
        )
