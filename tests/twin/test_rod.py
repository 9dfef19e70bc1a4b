import numpy as np
import pytest
from scipy.stats import binomtest

from tests.support.rods import rod_frequencies
from tests.support.vibration import ambient
from twin.errors import ModelError
from twin.modal.rod import Rod, fit_rod, frequencies_of
from twin.modal.rod_peaks import find_rod_modes, force_at_fixity


def test_a_pinned_rod_has_its_closed_form():
    rod, orders = Rod(6, 0.03), np.arange(1, 5)
    string = orders / 12 * (50e3 / (7850 * rod.area)) ** 0.5
    expected = string * np.sqrt(1 + (orders * np.pi / 6) ** 2 * rod.bending / 50e3)
    assert frequencies_of(rod, np.array(50e3), 0.0, orders) == pytest.approx(expected)
    assert fit_rod(rod, expected, orders).force_kn == pytest.approx(50, rel=0.001)


@pytest.mark.parametrize("young", [200e9, 210e9])
@pytest.mark.parametrize("springs", [(0, 0), (5, 5), (30, 30), (1e6, 1e6), (10, 40)])
@pytest.mark.parametrize(("length", "diameter", "force"), [(8, 0.04, 100e3), (5, 0.03, 40e3), (12, 0.05, 120e3)])
def test_the_force_is_within_five_percent_from_pinned_to_clamped(length, diameter, force, springs, young):
    found = fit_rod(Rod(length, diameter), rod_frequencies(length, diameter, force, springs, young, 4), range(1, 5))
    assert found.force_kn * 1e3 == pytest.approx(force, rel=0.05)
    assert found.low <= force / 1e3 <= found.high


def test_the_interval_holds_a_rod_that_is_pinned_at_one_end_and_clamped_at_the_other():
    found = fit_rod(Rod(8, 0.04), rod_frequencies(8, 0.04, 100e3, (0, 1e6), count=4), range(1, 5))
    assert found.low <= 100 <= found.high and found.force_kn == pytest.approx(100, rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 3])
def test_the_interval_is_honest_when_the_rod_is_not_quite_as_measured(count):
    rng, covered = np.random.default_rng(17), 0
    for _ in range(50):
        length, diameter = rng.uniform(3, 14), rng.uniform(0.025, 0.06)
        force = rng.uniform(30e6, 150e6) * np.pi * diameter**2 / 4
        springs = 10 ** (rng.uniform(-1, 3) + rng.normal(0, 0.2, 2))
        true = rod_frequencies(length, diameter, force, springs, rng.normal(205e9, 7e9), count)
        stated = Rod(length * rng.normal(1, 0.004), diameter * rng.normal(1, 0.012))
        found = fit_rod(stated, true * rng.normal(1, 0.004, count), range(1, count + 1))
        covered += found.low <= force / 1e3 <= found.high
    assert binomtest(covered, 50, 0.9, "less").pvalue >= 0.01


def test_a_missed_mode_is_refused_until_the_orders_are_given():
    odd = rod_frequencies(8, 0.04, 100e3, (30, 30))[[0, 2, 4]]
    with pytest.raises(ModelError, match="--orders"):
        fit_rod(Rod(8, 0.04), odd, [1, 2, 3])
    assert fit_rod(Rod(8, 0.04), odd, [1, 3, 5]).force_kn == pytest.approx(100, rel=0.05)
    with pytest.raises(ModelError, match="slack"):
        fit_rod(Rod(8, 0.04), [0.3], [1])


@pytest.mark.parametrize("place", [0.15, 0.33, 0.5])
@pytest.mark.parametrize("force", [30e3, 120e3])
def test_a_rods_modes_are_told_from_the_buildings_wherever_the_accelerometer_sits(place, force):
    rod, own = Rod(8, 0.04), rod_frequencies(8, 0.04, force, (20, 20), young=205e9)
    shapes = np.r_[np.sin(np.pi * place * np.arange(1, 7)), 1.0, 0.7, 0.5][:, None]
    (record,) = ambient([*own, 1.63, 2.9, 7.7], 0.004, shapes, seconds=600, rate=200.0).values()
    modes = find_rod_modes(rod, record, 200.0)
    assert modes.frequencies_hz == pytest.approx(own[modes.orders - 1], rel=0.004)
    fixity = 20 / (20 + (np.pi**2 + force * 64 / rod.bending) ** 0.5)
    assert force_at_fixity(rod, modes, fixity) == pytest.approx(force, rel=0.02)


@pytest.mark.parametrize("building", [[], [1.63, 2.0, 2.27, 3.4, 4.1]])
def test_no_force_is_made_of_noise_or_of_the_building_alone(building):
    (record,) = ambient([*building, 9.0], 0.015, np.ones((len(building) + 1, 1)), seconds=600, rate=100.0).values()
    assert find_rod_modes(Rod(8, 0.04), record, 100.0) is None
