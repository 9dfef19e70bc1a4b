"""Regions of the twin in three dimensions: against their sections and against statics, and through the commands."""

from dataclasses import replace

import meshio
import numpy as np
import pytest

from ingest.errors import InputError
from service.jobs.nonlinear import climb_if_due
from service.nonlinear import climbing
from service.nonlinear.assessing import assess_region
from service.nonlinear.building import build
from service.nonlinear.cases import case_of, regions_of
from service.nonlinear.pushing import try_pushover
from service.reliability.sections import build_vault
from service.reliability.study import open_study
from service.results.nonlinear import REGION_LADDERS
from service.site.loading import load_site
from tests.support.crawling import client_of, untranslated
from tests.support.meshes import abaqus_rows, box_mesh
from tests.support.product import answer, make_site, sensor, telltale
from twin.reliability import factors
from twin.reliability.ladder import Strength
from twin.reliability.vault_ladder import climb
from twin.solid import equilibrium
from twin.solid.equilibrium import Solver
from twin.solid.ladder import climb_on
from twin.solid.pushing import stand

MASONRY = 'name = "m", young_mpa = 1500, unit_weight_kn_m3 = 18, compressive_strength_mpa = 3.2'
BARREL = f"""
[model]
element_size_m = 1
zones = [{{ {MASONRY} }}]
blocks = [{{ zone = "m", x = [0, 40], y = [-5.2, 5.2], z = [0, 7] }}]
vaults = [{{ name = "nave", zone = "m", axis = "x", x = [0, 40], y = [-4, 4], z = [5, 9], thickness_m = 0.5 }}]
openings = [{{ x = [0, 40], y = [-4, 4], z = [0, 5] }}]
fixed = [{{ x = [0, 40], y = [-6, 6], z = [0, 0] }}]
[[regions]]
name = "bay"
x = [19, 21]
element_size_m = [2, 0.25, 0.25]
[[sections]]
name = "nave"
vault = "nave"
"""
ROD = sensor("s1", "tie_rod_strain", "microstrain") + (
    '[[tie_rods]]\nname = "r"\nsensor = "s1"\ndiameter_mm = 120\nyield_mpa = 240\nreference_force_kn = 400\n'
    'reference_strain = 0\nsection = "nave"\nheight_m = 1\n'
)
PIER = f"""
[model]
element_size_m = 1
zones = [{{ {MASONRY}, tensile_strength_mpa = 0.05, fracture_energy_n_m = 20 }}]
blocks = [{{ zone = "m", x = [0, 2], y = [0, 1], z = [0, 8] }}]
masses = [{{ position = [1, 0.5, 8], mass_kg = 5000 }}]
fixed = [{{ x = [0, 2], y = [0, 1], z = [0, 0] }}]
[seismic]
ground = "B"
hazard = [{{ years = 50, pga_g = 0.05 }}, {{ years = 475, pga_g = 0.12 }}]
[[regions]]
name = "pier"
element_size_m = [0.25, 1, 0.5]
"""


def case_in(folder, body, name=None):
    site = load_site(make_site(folder, body))
    with site.open_store() as store, open_study(site, store) as study:
        return case_of(site, regions_of(site, name)[0], study, "published")


def load_factor(beta):
    return factors.permanent_load_factor(beta, factors.SELF_WEIGHT_COV) * factors.resistance_factor(beta, 0.2)


def standing_motion(building):
    return stand(building.problem(), Solver(), building.farthest).motion


@pytest.mark.long
@pytest.mark.parametrize(
    "more", ["", "fill_height_m = 3.2\nloads = [{ load_kn_m2 = 1 }]\n" + ROD], ids=["bare", "tied"]
)
def test_a_long_barrel_forms_its_first_hinge_at_the_load_of_its_section(tmp_path, more):
    case = case_in(tmp_path, BARREL.replace("0.25, 0.25", "0.125, 0.125") + more)
    plane = climb(build_vault(case.site, case.site.sections[0]), "characteristic")[0]
    solid = climb_on(build(case), "characteristic", None, 100).course
    assert load_factor(solid.hinges["nave"]) == pytest.approx(load_factor(plane.hinge), rel=0.05)
    assert solid.deflections[solid.betas.index(0)][0] == pytest.approx(plane.curve[0][1], rel=0.05)


