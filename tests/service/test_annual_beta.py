"""The annual β as a site gives it: on its first day, on sites that once misled, and under damage."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from service.reliability.assessment import run_assessment
from service.reliability.what_if import Supposition, suppose
from service.site.drafting import draft_site
from service.site.loading import load_site
from tests.support.chapel import CHAPEL, Chapel
from tests.support.drawing import drawn, labelled
from tests.support.interface import ROD
from tests.support.product import answer, make_site, store_reading, telltale

pytestmark = pytest.mark.slow
ANNUAL = CHAPEL.replace("anchor_beta = 4.8", "").replace('basis = "mean"', 'basis = "mean"\ntarget = 3.5')


def case(tmp_path, name):
    return shutil.copytree(Path(__file__).parents[1] / "samples" / "cases" / name, tmp_path / name)


def states_of(assessment):
    return {state["id"]: state for state in assessment["limit_states"]}


def test_a_semicircle_too_thin_to_stand_is_said_to_contradict_the_building(tmp_path):
    site = case(tmp_path, "arch_thin")
    found = answer("assess", site)
    collapse = states_of(found)["section/arch/collapse"]
    assert found["beta"] < 1 and collapse["annual"]["contradicted"]
    assert collapse["stability"]["safety_factor"] == pytest.approx(0.08 / 0.1075, abs=0.03)
    (alarm,) = (alarm for alarm in answer("alarms", site)["alarms"] if alarm["kind"] == "reliability")
    assert alarm["level"] == "warning" and "should not be standing" in alarm["message"]


def test_a_pushover_shows_the_published_capacity_without_tension_beside_its_own(tmp_path):
    """Block, DeJong and Ochsendorf (2006) give about 0.13 g."""
    (curve,) = answer("pushover", case(tmp_path, "arch_on_buttresses"))["curves"]
    assert curve["no_tension_g"] == pytest.approx(0.13, abs=0.01) and max(curve["acceleration_g"]) > 0.3


@pytest.mark.long
def test_a_small_church_without_modes_has_a_beta_of_collapse_and_is_not_critical(tmp_path):
    site = case(tmp_path, "small_church")
    found, (axes, *_) = drawn(tmp_path, "assess", site)
    states = states_of(found)
    collapse, hinge = states["section/nave/collapse"], states["section/nave/hinge"]
    assert (collapse["method"], collapse["kind"], collapse["held_to_target"]) == ("annual", "collapse", True)
    assert (hinge["method"], hinge["kind"], hinge["held_to_target"]) == ("ladder", "cracking", False)
    assert 3 < found["beta"] == collapse["beta"] and found["sections"][0]["stiffnesses"] == "priors"
    x, y = labelled(axes, "line of thrust")
    assert 3.5 <= y[np.abs(x).argmin()] <= 3.75  # within the crown
    (alarm,) = (alarm for alarm in answer("alarms", site)["alarms"] if alarm["kind"] == "reliability")
    assert alarm["level"] == "warning" and "a matter for the engineer" in alarm["message"]


def test_a_limit_state_that_cannot_be_assessed_is_named_and_hides_no_other(tmp_path):
    site = make_site(tmp_path, ANNUAL + "snow_kn_m2 = 0\nwind_kn_m2 = 0\nimposed_kn_m2 = 0\n" + ROD)
    found = answer("assess", site)
    assert {"section/nave/hinge", "tie-rod/rod/yield"} <= set(states_of(found))
    assert [state["id"] for state in found["unassessed"]] == ["section/nave/collapse"]
    status = answer("status", site)
    assert status["state"] != "normal" and "Nothing is known of nave vault: collapse" in str(status["alarms"])


def test_a_section_takes_its_dimensions_from_the_model_and_check_names_what_differs(tmp_path):
    head = CHAPEL[: CHAPEL.index("[[sections]]")].replace("vaults = [{ zone", 'vaults = [{ name = "barrel", zone')
    text = head.replace("spread_per_opening = 4\n", "") + '[[sections]]\nname = "nave"\nvault = "barrel"\n'
    (nave,) = load_site(site := make_site(tmp_path, text)).sections
    given = nave.span_m, nave.rise_m, nave.thickness_m, nave.wall_thickness_m, nave.wall_height_m, nave.wall_zone
    assert given == (8, 4, 0.6, 1.8, 5, "walls")
    found = answer("check", site)
    assert found["disagreements"] == [] and 2 < found["spread_per_opening"]["c1"] < 4.6 / 0.6
    differing = answer("check", make_site(tmp_path, text + "thickness_m = 0.9\n"))["disagreements"]
    assert differing == ["section 'nave' has thickness_m = 0.9, where the model has 0.6"]
    assert (
        "'barrel'"
        in telltale("check", make_site(tmp_path, text.replace('vault = "barrel"', 'vault = "barel"')), code=2).stderr
    )


def test_a_rods_beta_falls_as_its_force_rises_and_gains_nothing_as_it_falls(tmp_path):
    site, betas = make_site(tmp_path, ROD), []
    for hours, strain in ((9, 0), (8, -300), (7, 300), (6, 600)):
        store_reading(site, "s1", strain, 3600 * hours)
        betas.append(answer("assess", site)["beta"])
    assert betas[1] == betas[0] and np.diff(betas[1:]).max() < -0.3


@pytest.mark.long
def test_a_spreading_chapel_alarms_with_its_cause_and_a_healthy_one_keeps_its_beta(tmp_path):
    chapel = Chapel(tmp_path, ANNUAL)
    first = run_assessment(chapel.site, chapel.site.open_store(), with_ladder=False).beta
    status, _ = chapel.feed(0, 440)
    assert status["reliability"]["beta"] == pytest.approx(first, abs=0.005)
    assert "reliability" not in [alarm["kind"] for alarm in status["alarms"]]
    status, _ = chapel.feed(440, 460, opening=5.0)
    collapse = states_of(status["reliability"])["section/nave/collapse"]
    assert collapse["stability"]["spread_mm"] == pytest.approx(20, rel=0.1)
    assert collapse["account"]["cracks"] == pytest.approx(collapse["beta"] - first, abs=0.01)
    (alarm,) = (alarm for alarm in status["alarms"] if alarm["kind"] == "reliability")
    assert (
        f"to {collapse['beta']:.2f} for nave vault: collapse" in alarm["message"] and "from cracks" in alarm["message"]
    )


@pytest.mark.long
def test_no_loss_or_spread_raises_a_beta_of_the_template(tmp_path):
    draft_site(tmp_path, "st-peters")
    site = load_site(tmp_path)
    rods, sections = [rod.name for rod in site.tie_rods], [section.name for section in site.sections]
    sweeps = [[Supposition([], [], {zone: k}, {}, {}) for k in (0.96, 0.7)] for zone in ("facade", "nave", "vaults")]
    sweeps += [[Supposition([], [], {}, dict.fromkeys(sections, metres), {}) for metres in (0.001, 0.008, 0.1)]]
    sweeps += [[Supposition(rods[::step], [], {}, {}, {}) for step in (6, 1)]]
    with site.open_store() as store:
        for sweep in sweeps:
            changes = np.array([[0] * 3, *([one.change for one in suppose(site, store, each)] for each in sweep)])
            assert np.diff(changes, axis=0).max() <= 0.01 and changes[-1].min() < -0.01, sweep
