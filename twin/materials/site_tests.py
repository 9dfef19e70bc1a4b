"""What the instruments of a site test read, as stresses and moduli."""

import numpy as np

JACK_FACTOR = 0.925
AREA_FACTOR = 77_506 / 88_200


def flat_jack_stress(
    pressure: np.ndarray, jack_factor: float = JACK_FACTOR, area_factor: float = AREA_FACTOR
) -> np.ndarray:
    """σ = K_m K_a p, with the jack's calibration K_m and the ratio K_a of its area to the slot's."""
    return jack_factor * area_factor * pressure


def dynamic_modulus(velocity: np.ndarray, density: np.ndarray, poisson: np.ndarray) -> np.ndarray:
    """E = ρ v² (1 + ν)(1 − 2ν) / (1 − ν), Pa. It can be ten times the static modulus, so it is for comparison only."""
    return density * velocity**2 * (1 + poisson) * (1 - 2 * poisson) / (1 - poisson)
