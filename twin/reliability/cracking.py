"""First cracking of a vault: elastic plane stress under gravity, on a slice one metre deep."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import skfem
from scipy import sparse
from skfem.models.elasticity import linear_elasticity

from twin.fem.assembly import Zone
from twin.fem.eigen import factorise
from twin.reliability.ladder import Basis, Strength, ladder_beta
from twin.reliability.section import Part, Section, triangulate

GRAVITY = 9.80665
TENSILE_SHARE = 0.1  # f_t = f_c / 10
_FILL_STIFFNESS = 1e-3  # of the vault's: loose fill is load, not structure
_CUTS = 45
_SNAPSHOTS = 10


@dataclass(frozen=True)
class LoadedSection:
    shape: Section
    vault: Zone
    wall: Zone
    fill_density: float = 0.0  # kg/m³
    wall_load: float = 0.0  # N/m on each wall's top, from the masonry above
    foundation: tuple[float, float] | None = None  # N/m³ across and up; None is a fixed base


class ElasticSection:
    """Hoop stresses at both faces of the vault, for any factors on vault, wall and foundation stiffness.

    Stress is taken as N/A ± M/W on radial cuts. Unlike the stress at a point, that converges at a re-entrant corner.
    """

    def __init__(self, section: LoadedSection, layers: int = 4) -> None:
        shape = section.shape
        points, triangles, parts = triangulate(shape, layers)
        mesh = skfem.MeshTri(np.ascontiguousarray(points.T), np.ascontiguousarray(triangles.T))
        element = skfem.ElementVector(skfem.ElementTriP2())
        basis = skfem.Basis(mesh, element)

        def region(part: Part, zone: Zone, density: float) -> tuple[Any, np.ndarray]:
            if part not in parts:
                return sparse.csr_array((basis.N, basis.N)), basis.zeros()
            within = basis.with_elements(np.flatnonzero(parts == part))
            lame = zone.young * zone.poisson / (1 - zone.poisson**2)  # plane stress
            elastic = linear_elasticity(lame, zone.young / (2 * (1 + zone.poisson)))
            return elastic.assemble(within), _downward.assemble(within) * density * GRAVITY

        vault, vault_weight = region(Part.VAULT, section.vault, section.vault.density)
        wall, wall_weight = region(Part.WALL, section.wall, section.wall.density)
        fill, fill_weight = region(Part.FILL, section.vault, section.fill_density)
        base = mesh.facets_satisfying(lambda x: np.isclose(x[1], -shape.wall_height))
        top = mesh.facets_satisfying(
            lambda x: np.isclose(x[1], shape.wall_top) & (x[0] > shape.span / 2), boundaries_only=True
        )
        on_top = _downward.assemble(basis.boundary(top))
        self_weight = vault_weight + wall_weight - on_top * section.wall_load / on_top.sum()

        across, up = section.foundation or (0.0, 0.0)
        bed = skfem.BilinearForm(lambda u, v, _: across * u[0] * v[0] + up * u[1] * v[1])
        held = [basis.get_dofs(lambda x: np.isclose(x[0], 0)).all("u^1")]
        if section.foundation is None:
            held.append(basis.get_dofs(base).all())
        free = np.setdiff1d(np.arange(basis.N), np.concatenate(held))
        terms = [vault + _FILL_STIFFNESS * fill, wall, bed.assemble(basis.boundary(base))]
        self._terms = [sparse.csr_array(term)[free][:, free] for term in terms]
        self._loads = np.stack([self_weight, fill_weight], axis=1)[free]
        self.angles = np.linspace(0.01, 0.97, _CUTS) * shape.half_angle
        self._stress = _face_stress_operator(basis, section, self.angles)[:, free]

    def stresses(self, factors: np.ndarray) -> np.ndarray:
        """(draws, 2 × cuts, 2) in Pa: intrados then extrados; self-weight and fill. `factors` is (draws, 3).

        Many draws are solved in the space of a few full solutions, which span the extremes of the ratios.
        """
        ratios = np.log(factors[:, 1:] / factors[:, :1])
        turns = np.linspace(0, 2 * np.pi, _SNAPSHOTS, endpoint=False)
        chosen = np.unique(np.r_[0, (ratios @ [np.cos(turns), np.sin(turns)]).argmax(axis=0)])
        stiffnesses = (sum(f * term for f, term in zip(factors[i], self._terms, strict=True)) for i in chosen)
        solutions = np.hstack([factorise(sparse.csr_array(k)).solve(self._loads) for k in stiffnesses])
        space, weights, _ = np.linalg.svd(solutions, full_matrices=False)
        space = space[:, weights > 1e-11 * weights[0]]
        terms = np.array([space.T @ (term @ space) for term in self._terms])
        reduced = np.linalg.solve(np.tensordot(factors, terms, 1), space.T @ self._loads)
        return factors[:, :1, None] * ((self._stress @ space) @ reduced)


def cracking_betas(section: LoadedSection, factors: np.ndarray, compressive: Strength, basis: Basis) -> np.ndarray:
    """The ladder β of first cracking, for each draw of the factors on vault, wall and foundation stiffness."""
    tensile = Strength(TENSILE_SHARE * compressive.mean, compressive.cov)
    stresses = ElasticSection(section).stresses(factors)
    return np.array([ladder_beta(draw[:, 0], draw[:, 1], tensile, basis) for draw in stresses])


@skfem.LinearForm
def _downward(v: Any, _: Any) -> Any:
    return -v[1]


def _face_stress_operator(basis: Any, section: LoadedSection, angles: np.ndarray) -> sparse.csr_array:
    across, weights = np.polynomial.legendre.leggauss(16)
    points = section.shape.ring_points(angles, (across + 1) / 2).reshape(-1, 2)
    outward = np.repeat(np.stack([np.sin(angles), np.cos(angles)], axis=1), len(across), axis=0)
    step = 1e-4 * section.shape.thickness

    def strain(direction: np.ndarray) -> Any:
        """A central difference is exact for quadratic elements."""
        change = (basis.probes((points + step * direction).T) - basis.probes((points - step * direction).T)).tocsr()
        along = sparse.hstack([sparse.diags_array(direction[:, 0]), sparse.diags_array(direction[:, 1])])
        return along @ change / (2 * step)

    young, poisson = section.vault.young, section.vault.poisson
    hoop = young / (1 - poisson**2) * (strain(outward[:, ::-1] * [1, -1]) + poisson * strain(outward))
    cuts = sparse.eye_array(len(angles))
    faces = [sparse.kron(cuts, (weights / 2 * (1 + 3 * side * across))[None]) for side in (-1, 1)]
    return sparse.csr_array(sparse.vstack(faces) @ hoop)
