"""A unit that sensors report in."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@dataclass(frozen=True)
class Unit:
    """A unit of which base = scale × value + offset. The bases are SI, but for °C and %."""

    name: str
    scale: float
    spellings: str = ""  # other ways to write it, in small letters and apart by spaces
    symbol: str | None = None  # how it is printed, if not as its name
    offset: float = 0.0

    def is_spelled(self, spelling: str) -> bool:
        return _plain(spelling) in (self.name.lower(), *self.spellings.split())

    def is_like(self, other: "Unit") -> bool:
        return _plain(self.name) == _plain(other.name)

    def to_base(self, values: np.ndarray) -> np.ndarray:
        return values * self.scale + self.offset

    def convert(self, values: np.ndarray, target: "Unit") -> np.ndarray:
        return values if target == self else (self.to_base(values) - target.offset) / target.scale


@lru_cache(maxsize=256)
def _plain(spelling: str) -> str:
    return re.sub(r"[\s^*]", "", unicodedata.normalize("NFKC", spelling).lower().replace("μ", "u").replace("−", "-"))
