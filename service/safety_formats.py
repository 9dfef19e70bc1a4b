"""A vault by the safety formats other than the ladder, as JSON."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from typing import Any

import numpy as np

from service.site.schema import Site
from twin.errors import ModelError
from twin.reliability import factors, formats
from twin.reliability.capacity import VARIABLES, load_to_failure, log_capacity, probabilistic_beta
from twin.reliability.ladder import bound_of
from twin.reliability.probabilistic import Index, annual_given_survival
from twin.sections.vault import Vault

_NOT_DEFINED = Index(
    None, problem="not defined without a variable load: under its own weight alone, what stands will stand"
)


def describe_probabilistic(site: Site, vault: Vault) -> tuple[dict[str, Any], float]:
    """Also the fill's share of the loads' effect."""
    try:
        found = probabilistic_beta(partial(log_capacity, vault))
    except ModelError as error:
        unknown = asdict(Index(None, problem=str(error)))
        methods = dict.fromkeys(("form", "sorm", "importance_sampling", "monte_carlo", "given_survival"), unknown)
        return {**methods, "sensitivities": None, "surrogate_error": None}, 0.0
    survival, sound = _NOT_DEFINED, found.indices["form"].beta is not None
    if load := site.reliability.variable_load:
        reserves = found.limit_state.reserve(np.random.default_rng(0).standard_normal((1_000_000, len(VARIABLES))))
        survival = (
            annual_given_survival(reserves, load.share, load.cov, load.years_stood) if sound else found.indices["form"]
        )
    return {
        **{name: asdict(index) for name, index in (found.indices | {"given_survival": survival}).items()},
        "sensitivities": dict(zip(VARIABLES, found.design.sensitivities.round(3).tolist(), strict=True))
        if sound
        else None,
        "surrogate_error": round(found.surrogate_error, 4) if sound else None,
    }, float(np.clip(-found.limit_state.coefficients[-1], 0, 1))


def describe_formats(site: Site, vault: Vault, samples: int, seed: int, advance: Callable[[], None]) -> dict[str, Any]:
    """`margin` is the design resistance over the design load, at the target β."""
    probabilistic, fill_share = describe_probabilistic(site, vault)
    fractile = [float(np.exp(-factors.FRACTILE_5_PERCENT * material.strength_cov)) for material in vault.materials]
    mean = float(np.exp(log_capacity(vault)))
    characteristic = float(np.exp(np.mean([course.hinge for course in load_to_failure(vault, fractile)])))
    capacities = []
    for sample in formats.sampled_vaults(vault, samples, np.random.default_rng(seed)):
        capacities.append(np.exp(log_capacity(sample)))
        advance()

    def described(one: formats.GlobalFormat) -> dict[str, Any]:
        margin = one.margin(site.reliability.target)
        return {"beta": one.beta, "bound": bound_of(one.beta), "margin": margin, "cov": one.cov, "bias": one.bias}

    ecov = formats.ecov(mean, characteristic, fill_share)
    curves = [
        np.array(course.curve).reshape(-1, 2).T for course in load_to_failure(vault, [1.0] * 3, to_mechanism=True)
    ]
    return {
        "mean_capacity": mean,
        "characteristic_capacity": characteristic,
        "ecov": described(ecov),
        "gsf": described(formats.gsf(mean, np.array(capacities), fill_share)),
        "grf": {"margin": mean / formats.GRF_FACTOR / ecov.load(site.reliability.target)},
        "probabilistic": probabilistic,
        "load_deflection": [
            {"load_factors": np.exp(at).tolist(), "deflections_mm": (1e3 * down).tolist()} for at, down in curves
        ],
    }
