"""Gravity, and then a pattern of forces under displacement control, until the body has lost a fifth of its strength."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from twin.errors import ModelError, NotConverged
from twin.seismic.capacity import ULTIMATE_SHARE
from twin.seismic.pushover import Capacity
from twin.solid.building import Building
from twin.solid.equilibrium import Solver
from twin.solid.problem import Problem, State

_GRAVITY_SHARES = (0.4, 0.7, 1.0)
_FIRST_LOAD = 0.04  # g
_GROWTH = 0.35  # of the displacement, in one step
_HALVINGS = 4
_PROBES = (0.5, 0.25)
_MOST_SURPRISE = 0.04  # of the peak force: how far a step may end from where the last one pointed
_FARTHEST_DRIFT = 0.1
_LEAST_MOVING_SHARE = 0.75  # of the mass, as in a rocking block; the masonry at rest must not raise a part's capacity
_LOCAL_SHARE = 0.35


class DoesNotStand(ModelError):
    pass


@dataclass(frozen=True, eq=False)
class Push:
    factors: np.ndarray  # on the pattern
    motions: np.ndarray  # (steps, unknowns), since the push began
    last: State
    fell: bool  # if not, it was stopped at `farthest`


def stand(problem: Problem, solver: Solver, farthest: float) -> State:
    """Raise the loads, and any settlement of the supports, in a few steps."""
    state = State.at_rest(problem.body)
    for share in _GRAVITY_SHARES:
        part = replace(problem, load=share * problem.load, rest=share * problem.rest)
        if (found := solver.equilibrium(part, state, farthest)) is None:
            raise DoesNotStand("it does not stand under its own weight")
        state = found
    return state


def push(
    problem: Problem, solver: Solver, standing: State, pattern: np.ndarray, first_factor: float, farthest: float
) -> Push:
    """The displacement is the mean where the pattern acts. Raises NotConverged if the search fails before the drop."""
    total = np.abs(pattern).sum()
    direction = solver.factorised(problem, standing.motion, standing.memory).solve(pattern)
    first = first_factor * (pattern @ direction) / total
    direction *= total / (pattern @ direction)
    state, at, factor, halvings, slope = standing, 0.0, 0.0, 0, first_factor / first
    factors, motions = [0.0], []

    def tried(length: float, quick: bool = False) -> tuple[State, float]:
        """The factor is 0 where a part runs away under its own weight."""
        ahead = State(state.motion + length * direction, state.memory)
        if (found := solver.equilibrium(problem, ahead, 4 * farthest, pattern, quick)) is None:
            return ahead, 0.0
        return found, float(pattern @ problem.unbalanced(found.motion, state.memory)[0] / (pattern @ pattern))

    def note(found: State, reached: float) -> None:
        factors.append(reached)
        motions.append((found.motion - standing.motion).astype(np.float32))

    while factor >= ULTIMATE_SHARE * max(factors) and at < farthest * (1 - 1e-9):
        length = min(max(first, _GROWTH * at), farthest - at) / 2**halvings
        try:
            found, reached = tried(length)
        except NotConverged:
            if (halvings := halvings + 1) > _HALVINGS:
                raise NotConverged(f"the push stopped at {at * 1e3:.3g} mm, before the force had dropped") from None
            continue
        pointed = factor + slope * length
        is_sudden = reached < factor and pointed - reached > _MOST_SURPRISE * max(factors)
        if is_sudden and (pointed > (1 + _MOST_SURPRISE) * max(factors) or reached < ULTIMATE_SHARE * max(factors)):
            solver.forget()
            held = 0.0  # the share of the step for which the force holds, where a peak or the end may hide
            for more in _PROBES:
                with suppress(NotConverged):
                    if (probe := tried((held + more) * length, quick=True))[1] > (1 - _MOST_SURPRISE) * factors[-1]:
                        held += more
                        note(*probe)
            solver.forget()
        note(found, reached)
        if not is_sudden:  # a sudden drop is no guide to the next step
            direction = (found.motion - state.motion) / length
        slope = 0.0 if is_sudden else (reached - factor) / length
        state, at, factor, halvings = found, at + length, reached, max(0, halvings - 1)
    if max(factors) <= 0:
        raise DoesNotStand("it carries no horizontal load")
    return Push(np.array(factors[1:]), np.array(motions), state, bool(factor < ULTIMATE_SHARE * max(factors)))


def pushover(building: Building, azimuth_deg: float) -> Capacity:
    """Push in proportion to mass, towards an angle from x that turns towards y, to collapse.

    The equivalent oscillator moves by Σ m u² / Σ m u, so a part that falls alone is not averaged with the rest.
    """
    way, solver = np.array([np.cos(np.radians(azimuth_deg)), np.sin(np.radians(azimuth_deg)), 0]), Solver()
    if np.abs(way[list(building.mirrored)]).max(initial=0) > 1e-6:
        raise ModelError("its cuts are planes of symmetry, so it can only be pushed along them")
    weights, standing = building.inertia, stand(building.problem(), solver, building.farthest)
    problem = building.problem(taut_at=standing.motion)
    farthest = _FARTHEST_DRIFT * float(np.ptp(building.body.points[:, 2]))
    pushed = push(problem, solver, standing, np.outer(weights, way).ravel(), _FIRST_LOAD, farthest)
    if not pushed.fell:
        raise NotConverged(f"it was pushed by {farthest:.2g} m and did not fall; has each zone its strength?")
    sway = pushed.motions.reshape(len(pushed.factors), -1, 3) @ way
    moved = sway**2 @ weights / (sway @ weights)
    shares = sway @ weights / (moved * weights.sum())
    return Capacity(
        np.maximum.accumulate(moved),
        pushed.factors / max(shares[pushed.factors.argmax()], _LEAST_MOVING_SHARE),
        "local" if shares[-1] < _LOCAL_SHARE else "global",
    )
