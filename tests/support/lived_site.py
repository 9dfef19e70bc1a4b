"""A site of twenty quantities as it lives, with faulty sensors and outages. It shares no code with the product.

Weather reaches each quantity by the heat equation, at a depth of its own, and by the sun. Each responds along a curve,
some to humidity too. Ice grows and melts in the wall by Stefan's law, stiffens all modes, and heaves some cracks.
What nothing explains is part white and part wandering, in half the sites partly shared by a kind.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, lfilter

# By kind: how many, the least and most standard deviation of the unexplained part, and a usual level.
KINDS = {
    "frequency": (8, 0.001, 0.004, 0.0),
    "crack_gauge": (8, 0.002, 0.008, 1.0),
    "tie_rod_strain": (4, 1.5, 5.0, 300.0),
}
_RUN_IN = 24 * 200  # hours of weather before the first reading


@dataclass
class LivedSite:
    days: np.ndarray
    readings: dict[str, np.ndarray]  # NaN where there is none; with "air" and "humidity"
    kinds: dict[str, str]
    deviations: dict[str, float]


def _wandering(rng, count, hours):
    keep = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.standard_normal(count))


def _conducted(values, lag_days):
    age = (np.arange(_RUN_IN) + 0.5) / 24
    kernel = age**-1.5 * np.exp(-1.5 * lag_days / age)
    return fftconvolve(values - values.mean(), kernel / kernel.sum())[: len(values)] + values.mean()


def _ice(surface):
    """The share of the stiffening that frost has reached."""
    depth, depths = 0.0, []
    for celsius in surface.tolist():
        depth = max(0.0, depth - celsius / 24 * (1.0 if celsius < 0 else 0.7))
        depths.append(depth)
    return np.tanh(np.sqrt(np.array(depths) / 20))


def lived_site(rng, years):
    count = _RUN_IN + int(years * 365.25 * 24)
    days = 19_000 + rng.integers(365) + np.arange(count) / 24
    season, clear = -np.cos(2 * np.pi * (days - 19_000) / 365.25), 1 / (1 + np.exp(-1.5 * _wandering(rng, count, 36)))
    sun = clear * np.maximum(0, -np.cos(2 * np.pi * days) + 0.3 * season)
    daily = -(2 + 4 * clear) * np.cos(2 * np.pi * (days - 0.12))
    air = rng.uniform(8, 17) + rng.uniform(7, 11) * season + daily + 2.8 * _wandering(rng, count, 100)
    humidity = np.clip(70 - 8 * season - 2.5 * daily + 10 * _wandering(rng, count, 60), 10, 100)
    ice = _ice(_conducted(air, 0.05) + rng.uniform(-1, 1))
    readings = {
        "air": np.round(air + rng.normal(0, 0.15, count), 2),
        "humidity": np.round(humidity + rng.normal(0, 1, count), 1),
    }
    kinds, deviations, stiffening, shared = {}, {}, rng.uniform(0.01, 0.1), rng.choice([0.0, 0.5])
    for kind, (number, least, most, level) in KINDS.items():
        common = _wandering(rng, count, 72)
        for name in (f"{kind[0]}{n + 1}" for n in range(number)):
            deviation, quick = np.exp(rng.uniform(np.log(least), np.log(most))), rng.uniform(0, 0.5)
            felt = quick * (air + 3 * sun) + (1 - quick) * _conducted(air, np.exp(rng.uniform(np.log(0.05), np.log(8))))
            curve = np.tanh((felt - rng.uniform(5, 20)) / rng.uniform(12, 40))
            response = rng.choice([-1, 1]) * rng.uniform(3, 20) * (curve - curve.mean()) / curve.std()
            response += (rng.random() < 0.4) * rng.uniform(-0.2, 0.2) * (_conducted(humidity, 1.0) - 70)
            heave = rng.uniform(-20, 20) * deviation * (rng.random() < 0.3)
            frost = ice * (stiffening * rng.uniform(0.6, 1) if kind == "frequency" else heave)
            white = rng.uniform(0.4, 0.95)
            slow = np.sqrt(shared) * common + np.sqrt(1 - shared) * _wandering(rng, count, rng.uniform(12, 120))
            unexplained = np.sqrt(white) * rng.standard_normal(count) + np.sqrt(1 - white) * slow
            readings[name] = level + frost + deviation * (response + unexplained)
            readings[name][rng.random(count) < (0.1 if kind == "frequency" else 0.005)] = np.nan
            kinds[name], deviations[name] = kind, deviation
    site = LivedSite(days[_RUN_IN:], {name: values[_RUN_IN:] for name, values in readings.items()}, kinds, deviations)
    _add_faults(rng, site, years)
    return site


def break_sensor(rng, values, first, hours):
    """It dies, sends a code, sticks, or reads 0."""
    last = values[:first][np.isfinite(values[:first])][-1:].sum()
    values[first : first + hours] = rng.choice([np.nan, -9999.0, 6999.0, last, 0.0])


def _add_faults(rng, site, years):
    count = len(site.days)
    for name, values in site.readings.items():
        if site.kinds.get(name) != "frequency":
            for _ in range(rng.poisson(years)):
                break_sensor(rng, values, rng.integers(48, count), int(np.exp(rng.uniform(0, np.log(24 * 20)))))
        spikes = rng.integers(count, size=rng.poisson(5 * years))
        values[spikes] += rng.normal(0, 30, len(spikes)) * site.deviations.get(name, 0.3)
    for _ in range(rng.poisson(2 * years)):
        first, hours = rng.integers(count), int(np.exp(rng.uniform(np.log(6), np.log(24 * 60))))
        for values in site.readings.values():
            values[first : first + hours] = np.nan
