"""One day's waveforms. A block's start is stored as microseconds from that day's midnight, UTC."""

import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from zstandard import ZstdError

from ingest.errors import DamagedDayError, DamageError, InputError
from ingest.measurements import Block
from ingest.packing import pack, unpack
from ingest.store.database import DAY_STEPS, connect, first_flaw, transaction
from ingest.times import DAY, SECOND, to_datetime
from ingest.waveforms import without_repeats

_COLUMNS = "name, start, rate, count, data FROM blocks JOIN sensors ON number = sensor"
_IN_USE = "id NOT IN (SELECT value FROM json_each(:withdrawn))"


def day_path(folder: Path, day: int) -> Path:
    return folder / "waveforms" / f"{to_datetime(day * DAY):%Y-%m-%d}.db"


def inode_of(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None


class DayFile:
    def __init__(self, folder: Path, day: int, withdrawn: Callable[[], list[int]] = list) -> None:
        """`withdrawn` lists the rows that are kept, but are out of use."""
        self._withdrawn = withdrawn
        self._day, self._midnight, self._path = day, day * DAY, day_path(folder, day)
        self._inode = inode_of(self._path)
        with self._as_damage():
            self._db = connect(self._path, DAY_STEPS, page_size=32768)
        self._inode = self._inode or inode_of(self._path)

    @contextmanager
    def _as_damage(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.OperationalError, sqlite3.ProgrammingError, DamagedDayError):
            raise
        except (sqlite3.DatabaseError, DamageError, ZstdError, ValueError, IndexError) as error:
            if isinstance(error, InputError):
                raise
            raise DamagedDayError(
                f"{self._path} is damaged ({error.__cause__ or error})", self._day, self._inode
            ) from error

    def is_in_place(self) -> bool:
        """False once another process has set the file aside or deleted it."""
        return inode_of(self._path) == self._inode

    def check(self, rows: int, whole: bool = False) -> None:
        """Raise if the file lacks some of the rows that the index knows, or, if the `whole` is read, has any flaw."""
        with self._as_damage():
            if self._db.execute("SELECT coalesce(max(id), 0) FROM blocks").fetchone()[0] < rows:
                raise sqlite3.DatabaseError("blocks are missing from it")
            if whole and (flaw := first_flaw(self._db)):
                raise sqlite3.DatabaseError(flaw)

    def close(self) -> None:
        self._db.close()

    def add(self, blocks: Sequence[Block], latest: dict[str, int]) -> tuple[int, list[Block]]:
        """Commit the new samples, and return their number with the blocks that contradict stored ones.

        `latest` is the time of each sensor's last sample in this file: later blocks need no search for repeats.
        """
        added, contradicting = 0, []
        with self._as_damage(), transaction(self._db):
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
        with self._as_damage():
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
        with (
            self._as_damage(),
            closing(self._db.execute(query, {"after": row, "last": last_row} | self._out())) as rows,
        ):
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
        with self._as_damage(), transaction(self._db):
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
        with self._as_damage():
            return self._db.execute(query + " ORDER BY id", (self._midnight, row)).fetchall()
