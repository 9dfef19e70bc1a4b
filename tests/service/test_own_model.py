"""An engineer's own mesh, matrices and material tests. The files in samples/meshes were written by Gmsh."""

import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.io import mmwrite

from ingest.errors import InputError
from ingest.meshes.formats import read_mesh
from service.model.structure import build_structure, zoned_mesh
from service.operations.checking import check_model
from service.results.fingerprints import model_fingerprint
from service.site.loading import load_site
from tests.support import shared
from tests.support.meshes import abaqus_rows, box_mesh
from tests.support.product import ACCELEROMETER, answer, make_site, telltale
from twin.fem.assembly import Zone, assemble
from twin.fem.eigen import natural_modes

pytestmark = pytest.mark.slow
SAMPLES = Path(__file__).parents[1] / "samples" / "meshes"
MODEL = """[model]
mesh = "../tower.inp"
fixed = [{ node_set = "Base" }]
zones = [
    { name = "shaft", young_mpa = 2000, unit_weight_kn_m3 = 19.6133 },
    { name = "belfry", young_mpa = 1000, unit_weight_kn_m3 = 9.80665, element_sets = ["top"] },
]
"""
ON_TOP = ACCELEROMETER + "position = [0, 0, 12]\ndirection = [3, 4, 0]\n"


def tower_file(folder, scale=1.0):
    """2 × 3 × 12 m. Sets stand between the blocks, span them, name each other, and use labels that skip."""
    mesh = box_mesh("hexahedron", (2, 3, 12), (1, 1, 6))
    points, cells = (mesh.points * scale).tolist(), (mesh.blocks[0].nodes + 1).tolist()
    (folder / "tower.inp").write_text(
        f"*Heading\n*Part, name=T\n*Node\n{abaqus_rows(1, points[:9])}*Node\n{abaqus_rows(10, points[9:])}"
        f"*Element, type=C3D8R\n{abaqus_rows(11, cells[:2])}*Elset, elset=low, generate\n11, 12, 1\n"
        f"** a comment\n*Element, type=C3D8R\n{abaqus_rows(31, cells[2:5])}*Elset, elset=top\n33,\n"
        f"*Element, type=C3D8, elset=top\n{abaqus_rows(21, cells[5:])}*Elset, elset=Shaft\nlow, 31, 32\n*End Part\n"
        "*Instance, name=T-1, part=T\n*End Instance\n*Nset, nset=base, instance=T-1, generate\n1, 22, 7\n"
    )


def test_each_zone_gets_its_own_elements(tmp_path):
    tower_file(tmp_path)
    zones = answer("check", make_site(tmp_path, ON_TOP + MODEL))["zones"]
    assert {zone["name"]: zone["mass_t"] for zone in zones} == pytest.approx({"shaft": 48 * 2.0, "belfry": 24 * 1.0})


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('["top"]', '["tops"]', "no set of solid elements 'tops'; did you mean 'TOP'"),
        ('["top"]', '["top", "low"]', "shaft and belfry share elements"),
        ('name = "shaft"', 'name = "low"', "2 elements belong to no zone"),
        ('fixed = [{ node_set = "Base" }]', "", "free to move"),
        ("[model]", '[model]\nlength_unit = "mm"', "0.012 m across"),
        ("young_mpa = 2000", "young_mpa = 2", "check that young_mpa is in MPa"),
        ("[0, 0, 12]", "[0, 0, 15]", "'a1' is 3.0 m from"),
    ],
)
def test_check_names_what_is_wrong_with_a_model(tmp_path, old, new, said):
    tower_file(tmp_path)
    with pytest.raises(InputError, match=said):
        check_model(load_site(make_site(tmp_path, (ON_TOP + MODEL).replace(old, new))))


def test_millimetres_give_the_same_model_and_a_changed_mesh_is_a_changed_input(tmp_path):
    tower_file(tmp_path)
    site = load_site(make_site(tmp_path, MODEL))
    first, before = check_model(site).first_frequency_hz, model_fingerprint(site)
    tower_file(tmp_path, 1000)
    assert model_fingerprint(site) != before
    with pytest.raises(InputError, match="set length_unit"):
        check_model(site)
    site = load_site(make_site(tmp_path, MODEL.replace("[model]", '[model]\nlength_unit = "mm"')))
    assert check_model(site).first_frequency_hz == pytest.approx(first)


def first_modes(name):
    file = read_mesh(SAMPLES / name)
    numbered = name.endswith("bdf")
    share = np.zeros((55, 2))
    for zone, label in enumerate(("1", "2") if numbered else ("shaft", "belfry")):
        share[file.cells_of(label), zone] = 1
    mesh = zoned_mesh(file, share)
    assert mesh.volumes() == pytest.approx([12, 6])
    zones = [Zone("shaft", 3e9, 0.2, 1800.0), Zone("belfry", 1e9, 0.2, 1500.0)]
    return natural_modes(
        assemble(mesh, zones, fixed=[file.nodes_of("3" if numbered else "base")]), np.ones(2), 4
    ).frequencies_hz


@pytest.mark.parametrize("path", sorted(SAMPLES.iterdir()), ids=lambda path: path.name)
def test_every_format_of_one_mixed_mesh_gives_the_same_modes(path):
    peer, tolerance = ("linear.msh", 1e-5) if "linear" in path.name else ("serendipity.msh", 0.005)
    assert first_modes(path.name) == pytest.approx(first_modes(peer), rel=tolerance)


