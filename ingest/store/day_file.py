"""One day's waveforms. A block's start is stored as microseconds from that day's midnight, UTC."""

from collections.abc import Sequence
from pathlib import Path

from ingest.measurements import Block
from ingest.packing import pack, unpack
from ingest.store.database import DAY_STEPS, connect, transaction
from ingest.times import DAY, SECOND, to_datetime
from ingest.waveforms import without_repeats

_SELECT = "SELECT name, start, rate, count, data FROM blocks JOIN sensors ON number = sensor"


def day_path(folder: Path, day: int) -> Path:
    return folder / "waveforms" / f"{to_datetime(day * DAY):%Y-%m-%d}.db"


class DayFile:
    def __init__(self, folder: Path, day: int) -> None:
        self._midnight = day * DAY
        self._db = connect(day_path(folder, day), DAY_STEPS, page_size=16384)

    def close(self) -> None:
        self._db.close()

    def add(self, blocks: Sequence[Block], latest: dict[str, int]) -> tuple[int, list[Block]]:
        """Commit what is new. Returns its number of samples, and the blocks that contradict stored ones.

        `latest` is the time of each sensor's last sample in this file: later blocks need no search for repeats.
        """
        added, contradicting = 0, []
        with transaction(self._db):
            numbers = dict(self._db.execute("SELECT name, number FROM sensors"))
            for block in blocks:
                sensor, last = block.sensor, block.last_us
                if sensor not in numbers:
                    numbers[sensor] = self._db.execute(
                        "INSERT INTO sensors (name) VALUES (?)", (sensor,)
                    ).lastrowid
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
        """The whole blocks that may reach into the period. With jitter, two can have begun before it."""
        rows = self._db.execute(
            f"""{_SELECT} WHERE name = :name AND start < :end AND start >= coalesce(
                (SELECT start FROM blocks WHERE sensor = (SELECT number FROM sensors WHERE name = :name)
                 AND start <= :start ORDER BY start DESC LIMIT 1 OFFSET 1), 0) ORDER BY start""",
            {"name": sensor, "start": start_us - self._midnight, "end": end_us - self._midnight},
        )
        return [
            Block(name, self._midnight + at, rate, unpack(data, count))
            for name, at, rate, count, data in rows
        ]

    def extents_after(self, row: int) -> list[tuple[int, str, int, float, int]]:
        """Row, sensor, start, rate and count of the blocks that were stored after a row."""
        query = (
            "SELECT id, name, start + ?, rate, count FROM blocks JOIN sensors ON number = sensor WHERE id > ?"
        )
        return self._db.execute(query + " ORDER BY id", (self._midnight, row)).fetchall()
