"""What the lines above a table state: its time zone, start, rate and code for no data."""

import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo

from ingest.files.dates import is_date
from ingest.files.numbers import is_number, split_suffix
from ingest.files.reading import ReadJob
from ingest.files.zones import fixed_zone, offset_of, zone_in
from ingest.times import HOUR, MINUTE, SECOND

_ZONE = r"time.?zone|\btz\b|zeitzone|fuso|fuseau|times? (are|in)\b"
_OFFSET = r"(utc|gmt).?offset|offset.?(from.|to.)?(utc|gmt)"
_RATE = r"sampl\w*.?(rate|freq)|^(fs|rate|sps|odr)\b|abtastrate|campionamento"
_INTERVAL = r"sampl\w*.?(interval|period|time)|^(dt|delta.?t|time.?step|interval)\b"
_START = r"^start(ed)?(.?(time|date|at)\w*)*$|^(t0|first.?sample)$"
_NO_DATA = r"missing|no.?data|fill.?value|fehlwert"
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0, "h": 3600.0}


class Preamble:
    def __init__(self, rows: Sequence[list[str]]) -> None:
        self._facts = list(_facts(rows))

    def _values(self, pattern: str) -> Iterator[tuple[str, str]]:
        return ((key, value) for key, value in self._facts if value and re.search(pattern, key))

    def zone(self, job: ReadJob, headings: Sequence[str]) -> tzinfo | None:
        """The zone that the headings of the time's columns state, or else the lines above them."""
        for key, value in self._values(_OFFSET):
            if not zone_in(" ".join(headings)) and (offset := _offset(key, value)) is not None:
                return fixed_zone(offset)
        stated = [
            value if zone_in(value) or offset_of(value) is None else f"UTC{value}" for _, value in self._values(_ZONE)
        ]
        for words, zone in filter(None, map(zone_in, [*headings, *stated])):
            if zone is None:
                raise job.error(f"its times are in {words!r}, which is not one known zone; say which with --timezone")
            return zone
        for value in (value for value in stated if not re.search(r"(?i)local|lokal", value)):
            raise job.error(f"its time zone {value[:40]!r} is not known; say which it is with --timezone")
        return None

    def rate_hz(self) -> float | None:
        for key, value in self._values(_RATE):
            number, unit = _quantity(key, value)
            if number > 0 and unit in ("", "hz", "khz", "sps", "s/s", "1/s"):
                return number * (1000 if unit == "khz" else 1)
        for key, value in self._values(_INTERVAL):
            number, unit = _quantity(key, value)
            if number > 0 and unit in _SECONDS:
                return float(f"{1 / (number * _SECONDS[unit]):.9g}")
        return None

    def start(self) -> str | None:
        return next((value for _, value in self._values(_START) if is_date(value) and ":" in value), None)

    def no_data(self) -> tuple[float, ...]:
        numbers = (_quantity(key, value)[0] for key, value in self._values(_NO_DATA))
        return tuple(number for number in numbers if abs(number) > 9 and (number < 0 or "99" in str(number)))


def _facts(rows: Sequence[list[str]]) -> Iterator[tuple[str, str]]:
    """Keys with their values: after a colon, in the next cell, or in the cell below."""
    for number, cells in enumerate(rows):
        cells = [cell[:200] for cell in cells[:50]]
        below = rows[number + 1] if number + 1 < len(rows) else []
        tabled = (
            len(cells) > 2
            and len(below) == len(cells)
            and any(map(is_number, below))
            and not any(map(is_number, cells))
        )
        if tabled:
            yield from ((key.lower(), value[:200]) for key, value in zip(cells, below, strict=True))
            continue
        text = " ".join(cells).strip("#%/; ")
        found = re.fullmatch(r"([^:=\d]{1,60}?0?)\s*[:=]\s*(.*)", text) or re.fullmatch(
            r"(?i)(.*times? (?:are )?in) (.*)", text
        )
        if found:
            yield found[1].lower(), found[2]
        elif len(cells) > 1:
            yield cells[0].strip("#%/; ").lower(), " ".join(cells[1:]).strip()
        for cell in cells[1:]:
            key, mark, value = cell.partition(":")
            yield from [(key.strip().lower(), value.strip())] if mark else []


def _quantity(key: str, value: str) -> tuple[float, str]:
    """A number, with the unit that follows it or stands in its key. It is 0 if the value is none."""
    number, unit = split_suffix(value)
    in_key = re.search(r"[(\[_ ](k?hz|m?s|us|µs|sec|min|h)[)\]]?$", key)
    if not re.fullmatch(r"-?\d+(\.\d*|,\d{1,2}|,\d{4,})?([eE][-+]?\d+)?|0,\d+", number):
        return 0.0, ""
    return float(number.replace(",", ".")), unit.lower() or (in_key[1] if in_key else "")


def _offset(key: str, value: str) -> int | None:
    if not re.fullmatch(r"[-+]?\d{1,5}(\.\d+)?", value) or (value[0] in "+-" and len(value) == 5 and "sec" not in key):
        return offset_of(value)
    offset = round(float(value) * (SECOND if "sec" in key else MINUTE if "min" in key else HOUR))
    return offset if abs(offset) <= 14 * HOUR else None