@pytest.mark.parametrize("kind", ["tetra10", "hexahedron20"])
def test_nastran_nodes_come_in_the_order_that_meshio_writes(tmp_path, kind):
    mesh = box_mesh(kind, (1, 2, 3), (1, 1, 2))
    cells = mesh.blocks[0].nodes
    written = meshio.Mesh(mesh.points.round(6), [(kind, cells)], cell_data={"nastran:ref": [np.full(len(cells), 7)]})
    written.write(tmp_path / "box.bdf")
    text = (tmp_path / "box.bdf").read_text().replace("ENDDATA", "SPC1,4,123,1,THRU,3,9\nENDDATA")
    (tmp_path / "box.bdf").write_text(text)
    file = read_mesh(tmp_path / "box.bdf")
    assert (file.blocks[kind] == cells).all() and file.nodes_of("4").tolist() == [0, 1, 2, 8]


@given(
    st.sampled_from(["linear.inp", "linear-small.bdf", "linear-free.bdf", "linear.msh"]),
    st.floats(0, 1),
    st.integers(0, 400),
    st.text("*,.-$ \n019AE", max_size=4),
)
def test_a_spoilt_mesh_is_read_or_refused_in_words(tmp_path, name, where, length, put):
    text = (SAMPLES / name).read_text()
    at = int(where * len(text))
    (tmp_path / "spoilt").write_text(text[:at] + put + text[at + length :])
    try:
        file = read_mesh(tmp_path / "spoilt")
    except InputError as error:
        assert "spoilt" in str(error)
    else:
        assert max(block.max() for block in file.blocks.values()) == len(file.points) - 1


def test_eigen_writes_its_modes_for_paraview(tmp_path):
    found = answer(
        "analyse", "eigen", SAMPLES / "serendipity.msh", "--young", 3e9, "--density", 1800, "--vtk", tmp_path / "m.vtu"
    )
    assert (found["rigid_body_modes"], found["mass"]) == (6, pytest.approx(18 * 1800)) and found["frequencies_hz"][
        0
    ] > 30
    fields = meshio.read(tmp_path / "m.vtu").point_data
    assert [np.linalg.norm(motion, axis=1).max() for motion in fields.values()] == pytest.approx([1] * 10)


def test_matrices_of_a_shear_building_give_its_closed_form(tmp_path):
    def storeys(first, stop):
        drift = (sparse.eye_array(20) - sparse.eye_array(20, k=-1)).tocsr()[first:stop]
        return 4e9 * drift.T @ drift

    mmwrite(tmp_path / "low.mtx", storeys(0, 8), symmetry="symmetric")
    mmwrite(tmp_path / "high.mtx", sparse.triu(storeys(8, 20)), symmetry="general")
    mmwrite(tmp_path / "mass.mtx", 1e5 * sparse.eye_array(20))
    (tmp_path / "rows.csv").write_text("X;Y;Z;Direction\n" + "".join(f"0;0;{n};x\n" for n in range(1, 21)))
    zones = ",".join(
        f'{{ name = "{n}", young_mpa = 2000, unit_weight_kn_m3 = 18, stiffness_matrix = "../{n}.mtx" }}'
        for n in ("low", "high")
    )
    site = load_site(
        make_site(
            tmp_path, ON_TOP + f'[model]\nunknowns = "../rows.csv"\nmass_matrix = "../mass.mtx"\nzones = [{zones}]'
        )
    )
    structure = build_structure(site)
    exact = 200 / np.pi * np.sin(np.array([1, 3, 5]) * np.pi / 82)
    assert natural_modes(structure, np.ones(2), 3).frequencies_hz == pytest.approx(exact)
    assert structure.probes @ np.arange(1.0, 21) == pytest.approx([0.6 * 12])
    mmwrite(tmp_path / "low.mtx", storeys(1, 8))
    with pytest.raises(InputError, match="free to move"):
        build_structure(site)


@pytest.mark.long
def test_site_tests_become_a_wall_and_a_zones_prior(tmp_path):
    priors = ["--young-mpa", "1200:0.3", "--strength-mpa", "2.4:0.25", "--peak-strain", "0.0025:0.25"]
    brick = answer(
        "analyse",
        "material",
        shared.folder("published") / "flat_jack.csv",
        *priors,
        "--young-over-strength",
        420,
        "--plot",
        tmp_path / "brick.png",
    )
    young = brick["young_mpa"]
    assert (young["tests"], round(young["test_mean"])) == (18, 801) and 801 < young["mean"] < 1000
    assert young["mean_cov"] < young["cov"] / 3 and (tmp_path / "brick.png").stat().st_size > 10_000
    (tmp_path / "brick.json").write_text(json.dumps(brick))
    wall = answer("analyse", "wall", f"{tmp_path / 'brick.json'}:0.4")
    assert wall["young_mpa"]["mean"] > young["mean"]  # only the stiffer samples are admissible
    tower_file(tmp_path)
    zone = load_site(make_site(tmp_path, MODEL.replace("young_mpa = 2000", 'material = "../brick.json"'))).model.zones[
        0
    ]
    assert zone.young_mpa * np.exp(zone.spread**2 / 2) == pytest.approx(young["mean"])
    assert zone.compressive_strength_mpa == brick["compressive_strength_mpa"]["mean"]
    (tmp_path / "gpa.csv").write_text("young_modulus_mpa\n0.85\n")
    assert "line 2" in telltale("analyse", "material", tmp_path / "gpa.csv", *priors, code=2).stderr


def test_place_ranks_a_table_of_candidates(tmp_path):
    tower_file(tmp_path)
    (tmp_path / "spots.csv").write_text("name,x,y,z,direction\nfoot,0,0,0,x\nmiddle,0,0,8,\n")
    found = answer("place", make_site(tmp_path, ON_TOP + MODEL), "--candidates", tmp_path / "spots.csv", "--modes", 4)
    assert [(entry["name"], entry["bits"]) for entry in found["ranking"]][-1] == ("foot", 0)
    assert found["next"][0]["narrowing"]["belfry"] > found["narrowing"]["belfry"]