@pytest.mark.slow
def test_the_rest_of_the_twin_bears_on_a_region_with_its_weight(tmp_path):
    building = build(case_in(tmp_path, PIER + "z = [0, 3]\n"))
    assert -building.self_weight[:, 2].sum() == pytest.approx(2 * 8 * 18e3 + 5000 * 9.80665, rel=1e-3)
    assert np.average(building.body.points[:, 0], weights=building.inertia) == pytest.approx(1, abs=0.02)
    top = build(case_in(tmp_path, PIER + "z = [5, 8]\n"))
    assert -top.self_weight[:, 2].sum() == pytest.approx(2 * 3 * 18e3 + 5000 * 9.80665, rel=1e-3)
    assert abs(standing_motion(top)[2::3][top.body.points[:, 2] == 5]).max() < 1e-7


@pytest.mark.slow
def test_a_tie_pulls_with_its_force_goes_slack_and_a_spread_moves_the_feet(tmp_path):
    case = case_in(tmp_path, BARREL + ROD)
    building = build(replace(case, spreads={"nave": 0.004}))
    motion, (_, y, z) = standing_motion(building), building.body.points.T
    assert np.ptp(motion[1::3][z == 0]) == pytest.approx(0.004, rel=1e-3)
    ties = building.problem(taut_at=motion).links
    assert ties.pulls(motion).sum() == pytest.approx(400e3 * 2 / 40)
    assert not ties.pulls(motion - np.outer(y, [0, 0.01, 0]).ravel()).any()
    assert build(replace(case, ties_lost={"r": 1.0})).ties is None


@pytest.mark.slow
def test_a_bonded_facing_takes_load_from_its_wall_and_a_slipping_one_does_not(tmp_path):
    stone = '{ name = "stone", young_mpa = 30000, unit_weight_kn_m3 = 18, compressive_strength_mpa = 30 }'
    body = BARREL.replace("zones = [", f"zones = [{stone}, ").replace(
        "z = [0, 7] }]", 'z = [0, 7] }, { zone = "stone", x = [0, 40], y = [4.95, 5.2], z = [0, 7] }]'
    )
    case, sinking = case_in(tmp_path, body + 'facing_zone = "stone"\nfacing_thickness_m = 0.25\n'), []
    for slipping in (False, True):
        building = build(replace(case, slipping=slipping))
        motion, (_, y, z) = standing_motion(building).reshape(-1, 3), building.body.points.T
        joint = np.isclose(y, 4.95) & np.isclose(z, 7)
        sinking.append(np.ptp(motion[joint, 2]))
        assert np.ptp(motion[joint, 1]) < 1e-4
    assert sinking[0] < 1e-8 and sinking[1] > 1e-4


@pytest.mark.slow
def test_a_pier_is_pushed_either_way_to_the_capacity_of_a_rocking_block(tmp_path):
    case = replace(case_in(tmp_path, PIER), softening="fracture-energy")
    there, back = (try_pushover(replace(case, azimuth_deg=azimuth)) for azimuth in (0, 180))
    centre = (288 * 4 + 49 * 8) / 337
    assert 0.75 < there.accelerations.max() * 0.75 * centre < 1 and there.mechanism == "global"
    assert back.accelerations.max() == pytest.approx(there.accelerations.max(), rel=0.02)
    assert there.displacements[-1] > 0.02 * centre and there.accelerations[-1] < 0.8 * there.accelerations.max()


@pytest.mark.slow
def test_a_ladder_resumes_and_one_that_is_stuck_gives_no_beta(tmp_path, monkeypatch):
    site, seen = case_in(tmp_path, BARREL).site, []

    def stop_once(_, course):
        seen.append(course.at)
        if len(seen) == 1:
            raise KeyboardInterrupt

    with site.open_store() as store:
        with pytest.raises(KeyboardInterrupt):
            assess_region(site, store, site.regions[0], stop_once, on_dask=False)
        ladder = assess_region(site, store, site.regions[0], stop_once, on_dask=False)[0]
        assert seen[1] > seen[0] and 0.5 < ladder.beta < 3 and ladder.beta_with_measured_error < ladder.beta
        assert "too few to show a hinge" in " ".join(ladder.notes)
        monkeypatch.setattr(equilibrium, "MOST_ITERATIONS", 2)
        monkeypatch.setattr(climbing, "load_arrays", lambda *_: None)
        stuck = assess_region(site, store, site.regions[0], lambda *_: None, on_dask=False)[0]
    assert stuck.beta is None and stuck.models[0].mechanism_beta is None and not stuck.models[0].converged
    assert "neither collapse nor safety" in stuck.notes[0]


