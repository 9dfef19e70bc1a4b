"""Model updating (calibration): the posterior of zone stiffnesses and springs, given the measured modes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.fem.eigen import Eigenmodes, natural_modes
from twin.fem.reduced import TOLERANCE, ReducedModel, extended, modal_basis, project
from twin.fem.structure import Structure
from twin.updating.likelihood import MeasuredMode, ModalLikelihood, Pairing
from twin.updating.proposal import FARTHEST_SIGMAS, adapted, find_peaks, laplace_mixture
from twin.updating.sampling import Diagnostics, sample_posterior

MAX_MISFIT_SIGMAS = 3.0
LEAST_AGREEMENT = {"shape": 0.6, "direction": 0.5}
_CLEARLY_LOWER = 0.75  # the two first modes of a nearly square tower are closer, and one is often missed
_STARTS = 24
_KEPT_DRAWS = 400
_TRIAL_DRAWS = 100
_MOST_ENRICHMENTS = 4
_BASIS_SIZES = (45, 60, 75, 95, 120)  # the first to explore; then in turn, until one meets the tolerance
_EFFORTS = (1, 2, 4)  # tried in turn, until the chains converge


@dataclass(frozen=True, eq=False)
class Calibration:
    names: tuple[str, ...]
    factors: np.ndarray  # (draws, parameters): stiffness over the stiffness given in the model
    median: np.ndarray
    narrowing: np.ndarray  # 1 − posterior / prior standard deviation of ln θ: 0 means the data said nothing
    pairings: list[Pairing]  # from the full model at the posterior median
    pairing_share: float  # of the draws that pair the modes as the median does
    diagnostics: Diagnostics
    reduction_error: float  # the largest relative error in a paired frequency, against full solves
    model: ReducedModel  # the one that was sampled
    basis: np.ndarray  # of the reduced model; a later calibration of this structure can reuse it
    problems: list[str]  # a calibration with any must not be used
    advice: list[str]  # what to try then


class _Posterior:
    """The posterior on one reduced model, in the standard units z = ln θ / spread."""

    def __init__(self, likelihood: ModalLikelihood, spreads: np.ndarray) -> None:
        self._likelihood = likelihood
        self._spreads = spreads

    def log_likelihood(self, z: np.ndarray) -> float:
        # Far beyond any weight of the prior, the stiffness overflows or turns singular.
        return self._likelihood(z * self._spreads) if np.abs(z).max() < FARTHEST_SIGMAS else -np.inf

    def __call__(self, z: np.ndarray) -> float:
        return self.log_likelihood(z) - z @ z / 2

    def with_gradient(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self._likelihood.with_gradient(z * self._spreads)
        return value - z @ z / 2, gradient * self._spreads - z

    def pairings(self, z: np.ndarray) -> list[Pairing]:
        return self._likelihood.pairings(z * self._spreads)

    def unmeasured(self, z: np.ndarray) -> list[float]:
        return self._likelihood.unmeasured(z * self._spreads)


def calibrate(
    structure: Structure,
    spreads: np.ndarray,
    measured: Sequence[MeasuredMode],
    frequency_error: float,
    seed: int,
    progress: Callable[[str], None] = lambda step: None,
    basis: np.ndarray | None = None,
    lowest_hz: float = 0.0,
) -> Calibration:
    """Update the model's stiffness factors θ to the measured modes, by sampling their posterior.

    Each factor θᵢ has a lognormal prior of median 1, and ln θᵢ has the standard deviation `spreads[i]`. The
    measurement could show no mode under `lowest_hz`.
    """
    rng = np.random.default_rng(seed)
    mode_count = max(2 * len(measured), *(mode.order or 0 for mode in measured)) + 3

    def posterior_on(model: ReducedModel) -> _Posterior:
        likelihood = ModalLikelihood(model, structure.probe_names, measured, frequency_error, mode_count)
        return _Posterior(likelihood, spreads)

    starts = rng.standard_normal((_STARTS, len(spreads)))
    if basis is None:
        progress("reducing the model")
        basis = modal_basis(structure, np.ones(len(spreads)), mode_count)
        starts = np.array([z for _, z in find_peaks(posterior_on(project(structure, basis)).with_gradient, starts)])
        basis = extended(structure, basis, modal_basis(structure, np.exp(starts[0] * spreads), mode_count))
        for z in starts[1:3]:
            basis = extended(structure, basis, natural_modes(structure, np.exp(z * spreads), mode_count).vectors)
    model = project(structure, basis)
    peaks = find_peaks(posterior_on(model).with_gradient, starts)
    mixture = laplace_mixture(posterior_on(model).with_gradient, peaks)
    misfits = _misfits(posterior_on(model).pairings(peaks[0][1]), frequency_error)

    in_reach = max(pair.model_mode for _, z in peaks for pair in posterior_on(model).pairings(z))

    def focused(size: int, count: int) -> ReducedModel:
        return model.focused(
            np.exp(mixture.draw(count, rng).clip(-5, 5) * spreads), min(in_reach + 1, mode_count), size
        )

    def frequency_gap(z: np.ndarray, frequencies_hz: np.ndarray) -> float:
        return max(abs(p.model_hz / frequencies_hz[p.model_mode - 1] - 1) for p in posterior.pairings(z))

    def solved(z: np.ndarray) -> tuple[Eigenmodes, float]:
        """Solve the full model, and return its modes with the reduced model's largest relative frequency error."""
        modes = natural_modes(structure, np.exp(z * spreads), mode_count)
        return modes, frequency_gap(z, modes.frequencies_hz)

    progress("exploring the posterior")
    mixture, stickiness = adapted(mixture, posterior_on(focused(_BASIS_SIZES[0], 100)), rng)
    for _ in range(_MOST_ENRICHMENTS):
        # Two full solves cannot vouch for a whole posterior, so the last reduction is tried on many draws.
        trials = mixture.draw(_TRIAL_DRAWS, rng).clip(-5, 5)
        unfocused = [np.sqrt(model.solve(np.exp(z * spreads), mode_count)[0]) / (2 * np.pi) for z in trials]
        for size in _BASIS_SIZES[1:]:
            posterior = posterior_on(sampled := focused(size, 300))
            errors = np.array(list(map(frequency_gap, trials, unfocused)))
            if misfits or np.quantile(errors, 0.98) <= 0.6 * TOLERANCE:
                break
        worst_modes, worst = solved(trials[errors.argsort()[int(0.95 * _TRIAL_DRAWS)]])
        if misfits or worst <= TOLERANCE:
            break
        basis = extended(structure, basis, worst_modes.vectors)
        model = project(structure, basis)

    for effort in _EFFORTS:
        progress("sampling the posterior")
        jumps = effort * int(np.clip(stickiness / 3, 2, 8))
        samples, diagnostics = sample_posterior(posterior.log_likelihood, mixture, jumps, seed + effort)
        if misfits or diagnostics.converged:
            break
        mixture, stickiness = adapted(mixture, posterior, rng)

    # Between the peaks of two pairings lies a model that fits neither, so the median is that of the likeliest one.
    ways = np.array([[p.model_mode for p in posterior.pairings(z)] for z in samples])
    _, which, counts = np.unique(ways, axis=0, return_inverse=True, return_counts=True)
    median = np.median(samples[which.ravel() == counts.argmax()], axis=0)
    exact, error = solved(median)
    error = max(error, worst)
    # Projected on its own modes, the model is exact at that point.
    pairings = (at_median := posterior_on(project(structure, exact.vectors))).pairings(median)
    first = min(measured, key=lambda mode: mode.frequency_hz)
    skipped = (
        []
        if first.order
        else [hz for hz in at_median.unmeasured(median) if lowest_hz < hz < _CLEARLY_LOWER * first.frequency_hz]
    )
    faults = misfits + _skipped(skipped, first) + _implausible(structure, median)
    too_soft = (
        bool(skipped) or float(np.sqrt(model.solve(np.ones(len(spreads)), 1)[0][0])) / (2 * np.pi) < first.frequency_hz
    )
    kept = rng.choice(samples, _KEPT_DRAWS, replace=False)
    return Calibration(
        names=structure.names,
        factors=np.exp(kept * spreads),
        median=np.exp(median * spreads),
        narrowing=np.maximum(1 - samples.std(axis=0), 0),
        pairings=pairings,
        pairing_share=float(np.mean((ways == [p.model_mode for p in pairings]).all(axis=1))),
        diagnostics=diagnostics,
        reduction_error=float(error),
        model=sampled,
        basis=basis,
        problems=faults + _numerical_problems(diagnostics, error),
        advice=_advice(faults, too_soft, pairings, diagnostics.converged and error <= TOLERANCE),
    )


