"""Running the jobs that are due."""

import importlib
import logging
from collections.abc import Callable

from ingest import times
from ingest.errors import DamagedDayError, InputError
from ingest.store.embedded import Store
from service.alarms.checking import check_alarms
from service.results.ledger import FAILURES, clear_failure, failures, is_resting, note_waking, record_failure
from service.site.schema import Site

# Each job asks the store what is due, does it, and says how much that was. A lane runs its jobs in turn, so that a
# long update holds up no window. Jobs are named by path to keep their imports in the processes that run them.
LANES = {
    "urgent": {
        "gathering": "gathering.gather",
        "earthquakes": "earthquakes.detect",
        "derived": "derived.derive",
        "first-beta": "assessment.first_beta_if_due",
    },
    "signals": {
        "modes": "modes.analyse_windows",
        "rods": "rod_vibration.measure_rods",
        "tracking": "tracking.track_windows",
        "sketch": "drawing.sketch_if_due",
        "follow-up": "follow_up.compare_modes",
        "monitoring": "monitoring.monitor_if_due",
        "retention": "retention.apply_retention",
        "report": "reports.report_if_due",
    },
    "twin": {
        "update": "update.update_if_due",
        "damage": "damage.track_if_due",
        "assessment": "assessment.assess_if_due",
        "drawing": "drawing.draw_if_due",
        "outlook": "assessment.look_ahead_if_due",
        "seismic": "seismic.study_if_due",
        "integrity": "integrity.check_if_due",
    },
    "solid": {"regions": "nonlinear.climb_if_due"},
    "alarms": {"alarms": "lanes.watch"},
    "messages": {"notifications": "messages.notify", "heartbeat": "messages.beat_if_due"},
    "state": {"state": "forwarding.send_state"},
    "outbound": {"forwarding": "forwarding.forward"},
}
_PATHS = {name: path for jobs in LANES.values() for name, path in jobs.items()}
_log = logging.getLogger(__name__)


def watch(site: Site, store: Store, scheduled: bool) -> int:
    return len(check_alarms(site, store, times.now()))


def run_job(site: Site, store: Store, name: str, scheduled: bool) -> int:
    """Run one job. A scheduled run, the service's, lets data settle, and waits before it retries a failed job."""
    if scheduled and is_resting(site, store, name):
        return 0
    module, function = _PATHS[name].split(".")
    try:
        done = _past_damaged_days(
            getattr(importlib.import_module(f"service.jobs.{module}"), function), site, store, scheduled
        )
    except Exception as error:
        expected = isinstance(error, InputError | OSError | ArithmeticError)
        message = str(error) if expected else repr(error)
        if not scheduled or not (last := FAILURES.get(store, name)) or last.error != message:
            _log.error("%s: the job %r failed: %s", site.id, name, error, exc_info=not expected)
        record_failure(site, store, name, message)
        return 0
    clear_failure(store, name)
    return int(done)


def _past_damaged_days(job: Callable[[Site, Store, bool], int], site: Site, store: Store, scheduled: bool) -> int:
    met = set()
    while True:
        try:
            return job(site, store, scheduled)
        except DamagedDayError as error:
            if error.day in met:
                raise
            met.add(error.day)
            _log.error("%s: %s, and is set aside", site.id, error)
            store.set_day_aside(error)


def run_lane(site: Site, lane: str, scheduled: bool) -> dict[str, int]:
    with site.open_store() as store:
        done = {name: run_job(site, store, name, scheduled) for name in LANES[lane]}
        if not (lane == "alarms" and "alarms" in failures(store)):
            note_waking(store, lane)
    return done


def process(site: Site) -> dict[str, int]:
    """Run every job that is due, once."""
    return {name: count for lane in LANES for name, count in run_lane(site, lane, scheduled=False).items()}
