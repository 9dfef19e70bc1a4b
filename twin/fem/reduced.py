"""The model projected on a small basis, where one solve takes about a millisecond."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dsyevx

from twin.fem.eigen import factorise, natural_modes
from twin.fem.structure import Structure

_NEGLIGIBLE = 1e-8  # squared length below which a unit vector adds nothing to a basis


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """Matrices in a basis of unit, uncoupled masses, so that the eigenproblem is an ordinary one."""

    stiffness_terms: np.ndarray  # (parameters, n, n)
    axis_mass: np.ndarray  # (3, n, n): the mass that moves along x, y and z; their sum is the identity
    probes: np.ndarray  # (probes, n)

    def solve(self, factors: np.ndarray, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The lowest eigenvalues ω², or all of them, and their vectors."""
        size = self.stiffness_terms.shape[1]
        stiffness = (factors @ self.stiffness_terms.reshape(len(factors), -1)).reshape(size, size)
        if count is None:
            return np.linalg.eigh(stiffness)
        values, vectors, *_, failure = dsyevx(stiffness, range="I", iu=count)
        if failure:
            raise np.linalg.LinAlgError("the reduced eigenproblem did not converge")
        return values[:count], vectors

    def focused(self, samples: np.ndarray, mode_count: int, size: int) -> "ReducedModel":
        """A still smaller model, for the lowest modes in the region that `samples` of the factors cover."""
        snapshots = np.hstack([self.solve(factors, mode_count)[1] for factors in samples])
        basis = np.linalg.eigh(snapshots @ snapshots.T)[1][:, -size:]
        return ReducedModel(
            basis.T @ self.stiffness_terms @ basis, basis.T @ self.axis_mass @ basis, self.probes @ basis
        )


def project(structure: Structure, basis: np.ndarray) -> ReducedModel:
    weighted = structure.mass @ basis
    return ReducedModel(
        stiffness_terms=np.array([basis.T @ (term @ basis) for term in structure.stiffness_terms]),
        axis_mass=np.array([basis[structure.axes == a].T @ weighted[structure.axes == a] for a in range(3)]),
        probes=structure.probes @ basis,
    )


def modal_basis(structure: Structure, factors: np.ndarray, mode_count: int) -> np.ndarray:
    """The modes at θ with the vectors K⁻¹ Kᵢ φ, which span most of their derivatives by θᵢ."""
    factorised = factorise(structure.stiffness(factors))
    modes = natural_modes(structure, factors, mode_count, factorised).vectors
    derivatives = [factorised.solve(term @ modes) for term in structure.stiffness_terms]
    return extended(structure, modes, np.hstack(derivatives))


def extended(structure: Structure, basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The basis, and whatever the vectors add to it, orthonormal in the mass."""
    lengths = np.sqrt(np.einsum("ij,ij->j", vectors, structure.mass @ vectors))
    new = vectors[:, lengths > 0] / lengths[lengths > 0]
    for _ in range(2):  # the second pass removes the rounding error that the first one magnifies
        new = new - basis @ (basis.T @ (structure.mass @ new))
        values, rotation = np.linalg.eigh(new.T @ (structure.mass @ new))
        kept = values > _NEGLIGIBLE
        new = new @ (rotation[:, kept] / np.sqrt(values[kept]))
    return np.hstack([basis, new])
