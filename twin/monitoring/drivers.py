"""What drives a building's normal changes, such as temperature, and the lagged forms in which it may act."""

from collections.abc import Callable

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.monitoring.series import YEAR, Series

Signal = Callable[[np.ndarray], np.ndarray]  # of days

TIME_CONSTANTS = (0.125, 0.4, 1.0, 2.5, 6.0, 15.0, 40.0, 100.0)  # days
_THAW_DAYS = 3.0


class Driver:
    def __init__(self, name: str, series: Series, freezes: bool = False, lagged: bool = True) -> None:
        """`freezes` marks a temperature in °C. Another monitored quantity can be a driver too, and is not `lagged`."""
        self.name = name
        self.freezes = freezes
        self.lagged = lagged
        self._days = series.days
        self._reach = max(0.25, 2 * series.step)
        self.step = float(np.clip(series.step, 1 / 24, 1.0))
        means = series.means(self.step)[0] if series.step < self.step else series
        self._grid = np.arange(means.days[0], means.days[-1] + self.step, self.step)
        self._values = np.interp(self._grid, means.days, means.values)
        self._smoothed: dict[float, np.ndarray] = {0.0: self._values}

    def known(self, days: np.ndarray) -> np.ndarray:
        """Whether it was measured near each of these times."""
        after = self._days.searchsorted(days).clip(max=len(self._days) - 1)
        return (
            np.minimum(np.abs(self._days[after] - days), np.abs(self._days[(after - 1).clip(0)] - days)) <= self._reach
        )

    def signal(self, time_constant: float = 0.0, delay: float = 0.0) -> Signal:
        """As a body with that thermal time constant would follow it, and so much later."""
        if time_constant not in self._smoothed:
            keep = np.exp(-self.step / time_constant)
            start = self._state_at_start(time_constant)
            self._smoothed[time_constant] = scipy.signal.lfilter([1 - keep], [1, -keep], self._values - start) + start
        values = self._smoothed[time_constant]
        return lambda days: np.interp(days - delay, self._grid, values)

    def _state_at_start(self, time_constant: float) -> float:
        """What came before the record is unknown. The weeks a year later are the best guess, or else the first ones."""
        age = self._grid[0] + YEAR - self._grid
        if time_constant > 3 and age[-1] < 30:
            return float(np.average(self._values[age >= 0], weights=np.exp(-age[age >= 0] / time_constant)))
        return float(self._values[: int(time_constant / self.step) + 1].mean())

    def in_frost(self, days: np.ndarray) -> np.ndarray:
        """Whether it has been below freezing lately enough for ice to remain in the masonry."""
        if not self.freezes:
            return np.zeros(len(days), dtype=bool)
        frozen = (self._values < 0) | (self.signal(2.5)(self._grid) < 0)
        last = np.maximum.accumulate(np.where(frozen, self._grid, -np.inf))
        return days - last[self._grid.searchsorted(days).clip(max=len(last) - 1)] < _THAW_DAYS