def _misfits(pairings: Sequence[Pairing], frequency_error: float) -> list[str]:
    problems = []
    for pair in pairings:
        if abs(np.log(pair.model_hz / pair.measured_hz)) > MAX_MISFIT_SIGMAS * frequency_error:
            problems.append(f"the model gives {pair.model_hz:.3f} Hz for the mode at {pair.measured_hz:.3f} Hz")
        elif pair.agreement is not None and pair.agreement < LEAST_AGREEMENT[pair.compared_by]:
            problems.append(
                f"no mode of the model has the {pair.compared_by} of the one at {pair.measured_hz:.3f} Hz "
                f"(agreement {pair.agreement:.2f})"
            )
    return problems


def _skipped(lower_hz: Sequence[float], first: MeasuredMode) -> list[str]:
    said = " and ".join(f"{hz:.3g}" for hz in lower_hz[:3])
    return [
        f"the model has modes at {said} Hz that were not measured, under the one at {first.frequency_hz:.3g} Hz"
    ] * bool(lower_hz)


def _advice(faults: Sequence[str], too_soft: bool, pairings: Sequence[Pairing], is_solved: bool) -> list[str]:
    if not faults:
        return [] if is_solved else ["join zones that the modes cannot tell apart, or narrow their spread"]
    advice = [
        "the model may lack a restraint, such as an adjoining building: add springs there, and check those of the soil"
        if too_soft
        else "the model may be too stiff: check for missing openings and masses, and put it on soil springs"
    ]
    if any(pair.agreement is not None and pair.agreement < LEAST_AGREEMENT[pair.compared_by] for pair in pairings):
        advice.append("check the sensors' positions, directions and signs against `telltale check --plot`")
    return [*advice, "if lower modes were missed, give each its `order`", "leave out high or local modes with max_hz"]


def _numerical_problems(diagnostics: Diagnostics, reduction_error: float) -> list[str]:
    problems = []
    if not diagnostics.converged:
        problems.append(
            f"the sampler did not converge (R-hat {diagnostics.r_hat:.3f}, "
            f"{diagnostics.effective_samples:.0f} effective samples)"
        )
    if reduction_error > TOLERANCE:
        problems.append(f"the reduced model is {reduction_error:.2%} off the full one")
    return problems


def _implausible(structure: Structure, sigmas: np.ndarray) -> list[str]:
    return [
        f"the fit needs {name!r} to be {abs(sigma):.1f} deviations from its given stiffness"
        for name, sigma in zip(structure.names, sigmas, strict=True)
        if abs(sigma) > 4
    ]
