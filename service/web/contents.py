"""What each page shows beside the status, as the variables of its template."""

from typing import Any

from dashboards import figures, twin_figures
from dashboards.charts import QuantityChart
from dashboards.plan import Placed, plan_of
from ingest import times
from ingest.kinds import kinds_in
from ingest.store.embedded import Store
from service.alarms.alarm_store import closed_alarms, open_alarms
from service.publishing.documents import Status
from service.publishing.status import describe_alarm, describe_earthquake, describe_with_trail
from service.results.fingerprints import model_fingerprint, picture_fingerprint, region_fingerprint
from service.results.modes import STABILISATION_CHART
from service.results.monitoring import DRIVERS, MANUAL_READING, QUANTITY_CHARTS, TREND_CHARTS
from service.results.nonlinear import REGION_LADDERS
from service.results.reliability import DAILY_BETA, DRAWINGS, THRUST_DRAWINGS
from service.results.seismic import EARTHQUAKE
from service.results.updating import MODEL_CHART, PICTURE, PLAN_CHART, usable_update
from service.site.model import Cutout
from service.site.schema import Site
from twin.monitoring.findings import FREQUENCY

Variables = dict[str, Any]
_ALARMS_A_PAGE = 50
_EVENTS_SHOWN = 50


def report_names(site: Site) -> list[str]:
    return sorted((path.name for path in site.reports.glob("*.html")), reverse=True)


def _overview(site: Site, store: Store, status: Status, given: Variables) -> Variables:
    sensors = list(zip(site.sensors, status.sensors, strict=True))
    placed = [Placed(s.id, state.state, *s.position[:2]) for s, state in sensors if s.position]
    plan, entry = PLAN_CHART.get(store) if site.model else None, MANUAL_READING.at(store, given["stored"])
    return {
        "plan": plan_of(plan.walls if plan else [], placed),
        "entry": entry and entry.data,
        "by_hand": [state for sensor, state in sensors if sensor.is_read_by_hand],
        "assumptions": site.site.assumptions,
        "reports": report_names(site)[:24],
    }


def _alarms(site: Site, store: Store, status: Status, given: Variables) -> Variables:
    closed = closed_alarms(store, given["before"], _ALARMS_A_PAGE)
    return {
        "closed": list(map(describe_alarm, closed)),
        "older": closed[-1].id if len(closed) == _ALARMS_A_PAGE else None,
        "trails": {a.id: [] for a in status.alarms}
        | {a.id: describe_with_trail(store, a).events[-_EVENTS_SHOWN:] for a in open_alarms(store) + closed},
        "recipients": [recipient.name for recipient in site.recipients],
    }


def _charts(store: Store, status: Status, group: str) -> dict[str, QuantityChart]:
    return (QUANTITY_CHARTS.get(store, group) or {}) if status.monitoring else {}


def _dynamics(site: Site, store: Store, status: Status, _: Variables) -> Variables:
    charts, stabilisation = _charts(store, status, FREQUENCY), STABILISATION_CHART.get(store)
    references = {mode.name: mode.reference_hz for mode in status.monitoring.modes} if status.monitoring else {}
    return {
        "frequencies": figures.frequencies(charts, references),
        "control": figures.control_chart(charts),
        "stabilisation": stabilisation and figures.stabilisation(stabilisation),
        "stabilised": stabilisation and times.to_datetime(stabilisation.start),
    }


def _gauges(site: Site, store: Store, status: Status, _: Variables) -> Variables:
    responses, trends = (
        {kind: _charts(store, status, kind) for kind in kinds_in("response")},
        TREND_CHARTS.get(store) or {},
    )
    charts = {
        name: chart for group in (*responses.values(), _charts(store, status, DRIVERS)) for name, chart in group.items()
    }
    drawn = {
        s.id: figures.gauge(charts[s.id], trends.get(s.id), s.unit, s.above.levels(), s.below.levels())
        for s in site.gauges
        if s.id in charts
    }
    return {"figures": drawn, "controls": {kind: figures.control_chart(own) for kind, own in responses.items()}}


def _twin(site: Site, store: Store, status: Status, _: Variables) -> Variables:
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


def _reliability(site: Site, store: Store, status: Status, _: Variables) -> Variables:
    days = [(day.time_us / times.DAY, day.data) for day in DAILY_BETA.between(store)]
    drawings = {section.name: DRAWINGS.get(store, f"{section.name}:now") for section in site.sections}
    return {
        "history": figures.beta_history(days, site.reliability.target),
        "outlook": status.outlook and figures.outlook(status.outlook),
        "thrusts": {name: twin_figures.thrust_line(drawing) for name, drawing in THRUST_DRAWINGS.all(store).items()},
        "maps": {name: twin_figures.damage_maps(drawing) for name, drawing in drawings.items() if drawing},
        "ladders": {name: twin_figures.ladder(drawing) for name, drawing in drawings.items() if drawing},
    }


def _earthquakes(site: Site, store: Store, status: Status, _: Variables) -> Variables:
    events = EARTHQUAKE.last(store, 10)[::-1]
    return {"events": [(describe_earthquake(event), figures.spectra(event.data.spectra)) for event in events]}


CONTENTS = {
    "overview": _overview,
    "alarms": _alarms,
    "dynamics": _dynamics,
    "gauges": _gauges,
    "twin": _twin,
    "reliability": _reliability,
    "earthquakes": _earthquakes,
}
