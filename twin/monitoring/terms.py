"""The terms from which a model of normal behaviour is chosen. None assumes a sign."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.monitoring.drivers import TIME_CONSTANTS, Driver
from twin.monitoring.series import YEAR, Series

WHOLE_YEAR = 0.9 * YEAR
_AMPLE_VALUES, _AMPLE_DAYS = 300, 90.0  # for a term that is shaped on the whole baseline, which flatters it
_LONGEST_DELAY = 6.0
_LEAST_FROST_SHARE = 0.004


# Of the term's driver, of days, and of whether to extrapolate beyond the baseline.
Columns = Callable[[Driver, np.ndarray, bool], np.ndarray]
Form = tuple[float, float]  # a time constant and a delay, in days


@dataclass(frozen=True, eq=False)
class Term:
    """It holds no driver, only its name, so that a fitted model serves for the driver's later readings too."""

    name: str
    of_driver: Columns | None = None
    driver: str | None = None
    period: float = 1.0  # of a term of the calendar

    def columns(self, drivers: Mapping[str, Driver], days: np.ndarray, extrapolate: bool = True) -> np.ndarray:
        if self.of_driver and self.driver is not None:
            return self.of_driver(drivers[self.driver], days, extrapolate)
        return harmonics(days, self.period)


def candidate_terms(baseline: Series, drivers: Sequence[Driver]) -> list[Term]:
    terms = [term for driver in drivers for term in _driver_terms(baseline, driver)]
    if baseline.step < 0.25:
        terms.append(Term("time of day"))
    if baseline.covered[-1] > WHOLE_YEAR:
        terms.append(Term("time of year", period=YEAR))
    return terms


def harmonics(days: np.ndarray, period: float) -> np.ndarray:
    angles = 2 * np.pi * np.outer(days / period, [1, 2])
    return np.hstack([np.sin(angles), np.cos(angles)])


def _driver_terms(baseline: Series, driver: Driver) -> Iterator[Term]:
    days, span = baseline.days, baseline.covered[-1]
    forms: dict[str, Form] = {driver.name: (0.0, 0.0)}
    if driver.lagged:
        # A slow response cannot be learned from a short baseline: it would only stand for a trend.
        # A slow form of humidity or of a water level would stand in for the season, and differs more from year to year.
        slowest = span / (8 if driver.freezes or driver.peaks else 30)
        for constant in (c for c in TIME_CONSTANTS if driver.step < c < max(slowest, min(span / 8, 7.0))):
            forms[f"{driver.name} smoothed over {constant:g} days"] = constant, 0.0
        lags = _linear(list(forms.values()), driver, days)
        yield Term(f"{driver.name} with its lags", lags, driver.name)
        if len(baseline) >= _AMPLE_VALUES and span >= _AMPLE_DAYS:
            yield Term(f"{driver.name} with its lags, curved", _through_one_curve(lags, driver, baseline), driver.name)
        delays = np.arange(driver.step, min(_LONGEST_DELAY, span / 10), driver.step)
        if len(delays):
            spacing = max(driver.step, 1 / 6)
            spread = [(spacing / 2, delay) for delay in np.arange(0, delays[-1] + spacing, spacing).tolist()]
            yield Term(f"{driver.name} over the last days", _linear(spread, driver, days), driver.name)
            some = baseline.where(np.arange(0, len(baseline), len(baseline) // 1000 | 1))
            earlier = driver.signal((some.days - delays[:, None]).ravel()).reshape(len(delays), -1)
            earlier = earlier - earlier.mean(axis=1, keepdims=True)
            best = delays[np.argmax((earlier @ some.values) ** 2 / np.maximum((earlier**2).sum(axis=1), 1e-30))]
            forms[f"{driver.name} {best:.2g} days earlier"] = 0.0, float(best)
    if driver.freezes and np.mean((ice := driver.ice(days)).any(axis=1)) > _LEAST_FROST_SHARE:
        seen_ice = ice.min(axis=0), np.where(np.ptp(ice, axis=0) > 0.1, ice.max(axis=0), ice.min(axis=0))
        yield Term(f"{driver.name} as frost builds up", lambda now, at, _: now.ice(at).clip(*seen_ice), driver.name)
    for name, form in forms.items():
        seen = driver.signal(days, *form)
        if np.ptp(seen) > 0:
            yield Term(name, _bent(form, seen, lambda _: []), driver.name)
            yield Term(f"{name}, curved", _bent(form, seen, _curves(seen)), driver.name)
            if driver.freezes and _LEAST_FROST_SHARE < np.mean(seen < 0) < 1 - _LEAST_FROST_SHARE:
                yield Term(f"{name}, in frost", _bent(form, seen, _frost), driver.name)


def _linear(forms: list[Form], in_baseline: Driver, baseline_days: np.ndarray) -> Columns:
    def stacked(driver: Driver, days: np.ndarray) -> np.ndarray:
        return np.array([driver.signal(days, *form) for form in forms]).T

    seen = stacked(in_baseline, baseline_days)
    low, high = seen.min(axis=0), seen.max(axis=0)
    return lambda driver, days, extrapolate: (
        stacked(driver, days) if extrapolate else stacked(driver, days).clip(low, high)
    )


def _through_one_curve(lags: Columns, in_baseline: Driver, baseline: Series) -> Columns:
    """The lags add up to the temperature that the structure feels, and the response is a curve of that one sum."""
    seen = lags(in_baseline, baseline.days, True)
    centres = seen.mean(axis=0)
    design = np.column_stack([seen - centres, np.ones(len(seen))])
    weights = np.linalg.lstsq(design, baseline.values, rcond=1e-4)[0][:-1]
    for _ in range(3):  # Gauss–Newton
        felt = design[:, :-1] @ weights
        if not np.ptp(felt) > 1e-9 * np.abs(baseline.values).max():
            break
        curve = np.polynomial.Polynomial.fit(felt, baseline.values, 3)
        slopes = curve.deriv()(felt)[:, None]
        weights += np.linalg.lstsq(slopes * design, baseline.values - curve(felt), rcond=1e-4)[0][:-1]
    felt = design[:, :-1] @ weights
    low, high, scale = felt.min(), felt.max(), felt.std() or 1

    def columns(driver: Driver, days: np.ndarray, extrapolate: bool) -> np.ndarray:
        now = ((lags(driver, days, True) - centres) @ weights).clip(low, high) / scale
        square = now * now
        return np.column_stack([lags(driver, days, extrapolate), square, square * now, square * square])

    return columns


def _bent(form: Form, seen: np.ndarray, shapes: Callable[[np.ndarray], list]) -> Columns:
    """A straight line, and shapes that are never extrapolated."""
    low, high = seen.min(), seen.max()

    def columns(driver: Driver, days: np.ndarray, extrapolate: bool) -> np.ndarray:
        values = driver.signal(days, *form)
        within = values.clip(low, high)
        return np.array([values if extrapolate else within, *shapes(within)]).T

    return columns


def _curves(seen: np.ndarray) -> Callable[[np.ndarray], list]:
    middle = seen.mean()
    return lambda values: [(values - middle) ** 2, (values - middle) ** 2 * (values - middle)]


def _frost(celsius: np.ndarray) -> list:
    """Ice in the joints stiffens masonry at a stroke, near 0 °C, and further as it gets colder."""
    return [
        np.minimum(celsius, 0),
        *(
            scipy.special.expit((onset - celsius) / width)
            for onset, width in ((0, 0.1), (-1, 0.4), (1, 0.4), (-2.5, 0.6))
        ),
    ]
