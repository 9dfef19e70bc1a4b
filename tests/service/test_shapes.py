"""The twin's shapes against their volumes, and against conforming meshes in CalculiX."""

import re
import shutil
import subprocess
from pathlib import Path

import meshio
import numpy as np
import pytest

from ingest.errors import InputError
from service.model.structure import build_model
from service.site.loading import load_site
from tests.support import servers
from tests.support.meshes import abaqus_text, box_mesh
from tests.support.product import answer, make_site, telltale
from twin.fem.eigen import natural_modes
from twin.fem.mesh import Cells, Mesh

CASES = Path(__file__).parents[1] / "samples" / "cases"
GROUND = "fixed = [{ x = [-99, 99], y = [-99, 99], z = [0, 0] }]\n"


def model(folder, shapes, size, supports=GROUND):
    zones = f'zones = [{{ name = "s", young_mpa = 3000, unit_weight_kn_m3 = {1800 * 9.80665e-3} }}]'
    return build_model(load_site(make_site(folder, f"[model]\nelement_size_m = {size}\n{zones}\n{shapes}\n{supports}")))


def frequencies(structure, count=3):
    return natural_modes(structure, np.ones(len(structure.names)), count).frequencies_hz


def by_calculix(folder, counts, place):
    """A box of twenty-node bricks, moved onto the solid by a function of its three coordinates from 0 to 1."""
    box = box_mesh("hexahedron20", (1, 1, 1), counts)
    points = np.column_stack(place(*box.points.T))
    _, first, same = np.unique(points.round(6) + 0.0, axis=0, return_index=True, return_inverse=True)
    (cells,) = box.blocks
    mesh = Mesh(points[first].round(9), [Cells(cells.element, same.ravel()[cells.nodes], cells.zone_share)])
    (folder / "solid.inp").write_text(
        abaqus_text(mesh) + "*MATERIAL, NAME=STONE\n*ELASTIC\n3e9, 0.2\n*DENSITY\n1800\n"
        "*SOLID SECTION, ELSET=ALL, MATERIAL=STONE\n*BOUNDARY\nBASE, 1, 3\n*STEP\n*FREQUENCY\n12\n*END STEP\n"
    )
    subprocess.run([servers.program("ccx"), "solid"], cwd=folder, capture_output=True, check=True)
    rows = re.findall(r"^ +\d+ +\S+ +\S+ +(\S+) +\S+$", (folder / "solid.dat").read_text(), re.MULTILINE)
    return list(map(float, rows[:3]))


def revolved(radius, turn, height):
    return radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn), height


def dome(u, v, w):
    radius = 8 + 0.5 * u
    rise = w * np.arccos(1 / radius)  # up to an oculus of 2 m
    return revolved(radius * np.cos(rise), v, radius * np.sin(rise))


def tapering(u, v, w):
    return revolved(4 - w - (1 - u) * (1.2 - 0.6 * w), v, 30 * w)


def pointed(u, v, w):
    radius = 52 / 8 + 0.35 * u  # of a span of 8 and a rise of 6
    angle = (1 - abs(2 * w - 1)) * np.arccos(2.5 / radius)
    return 10 * v, np.sign(w - 0.5) * (radius * np.cos(angle) - 2.5), radius * np.sin(angle)


def barrel(u, v, w):
    return 10 * v, -(4 + 0.25 * u) * np.cos(np.pi * w), (4 + 0.25 * u) * np.sin(np.pi * w)


VAULT = 'vaults = [{ zone = "s", axis = "x", x = [0, 10], y = [-4, 4], '
SOLIDS = {
    "dome": (
        'domes = [{ zone = "s", z = [0, 8], span_m = 16, thickness_m = 0.5, oculus_m = 2 }]',
        1.6,
        (1, 32, 14),
        dome,
    ),
    "tapering round tower": (
        'shafts = [{ zone = "s", z = [0, 30], width_m = 8, top_width_m = 6, wall_m = 1.2, top_wall_m = 0.6 }]',
        2.0,
        (1, 20, 16),
        tapering,
    ),
    "pointed vault": (VAULT + 'z = [0, 6], thickness_m = 0.35, profile = "pointed" }]', 1.0, (2, 8, 32), pointed),
    "thin barrel": (VAULT + "z = [0, 4], thickness_m = 0.25 }]", 0.8, (2, 8, 32), barrel),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SOLIDS)
def test_three_frequencies_agree_with_a_conforming_mesh_in_calculix(tmp_path, name):
    shapes, size, counts, place = SOLIDS[name]
    ours, theirs = frequencies(model(tmp_path, shapes, size)[0]), by_calculix(tmp_path, counts, place)
    print(name, ours / theirs)
    assert ours == pytest.approx(theirs, rel=0.03)


