"""Models of the tests to which a Drucker–Prager material is fitted. Each gives stresses over strains, both positive."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from twin.fem.grid import grid_mesh, interpolating
from twin.fem.solids import EMPTY, Block, Box, Geometry, Plan, Shaft
from twin.solid.body import Body
from twin.solid.equilibrium import Solver
from twin.solid.materials import DruckerPrager, tables
from twin.solid.problem import Links, Problem, State

Curve = tuple[np.ndarray, np.ndarray]
_STEPS = np.r_[np.arange(0.4, 1.5, 0.1), np.geomspace(1.5, 40, 14)]  # in strains at uniaxial yield
_TOLERANCE = 1e-3
_RIGID = 1e4


@dataclass(frozen=True)
class Core:
    """A cylinder between plates. Its strain is that from plate to plate."""

    slenderness: float = 1.0  # height over diameter
    plate_friction: float = 0.3
    cells: int = 5  # along its radius

    def curve(self, material: DruckerPrager) -> Curve:
        height, shaft = self.slenderness, Shaft(Plan((0, 0), 0), (0, self.slenderness), (2, 2), (1, 1))
        eighth = Box((0, 1), (0, 1), (0, height))
        body = Body(grid_mesh(Geometry([Block(shaft, 0)]), 1 / self.cells, 1, within=eighth))
        top, areas = np.isclose(body.points[:, 2], height), body.outward_areas(np.ones(1))[:, 2]
        held, pressed = np.isclose(body.points, 0), np.outer(top, [0, 0, 1]).ravel()
        springs = sparse.csr_array(sparse.diags_array(_RIGID * material.young * (held.ravel() + pressed)))
        outward = body.points[top] * [1, 1, 0] / np.linalg.norm(body.points[top, :2], axis=1, keepdims=True).clip(1e-9)
        columns = 3 * np.flatnonzero(top)[:, None] + np.arange(3)
        rows = sparse.csr_array(
            (outward.ravel(), (np.repeat(np.arange(top.sum()), 3), columns.ravel())), (top.sum(), body.size)
        )
        grip = 30 * material.young * areas[top].clip(1e-9)
        base = Problem(body, tables([material]), springs, np.zeros(body.size), large=False)
        solver, state, stresses = Solver(_TOLERANCE), State.at_rest(body), []
        strains = _STEPS * material.strength / material.young
        normal = _STEPS[0] * material.strength * areas[top].clip(0)
        for strain in strains:
            for _ in range(2):  # the second time, friction is of this step's own pressure
                friction = Links(rows, grip, 0 * grip, -self.plate_friction * normal, self.plate_friction * normal)
                problem = replace(base, rest=-strain * height * pressed, links=friction)
                found = solver.equilibrium(problem, state, np.inf)
                assert found
                normal = (springs @ (found.motion - problem.rest))[2::3][top].clip(0)
            assert found
            state = found
            stresses.append(normal.sum() / areas[top].sum())
        return strains, np.array(stresses)


@dataclass(frozen=True)
class DoubleFlatJack:
    """The masonry between two jacks in a thick wall. Its strain is read on the face, midway along the jacks."""

    width: float = 0.35
    depth: float = 0.26
    spacing: float = 0.5
    gauge: float = 0.4

    def curve(self, material: DruckerPrager) -> Curve:
        half, level, size = self.width / 2, self.spacing / 2, self.width / 5
        slot = Box((0, half), (0, self.depth), (level, level + size))
        wall = Box((0, half + 3 * size), (0, self.depth + 3 * size), (0, level + 3 * size))
        body = Body(grid_mesh(Geometry([Block(wall, 0), Block(slot, EMPTY)]), size, 1))
        held = np.isclose(body.points, [0, np.nan, 0]) | np.isclose(body.points, body.points.max(axis=0))
        springs = sparse.csr_array(sparse.diags_array(_RIGID * material.young * held.ravel()))
        jack = np.outer(-body.outward_areas(np.ones(1))[:, 2] * slot.contains(body.points, 1e-9), [0, 0, 1]).ravel()
        gauge = -interpolating(body.mesh, np.array([[0, 0, self.gauge / 2]])).toarray()[0] * 2 / self.gauge
        problem = Problem(body, tables([material]), springs, np.zeros(body.size), large=False)
        solver, state, points = Solver(_TOLERANCE), State.at_rest(body), []
        way = material.strength * solver.factorised(problem, state.motion, state.memory).solve(jack)
        for step in np.diff(_STEPS, prepend=0):
            found = solver.equilibrium(problem, State(state.motion + step * way, state.memory), np.inf, jack)
            assert found
            pressure = jack @ problem.unbalanced(found.motion, state.memory)[0] / (jack @ jack)
            points.append((gauge @ found.motion[2::3], pressure))
            way, state = (found.motion - state.motion) / step, found
        strains, stresses = np.array(points).T
        return np.maximum.accumulate(strains), stresses
