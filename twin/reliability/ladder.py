"""The β ladder: the β at whose partial factors a limit state is just reached."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from twin.reliability import factors

Basis = Literal["mean", "characteristic"]
Bound = Literal["at_least", "at_most"]
LOWEST_BETA, HIGHEST_BETA = 0.0, 10.0


@dataclass(frozen=True)
class Strength:
    mean: float
    cov: float

    def design_value(self, beta: float, basis: Basis) -> float:
        """The mean, or the characteristic value mean × exp(−1.645 V), over γ_M."""
        fractile = math.exp(-factors.FRACTILE_5_PERCENT * self.cov) if basis == "characteristic" else 1.0
        return self.mean * fractile / factors.resistance_factor(beta, self.cov)


def ladder_beta(
    self_weight: np.ndarray,
    other_permanent: np.ndarray,
    strength: Strength,
    basis: Basis,
    fixed: np.ndarray | float = 0.0,
) -> float:
    """Solve max(γ_G1 E₁ + γ_G2 E₂ + E₀) = design strength, for linear load effects E at any number of places."""
    if not np.isfinite(self_weight + other_permanent + fixed).all():
        raise ArithmeticError("a load effect is not a number")

    def margin(beta: float) -> float:
        effects = factors.permanent_load_factor(beta, factors.SELF_WEIGHT_COV) * self_weight + fixed
        effects = effects + factors.permanent_load_factor(beta, factors.OTHER_PERMANENT_COV) * other_permanent
        return strength.design_value(beta, basis) - float(effects.max())

    return beta_where_spent(margin)


def beta_where_spent(margin: Callable[[float], float]) -> float:
    """The first root. One outside the searched range comes back as the end of the range: see `bound_of`."""
    from scipy.optimize import brentq  # slow to import, and `status` needs only the types here

    for rung in np.arange(LOWEST_BETA, HIGHEST_BETA + 1):
        if margin(rung) <= 0:
            return LOWEST_BETA if rung == LOWEST_BETA else float(brentq(margin, rung - 1, rung, xtol=1e-6))
    return HIGHEST_BETA


def bound_of(beta: float) -> Bound | None:
    """Whether a ladder β is only a bound on the true one."""
    return "at_least" if beta >= HIGHEST_BETA else "at_most" if beta <= LOWEST_BETA else None
