"""The truth is a tower of another mesh, Poisson's ratio and stiffness than the twin that explains it."""

import numpy as np
import pytest

from twin.fem.assembly import SpringGroup, Zone, assemble
from twin.fem.eigen import natural_modes
from twin.fem.grid import grid_mesh
from twin.fem.reduced import modal_basis, project, verified_model
from twin.fem.solids import Block, Box, Geometry
from twin.fem.structure import Probe
from twin.updating.damage import locate_damage
from twin.updating.likelihood import MeasuredMode
from twin.updating.placement import rank_places
from twin.updating.responses import tabulate_responses

PROBES = [Probe(f"{axis}{z}", (0, 0, z), tuple(np.eye(3)[a])) for a, axis in enumerate("xy") for z in (9, 18, 27, 36)]
NOISE = 3e-4**2 * np.eye(6)


def tower(size, poisson, probes=PROBES, halved_top=False):
    blocks = [Block(Box((0, 4), (0, 5), (12 * n, 12 * n + 12)), n) for n in range(3)]
    blocks += [Block(Box((0, 4), (2.5, 5), (24, 36)), 3)] * halved_top
    zones = [Zone(f"level{n}", 2e9, poisson, 1800.0) for n in range(len(blocks))]
    soil = SpringGroup("soil", Box((0, 4), (0, 5), (0, 0)), (2e9, 2e9, 2e9))
    return assemble(grid_mesh(Geometry(blocks), size, len(zones)), zones, [soil], probes=probes)


@pytest.fixture(scope="module")
def truth():
    structure, factors = tower(1.5, 0.15), np.array([1.1, 0.95, 1.0, 0.8])
    modes = natural_modes(structure, factors, 6)
    shapes = (structure.probes @ modes.vectors).T
    measured = [
        MeasuredMode(f, dict(zip(structure.probe_names, s, strict=True)))
        for f, s in zip(modes.frequencies_hz, shapes, strict=True)
    ]

    def shifts(*changes):
        return np.log(natural_modes(structure, factors * changes, 6).frequencies_hz / modes.frequencies_hz)

    return measured, shifts


def responses_of(structure, measured):
    draws = np.random.default_rng(0).lognormal(0, 0.1, (12, len(structure.names)))
    model, error = verified_model(structure, draws, 9, 3)
    assert error < 0.002
    return tabulate_responses(model, structure.probe_names, measured, 0.03, draws)


@pytest.fixture(scope="module")
def responses(truth):
    return responses_of(tower(2.5, 0.2), truth[0])


@pytest.mark.parametrize(("zone", "factor"), [(0, 0.95), (1, 0.95), (2, 0.95), (1, 0.6)])
def test_a_loss_is_found_with_its_size(truth, responses, zone, factor):
    damage = locate_damage(responses, truth[1](*np.where(np.arange(4) == zone, factor, 1)), NOISE, 3)
    assert damage.explained and damage.loss_probability[zone] > 0.95
    assert np.delete(damage.loss_probability, zone).max() < 0.3
    low, high = np.quantile(damage.changes[:, zone], [0.05, 0.95])
    assert 1.4 * np.log(factor) < low < np.log(factor) < high < 0.6 * np.log(factor)


def test_two_losses_at_once_and_a_missing_mode(truth, responses):
    present = np.arange(6) != 1
    damage = locate_damage(responses.of(present), truth[1](0.9, 1, 0.9, 1)[present], NOISE[1:, 1:], 3)
    assert (damage.loss_probability > 0.5).tolist() == [True, False, True, False]


def test_noise_names_nothing_and_a_change_that_no_zone_makes_is_unexplained(responses):
    healthy = locate_damage(responses, np.random.default_rng(0).normal(0, 3e-4, 6), NOISE, 3)
    assert healthy.explained and healthy.loss_probability.max() < 0.05
    assert (healthy.least_visible[:3] < 0.02).all()
    assert not locate_damage(responses, np.array([0.02, -0.02, 0, 0.01, -0.02, 0]), NOISE, 3).explained


def test_mirror_image_zones_are_said_to_be_alike(truth):
    damage = locate_damage(responses_of(tower(2.5, 0.2, halved_top=True), truth[0]), truth[1](1, 1, 1, 1), NOISE, 4)
    assert damage.alike[2, 3] and damage.alike[3, 2] and not damage.alike[:2].any()


def test_a_second_channel_in_one_place_is_worth_less_than_one_in_a_new_place():
    spots = [(36, 0), (36, 1), (36, 0), (12, 0), (24, 0)]
    structure = tower(2.5, 0.2, [Probe(str(n), (0, 0, z), tuple(np.eye(3)[a])) for n, (z, a) in enumerate(spots)])
    model = project(structure, modal_basis(structure, np.ones(4), 10))
    found = rank_places(model, 2, np.full(4, 0.5), np.ones((1, 4)), 5, 0.02, picks=3)
    assert found.chosen[-1] == 0 and found.bits[0] < 0.1 * found.bits[1:].min()
    # With one parameter and no sensor, the frequencies alone give the conjugate precision.
    alone = assemble(
        grid_mesh(Geometry([Block(Box((0, 4), (0, 5), (0, 30)), 0)]), 2.5, 1),
        [Zone("all", 2e9, 0.2, 1800.0)],
        fixed=[Box((0, 4), (0, 5), (0, 0))],
        probes=PROBES[:2],
    )
    single = rank_places(
        project(alone, modal_basis(alone, np.ones(1), 6)), 0, np.array([0.5]), np.ones((1, 1)), 3, 0.02, 1
    )
    assert single.deviations_now == pytest.approx([(1 + 3 * (0.25 / 0.02) ** 2) ** -0.5])
    assert single.bits == pytest.approx([0, 0], abs=1e-6)
