"""The force in each tie-rod that carries an accelerometer, window by window."""

import time

import numpy as np

from ingest import times
from ingest.measurements import Readings
from ingest.store.embedded import Store
from ingest.store.mending import put_derived
from ingest.times import DAY, SECOND
from ingest.waveforms import on_grid
from service.results.fingerprints import fingerprint
from service.results.typed_store import NoteKind
from service.site.schema import Sensor, Site
from twin.documents import Document
from twin.errors import ModelError
from twin.modal.rod import Rod, fit_rod
from twin.modal.rod_peaks import RodModes, find_rod_modes, force_at_fixity

_TURN_S = 60.0
_EARLY_WINDOWS = 48


class EarlyWindow(Document):
    frequencies_hz: list[float]
    orders: list[int]
    fixity: float


class RodWindows(Document):
    inputs: str
    early: dict[int, EarlyWindow] = {}  # by their start; their median fixity holds for all
    days: dict[int, int] = {}  # the days that are done, with the samples that each had
    windows: dict[int, int] = {}  # of the other days: by the start of each window, how long its record was


ROD_WINDOWS = NoteKind("rod_windows", RodWindows)


def measure_rods(site: Site, store: Store, scheduled: bool) -> int:
    return sum(_measure(site, store, sensor, scheduled) for sensor in site.gauges if sensor.rod)


def _measure(site: Site, store: Store, sensor: Sensor, scheduled: bool) -> int:
    given, length, began = sensor.rod, site.analysis.window_us, time.monotonic()
    assert given
    rod = Rod(given.length_m, given.diameter_mm / 1e3, given.young_gpa * 1e9, given.section == "square")
    inputs = fingerprint(given, sensor.unit, length, store.trail.exclusions(given.accelerometer))
    last = ROD_WINDOWS.get(store, sensor.id)
    state, done = last if last and last.inputs == inputs else RodWindows(inputs=inputs), 0
    closed = times.now() - round(site.analysis.grace_seconds * SECOND) - length
    counts = dict(store.daily_counts(given.accelerometer))
    for day in (day for day, count in counts.items() if state.days.get(day) != count):
        starts = range(day * DAY, min((day + 1) * DAY, closed + 1), length)
        for start in starts:
            recorded = store.waveform_time(given.accelerometer, start, start + length)
            if state.windows.get(start, 0) == recorded:
                continue
            if scheduled and time.monotonic() - began > _TURN_S:
                return done
            modes = _modes_in(store, rod, given.accelerometer, start, length)
            early, due = {s: one for s, one in state.early.items() if s != start}, {start: modes}
            if modes and len(early) < _EARLY_WINDOWS and (fitted := _fitted(rod, modes)):
                due |= {s: RodModes(np.array(one.frequencies_hz), np.array(one.orders)) for s, one in early.items()}
                early[start] = fitted
            state, done = RodWindows.of(state, early=early, windows=state.windows | {start: recorded}), done + 1
            fixities = [one.fixity for one in early.values()]
            with store.transaction():
                for first, own in due.items():
                    forces = [force_at_fixity(rod, own, float(np.median(fixities)))] if own and fixities else []
                    when, values = np.full(len(forces), first + length // 2), np.array(forces) / sensor.own_unit.scale
                    put_derived(store, Readings(sensor.id, when, values), first, first + length)
                ROD_WINDOWS.put(store, state, sensor.id)
        if len(starts) * length == DAY:
            days = {one: count for one, count in state.days.items() if one in counts} | {day: counts[day]}
            state = RodWindows.of(state, days=days, windows={s: n for s, n in state.windows.items() if s // DAY != day})
            ROD_WINDOWS.put(store, state, sensor.id)
    return done


def _modes_in(store: Store, rod: Rod, accelerometer: str, start_us: int, length_us: int) -> RodModes | None:
    if not (blocks := store.blocks(accelerometer, start_us, start_us + length_us)):
        return None
    rate = float(np.median([block.rate_hz for block in blocks]))
    return find_rod_modes(rod, on_grid(blocks, start_us, round(length_us * rate / SECOND), rate), rate)


def _fitted(rod: Rod, modes: RodModes) -> EarlyWindow | None:
    frequencies, orders = (part.tolist() for part in modes)
    try:
        return EarlyWindow(frequencies_hz=frequencies, orders=orders, fixity=fit_rod(rod, frequencies, orders).fixity)
    except ModelError:
        return None
