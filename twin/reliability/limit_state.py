"""The interface of every limit state of collapse: its uncertain inputs, its variable loads, and its margin."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from twin.materials.sampling import Lognormal

_STEP = 1e-4
CHARACTERISTIC_REDUCED = -math.log(-math.log(0.98))  # a code's characteristic load is passed once in 50 years


@dataclass(frozen=True)
class Variable:
    """A lognormal factor of mean 1 on an input that does not change from year to year."""

    name: str
    cov: float
    remedy: str | None = None  # the survey or test that would reduce its uncertainty
    resists: bool = False  # a low value could bring on another mechanism

    def at(self, standard: np.ndarray) -> np.ndarray:
        return Lognormal(1.0, self.cov).at(standard)


@dataclass(frozen=True)
class YearlyMaximum:
    """A Gumbel distribution."""

    mean: float
    cov: float

    @classmethod
    def of_characteristic(cls, value: float, cov: float) -> Self:
        return cls(value / cls(1.0, cov).level(CHARACTERISTIC_REDUCED), cov)

    @property
    def scale(self) -> float:
        return self.mean * self.cov * math.sqrt(6) / math.pi

    def level(self, reduced: Any) -> Any:
        """The load that is passed e^−reduced times a year."""
        return self.mean + self.scale * (reduced - np.euler_gamma)

    def rate(self, level: np.ndarray) -> np.ndarray:
        """−ln F: how often a year the level is passed."""
        return np.exp(np.minimum((self.mean - level) / self.scale - np.euler_gamma, 50))


@dataclass(frozen=True)
class VariableLoad:
    """Independent sources, such as snow and imposed load, that act in the same places and never at the same time."""

    name: str
    sources: tuple[YearlyMaximum, ...]

    def level(self, reduced: Any) -> Any:
        return np.max([source.level(reduced) for source in self.sources], axis=0).clip(0)

    def rate(self, level: np.ndarray) -> np.ndarray:
        return np.sum([source.rate(level) for source in self.sources], axis=0)


@dataclass(frozen=True)
class LoadCase:
    load: VariableLoad
    place: str = ""  # one of the ways in which it can stand on the structure; each year it takes the worst


class LimitState(ABC):
    """A structure in one condition. A point holds a standard normal value for each of its variables."""

    variables: Sequence[Variable]
    cases: Sequence[LoadCase]

    @abstractmethod
    def margin(self, point: np.ndarray, case: LoadCase, level: float) -> float:
        """Any measure of its reserve under that level of the load, that passes 0 where it collapses."""

    def slopes(self, point: np.ndarray, case: LoadCase, level: float) -> tuple[float, np.ndarray]:
        """The margin, and its derivatives by each standard value and then by the load's level."""
        points, levels, steps = self.nudged(point, case, level)
        margins = np.array([self.margin(own, case, at) for own, at in zip(points, levels.tolist(), strict=True)])
        return float(margins[0]), (margins[1:] - margins[0]) / steps

    @staticmethod
    def nudged(point: np.ndarray, case: LoadCase, level: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The point and the level, then the same with a small step in each of them; and those steps."""
        steps = _STEP * np.r_[np.ones(len(point)), case.load.sources[0].mean]
        moved = np.r_[point, level] + np.vstack([0 * steps, np.diag(steps)])
        return moved[:, :-1], moved[:, -1], steps
