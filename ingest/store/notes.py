"""Small named values that must survive a restart: cursors, tallies and the ledger of finished jobs."""

import sqlite3
from typing import Any

import orjson

from ingest.store.database import transaction


class Notes:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def get(self, name: str) -> Any:
        row = self._db.execute("SELECT data FROM notes WHERE name = ?", (name,)).fetchone()
        return orjson.loads(row[0]) if row else None

    def put(self, name: str, value: Any) -> None:
        if value != self.get(name):
            with transaction(self._db):
                self._db.execute("REPLACE INTO notes VALUES (?, ?)", (name, to_json(value)))


def to_json(value: Any) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
