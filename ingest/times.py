"""Instants, held as whole microseconds since 1970 in UTC."""

import time
from datetime import UTC, datetime, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from ingest.errors import InputError, suggestion

SECOND = 1_000_000
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
YEAR = int(365.25 * DAY)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MOST_AHEAD = 10 * MINUTE


def now() -> int:
    return time.time_ns() // 1000


def from_datetime(moment: datetime, zone: tzinfo = UTC) -> int:
    return ((moment if moment.tzinfo else moment.replace(tzinfo=zone)) - _EPOCH) // timedelta(microseconds=1)


def to_datetime(time_us: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(microseconds=int(time_us))).astimezone(zone)


def iso(time_us: int) -> str:
    return to_datetime(time_us).isoformat().replace("+00:00", "Z")


def local_text(time_us: int, zone: tzinfo) -> str:
    return f"{to_datetime(time_us, zone):%Y-%m-%d %H:%M %Z}"


def iso_array(times_us: np.ndarray) -> list[str]:
    texts = np.datetime_as_string(times_us.astype("datetime64[us]")).tolist()
    return [text.removesuffix(".000000") + "Z" for text in texts]


def parse_time(text: str, zone: tzinfo) -> int:
    """ISO 8601, in `zone` if it names none, or seconds since the epoch."""
    text = text.strip()
    try:
        if len(text) > 8 and text.replace(".", "", 1).isdigit():
            return round(float(text) * SECOND)
        return from_datetime(datetime.fromisoformat(text.upper()), zone)
    except (ValueError, OverflowError):
        raise InputError(f"{text[:40]!r} is not a time; write it like 2026-03-01T10:00:00Z") from None


def parse_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(f"unknown time zone {name!r}; {suggestion(name, sorted(available_timezones()))}") from None


def impossible(time_us: int, now_us: int) -> str | None:
    """Why no measurement can have been made at that time, if so."""
    if time_us < 2 * YEAR:
        return "impossible time: before 1972, so the clock was reset or never set"
    if time_us > now_us + _MOST_AHEAD:
        return "impossible time: in the future; check the clock, its time zone, and that times are in seconds"
    return None


def possible(times_us: np.ndarray, now_us: int) -> np.ndarray:
    return (times_us >= 2 * YEAR) & (times_us <= now_us + _MOST_AHEAD)


def describe_span(span_us: float) -> str:
    for unit, name in ((DAY, "days"), (HOUR, "hours"), (MINUTE, "minutes")):
        if span_us >= 2 * unit:
            return f"{span_us / unit:.0f} {name}"
    return f"{span_us / SECOND:.{3 if span_us < 100 * SECOND else 4}g} seconds"
