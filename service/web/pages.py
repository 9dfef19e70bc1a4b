"""The pages and their forms. All lie side by side and link relatively, so they work under any path."""

import re
from typing import Annotated, Any

from fastapi import APIRouter, Form, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse

from dashboards.pages import render, static_file
from ingest import times
from ingest.errors import InputError
from ingest.store.results import FOREVER
from service.alarms.checking import answer_alarm
from service.monitoring.manual_readings import NeedsConfirming, record_reading
from service.publishing.status import site_status
from service.results.monitoring import MANUAL_READING
from service.site.schema import Site
from service.web.access import visitor_of
from service.web.contents import CONTENTS, report_names

Text = Annotated[str, Form()]


def page_routes(site: Site) -> APIRouter:
    routes = APIRouter()

    def page(request: Request, name: str, code: int = 200, **given: Any) -> Response:
        with site.open_store() as store:
            status = site_status(site, store)
            content = CONTENTS[name](site, store, status, given) | given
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
        if name not in report_names(site):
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
                answer_alarm(site, store, alarm, visitor.name or by, comment, shelved)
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
                entry = MANUAL_READING.latest(store)
        except InputError as error:
            typed = {"sensor": sensor, "value": value, "time": time, "by": by}
            return page(
                request,
                "overview",
                400,
                stored=0,
                problem=str(error),
                typed=typed,
                needs_confirming=isinstance(error, NeedsConfirming),
            )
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
