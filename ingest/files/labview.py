"""LabVIEW's text measurement files, .lvm: a file header, then segments, each of which may have a header of its own."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ingest import times
from ingest.files.dates import NO_TIME, parse_dates
from ingest.files.numbers import is_missing, is_number, parse_numbers
from ingest.files.reading import CHUNK_VALUES, Piece, ReadJob
from ingest.files.rows import TextRows
from ingest.times import SECOND

_LABVIEW_EPOCH_US = -2_082_844_800 * SECOND  # 1904, from which absolute times count


@dataclass
class _Segment:
    said: dict[str, list[str]] = field(default_factory=dict)  # a cell for each column, the key's own included
    names: list[str] = field(default_factory=list)
    first: int = 0  # rows so far


def read_lvm(job: ReadJob) -> Iterator[Piece]:
    with job.source.open("rb") as file:
        separator = "," if b"Separator,Comma" in file.read(4096).replace(b"\0", b"") else "\t"
    segment, origin, special = _Segment(), None, False
    rows = ([cell.strip() for cell in cells] for _, cells in TextRows(job, separator) if any(map(str.strip, cells)))
    for is_data, group in itertools.groupby(rows, lambda cells: is_missing(cells[0]) or is_number(cells[0])):
        if is_data and segment.names and not special:
            origin = origin or _Segment(dict(segment.said))
            while some := list(itertools.islice(group, CHUNK_VALUES // len(segment.names))):
                yield from _pieces(job, segment, origin, some)
                segment.first += len(some)
        for cells in () if is_data else group:
            if cells[0] in ("***Start_Special***", "***End_Special***"):
                special = cells[0] == "***Start_Special***"
            elif cells[0] == "X_Value":
                segment.names = cells
            elif not special:
                segment.said[cells[0]] = cells
                segment.first *= cells[0] != "Channels"
    if origin is None:
        raise job.error("this LabVIEW file holds no samples; it may be cut off")


def _pieces(job: ReadJob, segment: _Segment, origin: _Segment, rows: list[list[str]]) -> Iterator[Piece]:
    def said(key: str, column: int = 1, of: _Segment = segment) -> str:
        cells = of.said.get(key, [])
        return (cells[column] if column < len(cells) else "") or "".join(cells[1:2]) * (key != "Y_Unit_Label")

    def numbers(cells: list[str]) -> np.ndarray:
        values, unreadable = parse_numbers(cells, said("Decimal_Separator") or ".")
        for row in unreadable:
            job.refuse(f"sample {segment.first + row + 1}", cells[row], "not a number")
        return values

    def column_of(position: int) -> np.ndarray:
        return numbers([cells[position] if position < len(cells) else "" for cells in rows])

    def start_of(position: int, of: _Segment) -> int | None:
        wall = int(parse_dates([f"{said('Date', position, of)} {said('Time', position, of)}"], "ymd")[0][0])
        return None if wall == NO_TIME else job.local_time(times.to_datetime(wall).replace(tzinfo=None))

    x = np.full(len(rows), np.nan)
    for position, name in enumerate(segment.names):
        if name == "X_Value":
            x = column_of(position)
        if name in ("X_Value", "Comment", ""):
            continue
        if said("X_Dimension", position) not in ("Time", ""):
            raise job.error(f"{name!r} runs over {said('X_Dimension', position)}, not over time")
        values, unit = column_of(position), said("Y_Unit_Label", position) or None
        step, x0 = numbers([said("Delta_X", position), said("X0", position, origin)]).tolist()
        rate = float(f"{1 / step:.9g}") if step > 0 else None
        if np.isnan(x).all() or job.options.rate_hz:
            yield job.evenly(name, unit, values, segment.first, start_of(position, segment), rate)
            continue
        known = np.isfinite(x)
        start = start_of(position, origin) if job.options.start_us is None else job.options.start_us
        if x[known][0] > 2e9 and job.options.start_us is None:
            start, x0 = _LABVIEW_EPOCH_US, 0.0
        elif origin.said.get("X0") != segment.said.get("X0") or origin.said.get("Time") != segment.said.get("Time"):
            # A later segment has its own start, which is that of its X0.
            x0 = numbers([said("X0", position)])[0]
            start = start if job.options.start_us is not None else start_of(position, segment)
        stamps = (start or 0) + np.rint((x[known] - np.nan_to_num(x0)) * SECOND).astype(np.int64)
        piece = Piece(name, unit, values[known], stamps, start is not None)
        even = len(stamps) > 1 and abs(np.median(np.diff(x[known])) / step - 1) < 0.01 if rate else False
        yield replace(piece, rate_hz=rate) if even else piece
