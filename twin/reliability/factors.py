"""Partial factors by the design value method, as Rusticano (2025) applies it to masonry."""

import math

RESISTANCE_SENSITIVITY = 0.7
LOAD_SENSITIVITY = -0.8
MODEL_SHARE = 0.4  # of those sensitivities, for a model uncertainty
RESISTANCE_MODEL_COV = 0.20
LOAD_MODEL_COV = 0.10
SELF_WEIGHT_COV = 0.04
OTHER_PERMANENT_COV = 0.10
FRACTILE_5_PERCENT = 1.645


def material_factor(beta: float, cov: float) -> float:
    """γ_m = max(1, exp((α_R β − 1.645) V)) for a lognormal strength."""
    return max(1.0, math.exp((RESISTANCE_SENSITIVITY * beta - FRACTILE_5_PERCENT) * cov))


def resistance_model_factor(beta: float) -> float:
    """γ_Rd = 1 / (1 − 0.4 α_R β V_θR) for a normally distributed model error."""
    return 1 / (1 - MODEL_SHARE * RESISTANCE_SENSITIVITY * beta * RESISTANCE_MODEL_COV)


def resistance_factor(beta: float, cov: float) -> float:
    """γ_M = γ_m γ_Rd."""
    return material_factor(beta, cov) * resistance_model_factor(beta)


def permanent_load_factor(beta: float, cov: float) -> float:
    """γ_G = (1 − α_E β V_g)(1 − 0.4 α_E β V_θE)."""
    return (1 - LOAD_SENSITIVITY * beta * cov) * (1 - MODEL_SHARE * LOAD_SENSITIVITY * beta * LOAD_MODEL_COV)
