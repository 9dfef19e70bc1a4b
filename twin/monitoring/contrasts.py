"""One week's test for sudden steps, against the weeks before it.

A contrast is the mean of the latest values less the mean of those just before them. It is blind to all that is slow,
so the season does not matter. The contrasts of the last two months are regressed on those of the weather, and the
held-out errors set the limits. Each quantity is tested alone and given the others, and all are tested together by
their Mahalanobis distance.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.monitoring.drivers import Driver
from twin.monitoring.series import YEAR, Series, median_of_three
from twin.monitoring.significance import Significance
from twin.monitoring.terms import harmonics

_HORIZONS = (1 / 6, 1.0, 3.0)  # days
_LAGS = (0.0, 0.125, 0.4, 1.0, 2.5, 6.0)  # time constants, days
_RIDGES = np.array([1e-5, 1e-3, 1e-1, 10.0])
_FOLDS = 5
_LEAST_CONTRASTS = 15  # independent ones, to set a limit by
_MISFIT = 0.05  # of the weather's predicted effect
_TAILS = 1.25  # a limit is at least this far beyond the largest error of the recent past
_ICE_RESPONSE = 2.0
_MOST_PATTERNS = 4


@dataclass(frozen=True, eq=False)
class LocalFit:
    """A quantity's response to the weather of the recent past."""

    drivers: tuple[str, ...]
    with_ice: bool
    daily: bool
    centres: np.ndarray
    weights: np.ndarray

    def level(self, series: Series, drivers: Mapping[str, Driver]) -> Series:
        """The series without its weather. Only its changes over some days mean anything."""
        by = [drivers[name] for name in self.drivers]
        series = series.where(all_known(by, series.days))
        features = _features(by, series.days, self.centres, self.with_ice, self.daily)[0]
        return Series(series.days, series.values - features @ self.weights)


@dataclass(frozen=True)
class Candidate:
    """A contrast that is beyond its limit."""

    name: str
    day: float
    since: float  # the first day that it rests on
    horizon: float
    size: float
    score: float
    given: dict[str, float]  # how much of each other quantity's level was taken off
    fits: Mapping[str, LocalFit]


def all_known(drivers: Sequence[Driver], days: np.ndarray) -> np.ndarray:
    return np.all([np.ones(len(days), dtype=bool), *(driver.known(days) for driver in drivers)], axis=0)


