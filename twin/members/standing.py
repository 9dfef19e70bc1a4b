"""A member's annual β in the condition that monitoring has seen, its plain figures, and its β under earthquakes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.members.dome import Dome
from twin.members.mechanism import Action, Draw, Limit, Masonry, Mechanism, Movement, threshold
from twin.members.tower import Tower
from twin.members.wall import Wall
from twin.reliability.annual import Rival, annual_estimate, beta_of
from twin.reliability.change import POSTERIOR_WEIGHTS
from twin.reliability.ladder import bound_of
from twin.reliability.limit_state import CHARACTERISTIC_REDUCED
from twin.reliability.memo import Memo
from twin.reliability.results import (
    Account,
    AnnualEstimate,
    Beta,
    Cause,
    Leaning,
    SeismicCapacity,
    Stability,
    ThrustDrawing,
)
from twin.seismic.fragility import Curve
from twin.seismic.sensitivity import Hazard

BEHAVIOUR_FACTOR = 2.0  # of a rocking mechanism, in the linear kinematic analysis of the Italian code
_AMPLIFICATION_AT_TOP = 2.5
_HIGHEST_FACTOR, _HIGHEST_G, _HIGHEST_LEAN = 100.0, 3.0, 1.0
_MOST_DISPERSION, _LEAST_G = 0.8, 1e-3


@dataclass(frozen=True)
class Shaking:
    soil_factor: float
    record_dispersion: float
    hazard: Hazard | None


@dataclass(frozen=True)
class Standing:
    """One limit state of a member. `baseline` is what had already happened when monitoring began."""

    member: Masonry
    limit: Limit
    years_stood: float
    baseline: Movement

    def estimate(self, now: Movement, memo: Memo) -> AnnualEstimate:
        now = now if self.limit == "leaning instability" else replace(now, soil_loss=0.0)

        def compute() -> AnnualEstimate:
            then = self.member.mechanism(self.limit, self.baseline)
            present = then if now == self.baseline else self.member.mechanism(self.limit, now)
            return annual_estimate({self.limit: Rival(present, then)}, self.years_stood)

        return memo.remembered(AnnualEstimate, (self, now), compute)

    def beta(self, quantiles: Sequence[Movement], memo: Memo) -> Beta:
        """The β of the mean probability, from the 5, 50 and 95 % of the tracked losses, and its interval."""
        chances = [self.estimate(movement, memo).probability for movement in quantiles]
        beta, low, high = (
            round(beta_of(chance), 3) for chance in (np.dot(POSTERIOR_WEIGHTS, chances), max(chances), min(chances))
        )
        return Beta(beta=beta, bound=bound_of(beta), low=low, high=high)

    def account(self, quantiles: Sequence[Movement], memo: Memo) -> Account:
        """How much of the move of β each cause makes, taken one after another."""
        now, steps = quantiles[1], [self.baseline]
        causes: dict[Cause, str] = {
            "lean": "lean",
            "cracks": "opening",
            "tie_rods": "ties_lost",
            "supports": "soil_loss",
        }
        for field in causes.values():
            steps.append(replace(steps[-1], **{field: getattr(now, field)}))
        betas = [round(beta_of(self.estimate(step, memo).probability), 3) for step in steps]
        parts = np.diff([*betas, self.beta(quantiles, memo).beta]).tolist()
        names: list[Cause] = [*causes, "stiffness"]
        return {cause: round(part, 3) + 0.0 for cause, part in zip(names, parts, strict=True)}

    def safety_factor(self, now: Movement) -> float:
        """Resistance over effect at the mean inputs, under the load that is passed once in fifty years."""
        mechanism = self.member.mechanism(self.limit, now)

        def least(factor: float) -> float:
            return min(mechanism.reserve(Draw(model=1 / max(factor, 1e-3)), one) for one in _characteristic(mechanism))

        return round(threshold(least, _HIGHEST_FACTOR), 3)

    def leaning(self, now: Movement, memo: Memo) -> Leaning | None:
        """The lean at which it falls under its permanent loads, along the axis that has used most of that."""
        if not isinstance(member := self.member, Tower | Wall):
            return None
        built = member.lean if isinstance(member, Tower) else (member.lean,)

        def along(axis: int, leans: Sequence[float]) -> tuple[float, float]:
            """Leaning on in this direction: the lean now, and at collapse."""
            lean, way = (
                math.hypot(*leans),
                np.array(leans) / (math.hypot(*leans) or 1) if any(leans) else np.eye(2)[axis],
            )

            def reserve(more: float) -> float:
                further = replace(now, lean=(now.lean[0] + more * way[0], now.lean[1] + more * way[1]))
                return member.mechanism(self.limit, further).reserve(Draw(), Action(axis=axis))

            return lean, lean + threshold(reserve, _HIGHEST_LEAN)

        def compute() -> Leaning:
            leans = [own + more for own, more in zip(built, now.lean, strict=False)] + [0.0]
            if isinstance(member, Tower) and member.is_round:
                found = [along(0, leans[:2])]
            else:
                found = [along(axis, np.eye(2)[axis] * leans[axis]) for axis in range(len(built))]
            lean, most = max(found, key=lambda one: (one[0] / (one[1] or 1), -one[1]))
            return Leaning(
                lean_deg=round(math.degrees(lean), 4),
                collapse_lean_deg=round(math.degrees(most), 3),
                lean_used=round(lean / most, 4) if most else 1.0,
            )

        return memo.remembered(Leaning, (self, now), compute)

    def stability(self, now: Movement, memo: Memo) -> Stability | None:
        if not isinstance(dome := self.member, Dome):
            return None

        def reserve(opening: float) -> float:
            return dome.mechanism(self.limit, replace(now, opening=opening)).reserve(Draw(), Action())

        def compute() -> Stability:
            spread, most = dome.spread(now.opening), dome.spread(threshold(reserve, dome.radius / dome.spread(1.0)))
            return Stability(
                safety_factor=self.safety_factor(now),
                spread_mm=round(1e3 * spread, 3),
                collapse_spread_mm=round(1e3 * most, 1),
                spread_used=round(min(spread / most, 1.0), 4) if most else 1.0,
            )

        return memo.remembered(Stability, (self, now), compute)

    def draw(self, now: Movement, estimate: AnnualEstimate) -> ThrustDrawing:
        mechanism = self.member.mechanism(self.limit, now)
        actions = zip(mechanism.cases, _characteristic(mechanism), strict=True)
        governing = (estimate.load, estimate.load_place)
        return self.member.drawing(now, next(one for case, one in actions if (case.load.name, case.place) == governing))

    def seismic(self, now: Movement, shaking: Shaking | None, memo: Memo) -> SeismicCapacity:
        """By the linear kinematic method. The scatter in g is the baseline's, so that damage cannot narrow it."""

        def compute() -> SeismicCapacity:
            present, then = (self.member.mechanism(self.limit, one) for one in (now, self.baseline))
            capacity, units = min(_collapse_g(one, Draw()) for one in (present, then)), np.eye(len(then.variables))
            if shaking is None:
                return SeismicCapacity(collapse_g=round(capacity, 4))
            scatter = math.hypot(
                *((_collapse_g(then, then.draw(z)) - _collapse_g(then, then.draw(-z))) / 2 for z in units)
            )
            dispersion = math.hypot(min(scatter / max(capacity, _LEAST_G), _MOST_DISPERSION), shaking.record_dispersion)
            raised = max(1.0, _AMPLIFICATION_AT_TOP * self.member.base / (self.member.base + self.member.height))
            pga = BEHAVIOUR_FACTOR * max(capacity, _LEAST_G) / (raised * shaking.soil_factor)
            rate = shaking.hazard.annual_rate(Curve(pga, dispersion)) if shaking.hazard else None
            return SeismicCapacity(
                collapse_g=round(capacity, 4),
                pga_g=round(pga, 4),
                dispersion=round(dispersion, 3),
                beta=None if rate is None else round(beta_of(-math.expm1(-rate)), 3),
            )

        return memo.remembered(SeismicCapacity, (self, now, shaking), compute)


def _characteristic(mechanism: Mechanism) -> list[Action]:
    return [mechanism.action(case, float(case.load.level(CHARACTERISTIC_REDUCED))) for case in mechanism.cases]


def _collapse_g(mechanism: Mechanism, draw: Draw) -> float:
    axes = {action.axis for action in _characteristic(mechanism)}
    return threshold(
        lambda g: min(mechanism.reserve(draw, Action(acceleration=g, axis=axis)) for axis in axes), _HIGHEST_G
    )
