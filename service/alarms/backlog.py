"""Conditions that came and went between two checks, as in a broker's queue or an import."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dashboards.wording import FAULTS
from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY
from service.alarms.changes import fault_condition
from service.alarms.lifecycle import STATES, Condition, worst
from service.alarms.tie_rods import passed_rod_condition
from service.monitoring.series import screened_readings
from service.results.monitoring import MONITORING, PassedEpisode
from service.results.typed_store import NoteKind
from service.site.schema import Sensor, Site
from twin.documents import Document
from twin.monitoring.findings import FAULT_NAMES, FREQUENCY
from twin.monitoring.screening import Fault

_HISTORY = 30 * DAY  # what lies further back in a sensor's first readings is summed up in one alarm
_MOST_LISTED = 8


class Checked(Document):
    reading: int = 0  # the last row of the store's readings that the alarms have seen
    review: int = 0  # and the time of the last review


CHECKED = NoteKind("alarms_checked", Checked)


@dataclass(frozen=True)
class Backlog:
    since: Checked
    until: Checked
    conditions: list[Condition]

    def beside(self, standing: list[Condition]) -> list[Condition]:
        """The standing conditions, with whatever the passed ones add to them."""
        merged = {condition.key: condition for condition in standing}
        for passed in self.conditions:
            now = merged.setdefault(passed.key, passed)
            if not set(passed.marks) <= set(now.marks):
                level, parts = worst([now.level, passed.level]), (*now.parts, *passed.parts)
                merged[passed.key] = Condition(passed.key, passed.kind, level, passed.message, parts)
        return list(merged.values())


def find_backlog(site: Site, store: Store) -> Backlog:
    since, review = CHECKED.get(store) or Checked(), MONITORING.latest(store)
    row, arrived = store.arrivals_after(since.reading)
    conditions, history, faulty = [], [], {}
    for sensor in (sensor for sensor in site.gauges if sensor.id in arrived):
        first = int(arrived[sensor.id][0])
        when, values, faults = screened_readings(store, sensor, first)
        new = np.isin(when, arrived[sensor.id])
        if not new.any():
            continue
        for fault in filter(None, map(FAULT_NAMES.get, np.unique(faults[new]).tolist())):
            faulty[sensor.id] = f"{sensor.label} has readings left out, {FAULTS[fault]}"
        known = len(store.readings(sensor.id, 0, first, last=1)[0]) or not new[0]
        old = (when < min(when[-1] - _HISTORY, when[~new].min(initial=when[-1]))) & (not known)
        sound = new & (faults == Fault.NONE)
        for level, text in _crossing(site, sensor, when[sound & ~old], values[sound & ~old]):
            message = f"{text}. Inspect the place and the gauge."
            conditions.append(Condition(f"threshold:{sensor.id}", "threshold", level, message))
        history += _crossing(site, sensor, when[sound & old], values[sound & old])
        arrived[sensor.id] = when[sound & ~old]
    if history:
        history.sort(key=lambda crossing: -STATES.index(crossing[0]))
        more = f"; and {len(history) - _MOST_LISTED} more" if len(history) > _MOST_LISTED else ""
        said = "; ".join(f"{text} ({level})" for level, text in history[:_MOST_LISTED])
        message = f"In the history that was imported, thresholds were crossed: {said}{more}."
        conditions.append(Condition("threshold-history", "threshold", "watch", message))
    conditions += [fault_condition(faulty)] if faulty else []
    conditions += passed_rod_condition(site, store, arrived)
    if review and review.data.computed != since.review:
        conditions += _passed_changes(review.data.passed)
    return Backlog(since, Checked(reading=row, review=review.data.computed if review else 0), conditions)


def _crossing(site: Site, sensor: Sensor, times_us: np.ndarray, values: np.ndarray) -> list[tuple[str, str]]:
    """The worst threshold that these readings reached, if any: its level, and a sentence."""
    crossings = []
    for side, sign in (("above", 1), ("below", -1)):
        for level, limit in getattr(sensor, side).levels().items():
            if len(past := times_us[sign * values >= sign * limit]):
                period = " to ".join(dict.fromkeys(times.local_text(one, site.zone) for one in past[[0, -1]]))
                furthest = sign * (sign * values).max()
                text = f"{sensor.label} read {furthest:.4g} {sensor.unit}, {side} {limit:g} {sensor.unit}, {period}"
                crossings.append((level, text))
    return sorted(crossings, key=lambda crossing: STATES.index(crossing[0]))[-1:]


def _passed_changes(passed: list[PassedEpisode]) -> Iterator[Condition]:
    for kind in dict.fromkeys(episode.kind for episode in passed):
        own = {episode.name: episode for episode in passed if episode.kind == kind}.values()
        form = "+.2%" if kind == FREQUENCY else "+.3g"
        said = "; ".join(
            f"{e.name} by {e.change:{form}} from {e.start:%Y-%m-%d} to {e.end:%Y-%m-%d}"
            for e in list(own)[:_MOST_LISTED]
        )
        message = f"A change beyond what the weather explains came and went: {said}. Have an engineer look at it."
        yield Condition(
            f"novelty:{kind}", "novelty", "warning", message, tuple(f"{e.name} {e.start:%Y-%m-%d}" for e in own)
        )
