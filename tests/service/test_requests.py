"""The commands that an engineer runs on a calibrated site, each against something that it does not compute itself."""

import meshio
import numpy as np
import pytest

from ingest import times
from ingest.times import DAY
from tests.support.drawing import drawn, labelled
from tests.support.interface import ROD, stored_site
from tests.support.product import CRACK_GAUGE, answer, make_site, store_reading, telltale

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("requests")]
TIE = 'section = "nave"\nheight_m = 0.5\n'


@pytest.fixture(scope="module")
def chapel(tmp_path_factory):
    site = stored_site(tmp_path_factory.mktemp("requests"))
    text = (site / "site.toml").read_text().replace("anchor_beta", "length_m = 14\nanchor_beta")
    (site / "site.toml").write_text(text + ROD + TIE)
    return site


def change(chapel, *flags):
    (section,) = answer("what-if", chapel, *flags)["sections"]
    return section["change"]


@pytest.mark.long
def test_what_if_lowers_beta_with_each_kind_of_damage_and_more_with_more(chapel):
    assert change(chapel, "--spread", "nave:6") < change(chapel, "--spread", "nave:2") < -0.05
    assert change(chapel, "--zone", "vault:-40") < change(chapel, "--zone", "vault:-20") < -0.05
    assert change(chapel, "--lose-tie", "rod") < -0.05


def test_what_if_raises_beta_with_a_new_tie_and_refuses_what_cannot_be(chapel):
    assert change(chapel, "--add-tie", "nave:0.5:40:3") > 0.05
    assert "yields at 22 kN" in telltale("what-if", chapel, "--add-tie", "nave:0.5:40:3:10", code=2).stderr
    assert "did you mean 'rod'" in telltale("what-if", chapel, "--lose-tie", "rods", code=2).stderr


def test_formats_follow_from_the_two_capacities_and_the_plot_marks_the_hinge(chapel, tmp_path):
    found, (axes,) = drawn(tmp_path, "formats", chapel, "--samples", 10)
    (nave,) = found["sections"]
    assert nave["ecov"]["cov"] == pytest.approx(np.log(nave["mean_capacity"] / nave["characteristic_capacity"]) / 1.65)
    assert 0.1 < nave["ecov"]["cov"] < 0.25  # a first hinge goes about as the strength, whose scatter is 0.2
    assert nave["ecov"]["beta"] == pytest.approx(nave["ladder_beta"], abs=1.0)
    assert labelled(axes, "first hinge")[1][0] == nave["mean_capacity"] < labelled(axes, "bonded")[1].max()


@pytest.mark.long
def test_the_outlook_of_a_still_building_is_level_at_the_present_beta(chapel, tmp_path):
    beta = answer("assess", chapel)["beta"]
    found, (axes,) = drawn(tmp_path, "outlook", chapel)
    assert found["beta"] == pytest.approx([beta] * 51, abs=0.002) and found["crossing_year"] is None
    years, lowest = labelled(axes, "the lowest")
    assert (years[-1] - years[0], lowest.tolist()) == (50, found["beta"])


def test_a_pushover_has_about_the_period_of_the_twin_and_rising_limit_states(chapel, tmp_path):
    found, (axes,) = drawn(tmp_path, "pushover", chapel)
    (curve,) = found["curves"]
    assert 1 < curve["period_s"] * 4.05 < 2  # the chapel sways at 4.05 Hz, and a secant stiffness is softer
    assert curve["pga_g"] == sorted(curve["pga_g"]) and labelled(axes, "pushover")[1].max() == max(
        curve["acceleration_g"]
    )


def test_shapes_gives_the_measured_frequency_and_a_first_mode_that_sways_across(tmp_path):
    found = answer("shapes", stored_site(tmp_path, 3), "--count", 2, "--vtk", tmp_path / "modes.vtu")
    assert found["calibrated"] and found["frequencies_hz"][0] == pytest.approx(3.255, rel=0.02)
    mesh = meshio.read(tmp_path / "modes.vtu")
    first = next(iter(mesh.point_data.values()))
    assert np.abs(first[:, 0]).max() > 0.95 and not first[mesh.points[:, 2] == 0].any()


def test_shelve_silences_an_alarm_until_its_date_and_needs_a_reason(tmp_path):
    site = make_site(tmp_path, CRACK_GAUGE + "above = { warning = 2 }")
    store_reading(site, "c1", 2.5)
    (alarm,), until = answer("alarms", site)["alarms"], times.iso((times.now() // DAY + 9) * DAY)
    assert "needs a reason" in telltale("shelve", site, alarm["id"], "--until", until, code=2).stderr
    telltale("shelve", site, alarm["id"], "--until", until, "--comment", "scaffolding", "--by", "an engineer")
    status = answer("status", site)
    assert (status["state"], status["alarms"][0]["state"], status["alarms"][0]["shelved_until"]) == (
        "warning",
        "shelved",
        until,
    )
