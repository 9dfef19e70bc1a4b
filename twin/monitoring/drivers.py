"""What drives a building's normal changes, such as temperature, and the lagged forms in which it may act."""

import copy
from functools import cached_property

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.monitoring.series import YEAR, Series

TIME_CONSTANTS = (0.125, 0.4, 1.0, 2.5, 6.0, 15.0, 40.0, 100.0)  # days
_MOST_IN_ISLAND = 2
_THAW_DAYS = 3.0
_FROST_CELSIUS = 1.5  # a wall in shade or under a clear sky freezes before the thermometer does
_CHILLY_CELSIUS = 6.0
_LONG_OUTAGE_DAYS, _LONGEST_THAW_DAYS = 3.0, 30.0  # the first is from the nearest reading
_MELTING = 0.6  # of the rate of freezing
_UNKNOWN_DEGREE_DAYS = 20.0  # of frost before a record that begins in the cold


class Driver:
    def __init__(
        self, name: str, series: Series, freezes: bool = False, lagged: bool = True, peaks: bool = False
    ) -> None:
        """`freezes` marks a temperature in °C. Another monitored quantity can be a driver too, and is not `lagged`.

        One that `peaks`, as rain does, keeps its outliers.
        """
        self.name = name
        self.freezes = freezes
        self.lagged = lagged
        self.peaks = peaks
        self._reach = max(0.25, 2 * series.step)
        self.series = series = _without_islands(series, self._reach)
        self.step = float(np.clip(series.step, 1 / 24, 1.0))
        means = series.means(self.step)[0] if series.step < 0.99 * self.step else series
        means = means if peaks else means.despiked(last=False)
        self._grid = means.days[0] + self.step * np.arange(int(means.span / self.step + 0.999) + 1)
        self._values = np.interp(self._grid, means.days, means.values)
        self._smoothed: dict[float, np.ndarray] = {0.0: self._values}
        self._asked: np.ndarray | None = None  # a fit asks many times about the same days
        self._answers: dict[tuple[float, float], np.ndarray] = {}

    def known(self, days: np.ndarray, reach: float | None = None) -> np.ndarray:
        """Whether it was measured near each of these times."""
        own = self.series.days
        after = own.searchsorted(days).clip(max=len(own) - 1)
        return np.minimum(np.abs(own[after] - days), np.abs(own[(after - 1).clip(0)] - days)) <= (reach or self._reach)

    def signal(self, days: np.ndarray, time_constant: float = 0.0, delay: float = 0.0) -> np.ndarray:
        """As a body with that thermal time constant would follow it, and so much later."""
        if time_constant not in self._smoothed:
            keep = np.exp(-self.step / time_constant)
            start = self._state_at_start(time_constant)
            self._smoothed[time_constant] = scipy.signal.lfilter([1 - keep], [1, -keep], self._values - start) + start
        if days is not self._asked:
            self._asked, self._answers = days, {}
        if (time_constant, delay) not in self._answers:
            self._answers[time_constant, delay] = _at(days - delay, self._grid, self._smoothed[time_constant])
        return self._answers[time_constant, delay]

    def _state_at_start(self, time_constant: float) -> float:
        """What came before the record is unknown. The weeks a year later are the best guess, or else the first ones."""
        age = self._grid[0] + YEAR - self._grid
        if time_constant > 10 and age[-1] < 0:
            return float(np.average(self._values[age >= 0], weights=np.exp(-age[age >= 0] / time_constant)))
        return float(self._values[: int(time_constant / self.step) + 1].mean())

    @cached_property
    def otherwise(self) -> "Driver":
        """The same, had it been far higher during its outages. Predictions by the two differ by what is unknown."""
        unknown = ~self.known(self._grid, 1.6 * self.series.step + self.step / 2)
        if not unknown.any():
            return self
        other, first = copy.copy(self), self._values[: int(30 / self.step)]
        far = np.where(self.known(self._grid), 0.75, np.where(self.known(self._grid, _LONG_OUTAGE_DAYS), 1.5, 3.0))
        other._values = self._values + first.std() * unknown * far
        other._smoothed, other._asked = {0.0: other._values}, None
        return other

    @cached_property
    def _ice(self) -> np.ndarray:
        colds = [(_FROST_CELSIUS - self.signal(self._grid, constant)) / 4 for constant in (0.0, 0.4, 2.5)]
        cold = _FROST_CELSIUS / 2 - self._values
        balance = np.cumsum(np.where(cold > 0, cold, _MELTING * cold) * self.step)
        balance += _UNKNOWN_DEGREE_DAYS * (self._values[: int(3 / self.step)].mean() < _CHILLY_CELSIUS)
        degree_days = balance - np.minimum.accumulate(np.minimum(balance, 0))  # of frost, less those of thaw
        return np.clip([*colds, degree_days / (degree_days + 3), degree_days / (degree_days + 30)], 0, 1)

    def ice(self, days: np.ndarray) -> np.ndarray:
        """How far the masonry may be frozen, from 0 to 1, at five depths from the surface in: (days, 5)."""
        return np.column_stack([_at(days, self._grid, depth) for depth in self._ice])

    @cached_property
    def _last_frost(self) -> np.ndarray:
        return np.maximum.accumulate(np.where(self._ice.any(axis=0), self._grid, -np.inf))

    def in_frost(self, days: np.ndarray) -> np.ndarray:
        """Whether it has been near freezing lately enough for ice to remain in the masonry."""
        if not self.freezes:
            return np.zeros(len(days), dtype=bool)
        return days - self._last_frost[self._grid.searchsorted(days).clip(max=len(self._grid) - 1)] < _THAW_DAYS

    def may_hold_ice(self, day: float) -> bool:
        """The same, more cautiously: for a third of the last two months' days of frost after it has ended."""
        frosts = self.in_frost(day - np.arange(0, 60, 0.25))
        return bool(frosts.any() and frosts.argmax() <= frosts.sum() / 3) or bool(
            self.may_hide_frost(np.array([day]))[0]
        )

    def may_keep_unseen_ice(self, days: np.ndarray) -> np.ndarray:
        """Whether ice may be left from a long outage in the cold: for half as long again, and a month at most."""
        kept, own = np.zeros(len(days), dtype=bool), self.series.days
        for row in np.flatnonzero(np.diff(own) > 2 * _LONG_OUTAGE_DAYS) if self.freezes else ():
            start, stop = own[row : row + 2]
            if self.may_hide_frost(np.linspace(start, stop, 7)[1:-1]).any():
                kept |= (days >= stop) & (days < stop + min((stop - start) / 2, _LONGEST_THAW_DAYS))
        return kept

    def may_hide_frost(self, days: np.ndarray) -> np.ndarray:
        """Whether it was not measured, at a time of year that was chilly when it last was, or that it never saw."""
        hidden = ~self.known(days) & self.freezes
        for day in np.unique(np.floor(days[hidden])):
            past = self.series.between(-np.inf, day + 1)
            alike = past.values[np.abs((past.days - day + YEAR / 2) % YEAR - YEAR / 2) < 30]
            if len(alike) and alike.min() > _CHILLY_CELSIUS:
                hidden[np.floor(days) == day] = False
        return hidden


def _without_islands(series: Series, reach: float) -> Series:
    """A logger's one or two readings amid an outage are a faulty sensor's, and do not end the outage."""
    runs = np.cumsum(np.diff(series.days, prepend=-np.inf) > reach)
    kept = np.bincount(runs)[runs] > _MOST_IN_ISLAND
    return series.where(kept) if series.step < 0.1 and 0.9 < kept.mean() < 1 else series


def _at(days: np.ndarray, grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    near = slice(max(0, grid.searchsorted(days.min(initial=np.inf)) - 1), grid.searchsorted(days.max(initial=0)) + 1)
    return np.interp(days, grid[near], values[near]) if len(days) else np.zeros(0)
