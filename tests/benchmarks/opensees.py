"""One wall in shear, in Telltale and in OpenSees's ASDConcrete3D, on the same mesh, laws and steps.

OpenSeesPy is not free, so it is no dependency: install it to run this.
"""

import importlib.util
import time
from dataclasses import replace

import numpy as np

from tests.support.solids import RIGID, brick, holding
from twin.materials.laws import PUBLISHED_BAND, Masonry
from twin.solid.body import Body
from twin.solid.equilibrium import Solver
from twin.solid.materials import DamagePlasticity, tables
from twin.solid.problem import Problem, State

LAW, SIZE, PRESSED, SHIFTS = Masonry(3352e6, 5.01e6, 0.0028), PUBLISHED_BAND, 1.5e-4, np.linspace(0, 0.012, 25)


def ours(mesh, height):
    body, z = Body(mesh), mesh.points[:, 2]
    base = Problem(
        body,
        tables([DamagePlasticity(LAW, 0.2)]),
        holding(np.repeat(z % height < 1e-9, 3)),
        np.zeros(body.size),
        large=False,
    )
    solver, state, shears = Solver(), State.at_rest(body), []
    for shift in SHIFTS:
        problem = replace(base, rest=np.outer(z / height, [shift, 0, -PRESSED * height]).ravel())
        state = solver.equilibrium(problem, State(state.motion + (problem.rest - base.rest), state.memory), np.inf)
        base = problem
        shears.append(RIGID * state.motion[::3][z == 0].sum())
    return shears


def theirs(mesh, height):
    import openseespy.opensees as ops

    def law(prefix, tensile):
        stress, inelastic, damage = LAW.plasticity_table(tensile, "published", SIZE).T
        parts = zip("esd", (inelastic + stress / LAW.young, stress, damage), strict=True)
        return [item for key, values in parts for item in (f"-{prefix}{key}", 0.0, *values.tolist())]

    ops.wipe()
    ops.model("basic", "-ndm", 3, "-ndf", 3)
    ops.nDMaterial("ASDConcrete3D", 1, LAW.young, 0.2, *law("T", True), *law("C", False))
    for number, point in enumerate(mesh.points.tolist(), 1):
        ops.node(number, *point)
    for number, nodes in enumerate((mesh.blocks[0].nodes + 1).tolist(), 1):
        ops.element("stdBrick", number, *nodes, 1)
    foot, top = ((np.flatnonzero(np.isclose(mesh.points[:, 2], level)) + 1).tolist() for level in (0, height))
    for node in foot:
        ops.fix(node, 1, 1, 1)
    for axis, values in ((1, [0, *SHIFTS]), (2, [0, 0]), (3, [0] + [-PRESSED * height] * len(SHIFTS))):
        ops.timeSeries("Path", axis, "-dt", 1.0, "-values", *map(float, values), "-useLast")
        ops.pattern("Plain", axis, axis)
        for node in top:
            ops.sp(node, axis, 1.0)
    ops.constraints("Transformation")
    ops.numberer("RCM")
    ops.system("UmfPack")
    ops.test("NormUnbalance", 5e3, 200)
    ops.algorithm("KrylovNewton", "-maxDim", 20)
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    shears = []
    while len(shears) < len(SHIFTS) and ops.analyze(1) == 0:
        ops.reactions()
        shears.append(-sum(ops.nodeReaction(node, 1) for node in foot))
    return shears


def run(_):
    if not importlib.util.find_spec("openseespy"):
        yield "OpenSeesPy is not installed", None
        return
    mesh, found = brick([12 * SIZE, 2 * SIZE, 16 * SIZE], SIZE), []
    ours(brick([SIZE, SIZE, 2 * SIZE], SIZE), 2 * SIZE)  # compiles
    for name, solve in (("Telltale", ours), ("OpenSees", theirs)):
        began = time.process_time()
        shears = solve(mesh, mesh.points[:, 2].max())
        found.append(time.process_time() - began)
        yield (
            f"{name}: {len(shears)} of {len(SHIFTS)} steps in {found[-1]:.1f} s, peak {max(shears) / 1e6:.2f} MN",
            None,
        )
    yield f"{3 * len(mesh.points):,} unknowns: {found[1] / found[0]:.0f} times as fast", None
