"""The present state of a site. It is worked out when asked for, so a stopped service cannot look healthy."""

from collections.abc import Iterator
from typing import Any

from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import Result
from service import records
from service.alarms.analyses import OLDEST_EVIDENCE
from service.alarms.book import Event
from service.alarms.changes import sensor_troubles
from service.alarms.checking import check_alarms
from service.alarms.lifecycle import STATES, Alarm, worst
from service.alarms.sensors import SensorState
from service.creep import place_on_creep_curve
from service.site.schema import Site

_MOST_GAPS_LISTED = 20


def site_status(site: Site, store: Store) -> dict[str, Any]:
    now = times.now()
    sensors, alarms = check_alarms(site, store, now)
    # The window in which data stopped is too short to analyse, and says nothing against the one before it.
    windows = store.results.last(records.MODES, 2)
    window = next((w for w in reversed(windows) if not w.data.get("partial")), windows[-1] if windows else None)
    update = records.usable_update(site, store)
    reliability = records.current_reliability(site, store)
    outlook = records.current_outlook(site, store)
    monitoring = records.current_monitoring(site, store)
    damage = records.current_damage(site, store)
    seismic = records.current_seismic(site, store)
    troubles = sensor_troubles(site, store, monitoring)
    tally = store.set_aside.tally()
    return {
        "site": site.id,
        "name": site.name,
        "state": worst(alarm.level for alarm in alarms if alarm.active),
        "time": times.iso(now),
        "rejected": tally["kept"] + tally["dropped"],
        "sensors": [_sensor(state, troubles.get(state.sensor.id)) for state in sensors],
        "modes": [_without(mode, "shape") for mode in window.data["modes"]] if window else [],
        "window": window
        and {
            "start": times.iso(window.time_us),
            "end": times.iso(window.data["end"]),
            "reason": window.data["reason"],
            "channel_findings": window.data.get("channel_findings", {}),
            "rejected": window.data.get("rejected", []),
            "provenance": window.data["provenance"],
        },
        "parameters": update.data["parameters"] if update else [],
        "update": _without(describe_update(update.data), "parameters") if update else None,
        "damage": damage.data["zones"] if damage else [],
        "tracking": describe_tracking(damage.data) if damage else None,
        "monitoring": _describe_monitoring(site, monitoring.data) if monitoring else None,
        "reliability": describe_reliability(site, reliability.data)
        | {"outdated": is_outdated(reliability.data, alarms, now)}
        if reliability
        else None,
        "seismic": describe_study(seismic.data) if seismic else None,
        "earthquakes": [describe_earthquake(event, brief=True) for event in store.results.last(records.EARTHQUAKE, 10)],
        "outlook": describe_outlook(site, outlook.data) if outlook else None,
        "alarms": [describe_alarm(alarm) for alarm in alarms],
        "configured": {
            "modes": bool(site.accelerometers),
            "model": site.model is not None,
            "reliability": bool(site.sections or site.tie_rods),
            "seismic": site.seismic is not None,
            "earthquakes": len(set(site.stations.values())) > 1,
        },
        "notes": list(_notes(site)),
    }


def describe_update(data: dict[str, Any]) -> dict[str, Any]:
    return {**_without(data, "factors", "model", "stage", "includes"), "as_of": times.iso(data["as_of"])}


def describe_tracking(data: dict[str, Any]) -> dict[str, Any]:
    return {key: data[key] for key in ("state", "modes", "unexplained", "provenance")} | {"as_of": _time(data["as_of"])}


def describe_reliability(site: Site, data: dict[str, Any]) -> dict[str, Any]:
    return {
        **_without(data, "assessed", "inputs", "evidence", "readings"),
        "target": site.reliability.target,
        "as_of": times.iso(data["as_of"]),
        "limit_states": [{**state, "as_of": _time(state["as_of"])} for state in data["limit_states"]],
    }


def describe_outlook(site: Site, data: dict[str, Any]) -> dict[str, Any]:
    probabilistic = {name: _without(entry, "key") for name, entry in data["probabilistic"].items()}
    return {**_without(data, "betas", "inputs"), "probabilistic": probabilistic, "target": site.reliability.target}


def describe_alarm(alarm: Alarm) -> dict[str, Any]:
    dates = {
        key: _time(getattr(alarm, key)) for key in ("raised", "cleared", "closed", "acknowledged", "shelved_until")
    }
    return {**_without(vars(alarm), "key", "marks"), "state": alarm.state, **dates}


def describe_event(event: Event) -> dict[str, Any]:
    return {
        "time": times.iso(event.time),
        "event": event.event,
        "level": event.level,
        "message": event.message,
        "by": event.who,
    }


def describe_study(data: dict[str, Any]) -> dict[str, Any]:
    return _without(data, "inputs", "twin")


def describe_earthquake(event: Result, brief: bool = False) -> dict[str, Any]:
    data = _without(event.data, "detected", "samples", *(["spectra"] if brief else []))
    return {"time": times.iso(event.time_us), **data, "end": times.iso(data["end"]), "peak": times.iso(data["peak"])}


def is_outdated(reliability: dict[str, Any], alarms: list[Alarm], now_us: int) -> bool:
    """Whether β may no longer describe the building: its evidence is old, or an analysis is in doubt."""
    old = reliability["as_of"] < now_us - OLDEST_EVIDENCE
    return old or any(alarm.key == "analysis" and alarm.active for alarm in alarms)


def _describe_monitoring(site: Site, data: dict[str, Any]) -> dict[str, Any]:
    trends = [trend | {"creep": place_on_creep_curve(site, trend)} for trend in data["trends"]]
    return _without(data, "inputs", "arrivals", "computed", "shift") | {"trends": trends}


def _sensor(state: SensorState, trouble: tuple[str, str] | None) -> dict[str, Any]:
    own = "silent" if state.silent else "past its limit" if state.crossed else None
    level, said = max([(state.level, own), trouble or ("normal", None)], key=lambda one: STATES.index(one[0]))
    return {
        "id": state.sensor.id,
        "name": state.sensor.name,
        "kind": state.sensor.kind,
        "unit": state.sensor.unit,
        "samples": state.samples,
        "last_time": _time(state.last_us),
        "value": state.value,
        "state": level,
        "trouble": said,
        "silent": state.silent,
        "gaps": [{"start": times.iso(a), "end": times.iso(b)} for a, b in state.gaps[-_MOST_GAPS_LISTED:]],
    }


def _notes(site: Site) -> Iterator[str]:
    if site.site.simulated:
        yield "The sensor data are simulated. Nothing here describes the real building."
    if site.mqtt.embedded:
        yield "The embedded broker forgets its queue when it stops, so it is for trials only."


def _time(time_us: int | None) -> str | None:
    return None if time_us is None else times.iso(time_us)


def _without(data: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key not in keys}
