"""A site's tie-rods, and their forces over time."""

from dataclasses import dataclass

import numpy as np

from ingest.store.embedded import Store
from ingest.times import HOUR, YEAR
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
    site: Site, store: Store, rod: given.TieRod, start_us: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, forces in N, and which have the temperature they need.

    The others assume the one that is worst for yield.
    """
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
    known = np.isfinite(warming)
    worst = (np.min if rod.thermal_microstrain_per_k > 0 else np.max)(warming[known]) if known.any() else 0.0
    return (
        times_us,
        build_tie_rod(site, rod).force(sensor.own_unit.to_base(values), np.where(known, warming, worst)),
        known,
    )


@dataclass(frozen=True)
class ForceRange:
    lowest: float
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
    lowest, highest = float(pairs.max(axis=0).min(initial=latest)), float(pairs.min(axis=0).max(initial=latest))
    return ForceRange(lowest, highest, latest, int(when[-1]), float(np.mean(~known)))
