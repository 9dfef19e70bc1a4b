"""The register of sensors, which keeps a changed site file from orphaning or relabelling what is stored."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import orjson

from ingest.errors import InputError
from ingest.kinds import KINDS
from ingest.sensors import Sensor
from ingest.store.day_file import day_path
from ingest.store.embedded import Store
from ingest.store.notes import to_json
from ingest.store.reading_rows import count_samples
from ingest.store.results import FOREVER
from ingest.times import DAY

_NOTE, _EVER = "sensors", "sensors_ever"  # the kind and unit of each sensor: of the site file, and of all so far
_NAMING_KEYS = ("name", "sensor", "channels")  # of stored documents: their values are sensors' ids
_KEYED_BY_SENSOR = ("gauges", "changes", "gains", "channel_findings", "channel_faults")


def follow_site_file(store: Store, sensors: Sequence[Sensor]) -> None:
    """Refuse a change that would harm the stored data; else note it, and move a renamed sensor's history."""
    wanted = {sensor.id: [sensor.kind, sensor.unit] for sensor in sensors}
    renamed = [sensor for sensor in sensors if sensor.was and store.days_of(sensor.was, 0, FOREVER)]
    if wanted == store.notes.get(_NOTE) and not renamed:
        return
    with store.transaction():
        present = store.notes.get(_NOTE) or {}
        known = (store.notes.get(_EVER) or {}) | present
        _check(store, sensors, known, present)
        for sensor in sensors:
            if sensor.was and store.days_of(sensor.was, 0, FOREVER):
                _rename(store, sensor.was, sensor.id)
            kind, unit = known.get(sensor.id) or known.get(sensor.was) or wanted[sensor.id]
            if unit != sensor.unit and (before := KINDS[kind].unit(unit)) and kind == sensor.kind:
                _rescale(store, sensor, before.scale / sensor.own_unit.scale)
        store.notes.put(_NOTE, wanted)
        store.notes.put(_EVER, known | wanted)


def _check(store: Store, sensors: Sequence[Sensor], known: dict[str, list[str]], present: Iterable[str]) -> None:
    stored = store.totals()
    for sensor in sensors:
        name = sensor.was if sensor.was in known and sensor.id not in known else sensor.id
        if name not in known or name not in stored:
            continue
        kind, unit = known[name]
        if kind != sensor.kind:
            raise InputError(
                f"sensor {sensor.id!r} has stored data of the kind {kind}. Put that back with `retired = true`, "
                "and give the new sensor an id of its own"
            )
        first = min(store.days_of(name, 0, FOREVER)) * DAY + DAY
        in_force = [entry for entry in sensor.calibration if entry.since <= stored[name].last_us]
        stated = in_force and in_force[0].since < first and all(entry.unit for entry in in_force)
        if unit != sensor.unit and not stated:
            raise InputError(
                f"sensor {sensor.id!r} has stored values in {unit}, which would be relabelled as {sensor.unit}. Say in "
                f'which unit they were sent: calibration = [{{ unit = "{unit}" }}]; and if the sensor has since gone '
                f'over to {sensor.unit}, add {{ since = DATE, unit = "{sensor.unit}" }}'
            )
    names = {name for sensor in sensors for name in (sensor.id, sensor.was)}
    alarmed = {key for (key,) in store.db.execute("SELECT key FROM alarms WHERE closed IS NULL AND cleared IS NULL")}
    for name in (name for name in present if name not in names and name in stored):
        heirs = [s.id for s in sensors if s.id not in known and s.kind == known[name][0] and not s.was]
        if heirs or f"threshold:{name}" in alarmed:
            raise InputError(
                f"sensor {name!r} has stored data, and is no longer in the site file. If it is now called "
                f'{(heirs or ["otherwise"])[0]}, give that sensor was = "{name}"; '
                "if it is gone, keep it with retired = true"
            )


def _rename(store: Store, old: str, new: str) -> None:
    """Also for what a service with the old site file has stored under the old id since."""
    db, pair = store.db, (new, old)
    number = store.trail.begin("rename", new, "the site file", f"it was {old}")
    store.trail.count(number, store.totals()[old].samples, 0)
    for day in (day for day in store.days_of(old, 0, FOREVER) if day_path(store.folder, day).exists()):
        store.day_file(day).rename(old, new)
    db.execute("UPDATE OR IGNORE readings SET sensor = ? WHERE sensor = ?", pair)
    count_samples(db, db.execute("SELECT ?, day, samples, last FROM totals WHERE sensor = ?", pair).fetchall())
    for start, stop in db.execute("SELECT start, stop FROM spans WHERE sensor = ?", (old,)).fetchall():
        store.cover(new, start, stop)
    for table in ("totals", "spans"):
        db.execute(f"DELETE FROM {table} WHERE sensor = ?", (old,))
    db.execute("UPDATE withdrawn_readings SET sensor = ? WHERE sensor = ?", pair)
    db.execute("UPDATE amendments SET subject = ? WHERE subject = ? AND action IN ('exclude', 'correct')", pair)
    db.execute("UPDATE OR IGNORE alarms SET key = 'threshold:' || ? WHERE key = 'threshold:' || ?", pair)
    for number, marks in db.execute("SELECT id, marks FROM alarms WHERE closed IS NULL").fetchall():
        renamed = {
            re.sub(rf"^part {re.escape(old)}(?= |$)", f"part {new}", mark): end
            for mark, end in orjson.loads(marks).items()
        }
        db.execute("UPDATE alarms SET marks = ? WHERE id = ?", (to_json(renamed), number))
    kinds = "kind IN ('modes', 'baseline', 'benign', 'monitoring', 'manual_reading', 'log')"
    for table, which in (("results", kinds), ("notes", "name = 'tracking'")):
        for (row,) in db.execute(
            f"SELECT rowid FROM {table} WHERE {which} AND instr(data, ?)", (f'"{old}"',)
        ).fetchall():
            data = orjson.loads(db.execute(f"SELECT data FROM {table} WHERE rowid = ?", (row,)).fetchone()[0])
            db.execute(f"UPDATE {table} SET data = ? WHERE rowid = ?", (to_json(_renamed(data, "", old, new)), row))
    for name in (old, new):
        store.trail.note_change(name, 0, FOREVER)


def _renamed(data: Any, key: str, old: str, new: str) -> Any:
    if isinstance(data, list):
        return [_renamed(item, key, old, new) for item in data]
    if isinstance(data, dict) and data.get("kind") != "frequency":
        return {new if k == old and key in _KEYED_BY_SENSOR else k: _renamed(v, k, old, new) for k, v in data.items()}
    return new if data == old and key in _NAMING_KEYS else data


def _rescale(store: Store, sensor: Sensor, factor: float) -> None:
    """The changes that baselines carry forward, and that are marked as benign, are in the sensor's unit."""
    for result in (*store.results.last("baseline", 1), *store.results.between("benign")):
        data = orjson.loads(result.json)
        changes = data["carried"]["gauges"] if result.kind == "baseline" else data["changes"]
        if sensor.id in changes:
            changes[sensor.id] *= factor
            store.db.execute("UPDATE results SET data = ? WHERE id = ?", (to_json(data), result.id))
