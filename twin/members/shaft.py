"""The statics of a tower's shaft without tension, in the plane in which it leans.

Where the resultant leaves the kern the section cracks, and the masonry behind the crack stabilises nothing: it is the
wedge that falls away (Heyman 1992). Lengths are in m, and arrays run over the levels from the top down.
"""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

LEVELS = 41
_FLANGE, _WEB = np.linspace(0, 1, 7), np.linspace(0, 1, 13)[1:-1]


class Loads(NamedTuple):
    unit_weight: float  # N/m³
    top_weight: float  # N
    top_push: float  # N, sideways
    slope: float  # the tangent of the lean, plus the sideways acceleration in g
    pressure: float  # Pa, sideways


@dataclass(frozen=True, eq=False)
class Shaft:
    heights: np.ndarray  # above the ground
    widths: np.ndarray  # in the plane
    depths: np.ndarray  # across it
    walls: np.ndarray  # half the lesser of the two, where it is solid
    is_round: bool

    @cached_property
    def _sections(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The parts of each section from its toe to a line: their area, centroid, and resultant if the line is neutral.

        Each is (levels, lines), and distances are from the toe.
        """
        width, depth, wall = self.widths[:, None], self.depths[:, None], self.walls[:, None]
        flange = np.minimum(wall, 0.499 * width)
        edges = np.hstack([flange * _FLANGE**2, flange + (width - 2 * flange) * _WEB, width - flange * _FLANGE[::-1]])
        if self.is_round:
            areas = _segment(edges, width / 2) - _segment(edges - flange, width / 2 - flange)
        else:
            areas = edges * depth - (edges - flange).clip(0, width - 2 * flange) * (depth - 2 * wall)
        strips, middles = np.diff(areas), (edges[:, 1:] + edges[:, :-1]) / 2
        first = np.cumsum(strips * middles, axis=1)
        second = np.cumsum(strips * (middles**2 + np.diff(edges) ** 2 / 12), axis=1)
        resultants = (edges[:, 1:] * first - second) / (edges[:, 1:] * areas[:, 1:] - first)
        centroids = first / areas[:, 1:]
        centroids[:, -1] = self.widths / 2
        return areas, np.hstack([0 * width, centroids]), np.hstack([0 * width, resultants])

    @property
    def areas(self) -> np.ndarray:
        return self._sections[0][:, -1]

    def forces(self, loads: Loads, wedge_falls: bool) -> tuple[np.ndarray, np.ndarray]:
        """The weight on each level, and the distance of the resultant from the axis."""
        areas, centroids, resultants = (table.tolist() for table in self._sections)
        halves, exposed = (self.widths / 2).tolist(), (loads.pressure * self.depths).tolist()

        def rates(level: int, weight: float, moment: float, push: float) -> tuple[float, float, float]:
            reach = halves[level] - moment / weight if wedge_falls and weight > 0 else math.inf
            own = loads.unit_weight * _between(reach, resultants[level], areas[level])
            arm = halves[level] - _between(reach, resultants[level], centroids[level])
            return own, own * arm + loads.slope * weight + push, exposed[level]

        states = [(loads.top_weight, 0.0, loads.top_push)]
        for level, step in enumerate((-np.diff(self.heights)).tolist()):  # by Heun's method
            first = rates(level, *states[-1])
            second = rates(level + 1, *(value + step * rate for value, rate in zip(states[-1], first, strict=True)))
            weight, moment, push = (v + step * (a + b) / 2 for v, a, b in zip(states[-1], first, second, strict=True))
            states.append((weight, moment, push))
        weights, moments, _ = np.array(states).T
        return weights, moments / np.maximum(weights, 1e-9)

    def toe_margins(self, weights: np.ndarray, offsets: np.ndarray, strength: float) -> np.ndarray:
        """How far the resultant is from crushing the toe, as a share of half the width."""
        areas, centroids, _ = self._sections
        needed = weights / strength
        block = np.array([np.interp(*own) for own in zip(needed, areas, centroids, strict=True)])
        return 1 - (offsets + block * np.maximum(needed / self.areas, 1)) / (self.widths / 2)

    def bearing_shares(self, offsets: np.ndarray) -> np.ndarray:
        """The share of each section that has the resultant at its centroid. It is negative beyond the toe."""
        areas, centroids, _ = self._sections
        reach = self.widths / 2 - np.abs(offsets)
        inside = np.array([np.interp(*own) for own in zip(reach, centroids, areas, strict=True)]) / self.areas
        return inside + np.minimum(reach, 0) / (self.widths / 2)


def _segment(depth: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The area of a circle within a depth from its edge."""
    angle = np.arccos((1 - depth / radius).clip(-1, 1))
    return radius**2 * (angle - np.sin(angle) * np.cos(angle))


def _between(at: float, known: list[float], values: list[float]) -> float:
    """np.interp, without its overhead."""
    above = bisect_left(known, at)
    if above in (0, len(known)):
        return values[0 if above == 0 else -1]
    share = (at - known[above - 1]) / (known[above] - known[above - 1])
    return values[above - 1] + share * (values[above] - values[above - 1])
