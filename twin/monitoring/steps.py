"""Sudden steps in a group of quantities: found week by week against the recent past, confirmed, and followed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from twin.monitoring.contrasts import Candidate, examine_week
from twin.monitoring.drivers import Driver
from twin.monitoring.recall import Recall, digest
from twin.monitoring.series import Series
from twin.monitoring.significance import Significance

_WEEK = 7.0
_RECENT_WEEKS = 9
_FROST_WEEKS, _FROST_MEMORY_WEEKS = 5, 60  # earlier frosts that join the recent past when it freezes again
_AT_ONCE = 3.0  # a score that needs no confirming
_GRADUAL = 1.6  # the score that a change needs if it did not come from one reading to the next
_IN_FROST = 1.2  # and any change in frost
_LEAP_VALUES = 4
_FOLLOWED_DAYS = 10.0
_GONE = 0.35  # of its size, under which a step has gone back
_MOST_DRIVERS = 4
_recall = Recall(5000)


@dataclass(frozen=True)
class Step:
    onset: float
    seen: float  # when it was confirmed
    size: float
    score: float
    jointly: bool  # it stood out only against the other quantities
    end: float | None = None  # when it had gone back


@dataclass(frozen=True, eq=False)
class Scan:
    steps: dict[str, list[Step]]
    detectable: dict[str, float]  # the smallest step that would be seen at each quantity's last value


def scan_for_steps(
    quantities: Mapping[str, Series],
    drivers: Sequence[Driver],
    significance: Mapping[str, Significance],
    alarms_a_year: float,
) -> Scan:
    """Each week is judged by what came before it alone, so a record gives the same steps however it was fed in."""
    groups: dict[float, dict[str, Series]] = defaultdict(dict)
    for name, series in quantities.items():
        if len(series) > 1:
            series = series.means(1 / 24)[0] if series.step < 0.03 else series
            groups[1.0 if series.step < 0.6 else 2 ** np.ceil(np.log2(series.step * 1.1))][name] = series
    scan = Scan({name: [] for name in quantities}, {})
    for slowness, group in groups.items():
        share = alarms_a_year * len(group) / len(quantities)
        _Scanner(group, drivers, significance, share, _WEEK * slowness, scan).run()
    return scan


@dataclass
class _Scanner:
    quantities: Mapping[str, Series]
    drivers: Sequence[Driver]
    significance: Mapping[str, Significance]
    alarms_a_year: float
    week: float  # longer for sparse readings
    scan: Scan

    def run(self) -> None:
        weeks = np.unique(np.concatenate([one.days // self.week for one in self.quantities.values()])).astype(int)
        key = digest(self.significance, self.alarms_a_year, [(d.name, d.freezes) for d in self.drivers])
        icy: list[int] = []
        latest: dict[str, tuple[float, float]] = {}
        for number, week in enumerate(weeks.tolist()):
            start, stop = week * self.week - 1e-9, (week + 1) * self.week - 1e-9
            now = {name: one.between(start, stop) for name, one in self.quantities.items()}
            weather = [driver.series.between(start, stop) for driver in self.drivers]
            key = digest(
                key, list(now), *(part for one in (*now.values(), *weather) for part in (one.days, one.values))
            )
            past = weeks[max(0, number - _RECENT_WEEKS) : number + 1].tolist()
            if any(driver.in_frost(one.days).any() for driver, one in zip(self.drivers, weather, strict=True)):
                past = sorted(
                    {*past, *[one for one in icy if week - _FROST_MEMORY_WEEKS < one < past[0]][-_FROST_WEEKS:]}
                )
                icy.append(week)
            edges = {
                name: [day for step in steps for day in (step.onset, step.end) if day and day < start]
                for name, steps in self.scan.steps.items()
            }
            candidates, detectable = _recall(digest(key, edges), partial(self._examine, past, edges))
            latest |= detectable
            self._follow(candidates)
        for name, (day, size) in latest.items():
            if day >= self.quantities[name].days[-1] - 0.5:
                self.scan.detectable[name] = size

    def _examine(
        self, weeks: list[int], edges: Mapping[str, Sequence[float]]
    ) -> tuple[list[Candidate], dict[str, tuple[float, float]]]:
        """Examine the last of these weeks, with each set of drivers that was at work in it."""
        start, stop = weeks[-1] * self.week, (weeks[-1] + 1) * self.week
        near = {name: one.between(weeks[0] * self.week - 1e-9, stop - 1e-9) for name, one in self.quantities.items()}
        near = {name: one.where(np.isin(one.days // self.week, weeks)) for name, one in near.items()}
        candidates: list[Candidate] = []
        detectable: dict[str, tuple[float, float]] = {}
        for drivers, applies in self._sets_of_drivers(
            np.unique(np.concatenate([s.days for s in near.values()])), start
        ):
            found, sizes = examine_week(near, drivers, start, edges, self.significance, self.alarms_a_year)
            candidates += [one for one in found if applies[0] <= one.day <= applies[1]]
            for name, (day, size) in sizes.items():
                if (day, -size) > (detectable.get(name, (0, 0))[0], -detectable.get(name, (0, 0))[1]):
                    detectable[name] = day, size
        return _strongest(candidates), detectable

    def _sets_of_drivers(self, days: np.ndarray, start: float) -> Iterator[tuple[list[Driver], tuple[float, float]]]:
        now, sets = days >= start, defaultdict(list)
        known = {driver: driver.known(days) for driver in self.drivers}
        proven = [driver for driver, own in known.items() if own[~now].sum() > 0.3 * np.sum(~now)]
        for row in np.flatnonzero(now):
            sets[tuple([driver for driver in proven if known[driver][row]][:_MOST_DRIVERS])].append(days[row])
        for drivers, own in sorted(sets.items(), key=lambda pair: -len(pair[1]))[:3]:
            # The set that stood in during an outage goes on, until the other has readings enough again.
            yield list(drivers), (own[0], own[-1] + 1)

    def _follow(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            steps = self.scan.steps[candidate.name]
            edges = [day for step in steps for day in (step.onset, step.end) if day]
            if any(candidate.since - candidate.horizon <= day <= candidate.day + candidate.horizon for day in edges):
                continue
            # A step that is known in another quantity is no news about this one.
            others = (step for name in candidate.given for step in self.scan.steps[name])
            if any(candidate.since <= day <= candidate.day for step in others for day in (step.onset, step.end) if day):
                continue
            if (step := self._confirmed(candidate)) is None:
                continue
            standing = [n for n, one in enumerate(steps) if one.end is None]
            undone = next(
                (
                    standing[n:]
                    for n in range(len(standing))
                    if abs(sum(steps[m].size for m in standing[n:]) + step.size) < _GONE * abs(step.size)
                ),
                [],
            )
            for number in undone if step.end is None else ():
                steps[number] = replace(steps[number], end=step.onset)
            steps += [] if undone and step.end is None else [step]

    def _level(self, candidate: Candidate, start: float, stop: float) -> Series:
        drivers = {driver.name: driver for driver in self.drivers}

        def own(name: str) -> Series:
            series = self.quantities[name]
            first = series.days[max(0, int(series.days.searchsorted(start)) - 3)]
            return candidate.fits[name].level(series.between(first - 1e-9, stop), drivers)

        level = own(candidate.name)
        for name, share in candidate.given.items():
            other = own(name).despiked()
            level = level.between(-np.inf, other.days[-1] + 1)
            level = Series(level.days, level.values - share * np.interp(level.days, other.days, other.values))
        return level

    def _confirmed(self, candidate: Candidate) -> Step | None:
        """A step must still be there a day later, unless it is far beyond its limit."""
        day = max(1.0, 3 * self.quantities[candidate.name].step)
        level = self._level(candidate, candidate.since - _FOLLOWED_DAYS * day, candidate.day + _FOLLOWED_DAYS * day)
        span, sign = level.between(candidate.since - 1e-9, candidate.day), np.sign(candidate.size)
        if len(span) < 4:
            return None
        split = int(np.argmax(-sign * np.cumsum(span.values - span.values.mean())[:-1])) + 1
        onset = float(span.days[split])
        earlier = level.between(-np.inf, onset - 1e-9)
        gradual = candidate.horizon / 2 if candidate.horizon >= 1 else 0.0
        rows = max(3, len(earlier.between(earlier.days[-1] - day - gradual, np.inf)))
        origin = float(np.median(earlier.values[-rows:]))
        later = level.between(onset - 1e-9, np.inf)
        moved = sign * (later.values - origin)
        first = max(3, int(later.days.searchsorted(onset + day + gradual)))
        at_once = candidate.score >= _AT_ONCE
        followed = len(later) > first and later.days[first] - onset < 2 * day + gradual  # without a gap
        if len(later) < 3 or not (followed or at_once):
            return None
        size, lasting = float(np.median(moved[:first])), float(np.median(moved[:first][len(moved[:first]) // 2 :]))
        holds = min(size, lasting) >= 0.6 * abs(candidate.size) / candidate.score
        if at_once and not holds:
            size = float(np.median(moved[: max(3, len(span) - split)]))
        if not (holds or at_once) or size < max(self.significance[candidate.name].least, 0.4 * abs(candidate.size)):
            return None
        size = max(size, lasting) if holds else size
        in_frost = any(driver.may_hold_ice(onset) for driver in self.drivers)
        leap = sign * (np.median(later.values[:_LEAP_VALUES]) - np.median(earlier.values[-_LEAP_VALUES:]))
        abrupt = leap >= 0.65 * size and min(leap, size) >= 2.5 * earlier.jitter
        across_gap = onset - earlier.days[-1] > day and not at_once  # whose weather is not known
        if across_gap or (in_frost and candidate.score < _IN_FROST):
            return None
        if not abrupt and (in_frost or candidate.score < _GRADUAL):
            return None  # weather that no model knows, and ice above all, does its work over hours and days
        if in_frost and np.sum(np.abs(earlier.means(0.5)[0].values - origin - sign * size) < _GONE * size) >= 2:
            return None  # it only returns to where it was before a frost, whose onset was excused
        window = min(first, 4 if not holds else first)
        trailing = np.median(np.lib.stride_tricks.sliding_window_view(moved, min(window, len(moved))), axis=1)
        back = np.flatnonzero(trailing < _GONE * size)
        seen = candidate.day if at_once else max(candidate.day, float(later.days[first]))
        end = max(seen, float(later.days[back[0] + min(window, len(moved)) - 1])) if len(back) else None
        return Step(onset, seen, float(sign * size), candidate.score, bool(candidate.given), end)


def _strongest(candidates: list[Candidate]) -> list[Candidate]:
    """Of the contrasts that one change sends beyond their limits, the strongest of each test and day, in order."""
    best: dict[tuple, Candidate] = {}
    for one in sorted(candidates, key=lambda one: one.score):
        best[one.name, one.horizon, bool(one.given), one.size > 0, int(one.day)] = one
    return sorted(best.values(), key=lambda one: (int(one.day), one.horizon, bool(one.given), -one.score))
