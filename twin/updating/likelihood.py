"""The likelihood of measured modes under a model, with the modes paired by shape, or by an order that is given."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.fem.reduced import ReducedModel

MIN_SHAPE_CHANNELS = 2
_TYPICAL_MAC_LOSS = 0.05  # the mean of 1 − MAC between a good model and a measurement
_CLEAR_DIRECTION = 0.7  # the share of kinetic energy from which a mode plainly "goes in" a direction
_DIRECTION_TOLERANCE = 0.1
_TWINS = 0.003  # of ω²: modes this close, as in a square tower, can be mixed at will
_SKIPPING_COST = 1.5  # for each mode of the model under the lowest measured one, if that has no shape
_FAINTEST = 0.2  # of a paired mode's squared motion at the sensors
_OTHER_ORDER_COST = 1e4


@dataclass(frozen=True)
class MeasuredMode:
    frequency_hz: float
    shape: Mapping[str, float] = field(default_factory=dict)  # by sensor
    axis: int | None = None  # the main direction, for a mode that was reported without its shape
    order: int | None = None  # 1 for the structure's lowest mode


@dataclass(frozen=True)
class Pairing:
    """A measured mode and the model's mode that is paired with it."""

    measured_hz: float
    model_hz: float
    model_mode: int  # counted from 1
    direction: str  # the axis that carries most of the model mode's kinetic energy
    compared_by: str  # "shape", "direction" or "frequency"
    agreement: float | None  # MAC, or the share of kinetic energy in the stated direction