@pytest.mark.parametrize("order", [1, 2])
def test_a_wall_far_thinner_than_its_cells_keeps_its_bending_stiffness(tmp_path, order):
    """The far block makes the cells 1 m thick."""
    blocks = '{ zone = "s", x = [0, 0.12], y = [0, 1], z = [0, 8] }, { zone = "s", x = [3, 4], y = [0, 1], z = [0, 1] }'
    structure, _ = model(tmp_path, f"blocks = [{blocks}]\nelement_order = {order}", 1.0)
    euler = 1.8751**2 / (2 * np.pi * 64) * (3e9 / 1800 / 12) ** 0.5 * 0.12
    assert frequencies(structure, 1) == pytest.approx([euler], rel=0.03)


CUBE = 'blocks = [{ zone = "s", x = [0, 4], y = [0, 4], z = [0, 5] }]\n'
BOX = 'zone = "s", x = [0, 6], y = [0, 6], '


@pytest.mark.parametrize(
    ("shapes", "volume"),
    [
        (f'gables = [{{ {BOX} axis = "x", z = [0, 4] }}]', 72),
        (f'roofs = [{{ {BOX} axis = "y", z = [0, 4], thickness_m = 0.3 }}]', 72 * (1 - (1 - 0.3 / 2.4) ** 2)),
        ('shafts = [{ zone = "s", z = [0, 5], width_m = 6, wall_m = 1, sides = 8 }]', 5 * 20 * 2 * (2**0.5 - 1)),
        ('shafts = [{ zone = "s", z = [0, 6], width_m = 4, depth_m = 2, top_width_m = 2 }]', 28),
        ('domes = [{ zone = "s", z = [0, 3], span_m = 6, thickness_m = 1, sides = 4 }]', 8 / 3 * 37),
        (
            'apses = [{ zone = "s", towards = "-y", z = [0, 4], span_m = 4, wall_m = 1, vault_thickness_m = 1 }]',
            np.pi / 2 * 5 * 4 + np.pi / 3 * 19,
        ),
        (CUBE + 'openings = [{ x = [0, 4], y = [1, 3], z = [0, 3], arch = "x" }]', 80 - 4 * (4 + np.pi / 2)),
        (
            CUBE + 'cross_vaults = [{ zone = "s", x = [0, 4], y = [0, 4], z = [1, 3], thickness_m = 0.3 }]',
            80 - (2 * np.pi * 2 * 4 - 8 / 3 * 8),
        ),
        (CUBE + 'floors = [{ zone = "s", x = [2, 7], y = [0, 4], level_m = 3, thickness_m = 0.2 }]', 80 + 2.4),
    ],
)
def test_each_shape_has_its_volume(tmp_path, shapes, volume):
    assert model(tmp_path, shapes, 2.0)[1].volumes() == pytest.approx([volume], rel=0.02)


def test_bells_and_a_floors_load_are_mass_and_a_round_foot_rocks_on_its_own_area(tmp_path):
    shaft = 'shafts = [{ zone = "s", z = [0, 40], width_m = 3, wall_m = 0.5 }]\n'
    own, bending = 1800 * np.pi * 1.25 * 40, 3e9 * np.pi * (1.5**4 - 1) / 4
    structure, _ = model(tmp_path, shaft + "masses = [{ position = [0, 0, 40], mass_kg = 100000 }]", 1.0)
    rayleigh = (3 * bending / 39.5**3 / (1e5 + 0.2357 * own * (40 / 39.5) ** 3)) ** 0.5 / (2 * np.pi)
    assert frequencies(structure, 1) == pytest.approx([rayleigh], rel=0.015)
    floor = 'floors = [{ zone = "s", x = [-1, 1], y = [-1, 1], level_m = 20, thickness_m = 0.1, load_kn_m2 = 49.03 }]'
    bed = 'springs = [{ name = "bed", stiffness_n_mm3 = [1, 1, 0.001], x = [-2, 2], y = [-2, 2], z = [0, 0] }]'
    structure, mesh = model(tmp_path, shaft + floor, 1.0, bed)
    assert structure.mass.sum() / 3 == pytest.approx(1800 * mesh.volumes()[0] + 2e4, rel=1e-4)
    rocking = (1e6 * bending / 3e9 / (own * 40**2 / 3 + 20566 * 20**2)) ** 0.5 / (2 * np.pi)
    assert frequencies(structure, 1) == pytest.approx([rocking], rel=0.015)


