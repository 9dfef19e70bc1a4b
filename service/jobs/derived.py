"""Keep the sensors that are worked out from other gauges in step with them."""

import numpy as np

from ingest.measurements import Readings
from ingest.store.embedded import Store
from ingest.store.mending import put_derived
from ingest.store.results import FOREVER
from ingest.times import DAY, HOUR
from service.monitoring.series import screened_readings
from service.results.fingerprints import fingerprint
from service.results.typed_store import NoteKind
from service.site.schema import Sensor, Site
from twin.documents import Document
from twin.monitoring.screening import Fault

_LOOK_BACK = 2 * DAY  # later readings can show that earlier ones were stuck
_FARTHEST = 12 * HOUR  # from a reading of the first gauge, for another's to go with it


class Derivation(Document):
    inputs: str
    reading: int  # the last row of the store's readings, and the last of its changes, that it has seen
    change: int


DERIVATIONS = NoteKind("derived", Derivation)


def derive(site: Site, store: Store, scheduled: bool) -> int:
    done = 0
    for sensor in (sensor for sensor in site.gauges if sensor.derived):
        sources = list(map(site.sensor, sensor.derived))
        inputs = fingerprint(list(sensor.derived.items()), sensor.unit, sources)
        last = DERIVATIONS.get(store, sensor.id)
        last = last if last and last.inputs == inputs else None
        change, (row, arrived) = store.trail.last_change(), store.arrivals_after(last.reading if last else 0)
        starts = [int(arrived[name][0]) for name in sensor.derived if name in arrived] if last else [0]
        starts += [
            start
            for _, name, start, _ in store.trail.changes_after(last.change if last else change)
            if name in sensor.derived
        ]
        if not starts:
            continue
        start = max(min(starts) - _LOOK_BACK, 0)
        readings = _weighted_sum(store, sensor, sources, start)
        with store.transaction():
            put_derived(store, readings, start, FOREVER)
            DERIVATIONS.put(store, Derivation(inputs=inputs, reading=row, change=change), sensor.id)
        done += 1
    return done


def _weighted_sum(store: Store, sensor: Sensor, sources: list[Sensor], start_us: int) -> Readings:
    """At the times of the first gauge at which every one has a sound reading within half its interval."""
    when, total = np.zeros(0, dtype=np.int64), np.zeros(0)
    for source in sources:
        times_us, values, faults = screened_readings(store, source, max(start_us - _FARTHEST, 0))
        if source is sources[0]:
            when, total = times_us[times_us >= start_us], np.zeros(np.count_nonzero(times_us >= start_us))
        if not len(times_us):
            return Readings(sensor.id, when[:0], total[:0])
        unit = sensor.unit_spelled(source.unit)
        values = np.where(faults == Fault.NONE, unit.convert(values, sensor.own_unit) if unit else values, np.nan)
        after = times_us.searchsorted(when).clip(max=len(times_us) - 1)
        nearest = after - ((after > 0) & (when - times_us[after - 1] < times_us[after] - when))
        steps = np.diff(times_us, prepend=times_us[0] - 2 * _FARTHEST, append=times_us[-1] + 2 * _FARTHEST)
        reach = np.minimum(np.minimum(steps[:-1], steps[1:])[nearest] / 2, _FARTHEST)
        total += sensor.derived[source.id] * np.where(
            np.abs(times_us[nearest] - when) <= reach, values[nearest], np.nan
        )
    return Readings(sensor.id, when[np.isfinite(total)], total[np.isfinite(total)])
