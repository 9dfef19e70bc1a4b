"""What stands beside the ladder's β: the probabilistic β of each vault, and the next fifty years."""

import logging
from dataclasses import replace

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY, YEAR
from service import records
from service.safety_formats import describe_probabilistic
from service.series import hourly_series, weather_drivers
from service.site.schema import Site
from service.site.section_inputs import gauge_spreads, rods_of, with_spread
from service.tie_rods import build_tie_rod, force_range
from service.vaults import LivingVault, about, remembering
from twin.monitoring.drivers import Driver
from twin.monitoring.series import YEAR as YEAR_DAYS
from twin.monitoring.series import Series
from twin.monitoring.trend import fit_trend
from twin.reliability.living import Condition

YEARS = np.arange(51)
_SOLVED_YEARS = (0, 1, 2, 5, 10, 20, 35, 50)
_LEAST_POINTS = 24
_log = logging.getLogger(__name__)


def look_ahead_if_due(site: Site, store: Store, patient: bool) -> int:
    """Due each day, and when a vault's β has moved."""
    reliability, last = records.current_reliability(site, store), records.current_outlook(site, store)
    if reliability is None:
        return 0
    day, betas = reliability.time_us // DAY * DAY, [section["beta"] for section in reliability.data["sections"]]
    if last and last.time_us >= day and np.allclose(last.data["betas"], betas, atol=0.02):
        return 0
    if last is None:
        _log.info("working out the probabilistic β, and the next fifty years")
    rates, paths, probabilistic = _rates(site, store), {}, {}
    with remembering(site) as ladders:
        for section in site.sections:
            with about(site, section):
                living = LivingVault(site, store, section, ladders)
                betas_ahead = [living.beta(_ahead(site, store, living, rates, year)) for year in _SOLVED_YEARS]
                paths[f"{section.name} vault: first hinge"] = np.interp(YEARS, _SOLVED_YEARS, betas_ahead)
                key = records.fingerprint(
                    ladders.key(living.vault(living.now)), site.reliability, records.code_version()
                )
                kept = last.data["probabilistic"].get(section.name) if last else None
                if not kept or kept["key"] != key:
                    kept = describe_probabilistic(site, living.vault(living.now))[0] | {"key": key}
                probabilistic[section.name] = kept
    for entry in site.tie_rods:
        rod, seen = build_tie_rod(site, entry), force_range(site, store, entry)
        forces = (seen.highest if seen else rod.reference_force) + rates["force"].get(entry.name, 0) * YEARS
        paths[f"tie-rod {entry.name}: yield"] = np.array([rod.yield_beta(f, site.reliability.basis) for f in forces])
    lowest, this_year = np.min(list(paths.values()), axis=0), times.to_datetime(times.now()).year
    below = np.flatnonzero(lowest < site.reliability.target)
    data = {
        "years": (this_year + YEARS).tolist(),
        "beta": lowest.round(3).tolist(),
        "crossing_year": this_year + int(below[0]) if len(below) else None,
        "crossing": min(paths, key=lambda name: paths[name][below[0]]) if len(below) else None,
        "limit_states": {name: path.round(3).tolist() for name, path in paths.items() if np.ptp(path) > 0.02},
        "rates_per_year": rates,
        "probabilistic": probabilistic,
        "betas": betas,
        "inputs": records.outlook_fingerprint(site),
        "provenance": records.provenance(site, seed=0),
    }
    latest = store.results.latest(records.OUTLOOK)
    store.results.put(records.OUTLOOK, max(day, latest.time_us if latest else 0), data)
    return 1


def _rates(site: Site, store: Store) -> dict[str, dict[str, float]]:
    """Openings in m, forces in N, and ln θ, a year. A trend counts if it has seen all seasons and is clear of zero."""
    monitoring, drivers = records.current_monitoring(site, store), weather_drivers(site, store)
    linked = {sensor.id: sensor for sensor in site.gauges if sensor.section}
    opening = {
        trend["sensor"]: _rounded(trend["rate_per_year"] * linked[trend["sensor"]].own_unit.scale)
        for trend in (monitoring.data["trends"] if monitoring else ())
        if trend["sensor"] in linked and not trend["caution"] and trend["low"] * trend["high"] > 0
    }
    force = {}
    for entry in site.tie_rods:
        rod, sensor = build_tie_rod(site, entry), site.sensor(entry.sensor)
        strain = hourly_series(store, sensor)
        rate = _clear_rate(strain.where((strain.days >= entry.reference_time / DAY) & ~strain.stuck()), drivers)
        force[entry.name] = _rounded(rate * sensor.own_unit.scale * rod.young * rod.area)
    history: dict[str, list[tuple[float, float]]] = {}
    for day in store.results.each(records.DAMAGE, times.now() - 10 * YEAR):
        for zone in day.data["zones"]:
            history.setdefault(zone["zone"], []).append((day.time_us / DAY, np.log1p(zone["stiffness_change"])))
    stiffness = {name: _rounded(_clear_rate(Series(*np.array(points).T), [])) for name, points in history.items()}
    found = {"opening": opening, "force": force, "stiffness": stiffness}
    return {kind: {name: rate for name, rate in own.items() if rate} for kind, own in found.items()}


def _clear_rate(series: Series, drivers: list[Driver]) -> float:
    if len(series) < _LEAST_POINTS or series.span < YEAR_DAYS or not np.ptp(series.values):
        return 0.0
    rate = fit_trend(series, drivers).rate
    return rate.value if rate.low * rate.high > 0 else 0.0


def _rounded(rate: float) -> float:
    return float(f"{rate:.2g}")


def _ahead(site: Site, store: Store, living: LivingVault, rates: dict[str, dict[str, float]], years: int) -> Condition:
    section = living.section
    changes = years * np.array([rates["stiffness"].get(name or "", 0.0) for name in section.parameters])
    spreads = [
        spread + years * rates["opening"].get(name, 0) * site.sensor(name).spread_per_opening
        for name, spread in gauge_spreads(site, store, section).items()
    ]
    gains = [
        round(years * rates["force"].get(rod.name, 0), -3) / (section.length_m or 1) for rod in rods_of(site, section)
    ]
    ties = tuple(
        replace(t, force=min(max(t.force + gain, 0), t.yield_force))
        for t, gain in zip(living.now.ties, gains, strict=True)
    )
    condition = replace(living.now.changed(changes.clip(-2, 0), site.reliability.strength_power), ties=ties)
    return with_spread(condition, max(spreads, default=0.0))
