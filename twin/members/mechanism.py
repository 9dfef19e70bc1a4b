"""What the limit states of towers, walls, piers and domes have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.reliability import factors
from twin.reliability.limit_state import LimitState, LoadCase, Variable, VariableLoad, YearlyMaximum
from twin.reliability.results import ThrustDrawing
from twin.reliability.vault_collapse import RESISTANCE_MODEL_COV, VARIABLE_LOAD_MODEL_COV

Limit = Literal["overturning", "crushing", "leaning instability", "collapse"]
SUSTAINED_SHARE = 0.7  # of the strength: tertiary creep begins about there, in tests of historic masonry
_MOST_THICKNESS_COV = 0.25
_STANDARD = ("lean", "creep")
# Finer changes are rounded away, so that noise starts no new analysis.
_LEAN_STEP, _OPENING_STEP, _LOSS_STEP, _SHARE_STEP = 1e-5, 1e-5, 1e-3, 0.005


@dataclass(frozen=True)
class Movement:
    """What has happened to a member since it was as the site file gives it. None of it is ever a gain."""

    lean: tuple[float, float] = (0.0, 0.0)  # rad, further along x and y; of a wall, the first is outwards
    opening: float = 0.0  # m, of its cracks
    loss: float = 0.0  # of ln θ, in its masonry
    soil_loss: float = 0.0
    ties_lost: tuple[float, ...] = ()  # the share of each tie that is monitored

    @classmethod
    def of(
        cls, lean: Sequence[float], opening: float, loss: float, soil_loss: float, ties_lost: Sequence[float]
    ) -> Self:
        def harm(value: float, step: float) -> float:
            return round(max(float(value), 0.0) / step) * step

        return cls(
            (harm(lean[0], _LEAN_STEP), harm(lean[1], _LEAN_STEP)),
            harm(opening, _OPENING_STEP),
            harm(loss, _LOSS_STEP),
            harm(soil_loss, _LOSS_STEP),
            tuple(harm(min(share, 1.0), _SHARE_STEP) for share in ties_lost),
        )


@dataclass(frozen=True)
class CreepCurve:
    """The Weibull distribution of the stress, in Pa, at which creep passes its threshold."""

    shape: float
    scale: float

    def stress(self, standard: float) -> float:
        return self.scale * (-float(scipy.special.log_ndtr(-standard))) ** (1 / self.shape)


class Draw(NamedTuple):
    """A sample of the uncertain inputs, as factors on their means. `lean` and `creep` are standard normal."""

    model: float = 1.0
    thickness: float = 1.0
    support: float = 1.0  # the thickness of a dome's drum
    weight: float = 1.0
    loads: float = 1.0
    thrust: float = 1.0
    variable: float = 1.0
    strength: float = 1.0
    friction: float = 1.0
    ties: float = 1.0
    soil: float = 1.0
    young: float = 1.0
    lean: float = 0.0
    creep: float = 0.0


class Action(NamedTuple):
    wind: float = 0.0  # Pa, the peak velocity pressure
    snow: float = 0.0  # Pa
    share: float = 0.0  # of the permanent load, added to it
    acceleration: float = 0.0  # g, sideways
    axis: int = 0


@dataclass(frozen=True)
class Fabric:
    """A member's masonry, and how well its dimensions are known."""

    unit_weight: float  # N/m³
    strength: float = math.inf  # Pa
    strength_cov: float = 0.2
    young: float = 1.5e9  # Pa
    survey: float = 0.025  # m, the standard deviation of a thickness, and of the top's offset
    strength_power: float = 1.0  # the strength falls with this power of a tracked loss of stiffness
    creep: CreepCurve | None = None

    def strength_of(self, draw: Draw, movement: Movement) -> float:
        return self.strength * draw.strength * math.exp(-self.strength_power * movement.loss)

    def sustained_strength(self, draw: Draw, movement: Movement) -> float:
        tested = self.creep.stress(draw.creep) if self.creep else math.inf
        left = math.exp(-self.strength_power * movement.loss)
        return min(SUSTAINED_SHARE * self.strength * draw.strength, tested) * left

    def surveyed(self, name: str, thickness: float) -> Variable:
        cov = min(self.survey / thickness, _MOST_THICKNESS_COV)
        return Variable(f"{name}'s thickness", cov, f"survey or drill the {name}", True)

    def uncertain(self, sustained: bool = False) -> dict[str, Variable]:
        """The inputs of every member, by their field of `Draw`."""
        return {
            "model": Variable("resistance model", RESISTANCE_MODEL_COV),
            "variable": Variable("variable loads' model", VARIABLE_LOAD_MODEL_COV),
            "weight": Variable("masonry's weight", factors.SELF_WEIGHT_COV, "weigh cores from the masonry"),
            "loads": Variable("carried loads", factors.OTHER_PERMANENT_COV, "survey what it carries"),
            "strength": Variable("masonry's strength", self.strength_cov, "test it by double flat jack", True),
        } | (
            {"creep": Variable("stress at which it creeps", 0.0, "make more creep tests", True)}
            if sustained and self.creep
            else {}
        )


