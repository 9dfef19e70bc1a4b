"""Running the jobs that are due."""

import importlib
import logging

from ingest import times
from ingest.errors import InputError
from service.alarms.checking import check_alarms
from service.jobs.ledger import clear_failure, failures, is_resting, record_failure
from service.site.schema import Site

# Each job asks the store what is due, does it, and says how much that was. A lane runs its jobs in turn, in a
# process of its own, so that a long update holds up no window. Jobs are named by path to keep their imports there.
LANES = {
    "signals": {
        "modes": "modes.analyse_windows",
        "tracking": "tracking.track_windows",
        "monitoring": "monitoring.monitor_if_due",
        "retention": "retention.apply_retention",
    },
    "twin": {
        "update": "update.update_if_due",
        "damage": "damage.track_if_due",
        "assessment": "assessment.assess_if_due",
        "outlook": "outlook.look_ahead_if_due",
    },
    "outbound": {"forwarding": "forwarding.forward"},
}
_PULSE = 5 * times.MINUTE
_log = logging.getLogger(__name__)


def run_lane(site: Site, lane: str, patient: bool) -> dict[str, int]:
    """A patient run is one of the service's: it lets data settle, and waits before it tries a failed job again."""
    done = {}
    with site.open_store() as store:
        for name, path in LANES[lane].items():
            done[name] = 0
            if patient and is_resting(site, store, name):
                continue
            module, function = path.split(".")
            try:
                done[name] = getattr(importlib.import_module(f"service.jobs.{module}"), function)(site, store, patient)
            except Exception as error:
                expected = isinstance(error, InputError | OSError | ArithmeticError)
                message = str(error) if expected else repr(error)
                if not patient or failures(store).get(name, {}).get("error") != message:
                    _log.error("the job %r failed: %s", name, error, exc_info=not expected)
                record_failure(site, store, name, message)
            else:
                clear_failure(store, name)
        clear_failure(store, lane)
        store.notes.put(f"woken:{lane}", times.now() // _PULSE * _PULSE)
    return done


def process(site: Site) -> dict[str, int]:
    """Everything that is due, once."""
    done = run_lane(site, "signals", patient=False) | run_lane(site, "twin", patient=False)
    with site.open_store() as store:
        check_alarms(site, store, times.now())
    return done | run_lane(site, "outbound", patient=False)
