"""The trail of what people have done to the stored data: who, when and why."""

import sqlite3
from typing import Literal, NamedTuple

import numpy as np

from ingest import times

Action = Literal["import", "replace", "correct", "exclude", "undo", "rename"]


class Amendment(NamedTuple):
    id: int
    time: int
    action: Action
    subject: str  # a file's name, a sensor's id, or the number of the amendment that is undone
    who: str
    reason: str
    start: int | None
    stop: int | None
    added: int
    withdrawn: int
    undone_by: int | None


class Trail:
    """Change it only inside a transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def begin(
        self, action: Action, subject: str, who: str, reason: str, start: int | None = None, stop: int | None = None
    ) -> int:
        entry = times.now(), action, subject, who, reason, start, stop
        columns = "time, action, subject, who, reason, start, stop"
        return int(
            self._db.execute(f"INSERT INTO amendments ({columns}) VALUES (?, ?, ?, ?, ?, ?, ?)", entry).lastrowid or 0
        )

    def count(self, amendment: int, added: int, withdrawn: int) -> None:
        update = "UPDATE amendments SET added = added + ?, withdrawn = withdrawn + ? WHERE id = ?"
        self._db.execute(update, (added, withdrawn, amendment))

    def drop_if_idle(self, amendment: int) -> bool:
        return bool(
            self._db.execute("DELETE FROM amendments WHERE id = ? AND added + withdrawn = 0", (amendment,)).rowcount
        )

    def entries(self) -> list[Amendment]:
        return [Amendment(*row) for row in self._db.execute("SELECT * FROM amendments ORDER BY id")]

    def exclusions(self, sensor: str) -> list[tuple[int, int, int]]:
        """The start, the end and the amendment of each period in which a sensor's data are left out."""
        query = "SELECT start, stop, id FROM amendments WHERE action = 'exclude' AND subject = ? AND undone_by IS NULL"
        return self._db.execute(query, (sensor,)).fetchall()

    def is_excluded(self, sensor: str, times_us: np.ndarray) -> np.ndarray:
        excluded = np.zeros(len(times_us), dtype=bool)
        for start, stop, _ in self.exclusions(sensor):
            excluded |= (times_us >= start) & (times_us < stop)
        return excluded

    def note_change(self, sensor: str, start_us: int, end_us: int) -> None:
        self._db.execute(
            "INSERT INTO changed_periods (sensor, start, stop) VALUES (?, ?, ?)", (sensor, start_us, end_us)
        )

    def last_change(self) -> int:
        """A number that rises whenever stored data are changed, and not only added to."""
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM changed_periods").fetchone()[0])

    def changes_after(self, number: int) -> list[tuple[int, str, int, int]]:
        """The number, the sensor, the start and the end of each later change."""
        return self._db.execute("SELECT * FROM changed_periods WHERE id > ? ORDER BY id", (number,)).fetchall()

    def withdrawn_blocks(self, day: int) -> list[int]:
        return [row for (row,) in self._db.execute("SELECT id FROM withdrawn_blocks WHERE day = ?", (day,))]
