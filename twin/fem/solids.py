"""The shapes of which a building is put together. Each knows its extent, and which points it holds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

Span = tuple[float, float]
EMPTY = -1


class Shape(Protocol):
    @property
    def extent(self) -> "Box": ...

    def contains(self, points: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Box:
    x: Span
    y: Span
    z: Span

    @property
    def spans(self) -> tuple[Span, Span, Span]:
        return self.x, self.y, self.z

    @property
    def extent(self) -> "Box":
        return self

    def contains(self, points: np.ndarray, margin: float = 0.0) -> np.ndarray:
        inside = np.ones(points.shape[:-1], dtype=bool)
        for axis, (low, high) in enumerate(self.spans):
            inside &= (points[..., axis] >= low - margin) & (points[..., axis] <= high + margin)
        return inside

    def grown(self, x: float, y: float, top: float) -> "Box":
        return Box((self.x[0] - x, self.x[1] + x), (self.y[0] - y, self.y[1] + y), (self.z[0], self.z[1] + top))

    def across(self, points: np.ndarray, axis: int) -> tuple[np.ndarray, float]:
        """The points' distances from its upright middle plane along an axis, and its half width."""
        low, high = self.spans[1 - axis]
        return np.abs(points[..., 1 - axis] - (low + high) / 2), (high - low) / 2


def arch_radius(span: float, rise: float) -> float:
    """Radius of the circle through both springings and the crown."""
    return (span**2 / 4 + rise**2) / (2 * rise)


def _beyond_arch(across: np.ndarray, up: np.ndarray, half: float, rise: float) -> np.ndarray:
    """The distance outside an arch, which is pointed if it rises by more than its half span."""
    if rise > half:
        radius = (half**2 + rise**2) / (2 * half)
        return np.hypot(across + radius - half, up) - radius
    radius = arch_radius(2 * half, rise)
    return np.hypot(across, up - rise + radius) - radius


def _crown_gain(half: float, rise: float, thickness: float) -> float:
    """How far the extrados of an arch rises above its intrados."""
    radius = (half**2 + rise**2) / (2 * half)
    return math.sqrt((radius + thickness) ** 2 - (radius - half) ** 2) - rise if rise > half else thickness


@dataclass(frozen=True)
class Barrel:
    """The space under a barrel vault, or under two that cross, grown by a thickness. `box` runs up to the crown."""

    box: Box
    axes: tuple[int, ...]
    thickness: float = 0.0

    @property
    def extent(self) -> Box:
        rise = self.box.z[1] - self.box.z[0]
        gain = max(_crown_gain(float(np.ptp(self.box.spans[1 - a])) / 2, rise, self.thickness) for a in self.axes)
        x, y = (0.0 if axis in self.axes else self.thickness for axis in (0, 1))
        return self.box.grown(x, y, gain)

    def contains(self, points: np.ndarray) -> np.ndarray:
        up, rise = points[..., 2] - self.box.z[0], self.box.z[1] - self.box.z[0]
        beyond = [
            _beyond_arch(across, up, half, rise) for across, half in (self.box.across(points, a) for a in self.axes)
        ]
        return self.extent.contains(points) & (np.min(beyond, axis=0) <= self.thickness)


@dataclass(frozen=True)
class Archway:
    """A box whose top is an arch, which one passes through along the axis."""

    box: Box
    axis: int
    rise: float

    @property
    def extent(self) -> Box:
        return self.box

    def contains(self, points: np.ndarray) -> np.ndarray:
        (across, half), up = self.box.across(points, self.axis), points[..., 2] - self.box.z[1] + self.rise
        return self.box.contains(points) & ((up <= 0) | (_beyond_arch(across, up, half, self.rise) <= 0))


@dataclass(frozen=True)
class Gable:
    """A triangular prism with its ridge along the axis; or only its two slopes, if they have a thickness."""

    box: Box
    axis: int
    thickness: float = math.inf

    @property
    def extent(self) -> Box:
        return self.box

    def contains(self, points: np.ndarray) -> np.ndarray:
        (across, half), rise = self.box.across(points, self.axis), self.box.z[1] - self.box.z[0]
        under = ((self.box.z[1] - points[..., 2]) * half - across * rise) / math.hypot(half, rise)
        return self.box.contains(points) & (under >= 0) & (under <= self.thickness)


