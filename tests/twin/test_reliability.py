import csv

import numpy as np
import pytest
from scipy.stats import norm

from tests.support import shared
from twin.fem.assembly import Zone
from twin.reliability import factors
from twin.reliability.cracking import GRAVITY, ElasticSection, LoadedSection
from twin.reliability.ladder import Strength, bound_of, ladder_beta
from twin.reliability.section import Section
from twin.reliability.tie_rod import TieRod

MASONRY = Zone("masonry", 3352e6, 0.2, 1685.0)
NO_LOAD = np.zeros(1)


def test_partial_factors_match_all_published_rows():
    rows = list(csv.DictReader((shared.folder("published") / "partial_factors.csv").read_text().splitlines()))
    assert len(rows) == 21
    for row in rows:
        beta = -norm.ppf(float(row["failure_probability"]))
        computed = {
            "gamma_G1": factors.permanent_load_factor(beta, 0.04),
            "gamma_G2": factors.permanent_load_factor(beta, 0.10),
            "gamma_Rd": factors.resistance_model_factor(beta),
            "gamma_m_masonry": factors.material_factor(beta, 0.20),
            "gamma_m_travertine": factors.material_factor(beta, 0.41),
            "gamma_M_masonry": factors.resistance_factor(beta, 0.20),
            "gamma_M_travertine": factors.resistance_factor(beta, 0.41),
        }
        assert computed == pytest.approx({name: float(row[name]) for name in computed}, abs=0.01)


@pytest.mark.parametrize(("basis", "beta"), [("mean", 4.39), ("characteristic", 3.163)])
def test_ladder_gives_the_worked_example(basis, beta):
    assert ladder_beta(np.ones(1), NO_LOAD, Strength(2.2948, 0.2), basis) == pytest.approx(beta, abs=0.002)


def test_beta_is_continuous_and_only_a_bound_outside_the_range():
    betas = [ladder_beta(np.array([load]), NO_LOAD, Strength(2.3, 0.2), "mean") for load in (1.0, 1.001, 9.0, 0.01)]
    assert 0 < betas[0] - betas[1] < 0.01
    assert [bound_of(beta) for beta in betas] == [None, None, "at_most", "at_least"]


def test_a_failed_solve_is_no_beta():
    with pytest.raises(ArithmeticError):
        ladder_beta(np.array([np.nan]), NO_LOAD, Strength(2.3, 0.2), "mean")


def test_tie_rod_force_and_yield():
    rod = TieRod(0.05, 200e9, Strength(275e6, 0.2), 100e3, reference_strain=50e-6, thermal_strain_per_k=10e-6)
    assert rod.yield_force == pytest.approx(540e3, rel=1e-3)
    assert rod.force(np.array([51e-6, 150e-6, -1e-2]), np.array([0, 10, 0])) == pytest.approx([100_392.7, 100e3, 0])
    assert rod.yield_beta(rod.yield_force / 2.2948, "mean") == pytest.approx(4.39, abs=0.002)


def clamped_arch_stresses(radius, thickness, half_angle, angles):
    """Face stresses of a thin arch under its own weight, by the force method: thrust and moment at the crown."""
    weight, inertia = MASONRY.density * GRAVITY * thickness, thickness**3 / 12

    def actions(phi):
        statics = -weight * radius**2 * (phi * np.sin(phi) + np.cos(phi) - 1), -weight * radius * phi * np.sin(phi)
        return np.array([statics, (radius * (1 - np.cos(phi)), -np.cos(phi)), (np.ones_like(phi), 0 * phi)])

    along = actions(np.linspace(0, half_angle, 4000))
    work = np.einsum("iap,jap,a->ij", along, along, [1 / inertia, 1 / thickness])
    moment, force = np.tensordot(np.r_[1, np.linalg.solve(work[1:, 1:], -work[1:, 0])], actions(angles), 1)
    return force / thickness + np.array([[1], [-1]]) * 6 * moment / thickness**2


def test_thin_vault_on_rigid_walls_matches_arch_theory():
    shape = Section(span=10.0, rise=3.0, thickness=0.15, wall_thickness=0.6, wall_height=0.3)
    section = ElasticSection(LoadedSection(shape, MASONRY, Zone("rigid", 1e15, 0.2, 1.0)), layers=2)
    middle = shape.radius + shape.thickness / 2
    clamped_at = np.arcsin(shape.span / 2 / (shape.radius + shape.thickness))  # where the ring first meets the wall
    free = section.angles < 0.9 * clamped_at
    expected = clamped_arch_stresses(middle, shape.thickness, clamped_at, section.angles[free])
    computed = section.stresses(np.ones((1, 3)))[0, :, 0].reshape(2, -1)[:, free]
    assert computed == pytest.approx(expected, abs=0.04 * np.abs(expected).max())


def test_stresses_converge_and_many_draws_equal_single_solves():
    loaded = LoadedSection(Section(12.0, 6.0, 1.0, 4.0, 8.0, 4.0, 7.5), MASONRY, MASONRY, 1400.0, 5e5, (2e8, 2e8))
    draws = np.random.default_rng(0).lognormal(0, [0.4, 0.4, 1.0], (200, 3))
    coarse = ElasticSection(loaded)
    together = coarse.stresses(draws)
    assert together[77] == pytest.approx(coarse.stresses(draws[77:78])[0], abs=100.0)
    fine = ElasticSection(loaded, layers=8).stresses(draws[:1])
    assert together[0].sum(axis=1).max() == pytest.approx(fine[0].sum(axis=1).max(), rel=0.03)
