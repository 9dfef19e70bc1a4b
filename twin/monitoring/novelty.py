"""Has a group of quantities left its normal behaviour?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from twin.monitoring.chart import Chart, Episode, control_chart
from twin.monitoring.drivers import Driver
from twin.monitoring.normal import Expectation, NormalBehaviour, can_learn
from twin.monitoring.series import Series

State = Literal["learning", "judging", "new weather", "not judged"]
_MOST_PEERS = 4


@dataclass(frozen=True, eq=False)
class Watch:
    """One quantity held to one model."""

    name: str
    terms: list[str]
    drivers: set[str]
    errors: Series  # of the baseline, held out
    measured: Series  # after the baseline
    expected: Expectation
    chart: Chart
    of: str | None = None  # the quantity, if it is about one

    @property
    def residuals(self) -> Series:
        return Series(self.measured.days, self.measured.values - self.expected.values).where(self.expected.judged)

    @property
    def state(self) -> State:
        if not len(self.measured):
            return "learning"
        if not self.expected.judged[-1]:
            return "not judged"
        return "new weather" if self.expected.new_weather[-1] else "judging"

    @property
    def open_episode(self) -> Episode | None:
        return next((episode for episode in self.chart.episodes if episode.end is None), None)


@dataclass(frozen=True, eq=False)
class Novelty:
    own: dict[str, Watch]  # by quantity; one whose baseline is too short has none
    joint: list[Watch]

    @property
    def watches(self) -> list[Watch]:
        return [*self.own.values(), *self.joint]

    def alarms(self) -> list[tuple[float, float | None, list[str]]]:
        """Start, end and quantities of each alarm. Episodes that overlap are one."""
        merged: list[tuple[float, float, list[str]]] = []
        episodes = sorted(
            (e.start, e.end or np.inf, watch.name) for watch in self.watches for e in watch.chart.episodes
        )
        for start, end, name in episodes:
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1]), list(dict.fromkeys([*merged[-1][2], name]))
            else:
                merged.append((start, end, [name]))
        return [(start, end if np.isfinite(end) else None, names) for start, end, names in merged]


def detect_novelty(
    quantities: Mapping[str, Series],
    drivers: Sequence[Driver],
    baseline_ends: Mapping[str, float],
    alarms_a_year: float,
    pooled: bool = True,
) -> Novelty:
    """Each quantity learns from its values up to its baseline's end, and is judged on the later ones.

    `pooled` also watches their mean, as damage lowers all frequencies together. Without drivers, each quantity is
    also held to the others, which share its weather.
    """
    ready = {name: s for name, s in quantities.items() if can_learn(s.where(s.days <= baseline_ends[name]))}
    several = len(ready) > 1
    share = alarms_a_year / max(1, len(ready) * (1 + (several and not drivers)) + (several and pooled))

    def watched(name: str, label: str, by: Sequence[Driver]) -> Watch:
        series = ready[name]
        model = NormalBehaviour(series.where(series.days <= baseline_ends[name]), by)
        later = series.where(series.days > baseline_ends[name])
        watch = _charted(
            label, model.term_names, model.drivers_used, model.errors, later, model.expect(later.days), share
        )
        return replace(watch, of=name)

    own = {name: watched(name, name, drivers) for name in ready}
    joint = [_pooled(list(own.values()), share)] if several and pooled else []
    if several and not drivers:
        peers = [Driver(name, ready[name], lagged=False) for name in sorted(ready, key=lambda name: -len(ready[name]))]
        for name in ready:
            others = [peer for peer in peers if peer.name != name][:_MOST_PEERS]
            joint.append(watched(name, f"{name} against the others", others))
    return Novelty(own, [watch for watch in joint if watch and (watch.drivers or not watch.of)])


def _charted(
    name: str, terms: list[str], drivers: set[str], errors: Series, later: Series, expected: Expectation, share: float
) -> Watch:
    residuals = Series(later.days, later.values - expected.values).where(expected.judged)
    chart = control_chart(errors, residuals, expected.allowance[expected.judged], share)
    return Watch(name, terms, drivers, errors, later, expected, chart)


def _pooled(watches: list[Watch], share: float) -> Watch | None:
    """The mean of the residuals at each time, each in units of its own scatter, where most of them are present."""
    scales = [float(watch.errors.values.std()) or np.inf for watch in watches]
    errors, counts = _mean_by_time(
        [Series(w.errors.days, w.errors.values / s) for w, s in zip(watches, scales, strict=True)]
    )
    least = np.median(counts) / 2
    errors = errors.where(counts >= least)
    if not can_learn(errors):
        return None
    residuals = [Series(w.residuals.days, w.residuals.values / s) for w, s in zip(watches, scales, strict=True)]
    allowances = [
        Series(w.residuals.days, w.expected.allowance[w.expected.judged] / s)
        for w, s in zip(watches, scales, strict=True)
    ]
    (later, counts), (allowance, _) = _mean_by_time(residuals), _mean_by_time(allowances)
    expected = Expectation(np.zeros(len(later)), allowance.values, np.zeros(len(later), dtype=bool), counts >= least)
    return _charted("all together", [], set(), errors, later, expected, share)


def _mean_by_time(parts: list[Series]) -> tuple[Series, np.ndarray]:
    days, which, counts = np.unique(np.concatenate([p.days for p in parts]), return_inverse=True, return_counts=True)
    return Series(days, np.bincount(which, np.concatenate([p.values for p in parts])) / counts), counts