LEAN = Variable("lean", 0.0, "plumb it")


class Mechanism(LimitState):
    """A limit state given by its reserve, which is a function of a sample of its inputs and of an action."""

    def __init__(
        self,
        reserve: Callable[[Draw, Action], float],
        uncertain: Mapping[str, Variable],
        actions: Mapping[LoadCase, Action],
    ) -> None:
        """Each case's action is that of a load of 1."""
        self.reserve, self._fields, self._actions = reserve, list(uncertain), actions
        self.variables, self.cases = list(uncertain.values()), list(actions)

    def draw(self, point: np.ndarray) -> Draw:
        own = zip(self._fields, self.variables, point.tolist(), strict=True)
        return Draw(**{field: z if field in _STANDARD else float(variable.at(z)) for field, variable, z in own})

    def action(self, case: LoadCase, level: float) -> Action:
        unit = self._actions[case]
        return Action(unit.wind * level, unit.snow * level, unit.share * level, 0.0, unit.axis)

    def margin(self, point: np.ndarray, case: LoadCase, level: float) -> float:
        return self.reserve(self.draw(point), self.action(case, level))


def wind_cases(wind: YearlyMaximum, places: Sequence[str] = ("",)) -> dict[LoadCase, Action]:
    return {LoadCase(VariableLoad("wind", (wind,)), place): Action(1.0, axis=n) for n, place in enumerate(places)}


class Masonry(ABC):
    """A member as the site file gives it. It is a frozen dataclass, since its results are remembered by its repr."""

    base: float  # m above the ground, of the part that can fall
    height: float  # m, of that part

    @property
    @abstractmethod
    def limits(self) -> tuple[Limit, ...]:
        """Its limit states. An earthquake brings on the first."""

    @abstractmethod
    def mechanism(self, limit: Limit, movement: Movement) -> Mechanism: ...

    @abstractmethod
    def drawing(self, movement: Movement, action: Action) -> ThrustDrawing:
        """Its outline, with its line of thrust under an action and the joint that is nearest to failing."""


def threshold(falling: Callable[[float], float], highest: float) -> float:
    """Where a falling function passes 0, between 0 and `highest`; or the end that it does not pass before."""
    if falling(0.0) <= 0:
        return 0.0
    step = highest / 256  # the first crossing counts, should the function rise again far beyond it
    while falling(step) > 0:
        if step >= highest:
            return highest
        step *= 2
    return float(scipy.optimize.brentq(falling, 0.0, step, xtol=1e-7 * step))


def points_of(line: Sequence[complex] | np.ndarray) -> list[tuple[float, float]]:
    return [(round(z.real, 3), round(z.imag, 3)) for z in np.asarray(line, dtype=complex).tolist()]
