"""A crack reading that a person has taken and typed."""

from typing import Any

import numpy as np

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.measurements import Batch, Reading
from ingest.store.embedded import Store
from service import records
from service.alarms.book import signature
from service.series import gauge_series
from service.site.schema import Site

_SURPRISING_M = 1e-3
_WIDEST_M = 10.0


def record_reading(
    site: Site, store: Store, name: str, value: float, time: str | None, who: str, confirmed: bool
) -> dict[str, Any]:
    """The value is what the gauge shows, so its calibration applies, as it does to a value that is sent."""
    gauges = [sensor.id for sensor in site.gauges if sensor.kind == "crack_gauge"]
    if name not in gauges:
        raise InputError(f"there is no crack gauge {name[:70]!r}; {suggestion(name[:70], gauges)}")
    sensor, now, who = site.sensor(name), times.now(), signature(who, "")[0]
    when = times.parse_time(time, site.zone) if time else now
    if problem := times.impossible(when, now):
        raise InputError(problem)
    opening = float(sensor.calibrated(np.array(when), np.array(value)))
    if not abs(opening) * sensor.own_unit.scale < _WIDEST_M:
        raise InputError(f"{opening:g} {sensor.unit} is no reading of a crack gauge")
    with store.transaction():
        if len(same := store.readings(name, when, when + 1)[1]) and same[0] != value:
            raise InputError(f"{sensor.label} already has the reading {same[0]:g} at that time")
        for before in gauge_series(store, sensor, 0, when, last=1)[1] if not confirmed else ():
            if abs(opening - before) * sensor.own_unit.scale >= _SURPRISING_M:
                raise InputError(
                    f"{opening:g} {sensor.unit} is far from the last reading, {before:g} {sensor.unit}, and cannot be "
                    "taken back. Read the gauge again; if it is right, confirm it"
                )
        entry = {"sensor": name, "time": times.iso(when), "value": opening, "unit": sensor.unit, "by": who}
        last = store.results.latest(records.MANUAL_READING)
        if store.add(Batch([Reading(name, when, value)])):
            store.results.put(records.MANUAL_READING, max(now, last.time_us + 1 if last else 0), entry)
    return entry
