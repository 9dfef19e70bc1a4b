"""One day's waveforms. A block's start is stored as microseconds from that day's midnight, UTC."""

import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

from ingest.measurements import Block
from ingest.packing import pack, unpack
from ingest.store.database import DAY_STEPS, connect, transaction
from ingest.times import DAY, SECOND, to_datetime
from ingest.waveforms import without_repeats

_COLUMNS = "name, start, rate, count, data FROM blocks JOIN sensors ON number = sensor"
_IN_USE = "id NOT IN (SELECT value FROM json_each(:withdrawn))"


def day_path(folder: Path, day: int) -> Path:
    return folder / "waveforms" / f"{to_datetime(day * DAY):%Y-%m-%d}.db"


class DayFile:
    def __init__(self, folder: Path, day: int, withdrawn: Callable[[], list[int]] = list) -> None:
        """`withdrawn` lists the rows that are kept, but are out of use."""
        self._withdrawn = withdrawn
        self._midnight = day * DAY
        self._db = connect(day_path(folder, day), DAY_STEPS, page_size=32768)

    def close(self) -> None:
        self._db.close()

    def add(self, blocks: Sequence[Block], latest: dict[str, int]) -> tuple[int, list[Block]]:
        """Commit the new samples, and return their number with the blocks that contradict stored ones.

        `latest` is the time of each sensor's last sample in this file: later blocks need no search for repeats.
        """
        added, contradicting = 0, []
        with transaction(self._db):
            numbers = dict(self._db.execute("SELECT name, number FROM sensors"))
            for block in blocks:
                sensor, last = block.sensor, block.last_us
                if sensor not in numbers:
                    numbers[sensor] = self._db.execute("INSERT INTO sensors (name) VALUES (?)", (sensor,)).lastrowid
                pieces, half_step = [block], int(SECOND / block.rate_hz / 2)
                if block.start_us - half_step <= latest.get(sensor, 0):
                    near = self.blocks(sensor, block.start_us - half_step, last + half_step + 1)
                    pieces, contradicts = without_repeats(block, near)
                    if contradicts:
                        contradicting.append(block)
                for _, start, rate, values in pieces:
                    self._db.execute(
                        "INSERT INTO blocks (sensor, start, rate, count, data) VALUES (?, ?, ?, ?, ?)",
                        (numbers[sensor], start - self._midnight, rate, len(values), pack(values)),
                    )
                    added += len(values)
                latest[sensor] = max(last, latest.get(sensor, 0))
        return added, contradicting

    def blocks(self, sensor: str, start_us: int, end_us: int) -> list[Block]:
        """Fetch, uncut, the blocks that may overlap the period. With clock jitter, two may begin before it."""
        rows = self._db.execute(
            f"""SELECT {_COLUMNS} WHERE sensor = (SELECT number FROM sensors WHERE name = :name)
                AND {_IN_USE} AND start < :end AND start >= coalesce(
                (SELECT start FROM blocks WHERE sensor = (SELECT number FROM sensors WHERE name = :name)
                 AND {_IN_USE} AND start <= :start ORDER BY start DESC LIMIT 1 OFFSET 1), 0) ORDER BY start""",
            {"name": sensor, "start": start_us - self._midnight, "end": end_us - self._midnight} | self._out(),
        )
        return [self._block(*row) for row in rows]

    def blocks_after(self, row: int, last_row: int, most_samples: int) -> tuple[int, list[Block]]:
        """Fetch the blocks after a row in the order of storage, and return the last row read and those blocks."""
        query = f"SELECT id, {_COLUMNS} WHERE id > :after AND id <= :last AND {_IN_USE} ORDER BY id"
        blocks = []
        with closing(self._db.execute(query, {"after": row, "last": last_row} | self._out())) as rows:
            for number, *columns in rows:
                blocks.append(self._block(*columns))
                most_samples -= max(100, len(blocks[-1].values))
                if most_samples <= 0:
                    return number, blocks
        return last_row, blocks

    def is_ours_alone(self) -> bool:
        """Tell whether no other connection has the file open, by trying to leave write-ahead logging.

        SQLite allows that change only to a file's sole connection.
        """
        self._db.execute("PRAGMA busy_timeout = 0")
        try:
            return self._db.execute("PRAGMA journal_mode = DELETE").fetchone() == ("delete",)
        except sqlite3.OperationalError:
            return False

    def rename(self, old: str, new: str) -> None:
        with transaction(self._db):
            numbers = dict(self._db.execute("SELECT name, number FROM sensors"))
            if old in numbers and new in numbers:
                self._db.execute("UPDATE blocks SET sensor = ? WHERE sensor = ?", (numbers[new], numbers[old]))
            elif old in numbers:
                self._db.execute("UPDATE sensors SET name = ? WHERE name = ?", (new, old))

    def _out(self) -> dict[str, object]:
        return {"withdrawn": str(self._withdrawn())}

    def _block(self, sensor: str, start: int, rate: float, count: int, data: bytes) -> Block:
        return Block(sensor, self._midnight + start, rate, unpack(data, count))

    def extents_after(self, row: int) -> list[tuple[int, str, int, float, int]]:
        """Row, sensor, start, rate and count of the blocks that were stored after a row."""
        query = "SELECT id, name, start + ?, rate, count FROM blocks JOIN sensors ON number = sensor WHERE id > ?"
        return self._db.execute(query + " ORDER BY id", (self._midnight, row)).fetchall()
