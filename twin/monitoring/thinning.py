"""Fewer points to draw, with every peak among them."""

import numpy as np

from twin.monitoring.series import Series

_RECENT_DAYS = 30.0


def extremes(x: np.ndarray, y: np.ndarray, bins: int) -> np.ndarray:
    """The indices, in order, of the lowest and the highest y in each of so many equal stretches of an ascending x."""
    if len(x) <= 2 * bins:
        return np.arange(len(x))
    stretch = np.minimum((x - x[0]) / (np.ptp(x) or 1) * bins, bins - 1).astype(int)
    order = np.lexsort((y, stretch))
    firsts = np.flatnonzero(np.diff(stretch, prepend=-1))
    return np.unique(np.r_[order[firsts], order[np.r_[firsts[1:], len(x)] - 1], 0, len(x) - 1])


def thinned(series: Series, bins: int = 250) -> Series:
    """The last month, which is what people zoom in on, gets half as many stretches again.

    Evenly picked values join the extremes, which alone would look like two bands.
    """
    split = int(series.days.searchsorted(series.days.max(initial=0) - _RECENT_DAYS))
    earlier = extremes(series.days[:split], series.values[:split], bins)
    recent = split + extremes(series.days[split:], series.values[split:], bins // 2)
    return series.where(np.unique(np.r_[earlier, recent, np.arange(0, split, split // (2 * bins) + 1)]))
