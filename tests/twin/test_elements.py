import re
import subprocess

import numpy as np
import pytest
from scipy.sparse.linalg import spsolve

from tests.support import servers
from tests.support.meshes import abaqus_text, box_mesh
from tests.support.product import answer
from twin.errors import ModelError
from twin.fem.assembly import Bar, SpringGroup, Zone, assemble
from twin.fem.eigen import natural_modes
from twin.fem.elements import ELEMENTS
from twin.fem.mesh import Mesh
from twin.fem.solids import Box
from twin.fem.structure import Probe

STONE = Zone("stone", 3e9, 0.2, 1800.0)
GROUND = Box((-99, 99), (-99, 99), (0, 0))
every_element = pytest.mark.parametrize("kind", ELEMENTS)


@every_element
def test_patch_test(kind):
    mesh = box_mesh(kind, (1, 1, 1), (2, 2, 2), jiggle=0.2)
    probe = Probe("inside", (0.31, 0.62, 0.45), (0, 0.6, 0.8))
    structure = assemble(mesh, [Zone("unit", 1.0, 0.3, 1.0)], probes=[probe], may_float=True)
    gradient = np.random.default_rng(1).normal(size=(3, 3))
    exact, stiffness = (mesh.points @ gradient.T).ravel(), structure.stiffness(np.ones(1))
    inner = np.repeat((np.abs(mesh.points - 0.5) < 0.499).all(axis=1), 3)
    solved = spsolve(stiffness[inner][:, inner].tocsc(), -stiffness[inner][:, ~inner] @ exact[~inner])
    assert solved == pytest.approx(exact[inner], abs=1e-9)
    strain = (gradient + gradient.T) / 2
    assert exact @ stiffness @ exact == pytest.approx(
        0.3 / (1.3 * 0.4) * np.trace(strain) ** 2 + (strain**2).sum() / 1.3
    )
    assert structure.mass.sum() == pytest.approx(3)
    assert structure.probes @ exact == pytest.approx([np.dot(probe.direction, gradient @ probe.position)])


@every_element
def test_a_rod_converges_to_its_closed_form_at_the_elements_rate(kind):
    """Without Poisson's effect, the second axial mode of a cantilever is exactly 3 c / 4 L."""

    def error(count):
        mesh = box_mesh(kind, (8, 8, 1), (1, 1, count))
        mesh = Mesh(mesh.points * [1 / 8 / count, 1 / 8 / count, 1], mesh.blocks)
        structure = assemble(mesh, [Zone("unit", 1.0, 0.0, 1.0)], fixed=[np.flatnonzero(mesh.points[:, 2] < 1e-9)])
        axial = structure.axes == 2
        matrices = (m[axial][:, axial].toarray() for m in (structure.mass, structure.stiffness(np.ones(1))))
        return np.sqrt(np.sort(np.linalg.eigvals(np.linalg.solve(*matrices)).real)[1]) / (2 * np.pi) / 0.75 - 1

    linear = len(ELEMENTS[kind].powers) == len(ELEMENTS[kind].shape.corners)
    assert np.log2(error(8) / error(16)) == pytest.approx(2 if linear else 4, abs=0.25)


@every_element
def test_bending_converges_to_beam_theory(kind):
    euler = 1.87510**2 / (2 * np.pi * 15**2) * np.sqrt(STONE.young / STONE.density / 12)

    def error(n):
        structure = assemble(box_mesh(kind, (1, 1.3, 15), (n, n, 15 * n)), [STONE], fixed=[GROUND])
        return abs(natural_modes(structure, np.ones(1), 1).frequencies_hz[0] / euler - 1)

    if kind in ("tetra", "wedge", "pyramid"):
        assert error(4) < min(error(2) / 2.5, 0.12)
    else:
        assert error(2) < 0.005


@every_element
def test_springs_give_a_rigid_block_its_rocking_stiffness(kind):
    structure = assemble(box_mesh(kind, (2, 3, 1), (2, 2, 1)), [STONE], [SpringGroup("soil", GROUND, (1, 1, 5.0))])
    rocking = np.outer(structure.points[:, 0] - 1, [0, 0, 1]).ravel()
    assert rocking @ structure.stiffness_terms[1] @ rocking == pytest.approx(5 * 3 * 2**3 / 12)


def test_a_floating_beam_has_its_free_modes_and_no_rigid_ones():
    structure = assemble(box_mesh("hexahedron20", (1, 1.5, 40), (1, 1, 20)), [STONE], may_float=True)
    euler = 4.73004**2 / (2 * np.pi * 40**2) * np.sqrt(STONE.young / STONE.density / 12) * np.array([1, 1.5])
    assert natural_modes(structure, np.ones(1), 2).frequencies_hz == pytest.approx(euler, rel=0.006)


def test_a_tie_rod_holds_a_rigid_mass_as_a_spring():
    mesh = box_mesh("hexahedron", (2, 2, 2), (1, 1, 1))
    (cells,) = mesh.blocks
    both = Mesh(
        np.vstack([mesh.points, np.add(mesh.points, [7, 0, 0])]),
        [cells, type(cells)(cells.element, cells.nodes + 8, cells.zone_share)],
    )
    guides = SpringGroup("guides", Box((0, 2), (0, 2), (0, 2)), (1.0, 1e12, 1e12))
    rod = Bar("rod", ((2, 1, 1), (7, 1, 1)), 4e8, 16.0)
    structure = assemble(both, [Zone("rigid", 1e14, 0.2, 1000.0)], [guides], [Box((7, 9), (0, 2), (0, 2))], bars=[rod])
    expected = np.sqrt(4e8 / 5 / (8000 + 16 * 2.5)) / (2 * np.pi)
    assert natural_modes(structure, np.ones(2), 1).frequencies_hz[0] == pytest.approx(expected, rel=1e-4)


def test_an_inverted_element_is_refused_with_its_place():
    mesh = box_mesh("tetra", (1, 1, 6), (1, 1, 6))
    mesh.blocks[0].nodes[3, :2] = mesh.blocks[0].nodes[3, 1::-1]
    with pytest.raises(
        ModelError, match=r"1 of the tetra elements are inverted or flat, the first around \(0.8, 0.5, 3.2"
    ):
        assemble(mesh, [STONE], fixed=[GROUND])


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20", "wedge15"])
def test_ten_modes_agree_with_calculix(tmp_path, kind):
    mesh = box_mesh(kind, (4, 6, 20), (3, 3, 8), jiggle=0.15)
    (tmp_path / "tower.inp").write_text(
        abaqus_text(mesh) + "*MATERIAL, NAME=STONE\n*ELASTIC\n3e9, 0.2\n*DENSITY\n1800\n"
        "*SOLID SECTION, ELSET=ALL, MATERIAL=STONE\n*BOUNDARY\nBASE, 1, 3\n*STEP\n*FREQUENCY\n10\n*END STEP\n"
    )
    subprocess.run([servers.program("ccx"), "tower"], cwd=tmp_path, capture_output=True, check=True)
    rows = re.findall(r"^ +\d+ +\S+ +\S+ +(\S+) +\S+$", (tmp_path / "tower.dat").read_text(), re.MULTILINE)
    ours = answer("analyse", "eigen", tmp_path / "tower.inp", "--young", 3e9, "--density", 1800, "--fix", "base")
    assert ours["frequencies_hz"] == pytest.approx(list(map(float, rows[:10])), rel=0.005)
