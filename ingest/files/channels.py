"""A table's channels, and the checks that it has been understood.

In a wide table each column of numbers is a channel. In a long one, tags in other columns say whose each row is.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ingest.files.layout import Column
from ingest.files.reading import MAX_CHANNELS, Piece
from ingest.files.table import Chunk, Table
from ingest.files.time_axis import repeats_the_time

_SENSOR = re.compile(
    r"(.+_)?(sensor[ei]?|channel|series|field|metric|variable|parameter|entity|gauge|probe)(_?(id|name|no))?|id|name"
)
_PLACE = re.compile(
    r"(.+_)?(id|device|node|station|location|room|measurement|tag|point|serial|topic|host)(_?(id|name|no))?"
)
_REMARK = re.compile(
    r".*(status|flag|quality|comment|note|remark|event|alarm|operator|observer|weather).*|by|qc|tz|result|table"
)
_VALUES = ("value", "reading", "val", "valore", "wert", "valeur", "valor", "state", "mean")
_ROWS_FOR_TAGS = 2_000_000
_MOST_REPEATED, _MOST_REFUSED, _LEAST_REFUSED = 0.3, 0.2, 5


def table_pieces(table: Table) -> Iterator[Piece]:
    job, others = table.job, [c for c in table.columns if c not in table.time_columns]
    numbers = [c for c in others if c.content == "number" or (c.content == "empty" and c.named)]
    numbers = [c for c in numbers if not (table.time_columns and repeats_the_time(c))]
    units = table.column("unit", "units", "unit_of_measurement")
    tags = _find_tags(table, [c for c in others if c is not units], numbers) if table.time_columns else []
    if tags:
        generic = [c for c in numbers if c.key in _VALUES and c not in tags][:1]
        numbers = generic or [c for c in numbers if c not in tags and not _PLACE.fullmatch(c.key) and c.key != "table"]
    for column in (c for c in others if c.content == "text" and c not in tags and c is not units):
        job.note(f"the column {column.name!r} holds text, and is left out")
    refused, checked, names = job.refusals.total(), False, set[str]()
    for chunk in table.chunks(one_row_a_time=not tags):
        pieces = list(_pieces(table, chunk, numbers, tags, units if len(numbers) == 1 else None))
        if len(names := names | {piece.name for piece in pieces}) > MAX_CHANNELS:
            raise job.error(f"its tags make more than {MAX_CHANNELS:,} channels")
        if not checked:
            _check_times(table, pieces)
            _check_not_wrapped(table, pieces)
        checked = True
        yield from pieces
    if (refused := job.refusals.total() - refused) >= _LEAST_REFUSED:
        rows = sum(count for reason, count in job.refusals.items() if reason in table.row_problems)
        if rows + (refused - rows) / max(1, len(numbers)) > _MOST_REFUSED * table.rows_read:
            reason = job.refusals.most_common(1)[0][0]
            seen = f"{refused:,} rows or cells of its {table.rows_read:,} rows cannot be read ({reason})"
            job.doubt(seen, "check --delimiter, --decimal, --date-order and --header-row")


def _pieces(
    table: Table, chunk: Chunk, numbers: list[Column], tags: list[Column], units: Column | None
) -> Iterator[Piece]:
    values, job = [table.numbers(chunk, column) for column in numbers], table.job
    if chunk.times_us is None:
        for c, own in zip(numbers, values, strict=True):
            piece = job.evenly(c.name, c.unit, own, chunk.first, table.start_us, table.rate_hz, c.named)
            yield replace(piece, aliases=(c.heading,))
        return
    keys = [*tags, *([units] if units else [])]
    groups: dict[tuple[str, ...], Any] = (
        defaultdict(list) if keys and len(chunk.lines) else {("",) * len(keys): slice(None)}
    )
    for row, key in enumerate(zip(*(map(str.strip, chunk.cells[c.position]) for c in keys), strict=True)):
        groups[key].append(row)
    for (key, rows), (c, own) in itertools.product(groups.items(), zip(numbers, values, strict=True)):
        words = [word[:100] for word in key[: len(tags)] if word]
        alone = bool(words) and len(numbers) == 1
        name = " ".join(words if alone and c.key in _VALUES else [*words, c.name])
        aliases = tuple(words) if alone else () if tags else (c.heading,)
        unit = (key[-1] if units else None) or c.unit
        yield Piece(
            name, unit, own[rows], chunk.times_us[rows], table.dated, table.rate_hz, c.named or bool(words), aliases
        )


def _find_tags(table: Table, others: list[Column], numbers: list[Column]) -> list[Column]:
    """The columns that tell series apart: by their headings, or because the times or values make sense only so."""
    named = [
        c for c in others if c.content in ("text", "number") and (_SENSOR.fullmatch(c.key) or _PLACE.fullmatch(c.key))
    ]
    generic = any(c.key in _VALUES for c in numbers)
    named = [
        c
        for c in named
        if c.content == "text" or (len(numbers) > 1 and (generic or c.key.endswith("id") or "dev" in c.key))
    ]
    texts = [c for c in others if c.content == "text" and c not in named and not _REMARK.fullmatch(c.key)]
    if not (named or texts):
        return []
    when, values, codes = _sample(table, [*named, *texts], next((c for c in numbers[::-1] if c not in named), None))
    varying = [c for c in codes if 0 < codes[c].max(initial=0) < max(len(when) * 0.8, 3)]
    tags: list[Column] = []
    group = np.zeros(len(when), dtype=np.int64)
    for column in sorted(varying, key=lambda c: (c.content != "text", not _SENSOR.fullmatch(c.key), c not in named)):
        finer = np.unique(group * (codes[column].max() + 1) + codes[column], return_inverse=True)[1]
        before, after = _disorder(when, values, group), _disorder(when, values, finer)
        if finer.max() > group.max() and (
            column in named or any(a < 0.6 * b for a, b in zip(after, before, strict=True))
        ):
            tags, group = [*tags, column], finer
    if generic and not any(_SENSOR.fullmatch(c.key) for c in tags):
        tags += [
            c for c in named if _SENSOR.fullmatch(c.key) and c.content == "text" and (c not in varying or not tags)
        ][:1]
    return sorted(tags, key=lambda c: c.position)


def _sample(
    table: Table, tags: Sequence[Column], value: Column | None
) -> tuple[np.ndarray, np.ndarray, dict[Column, np.ndarray]]:
    """The times, one column's values, and a number for each distinct cell of the tags."""
    when, values, codes = [], [], {column: list[int]() for column in tags}
    known: dict[Column, dict[str, int]] = {column: {} for column in tags}
    with table.quietly():
        for chunk in table.chunks(one_row_a_time=False):
            when.append(chunk.times_us)
            values.append(table.numbers(chunk, value) if value else np.zeros(len(chunk.lines)))
            for column, own in known.items():
                codes[column] += [
                    own.setdefault(cell, len(own)) for cell in map(str.strip, chunk.cells[column.position])
                ]
            if table.rows_read > _ROWS_FOR_TAGS:
                break
    return np.concatenate(when), np.concatenate(values), {c: np.array(own, dtype=np.int64) for c, own in codes.items()}  # type: ignore[arg-type]


