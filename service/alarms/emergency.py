"""Telling people while the store cannot be written, and so neither alarms nor messages can be kept."""

import logging
import shutil
import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field

from ingest import times
from ingest.errors import StorageError
from ingest.store.database import first_flaw
from service.alarms.alarm_store import reconcile
from service.alarms.checking import DISK_FULL, look_at_alarms, present_conditions
from service.alarms.lifecycle import PASSING, STATES, Condition, worst
from service.alarms.outbox import language_for, site_title
from service.alarms.sending import DeliveryError, send
from service.results.ledger import WOKEN
from service.site.operation import Recipient
from service.site.schema import Site

_LEAST_FREE_BYTES = 500_000  # with less, SQLite's writes succeed or fail by luck
_RETRY = times.MINUTE
_OLDEST_CHECK = 10 * times.MINUTE
_log = logging.getLogger(__name__)


@dataclass
class Emergency:
    """What is known of one site's outage. It lives in memory until the store can take it."""

    since: int | None = None
    conditions: dict[str, Condition] = field(default_factory=dict)
    told: dict[tuple[str, str, str], int] = field(default_factory=dict)  # by recipient, key and level: when
    failed: dict[str, int] = field(default_factory=dict)  # by recipient, when a message last did

    def watch(self, site: Site, now_us: int) -> None:
        if problem := _problem(site):
            self.since = self.since or now_us
            self.conditions["storage"] = Condition("storage", "storage", "warning", problem)
            self._note_alarms(site, now_us)
            for recipient in site.recipients:
                self._tell(site, recipient, now_us)
        elif self.since:
            self._keep(site, now_us)

    def _note_alarms(self, site: Site, now_us: int) -> None:
        with suppress(OSError, sqlite3.DatabaseError), site.open_store() as store:
            for alarm in look_at_alarms(site, store, now_us)[1]:
                known = self.conditions.get(alarm.key)
                worse = known is None or STATES.index(alarm.level) > STATES.index(known.level)
                if worse and alarm.state == "raised" and alarm.kind not in (*PASSING, "storage"):
                    self.conditions[alarm.key] = Condition(alarm.key, alarm.kind, alarm.level, alarm.message)  # type: ignore[arg-type]

    def _tell(self, site: Site, recipient: Recipient, now_us: int) -> None:
        def is_due(condition: Condition) -> bool:
            told = self.told.get((recipient.name, condition.key, condition.level))
            again = told and 0 < recipient.remind_hours * times.HOUR <= now_us - told
            wanted = STATES.index(condition.level) >= STATES.index(recipient.level)
            waited = now_us >= (self.since or 0) + recipient.after_hours * times.HOUR
            return (
                wanted
                and waited
                and condition.kind in (recipient.kinds or [condition.kind])
                and bool(not told or again)
            )

        due = list(filter(is_due, self.conditions.values()))
        if not due or 0 <= now_us - self.failed.get(recipient.name, 0) < _RETRY:
            return
        tongue, level = language_for(site, recipient), worst(one.level for one in due)
        kinds = ", ".join(map(tongue.say, dict.fromkeys(one.kind for one in due)))
        try:
            send(
                recipient,
                level,
                f"{tongue.say(level.capitalize())}: {site_title(site, tongue)}: {kinds}",
                "\n\n".join(tongue.say(c.message) for c in due),
            )
        except DeliveryError as error:
            _log.error("%s: %s cannot be told of the store's trouble: %s", site.id, recipient.name, error)
            self.failed[recipient.name] = now_us
        else:
            self.told |= {(recipient.name, one.key, one.level): now_us for one in due}

    def _keep(self, site: Site, now_us: int) -> None:
        with site.open_store() as store, store.transaction():
            present = present_conditions(site, store, now_us)
            passed = [one for key, one in self.conditions.items() if key not in {other.key for other in present}]
            reconcile(store, [*present, *passed], self.since or now_us, site.alarms)
            reconcile(store, present, now_us, site.alarms)
        self.since, self.conditions, self.told = None, {}, {}


def _problem(site: Site) -> str | None:
    if site.data.exists() and shutil.disk_usage(site.data).free < _LEAST_FREE_BYTES:
        return DISK_FULL
    try:
        with site.open_store() as store:
            # Damage that stops the check of the alarms leaves no other sign.
            if abs(times.now() - (WOKEN.get(store, "alarms") or times.now())) > _OLDEST_CHECK and (
                flaw := first_flaw(store.db, False)
            ):
                raise sqlite3.DatabaseError(f"it is damaged ({flaw}); put back a backup with `telltale restore`")
    except (StorageError, sqlite3.DatabaseError) as error:
        return f"The store cannot be used, so nothing is being watched: {error}"
    return None
