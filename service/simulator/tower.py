"""The simulated bell tower. Its modes are those of a Timoshenko beam on springs, which the twin is not."""

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from service.simulator.weather import MEAN_C, temperature
from service.site.schema import Sensor, Site

_HEIGHT, _SIDES, _WALL, _DENSITY, _YOUNG = 38.0, (7.0, 6.0), 1.4, 1850.0, 2.5e9
_BED = 0.8e9  # N/m³, upright; half of it sideways
_BELFRY, _BELFRY_SHARE = (31.0, 35.0), 0.65  # of the section, beside the bells' windows
_ELEMENTS = 76
_SIDEWAYS_MODES = 2


def tower_modes(site: Site) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies, and shapes (modes, accelerometers): two modes of bending in each plane, and one of torsion."""
    inner = [side - 2 * _WALL for side in _SIDES]
    area = float(np.prod(_SIDES) - np.prod(inner))
    seconds = [(_SIDES[a] ** 3 * _SIDES[1 - a] - inner[a] ** 3 * inner[1 - a]) / 12 for a in (0, 1)]
    places = np.array([sensor.position for sensor in site.accelerometers])
    ways = np.array([[sensor.direction == axis for axis in "xy"] for sensor in site.accelerometers])
    levels, found = np.linspace(0, _HEIGHT, _ELEMENTS + 1), []
    for axis, second in enumerate(seconds):
        found += [(hz, np.interp(places[:, 2], levels, own) * ways[:, axis]) for hz, own in _bending(area, second)]
    middle = [side - _WALL for side in _SIDES]
    torsion = 2 * np.prod(middle) ** 2 * _WALL / sum(middle) * 1.08  # Bredt's constant, and the walls' own
    hz = (_YOUNG / 2.4 * torsion / (_DENSITY * sum(seconds))) ** 0.5 / (4 * (_HEIGHT + 1))
    twist = np.sin(np.pi / 2 * places[:, 2] / _HEIGHT) * (ways * places[:, [1, 0]] * [-1, 1]).sum(axis=1)
    frequencies, shapes = map(np.array, zip(*sorted([*found, (hz, twist)], key=lambda mode: mode[0]), strict=True))
    return frequencies, shapes / np.abs(shapes).max(axis=1, keepdims=True)


def _bending(area: float, second: float) -> list[tuple[float, np.ndarray]]:
    """The unknowns are each node's deflection and rotation."""
    step, size = _HEIGHT / _ELEMENTS, 2 * _ELEMENTS + 2
    stiffness, masses = np.zeros((size, size)), np.zeros(size)
    curvature, shear = np.array([0, -1, 0, 1]) / step, np.array([-1 / step, -0.5, 1 / step, -0.5])
    for number in range(_ELEMENTS):
        share, rows = (
            _BELFRY_SHARE if _BELFRY[0] < number * step < _BELFRY[1] else 1.0,
            slice(2 * number, 2 * number + 4),
        )
        own = _YOUNG * second * np.outer(curvature, curvature) + _YOUNG / 2.4 * 0.55 * area * np.outer(shear, shear)
        stiffness[rows, rows] += share * step * own
        masses[rows] += share * _DENSITY * step / 2 * np.array([area, second] * 2)
    stiffness[[0, 1], [0, 1]] += _BED * area / 2, _BED * second
    values, vectors = scipy.linalg.eigh(stiffness, np.diag(masses), subset_by_index=(0, _SIDEWAYS_MODES - 1))
    return list(zip(np.sqrt(values) / (2 * np.pi), vectors[::2].T, strict=True))


def groundwater(times_us: np.ndarray) -> np.ndarray:
    """In m: low after the summer, and high after cool spells."""
    return -2.0 - 0.06 * (temperature(times_us, 45.0) - MEAN_C) - 0.05 * (temperature(times_us // 3, 1.0) - MEAN_C)


def sway(sensor: Sensor, times_us: np.ndarray) -> np.ndarray:
    """A tilt in mrad or a settlement in mm, from the sun on one face and from the groundwater."""
    own = np.random.default_rng(list(sensor.id.encode())).uniform(0.7, 1.3)
    if sensor.kind == "tilt":
        return own * (0.012 * (temperature(times_us, 0.3) - MEAN_C) + 0.05 * (groundwater(times_us) + 2))
    return -0.6 * own * (groundwater(times_us) + 2)
