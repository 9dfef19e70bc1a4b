"""Commands that need the due jobs to have run first."""

from ingest import times
from ingest.store.embedded import Store
from service.alarms.benign import answer_as_benign
from service.alarms.checking import check_alarms
from service.jobs.damage import track_if_due
from service.jobs.monitoring import monitor_if_due
from service.jobs.tracking import track_windows
from service.jobs.update import update_if_due
from service.monitoring.baseline import check_period, store_baseline
from service.reliability.assessment import run_assessment
from service.results import ledger
from service.results.reliability import StoredAssessment
from service.results.updating import usable_update
from service.site.schema import Site


def prepare_twin(site: Site, always: bool = False) -> None:
    """Calibrate the twin if there are modes and it has not been, so that a command uses all that the site knows."""
    with site.open_store() as store:
        needed = always or site.sections or any(tower.foundation_springs for tower in site.towers)
        if needed and not usable_update(site, store):
            update_if_due(site, store, scheduled=False)
        track_if_due(site, store, scheduled=False)


def assess_now(site: Site) -> StoredAssessment:
    prepare_twin(site)
    with site.open_store() as store:
        found = run_assessment(site, store)
        ledger.clear_failure(store, "assessment")
        check_alarms(site, store, times.now())
    return found


def set_baseline(site: Site, store: Store, start_us: int, end_us: int | None, reason: str, by: str) -> None:
    """Set a new baseline, once all that the old one has seen is worked out."""
    check_period(start_us, end_us)
    for job in (track_windows, monitor_if_due, track_if_due):
        job(site, store, scheduled=False)
    store_baseline(site, store, start_us, end_us, reason, by)


def declare_benign(site: Site, store: Store, number: int, reason: str, by: str, undo: bool) -> None:
    """Mark a novelty alarm's changes as harmless, or take that back, and review the site again."""
    check_alarms(site, store, times.now())
    monitor_if_due(site, store, scheduled=False)
    answer_as_benign(site, store, number, reason, by, undo)
    monitor_if_due(site, store, scheduled=False)
    check_alarms(site, store, times.now())
