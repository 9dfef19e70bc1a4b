"""The column or columns of a table that tell the time of each row."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import tzinfo
from typing import Literal

import numpy as np

from ingest import times
from ingest.files.date_order import find_date_order
from ingest.files.dates import NO_TIME, WallClock, are_compact_dates, parse_dates
from ingest.files.layout import Column, heading_key
from ingest.files.numbers import parse_numbers
from ingest.files.reading import ReadJob
from ingest.times import DAY, SECOND

Notation = Literal["written", "epoch", "spreadsheet", "elapsed"]
Stated = Callable[[list[Column]], tuple[tzinfo, int | None]]  # the zone and the start, given the time's columns
_TIME_WORDS = (
    "time timestamp time_stamp datetime date_time date epoch unix unix_time unixtime ts time_s t_s time_ms time_utc "
    "seconds sec secs elapsed elapsed_time tempo zeit temps tiempo data datum fecha"
)
_TIME_HEADINGS = frozenset(_TIME_WORDS.split())
_TIME_UNITS = {"ms": 1e3, "us": 1.0, "µs": 1.0, "min": 60e6, "h": 3600e6, "d": 86400e6, "days": 86400e6}
_PARTS = (
    "year yyyy yy yr anno jahr année año",
    "month mo mm mese monat mois mes",
    "day dy dd giorno tag jour día dia",
    "hour hh hr ora stunde heure hora",
    "minute min mn minuto",
    "second sec ss secondo sekunde",
)
_SPREADSHEET_DAYS_TO_1970 = 25569


class TimeAxis:
    def __init__(
        self, job: ReadJob, columns: list[Column], head: list[list[str]], decimal: str, stated: Stated
    ) -> None:
        self._job = job
        self.columns = columns  # a date, a date and a time of day, a number, or year, month, day and so on
        self._head = head
        self._decimal = decimal
        first = [row[columns[0].position] for row in head]
        self._notation, self._scale = _notation(columns[0], first if len(columns) < 3 else [], decimal)
        self._zone, self._start_us = stated(columns)
        self.dated = self._notation != "elapsed" or self._start_us is not None
        self._order: str = job.options.date_order or ""
        self._clock = WallClock(self._zone, False, True)

    def begin(self, stamps: Iterable[str], one_row_a_time: bool) -> None:
        """Prepare for a pass over the table, reading as many stamps as it takes to tell the day from the month."""
        newest_first = False
        if self._notation == "written" and self._head:
            self._order = self._order or find_date_order(self._job, stamps)
            wall = parse_dates(self.stamps(list(zip(*self._head, strict=False))), self._order)[0]
            newest_first = bool(np.sign(np.diff(wall[wall != NO_TIME])).sum() < 0)
        self._clock = WallClock(self._zone, newest_first, one_row_a_time)

    def read(self, cells: Sequence[Sequence[str]]) -> tuple[np.ndarray, np.ndarray]:
        """Convert the next rows, given by column, to times in UTC, and give each row's problem or an empty string."""
        stamps = self.stamps(cells)
        if self._notation == "written" and stamps:
            utc, zoned = parse_dates(stamps, self._order)
        else:
            utc, zoned = self._counted(stamps), np.full(len(stamps), self._notation != "spreadsheet")
        problems = np.where(utc == NO_TIME, "no time, or one that cannot be read", "").astype(object)
        if self._notation != "elapsed":
            problems[(utc > -DAY) & (utc < 2 * times.YEAR)] = times.impossible(0, 0)
        local = ~zoned & (problems == "") & (np.abs(utc) < 200 * times.YEAR)
        if local.any():
            utc[local], self._job.zone = self._clock.to_utc(utc[local]), self._zone
        problems[local & (utc == NO_TIME)] = (
            f"a time that does not exist in {self._zone}; if the clock ignores summer time, say --timezone"
        )
        return utc, problems

    def stamps(self, cells: Sequence[Sequence[str]]) -> Sequence[str]:
        date, *clock = (list(cells[column.position]) for column in self.columns)
        if not clock:
            return date
        if len(clock) > 1:
            return list(map(_joined, zip(date, *clock, strict=True)))
        days = (day.strip().removesuffix("00:00:00").rstrip("T ") for day in date)
        return [f"{day} {time.strip()}" for day, time in zip(days, clock[0], strict=True)]

    def _counted(self, stamps: Sequence[str]) -> np.ndarray:
        values = parse_numbers(stamps, self._decimal)[0]
        if self._notation == "spreadsheet":  # to the second, as its fractions of a day are rounded
            values = np.rint((values - _SPREADSHEET_DAYS_TO_1970) * 86400)
        known = np.abs(values) < 4e18 / self._scale
        start = (self._start_us or 0) if self._notation == "elapsed" else 0
        return np.where(known, start + np.rint(np.where(known, values, 0) * self._scale).astype(np.int64), NO_TIME)


