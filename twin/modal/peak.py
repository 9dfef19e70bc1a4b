"""Validation of a candidate mode against the spectrum, and the uncertainty of its frequency.

The channels are combined into the candidate's modal coordinate. Its periodogram P is fitted around the peak by
maximum likelihood, after Whittle (1953): each line is exponential with the mean

    S(f) = a fˢ D(f; f₀, ζ) + floor + Σ aₖ D(f; fₖ, ζₖ),    D = 1 / (((f₀/f)² − 1)² + (2 ζ f₀/f)²),

where k runs over the neighbouring modes, and the slope s stands for the unknown colour of the load, which would
otherwise pull f₀ aside. The Fisher information gives the standard deviation of f₀.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.modal.clustering import Candidate
from twin.modal.spectrum import Spectrum

_HALF_WIDTHS = 6.0
_LEAST_REACH_LINES = 40
_MOST_REACH = 0.2
_NEIGHBOURHOOD = 0.35
_SLOPE_SPREAD = 4.0  # of its prior: a record of displacement has s = −4, and a narrow band hardly shows s

Model = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


@dataclass(frozen=True)
class Peak:
    frequency_hz: float
    frequency_std_hz: float
    damping_ratio: float
    evidence: float  # twice the log-likelihood ratio against the same spectrum without this mode
    prominence: float  # the peak over the higher of its two flanks


def fit_peak(
    spectrum: Spectrum, candidate: Candidate, others: Sequence[Candidate], channel: int | None = None
) -> Peak | None:
    """Fit the candidate's resonance peak, in one `channel` or in all. None if there are too few lines around it."""
    centre = candidate.frequency_hz
    reach = max(_HALF_WIDTHS * candidate.damping_ratio * centre, _LEAST_REACH_LINES * spectrum.spacing_hz)
    reach = min(reach, _MOST_REACH * centre)
    band = np.flatnonzero((np.abs(spectrum.frequencies_hz - centre) <= reach) & spectrum.usable)
    if len(band) < 16:
        return None
    f = band * spectrum.spacing_hz
    neighbours = [other for other in others if abs(np.log(other.frequency_hz / centre)) < _NEIGHBOURHOOD]
    weights = _modal_filter(candidate, neighbours) if channel is None else np.eye(len(candidate.shape))[channel]
    power = np.abs(weights @ spectrum.lines[:, band]) ** 2
    power /= power.mean()
    terms = np.array([np.ones(len(f))] + [_resonance(f, n.frequency_hz, n.damping_ratio)[0] for n in neighbours])
    terms /= terms.mean(axis=1, keepdims=True)
    tilt = np.log(f / centre)

    def background(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = np.exp(x)[:, None] * terms
        return parts.sum(axis=0), parts

    def with_mode(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        damping = np.exp(x[1])
        shape, by_frequency, by_damping = _resonance(f, centre * np.exp(x[0] * candidate.damping_ratio), damping)
        mode = np.exp(x[2] + x[3] * tilt) * damping**2 * shape
        rest, parts = background(x[4:])
        own = [by_frequency * candidate.damping_ratio, by_damping + 2, np.ones(len(f)), tilt]
        return mode + rest, np.vstack([mode * own, parts])

    _, without, _ = _maximise(background, np.full(len(terms), -np.log(len(terms))), power, np.zeros(len(terms)))
    start = np.r_[0.0, np.log(max(candidate.damping_ratio, 0.002)), 2.5, 0.0, np.full(len(terms), -2.5)]
    x, best, information = _maximise(with_mode, start, power, (np.arange(len(start)) == 3) / _SLOPE_SPREAD**2)
    frequency, damping = centre * np.exp(x[0] * candidate.damping_ratio), np.exp(x[1])

    excess = power / background(x[4:])[0]
    offset = f - frequency
    half_width = max(damping * frequency, 2 * spectrum.spacing_hz)
    flank = min(2 * half_width, 0.7 * reach)
    top, left, right = excess[np.abs(offset) <= half_width], excess[offset < -flank], excess[offset > flank]
    if not (len(top) and len(left) and len(right)):
        return None
    return Peak(
        frequency_hz=float(frequency),
        frequency_std_hz=float(frequency * candidate.damping_ratio * np.sqrt(np.linalg.inv(information)[0, 0])),
        damping_ratio=float(damping),
        evidence=2 * (best - without),
        prominence=float(top.mean() / max(left.mean(), right.mean())),
    )


def _modal_filter(candidate: Candidate, neighbours: Sequence[Candidate]) -> np.ndarray:
    """Compute channel weights that pass the candidate and suppress its neighbours, the nearest most strongly."""
    nuisance = np.eye(len(candidate.shape))
    for other in neighbours:
        widths = candidate.damping_ratio + other.damping_ratio
        apart = np.log(other.frequency_hz / candidate.frequency_hz) / widths
        nuisance += 100 / (1 + apart**2) * np.outer(other.shape, other.shape) / (other.shape @ other.shape)
    return np.linalg.solve(nuisance, candidate.shape)


def _resonance(f: np.ndarray, frequency: float, damping: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Evaluate the resonance curve D at the frequencies f, with the derivatives of ln D by ln f₀ and by ln ζ."""
    ratio = (frequency / f) ** 2
    friction = 4 * damping**2 * ratio
    shape = 1 / ((ratio - 1) ** 2 + friction)
    return shape, -shape * (4 * ratio * (ratio - 1) + 2 * friction), -2 * shape * friction


def _maximise(
    model: Model, x: np.ndarray, power: np.ndarray, prior: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """Maximise the Whittle likelihood by Fisher scoring with step halving.

    `prior` holds the precisions of normal priors about 0. Returns the parameters, the log-likelihood and the Fisher
    information.
    """

    def evaluate(at: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        mean, derivatives = model(at)
        scores = derivatives / mean
        # The ridge steadies an amplitude that the data push to zero.
        information = scores @ scores.T + np.diag(np.maximum(prior, 0.05))
        misfit = (np.log(mean) + power / mean).sum() + prior @ at**2 / 2
        return -float(misfit), scores @ (power / mean - 1) - prior * at, information

    value, gradient, information = evaluate(x)
    for _ in range(40):
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 0.01:
            break
        step /= max(1.0, np.abs(step).max() / 2)
        for _ in range(8):
            trial = evaluate(x + step)
            if trial[0] > value:
                break
            step /= 2
        else:
            break
        x, (value, gradient, information) = x + step, trial
    return x, value, information
