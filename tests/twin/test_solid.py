"""The nonlinear solid against its own uniaxial laws, fracture energy, and limit analysis."""

import numpy as np
import pytest

from tests.support.solids import brick, ring, strained, tilted
from twin.errors import ModelError, NotConverged
from twin.materials.laws import PUBLISHED_BAND, Masonry
from twin.solid import equilibrium
from twin.solid.body import Body
from twin.solid.materials import DamagePlasticity, DruckerPrager

pytestmark = pytest.mark.slow
WALL = Masonry(3352e6, 5.01e6, 0.0028)
NO_TENSION = DamagePlasticity(Masonry(3e9, 30e6, 0.015, 1e-3), 0.2, "fracture-energy")
STONE = DamagePlasticity(Masonry(10e9, 30e6, 0.005), 0.2, "fracture-energy")


def cube(order=1):
    return Body(brick([PUBLISHED_BAND] * 3, PUBLISHED_BAND, order))


def test_principal_values_and_axes_are_those_of_lapack():
    from twin.solid.principal import composed, principal

    rng = np.random.default_rng(1)
    for values in [*rng.standard_normal((50, 3)), [1, 1, -2], [3, -1, -1], [2, 2, 2], [1, 1 + 1e-9, 0], [0, 0, 0]]:
        for axes in (np.linalg.qr(rng.standard_normal((3, 3)))[0], np.eye(3)):
            tensor = tuple((1e-4 * axes * values @ axes.T)[[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]])
            found = principal(tensor)
            assert found[0] == pytest.approx(1e-4 * np.sort(values)[::-1], abs=1e-14)
            assert composed(*found) == pytest.approx(tensor, abs=1e-14)


def test_one_element_follows_the_published_laws():
    material = [DamagePlasticity(WALL, 0.2)]
    pressed, pulled = np.geomspace(1e-4, 0.035, 60), np.geomspace(2e-5, 2e-3, 60)
    assert -strained(cube(), material, [2], -pressed) == pytest.approx(WALL.compression(pressed), rel=0.015)
    assert strained(cube(), material, [0], pulled) == pytest.approx(WALL.tension(pulled), rel=0.015, abs=2e3)


def test_equal_biaxial_compression_is_stronger_by_the_published_ratio():
    stresses = strained(cube(), [DamagePlasticity(WALL, 0.2)], [0, 1], -np.linspace(1e-4, 5e-3, 80))
    assert -stresses.min() / WALL.strength == pytest.approx(1.16, rel=0.005)


def test_a_crack_closes_and_crushing_leaves_a_plastic_strain():
    material = [DamagePlasticity(WALL, 0.2)]
    assert strained(cube(), material, [0], [1e-3, 3e-3, -1e-4])[-1] == pytest.approx(-1e-4 * WALL.young, rel=1e-3)
    closed = strained(cube(), material, [0], [1e-3, 3e-3, *-np.linspace(1e-4, 4e-3, 40)])
    assert -closed.min() == pytest.approx(WALL.strength / 2, rel=0.015)
    plastic = WALL.peak_strain - WALL.strength / WALL.young
    unloaded = strained(cube(), material, [0], [*-np.linspace(2e-4, WALL.peak_strain, 14), -plastic])[-1]
    assert abs(unloaded) < 0.01 * WALL.strength


def test_the_dissipated_energy_is_the_fracture_energy_on_any_mesh():
    strains, found = np.r_[0, np.geomspace(5e-5, 2.5e-3, 120)], []
    for size in (0.05, 0.025):
        body = Body(brick([0.1, 0.05, 0.05], size))
        sound = np.where(body.centres[:, 0] < size, 0.98, 1.0)
        stresses = strained(body, [DamagePlasticity(WALL, 0.2, "fracture-energy")], [0], strains, sound)
        found.append(0.1 * np.trapezoid(stresses, strains))
    assert found[1] == pytest.approx(found[0], rel=0.05)
    assert found == pytest.approx([0.98**2 * WALL.fracture_energies()[0]] * 2, rel=0.05)


@pytest.mark.parametrize("order", [1, 2])
def test_drucker_prager_yields_at_the_strengths_of_its_cone(order):
    material, sine = [DruckerPrager(5900e6, 0.15, 2e6, 25, 10)], np.sin(np.radians(25))
    pressed, pulled = (strained(cube(order), material, [2], side * np.linspace(4e-4, 4e-3, 8))[-1] for side in (-1, 1))
    assert pressed == pytest.approx(-2 * 2e6 * np.cos(np.radians(25)) / (1 - sine), rel=1e-3)
    assert pulled == pytest.approx(6 * 2e6 * np.cos(np.radians(25)) / (3 + sine), rel=1e-3)


def test_a_pier_whose_bed_joints_have_no_tension_rocks_and_falls_as_a_rigid_block_does():
    mesh = brick([1, 1, 5], (1 / 16, 1, 1 / 4))
    found, weights, _ = tilted(mesh, mesh.points[:, 2] == 0, STONE, 0.5, lambda x, y, z: z % 1 < 0.25)
    assert found.fell and found.factors.max() == pytest.approx(1 / 5, rel=0.1)
    # The block has lost a fifth of its capacity when its centre has moved by a fifth of half its width.
    assert 0.1 < found.motions[-1, ::3] @ weights / weights.sum() < 0.17


def test_an_arch_whose_joints_have_no_tension_falls_at_the_acceleration_of_limit_analysis():
    def joints(x, y, z):
        return (np.degrees(np.arctan2(x, z)) / 157.5 + 0.5) * 73 % 3 < 1

    found, *_ = tilted(*ring(5, 0.75, 157.5, 73, 6), STONE, 0.3, joints)
    assert found.fell and found.factors.max() == pytest.approx(0.353, rel=0.1)


def test_an_arch_that_is_too_thin_falls_but_a_search_cut_short_shows_nothing(monkeypatch):
    thin = ring(5, 0.45, 180, 48, 4)  # t/R = 0.09, and the least is 0.1075
    with pytest.raises(ModelError, match="does not stand"):
        tilted(*thin, NO_TENSION, 0.3)
    monkeypatch.setattr(equilibrium, "MOST_ITERATIONS", 3)
    for arch in (thin, ring(5, 0.75, 157.5, 48, 4)):
        with pytest.raises(NotConverged):
            tilted(*arch, NO_TENSION, 0.3)
