"""A site's tie-rods, and their forces over time."""

from dataclasses import dataclass

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.times import DAY, HOUR, YEAR
from service import records
from service.baseline import current_baseline
from service.series import gauge_series
from service.site import structure as given
from service.site.schema import Site
from twin.reliability.ladder import Strength
from twin.reliability.tie_rod import TieRod

_FARTHEST_TEMPERATURE = 3 * HOUR


def build_tie_rod(site: Site, rod: given.TieRod) -> TieRod:
    return TieRod(
        diameter=rod.diameter_mm / 1e3,
        young=rod.young_gpa * 1e9,
        yield_strength=Strength(rod.yield_mpa * 1e6, rod.yield_cov),
        reference_force=rod.reference_force_kn * 1e3,
        reference_strain=rod.reference_strain * site.sensor(rod.sensor).own_unit.scale,
        thermal_strain_per_k=rod.thermal_microstrain_per_k * 1e-6,
    )


def tie_rod_forces(
    site: Site, store: Store, rod: given.TieRod, start_us: int, end_us: int = FOREVER
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, forces in N, and which have the temperature they need.

    The others assume the one that is worst for yield.
    """
    sensor = site.sensor(rod.sensor)
    start_us = max(start_us, rod.reference_time)
    times_us, values = gauge_series(store, sensor, start_us, end_us)
    warming = np.zeros(len(times_us))
    if rod.thermal_microstrain_per_k and rod.temperature_sensor:
        thermometer = site.sensor(rod.temperature_sensor)
        when, readings = gauge_series(
            store, thermometer, start_us - _FARTHEST_TEMPERATURE, end_us + _FARTHEST_TEMPERATURE
        )
        warming[:] = np.nan
        if len(when):
            after = when.searchsorted(times_us).clip(max=len(when) - 1)
            apart = np.minimum(np.abs(when[after] - times_us), np.abs(when[(after - 1).clip(0)] - times_us))
            celsius = np.interp(times_us, when, thermometer.own_unit.to_base(readings))
            warming = np.where(apart <= _FARTHEST_TEMPERATURE, celsius - (rod.reference_temperature_c or 0), np.nan)
    known = np.isfinite(warming)
    worst = (np.min if rod.thermal_microstrain_per_k > 0 else np.max)(warming[known]) if known.any() else 0.0
    return (
        times_us,
        build_tie_rod(site, rod).force(sensor.own_unit.to_base(values), np.where(known, warming, worst)),
        known,
    )


@dataclass(frozen=True)
class ForceRange:
    highest: float
    latest: float
    as_of: int
    uncorrected: float  # the share of the readings that have no temperature


def force_range(site: Site, store: Store, rod: given.TieRod) -> ForceRange | None:
    """Of the last year of readings. A stray one counts only while it is the latest."""
    total = store.totals().get(rod.sensor)
    when, forces, known = tie_rod_forces(site, store, rod, total.last_us - YEAR if total else 0)
    if not len(when):
        return None
    pairs, latest = np.array([forces[1:], forces[:-1]]), float(forces[-1])
    return ForceRange(float(pairs.min(axis=0).max(initial=latest)), latest, int(when[-1]), float(np.mean(~known)))


def weather_free_force(site: Site, store: Store, rod: given.TieRod) -> float | None:
    """The baseline's mean, and the change that the weather does not explain. Failing that, the last week's mean."""
    total, monitoring = store.totals().get(rod.sensor), records.current_monitoring(site, store)
    if total is None:
        return None
    quantities, start = monitoring.data["quantities"] if monitoring else [], current_baseline(store).start_us
    found = next((q for q in quantities if (q["kind"], q["name"]) == ("tie_rod_strain", rod.sensor)), None)
    # A rod that was tightened, and given a new reference, no longer behaves as it did in the baseline.
    renewed = rod.reference_time > start and len(store.readings(rod.sensor, start, rod.reference_time - DAY, 1)[0])
    period, change = (total.last_us - 7 * DAY, FOREVER), 0.0
    if found and found["change"] is not None and found["state"] != "not judged" and not renewed:
        built = build_tie_rod(site, rod)
        period = start, times.parse_time(found["baseline_until"], site.zone)
        change = found["change"] * site.sensor(rod.sensor).own_unit.scale * built.young * built.area
    when, forces, _ = tie_rod_forces(site, store, rod, *period)
    if not len(when):
        return None
    _, day, counts = np.unique(when // DAY, return_inverse=True, return_counts=True)
    return max(0.0, float(np.average(forces, weights=1 / counts[day])) + change)
