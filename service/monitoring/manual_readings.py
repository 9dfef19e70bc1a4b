"""A reading that a person has taken and typed."""

import numpy as np

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.measurements import Batch, Reading
from ingest.store.embedded import Store
from service.monitoring.series import gauge_series
from service.results.monitoring import MANUAL_READING, HandReading
from service.site.schema import Site
from service.system.photos import as_photos, keep_photos
from service.system.signatures import signature

_SURPRISING = 10 / 3  # times the gross change of the gauge's kind, so 1 mm for a crack


class NeedsConfirming(InputError):
    """The reading is possible, but so far from the last that the person must confirm it."""


def record_reading(
    site: Site,
    store: Store,
    name: str,
    value: float,
    time: str | None,
    who: str,
    confirmed: bool,
    comment: str = "",
    photos: list[bytes] | None = None,
) -> HandReading:
    """Store what a gauge shows. Its calibration applies, as it does to a value that is sent."""
    gauges = [sensor.id for sensor in site.gauges if sensor.is_read_by_hand]
    if name not in gauges:
        raise InputError(f"there is no gauge {name[:70]!r} that is read by hand; {suggestion(name[:70], gauges)}")
    sensor, now, (who, comment) = site.sensor(name), times.now(), signature(who, comment)
    images = as_photos(photos or [])
    when = times.parse_time(time, site.zone) if time else now
    if problem := times.impossible(when, now):
        raise InputError(problem)
    opening = float(sensor.calibrated(np.array(when), np.array(value)))
    if not sensor.traits.plausible[0] < sensor.own_unit.to_base(np.array(opening)) < sensor.traits.plausible[1]:
        raise InputError(f"{opening:g} {sensor.unit} is no reading of a {sensor.kind.replace('_', ' ')}")
    with store.transaction():
        if len(same := store.readings(name, when, when + 1)[1]) and same[0] != value:
            raise InputError(
                f"{sensor.label} already has the reading {same[0]:g} at that time; `telltale correct` mends it"
            )
        for before in gauge_series(store, sensor, 0, when, last=1)[1] if not confirmed else ():
            usual = _SURPRISING * sensor.traits.gross_change / sensor.own_unit.scale or max(abs(before), 1e-9)
            if abs(opening - before) >= usual * (1 - 1e-9):
                raise NeedsConfirming(
                    f"{opening:g} {sensor.unit} is far from the last reading, {before:g} {sensor.unit}. "
                    "Read the gauge again; if it is right, confirm it"
                )
        entry = HandReading(
            sensor=name,
            time=times.to_datetime(when),
            value=opening,
            unit=sensor.unit,
            by=who,
            comment=comment,
            photos=keep_photos(site.data, images),
        )
        if store.add(Batch([Reading(name, when, value)])) or comment or images:
            MANUAL_READING.append(store, entry)
    return entry
