"""Finding a table in its first rows: where the data begin, the headings and units, and what each column holds."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from ingest.files.dates import is_clock, is_date
from ingest.files.numbers import LONGEST_VALUE, is_missing, is_number, split_suffix
from ingest.files.rows import Row, is_value
from ingest.files.zones import zone_in
from ingest.kinds import find_unit

Content = Literal["number", "date", "clock", "text", "empty"]
_LONGEST_HEADING = 300
_WIDE_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_STATISTICS = frozenset(["avg", "smp", "min", "max", "tot", "mean", "average"])
_DECIMALS = re.compile(r"(^|[\s(])\d+[.,]\d")
_OTHER_UNIT_WORDS = (
    "s sec ms us µs hz khz ts rn - v mv ma mv/v mpa kpa hpa pa bar mbar utc lx lux w/m2 w/m² ohm db ppm counts digits"
)
_OTHER_UNITS = frozenset(_OTHER_UNIT_WORDS.split())
_UNIT_ROW = re.compile(r"(?i)#? ?(units?|einheit(en)?|unit[àaé]s?|unidad(es)?|u\.?m\.?):?")


@dataclass(frozen=True)
class Column:
    position: int
    name: str
    unit: str | None
    content: Content
    named: bool
    heading: str = ""  # as it is written
    suffixed: bool = False  # its cells hold the unit too

    @property
    def key(self) -> str:
        return heading_key(self.name)


@dataclass(frozen=True)
class Layout:
    columns: list[Column]
    first_line: int  # of the data
    headings: list[list[str]]  # the rows above the data, which come again where files were joined
    toa5: bool
    preamble: list[list[str]]  # those of them that are no headings
    mismatch: str | None  # how the headings fail to match the columns


def heading_key(heading: str) -> str:
    """Normalise a heading, so that headings match whatever their case and whatever separates their words."""
    return re.sub(r"[\s_\-./]+", "_", heading.strip().casefold()).strip("_")


def unit_in_name(name: str) -> tuple[str, str | None]:
    """A name like c1_um, Temp °F or crack in mm, as its stem and its unit."""
    found = re.fullmatch(r"(.*?\S)(?:[_ ]in[_ ]|[_ ]|(?=°))([^_ ]+)", name[:_LONGEST_HEADING])
    return (found[1], found[2]) if found and find_unit(found[2]) and found[2].lower() != "n" else (name, None)


def is_surely_a_unit(stem: str, unit: str) -> bool:
    """A last word like m, in or C may as well be a part of the name."""
    if unit.lower() in ("c", "f", "k"):
        return "temp" in stem.lower()
    return unit.lower() not in ("m", "in", "g", "of", "oc", "strain", "percent", "pct", "tf", "kt", "ft", "rad")


def find_layout(head: list[Row], header_line: int | None = None, by_spaces: bool = False) -> Layout:
    """Work out a table's columns and its first line of data from `head`, its first non-empty rows, stripped."""
    toa5 = bool(head) and head[0][1][0] == "TOA5"
    skipped = sum(line <= (header_line or 0) for line, _ in head)
    begin = min(4, len(head)) if toa5 else skipped + _first_data_row(head[skipped:])
    above, body = [cells for _, cells in head[:begin]], [cells for _, cells in head[begin:]]
    width, length = (_usual(Counter(map(measure, body))) for measure in (_width, len))
    contents = [_content([cells[p] for cells in body if p < len(cells)]) for p in range(length)]
    names, units = ([*above, [], []][1:3]) if toa5 else _headings(above, width, contents)
    if header_line is not None:
        names = _uncommented(above[skipped - 1], length) if skipped else []
    mismatch = None
    if names and len(names) == width - 1 and contents[0] != "empty" and _is_row_names([cells[0] for cells in body]):
        names = ["", *names]  # as R writes them
    elif names and body and header_line is None and (len(names) < width or (by_spaces and len(names) > length)):
        mismatch = f"its heading row has {len(names)} cells ({', '.join(names[:4])[:80]}, …), and its rows have {width}"
    split = [(heading, None) if toa5 else _split_unit(heading[:_LONGEST_HEADING]) for heading in names]
    stems, columns, seen = Counter(name for name, _ in split), [], Counter[str]()
    for position in range(max(width, _width(names))):
        heading = names[position][:_LONGEST_HEADING] if position < len(names) else ""
        name, unit = split[position] if position < len(names) else ("", None)
        if unit and stems[name] > 1 and not _is_unit(unit):
            name, unit = heading, None  # Crack (north), Crack (south)
        if position < len(units) and not _UNIT_ROW.fullmatch(units[position]):
            unit = _unbracketed(units[position]) or unit
        content = contents[position] if position < length else "empty"
        suffixes = Counter(split_suffix(cells[position])[1] for cells in body if position < len(cells))
        suffix = next((one for one, _ in suffixes.most_common(1) if one and content == "number"), None)
        seen[name] += 1
        label = f"{name} ({seen[name]})" if name and seen[name] > 1 else name or f"column{position + 1}"
        columns.append(Column(position, label, suffix or unit, content, bool(name), heading, bool(suffix)))
    first_line = head[begin][0] if body else head[-1][0] + 1 if head else 1
    preamble = [cells for cells in above if cells[1:] not in (names[1:], units[1:]) or len(cells) == 1]
    return Layout(columns, first_line, above, toa5, preamble, mismatch)


