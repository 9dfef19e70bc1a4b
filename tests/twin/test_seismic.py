"""Parts 5 to 8 of the methods, against published values, closed forms and laboratory tests."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from tests.support import shared
from tests.support.sections import CHAPEL
from tests.support.vibration import ambient
from tests.support.walls import sheared
from twin.materials.decay import Weibull, creep_stage, exceedance
from twin.materials.laws import Masonry
from twin.monitoring.series import Series
from twin.sections import equilibrium
from twin.seismic import screening
from twin.seismic.capacity import Bilinear, idealise
from twin.seismic.follow_up import compare
from twin.seismic.fragility import Curve, by_mechanism, probability
from twin.seismic.pushover import pushover
from twin.seismic.sensitivity import Hazard, from_runs
from twin.seismic.spectra import CodeSpectrum, response_spectrum
from twin.seismic.trigger import find_shaking

GROUND_D = CodeSpectrum.of("D")


def test_the_worked_n2_case():
    line = idealise(np.array([0.012, 0.060]), np.array([0.10, 0.10]))
    assert line.period == pytest.approx(0.695, abs=5e-4)
    assert line.limit_pgas(GROUND_D) == pytest.approx([0.0207, 0.0425, 0.0811, 0.1326], abs=5e-5)


def test_idealisation_ends_at_a_drop_of_a_fifth_and_keeps_the_area():
    line = idealise(np.array([0.01, 0.03, 0.07]), np.array([0.2, 0.2, 0.1]))
    assert line.ultimate_displacement == pytest.approx(0.046)
    area = line.yield_acceleration * (0.046 - line.yield_displacement / 2)
    assert area == pytest.approx(0.001 + 0.004 + 0.016 * 0.18)


@given(st.floats(0.02, 1), st.floats(1e-3, 0.1), st.floats(1, 30), st.sampled_from("ABCDE"), st.sampled_from([1, 2]))
def test_the_demand_at_each_limit_pga_is_its_displacement(strength, yielding, ductility, ground, kind):
    line, spectrum = Bilinear(strength, yielding, ductility * yielding), CodeSpectrum.of(ground, kind)
    assert [line.demand(pga, spectrum) for pga in line.limit_pgas(spectrum)] == pytest.approx(
        line.limit_displacements()
    )


@pytest.mark.parametrize(("local", "whole", "weighted"), [(90.1, 50.7, 58.0), (68.7, 1e-9, 12.7), (51.6, 1e-9, 9.5)])
def test_the_published_weighting_by_mechanism(local, whole, weighted):
    def group(count, percent):
        z = stats.zscore(special.ndtri((np.arange(count) + 0.5) / count), ddof=1)
        return 0.04 * np.exp(0.2 * (z - special.ndtri(percent / 100)))

    curves = by_mechanism(np.r_[group(37, local), group(163, whole)], ["local"] * 37 + ["global"] * 163)
    assert 100 * probability(list(curves.values()), 0.04) == pytest.approx(weighted, abs=0.051)


def test_the_worked_risk_case_and_its_integral():
    hazard, curve = Hazard(1e-4, 2.5), Curve(0.25, 0.3)
    assert hazard.confidence_factor(0.3) == pytest.approx(1.1191, abs=5e-5)
    assert hazard.annual_rate(curve) == pytest.approx(4.239e-3, abs=5e-7)
    assert stats.lognorm(0.3, scale=0.25).expect(lambda im: 1e-4 * im**-2.5) == pytest.approx(4.239e-3, abs=5e-7)


def test_partial_dispersions_of_a_power_law_are_its_exponents_and_a_hump_is_flagged():
    curve, parts = from_runs(1.0, {"a": tuple(np.exp([-0.3, 0.3])), "b": tuple(np.exp([0.4, -0.4])), "c": (0.9, 0.9)})
    assert curve.dispersion == pytest.approx(0.5)
    assert [(part.name, part.monotonic) for part in parts] == [("b", True), ("a", True), ("c", False)]


def test_the_published_creep_curve():
    fit = Weibull.through(np.array([1.40, 1.81, 2.00]), np.array([0.10, 0.63, 0.90]))
    assert (fit.shape, fit.scale) == (pytest.approx(8.6, abs=0.1), pytest.approx(1.81, abs=0.005))
    assert [creep_stage(stress, 1.0) for stress in (0.4, 0.41, 0.69, 0.7)] == [
        "primary",
        "secondary",
        "secondary",
        "tertiary",
    ]


@pytest.mark.parametrize(("family", "creep"), [(stats.lognorm, False), (stats.weibull_min, True)])
def test_exceedance_agrees_with_scipy(family, creep):
    values = np.random.default_rng(1).lognormal(0, 0.5, 30)
    assert exceedance(values, 1.4, creep) == pytest.approx(family(*family.fit(values, floc=0)).sf(1.4), rel=1e-3)


def test_the_church_coefficients_are_the_band_means_of_the_published_regression():
    table = pd.read_csv(shared.folder("published") / "church_regression.csv")
    means = screening.band_means(table["pga_g"].tolist(), table[["intercept", *screening.DIMENSIONS]].to_numpy())
    assert means == pytest.approx(screening.PUBLISHED, abs=0.0051)
    sizes = np.array([20, 1, 8, 10])
    assert screening.church_index(sizes, 0.2) == pytest.approx(special.expit(0.55 + 0.8 - 0.04 - 3.68 + 0.8))
    assert screening.church_index(sizes, 0.099) is screening.church_index(sizes, 0.401) is None


def test_the_glm_is_the_maximum_of_the_binomial_likelihood():
    rng = np.random.default_rng(2)
    sizes, shares = rng.normal(size=(20, 4)), rng.uniform(0.05, 0.95, 20)

    def cost(c):
        return np.sum(np.logaddexp(0, c[0] + sizes @ c[1:]) - shares * (c[0] + sizes @ c[1:]))

    expected = optimize.minimize(cost, np.zeros(5), tol=1e-10).x
    assert screening.logistic_regression(sizes, shares).coefficients == pytest.approx(expected, abs=1e-5)


def test_a_resonant_sine_is_amplified_tenfold():
    sine = np.sin(2 * np.pi * 2 * np.arange(6000) / 100)
    assert response_spectrum(sine, 100.0, np.array([0.5]))[0] == pytest.approx(1 / (2 * 0.05), rel=0.005)


@pytest.mark.parametrize(
    ("length", "stress", "peaks_kn"),
    [(1.25, 0.55, (85.6, 94.3)), (1.25, 0.25, (45.5, 47.4)), (2.5, 0.25, (136.7, 153.1))],
)
def test_three_stone_walls_reach_their_measured_peaks(length, stress, peaks_kn):
    """Magenes et al. (2010). E and f_c are measured; f_t = f_c / 10, ε_c = 0.0028 and 22 kN/m³ are assumed."""
    _, forces = sheared(Masonry(2550e6, 3.28e6, 0.0028), length, 2.5, 0.32, stress * 1e6, 22e3, 0.125)
    assert [forces.max() / 1e3] * 2 == pytest.approx(peaks_kn, rel=0.25)


def test_a_pushover_passes_its_peak_and_a_failed_one_is_no_capacity(monkeypatch):
    found = pushover(CHAPEL)
    assert found.accelerations[-1] < 0.9 * found.accelerations.max()
    monkeypatch.setattr(equilibrium, "MOST_ITERATIONS", 2)
    with pytest.raises(equilibrium.NotConverged):
        pushover(CHAPEL)


@pytest.mark.parametrize(
    ("shaken", "seconds", "found"),
    [(range(6), 10, True), (range(3), 10, False), ([0], 10, False), (range(6), 0.2, False)],
)
def test_the_trigger_needs_several_places_for_some_seconds(shaken, seconds, found):
    record = {name: 1e-3 * v for name, v in ambient([2.0], 0.02, np.ones(6), 50.0, 200).items()}
    for channel in shaken:
        record[f"a{channel + 1}"][7500 : 7500 + int(50 * seconds)] += 0.5 * np.sin(np.arange(int(50 * seconds)) * 0.6)
    stations = {name: "north" if name <= "a3" else "south" for name in record}
    onsets = np.flatnonzero(find_shaking(record, 50.0, 0.05, stations, set()).onsets)
    assert onsets[:1].tolist() == ([150] if found else [])


def test_the_follow_up_does_not_take_the_daily_cycle_for_damage():
    days = np.arange(48 * 30) / 48
    hz = 2 * (1 + 0.01 * np.sin(2 * np.pi * days) + np.random.default_rng(3).normal(0, 0.001, len(days)))
    for last in range(-54, -6):
        before, after = Series(days[:last], hz[:last]), Series(days, hz).where(np.arange(last + 1, last + 4))
        assert not compare(before, after).fallen
        assert compare(before, Series(after.days, 0.95 * after.values)).fallen
