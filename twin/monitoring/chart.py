"""A control chart for weather-free residuals, with limits from a budget of false alarms.

It watches moving means over several horizons: the short ones catch steps, and the long ones drift. Each one's scatter
is measured on the baseline's held-out errors, so autocorrelation is in it, and is widened when values are missing.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.monitoring.recall import Recall, digest
from twin.monitoring.regression import block_days
from twin.monitoring.series import YEAR, Series, median_of_three

HORIZONS = (0.25, 1.0, 3.0, 10.0, 30.0, 90.0)  # days
_LOOKS_A_HORIZON = 6  # overlapping means cross a limit about as often as this many independent ones
# Of the budget, by a young baseline and by one of a whole year. The rest is for weather that no model has seen.
_SPENT_SHARES = 0.5, 0.85
_CLEARING = 0.6  # of the limit
FIRM = 1.7  # a score beyond which limits that widen later do not end the episode
_recall = Recall(400)


@dataclass(frozen=True)
class Episode:
    start: float
    end: float | None  # None while it lasts
    change: float  # the mean residual when it was furthest out; while it lasts, the latest one
    horizon: float  # of the mean that first left its limit
    peak: float = 1.0  # its highest score


@dataclass(frozen=True, eq=False)
class Chart:
    days: np.ndarray
    score: np.ndarray  # the mean that is furthest out, over its limit, with its sign: an alarm beyond ±1
    episodes: list[Episode]
    detectable: float  # the smallest step that would leave the present limits within three days


def control_chart(
    errors: Series,
    residuals: Series,
    allowances: tuple[np.ndarray, np.ndarray],
    alarms_a_year: float,
    least: float = 0.0,
) -> Chart:
    """`errors` are the baseline's held-out residuals, and `residuals` the later ones.

    The `allowances` widen the lower and the upper limit, and no limit is nearer than `least`.
    """
    if not len(residuals):
        return Chart(residuals.days, residuals.values, [], np.inf)
    horizons = np.unique(np.maximum(HORIZONS, 2.5 * errors.step))
    jitter, spent = errors.jitter, _SPENT_SHARES[int(errors.span > 0.95 * YEAR)]
    later = _without_strays(residuals, jitter)
    sums = np.cumsum([np.r_[0.0, one] for one in (later.values, *allowances)], axis=1)
    scatters = _recall(digest(errors.days, errors.values), lambda: _scatters(errors, horizons))
    means, lower, upper = np.empty((3, len(horizons), len(later)))
    variances, typicals = np.array(scatters).T
    for row, (horizon, typical) in enumerate(zip(horizons, typicals, strict=True)):
        (means[row], below, above), count = _moving_means(later.days, sums, horizon)
        # A mean that holds few values, as after a gap, scatters like that of a shorter horizon.
        variance = np.interp(count, typicals[: row + 1], np.maximum(variances, jitter**2 / typicals)[: row + 1])
        deviation = np.sqrt(variance + jitter**2 * (1 / count - 1 / typicals[0]).clip(0))
        looks = YEAR * min(1 / errors.step, _LOOKS_A_HORIZON / horizon)
        chance = min(0.01, spent * alarms_a_year / len(horizons) / looks)
        freedom = max(4.0, 1.5 * len(errors) / typical - 1)
        usual = np.where(count >= 2, -scipy.special.stdtrit(freedom, chance / 2) * deviation, np.inf)
        lower[row], upper[row] = (np.maximum(usual + room, max(least, 1e-300)) for room in (below, above))
    limits = np.where(means < 0, lower, upper)
    scores = means / limits
    score = scores[np.abs(scores).argmax(axis=0), np.arange(len(later))]
    quick = horizons <= max(3.0, horizons[0])
    detectable = float(lower[quick, -1].min())
    return Chart(later.days, score, _episodes(later.days, means, limits, horizons), detectable)


def _scatters(errors: Series, horizons: np.ndarray) -> list[tuple[float, float]]:
    """For each horizon, the variance of the errors' moving mean, and how many values it usually holds."""
    sums, found = np.r_[0.0, np.cumsum(_without_strays(errors, errors.jitter).values)], []
    for horizon in horizons:
        # Longer means are assumed to be no steadier than the longest that the baseline can measure.
        measured = min(horizon, max(horizons[0], block_days(errors.covered[-1])))
        (means,), counts = _moving_means(errors.days, sums[None], measured)
        typical = float(np.median(counts))
        found.append((float(np.mean(means[counts >= typical / 2] ** 2)), typical))
    return found


def _without_strays(series: Series, jitter: float) -> Series:
    """A value counts in full once the next one bears it out.

    This looks only back, so the chart never revises itself.
    """
    middle = median_of_three(np.r_[0.0, 0.0, series.values])
    return Series(series.days, np.clip(series.values, middle - 3 * jitter, middle + 3 * jitter))


def _moving_means(days: np.ndarray, sums: np.ndarray, horizon: float) -> tuple[np.ndarray, np.ndarray]:
    """The trailing means of rows that are given by their running sums from 0, and how many values each holds."""
    first = days.searchsorted(days - horizon * (1 - 1e-6))
    counts = np.arange(1, len(days) + 1) - first
    return (sums[:, 1:] - sums.take(first, axis=1)) / counts, counts


def _episodes(days: np.ndarray, means: np.ndarray, limits: np.ndarray, horizons: np.ndarray) -> list[Episode]:
    """An episode ends only on fresh values that are well inside the limits: a gap ends nothing."""
    scores = np.abs(means / limits)
    worst, score = scores.argmax(axis=0), scores.max(axis=0)
    outside, calm = np.flatnonzero(score > 1), np.flatnonzero((score < _CLEARING) & np.isfinite(limits[0]))
    episodes = []
    while len(outside):
        first = outside[0]
        calm = calm[calm > first]
        peak = first + score[first : calm[0] if len(calm) else None].argmax()
        row, ends = worst[peak], calm
        if score[peak] >= FIRM:  # it must also have gone back, or a new season would end it
            ends = calm[means[row, calm] / means[row, peak] < max(0.5, _CLEARING / score[peak])]
        stop = ends[0] if len(ends) else len(days)
        change = means[row, peak] if len(ends) else means[worst[-1], -1]
        end = float(days[stop]) if len(ends) else None
        episodes.append(
            Episode(float(days[first]), end, float(change), float(horizons[worst[first]]), float(score[peak]))
        )
        outside = outside[outside > stop]
    return episodes