def _usual(counts: Counter[int]) -> int:
    return max((size for size, count in counts.items() if count >= counts.total() / 5), default=max(counts, default=0))


def _is_row_names(cells: list[str]) -> bool:
    return all(map(is_date, cells)) or cells == [str(number) for number in range(1, len(cells) + 1)]


def _is_quantity(cell: str) -> bool:
    number, suffix = split_suffix(cell)
    return is_number(number) and (not suffix or _is_unit(suffix))


def _width(cells: list[str]) -> int:
    return max((position + 1 for position, cell in enumerate(cells) if cell), default=0)


def _content(cells: list[str]) -> Content:
    filled = [cell for cell in cells if not is_missing(cell)]
    if not filled:
        return "empty"
    tests = {"number": _is_quantity, "date": is_date, "clock": is_clock}
    kinds: tuple[Content, ...] = ("number", "date", "clock")
    return next((kind for kind in kinds if sum(map(tests[kind], filled)) >= len(filled) / 2), "text")


def _first_data_row(head: list[Row]) -> int:
    """The first row that has values wherever the later rows have them, and is not a title with a date in it."""
    valued = [cells for _, cells in head if any(map(is_value, cells)) and not cells[0].startswith("#")]
    if not valued:
        return len(head)
    later = valued[len(valued) // 2 :]
    kinds = [_content([cells[p] for cells in later if p < len(cells)]) for p in range(max(map(len, later)))]
    tests = {"number": _is_quantity, "date": is_date, "clock": is_clock}
    lead = next((p for p, kind in enumerate(kinds) if kind in tests), 0)
    dates = [p for p, kind in enumerate(kinds) if kind == "date"]

    def is_data(cells: list[str]) -> bool:
        pairs = [
            (cell, kind) for cell, kind in zip(cells, kinds, strict=False) if kind in tests and not is_missing(cell)
        ]
        fitting = sum(tests[kind](cell) for cell, kind in pairs)
        leads = lead < len(cells) and (is_missing(cells[lead]) or is_value(cells[lead]))
        dated = lead < len(cells) and kinds[lead] == "date" and is_date(cells[lead])
        if dates and not any(is_date(cells[p]) for p in dates if p < len(cells)):
            return False
        return leads and (fitting > len(pairs) / 2 or dated) and not cells[0].startswith("#")

    data = [is_data(cells) or all(cell.lower() == "nan" for cell in cells) for _, cells in head]
    first = data.index(True) if any(data) else len(head)
    # A date or a number alone on a line above the headings is part of the title.
    wide = sum(kind in tests for kind in kinds) > 1
    while wide and first < len(head) - 1 and _width(head[first][1]) == 1 and not data[first + 1]:
        first = next((row for row in range(first + 1, len(head)) if data[row]), len(head))

    def is_spoilt(cells: list[str]) -> bool:
        """Tell whether a row is corrupt data and not headings: only missing values, or numbers with text attached."""
        own = [cell for cell, kind in zip(cells, kinds, strict=False) if kind in tests]
        numbers = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number" and not is_missing(cell)]
        if dates and len(cells) == len(kinds) and all(map(is_number, numbers)) and any(map(_DECIMALS.search, numbers)):
            return bool(re.search(r"^$|\d", cells[dates[0]]))
        return "-" not in own and all(is_missing(c) or _DECIMALS.search(c[:LONGEST_VALUE]) for c in own)

    while (
        first > 1
        and min(len(cells) for _, cells in head[first - 2 : first]) >= len(kinds)
        and is_spoilt(head[first - 1][1])
    ):
        first -= 1
    return first


def _headings(above: list[list[str]], width: int, contents: list[Content]) -> tuple[list[str], list[str]]:
    """Find the row of names and the row of units above the data, among others that describe the channels."""
    rows = [_uncommented(cells, len(contents)) for cells in above]
    numbers = [p for p, content in enumerate(contents) if content == "number"]
    block: list[list[str]] = []  # the rows as wide as the table, from the data upward
    for cells in reversed(rows):
        if (sum(map(bool, cells)) >= (width + 1) // 2 and _width(cells) >= min(width, 2)) or _is_units(cells, numbers):
            if block and len(cells) != len(block[0]) and not _is_units(block[0], numbers):
                break
            block.append(cells)
    units = next((cells for cells in block if _is_units(cells, numbers)), []) if len(block) > 1 else []
    named = [cells for cells in block if cells is not units]

    def is_telling(cells: list[str]) -> bool:
        own = [cells[p] for p in numbers if p < len(cells)]
        statistic = any(cell.lower() in _STATISTICS for cell in own) and len(named) > 1
        return len(set(own)) == len(own) and not any(map(is_number, own)) and not statistic

    return next(filter(is_telling, named[:6]), named[0] if named else []), units


def _uncommented(cells: list[str], length: int) -> list[str]:
    """A comment sign may stand before the headings. In a cell of its own, it may also head a column."""
    if cells[0] in ("#", "%", "//"):
        return cells[1:] if len(cells) > length else cells
    return [cells[0].lstrip("#% "), *cells[1:]]


def _is_unit(text: str) -> bool:
    return bool(find_unit(text)) or text.lower() in _OTHER_UNITS


def _is_units(cells: list[str], numbers: list[int]) -> bool:
    filled = [cells[p] for p in numbers if p < len(cells) and cells[p]] or [cell for cell in cells if cell]
    units = [cell for cell in filled if cell[0] in "[(" or _is_unit(cell[:20])]
    sure = (
        any(len(cell) > 2 or not cell.isalpha() or cell == "mm" for cell in units) or not cells[0] or _is_unit(cells[0])
    )
    labelled = (
        len(cells) > 1
        and any(map(_UNIT_ROW.fullmatch, cells[: numbers[0] + 1 if numbers else 1]))
        and not any(cell.lower() in ("value", "reading") for cell in cells)
    )
    return (labelled and bool(units)) or (
        bool(filled) and len(units) >= len(filled) / (2 if sure else 1) and (sure or len(units) > 1)
    )


def _unbracketed(unit: str) -> str:
    unit = unit[1:-1] if unit[:1] + unit[-1:] in ("[]", "()") else unit
    return "%" if re.fullmatch(r"(?i)r\.?h\.? ?[(\[]%[)\]]", unit) else unit.strip("- ")


def _split_unit(heading: str) -> tuple[str, str | None]:
    """A unit may follow the name in brackets, or after a slash or a comma. HOBO adds serial numbers in brackets."""
    heading = heading.translate(_WIDE_BRACKETS)
    name, unit = heading, ""
    if opening := {")": "(", "]": "["}.get(heading[-1:]):
        depths = itertools.accumulate((c == heading[-1]) - (c == opening) for c in reversed(heading))
        start = len(heading) - 1 - next((n for n, depth in enumerate(depths) if not depth), len(heading) - 1)
        inside = _unbracketed(heading[start:])
        if heading[:start].strip() and not inside.isdigit():  # temp(1) is an element of an array
            name, unit = heading[:start].strip(), "" if ":" in inside and not zone_in(inside) else inside
    for mark in () if unit and _is_unit(unit) else (" / ", ", "):
        stem, found, last = name.rpartition(mark)
        if (
            found
            and stem.strip()
            and (_is_unit(last) or zone_in(last) or (mark == " / " and " " not in last and not unit))
        ):
            return stem.strip(), last.strip()
    return name, unit or None
