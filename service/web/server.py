"""One listening address, for all the sites that name it."""

import socket
import sqlite3
import threading
from collections.abc import Collection
from contextlib import suppress
from typing import Self

import uvicorn
from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException
from starlette.routing import Mount
from starlette.types import Receive, Scope, Send

from dashboards.pages import render
from ingest.errors import InputError
from service.alarms.lifecycle import STATES
from service.publishing.status import site_status
from service.site.schema import Site
from service.web.access import Gate, language_of
from service.web.api import health_of
from service.web.app import HEADERS, create_app, refusal
from twin.documents import Document
from twin.reliability.ladder import Bound


class BetaSummary(Document):
    beta: float
    bound: Bound | None
    target: float
    outdated: bool


class SiteSummary(Document):
    site: str | None
    name: str
    state: str = "unknown"
    message: str | None
    reliability: BetaSummary | None = None
    alarms: int | None = None
    simulated: bool | None = None


class SiteList(Document):
    sites: list[SiteSummary]
    hidden: int  # those that need another login: one of them may be the one in trouble


class Server:
    """Each site is at /sites/<id>/. The root is the site if there is only one, and else the overview of all."""

    def __init__(self, first: Site, faults: Collection[str]) -> None:
        host, port = first.web.address
        try:
            listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            raise OSError(
                f"the pages cannot listen on {first.web.listen} ({error.strerror}); change [web] listen in {first.file}"
            ) from None
        self._faults = faults
        self._sites: list[tuple[Site, Gate, FastAPI]] = []
        self._all = FastAPI(openapi_url=None)
        self._all.add_exception_handler(HTTPException, refusal)
        for path, route in (("/", self._overview), ("/api/sites", self._as_json), ("/health", self._health)):
            self._all.add_api_route(path, route)
        settings = uvicorn.Config(
            self, interface="asgi3", lifespan="off", log_config=None, access_log=False, timeout_graceful_shutdown=2
        )
        self._server = uvicorn.Server(settings)
        self._thread = threading.Thread(target=self._server.run, args=([listener],), daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.should_exit = True
        self._thread.join(5)

    def add(self, site: Site) -> None:
        """Or replace it. Forms that are open stay good unless its users have changed."""
        gate = next((gate for old, gate, _ in self._sites if (old.id, old.web) == (site.id, site.web)), None) or Gate(
            site.web
        )
        self._serve([*(entry for entry in self._sites if entry[0].id != site.id), (site, gate, create_app(site, gate))])

    def remove(self, site_id: str) -> None:
        self._serve([entry for entry in self._sites if entry[0].id != site_id])

    def _serve(self, sites: list[tuple[Site, Gate, FastAPI]]) -> None:
        own = [route for route in self._all.router.routes if not isinstance(route, Mount)]
        self._all.router.routes, self._sites = (
            [*own, *(Mount(f"/sites/{site.id}", app) for site, _, app in sites)],
            sites,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        alone = len(self._sites) == 1 and not self._faults and not scope["path"].startswith(("/sites/", "/api/sites"))
        await (self._sites[0][2] if alone else self._all)(scope, receive, send)

    def _visible(self, request: Request) -> SiteList:
        found, named, refused = [], False, HTTPException(503, "the service is starting")
        for site, gate, _ in self._sites:
            try:
                named |= bool(gate.admit(request).name)
            except HTTPException as error:
                refused = error
                continue
            found.append(_summary(site))
        hidden = len(self._sites) - len(found)
        if not found or (hidden and "login" in request.query_params and not named):
            raise refused
        found += [
            SiteSummary(site=None, name=name, message="It could not be started; see the service's log.")
            for name in sorted(self._faults)
        ]
        found.sort(key=lambda entry: (-STATES.index(entry.state), entry.name))
        return SiteList(sites=found, hidden=hidden)

    def _overview(self, request: Request) -> Response:
        return HTMLResponse(
            render("sites.html", None, language_of(request), **dict(self._visible(request))), headers=HEADERS
        )

    def _as_json(self, request: Request) -> Response:
        return JSONResponse(self._visible(request).model_dump(), headers=HEADERS)

    def _health(self) -> Response:
        problems = {problem for site, *_ in self._sites for problem in health_of(site).problems}
        problems |= {"start"} if self._faults else set()
        return JSONResponse({"healthy": not problems, "problems": sorted(problems)}, 503 if problems else 200, HEADERS)


def _summary(site: Site) -> SiteSummary:
    with suppress(OSError, InputError, sqlite3.DatabaseError), site.open_store() as store:
        status = site_status(site, store)
        return SiteSummary.of(
            status,
            reliability=BetaSummary.of(status.reliability) if status.reliability else None,
            alarms=len(status.alarms),
            message=next((alarm.message for alarm in status.alarms if not alarm.cleared), None),
            simulated=site.site.simulated,
        )
    return SiteSummary(site=site.id, name=site.name, message="Its store cannot be used; see the service's log.")
