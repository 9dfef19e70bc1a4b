"""Small solids for the nonlinear solver: bricks, arches and shear walls."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from twin.fem.elements import ELEMENTS
from twin.fem.grid import grid_mesh
from twin.fem.mesh import Cells, Mesh
from twin.fem.solids import Block, Box, Geometry
from twin.materials.laws import Masonry
from twin.solid.body import Body
from twin.solid.equilibrium import Solver
from twin.solid.materials import DamagePlasticity, Elastic, tables
from twin.solid.problem import Problem, State
from twin.solid.pushing import push, stand

RIGID = 1e14


def brick(sides, size, order=1):
    return grid_mesh(Geometry([Block(Box(*((0, side) for side in sides)), 0)]), size, 1, order)


def holding(mask):
    return sparse.csr_array(sparse.diags_array(RIGID * np.ravel(mask)))


def strained(body, materials, driven, strains, sound=None):
    """The mean stress along the first driven axis as the far faces move, with rollers on the three near ones."""
    points, sides = body.points, body.points.max(axis=0)
    far = np.isclose(points, sides) & np.isin(np.arange(3), driven)
    base = Problem(
        body, tables(materials), holding(np.isclose(points, 0) | far), np.zeros(body.size), sound=sound, large=False
    )
    solver, state, stresses, area = Solver(1e-5), State.at_rest(body), [], sides.prod() / sides[driven[0]]
    for strain in strains:
        problem = replace(base, rest=(strain * points * far).ravel())
        state = solver.equilibrium(problem, state, 1.0)
        stresses.append(RIGID * (problem.rest - state.motion).reshape(-1, 3)[far[:, driven[0]], driven[0]].sum() / area)
    return np.array(stresses)


def ring(radius, thickness, degrees, along, layers):
    """A circular arch in x and z, one cell deep, whose cells follow its joints and are thinner at its faces."""
    flat = brick((along, 1, layers), 1.0)
    angle = np.radians(degrees) * (flat.points[:, 0] / along - 0.5)
    r = radius - thickness * np.cos(np.pi * flat.points[:, 2] / layers) / 2
    points = np.column_stack([r * np.sin(angle), flat.points[:, 1] * thickness, r * np.cos(angle)])
    cells = flat.blocks[0]
    return Mesh(points, [Cells(ELEMENTS["hexahedron"], cells.nodes, cells.zone_share)]), flat.points[:, 0] % along == 0


def tilted(mesh, feet, material, farthest, joints=None):
    """The push of a body that is fixed at its feet, by horizontal forces in proportion to its weight."""
    body, solver = Body(mesh), Solver()
    weights = body.lumped(np.array([18e3]))
    problem = Problem(body, tables([material]), holding(np.repeat(feet, 3)), np.outer(weights, [0, 0, -1]).ravel())
    problem = problem if joints is None else replace(problem, sound=np.where(joints(*body.centres.T), 1e-3, 1.0))
    pattern = np.outer(weights, [1, 0, 0]).ravel()
    return push(problem, solver, stand(problem, solver, farthest), pattern, 0.03, farthest), weights, solver


def shear_wall(height, length, thickness, span_ratio, stress, law: Masonry, cells=8):
    """The peak shear of a wall under a stiff beam, with the moment nil at `span_ratio` of its height."""
    size = min(length, height) / cells
    beam = height + 2 * size
    blocks = [Block(Box((0, length), (0, thickness), z), n) for n, z in enumerate([(0, height), (height, beam)])]
    body = Body(grid_mesh(Geometry(blocks), (size, thickness, size), 2))
    x, y, z = body.points.T
    share = body.lumped(np.array([0.0, 1.0]))
    share /= share.sum()
    arm, couple = span_ratio * height - share @ z, share * (x - length / 2) / (share @ (x - length / 2) ** 2)
    weights = stress * length * thickness * share + body.lumped(np.array([20e3, 0.0]))
    held = np.column_stack([z == 0, (z == 0) | (y == 0), z == 0])
    materials = [DamagePlasticity(law, 0.2, "fracture-energy"), Elastic(30 * law.young, 0.0)]
    problem = Problem(body, tables(materials), holding(held), np.outer(weights, [0, 0, -1]).ravel(), large=False)
    pattern, solver = np.column_stack([share, 0 * x, -arm * couple]).ravel(), Solver()
    farthest = 0.02 * height / np.abs(pattern).sum()
    found = push(problem, solver, stand(problem, solver, height), pattern, 0.05 * weights.sum(), farthest)
    return found.factors.max()
