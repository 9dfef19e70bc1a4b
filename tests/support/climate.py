"""Simulated years, by laws that the models are not told: heat diffusing into a wall, saturation, and ice."""

import numpy as np
from scipy.signal import fftconvolve, lfilter

from twin.monitoring.drivers import Driver
from twin.monitoring.series import YEAR, Series

DAY0 = 18_262.0  # 2020-01-01


def wandering(rng, count, steps):
    """Noise of unit deviation that forgets itself over so many steps."""
    keep = np.exp(-1 / steps)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(count), zi=[keep * rng.standard_normal()])[0]


def weather(rng, years, mean=13.0):
    """Hourly days and air temperatures, from a random date on."""
    days = DAY0 + rng.integers(365) + np.arange(int(years * YEAR * 24)) / 24
    season, daily = -9 * np.cos(2 * np.pi * (days - DAY0 - 20) / YEAR), -4 * np.cos(2 * np.pi * (days - 0.15))
    return days, mean + season + daily * (1 + 0.3 * wandering(rng, len(days), 48)) + 2.5 * wandering(rng, len(days), 96)


def in_the_wall(air, lag_days):
    """At a depth in a half-space, by the heat equation's own kernel, which no sum of a few exponentials is."""
    age = (np.arange(24 * 90) + 0.5) / 24
    kernel = age**-1.5 * np.exp(-1.5 * lag_days / age)
    before = air[-len(age) :]  # in a record of whole years, the last months can stand for those before it
    return fftconvolve(np.r_[before, air], kernel / kernel.sum())[len(before) : len(before) + len(air)]


def frequency(rng, air, sign=1, lag_days=1.0, frost=0.0):
    """Relative to its mean, with a swing of 4 % from winter to summer, and 0.02 % that no weather explains."""
    wall = in_the_wall(air, lag_days)
    law = np.tanh((0.75 * wall + 0.25 * air - 10) / 16)
    law = sign * 0.04 * (law - law.mean()) / np.ptp(np.quantile(law, [0.02, 0.98]))
    return 1 + law + frost * (in_the_wall(air, 0.1) < 0) + 2e-4 * wandering(rng, len(air), 24 * 5)


def measured(rng, days, true, scatter=0.002, found=0.9):
    return Series(days, true + scatter * rng.standard_normal(len(days))).where(rng.random(len(days)) < found)


def thermometer(rng, days, air):
    return Driver("air", Series(days, air + 0.2 * rng.standard_normal(len(air))), freezes=True)


MONZA_START, MONZA_BREAK, MONZA_RATES = 8 * YEAR, 16.5 * YEAR, (6.48, 24.94)


def monza_crack(rng, rates=MONZA_RATES):
    """In µm, from 1978 to 1999: read about monthly for three years, then quarterly.

    The scatter is assumed: a seasonal swing of ±60 that is no sine, 8 of passing weather, and 8 of reading error.
    """
    years = np.r_[np.arange(0, 3, 1 / 12), np.arange(3, 21.5, 0.25)]
    days = MONZA_START + years * YEAR + rng.uniform(-8, 8, len(years))
    opening = (rates[0] * (days - MONZA_START) + (rates[1] - rates[0]) * np.maximum(days - MONZA_BREAK, 0)) / YEAR
    season = 75 * np.tanh(1.1 * np.cos(2 * np.pi * (days - 30) / YEAR))
    passing = 8 * wandering(rng, 8000, 45)[(days - MONZA_START + 10).astype(int)]
    return Series(days, opening + season + passing + rng.normal(0, 8, len(days)))
