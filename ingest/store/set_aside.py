"""What could not be stored, kept with its reason until the cause is mended."""

import hashlib
import sqlite3
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ingest.measurements import SetAside
from ingest.store.notes import Notes

MAX_MESSAGES = 50_000
MAX_BYTES = 100_000_000
MAX_KEPT_PAYLOAD = 2_000_000
_MAX_TEXT = 500


class Kept(NamedTuple):
    id: int
    received_us: int
    source: str
    reason: str
    payload: bytes


class SetAsideShelf:
    """Past its limits the oldest messages go, and are still counted. Change it only inside a transaction."""

    def __init__(self, db: sqlite3.Connection, notes: Notes) -> None:
        self._db = db
        self._notes = notes

    def tally(self) -> dict[str, int]:
        return self._notes.get("set_aside") or {"kept": 0, "bytes": 0, "dropped": 0}

    def add(self, items: Iterable[SetAside], now_us: int) -> None:
        tally = self.tally()
        for source, payload, reason, once in items:
            payload = payload[:MAX_KEPT_PAYLOAD]
            digest = hashlib.sha256(source.encode(errors="replace") + payload).digest() if once else None
            if self._db.execute(
                "INSERT OR IGNORE INTO set_aside (received, source, reason, digest, payload) VALUES (?, ?, ?, ?, ?)",
                (now_us, _storable(source), _storable(reason), digest, payload),
            ).rowcount:
                tally["kept"] += 1
                tally["bytes"] += len(payload)
        while tally["kept"] > MAX_MESSAGES or tally["bytes"] > MAX_BYTES:
            self._delete(self._db.execute("SELECT min(id) FROM set_aside").fetchone()[0], tally)
            tally["dropped"] += 1
        self._notes.put("set_aside", tally)

    def remove(self, numbers: Iterable[int]) -> None:
        tally = self.tally()
        for number in numbers:
            self._delete(number, tally)
        self._notes.put("set_aside", tally)

    def clear(self) -> None:
        self._db.execute("DELETE FROM set_aside")
        self._notes.put("set_aside", None)

    def pages(self) -> Iterator[list[Kept]]:
        """All that is kept now, oldest first, in pages that fit in memory."""
        after, last = 0, self._db.execute("SELECT max(id) FROM set_aside").fetchone()[0]
        query = "SELECT id, received, source, reason, payload FROM set_aside WHERE id > ? AND id <= ? LIMIT 200"
        while page := [Kept(*row) for row in self._db.execute(query, (after, last))]:
            yield page
            after = page[-1].id

    def _delete(self, number: int, tally: dict[str, int]) -> None:
        for (size,) in self._db.execute("SELECT length(payload) FROM set_aside WHERE id = ?", (number,)).fetchall():
            self._db.execute("DELETE FROM set_aside WHERE id = ?", (number,))
            tally["kept"] -= 1
            tally["bytes"] -= size


def _storable(text: str) -> str:
    return text[:_MAX_TEXT].encode(errors="replace").decode()
