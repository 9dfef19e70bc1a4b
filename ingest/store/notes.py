"""Small named values that must survive a restart: cursors, tallies and the ledger of finished jobs."""

from typing import Any

import orjson

from ingest.store.database import Connection, transaction


class Notes:
    def __init__(self, db: Connection) -> None:
        self._db = db

    def get(self, name: str) -> Any:
        row = self._db.execute("SELECT data FROM notes WHERE name = ?", (name,)).fetchone()
        return orjson.loads(row[0]) if row else None

    def under(self, prefix: str) -> dict[str, Any]:
        """The notes whose names begin so, by the rest of their names."""
        rows = self._db.execute("SELECT name, data FROM notes WHERE name GLOB ?", (prefix + "*",))
        return {name.removeprefix(prefix): orjson.loads(data) for name, data in rows}

    def put(self, name: str, value: Any) -> None:
        """None deletes the note."""
        if value != self.get(name):
            with transaction(self._db):
                self._db.execute("DELETE FROM notes WHERE name = ?", (name,))
                if value is not None:
                    self._db.execute("INSERT INTO notes VALUES (?, ?)", (name, to_json(value)))


def to_json(value: Any) -> str:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY).decode()
