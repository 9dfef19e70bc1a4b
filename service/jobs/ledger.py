"""Running the jobs that are due, and keeping their failures where the alarms see them."""

import importlib
import logging
from typing import Any

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from service.site.schema import Site

# Each job asks the store what is due, does it, and says how much that was. A lane runs its jobs in turn, in a
# process of its own, so that a long update holds up no window. Jobs are named by path to keep their imports there.
LANES = {
    "signals": {"modes": "modes.analyse_windows"},
    "twin": {"update": "update.update_if_due", "assessment": "assessment.assess_if_due"},
}
_LONGEST_BACK_OFF = 6 * times.HOUR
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
                done[name] = getattr(importlib.import_module(f"service.jobs.{module}"), function)(
                    site, store, patient
                )
            except Exception as error:
                expected = isinstance(error, InputError | OSError)
                _log.error("the job %r failed: %s", name, error, exc_info=not expected)
                record_failure(site, store, name, str(error) if expected else repr(error))
            else:
                clear_failure(store, name)
        clear_failure(store, lane)
        store.notes.put(f"woken:{lane}", times.now() // _PULSE * _PULSE)
    return done


def process(site: Site) -> dict[str, int]:
    """Everything that is due, once."""
    return {name: count for lane in LANES for name, count in run_lane(site, lane, patient=False).items()}


def failures(store: Store) -> dict[str, dict[str, Any]]:
    names = [*LANES, *(name for jobs in LANES.values() for name in jobs)]
    return {name: failure for name in names if (failure := store.notes.get(f"failure:{name}"))}


def record_failure(site: Site, store: Store, name: str, error: str) -> None:
    attempts = (store.notes.get(f"failure:{name}") or {}).get("attempts", 0) + 1
    retry = times.now() + min(30 * times.SECOND * 2 ** min(attempts, 20), _LONGEST_BACK_OFF)
    store.notes.put(
        f"failure:{name}", {"error": error, "attempts": attempts, "retry": retry, "site_file": site.digest}
    )


def clear_failure(store: Store, name: str) -> None:
    store.notes.put(f"failure:{name}", None)


def is_resting(site: Site, store: Store, name: str) -> bool:
    """A changed site file may have mended the cause, and is tried at once."""
    failure = store.notes.get(f"failure:{name}")
    return (
        bool(failure)
        and failure["site_file"] == site.digest
        and 0 < failure["retry"] - times.now() <= _LONGEST_BACK_OFF
    )
