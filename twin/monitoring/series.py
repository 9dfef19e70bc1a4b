"""A quantity over time. Throughout this package, times are days since 1970."""

from dataclasses import dataclass

import numpy as np

YEAR = 365.25
_LEAST_STUCK_DAYS = 1.0
_LEAST_STUCK_READINGS = 8


@dataclass(frozen=True, eq=False)
class Series:
    days: np.ndarray  # ascending
    values: np.ndarray  # finite

    def __len__(self) -> int:
        return len(self.days)

    def where(self, chosen: np.ndarray) -> "Series":
        return Series(self.days[chosen], self.values[chosen])

    @property
    def span(self) -> float:
        return float(self.days[-1] - self.days[0]) if len(self) else 0.0

    @property
    def step(self) -> float:
        steps = np.diff(self.days)
        return float(np.median(steps[steps > 0])) if steps.any() else 1.0

    @property
    def jitter(self) -> float:
        """The deviation of the noise from one value to the next, unmoved by outliers, steps and coarse rounding."""
        changes = np.abs(np.diff(self.values))
        return float(max(1.05 * np.median(changes), 0.6 * changes.mean())) if len(changes) else 0.0

    def means(self, width: float) -> tuple["Series", np.ndarray]:
        """The mean of each interval that holds values, and how many it holds."""
        _, which, counts = np.unique(np.floor(self.days / width + 1e-6), return_inverse=True, return_counts=True)
        return Series(np.bincount(which, self.days) / counts, np.bincount(which, self.values) / counts), counts

    def despiked(self) -> "Series":
        """A value that leaves both its neighbours far behind is pulled back. Steps stay."""
        padded = np.pad(self.values, 1, mode="reflect")
        middle, reach = np.median([padded[:-2], padded[1:-1], padded[2:]], axis=0), 4 * self.jitter
        return Series(self.days, np.clip(self.values, middle - reach, middle + reach))

    def stuck(self) -> np.ndarray:
        """Which values repeat exactly, for a day or more and far longer than this sensor otherwise rests."""
        firsts = np.flatnonzero(np.diff(self.values, prepend=np.nan) != 0)
        counts = np.diff(firsts, append=len(self))
        if len(firsts) < 20:
            return np.zeros(len(self), dtype=bool)
        lasted = self.days[firsts + counts - 1] - self.days[firsts]
        usual = np.quantile(counts, 0.99, method="lower")
        return np.repeat((counts >= max(_LEAST_STUCK_READINGS, 5 * usual)) & (lasted >= _LEAST_STUCK_DAYS), counts)
