"""A site's series by name, over a period, as its charts and their downloads have them."""

import base64
import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TypeVar

import numpy as np

from dashboards.charts import ALL_TOGETHER, Points
from dashboards.language import Language
from dashboards.timeline import Line, Mark
from dashboards.wording import unit_text
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.times import DAY, HOUR, MINUTE
from service.monitoring.series import MODE, is_mode_excluded
from service.monitoring.summaries import hours_of, kept_compensated, shown_readings
from service.results.modes import MODE_TRACKING, MODES, SPECTRUM, TRACKED
from service.results.monitoring import MONITORING, QUANTITY_CHARTS, TREND_CHARTS
from service.results.reliability import DAILY_BETA, RELIABILITY
from service.results.typed_store import ResultKind, Stored
from service.site.schema import Sensor, Site
from twin.documents import Document
from twin.modal.shapes import mac
from twin.monitoring.findings import FREQUENCY
from twin.reliability.results import METHOD_NAMES

MOST_DOWNLOADED = 2_000_000
_MOST_READ, _MOST_READ_OF_DAYS, _FEW_DAYS = 20_000, 400_000, 5 * DAY
_LONGEST_WAVEFORM = HOUR
# How many are shown, and how many downloaded.
_SAMPLED = {"windows": (1000, 50_000), "shapes": (500, 25_000), "spectra": (400, 2000), "assessments": (150, 4000)}
_Data = TypeVar("_Data", bound=Document)


