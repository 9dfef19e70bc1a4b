"""Cracks logged hourly for 15 months, beside a thermometer. The weather moves them by ±0.1 mm, through a wall.

The record ends in a random season. Half the cracks are steady; the others began to open by 0.2 mm a year, between one
and six months before its end. This shows how far the rate of a short record can be trusted.
"""

import numpy as np
from scipy.stats import binomtest

from tests.support import climate
from twin.monitoring.series import YEAR, Series
from twin.monitoring.trend import fit_trend

RUNS = 100


def one_run(seed, rate):
    rng = np.random.default_rng([451, seed])
    days, air = climate.weather(rng, 2)
    wall, kept = climate.in_the_wall(air, rng.uniform(0.3, 3)), days < days[0] + 450
    opening = rate * np.maximum(days - days[0] - 450 + rng.uniform(30, 180), 0) / YEAR
    readings = opening - 0.011 * wall + 0.001 * climate.wandering(rng, len(days), 120) + rng.normal(0, 0.003, len(days))
    trend = fit_trend(Series(days, readings).where(kept), [climate.thermometer(rng, days[kept], air[kept])])
    return abs(trend.rate.value - rate), trend.rate.low <= rate <= trend.rate.high, bool(trend.breaks)


def run(_):
    for name, rate in (("steady", 0.0), ("opening", 0.2)):
        errors, covered, broken = np.array([one_run(seed, rate) for seed in range(RUNS)]).T
        text = (
            f"{name}: the rate is {np.median(errors):.4f} mm a year off at the median and {errors.max():.4f} at worst"
        )
        yield (
            (
                f"{text}; its 90 % interval covers in {covered.sum():.0f}, "
                f"and a change is found in {broken.sum():.0f}, of {RUNS}"
            ),
            binomtest(int(covered.sum()), RUNS, 0.9, "less").pvalue >= 0.01,
        )
