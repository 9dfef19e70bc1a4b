"""Drucker–Prager materials from test curves, and for walls of several leaves."""

import numpy as np
import pytest

from twin.errors import ModelError
from twin.solid.calibrating import fit_cone, homogenise_leaves
from twin.solid.materials import DruckerPrager
from twin.solid.specimens import Core, DoubleFlatJack

pytestmark = pytest.mark.slow
BRICK, CONCRETE = DruckerPrager(850e6, 0.2, 0.25e6, 45, 30), DruckerPrager(5900e6, 0.15, 2e6, 25, 25)
LOOSE = DruckerPrager(200e6, 0.4, 0.02e6, 35, 15)
STRAINS = np.linspace(1e-4, 4e-3, 40)


def test_a_core_between_smooth_plates_gives_its_strength_and_says_that_it_gives_no_friction():
    strength = 2 * 2e6 * np.cos(np.radians(25)) / (1 - np.sin(np.radians(25)))
    curve, core = np.minimum(5900e6 * STRAINS, strength), Core(plate_friction=0, cells=2)
    found = fit_cone(core, STRAINS, curve)
    assert (found.young_mpa, found.compressive_strength_mpa) == pytest.approx((5900, strength / 1e6), rel=0.01)
    assert [one.friction_deg for one in found.alike] == [10, 60] and "does not fix" in found.notes[0]
    assert fit_cone(core, STRAINS, curve, friction_deg=25).cohesion_mpa == pytest.approx(2, rel=0.01)
    with pytest.raises(ModelError, match="straight"):
        fit_cone(core, STRAINS, 5900e6 * STRAINS)


@pytest.mark.long
def test_a_core_between_rough_plates_is_recovered_from_the_curve_of_a_finer_mesh():
    strains, stresses = (own[:20] for own in Core(cells=8).curve(CONCRETE))
    found = fit_cone(Core(), strains, stresses, 0.15, dilation_deg=25)
    assert (found.young_mpa, found.compressive_strength_mpa) == pytest.approx((5900, 6.28), rel=0.03)
    assert found.alike[0].friction_deg <= 25 <= found.alike[1].friction_deg
    assert found.friction_deg == pytest.approx(25, abs=8)


@pytest.mark.long
def test_the_wall_around_two_flat_jacks_makes_the_masonry_seem_stiffer_and_stronger():
    strains, stresses = (own[:18] for own in DoubleFlatJack().curve(BRICK))
    assert stresses[0] / strains[0] > BRICK.young and stresses[-1] > 1.2 * BRICK.strength
    found = fit_cone(DoubleFlatJack(), strains, stresses, dilation_deg=30)
    assert (found.young_mpa, found.cohesion_mpa, found.friction_deg) == pytest.approx((850, 0.25, 45), rel=0.06)


def test_like_leaves_give_their_own_material():
    found = homogenise_leaves([(BRICK, 0.2), (BRICK, 0.5)], 0.3e6)
    assert (found.young_mpa, found.cohesion_mpa, found.friction_deg) == pytest.approx((850, 0.25, 45), rel=0.005)


def test_the_published_equivalent_leaf_lies_between_a_sound_core_and_a_half_loose_one():
    sound, loose = (
        homogenise_leaves([(BRICK, 0.13), *core, (BRICK, 0.13)], 0.6e6)
        for core in ([(CONCRETE, 0.74)], [(CONCRETE, 0.37), (LOOSE, 0.37)])
    )
    assert loose.young_mpa < 3400 < sound.young_mpa and loose.cohesion_mpa < 1.2 < sound.cohesion_mpa
    assert [sound.friction_deg, loose.friction_deg] == pytest.approx([30, 30], abs=5)
    # The sum of the leaves' strengths is a lower bound; their unlike dilation confines them a little.
    assert 1 <= sound.compressive_strength_mpa / (0.26 * 1.207 + 0.74 * 6.279) < 1.05
