"""Cohesion and friction from a test's curve, and one Drucker–Prager material for a wall of several leaves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy  # its parts load on first use, which spares every command's start
from scipy import sparse

from twin.documents import Document
from twin.errors import ModelError
from twin.fem.elements import ELEMENTS
from twin.fem.mesh import Cells, Mesh
from twin.solid.body import Body
from twin.solid.equilibrium import Solver
from twin.solid.materials import DruckerPrager, tables
from twin.solid.problem import Problem, State
from twin.solid.specimens import Core, DoubleFlatJack

FRICTIONS_DEG = np.arange(10.0, 61, 10)
DILATION_SHARE = 2 / 3  # of the friction angle, unless it is given
_INDEPENDENT_POINTS, _MODEL_ERROR = 8, 0.01  # of a curve; and of its peak
_CHI_SQUARE_90 = 2.71
_LEAST_YIELD = 0.1  # the share of the elastic stress that the curve must have lost by its peak


class Cone(Document):
    young_mpa: float
    poisson: float
    cohesion_mpa: float
    friction_deg: float
    dilation_deg: float
    compressive_strength_mpa: float

    @classmethod
    def from_material(cls, one: DruckerPrager) -> "Cone":
        values = one.young / 1e6, one.poisson, one.cohesion / 1e6, *one.angles, one.strength / 1e6
        return cls(**{key: float(f"{value:.4g}") for key, value in zip(Cone.model_fields, values, strict=True)})


class FittedCone(Cone):
    misfit: float  # the root mean square, over the peak stress
    alike: list[Cone]  # with the least and the most friction that fit about as well
    notes: list[str]
    fitted_mpa: list[float]


class EquivalentLeaf(Cone):
    shear_strength_mpa: float
    load_shares: list[float]  # of each leaf, while it is elastic
    notes: list[str]


def fit_cone(
    test: Core | DoubleFlatJack,
    strains: np.ndarray,
    stresses: np.ndarray,
    poisson: float = 0.2,
    friction_deg: float | None = None,
    dilation_deg: float | None = None,
) -> FittedCone:
    """Least squares on a rising curve, in Pa. σ/f_c over ε E/f_c depends on the angles alone, so few models are run."""

    def material(friction: float, young: float = 1e9, strength: float = 1e6) -> DruckerPrager:
        dilation = DILATION_SHARE * friction if dilation_deg is None else min(dilation_deg, friction)
        unit = DruckerPrager(young, poisson, 1.0, friction, dilation)
        return replace(unit, cohesion=strength / unit.strength)

    peak, early = stresses.max(), int((stresses >= 0.4 * stresses.max()).argmax())
    if peak / strains[-1] > (1 - _LEAST_YIELD) * stresses[early] / strains[early]:
        raise ModelError("the curve is straight up to its end, so it gives a modulus but no strength; load it further")
    run = FRICTIONS_DEG if friction_deg is None else np.array([friction_deg])
    curves, along = [test.curve(material(friction)) for friction in run], np.r_[0, np.geomspace(0.05, 60, 200)]
    shapes = np.array([np.interp(along, np.r_[0, 1e3 * strain], np.r_[0, stress / 1e6]) for strain, stress in curves])
    frictions = np.arange(run[0], run[-1] + 0.5)
    shapes = scipy.interpolate.PchipInterpolator(run, shapes)(frictions) if len(run) > 1 else shapes

    def predicted(logs: np.ndarray, shape: np.ndarray) -> np.ndarray:
        return np.asarray(np.exp(logs[1]) * np.interp(strains * np.exp(logs[0] - logs[1]), along, shape))

    start = np.log([stresses[early] / strains[early], 0.8 * peak])
    fits = [
        scipy.optimize.least_squares(lambda logs, own=shape: (predicted(logs, own) - stresses) / peak, start)
        for shape in shapes
    ]
    errors = np.array([np.mean(fit.fun**2) for fit in fits])
    best = int(errors.argmin())
    alike = np.flatnonzero(
        _INDEPENDENT_POINTS * (errors - errors[best]) <= _CHI_SQUARE_90 * max(errors[best], _MODEL_ERROR**2)
    )
    chosen, *ends = (Cone.from_material(material(frictions[n], *np.exp(fits[n].x))) for n in (best, *alike[[0, -1]]))
    notes = ["A stress and a strain along one axis fix neither the dilation nor Poisson's ratio; both are assumed."]
    if ends[1].friction_deg - ends[0].friction_deg > 10:
        notes.insert(0, "The curve does not fix cohesion and friction apart. A shove test or a triaxial one would.")
    return FittedCone.of(
        chosen,
        misfit=round(float(np.sqrt(errors[best])), 4),
        alike=ends,
        notes=notes,
        fitted_mpa=(predicted(fits[best].x, shapes[best]) / 1e6).round(4).tolist(),
    )


def homogenise_leaves(leaves: Sequence[tuple[DruckerPrager, float]], precompression: float) -> EquivalentLeaf:
    """Bonded leaves, each with its thickness, that strain alike in the wall's plane and are free across it.

    The equivalent cone has the wall's strength in compression, and that in shear under the `precompression`, in Pa.
    """
    materials, thicknesses = [one for one, _ in leaves], np.array([thickness for _, thickness in leaves])
    shares = thicknesses / thicknesses.sum()
    youngs, poissons, _, dilations = np.array([(one.young, one.poisson, *one.angles) for one in materials]).T
    plate = shares * youngs / (1 - poissons**2)
    poisson = float(plate @ poissons / plate.sum())
    young, strength = float(plate.sum() * (1 - poisson**2)), _laminate_strength(materials, shares, 0.0, (2, 2))
    if precompression > 0.7 * strength:
        raise ModelError(f"the wall's strength is {strength / 1e6:.3g} MPa; take a precompression well below that")
    shear = _laminate_strength(materials, shares, precompression, (0, 2))
    slope = 3 * (strength - np.sqrt(precompression**2 + 3 * shear**2)) / (strength - precompression)  # of q over p
    friction = float(np.degrees(np.arcsin(np.clip(3 * slope / (6 + slope), 0, 0.99))))
    cone = DruckerPrager(young, poisson, 1.0, friction, min(float(shares @ dilations), friction))
    return EquivalentLeaf.of(
        Cone.from_material(replace(cone, cohesion=strength / cone.strength)),
        shear_strength_mpa=float(f"{shear / 1e6:.4g}"),
        load_shares=(shares * youngs / (shares @ youngs)).round(3).tolist(),
        notes=["The leaves are taken as bonded and ductile. One that parts or buckles leaves the wall weaker."],
    )


def _laminate_strength(
    materials: list[DruckerPrager], shares: np.ndarray, pressure: float, axes: tuple[int, int]
) -> float:
    """The stress that a unit square of the wall carries at a large strain. y runs through its leaves."""
    cube, count = ELEMENTS["hexahedron"], len(materials)
    corners = cube.nodes.astype(int)
    points = np.array([(x, y, z) for y in np.r_[0, shares.cumsum()] for x in (0, 1) for z in (0, 1)], dtype=float)
    nodes = 4 * (np.arange(count)[:, None] + corners[:, 1]) + 2 * corners[:, 0] + corners[:, 2]
    body, (x, y, z) = Body(Mesh(points, [Cells(cube, nodes, np.eye(count))])), points.T
    alike = sparse.eye_array(len(x), format="csr")
    tied = sparse.kron(alike - alike[np.arange(len(x)) % 4], sparse.diags_array([1.0, 0, 1]))
    held = np.column_stack([(x == 0) & (z == 0), y == 0, z == 0]).ravel()
    springs = sparse.csr_array(
        1e4 * max(one.young for one in materials) * (tied.T @ tied + sparse.diags_array(1.0 * held))
    )
    areas, unit = body.outward_areas(np.ones(count)), np.zeros((3, 3))
    unit[axes] = unit[axes[::-1]] = -1
    load, pattern = (areas * [0, 0, -pressure]).ravel(), (areas @ unit).ravel() * ~held
    problem, solver = Problem(body, tables(materials), springs, load, large=False), Solver(1e-4)
    state = solver.equilibrium(problem, State.at_rest(body), np.inf)
    assert state
    way = solver.factorised(problem, state.motion, state.memory).solve(pattern)
    yielding = [one.strength / one.young for one in materials]
    for step in np.diff(np.geomspace(min(yielding), 20 * max(yielding), 40), prepend=0):
        before, state = (
            state,
            solver.equilibrium(
                problem, State(state.motion + step * way / (pattern @ way), state.memory), np.inf, pattern
            ),
        )
        assert state
    return float(pattern @ problem.unbalanced(state.motion, before.memory)[0] / (pattern @ pattern))
