"""What each page shows beside the status, as the variables of its template."""

import re
from collections.abc import Sequence
from typing import Any

from fastapi import Request

from dashboards import figures, twin_figures
from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from service.alarms.alarm_store import closed_alarms, open_alarms
from service.alarms.benign import changed_kind
from service.alarms.checking import look_at_alarms
from service.alarms.lifecycle import Alarm
from service.alarms.subjects import Subject, subjects_of
from service.publishing.documents import Status
from service.publishing.drawings import own_drawings, site_plan
from service.publishing.status import describe_alarm, describe_earthquake, describe_with_trail
from service.results.fingerprints import model_fingerprint, picture_fingerprint, region_fingerprint
from service.results.monitoring import MANUAL_READING
from service.results.nonlinear import REGION_LADDERS
from service.results.reliability import THRUST_DRAWINGS
from service.results.seismic import EARTHQUAKE
from service.results.updating import MODEL_CHART, PICTURE, usable_update
from service.site.model import Cutout
from service.site.schema import Site

Variables = dict[str, Any]
_ALARMS_A_PAGE = 50
_EVENTS_SHOWN = 50
_MOST_LINKS = 8


def report_names(site: Site) -> list[str]:
    return sorted((path.name for path in site.reports.glob("*.html")), reverse=True)


def number_in(request: Request, key: str, otherwise: int) -> int:
    given = request.query_params.get(key, "")
    return min(int(given), FOREVER - 1) if re.fullmatch("[0-9]{1,19}", given) else otherwise


def alarm_subjects(
    site: Site, store: Store, status: Status, more: Sequence[Alarm] = ()
) -> dict[int | None, list[Subject]]:
    """By alarm. One that no check has stored yet is looked at again for this."""
    alarms = open_alarms(store)
    if {(a.id, a.message) for a in status.alarms} - {(a.id, a.message) for a in alarms}:
        alarms = look_at_alarms(site, store, times.now())[1]
    return {alarm.id: subjects_of(site, alarm) for alarm in [*more, *alarms]}


def _links(
    site: Site, status: Status, subjects: dict[int | None, list[Subject]]
) -> dict[int | None, list[tuple[Subject, str]]]:
    """The subjects that have a page now, each with its name."""
    names = {Subject("sensor", sensor.id): sensor.name or sensor.id for sensor in site.sensors}
    names |= {
        Subject("mode", m.name): f"{m.reference_hz:.2f} Hz"
        for m in (status.monitoring.modes if status.monitoring else ())
    }
    names |= {
        Subject("limit-state", s.id): s.name for s in (status.reliability.limit_states if status.reliability else ())
    }
    return {alarm: [(one, names[one]) for one in own if one in names][:_MOST_LINKS] for alarm, own in subjects.items()}


def _overview(site: Site, store: Store, status: Status, request: Request) -> Variables:
    entry = MANUAL_READING.at(store, number_in(request, "stored", 0))
    return {
        "plan": site_plan(site, store, status),
        "drawings": own_drawings(site, status),
        "contacts": site.contacts,
        "links": _links(site, status, alarm_subjects(site, store, status)),
        "entry": entry and entry.data,
        "by_hand": [now for sensor, now in zip(site.sensors, status.sensors, strict=True) if sensor.is_read_by_hand],
        "assumptions": site.site.assumptions,
        "reports": report_names(site)[:24],
    }


def _alarms(site: Site, store: Store, status: Status, request: Request) -> Variables:
    closed, stored = closed_alarms(store, number_in(request, "before", FOREVER), _ALARMS_A_PAGE), open_alarms(store)
    return {
        "closed": list(map(describe_alarm, closed)),
        "older": closed[-1].id if len(closed) == _ALARMS_A_PAGE else None,
        "trails": {a.id: describe_with_trail(store, a).events[-_EVENTS_SHOWN:] for a in stored + closed},
        "links": _links(site, status, alarm_subjects(site, store, status, closed)),
        "may_be_benign": {alarm.id for alarm in stored if alarm.active and changed_kind(alarm)},
        "recipients": [recipient.name for recipient in site.recipients],
    }


def _only_the_status(site: Site, store: Store, status: Status, _: Request) -> Variables:
    return {}


def _twin(site: Site, store: Store, status: Status, _: Request) -> Variables:
    if site.model is None:
        return {"model": None, "picture": None, "posteriors": None, "regions": []}
    update, model = usable_update(site, store), MODEL_CHART.get(store)
    losses, zones = {zone.zone: zone.probability for zone in status.damage}, [zone.name for zone in site.model.zones]
    spreads = [parameter.spread for parameter in site.model.parameters]
    regions = {"twin": Cutout(name="twin")} | {region.name: region for region in site.regions}
    return {
        "regions": [
            stored
            for name, stored in REGION_LADDERS.all(store).items()
            if name in regions and stored.site == region_fingerprint(site, regions[name])
        ],
        "picture": drawn.png if (drawn := PICTURE.get(store)) and drawn.inputs == picture_fingerprint(site) else None,
        "model": twin_figures.solid(model, zones, losses) if model and model.model == model_fingerprint(site) else None,
        "posteriors": update and twin_figures.posteriors(update.data.parameters, update.data.factors, spreads),
    }


def _reliability(site: Site, store: Store, status: Status, _: Request) -> Variables:
    return {
        "outlook": status.outlook and figures.outlook(status.outlook),
        "thrusts": {name: twin_figures.thrust_line(drawing) for name, drawing in THRUST_DRAWINGS.all(store).items()},
    }


def _earthquakes(site: Site, store: Store, status: Status, _: Request) -> Variables:
    events = EARTHQUAKE.last(store, 10)[::-1]
    return {"events": [(describe_earthquake(event), figures.spectra(event.data.spectra)) for event in events]}


CONTENTS = {
    "overview": _overview,
    "alarms": _alarms,
    "dynamics": _only_the_status,
    "gauges": _only_the_status,
    "twin": _twin,
    "reliability": _reliability,
    "earthquakes": _earthquakes,
}
