"""What monitoring says of a tower, a wall, a pier or a dome."""

import math
from typing import NamedTuple

import numpy as np

from service.model.structure import unit_vector
from service.reliability.masonry import rods_on
from service.reliability.observations import rod_change
from service.reliability.study import Study
from service.site import members as given
from service.site.schema import Sensor, Site
from service.site.solids import DIRECTIONS
from twin.members.mechanism import Movement
from twin.reliability.change import POSTERIOR_LEVELS

_LEAST_GAUGE_HEIGHT = 0.25  # of the wall's: lower down, an opening says little of its rotation


class Movements(NamedTuple):
    """At the baseline, and now at the 5, 50 and 95 % of the tracked losses of stiffness."""

    baseline: Movement
    now: tuple[Movement, ...]

    @property
    def median(self) -> Movement:
        return self.now[1]


def gauges_on(site: Site, member: given.MasonryMember) -> list[Sensor]:
    return [gauge for gauge in site.gauges if site.member_of(gauge) == member.name]


def observe_member(site: Site, member: given.MasonryMember, study: Study, years: float) -> Movements:
    """The member's movement since its baseline, with the harmful drifts carried on for so many years."""
    gauges = [gauge for gauge in gauges_on(site, member) if gauge.id in study.changes]

    def carried(gauge: Sensor, ahead: float) -> float:
        return study.changes[gauge.id] + ahead * study.rates.opening.get(gauge.id, 0.0)

    tilts, cracks = ([gauge for gauge in gauges if gauge.kind == kind] for kind in ("tilt", "crack_gauge"))
    lean = np.max([_lean(member, [(one, carried(one, ahead)) for one in tilts]) for ahead in (0, years)], axis=0)
    openings = [max(carried(one, 0), carried(one, years)) for one in cracks]
    rods = [rod_change(site, r, study, years, r.length_m or math.dist(*r.ends or ())) for r in rods_on(site, member)]
    if isinstance(member, given.Wall):
        turns = [opening / _gauge_height(member, gauge) for gauge, opening in zip(cracks, openings, strict=True)]
        turns += [rod.spread / (entry.height_m or 1) for rod, entry in zip(rods, rods_on(site, member), strict=True)]
        lean = np.array([max([lean[0], *turns]), 0.0])

    def losses(name: str | None) -> np.ndarray:
        draws = np.array((study.stiffness.changes if study.stiffness else {}).get(name or "", [0.0]))
        drift = max(years * min(study.rates.stiffness.get(name or "", 0.0), 0.0), -2.0)
        return np.quantile(-draws - drift, POSTERIOR_LEVELS)

    both = zip(losses(member.zone), losses(getattr(member, "foundation_springs", None)), strict=True)
    lost = [rod.lost(rod.now) for rod in rods]
    return Movements(
        Movement.of((0, 0), 0, 0, 0, [rod.lost(rod.baseline) for rod in rods]),
        tuple(Movement.of(lean.tolist(), max(openings, default=0.0), own, soil, lost) for own, soil in both),
    )


def _gauge_height(wall: given.Wall, gauge: Sensor) -> float:
    """Above the wall's foot. A gauge without a position is taken to be halfway up."""
    height = gauge.position[2] - wall.base_m if gauge.position else wall.height_m / 2
    return float(np.clip(height, _LEAST_GAUGE_HEIGHT * wall.height_m, wall.height_m + wall.gable_m))


def _lean(member: given.MasonryMember, tilts: list[tuple[Sensor, float]]) -> np.ndarray:
    """How much further it leans along x and y, or outwards, by the sensors together or by the worst of them.

    A sensor that has no level direction is taken to show the worst one.
    """
    aimed = [
        (np.array(unit_vector(one.direction)[:2]), tilt) for one, tilt in tilts if one.direction and not one.is_vertical
    ]
    moves = np.array([np.zeros(2), *(way * tilt for way, tilt in aimed)])
    if aimed:
        ways, values = zip(*aimed, strict=True)
        moves = np.vstack([moves, np.linalg.lstsq(np.array(ways), np.array(values), rcond=0.2)[0]])
    unaimed = max((abs(tilt) for one, tilt in tilts if not one.direction or one.is_vertical), default=0.0)
    if isinstance(member, given.Wall):
        outwards = moves @ DIRECTIONS[member.faces] if member.faces else np.linalg.norm(moves, axis=1)
        return np.array([max((np.abs(outwards) if member.free_standing else outwards).max(), unaimed), 0.0])
    built = np.radians(member.lean_deg) if isinstance(member, given.Tower) else np.zeros(2)
    return np.maximum((np.abs(built + moves) - np.abs(built)).max(axis=0), unaimed)
