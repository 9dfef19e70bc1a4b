"""Measurements in the embedded store, and its index of what has arrived.

Blocks are committed to their day's file first, and then indexed in the site's file. The index remembers the last
row it has seen of each day, so whatever a crash left between the two commits is indexed when it comes again.
"""

import itertools
import shutil
from collections import defaultdict
from collections.abc import Container, Iterable
from contextlib import AbstractContextManager, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ingest import times
from ingest.errors import DamagedDayError, DamageError, StorageError
from ingest.measurements import Batch, Block, Reading, SetAside
from ingest.messages import binary_block, json_reading
from ingest.store.database import SITE_STEPS, connect, transaction
from ingest.store.day_file import DayFile, day_path, inode_of
from ingest.store.notes import Notes
from ingest.store.reading_rows import add_readings, count_samples
from ingest.store.results import Results
from ingest.store.set_aside import SetAsideShelf
from ingest.store.trail import Trail
from ingest.times import DAY, MINUTE, SECOND
from ingest.waveforms import JITTER_US, within

RESERVE_BYTES = 32_000_000  # left free, so that an alarm about the full disk can still be stored
_OPEN_DAY_FILES = 3


class Total(NamedTuple):
    samples: int
    last_us: int


class Arrival(NamedTuple):
    """A minute with waveforms that no analysis has seen. Its serial rises whenever more arrive."""

    minute: int
    serial: int
    arrived_us: int


