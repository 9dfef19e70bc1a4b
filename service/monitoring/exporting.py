"""A site's series by name: a sensor, a tracked mode, their compensated forms, a mode's damping, and β."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from ingest.errors import InputError, suggestion
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.times import DAY, SECOND
from service.monitoring.series import MODE, gauge_series, screened_readings
from service.results.modes import MODE_TRACKING, MODES, TRACKED
from service.results.monitoring import MONITORING
from service.results.reliability import RELIABILITY
from service.site.schema import Sensor, Site
from twin.monitoring.findings import FAULT_NAMES
from twin.monitoring.novelty import Watch

Points = tuple[np.ndarray, np.ndarray]  # times and values


class SiteSeries:
    def __init__(self, site: Site, store: Store) -> None:
        self._site, self._store = site, store
        self._tracking = MODE_TRACKING.get(store)
        self._modes = [f"f{n + 1}" for n in range(len(self._tracking.references.modes) if self._tracking else 0)]
        self.sensors = {sensor.id: sensor for sensor in site.all_sensors}

    def check(self, name: str) -> None:
        compensated = [*self._modes, *(sensor.id for sensor in self._site.gauges if sensor.traits.role == "response")]
        known = [*self.sensors, *self._modes, "beta", *(f"{mode}.damping" for mode in self._modes)]
        if name not in (known := [*known, *(f"{one}.compensated" for one in compensated)]):
            raise InputError(f"{self._site.file}: there is no sensor or series {name!r}; {suggestion(name, known)}")

    def get(self, name: str, raw: bool = False) -> Points:
        """Any series but a waveform. A gauge's lacks what is no measurement, unless it is `raw`."""
        stem, _, part = name.rpartition(".")
        if name in self.sensors:
            if raw:
                return self._store.readings(name, 0, FOREVER, excluded_too=True)
            return gauge_series(self._store, self.sensors[name])
        if name == "beta":
            return _points((one.time_us, one.data.beta) for one in RELIABILITY.each(self._store))
        if part == "compensated":
            return self._compensated(stem)
        return _points(self._of_mode(stem or name, damping=part == "damping"))

    def with_faults(self, sensor: Sensor) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """All of a gauge's readings, and for each why it is left out, if it is."""
        when, sent = self._store.readings(sensor.id, 0, FOREVER, excluded_too=True)
        used, _, faults = screened_readings(self._store, sensor)
        names = {
            time: FAULT_NAMES.get(fault, "stuck" * bool(fault))
            for time, fault in zip(used.tolist(), faults.tolist(), strict=True)
        }
        return when, sensor.calibrated(when, sent), [names.get(time, "excluded") for time in when.tolist()]

    def _of_mode(self, name: str, damping: bool) -> Iterator[tuple[int, float | None]]:
        excluded = self._store.trail.exclusions(name)
        for window in TRACKED.each(self._store, self._tracking.start if self._tracking else 0):
            current = self._tracking and window.data.learned_from == self._tracking.learned_from
            if current and not any(start <= window.time_us < stop for start, stop, _ in excluded):
                value = window.data.frequencies_hz[self._modes.index(name)]
                if damping and value and (found := MODES.at(self._store, window.time_us)):
                    value = next((mode.damping_ratio for mode in found.data.modes if mode.frequency_hz == value), None)
                yield window.time_us, value

    @cached_property
    def _watches(self) -> dict[str, Watch]:
        from service.monitoring.review import Review

        last = MONITORING.latest(self._store)
        (review := Review(self._site, self._store, last.data if last else None)).findings()
        return review.watches

    def _compensated(self, name: str) -> Points:
        """The weather-free change from the baseline: in the gauge's unit, or of a mode's ln f."""
        if (watch := self._watches.get(name) or self._watches.get(MODE + name)) is None:
            return _points([])
        later = watch.residuals.where(watch.measurable)
        days, values = np.r_[watch.errors.days, later.days], np.r_[watch.errors.values, later.values]
        return np.rint(days * (DAY // SECOND)).astype(np.int64) * SECOND, values


def _points(pairs: Iterable[tuple[int, float | None]]) -> Points:
    rows = np.array([pair for pair in pairs if pair[1] is not None], dtype="i8,f8")
    return rows["f0"], rows["f1"]
