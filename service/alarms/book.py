"""The stored alarms. Each follows one condition: it is raised, may change level, and is closed when that ends."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ingest.store.embedded import Store

# Not knowing is worse than a thing to watch, and must not hide a known danger.
STATES = ("normal", "watch", "unknown", "warning", "critical")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Condition:
    key: str  # the same for as long as it is the same trouble
    kind: str
    level: str
    message: str


@dataclass(frozen=True)
class Alarm:
    id: int | None  # None while the store cannot be written
    key: str
    kind: str
    level: str
    state: str
    message: str
    raised: int
    closed: int | None = None


def worst(levels: Iterable[str]) -> str:
    return max(levels, key=STATES.index, default="normal")


def stored_alarms(store: Store, closed_too: bool = False) -> list[Alarm]:
    query = "SELECT id, key, kind, level, state, message, raised, closed FROM alarms"
    return [
        Alarm(*row)
        for row in store.db.execute(query + ("" if closed_too else " WHERE closed IS NULL") + " ORDER BY id")
    ]


def differs(alarms: Sequence[Alarm], conditions: Sequence[Condition]) -> bool:
    return {(a.key, a.level, a.message) for a in alarms} != {(c.key, c.level, c.message) for c in conditions}


def reconcile(store: Store, conditions: Sequence[Condition], now_us: int) -> list[Alarm]:
    """Make the open alarms those of the conditions, and return them."""
    with store.transaction():
        standing = {alarm.key: alarm for alarm in stored_alarms(store)}
        for condition in conditions:
            alarm = standing.pop(condition.key, None)
            if alarm is None:
                number = store.db.execute(
                    "INSERT INTO alarms (key, kind, level, state, message, raised) VALUES (?, ?, ?, 'raised', ?, ?)",
                    (condition.key, condition.kind, condition.level, condition.message, now_us),
                ).lastrowid
                _record(store, number, now_us, "raised", condition)
                continue
            store.db.execute(
                "UPDATE alarms SET level = ?, message = ? WHERE id = ?",
                (condition.level, condition.message, alarm.id),
            )
            if alarm.level != condition.level:
                _record(store, alarm.id, now_us, "changed", condition)
        for alarm in standing.values():
            store.db.execute("UPDATE alarms SET state = 'closed', closed = ? WHERE id = ?", (now_us, alarm.id))
            _record(store, alarm.id, now_us, "closed", alarm)
        return stored_alarms(store)


def _record(store: Store, number: int | None, now_us: int, event: str, about: Condition | Alarm) -> None:
    store.db.execute(
        "INSERT INTO alarm_events (alarm, time, event, level, message) VALUES (?, ?, ?, ?, ?)",
        (number, now_us, event, about.level, about.message),
    )
    _log.info(
        "alarm %s %s%s",
        number,
        event,
        f" ({about.kind})" if event == "closed" else f", {about.level}: {about.message}",
    )
