"""A quantity over time. Throughout this package, times are days since 1970."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Series:
    days: np.ndarray  # ascending
    values: np.ndarray  # finite

    def __len__(self) -> int:
        return len(self.days)

    def between(self, start: float, end: float) -> "Series":
        """The values after `start`, up to and with `end`."""
        rows = slice(*self.days.searchsorted([start, end], "right"))
        return Series(self.days[rows], self.values[rows])

    def where(self, chosen: np.ndarray | slice) -> "Series":
        return Series(self.days[chosen], self.values[chosen])

    @property
    def span(self) -> float:
        return float(self.days[-1] - self.days[0]) if len(self) else 0.0

    @cached_property
    def covered(self) -> np.ndarray:
        """The days of record up to each value. An outage counts as a week, or as three steps if that is more."""
        return np.minimum(np.diff(self.days, prepend=self.days[:1]), max(7.0, 3 * self.step)).cumsum()

    @cached_property
    def step(self) -> float:
        steps = np.diff(self.days)
        return float(np.median(steps[steps > 0])) if steps.any() else 1.0

    @cached_property
    def jitter(self) -> float:
        """The deviation of the noise from one value to the next, unmoved by outliers, steps and coarse rounding."""
        changes = np.abs(np.diff(self.values))
        return float(max(1.05 * np.median(changes), 0.6 * changes.mean())) if len(changes) else 0.0

    def means(self, width: float) -> tuple["Series", np.ndarray]:
        """The mean of each interval that holds values, and how many it holds."""
        _, which, counts = np.unique(np.floor(self.days / width + 1e-6), return_inverse=True, return_counts=True)
        return Series(np.bincount(which, self.days) / counts, np.bincount(which, self.values) / counts), counts

    def despiked(self, last: bool = True) -> "Series":
        """A value that leaves both its neighbours far behind is pulled back, and so is the `last`. Steps stay."""
        if len(self) < 3:
            return self
        middle = median_of_three(np.r_[self.values[1], self.values, self.values[-2 if last else -1]])
        reach = 4 * self.jitter
        return Series(self.days, np.clip(self.values, middle - reach, middle + reach))


def median_of_three(values: np.ndarray) -> np.ndarray:
    """The median of each three neighbours, so two fewer than the values."""
    return np.clip(values[1:-1], np.minimum(values[:-2], values[2:]), np.maximum(values[:-2], values[2:]))
