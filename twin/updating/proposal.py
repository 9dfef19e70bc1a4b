"""A Gaussian mixture that imitates a posterior with several peaks, and the Metropolis moves that use it.

Everything here is in standard units z, in which the prior is N(0, I).
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

LogDensity = Callable[[np.ndarray], float]
WithGradient = Callable[[np.ndarray], tuple[float, np.ndarray]]

FARTHEST_SIGMAS = 7.0
_COMPONENTS = 14
_PARTICLES = 600
_PILOT_MOVES = 6


class Mixture:
    """The given components, with wider copies and the prior mixed in so that no tail is out of reach."""

    def __init__(self, weights: np.ndarray, means: np.ndarray, covariances: np.ndarray) -> None:
        size = means.shape[1]
        weights = weights / weights.sum()
        self._weights = np.r_[0.78 * weights, 0.2 * weights, 0.02]
        self._means = np.vstack([means, means, np.zeros(size)])
        self._roots = np.linalg.cholesky(np.concatenate([covariances, 2 * covariances, np.eye(size)[None]]))
        self._whiten = np.linalg.inv(self._roots)
        self._log_heights = np.log(self._weights) + np.linalg.slogdet(self._whiten)[1]
        self._cumulative = np.cumsum(self._weights)[:-1]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        component = self._cumulative.searchsorted(rng.random())
        return self._means[component] + self._roots[component] @ rng.standard_normal(self._means.shape[1])

    def log_density(self, z: np.ndarray) -> float:
        white = self._whiten @ (z - self._means)[:, :, None]
        return float(np.logaddexp.reduce(self._log_heights - (white**2).sum(axis=(1, 2)) / 2))

    def move(self, z: np.ndarray, target: LogDensity, moves: int, rng: np.random.Generator) -> np.ndarray:
        """Metropolis–Hastings. Two moves in three jump to a fresh draw; the third is a short symmetric step."""
        height, own = target(z), self.log_density(z)
        for number in range(moves):
            jump = number % 3 < 2
            new = self.draw(rng)
            if not jump:
                new = z + (new - self.draw(rng)) * 0.5 / np.sqrt(len(z))
            new_height, new_own = target(new), self.log_density(new)
            if np.log(rng.random()) < new_height - height + (own - new_own if jump else 0):
                z, height, own = new, new_height, new_own
        return z


def find_peaks(posterior: WithGradient, starts: np.ndarray) -> list[tuple[float, np.ndarray]]:
    """The distinct local maxima that carry any weight, as (log density, position), the highest first."""

    def descent(z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = posterior(z)
        return -value, -gradient

    bounds = [(1 - FARTHEST_SIGMAS, FARTHEST_SIGMAS - 1)] * starts.shape[1]
    found = sorted((minimize(descent, z, jac=True, bounds=bounds, tol=1e-5) for z in starts), key=lambda r: r.fun)
    peaks: list[tuple[float, np.ndarray]] = []
    for result in found:
        if result.fun < found[0].fun + 8 and all(np.linalg.norm(result.x - z) > 0.3 for _, z in peaks):
            peaks.append((-result.fun, result.x))
    return peaks


def laplace_mixture(posterior: WithGradient, peaks: list[tuple[float, np.ndarray]]) -> Mixture:
    """A Gaussian on each peak, from its curvature, and nowhere wider than the prior."""
    step = 1e-3
    covariances = []
    for _, z in peaks:
        change = np.array([posterior(z - d)[1] - posterior(z + d)[1] for d in step * np.eye(len(z))])
        values, vectors = np.linalg.eigh((change + change.T) / (4 * step))
        covariances.append((vectors / np.maximum(values, 1)) @ vectors.T)
    log_mass = np.array([height for height, _ in peaks]) + np.linalg.slogdet(np.array(covariances))[1] / 2
    return Mixture(np.exp(log_mass - log_mass.max()), np.array([z for _, z in peaks]), np.array(covariances))


def refined(mixture: Mixture, target: LogDensity, rng: np.random.Generator) -> Mixture:
    """Resample the mixture's draws by importance, let them wander under the target, and fit a mixture to that."""
    from sklearn.mixture import GaussianMixture

    draws = np.array([mixture.draw(rng) for _ in range(3 * _PARTICLES)])
    log_weights = np.array([target(z) - mixture.log_density(z) for z in draws])
    weights = np.exp(log_weights - log_weights.max())
    weights = np.minimum(weights, weights.mean() * np.sqrt(len(weights)))  # no lone draw may take over
    particles = rng.choice(draws, _PARTICLES, p=weights / weights.sum())
    moved = [mixture.move(z, target, _PILOT_MOVES, rng) for z in particles]
    visited = np.vstack([rng.choice(draws, _PARTICLES, p=weights / weights.sum()), moved])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # an unfinished fit costs efficiency, never correctness
        fit = GaussianMixture(_COMPONENTS, reg_covar=1e-4, max_iter=30, random_state=rng.integers(2**31))
        fit.fit(visited)
    # A component fitted to few points is too narrow: lend it some of the spread within all of them.
    pooled = np.tensordot(fit.weights_, fit.covariances_, 1)
    lent = (visited.shape[1] / (visited.shape[1] + fit.weights_ * _PARTICLES))[:, None, None]
    return Mixture(fit.weights_, fit.means_, 1.2 * ((1 - lent) * fit.covariances_ + lent * pooled))
