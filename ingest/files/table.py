"""A table in a text file, a workbook or a Parquet file, read in chunks of rows."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from ingest.files.date_order import find_date_order
from ingest.files.dates import NO_TIME, WallClock, parse_dates
from ingest.files.layout import Column, find_layout
from ingest.files.numbers import decimal_marks, parse_numbers, split_suffix
from ingest.files.preamble import Preamble
from ingest.files.reading import CHUNK_VALUES, MAX_CHANNELS, ReadJob
from ingest.files.rows import Columns, Row, TextRows
from ingest.files.time_axis import TimeAxis, find_time_axis
from ingest.files.workbooks import ParquetRows, WorkbookRows
from ingest.files.zones import zone_in
from ingest.kinds import KINDS

_HEAD_ROWS = 200
_COUNTERS = ("#", "no", "nr", "index", "record", "row", "scan")


@dataclass(frozen=True, eq=False)
class Chunk:
    lines: np.ndarray
    cells: list[Sequence[str]]  # by column
    first: int  # rows of data before this chunk
    times_us: np.ndarray | None


class Table:
    def __init__(self, job: ReadJob, rows: TextRows | WorkbookRows | ParquetRows) -> None:
        self.job = job
        self._rows = rows
        filled = ((line, [cell.strip() for cell in cells]) for line, cells in rows if any(map(str.strip, cells)))
        head = list(itertools.islice(filled, _HEAD_ROWS))
        if not head:
            raise job.error("the file is empty")
        if max(len(cells) for _, cells in head) > 10 * MAX_CHANNELS:
            raise job.error(f"more than {MAX_CHANNELS:,} columns; each channel must be a column, not a row")
        self._layout = find_layout(head, job.options.header_line, rows.delimiter == " ")
        if self._layout.mismatch:
            job.doubt(self._layout.mismatch, "name the right row with --header-row (0 for none), or give --delimiter")
        self._preamble = Preamble(self._layout.preamble)
        self._no_data = [*job.options.no_data, *self._preamble.no_data()]
        self.columns = self._layout.columns
        if len(self.columns) > MAX_CHANNELS:
            raise job.error(f"more than {MAX_CHANNELS:,} columns; each channel must be a column, not a row")
        self._head = [cells + [""] * len(self.columns) for line, cells in head if line >= self._layout.first_line]
        if self._layout.toa5:
            job.format = "TOA5"
        self._decimal = self._find_decimal_mark()
        self.columns = [column for column in self.columns if not self._is_row_number(column)]
        self._width = len(self._layout.columns)
        self._time = find_time_axis(job, self.columns, self._head, self._decimal, self._stated)
        self.time_columns = self._time.columns if self._time else []
        self.start_us = None if self._time else self._stated([])[1]
        self.rate_hz = job.options.rate_hz or (None if self._time else self._preamble.rate_hz())
        self.dated = self._time.dated if self._time else self.start_us is not None
        self.rows_read = 0
        self.row_problems: set[str] = set()  # the reasons for which whole rows were refused

    @contextmanager
    def quietly(self) -> Iterator[None]:
        """For a pass whose refusals a later pass will make again."""
        job = self.job
        before = job.refusals.copy(), list(job.set_aside)
        yield
        job.refusals, job.set_aside = before

    def _stated(self, time_columns: list[Column]) -> tuple[tzinfo, int | None]:
        """The zone and the start: as the user says, else as the file does."""
        job, zone = self.job, self.job.options.zone
        rows = [cells for cells in self._layout.headings[-3:] if len(cells) >= len(self.columns) - 1]
        headings = [c.heading for c in time_columns] + [
            cells[c.position] for c in time_columns for cells in rows[1:] if c.position < len(cells)
        ]
        for column in (c for c in self.columns if c.key in ("tz", "timezone", "time_zone", "zone") and time_columns):
            if len(named := {row[column.position] for row in self._head if zone_in(row[column.position])}) > 1:
                job.doubt(f"the column {column.name!r} names several time zones", "write each after its time")
            headings += named
        start = None if any(c.content == "date" for c in time_columns) else self._preamble.start()
        if (time_columns or start) and not job.options.zone_is_given:
            zone = self._preamble.zone(job, headings) or zone
        if job.options.start_us is not None or not start:
            return zone, job.options.start_us
        (when,), (zoned,) = parse_dates([start], job.options.date_order or find_date_order(job, [start]))
        job.zone = None if zoned else zone
        return zone, None if when == NO_TIME else int(
            when if zoned else WallClock(zone, False, True).to_utc(np.array([when]))[0]
        )

    def column(self, *keys: str) -> Column | None:
        return next((c for key in keys for c in self.columns if c.key == key and c not in self.time_columns), None)

    def numbers(self, chunk: Chunk, column: Column) -> np.ndarray:
        cells = chunk.cells[column.position]
        numbers, suffixes = zip(*map(split_suffix, cells), strict=True) if column.suffixed and cells else (cells, ())
        values, unreadable = parse_numbers(numbers, self._decimal)
        for suffix in set(suffixes) - {column.unit, ""}:  # Grafana writes 900 µm and 1.1 mm in one column
            own = np.array(suffixes) == suffix
            pairs = ((kind.unit(suffix), kind.unit(column.unit or "")) for kind in KINDS.values())
            converted = next((unit.convert(values[own], usual) for unit, usual in pairs if unit and usual), None)
            values[own] = np.nan if converted is None else converted
            unreadable += np.flatnonzero(own).tolist() if converted is None else []
        if self._no_data:
            values[np.isin(values, self._no_data)] = np.nan
        for row in unreadable:
            self.job.refuse(f"line {chunk.lines[row]}", cells[row], f"not a number, in the column {column.name!r}")
        return values

    def chunks(self, one_row_a_time: bool = True) -> Iterator[Chunk]:
        """Yield the data in chunks of rows, at least one even if empty. Rows without a valid time are refused."""
        if axis := self._time:
            width, first_line = self._width, self._layout.first_line
            body = ((cells + [""] * width)[:width] for line, cells in self._rows if line >= first_line)
            axis.begin((axis.stamps([[cell] for cell in cells])[0] for cells in body), one_row_a_time)
        first = self.rows_read = 0
        for lines, cells in self._stretches():
            chunk = Chunk(lines, cells, first, None)
            first += len(lines)
            self.rows_read += len(lines)
            yield self._with_times(chunk, axis) if axis else chunk
        if not first:
            empty = Chunk(np.zeros(0, dtype=int), [()] * self._width, 0, None)
            yield self._with_times(empty, axis) if axis else empty

    def _stretches(self) -> Iterator[tuple[np.ndarray, list[Sequence[str]]]]:
        """The line numbers and the columns of the rows of data, some at a time."""
        size, first_line = max(100, CHUNK_VALUES // max(1, self._width)), self._layout.first_line
        blocks: Iterable[Columns | Iterable[Row]] = [(row for row in self._rows if row[0] >= first_line)]
        if isinstance(self._rows, TextRows):
            blocks = self._rows.blocks(first_line, self._width)
        place, blanks = self.time_columns[0].position if self.time_columns else 0, list[Row]()
        headings = {"", " ", *(cells[place] for cells in self._layout.headings if place < len(cells))}
        for block in blocks:
            if isinstance(block, Columns):
                marker = block.cells[place]
                if not blanks and headings.isdisjoint(marker):
                    for first in range(0, len(marker), size):
                        part: list[Sequence[str]] = [column[first : first + size] for column in block.cells]
                        yield block.first_line + first + np.arange(len(part[0])), part
                    continue
                block = enumerate(map(list, zip(*block.cells, strict=True)), block.first_line)
            rows = self._data_rows(block, blanks)
            while batch := list(itertools.islice(rows, size)):
                yield np.array([line for line, _ in batch]), list(zip(*(row for _, row in batch), strict=True))

    def _data_rows(self, rows: Iterable[Row], blanks: list[Row]) -> Iterator[Row]:
        width = self._width
        headings = {cells[0] for cells in self._layout.headings}
        for line, cells in rows:
            lead = cells[0].strip() if cells else ""
            if lead.startswith("#") and lead.lower() != "#n/a":
                continue
            if not lead and not any(map(str.strip, cells)):
                # With no timestamps to hold them in place, the samples after an empty one would slide.
                if not self.time_columns and (len(cells) > 1 or width == 1):
                    blanks.append((line, [""] * width))
                continue
            if lead in headings and [cell.strip() for cell in cells] in self._layout.headings:
                continue
            problem = None
            if len(cells) > width and any(map(str.strip, cells[width:])):
                problem = "more cells than the table has columns"
            elif self._rows.ends_in_mid_line and self._was_cut(cells):
                problem = "the file ends in the middle of this row"
            if problem:
                self.row_problems.add(problem)
                self.job.refuse(f"line {line}", self._rows.delimiter.join(cells), problem)
                if self.time_columns:
                    self.rows_read += 1
                    continue
                cells = []
            yield from blanks
            blanks.clear()
            yield line, cells if len(cells) == width else (cells + [""] * width)[:width]

    def _was_cut(self, cells: list[str]) -> bool:
        """Tell whether a short last row was truncated, given that some writers omit the empty cells that end a row."""
        full = sum(bool(row[self._width - 1]) for row in self._head)
        return len(cells) < self._width and full >= len(self._head) - 1

    def _find_decimal_mark(self) -> str:
        if self.job.options.decimal:
            return "," if self.job.options.decimal == "comma" else "."
        positions = [c.position for c in self.columns if c.content in ("number", "empty")]
        plain, ambiguous = decimal_marks(split_suffix(row[p])[0] for row in self._head for p in positions)
        if not plain and len(self._head) > _HEAD_ROWS // 2:
            later = (cells for _, cells in itertools.islice(self._rows, _HEAD_ROWS, 100 * _HEAD_ROWS))
            plain, more = decimal_marks(row[p].strip() for row in later for p in positions if p < len(row))
            ambiguous |= more
        if len(plain) > 1:
            raise self.job.error(
                "numbers have both decimal points and commas; mend them, or name the right one with --decimal"
            )
        if plain:
            return plain.pop()
        if "," in ambiguous and (self._rows.delimiter != ";" or "." in ambiguous):
            raise self.job.error(
                f"in {ambiguous[',']!r} the comma may be decimal or group thousands; "
                "say --decimal comma or --decimal point"
            )
        return "," if "," in ambiguous else "."

    def _is_row_number(self, column: Column) -> bool:
        """Tell whether a column counts the rows: under an empty heading or a counter's, or before the dates."""
        counts = [row[column.position].removesuffix(".0") for row in self._head]
        if self._layout.toa5 or not all(
            count.isascii() and count.isdigit() and len(count) < 10 for count in counts[:1]
        ):
            return self._layout.toa5 and column.key == "record"
        start = int(counts[0]) if counts else 0
        unnamed = column.position == 0 and not column.named and any(c.named for c in self.columns) and start < 2
        leads = (
            len(counts) > 2
            and not (column.unit or column.position)
            and any(c.content == "date" and c.position > column.position for c in self.columns)
        )
        return (unnamed or leads or column.key in _COUNTERS) and counts == [str(n + start) for n in range(len(counts))]

    def _with_times(self, chunk: Chunk, axis: TimeAxis) -> Chunk:
        utc, problems = axis.read(chunk.cells)
        good = problems == ""
        self.row_problems.update(problems[~good])
        for row in np.flatnonzero(~good).tolist():
            self.job.refuse(f"line {chunk.lines[row]}", ",".join(cells[row] for cells in chunk.cells), problems[row])
        cells = chunk.cells if good.all() else [list(itertools.compress(c, good)) for c in chunk.cells]
        return Chunk(chunk.lines[good], list(cells), chunk.first, utc[good])
