"""The pages' forms. Each is refused on its own page, with what was typed still there."""

import re
from collections.abc import Callable
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, File, Form, Request, Response, UploadFile
from fastapi.responses import RedirectResponse

from ingest import times
from ingest.errors import InputError
from ingest.store import mending
from ingest.store.embedded import Store
from service.alarms.benign import answer_as_benign
from service.alarms.checking import answer_alarm, check_alarms
from service.monitoring.logbook import withdraw_entry, write_entry
from service.monitoring.manual_readings import NeedsConfirming, record_reading
from service.monitoring.rezeroing import rezero
from service.results.logbook import EntryKind
from service.results.monitoring import MANUAL_READING
from service.site.operation import Right
from service.site.schema import Site
from service.system.photos import MOST_BYTES
from service.system.signatures import signature
from service.web.access import visitor_of
from service.web.pages import show_page

Text = Annotated[str, Form()]
Photos = Annotated[list[UploadFile | str] | None, File()]
WITH_PHOTOS = ("/", "/logbook")


def form_routes(site: Site) -> APIRouter:
    routes = APIRouter()

    def answered(
        request: Request, right: Right, page: str, typed: dict[str, str], do: Callable[[Store, str], str]
    ) -> Response:
        """`do` takes the store and the signer's name, and gives the address to go on to."""
        visitor = visitor_of(request)
        visitor.confirm(typed.pop("token"))
        visitor.require(right)
        try:
            with site.open_store() as store:
                return RedirectResponse(do(store, visitor.name or typed["by"]), 303)
        except InputError as error:
            confirming = isinstance(error, NeedsConfirming)
            return show_page(site, request, page, 400, problem=str(error), typed=typed, needs_confirming=confirming)

    @routes.post("/")
    def reading(
        request: Request,
        token: Text = "",
        sensor: Text = "",
        value: Text = "",
        time: Text = "",
        by: Text = "",
        comment: Text = "",
        confirmed: Text = "",
        photos: Photos = None,
    ) -> Response:
        def do(store: Store, who: str) -> str:
            record_reading(site, store, sensor, _number(value), time, who, bool(confirmed), comment, _read(photos))
            return f"./?stored={entry.time_us if (entry := MANUAL_READING.latest(store)) else 0}#reading"

        typed = {"token": token, "sensor": sensor, "value": value, "time": time, "by": by, "comment": comment}
        return answered(request, "record", "overview", typed, do)

    @routes.post("/alarms")
    def answer(
        request: Request,
        alarm: Annotated[int, Form(ge=0, lt=2**62)],
        token: Text = "",
        by: Text = "",
        comment: Text = "",
        until: Text = "",
        benign: Text = "",
    ) -> Response:
        def do(store: Store, who: str) -> str:
            if benign:
                check_alarms(site, store, times.now())
                answer_as_benign(site, store, alarm, *_explained(who, comment)[::-1])
            else:
                answer_alarm(site, store, alarm, who, comment, times.parse_time(until, site.zone) if until else None)
            return "alarms"

        typed = {"token": token, "alarm": str(alarm), "by": by, "comment": comment, "until": until}
        return answered(request, "mend" if benign else "acknowledge", "alarms", typed, do)

    @routes.post("/logbook")
    def entry(
        request: Request,
        kind: Annotated[EntryKind, Form()] = "note",
        token: Text = "",
        text: Text = "",
        time: Text = "",
        sensor: Text = "",
        by: Text = "",
        withdraw: Annotated[int, Form(ge=0, lt=2**62)] = 0,
        photos: Photos = None,
    ) -> Response:
        def do(store: Store, who: str) -> str:
            if withdraw:
                withdraw_entry(store, withdraw, who)
            return f"logbook#entry-{withdraw or write_entry(site, store, kind, text, time, sensor, who, _read(photos))}"

        typed = {"token": token, "kind": kind, "text": text, "time": time, "sensor": sensor, "by": by}
        return answered(request, "mend" if withdraw else "record", "logbook", typed, do)

    @routes.post("/sensor")
    @routes.post("/mode")
    def mend(
        request: Request,
        id: str,
        token: Text = "",
        start: Text = "",
        end: Text = "",
        reset: Text = "",
        reason: Text = "",
        by: Text = "",
    ) -> Response:
        page = request.url.path.rpartition("/")[2]

        def do(store: Store, who: str) -> str:
            who, why = _explained(who, reason)
            is_sensor = id in [one.id for one in site.all_sensors]
            if not (re.fullmatch(r"f[1-9]\d?", id) if page == "mode" else is_sensor):
                raise InputError("there is no such sensor")
            if page == "mode" and is_sensor:
                raise InputError("a sensor has the name of this mode; give it another id first")
            first, stop = (times.parse_time(text, site.zone) for text in ((reset, reset) if reset else (start, end)))
            if not (0 < first <= times.now() and stop <= times.now() + times.YEAR and (reset or first < stop)):
                raise InputError("a period starts in the past, and ends after that and within the next year")
            if reset:
                rezero(site, store, id, first)
                write_entry(site, store, "sensor replaced", why, reset, id, who, [])
            else:
                mending.exclude(store, id, first, stop, who, why)
            return f"{page}?id={quote(id)}&done={'rezeroed' if reset else 'excluded'}#mending"

        typed = {"token": token, "start": start, "end": end, "reset": reset, "reason": reason, "by": by}
        return answered(request, "mend", page, typed, do)

    return routes


def _explained(who: str, reason: str) -> tuple[str, str]:
    if not reason.strip():
        raise InputError("give a reason")
    return signature(who, reason)


def _read(photos: list[UploadFile | str] | None) -> list[bytes]:
    """A file field that was left empty is sent too."""
    return [read for one in photos or () if not isinstance(one, str) and (read := one.file.read(MOST_BYTES + 1))]


def _number(text: str) -> float:
    plain = text.strip().replace("−", "-").replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d{1,12}\.?\d{0,12}|\.\d{1,12})", plain):
        raise InputError("write the reading as a number alone, like 0.45")
    return float(plain)