class Store:
    """A connection to a site's embedded store, for use in one thread.

    Any number of threads and processes may each open their own on the same folder.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        file, mark = folder / "telltale.db", folder / ".has-store"
        if not file.exists() and (mark.exists() or any(folder.glob("waveforms/*.db"))):
            raise DamageError(
                f"{file} is lost; put back a copy with `telltale restore`, or to begin anew move {folder} away"
            )
        self.db = connect(file, SITE_STEPS)
        if not mark.exists():
            with suppress(OSError):
                mark.touch()
        self.notes = Notes(self.db)
        self.results = Results(self.db)
        self.set_aside = SetAsideShelf(self.db, self.notes)
        self.trail = Trail(self.db)
        self._days: dict[int, DayFile] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._close_days()
        self.db.close()

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.db)

    @property
    def identity(self) -> str:
        """The store's identifier, which is made when it is created and is kept by its backups."""
        return str(self.notes.get("identity"))

    def is_full(self) -> bool:
        return shutil.disk_usage(self.folder).free < RESERVE_BYTES

    def add(self, batch: Batch, amendment: int | None = None, replace: bool = False) -> int:
        """Store a batch, and return the number of new samples once they are on disk.

        Under an `amendment` the new rows are noted, so that it can be undone; it may also `replace` stored readings.
        """
        while True:
            try:
                return self._add(batch, amendment, replace)
            except DamagedDayError as error:
                if self.db.in_transaction:
                    raise
                self.set_day_aside(error)

    def set_day_aside(self, damage: DamagedDayError) -> None:
        """Move a damaged day's file out of use, and note it. What arrives for that day later goes into a new file."""
        path = day_path(self.folder, damage.day)
        with self.transaction():
            self._close_days()
            if inode_of(path) != damage.inode or not (damage.inode or self._last_block(damage.day)):
                return  # another process has been here first
            kept = path.parent / "damaged" / f"{path.stem}-{times.now() // SECOND}.db"
            kept.parent.mkdir(parents=True, exist_ok=True)
            for suffix in ("-wal", "-shm", ""):
                with suppress(FileNotFoundError):
                    Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
            self._forget(damage.day)
            minutes = damage.day * DAY // MINUTE, (damage.day + 1) * DAY // MINUTE
            self.db.execute("DELETE FROM unanalysed WHERE minute >= ? AND minute < ?", minutes)
            self.notes.put(
                f"damaged_day:{path.stem}", {"time": times.now(), "file": str(kept.relative_to(self.folder))}
            )

    def _add(self, batch: Batch, amendment: int | None, replace: bool) -> int:
        if self.is_full():
            raise StorageError(f"the disk of {self.folder} is full")
        by_day = defaultdict(list)
        for block in batch.blocks:
            for piece in block.storable():
                by_day[piece.start_us // DAY].append(piece)
        with self.transaction():
            first = self._last_reading() if amendment else 0
            added, replaced, refused = self._add_readings(batch, amendment if replace else None)
            rows: list[tuple[int | None, int, int]] = [(None, first + 1, self._last_reading())] if amendment else []
            if by_day:
                self._close_days(but=by_day)  # retention passes over a file that is open
            for day, blocks in by_day.items():
                if not day_path(self.folder, day).exists():
                    self._forget(day)
                latest, first = self._index(day), self._last_block(day)
                count, contradicting = self.day_file(day).add(blocks, latest)
                self._index(day)
                rows.append((day, first + 1, self._last_block(day)))
                added += count
                refused += [
                    _contradiction(block.sensor, block.start_us, binary_block(block)) for block in contradicting
                ]
            if batch.set_aside or refused:
                self.set_aside.add(batch.set_aside + refused, times.now())
            if amendment:
                self.db.executemany(
                    "INSERT INTO added_rows VALUES (?, ?, ?, ?)", [(amendment, *r) for r in rows if r[1] <= r[2]]
                )
                self.trail.count(amendment, added, replaced)
            for sensor, problem in batch.mappings.items():
                self.notes.put(f"mapping:{sensor}", problem)
        return added

    def _last_reading(self) -> int:
        return int(self.db.execute("SELECT total(seq) FROM sqlite_sequence WHERE name = 'readings'").fetchone()[0])

    def _last_block(self, day: int) -> int:
        return int(self.db.execute("SELECT total(indexed) FROM waveform_days WHERE day = ?", (day,)).fetchone()[0])

    def readings(
        self, sensor: str, start_us: int, end_us: int, last: int = -1, excluded_too: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fetch the times and values of a sensor's readings in a period, or only of the `last` so many."""
        periods = [] if excluded_too else self.trail.exclusions(sensor)
        query = "SELECT time, value FROM readings WHERE sensor = ? AND time >= ? AND time < ?"
        parts, count = [], 0
        for start, stop, _ in [*sorted(periods, key=lambda period: -period[1]), (start_us, start_us, 0)]:
            wanted = sensor, max(stop, start_us), end_us, last - count if last >= 0 else -1
            parts.append(np.fromiter(self.db.execute(f"{query} ORDER BY time DESC LIMIT ?", wanted), dtype="i8,f8"))
            end_us, count = min(end_us, start), count + len(parts[-1])
        rows = np.concatenate(parts)[::-1]
        return rows["f0"].copy(), rows["f1"].copy()

    def arrivals_after(self, row: int) -> tuple[int, dict[str, np.ndarray]]:
        """The last row of the readings, and by sensor the times of those that were stored after a row."""
        arrived: dict[str, list[int]] = defaultdict(list)
        last = row
        for last, sensor, time_us in self.db.execute("SELECT id, sensor, time FROM readings WHERE id > ?", (row,)):  # noqa: B007
            arrived[sensor].append(time_us)
        return last, {sensor: np.sort(own) for sensor, own in arrived.items()}

    def blocks(self, sensor: str, start_us: int, end_us: int) -> list[Block]:
        days = [day for day in self.days_of(sensor, start_us, end_us) if day_path(self.folder, day).exists()]
        found = (block for day in days for block in self.day_file(day).blocks(sensor, start_us, end_us))
        return self.without_excluded(list(within(found, start_us, end_us)))

    def without_excluded(self, blocks: list[Block]) -> list[Block]:
        amended = {sensor for sensor in {block.sensor for block in blocks} if self.trail.exclusions(sensor)}
        parts = (
            b.runs(~self.trail.is_excluded(b.sensor, b.times_us())) if b.sensor in amended else [b] for b in blocks
        )
        return list(itertools.chain.from_iterable(parts))

    def days_of(self, sensor: str, start_us: int, end_us: int) -> list[int]:
        """The days of the period on which the sensor has samples."""
        query = "SELECT day FROM totals WHERE sensor = ? AND day BETWEEN ? AND ? ORDER BY day"
        return [day for (day,) in self.db.execute(query, (sensor, start_us // DAY, (end_us - 1) // DAY))]

    def daily_counts(self, sensor: str) -> list[tuple[int, int]]:
        return self.db.execute("SELECT day, samples FROM totals WHERE sensor = ? ORDER BY day", (sensor,)).fetchall()

    def totals(self) -> dict[str, Total]:
        rows = self.db.execute("SELECT sensor, sum(samples), max(last) FROM totals GROUP BY sensor")
        return {sensor: Total(samples, last) for sensor, samples, last in rows}

    def waveform_gaps(self, sensor: str, since_us: int) -> list[tuple[int, int]]:
        """List the gaps in a sensor's stored waveforms that ended after a time, each as its start and end."""
        spans = self.db.execute(
            """SELECT start, stop FROM spans WHERE sensor = :sensor AND start >= coalesce(
                (SELECT max(start) FROM spans WHERE sensor = :sensor AND start <= :since), 0) ORDER BY start""",
            {"sensor": sensor, "since": since_us},
        ).fetchall()
        return [(before[1], after[0]) for before, after in itertools.pairwise(spans)]

    def last_covered(self, sensor: str, before_us: int) -> int:
        """Where a sensor's waveforms last end before a time, or 0."""
        query = "SELECT min(stop, ?2) FROM spans WHERE sensor = ?1 AND start < ?2 ORDER BY start DESC LIMIT 1"
        return int(next(iter(self.db.execute(query, (sensor, before_us)).fetchall()), (0,))[0])

    def waveform_time(self, sensor: str, start_us: int, end_us: int) -> int:
        """Total the microseconds of the period that were recorded, whether or not the waveforms are still kept."""
        query = """SELECT total(min(stop, :end) - max(start, :start)) FROM spans
                   WHERE sensor = :sensor AND start < :end AND stop > :start"""
        return int(self.db.execute(query, {"sensor": sensor, "start": start_us, "end": end_us}).fetchone()[0])

    def unanalysed(self) -> list[Arrival]:
        return [Arrival(*row) for row in self.db.execute("SELECT * FROM unanalysed ORDER BY minute")]

    def mark_unanalysed(self, minutes: Iterable[int]) -> None:
        self.db.executemany(
            "INSERT INTO unanalysed VALUES (?, 1, ?) ON CONFLICT DO UPDATE SET serial = serial + 1, arrived = ?2",
            [(minute, times.now()) for minute in minutes],
        )

    def mark_analysed(self, arrivals: list[Arrival]) -> None:
        """Mark these minutes as analysed, except any that has received more data in the meantime."""
        with self.transaction():
            self.db.executemany("DELETE FROM unanalysed WHERE minute = ? AND serial = ? AND arrived = ?", arrivals)

    def unscanned(self) -> list[tuple[int, int, int]]:
        """List the days with blocks that the earthquake trigger has not seen, as (day, last scanned row, last row)."""
        query = "SELECT day, scanned, indexed FROM waveform_days WHERE scanned < indexed ORDER BY day"
        return self.db.execute(query).fetchall()

    def mark_scanned(self, day: int, row: int) -> None:
        with self.transaction():
            self.db.execute("UPDATE waveform_days SET scanned = min(?, indexed) WHERE day = ?", (row, day))

    def readings_after(self, row: int, count: int) -> tuple[int, list[Reading]]:
        """Fetch the readings after a row in the order of storage, and return the last row read and those readings."""
        query = "SELECT id, sensor, time, value FROM readings WHERE id > ? ORDER BY id LIMIT ?"
        rows = self.db.execute(query, (row, count)).fetchall()
        excluded = {sensor: self.trail.exclusions(sensor) for sensor in {one[1] for one in rows}}
        kept = (one for one in rows if not any(start <= one[2] < stop for start, stop, _ in excluded[one[1]]))
        return rows[-1][0] if rows else row, [Reading(*columns) for _, *columns in kept]

    def delete_waveforms(self, before_day: int, only_forwarded: bool) -> list[int]:
        """Delete earlier days that are analysed, and that nobody has open. Returns those days."""
        deleted = []
        for (day,) in self.db.execute("SELECT day FROM waveform_days WHERE day < ?", (before_day,)).fetchall():
            with self.transaction():
                if day_path(self.folder, day).exists():
                    self._index(day)
                    if not (self._is_done_with(day, only_forwarded) and self.day_file(day).is_ours_alone()):
                        self._close_days()
                        continue
                    self._close_days()
                    day_path(self.folder, day).unlink()
                self._forget(day)
                deleted.append(day)
        return deleted

    def _is_done_with(self, day: int, only_forwarded: bool) -> bool:
        minutes = day * DAY // MINUTE, (day + 1) * DAY // MINUTE
        due = self.db.execute("SELECT 1 FROM unanalysed WHERE minute >= ? AND minute < ?", minutes).fetchone()
        unsent = self.db.execute("SELECT 1 FROM waveform_days WHERE day = ? AND forwarded < indexed", (day,))
        return not due and not (unsent.fetchone() and only_forwarded)

    def _forget(self, day: int) -> None:
        """Take a day whose file is gone out of the index."""
        if self.db.execute("DELETE FROM waveform_days WHERE day = ?", (day,)).rowcount:
            self.db.execute("DELETE FROM totals WHERE day = ? AND sensor IN (SELECT sensor FROM spans)", (day,))
            self.db.execute("DELETE FROM withdrawn_blocks WHERE day = ?", (day,))
            self.db.execute("DELETE FROM added_rows WHERE day = ?", (day,))

    def day_file(self, day: int) -> DayFile:
        if day in self._days and not self._days[day].is_in_place():
            self._days.pop(day).close()
        if day not in self._days:
            known = self._last_block(day)
            if known and not day_path(self.folder, day).exists():
                raise DamagedDayError(f"{day_path(self.folder, day)} is missing", day, None)
            if len(self._days) >= _OPEN_DAY_FILES:
                self._days.pop(next(iter(self._days))).close()
            self._days[day] = DayFile(self.folder, day, partial(self.trail.withdrawn_blocks, day))
            self._days[day].check(known)
        return self._days[day]

    def _close_days(self, but: Container[int] = ()) -> None:
        for day in [day for day in self._days if day not in but]:
            self._days.pop(day).close()

    def _add_readings(self, batch: Batch, replacing: int | None) -> tuple[int, int, list[SetAside]]:
        outcomes = [add_readings(self.db, own, replacing) for own in batch.by_sensor()]
        refused = [_contradiction(one.sensor, one.time_us, json_reading(one)) for _, _, own in outcomes for one in own]
        return sum(one[0] for one in outcomes), sum(one[1] for one in outcomes), refused

    def _index(self, day: int) -> dict[str, int]:
        """Index a day's new blocks, and return the time of each sensor's last sample on that day."""
        known = self.db.execute("SELECT indexed FROM waveform_days WHERE day = ?", (day,)).fetchone()
        extents = self.day_file(day).extents_after(known[0] if known else 0)
        runs: dict[str, list[list[int]]] = defaultdict(list)  # start, stop, samples, last
        for _, sensor, start, rate, count in extents:
            stop, last = start + round(count * SECOND / rate), start + round((count - 1) * SECOND / rate)
            own = runs[sensor]
            if own and abs(start - own[-1][1]) <= JITTER_US and last > own[-1][3]:
                own[-1][1:] = stop, own[-1][2] + count, last
            else:
                own.append([start, stop, count, last])
        minutes: set[int] = set()
        for sensor, own in runs.items():
            count_samples(self.db, [(sensor, day, count, last) for _, _, count, last in own])
            for start, stop, _, last in own:
                self.cover(sensor, start, stop)
                minutes.update(range(start // MINUTE, last // MINUTE + 1))
        self.mark_unanalysed(minutes)
        if extents:
            self.db.execute(
                (
                    "INSERT INTO waveform_days (day, indexed) VALUES (?, "
                    "?) ON CONFLICT DO UPDATE SET indexed = excluded.indexed"
                ),
                (day, extents[-1][0]),
            )
        rows = self.db.execute("SELECT sensor, last FROM totals WHERE day = ?", (day,))
        return dict(rows)

    def cover(self, sensor: str, start: int, stop: int) -> None:
        """Merge a stretch of waveform into the spans that it touches."""
        query = "SELECT start, stop FROM spans WHERE sensor = ? AND start <= ? ORDER BY start DESC LIMIT 1"
        reach = stop + JITTER_US
        while (span := self.db.execute(query, (sensor, reach)).fetchone()) and span[1] + JITTER_US >= start:
            self.db.execute("DELETE FROM spans WHERE sensor = ? AND start = ?", (sensor, span[0]))
            start, stop = min(start, span[0]), max(stop, span[1])
        self.db.execute("INSERT INTO spans VALUES (?, ?, ?)", (sensor, start, stop))


def _contradiction(sensor: str, time_us: int, payload: bytes) -> SetAside:
    reason = f"contradiction: {sensor!r} already has other values at {times.iso(time_us)}, and the first are kept"
    return SetAside(f"sensor {sensor}", payload, reason, once=True)
