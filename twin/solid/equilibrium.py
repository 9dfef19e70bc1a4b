"""Equilibrium by the BFGS method (Matthies and Strang 1979), on a stiffness that is factorised now and then.

The body only ever moves the way that its out-of-balance forces push it. So one that moves ever further has shown a
mechanism, while a search that only runs out of steps has shown nothing, and says so.
"""

from collections import deque

import numpy as np
from scipy import sparse

from twin.cholesky.dissection import Dissection, dissect
from twin.cholesky.factor import Cholesky, Singular
from twin.errors import NotConverged
from twin.solid.problem import Problem, State

MOST_ITERATIONS = 600
TOLERANCE = 5e-3  # of the forces on the body, reactions included; and of its motion, in the norm of energy
_NEARLY_CLOSED = 3e-6  # a crack's strain
_REFRESH = 20  # iterations with one factorisation
_FALLING_SHARE = 2e-3  # of the load, which must run away for a mechanism; less is a loose chip
_ASTRAY = 8  # times as far as a mechanism, for any node: the search has lost its way
_FLAT_ENOUGH = 0.6  # of the force along a step at its start


class Solver:
    """For problems on one body with the same supports and links. It keeps its factorisation from one to the next."""

    def __init__(self, tolerance: float = TOLERANCE) -> None:
        self.iterations = 0
        self._tolerance, self._age = tolerance, 0
        self._plan: Dissection | None = None
        self._factor: Cholesky | None = None

    def factorised(self, problem: Problem, motion: np.ndarray, memory: np.ndarray) -> Cholesky:
        stiffness, body = problem.stiffness(motion, memory, _NEARLY_CLOSED), problem.body
        if self._plan is None:
            whole = body.pattern.matrix(np.ones((body.pattern.size, 3, 3))) + abs(stiffness)
            self._plan = dissect(sparse.csr_array(whole), np.arange(body.size) // 3, body.points)
        self._factor, self._age = None, 0
        try:
            self._factor = Cholesky(stiffness, self._plan, threaded=False)
        except Singular:
            raise NotConverged("the stiffness is singular") from None
        return self._factor

    def forget(self) -> None:
        """After a step that was given up, the factorisation is of a state that never was."""
        self._factor = None

    def equilibrium(
        self, problem: Problem, start: State, farthest: float, held: np.ndarray | None = None, quick: bool = False
    ) -> State | None:
        """The stable state downhill from `start`, or None if the body runs away: further than `farthest`, in metres.

        `held` is a pattern of forces, scaled to whatever keeps its work, held · u, as it is at the start. That is
        displacement control, which can follow a falling load. A `quick` search gives up as soon as a crack runs.
        """
        motion, weights = start.motion, np.abs(problem.load).reshape(-1, 3).sum(axis=1)
        forces, memory = problem.unbalanced(motion, start.memory)
        pairs, factor, yielding = deque[tuple[np.ndarray, np.ndarray, float]](), None, np.zeros(0)
        for _ in range(_REFRESH if quick else MOST_ITERATIONS):
            holding = 0.0 if held is None else held * (held @ forces) / (held @ held)
            left = np.linalg.norm(forces - holding)
            if not np.isfinite(left):
                break
            if self._factor is None or self._age >= _REFRESH:
                factor = None
                self.factorised(problem, motion, start.memory)
            if factor is None:
                factor = self._factor
                assert factor
                yielding = yielding if held is None else factor.solve(held)
                pairs.clear()
            step, shares = holding - forces, []
            for moved, changed, work in reversed(pairs):
                shares.append(moved @ step / work)
                step -= shares[-1] * changed
            step = factor.solve(step)
            if held is not None:
                step -= yielding * (held @ step) / (held @ yielding)
            for (moved, changed, work), share in zip(pairs, reversed(shares), strict=True):
                step += (share - changed @ step / work) * moved
            inner = forces + problem.load - problem.springs @ (motion - problem.rest)
            balanced = left <= self._tolerance * np.linalg.norm(inner)
            if balanced and abs(step @ forces) <= self._tolerance**2 * abs(motion @ inner):
                return State(motion, memory)
            before = forces
            step, forces, memory = _descend(problem, motion, start.memory, step, forces, farthest / 4)
            motion, self._age, self.iterations = motion + step, self._age + 1, self.iterations + 1
            if (work := float(step @ (forces - before))) > 1e-3 * abs(step @ before):
                pairs.append((step, forces - before, work))
            away = np.abs(motion - problem.rest).reshape(-1, 3).max(axis=1)
            if away.max() > _ASTRAY * farthest:
                break
            if weights @ (away > farthest) > _FALLING_SHARE * weights.sum() and (memory[:, 6:] > 0).any():
                self.forget()
                return None
        self.forget()
        raise NotConverged("the search found no equilibrium and no mechanism")


def _descend(
    problem: Problem, motion: np.ndarray, memory: np.ndarray, step: np.ndarray, forces: np.ndarray, most: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The part of a step after which the forces hardly push along it, and the forces and the memory there."""
    slope, longest = forces @ step, most / (np.abs(step).max() or 1)
    low, low_slope, high, high_slope, length = 0.0, slope, np.inf, 0.0, min(1.0, longest)
    for turn in range(12):
        forces, reached = problem.unbalanced(motion + length * step, memory)
        now = forces @ step
        if abs(now) <= _FLAT_ENOUGH * abs(slope) or (now < 0 and length >= longest) or turn == 11:
            break
        if now < 0:
            low, low_slope = length, now
        else:
            high, high_slope = length, now
        if np.isinf(high):
            length = min(3 * length, longest)
        else:
            length = low + np.clip(np.nan_to_num(low_slope / (low_slope - high_slope)), 0.15, 0.85) * (high - low)
    return length * step, forces, reached
