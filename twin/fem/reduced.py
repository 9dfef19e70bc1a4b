"""A reduced-order model: the structure projected on a small basis, where a solve takes about a millisecond."""

from dataclasses import dataclass

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from twin.errors import ModelError
from twin.fem.eigen import natural_modes
from twin.fem.structure import Structure

TOLERANCE = 0.002  # in a frequency, against the full model
_MOST_ENRICHMENTS = 12
_NEGLIGIBLE = 1e-8  # squared length below which a unit vector adds nothing to a basis


@dataclass(frozen=True, eq=False)
class ReducedModel:
    """The structure's matrices in a mass-orthonormal basis, in which the eigenproblem is a standard one."""

    stiffness_terms: np.ndarray  # (parameters, n, n)
    constant: np.ndarray
    axis_mass: np.ndarray  # (3, n, n): the mass that moves along x, y and z; their sum is the identity
    probes: np.ndarray  # (probes, n)

    def solve(self, factors: np.ndarray, count: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Compute the lowest `count` eigenvalues ω², or all of them, and their eigenvectors."""
        size = self.stiffness_terms.shape[1]
        stiffness = (factors @ self.stiffness_terms.reshape(len(factors), -1)).reshape(size, size) + self.constant
        if count is None:
            return np.linalg.eigh(stiffness)
        values, vectors, *_, failure = scipy.linalg.lapack.dsyevx(stiffness, range="I", iu=count)
        if failure:
            raise np.linalg.LinAlgError("the reduced eigenproblem did not converge")
        return values[:count], vectors

    def focused(self, samples: np.ndarray, mode_count: int, size: int) -> "ReducedModel":
        """Reduce the model further, keeping its lowest modes accurate where the `samples` of the factors lie."""
        solved = (self.solve(factors, mode_count) for factors in samples)
        snapshots = np.hstack([vectors / np.sqrt(values) for values, vectors in solved])
        # The error of a frequency is the strain energy that the basis misses, so the snapshots are weighed by that.
        root = np.linalg.cholesky(np.tensordot(np.median(samples, axis=0), self.stiffness_terms, 1) + self.constant).T
        leading = np.linalg.eigh(root @ snapshots @ snapshots.T @ root.T)[1][:, -size:]
        basis = np.linalg.qr(np.linalg.solve(root, leading))[0]
        terms, constant, mass = (basis.T @ m @ basis for m in (self.stiffness_terms, self.constant, self.axis_mass))
        return ReducedModel(terms, constant, mass, self.probes @ basis)


def project(structure: Structure, basis: np.ndarray) -> ReducedModel:
    weighted = structure.mass @ basis
    return ReducedModel(
        stiffness_terms=np.array([basis.T @ (term @ basis) for term in structure.stiffness_terms]),
        constant=basis.T @ (structure.constant @ basis),
        axis_mass=np.array([basis[structure.axes == a].T @ weighted[structure.axes == a] for a in range(3)]),
        probes=structure.probes @ basis,
    )


def modal_basis(structure: Structure, factors: np.ndarray, mode_count: int) -> np.ndarray:
    """Build a basis from the modes φ at θ and the vectors K⁻¹ Kᵢ φ, which span most of their derivatives by θᵢ."""
    factorised = structure.factorised(factors)
    modes = natural_modes(structure, factors, mode_count, factorised).vectors
    derivatives = factorised.solve(np.hstack([term @ modes for term in structure.stiffness_terms]))
    del factorised  # most of the memory
    return extended(structure, modes, derivatives)


def extended(structure: Structure, basis: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Extend a mass-orthonormal basis by the components of the vectors that it does not yet span."""
    lengths = np.sqrt(np.einsum("ij,ij->j", vectors, structure.mass @ vectors))
    new = vectors[:, lengths > 0] / lengths[lengths > 0]
    for _ in range(2):  # the second pass removes the rounding error that the first one magnifies
        new = new - basis @ (basis.T @ (structure.mass @ new))
        values, rotation = np.linalg.eigh(new.T @ (structure.mass @ new))
        kept = values > _NEGLIGIBLE
        new = new @ (rotation[:, kept] / np.sqrt(values[kept]))
    return np.hstack([basis, new])


def verified_model(structure: Structure, draws: np.ndarray, mode_count: int, spare: int) -> tuple[ReducedModel, float]:
    """Build a reduced model for the given draws of the factors, and return it with its error at an unseen draw.

    The basis is enriched with the modes of each draw at which it misses the tolerance. The `spare` highest modes need
    not meet the tolerance.
    """
    basis = modal_basis(structure, np.median(draws, axis=0), mode_count)
    for factors in draws[:_MOST_ENRICHMENTS]:
        model, exact = project(structure, basis), natural_modes(structure, factors, mode_count)
        reduced_hz = np.sqrt(model.solve(factors, mode_count)[0]) / (2 * np.pi)
        error = float(np.abs(reduced_hz / exact.frequencies_hz - 1)[: mode_count - spare].max())
        if error <= TOLERANCE:
            return model, error
        basis = extended(structure, basis, exact.vectors)
    raise ModelError(f"the reduced model stays {error:.2%} off the full one; narrow the spreads")