def prism(turn=0.5):
    """A closed surface of 2 by 3 by 12 m, turned in plan, as points and outward triangles."""
    corners = np.array([[x, y, z] for z in (0, 12) for x, y in ((0, 0), (2, 0), (2, 3), (0, 3))], dtype=float)
    corners[:, :2] = corners[:, :2] @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    quads = np.array([[0, 3, 2, 1], [4, 5, 6, 7], *([n, (n + 1) % 4, (n + 1) % 4 + 4, n + 4] for n in range(4))])
    return corners, quads


@pytest.mark.parametrize("form", ["text.stl", "binary.stl", "quads.obj"])
def test_a_surveyed_surface_has_the_modes_of_the_same_block(tmp_path, form):
    corners, quads = prism()
    (tmp_path / "site").mkdir()
    if form.endswith("obj"):
        lines = [f"v {1e3 * x} {1e3 * z} {-1e3 * y}" for x, y, z in corners]
        (tmp_path / form).write_text("\n".join(lines + ["f " + " ".join(f"{n + 1}//1" for n in q) for q in quads]))
    else:
        triangles = np.vstack([quads[:, :3], quads[:, [0, 2, 3]]])
        meshio.write(tmp_path / form, meshio.Mesh(corners, [("triangle", triangles)]), binary="binary" in form)
    more = ', length_unit = "mm", up = "y"' * form.endswith("obj")
    surveyed, mesh = model(tmp_path, f'surfaces = [{{ zone = "s", file = "{tmp_path / form}"{more} }}]', 1.0)
    block, _ = model(tmp_path, 'blocks = [{ zone = "s", x = [0, 2], y = [0, 3], z = [0, 12] }]\nelement_order = 2', 1.0)
    assert mesh.volumes() == pytest.approx([72], rel=0.01)
    assert frequencies(surveyed) == pytest.approx(frequencies(block), rel=0.01)


def test_a_surface_with_a_hole_is_refused(tmp_path):
    corners, quads = prism(0)
    lines = [f"v {x} {y} {z}" for x, y, z in corners] + ["f " + " ".join(map(str, q + 1)) for q in quads[1:]]
    (tmp_path / "open.obj").write_text("\n".join(lines))
    with pytest.raises(InputError, match=r"open\.obj: the surface is not closed: 4 edges"):
        model(tmp_path, f'surfaces = [{{ zone = "s", file = "{tmp_path / "open.obj"}" }}]', 1.0)


@pytest.mark.slow
def test_eigen_drops_no_shell_reads_a_file_with_few_groups_and_holds_a_base_without_a_set(tmp_path):
    material = "--young", 1.5e9, "--density", 1800, "--count", 2
    assert "shell elements" in telltale("analyse", "eigen", CASES / "shell_slab.inp", *material, code=2).stderr
    bare = re.sub(r"\*SHELL SECTION.*\n.*\n", "", (CASES / "shell_slab.inp").read_text())
    (tmp_path / "bare.inp").write_text(bare)
    assert "faces that lie on no solid" in telltale("analyse", "eigen", tmp_path / "bare.inp", *material, code=2).stderr
    by_set, lowest = (
        answer("analyse", "eigen", CASES / "saveall.msh", *material, *way)
        for way in (["--fix", "base"], ["--fix-base"])
    )
    assert by_set == lowest and by_set["unknowns"] == 12


@pytest.mark.long
def test_a_wrong_pairing_is_not_usable_and_the_missing_restraint_mends_it(tmp_path):
    free = shutil.copytree(CASES / "attached_tower", tmp_path / "free")
    found = answer("update", free, "--modes", free / "first_modes.csv", code=1)
    assert not found["usable"] and "lack a restraint" in found["advice"][0]
    telltale("init", tmp_path / "held", "--tower", "36,6,6,1.4", "--held-to", 18)
    found = answer("update", tmp_path / "held", "--modes", free / "first_modes.csv")
    assert found["usable"] and {mode["model_mode"] for mode in found["modes"]} == {1, 2}


@pytest.mark.long
def test_a_mode_is_paired_by_its_order(tmp_path):
    telltale("init", tmp_path / "site", "--tower", "30,7,5,1.2")
    third = answer("shapes", tmp_path / "site")["frequencies_hz"][2]
    (tmp_path / "modes.csv").write_text(f"frequency_hz,order\n{0.9 * third},3\n")
    found = answer("update", tmp_path / "site", "--modes", tmp_path / "modes.csv")
    assert found["usable"] and found["modes"][0]["model_mode"] == 3
    (tmp_path / "modes.csv").write_text("frequency_hz,order\n1.1,2\n1.4,1\n")
    assert "must rise" in telltale("update", tmp_path / "site", "--modes", tmp_path / "modes.csv", code=2).stderr
