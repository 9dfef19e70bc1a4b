"""Detection rate and delay against the size of a drop in one frequency, and false alarms, over simulated years.

Each run learns for a year and is judged for another. A window comes every hour, and finds the mode nine times in ten,
with 0.2 % scatter. The seasonal swing is 4 %, of random sign and lag, by the law in tests/support/climate.py.
A drop that comes during a false alarm counts as missed. The plot goes to build/detection.png.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import binomtest

from tests.support import climate
from twin.monitoring.novelty import Subject, detect_novelty
from twin.monitoring.series import YEAR, Series
from twin.monitoring.significance import of_frequency

RUNS = 200
DROPS = np.array([0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0]) / 100


def one_run(seed):
    rng = np.random.default_rng([2026, seed])
    days, air = climate.weather(rng, 2)
    true = climate.frequency(rng, air, sign=rng.choice([-1, 1]), lag_days=rng.uniform(0.3, 3))
    series, end = climate.measured(rng, days, true), days[0] + YEAR
    drivers, onset = [climate.thermometer(rng, days, air)], end + rng.uniform(5, 330)

    def episodes(drop, until):
        lowered = Series(series.days, series.values * (1 - drop * (series.days > onset))).between(0, until)
        return detect_novelty({"f": Subject(lowered, end, of_frequency(), end)}, drivers, 1.0).own["f"].episodes

    def delay(drop):
        found = episodes(drop, onset + 31)
        already = any(e.start <= onset < (e.end or np.inf) for e in found)
        return np.inf if already else min((e.start - onset for e in found if e.start > onset), default=np.inf)

    return len(episodes(0.0, np.inf)), list(map(delay, DROPS))


def plot(delays, path):
    figure = Figure((9, 3.4), layout="constrained")
    rate, delay = figure.subplots(1, 2)
    for days in (1, 3, 30):
        rate.semilogx(100 * DROPS, 100 * (delays <= days).mean(axis=0), "o-", label=f"within {days} d")
    for share in (50, 90):
        delay.loglog(
            100 * DROPS, np.percentile(delays, share, axis=0, method="lower"), "o-", label=f"{share} % of runs"
        )
    for axes, label in ((rate, "Detected, % of runs"), (delay, "Delay, days")):
        axes.set(
            xlabel="Drop in frequency, %", ylabel=label, xticks=100 * DROPS, xticklabels=[f"{100 * d:g}" for d in DROPS]
        )
        axes.set_xticks([], minor=True)
        axes.grid(alpha=0.3)
        axes.legend()
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=100)


def run(_):
    false, delays = map(np.array, zip(*map(one_run, range(RUNS)), strict=True))
    plot(delays, Path("build/detection.png"))
    for drop, column in zip(DROPS, delays.T, strict=True):
        caught = int((column <= 3).sum())
        met = binomtest(caught, RUNS, 0.9, "less").pvalue >= 0.01 if drop == 0.003 else None
        text = f"{drop:.2%}: {caught / RUNS:.1%} within 3 days, {(column <= 30).mean():.1%} within 30"
        yield f"{text}; median delay {np.median(column):.1f} days" + " (target 90 % within 3)" * (met is not None), met
    yield (
        f"{false.mean():.2f} false alarms a year (target 1)",
        bool(false.mean() <= 1),
    )