@dataclass
class SiteLines:
    """`<gauge>` and `<mode>` take `.compensated` or `.score`, a gauge `.trend`, and a mode `.damping` or `.mac`.

    A mode is `mode:f1`, since a gauge may be called f1 too. `beta` is the site's, and `beta:<id>` a limit state's.
    A line holds values of the period only.
    """

    site: Site
    store: Store
    tongue: Language
    start_us: int
    end_us: int
    in_full: bool = False  # for a download
    evenly: bool = False  # hourly means in place of extremes

    def __post_init__(self) -> None:
        self._sensors = {sensor.id: sensor for sensor in self.site.all_sensors}
        self._tracking = MODE_TRACKING.get(self.store)
        self.modes = {
            f"{MODE}f{n}": mode
            for n, mode in enumerate(self._tracking.references.unpacked() if self._tracking else [], 1)
        }
        self._charts = cache(lambda kind: QUANTITY_CHARTS.get(self.store, kind) or {})
        self.marks: list[Mark] = []  # that belong to the lines that were asked for

    def subject_of(self, name: str) -> str:
        return name if name in self._sensors else name.rpartition(".")[0] or name

    def get(self, name: str) -> list[Line]:
        stem = self.subject_of(name)
        part, sensor = name[len(stem) + 1 :], self._sensors.get(stem)
        if name.partition(":")[0] == "beta" and name not in self._sensors:
            return self._limit_state(name[5:]) if name[4:] else self._beta()
        if sensor and not part:
            return [self._waveform(sensor) if sensor.is_waveform else self._gauge(sensor)]
        if sensor and part == "trend":
            return self._trend(sensor)
        if (sensor or stem in self.modes) and part in ("compensated", "score"):
            return [self._reviewed(sensor.kind if sensor else FREQUENCY, stem, part == "score")]
        if stem in self.modes and part in ("", "damping", "mac"):
            return [self._of_mode(stem, part)]
        raise InputError("there is no such series")

    def scores(self, kind: str) -> list[Line]:
        """Each quantity's change over its limit."""
        known = {ALL_TOGETHER, *(self.modes if kind == FREQUENCY else self._sensors)}
        names = self._charts(kind) if kind != "trend" else {}
        keys = (MODE * (kind == FREQUENCY and name != ALL_TOGETHER) + name for name in names)
        return [self._reviewed(kind, key, True) for key in keys if key in known]

    def spectra(self) -> tuple[list[Line], np.ndarray]:
        """A line for each band, and their frequencies. Windows with other bands than the latest are left out."""
        found, is_whole = self._sampled(SPECTRUM, self.start_us, "spectra")
        found = [one for one in found if one.data.band_hz == found[-1].data.band_hz]
        if not found:
            return [], np.zeros(0)
        when, levels = np.array([one.time_us for one in found]), [base64.b64decode(one.data.levels) for one in found]
        decibels = -np.array([np.frombuffer(own, np.uint8) for own in levels], dtype=float).T
        hertz = np.linspace(*found[-1].data.band_hz, 2 * len(decibels) + 1)[1::2].round(3)
        return [
            Line(f"{hz:g} Hz", "dB", when, row, is_whole=is_whole) for hz, row in zip(hertz, decibels, strict=True)
        ], hertz

    def _gauge(self, sensor: Sensor) -> Line:
        days = np.array(self.store.daily_counts(sensor.id)).reshape(-1, 2)
        count = days[(days[:, 0] >= self.start_us // DAY) & (days[:, 0] * DAY < self.end_us), 1].sum()
        line = Line(sensor.label, unit_text(sensor.unit), np.zeros(0), np.zeros(0), sides=self._thresholds(sensor))
        if self.in_full and count > MOST_DOWNLOADED:
            raise InputError("that is too much for one download; choose a shorter period")
        if self.in_full or count <= (_MOST_READ_OF_DAYS if self.end_us - self.start_us <= _FEW_DAYS else _MOST_READ):
            when, values = shown_readings(self.store, sensor, self.start_us, self.end_us)
            return replace(line, times_us=when, values=values)
        hours = hours_of(self.site, self.store, sensor)
        if self.evenly:
            when, values = hours["low_us"] // HOUR * HOUR + HOUR // 2, hours["mean"]
        else:
            when, values = np.r_[hours["low_us"], hours["high_us"]], np.r_[hours["low"], hours["high"]]
        order = when.argsort(kind="stable")
        return self._within(replace(line, times_us=when[order], values=values[order], is_whole=False))

    def _thresholds(self, sensor: Sensor) -> list[tuple[str, float]]:
        return [
            (self.tongue.say(name), at) for side in (sensor.above, sensor.below) for name, at in side.levels().items()
        ]

    def _waveform(self, sensor: Sensor) -> Line:
        """Of a longer period, its last minute with data."""
        start, end = self.start_us, self.end_us
        if (is_long := end - start > _LONGEST_WAVEFORM) and self.in_full:
            raise InputError("a download of a waveform holds an hour at most; choose a shorter period")
        if is_long:
            end = self.store.last_covered(sensor.id, end)
            start = max(start, end - MINUTE)
        blocks = self.store.blocks(sensor.id, start, end) if start < end else []
        when = np.concatenate([np.zeros(0, dtype=np.int64), *(block.times_us() for block in blocks)])
        values = sensor.calibrated(when, np.concatenate([np.zeros(0), *(block.values for block in blocks)]))
        return Line(sensor.label, unit_text(sensor.unit), when, values, "line", not is_long)

    def _trend(self, sensor: Sensor) -> list[Line]:
        if (trend := (TREND_CHARTS.get(self.store) or {}).get(sensor.id)) is None:
            return []
        (ahead, low, high), unit, say = trend.ahead, unit_text(sensor.unit), self.tongue.say
        free = Line(
            say("weather removed"), unit, *_dated(trend.weather_free), "dots", False, sides=self._thresholds(sensor)
        )
        lines = [self._within(free), self._within(Line(say("trend"), unit, *_dated(trend.line), "line"))]
        band = Line(say("if it holds, 90 %"), unit, *_dated((ahead + ahead[::-1], low + high[::-1])), "band")
        return lines + [band] * (ahead[0] * DAY < self.end_us)

    @cached_property
    def _reviewed_at(self) -> int:
        last = MONITORING.latest(self.store)
        return last.data.computed if last else 0

    def _reviewed(self, kind: str, name: str, score: bool) -> Line:
        key, chart = "score" if score else "weather_free", self._charts(kind).get(name.removeprefix(MODE))
        kept = kept_compensated(self.site, name, self._reviewed_at, key) if name != ALL_TOGETHER else None
        when, values = _dated(kept[key] if kept else getattr(chart, key, None) or ([], []))
        label = self.tongue.say(name) if name == ALL_TOGETHER else self._label(kind, name)
        if score:
            limits = {self.tongue.say("alarm limit"): 1.0, "": -1.0}
            return self._within(
                Line(label, self.tongue.say("change ÷ alarm limit"), when, values, "line", bool(kept), limits)
            )
        if chart and chart.baseline:
            start, end = (round(day * DAY) for day in chart.baseline)
            self.marks += [Mark(start, self.tongue.say("baseline"), "", end)] * (start < self.end_us)
        unit, values = (
            ("%", 100 * np.expm1(values)) if kind == FREQUENCY else (unit_text(self._sensors[name].unit), values)
        )
        return self._within(
            Line(f"{label}, {self.tongue.say('weather removed')}", unit, when, values, is_whole=bool(kept))
        )

    def _label(self, kind: str, name: str) -> str:
        return (
            f"{name.removeprefix(MODE)}, {self.modes[name].frequency_hz:.2f} Hz"
            if kind == FREQUENCY
            else self._sensors[name].name or name
        )

    def _of_mode(self, name: str, part: str) -> Line:
        assert self._tracking
        windows, is_whole = self._sampled(
            TRACKED, max(self.start_us, self._tracking.start), "shapes" if part else "windows"
        )
        number, points = list(self.modes).index(name), []
        for window in (one for one in windows if one.data.learned_from == self._tracking.learned_from):
            value = window.data.frequencies_hz[number]
            if part and value and (found := MODES.at(self.store, window.time_us)):
                mode = next((mode for mode in found.data.unpacked() if mode.frequency_hz == value), None)
                if mode is None:
                    continue
                value = _mac(mode.shape, self.modes[name].shape) if part == "mac" else mode.damping_ratio
            points += [(window.time_us, value * (100 if part == "damping" else 1))] if value else []
        rows = np.array(points, dtype="i8,f8")
        rows = rows[~is_mode_excluded(self.site, self.store, name.removeprefix(MODE), rows["f0"])]
        unit = {"": "Hz", "damping": self.tongue.say("damping, %"), "mac": "MAC"}[part]
        return Line(self._label(FREQUENCY, name), unit, rows["f0"], rows["f1"], is_whole=is_whole)

    def _beta(self) -> list[Line]:
        days, say = DAILY_BETA.between(self.store, self.start_us // DAY * DAY, self.end_us), self.tongue.say
        when = np.array([max(day.time_us, self.start_us) for day in days], dtype=np.int64)
        self.marks += [
            Mark(day.time_us, say(f"from here: {METHOD_NAMES[day.data.method]}"))
            for before, day in itertools.pairwise(days)
            if day.data.method != before.data.method
        ]
        target = {say("target"): self.site.reliability.target}
        lines = [Line(say("the lowest"), "β", when, np.array([day.data.beta for day in days]), "line", levels=target)]
        return [*lines, Line(say("the lowest, 5 %"), "β", when, np.array([day.data.low for day in days]), "faint")]

    def _limit_state(self, key: str) -> list[Line]:
        found, is_whole = self._sampled(RELIABILITY, self.start_us, "assessments")
        states = [(one.time_us, state) for one in found for state in one.data.limit_states if state.id == key]
        when, target = np.array([time for time, _ in states], dtype=np.int64), self.site.reliability.target
        betas, lows = np.array([(state.beta, state.low) for _, state in states]).reshape(-1, 2).T
        levels = {self.tongue.say("target"): target} if states and states[-1][1].held_to_target else {}
        return [Line("β", "β", when, betas, "line", is_whole, levels), Line("5 %", "β", when, lows, "faint", is_whole)]

    def _sampled(self, kind: ResultKind[_Data], start_us: int, what: str) -> tuple[list[Stored[_Data]], bool]:
        found, is_whole = kind.sampled(self.store, start_us, self.end_us, _SAMPLED[what][self.in_full])
        if self.in_full and not is_whole:
            raise InputError("that is too much for one download; choose a shorter period")
        return found, is_whole

    def _within(self, line: Line) -> Line:
        rows = slice(*line.times_us.searchsorted([self.start_us, self.end_us]))
        return replace(line, times_us=line.times_us[rows], values=line.values[rows])


def _dated(points: Points | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.rint(np.asarray(points[0]) * 86400).astype(np.int64) * 10**6, np.asarray(points[1], dtype=float)


def _mac(shape: Mapping[str, float], reference: Mapping[str, float]) -> float | None:
    pairs = np.array([(value, reference[name]) for name, value in shape.items() if name in reference])
    return float(mac(pairs[None, :, 0], pairs[None, :, 1])[0, 0]) if len(pairs) > 1 else None
