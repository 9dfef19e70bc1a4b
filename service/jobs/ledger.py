"""The jobs that have failed, and when each is tried again. What is due, each job reads from the store."""

from typing import Any

from ingest import times
from ingest.store.embedded import Store
from service.site.schema import Site

INFLUX_JOBS = ("forwarding", "state")
SIDE_JOBS = (*INFLUX_JOBS, "heartbeat", "report", "drawing")  # their failure leaves the building no less known
# These cost nothing to try, and their usual failure is an outage that ends by itself.
_QUICK_JOBS = (*INFLUX_JOBS, "gathering", "earthquakes", "alarms", "notifications", "heartbeat")
_LONGEST_BACK_OFF = 6 * times.HOUR
_PULSE = 5 * times.MINUTE


def note_waking(store: Store, lane: str) -> None:
    store.notes.put(f"woken:{lane}", times.now() // _PULSE * _PULSE)


def failures(store: Store) -> dict[str, dict[str, Any]]:
    return store.notes.under("failure:")


def record_failure(site: Site, store: Store, name: str, error: str) -> None:
    attempts = (store.notes.get(f"failure:{name}") or {}).get("attempts", 0) + 1
    wait = (
        5 * times.SECOND if name in _QUICK_JOBS else min(times.MINUTE * 2 ** min(attempts - 1, 20), _LONGEST_BACK_OFF)
    )
    retry = times.now() + wait
    store.notes.put(
        f"failure:{name}",
        {"error": error, "attempts": attempts, "time": times.now(), "retry": retry, "site_file": site.digest},
    )


def clear_failure(store: Store, name: str) -> None:
    store.notes.put(f"failure:{name}", None)


def is_resting(site: Site, store: Store, name: str) -> bool:
    """A changed site file may have mended the cause, and is tried at once."""
    failure = store.notes.get(f"failure:{name}")
    return bool(failure) and failure["site_file"] == site.digest and failure["time"] <= times.now() < failure["retry"]
