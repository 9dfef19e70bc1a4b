"""Natural modes of the full model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from twin.cholesky.factor import Cholesky
from twin.errors import ModelError
from twin.fem.structure import Structure


@dataclass(frozen=True, eq=False)
class Eigenmodes:
    frequencies_hz: np.ndarray  # ascending
    vectors: np.ndarray  # (unknowns, modes), of unit modal mass


def natural_modes(
    structure: Structure, factors: np.ndarray, count: int, factorised: Cholesky | None = None
) -> Eigenmodes:
    """Solve K(θ) φ = ω² M φ for the lowest modes, leaving out the rigid-body modes."""
    stiffness, rigid = structure.stiffness(factors), structure.rigid_motions
    if count + rigid >= np.count_nonzero(structure.mass.diagonal()) - 1:
        raise ModelError(f"the model has too few unknowns for {count} modes; use smaller elements")
    # A floating body has no inverse. This shift is far below its first mode, and far above rounding errors.
    shift = -1e-9 * stiffness.diagonal().sum() / structure.mass.diagonal().sum() if rigid else 0.0
    factorised = factorised or Cholesky(
        stiffness - shift * structure.mass if rigid else stiffness, structure.dissection
    )
    inverse = sparse.linalg.LinearOperator(stiffness.shape, factorised.solve, dtype=float)
    start = np.random.default_rng(0).standard_normal(stiffness.shape[0])
    values, vectors = sparse.linalg.eigsh(
        stiffness, count + rigid, structure.mass, sigma=shift, OPinv=inverse, v0=start, tol=1e-7
    )
    order = np.argsort(values)[rigid:]
    return Eigenmodes(np.sqrt(values[order]) / (2 * np.pi), vectors[:, order])
