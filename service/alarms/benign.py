"""Answering a novelty alarm as harmless."""

from ingest import times
from ingest.errors import InputError
from ingest.kinds import kinds_in
from ingest.store.embedded import Store
from service.alarms.alarm_store import acknowledge, find_alarm, record
from service.alarms.lifecycle import Alarm
from service.monitoring.benign import mark_benign, withdraw_benign
from service.site.schema import Site
from twin.monitoring.findings import FREQUENCY


def changed_kind(alarm: Alarm | None) -> str | None:
    """The kind of quantity whose change an alarm is about, if that can be marked as benign."""
    kind = alarm.key.partition(":")[2] if alarm and alarm.kind == "novelty" else None
    return kind if kind in (FREQUENCY, *kinds_in("response")) else None


def answer_as_benign(site: Site, store: Store, number: int, reason: str, by: str, undo: bool = False) -> None:
    """The alarm ends with the next review."""
    alarm = find_alarm(store, number)
    if not alarm or not (kind := changed_kind(alarm)):
        raise InputError(f"{number} is not the number of a novelty alarm; `telltale alarms` lists them")
    with store.transaction():
        if undo:
            withdraw_benign(store, number, reason, by)
        else:
            mark_benign(site, store, number, kind, reason, by)
        record(store, alarm, times.now(), "not benign" if undo else "benign", reason, by)
        if not (undo or alarm.closed):
            acknowledge(store, number, by, reason, times.now())
