"""Adding to the table of readings, and counting what it holds."""

import sqlite3
from collections.abc import Iterable

import numpy as np

from ingest.measurements import Reading, Readings
from ingest.times import DAY

_ROWS_A_STATEMENT = 400
_FEW = 50  # are looked up one by one, however far apart they lie


def add_readings(
    db: sqlite3.Connection, readings: Readings, replacing: int | None = None
) -> tuple[int, int, list[Reading]]:
    """Add what is new. Returns its number, that of the readings replaced, and those that contradict stored ones.

    With the number of an amendment as `replacing`, the stored ones give way, and are kept under it.
    """
    sensor, order = readings.sensor, np.argsort(readings.times_us, kind="stable")
    when, values = readings.times_us[order], readings.values[order]
    if not len(when):
        return 0, 0, []
    first = np.r_[True, np.diff(when) > 0]
    own = np.flatnonzero(first)[first.cumsum() - 1]
    refused = [
        Reading(sensor, int(when[row]), float(values[row])) for row in np.flatnonzero(_differ(values, values[own]))
    ]
    when, values = when[first], values[first]

    stored = _stored(db, sensor, when)
    place = when.searchsorted(stored["f1"]).clip(max=len(when) - 1)
    stored, place = stored[when[place] == stored["f1"]], place[when[place] == stored["f1"]]
    differing, new = _differ(values[place], stored["f2"]), np.ones(len(when), dtype=bool)
    new[place] = False
    replaced = 0
    if replacing is None:
        refused += [Reading(sensor, int(when[row]), float(values[row])) for row in place[differing]]
    elif replaced := int(differing.sum()):
        withdraw_readings(db, replacing, [(row, row) for row in stored["f0"][differing].tolist()])
        new[place[differing]] = True
    _insert(db, sensor, when[new], values[new])
    return int(new.sum()), replaced, refused


def _differ(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.abs(values - others) > 1e-12 * np.abs(values)


def _stored(db: sqlite3.Connection, sensor: str, when: np.ndarray) -> np.ndarray:
    query = "SELECT id, time, value FROM readings WHERE sensor = ? AND time "
    if len(when) <= _FEW:
        rows = db.execute(f"{query} IN ({', '.join('?' * len(when))})", (sensor, *when.tolist()))
    else:
        rows = db.execute(f"{query} BETWEEN ? AND ?", (sensor, int(when[0]), int(when[-1])))
    return np.fromiter(rows, dtype="i8,i8,f8")


def _insert(db: sqlite3.Connection, sensor: str, when: np.ndarray, values: np.ndarray) -> None:
    flat: list[float] = [0] * (2 * len(when))
    flat[::2], flat[1::2] = when.tolist(), values.tolist()
    for first in range(0, len(flat), 2 * _ROWS_A_STATEMENT):
        some = flat[first : first + 2 * _ROWS_A_STATEMENT]
        rows = "(?1, ?, ?)," * (len(some) // 2)
        db.execute(f"INSERT INTO readings (sensor, time, value) VALUES {rows[:-1]}", [sensor, *some])
    days, firsts, counts = np.unique(when // DAY, return_index=True, return_counts=True)
    lasts = when[firsts + counts - 1].tolist()
    count_samples(db, ((sensor, *row) for row in zip(days.tolist(), counts.tolist(), lasts, strict=True)))


def count_samples(db: sqlite3.Connection, totals: Iterable[tuple[str, int, int, int]]) -> None:
    """Add to the totals. Each is a sensor, a day, a number of samples and the time of the last."""
    db.executemany(
        """INSERT INTO totals VALUES (?, ?, ?, ?) ON CONFLICT
           DO UPDATE SET samples = samples + excluded.samples, last = max(last, excluded.last)""",
        totals,
    )


def withdraw_readings(db: sqlite3.Connection, amendment: int, rows: Iterable[tuple[int, int]]) -> int:
    """Move the readings in these ranges of rows out of use, to be kept under an amendment, and return their number."""
    before = db.execute("SELECT coalesce(max(rowid), 0) FROM withdrawn_readings").fetchone()[0]
    for first, last in rows:
        move = "INSERT INTO withdrawn_readings SELECT ?, id, sensor, time, value FROM readings WHERE id BETWEEN ? AND ?"
        db.execute(move, (amendment, first, last))
        db.execute("DELETE FROM readings WHERE id BETWEEN ? AND ?", (first, last))
    return _recount(db, "rowid > ?", before)


def restore_readings(db: sqlite3.Connection, amendment: int) -> int:
    """Put back what an amendment withdrew, and return how many that were."""
    kept = "SELECT id, sensor, time, value FROM withdrawn_readings WHERE amendment = ?"
    db.execute(f"INSERT OR IGNORE INTO readings {kept}", (amendment,))
    return _recount(db, "amendment = ?", amendment)


def _recount(db: sqlite3.Connection, condition: str, value: int) -> int:
    """Count anew the days of these withdrawn readings, and note their periods as changed."""
    which = f"FROM withdrawn_readings WHERE {condition}"
    for sensor, day in db.execute(f"SELECT DISTINCT sensor, time / {DAY} {which}", (value,)).fetchall():
        db.execute("DELETE FROM totals WHERE sensor = ? AND day = ?", (sensor, day))
        db.execute(
            """INSERT INTO totals SELECT sensor, ?, count(*), max(time) FROM readings
               WHERE sensor = ? AND time >= ? AND time < ? GROUP BY sensor""",
            (day, sensor, day * DAY, (day + 1) * DAY),
        )
    periods = f"SELECT sensor, min(time), max(time) + 1 {which} GROUP BY sensor"
    db.execute(f"INSERT INTO changed_periods (sensor, start, stop) {periods}", (value,))
    return int(db.execute(f"SELECT count(*) {which}", (value,)).fetchone()[0])