def _disorder(when: np.ndarray, values: np.ndarray, group: np.ndarray) -> tuple[float, float, float]:
    """Within the groups: how often a time repeats, how often the times turn back, and how rough the values are."""
    order = np.argsort(group, kind="stable")
    same = np.diff(group[order]) == 0
    steps, moves = np.diff(when[order])[same], np.abs(np.diff(values[order]))[same]
    by_time = np.lexsort((when, group))
    repeats = np.sum((np.diff(when[by_time]) == 0) & (np.diff(group[by_time]) == 0))
    # Roughness is evidence only where the groups take turns many times.
    rough = (
        float(np.nanmean(moves))
        if (np.isfinite(moves).sum() > 3 and np.mean(np.diff(group) != 0) > 0.3)
        or (not group.any() and np.isfinite(moves).any())
        else np.inf
    )
    return float(repeats), float(min(np.sum(steps < 0), np.sum(steps > 0))), rough


def _check_times(table: Table, pieces: list[Piece]) -> None:
    if table.rate_hz or table.column("frequency_hz"):
        return
    for piece in (piece for piece in pieces if piece.times_us is not None and table.time_columns):
        known = np.isfinite(piece.values)
        order = np.argsort(when := np.asarray(piece.times_us)[known], kind="stable")
        clashes = np.sum((np.diff(when[order]) == 0) & (np.diff(piece.values[known][order]) != 0))
        if clashes >= max(2, _MOST_REPEATED * len(when)):
            table.job.doubt(
                f"{clashes:,} of {len(when):,} values of {piece.name!r} share their time with another value",
                "it may lack the times of day, or a column that tells sensors apart; if the stamps are too coarse, "
                "remove them and give --start and --fs",
            )


def _check_not_wrapped(table: Table, pieces: list[Piece]) -> None:
    """In one trace that is wrapped over lines, each line goes on from the last as smoothly as it runs itself."""
    if table.time_columns or len(pieces) < 3 or len(pieces[0].values) < 12:
        return
    grid = np.array([piece.values[:2000] for piece in pieces]).T[:-1]
    grid = grid[np.isfinite(grid).all(axis=1)]
    if len(grid) > 10:
        along, down = np.abs(np.diff(grid, axis=1)).mean(axis=0), np.abs(np.diff(grid, axis=0)).mean()
        over = np.abs(grid[1:, 0] - grid[:-1, -1]).mean()
        if max(over, along.max()) < min(0.7 * down, 1.6 * min(over, along.min())):
            seen = f"its {len(pieces)} columns look like one trace that is wrapped over the lines"
            table.job.doubt(seen, "save it with one sample a line")
