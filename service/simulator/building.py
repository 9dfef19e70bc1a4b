"""The simulated basilica: its true modes and what its gauges read.

The truth is not the twin. It has a finer mesh, another Poisson's ratio, heavier masonry, and stiffnesses and
springs that the twin is not told; and the twin knows nothing of temperature.
"""

import numpy as np
from scipy.optimize import linear_sum_assignment

from service.simulator.scenarios import Scenario
from service.simulator.weather import MEAN_C, temperature
from service.site.schema import Sensor, Site
from service.site.twin_inputs import build_structure, model_of, probes_of
from twin.fem.reduced import ReducedModel, modal_basis, project

MODE_COUNT = 10
_MESH_RATIO = 0.75
_TRUE_FACTORS = {
    "facade": 0.98, "towers": 1.08, "nave": 1.12, "vaults": 0.9, "facing": 0.8, "foundation": 0.47,
    "nave-soil": 1.4, "older-body": 0.75, "north-tower": 0.5,
}  # fmt: skip
_NOISE = {"crack_gauge": 0.003, "tie_rod_strain": 1.5, "temperature": 0.1, "humidity": 1.0}


def true_model(site: Site) -> tuple[ReducedModel, dict[str, float]]:
    """The building, exact at its true factors and very nearly so when a zone is damaged, and those factors."""
    model = model_of(site)
    zones = [
        z.model_copy(update={"poisson": 0.16, "unit_weight_kn_m3": 1.04 * z.unit_weight_kn_m3}) for z in model.zones
    ]
    finer = model.model_copy(update={"zones": zones, "element_size_m": _MESH_RATIO * (model.element_size_m or 0)})
    structure = build_structure(site.model_copy(update={"model": finer}))
    factors = {name: _TRUE_FACTORS.get(name, 1.0) for name in structure.names}
    return project(structure, modal_basis(structure, np.array(list(factors.values())), MODE_COUNT + 1)), factors


def true_modes(
    model: ReducedModel, factors: dict[str, float], losses: dict[str, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and shapes (modes, channels), in the order that the modes have without the losses."""
    sound = model.solve(np.array(list(factors.values())), MODE_COUNT)[1]
    values, vectors = model.solve(np.array([f * (1 - losses.get(n, 0)) for n, f in factors.items()]), MODE_COUNT + 1)
    heirs = linear_sum_assignment(-((sound.T @ vectors) ** 2))[1]
    shapes = (model.probes @ vectors[:, heirs]).T
    return np.sqrt(values[heirs]) / (2 * np.pi), shapes / np.abs(shapes).max(axis=1, keepdims=True)


class Building:
    def __init__(self, site: Site, scenario: Scenario) -> None:
        rng, truth = np.random.default_rng(7), true_model(site)
        self.site = site
        self.scenario = scenario
        self.channels = [probe.name for probe in probes_of(site)]
        self.damping_ratios = rng.uniform(0.01, 0.02, MODE_COUNT)
        states = true_modes(*truth, {}), true_modes(*truth, {"facade": 0.1})
        self._mean_hz, self._shapes = map(np.array, zip(*states, strict=True))
        self._per_kelvin = rng.uniform(0.0012, 0.002, MODE_COUNT)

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
        elif sensor.kind == "humidity":
            true = 60 - 2.2 * (inside - temperature(times_us, 20.0))
        else:
            true = temperature(times_us) if "outside" in sensor.id else inside
        values = true + self.scenario.added(sensor.id, times_us) + rng.normal(0, _NOISE[sensor.kind], len(times_us))
        stuck = self.scenario.stuck_since(sensor.id)
        return np.where(stuck is not None and times_us >= stuck, 0.45 * own, values).round(4)
