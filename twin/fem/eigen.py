"""Natural modes of the full model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, SuperLU, eigsh, splu

from twin.fem.structure import Structure


@dataclass(frozen=True, eq=False)
class Eigenmodes:
    frequencies_hz: np.ndarray  # ascending
    vectors: np.ndarray  # (unknowns, modes), of unit modal mass


def factorise(stiffness: sparse.csr_array) -> SuperLU:
    """A symmetric ordering without pivoting: SuperLU's defaults fill in several times as much."""
    return splu(stiffness.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})


def natural_modes(
    structure: Structure, factors: np.ndarray, count: int, factorised: SuperLU | None = None
) -> Eigenmodes:
    """The lowest modes of K(θ) φ = ω² M φ."""
    stiffness = structure.stiffness(factors)
    inverse = LinearOperator(stiffness.shape, (factorised or factorise(stiffness)).solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(stiffness.shape[0])
    values, vectors = eigsh(stiffness, count, structure.mass, sigma=0.0, OPinv=inverse, v0=start, tol=1e-9)
    order = np.argsort(values)
    return Eigenmodes(np.sqrt(values[order]) / (2 * np.pi), vectors[:, order])