@pytest.mark.slow
def test_the_service_climbs_a_region_of_a_mesh_file_once_for_each_change(tmp_path):
    mesh = box_mesh("hexahedron", (1, 1, 30), (2, 2, 30))
    body = f"""[model]
mesh = "pier.inp"
zones = [{{ {MASONRY.replace("3.2", "1.2")} }}]
fixed = [{{ x = [0, 1], y = [0, 1], z = [0, 0] }}]
[[regions]]
name = "foot"
z = [0, 3]
after_change = true
"""
    folder, betas = make_site(tmp_path, body), []
    nodes, cells = abaqus_rows(1, mesh.points.tolist()), abaqus_rows(1, (mesh.blocks[0].nodes + 1).tolist())
    (folder / "pier.inp").write_text(f"*Node\n{nodes}*Element, type=C3D8, elset=m\n{cells}")
    for weight in ("18", "22"):
        (folder / "site.toml").write_text((folder / "site.toml").read_text().replace("m3 = 18", f"m3 = {weight}"))
        with (site := load_site(folder)).open_store() as store:
            assert [climb_if_due(site, store, True) for _ in range(2)] == [1, 0]
            betas.append(REGION_LADDERS.get(store, "foot").ladder.beta)
    for beta, weight in zip(betas, (18e3, 22e3), strict=True):  # it crushes under its own weight
        design = Strength(1.2e6, 0.2).design_value(beta, "characteristic")
        assert design == pytest.approx(30 * weight * factors.permanent_load_factor(beta, 0.04), rel=0.12)


def test_a_region_that_cannot_be_analysed_says_why(tmp_path):
    for body, reason in (
        (PIER + "x = [30, 40]\n", "holds no masonry"),
        (PIER.replace(", compressive_strength_mpa = 3.2", ""), "nothing in it could fail"),
        (PIER.replace("z = [0, 0] }", "z = [-3, -3] }"), "free to move"),
    ):
        site = load_site(make_site(tmp_path, body))
        with site.open_store() as store, pytest.raises(InputError, match=f"region 'pier': .*{reason}"):
            assess_region(site, store, site.regions[0], print, on_dask=False)


@pytest.mark.long
def test_the_commands_assess_and_push_a_region_and_the_page_shows_it(tmp_path):
    folder = make_site(tmp_path, BARREL + '[seismic]\nground = "B"\n')
    found = answer("assess", folder, "--twin", "--vtk", tmp_path / "bay.vtu", "--plot", tmp_path / "bay.png")
    (vault,) = found["regions"][0]["vaults"]
    assert vault["section_beta"] == pytest.approx(1.48, abs=0.05)
    assert vault["disagree"] == (abs(vault["beta"] - vault["section_beta"]) > 0.5)
    assert np.concatenate(meshio.read(tmp_path / "bay.vtu").cell_data["tensile_damage"]).max() > 0.9
    site = load_site(folder)
    assert "bay in three dimensions" in client_of(site).get("/twin").text and untranslated(site) == set()
    assert "only along them" in telltale("pushover", folder, "--twin", "--direction", "x", code=2).stderr

    (tmp_path / "other").mkdir()
    folder, flags = make_site(tmp_path / "other", PIER), ("--twin", "--direction", "-x")
    (curve,) = answer("pushover", folder, *flags)["curves"]
    (fragility,) = answer("fragility", folder, *flags, "--samples", 6)["sections"]
    assert curve["name"] == "pier towards 180°" and not curve["notes"]
    assert fragility["limit_states"][-1]["median_pga_g"] == pytest.approx(0.87 * curve["pga_g"][-1], rel=0.25)
    study = answer("sensitivity", folder, *flags)
    assert study["beta"] > 2 and "error of the model" in str(study["sections"][0]["limit_states"][-1]["variables"])
