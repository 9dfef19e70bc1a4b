"""The `analyse` commands on arrays and DataFrames."""

import os
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.files.reading import ReadJob, ReadOptions
from ingest.files.sampling import typical_rate
from ingest.sensors import MAX_RATE_HZ
from ingest.times import SECOND
from service.file_analyses.columns import Column, without_codes
from service.file_analyses.records import MAX_SAMPLES, FileRecord
from service.file_analyses.signals import analyse_novelty, analyse_trend
from twin.modal import identification
from twin.modal.identification import IdentifiedModes
from twin.monitoring.findings import NoveltyFindings, TrendFindings

Table: TypeAlias = pd.DataFrame | pd.Series
Columns = str | Sequence[str]


def read(
    file: str | os.PathLike[str],
    *,
    start: datetime | str | None = None,
    fs: float | None = None,
    timezone: str | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    lenient: bool = False,
) -> pd.DataFrame:
    """Read a logger file into a column for each channel, with their units in `attrs["units"]`.

    The index is zone-aware times; or, for a file without dates, the time since its start, or the row's number.
    """
    zone = times.parse_zone(timezone or "UTC")
    if fs is not None and not 0 < fs <= MAX_RATE_HZ:
        raise InputError(f"fs must be above 0 and at most {MAX_RATE_HZ:g}")
    start_us = None if start is None else times.parse_time(str(start), zone)
    job = ReadJob(
        Path(file),
        ReadOptions(zone, start_us, fs, date_order, decimal, encoding, sheet, bool(timezone), lenient=lenient),
    )
    record, columns = FileRecord(job), {}
    for name in record.names:
        when, values, dated = record.samples(name)
        values = without_codes(values, when)
        if when is None:
            columns[name] = pd.Series(values)
            continue
        index = (
            pd.to_datetime(when, unit="us", utc=True).tz_convert(zone) if dated else pd.to_timedelta(when, unit="us")
        )
        column = pd.Series(values, index.rename("time"))
        columns[name] = column if column.index.is_unique else column.groupby(level=0).mean()
    for note in job.notes:
        warnings.warn(f"{file}: {note}", stacklevel=2)
    table = pd.DataFrame(columns).sort_index()
    table.attrs["units"] = {name: record.unit(name) for name in record.names}
    return table


def identify_modes(
    data: Table | np.ndarray, fs: float | None = None, *, fmin: float = 0.5, fmax: float = 12.0
) -> IdentifiedModes:
    """Operational modal analysis of ambient vibration, with a row a sample and a column a channel.

    `fs` is the rate in Hz, which an index of times gives by itself. NaN marks a missing sample.
    """
    table = pd.DataFrame(data)
    if not 0 < fmin < fmax < 1e6:
        raise InputError("fmin must be above 0, and below fmax")
    if table.shape[1] >= table.shape[0]:
        raise InputError(f"there are {table.shape[0]} rows of {table.shape[1]} channels; give a row for each sample")
    values, start = _numbers(table), None
    if isinstance(table.index, pd.DatetimeIndex | pd.TimedeltaIndex):
        when = _microseconds(table.index)
        start = times.to_datetime(when.min()) if isinstance(table.index, pd.DatetimeIndex) else None
        if fs is None and (fs := typical_rate(np.sort(when))):
            values = _with_gaps(np.rint((when - when.min()) * fs / SECOND).astype(int), values)
    if fs is None or not 0 < fs <= MAX_RATE_HZ:
        raise InputError("give the rate in Hz as fs, or an index of evenly spaced times")
    channels = dict(zip(map(str, table.columns), values.T, strict=True))
    return IdentifiedModes.found(identification.identify_modes(channels, fs, fmin, fmax), start)


def detect_novelty(
    data: Table,
    values: Columns | None = None,
    *,
    train_until: datetime | str,
    drivers: Columns | Table = (),
    false_alarms_per_year: float = 1.0,
) -> NoveltyFindings:
    """Find when quantities left the behaviour that they had up to `train_until`.

    `data` has an index of times. `values` names the columns to watch, by default all but the drivers.
    """
    if not 0.01 <= false_alarms_per_year <= 52:
        raise InputError("false_alarms_per_year lies from 0.01 to 52")
    watched, weather = _inputs(data, values, drivers)
    end_us = times.parse_time(str(train_until), data.index.tz or UTC)
    return analyse_novelty(watched, weather, end_us, false_alarms_per_year)[0]


def fit_trend(
    data: Table, value: str | None = None, *, drivers: Columns | Table = (), threshold: float | None = None
) -> TrendFindings:
    """Fit the weather-free rate of one column, find when it changed, and forecast when it reaches `threshold`."""
    watched, weather = _inputs(data, value, drivers)
    if len(watched) > 1:
        raise InputError(f"name the column to fit as value: {', '.join(column.name for column in watched)}")
    return analyse_trend(watched[0], weather, threshold)[0]


def _inputs(data: Table, values: Columns | None, drivers: Columns | Table) -> tuple[list[Column], list[Column]]:
    """The columns to analyse, and the drivers, which are columns of `data` or a table of their own."""
    table = _framed(data, "value")
    weather = _framed(drivers, "driver") if isinstance(drivers, Table) else _chosen(table, drivers)
    watched = table.drop(columns=weather.columns, errors="ignore") if values is None else _chosen(table, values)
    if watched.columns.empty or set(watched) & set(weather):
        raise InputError("give one or more columns to analyse, none of them among the drivers")
    return [_column(watched, name) for name in watched], [_column(weather, name) for name in weather]


def _framed(data: Table, default_name: str) -> pd.DataFrame:
    if not isinstance(data, Table) or not isinstance(data.index, pd.DatetimeIndex):
        raise InputError("give a pandas Series or DataFrame whose index is times")
    return (data.to_frame(data.name or default_name) if isinstance(data, pd.Series) else data).rename(columns=str)


def _chosen(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    names = [columns] if isinstance(columns, str) else list(map(str, columns))
    for name in (name for name in names if name not in table):
        raise InputError(f"there is no column {name!r}; {suggestion(name, table.columns)}")
    return table[names]


def _unit(table: pd.DataFrame, name: str) -> str | None:
    return table.attrs.get("units", {}).get(name, table.attrs.get("unit"))


def _column(table: pd.DataFrame, name: str) -> Column:
    values = _numbers(table[[name]])[:, 0]
    if not (known := np.isfinite(values) & table.index.notna()).any():
        raise InputError(f"the column {name!r} has no values")
    return Column(name, _unit(table, name), _microseconds(table.index)[known], values[known])


def _numbers(table: pd.DataFrame) -> np.ndarray:
    for name in table.columns.difference(table.select_dtypes("number").columns):
        raise InputError(f"the column {name!r} does not hold numbers")
    return table.to_numpy(dtype=float, na_value=np.nan)


def _microseconds(index: pd.DatetimeIndex | pd.TimedeltaIndex) -> np.ndarray:
    return index.as_unit("us").asi8


def _with_gaps(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    if rows.max() * values.shape[1] > MAX_SAMPLES:
        raise InputError(f"with its gaps the record has more than {MAX_SAMPLES:,} samples; analyse a part of it")
    spaced = np.full((rows.max() + 1, values.shape[1]), np.nan)
    spaced[rows] = values
    return spaced
