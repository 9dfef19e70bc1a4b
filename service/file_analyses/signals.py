"""Novelty and trends in series that come from a file or a table, and the strongest motion of a record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ingest.files.reading import ReadJob
from ingest.kinds import KINDS
from ingest.times import DAY
from service.file_analyses.columns import Column
from service.file_analyses.records import FileRecord
from twin.errors import ModelError
from twin.monitoring.findings import NoveltyFindings, TrendFindings, describe_novelty, describe_trend
from twin.monitoring.novelty import Novelty, Subject, detect_novelty
from twin.monitoring.trend import Trend, fit_trend
from twin.seismic.spectra import GRAVITY


def analyse_novelty(
    watched: Sequence[Column],
    weather: Sequence[Column],
    end_us: int,
    false_alarms_per_year: float,
    least_change: float | None = None,
) -> tuple[NoveltyFindings, Novelty]:
    """Learn each column up to that time, and judge it afterwards."""
    end, drivers = end_us / DAY, {column.name: column.as_driver() for column in weather}
    subjects = {}
    for column in watched:
        significance = column.significance if least_change is None else replace(column.significance, least=least_change)
        subjects[column.name] = Subject(column.series, end, significance, trusted_until=end)
    found = detect_novelty(subjects, [driver for driver, _ in drivers.values() if driver], false_alarms_per_year)
    if not any(len(watch.measured) for watch in found.own.values()):
        raise ModelError("the baseline's end must leave 24 values over a week or more before it, and some after it")
    screened = {column.name: column.screened for column in watched} | {name: one for name, (_, one) in drivers.items()}
    return describe_novelty(found, screened, {column.name: column.unit for column in watched}), found


def analyse_trend(column: Column, weather: Sequence[Column], threshold: float | None) -> tuple[TrendFindings, Trend]:
    fit = fit_trend(column.series, [driver for one in weather if (driver := one.as_driver()[0])])
    limits = [] if threshold is None else [("threshold", threshold, bool(threshold >= fit.line[0]))]
    return describe_trend(column.name, column.unit, fit, limits), fit


def strongest_motion(job: ReadJob, record: FileRecord, unit: str | None) -> tuple[str, np.ndarray, float]:
    """The name, the accelerations in g and the rate of the channel with the highest peak."""
    (_, samples, rate), motions = next(record.windows(None)), {}
    for name, values in samples.items():
        in_name = name.rpartition("_")[2] if "_" in name else ""  # as in acceleration_g
        if (own := KINDS["accelerometer"].unit(record.unit(name) or unit or in_name)) and np.isfinite(values).any():
            first, last = np.flatnonzero(np.isfinite(values))[[0, -1]]
            motions[name] = own.to_base(values[first : last + 1] - np.nanmean(values)) / GRAVITY
    if not motions:
        raise job.error("no channel has a unit of acceleration; give it with --unit, like g or m/s2")
    name = max(motions, key=lambda name: np.nanmax(np.abs(motions[name])))
    if missing := int(np.isnan(motions[name]).sum()):
        raise job.error(f"{name!r} has a gap of {missing:,} samples, and a spectrum needs them all")
    return name, motions[name], rate
