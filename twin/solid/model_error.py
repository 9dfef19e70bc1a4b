"""The error of the nonlinear solid as a model of resistance, measured on 93 stone walls; see docs/solid.md."""

from dataclasses import replace

import numpy as np

from twin.materials.sampling import Lognormal
from twin.reliability import factors
from twin.reliability.ladder import beta_where_spent
from twin.seismic.pushover import Capacity, Outcome

TEST_OVER_PREDICTION = Lognormal(0.9, 0.26)


def beta_with_measured_error(beta: float, strength_cov: float) -> float:
    """The β at which that error uses up the reserve that the published γ_Rd does at `beta`.

    The reserve is taken to be in proportion to strength over weight.
    """

    def demand(at: float) -> float:
        return factors.permanent_load_factor(at, factors.SELF_WEIGHT_COV) * factors.material_factor(at, strength_cov)

    reserve, error = demand(beta) * factors.resistance_model_factor(beta), TEST_OVER_PREDICTION
    weight = factors.MODEL_SHARE * factors.RESISTANCE_SENSITIVITY * error.cov
    return beta_where_spent(lambda at: reserve * error.mean * (1 - weight * at) - demand(at))


def with_error(outcome: Outcome, standard: float) -> Outcome:
    """A capacity curve with that error so many standard deviations from its median. Its period stays."""
    if not isinstance(outcome, Capacity):
        return outcome
    factor = TEST_OVER_PREDICTION.at(np.array(standard))
    return replace(outcome, displacements=factor * outcome.displacements, accelerations=factor * outcome.accelerations)