def _features(
    drivers: Sequence[Driver], days: np.ndarray, centres: np.ndarray, with_ice: bool, daily: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The weather's columns, and the depths of ice, which are the last of them."""
    columns, ice = [harmonics(days, 1.0).T if daily else np.zeros((0, len(days)))], np.zeros((len(days), 0))
    for number, (driver, centre) in enumerate(zip(drivers, centres, strict=True)):
        lags = np.array([driver.signal(days, lag) for lag in _LAGS[:: 2 if number else 1]]) - centre
        columns.append(lags)
        if not number:
            curved = lags[[0, 2, 4]]
            columns += [curved**2, curved[:2] * curved[2]]
    if thermometers := [driver for driver in drivers if driver.freezes and with_ice]:
        ice = np.max([driver.ice(days) for driver in thermometers], axis=0)
    return np.vstack([*columns, ice.T]).T, ice


class _Contrasts:
    """One quantity's contrasts at one horizon: a row for each value that has enough before it."""

    def __init__(self, series: Series, sums: np.ndarray, horizon: float, spacing: float) -> None:
        after = max(3, round(horizon / spacing))
        apart, before = (0, round(1.5 * after)) if after < 8 else (after // 3, after)
        self.stride, reach = max(1, after // 3), after + apart + before
        stop = np.arange(reach, len(series) + 1)
        self.days, self.since = series.days[stop - 1], series.days[stop - reach]
        self.rows, self.independent = stop - 1, 1.5 / after
        self._sums, self._edges = sums, (0, after, after + apart, reach)
        self.stretch = np.maximum(1.0, (self.days - self.since) / (reach * spacing) / 1.3)  # by gaps

    def of(self, chosen: np.ndarray, sums: np.ndarray | None = None) -> np.ndarray:
        now, first, last, start = (
            (self._sums if sums is None else sums)[self.rows[chosen] + 1 - n] for n in self._edges
        )
        return (now - first) / self._edges[1] - (last - start) / (self._edges[3] - self._edges[2])


@dataclass(frozen=True, eq=False)
class _Errors:
    """A quantity's unexplained contrasts at one horizon: held out in the past, and predicted in the week."""

    days: np.ndarray
    since: np.ndarray
    values: np.ndarray
    deviation: np.ndarray
    below: np.ndarray  # room for what no recent weather has shown
    above: np.ndarray
    past: np.ndarray
    independent: float  # how many contrasts the past is worth


def _fit(
    series: Series, drivers: Sequence[Driver], start: float, steps: Sequence[float], significance: Significance
) -> tuple[LocalFit, dict[float, _Errors]] | None:
    series = series.where(all_known(drivers, series.days))
    if series.days.searchsorted(start) < 2 * _LEAST_CONTRASTS or series.days[-1] < start:
        return None
    history = series.between(-np.inf, start)
    middle = median_of_three(np.r_[series.values[:1], series.values, series.values[-2]])
    values = series.values.clip(middle - 3 * history.jitter, middle + 3 * history.jitter)
    frost = np.any([np.zeros(len(series), dtype=bool), *(driver.in_frost(series.days) for driver in drivers)], axis=0)
    centres = np.array([driver.signal(history.days[-100:]).mean() for driver in drivers])
    form = centres, bool(frost.any()), history.step < 0.3
    features, ice = _features(drivers, series.days, *form)
    sums = np.vstack([np.zeros(features.shape[1] + 1), np.column_stack([features, values]).cumsum(axis=0)])
    spacing = float(np.minimum(np.diff(history.days), 6 * history.step).mean())

    horizons, training = {}, {}
    for horizon in _HORIZONS if spacing < 0.5 else _HORIZONS[-1:]:
        own = _Contrasts(series, sums, horizon, spacing)
        usable = (own.days < start) & (own.stretch < 1.5) & (np.arange(len(own.days)) % own.stride == 0)
        for step in steps:
            usable &= (own.days < step - spacing) | (own.since > step + horizon)
        if usable.sum() * own.stride * own.independent >= _LEAST_CONTRASTS:
            horizons[horizon], training[horizon] = own, np.flatnonzero(usable)
    if not horizons:
        return None
    data = np.vstack([own.of(training[h]) for h, own in horizons.items()])
    days = np.concatenate([own.days[training[h]] for h, own in horizons.items()])
    in_frost = np.concatenate([frost[own.rows[training[h]]] for h, own in horizons.items()])
    weights, held_out, leverage = _ridge(data, _folds(days), in_frost)

    doubtful = [driver.otherwise for driver in drivers]
    unsure = np.zeros(len(series))
    if any(one is not driver for one, driver in zip(doubtful, drivers, strict=True)):
        unsure = (_features(doubtful, series.days, *form)[0] - features) @ weights
    ice_weights, knows_thaw = weights[len(weights) - ice.shape[1] :], np.sum(~frost[: len(history)]) * spacing > 7
    seen = ice[: len(history)]
    new_ice = ice - ice.clip(seen.min(axis=0), seen.max(axis=0))
    most, errors, first = significance.frost_beside(float(np.ptp(history.values))), {}, 0
    for horizon, own in horizons.items():
        week, count = np.flatnonzero(own.days >= start), len(training[horizon])
        rows, now = np.r_[training[horizon], week], own.of(week)
        both = np.vstack([data[first : first + count], now])
        missed = np.r_[held_out[first : first + count], now[:, -1] - now[:, :-1] @ weights]
        past, first = np.arange(len(rows)) < count, first + count
        freezing = np.abs(both[:, features.shape[1] - ice.shape[1] : -1]).max(axis=1, initial=0)
        plain, by_frost = _variances(missed[past], freezing[past], history.jitter**2 * own.independent / 2)
        variance = (plain + by_frost * freezing**2) * own.stretch[rows] ** 1.5
        variance[~past] *= 1 + 3 * leverage(now[:, :-1])
        variance += (_MISFIT * (both[:, -1] - missed)) ** 2
        novel = own.of(rows, np.vstack([np.zeros(ice.shape[1]), new_ice.cumsum(axis=0)]))
        rise, fall = (
            most * ((1 if horizon < 1 else 4) * (sign * novel).max(axis=1, initial=0)).clip(0, 1) for sign in (1, -1)
        )
        # What the ice is thought to do is hardly known, and may be undone whenever it melts or grows.
        effect = np.abs(ice @ ice_weights)
        effect = np.maximum(effect[own.rows[rows]], effect[series.days.searchsorted(own.since[rows])])
        if significance.is_frequency and not knows_thaw:
            effect = np.full(len(rows), most)
        by_ice = np.abs(both[:, features.shape[1] - ice.shape[1] : -1] @ ice_weights)
        deep = np.abs(both[:, features.shape[1] - min(3, ice.shape[1]) : -1]).max(axis=1, initial=0)
        by_ice = by_ice / 2 + effect * np.minimum(_ICE_RESPONSE * (deep if horizon < 1 else freezing), 1)
        if significance.is_frequency:
            rise = most * (frost[own.rows[rows]] | (rise > 0))
        else:
            rise = fall = np.maximum(rise, fall)
        room = np.abs(own.of(rows, np.r_[0.0, unsure.cumsum()])) + by_ice
        errors[horizon] = _Errors(
            own.days[rows],
            own.since[rows],
            missed,
            np.sqrt(variance) + 1e-300,
            room + fall,
            room + rise,
            past,
            count * own.stride * own.independent,
        )
    return LocalFit(tuple(driver.name for driver in drivers), form[1], form[2], centres, weights), errors


def _folds(days: np.ndarray) -> np.ndarray:
    return np.quantile(days, np.arange(1, _FOLDS) / _FOLDS).searchsorted(days)


def _ridge(
    data: np.ndarray, folds: np.ndarray, in_frost: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Regress the last column on the others: the weights, the held-out errors, and the leverage of new rows."""
    scales = np.sqrt((data[:, :-1] ** 2).mean(axis=0))
    scales[scales < 1e-6] = np.inf
    scaled, weight = np.column_stack([data[:, :-1] / scales, data[:, -1]]), np.ones(len(data))
    penalties = _RIDGES[:, None, None, None] * len(data) * np.eye(len(scales))
    for _ in range(2):  # the second time, what the first could not explain counts for less
        weighted = scaled * weight[:, None]
        grams = np.array([(part := weighted[folds == fold]).T @ part for fold in range(_FOLDS)])
        others = grams.sum(axis=0) - grams
        solved = np.linalg.solve(others[:, :-1, :-1] + penalties, others[:, :-1, -1:])[..., 0]
        tried = (scaled[:, :-1] @ solved.reshape(len(_RIDGES) * _FOLDS, -1).T).reshape(len(data), -1, _FOLDS)
        missed = data[:, -1:] - tried[np.arange(len(data)), :, folds]
        best = int((np.abs(missed) * weight[:, None]).sum(axis=0).argmin())
        sizes = np.abs(missed[:, best])
        usual = 3 * np.median(sizes[~in_frost] if np.mean(in_frost) < 0.8 else sizes) + 1e-300
        weight = np.sqrt(usual / np.maximum(sizes, usual))
    gram = grams.sum(axis=0)
    inverse = np.linalg.inv(gram[:-1, :-1] + penalties[best, 0])
    return (
        inverse @ gram[:-1, -1] / scales,
        missed[:, best],
        lambda new: (new / scales @ inverse * new / scales).sum(axis=1),
    )


def _variances(errors: np.ndarray, freezing: np.ndarray, floor: float) -> tuple[float, float]:
    """The two parts of an error's variance, a + b · freezing², where freezing is how much the ice changes."""
    calm = freezing <= max(0.02, np.quantile(freezing, 0.25))
    plain = max(float(np.mean(errors[calm] ** 2)), floor)
    if calm.all():
        return plain, 0.0
    weights = 1 / (freezing[~calm] ** 2 + 0.01)
    return plain, max(0.0, float(weights @ (errors[~calm] ** 2 - plain) / (weights @ freezing[~calm] ** 2)))


def examine_week(
    quantities: Mapping[str, Series],
    drivers: Sequence[Driver],
    start: float,
    steps: Mapping[str, Sequence[float]],
    significance: Mapping[str, Significance],
    alarms_a_year: float,
) -> tuple[list[Candidate], dict[str, tuple[float, float]]]:
    """Test the values from `start` on against the earlier ones, which may hold known `steps`.

    Returns the contrasts beyond their limits, and for each quantity its last day and the smallest step seen then.
    """
    fitted = {n: fit for n, s in quantities.items() if (fit := _fit(s, drivers, start, steps[n], significance[n]))}
    fits, candidates = {name: fit for name, (fit, _) in fitted.items()}, []
    detectable: dict[str, tuple[float, float]] = {}
    for horizon in _HORIZONS:
        errors = {name: own[horizon] for name, (_, own) in fitted.items() if horizon in own}
        looks = YEAR * 3 / horizon * len(_HORIZONS) * len(quantities) * min(2, len(quantities))
        chance = min(1e-3, alarms_a_year / looks)
        tests = [_alone(name, own, chance) for name, own in errors.items()] + _together(errors, horizon, chance)
        for test in tests:
            own, least = errors[test.name], significance[test.name].least
            lower, upper = (np.maximum(test.limit + room[test.rows], least) for room in (own.below, own.above))
            score = np.abs(test.size) / np.where(test.size < 0, lower, upper)
            for row in np.flatnonzero((score > 1) & test.blamed).tolist():
                day, since = float(own.days[test.rows[row]]), float(own.since[test.rows[row]])
                size = float(test.size[row])
                candidates.append(
                    Candidate(test.name, day, since, horizon, size, float(score[row]), test.given(row), fits)
                )
            if len(lower):
                last = float(own.days[-1])
                detectable[test.name] = min((last, float(lower[-1])), detectable.get(test.name, (last, np.inf)))
    return candidates, detectable


@dataclass(frozen=True, eq=False)
class _Test:
    name: str
    rows: np.ndarray  # of the quantity's errors
    size: np.ndarray
    limit: np.ndarray
    blamed: np.ndarray  # a step in one quantity also moves the others given it
    given: Callable[[int], dict[str, float]]


def _factor(standard: np.ndarray, independent: float, chance: float) -> float:
    """How far out a limit lies, in the units of these past errors."""
    gaussian = -scipy.special.stdtrit(independent, chance / 2) * np.sqrt(np.mean(standard**2))
    return float(max(gaussian, _TAILS * np.abs(standard).max()))


def _alone(name: str, errors: _Errors, chance: float) -> _Test:
    rows = np.flatnonzero(~errors.past)
    factor = _factor((errors.values / errors.deviation)[errors.past], errors.independent, chance)
    limit = factor * errors.deviation[rows]
    return _Test(name, rows, errors.values[rows], limit, np.ones(len(rows), dtype=bool), lambda _: {})


def _together(errors: Mapping[str, _Errors], horizon: float, chance: float) -> list[_Test]:
    if len(errors) < 2:
        return []
    densest = max(errors.values(), key=lambda own: len(own.days))
    days, past = densest.days, densest.past
    reach = max(horizon / 2, float(np.median(np.diff(days[past]))) * 0.6)
    rows = np.array([(own.days.searchsorted(days + 1e-6) - 1).clip(0) for own in errors.values()]).T
    present = np.array([np.abs(days - own.days[r]) <= reach for own, r in zip(errors.values(), rows.T, strict=True)]).T
    deviation = np.array([own.deviation[r] for own, r in zip(errors.values(), rows.T, strict=True)]).T
    room = np.array([np.minimum(o.below, o.above)[r] for o, r in zip(errors.values(), rows.T, strict=True)]).T
    standard = np.array([own.values[r] for own, r in zip(errors.values(), rows.T, strict=True)]).T / deviation
    usable = present & (present[past].mean(axis=0) > 0.6) & (room < deviation)
    patterns, which, counts = np.unique(usable[~past], axis=0, return_inverse=True, return_counts=True)
    names, tests = list(errors), []
    for number in np.argsort(-counts)[:_MOST_PATTERNS]:
        members, now = np.flatnonzero(patterns[number]), np.flatnonzero(~past)[which.ravel() == number]
        known = np.flatnonzero(past & present[:, members].all(axis=1))
        independent = densest.independent * len(known) / past.sum() - len(members)
        if len(members) < 2 or independent < _LEAST_CONTRASTS:
            continue
        history, folds = standard[known][:, members], _folds(days[known])
        solved = np.empty_like(history)
        for fold in range(_FOLDS):
            precision = _precision(history[folds != fold], independent)
            solved[folds == fold] = history[folds == fold] @ precision
        precision = _precision(history, independent)
        diagonal, latest = np.diag(precision), standard[now][:, members]
        given_others = latest @ precision / diagonal
        factors = np.array([_factor(column, independent, chance) for column in (solved / diagonal).T])
        # The same limit for the distance: by Hotelling's F, or by the largest of the past.
        squares = (solved * history).sum(axis=1)
        most = scipy.special.fdtri(len(members), independent, 1 - chance * len(members)) * squares.mean()
        distance = np.sqrt((latest @ precision * latest).sum(axis=1).clip(0) / max(most, _TAILS**2 * squares.max()))
        scores = np.abs(given_others) / factors
        for place, member in enumerate(members.tolist()):
            own, worst = deviation[now, member], scores.argmax(axis=1) == place
            shares = -precision[place] / diagonal[place] * own[:, None] / deviation[now][:, members]
            limit = factors[place] * np.where(
                worst & (distance > 1), np.minimum(1, scores[:, place] / np.maximum(distance, 1)), 1
            )

            def given(row: int, shares: np.ndarray = shares, members: np.ndarray = members, me: int = member) -> dict:
                return {names[other]: float(shares[row, n]) for n, other in enumerate(members) if other != me}

            tests.append(
                _Test(names[member], rows[now, member], given_others[:, place] * own, limit * own, worst, given)
            )
    return tests


def _precision(standard: np.ndarray, independent: float) -> np.ndarray:
    covariance = standard.T @ standard / len(standard)
    shrinkage = 0.002 + 0.2 * len(covariance) / independent
    return np.linalg.inv(covariance + np.diag(shrinkage * np.diag(covariance) + 1e-12))
