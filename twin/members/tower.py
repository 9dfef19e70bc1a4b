"""A tower's limit states: overturning with its cracked wedge, crushing of the shaft, and leaning instability."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from twin.documents import Document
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
    threshold,
    wind_cases,
)
from twin.members.shaft import LEVELS, Loads, Shaft
from twin.reliability.limit_state import Variable, YearlyMaximum
from twin.reliability.results import Joint, ThrustDrawing

_DRAG = {False: 1.4, True: 0.8}  # by roundness: EN 1991-1-4's force coefficients at a slenderness near 10
_BELL_FORCE_COV = 0.3
# Assumed: under lasting load the soil keeps a quarter of the stiffness that ambient vibration shows.
STATIC_SOIL_SHARE, _STATIC_SOIL_LOG_DEVIATION = 0.25, 0.4
_BUCKLING_WEIGHT = 7.837  # a column buckles under its own weight at W = 7.837 E I / H² (Greenhill)
_SWAYING_SHARE = 0.5  # of the modulus, assumed, for a shaft that a storm has cracked
_MOST_BUCKLING_SHARE = 0.95


@dataclass(frozen=True)
class Soil:
    stiffness: float  # N/m³, vertical, as vibration shows it: the median
    log_deviation: float
    width: float  # m, of the footing, along x and y
    depth: float


@dataclass(frozen=True)
class Tower(Masonry):
    """Pairs of dimensions are at the ground and at the top. `base` is the height up to which neighbours hold it."""

    top: float
    width: tuple[float, float]  # along x
    depth: tuple[float, float]
    wall: tuple[float, float]
    fabric: Fabric
    wind: YearlyMaximum
    is_round: bool = False
    base: float = 0.0
    lean: tuple[float, float] = (0.0, 0.0)  # rad along x and y, not negative
    top_weight: float = 0.0  # N: bells, roof and spire
    bell_force: float = 0.0  # N
    soil: Soil | None = None

    @property
    def height(self) -> float:  # type: ignore[override]
        return self.top - self.base

    @property
    def limits(self) -> tuple[Limit, ...]:
        stands_free: tuple[Limit, ...] = ("leaning instability",) if self.soil and not self.base else ()
        return "overturning", "crushing", *stands_free

    def mechanism(self, limit: Limit, movement: Movement) -> Mechanism:
        uncertain = self.fabric.uncertain(sustained=limit == "crushing") | {
            "thickness": self.fabric.surveyed("shaft", self.wall[0]),
            "lean": LEAN,
            "thrust": Variable("bells' force", _BELL_FORCE_COV, "measure the sway while the bells ring"),
        }
        if limit == "leaning instability" and self.soil:
            spread = math.hypot(self.soil.log_deviation, _STATIC_SOIL_LOG_DEVIATION)
            cov = math.expm1(spread**2) ** 0.5
            uncertain["soil"] = Variable("soil's stiffness", cov, "investigate the ground and the footing")
            del uncertain["strength"]
        reserve = {"overturning": self._overturning, "crushing": self._crushing}.get(limit, self._leaning)
        places = ["along its lean"] if self.is_round else ["along x", "along y"]
        return Mechanism(partial(reserve, movement), uncertain, wind_cases(self.wind, places))

    def drawing(self, movement: Movement, action: Action) -> ThrustDrawing:
        shaft = self._shaft(Draw(), action.axis)
        weights, offsets = shaft.forces(self._loads(movement, Draw(), action), wedge_falls=True)
        worst = int(shaft.toe_margins(weights, offsets, self.fabric.strength_of(Draw(), movement)).argmin())
        whole, turn = self._shaft(Draw(), action.axis, 0.0), np.exp(-1j * self._lean(movement, Draw(), action.axis))
        walls = [
            np.r_[side * whole.widths / 2, side * (whole.widths / 2 - whole.walls)[::-1]]
            + 1j * np.r_[whole.heights, whole.heights[::-1]]
            for side in (-1, 1)
        ]
        (hinge,) = points_of([(shaft.widths[worst] / 2 + 1j * shaft.heights[worst]) * turn])
        return ThrustDrawing(
            masonry=[points_of(wall * turn) for wall in walls],
            fill=[points_of(np.r_[walls[0][LEVELS:], walls[1][LEVELS:][::-1]] * turn)],
            ties=[],
            thrust=[points_of((offsets + 1j * shaft.heights) * turn)],
            joints=[Joint(x=hinge[0], y=hinge[1], motion="hinge")],
            load="wind",
        )

    def _shaft(self, draw: Draw, axis: int, lowest: float | None = None) -> Shaft:
        heights = np.linspace(self.top, self.base if lowest is None else lowest, LEVELS)
        width, depth, wall = (np.interp(heights, [0, self.top], ends) for ends in (self.width, self.depth, self.wall))
        walls = np.minimum(wall * draw.thickness, np.minimum(width, depth) / 2)
        return Shaft(heights, *((depth, width) if axis else (width, depth)), walls, self.is_round)

    def _lean(self, movement: Movement, draw: Draw, axis: int) -> float:
        along = [own + more for own, more in zip(self.lean, movement.lean, strict=True)]
        return (math.hypot(*along) if self.is_round else along[axis]) + draw.lean * self.fabric.survey / self.top

    def _loads(self, movement: Movement, draw: Draw, action: Action, model: float = 1.0) -> Loads:
        """The sway under wind and bells adds to their moment. The lean is measured, and holds its own."""
        sway = 1 / (1 - self._buckling_share(movement, draw, action.axis))
        return Loads(
            self.fabric.unit_weight * draw.weight,
            self.top_weight * draw.loads,
            sway * self.bell_force * draw.thrust / model,
            (math.tan(min(self._lean(movement, draw, action.axis), 1.4)) + action.acceleration) / model,
            sway * _DRAG[self.is_round] * action.wind * draw.variable / model,
        )

    def _buckling_share(self, movement: Movement, draw: Draw, axis: int) -> float:
        """The weight over the shaft's buckling weight, by the section at a third of its height."""
        at = self.base + self.height / 3
        width, depth, wall = (np.interp(at, [0, self.top], ends) for ends in (self.width, self.depth, self.wall))
        width, depth = (depth, width) if axis else (width, depth)
        inner = [max(side - 2 * wall, 0.0) for side in (width, depth)]
        area = width * depth - inner[0] * inner[1]
        gyration = (width**3 * depth - inner[0] ** 3 * inner[1]) / area / (16 if self.is_round else 12)
        weight = self.fabric.unit_weight * draw.weight * self.height + 3 * self.top_weight / area
        young = _SWAYING_SHARE * self.fabric.young * math.exp(-movement.loss)
        return min(float(weight * self.height**2 / (_BUCKLING_WEIGHT * young * gyration)), _MOST_BUCKLING_SHARE)

    def _overturning(self, movement: Movement, draw: Draw, action: Action) -> float:
        shaft = self._shaft(draw, action.axis)
        weights, offsets = shaft.forces(self._loads(movement, draw, action, draw.model), wedge_falls=True)
        return float(shaft.toe_margins(weights, offsets, self.fabric.strength_of(draw, movement)).min())

    def _crushing(self, movement: Movement, draw: Draw, action: Action) -> float:
        """The whole weight, on the part of the section that is centred on it (Meyerhof's effective area)."""
        loads, shaft = self._loads(movement, draw, action), self._shaft(draw, action.axis)
        weights, offsets = shaft.forces(loads, wedge_falls=False)
        shares = shaft.bearing_shares(offsets)
        if not self.is_round:
            across = self._shaft(draw, 1 - action.axis)
            slope = math.tan(min(self._lean(movement, Draw(), 1 - action.axis), 1.4))
            aside = across.forces(loads._replace(top_push=0.0, slope=slope, pressure=0.0), wedge_falls=False)[1]
            shares = np.minimum(shares, shares * across.bearing_shares(aside).clip(0))
        areas = shaft.areas
        if self.base:  # the neighbours take any further moment, and none of the weight
            whole = self._shaft(draw, action.axis, 0.0)
            weights = np.r_[weights, whole.forces(loads, wedge_falls=False)[0][-1]]
            shares, areas = np.r_[shares, shares[-1]], np.r_[areas, whole.areas[-1]]
        strength = draw.model * self.fabric.sustained_strength(draw, movement)
        return float((shares - weights / areas / strength).min())

    def _leaning(self, movement: Movement, draw: Draw, action: Action) -> float:
        """A footing on springs that lift off, whose moment is m = φ/3 up to φ = 1 and 1 − 2/(3 √φ) beyond.

        Moments are in W b/2, and rotations in that of first lifting. The weight adds r φ/3, with r = W h/K, so that
        the greatest moment that is left for other loads is 1 − ∛r. Part of the measured lean is that rotation.
        """
        assert self.soil
        shaft, loads = self._shaft(draw, action.axis), self._loads(movement, draw, action, draw.model)
        weights, arms = shaft.forces(loads._replace(top_push=0.0, slope=1.0, pressure=0.0), wedge_falls=False)
        total = shaft.forces(loads, wedge_falls=False)[1][-1]
        sides = (self.soil.depth, self.soil.width) if action.axis else (self.soil.width, self.soil.depth)
        width, depth = (side * (math.sqrt(math.pi) / 2 if self.is_round else 1) for side in sides)
        median = math.exp((self.soil.log_deviation**2 + _STATIC_SOIL_LOG_DEVIATION**2) / 2)  # the draw's mean is 1
        bed = STATIC_SOIL_SHARE * self.soil.stiffness * draw.soil * median * math.exp(-movement.soil_loss)
        rocking = bed * draw.model * depth * width**3 / 12 * (1 - self._buckling_share(movement, draw, action.axis))
        ratio, leaning = weights[-1] * arms[-1] / rocking, loads.slope * arms[-1] / (width / 2)
        rotation = 3 * leaning if leaning < 1 / 3 else (1.5 * max(1 - leaning, 1e-9)) ** -2
        return float(1 - ratio ** (1 / 3) + min(ratio, 1) * min(rotation, ratio ** (-2 / 3)) / 3 - total / (width / 2))


