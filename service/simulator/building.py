"""The simulated building: its true modes and what its gauges read.

The basilica's modes come from a finer and different model than the twin, which tests/support/basilica.py solves. The
twin also knows nothing of temperature.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from service.simulator.scenarios import Scenario
from service.simulator.tower import groundwater, sway, tower_modes
from service.simulator.weather import MEAN_C, temperature
from service.site.schema import Sensor, Site

MODE_COUNT = 10
MODES_FILE = Path(__file__).with_name("modes.csv")
_NOISE = {"crack_gauge": 0.003, "tie_rod_strain": 1.5, "temperature": 0.1, "humidity": 1.0}
_NOISE |= {"tilt": 0.005, "settlement": 0.03, "water_level": 0.005}


class Building:
    def __init__(self, site: Site, scenario: Scenario) -> None:
        rng, self.site, self.scenario = np.random.default_rng(7), site, scenario
        self.gauges = [sensor for sensor in site.gauges if not sensor.derived and sensor.kind in _NOISE]
        if scenario.site == "tower":
            self.channels = [sensor.id for sensor in site.accelerometers]
            self._mean_hz, self._shapes = (np.array([own, own]) for own in tower_modes(site))
        else:
            modes = pd.read_csv(MODES_FILE)
            self.channels = [sensor.id for sensor in site.accelerometers if sensor.id in modes]
            self._mean_hz = modes["frequency_hz"].to_numpy().reshape(2, MODE_COUNT)  # sound, and damaged
            self._shapes = modes[self.channels].to_numpy().reshape(2, MODE_COUNT, -1)
        self.mode_count = int(self._mean_hz.shape[1])
        self.damping_ratios = rng.uniform(0.01, 0.02, self.mode_count)
        self._per_kelvin = rng.uniform(0.0012, 0.002, self.mode_count)

    def frequencies_hz(self, times_us: np.ndarray) -> np.ndarray:
        """(times, modes). Warmth closes cracks and stiffens the masonry, less so once they have closed."""
        warmth = 0.8 * temperature(times_us, 4.0) + 0.2 * temperature(times_us, 0.15) - MEAN_C
        mean_hz = self._mean_hz[self.scenario.damaged(times_us).astype(int)]
        return mean_hz * (1 + np.outer(warmth - 0.012 * warmth**2, self._per_kelvin))

    def shapes(self, times_us: np.ndarray) -> np.ndarray:
        """(times, modes, channels)."""
        return self._shapes[self.scenario.damaged(times_us).astype(int)]

    def readings(self, sensor: Sensor, times_us: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """In the units of the template's sensors."""
        own = np.random.default_rng(list(sensor.id.encode())).uniform(0.7, 1.3)
        inside = temperature(times_us, 2.0) + 1
        if sensor.kind == "crack_gauge":
            true = 0.45 * own - 0.011 * own * (temperature(times_us, 5 * own) - MEAN_C)
        elif sensor.kind == "tie_rod_strain":
            # The rod's length follows the masonry, which expands less than steel: the force falls with warmth.
            true = 5.5 * own * (inside - 17)
        elif sensor.kind in ("tilt", "settlement"):
            true = sway(sensor, times_us)
        elif sensor.kind == "water_level":
            true = groundwater(times_us)
        elif sensor.kind == "humidity":
            true = 60 - 2.2 * (inside - temperature(times_us, 20.0))
        else:
            true = temperature(times_us) if "outside" in sensor.id else inside
        values = true + self.scenario.added(sensor.id, times_us) + rng.normal(0, _NOISE[sensor.kind], len(times_us))
        stuck = self.scenario.stuck_since(sensor.id)
        return np.where(stuck is not None and times_us >= stuck, 0.45 * own, values).round(4)
