"""Weather like Rome's, as a sum of sines: the same at any moment whenever it is asked for."""

import numpy as np

from ingest.times import DAY

MEAN_C = 16.0
_rng = np.random.default_rng(1626)
_SPELLS_DAYS = np.geomspace(0.6, 45, 40) * _rng.uniform(0.95, 1.05, 40)
_PERIODS_DAYS = np.r_[365.25, 1.0, _SPELLS_DAYS]
_AMPLITUDES_K = np.r_[8.5, 4.0, 0.7 * np.minimum(1, _SPELLS_DAYS / 5)]
_WARMEST_DAYS = np.r_[205.0, 14 / 24, _rng.uniform(0, 45, 40)]


def temperature(times_us: np.ndarray, lag_days: float = 0.0) -> np.ndarray:
    """In °C: of the air outside, or of a body that follows it with this time constant."""
    speeds = 2 * np.pi / _PERIODS_DAYS
    phases = np.outer(times_us / DAY, speeds) - speeds * _WARMEST_DAYS - np.arctan(speeds * lag_days)
    return MEAN_C + np.cos(phases) @ (_AMPLITUDES_K / np.hypot(1, speeds * lag_days))
