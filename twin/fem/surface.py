"""A closed surface of triangles, such as a survey gives, as a shape."""

from functools import cached_property

import numpy as np

from twin.errors import ModelError
from twin.fem.mesh import place_text
from twin.fem.solids import Box

_PAIRS_AT_ONCE = 2_000_000
_NUDGE = np.array([0.7548776662, 0.5698402910]) * 1e-7  # of its size, so that no ray meets an edge


class ClosedSurface:
    """A point is inside if the ray above it crosses an odd number of triangles."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        size = float(np.ptp(points, axis=0).max()) or 1.0
        _, first, same = np.unique(np.rint(points / size * 1e6), axis=0, return_index=True, return_inverse=True)
        corners = first[same.ravel()][triangles]
        corners = corners[(corners != np.roll(corners, 1, axis=1)).all(axis=1)]
        edges = np.sort(np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2), axis=1)
        distinct, uses = np.unique(edges, axis=0, return_counts=True)
        if len(open_edges := distinct[uses % 2 == 1]):
            raise ModelError(
                f"the surface is not closed: {len(open_edges):,} edges have a gap beside them, the first at "
                f"{place_text(points[open_edges[0]].mean(axis=0))}; close its holes"
            )
        self._corners, self._size = points[corners], size
        if not len(corners) or not np.ptp(self._corners, axis=(0, 1)).all():
            raise ModelError("the surface is flat, and encloses nothing")
        self._bins = int(np.clip(len(corners) ** 0.5, 1, 400))

    @cached_property
    def extent(self) -> Box:
        low, high = self._corners.min(axis=(0, 1)).tolist(), self._corners.max(axis=(0, 1)).tolist()
        return Box(*zip(low, high, strict=True))

    def contains(self, points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, 3) + np.r_[_NUDGE * self._size, 0]
        triangles, starts = self._by_bin
        bins = self._bin_of(flat) @ [self._bins, 1]
        counts, crossings = np.diff(starts)[bins], np.zeros(len(flat), dtype=int)
        cuts = np.flatnonzero(np.diff(counts.cumsum() // _PAIRS_AT_ONCE)) + 1
        for rows in np.split(np.arange(len(flat)), cuts):
            point = np.repeat(rows, counts[rows])
            corners = self._corners[triangles[starts[bins[point]] + _counting(counts[rows])]] - flat[point, None]
            x, y, z = corners.transpose(2, 0, 1)
            areas = np.roll(x, -1, 1) * np.roll(y, -2, 1) - np.roll(y, -1, 1) * np.roll(x, -2, 1)
            over = ((areas > 0).all(axis=1) | (areas < 0).all(axis=1)) & ((areas * z).sum(axis=1) * areas[:, 0] > 0)
            crossings += np.bincount(point[over], minlength=len(flat))
        return (crossings % 2 == 1).reshape(points.shape[:-1])

    def _bin_of(self, points: np.ndarray) -> np.ndarray:
        low, high = np.array(self.extent.spans[:2]).T
        return ((points[..., :2] - low) / (high - low) * self._bins).astype(int).clip(0, self._bins - 1)

    @cached_property
    def _by_bin(self) -> tuple[np.ndarray, np.ndarray]:
        """The triangles that may lie over each square of the plan, and where each square's begin."""
        x, y = (self._corners[:, 1:, :2] - self._corners[:, :1, :2]).transpose(2, 1, 0)
        level = np.flatnonzero(np.abs(x[0] * y[1] - x[1] * y[0]) > 1e-14 * self._size**2)
        cells = self._bin_of(self._corners[level])
        low, sizes = cells.min(axis=1), np.ptp(cells, axis=1) + 1
        own, within = np.repeat(np.arange(len(level)), sizes.prod(axis=1)), _counting(sizes.prod(axis=1))
        bins = (low[own] + np.column_stack(np.divmod(within, sizes[own, 1]))) @ [self._bins, 1]
        order = bins.argsort()
        return level[own[order]], bins[order].searchsorted(np.arange(self._bins**2 + 1))


def _counting(counts: np.ndarray) -> np.ndarray:
    """0, 1, … up to each count in turn."""
    return np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
