"""Check the alarms and tell people of them, and show a watchdog that this still happens."""

from ingest import times
from ingest.store.embedded import Store
from ingest.times import MINUTE
from service.notifications import outbox
from service.notifications.routing import queue_messages
from service.notifications.sending import beat
from service.site.schema import Site

_OLDEST_CHECK = 15 * MINUTE


def notify(site: Site, store: Store, patient: bool) -> int:
    if not site.recipients:
        return 0
    queue_messages(site, store, times.now())
    return outbox.deliver(site, store, times.now(), patient)


def beat_if_due(site: Site, store: Store, patient: bool) -> int:
    """No beat while alarms are not checked, or cannot reach someone: the watchdog is then the only voice left."""
    now = times.now()
    if site.heartbeat is None or abs(now - (store.notes.get("woken:alarms") or 0)) > _OLDEST_CHECK:
        return 0
    if patient and 0 <= now - (store.notes.get("heartbeat") or 0) < site.heartbeat.every_minutes * MINUTE:
        return 0
    if outbox.undelivered(site, store) or store.notes.get("failure:notifications"):
        return 0
    beat(site.heartbeat)
    store.notes.put("heartbeat", now)
    return 1
