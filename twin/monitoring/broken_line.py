"""Bayesian piecewise linear regression with unknown change points (breaks), under correlated noise.

The model is weather + a piecewise linear trend + noise, and the noise is part white and part exponentially correlated.
Its correlation and the date of a break are not known, so both are averaged over by their marginal likelihood, and the
intervals include that uncertainty. A break is accepted when its Bayes factor is strong.
"""

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.monitoring.series import YEAR, Series

_MOST_BREAKS = 4
_LEAST_SEGMENT = 4  # points
_BAYES_FACTOR = 12.0
_DRAWS = 4000
_CORRELATED_SHARES = (0.25, 0.5, 0.75, 0.9, 0.98)


class BrokenLine:
    def __init__(self, points: Series, counts: np.ndarray, weather: np.ndarray, memory: float = 1 / 12) -> None:
        """The noise may be correlated over up to the share `memory` of the record."""
        self._days = points.days
        self.years = (points.days - points.days[0]) / YEAR
        self.weather = weather
        self._places = np.arange(_LEAST_SEGMENT - 1, len(points) - _LEAST_SEGMENT + 1)
        hinges = np.maximum(self.years[:, None] - self.years, 0)
        stacked = np.column_stack([points.values, np.ones(len(points)), self.years, weather, hinges])
        self._first_hinge = 3 + weather.shape[1]

        white = np.diag(np.median(counts) / counts)
        apart = np.abs(points.days[:, None] - points.days)
        correlation_days = np.geomspace(points.step, max(points.step, memory * points.span), 4)
        noises = [white] + [
            (1 - s) * white + s * np.exp(-apart / m) for s in _CORRELATED_SHARES for m in correlation_days
        ]
        roots = [np.linalg.cholesky(noise) for noise in noises]
        self._whitened = [scipy.linalg.solve_triangular(root, stacked, lower=True) for root in roots]
        # White noise has a third of the prior, and the correlated kinds share the rest.
        self._log_weights = np.log([len(noises) / 2] + [1] * (len(noises) - 1)) - [
            np.log(np.diag(r)).sum() for r in roots
        ]
        self._floor = (1e-9 * np.abs(points.values).max() or 1e-30) ** 2

    def find_breaks(self) -> list[int]:
        """Find the indices of the points at which the slope changes, adding breaks one at a time.

        The search goes one break beyond the best score, since a rise and a return each explain little alone.
        """
        knots: list[int] = []
        best, best_score = knots, 0.0
        while len(knots) < min(_MOST_BREAKS, len(best) + 2) and len(self._days) > self._first_hinge + len(knots) + 6:
            if not np.isfinite(factors := self._log_factors(knots)).any():
                break
            knots = [*knots, int(self._places[factors.argmax()])]
            for number in [*range(len(knots))] * 2 if len(knots) > 1 else ():
                knots[number] = int(self._places[self._log_factors(knots[:number] + knots[number + 1 :]).argmax()])
            near = [self._log_factors(knots[:n])[np.abs(self._places - knot) <= 2] for n, knot in enumerate(knots[:-1])]
            score = sum(
                scipy.special.logsumexp(part) - np.log(_BAYES_FACTOR) for part in [*near, self._log_factors(knots[:-1])]
            )
            if score > best_score:
                best, best_score = knots, score
        return sorted(best)

    def _log_factors(self, knots: list[int]) -> np.ndarray:
        """Compute the logarithm of each candidate place's contribution to the Bayes factor for one more break."""
        without, with_one = self._evidence(knots)
        return scipy.special.logsumexp(with_one, axis=0) - scipy.special.logsumexp(without) - np.log(len(self._places))

    def draw(self, knots: list[int], moving: int | None, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draw the breaks' days and the regression coefficients from the posterior.

        Only the break numbered `moving` varies in date. The coefficients are the level, the slope, each change of
        slope, and then the weather's.
        """
        if moving is None:
            log_chances = self._evidence(knots)[0][:, None]
        else:
            log_chances = self._evidence(knots[:moving] + knots[moving + 1 :])[1]
            before, after = [-1, *knots][moving], [*knots, len(self._days)][moving + 1]
            log_chances[:, (self._places <= before) | (self._places >= after)] = -np.inf
        numbers = rng.multinomial(
            _DRAWS, np.exp(log_chances - scipy.special.logsumexp(log_chances)).ravel() * (1 - 1e-9)
        )
        days, coefficients = [], []
        for cell in np.flatnonzero(numbers):
            noise, place = divmod(int(cell), log_chances.shape[1])
            at = [int(self._places[place]) if n == moving else knot for n, knot in enumerate(knots)]
            data = self._whitened[noise]
            design = data[:, [1, 2, *(self._first_hinge + k for k in at), *range(3, self._first_hinge)]]
            inverse = np.linalg.pinv(design)
            best, freedom = inverse @ data[:, 0], len(design) - design.shape[1]
            squares = max(((data[:, 0] - design @ best) ** 2).sum(), self._floor)
            scatter = np.sqrt(squares / rng.chisquare(max(1, freedom), numbers[cell]))
            coefficients.append(
                best + scatter[:, None] * (rng.standard_normal((numbers[cell], len(design))) @ inverse.T)
            )
            days.append(np.tile(self._days[at], (numbers[cell], 1)))
        return np.vstack(days), np.vstack(coefficients)

    def _evidence(self, knots: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """Compute the log marginal likelihoods with these breaks (noises,), and with one more (noises, places).

        The further break has the g-prior of Zellner (1986), with the information of one point.
        """
        count = len(self._days)
        without, with_one = [], []
        for data, log_weight in zip(self._whitened, self._log_weights, strict=True):
            basis, triangle = np.linalg.qr(
                data[:, [*range(1, self._first_hinge), *(self._first_hinge + k for k in knots)]]
            )
            rest = data[:, np.r_[0, self._first_hinge + self._places]]
            rest = rest - basis @ (basis.T @ rest)
            squares, freedom = max(rest[:, 0] @ rest[:, 0], self._floor), count - basis.shape[1]
            explained = (rest[:, 0] @ rest[:, 1:]) ** 2 / np.maximum((rest[:, 1:] ** 2).sum(axis=0), 1e-30) / squares
            volume = np.log(np.maximum(np.abs(np.diag(triangle)), 1e-30)).sum()
            without.append(log_weight - volume - freedom / 2 * np.log(squares))
            with_one.append(
                without[-1]
                - np.log(1 + count) / 2
                - freedom / 2 * np.log(1 - explained.clip(0, 1) * count / (1 + count))
            )
        taken = np.any(
            [np.zeros(len(self._places), dtype=bool), *(np.abs(self._places - k) < _LEAST_SEGMENT for k in knots)],
            axis=0,
        )
        return np.array(without), np.where(taken, -np.inf, np.array(with_one))
