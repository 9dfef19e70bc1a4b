"""A pier in compression, with the reduction for eccentricity and slenderness of EN 1996-1-1, annex G."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from twin.members.mechanism import LEAN, Action, Draw, Fabric, Limit, Masonry, Mechanism, Movement, points_of
from twin.reliability.limit_state import LoadCase, Variable, VariableLoad, YearlyMaximum
from twin.reliability.results import Joint, ThrustDrawing

_SLENDERNESS_OF_IMPERFECTION = 450  # the height over the initial eccentricity
_LEAST_ECCENTRICITY = 0.05  # of the thickness
_YOUNG_COV = 0.35


@dataclass(frozen=True)
class Pier(Masonry):
    """It is held at its head and its foot. `sides` are along x and y; a round one has its diameter in both."""

    height: float
    sides: tuple[float, float]
    stress: float  # Pa, the mean over its section under the permanent loads
    stress_cov: float
    fabric: Fabric
    variable: YearlyMaximum  # as a share of the permanent load
    is_round: bool = False
    eccentricity: float = 0.0  # m, taken along each side in turn
    base: float = 0.0

    @property
    def limits(self) -> tuple[Limit, ...]:
        return ("crushing",)

    def mechanism(self, limit: Limit, movement: Movement) -> Mechanism:
        uncertain = self.fabric.uncertain(sustained=True) | {
            "loads": Variable("stress", self.stress_cov, "measure its stress by flat jack, on several faces"),
            "young": Variable("masonry's stiffness", _YOUNG_COV),
            "lean": LEAN,
        }
        del uncertain["weight"]
        load = VariableLoad("snow, wind and imposed load", (self.variable,))
        places = ["along its lean"] if self.is_round else ["along x", "along y"]
        actions = {LoadCase(load, place): Action(share=1.0, axis=axis) for axis, place in enumerate(places)}
        return Mechanism(partial(self._reserve, movement), uncertain, actions)

    def drawing(self, movement: Movement, action: Action) -> ThrustDrawing:
        half, offset = self.sides[action.axis] / 2, self._offset(movement, Draw(), action)
        return ThrustDrawing(
            masonry=[points_of(np.array([-half, half, half + 1j * self.height, -half + 1j * self.height]))],
            fill=[],
            ties=[],
            thrust=[points_of([offset, self.eccentricity + 1j * self.height])],
            joints=[Joint(x=round(half, 3), y=0.0, motion="hinge")],
            load="load",
        )

    def _offset(self, movement: Movement, draw: Draw, action: Action) -> float:
        """Of the resultant from the axis. In an earthquake it rocks, and bears on opposite edges at its two ends."""
        lean = math.hypot(*movement.lean) if self.is_round else movement.lean[action.axis]
        built = self.eccentricity + self.height / _SLENDERNESS_OF_IMPERFECTION
        offset = max(built, _LEAST_ECCENTRICITY * self.sides[action.axis]) + draw.lean * self.fabric.survey / 2
        return max(offset, 0.0) + (lean + action.acceleration / 2) * self.height

    def _reserve(self, movement: Movement, draw: Draw, action: Action) -> float:
        # A circle is taken as the square with its radius of gyration.
        thickness = self.sides[action.axis] * (math.sqrt(3) / 2 if self.is_round else 1)
        eccentric, strength = self._offset(movement, draw, action) / thickness, self.fabric.strength_of(draw, movement)
        young = self.fabric.young * draw.young * math.exp(-movement.loss)
        slender = self.height / thickness * math.sqrt(self.fabric.strength * draw.strength / young)
        u = max(slender - 0.063, 0.0) / (0.73 - 1.17 * min(eccentric, 0.5))
        share = min((1 - 2 * eccentric) * math.exp(-(u**2) / 2), 1 - 2 * eccentric)
        lasting = strength if action.acceleration else self.fabric.sustained_strength(draw, movement)
        return share - self.stress * draw.loads * (1 + action.share * draw.variable) / (draw.model * lasting)
