"""The HTTP side: the overview page, the status as JSON, and health."""

import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn
from fastapi import FastAPI
from fastapi.responses import HTMLResponse, JSONResponse

from dashboards.overview import render_overview
from ingest import times
from service.series import gauge_series
from service.site.schema import Site
from service.status import site_status

_HISTORY = 30 * times.DAY
_MOST_HISTORY_READINGS = 50_000
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
}
_UNHEALTHY = {"silent", "intake", "storage", "analysis"}


def create_app(site: Site) -> FastAPI:
    app = FastAPI(title="Telltale", docs_url=None, redoc_url=None, openapi_url=None)

    def status() -> dict[str, Any]:
        with site.open_store() as store:
            return site_status(site, store)

    @app.get("/")
    def overview() -> HTMLResponse:
        since = times.now() - _HISTORY
        with site.open_store() as store:
            histories = {s.id: gauge_series(store, s, since, last=_MOST_HISTORY_READINGS) for s in site.gauges}
        return HTMLResponse(render_overview(status(), histories, site.site.assumptions, site.zone), headers=_HEADERS)

    @app.get("/api/status")
    def status_as_json() -> JSONResponse:
        return JSONResponse(status(), headers=_HEADERS)

    @app.get("/health")
    def health() -> JSONResponse:
        """Of the monitoring, not of the building: are data arriving, and being analysed?"""
        problems = sorted({alarm["kind"] for alarm in status()["alarms"]} & _UNHEALTHY)
        return JSONResponse({"healthy": not problems, "problems": problems}, 503 if problems else 200, _HEADERS)

    return app


@contextmanager
def serving(site: Site) -> Iterator[None]:
    host, port = site.web.address
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise OSError(
            f"the pages cannot listen on {site.web.listen} ({error.strerror}); change [web] listen in {site.file}"
        ) from None
    server = uvicorn.Server(
        uvicorn.Config(create_app(site), log_config=None, access_log=False, timeout_graceful_shutdown=2)
    )
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield
    finally:
        server.should_exit = True
        thread.join(5)
