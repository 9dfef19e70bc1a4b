"""Towers, walls, piers and domes against the classical cases and separate calculations, and the rules of every β."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import gumbel_r, lognorm, norm

from twin.members.dome import Dome, analyse_dome
from twin.members.mechanism import Action, CreepCurve, Draw, Fabric, Movement, threshold
from twin.members.pier import Pier
from twin.members.standing import Shaking, Standing
from twin.members.tower import STATIC_SOIL_SHARE, Soil, Tower, analyse_tower
from twin.members.wall import Bearing, Tie, Wall
from twin.reliability.annual import beta_of
from twin.reliability.limit_state import YearlyMaximum
from twin.reliability.memo import Memo
from twin.seismic.sensitivity import Hazard

WIND, SNOW = YearlyMaximum.of_characteristic(800, 0.35), YearlyMaximum.of_characteristic(800, 0.5)
BRICK, RIGID, SOUND = Fabric(18e3, 3.2e6), Fabric(18e3, young=1e18), Movement()
SHAKING = Shaking(1.15, 0.3, Hazard.through([50, 475], [0.06, 0.16]))
TOWER = Tower(36, (7, 7), (6, 6), (1.4, 1.4), BRICK, WIND, lean=(0.03, 0))


def collapse_g(member, movement=SOUND):
    return Standing(member, member.limits[0], 50, SOUND).seismic(movement, None, Memo()).collapse_g


def beta(member, limit=None, movement=SOUND, years=50):
    return beta_of(Standing(member, limit or member.limits[0], years, SOUND).estimate(movement, Memo()).probability)


def test_a_solid_tower_cracks_and_falls_at_heymans_leans():
    found = analyse_tower(36, 6, 9, None)
    leans = np.tan(np.radians([found.first_crack_lean_deg, found.collapse_lean_deg, found.rigid_block_lean_deg]))
    assert leans * 36 / 6 == pytest.approx([1 / 3, 0.728, 1], rel=0.002)
    assert collapse_g(Tower(36, (6, 6), (9, 9), (3, 3), RIGID, WIND)) == pytest.approx(0.728 / 6, rel=0.01)


@pytest.mark.parametrize("is_round", [False, True])
def test_a_hollow_tower_agrees_with_a_wedge_that_is_found_fibre_by_fibre(is_round):
    x, y = np.meshgrid(*[(np.arange(300) + 0.5) / 50] * 2, indexing="ij")
    away = np.hypot(x - 3, y - 3) if is_round else np.maximum(abs(x - 3), abs(y - 3))
    fibres, places = ((away < 3) & (away > 2)).sum(axis=1), x[:, 0]
    stresses = (np.linspace(0.03, 6, 600)[:, None] - places).clip(0) * fibres  # for each depth of the neutral axis
    resultants = stresses @ places / stresses.sum(axis=1)

    def reach(slope, weight=1e-9, moment=3e-9):
        for _ in range(400):
            kept = fibres * (places < np.interp(moment / weight, resultants, np.linspace(0.03, 6, 600), 0, 7)) * 0.1
            weight, moment = weight + kept.sum(), moment + kept @ places - slope * (weight + kept.sum() / 2) * 0.1
        return moment / weight

    assert analyse_tower(40, 6, 6, 1.0, is_round).collapse_g == pytest.approx(brentq(reach, 0.05, 0.2), rel=0.01)


@pytest.mark.parametrize("bed", [2e7, 2e8])
def test_leaning_instability_agrees_with_a_footing_on_separate_springs(bed):
    """The lean at which a rigid tower on springs that lift off has no moment left."""
    weight, arm, springs = 18e3 * 36 * 36, 18, np.linspace(-3, 3, 2001)

    def moment(rotation):
        def forces(sunk):
            return bed * 6 * 0.003 * (sunk + rotation * springs).clip(0)

        return forces(brentq(lambda sunk: forces(sunk).sum() - weight, -9, 9)) @ springs

    rotations = np.geomspace(1e-4, 0.2, 300)
    moments = np.array(list(map(moment, rotations)))
    expected = moments[np.argmax(moments - weight * arm * rotations)] / (weight * arm)
    stated = bed / STATIC_SOIL_SHARE / math.exp(0.4**2 / 2)
    tower = Tower(36, (6, 6), (6, 6), (3, 3), RIGID, WIND, soil=Soil(stated, 0.0, 6, 6))
    found = Standing(tower, "leaning instability", 50, SOUND).leaning(SOUND, Memo()).collapse_lean_deg
    assert math.tan(math.radians(found)) == pytest.approx(expected, rel=0.01)


def test_a_shaft_is_crushed_where_its_stress_block_reaches_the_lasting_strength_or_the_creep_curve():
    def crushing_slope(fabric):
        tower = Tower(40, (6, 6), (6, 6), (3, 3), fabric, WIND)
        return math.tan(threshold(lambda a: tower.mechanism("crushing", Movement((a, 0))).reserve(Draw(), Action()), 1))

    for fabric, strength in ((BRICK, 0.7 * 3.2e6), (replace(BRICK, creep=CreepCurve(8.6, 1.81e6)), 1.735e6)):
        assert crushing_slope(fabric) * 20 == pytest.approx(3 * (1 - 18e3 * 40 / strength), rel=0.005)
    assert (
        beta(replace(TOWER, fabric=replace(BRICK, creep=CreepCurve(8.6, 1.4e6))), "crushing")
        < beta(TOWER, "crushing") - 0.3
    )


def test_a_hemisphere_needs_heymans_thickness_and_a_hoop_or_a_lantern_changes_it():
    assert analyse_dome(10, 10, 0.8, 0, 18e3).least_thickness_m == pytest.approx(0.428, rel=0.003)
    assert analyse_dome(10, 10, 0.8, 1e6, 18e3).least_thickness_m > 0.5
    thin = Dome(10, 10, 0.35, BRICK, WIND, SNOW)
    assert Standing(thin, "collapse", 50, SOUND).estimate(SOUND, Memo()).contradicted
    assert beta(replace(thin, hoops=(Tie(1, 4e5), Tie(3.5, 4e5)))) > beta(thin) + 2


def test_a_walls_mechanisms_start_at_their_closed_forms():
    wall = Wall(8, 0.6, 10, RIGID, WIND)
    weight = 18e3 * 8 * 0.6 * 10
    assert collapse_g(wall) == pytest.approx(0.6 / 8, rel=0.002)
    assert collapse_g(replace(wall, eaves=1e-3, gable=6)) == pytest.approx(0.3 / 2, rel=0.002)
    thrust = replace(wall, bearings=(Bearing(6, 2e5, 3e4),))
    assert collapse_g(thrust) == pytest.approx(((weight + 2e5) * 0.3 - 3e4 * 6) / (weight * 4 + 2e5 * 6), rel=0.002)
    weak_tie = replace(wall, ties=(Tie(7, 2e4),))
    assert collapse_g(weak_tie) == pytest.approx((weight * 0.3 + 2e4 * 7) / (weight * 4), rel=0.002)
    assert collapse_g(replace(wall, ties=(Tie(4, 1e7),))) == pytest.approx(0.6 / 4, rel=0.002)  # what is above it falls
    assert collapse_g(replace(wall, fabric=BRICK)) == pytest.approx((0.6 - weight / 10 / 3.2e6) / 8, rel=0.002)


def test_a_wall_that_is_tied_at_its_head_bends_out_as_virtual_work_says():
    """The head carries so much that it does not slide, and the hinges are at its foot and anywhere above."""
    load, weight = 3e4, 18e3 * 0.5

    def multiplier(hinge):
        lower, upper = 1 / hinge, 1 / (8 - hinge)
        lifted = weight * hinge * 0.25 * lower + weight * (8 - hinge) * (0.5 * lower + 0.25 * upper)
        return (lifted + load * (0.5 * lower + 0.25 * upper)) / (weight * 4)

    wall = Wall(8, 0.5, 1, RIGID, WIND, bearings=(Bearing(8, load, 0),), ties=(Tie(8, 1e6),), friction=2)
    assert collapse_g(wall) == pytest.approx(min(map(multiplier, np.linspace(1, 7.5, 99))), rel=0.01)


@pytest.mark.parametrize(("slenderness", "eccentricity"), [(10, 0.05), (15, 0.1), (20, 0.2)])
def test_a_pier_has_the_reduction_of_eurocode_6(slenderness, eccentricity):
    """By the code's own shorter formula for E = 1,000 f."""
    share = (1 - 2 * eccentricity) * math.exp(-(((slenderness - 2) / (23 - 37 * eccentricity)) ** 2) / 2)
    fabric, offset = replace(BRICK, young=3.2e9), eccentricity - slenderness / 450
    pier = Pier(slenderness, (1, 1), share * 0.7 * 3.2e6, 0.15, fabric, YearlyMaximum(0.05, 0.3), False, max(offset, 0))
    assert pier.mechanism("crushing", SOUND).reserve(Draw(), Action()) == pytest.approx(0, abs=0.006)


