import numpy as np
import pytest
from scipy.optimize import approx_fprime

from twin.fem.assembly import SpringGroup, Zone, assemble
from twin.fem.eigen import natural_modes
from twin.fem.grid import grid_mesh
from twin.fem.reduced import modal_basis, project
from twin.fem.solids import Block, Box, Geometry
from twin.fem.structure import Probe
from twin.updating.calibration import calibrate
from twin.updating.likelihood import MeasuredMode, ModalLikelihood
from twin.updating.proposal import Mixture, adapted, find_peaks, laplace_mixture
from twin.updating.sampling import sample_posterior

STONE = Zone("stone", 3e9, 0.2, 1800.0)
GROUND = Box((-9, 9), (-9, 9), (0, 0))
PROBES = [Probe(f"{axis}{z}", (0, 0, z), tuple(np.eye(3)[a])) for a, axis in enumerate("xy") for z in (15, 30)]


def tower(**supports):
    mesh = grid_mesh(Geometry([Block(Box((0, 1), (0, 1.5), (0, 30)), 0)]), 1.5, 1)
    return assemble(mesh, [STONE], probes=PROBES, **supports)


def test_gradient_is_exact_for_shapes_directions_and_bare_frequencies():
    structure = tower(springs=[SpringGroup("soil", GROUND, (1e9, 2e9, 3e9))])
    measured = [MeasuredMode(0.2, {"x15": 0.4, "x30": 1, "y30": 0.2}), MeasuredMode(0.3, axis=2), MeasuredMode(1.4)]
    model = project(structure, modal_basis(structure, np.ones(2), 6))
    likelihood = ModalLikelihood(model, structure.probe_names, measured, 0.05, 6)
    at = np.array([0.2, -0.3])
    value, gradient = likelihood.with_gradient(at)
    assert value == pytest.approx(likelihood(at))
    assert gradient == pytest.approx(approx_fprime(at, likelihood, 1e-5), rel=2e-3)


def test_posterior_of_one_modulus_is_the_conjugate_normal():
    """f grows as √E, so ln f is linear in ln θ. The mode is paired by direction, though the other is nearer."""
    structure = tower(fixed=[GROUND])
    along_x, along_y = natural_modes(structure, np.ones(1), 2).frequencies_hz
    measured = 0.8 * along_y
    assert abs(np.log(measured / along_x)) < abs(np.log(measured / along_y))
    fit = calibrate(structure, np.array([0.35]), [MeasuredMode(measured, axis=1)], 0.02, seed=1)

    precision = 1 / 0.35**2 + 1 / 0.04**2
    assert fit.problems == []
    assert np.log(fit.median[0]) == pytest.approx(2 * np.log(0.8) / 0.04**2 / precision, abs=0.004)
    assert np.log(fit.factors).std() == pytest.approx(precision**-0.5, rel=0.1)
    assert (fit.pairings[0].model_mode, fit.pairings[0].direction) == (2, "y")


def test_modes_that_the_model_cannot_give_make_the_update_unusable():
    measured = [MeasuredMode(0.23, axis=0), MeasuredMode(0.24, axis=1)]  # the model's ratio is 1.5, whatever E is
    fit = calibrate(tower(fixed=[GROUND]), np.array([0.35]), measured, 0.02, seed=1)
    assert "the model gives" in fit.problems[0]


def two_peaks(z):
    """With the N(0, I) prior, a mixture whose weights are known: 3 to 1, as the peaks are mirror images."""
    return float(np.logaddexp(np.log(3) - (z[0] - 1.5) ** 2 / 0.02, -((z[0] + 1.5) ** 2) / 0.02))


def test_chains_weigh_separate_peaks_rightly():
    def posterior(z):
        return two_peaks(z) - z @ z / 2

    def with_gradient(z):
        return posterior(z), approx_fprime(z, posterior, 1e-7)

    rng = np.random.default_rng(0)
    mixture = laplace_mixture(with_gradient, find_peaks(with_gradient, rng.standard_normal((10, 2))))
    samples, diagnostics = sample_posterior(two_peaks, adapted(mixture, posterior, rng)[0], 3, seed=1)
    assert diagnostics.converged
    assert np.mean(samples[:, 0] > 0) == pytest.approx(0.75, abs=0.03)
    assert samples[:, 1].std() == pytest.approx(1, abs=0.06)


def test_chains_that_barely_move_are_reported():
    def needle(z):
        return float(-((z - 2) @ (z - 2)) / 2e-4)

    _, diagnostics = sample_posterior(needle, Mixture(np.ones(1), np.zeros((1, 3)), np.eye(3)[None]), 1, seed=1)
    assert not diagnostics.converged
