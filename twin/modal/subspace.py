"""Operational modal analysis by covariance-driven stochastic subspace identification (SSI), through pyOMA2.

Pasca and Margoni (2025) describe that library. The poles are identified over a range of model orders.
"""

import os
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

MAX_DAMPING = 0.1
_MAX_ORDER = 80
_ORDER_STEP = 2
_REFERENCES = 6


@dataclass(frozen=True, eq=False)
class Poles:
    frequencies_hz: np.ndarray
    damping_ratios: np.ndarray
    shapes: np.ndarray  # (poles, channels), complex
    orders: np.ndarray

    def where(self, chosen: np.ndarray) -> "Poles":
        return Poles(self.frequencies_hz[chosen], self.damping_ratios[chosen], self.shapes[chosen], self.orders[chosen])


@cache
def pyoma_ssi() -> ModuleType:
    """pyOMA2's SSI functions, without the logging, progress bars and NumPy error state that they bring."""
    is_chosen = "PYOMA_LOG_LEVEL" in os.environ
    os.environ.setdefault("PYOMA_LOG_LEVEL", "ERROR")  # it is read once, on import
    try:
        with np.errstate():
            from pyoma2.functions import ssi
    finally:
        if not is_chosen:
            os.environ.pop("PYOMA_LOG_LEVEL", None)
    ssi.trange = range
    return ssi


def lagged_covariances(record: np.ndarray, lags: int) -> np.ndarray:
    """Estimate the output covariances R[k] = E[y(t + k) y(t)ᵀ], as (lags, channels, channels)."""
    count, record = record.shape[1], record.astype(np.float32)  # its rounding is far below the estimate's own scatter
    return np.array([record[:, k:] @ record[:, : count - k].T / (count - k) for k in range(lags)], dtype=float)


def hankel(covariances: np.ndarray, references: np.ndarray, block_rows: int) -> np.ndarray:
    """Build the block Hankel matrix of pyOMA2's `build_hank` from its 2p − 1 distinct blocks, not all p² products."""
    lag = 1 + np.add.outer(np.arange(block_rows), np.arange(block_rows))
    blocks = covariances[:, :, references][lag]
    return blocks.transpose(0, 2, 1, 3).reshape(block_rows * covariances.shape[1], -1)


def reference_channels(covariances: np.ndarray) -> np.ndarray:
    """Choose the reference channels by pivoted QR: those most correlated with later outputs, and least redundant."""
    correlated = covariances[1:].reshape(-1, covariances.shape[2])
    return scipy.linalg.qr(correlated, mode="r", pivoting=True)[1][:_REFERENCES]


def identify_poles(record: np.ndarray, sample_rate_hz: float, min_hz: float) -> tuple[Poles, int]:
    """The stable poles of every order from a record (channels, samples), and the number of orders."""
    channels = len(record)
    # The lags span over a period of the lowest mode, and few channels need more rows to reach the same order.
    block_rows = int(min(100, max(30, 0.6 * sample_rate_hz / min_hz, 120 / channels)))
    covariances = lagged_covariances(record, 2 * block_rows)
    references = reference_channels(covariances)
    order = min(_MAX_ORDER, block_rows * len(references) // 4 * 2)
    ssi = pyoma_ssi()
    with np.errstate(divide="ignore", invalid="ignore"):
        observability, states, outputs, _ = ssi.SSI_fast(
            hankel(covariances, references, block_rows), block_rows, order, _ORDER_STEP
        )
        # SSI_poles multiplies out the observability matrix, but uses the product only for uncertainties.
        frequencies, damping, shapes, *_ = ssi.SSI_poles(
            observability[: 2 * channels],
            states,
            outputs,
            order,
            1 / sample_rate_hz,
            _ORDER_STEP,
            True,
            MAX_DAMPING,
        )
    found = np.isfinite(frequencies) & np.isfinite(shapes).all(axis=2)
    orders = np.nonzero(found)[1] * _ORDER_STEP
    return Poles(frequencies[found], damping[found], shapes[found], orders), order // _ORDER_STEP
