"""The safest line of thrust where the conditions on it are linear in its unknown forces."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from twin.errors import NotConverged
from twin.members.mechanism import Action, Draw, Mechanism
from twin.reliability.limit_state import LoadCase, Variable


class Statics(NamedTuple):
    """The structure stands if rows @ (x, 1) ≥ 0 for some x within the bounds, which no sample changes."""

    rows: np.ndarray  # (conditions, unknowns + 1)
    low: np.ndarray
    high: np.ndarray


class Safest(NamedTuple):
    margin: float  # by which every condition is met
    unknowns: np.ndarray  # with a 1 at the end
    multipliers: np.ndarray  # by condition: how fast its joint moves in the mechanism


def safest(statics: Statics) -> Safest:
    rows, size = statics.rows, len(statics.low)
    if not size:
        return Safest(float(rows.min()), np.ones(1), np.eye(len(rows))[rows.argmin()])
    bounds = np.eye(size, size + 1)
    matrix = np.vstack([np.column_stack([-rows[:, :-1], np.ones(len(rows))]), bounds, -bounds])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sparse.csc_array((size + 1, size + 1)),
        -np.eye(size + 1)[-1],
        sparse.csc_array(matrix),
        np.r_[rows[:, -1], statics.high, -statics.low],
        [clarabel.NonnegativeConeT(len(matrix))],
        settings,
    ).solve()
    if found.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise NotConverged(f"the linear programme ended with {found.status}")
    return Safest(found.x[-1], np.r_[found.x[:-1], 1.0], np.array(found.z[: len(rows)]))


class LinearMechanism(Mechanism):
    def __init__(
        self,
        statics: Callable[[Draw, Action], Statics],
        uncertain: Mapping[str, Variable],
        actions: Mapping[LoadCase, Action],
    ) -> None:
        super().__init__(lambda draw, action: safest(statics(draw, action)).margin, uncertain, actions)
        self._statics = statics

    def slopes(self, point: np.ndarray, case: LoadCase, level: float) -> tuple[float, np.ndarray]:
        """Take the derivatives from the mechanism, by virtual work, so that one solution gives them all."""
        points, levels, steps = self.nudged(point, case, level)
        each = [self._statics(self.draw(p), self.action(case, at)) for p, at in zip(points, levels, strict=True)]
        found = safest(each[0])
        work = np.array([one.rows @ found.unknowns @ found.multipliers for one in each])
        return found.margin, (work[1:] - work[0]) / steps