@dataclass(frozen=True)
class Plan:
    """A circle, or a regular polygon with a side facing +x; or the half of one that lies `towards` a direction."""

    centre: tuple[float, float]
    sides: int = 0
    towards: tuple[float, float] = (0.0, 0.0)

    def radii(self, points: np.ndarray) -> np.ndarray:
        """The distance from the centre, measured square to the nearest side. It is infinite in the missing half."""
        place = points[..., 0] - self.centre[0] + 1j * (points[..., 1] - self.centre[1])
        radii, way = np.abs(place), complex(*self.towards)
        if self.sides:
            step = 2 * math.pi / self.sides
            radii = radii * np.cos((np.angle(place / (way or 1)) + step / 2) % step - step / 2)
        return np.where((place * way.conjugate()).real < 0, np.inf, radii)

    def extent(self, radius: float, z: Span) -> Box:
        turns = (np.arange(self.sides) + 0.5) / self.sides if self.sides else np.arange(4) / 4
        corners = np.exp(2j * np.pi * turns) * radius / math.cos(math.pi / self.sides if self.sides else 0)
        corners = corners * (complex(*self.towards) or 1)
        x, y = (
            (at + (0 if way > 0 else round(own.min(), 9)), at + (0 if way < 0 else round(own.max(), 9)))
            for at, way, own in zip(self.centre, self.towards, (corners.real, corners.imag), strict=True)
        )
        return Box(x, y, z)


@dataclass(frozen=True)
class Shaft:
    """Pairs are at its foot and its top. With `depths` it is a rectangle, and `widths` are along x."""

    plan: Plan
    z: Span
    widths: Span
    walls: Span
    depths: Span | None = None

    @property
    def extent(self) -> Box:
        if not self.depths:
            return self.plan.extent(max(self.widths) / 2, self.z)
        (x, y), width, depth = self.plan.centre, max(self.widths) / 2, max(self.depths) / 2
        return Box((x - width, x + width), (y - depth, y + depth), self.z)

    def contains(self, points: np.ndarray) -> np.ndarray:
        def at(ends: Span) -> np.ndarray:
            return np.interp(points[..., 2], self.z, ends)

        if self.depths:
            x, y = (np.abs(points[..., axis] - self.plan.centre[axis]) for axis in (0, 1))
            within = np.minimum(at(self.widths) / 2 - x, at(self.depths) / 2 - y)
        else:
            within = at(self.widths) / 2 - self.plan.radii(points)
        return self.extent.contains(points) & (within >= 0) & (within <= at(self.walls))


@dataclass(frozen=True)
class Cupola:
    """The space under a dome, grown by a thickness. `z` runs from the springing to the crown that it would have."""

    plan: Plan
    z: Span
    radius: float
    thickness: float = 0.0
    oculus: float = 0.0  # its radius

    @property
    def extent(self) -> Box:
        rise, arc = self.z[1] - self.z[0], arch_radius(2 * self.radius, self.z[1] - self.z[0])
        foot = math.sqrt((arc + self.thickness) ** 2 - (arc - rise) ** 2) if rise < self.radius else 0.0
        top = self.z[1] + _crown_gain(self.radius, rise, self.thickness)
        return self.plan.extent(max(foot, self.radius + self.thickness), (self.z[0], top))

    def contains(self, points: np.ndarray) -> np.ndarray:
        radii, up = self.plan.radii(points), points[..., 2] - self.z[0]
        beyond = _beyond_arch(radii, up, self.radius, self.z[1] - self.z[0])
        return (up >= 0) & (beyond <= self.thickness) & (radii >= self.oculus)


@dataclass(frozen=True)
class Block:
    """A shape of one zone's masonry, or of EMPTY. It replaces what is there, unless it only `fills`."""

    shape: Shape
    zone: int
    fills: bool = False


@dataclass(frozen=True)
class Geometry:
    """Blocks are laid in order, later over earlier."""

    blocks: Sequence[Block]

    @property
    def extent(self) -> Box:
        spans = np.array([block.shape.extent.spans for block in self.blocks if block.zone != EMPTY])
        return Box(*zip(spans[..., 0].min(axis=0).tolist(), spans[..., 1].max(axis=0).tolist(), strict=True))

    def zone_at(self, points: np.ndarray) -> np.ndarray:
        flat = np.ascontiguousarray(points.reshape(-1, 3).T).T
        zone, low, high = np.full(len(flat), EMPTY), flat.min(axis=0), flat.max(axis=0)
        for block in self.blocks:
            ends = np.array((extent := block.shape.extent).spans).T
            if (ends[0] > high).any() or (ends[1] < low).any():
                continue
            rows = np.flatnonzero(extent.contains(flat) & (zone == EMPTY if block.fills else True))
            zone[rows if block.shape is extent else rows[block.shape.contains(flat[rows])]] = block.zone
        return zone.reshape(points.shape[:-1])
