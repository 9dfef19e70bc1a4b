"""The pages and their forms. All lie side by side and link relatively, so they work under any path."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse

from dashboards import figures, twin_figures
from dashboards.pages import render, static_file
from dashboards.plan import Placed, plan_of
from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from service import records
from service.alarms import book
from service.manual_readings import record_reading
from service.site.schema import Site
from service.status import describe_alarm, describe_earthquake, describe_event, site_status
from service.web.access import visitor_of

_ALARMS_A_PAGE = 50
_EVENTS_SHOWN = 50
Text = Annotated[str, Form()]


def page_routes(site: Site) -> APIRouter:
    routes = APIRouter()

    def page(request: Request, name: str, code: int = 200, **given: Any) -> Response:
        with site.open_store() as store:
            status = site_status(site, store)
            content = _CONTENTS[name](site, store, status, given) | given
        shown = {"page": name, "status": status, "zone": site.zone, "visitor": visitor_of(request), **content}
        among_others = request.scope["root_path"].startswith("/sites/")
        return HTMLResponse(render(f"{name}.html", among_others=among_others, **shown), code)

    @routes.get("/")
    def overview(request: Request, stored: Annotated[int, Query(ge=0, lt=FOREVER)] = 0) -> Response:
        return page(request, "overview", stored=stored)

    @routes.get("/alarms")
    def alarms(request: Request, before: Annotated[int, Query(ge=0, le=FOREVER)] = FOREVER) -> Response:
        return page(request, "alarms", before=before)

    @routes.get("/static/{name}")
    def static(name: str) -> Response:
        if (path := static_file(name)) is None:
            raise HTTPException(404, "there is no such file")
        return FileResponse(path, headers={"Cache-Control": "private, max-age=86400"})

    @routes.get("/reports/{name}")
    def report(name: str) -> Response:
        if name not in _reports(site):
            raise HTTPException(404, "there is no such report")
        return FileResponse(site.reports / name)

    @routes.post("/alarms")
    def answer(
        request: Request,
        alarm: Annotated[int, Form()],
        token: Text = "",
        by: Text = "",
        comment: Text = "",
        until: Text = "",
    ) -> Response:
        visitor = visitor_of(request)
        visitor.confirm(token)
        visitor.require("acknowledge")
        try:
            with site.open_store() as store:
                shelved = times.parse_time(until, site.zone) if until else None
                book.acknowledge(store, alarm, visitor.name or by, comment, times.now(), shelved)
        except InputError as error:
            typed = {"alarm": alarm, "by": by, "comment": comment, "until": until}
            return page(request, "alarms", 400, before=FOREVER, problem=str(error), typed=typed)
        return RedirectResponse("alarms", 303)

    @routes.post("/")
    def reading(
        request: Request,
        token: Text = "",
        sensor: Text = "",
        value: Text = "",
        time: Text = "",
        by: Text = "",
        confirmed: Text = "",
    ) -> Response:
        visitor = visitor_of(request)
        visitor.confirm(token)
        visitor.require("record")
        try:
            with site.open_store() as store:
                record_reading(site, store, sensor, _number(value), time, visitor.name or by, bool(confirmed))
                entry = store.results.latest(records.MANUAL_READING)
        except InputError as error:
            typed = {"sensor": sensor, "value": value, "time": time, "by": by}
            return page(request, "overview", 400, stored=0, problem=str(error), typed=typed)
        return RedirectResponse(f"./?stored={entry.time_us if entry else 0}#reading", 303)

    @routes.get("/{name}")
    def detail(request: Request, name: str) -> Response:
        if name not in ("dynamics", "gauges", "twin", "reliability", "earthquakes"):
            raise HTTPException(404, "there is no such page")
        return page(request, name)

    return routes


def _number(text: str) -> float:
    plain = text.strip().replace("−", "-").replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d{1,12}\.?\d{0,12}|\.\d{1,12})", plain):
        raise InputError("write the reading as a number alone, like 0.45")
    return float(plain)


def _reports(site: Site) -> list[str]:
    return sorted((path.name for path in site.reports.glob("*.html")), reverse=True)


def _overview(site: Site, store: Store, status: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    sensors = zip(site.sensors, status["sensors"], strict=True)
    placed = [Placed(s.id, state["state"], *s.position[:2]) for s, state in sensors if s.position]
    walls = (store.notes.get("chart:plan") or {}).get("walls", []) if site.model else []
    entry = store.results.at(records.MANUAL_READING, given["stored"])
    return {
        "plan": plan_of(walls, placed),
        "entry": entry and entry.data,
        "assumptions": site.site.assumptions,
        "reports": _reports(site)[:24],
    }


def _alarms(site: Site, store: Store, status: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    closed = list(map(describe_alarm, book.closed_alarms(store, given["before"], _ALARMS_A_PAGE)))
    trails = {a["id"]: book.events_of(store, a["id"])[-_EVENTS_SHOWN:] for a in status["alarms"] + closed}
    return {
        "closed": closed,
        "older": closed[-1]["id"] if len(closed) == _ALARMS_A_PAGE else None,
        "trails": {number: list(map(describe_event, events)) for number, events in trails.items()},
        "recipients": [recipient.name for recipient in site.recipients],
    }


def _dynamics(site: Site, store: Store, status: dict[str, Any], _: object) -> dict[str, Any]:
    monitoring, stabilisation = status["monitoring"], store.notes.get("chart:stabilisation")
    charts = (store.notes.get("chart:frequency") or {}) if monitoring else {}
    return {
        "frequencies": figures.frequencies(charts, monitoring["modes"]) if charts else None,
        "control": figures.control_chart(charts),
        "stabilisation": stabilisation and figures.stabilisation(stabilisation),
        "stabilised": stabilisation and times.iso(stabilisation["start"]),
    }


def _gauges(site: Site, store: Store, status: dict[str, Any], _: object) -> dict[str, Any]:
    groups = ("crack_gauge", "tie_rod_strain", "weather", "trend")
    cracks, rods, weather, trends = (
        (store.notes.get(f"chart:{g}") or {}) if status["monitoring"] else {} for g in groups
    )
    charts = cracks | rods | weather
    drawn = {
        s.id: figures.gauge(charts[s.id], trends.get(s.id), s.unit, s.above.levels(), s.below.levels())
        for s in site.gauges
        if s.id in charts
    }
    return {
        "figures": drawn,
        "controls": {"crack_gauge": figures.control_chart(cracks), "tie_rod_strain": figures.control_chart(rods)},
        "rods": {rod.sensor: rod.name for rod in site.tie_rods},
    }


def _twin(site: Site, store: Store, status: dict[str, Any], _: object) -> dict[str, Any]:
    update, model = records.usable_update(site, store), store.notes.get("chart:model")
    if site.model is None:
        return {"model": None, "posteriors": None}
    losses = {zone["zone"]: zone["probability"] for zone in status["damage"]}
    current = model and model["model"] == records.model_fingerprint(site)
    return {
        "model": twin_figures.solid(model, [zone.name for zone in site.model.zones], losses) if current else None,
        "posteriors": update
        and twin_figures.posteriors(update.data, [parameter.spread for parameter in site.model.parameters]),
    }


def _reliability(site: Site, store: Store, status: dict[str, Any], _: object) -> dict[str, Any]:
    days = [(day.time_us / times.DAY, day.data) for day in store.results.between(records.DAILY_BETA)]
    drawings = {section.name: store.notes.get(f"drawing:{section.name}:now") for section in site.sections}
    return {
        "history": figures.beta_history(days, site.reliability.target),
        "outlook": status["outlook"] and figures.outlook(status["outlook"]),
        "maps": {name: twin_figures.damage_maps(drawing) for name, drawing in drawings.items() if drawing},
        "ladders": {name: twin_figures.ladder(drawing) for name, drawing in drawings.items() if drawing},
    }


def _earthquakes(site: Site, store: Store, status: dict[str, Any], _: object) -> dict[str, Any]:
    events = [describe_earthquake(event) for event in store.results.last(records.EARTHQUAKE, 10)][::-1]
    return {"events": [event | {"figure": figures.spectra(event["spectra"])} for event in events]}


_CONTENTS = {
    "overview": _overview,
    "alarms": _alarms,
    "dynamics": _dynamics,
    "gauges": _gauges,
    "twin": _twin,
    "reliability": _reliability,
    "earthquakes": _earthquakes,
}
