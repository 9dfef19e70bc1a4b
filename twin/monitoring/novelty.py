"""Has a group of quantities left its normal behaviour?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from twin.monitoring.chart import FIRM, Chart, Episode, control_chart
from twin.monitoring.drivers import Driver
from twin.monitoring.normal import Expectation, NormalBehaviour, can_learn
from twin.monitoring.series import YEAR, Series
from twin.monitoring.significance import Significance
from twin.monitoring.steps import Scan, Step, scan_for_steps

State = Literal["learning", "judging", "new weather", "fewer drivers", "not judged"]
_MOST_PEERS = 4
_MARGINAL_DAYS, _YOUNG_DAYS = 21.0, 45.0
_RECENT_DAYS, _RECENT_VALUES = 3.0, 3
_STEP_SHARE = 0.3  # of the budget of false alarms


@dataclass(frozen=True)
class Benign:
    """An episode that an engineer has found harmless. Its steps are taken off; the limits allow the rest."""

    start: float
    end: float
    change: float


@dataclass(frozen=True)
class Subject:
    """A quantity, and what it is held to."""

    series: Series
    baseline_end: float
    significance: Significance = field(default_factory=Significance)
    trusted_until: float = -np.inf  # somebody vouches for the record up to here, so steps in it are not looked at
    benign: Sequence[Benign] = ()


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
    episodes: list[Episode]  # of the chart and of steps, without the benign ones
    drifting: bool = False  # it is out of its limits even without its steps, so its baseline must not grow
    steps: Sequence[Step] = ()
    detectable: float = np.inf
    of: str | None = None  # the quantity, if it is about one

    @property
    def residuals(self) -> Series:
        return Series(self.measured.days, self.measured.values - self.expected.values)

    @property
    def measurable(self) -> np.ndarray:
        """Which residuals measure the change: those in known weather, and those that are out of their limits."""
        return self.expected.measurable | (np.abs(self.chart.score) > 1)

    @property
    def change(self) -> float | None:
        """Its standing steps, and the median of what else was measured in the last days, or since its alarm began."""
        standing, episode = [step for step in self.steps if step.end is None], self.open_episode
        rest = Series(self.measured.days, self.residuals.values - _offsets(self.measured.days, standing))
        if not (len(rest := rest.where(self.measurable)) or standing):
            return None
        since = max(rest.days.max(initial=0) - _RECENT_DAYS, episode.start if episode else 0)
        recent = rest.values[-max(_RECENT_VALUES, int(np.sum(rest.days > since))) :]
        return sum(step.size for step in standing) + (float(np.median(recent)) if len(recent) else 0.0)

    @property
    def state(self) -> State:
        if not len(self.measured):
            return "learning"
        if self.expected.fewer_drivers[-1]:
            return "fewer drivers"
        return "new weather" if self.expected.new_weather[-1] else "judging"

    @property
    def open_episode(self) -> Episode | None:
        return next((episode for episode in self.episodes if episode.end is None), None)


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
        episodes = sorted((e.start, e.end or np.inf, watch.name) for watch in self.watches for e in watch.episodes)
        for start, end, name in episodes:
            if merged and start <= merged[-1][1]:
                merged[-1] = merged[-1][0], max(end, merged[-1][1]), list(dict.fromkeys([*merged[-1][2], name]))
            else:
                merged.append((start, end, [name]))
        return [(start, end if np.isfinite(end) else None, names) for start, end, names in merged]

    def holds_baseline(self, name: str) -> bool:
        """Whether a growing baseline must stand still, or it would learn a gradual change as normal."""
        return name in self.own and any(w.drifting for w in self.watches if w.of in (name, None))


def detect_novelty(
    subjects: Mapping[str, Subject],
    drivers: Sequence[Driver],
    alarms_a_year: float,
    pooled: bool = True,
    with_steps: bool = True,
) -> Novelty:
    """Each quantity learns from its values up to its baseline's end, and is judged on the later ones.

    `pooled` also watches their mean, as damage lowers all frequencies together. Without drivers, each quantity is
    also held to the others, which share its weather.
    """
    ready = {name: one for name, one in subjects.items() if can_learn(one.series.between(-np.inf, one.baseline_end))}
    several, scan = len(ready) > 1, Scan({name: [] for name in ready}, {})
    if with_steps:
        series, significance = {n: s.series for n, s in ready.items()}, {n: s.significance for n, s in ready.items()}
        scan = scan_for_steps(series, drivers, significance, _STEP_SHARE * alarms_a_year)
    charts = len(ready) * (1 + (several and not drivers)) + (several and pooled)
    share = (1 - _STEP_SHARE) * alarms_a_year / max(1, charts)

    own = {}
    for name, subject in ready.items():
        watch = _watched(name, subject, drivers, [s for s in scan.steps[name] if s.seen > subject.trusted_until], share)
        own[name] = replace(watch, detectable=min(watch.detectable, scan.detectable.get(name, np.inf)))
    benign = [period for subject in ready.values() for period in subject.benign]
    joint = [_unless_benign(w, benign) for w in [_pooled(own, ready, share)] if w] if several and pooled else []
    if several and not drivers:
        steady = {name: _without(one.series, own[name].steps) for name, one in ready.items()}
        peers = [Driver(name, steady[name], lagged=False) for name in sorted(ready, key=lambda n: -len(steady[n]))]
        for name, subject in ready.items():
            others = [peer for peer in peers if peer.name != name][:_MOST_PEERS]
            watch = _watched(name, replace(subject, series=steady[name], benign=()), others, [], share)
            joint.append(_unless_benign(replace(watch, name=f"{name} against the others"), benign))
    return Novelty(own, [watch for watch in joint if watch.drivers or not watch.of])


def _is_within(day: float, periods: Sequence[Benign]) -> bool:
    return any(period.start <= day <= period.end for period in periods)


def _is_drifting(episodes: Sequence[Episode], measured: Series, errors: Series, gross: float = np.inf) -> bool:
    """An alarm that is still marginal after weeks is taken for a fault of the baseline, which may then learn on.

    So is any that is not gross, while the baseline is too young to know the slow responses to the weather.
    """
    standing = [e for e in episodes if e.end is None and (errors.covered[-1] > _YOUNG_DAYS or abs(e.change) > gross)]
    return any(e.peak >= FIRM or measured.days[-1] - e.start < _MARGINAL_DAYS for e in standing)


def _unless_benign(joint: Watch, benign: Sequence[Benign]) -> Watch:
    episodes = [episode for episode in joint.episodes if not _is_within(episode.start, benign)]
    return replace(joint, episodes=episodes, drifting=_is_drifting(episodes, joint.measured, joint.errors))


def _offsets(days: np.ndarray, steps: Sequence[Step]) -> np.ndarray:
    return sum((step.size * (days >= step.onset) for step in steps if step.end is None), np.zeros(len(days)))


def _in_passed_steps(days: np.ndarray, steps: Sequence[Step]) -> np.ndarray:
    within = ((days >= step.onset) & (days <= step.end) for step in steps if step.end is not None)
    return np.any([np.zeros(len(days), dtype=bool), *within], axis=0)


def _without(series: Series, steps: Sequence[Step]) -> Series:
    """The series with its standing steps taken off, and without the times of those that went back."""
    steady = Series(series.days, series.values - _offsets(series.days, steps))
    return steady.where(~_in_passed_steps(series.days, steps)) if steps else series


def _watched(name: str, subject: Subject, drivers: Sequence[Driver], steps: list[Step], share: float) -> Watch:
    """The baseline is learned without its steps, so it goes on learning the weather, and never learns them."""
    accepted = [step for step in steps if _is_within(step.seen, subject.benign)]
    steps = [step for step in steps if step not in accepted]
    series = Series(subject.series.days, subject.series.values - _offsets(subject.series.days, accepted))
    later, significance = series.between(subject.baseline_end, np.inf), subject.significance
    while True:
        baseline = _without(series, steps).between(-np.inf, subject.baseline_end)
        baseline = baseline if can_learn(baseline) else series.between(-np.inf, subject.baseline_end)
        model = NormalBehaviour(baseline, drivers, significance)
        expected = model.expect(later.days)
        residuals = Series(later.days, later.values - expected.values)
        followed = _released(steps, residuals, expected, model.errors)
        learned = [step.onset <= subject.baseline_end for step, now in zip(steps, followed, strict=True) if step != now]
        steps = followed
        if not any(learned):
            break

    for mark in subject.benign:
        gradual = mark.change - sum(s.size for s in accepted if s.end is None and _is_within(s.seen, [mark]))
        (expected.above if gradual > 0 else expected.below)[later.days >= mark.start] += abs(gradual)

    def charted(values: np.ndarray) -> Chart:
        """A step that has gone back is an episode of its own, and must not linger in the long means."""
        rooms, values = (expected.below, expected.above), values * ~_in_passed_steps(later.days, steps)
        return control_chart(model.errors, Series(later.days, values), rooms, share, significance.least)

    chart = charted(residuals.values)
    rest = charted(residuals.values - offsets) if (offsets := _offsets(later.days, steps)).any() else chart
    episodes = [*chart.episodes, *(Episode(step.seen, step.end, step.size, 0.0) for step in steps)]
    return Watch(
        name,
        model.term_names,
        model.drivers_used,
        model.errors,
        later,
        expected,
        chart,
        sorted((e for e in episodes if not _is_within(e.end or -np.inf, subject.benign)), key=lambda e: e.start),
        drifting=_is_drifting(
            rest.episodes, later, model.errors, significance.gross_beside(float(np.ptp(baseline.values)))
        ),
        steps=steps,
        detectable=chart.detectable,
        of=name,
    )


def _released(steps: list[Step], residuals: Series, expected: Expectation, errors: Series) -> list[Step]:
    """End the steps that the baseline's model shows to be gone: surely, or for a month if it knows all seasons."""
    followed = list(steps)
    for number, step in reversed(list(enumerate(steps))):
        if step.end is not None:
            continue
        others = _offsets(residuals.days, followed[:number] + followed[number + 1 :])
        sign, rows = np.sign(step.size), (residuals.days > step.seen) & expected.measurable
        room = expected.below if sign > 0 else expected.above  # by which the model could hide it
        left = Series(residuals.days, sign * (residuals.values - others) + room).where(rows)
        for width, deviations in ((1.0, 3.0), (30.0, 0.0 if errors.covered[-1] > 0.9 * YEAR else 3.0)):
            width = max(width, 3 * errors.step)
            doubt = deviations * errors.means(width)[0].values.std()
            means, counts = left.means(width)
            gone = means.days[(means.values + doubt < 0.4 * abs(step.size)) & (counts >= 0.6 * width / errors.step)]
            if len(gone) and not step.jointly:
                followed[number] = replace(step, end=float(gone[0]))
                break
    return followed


