"""The β ladder on a solid. It is climbed a few rungs at a time, so that it can be stopped and taken up again."""

from dataclasses import dataclass

import numpy as np

from twin.documents import Document
from twin.errors import NotConverged
from twin.reliability import factors
from twin.reliability.ladder import HIGHEST_BETA, Basis, Strength
from twin.sections.hinges import hinge_opening
from twin.solid.building import Building
from twin.solid.equilibrium import Solver
from twin.solid.materials import DamagePlasticity
from twin.solid.problem import Problem, State

RUNG = 0.5
UNLOADED = -3 * RUNG  # the loads rise to those of β = 0 in three steps
_SHORTEST, _SHORTEST_STUCK = RUNG / 4, RUNG / 16  # steps: across a limit, and where the search fails


class Course(Document):
    """A limit lies within the last step before it was seen. One that is below 0 was passed as the loads rose."""

    at: float = UNLOADED
    step: float = RUNG
    betas: list[float] = []
    deflections: list[list[float]] = []  # by rung and vault, m
    hinges: dict[str, float] = {}  # by vault; or the mechanism, if that came first
    mechanism: float | None = None
    failure: str | None = None  # why nothing is known beyond `at`
    is_done: bool = False
    iterations: int = 0


@dataclass(frozen=True, eq=False)
class Climb:
    course: Course
    state: State
    taut_at: np.ndarray  # the motion at β = 0, where the tie-rods have their measured forces


def climb_on(building: Building, basis: Basis, last: Climb | None, solves: int, to_mechanism: bool = False) -> Climb:
    """Go on until each vault has a hinge, or without vaults to a mechanism."""
    rest, solver = State.at_rest(building.body), Solver()
    course, state, taut_at = (last.course, last.state, last.taut_at) if last else (Course(), rest, rest.motion)
    for _ in range(solves):
        if course.is_done:
            break
        beta, step = course.at + course.step, course.step
        problem, strengths = _rung(building, basis, beta, taut_at)
        try:
            found = solver.equilibrium(problem, state, building.farthest)
        except NotConverged as error:
            stuck = step <= _SHORTEST_STUCK
            course = Course.of(course, step=step / 2, failure=str(error) if stuck else None, is_done=stuck)
            continue
        hinged = [v for v in _hinged(building, found, strengths) if v not in course.hinges]
        if (hinged or not found) and step > _SHORTEST:
            solver.forget()
            course = Course.of(course, step=step / 2)
            continue
        course = Course.of(course, hinges=course.hinges | dict.fromkeys(hinged, beta - step / 2))
        if found is None:
            course = Course.of(course, mechanism=beta - step / 2, is_done=True)
            break
        state, taut_at = found, found.motion if beta <= 0 else taut_at
        all_hinged = len(course.hinges) == len(building.vaults) > 0 and not to_mechanism
        course = Course.of(
            course,
            at=beta,
            step=min(RUNG, 2 * step) if beta % (2 * step) == 0 else step,
            betas=[*course.betas, beta],
            deflections=[*course.deflections, [vault.deflection(state.motion) for vault in building.vaults]],
            is_done=all_hinged or beta >= HIGHEST_BETA,
        )
    return Climb(Course.of(course, iterations=course.iterations + solver.iterations), state, taut_at)


def _rung(building: Building, basis: Basis, beta: float, taut_at: np.ndarray) -> tuple[Problem, list[float]]:
    share, design = min(1.0, 1 - beta / UNLOADED), max(beta, 0.0)
    strengths = [Strength(1.0, cov).design_value(design, basis) for cov in building.strength_covs]
    own, other = (
        share * factors.permanent_load_factor(design, cov)
        for cov in (factors.SELF_WEIGHT_COV, factors.OTHER_PERMANENT_COV)
    )
    return building.problem(own, other, strengths, taut_at if beta > 0 else None), strengths


def _hinged(building: Building, state: State | None, strengths: list[float]) -> list[str]:
    found = []
    for vault in building.vaults:
        material = building.materials[vault.zone].weakened(strengths[vault.zone])
        assert isinstance(material, DamagePlasticity)
        if not state or vault.opening(building.body, state.motion) >= hinge_opening(material.law, material.softening):
            found.append(vault.name)
    return found
