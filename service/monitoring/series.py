"""A site's measurements, calibrated and ready for analysis."""

import itertools
from collections import Counter
from collections.abc import Callable

import numpy as np

from ingest.kinds import kinds_in
from ingest.measurements import MeasurementStore
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.times import DAY, SECOND
from ingest.waveforms import on_grid
from service.site.schema import Sensor, Site
from twin.monitoring.drivers import Driver
from twin.monitoring.screening import Fault, Rules, Screened, screen
from twin.monitoring.series import Series

_MOST_OVERSAMPLING = 10
_MOST_DRIVERS = 6
_CONTEXT_READINGS, _FURTHEST_BACK, _READINGS_AT_ONCE = 500, 100_000, 2_000_000

MODE = "mode:"  # before the name of a tracked mode, where it stands among sensors


def gauge_series(
    store: Store, sensor: Sensor, start_us: int = 0, end_us: int = FOREVER, last: int = -1
) -> tuple[np.ndarray, np.ndarray]:
    """A gauge's times, and its calibrated values in its own unit, without what is no measurement at all."""
    times_us, values, faults = screened_readings(store, sensor, start_us, end_us, last)
    measured = (faults != Fault.NO_DATA) & (faults != Fault.CLOCK_RESET)
    return times_us[measured], values[measured]


def screened_readings(
    store: Store, sensor: Sensor, start_us: int = 0, end_us: int = FOREVER, last: int = -1
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A gauge's times, calibrated values and faults. All that judges a gauge reads it through here."""
    times_us, sent = store.readings(sensor.id, start_us, end_us, last)
    wanted = len(sent)
    if wanted and (start_us or wanted == last):  # what came before says whether the first of them are sound
        before = store.readings(sensor.id, 0, int(times_us[0]), _CONTEXT_READINGS)
        times_us, sent = np.r_[before[0], times_us], np.r_[before[1], sent]
    values, unit = sensor.calibrated(times_us, sent), sensor.own_unit
    low, high = ((limit - unit.offset) / unit.scale for limit in sensor.traits.plausible)
    measuring_range = (sensor.range[0], sensor.range[1]) if sensor.range else None
    is_response = sensor.traits.role == "response"
    rules = Rules((low, high), measuring_range, tuple(sensor.no_data), is_response, sensor.traits.rests_at_zero)
    faults, rows = screen(Series(times_us / DAY, values), rules, sent), slice(len(sent) - wanted, None)
    return times_us[rows], values[rows], faults[rows]


def recent_readings(store: Store, sensor: Sensor, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A gauge's last readings, screened; more of them if that is what it takes to reach a sound one."""
    while True:
        times_us, values, faults = screened_readings(store, sensor, last=count)
        if len(faults) < count or count > _FURTHEST_BACK or (faults == Fault.NONE).any():
            return times_us, values, faults
        count *= 10


def base_series(store: Store, sensor: Sensor, start_us: int = 0, end_us: int = FOREVER) -> Series:
    """A gauge's sound readings, calibrated, in the base unit of its kind."""
    times_us, values, faults = screened_readings(store, sensor, start_us, end_us)
    return Series(times_us / DAY, sensor.own_unit.to_base(values)).where(faults == Fault.NONE)


def latest_base_value(store: Store, sensor: Sensor) -> float | None:
    _, values, faults = recent_readings(store, sensor, 100)
    return next((float(value) for value in sensor.own_unit.to_base(values[faults == Fault.NONE][-1:])), None)


def hourly_series(store: Store, sensor: Sensor) -> Screened:
    """A gauge's whole record in its unit: the sound readings as hourly means, and the faults of the others."""
    totals = store.daily_counts(sensor.id)
    days, counts = np.array(totals, dtype=np.int64).reshape(-1, 2).T
    edges = days[1:][np.diff(counts.cumsum() // _READINGS_AT_ONCE) > 0] * DAY
    sound, left_out = [], []
    for start, end in itertools.pairwise([0, *edges.tolist(), FOREVER]):
        times_us, values, faults = screened_readings(store, sensor, start, end)
        part = Screened.of(Series(times_us / DAY, values), faults)
        sound.append((part.sound if sensor.traits.rests_at_zero else _without_spikes(part.sound)).means(1 / 24)[0])
        left_out.append(part.left_out)
    return Screened(*(Series(*np.hstack([(one.days, one.values) for one in own])) for own in (sound, left_out)))


def _without_spikes(series: Series) -> Series:
    """A wild reading among several of an hour would pass into their mean, where it no longer stands out."""
    return series.despiked(last=False) if series.step < 0.03 else series


def window_record(
    site: Site, store: MeasurementStore, start_us: int, end_us: int
) -> tuple[dict[str, np.ndarray], float]:
    """Each accelerometer's samples in m/s² on one grid, NaN where it has none, and the grid's rate."""
    blocks = {sensor.id: store.blocks(sensor.id, start_us, end_us) for sensor in site.accelerometers}
    rates = [float(np.median([block.rate_hz for block in own])) for own in blocks.values() if own]
    # One message with a wrong rate must not decide the size of the grid.
    highest = _MOST_OVERSAMPLING * max(sensor.sample_rate_hz or 0 for sensor in site.accelerometers)
    rate = min(max(rates, default=1.0), highest)
    count = round((end_us - start_us) * rate / SECOND)
    times_us = start_us + np.arange(count) * (SECOND / rate)
    record = {
        sensor.id: sensor.own_unit.to_base(
            sensor.calibrated(times_us, on_grid(blocks[sensor.id], start_us, count, rate))
        )
        for sensor in site.accelerometers
    }
    return record, rate


def weather_drivers(site: Site, hourly: Callable[[Sensor], Screened]) -> list[Driver]:
    """The site's drivers in the order of their kinds, those that still report first.

    Of too many, each kind has its turn before any has a further one.
    """
    drivers, turns, counts = [], {}, Counter[str]()
    for sensor in (sensor for kind in kinds_in("driver") for sensor in site.gauges if sensor.kind == kind):
        if len(series := hourly(sensor).sound) > 1:
            values = sensor.own_unit.to_base(series.values)
            freezes, peaks = sensor.traits.is_temperature, sensor.traits.rests_at_zero
            drivers.append(Driver(sensor.id, Series(series.days, values), freezes, peaks=peaks))
            counts[sensor.kind] += 1
            turns[sensor.id] = counts[sensor.kind]
    if len(drivers) > _MOST_DRIVERS:
        latest = max(driver.series.days[-1] for driver in drivers)
        drivers.sort(key=lambda driver: (driver.series.days[-1] < latest - 30, turns[driver.name]))
    return drivers[:_MOST_DRIVERS]


def is_mode_excluded(site: Site, store: Store, name: str, times_us: np.ndarray) -> np.ndarray:
    """Where a gauge has the name of a mode, the exclusions are the gauge's."""
    is_own = all(sensor.id != name for sensor in site.all_sensors)
    return np.asarray(store.trail.is_excluded(name, times_us) & is_own)
