"""A simulated Monza crack, and a steady one. The test suite runs this too, as it is quick."""

import numpy as np
from scipy.stats import binomtest

from tests.support.climate import MONZA_BREAK, MONZA_RATES, monza_crack
from twin.monitoring.trend import fit_trend

RUNS = 100


def rate_met(what, count, target):
    return f"{what} in {count} of {RUNS} runs (target {target:.0%})", binomtest(
        count, RUNS, target, "less"
    ).pvalue >= 0.01


def run(_):
    trends = [fit_trend(monza_crack(np.random.default_rng([1978, seed]))) for seed in range(RUNS)]
    found = [trend.breaks[0] for trend in trends if len(trend.breaks) == 1]
    for name, true in zip(("rate_before", "rate_after"), MONZA_RATES, strict=True):
        covered = sum(getattr(one, name).low <= true <= getattr(one, name).high for one in found)
        yield rate_met(f"the 90 % interval covers the {name.replace('_', ' ')}", covered, 0.9)
    months = np.median([abs(one.day.value - MONZA_BREAK) / 30.44 for one in found] + [np.inf] * (RUNS - len(found)))
    yield f"the date of the change is {months:.1f} months off at the median (target 18)", bool(months < 18)
    steady = (fit_trend(monza_crack(np.random.default_rng([1999, seed]), (6.48, 6.48))) for seed in range(RUNS))
    yield rate_met("a steady crack has no change point", sum(not trend.breaks for trend in steady), 0.95)
