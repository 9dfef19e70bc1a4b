"""The solid elements: nodes in VTK's order, shape functions, faces and quadrature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import roots_jacobi

Rule = tuple[np.ndarray, np.ndarray]  # points and weights
_STEP = 1e-30  # a complex step gives a derivative to machine precision


@cache
def _gauss(count: int, power: int = 0) -> Rule:
    """Return the Gauss–Jacobi rule on [0, 1] with the weight (1 − t)^power, for a direction in which a solid tapers."""
    points, weights = roots_jacobi(count, power, 0)
    return (points + 1) / 2, weights / 2 ** (power + 1)


def _product(*rules: Rule) -> tuple[list[np.ndarray], np.ndarray]:
    points, weights = (np.meshgrid(*part, indexing="ij") for part in zip(*rules, strict=True))
    return [axis.ravel() for axis in points], np.prod(weights, axis=0).ravel()


@dataclass(frozen=True, eq=False)
class Shape:
    """A reference solid, as the image of the unit cube."""

    corners: np.ndarray
    edges: Sequence[Sequence[int]]
    faces: Sequence[Sequence[int]]
    taper: tuple[int, int, int]
    from_cube: Callable[..., Sequence[np.ndarray]]

    def rule(self, count: int) -> Rule:
        cube, weights = _product(*(_gauss(count, power) for power in self.taper))
        return np.stack(self.from_cube(*cube), axis=1), weights

    @cached_property
    def far_faces(self) -> list[tuple[np.ndarray, float]]:
        """The planes n · x = reach of the faces that do not pass through the origin."""
        normals = [(np.cross(*self.face_rule(face)[2]), self.corners[face[0]]) for face in self.faces]
        return [(normal, float(normal @ corner)) for normal, corner in normals if normal @ corner > 0]

    def face_rule(self, face: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return a face's quadrature points and weights, and the two edge vectors (2, 3) that span it."""
        triangle = len(face) == 3
        (u, v), weights = _product(_gauss(3), _gauss(3, triangle))
        sides = self.corners[[face[1], face[-1]]] - self.corners[face[0]]
        return self.corners[face[0]] + np.stack([u * (1 - triangle * v), v], axis=1) @ sides, weights, sides


def _numbers(text: str) -> list[list[int]]:
    return [[int(digit) for digit in word] for word in text.split()]


def _shape(corners: str, edges: str, faces: str, taper: tuple[int, int, int], from_cube: Callable) -> Shape:
    return Shape(np.array(_numbers(corners), dtype=float), _numbers(edges), _numbers(faces), taper, from_cube)


TETRAHEDRON = _shape(
    "000 100 010 001", "01 12 02 03 13 23", "021 013 123 032", (0, 1, 2),
    lambda u, v, w: (u * (1 - v) * (1 - w), v * (1 - w), w),
)  # fmt: skip
HEXAHEDRON = _shape(
    "000 100 110 010 001 101 111 011", "01 12 23 30 45 56 67 74 04 15 26 37", "0473 1265 0154 2376 0321 4567",
    (0, 0, 0), lambda u, v, w: (u, v, w),
)  # fmt: skip
WEDGE = _shape(
    "000 100 010 001 101 011", "01 12 20 34 45 53 03 14 25", "0143 1254 2035 021 345", (0, 1, 0),
    lambda u, v, w: (u * (1 - v), v, w),
)  # fmt: skip
PYRAMID = _shape(
    "000 100 110 010 001", "01 12 23 30 04 14 24 34", "0321 014 124 234 304", (0, 0, 2),
    lambda u, v, w: (u * (1 - w), v * (1 - w), w),
)  # fmt: skip


@dataclass(frozen=True, eq=False)
class Element:
    """An isoparametric solid element, whose shape functions span the monomials xᵃ yᵇ zᶜ listed in `powers`.

    A pyramid's monomials are divided by (1 − z)^min(a, b), so that it conforms with its neighbours.
    """

    name: str
    shape: Shape
    powers: np.ndarray

    @cached_property
    def nodes(self) -> np.ndarray:
        """The nodes' reference coordinates: corners, then the centres of edges, of four-sided faces and of the body."""
        corners, squares = self.shape.corners, [face for face in self.shape.faces if len(face) == 4]
        middles = [corners[list(part)].mean(axis=0) for part in (*self.shape.edges, *squares)]
        return np.vstack([corners, *middles, corners.mean(axis=0)])[: len(self.powers)]

    @cached_property
    def rule(self) -> Rule:
        return self.shape.rule(2 if len(self.powers) == len(self.shape.corners) else 3)

    @cached_property
    def cut_rule(self) -> Rule:
        """Enough points to interpolate a product of two shape functions, for a hexahedron that is partly filled."""
        return self.shape.rule(3 if len(self.powers) == len(self.shape.corners) else 5)

    def functions(self, local: np.ndarray) -> np.ndarray:
        """Evaluate the shape functions, as (points, nodes), at reference points (points, 3)."""
        return self._monomials(local) @ self._coefficients

    def gradients(self, local: np.ndarray) -> np.ndarray:
        """Evaluate the shape functions' gradients, as (points, 3, nodes), at reference points (points, 3)."""
        return np.stack([self.functions(local + 1j * _STEP * axis).imag / _STEP for axis in np.eye(3)], axis=1)

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return np.linalg.inv(self._monomials(self.nodes))

    def _monomials(self, local: np.ndarray) -> np.ndarray:
        raised = np.stack([np.ones_like(local), local, local * local], axis=2)
        values = raised[:, 0, self.powers[:, 0]] * raised[:, 1, self.powers[:, 1]] * raised[:, 2, self.powers[:, 2]]
        if self.shape is PYRAMID:
            values = values / (1 + 1e-14 - local[:, 2:]) ** self.powers[:, :2].min(axis=1)
        return values


_LINEAR, _SQUARES = "000 100 010 001 ", "200 020 002 "
_COMPLETE = _LINEAR + _SQUARES + "110 101 011 "
ELEMENTS = {
    name: Element(name, shape, np.array(_numbers(powers)))
    for name, shape, powers in [
        ("tetra", TETRAHEDRON, _LINEAR),
        ("tetra10", TETRAHEDRON, _COMPLETE),
        ("hexahedron", HEXAHEDRON, _LINEAR + "110 101 011 111"),
        ("hexahedron20", HEXAHEDRON, _COMPLETE + "111 210 201 120 021 102 012 211 121 112"),
        ("hexahedron27", HEXAHEDRON, _COMPLETE + "111 210 201 120 021 102 012 211 121 112 220 202 022 221 212 122 222"),
        ("wedge", WEDGE, _LINEAR + "101 011"),
        ("wedge15", WEDGE, _COMPLETE + "111 201 021 102 012"),
        ("wedge18", WEDGE, _COMPLETE + "111 201 021 102 012 112 202 022"),
        ("pyramid", PYRAMID, _LINEAR + "110"),
        ("pyramid13", PYRAMID, _COMPLETE + "210 120 111"),
        ("pyramid14", PYRAMID, _COMPLETE + "210 120 111 220"),
    ]
}
