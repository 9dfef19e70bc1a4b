"""The state of each sensor, and the conditions that follow from it: silence, gaps and thresholds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ingest import times
from ingest.store.embedded import Store, Total
from ingest.times import DAY, HOUR, MINUTE, SECOND
from service.alarms.lifecycle import Condition, worst
from service.monitoring.series import recent_readings
from service.site.schema import Sensor, Site
from twin.monitoring.findings import FAULT_NAMES, FaultName
from twin.monitoring.screening import Fault

Trouble = Literal["silent", "past its limit", "faulty", "changed"]

GAPS_SHOWN_FOR = DAY
_LEAST_SILENCE = HOUR
_LEAST_ALARMING_GAP = 10 * SECOND
_RECENT_READINGS = 2000
_MISSED_READINGS = 3
DEADBAND = 0.02  # of a limit


@dataclass(frozen=True)
class SensorState:
    sensor: Sensor
    samples: int
    last_us: int | None
    value: float | None  # a gauge's latest sound one, in its unit
    silent: bool
    gaps: list[tuple[int, int]]
    crossed: dict[str, str]  # by level, the threshold that the value is past
    fault: FaultName | None = None  # of any reading in its last day

    @property
    def level(self) -> str:
        return worst([*self.crossed, *(["unknown"] if self.silent else [])])


def sensor_states(site: Site, store: Store, now_us: int) -> list[SensorState]:
    totals = store.totals()
    return [_state(store, sensor, totals.get(sensor.id), now_us) for sensor in site.sensors]


def _state(store: Store, sensor: Sensor, total: Total | None, now_us: int) -> SensorState:
    if total is None:
        return SensorState(sensor, 0, None, None, True, [], {})
    value, fault, patience, crossed = None, None, float(_LEAST_SILENCE), {}
    since = now_us - GAPS_SHOWN_FOR
    if sensor.is_waveform:
        gaps = store.waveform_gaps(sensor.id, since)
    else:
        when, values, faults = recent_readings(store, sensor, _RECENT_READINGS)
        fault = next(filter(None, map(FAULT_NAMES.get, faults[when > total.last_us - DAY][::-1].tolist())), None)
        values = values[faults == Fault.NONE]
        steps = np.diff(when)
        if len(steps) >= 2:
            patience = max(patience, _MISSED_READINGS * float(np.median(steps[-50:])))
        gaps = [(int(when[i]), int(when[i + 1])) for i in _holes(steps, np.flatnonzero(when[1:] > since))]
        if len(values):
            value = float(values[-1])
            for side, sign in (("above", 1), ("below", -1)):
                for level, limit in getattr(sensor, side).levels().items():
                    if is_past(sign * values, sign * limit, sensor.deadband):
                        crossed[level] = f"{'' if sign * value >= sign * limit else 'having been '}{side} {limit:g}"
    if sensor.silent_after_minutes:
        patience = sensor.silent_after_minutes * MINUTE
    return SensorState(
        sensor, total.samples, total.last_us, value, now_us - total.last_us > patience, gaps, crossed, fault
    )


def is_past(values: np.ndarray, limit: float, deadband: float | None = None) -> bool:
    """Whether the values have reached the limit, and have not come back by more than the deadband since."""
    back = np.flatnonzero(values < limit - (DEADBAND * abs(limit) if deadband is None else deadband))
    return bool((values[back[-1] + 1 if len(back) else 0 :] >= limit).any())


def _holes(steps: np.ndarray, recent: np.ndarray) -> Iterator[int]:
    """Steps far longer than those before and after them. A change of interval is no gap."""
    for row in recent[steps[recent] > _MISSED_READINGS * steps.min(initial=DAY)]:
        sides = [side for side in (steps[max(0, row - 9) : row], steps[row + 1 : row + 10]) if len(side)]
        if sum(map(len, sides)) >= 5 and all(
            steps[row] > _MISSED_READINGS * np.sort(side)[len(side) // 2] for side in sides
        ):
            yield int(row)


def sensor_conditions(site: Site, store: Store, states: Sequence[SensorState]) -> Iterator[Condition]:
    if silent := [state for state in states if state.silent]:
        heard = [state.last_us for state in silent if state.last_us]
        since = f"since {times.local_text(max(heard), site.zone)}" if heard else "so far"
        unmatched = store.notes.under("mapping:")
        mappings = [
            f" The `source` of {s.sensor.id} never matches: {unmatched[s.sensor.id]}."
            for s in silent
            if s.sensor.source and s.sensor.id in unmatched
        ]
        if topics := {s.sensor.source.topic for s in silent if s.sensor.source and s.sensor.id not in unmatched}:
            mappings.append(f" Check too that the broker's ACL lets Telltale read {', '.join(sorted(topics)[:3])}.")
        yield Condition(
            "silent",
            "silent",
            "unknown",
            f"No data {since} from {_names(silent, states)}. Check power and connection.{''.join(mappings[-4:])}",
            tuple(state.sensor.id for state in silent),
        )
    if holed := [s for s in states if any(stop - start >= _LEAST_ALARMING_GAP for start, stop in s.gaps)]:
        start, stop = max((gap for state in holed for gap in state.gaps), key=lambda gap: gap[1] - gap[0])
        yield Condition(
            "gap",
            "gap",
            "watch",
            f"Data are missing from {_names(holed, states)}: the longest gap is {times.describe_span(stop - start)} "
            f"from {times.local_text(start, site.zone)}. "
            "Import the logger's own copy if it has one, and check the broker's queue limit.",
        )
    for state in states:
        if state.crossed:
            level, sensor = worst(state.crossed), state.sensor
            yield Condition(
                f"threshold:{sensor.id}",
                "threshold",
                level,
                f"{sensor.label} reads {state.value:.4g} {sensor.unit}, {state.crossed[level]} {sensor.unit}. "
                "Inspect the place and the gauge.",
            )


def _names(some: Sequence[SensorState], every: Sequence[SensorState]) -> str:
    if len(some) == len(every) > 3:
        return f"any of the {len(every)} sensors"
    more = f" and {len(some) - 6} more" if len(some) > 6 else ""
    return ", ".join(state.sensor.label for state in some[:6]) + more
