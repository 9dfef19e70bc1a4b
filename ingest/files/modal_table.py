"""Tables of modal results: a row for each mode, or a row for each time with a column for each frequency."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ingest.files.layout import Column
from ingest.files.table import Chunk, Table

_FREQUENCY = ("frequency_hz", "frequency", "freq_hz", "freq", "f_hz", "fn", "measured_hz", "frequenza")
_DEVIATION = ("frequency_std_hz", "frequency_std")
_DAMPING = ("damping_ratio", "damping_percent", "damping", "zeta", "xi", "smorzamento")
_NUMBERED_FREQUENCY = re.compile(r"(f|fn|freq|frequency|mode)_?\d+(_hz)?")
_HIGHEST_ORDER = 30
_AXES = {"x": 0, "y": 1, "z": 2}


@dataclass(frozen=True)
class TabledMode:
    time_us: int | None
    frequency_hz: float
    damping_ratio: float | None
    frequency_std_hz: float | None
    axis: int | None
    shape: dict[str, complex]  # by heading
    order: int | None = None  # 1 for the structure's lowest mode


def is_modal_table(table: Table) -> bool:
    return bool(table.column(*_FREQUENCY) or _frequency_columns(table))


def read_modes(table: Table) -> Iterator[TabledMode]:
    frequency = table.column(*_FREQUENCY)
    if not frequency and not _frequency_columns(table):
        raise table.job.error("a table of modes needs a column frequency_hz, or columns f1, f2, …")
    for chunk in table.chunks(one_row_a_time=frequency is None):
        for line, mode in _row_modes(table, chunk, frequency) if frequency else _column_modes(table, chunk):
            if 0 < mode.frequency_hz < 1e5:
                yield mode
            elif not np.isnan(mode.frequency_hz):
                table.job.refuse(f"line {line}", repr(mode.frequency_hz), "not a possible frequency")


def _frequency_columns(table: Table) -> list[Column]:
    return [c for c in table.columns if _NUMBERED_FREQUENCY.fullmatch(c.key) and (c.unit or "hz").lower() == "hz"]


def _times(table: Table, chunk: Chunk) -> list[int | None]:
    return chunk.times_us.tolist() if chunk.times_us is not None and table.dated else [None] * len(chunk.lines)


def _column_modes(table: Table, chunk: Chunk) -> Iterator[tuple[int, TabledMode]]:
    frequencies = np.array([table.numbers(chunk, column) for column in _frequency_columns(table)]).T
    for line, time_us, row in zip(chunk.lines, _times(table, chunk), frequencies.tolist(), strict=True):
        yield from ((line, TabledMode(time_us, value, None, None, None, {})) for value in row)


def _row_modes(table: Table, chunk: Chunk, frequency: Column) -> Iterator[tuple[int, TabledMode]]:
    def optional(column: Column | None, scale: float = 1.0) -> list[float | None]:
        values = table.numbers(chunk, column) * scale if column else np.full(len(chunk.lines), np.nan)
        return [None if np.isnan(value) else value for value in values.tolist()]

    damping, deviation, direction = (
        table.column(*_DAMPING),
        table.column(*_DEVIATION),
        table.column("direction", "axis"),
    )
    percent = damping is not None and (damping.key == "damping_percent" or damping.unit == "%")
    dampings, deviations = optional(damping, 0.01 if percent else 1.0), optional(deviation)
    if damping and not percent and np.median([value for value in dampings if value] or [0]) > 0.2:
        raise table.job.error(
            f"the column {damping.name!r} is too large for a ratio; if it is in %, name it damping_percent"
        )

    orders = optional(table.column("order"))
    shapes: dict[str, np.ndarray] = {}
    for column in table.columns:
        ours = column in (frequency, damping, deviation, direction, *table.time_columns) or column.key in (
            "mode",
            "order",
        )
        if not ours and column.named and column.content in ("number", "empty"):
            name, part = re.fullmatch(r"(.*?)(?:_(re|im))?", column.name, re.IGNORECASE).groups("")  # type: ignore[union-attr]
            shapes[name] = shapes.get(name, 0) + table.numbers(chunk, column) * (1j if part.lower() == "im" else 1)

    for row, (time_us, value) in enumerate(
        zip(_times(table, chunk), table.numbers(chunk, frequency).tolist(), strict=True)
    ):
        line = int(chunk.lines[row])
        stated = chunk.cells[direction.position][row].strip() if direction else ""
        if stated and stated.lower() not in _AXES:
            raise table.job.error(
                f"the direction {stated!r} is not x, y or z; give the model's axis, or leave it empty", line
            )
        order = None if time_us is not None else orders[row]  # in a history, it may be a model order of SSI
        if order is not None and order not in range(1, _HIGHEST_ORDER + 1):
            raise table.job.error(f"the order {order:g} is not a whole number from 1 to {_HIGHEST_ORDER}", line)
        shape = {name: complex(values[row]) for name, values in shapes.items() if np.isfinite(values[row])}
        yield (
            line,
            TabledMode(
                time_us,
                value,
                dampings[row],
                deviations[row],
                _AXES.get(stated.lower()),
                shape,
                int(order) if order else None,
            ),
        )
