"""A meshed plane body, one metre deep, and the laws of its cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from twin.materials.laws import Masonry, Softening

GROUND = -1
_CORNERS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
_POINTS = _CORNERS / np.sqrt(3)
_FACTORS = 1 + _POINTS[:, None] * _CORNERS  # (points, nodes, axes)
_SHAPES = _FACTORS.prod(axis=2) / 4
_SLOPES = (_CORNERS * _FACTORS[..., ::-1]).transpose(0, 2, 1) / 4
_KNOTS, _RISING_KNOTS = 30, 12
_STEEPEST = 0.8  # of the slope at which a softening band would snap back


class Body:
    """Unknowns are numbered for a narrow band: `unknown[node, axis]`. `links` are pairs of nodes that springs join."""

    def __init__(self, points: np.ndarray, quads: np.ndarray, links: np.ndarray | None = None) -> None:
        self.points, self.quads = points, quads
        pairs = np.stack([np.repeat(quads, 4), np.tile(quads, 4).ravel()], axis=1)
        pairs = pairs if links is None else np.vstack([pairs, links, links[:, ::-1]])
        touching = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
        orders = [reverse_cuthill_mckee(touching, True), np.lexsort(points.T), np.lexsort(points.T[::-1])]
        rank = min((order.argsort() for order in orders), key=lambda rank: np.ptp(rank[pairs], axis=1).max())
        self.width = 2 * int(np.ptp(rank[pairs], axis=1).max()) + 2
        self.unknown = 2 * rank[:, None] + np.arange(2)
        self.cell_unknowns = self.unknown[quads].reshape(-1, 8)
        jacobians = _SLOPES @ points[quads][:, None]
        self.areas = np.linalg.det(jacobians)
        self.gradients = np.linalg.inv(jacobians) @ _SLOPES

    @property
    def size(self) -> int:
        return self.unknown.size

    def body_load(self, per_volume: np.ndarray, axis: int) -> np.ndarray:
        """Nodal forces of a force per volume in each cell."""
        nodal = per_volume[:, None] * (self.areas @ _SHAPES)
        return np.bincount(self.unknown[self.quads, axis].ravel(), nodal.ravel(), self.size)

    def strains(self, motion: np.ndarray) -> np.ndarray:
        """(cells, points, 2, 2)."""
        gradient = self.gradients @ motion[self.cell_unknowns].reshape(-1, 1, 4, 2)
        return (gradient + gradient.mT) / 2

    def band_widths(self, motion: np.ndarray) -> np.ndarray:
        """(cells, 2): each cell's extent across a crack, and along the compression, by that motion's strains."""
        directions = np.linalg.eigh(self.strains(motion).mean(axis=1))[1][..., ::-1]
        return np.ptp(self.points[self.quads] @ directions, axis=1)


@dataclass(frozen=True, eq=False)
class Springs:
    """Each pulls with clip(k (u_first − u_second − slack), least, most). The second end may be the GROUND."""

    first: np.ndarray
    second: np.ndarray
    stiffness: np.ndarray
    slack: np.ndarray
    least: np.ndarray
    most: np.ndarray

    @classmethod
    def of(
        cls,
        first: np.ndarray,
        stiffness: np.ndarray | float,
        second: np.ndarray | int = GROUND,
        slack: np.ndarray | float = 0.0,
        least: np.ndarray | float = -np.inf,
        most: np.ndarray | float = np.inf,
    ) -> "Springs":
        return cls(*(part.ravel() for part in np.broadcast_arrays(first, second, stiffness, slack, least, most)))

    def __add__(self, other: "Springs") -> "Springs":
        return Springs(*(np.r_[a, b] for a, b in zip(vars(self).values(), vars(other).values(), strict=True)))


def cell_laws(materials: Sequence[Masonry], kinds: np.ndarray, bands: np.ndarray, softening: Softening) -> np.ndarray:
    """(cells, sense, [strain, stress, energy], knots), with the softening spread over each cell's band width.

    A cell too large to give off its elastic energy stably is made weaker, which keeps the energy that it dissipates.
    """
    laws = np.zeros((len(kinds), 2, 3, _KNOTS + 1))
    for kind, material in enumerate(materials):
        cells = np.flatnonzero(kinds == kind)
        for sense, rising in enumerate((1, _RISING_KNOTS)):
            opening, stress = material.softening_points(not sense, softening, _KNOTS + 1 - rising)
            peak = stress[0] / material.young
            before = material.rising_points(rising) if sense else (np.array([peak]), stress[:1])
            widest = _STEEPEST * material.young / np.max(-np.diff(stress) / np.diff(opening))
            band = bands[cells, sense, None]
            weaker = np.sqrt(np.minimum(widest / band, 1))
            falling = weaker * (before[0][-1] - peak + stress / material.young) + opening / (weaker * band)
            laws[cells, sense, 0, 1:] = np.hstack([weaker * before[0][:-1], falling])
            laws[cells, sense, 1, 1:] = weaker * np.r_[before[1][:-1], stress]
    laws[:, :, 2, 1:] = np.cumsum(np.diff(laws[:, :, 0]) * (laws[:, :, 1, 1:] + laws[:, :, 1, :-1]) / 2, axis=2)
    return laws
