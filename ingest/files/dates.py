"""Dates and times as people and loggers write them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import timedelta, tzinfo
from typing import Any

import numpy as np

from ingest.files.numbers import LONGEST_VALUE
from ingest.files.zones import offset_of
from ingest.times import DAY, HOUR, MINUTE, SECOND

NO_TIME = np.iinfo(np.int64).min
_MONTH_NAMES = (
    "jan gen ene", "feb fev fév", "mar mär mrz", "apr avr abr", "may mag mai", "jun giu juin",
    "jul lug juil", "aug ago aoû aou", "sep set", "oct ott okt out", "nov", "dec dic dez déc",
)  # fmt: skip
_MONTHS = {stem: number for number, stems in enumerate(_MONTH_NAMES, 1) for stem in stems.split()}
_CLOCK = (
    r"(?P<hour>\d{1,2})[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    r"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<offset>z|(?:utc|gmt)?\s*[-+]\d\d?:?(?:\d\d)?|utc|[a-z]{1,3}[tz])?"
)
_WORD = r"[^\W\d_]{3,10}\.?"
_DAY = (
    rf"(?:{_WORD},?\s+(?=\d{{1,2}}\D|{_WORD}))??(?P<a>\d{{1,4}}|{_WORD})(?:st|nd|rd|th)?(?P<mark>[-/. ])\s*"
    rf"(?P<b>\d{{1,2}}|{_WORD})(?:st|nd|rd|th)?[-/., ]\s*(?P<c>\d{{1,4}})"
)
_DATE = re.compile(rf"{_DAY}(?:(?:t|_|-|,?\s+(?:at\s+|-\s+)?){_CLOCK})?", re.IGNORECASE)
_CLOCK_FIRST = re.compile(rf"{_CLOCK},?\s*(?<=\s){_DAY}", re.IGNORECASE)
_COMPACT = re.compile(
    r"(?P<a>(?:19|20)\d\d)(?P<b>\d\d)(?P<c>\d\d)(?:[t_ -]?(?P<hour>\d\d)(?::?(?P<minute>\d\d)"
    r"(?::?(?P<second>\d\d)(?:\.(?P<fraction>\d+))?)?)?)?(?P<offset>z|[-+]\d{4})?",
    re.IGNORECASE,
)
_CLOCK_ALONE = re.compile(_CLOCK, re.IGNORECASE)
_DIGITS_AS_ZERO = str.maketrans("123456789", "0" * 9)


def _matched(cell: str) -> re.Match[str] | None:
    if len(cell) > LONGEST_VALUE:
        return None
    return _COMPACT.fullmatch(cell) or _DATE.fullmatch(cell) or _CLOCK_FIRST.fullmatch(cell)


def is_date(cell: str) -> bool:
    """Tell whether a cell holds a date. Bare digits do not count: only a heading can tell them from a number."""
    found = None if cell.replace(".", "", 1).isdigit() else _matched(cell)
    return bool(found and _places(found, "dmy"))


def day_part(cell: str) -> tuple[str, str, str, str] | None:
    """The three parts of a date as they are written, and the mark between them."""
    found = _matched(cell.strip())
    return found and (found["a"], found["b"], found["c"], found.groupdict().get("mark") or "")


def is_clock(cell: str) -> bool:
    return (":" in cell or cell.count(".") == 2) and len(cell) <= LONGEST_VALUE and bool(_CLOCK_ALONE.fullmatch(cell))


def are_compact_dates(cells: Sequence[str]) -> bool:
    """Tell whether cells are, but for a few, dates like 2026030110, with or without minutes and seconds."""
    dated = [cell for cell in cells if len(cell) in (8, 10, 12, 14) and _COMPACT.fullmatch(cell)]
    return len(dated) > 0.75 * len(cells) and bool(np.mean(parse_dates(dated, "ymd")[0] != NO_TIME) > 0.9)


def parse_dates(cells: Sequence[str], order: str) -> tuple[np.ndarray, np.ndarray]:
    """Parse dates to microseconds since 1970, and flag the cells that name their time zone.

    Flagged times are in UTC, and the others are local wall-clock times. An unreadable cell gives NO_TIME.
    Cells that differ only in their digits have their parts at the same places, and are parsed together.
    """
    patterns = "\n".join(cells).translate(_DIGITS_AS_ZERO).split("\n")
    if len(patterns) != len(cells):
        return (
            parse_dates([cell.replace("\n", " ") for cell in cells], order)
            if cells
            else (np.zeros(0, int), np.zeros(0, bool))
        )
    rows: dict[str, Any] = {patterns[0]: slice(None)}
    if patterns.count(patterns[0]) < len(patterns):
        rows = defaultdict(list)
        for row, pattern in enumerate(patterns):
            rows[pattern].append(row)
    when, zoned = np.full(len(cells), NO_TIME), np.zeros(len(cells), dtype=bool)
    for own in rows.values():
        alike = cells if isinstance(own, slice) else [cells[row] for row in own]
        if found := next(filter(None, (_matched(cell.strip()) for cell in alike[:20])), None):
            text = "".join(alike).encode("ascii", "replace")
            characters = np.frombuffer(text, np.uint8).reshape(len(alike), -1)[
                :, len(alike[0]) - len(alike[0].lstrip()) :
            ]
            when[own], zoned[own] = _parsed(found, characters, order), bool(found["offset"])
    return when, zoned & (when != NO_TIME)


def _places(found: re.Match[str], order: str) -> tuple[str, str, str] | None:
    """Which of the parts a, b and c are the year, the month and the day."""
    a, b = found["a"], found["b"]
    if a.isdigit() and (len(a) > 2 or order == "ymd"):
        year, month, day = "abc"
    else:
        year, month, day = "cab" if not a.isdigit() or (b.isdigit() and order == "mdy") else "cba"
    known = found[month].isdigit() or _month_number(found[month])
    return (year, month, day) if known and found[day].isdigit() and len(found[year]) in (2, 4) else None


def _month_number(name: str) -> int | None:
    return _MONTHS.get(name[:4].lower()) or _MONTHS.get(name[:3].lower())


def _parsed(found: re.Match[str], characters: np.ndarray, order: str) -> np.ndarray:
    """The times of cells (cells, characters) that have their parts where `found` has them."""

    def number(part: str, digits: int = 4) -> np.ndarray:
        first, stop = found.span(part)
        own = characters[:, first : min(stop, first + digits)].astype(np.int64) - ord("0")
        return own @ 10 ** np.arange(own.shape[1])[::-1]

    if (places := _places(found, order)) is None:
        return np.full(len(characters), NO_TIME)
    year, day = number(places[0]), number(places[2])
    year += np.where(year < 69, 2000, 1900) * (len(found[places[0]]) == 2)
    month = number(places[1]) if found[places[1]].isdigit() else np.full(len(year), _month_number(found[places[1]]))
    hour, minute, second = number("hour"), number("minute"), number("second")
    clock = number("fraction", 6) * 10 ** max(0, 6 - len(found["fraction"] or "")) + second * SECOND + minute * MINUTE
    if half := found.groupdict().get("half"):
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (half[0] in "pP"))
    clock += hour * HOUR
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    first, following = ((months + ahead).astype("datetime64[D]").astype(np.int64) for ahead in (0, 1))
    # Campbell's loggers may write midnight as 24:00.
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first) & (clock <= DAY)
    valid &= (minute < 60) & (second < 60)
    when = (first + day - 1) * DAY + clock
    if found["offset"]:
        written = np.ascontiguousarray(characters[:, slice(*found.span("offset"))]).view(f"S{len(found['offset'])}")[
            :, 0
        ]
        for text in set(written.tolist()):
            offset, own = offset_of(text.decode()), written == text
            valid[own] &= offset is not None
            when[own] -= offset or 0
    return np.where(valid, when, NO_TIME)


class WallClock:
    """A converter of local times to UTC, which reads a table's rows in order.

    In the hour that repeats when summer time ends, the order of the rows tells the first pass from the second.
    """

    def __init__(self, zone: tzinfo, newest_first: bool, one_row_a_time: bool) -> None:
        self._zone = zone
        self._direction = -1 if newest_first else 1
        self._one_row_a_time = one_row_a_time
        self._previous = 0
        self._step = HOUR
        self._second_pass = False

    def to_utc(self, wall: np.ndarray) -> np.ndarray:
        """Convert the next local times to UTC, with NO_TIME for one that the start of summer time skips."""
        if (fixed := self._zone.utcoffset(None)) is not None:
            return wall - fixed // timedelta(microseconds=1)
        import pandas as pd  # slow to import, and most commands read no dates

        index = pd.DatetimeIndex(wall.view("datetime64[us]"))
        summer, winter = (
            index.tz_localize(self._zone, ambiguous=np.full(len(wall), dst), nonexistent="NaT").asi8
            for dst in (True, False)
        )
        first, second = (np.minimum(summer, winter), np.maximum(summer, winter))[:: self._direction]
        utc = first.copy()
        before = np.r_[self._previous, wall]
        for row in np.flatnonzero(first != second):
            advance = int(wall[row] - before[row]) * self._direction
            if row and first[row - 1] == second[row - 1]:
                self._second_pass = False
            if advance > 0:
                self._step = advance
                self._second_pass &= advance < 2 * HOUR
            elif advance < 0 or (self._one_row_a_time and self._step >= HOUR):
                self._second_pass = True
            if self._second_pass:
                utc[row] = second[row]
        self._previous = int(before[-1])
        return utc
