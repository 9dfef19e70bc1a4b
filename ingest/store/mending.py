"""Mending stored measurements. Whatever gives way is kept, so that every amendment can be undone."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from ingest.errors import InputError
from ingest.measurements import Batch, Block, Readings
from ingest.store.day_file import day_path
from ingest.store.embedded import Store
from ingest.store.reading_rows import add_readings, count_samples, restore_readings, withdraw_readings
from ingest.store.trail import Amendment
from ingest.times import DAY, MINUTE, SECOND
from ingest.waveforms import without_repeats

_DERIVED = 0  # no amendment has this number


def add_in_place(store: Store, batch: Batch, amendment: int) -> int:
    """Store a batch whose values supersede the stored ones at the same times."""
    with store.transaction():
        for piece in (piece for block in batch.blocks for piece in block.storable()):
            _make_room(store, piece, amendment)
        return store.add(batch, amendment, replace=True)


def put_derived(store: Store, readings: Readings, start_us: int, end_us: int) -> None:
    """Make these a sensor's readings of a period. They are worked out from others, so what gives way is not kept."""
    query = "SELECT id, time FROM readings WHERE sensor = ? AND time >= ? AND time < ?"
    with store.transaction():
        stored = np.fromiter(store.db.execute(query, (readings.sensor, start_us, end_us)), dtype="i8,i8")
        stale = stored["f0"][~np.isin(stored["f1"], readings.times_us)].tolist()
        withdraw_readings(store.db, _DERIVED, [(row, row) for row in stale])
        add_readings(store.db, readings, replacing=_DERIVED)
        store.db.execute("DELETE FROM withdrawn_readings WHERE amendment = ?", (_DERIVED,))


def _make_room(store: Store, new: Block, amendment: int) -> None:
    """Withdraw the stored blocks that contradict a new one, and store again their parts that it does not cover."""
    day, half_step = new.start_us // DAY, int(SECOND / new.rate_hz / 2)
    if not day_path(store.folder, day).exists():
        return
    file, first, last = store.day_file(day), new.start_us - half_step, new.last_us + half_step
    if not without_repeats(new, file.blocks(new.sensor, first, last + 1))[1]:
        return
    out, rows, rest = set(store.trail.withdrawn_blocks(day)), [], []
    for row, sensor, start, rate, count in file.extents_after(0):
        if sensor == new.sensor and row not in out and start <= last and start + (count - 1) * SECOND / rate >= first:
            (old,) = file.blocks_after(row - 1, row, count)[1]
            rest += old.runs((old.times_us() < first) | (old.times_us() > last))
            rows.append(row)
    store.trail.count(amendment, 0, _set_blocks(store, day, rows, amendment))
    store.add(Batch(blocks=rest), amendment)


