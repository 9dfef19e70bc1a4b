"""The pages of one sensor, mode, limit state or window, the logbook, and the comparison of any series."""

from typing import get_args

from fastapi import HTTPException, Request

from dashboards import twin_figures
from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from service.alarms.subjects import Subject
from service.model.structure import probes_of
from service.monitoring.logbook import events_between
from service.monitoring.series import MODE
from service.publishing.documents import Status
from service.publishing.drawings import site_plan
from service.results.fingerprints import model_fingerprint
from service.results.logbook import LOGBOOK, EntryKind
from service.results.modes import MODE_TRACKING, MODES
from service.results.monitoring import MANUAL_READING
from service.results.reliability import DRAWINGS, THRUST_DRAWINGS
from service.results.updating import MODEL_CHART
from service.site.schema import Site
from service.web.access import language_of
from service.web.contents import Variables, alarm_subjects, number_in
from service.web.windows import show_window
from twin.monitoring.findings import FREQUENCY

_ENTRIES_A_PAGE = 50


def _about(site: Site, store: Store, status: Status, subject: Subject) -> Variables:
    """Its open alarms, and its standing in the review."""
    subjects, quantities = (
        alarm_subjects(site, store, status),
        status.monitoring.quantities if status.monitoring else [],
    )
    own = (q for q in quantities if q.name == subject.id and (q.kind == FREQUENCY) == (subject.page == "mode"))
    return {
        "alarms": [alarm for alarm in status.alarms if subject in subjects.get(alarm.id, ())],
        "quantity": next(own, None),
        "drivers": [sensor for sensor in site.gauges if sensor.traits.role == "driver" and sensor.id != subject.id],
    }


def _sensor(site: Site, store: Store, status: Status, request: Request) -> Variables:
    name = request.query_params.get("id")
    if (sensor := next((one for one in site.all_sensors if one.id == name), None)) is None:
        raise HTTPException(404, "there is no such sensor")
    plan = site_plan(site, store, status)
    shared = plan.marks[plan.numbers[sensor.id] - 1].names if plan and sensor.id in plan.numbers else []
    return _about(site, store, status, Subject("sensor", sensor.id)) | {
        "neighbours": [other for other in shared if other != name],
        "sensor": sensor,
        "state": next((one for one in status.sensors if one.id == name), None),
        "trend": next((t for t in (status.monitoring.trends if status.monitoring else ()) if t.sensor == name), None),
        "entries": [one for one in LOGBOOK.each(store) if one.data.sensor == name][::-1][:_ENTRIES_A_PAGE],
        "by_hand": [one.data for one in MANUAL_READING.last(store, 2000) if one.data.sensor == name][::-1][
            :_ENTRIES_A_PAGE
        ],
    }


def _mode(site: Site, store: Store, status: Status, request: Request) -> Variables:
    modes, tracking = status.monitoring.modes if status.monitoring else [], MODE_TRACKING.get(store)
    if (mode := next((one for one in modes if one.name == request.query_params.get("id")), None)) is None:
        raise HTTPException(404, "there is no such mode; it may be one of an earlier baseline")
    shape = tracking.references.unpacked()[modes.index(mode) :][:1] if tracking else []
    model = MODEL_CHART.get(store) if site.model else None
    model = model if model and model.model == model_fingerprint(site) else None
    moving = twin_figures.measured_shape(probes_of(site), shape[0].shape, model) if shape else None
    return _about(site, store, status, Subject("mode", mode.name)) | {"mode": mode, "shape": moving}


def _limit_state(site: Site, store: Store, status: Status, request: Request) -> Variables:
    states = status.reliability.limit_states if status.reliability else []
    if (state := next((one for one in states if one.id == request.query_params.get("id")), None)) is None:
        raise HTTPException(404, "there is no such limit state now")
    ladder = DRAWINGS.get(store, f"{state.section}:now") if state.method == "ladder" else None
    thrust = THRUST_DRAWINGS.get(store, state.section or state.member or "") if state.annual else None
    moved = [s.id for s in site.gauges if s.id in state.sensors or (state.section and s.section == state.section)]
    moved += [s.id for s in site.gauges if state.member and site.member_of(s) == state.member]
    moved += [rod.sensor for rod in site.tie_rods if (rod.section or rod.wall or "") in (state.section, state.member)]
    return _about(site, store, status, Subject("limit-state", state.id)) | {
        "state": state,
        "sensors": list(map(site.sensor, dict.fromkeys(moved))),
        "line": thrust and twin_figures.thrust_line(thrust),
        "maps": twin_figures.damage_maps(ladder) if ladder else [],
        "ladder": ladder and twin_figures.ladder(ladder),
    }


def _window(site: Site, store: Store, status: Status, request: Request) -> Variables:
    last, length, asked = MODES.latest(store), site.analysis.window_us, request.query_params.get("time")
    when = times.parse_time(asked, site.zone) if asked else last.time_us if last else times.now() - length
    when = min(max(when, length), times.now())
    before = MODES.last_between(store, 0, when + 1)
    start = before.time_us if before and before.data.end > when else when // length * length
    earlier, later = MODES.last_between(store, 0, start), MODES.between(store, start + 1, limit=1)
    return {
        "start": times.to_datetime(start, site.zone),
        "end": times.to_datetime(start + length, site.zone),
        "window": show_window(site, store, start),
        "earlier": earlier and times.iso(earlier.time_us),
        "later": later and times.iso(later[0].time_us),
    }


def _logbook(site: Site, store: Store, status: Status, request: Request) -> Variables:
    entries, skipped = sorted(LOGBOOK.each(store), key=lambda one: one.data.time)[::-1], number_in(request, "skip", 0)
    events = events_between(site, store, 0, FOREVER, language_of(request))[::-1][:_ENTRIES_A_PAGE]
    return {
        "entries": entries[skipped:][:_ENTRIES_A_PAGE],
        "older": skipped + _ENTRIES_A_PAGE if len(entries) > skipped + _ENTRIES_A_PAGE else None,
        "events": [(times.to_datetime(mark.time_us), mark) for mark in events],
        "entry_kinds": get_args(EntryKind),
    }


def _compare(site: Site, store: Store, status: Status, request: Request) -> Variables:
    say, choices = language_of(request).say, dict[str, str]()
    for sensor in site.gauges:
        choices[sensor.id] = sensor.label
        if sensor.traits.role == "response":
            choices[f"{sensor.id}.compensated"] = f"{sensor.label}, {say('weather removed')}"
    for mode in status.monitoring.modes if status.monitoring else ():
        label = choices[MODE + mode.name] = f"{mode.name}, {mode.reference_hz:.2f} Hz"
        for part, word in (("compensated", "weather removed"), ("damping", "damping"), ("mac", "MAC")):
            choices[f"{MODE}{mode.name}.{part}"] = f"{label}, {say(word)}"
    choices |= {"beta": "β"} if status.reliability else {}
    against = request.query_params.get("against")
    return {
        "choices": choices,
        "chosen": [name for name in request.query_params.getlist("series") if name in choices][:4],
        "against": against if against in choices else "",
    }


DETAILS = {
    "sensor": _sensor,
    "mode": _mode,
    "limit-state": _limit_state,
    "window": _window,
    "logbook": _logbook,
    "compare": _compare,
}