def _pooled(watches: Mapping[str, Watch], subjects: Mapping[str, Subject], share: float) -> Watch | None:
    """The mean of the residuals at each time, each in units of its own scatter, where most of them are present."""
    scales = {name: float(watch.errors.values.std()) or np.inf for name, watch in watches.items()}
    errors, counts = _mean_by_time([(w.errors.days, w.errors.values[None] / scales[n]) for n, w in watches.items()])
    least = np.median(counts) / 2
    usual = Series(*errors).where(counts >= least)
    if not can_learn(usual):
        return None
    parts = []
    for name, watch in watches.items():
        days = watch.measured.days
        rows = [watch.residuals.values - _offsets(days, watch.steps), watch.expected.below, watch.expected.above]
        parts.append((days, np.array(rows) / scales[name]))
    later, counts = _mean_by_time(parts)
    days, values, below, above = later[:, counts >= least]
    smallest = float(np.mean([subjects[name].significance.least / scale for name, scale in scales.items()]))
    chart = control_chart(usual, Series(days, values), (below, above), share, smallest)
    never = np.zeros(len(days), dtype=bool)
    expected = Expectation(np.zeros(len(days)), below, above, never, never, ~never)
    return Watch("all together", [], set(), usual, Series(days, values), expected, chart, chart.episodes)


def _mean_by_time(parts: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
    """Of parts that are days and rows of values: the days and the rows' means, and how many parts each day has."""
    days, which, counts = np.unique(np.concatenate([p[0] for p in parts]), return_inverse=True, return_counts=True)
    return np.array([days, *(np.bincount(which, row) / counts for row in np.hstack([p[1] for p in parts]))]), counts