@pytest.mark.parametrize("lean", [0.0, 0.015])
def test_a_walls_beta_agrees_with_an_independent_monte_carlo(lean):
    rng, count = np.random.default_rng(0), 2_000_000

    def drawn(cov):
        return lognorm(math.log1p(cov**2) ** 0.5, scale=(1 + cov**2) ** -0.5).rvs(count, random_state=rng)

    thickness, model, variable, strength = 0.9 * drawn(0.025 / 0.9), drawn(0.15), drawn(0.2), 3.2e6 * drawn(0.2)
    weight, offset = 18e3 * drawn(0.04) * thickness * 10, rng.normal(0, 0.025, count)
    scale = WIND.mean * 0.35 * 6**0.5 / math.pi

    def survives_a_year(more):
        left = model * weight * (thickness - weight / strength) / 2 - weight * (offset / 10 + more) * 5
        return gumbel_r.cdf(left / (0.8 * variable * 50), WIND.mean - np.euler_gamma * scale, scale)

    stood = survives_a_year(0) ** 50
    expected = norm.isf(np.mean(stood * (1 - survives_a_year(lean))) / stood.mean())
    assert beta(Wall(10, 0.9, 10, BRICK, WIND), movement=Movement((lean, 0))) == pytest.approx(expected, abs=0.05)


