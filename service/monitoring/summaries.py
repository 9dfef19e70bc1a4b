"""Each gauge's hours and each quantity's compensated series are cached, so that years can be drawn at once."""

from collections.abc import Mapping

import numpy as np

from ingest.store.embedded import Store
from ingest.times import DAY, HOUR
from service.monitoring.series import screened_readings
from service.results.cache import load_arrays, save_arrays
from service.results.fingerprints import fingerprint
from service.site.schema import Sensor, Site
from twin.monitoring.novelty import Watch
from twin.monitoring.screening import Fault

_HOUR = np.dtype([("low_us", "i8"), ("low", "f8"), ("high_us", "i8"), ("high", "f8"), ("mean", "f8")])
_NO_MEASUREMENTS = Fault.NO_DATA, Fault.CLOCK_RESET, Fault.IMPOSSIBLE
_READINGS_AT_ONCE, _WORTH_KEEPING = 1_000_000, 1000


def shown_readings(store: Store, sensor: Sensor, start_us: int, end_us: int) -> tuple[np.ndarray, np.ndarray]:
    when, values, faults = screened_readings(store, sensor, start_us, end_us)
    return when[kept := ~np.isin(faults, _NO_MEASUREMENTS)], values[kept]


def hours_of(site: Site, store: Store, sensor: Sensor) -> np.ndarray:
    """The lowest, the highest and the mean of each hour. Only the days that have changed are read again."""
    amended = [number for number, name, *_ in store.trail.changes_after(0) if name == sensor.id][-1:]
    inputs = fingerprint(
        store.identity, sensor.kind, sensor.unit, sensor.calibration, sensor.range, sensor.no_data, amended
    )
    counts = np.array(store.daily_counts(sensor.id), dtype=np.int64).reshape(-1, 2)
    kept = load_arrays(site, f"hours/{sensor.id}", inputs) or {"counts": counts[:0], "hours": np.zeros(0, _HOUR)}
    same = np.isin(counts @ [1 << 40, 1], kept["counts"] @ [1 << 40, 1])
    parts, stale = [kept["hours"][np.isin(kept["hours"]["low_us"] // DAY, counts[same, 0])]], counts[~same]
    breaks = (np.diff(np.flatnonzero(~same)) > 1) | (np.diff(stale[:, 1].cumsum() // _READINGS_AT_ONCE) > 0)
    for days in np.split(stale[:, 0], np.flatnonzero(breaks) + 1) if len(stale) else ():
        parts.append(_by_hour(*shown_readings(store, sensor, int(days[0]) * DAY, int(days[-1] + 1) * DAY)))
    hours = np.concatenate(parts)
    hours = hours[hours["low_us"].argsort(kind="stable")]
    if stale[:-1, 1].sum() >= _WORTH_KEEPING:
        save_arrays(site, f"hours/{sensor.id}", inputs, counts=counts, hours=hours)
    return hours


def _by_hour(when: np.ndarray, values: np.ndarray) -> np.ndarray:
    if not len(when):
        return np.zeros(0, _HOUR)
    firsts, order = np.flatnonzero(np.diff(when // HOUR, prepend=-1)), np.lexsort((values, when // HOUR))
    counts = np.diff(firsts, append=len(when))
    low, high = order[firsts], order[firsts + counts - 1]
    columns = [when[low], values[low], when[high], values[high], np.add.reduceat(values, firsts) / counts]
    return np.asarray(np.rec.fromarrays(columns, _HOUR))


def keep_compensated(site: Site, watches: Mapping[str, Watch], computed: int) -> None:
    """Every value of the review at that time; its stored charts are thinned."""
    for name, watch in watches.items():
        later = watch.residuals.where(watch.measurable)
        free = np.array([np.r_[watch.errors.days, later.days], np.r_[watch.errors.values, later.values]])
        score = np.array([watch.chart.days, watch.chart.score.clip(-1e6, 1e6)])
        save_arrays(site, _compensated(name), str(computed), weather_free=free, score=score)


def kept_compensated(site: Site, name: str, computed: int, key: str) -> dict[str, np.ndarray] | None:
    return load_arrays(site, _compensated(name), str(computed), key)


def _compensated(name: str) -> str:
    return f"compensated/{name.replace(':', '/')}"
