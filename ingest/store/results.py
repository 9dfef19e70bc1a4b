"""Results of the analyses: one JSON document for each kind and time."""

from collections.abc import Iterator
from typing import NamedTuple

from ingest.store.database import Connection, transaction

FOREVER = 2**62
_PAGE = 1000


class Result(NamedTuple):
    id: int  # rises with every write, also one that replaces a result
    kind: str
    time_us: int
    json: str


class Results:
    def __init__(self, db: Connection) -> None:
        self._db = db

    def put(self, kind: str, time_us: int, json: str) -> None:
        with transaction(self._db):
            self._db.execute("REPLACE INTO results (kind, time, data) VALUES (?, ?, ?)", (kind, time_us, json))

    def delete(self, kind: str, start_us: int, end_us: int) -> None:
        with transaction(self._db):
            self._db.execute("DELETE FROM results WHERE kind = ? AND time >= ? AND time < ?", (kind, start_us, end_us))

    def at(self, kind: str, time_us: int) -> Result | None:
        return next(iter(self.between(kind, time_us, time_us + 1)), None)

    def latest(self, kind: str) -> Result | None:
        return next(iter(self.last(kind, 1)), None)

    def last(self, kind: str, count: int) -> list[Result]:
        """The latest ones, in order of time."""
        return self._select("kind = ? ORDER BY time DESC LIMIT ?", kind, count)[::-1]

    def last_between(self, kind: str, start_us: int, end_us: int) -> Result | None:
        found = self._select("kind = ? AND time >= ? AND time < ? ORDER BY time DESC LIMIT 1", kind, start_us, end_us)
        return next(iter(found), None)

    def between(self, kind: str, start_us: int = 0, end_us: int = FOREVER, limit: int = -1) -> list[Result]:
        return self._select("kind = ? AND time >= ? AND time < ? ORDER BY time LIMIT ?", kind, start_us, end_us, limit)

    def each(self, kind: str, start_us: int = 0, end_us: int = FOREVER) -> Iterator[Result]:
        """Like `between`, for more than fit in memory."""
        while page := self.between(kind, start_us, end_us, _PAGE):
            yield from page
            start_us = page[-1].time_us + 1

    def times(self, kind: str, only_if: str | None = None) -> list[int]:
        """`only_if` is the JSON path of a value that must be true."""
        query = "SELECT time FROM results WHERE kind = ?1 AND (?2 IS NULL OR json_extract(data, ?2)) ORDER BY time"
        return [time for (time,) in self._db.execute(query, (kind, only_if))]

    def sampled(self, kind: str, start_us: int, end_us: int, most: int) -> tuple[list[Result], bool]:
        """Those of a period, or so many at even times from its first to its last; and whether they are all."""
        query = "SELECT time FROM results WHERE kind = ? AND time >= ? AND time < ? ORDER BY time LIMIT 1 OFFSET ?"
        if not self._db.execute(query, (kind, start_us, end_us, most)).fetchone():
            return self.between(kind, start_us, end_us), True
        (first,), last = self.between(kind, start_us, end_us, 1), self.last_between(kind, start_us, end_us)
        assert last
        found = [first]
        for step in range(1, most):
            at = first.time_us + (last.time_us - first.time_us) * step // (most - 1)
            found += self.between(kind, at, end_us, 1) if at > found[-1].time_us else []
        return found, False

    def changed_since(self, kind: str, number: int) -> tuple[int | None, int | None]:
        """The earliest time and the last id among the results of a kind that were written after that id."""
        query = "SELECT min(time), max(id) FROM results NOT INDEXED WHERE id > ? AND kind = ?"
        return self._db.execute(query, (number, kind)).fetchone()

    def written_after(self, number: int, limit: int) -> list[Result]:
        return self._select("id > ? ORDER BY id LIMIT ?", number, limit)

    def _select(self, condition: str, *values: object) -> list[Result]:
        rows = self._db.execute(f"SELECT id, kind, time, data FROM results WHERE {condition}", values)
        return [Result(*row) for row in rows]
