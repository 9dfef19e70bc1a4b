"""The JSON API, health, and Prometheus metrics."""

import sqlite3
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from service.alarms import alarm_store
from service.alarms.alarm_store import with_present
from service.alarms.checking import answer_alarm, look_at_alarms
from service.alarms.lifecycle import Alarm
from service.monitoring.manual_readings import record_reading
from service.monitoring.series import gauge_series
from service.publishing.documents import AlarmList, AlarmStatus, AlarmWithTrail, Status
from service.publishing.status import describe_alarm, describe_with_trail, site_status
from service.results.ledger import WOKEN
from service.results.monitoring import HandReading
from service.results.reliability import DAILY_BETA
from service.site.schema import Site
from service.web.access import visitor_of
from service.web.metrics import CONTENT_TYPE, metrics_of
from twin.documents import Document
from twin.reliability.results import DayBeta

MOST_ROWS = 10_000
_UNHEALTHY = {"silent", "intake", "storage", "analysis", "notification"}
_OLDEST_WAKING = 30 * times.MINUTE
Time = Annotated[str | None, Query(description="ISO 8601; in the site's time zone unless it names one")]


class Health(Document):
    healthy: bool
    problems: list[str]
    data_age_s: int | None = Field(None, description="of the newest sample")
    jobs_age_s: int | None = Field(None, description="since the analysis last looked for work, to five minutes")


class Signed(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)
    by: str = Field("", description="needed where the site has no users; a user signs with their own name")


class Acknowledgement(Signed):
    comment: str = ""


class Shelving(Acknowledgement):
    until: str


class ManualReading(Signed):
    sensor: str
    value: float
    time: str | None = None
    comment: str = ""
    confirmed: bool = Field(False, description="needed for a value a millimetre or more from the last")


class Readings(Document):
    unit: str
    times: list[str]
    values: list[float]
    more: bool = Field(description="whether the period has earlier readings too")


class DatedBeta(DayBeta):
    date: str


class BetaHistory(Document):
    days: list[DatedBeta]


def health_of(site: Site) -> Health:
    now = times.now()
    try:
        with site.open_store() as store:
            sensors, alarms = look_at_alarms(site, store, now)
            woken = [when for lane in ("signals", "alarms") if (when := WOKEN.get(store, lane))]
    except (OSError, InputError, sqlite3.DatabaseError):
        return Health(healthy=False, problems=["storage"])
    problems = {alarm.kind for alarm in alarms if alarm.active and alarm.key != "damaged-days"} & _UNHEALTHY
    problems |= {"jobs"} if now - min(woken, default=now) > _OLDEST_WAKING else set()
    newest = max((state.last_us for state in sensors if state.last_us), default=None)
    return Health(
        healthy=not problems,
        problems=sorted(problems),
        data_age_s=newest and max(0, now - newest) // times.SECOND,
        jobs_age_s=max(0, now - min(woken)) // times.SECOND if woken else None,
    )


def api_routes(site: Site) -> APIRouter:
    routes = APIRouter()

    def period(start: str | None, end: str | None) -> tuple[int, int]:
        first, stop = (times.parse_time(t, site.zone) if t else default for t, default in ((start, 0), (end, FOREVER)))
        return min(max(first, 0), FOREVER), min(max(stop, 0), FOREVER)

    def find(store: Store, number: int) -> Alarm:
        present = (alarm for alarm in look_at_alarms(site, store, times.now())[1] if alarm.id == number)
        if (found := next(present, None) or alarm_store.find_alarm(store, number)) is None:
            raise HTTPException(404, f"there is no alarm {number}")
        return found

    def answer(request: Request, number: int, given: Acknowledgement, until: int | None) -> AlarmStatus:
        visitor = visitor_of(request)
        visitor.require("acknowledge")
        with site.open_store() as store:
            find(store, number)
            who = visitor.name or given.by
            return describe_alarm(answer_alarm(site, store, number, who, given.comment, until))

    @routes.get("/health", responses={503: {"model": Health}})
    def health(response: Response) -> Health:
        """Of the monitoring, not of the building: are data arriving, and being analysed? It needs no login."""
        found = health_of(site)
        response.status_code = 200 if found.healthy else 503
        return found

    @routes.get("/metrics", response_class=Response)
    def metrics() -> Response:
        """For Prometheus."""
        with site.open_store() as store:
            return Response(metrics_of(site, store), media_type=CONTENT_TYPE)

    @routes.get("/api/status")
    def status() -> Status:
        """The document that `telltale status --json` prints."""
        with site.open_store() as store:
            return site_status(site, store)

    @routes.get("/api/alarms")
    def alarms(start: Time = None, end: Time = None) -> AlarmList:
        """The open alarms; with a start, all that were open at some time in the period."""
        with site.open_store() as store:
            standing = look_at_alarms(site, store, times.now())[1]
            present = [alarm for alarm in standing if alarm.raised < period(start, end)[1]]
            listed = (
                with_present(alarm_store.alarms_between(store, *period(start, end)), present)[-MOST_ROWS:]
                if start
                else standing
            )
        return AlarmList(alarms=list(map(describe_alarm, listed)))

    @routes.get("/api/alarms/{number}")
    def alarm(number: int) -> AlarmWithTrail:
        """One alarm, with its audit trail."""
        with site.open_store() as store:
            return describe_with_trail(store, find(store, number))

    @routes.post("/api/alarms/{number}/acknowledge")
    def acknowledge(request: Request, number: int, given: Acknowledgement) -> AlarmStatus:
        """Stops its reminders, and does not clear it."""
        return answer(request, number, given, None)

    @routes.post("/api/alarms/{number}/shelve")
    def shelve(request: Request, number: int, given: Shelving) -> AlarmStatus:
        """Silences it until a date, unless it gets worse."""
        return answer(request, number, given, times.parse_time(given.until, site.zone))

    @routes.get("/api/readings/{sensor}")
    def readings(sensor: str, start: Time = None, end: Time = None) -> Readings:
        """A gauge's calibrated readings: the last 10,000 of the period, with `more` if there are earlier ones."""
        if sensor not in [gauge.id for gauge in site.gauges]:
            raise HTTPException(404, "there is no such gauge")
        with site.open_store() as store:
            when, values = gauge_series(store, site.sensor(sensor), *period(start, end), last=MOST_ROWS)
            more = len(store.readings(sensor, *period(start, end), last=MOST_ROWS + 1)[0]) > MOST_ROWS
        return Readings(
            unit=site.sensor(sensor).unit,
            times=times.iso_array(when),
            values=values.tolist(),
            more=more,
        )

    @routes.post("/api/readings", status_code=201)
    def record(request: Request, given: ManualReading) -> HandReading:
        """Stores a crack reading that was taken by hand."""
        visitor = visitor_of(request)
        visitor.require("record")
        with site.open_store() as store:
            who = visitor.name or given.by
            return record_reading(
                site, store, given.sensor, given.value, given.time, who, given.confirmed, given.comment
            )

    @routes.get("/api/beta")
    def beta(start: Time = None, end: Time = None) -> BetaHistory:
        """The lowest β of each day on which it was computed."""
        with site.open_store() as store:
            days = DAILY_BETA.between(store, *period(start, end))
        return BetaHistory(days=[DatedBeta.of(day.data, date=times.iso(day.time_us)[:10]) for day in days])

    return routes
