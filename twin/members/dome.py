"""A dome that its meridian cracks have cut into lunes, with its lantern, its hoops and its drum.

Two opposite lunes lean on each other as an arch. The masonry takes hoop compression and no hoop tension. Forces are for
one radian of the plan. Points are complex: the distance from the axis, and the height above the springing.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from twin.documents import Document
from twin.members.linear import LinearMechanism, Statics, safest
from twin.members.mechanism import (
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
from twin.members.wall import Tie
from twin.reliability.limit_state import LoadCase, Variable, VariableLoad, YearlyMaximum
from twin.reliability.results import Joint, ThrustDrawing
from twin.reliability.vault_collapse import FRICTION_COV

HOOP_LOST_AT = 0.005  # of strain, assumed: old hoops break at their eyes long before their iron is spent
_COURSES = 6  # of the drum
_RINGS = 6  # in the upper half, at which hoop compression may act
_CROWN_UNKNOWNS = 3  # thrust, shear and moment
_LARGEST = 20.0  # of an unknown force, in the lune's weight
_PRESSURE, _SUCTION = 0.8, 0.5
_GAUSS = 0.5 + np.array([-1, 1]) / (2 * math.sqrt(3))


class _Lune(NamedTuple):
    """Joints from the crown down, and the stones between them."""

    inner: np.ndarray
    outer: np.ndarray
    weights: np.ndarray
    centroids: np.ndarray

    @property
    def middles(self) -> np.ndarray:
        return (self.inner + self.outer) / 2


@dataclass(frozen=True)
class Dome(Masonry):
    """`radius` and `rise` are of the centre line. It is a segment of a sphere, or pointed if it rises further."""

    radius: float
    rise: float
    thickness: float
    fabric: Fabric
    wind: YearlyMaximum | None = None
    snow: YearlyMaximum | None = None
    oculus: float = 0.0  # its radius
    lantern: float = 0.0  # N
    hoops: tuple[Tie, ...] = ()  # each with its tensile capacity
    hoops_cov: float = 0.15
    drum_height: float = 0.0
    drum_thickness: float = 0.0
    cracks: int = 8  # along the meridians, all taken to open alike
    friction: float | None = 0.7
    base: float = 0.0
    joints: int = 36

    @property
    def height(self) -> float:  # type: ignore[override]
        return self.rise + self.drum_height

    @property
    def limits(self) -> tuple[Limit, ...]:
        return ("collapse",)

    def spread(self, opening: float) -> float:
        """The growth of the diameter when each crack has opened so far."""
        return self.cracks * opening / math.pi

    def mechanism(self, limit: Limit, movement: Movement) -> Mechanism:
        uncertain = self.fabric.uncertain() | {
            "thickness": self.fabric.surveyed("dome", self.thickness),
            "friction": Variable("friction", FRICTION_COV, "make shove tests on the bed joints", True),
            "ties": Variable("hoops' strength", self.hoops_cov, "inspect and test the hoops", bool(self.hoops)),
        }
        uncertain |= {"support": self.fabric.surveyed("drum", self.drum_thickness)} if self.drum_height else {}
        actions = wind_cases(self.wind) if self.wind else {}
        actions |= {LoadCase(VariableLoad("snow", (self.snow,))): Action(snow=1.0)} if self.snow else {}
        return LinearMechanism(partial(self.statics, movement), uncertain, actions)

    def drawing(self, movement: Movement, action: Action) -> ThrustDrawing:
        found, lune = safest(self.statics(movement, Draw(), action)), self._lune(Draw(), movement.opening)
        lines, joints, stretched = [], [], self._stretched(Draw(), movement)
        for side, moving in zip((1, -1), found.multipliers.reshape(2, -1, len(lune.inner)), strict=True):
            normal, _, moment = (rows @ found.unknowns for rows in self._forces(lune, stretched, action, side))
            across = (lune.outer - lune.inner) / np.abs(lune.outer - lune.inner)
            pressed = normal > 1e-3 * normal.max()
            lines.append(_on_side((lune.middles - across * moment / np.where(pressed, normal, 1))[pressed], side))
            for rates, places in zip(moving, (lune.inner, lune.outer, lune.middles, lune.middles), strict=False):
                hinged = places is lune.inner or places is lune.outer
                joints += [
                    Joint(x=x, y=y, motion="hinge" if hinged else "sliding")
                    for x, y in _on_side(places[rates > 0.02], side)
                ]
        reach = self.radius + self.thickness
        return ThrustDrawing(
            masonry=[_on_side(np.r_[lune.inner, lune.outer[::-1]], side) for side in (1, -1)],
            fill=[],
            ties=[points_of([-reach + 1j * hoop.height, reach + 1j * hoop.height]) for hoop in self.hoops],
            thrust=lines,
            joints=joints,
            load="snow" if action.snow else "wind",
        )

    def statics(self, movement: Movement, draw: Draw, action: Action) -> Statics:
        lune, rows = self._lune(draw, movement.opening), []
        draw = self._stretched(draw, movement)
        depths, along = np.abs(lune.outer - lune.inner), -1j * (lune.outer - lune.inner)
        # Near the crown a lune has no width, and the hoop compression around it carries the load.
        carried = np.r_[0, lune.weights.cumsum()] + self.lantern * draw.loads / (2 * math.pi)
        pressed = carried / np.maximum(-along.imag / depths, 0.3) / np.maximum(lune.middles.real, self.radius / 4)
        arms = draw.model * (depths - pressed / self.fabric.strength_of(draw, movement)) / 2
        scale = self._scales[:, None]
        for side in (1, -1):
            normal, shear, moment = self._forces(lune, draw, action, side)
            rows += [(normal * arms[:, None] + sign * moment) / (scale * depths[:, None] / 2) for sign in (-1, 1)]
            if self.friction:
                rows += [(normal * draw.friction + sign * shear / self.friction) / scale for sign in (-1, 1)]
        low = np.r_[0, -_LARGEST, -_LARGEST, np.zeros(_RINGS + len(self.hoops))]
        return Statics(
            np.vstack(rows), low, np.r_[np.full(_CROWN_UNKNOWNS + _RINGS, _LARGEST), np.ones(len(self.hoops))]
        )

    def _stretched(self, draw: Draw, movement: Movement) -> Draw:
        strain = self.spread(movement.opening) / (2 * self.radius)
        return draw._replace(ties=draw.ties * max(1 - strain / HOOP_LOST_AT, 0.0))

    @cached_property
    def _scales(self) -> np.ndarray:
        """A force that is typical of each joint."""
        weights = self._lune(Draw(), 0.0).weights
        return np.r_[0, weights.cumsum()] + weights[: self.joints].sum() / 5 + self.lantern / (2 * math.pi)

    def _lune(self, draw: Draw, opening: float) -> _Lune:
        if self.rise > self.radius:
            behind = (self.rise**2 - self.radius**2) / (2 * self.radius)
            centre, arc, last = complex(-behind), self.radius + behind, math.pi / 2
        else:
            arc = (self.radius**2 + self.rise**2) / (2 * self.rise)
            centre, last = 1j * (self.rise - arc), math.acos(1 - self.rise / arc)
        radial = 1j * np.exp(-1j * np.linspace(math.asin((self.oculus - centre.real) / arc), last, self.joints + 1))
        inner, outer = (centre + (arc + sign * self.thickness * draw.thickness / 2) * radial for sign in (-1, 1))
        # A level bed follows the last radial joint, and then come the drum's courses, flush with the intrados.
        width = self.drum_thickness * draw.support if self.drum_height else self.thickness * draw.thickness
        beds = inner[-1] - 1j * np.linspace(0, self.drum_height, _COURSES + 1 if self.drum_height else 1)
        inner, outer = np.r_[inner, beds], np.r_[outer, beds + width]
        volumes, centroids = _revolved(inner, outer)
        lune = _Lune(inner, outer, volumes * self.fabric.unit_weight * draw.weight, centroids)
        return self._spread(lune, self.spread(opening) / 2) if opening else lune

    @cached_property
    def _haunch(self) -> int:
        """The joint that needs the most thrust from the crown's extrados, and so opens on its outside."""
        lune = self._lune(Draw(), 0.0)
        hinges, lantern = lune.inner[1 : self.joints + 1], self.lantern / (2 * math.pi)
        weights, moments = (np.cumsum(own)[: self.joints] for own in (lune.weights, lune.weights * lune.centroids.real))
        turning = (weights + lantern) * hinges.real - moments - lantern * lune.middles[0].real
        return 1 + int(np.argmax(turning / (lune.outer[0].imag - hinges.imag)))

    def _spread(self, lune: _Lune, outwards: float) -> _Lune:
        """The part under the haunch turns about its toe, and the part above drops until it meets its opposite again."""
        toe, hinge, crown = lune.outer[-1], lune.inner[self._haunch], lune.outer[0]
        lower = np.exp(-1j * min(outwards / max((hinge - toe).imag, self.radius / 4), 1.0))
        moved = toe + (hinge - toe) * lower
        slid = max(outwards - (moved - hinge).real, 0.0) if (hinge - toe).imag < self.radius / 4 else 0.0
        reach = min((moved.real + slid - crown.real) / abs(crown - hinge), 1.0)
        upper = complex(-reach, math.sqrt(1 - reach**2)) * abs(crown - hinge) / (crown - hinge)

        def displaced(points: np.ndarray) -> np.ndarray:
            above = np.arange(len(points)) < self._haunch
            return slid + np.where(above, moved + (points - hinge) * upper, toe + (points - toe) * lower)

        return _Lune(displaced(lune.inner), displaced(lune.outer), lune.weights, displaced(lune.centroids))

    def _forces(self, lune: _Lune, draw: Draw, action: Action, side: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The normal force, shear and anticlockwise moment on each joint, as rows that multiply (unknowns, 1).

        The lune on the side −1 is mirrored onto the other, and is the windward one.
        """
        middles, count, unit = lune.middles, len(lune.inner), self._scales[self.joints]
        faces, steps = (lune.outer[1:] + lune.outer[:-1]) / 2, np.diff(lune.outer)
        blown = side * (_SUCTION if side > 0 else _PRESSURE) * action.wind * np.abs(steps.imag)
        snowed = action.snow * steps.real.clip(0) * (np.arange(count - 1) < self.joints)
        pull = complex(side * action.acceleration, -1)
        forces = np.array([lune.weights * pull, (blown - 1j * snowed) * faces.real * draw.variable])
        lantern = self.lantern * draw.loads / (2 * math.pi) * pull
        force = np.r_[0, forces.sum(axis=0).cumsum()] + lantern
        moment = np.r_[0, _cross(np.array([lune.centroids, faces]), forces).sum(axis=0).cumsum()]
        moment = moment + _cross(middles[0], lantern)

        sound = self._sound_heights
        rings = np.linspace(0, self.joints / 2, _RINGS + 1)[1:].astype(int)
        pushes = [(unit, middles[ring], np.arange(count) > ring) for ring in rings]
        pushes += [(-h.capacity * draw.ties, 1j * h.height, sound < h.height + 1e-6) for h in self.hoops]
        crown = [(unit, 1j * middles[0].imag, True), (1j * side * unit, 1j * middles[0].imag, True)]
        sizes = [size * (np.ones(count) * acts) for size, _, acts in (*crown, *pushes)]
        turns = [_cross(place, size) for size, (_, place, _) in zip(sizes, (*crown, *pushes), strict=True)]
        sizes.insert(2, np.zeros(count))
        turns.insert(2, np.full(count, unit * self.thickness))
        total = np.column_stack([*sizes, force])
        local = total * np.conj((lune.outer - lune.inner) / np.abs(lune.outer - lune.inner))[:, None]
        return -local.imag, local.real, np.column_stack([*turns, moment]) - _cross(middles[:, None], total)

    @cached_property
    def _sound_heights(self) -> np.ndarray:
        return self._lune(Draw(), 0.0).middles.imag


def _cross(point: np.ndarray | complex, force: np.ndarray | complex) -> np.ndarray:
    return np.imag(np.conj(point) * np.asarray(force))


def _revolved(inner: np.ndarray, outer: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The volume of one radian of each stone between two joints, and its centroid."""
    along, across = _GAUSS[:, None, None], _GAUSS[None, :, None]
    first, second = (inner[ends] + across * (outer - inner)[ends] for ends in (slice(-1), slice(1, None)))
    depth = (1 - along) * (outer - inner)[:-1] + along * (outer - inner)[1:]
    points = first + along * (second - first)
    volumes = np.abs(_cross(second - first, depth)) * points.real.clip(0) / 4
    total = volumes.sum(axis=(0, 1))
    return total, np.where(total > 1e-12, (volumes * points).sum(axis=(0, 1)) / np.maximum(total, 1e-12), inner[1:])


def _on_side(points: np.ndarray, side: int) -> list[tuple[float, float]]:
    return points_of(side * points.real + 1j * points.imag)


class DomeLimits(Document):
    """Of a bare dome on a rigid support, with no crushing or sliding."""

    least_thickness_m: float
    safety_factor: float
    collapse_g: float
    collapse_spread_m: float  # the growth of its diameter


def analyse_dome(radius: float, rise: float, thickness: float, lantern: float, unit_weight: float) -> DomeLimits:
    dome = Dome(radius, rise, thickness, Fabric(unit_weight), lantern=lantern, friction=None, joints=120, cracks=1)

    def margin(own: Dome, acceleration: float = 0.0, spread: float = 0.0) -> float:
        return safest(own.statics(Movement(opening=math.pi * spread), Draw(), Action(acceleration=acceleration))).margin

    thinnest = radius / 2000
    least = thinnest + threshold(lambda more: -margin(replace(dome, thickness=thinnest + more)), radius)
    return DomeLimits(
        least_thickness_m=least,
        safety_factor=thickness / least,
        collapse_g=threshold(lambda g: margin(dome, acceleration=g), 3.0),
        collapse_spread_m=threshold(lambda spread: margin(dome, spread=spread), radius),
    )
