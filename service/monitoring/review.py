"""Hold a site's frequencies and responses to their normal behaviour, and fit their trends.

Everything is worked out anew from the stored record, so late data and corrected calibrations need no care.
"""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from dashboards.charts import ALL_TOGETHER, QuantityChart, TrendChart, forecast_chart, quantity_chart, score_chart
from ingest.kinds import KINDS, kinds_in
from ingest.store.embedded import Store
from ingest.times import DAY
from service.monitoring.baseline import current_baseline
from service.monitoring.benign import benign_episodes
from service.monitoring.series import MODE, hourly_series, is_mode_excluded, weather_drivers
from service.results.modes import MODE_TRACKING, MODES, TRACKED
from service.results.monitoring import (
    Findings,
    FrequencyShift,
    PassedEpisode,
    Period,
    ReferenceMode,
    StuckSensor,
)
from service.results.provenance import provenance
from service.site.schema import Sensor, Site
from twin.documents import day_of, moment_of, moment_or_never
from twin.monitoring.drivers import Driver
from twin.monitoring.findings import (
    FREQUENCY,
    MonitoredQuantity,
    TrendFindings,
    describe_left_out,
    describe_trend,
    describe_watch,
)
from twin.monitoring.normal import can_learn, growing_baseline_end
from twin.monitoring.novelty import Novelty, Subject, Watch, detect_novelty
from twin.monitoring.screening import Fault, Screened
from twin.monitoring.series import Series
from twin.monitoring.shift import recent_shift
from twin.monitoring.significance import Significance, of_frequency
from twin.monitoring.tracking import Tracker, channel_gains, vanished_since
from twin.monitoring.trend import can_fit_trend, fit_trend

_WINDOWS_FOR_GAINS = 12
_SAME_ALARM = timedelta(days=3)