class TowerLimits(Document):
    """Of a prism that leans along its width, under its own weight."""

    first_crack_lean_deg: float
    collapse_lean_deg: float
    rigid_block_lean_deg: float
    collapse_g: float  # of the upright tower


def analyse_tower(height: float, width: float, depth: float, wall: float | None, is_round: bool = False) -> TowerLimits:
    levels, wall = np.ones(4 * LEVELS), min(wall or math.inf, width / 2, depth / 2)
    shaft = Shaft(np.linspace(height, 0, len(levels)), width * levels, depth * levels, wall * levels, is_round)

    def reserve(slope: float) -> float:
        return width / 2 - float(shaft.forces(Loads(1.0, 0.0, 0.0, slope, 0.0), wedge_falls=True)[1][-1])

    slope, hollow = threshold(reserve, 2 * width / height), (width - 2 * wall, depth - 2 * wall)
    kern = (width**3 * depth - hollow[0] ** 3 * hollow[1]) / (width * depth - math.prod(hollow)) / width
    cracked, fallen, rigid = np.degrees(np.arctan([kern / (4 if is_round else 3) / height, slope, width / height]))
    return TowerLimits(
        first_crack_lean_deg=cracked, collapse_lean_deg=fallen, rigid_block_lean_deg=rigid, collapse_g=slope
    )
