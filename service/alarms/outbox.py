"""Messages wait here until they are delivered. One that is cut off in the sending is sent again."""

import logging
import textwrap
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import NamedTuple

import orjson

from dashboards.language import Language, language
from ingest.store.embedded import Store
from ingest.store.notes import to_json
from ingest.times import MINUTE, SECOND
from service.alarms.alarm_store import find_alarm, record
from service.alarms.sending import DeliveryError, send
from service.site.operation import Recipient
from service.site.schema import Site

_FIRST_WAIT, _LONGEST_WAIT = 5 * SECOND, 5 * MINUTE
_MOST_A_TURN, _TURN_S = 20, 45.0
_PART_CHARACTERS = 900  # with its title, under the 1,024 of the strictest chat services
# What has been delivered, but could not be struck out because the store was unwritable.
_unsettled: set[tuple[Path, int]] = set()
_log = logging.getLogger(__name__)


class Message(NamedTuple):
    level: str
    title: str
    body: str
    alarms: Sequence[int] = ()
    attachment: str | None = None  # relative to the site's folder
    attempts: int = 0


def language_for(site: Site, recipient: Recipient) -> Language:
    return language(recipient.language or site.site.language)


def site_title(site: Site, tongue: Language) -> str:
    return " ".join(site.name.split()) + f" ({tongue.say('simulated')})" * site.site.simulated


def post(store: Store, recipient: str, message: Message, now_us: int) -> None:
    store.db.execute(
        "INSERT INTO outbox (recipient, queued, level, title, body, alarms, attachment) VALUES (?, ?, ?, ?, ?, ?, ?)",
        (recipient, now_us, message.level, message.title, message.body, to_json(message.alarms), message.attachment),
    )


def waiting(store: Store, recipient: str, alarm: int | None = None) -> int:
    """How many messages wait for a recipient: all, or those about one alarm."""
    query = """SELECT count(*) FROM outbox WHERE recipient = ?1
               AND (?2 IS NULL OR ?2 IN (SELECT value FROM json_each(alarms)))"""
    return int(store.db.execute(query, (recipient, alarm)).fetchone()[0])


def undelivered(site: Site, store: Store) -> dict[str, str]:
    """The last error of each recipient whose messages keep failing."""
    errors = dict(store.db.execute("SELECT recipient, error FROM outbox WHERE attempts > 1 ORDER BY tried"))
    return {one.name: errors[one.name] for one in site.recipients if one.name in errors}


def deliver(site: Site, store: Store, now_us: int, scheduled: bool = True) -> int:
    """Send the waiting messages, to all recipients side by side, so that a server that hangs holds up no other."""
    due = [(one, own) for one in site.recipients if (own := _due(store, one.name, now_us, scheduled))]
    delivered = 0
    with ThreadPoolExecutor(max(1, len(due))) as threads:
        for done in as_completed([threads.submit(_send_in_turn, site, *entry) for entry in due]):
            for name, number, message, error in done.result():
                _settle(store, name, number, message, error, now_us)
                _unsettled.discard((site.data, number))
                delivered += error is None
    return delivered


def _due(store: Store, recipient: str, now_us: int, scheduled: bool) -> list[tuple[int, Message]]:
    rows = store.db.execute(
        """SELECT id, attempts, tried, level, title, body, alarms, attachment FROM outbox WHERE recipient = ?
           ORDER BY attempts > 0, tried, id LIMIT ?""",
        (recipient, _MOST_A_TURN),
    ).fetchall()
    resting = [0 <= now_us - tried < min(_FIRST_WAIT * 2 ** min(n - 1, 10), _LONGEST_WAIT) for _, n, tried, *_ in rows]
    if scheduled and all(resting):
        return []
    return [(row[0], Message(*row[3:])._replace(alarms=orjson.loads(row[6]), attempts=row[1])) for row in sorted(rows)]


def _send_in_turn(
    site: Site, recipient: Recipient, messages: list[tuple[int, Message]]
) -> list[tuple[str, int, Message, str | None]]:
    """Try each of a recipient's messages, so that one that is always refused blocks no other."""
    outcomes, began = [], time.monotonic()
    for number, message in messages:
        if time.monotonic() - began > _TURN_S:
            break
        try:
            if (site.data, number) not in _unsettled:
                _send(site, recipient, message)
            _unsettled.add((site.data, number))
            error = None
        except DeliveryError as failure:
            error = str(failure)
        outcomes.append((recipient.name, number, message, error))
    return outcomes


def _send(site: Site, recipient: Recipient, message: Message) -> None:
    """A message that has failed before may be too large for a limit that Apprise does not know, and goes in parts."""
    path = site.file.parent / message.attachment if message.attachment else None
    try:
        send(recipient, message.level, message.title, message.body, path)
    except DeliveryError:
        parts = textwrap.wrap(message.body, _PART_CHARACTERS, replace_whitespace=False)
        if not message.attempts or len(parts) < 2:
            raise
        for number, part in enumerate(parts, 1):
            send(recipient, message.level, f"{message.title[:80]} ({number}/{len(parts)})", part)


def _settle(store: Store, name: str, number: int, message: Message, error: str | None, now_us: int) -> None:
    with store.transaction():
        if error:
            update = "UPDATE outbox SET attempts = attempts + 1, tried = ?, error = ? WHERE id = ? RETURNING attempts"
            if store.db.execute(update, (now_us, error, number)).fetchall() == [(1,)]:
                _log.error("a message to %s waits, and is tried again: %s", name, error)
            return
        store.db.execute("DELETE FROM outbox WHERE id = ?", (number,))
        for alarm in filter(None, (find_alarm(store, alarm) for alarm in message.alarms)):
            record(store, alarm, now_us, "notified", message.title, name)
