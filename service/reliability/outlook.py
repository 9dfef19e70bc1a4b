"""A site's measured trends, β in the next fifty years, and the probabilistic β of each vault."""

import logging
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY, YEAR
from service.model.rods import force_per_unit
from service.monitoring.series import hourly_series, weather_drivers
from service.reliability.anchors import living_vault
from service.reliability.assessment import members_of, reliability_fingerprint
from service.reliability.sections import proportional_load
from service.reliability.study import known_rates, open_study
from service.results.fingerprints import fingerprint
from service.results.provenance import provenance
from service.results.reliability import OUTLOOK, StoredAssessment, StoredOutlook
from service.results.typed_store import Stored
from service.results.updating import DAMAGE
from service.site.schema import Site
from twin.errors import ModelError
from twin.monitoring.series import Series
from twin.reliability.comparison import ProportionalLoad, probabilistic_betas
from twin.reliability.forecast import clear_rate, forecast
from twin.reliability.results import ProbabilisticBetas, Rates
from twin.sections.vault import Vault

_log = logging.getLogger(__name__)


def outlook_fingerprint(site: Site) -> str:
    return fingerprint(reliability_fingerprint(site), site.reliability)


def current_outlook(site: Site, store: Store) -> Stored[StoredOutlook] | None:
    last = OUTLOOK.latest(store)
    return last if last and last.data.inputs == outlook_fingerprint(site) else None


def run_outlook(site: Site, store: Store, reliability: Stored[StoredAssessment]) -> None:
    if current_outlook(site, store) is None:
        _log.info("working out the probabilistic β, and the next fifty years")
    rates, paths, probabilistic = measured_rates(site, store), dict[str, np.ndarray](), {}
    load = proportional_load(site)
    with open_study(site, store) as study:
        for member in members_of(site):
            with suppress(ModelError, ArithmeticError):  # the assessment has named what cannot be assessed
                paths |= member.ahead(replace(study, rates=rates))
        for section in (
            one for one in site.sections if one.name in {entry.name for entry in reliability.data.sections}
        ):
            living = living_vault(site, section, study)
            vault = living.changed(living.reference, living.evidence.observed.median.coarsened())
            probabilistic[section.name] = study.memo.remembered(
                ProbabilisticBetas, (vault, load), partial(_probabilistic, vault, load)
            )
    if not paths:
        raise ModelError("no limit state can be carried ahead")
    found = StoredOutlook.of(
        forecast(paths, times.to_datetime(times.now()).year, site.reliability.target, rates),
        probabilistic=probabilistic,
        betas=[state.beta for state in reliability.data.limit_states],
        inputs=outlook_fingerprint(site),
        provenance=provenance(site, seed=0),
    )
    OUTLOOK.put_last(store, reliability.time_us // DAY * DAY, found)


def measured_rates(site: Site, store: Store) -> Rates:
    """The trends that have seen all seasons and are clear of zero, to two digits."""
    drivers, force = weather_drivers(site, partial(hourly_series, store)), {}
    for entry in site.tie_rods:
        strain = hourly_series(store, site.sensor(entry.sensor)).sound
        rate = clear_rate(strain.where(strain.days >= entry.reference_time / DAY), drivers)
        force[entry.name] = rate * force_per_unit(site, entry)
    history = defaultdict(list)
    for day in DAMAGE.each(store, times.now() - 10 * YEAR):
        for zone in day.data.zones:
            history[zone.zone].append((day.time_us / DAY, np.log1p(zone.stiffness_change)))
    stiffness = {name: clear_rate(Series(*np.array(points).T), []) for name, points in history.items()}
    return Rates(opening=known_rates(site, store).opening, force=_rounded(force), stiffness=_rounded(stiffness))


def _rounded(rates: dict[str, float]) -> dict[str, float]:
    return {name: float(f"{rate:.2g}") for name, rate in rates.items() if rate}


def _probabilistic(vault: Vault, load: ProportionalLoad | None) -> ProbabilisticBetas:
    return probabilistic_betas(vault, load)[0]
