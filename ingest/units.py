"""The units that sensors report in, and their spellings."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

Kind = Literal["accelerometer", "crack_gauge", "tie_rod_strain", "temperature", "humidity"]
_G = 9.80665


@dataclass(frozen=True)
class Unit:
    """base = scale × value + offset. The bases are m/s², m, 1, °C and %."""

    name: str
    kind: Kind
    scale: float
    offset: float = 0.0

    def to_base(self, values: np.ndarray) -> np.ndarray:
        return values * self.scale + self.offset

    def convert(self, values: np.ndarray, target: "Unit") -> np.ndarray:
        return values if target == self else (self.to_base(values) - target.offset) / target.scale


_SPELLINGS = {
    Unit("m/s2", "accelerometer", 1.0): "m/s/s ms-2 m/sec2",
    Unit("cm/s2", "accelerometer", 1e-2): "gal cm/s/s",
    Unit("mm/s2", "accelerometer", 1e-3): "",
    Unit("um/s2", "accelerometer", 1e-6): "",
    Unit("g", "accelerometer", _G): "",
    Unit("mg", "accelerometer", _G * 1e-3): "",
    Unit("ug", "accelerometer", _G * 1e-6): "",
    Unit("m", "crack_gauge", 1.0): "",
    Unit("cm", "crack_gauge", 1e-2): "",
    Unit("mm", "crack_gauge", 1e-3): "",
    Unit("um", "crack_gauge", 1e-6): "micron microns micrometre micrometer",
    Unit("in", "crack_gauge", 0.0254): "inch",
    Unit("microstrain", "tie_rod_strain", 1e-6): "ue uε ueps ustrain um/m",
    Unit("mm/m", "tie_rod_strain", 1e-3): "millistrain",
    Unit("strain", "tie_rod_strain", 1.0): "m/m mm/mm",
    Unit("degC", "temperature", 1.0): "°c c oc celsius",
    Unit("degF", "temperature", 5 / 9, -160 / 9): "°f f fahrenheit",
    Unit("K", "temperature", 1.0, -273.15): "kelvin",
    Unit("%", "humidity", 1.0): "%rh rh% percent",
}
_BY_SPELLING = {word: unit for unit, words in _SPELLINGS.items() for word in [unit.name.lower(), *words.split()]}


@lru_cache(maxsize=256)
def find_unit(spelling: str) -> Unit | None:
    plain = unicodedata.normalize("NFKC", spelling).lower().replace("μ", "u").replace("−", "-")
    return _BY_SPELLING.get(re.sub(r"[\s^*]", "", plain))


def units_of(kind: Kind) -> list[str]:
    return [unit.name for unit in _SPELLINGS if unit.kind == kind]