class Review:
    """`findings` also fills `charts`, `trend_charts`, `shift`, `passed` and `watches`."""

    def __init__(self, site: Site, store: Store, before: Findings | None) -> None:
        self._site, self._store = site, store
        self._baseline, self._tracking = current_baseline(store), MODE_TRACKING.get(store)
        self._end_day = self._baseline.end_us / DAY if self._baseline.end_us else None
        self._period = Period(
            start=moment_or_never(self._baseline.start_us / DAY or None), end=moment_or_never(self._end_day)
        )
        same = before and before.baseline == self._period
        self._before = {(q.kind, q.name): q for q in before.quantities} if before and same else {}
        self._benign = benign_episodes(store, self._baseline.set_us)
        self._screened = {sensor.id: hourly_series(store, sensor) for sensor in site.gauges}
        self._gauges = {name: one.sound for name, one in self._screened.items() if len(one.sound) or len(one.left_out)}
        self._drivers = weather_drivers(site, lambda sensor: self._screened[sensor.id])
        self.watches: dict[str, Watch] = {}
        self.passed: list[PassedEpisode] = []
        self.charts: dict[str, dict[str, QuantityChart]] = {kind: {} for kind in (FREQUENCY, *kinds_in("response"))}
        self.trend_charts: dict[str, TrendChart] = {}
        self.shift: FrequencyShift | None = None

    def findings(self) -> Findings:
        frequencies, modes, carried = self._tracked_modes()
        responses = {kind: self._of_kind(kind) for kind in kinds_in("response")}
        shares = sum(map(bool, [frequencies, *responses.values()])) + 1  # one is the thermometers'
        budget = self._site.monitoring.false_alarms_per_year / shares
        quantities, together, of_modes = self._judge(FREQUENCY, frequencies, self._drivers, budget, carried)
        self.shift = _describe_shift(of_modes)
        for kind, series in responses.items():
            quantities += self._judge(kind, series, self._drivers, budget, self._baseline.carried.gauges)[0]
        thermometers = [driver for driver in self._drivers if driver.freezes]
        for one in thermometers if len(thermometers) > 1 else ():
            others, own = [other for other in thermometers if other is not one], {one.name: self._gauges[one.name]}
            quantities += self._judge(self._site.sensor(one.name).kind, own, others, budget / len(thermometers), {})[0]
        trending = [s for s in self._site.gauges if s.traits.has_trend and s.id in self._gauges]
        return Findings(
            baseline=self._period,
            quantities=quantities,
            all_modes_alarm_since=together,
            modes=modes,
            trends=[self._trend(sensor) for sensor in trending if can_fit_trend(self._gauges[sensor.id])],
            stuck=[
                StuckSensor(sensor=n, since=moment_of(s.sound.days[-1]))
                for n, s in self._screened.items()
                if _is_stuck(s)
            ],
            left_out=[entry for n, one in self._screened.items() for entry in describe_left_out(n, one.left_out)],
            gains=self._gains(),
            provenance=provenance(self._site, seed=0),
        )

    def _of_kind(self, kind: str) -> dict[str, Series]:
        return {s.id: self._gauges[s.id] for s in self._site.gauges if s.kind == kind and s.id in self._gauges}

    def _judge(
        self, kind: str, whole: dict[str, Series], drivers: list[Driver], budget: float, carried: dict[str, float]
    ) -> tuple[list[MonitoredQuantity], datetime | None, Novelty]:
        """Each quantity's finding, and since when they have been in alarm taken together."""
        series = {name: one.where(one.days >= self._baseline.start_us / DAY) for name, one in whole.items()}
        subjects = {name: self._subject(kind, name, one) for name, one in series.items()}
        of_building = kind == FREQUENCY or KINDS[kind].role == "response"
        novelty = detect_novelty(subjects, drivers, budget, pooled=kind == FREQUENCY, with_steps=of_building)
        together = min((e.start for w in novelty.joint if not w.of and (e := w.open_episode)), default=None)
        self.watches |= {MODE * (kind == FREQUENCY) + name: watch for name, watch in novelty.own.items() if of_building}
        if kind in self.charts:
            self.charts[kind] = {name: quantity_chart(novelty.own.get(name)) for name in whole}
            for joint in (w for w in novelty.joint if not w.of):
                self.charts[kind][ALL_TOGETHER] = QuantityChart(score=score_chart(joint))
        screened = {name: Screened(one, one.where(slice(0))) for name, one in series.items()}
        screened |= {} if kind == FREQUENCY else {n: replace(self._screened[n], sound=one) for n, one in series.items()}
        last_day = max(
            (part.days.max(initial=0) for one in screened.values() for part in vars(one).values()), default=0
        )
        found = []
        for name, subject in subjects.items():
            watch, before = novelty.own.get(name), self._before.get((kind, name))
            unit = "1" if kind == FREQUENCY else self._site.sensor(name).unit
            finding = describe_watch(name, unit, watch, screened[name], last_day)
            against_others = [e.start for w in novelty.joint if w.of == name and (e := w.open_episode)]
            since = finding.alarm_since or moment_or_never(min(against_others, default=None))
            if since and before and before.alarm_since and abs(since - before.alarm_since) < _SAME_ALARM:
                since = before.alarm_since  # a second test has seen the same change
            found.append(
                MonitoredQuantity.of(
                    finding,
                    kind=kind,
                    alarm_since=since,
                    steps=[moment_of(step.onset) for step in (watch.steps if watch else ()) if step.end is None],
                    earlier_change=carried.get(name, 0.0),
                    last_measured=moment_or_never(subject.series.days.max(initial=-np.inf)),
                    baseline_until=moment_of(subject.baseline_end) if watch else None,
                    held=novelty.holds_baseline(name),
                )
            )
            if watch and before and before.last_judged and of_building:
                self.passed += [
                    PassedEpisode(kind=kind, name=name, start=moment_of(e.start), end=moment_of(e.end), change=e.change)
                    for e in watch.episodes
                    if e.end and e.start > day_of(before.last_judged) and not before.alarm_since
                ]
        return found, moment_or_never(together), novelty

    def _subject(self, kind: str, name: str, series: Series) -> Subject:
        """A set baseline holds for every quantity that was measured in it. The others' grow, unless they are held."""
        significance, benign = self._significance(kind, name), self._benign.get((kind, name), [])
        if self._end_day and (can_learn(series.between(-np.inf, self._end_day)) or not len(series)):
            return Subject(series, self._end_day, significance, self._end_day, benign)
        before = self._before.get((kind, name))
        if before and before.held and before.baseline_until:
            held = day_of(before.baseline_until) + 1 / 86400
            if can_learn(series.between(-np.inf, held)):
                return Subject(series, held, significance, benign=benign)
        return Subject(series, growing_baseline_end(series), significance, benign=benign)

    def _significance(self, kind: str, name: str) -> Significance:
        stated = self._site.monitoring.least_change.get(kind)
        if kind == FREQUENCY:
            return of_frequency() if stated is None else of_frequency(least_percent=stated)
        sensor, traits = self._site.sensor(name), KINDS[kind]
        least = (traits.least_change if stated is None else stated * traits.units[0].scale) / sensor.own_unit.scale
        gross = traits.gross_change / sensor.own_unit.scale
        return Significance(least if sensor.least_change is None else sensor.least_change, gross or None)

    def _tracked_modes(self) -> tuple[dict[str, Series], list[ReferenceMode], dict[str, float]]:
        """Each reference's ln f, its record of being found, and the change carried from earlier baselines."""
        if not (state := self._tracking) or state.start != self._baseline.start_us:
            return {}, [], {}
        references = state.references.unpacked()
        rows = [
            [(window.time_us + window.data.end) / 2 / DAY, *window.data.frequencies_hz]
            for window in TRACKED.each(self._store, self._baseline.start_us)
            if window.data.learned_from == state.learned_from
        ]
        table = np.array(rows, dtype=float).reshape(len(rows), len(references) + 1)
        days, *columns = table[table[:, 0].argsort()].T
        series, modes = {}, []
        for number, (reference, column) in enumerate(zip(references, columns, strict=True), 1):
            found = np.isfinite(column)
            used = found & ~is_mode_excluded(self._site, self._store, f"f{number}", days * DAY)
            series[f"f{number}"] = Series(days, np.log(column / reference.frequency_hz)).where(used)
            modes.append(
                ReferenceMode(
                    name=f"f{number}",
                    reference_hz=reference.frequency_hz,
                    found_share=round(float(found.mean()), 3) if len(found) else 0.0,
                    vanished_since=moment_or_never(vanished_since(days, found)),
                )
            )
        earlier = self._baseline.carried
        heirs = zip(Tracker(earlier.references.unpacked()).assign(0.0, references), earlier.modes, strict=True)
        return series, modes, {f"f{references.index(heir) + 1}": change for heir, change in heirs if heir}

    def _gains(self) -> dict[str, float]:
        windows = [window.data.unpacked() for window in MODES.last(self._store, _WINDOWS_FOR_GAINS)]
        return channel_gains(self._tracking.references.unpacked() if self._tracking else [], windows)

    def _trend(self, sensor: Sensor) -> TrendFindings:
        limits = [(level, value, True) for level, value in sensor.above.levels().items()]
        limits += [(level, value, False) for level, value in sensor.below.levels().items()]
        trend = fit_trend(self._gauges[sensor.id], self._drivers)
        self.trend_charts[sensor.id] = forecast_chart(trend)
        return describe_trend(sensor.id, sensor.unit, trend, limits)


def _is_stuck(screened: Screened) -> bool:
    faults = screened.left_out.between(screened.sound.days[-1] if len(screened.sound) else np.inf, np.inf)
    return bool(len(faults) and faults.values[-1] == Fault.STUCK)


def _describe_shift(novelty: Novelty) -> FrequencyShift | None:
    if (shift := recent_shift(novelty)) is None:
        return None
    return FrequencyShift(
        names=shift.names,
        values=shift.values.tolist(),
        covariance=shift.covariance.tolist(),
        end=round(shift.end * DAY),
        in_alarm=any(watch.open_episode for watch in novelty.watches),
    )
