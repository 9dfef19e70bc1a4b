"""The recent shift of a group of quantities from their normal behaviour, with its uncertainty."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.monitoring.novelty import Novelty, Watch
from twin.monitoring.regression import block_days
from twin.monitoring.series import Series

_LONGEST_DAYS, _SHORTEST_DAYS = 7.0, 0.25
_LEAST_VALUES = 3


@dataclass(frozen=True, eq=False)
class Shift:
    names: list[str]
    values: np.ndarray
    covariance: np.ndarray
    start: float
    end: float


def recent_shift(novelty: Novelty, until: float = np.inf) -> Shift | None:
    """Estimate the shift as the mean residuals of the last week, or of the time since an alarm began.

    Their covariance is that of the same means in the baseline's held-out errors. So it holds the weather that the
    quantities share and no model removed, and it does not shrink as the record grows.
    """
    measured = {watch: watch.residuals.where(watch.measurable) for watch in novelty.own.values()}
    judged = [day for residuals in measured.values() for day in residuals.between(-np.inf, until).days[-1:]]
    if not judged:
        return None
    end, step = max(judged), float(np.median([watch.errors.step for watch in novelty.own.values()]))
    episodes = [episode for watch in novelty.watches for episode in watch.episodes]
    began = min((e.start for e in episodes if e.start <= end < (e.end or np.inf)), default=-np.inf)
    width = max(min(end - began, _LONGEST_DAYS), _SHORTEST_DAYS, (_LEAST_VALUES + 1) * step)
    recent = {}
    for watch in novelty.own.values():
        days = measured[watch].days
        # Values from before a fresh step would water it down.
        first = days[days <= end][-_LEAST_VALUES:].min(initial=began)
        recent[watch] = (days > end - width) & (days >= first) & (days <= end)
    watches = [watch for watch, rows in recent.items() if rows.sum() >= _LEAST_VALUES]
    if not watches:
        return None
    values = [measured[w].where(recent[w]).despiked().values.mean() for w in watches]
    allowance = np.array(
        [np.minimum(w.expected.below, w.expected.above)[w.measurable][recent[w]].mean() for w in watches]
    )
    covariance = _covariance_of_means(watches, width, np.array([recent[w].sum() for w in watches]))
    # The allowance is a bound on an error that is partly common to all.
    covariance += (np.diag(allowance**2) + np.outer(allowance, allowance)) / 4
    return Shift([w.name for w in watches], np.array(values), covariance, float(end - width), float(end))


def _covariance_of_means(watches: Sequence[Watch], width: float, counts: np.ndarray) -> np.ndarray:
    first, last = min(w.errors.days[0] for w in watches), max(w.errors.days[-1] for w in watches)
    measured = min(width, max(_SHORTEST_DAYS, block_days(last - first)))  # as far as the baseline can tell
    starts = np.arange(first, last - measured / 2, measured / 3)
    means, sizes = map(np.array, zip(*(_window_means(w.errors, starts, measured) for w in watches), strict=True))
    typical = np.array([np.median(row[row > 0]) for row in sizes])
    known = sizes >= typical[:, None] / 2
    standard = means * known / np.sqrt(known.sum(axis=1))[:, None]
    scatter, jitter = standard @ standard.T, np.array([w.errors.jitter for w in watches])
    # Few stretches make correlations look stronger, and the scatter often smaller, than they are.
    inflation = len(watches) / (len(watches) + (last - first) / measured)
    own = np.diag(scatter)
    missing = (jitter**2 / typical - own).clip(0) + jitter**2 * (1 / counts - 1 / typical).clip(0)
    return scatter + np.diag(inflation * own + missing + 1e-14)


def _window_means(series: Series, starts: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    sums = np.r_[0.0, np.cumsum(series.values)]
    first, stop = series.days.searchsorted(starts), series.days.searchsorted(starts + width)
    return (sums[stop] - sums[first]) / np.maximum(stop - first, 1), stop - first