def test_the_seismic_beta_is_the_integral_of_the_fragility_over_the_hazard():
    found = Standing(TOWER, "overturning", 50, SOUND).seismic(SOUND, SHAKING, Memo())
    assert found.pga_g == pytest.approx(2 * found.collapse_g / 1.15, rel=0.002)
    pga = np.geomspace(0.005, 5, 4000)
    rate = -np.trapezoid(norm.cdf(np.log(pga / found.pga_g) / found.dispersion), (pga / 0.16) ** -2.2953 / 475)
    assert found.beta == pytest.approx(norm.isf(rate), abs=0.01)


@st.composite
def members(draw):
    def between(low, high):
        return draw(st.floats(low, high))

    fabric = Fabric(18e3, between(2e6, 6e6), creep=draw(st.sampled_from([None, CreepCurve(8.6, 1.81e6)])))
    kind, ties = draw(st.sampled_from(["tower", "wall", "pier", "dome"])), draw(st.integers(0, 2))
    if kind == "tower":
        top = between(15, 60)
        width, is_round = top / between(3, 8), draw(st.booleans())
        depth, wall = width * (1 if is_round else between(0.8, 1.3)), width * between(0.1, 0.35)
        lean, soil = (between(0, 0.25) * width / top, between(0, 0.01)), Soil(between(2e8, 2e9), 0.8, width, depth)
        sizes = (width, width), (depth, depth), (wall, wall * between(0.6, 1))
        return Tower(top, *sizes, fabric, WIND, is_round, top * draw(st.sampled_from([0, 0.4])), lean, 4e4, 4e4, soil)
    if kind == "wall":
        eaves = between(5, 15)
        bearings = (Bearing(0.8 * eaves, between(0, 3e5), between(0, 6e4)),)
        pulls, bond = (Tie(0.8 * eaves, between(3e4, 2e5)),) * ties, between(0, 5e3)
        return Wall(
            eaves, eaves / between(7, 14), 10, fabric, WIND, between(0, 3), bearings=bearings, ties=pulls, bond=bond
        )
    if kind == "pier":
        side = between(0.6, 2.5)
        stress, load = fabric.strength * between(0.08, 0.35), YearlyMaximum(0.05, 0.3)
        return Pier(
            side * between(2, 10), (side, side * between(1, 2)), stress, 0.15, fabric, load, False, between(0, 0.1)
        )
    radius = between(4, 20)
    thickness, drum = radius * between(0.07, 0.15), radius * draw(st.sampled_from([0, 0.4]))
    hoops = (Tie(0.15 * radius, 60 * radius**3),) * ties
    return Dome(
        radius,
        radius * between(0.8, 1.3),
        thickness,
        fabric,
        WIND,
        SNOW,
        0.1 * radius,
        300 * radius**3,
        hoops,
        0.15,
        drum,
        2 * thickness * bool(drum),
    )


STEPS = st.lists(
    st.tuples(st.sampled_from(["x", "y", "opening", "masonry", "soil", "tie"]), st.floats(0.01, 0.7)),
    min_size=3,
    max_size=3,
)


def worsens_step_by_step(member, steps):
    movements = [SOUND]
    for cause, size in steps:
        last, more = movements[-1], {cause: size}.get
        lean = last.lean[0] + more("x", 0) ** 2 / 20, last.lean[1] + more("y", 0) ** 2 / 20
        losses = last.loss + more("masonry", 0), last.soil_loss + more("soil", 0)
        lost = [sum(last.ties_lost[:1]) + more("tie", 0)] * 2
        movements.append(Movement.of(lean, last.opening + more("opening", 0) ** 2 / 20, *losses, lost))
    for limit in member.limits:
        betas = [beta(member, limit, movement) for movement in movements]
        assert np.diff(betas).max() <= 0.01, (limit, betas)
    standing = Standing(member, member.limits[0], 50, SOUND)
    assert np.diff([standing.seismic(one, SHAKING, Memo()).beta for one in movements]).max() <= 0.002


@pytest.mark.slow
@settings(max_examples=5)
@given(members(), STEPS)
def test_no_loss_lean_or_opening_raises_beta(member, steps):
    worsens_step_by_step(member, steps)


@pytest.mark.long
@settings(max_examples=15)
@given(members(), STEPS)
def test_no_loss_lean_or_opening_raises_beta_in_many_members(member, steps):
    worsens_step_by_step(member, steps)


@pytest.mark.slow
def test_beta_is_smooth_in_a_towers_lean_and_does_not_depend_on_a_domes_joints():
    betas = [beta(replace(TOWER, lean=(lean, 0))) for lean in np.linspace(0.04, 0.044, 5)]
    assert np.abs(np.diff(betas, 2)).max() < 0.02 and np.diff(betas).max() < 0
    dome = Dome(10, 10, 0.9, BRICK, WIND, SNOW)
    assert beta(replace(dome, joints=72)) == pytest.approx(beta(dome), abs=0.03)
