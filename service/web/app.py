"""One site's routes, behind its gate."""

import json
import sqlite3
from collections.abc import Awaitable, Callable
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.encoders import jsonable_encoder
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse
from starlette.exceptions import HTTPException

from dashboards.language import language
from dashboards.pages import compile_templates, render
from ingest.errors import InputError
from service.site.schema import Site
from service.system.photos import MOST_BYTES, MOST_PHOTOS
from service.web.access import Gate, language_of
from service.web.api import api_routes
from service.web.charts import chart_routes
from service.web.forms import WITH_PHOTOS, form_routes
from service.web.pages import page_routes

MAX_BODY_BYTES = 50_000
HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def create_app(site: Site, gate: Gate) -> FastAPI:
    app = FastAPI(title="Telltale", version=version("telltale-shm"), docs_url=None, redoc_url=None)
    app.include_router(api_routes(site))
    app.state.language = site.site.language
    compile_templates(language(site.site.language))
    for routes in (chart_routes, form_routes, page_routes):
        app.include_router(routes(site), include_in_schema=False)

    @app.middleware("http")
    async def guard(request: Request, proceed: Callable[[Request], Awaitable[Response]]) -> Response:
        """Before any route, so that none can be added unguarded."""
        try:
            path, most = request.scope["path"].removeprefix(request.scope["root_path"]), MAX_BODY_BYTES
            if path != "/health":
                request.state.visitor = visitor = gate.admit(request)
                is_upload = request.headers.get("content-type", "").startswith("multipart/form-data")
                most += MOST_PHOTOS * MOST_BYTES * (is_upload and path in WITH_PHOTOS and "record" in visitor.rights)
            if "transfer-encoding" in request.headers or int(request.headers.get("content-length", 0)) > most:
                raise HTTPException(413, f"a request states its length, and has at most {most:,} bytes")
            response = await proceed(request)
        except HTTPException as error:
            response = refusal(request, error)
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    for kind in (HTTPException, InputError, OSError, sqlite3.DatabaseError):
        app.add_exception_handler(kind, refusal)
    app.add_exception_handler(RequestValidationError, _invalid)
    return app


def _invalid(_: Request, error: Any) -> Response:
    """As FastAPI's own answer, which fails where it must quote a NaN or half a character."""
    detail = [
        one | {"input": _quotable(one.get("input"))}
        for one in jsonable_encoder(error.errors(), custom_encoder={bytes: repr})
    ]
    return Response(json.dumps({"detail": detail}), 422, media_type="application/json")


def _quotable(given: Any) -> Any:
    return json.loads(json.dumps(given), parse_constant=str)


def refusal(request: Request, error: Exception) -> Response:
    status, text, headers = 503, "the site's store cannot be used, so nothing is known; see the service's log", None
    if isinstance(error, HTTPException):
        status, text, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, InputError):
        status, text = 400, str(error)
    if "text/html" in request.headers.get("accept", ""):
        return HTMLResponse(render("refusal.html", None, language_of(request), text=text), status, headers)
    text = language_of(request).say(text) if request.url.path.endswith("/chart") else text  # a page shows it
    return JSONResponse({"detail": text}, status, headers)
