import numpy as np
import pytest

from twin.errors import ModelError
from twin.fem.assembly import SpringGroup, Zone, assemble
from twin.fem.eigen import natural_modes
from twin.fem.grid import grid_mesh
from twin.fem.reduced import modal_basis, project
from twin.fem.solids import EMPTY, Barrel, Block, Box, Geometry
from twin.fem.structure import Probe

STONE = Zone("stone", 3e9, 0.2, 1800.0)
GROUND = Box((-99, 99), (-99, 99), (0, 0))


def column(width, depth, height, size, zone=STONE, **supports):
    mesh = grid_mesh(Geometry([Block(Box((0, width), (0, depth), (0, height)), 0)]), size, 1)
    return assemble(mesh, [zone], **(supports or {"fixed": [GROUND]}))


@pytest.mark.parametrize("size", [1.0, 0.5])
def test_cantilever_matches_beam_and_rod_theory(size):
    height, speed = 40.0, np.sqrt(STONE.young / STONE.density)
    structure = column(1.0, 1.5, height, size)
    modes = natural_modes(structure, np.ones(1), 14)
    energy = np.array(
        [(modes.vectors * (structure.mass @ modes.vectors))[structure.axes == a].sum(0) for a in range(3)]
    )

    for axis, depth in ((0, 1.0), (1, 1.5)):
        euler = np.array([1.87510, 4.69409]) ** 2 / (2 * np.pi * height**2) * speed * depth / np.sqrt(12)
        assert modes.frequencies_hz[energy[axis] > 0.9][:2] == pytest.approx(euler, rel=0.02)
    assert modes.frequencies_hz[energy[2] > 0.9][0] == pytest.approx(speed / (4 * height), rel=0.005)


def test_stiff_block_bounces_on_its_springs_as_a_rigid_mass():
    bed = SpringGroup("soil", GROUND, (1e9, 1e9, 1e7))
    structure = column(6, 4, 2, 1.0, Zone("rigid", 1e13, 0.2, 2000.0), springs=[bed])
    frequencies = natural_modes(structure, np.ones(2), 3).frequencies_hz
    assert frequencies[2] == pytest.approx(np.sqrt(1e7 / (2000 * 2)) / (2 * np.pi), rel=1e-3)


def test_vault_and_opening_leave_the_volumes_of_their_geometry():
    under = Box((0, 20), (3, 13), (6, 11))
    shapes = (
        Box((0, 20), (0, 16), (0, 14)),
        Barrel(under, (0,), 1.0),
        Barrel(under, (0,)),
        Box((0, 20), (3, 13), (0, 6)),
    )
    geometry = Geometry(list(map(Block, shapes, (0, 1, EMPTY, EMPTY))))
    ring, room = np.pi / 2 * (6**2 - 5**2) * 20, (np.pi / 2 * 5**2 + 60) * 20
    assert grid_mesh(geometry, 1.0, 2).volumes() == pytest.approx([20 * 16 * 14 - ring - room, ring], rel=0.015)


def test_a_sensor_reads_the_motion_at_its_place_and_in_its_direction():
    probes = [Probe("up", (0.3, 0.4, 13.7), (0, 0, 1)), Probe("down", (0.3, 0.4, 40), (0, 0, -1))]
    structure = column(1, 1, 40, 1.0, fixed=[GROUND], probes=probes)
    vectors = natural_modes(structure, np.ones(1), 12).vectors
    axial = vectors[:, np.abs(vectors[structure.axes == 2].sum(axis=0)).argmax()]
    up, down = structure.probes @ axial
    assert up / down == pytest.approx(-np.sin(np.pi / 2 * 13.7 / 40), rel=0.01)


def test_reduced_model_follows_the_full_one_away_from_where_it_was_built():
    blocks = [Block(Box((0, 4), (0, 6), (0, 10)), 0), Block(Box((0, 4), (0, 6), (10, 24)), 1)]
    bed = SpringGroup("soil", GROUND, (1e9, 1e9, 1e9))
    structure = assemble(grid_mesh(Geometry(blocks), 2.0, 2), [STONE, Zone("brick", 1e9, 0.2, 1700.0)], [bed])
    factors = np.array([0.6, 1.5, 0.5])
    values, _ = project(structure, modal_basis(structure, np.ones(3), 6)).solve(factors, 5)
    assert np.sqrt(values) / (2 * np.pi) == pytest.approx(natural_modes(structure, factors, 5).frequencies_hz, rel=1e-3)


@pytest.mark.parametrize(
    ("supports", "message"),
    [
        ({"fixed": []}, "free to move"),
        ({"springs": [SpringGroup("soil", GROUND, (0, 0, 1e8))]}, "free to move"),
        ({"fixed": [Box((0, 0), (0, 9), (0, 0))]}, "free to move"),
        ({"fixed": [Box((0, 1), (0, 1), (-5, -4))]}, "holds no node"),
        ({"fixed": [GROUND], "probes": [Probe("a9", (30, 0, 0), (1, 0, 0))]}, "'a9' is 28.0 m from"),
    ],
)
def test_a_model_that_cannot_stand_is_refused(supports, message):
    with pytest.raises(ModelError, match=message):
        column(2, 2, 6, 1.0, **supports)


def test_a_model_in_millimetres_is_refused_at_once():
    with pytest.raises(ModelError, match="in metres"):
        column(4000, 4000, 30000, 1.0)