def find_time_axis(
    job: ReadJob, columns: list[Column], head: list[list[str]], decimal: str, stated: Stated
) -> TimeAxis | None:
    def cells_of(column: Column) -> list[str]:
        return [row[column.position] for row in head]

    # Of several columns of dates, one that never changes is no time axis: InfluxDB's _start, say.
    dates = sorted(
        (c for c in columns if c.content == "date"),
        key=lambda c: (len(set(cells_of(c))) == 1, c.key not in _TIME_HEADINGS),
    )
    clocks = [c for c in columns if c.content == "clock"]
    if dates:
        has_clock = any(":" in cell and not cell.endswith("00:00:00") for cell in cells_of(dates[0]))
        for column in (c for c in columns if c.content == "text" and not (has_clock or clocks)):
            if unread := [cell for cell in cells_of(column) if re.match(r"\d{1,2}:\d\d", cell)][len(head) // 2 :]:
                raise job.error(
                    f"{unread[0][:40]!r} in the column {column.name!r} is not a time; write it like 13:30:00"
                )
        return TimeAxis(job, dates[:1] + ([] if has_clock else clocks[:1]), head, decimal, stated)
    if len(parts := _date_parts(columns)) >= 3:
        if any(len(cell.strip()) == 2 for cell in cells_of(parts[0])):
            raise job.error(f"the years in the column {parts[0].name!r} have two digits; write them in full")
        return TimeAxis(job, parts + (clocks[:1] if len(parts) == 3 else []), head, decimal, stated)
    for column in columns:
        cells = cells_of(column)
        compact = column.content == "number" and are_compact_dates(cells)
        # A capital T is as often a temperature, and "data" is a date only in Italian.
        timely = column.key in _TIME_HEADINGS or (column.name == "t" and column.position == 0)
        timely = timely and (column.key != "data" or compact)
        timely |= (
            compact and (max(map(len, cells)) > 8 or "dat" in column.key) and len(set(cells)) > min(1, len(cells) - 1)
        )
        leads = column.position == 0 and len(columns) > 1 and (column.key == "t" or not column.named)
        if column.content in ("number", "empty") and (timely or (leads and _counts_time(cells, decimal))):
            return TimeAxis(job, [column, *(clocks[:1] if compact else [])], head, decimal, stated)
        if timely and column.content == "text":
            example = next(cell for cell in cells if cell)
            raise job.error(
                f"{example[:40]!r} in the column {column.name!r} is not a time; write it like 2026-03-01 10:00:00"
            )
    if clocks:
        raise job.error(f"the column {clocks[0].name!r} has times of day but no dates; add a column of dates")
    return None


def _date_parts(columns: list[Column]) -> list[Column]:
    """The columns of the year, the month, the day and so on, as far as they follow one another."""
    parts: list[Column] = []
    for words in _PARTS:
        keys = words.split() + ["mm", "mm_(2)"] * (len(parts) == 4 and parts[1].key == "mm")  # as in YYYY MM DD hh mm
        own = [c for c in columns if c.content == "number" and c.key in keys and c not in parts]
        if not own:
            break
        parts.append(own[0])
    return parts


def _joined(cells: Sequence[str]) -> str:
    year, month, day, *clock = (cell.strip().removesuffix(".0").zfill(2) for cell in cells)
    if len(clock) == 1 and clock[0].isdigit():  # the hour alone, or hour and minute as 1330
        clock = [clock[0], "00"] if len(clock[0]) == 2 else [clock[0][:-2], clock[0][-2:]]
    return f"{year}-{month}-{day} {':'.join(clock)}".strip()


def repeats_the_time(column: Column) -> bool:
    """Tell whether a column of numbers beside the time axis is the time again, as a day number or in seconds."""
    return heading_key(column.heading.partition("(")[0]) in _TIME_HEADINGS - {"data", "ts", "temps", "sec"}


def _counts_time(cells: list[str], decimal: str) -> bool:
    """Tell whether a column of numbers is a time axis: it rises in even steps, or through seconds since 1970."""
    values = parse_numbers(cells, decimal)[0]
    steps = np.diff(values)
    if len(steps) < 2 or not (steps > 0).all():
        return False
    return bool(values[0] > 1e8 or (len(steps) > 8 and np.ptp(steps) < 0.02 * steps.mean()))


def _notation(column: Column, cells: list[str], decimal: str) -> tuple[Notation, float]:
    """Work out how a column gives its times and, if as numbers, how many microseconds one unit is."""
    if column.content == "date" or not cells or are_compact_dates(cells):
        return "written", 1.0
    values = parse_numbers(cells, decimal)[0]
    typical = float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
    unit = _TIME_UNITS.get((column.unit or column.key.rpartition("_")[2]).lower())
    if typical > 1e8 and not (unit and typical * unit < 2 * times.YEAR):
        return "epoch", next((scale for scale in (1e6, 1e3, 1.0) if typical * scale < 1e17), 1e-3)
    if 20_000 < typical < 80_000 and not column.unit and ("dat" in column.key or column.key in ("timestamp", "time")):
        return "spreadsheet", float(SECOND)
    return "elapsed", unit or float(SECOND)
