"""The forces in a site's tie-rods over time."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.times import DAY, YEAR
from service.model.rods import build_tie_rod, force_per_unit, strain_per_base_unit
from service.monitoring.baseline import current_baseline
from service.monitoring.series import base_series
from service.results.monitoring import Findings
from service.site.schema import Site
from service.site.structure import TieRod
from twin.monitoring.series import Series
from twin.reliability.tie_rod import FARTHEST_TEMPERATURE_DAYS, corrected_forces, highest_force, yearly_swing


@dataclass(frozen=True)
class RodRecord:
    """What has been measured of a rod, in N."""

    highest: float  # in its last year of readings
    latest: float
    as_of: datetime
    uncorrected: float  # the share of the readings that have no temperature
    baseline: float  # its mean in the first baseline; the reference force while that is not known
    steady: float  # now, without the weather


def tie_rod_forces(
    site: Site, store: Store, rod: TieRod, start_us: int, end_us: int = FOREVER
) -> tuple[Series, np.ndarray]:
    """The forces in N, and which of them had the temperature that they need."""
    start_us, warming = max(start_us, rod.reference_time), None
    if rod.thermal_microstrain_per_k and rod.temperature_sensor:
        reach = round(FARTHEST_TEMPERATURE_DAYS * DAY)
        celsius = base_series(store, site.sensor(rod.temperature_sensor), start_us - reach, end_us + reach)
        warming = Series(celsius.days, celsius.values - (rod.reference_temperature_c or 0))
    measured = base_series(store, site.sensor(rod.sensor), start_us, end_us)
    strain = Series(measured.days, measured.values * strain_per_base_unit(site, rod))
    return corrected_forces(build_tie_rod(site, rod), strain, warming)


def rod_records(site: Site, store: Store, findings: Findings | None) -> dict[str, RodRecord]:
    """The record of each rod that has readings, by its name."""
    totals, records = store.totals(), {}
    for rod in (rod for rod in site.tie_rods if rod.sensor in totals):
        last_us = totals[rod.sensor].last_us
        forces, known = tie_rod_forces(site, store, rod, last_us - YEAR)
        if len(forces):
            free = _weather_free_forces(site, store, rod, last_us, findings)
            records[rod.name] = RodRecord(
                highest_force(forces.values),
                float(forces.values[-1]),
                times.to_datetime(last_us),
                float(np.mean(~known)),
                *free,
            )
    return records


def _weather_free_forces(
    site: Site, store: Store, rod: TieRod, last_us: int, findings: Findings | None
) -> tuple[float, float]:
    """The force in the first baseline and now; while it cannot be compensated, the reference and the last week's."""
    sensor, start, built = site.sensor(rod.sensor), current_baseline(store).start_us, build_tie_rod(site, rod)

    def mean_force(start_us: int, end_us: int) -> float:
        forces = tie_rod_forces(site, store, rod, start_us, end_us)[0]
        return float(forces.means(1.0)[0].values.mean()) if len(forces) else built.reference_force

    found = next(
        (q for q in (findings.quantities if findings else ()) if (q.kind, q.name) == (sensor.kind, sensor.id)), None
    )
    # A rod that was tightened, and given a new reference, no longer behaves as it did in the baseline.
    renewed = rod.reference_time > start and len(store.readings(rod.sensor, start, rod.reference_time - DAY, 1)[0])
    if renewed or not (found and found.baseline_until and found.change is not None and found.state != "not judged"):
        return built.reference_force, mean_force(last_us - 7 * DAY, FOREVER)
    mean, newtons = mean_force(start, times.from_datetime(found.baseline_until)), force_per_unit(site, rod)
    first = mean - found.earlier_change * newtons * (rod.reference_time < start - DAY)
    # More than the seasons can explain has happened between the reference and the baseline.
    swing = yearly_swing(built)
    first = first if abs(first - built.reference_force) <= swing else built.reference_force
    return first, max(0.0, mean + found.change * newtons)
