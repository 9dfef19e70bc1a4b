"""A fault in a sensor never hides a change in the building, and never passes for one."""

import re

import numpy as np
import pytest

from ingest import times
from ingest.times import HOUR
from tests.support.crawling import client_of
from tests.support.gauged_site import GaugedSite, reviewed
from tests.support.product import answer, telltale

pytestmark = pytest.mark.slow
STEP = 24 * 880


def test_codes_and_a_reset_clock_in_the_first_year_blind_nothing(tmp_path):
    site = GaugedSite(tmp_path)
    site.values["c1"][[2000, 5000]] = -9999
    site.times_us[3000:3030] = times.parse_time("2000-01-01T00:00Z", None) + np.arange(30) * HOUR
    assert site.feed(880) == {} and site.alarm("sensor").state == "cleared"
    assert site.crack.state == "judging" and site.crack.detectable < 0.03
    left_out = {(entry.fault, entry.count) for entry in site.status.monitoring.left_out if entry.sensor == "c1"}
    assert left_out == {("no data", 2), ("clock reset", 30)}
    assert telltale("export", site.folder, "--sensor", "c1", "--faults").stdout.count(",-9999.0,no data") == 2
    site.values["c1"][STEP:] += 0.1
    assert "c1 by +0.1" in site.feed(880.5)["novelty"].replace("+0.09", "+0.1")


@pytest.mark.parametrize("stated", ["", "range = [0, 1.4]"])
def test_a_jump_past_the_end_of_the_range_is_a_warning_that_stays(tmp_path, stated):
    site = GaugedSite(tmp_path, of_crack=stated)
    site.values["c1"][STEP:] = 1.4
    for day in (880.3, 882, 913):
        said = site.feed(day)
        assert "c1 by +0." in said["novelty"]
    assert "may be real" in said["sensor"] and (site.status.state, site.crack.state) == ("warning", "not judged")


@pytest.mark.parametrize(("name", "value"), [("t1", 85.0), ("t1", 21.5), ("h1", np.nan)])
@pytest.mark.long
def test_with_a_driver_lost_the_others_serve(tmp_path, name, value):
    site = GaugedSite(tmp_path)
    site.values[name][24 * 850 :] = value
    for day in (850.25, 851, 880):
        assert "novelty" not in site.feed(day)
    assert site.crack.state == "fewer drivers"
    site.values["c1"][STEP:] += 0.5
    assert "c1 by +0." in site.feed(881)["novelty"] and "novelty" in site.feed()


def test_codes_raise_a_sensor_alarm_only(tmp_path):
    site = GaugedSite(tmp_path, 400, "above = { critical = 3 }")
    site.values["c1"][-1], site.values["t1"][-6:] = 6999, -9999
    assert list(site.feed()) == ["sensor"] and site.status.state == "watch"
    assert [alarm.kind for alarm in site.status.alarms] == ["sensor"] and site.status.sensors[0].value < 2


@pytest.mark.parametrize("first", [100, 500, 700])
def test_no_warning_when_data_resume_after_two_months(tmp_path, first):
    site = GaugedSite(tmp_path)
    for values in site.values.values():
        values[24 * first : 24 * (first + 60)] = np.nan
    assert [site.feed(first + day) for day in (0, 60.3, 61, 64, 80)] == [{}] * 5


def test_a_new_step_raises_an_acknowledged_alarm_again(tmp_path):
    site = GaugedSite(tmp_path)
    site.values["c1"][24 * 850 :] += 0.4
    site.values["c1"][STEP:] += 0.4
    site.feed(852)
    telltale("ack", site.folder, site.alarm("novelty").id)
    assert site.feed(880) and site.alarm("novelty").state == "acknowledged"
    assert site.feed(881) and site.alarm("novelty").state == "raised"


def test_an_episode_is_marked_as_benign_on_the_page(tmp_path):
    site = GaugedSite(tmp_path, 200)
    site.values["c1"][24 * 182 :] += 0.4
    assert "novelty" in site.feed(190)
    client, number = client_of(site.site), site.alarm("novelty").id
    form = {"token": re.search(r'name="token" value="(\w+)"', client.get("/alarms").text)[1], "alarm": number}
    form |= {"benign": "yes", "by": "the engineer"}
    assert "give a reason" in client.post("/alarms", data=form).text
    assert client.post("/alarms", data=form | {"comment": "knocked"}).status_code == 200
    assert site.feed(192) == {}


def test_a_change_that_came_and_went_in_a_backlog_is_raised(tmp_path):
    site = GaugedSite(tmp_path, 200)
    site.values["c1"][24 * 182 : 24 * 185] += 0.4
    assert site.feed(180) == site.feed(190) == {}
    assert site.alarm("novelty").state == "cleared" and "came and went" in site.alarm("novelty").message


@pytest.mark.parametrize("ramp_days", [0.01, 20])
@pytest.mark.long
def test_a_young_baseline_never_learns_damage_unless_it_is_marked_benign(tmp_path, ramp_days):
    site = GaugedSite(tmp_path, 300)
    site.values["c1"] += 0.3 * ((np.arange(24 * 300) / 24 - 100) / ramp_days).clip(0, 1)
    site.values["c1"][24 * 290 :] += 0.2
    warned = [day for day in range(35, 280, 14) if "novelty" in site.feed(day)]
    assert warned == list(range(warned[0], 280, 14)) and 100 < warned[0] <= 105 + ramp_days
    assert site.crack.change == pytest.approx(0.3, abs=0.08)

    number = site.alarm("novelty").id
    assert answer("benign", site.folder, number, "--reason", "the gauge was knocked")["alarms"] == []
    assert answer("benign", site.folder, number, "--reason", "it was not", "--undo")["alarms"]
    telltale("benign", site.folder, reviewed(site.site)[0].alarms[0].id, "--reason", "it was, after all")
    assert site.feed(289) == {} and "novelty" in site.feed(293)


def test_a_threshold_crossed_in_a_backlog_is_raised_and_years_of_history_give_one_summary(tmp_path):
    site = GaugedSite(tmp_path, 400, "above = { warning = 2, critical = 3 }")
    site.values["c1"][[1000, 1001, 4000, 4001]] = 2.5, 2.6, 3.1, 3.2
    site.feed(399)
    (summary,) = [alarm for alarm in site.status.alarms if alarm.kind == "threshold"]
    assert (summary.level, summary.state) == ("watch", "cleared") and "read 3.2 mm" in summary.message
    site.values["c1"][-4:-1] = 3.4, 3.6, 3.5
    assert "threshold" not in site.feed()
    crossed = next(alarm for alarm in site.status.alarms if alarm.level == "critical")
    assert (crossed.level, crossed.state) == ("critical", "cleared") and "read 3.6 mm" in crossed.message