class ModalLikelihood:
    """The log-likelihood of the measured modes as a function of ln θ, under the best one-to-one pairing.

    log L = −Σ [½ (ln(f_model / f_measured) / σ)² + shape penalty].

    σ is the model's error, which is the same every day: the measurement enters once, however many windows stand behind
    it. MAC and share of kinetic energy are both ratios qᵀAq / qᵀBq of a reduced mode q.
    """

    def __init__(
        self,
        model: ReducedModel,
        probe_names: Sequence[str],
        measured: Sequence[MeasuredMode],
        frequency_error: float,
        mode_count: int,
    ) -> None:
        self._model = model
        self._error = frequency_error
        self._mode_count = mode_count
        self._measured_hz = np.array([mode.frequency_hz for mode in measured])
        forms = [_quadratic_forms(model, probe_names, mode) for mode in measured]
        self._kinds = [kind for kind, _, _ in forms]
        self._by_shape = np.array([kind == "shape" for kind in self._kinds])[:, None]
        self._forms = np.array([(above, below) for _, above, below in forms])  # (measured, 2, n, n)
        orders, numbers = np.array([mode.order or 0 for mode in measured])[:, None], np.arange(1, mode_count + 1)
        self._by_order = _OTHER_ORDER_COST * ((orders > 0) & (orders != numbers))
        if not (measured[lowest := int(self._measured_hz.argmin())].order or self._by_shape[lowest]):
            self._by_order[lowest] = _SKIPPING_COST * (numbers - 1)

    def __call__(self, log_factors: np.ndarray) -> float:
        values, vectors = self._model.solve(np.exp(log_factors), self._mode_count)
        cost = self._costs(values, self._agreement(vectors))[1]
        return -float(cost[scipy.optimize.linear_sum_assignment(cost)].sum())

    def with_gradient(self, log_factors: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood and its exact gradient by ln θ."""
        factors = np.exp(log_factors)
        values, vectors = self._model.solve(factors)
        modes = vectors[:, : self._mode_count]
        applied = self._forms @ modes
        above, below = (applied * modes).sum(axis=2).transpose(1, 0, 2)
        agreement = above / below
        misfit, cost, slope = self._costs(values, agreement)
        pair = rows, paired = scipy.optimize.linear_sum_assignment(cost)

        # dq_k = Σ_m q_m (q_mᵀ dK q_k) / (λ_k − λ_m), taken in adjoint form: one vector for all parameters.
        by_vector = applied[rows, 0, :, paired] - agreement[pair][:, None] * applied[rows, 1, :, paired]
        by_vector *= (2 * slope[pair] / below[pair])[:, None]
        gaps = values[paired, None] - values
        gaps[np.abs(gaps) < 1e-12 * values[paired, None]] = np.inf
        adjoint = (by_vector @ vectors) / gaps
        adjoint[rows, paired] = misfit[pair] / (2 * self._error * values[paired])
        by_stiffness = vectors @ adjoint.T @ modes[:, paired].T
        gradient = self._model.stiffness_terms.reshape(len(factors), -1) @ by_stiffness.ravel()
        return -float(cost[pair].sum()), -gradient * factors

    def pairings(self, log_factors: np.ndarray) -> list[Pairing]:
        values, modes = self._model.solve(np.exp(log_factors), self._mode_count)
        agreement = np.minimum(self._agreement(modes) @ self._twins(values), 1)
        energy = (self._model.axis_mass @ modes * modes).sum(axis=1)
        cost = self._costs(values, self._agreement(modes))[1]
        return [
            Pairing(
                measured_hz=float(self._measured_hz[j]),
                model_hz=float(np.sqrt(values[k]) / (2 * np.pi)),
                model_mode=int(k) + 1,
                direction="xyz"[energy[:, k].argmax()],
                compared_by=self._kinds[j],
                agreement=None if self._kinds[j] == "frequency" else float(agreement[j, k]),
            )
            for j, k in zip(*scipy.optimize.linear_sum_assignment(cost), strict=True)
        ]

    def unmeasured(self, log_factors: np.ndarray) -> list[float]:
        """The frequencies of the model's unpaired modes that the measurement should have shown, had they been there.

        A mode counts if the sensors see it as well as a paired one, or if it goes in a direction that was measured.
        """
        values, modes = self._model.solve(np.exp(log_factors), self._mode_count)
        paired = [pair.model_mode - 1 for pair in self.pairings(log_factors)]
        above, below = (self._forms @ modes * modes).sum(axis=2).transpose(1, 0, 2)
        seen = below >= _FAINTEST * below[np.arange(len(paired)), paired, None]
        shown = np.where(self._by_shape, seen, above / below @ self._twins(values) >= _CLEAR_DIRECTION / 2).any(axis=0)
        shown[paired] = False
        return list((np.sqrt(values[shown]) / (2 * np.pi)).tolist())

    def _agreement(self, modes: np.ndarray) -> np.ndarray:
        forms = (self._forms @ modes * modes).sum(axis=2)
        return forms[:, 0] / forms[:, 1]

    def _twins(self, values: np.ndarray) -> np.ndarray:
        """Which modes share a frequency. Some mixture of them agrees as well as they do in sum."""
        own = values[: self._mode_count]
        return np.abs(own[:, None] / own - 1) < _TWINS

    def _costs(self, values: np.ndarray, agreement: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Compare every measured mode with every model mode.

        Returns the frequency misfits in units of σ, the costs of pairing, and the costs' derivatives by agreement.
        """
        model_hz = np.sqrt(values[: self._mode_count]) / (2 * np.pi)
        misfit = np.log(model_hz / self._measured_hz[:, None]) / self._error
        twins = self._twins(values)
        agreement = np.minimum(agreement @ twins, 1)
        shortfall = np.maximum(_CLEAR_DIRECTION - agreement, 0) / _DIRECTION_TOLERANCE
        penalty = np.where(self._by_shape, (1 - agreement) / _TYPICAL_MAC_LOSS, shortfall**2 / 2)
        slope = np.where(self._by_shape, -1 / _TYPICAL_MAC_LOSS, -shortfall / _DIRECTION_TOLERANCE)
        return misfit, misfit**2 / 2 + penalty + self._by_order, slope * (twins.sum(axis=0) == 1)


def _quadratic_forms(
    model: ReducedModel, probe_names: Sequence[str], mode: MeasuredMode
) -> tuple[str, np.ndarray, np.ndarray]:
    identity = np.eye(model.probes.shape[1])
    rows = [row for row, name in enumerate(probe_names) if name in mode.shape]
    shape = np.array([mode.shape[probe_names[row]] for row in rows])
    if len(rows) >= MIN_SHAPE_CHANNELS and shape.any():
        probes = model.probes[rows]
        along = probes.T @ shape / np.linalg.norm(shape)
        seen = probes.T @ probes
        # A mode that no sensor sees would give 0 / 0.
        return "shape", np.outer(along, along), seen + 1e-12 * np.trace(seen) * identity
    if mode.axis is not None:
        return "direction", model.axis_mass[mode.axis], identity
    return "frequency", identity, identity
