"""A barrel vault within a solid: where its hinges and its crown are read, and where its cracks and ties lie."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twin.fem.grid import interpolating
from twin.sections.profile import Profile
from twin.solid.body import Body

_STATIONS = 5
_POINTS_A_THICKNESS = 8


@dataclass(frozen=True, eq=False)
class VaultGauge:
    name: str
    zone: int
    line: sparse.csr_array  # reads the nodes at (stations, points) of the centre line
    reach: int  # how many of those points a hinge's opening is measured over
    sag: np.ndarray  # weights on the nodes: the walls' feet less the crown
    cells_through: float  # its thickness

    def opening(self, body: Body, motion: np.ndarray) -> float:
        """The centre line's greatest lengthening over half a thickness, that half of the vault's length has reached."""
        places = (body.points, body.points + motion.reshape(-1, 3))
        lines = ((self.line @ own).reshape(_STATIONS, -1, 3) for own in places)
        before, now = (np.linalg.norm(line[:, self.reach :] - line[:, : -self.reach], axis=2) for line in lines)
        return float(np.median((now - before).max(axis=1)))

    def deflection(self, motion: np.ndarray) -> float:
        return float(self.sag @ motion[2::3])


@dataclass(frozen=True)
class PlacedVault:
    """Its section's coordinates are complex, x + iy, from the middle of the springing line."""

    profile: Profile
    thickness: float
    axis: int  # along which it runs
    middle: float
    springing: float
    length: tuple[float, float]  # of the part that is analysed

    def stations(self, count: int) -> np.ndarray:
        return np.interp((np.arange(count) + 0.5) / count, [0, 1], self.length)

    def places(self, section: np.ndarray, stations: np.ndarray) -> np.ndarray:
        """(stations × points, 3)."""
        along, across, up = np.broadcast_arrays(stations[:, None], self.middle + section.real, section.imag)
        plan = [along, across] if self.axis == 0 else [across, along]
        return np.stack([*plan, self.springing + up], axis=-1).reshape(-1, 3)

    def in_section(self, places: np.ndarray) -> np.ndarray:
        return places[:, 1 - self.axis] - self.middle + 1j * (places[:, 2] - self.springing)

    def line(self, depth: float) -> np.ndarray:
        """From springing to springing, at that share of the thickness."""
        count = round(_POINTS_A_THICKNESS * (self.profile.rise + self.profile.span / 3) / self.thickness)
        half = self.profile.extrados(np.linspace(0, 1, count), depth * self.thickness)
        return np.r_[-half[:0:-1].conj(), half]

    def gauge(self, name: str, zone: int, body: Body, wall_height: float) -> VaultGauge:
        centre, stations = self.line(0.5), self.stations(_STATIONS)
        line = interpolating(body.mesh, self.places(centre, stations))
        cell = max(np.median(_sides(body)[np.isin(_first_nodes(body), line.indices)], axis=0)[[1 - self.axis, 2]])
        feet = np.array([-1, 1]) * (self.profile.span + self.thickness) / 2 - 1j * wall_height
        under, crown = (
            interpolating(body.mesh, self.places(own, stations)).mean(axis=0)
            for own in (feet, centre[[len(centre) // 2]])
        )
        reach = round(max(self.thickness / 2, 1.5 * cell) / np.abs(np.diff(centre)).mean())
        return VaultGauge(name, zone, line, min(reach, len(centre) // 2), under - crown, float(self.thickness / cell))

    def cracked_cells(self, body: Body, x: float, depth: float, from_intrados: bool) -> np.ndarray:
        """Which of the body's cells a radial crack runs through, all along the vault."""
        inner, outer = self.line(0.0), self.line(1.0)
        joint = np.abs(inner.real - x).argmin()
        normal = (outer[joint] - inner[joint]) / abs(outer[joint] - inner[joint])
        own, sides = (self.in_section(body.centres) - inner[joint]) / normal, _sides(body)
        width = np.maximum(sides[:, 1 - self.axis] * abs(normal.imag), sides[:, 2] * abs(normal.real))
        through = own.real / self.thickness if from_intrados else 1 - own.real / self.thickness
        along = (self.length[0] <= body.centres[:, self.axis]) & (body.centres[:, self.axis] <= self.length[1])
        return along & (np.abs(own.imag - 0.01 * width) <= width / 2) & (through > -0.1) & (through < depth)


def plates(body: Body, places: np.ndarray, radius: float, volumes: np.ndarray) -> sparse.csr_array:
    """Weights (places, nodes) that spread an anchor's force over the masonry around it."""
    solid = volumes > 0.1 * np.median(volumes[volumes > 0])
    rows = []
    for place in places:
        away = np.where(solid, np.linalg.norm(body.points - place, axis=1), np.inf)
        weights = volumes * (away <= away.min() + radius)
        rows.append(sparse.csr_array(weights[None] / weights.sum()))
    return sparse.csr_array(sparse.vstack(rows))


def _sides(body: Body) -> np.ndarray:
    return np.vstack([np.linalg.norm(block.edges, axis=2) for block in body.blocks])


def _first_nodes(body: Body) -> np.ndarray:
    return np.concatenate([block.nodes[:, 0] for block in body.blocks])