def _set_blocks(store: Store, day: int, rows: Iterable[int], withdrawn_by: int | None) -> int:
    """Withdraw blocks of a day, or with None put them back, and return the number of their samples."""
    chosen = set(rows)
    if withdrawn_by is None:
        store.db.executemany("DELETE FROM withdrawn_blocks WHERE day = ? AND id = ?", [(day, row) for row in chosen])
    else:
        chosen -= set(store.trail.withdrawn_blocks(day))
        store.db.executemany(
            "INSERT INTO withdrawn_blocks VALUES (?, ?, ?)", [(day, row, withdrawn_by) for row in chosen]
        )
    extents, out = store.day_file(day).extents_after(0), set(store.trail.withdrawn_blocks(day))
    changed: dict[str, list[int]] = defaultdict(list)
    for _, sensor, start, rate, count in (extent for extent in extents if extent[0] in chosen):
        changed[sensor] += [start, start + round(count * SECOND / rate)]
    for sensor, edges in changed.items():
        _uncover(store, sensor, day)
        store.db.execute("DELETE FROM totals WHERE sensor = ? AND day = ?", (sensor, day))
        for _, _, start, rate, count in (one for one in extents if one[1] == sensor and one[0] not in out):
            count_samples(store.db, [(sensor, day, count, start + round((count - 1) * SECOND / rate))])
            store.cover(sensor, start, start + round(count * SECOND / rate))
        store.mark_unanalysed(range(min(edges) // MINUTE, (max(edges) - 1) // MINUTE + 1))
        store.trail.note_change(sensor, min(edges), max(edges))
    return sum(extent[4] for extent in extents if extent[0] in chosen)


def _uncover(store: Store, sensor: str, day: int) -> None:
    period = sensor, (day + 1) * DAY, day * DAY
    spans = store.db.execute(
        "SELECT start, stop FROM spans WHERE sensor = ? AND start < ? AND stop > ?", period
    ).fetchall()
    store.db.execute("DELETE FROM spans WHERE sensor = ? AND start < ? AND stop > ?", period)
    outside = [
        part for start, stop in spans for part in ((start, day * DAY), ((day + 1) * DAY, stop)) if part[0] < part[1]
    ]
    store.db.executemany("INSERT INTO spans VALUES (?, ?, ?)", [(sensor, *part) for part in outside])


def replace_result(store: Store, amendment: int, kind: str, time_us: int, json: str) -> None:
    before = store.results.at(kind, time_us)
    store.db.execute(
        "INSERT INTO replaced_results VALUES (?, ?, ?, ?)", (amendment, kind, time_us, before and before.json)
    )
    store.results.put(kind, time_us, json)
    store.trail.count(amendment, 1, bool(before))


def exclude(store: Store, sensor: str, start_us: int, end_us: int, who: str, reason: str) -> int:
    with store.transaction():
        count = len(store.readings(sensor, start_us, end_us)[0])
        number = store.trail.begin("exclude", sensor, who, reason, start_us, end_us)
        store.trail.count(number, 0, count)
        _revisit(store, sensor, start_us, end_us)
    return number


def _revisit(store: Store, sensor: str, start_us: int, end_us: int) -> None:
    store.trail.note_change(sensor, start_us, end_us)
    if store.waveform_time(sensor, start_us, end_us):
        for day in (day for day in store.days_of(sensor, start_us, end_us) if day_path(store.folder, day).exists()):
            minutes = np.arange(max(start_us, day * DAY) // MINUTE, (min(end_us, (day + 1) * DAY) - 1) // MINUTE + 1)
            store.mark_unanalysed(
                m for m in minutes.tolist() if store.waveform_time(sensor, m * MINUTE, (m + 1) * MINUTE)
            )


def undo(store: Store, done: Amendment, who: str, reason: str, no_result: Callable[[int], str]) -> int:
    """Take an amendment back. `no_result` gives what stands in for a result at a time that had none before."""
    db = store.db
    with store.transaction():
        if done.undone_by or done.action in ("undo", "rename"):
            raise InputError(
                f"number {done.id} is undone already, or is not of a kind that can be; see `telltale trail`"
            )
        if later := _built_on(store, done.id):
            raise InputError(f"number {later} has replaced values of number {done.id}; undo that first")
        number = store.trail.begin("undo", str(done.id), who, reason, done.start, done.stop)
        db.execute("UPDATE amendments SET undone_by = ? WHERE id = ?", (number, done.id))
        if done.action == "exclude":
            _revisit(store, done.subject, done.start or 0, done.stop or 0)
        rows = db.execute("SELECT day, first, last FROM added_rows WHERE amendment = ?", (done.id,)).fetchall()
        gone = withdraw_readings(db, number, [(first, last) for day, first, last in rows if day is None])
        back = restore_readings(db, done.id)
        by_day: dict[int, set[int]] = defaultdict(set)
        for day, first, last in (row for row in rows if row[0] is not None):
            by_day[day].update(range(first, last + 1))
        for day, added in by_day.items():
            hidden = db.execute("SELECT id FROM withdrawn_blocks WHERE day = ? AND amendment = ?", (day, done.id))
            back += _set_blocks(store, day, {row for (row,) in hidden} - added, None)
            gone += _set_blocks(store, day, added, number)
        query = "SELECT kind, time, data FROM replaced_results WHERE amendment = ? ORDER BY rowid DESC"
        for kind, time_us, before in db.execute(query, (done.id,)).fetchall():
            replace_result(store, number, kind, time_us, before or no_result(time_us))
        store.trail.count(number, back, gone)
    return number


def _built_on(store: Store, amendment: int) -> int | None:
    """The last standing amendment that has replaced something of this one's."""
    row = store.db.execute(
        """SELECT max(id) FROM amendments WHERE id > :done AND undone_by IS NULL AND action != 'undo' AND id IN (
           SELECT w.amendment FROM withdrawn_readings w JOIN added_rows a
               ON a.amendment = :done AND a.day IS NULL AND w.id BETWEEN first AND last
           UNION SELECT w.amendment FROM withdrawn_blocks w JOIN added_rows a
               ON a.amendment = :done AND a.day = w.day AND w.id BETWEEN first AND last
           UNION SELECT amendment FROM replaced_results WHERE (kind, time) IN
               (SELECT kind, time FROM replaced_results WHERE amendment = :done))""",
        {"done": amendment},
    ).fetchone()
    return int(row[0]) if row[0] else None
