"""A site's measurements, calibrated and ready for analysis."""

import numpy as np

from ingest.measurements import MeasurementStore
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.times import HOUR, SECOND
from ingest.waveforms import on_grid
from service.site.schema import Sensor, Site
from service.site.structure import TieRod

_FARTHEST_TEMPERATURE = 3 * HOUR
_MOST_OVERSAMPLING = 10


def gauge_series(
    store: Store, sensor: Sensor, start_us: int = 0, end_us: int = FOREVER, last: int = -1
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and values in the sensor's unit."""
    times_us, sent = store.readings(sensor.id, start_us, end_us, last)
    return times_us, sensor.calibrated(times_us, sent)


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


def tie_rod_strains(site: Site, store: Store, rod: TieRod, start_us: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, strains, and warming since the reference in K: NaN where it is needed and was not measured."""
    sensor = site.sensor(rod.sensor)
    start_us = max(start_us, rod.reference_time)
    times_us, values = gauge_series(store, sensor, start_us)
    warming = np.zeros(len(times_us))
    if rod.thermal_microstrain_per_k and rod.temperature_sensor:
        thermometer = site.sensor(rod.temperature_sensor)
        when, readings = gauge_series(store, thermometer, start_us - _FARTHEST_TEMPERATURE)
        warming[:] = np.nan
        if len(when):
            after = when.searchsorted(times_us).clip(max=len(when) - 1)
            apart = np.minimum(np.abs(when[after] - times_us), np.abs(when[(after - 1).clip(0)] - times_us))
            celsius = np.interp(times_us, when, thermometer.own_unit.to_base(readings))
            warming = np.where(apart <= _FARTHEST_TEMPERATURE, celsius - (rod.reference_temperature_c or 0), np.nan)
    return times_us, sensor.own_unit.to_base(values), warming
