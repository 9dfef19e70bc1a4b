"""The period that all charts of a page share. It is kept in the address, as `days`, or as `start` and `end`."""

from typing import NamedTuple

from fastapi import Request

from ingest import times
from ingest.errors import InputError
from ingest.store.results import FOREVER
from service.site.schema import Site

_LATEST = 200 * times.YEAR


class Period(NamedTuple):
    start_us: int | None
    end_us: int | None

    @property
    def span(self) -> tuple[int, int]:
        return self.start_us or 0, self.end_us or FOREVER

    @property
    def shown(self) -> tuple[int | None, int | None]:
        """An open end is now, and a little more."""
        if self.start_us and not self.end_us:
            return self.start_us, times.now() + max(times.now() - self.start_us, 0) // 50
        return self


def period_of(site: Site, request: Request) -> Period:
    given = request.query_params
    if days := given.get("days"):
        if not (days.isascii() and days.isdigit() and len(days) < 6):
            raise InputError("a period must end after it starts")
        return Period(max(times.now() - int(days) * times.DAY, 1), None)
    start, end = (
        min(max(times.parse_time(t, site.zone), 1), _LATEST) if (t := given.get(key)) else None
        for key in ("start", "end")
    )
    if start and end and start >= end:
        raise InputError("a period must end after it starts")
    return Period(start, end)
