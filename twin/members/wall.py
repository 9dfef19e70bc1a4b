"""A wall or a façade that overturns out of its plane, or bends out between its foot and its ties.

Forces are of the whole wall, and heights count from its foot. Outwards is positive.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from twin.members.linear import LinearMechanism, Statics, safest
from twin.members.mechanism import (
    LEAN,
    Action,
    Draw,
    Fabric,
    Limit,
    Masonry,
    Mechanism,
    Movement,
    points_of,
    wind_cases,
)
from twin.reliability.limit_state import Variable, YearlyMaximum
from twin.reliability.results import Joint, ThrustDrawing
from twin.reliability.vault_collapse import FRICTION_COV

# By whether it stands free: suction and the pressure inside, or the pressure and suction on its two faces.
_WIND_COEFFICIENT = {False: 0.8, True: 1.3}
_THRUST_COV = 0.2
_BOND_COV = 0.4
BOND_LOST_AT = 0.01  # m: assumed; a crack this much wider has pulled the toothing of a corner apart
_COURSES = 24


@dataclass(frozen=True)
class Bearing:
    """What a roof or a vault brings to the wall, in N."""

    height: float
    weight: float
    thrust: float


@dataclass(frozen=True)
class Tie:
    height: float
    capacity: float  # N


@dataclass(frozen=True)
class Wall(Masonry):
    eaves: float
    thickness: float
    length: float
    fabric: Fabric
    wind: YearlyMaximum
    gable: float = 0.0  # its height above the eaves
    base: float = 0.0
    lean: float = 0.0  # rad
    is_free: bool = False
    bearings: tuple[Bearing, ...] = ()
    ties: tuple[Tie, ...] = ()  # those that are monitored come first
    ties_cov: float = 0.07
    bond: float = 0.0  # N for each m of height, that the side walls can hold
    friction: float = 0.7

    @property
    def height(self) -> float:  # type: ignore[override]
        return self.eaves + self.gable

    @property
    def limits(self) -> tuple[Limit, ...]:
        return ("overturning",)

    def mechanism(self, limit: Limit, movement: Movement) -> Mechanism:
        uncertain = self.fabric.uncertain() | {
            "thickness": self.fabric.surveyed("wall", self.thickness),
            "lean": LEAN,
            "thrust": Variable("thrust", _THRUST_COV, "survey the roof and the vault", False),
            "friction": Variable("friction", FRICTION_COV, "make shove tests on the bed joints", bool(self.bearings)),
            "ties": Variable("ties' strength", self.ties_cov, "test the ties and their anchors", bool(self.ties)),
            "support": Variable("corners' bond", _BOND_COV, "open up the corners", bool(self.bond)),
        }
        return LinearMechanism(partial(self._statics, movement), uncertain, wind_cases(self.wind))

    def drawing(self, movement: Movement, action: Action) -> ThrustDrawing:
        found = safest(self._statics(movement, Draw(), action))
        weights, moments, _ = self._forces(movement, Draw(), action)
        turn, half = np.exp(-1j * (self.lean + movement.lean[0])), self.thickness / 2
        moving = found.multipliers.reshape(4, -1)
        joints = [
            (side * half + 1j * self._joints[row.argmax()], side)
            for row, side in zip(moving, (1, -1, 0, 0), strict=True)
            if row.sum() > 0.05
        ]
        return ThrustDrawing(
            masonry=[points_of(np.array([-half, half, half + 1j * self.height, -half + 1j * self.height]) * turn)],
            fill=[],
            ties=[points_of((np.array([-4, 1]) * half + 1j * tie.height) * turn) for tie in self.ties],
            thrust=[points_of((moments @ found.unknowns / weights + 1j * self._joints) * turn)],
            joints=[
                Joint(x=x, y=y, motion="hinge" if side else "sliding")
                for place, side in joints
                for x, y in points_of([place * turn])
            ],
            load="wind",
        )

    @cached_property
    def _joints(self) -> np.ndarray:
        """The bed joints that are checked: courses, and those at and just under each force."""
        marks = np.array([self.eaves, *(one.height for one in self.bearings), *(one.height for one in self.ties)])
        heights = np.r_[np.linspace(0, self.height, _COURSES, endpoint=False), marks, marks - 0.01]
        return np.unique(heights[(heights >= 0) & (heights < self.height)])

    def _forces(self, movement: Movement, draw: Draw, action: Action) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At each joint: the weight; and the moment and the shear, as rows that multiply (shares of the ties, 1)."""
        joints = self._joints
        below, above = (self.eaves - joints).clip(0), np.minimum(self.height - joints, self.gable)
        peak = above**2 / (2 * self.gable) if self.gable else 0 * above
        area, turning = self.length * (below + peak), self.length * (below**2 / 2 + peak * (below + above / 3))
        lean = self.lean + movement.lean[0] + draw.lean * self.fabric.survey / self.height
        slope = math.tan(min(lean, 1.4)) + action.acceleration
        density = self.fabric.unit_weight * draw.weight * self.thickness * draw.thickness
        pressure = density * slope + _WIND_COEFFICIENT[self.is_free] * action.wind * draw.variable
        weights, moment, shear = density * area, pressure * turning, pressure * area
        for one in self.bearings:
            push, carried = draw.loads * (one.thrust * draw.thrust + one.weight * slope), joints < one.height
            weights, shear = weights + carried * one.weight * draw.loads, shear + carried * push
            moment = moment + push * (one.height - joints).clip(0)
        lost = itertools.chain(movement.ties_lost, itertools.repeat(0.0))
        pulls = [
            (tie.capacity * draw.ties * (1 - share), tie.height) for tie, share in zip(self.ties, lost, strict=False)
        ]
        moments = [-pull * (height - joints).clip(0) for pull, height in pulls]
        shears = [-pull * (joints < height) for pull, height in pulls]
        if self.bond:
            bond = self.bond * draw.support * max(1 - movement.opening / BOND_LOST_AT, 0.0)
            moments, shears = [*moments, -bond * below**2 / 2], [*shears, -bond * below]
        return weights, np.column_stack([*moments, moment / draw.model]), np.column_stack([*shears, shear / draw.model])

    def _statics(self, movement: Movement, draw: Draw, action: Action) -> Statics:
        weights, moments, shears = self._forces(movement, draw, action)
        lengths = self.length * np.minimum((self.height - self._joints) / (self.gable or 1e-9), 1)
        arms = (self.thickness * draw.thickness - weights / lengths / self.fabric.strength_of(draw, movement)) / 2
        last = np.eye(moments.shape[1])[-1]
        turning, sliding = moments / weights[:, None], shears / weights[:, None]
        hinges = [(np.outer(arms, last) + sign * turning) / (self.thickness / 2) for sign in (-1, 1)]
        slides = [last * draw.friction + sign * sliding / self.friction for sign in (-1, 1)]
        return Statics(np.vstack(hinges + slides), 0 * last[1:], 0 * last[1:] + 1)
