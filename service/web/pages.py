"""The pages and their files. All lie side by side and link relatively, so they work under any path."""

import re
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse, HTMLResponse

from dashboards.pages import render, static_file
from service.publishing.drawings import image_of
from service.publishing.status import site_status
from service.site.schema import Site
from service.web.access import language_of, visitor_of
from service.web.contents import CONTENTS, report_names
from service.web.details import DETAILS

_KEPT = {"Cache-Control": "private, max-age=86400"}
_PAGES = CONTENTS | DETAILS


def show_page(site: Site, request: Request, name: str, code: int = 200, **given: Any) -> Response:
    with site.open_store() as store:
        status = site_status(site, store)
        content = _PAGES[name](site, store, status, request) | given
    shown = {"page": name, "status": status, "visitor": visitor_of(request), "query": request.query_params, **content}
    among_others = request.scope["root_path"].startswith("/sites/")
    return HTMLResponse(
        render(f"{name}.html", site.zone, language_of(request), among_others=among_others, **shown), code
    )


def page_routes(site: Site) -> APIRouter:
    routes = APIRouter()

    @routes.get("/")
    def overview(request: Request) -> Response:
        return show_page(site, request, "overview")

    @routes.get("/static/{name}")
    def static(name: str) -> Response:
        if (path := static_file(name)) is None:
            raise HTTPException(404, "there is no such file")
        return FileResponse(path, headers=_KEPT)

    @routes.get("/reports/{name}")
    def report(name: str) -> Response:
        if name not in report_names(site):
            raise HTTPException(404, "there is no such report")
        return FileResponse(site.reports / name)

    @routes.get("/photos/{name}")
    def photo(name: str) -> Response:
        if not (re.fullmatch(r"[0-9a-f]{32}\.jpg", name) and (path := site.data / "photos" / name).is_file()):
            raise HTTPException(404, "there is no such file")
        return FileResponse(path, media_type="image/jpeg", headers=_KEPT)

    @routes.get("/drawings/{number}")
    def drawing(number: int) -> Response:
        if not (0 <= number < len(site.drawings) and site.drawings[number].file.is_file()):
            raise HTTPException(404, "there is no such file")
        return Response(
            image_of(site.drawings[number].file),
            media_type="image/jpeg",
            headers={"Cache-Control": "private, max-age=300"},
        )

    @routes.get("/{name}")
    def other(request: Request, name: str) -> Response:
        if name not in _PAGES or name == "overview":
            raise HTTPException(404, "there is no such page")
        return show_page(site, request, name)

    return routes
