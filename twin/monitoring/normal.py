"""A quantity's normal behaviour, learned on a baseline, and how far it can be trusted at a later time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from twin.monitoring.drivers import Driver
from twin.monitoring.recall import Recall, digest
from twin.monitoring.regression import select_and_fit
from twin.monitoring.series import YEAR, Series
from twin.monitoring.significance import Significance
from twin.monitoring.terms import WHOLE_YEAR, candidate_terms

LEAST_BASELINE_DAYS = 7.0
LEAST_BASELINE_VALUES = 24
_BASELINE_WEEKS = np.r_[0:8, 8:15:2, 17, 20, 24, 28:54:5]  # the lengths through which a baseline grows
_LEAST_COVERAGE = 0.7  # of the baseline, for a driver to be used
_WELL_KNOWN = (0.003, 0.997)  # quantiles of the baseline's weather
_NEW_WEATHER = 0.1  # of that range, beyond which the weather is called new
_TOO_NEW = 0.75  # beyond which a residual is no measure of a change
_LEAST_FROST_DAYS = 5.0
_SLOW_DAYS = 30.0
_LONGEST_DRIFT_DAYS = 2 * YEAR / np.pi  # twice what a yearly sine needs to cover its range at its steepest
_UNSEEN_DEVIATIONS, _UNSEEN_MISFIT = 3.5, 0.35
_DOUBT_AFTER_A_YEAR = 0.35  # of what a slope adds beyond a baseline that holds all seasons
_VALUES_TO_CHOOSE = 1400
_MOST_FALLBACKS = 3
_FALLBACK_DEVIATIONS = 5.0
_recall = Recall(400)


def can_learn(baseline: Series) -> bool:
    return len(baseline) >= LEAST_BASELINE_VALUES and baseline.span >= LEAST_BASELINE_DAYS


def growing_baseline_end(series: Series) -> float:
    """A baseline that nobody has set grows, a week or more behind the record, until it holds a year of readings."""
    if len(series) <= LEAST_BASELINE_VALUES:
        return -np.inf
    weeks = _BASELINE_WEEKS[max(0, _BASELINE_WEEKS.searchsorted(series.covered[-1] / 7 - 1, "right") - 1)]
    return float(series.days[max(int(series.covered.searchsorted(7 * weeks + 1e-6)) - 1, LEAST_BASELINE_VALUES - 1)])


@dataclass(frozen=True, eq=False)
class Expectation:
    values: np.ndarray
    below: np.ndarray  # how far under them a sound quantity may be here, beyond the model's usual error
    above: np.ndarray
    new_weather: np.ndarray  # outside what the baseline saw
    fewer_drivers: np.ndarray  # one that the model uses is missing
    measurable: np.ndarray  # the residual is a fair measure of a change, and not only a bound on it


class _Regression:
    def __init__(self, baseline: Series, drivers: Mapping[str, Driver]) -> None:
        # Choosing the terms is most of the work, and some thousands of values are enough for that.
        some = baseline.where(slice(None, None, min(5, max(1, len(baseline) // _VALUES_TO_CHOOSE))))
        candidates = candidate_terms(some, list(drivers.values()))
        self._fit = select_and_fit(some.days, some.values, [term.columns(drivers, some.days) for term in candidates])
        self.terms = [candidates[number] for number in self._fit.chosen]
        if len(some) < len(baseline):
            columns = [term.columns(drivers, baseline.days) for term in self.terms]
            self._fit = select_and_fit(baseline.days, baseline.values, columns, choose=False)
        self.errors = Series(baseline.days, self._fit.held_out)

    def predict(self, drivers: Mapping[str, Driver], days: np.ndarray, extrapolate: bool = True) -> np.ndarray:
        pairs = zip(self.terms, self._fit.coefficients, strict=True)
        return sum(
            (t.columns(drivers, days, extrapolate) @ c for t, c in pairs), np.full(len(days), self._fit.intercept)
        )


class _Model:
    """The behaviour under one set of drivers, all of which were measured throughout the baseline."""

    def __init__(self, baseline: Series, drivers: Mapping[str, Driver]) -> None:
        self._range = float(np.ptp(baseline.values))
        self._in_thaw = self._in_ice = self._unfrozen = _Regression(baseline, drivers)
        self._frost_error = 0.0
        frost = _in_frost(drivers, baseline.days)
        self._knows_frost = frost.mean() * baseline.covered[-1] >= _LEAST_FROST_DAYS
        self._knows_thaw = can_learn(baseline.where(~frost))
        # Where frost is a regime of its own, it must not bend the model or widen the limits for the whole year.
        if frost.any() and self._knows_thaw:
            in_ice = self._in_ice.errors.where(frost)
            self._unfrozen = thaw = _Regression(baseline.where(~frost), drivers)
            if _slow_variance(in_ice) > 2 * _slow_variance(thaw.errors):
                self._in_thaw, self._frost_error = thaw, 1.5 * np.abs(in_ice.means(0.25)[0].values).max()
        self.errors = self._in_thaw.errors
        terms = [*self._in_thaw.terms, *self._in_ice.terms]
        self.term_names = list(dict.fromkeys(term.name for term in terms))
        self.drivers_used = {term.driver for term in terms if term.driver is not None}
        # By driver, the weather that each of the two regressions knows well: (thaw and ice, low and high, signals).
        self._seen = {
            name: np.array(
                [np.quantile(_weather(d, own), _WELL_KNOWN, axis=0) for own in (self.errors.days, baseline.days)]
            )
            for name, d in drivers.items()
        }
        self._ice_seen = {name: _extremes(d.ice(baseline.days)) for name, d in drivers.items() if d.freezes}
        self._knows_seasons = baseline.covered[-1] > WHOLE_YEAR and np.diff(np.sort(baseline.days % YEAR)).max() < 45
        response = self._in_thaw.predict(drivers, self.errors.days)
        self._last_level = float(response[self.errors.days > self.errors.days[-1] - 14].mean())
        self._daily_error = float(np.sqrt(_slow_variance(self.errors)))
        self._gains = {}
        for name in (name for name in self.drivers_used if drivers[name].lagged):
            daily = drivers[name].signal(self.errors.days, 1.0)
            self._gains[name] = abs(np.cov(response, daily, bias=True)[0, 1]) / (daily.var() or np.inf)

    def expect(self, drivers: Mapping[str, Driver], days: np.ndarray, significance: Significance) -> Expectation:
        frost, gross = _in_frost(drivers, days), significance.gross_beside(self._range)

        def predicted(by: Mapping[str, Driver], extrapolate: bool = True) -> np.ndarray:
            values = self._in_thaw.predict(by, days, extrapolate)
            if self._in_ice is not self._in_thaw:
                values[frost] = self._in_ice.predict(by, days[frost], extrapolate)
            return values

        values = predicted(drivers)
        # The baseline cannot say whether a slope goes on beyond it, so all that it adds there is uncertain.
        doubt = np.abs(values - predicted(drivers, extrapolate=False))
        beyond, slow, deeper, milder, unknown = np.zeros((5, len(days)))
        if any(drivers[name].otherwise is not drivers[name] for name in self.drivers_used):
            unknown = np.abs(values - predicted({name: driver.otherwise for name, driver in drivers.items()}))
        for name, driver in drivers.items():
            if driver.lagged:
                low, high = self._seen[name][frost.astype(int)].transpose(1, 0, 2)
                now = _weather(driver, days)
                outside = np.abs(now - now.clip(low, high))
                shares = outside[:, :2] / np.where(high > low, high - low, np.inf)[:, :2]
                beyond = np.maximum(beyond, shares.max(axis=1) * driver.known(days))
                # A curve's own slope at the edge of the baseline may be far below the response's.
                doubt = np.maximum(doubt, self._gains.get(name, 0.0) * (outside[:, 1] + outside[:, 0] / 2))
                # A response too slow to show within the baseline may be as large as the one that did.
                slow = np.maximum(slow, self._gains.get(name, 0.0) * outside[:, 2])
            if driver.freezes:
                (low, high), ice = self._ice_seen[name], driver.ice(days)
                high = high * self._knows_seasons  # a part of a winter says little of the rest
                deeper = np.maximum(deeper, _lingering(days, (ice - high).max(axis=1)) * driver.known(days))
                milder = np.maximum(milder, (low - ice).max(axis=1))
        if self._knows_seasons:
            allowance = _DOUBT_AFTER_A_YEAR * doubt + unknown
        else:
            allowance = doubt + unknown + np.minimum(self._unseen_season(days, values) + slow, gross)

        most = significance.frost_beside(self._range)
        deeper = np.where(frost & ~self._knows_frost, 1.0, (4 * deeper).clip(0, 1) * frost)
        milder = np.where(~frost & ~self._knows_thaw, 1.0, (4 * milder).clip(0, 1))
        below = above = np.minimum(self._frost_error * frost + most * np.maximum(deeper, milder), most)
        if significance.is_frequency:
            above = most * frost
            if self._knows_thaw:  # frozen masonry is never softer than thawed
                below = (values - self._unfrozen.predict(drivers, days)).clip(0) * frost
                sure = self._frost_error + deeper * most + _UNSEEN_MISFIT * below
                # A whole winter in which frost changed nothing leaves no doubt of where the thawed masonry stands.
                unmoved = self._knows_seasons and self._knows_frost and self._in_ice is self._in_thaw
                below = np.minimum(below, sure) + np.minimum(3 * self._daily_error, below + sure) * frost * (
                    not unmoved
                )
            else:
                below = np.full(len(days), 2 * gross)
        new_frost = np.maximum(deeper, milder) > 0.2
        return Expectation(
            values,
            allowance + below,
            allowance + above,
            (beyond > _NEW_WEATHER) | new_frost,
            np.zeros(len(days), dtype=bool),
            (beyond < _TOO_NEW) & ~new_frost,
        )

    def _unseen_season(self, days: np.ndarray, predicted: np.ndarray) -> np.ndarray:
        """What drifted unexplained within a short baseline may be a season, and may go on and bend beyond it."""
        errors, seen = self.errors, np.sort(self.errors.days % YEAR)
        thirds = [part.mean() for part in np.array_split(errors.values, 3)]
        drift = max(0.0, np.ptp(thirds) - 2 * errors.jitter * np.sqrt(3 / len(errors)))
        seen, now = np.r_[seen[-1] - YEAR, seen, seen[0] + YEAR], days % YEAR
        after = seen.searchsorted(now)
        away, span = np.minimum(seen[after] - now, now - seen[after - 1]), errors.covered[-1]
        # Nor are the model's errors, or the size of its response, sure to be in another season what they were.
        unproven = _UNSEEN_DEVIATIONS * self._daily_error + _UNSEEN_MISFIT * np.abs(predicted - self._last_level)
        drifted = drift * np.minimum(away * (1 + away / span), _LONGEST_DRIFT_DAYS) / span
        return drifted + unproven * (1 + 2 * LEAST_BASELINE_DAYS / span)


class NormalBehaviour:
    def __init__(self, baseline: Series, drivers: Sequence[Driver], significance: Significance) -> None:
        self._drivers, self._significance = list(drivers), significance
        self._baseline = baseline.despiked()
        self._model, self._by = self._learned(self._drivers)
        self.errors, self.term_names = self._model.errors, self._model.term_names
        self.drivers_used = self._model.drivers_used

    def _learned(self, drivers: Sequence[Driver]) -> tuple[_Model, dict[str, Driver]]:
        baseline, by = self._baseline, {}
        known = np.ones(len(baseline), dtype=bool)
        for own, driver in sorted(((d.known(baseline.days), d) for d in drivers), key=lambda pair: -pair[0].mean()):
            if (known & own).mean() >= _LEAST_COVERAGE and can_learn(baseline.where(known & own)):
                by[driver.name], known = driver, known & own
        baseline = baseline.where(known)
        weather = [(name, d.freezes, d.lagged, digest(d.signal(baseline.days, 15.0))) for name, d in by.items()]
        return _recall(digest(baseline.days, baseline.values, weather), lambda: _Model(baseline, by)), by

    def expect(self, days: np.ndarray) -> Expectation:
        """Where drivers are missing, a model of the others takes over, with room for its larger error."""
        expected = self._model.expect(self._by, days, self._significance)
        known = np.array([driver.known(days) for driver in self._drivers]).reshape(len(self._drivers), len(days))
        lacking = ~known[[driver.name in self.drivers_used for driver in self._drivers]].all(axis=0)
        patterns = 2 ** np.arange(len(known)) @ known
        latest = list(dict.fromkeys(patterns[lacking][::-1].tolist()))[:_MOST_FALLBACKS]
        patterns[~np.isin(patterns, latest)] = 0
        for pattern in np.unique(patterns[lacking]):
            rows = lacking & (patterns == pattern)
            model, by = self._learned([driver for n, driver in enumerate(self._drivers) if pattern >> n & 1])
            fallback = model.expect(by, days[rows], self._significance)
            for field in fields(Expectation):
                getattr(expected, field.name)[rows] = getattr(fallback, field.name)
            errors = model.errors.means(0.25)[0].values
            wider = max(_FALLBACK_DEVIATIONS * errors.std(), 1.5 * np.abs(errors).max())
            expected.below[rows] += wider
            expected.above[rows] += wider
            expected.fewer_drivers[rows], expected.measurable[rows] = True, False
        if len(unwatched := np.flatnonzero(~known[[d.freezes for d in self._drivers]].any(axis=0))):
            for driver in self._drivers:
                rows = unwatched[driver.may_hide_frost(days[unwatched])]
                room = self._significance.frost_beside(float(np.ptp(self._baseline.values)))
                expected.above[rows] += room * self._significance.is_frequency
        if thermometers := [driver for driver in self._drivers if driver.freezes]:
            thawing = np.all([driver.may_keep_unseen_ice(days) for driver in thermometers], axis=0)
            room = self._significance.frost_beside(float(np.ptp(self._baseline.values)))
            expected.above[thawing] += room
            expected.below[thawing] += room * (not self._significance.is_frequency)
            expected.new_weather[thawing], expected.measurable[thawing] = True, False
        return expected


def _weather(driver: Driver, days: np.ndarray) -> np.ndarray:
    return np.array([driver.signal(days, constant) for constant in (0.0, 1.0, _SLOW_DAYS)]).T


def _extremes(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return columns.min(axis=0), columns.max(axis=0)


def _lingering(days: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """An excess of ice is not gone at once: it fades by a tenth of the whole a day."""
    return np.maximum.accumulate(excess + days / 10) - days / 10


def _in_frost(drivers: Mapping[str, Driver], days: np.ndarray) -> np.ndarray:
    frosts = (driver.in_frost(days) & driver.known(days) for driver in drivers.values() if driver.freezes)
    return np.any([np.zeros(len(days), dtype=bool), *frosts], axis=0)


def _slow_variance(errors: Series) -> float:
    means, counts = errors.means(0.5)
    return float(np.average(means.values**2, weights=counts))
