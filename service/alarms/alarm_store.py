"""The stored alarms, and their audit trail."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import NamedTuple

import orjson

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.store.notes import to_json
from service.alarms import lifecycle
from service.alarms.lifecycle import Alarm, Condition, Step
from service.site.operation import AlarmTiming
from service.system.signatures import signature

LONGEST_SHELVING = 366 * times.DAY
_COLUMNS = [field.name for field in fields(Alarm)]
_log = logging.getLogger(__name__)


class Event(NamedTuple):
    id: int
    time: int
    event: str
    level: str
    message: str  # the alarm's, or what a person said
    who: str | None


def open_alarms(store: Store) -> list[Alarm]:
    return _select(store, "closed IS NULL ORDER BY id")


def alarms_between(store: Store, start_us: int, end_us: int) -> list[Alarm]:
    """The alarms that were open at some time in the period."""
    return _select(store, "raised < ? AND (closed IS NULL OR closed >= ?) ORDER BY id", end_us, start_us)


def closed_alarms(store: Store, before: int, count: int) -> list[Alarm]:
    """Closed alarms with ids below `before`, the newest first."""
    return _select(store, "+closed IS NOT NULL AND id < ? ORDER BY id DESC LIMIT ?", before, count)


def find_alarm(store: Store, number: int) -> Alarm | None:
    return next(iter(_select(store, "id = ?", number)), None) if 0 < number < 2**62 else None


def events_of(store: Store, number: int | None) -> list[Event]:
    query = "SELECT id, time, event, level, message, who FROM alarm_events WHERE alarm = ? ORDER BY id"
    return [Event(*row) for row in store.db.execute(query, (number,))]


def due_steps(
    store: Store, conditions: Sequence[Condition], now_us: int, timing: AlarmTiming, opened: list[Alarm] | None = None
) -> list[Step]:
    """The alarms that these conditions change. A condition that is soon back opens its closed alarm again."""
    standing = {alarm.key: alarm for alarm in (open_alarms(store) if opened is None else opened)}
    recent = "closed > ? AND cleared > ? AND acknowledged IS NOT NULL ORDER BY id"
    known = {alarm.key: alarm for alarm in _select(store, recent, *[now_us - timing.hold_us] * 2)} | standing
    present = {condition.key: condition for condition in conditions}
    steps = [
        lifecycle.followed(known[key], present.get(key), now_us, timing)
        if key in known
        else lifecycle.raised(present[key], now_us)
        for key in standing | present
    ]
    return [(alarm, events) for alarm, events in steps if alarm != known.get(alarm.key)]


def foreseen(store: Store, rounds: Sequence[Sequence[Condition]], now_us: int, timing: AlarmTiming) -> list[Alarm]:
    """The open alarms as reconciling with each round of conditions would leave them, with the ids they would get."""
    alarms = open_alarms(store)
    last = int(store.db.execute("SELECT total(seq) FROM sqlite_sequence WHERE name = 'alarms'").fetchone()[0])
    numbers = itertools.count(last + 1)
    for conditions in rounds:
        steps = due_steps(store, conditions, now_us, timing, alarms)
        changed = {alarm.key: replace(alarm, id=alarm.id or next(numbers)) for alarm, _ in steps}
        alarms = [alarm for alarm in ({one.key: one for one in alarms} | changed).values() if alarm.closed is None]
    return sorted(alarms, key=lambda alarm: alarm.id or 0)


def with_present(stored: list[Alarm], present: list[Alarm]) -> list[Alarm]:
    """Stored alarms, with those that are open now in their present form."""
    return sorted(({alarm.id: alarm for alarm in (*stored, *present)}).values(), key=lambda alarm: alarm.id or 0)


def reconcile(store: Store, conditions: Sequence[Condition], now_us: int, timing: AlarmTiming) -> list[Alarm]:
    """Make the alarms follow the conditions, and return the open ones."""
    with store.transaction():
        for alarm, events in due_steps(store, conditions, now_us, timing):
            alarm = _save(store, alarm)
            for event in events:
                record(store, alarm, now_us, event, alarm.message)
        return open_alarms(store)


def acknowledge(
    store: Store, number: int, who: str, comment: str, now_us: int, shelved_until: int | None = None
) -> Alarm:
    who, comment = signature(who, comment)
    if shelved_until is not None and not (comment and now_us < shelved_until <= now_us + LONGEST_SHELVING):
        raise InputError("shelving needs a reason, and a date within the next year")
    with store.transaction():
        alarm = find_alarm(store, number)
        if alarm is None or alarm.closed:
            numbers = ", ".join(str(other.id) for other in open_alarms(store)) or "none"
            raise InputError(f"there is no open alarm {number}; the open ones are: {numbers}")
        alarm, (first, *others) = lifecycle.acknowledged(alarm, who, comment, now_us, shelved_until)
        _save(store, alarm)
        until = f"Until {times.iso(shelved_until)}: " if shelved_until else ""
        record(store, alarm, now_us, first, until + comment, who)
        for event in others:
            record(store, alarm, now_us, event, alarm.message)
    return alarm


def record(store: Store, alarm: Alarm, now_us: int, event: str, message: str, who: str | None = None) -> None:
    store.db.execute(
        "INSERT INTO alarm_events (alarm, time, event, level, message, who) VALUES (?, ?, ?, ?, ?, ?)",
        (alarm.id, now_us, event, alarm.level, message, who),
    )
    said = f", {alarm.level}: {message}" if event in lifecycle.CALLS else f" ({who or alarm.kind})"
    _log.info("alarm %s %s%s", alarm.id, event, said)


def _save(store: Store, alarm: Alarm) -> Alarm:
    number = store.db.execute(
        f"REPLACE INTO alarms ({', '.join(_COLUMNS)}) VALUES ({', '.join(f':{name}' for name in _COLUMNS)})",
        vars(alarm) | {"marks": to_json(alarm.marks)},
    ).lastrowid
    return replace(alarm, id=number)


def _select(store: Store, condition: str, *values: int) -> list[Alarm]:
    rows = store.db.execute(f"SELECT {', '.join(_COLUMNS)} FROM alarms WHERE {condition}", values)
    named = (dict(zip(_COLUMNS, row, strict=True)) for row in rows)
    return [Alarm(**row | {"marks": orjson.loads(row["marks"])}) for row in named]
