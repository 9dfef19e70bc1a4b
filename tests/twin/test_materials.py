import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from twin.materials.laws import Masonry
from twin.materials.sampling import Lognormal, RandomMasonry, admissible_samples, homogenise
from twin.materials.site_tests import dynamic_modulus, flat_jack_stress
from twin.materials.updating import update_property

BRICK = RandomMasonry(Lognormal(1031, 0.17), Lognormal(1.98, 0.20), Lognormal(0.0023, 0.23))
CONCRETE = RandomMasonry(Lognormal(4243, 0.28), Lognormal(6.22, 0.20), Lognormal(0.0030, 0.32))
WALL = Masonry(3352e6, 5.01e6, 0.0028)


def test_update_matches_the_conjugate_normal_inverse_gamma():
    tests, prior, weight = np.array([850, 380, 720, 895, 1164, 887, 500.0]), Lognormal(1500, 0.3), 3.0
    updated = update_property(tests, prior, weight, seed=1)
    logs, count = np.log(tests), len(tests)
    centre = (weight * np.log(prior.median) + logs.sum()) / (weight + count)
    shape = (weight + count) / 2 + 1
    surprise = weight * count / (weight + count) * (logs.mean() - np.log(prior.median)) ** 2
    scale = (weight * prior.sigma**2 + count * logs.var() + surprise) / 2
    levels = [0.05, 0.5, 0.95]
    location = stats.t(2 * shape, centre, np.sqrt(scale / shape / (weight + count)))
    assert updated.diagnostics.converged
    assert np.quantile(updated.log_medians, levels) == pytest.approx(location.ppf(levels), abs=0.02)
    assert np.quantile(updated.log_scatters**2, levels) == pytest.approx(
        stats.invgamma(shape, scale=scale).ppf(levels), rel=0.06
    )
    assert updated.bootstrap_means.std() == pytest.approx(tests.std() / np.sqrt(count), rel=0.04)


def test_homogenised_wall_has_the_published_means():
    wall, admissible = homogenise([(BRICK, 0.13), (CONCRETE, 0.74), (BRICK, 0.13)], 2000, np.random.default_rng(1))
    assert [wall.young.mean, wall.strength.mean, wall.peak_strain.mean] == pytest.approx([3352, 5.01, 0.0028], rel=0.1)
    assert admissible == pytest.approx([0.68, 0.92, 0.68], abs=0.02)
    assert all(m.young >= m.strength / m.peak_strain for m in admissible_samples(BRICK, 50, np.random.default_rng(0)))


def test_instrument_formulas():
    assert flat_jack_stress(np.array(1.0)) == pytest.approx(0.8128, abs=1e-4)
    assert dynamic_modulus(np.array(2142.67), 18e3 / 9.80665, 0.2) == pytest.approx(7600e6, rel=0.005)


def test_the_laws_are_continuous_and_pass_through_their_defining_points():
    strain = np.linspace(0, 0.04, 40_001)
    assert np.abs(np.diff(WALL.compression(strain))).max() <= 1.0001 * WALL.young * 1e-6
    assert WALL.compression(np.array([1e-4, 0.0028, 0.035])) == pytest.approx([335.2e3, 5.01e6, 0.15 * 5.01e6])
    cracking = 0.501 / 3352
    assert WALL.tension(np.array([cracking, 1e-3])) == pytest.approx([0.501e6, 0.501e6 * (cracking / 1e-3) ** 1.7])


def test_a_state_too_brittle_for_the_law_is_kept_and_named():
    travertine = Masonry(42_638e6, 36e6, 0.0008)
    assert travertine.is_too_brittle and not WALL.is_too_brittle
    assert travertine.compression(np.linspace(0, 0.002, 5000)).max() == pytest.approx(36e6, rel=1e-3)


@pytest.mark.parametrize("tensile", [True, False])
def test_plasticity_tables_give_the_laws_back(tensile):
    stress, inelastic, damage = WALL.plasticity_table(tensile, "published", 0.7).T
    law = WALL.tension if tensile else WALL.compression
    assert law(inelastic + stress / WALL.young) == pytest.approx(stress, rel=1e-6)
    assert inelastic[0] == 0 and (np.diff(inelastic) > 0).all()
    assert damage[stress.argmax() :] == pytest.approx(1 - stress[stress.argmax() :] / stress.max())


@given(
    st.floats(3e8, 8e9),
    st.floats(3e5, 1e7),
    st.floats(0.05, 3),
    st.sampled_from(["published", "fracture-energy"]),
    st.booleans(),
)
def test_every_table_keeps_the_rules_of_abaqus_as_it_is_printed(young, strength, band, softening, tensile):
    table = Masonry(young, strength, 0.0028).plasticity_table(tensile, softening, band)
    stress, inelastic, damage = np.vectorize(lambda value: float(f"{value:.9g}"))(table).T
    plastic = inelastic - damage / (1 - damage) * stress / young
    assert inelastic[0] == damage[0] == 0 and damage.max() < 1 and damage.min() >= 0
    assert min(np.diff(inelastic).min(), np.diff(plastic).min()) > 0 and np.diff(damage).min() >= 0


def test_the_other_softening_holds_its_fracture_energy_which_is_about_a_seventh():
    def energy(softening):
        opening, stress = WALL.softening_points(True, softening, 200)
        return np.trapezoid(stress, opening)

    assert energy("fracture-energy") == pytest.approx(25 * 0.501**0.7, rel=0.005)
    assert 6 < energy("published") / energy("fracture-energy") < 12
