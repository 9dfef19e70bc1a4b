"""The weather-free rate of a slow quantity, the dates on which it changed, and when it will reach a threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.errors import ModelError
from twin.monitoring.broken_line import BrokenLine
from twin.monitoring.drivers import Driver
from twin.monitoring.regression import select_and_fit
from twin.monitoring.series import YEAR, Series
from twin.monitoring.terms import candidate_terms, harmonics

LEAST_READINGS = 8
LEAST_DAYS = 14.0
FORECAST_YEARS = 100.0
_WEATHER_MISFIT = 0.02  # of the weather's effect: an error too slow to show as noise, which can pass for a rate
_MOST_POINTS = 300
_STRETCHES = 8
_SHORT_MEMORY = 1 / 100  # of the record
_UNREPEATED_MISFIT = 2.5  # times as much, while no season has been seen twice
_SLOW_RESPONSES = (4.0, 12.0, 40.0)  # days


@dataclass(frozen=True)
class Estimate:
    """A median with its 90 % interval."""

    value: float
    low: float
    high: float

    @staticmethod
    def of(draws: np.ndarray) -> "Estimate":
        return Estimate(*np.quantile(draws, [0.5, 0.05, 0.95], method="lower").tolist())


@dataclass(frozen=True)
class Break:
    day: Estimate
    rate_before: Estimate  # a year
    rate_after: Estimate


@dataclass(frozen=True, eq=False)
class Trend:
    breaks: list[Break]
    weather: list[str]  # the terms that were removed
    weather_free: Series
    line: np.ndarray  # at the days of `weather_free`
    levels: np.ndarray  # draws of the line's last value
    rates: np.ndarray  # and of its present rate, a year
    weather_range: float
    seasonal: bool  # whether a yearly cycle was removed

    @property
    def rate(self) -> Estimate:
        return Estimate.of(self.rates)

    @property
    def bend_may_be_weather(self) -> bool:
        """Its last bend, and what has built up since, are within what a model of the weather can be off by."""
        if not self.breaks or self.seasonal:
            return False
        last, days = self.breaks[-1], self.weather_free.days
        before, since = (last.day.value - days[0]) / YEAR, (days[-1] - last.day.value) / YEAR
        bend = abs(last.rate_after.value - last.rate_before.value) * min(before, since)
        return max(abs(last.rate_after.value) * since, bend) < 4 * _WEATHER_MISFIT * self.weather_range

    @property
    def no_line_fits(self) -> bool:
        """It has a rate, but strays from its line for long, and by much of all that the line rises."""
        residuals = Series(self.weather_free.days, self.weather_free.values - self.line)
        strays = np.ptp([part.mean() for part in np.array_split(residuals.values, min(_STRETCHES, len(residuals)))])
        by_chance = 8 * residuals.jitter * np.sqrt(_STRETCHES / len(residuals))
        return bool(self.rate.low * self.rate.high > 0 and strays > max(by_chance, np.ptp(self.line) / 3))

    def reaching(self, threshold: float, rising: bool) -> tuple[float, Estimate]:
        """If the present rate holds: the probability within 100 years, and the day, which is infinite for never."""
        sign = 1 if rising else -1
        ahead, speed = sign * (threshold - self.levels), sign * self.rates
        years = np.where(ahead <= 0, 0.0, np.where(speed > 0, ahead / np.where(speed > 0, speed, 1), np.inf))
        years[years > FORECAST_YEARS] = np.inf
        return float(np.isfinite(years).mean()), Estimate.of(self.weather_free.days[-1] + years * YEAR)


def can_fit_trend(series: Series) -> bool:
    return len(series) >= LEAST_READINGS and series.span >= LEAST_DAYS


def fit_trend(series: Series, drivers: Sequence[Driver] = (), seed: int = 0) -> Trend:
    if not can_fit_trend(series):
        raise ModelError(f"a trend needs {LEAST_READINGS} readings over {LEAST_DAYS:g} days or more")
    # A driver that would cost the latest readings, or many of the others, is not worth it.
    drivers = [d for d in drivers if d.known(series.days).mean() > 0.9 and d.known(series.days[-3:]).any()]
    covered = series.where(np.all([np.ones(len(series), dtype=bool), *(d.known(series.days) for d in drivers)], axis=0))
    series, drivers = (covered, drivers) if can_fit_trend(covered) else (series, [])
    trend = _fitted(series.despiked(), drivers, seed)
    # Noise with a long memory can pass for a ramp that starts and stops. If no line is left that fits, it was one.
    return _fitted(series.despiked(), drivers, seed, _SHORT_MEMORY) if trend.no_line_fits else trend


def _fitted(series: Series, drivers: Sequence[Driver], seed: int, memory: float | None = None) -> Trend:
    rng = np.random.default_rng(seed)
    width = max(series.span / _MOST_POINTS, 1e-3)
    width = (
        np.ceil(width) if len(series) > _MOST_POINTS and width > 0.5 else width
    )  # whole days hold whole daily cycles
    points, counts = series.means(width)

    # The weather is first learned beside a line supple enough that no growth can pass for weather, and then again
    # beside the line that was found, which leaves it the seasons.
    pieces = int(np.clip(min(series.span / 30, len(series) / 12), 1, 24))
    bends = np.quantile(series.days, np.arange(1, pieces) / pieces)
    for _ in range(2 if drivers else 1):
        names, weather = _weather(series, drivers, bends)
        columns = [Series(series.days, column).means(width)[0].values for column in weather.T]
        model = BrokenLine(points, counts, _independent(np.array(columns).reshape(-1, len(points)).T))
        knots = (BrokenLine(points, counts, model.weather, memory) if memory else model).find_breaks()
        bends = points.days[knots]
    draws = [model.draw(knots, number, rng) for number in range(len(knots))] or [model.draw(knots, None, rng)]
    breaks = []
    for number, (days, coefficients) in enumerate(draws[: len(knots)]):
        rates = np.cumsum(coefficients[:, 1 : 2 + len(knots)], axis=1)
        breaks.append(
            Break(Estimate.of(days[:, number]), Estimate.of(rates[:, number]), Estimate.of(rates[:, number + 1]))
        )
    days, coefficients = draws[-1]
    slopes, typical = coefficients[:, 1 : 2 + len(knots)], np.median(coefficients, axis=0)
    lines = coefficients[:, :1] + slopes[:, :1] * model.years
    for number in range(len(knots)):
        lines += slopes[:, number + 1, None] * np.maximum(points.days - days[:, number, None], 0) / YEAR
    free = Series(points.days, points.values - model.weather @ typical[2 + len(knots) :])
    last_stretch = (points.days[-1] - points.days[[0, *knots][-1]]) / YEAR
    misfit = _WEATHER_MISFIT * (points.values - free.values).std() * rng.standard_normal(len(slopes))
    misfit *= 1 if _shows_seasons(series) else _UNREPEATED_MISFIT
    present = lines[:, -1] + misfit, slopes.sum(axis=1) + misfit / last_stretch
    return Trend(
        breaks,
        names,
        free,
        lines.mean(axis=0),
        *present,
        float(np.ptp(points.values - free.values)),
        _shows_seasons(series),
    )


def _shows_seasons(series: Series) -> bool:
    return series.span > 1.5 * YEAR and len(series) >= 14


def _weather(series: Series, drivers: Sequence[Driver], bends: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The names of the weather's terms, and its columns, whose coefficients are fitted with the trend.

    Each term has one, or in a short record all share one. The slow part of their effect could pass for a trend, so it
    gets columns of its own, and so does the unknown weather before the record: their uncertainty then reaches the rate.
    """
    terms = [t for t in candidate_terms(series, drivers) if t.period < YEAR]
    seasons = _shows_seasons(series)
    cycle = harmonics(series.days, YEAR) if seasons else np.zeros((len(series), 0))
    cycle = cycle[:, :: 2 if len(series) < 40 else 1]
    cycle = cycle[:, cycle.std(axis=0) > 0.1]  # readings on one date each year cannot see the seasons
    by = {driver.name: driver for driver in drivers}
    groups = [term.columns(by, series.days) for term in terms]
    line = np.maximum(series.days[:, None] - np.r_[series.days[0], bends], 0)
    fit = select_and_fit(series.days, series.values, groups, always=np.hstack([line, cycle]))
    effect = [groups[g] @ c for g, c in zip(fit.chosen, fit.coefficients, strict=True)]
    effect = effect if len(series) >= 60 or not effect else [np.sum(effect, axis=0)]
    main = next((by[name] for g in fit.chosen if (name := terms[g].driver) is not None), None)
    names = [terms[g].name for g in fit.chosen]
    if main is None and drivers and len(series) >= 60:  # the line or the cycle took the driver's place in the choice
        main, names = drivers[0], [*names, f"{drivers[0].name} with its lags"]
        effect += [main.signal(series.days, constant) for constant in (0.0, 0.4, 1.5) if not 0 < constant < main.step]
    for constant in _SLOW_RESPONSES if main and len(series) >= 60 else ():
        if main and constant < series.span / 6:
            effect += [main.signal(series.days, constant), np.exp((series.days[0] - series.days) / constant)]
    return names + ["time of year"] * seasons, np.column_stack([*effect, cycle])


def _independent(columns: np.ndarray) -> np.ndarray:
    """The same space about the mean, without the directions that the columns hardly span."""
    centred = columns - columns.mean(axis=0)
    basis, sizes, _ = np.linalg.svd(centred / np.maximum(centred.std(axis=0), 1e-30), full_matrices=False)
    return basis[:, sizes > 1e-6 * sizes.max(initial=0)]
