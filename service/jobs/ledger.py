"""The jobs that have failed, and when each is tried again. What is due, each job reads from the store."""

from typing import Any

from ingest import times
from ingest.store.embedded import Store
from service.site.schema import Site

_LONGEST_BACK_OFF = 6 * times.HOUR


def failures(store: Store) -> dict[str, dict[str, Any]]:
    return store.notes.under("failure:")


def record_failure(site: Site, store: Store, name: str, error: str) -> None:
    attempts = (store.notes.get(f"failure:{name}") or {}).get("attempts", 0) + 1
    # Forwarding costs nothing to try, and its usual failure is an outage that ends by itself.
    wait = (
        5 * times.SECOND if name == "forwarding" else min(times.MINUTE * 2 ** min(attempts - 1, 20), _LONGEST_BACK_OFF)
    )
    retry = times.now() + wait
    store.notes.put(f"failure:{name}", {"error": error, "attempts": attempts, "retry": retry, "site_file": site.digest})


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
