"""Time zones as files state them."""

import re
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ingest.times import HOUR, MINUTE

# Hours from UTC. CST, IST, BST and others each stand for several zones, and must be asked about.
_ABBREVIATIONS = {
    "z": 0, "ut": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2,
    "eest": 3, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "est": -5, "edt": -4, "cdt": -5,
    "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10,
}  # fmt: skip
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+−])\s*(\d{1,2})(?::?([0-5]\d))?", re.IGNORECASE)
_IN_TEXT = re.compile(
    r"(?P<name>\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|Etc|US)/[\w/+-]{2,40})"
    r"|(?P<offset>(?i:utc|gmt)\s?[-+−]\s?\d{1,2}(?::?[0-5]\d)?|(?<![\w:])[-+]\d\d:[0-5]\d)"
    r"|(?<![A-Za-z])(?P<short>(?i:utc|gmt|ces?t|mes?z)|[A-Z]{1,2}[SD]T|[EW]ET)(?![A-Za-z])"
)


def offset_of(text: str) -> int | None:
    """The microseconds by which a zone like `+02:00`, `GMT-5` or `CEST` is ahead of UTC."""
    if found := _OFFSET.fullmatch(text.strip()):
        offset = int(found[2]) * HOUR + int(found[3] or 0) * MINUTE
        return (offset if found[1] == "+" else -offset) if offset <= 14 * HOUR else None
    hours = _ABBREVIATIONS.get(text.strip().lower())
    return None if hours is None else hours * HOUR


def fixed_zone(offset_us: int) -> tzinfo:
    return timezone(timedelta(microseconds=offset_us))


def zone_in(text: str) -> tuple[str, tzinfo | None] | None:
    """The words of a text that name a zone, if any do, and that zone, if they can mean only one."""
    found = sorted(_IN_TEXT.finditer(text[:300]), key=lambda one: (not one["name"], not one["offset"]))
    if not found:
        return None
    if name := found[0]["name"]:
        try:
            return name, ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            return name, None
    offset = offset_of(found[0][0])
    return found[0][0], None if offset is None else fixed_zone(offset)
