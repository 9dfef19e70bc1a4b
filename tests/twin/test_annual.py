"""The annual β against quadrature and Monte Carlo, and the rule that damage never raises it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from tests.support import thrust_line
from tests.support.sections import annual_beta, blocks, standing
from twin.collapse.section import TieLimit
from twin.reliability.annual import Rival, annual_estimate, beta_of
from twin.reliability.change import Change, Observed, RodChange
from twin.reliability.ladder import Strength
from twin.reliability.limit_state import LimitState, LoadCase, Variable, VariableLoad, YearlyMaximum
from twin.reliability.memo import Memo
from twin.reliability.tie_rod import RodYield, TieRod

CHAPEL = blocks(8, 4, 0.6, 1.8, 5, backing=2.5, fill=4.8)
TIED = blocks(8.2, 3.5, 0.3, 0.9, 8, backing=2.5, ties=(TieLimit(0.5, 25e3),))


class Beam(LimitState):
    """Its resistance is a multiple of its permanent load."""

    variables = (Variable("resistance", 0.2),)
    cases = (LoadCase(VariableLoad("load", (YearlyMaximum(0.1, 0.3),))),)

    def __init__(self, mean):
        self.mean = mean

    def margin(self, point, case, level):
        return self.mean * self.variables[0].at(point[0]) - 1 - level


@pytest.mark.parametrize(
    ("mean", "expected"), [(1.6, [1.778, 3.814, 3.106, 2.284, 1.001]), (2.5, [4.004, 4.970, 4.427, 3.845, 2.942])]
)
def test_beta_without_survival_with_it_and_after_losses_matches_quadrature(mean, expected):
    cases = [(0, 0), (300, 0), (300, 0.05), (300, 0.1), (300, 0.2)]
    found = [annual_estimate({"": Rival(Beam(mean * (1 - lost)), Beam(mean))}, years) for years, lost in cases]
    assert [beta_of(one.probability) for one in found] == pytest.approx(expected, abs=0.005)


def test_rival_models_combine_by_their_probabilities():
    found = annual_estimate({name: Rival(*[Beam(mean)] * 2) for name, mean in (("a", 1.6), ("b", 2.5))}, 0)
    assert found.probability == pytest.approx(norm.sf([1.778, 4.004]).mean(), rel=0.01)
    assert found.models == pytest.approx({"a": 1.778, "b": 4.004}, abs=0.005)


@pytest.mark.long
@pytest.mark.parametrize("dimensions", [(8, 3, 0.3, 1.5, 4), (8, 3, 0.5, 1.3, 5)], ids=["thin ring", "slender walls"])
def test_a_real_section_agrees_with_an_independent_monte_carlo(dimensions):
    yearly = thrust_line.chances_of_a_year(*dimensions, 18e3, 3e6, samples=1500, seed=0)
    expected = norm.isf(np.mean(yearly**50 * (1 - yearly)) / np.mean(yearly**50))
    assert annual_beta(standing(blocks(*dimensions))) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("section", [blocks(6, 1.5, 0.25, 0.8, 4), blocks(9.6, 4.8, 0.4, 3, 1)])
def test_a_vault_that_needs_tension_contradicts_the_building_and_gets_no_credit_for_standing(section):
    found = standing(section).estimate(Change(), Change(), Memo())
    assert found.contradicted and found.chance_of_having_stood < 0.1 and beta_of(found.probability) < 1
    assert annual_beta(standing(replace(section, tension=0.3e6))) > 3


@st.composite
def sections(draw):
    span, shape = draw(st.floats(4, 14)), draw(st.sampled_from(["circular", "pointed", "elliptical"]))
    rise = span * draw(st.floats(0.55, 0.8) if shape == "pointed" else st.floats(0.25, 0.5))
    ring, wall, height, backing = (draw(st.floats(*ends)) for ends in ((0.05, 0.1), (0.16, 0.35), (0.3, 1.2), (0, 0.6)))
    ties = (TieLimit(0, span**2 * draw(st.floats(100, 600))),) * draw(st.booleans())
    strength = draw(st.floats(1e6, 5e6))
    strengths = {"vault_strength": strength, "wall_strength": strength}
    return blocks(span, rise, ring * span, wall * span, height * span, backing * rise, 0, shape, ties=ties, **strengths)


def worsens_step_by_step(section, steps):
    vault, change = standing(section), Change(ties_lost=(0.0,) * len(section.ties))
    betas = [annual_beta(vault, change)]
    for cause, size in steps:
        losses = [size * (cause == part) for part in ("vault", "walls", "", "")]
        lost = [own + size * (cause == "tie") for own in change.ties_lost]
        change = change.further(losses, size**2 * section.profile.span / 50 * (cause == "spread"), lost)
        betas.append(annual_beta(vault, change))
    assert np.diff(betas).max() <= 0.01, betas


STEPS = st.lists(
    st.tuples(st.sampled_from(["spread", "vault", "walls", "tie"]), st.floats(0.01, 0.7)), min_size=3, max_size=3
)


@pytest.mark.slow
@settings(max_examples=2)
@given(sections(), STEPS)
def test_no_loss_or_spread_raises_beta(section, steps):
    worsens_step_by_step(section, steps)


@pytest.mark.long
@settings(max_examples=10)
@given(sections(), STEPS)
def test_no_loss_or_spread_raises_beta_in_many_sections(section, steps):
    worsens_step_by_step(section, steps)


@given(st.floats(0, 2e5), st.floats(0, 2e5), st.floats(0, 2e5))
def test_a_rods_force_counts_as_spread_when_it_rises_and_as_a_lost_tie_when_it_falls(baseline, force, more):
    lower, higher = (
        Observed.of(np.zeros((9, 4)), 0.0, [RodChange(1e5, baseline, now, 1e-8)]) for now in (force, force + more)
    )
    assert higher.median.spread >= lower.median.spread >= 0
    assert lower.median.ties_lost >= higher.median.ties_lost >= higher.baseline.ties_lost
    assert force < baseline or higher.median.ties_lost == lower.median.ties_lost


def test_a_rising_force_lowers_a_rods_beta_and_a_falling_one_does_not_raise_it():
    rod = TieRod(0.04, 200e9, Strength(240e6, 0.07), 100e3)
    rivals = (Rival(RodYield(rod, force), RodYield(rod, 100e3)) for force in (50e3, 100e3, 120e3, 200e3))
    fallen, *betas = (beta_of(annual_estimate({"": rival}, 0).probability) for rival in rivals)
    assert fallen == pytest.approx(betas[0]) and np.diff(betas).max() < -0.5


@pytest.mark.slow
@pytest.mark.parametrize("section", [CHAPEL, TIED])
def test_beta_does_not_depend_on_the_number_of_joints(section):
    finer = replace(section, joints=2 * section.joints, courses=2 * section.courses)
    assert annual_beta(standing(finer)) == pytest.approx(annual_beta(standing(section)), abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize("name", ["span", "rise", "ring", "wall", "height", "backing", "fill", "friction"])
def test_beta_is_smooth_in_every_input(name):
    inputs = {"span": 8, "rise": 3.5, "ring": 0.4, "wall": 1.6, "height": 5, "backing": 2, "fill": 3.5, "friction": 0.7}
    betas = [annual_beta(standing(blocks(**inputs | {name: inputs[name] * k}))) for k in np.linspace(0.97, 1.03, 7)]
    assert np.abs(np.diff(betas, 2)).max() < 0.02


def test_the_input_that_is_least_known_is_named_with_the_survey_that_would_raise_beta():
    vault = standing(blocks(8, 3, 0.4, 2.5, 3))
    rough = replace(vault, scatter=replace(vault.scatter, thickness=0.1)).estimate(Change(), Change(), Memo())
    first = rough.influences[0]
    assert (first.name, first.remedy) == ("vault's thickness", "survey or drill the vault")
    exact = annual_beta(replace(vault, scatter=replace(vault.scatter, thickness=1e-4)))
    assert beta_of(rough.probability) + 0.1 < first.beta_if_known == pytest.approx(exact, abs=0.15)
