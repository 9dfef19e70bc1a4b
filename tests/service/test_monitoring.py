"""Novelty, trends and baselines in the service's jobs."""

import numpy as np
import pandas as pd
import pytest

from ingest import times
from ingest.files.importing import Assignment
from ingest.files.reading import ReadJob
from ingest.measurements import Batch, Reading
from ingest.times import DAY, HOUR, MINUTE
from service.jobs.lanes import run_lane
from service.monitoring.importing import import_file
from service.publishing.status import site_status
from service.results.modes import MODES, TRACKED, Window, pack_modes
from service.results.provenance import provenance
from service.simulator.building import Building
from service.simulator.feeds import LiveFeed, write_past
from service.simulator.scenarios import Scenario
from service.site.drafting import draft_site
from service.site.loading import load_site
from tests.support import climate
from tests.support.product import ACCELEROMETER, CRACK_GAUGE, answer, make_site, sensor, telltale
from twin.modal.mode import Mode

pytestmark = pytest.mark.slow


def findings(site):
    run_lane(site, "signals", scheduled=False)
    with site.open_store() as store:
        status = site_status(site, store).model_dump(mode="json")
    assert not [alarm for alarm in status["alarms"] if "job" in alarm["message"]]
    active = [alarm for alarm in status["alarms"] if not alarm["cleared"]]
    of_change = [alarm for alarm in active if alarm["kind"] in ("novelty", "trend", "sensor", "tie-rod")]
    return status["monitoring"], {alarm["kind"]: alarm["message"] for alarm in of_change}


@pytest.fixture(scope="module")
def building(tmp_path_factory):
    folder = tmp_path_factory.mktemp("basilica")
    draft_site(folder, "st-peters")
    return Building(load_site(folder), Scenario("healthy", 0))


@pytest.mark.long
def test_each_scenario_raises_its_own_alarms(building, tmp_path):
    expected = {
        "crack-growth": {"novelty": "(crack-vault-1) by +0.1", "trend": "may have reached 1 mm by now"},
        "tie-loss": {"novelty": "tie-springing-3 by -2", "tie-rod": "springing-3 has lost tension"},
        "sensor-fault": {"sensor": "(crack-facade-2) has given one value since 2026-05-06; P45x is flat"},
    }
    start = times.parse_time("2026-05-10T12:00:00Z", None)
    for name, alarms in expected.items():
        draft_site(tmp_path / name, "st-peters")
        site, building.scenario = load_site(tmp_path / name), Scenario(name, start)
        with site.open_store() as store:
            for path in write_past(building, start - 450 * DAY, start, tmp_path):
                import_file(site, store, ReadJob(path), Assignment())
            store.add(LiveFeed(building, start).advance(30 * MINUTE))
        said = findings(site)[1]
        assert said.keys() == alarms.keys() and all(alarms[kind] in said[kind] for kind in alarms), said


class Tower:
    """Two modes, a crack and a thermometer, fed to a site a stretch of days at a time."""

    def __init__(self, folder):
        self.site = load_site(make_site(folder, ACCELEROMETER + CRACK_GAUGE + sensor("t1", "temperature", "degC")))
        rng = np.random.default_rng(0)
        self.days, self.air = climate.weather(rng, 2, mean=18)
        self.hz = np.array([1.5, 3.2]) * (
            climate.frequency(rng, self.air)[:, None] + rng.normal(0, 0.001, (len(self.air), 2))
        )
        self.crack = 0.5 - 0.01 * climate.in_the_wall(self.air, 1.0) + rng.normal(0, 0.003, len(self.air))

    def feed(self, first, stop, drop=0.0, opening=0.0, modes=2):
        with self.site.open_store() as store, store.transaction():
            for row in range(24 * first, 24 * stop, 3):
                when = round(self.days[row] * 24) * HOUR
                store.add(Batch([Reading("t1", when, self.air[row]), Reading("c1", when, self.crack[row] + opening)]))
                data = pack_modes([Mode(hz * (1 - drop)) for hz in self.hz[row, :modes]])
                MODES.put(store, when, Window.of(data, end=when, provenance=provenance(self.site)))
        return findings(self.site)

    def date(self, day):
        return times.iso(round(self.days[24 * day] * 24) * HOUR)


def test_it_learns_then_judges_and_a_growing_baseline_does_not_swallow_damage(tmp_path):
    tower = Tower(tmp_path)
    assert [quantity["state"] for quantity in tower.feed(0, 10)[0]["quantities"]] == ["learning"] * 3
    assert tower.feed(10, 200)[1] == {}
    monitoring, said = tower.feed(200, 204, drop=0.02)
    assert f"Since {tower.date(200)[:10]}, frequencies have changed" in said["novelty"]
    later, said = tower.feed(204, 260, drop=0.02)
    assert later["quantities"][0]["baseline_until"] > monitoring["quantities"][0]["baseline_until"]
    assert [quantity["change"] for quantity in later["quantities"][:2]] == pytest.approx([-0.02] * 2, rel=0.15)
    assert "novelty" in said


def test_a_new_baseline_ends_the_alarm_and_keeps_the_change(tmp_path):
    tower = Tower(tmp_path)
    tower.feed(0, 400)
    assert "novelty" in tower.feed(400, 440, drop=0.01, opening=0.2)[1]
    folder = tower.site.file.parent
    assert "--reason" in telltale("baseline", folder, "--start", tower.date(401), code=2).stderr
    old, new = answer(
        "baseline", folder, "--start", tower.date(401), "--reason", "after grouting", "--by", "the engineer"
    )["baselines"]
    assert [quantity["change"] for quantity in old["seen"]] == pytest.approx([-0.01, -0.01, 0.2], rel=0.15)
    assert (new["reason"], new["seen"]) == ("after grouting", None)

    monitoring, said = tower.feed(440, 450, drop=0.01, opening=0.2)
    assert "novelty" not in said
    assert [quantity["earlier_change"] for quantity in monitoring["quantities"]] == [q["change"] for q in old["seen"]]


def test_a_vanished_mode_is_a_finding(tmp_path):
    tower = Tower(tmp_path)
    tower.feed(0, 60)
    assert f"Hz since {tower.date(59)[:10]}" in tower.feed(60, 65, modes=1)[1]["novelty"]


@pytest.mark.parametrize("drop", [0.0, 0.01])
def test_telecom_tower(tmp_path, field, drop):
    poles = pd.read_csv(field / "telecom_tower" / "poles.csv")
    poles.loc[poles.time >= "2026-06-15T01", "frequency_hz"] *= 1 - drop
    poles.to_csv(tmp_path / "poles.csv", index=False)
    body = "".join(ACCELEROMETER.replace("a1", f"Accel_0{n}") for n in range(1, 9))
    folder = make_site(tmp_path, body + "".join(sensor(f"Pt100_0{n}", "temperature", "degC") for n in range(1, 6)))
    telltale("baseline", folder, "--start", "2026-05-31", "--end", "2026-06-15T01:00:00", "--reason", "two weeks")
    telltale("import", folder, tmp_path / "poles.csv", field / "telecom_tower" / "temperature.csv")
    site = load_site(folder)
    monitoring, said = findings(site)

    references = [mode["reference_hz"] for mode in monitoring["modes"]]
    assert references == pytest.approx(np.repeat([0.35, 0.62, 1.3, 2.1, 3.4], 2), rel=0.03)
    assert min(mode["found_share"] for mode in monitoring["modes"]) > 0.1
    pair = np.array([window.data.frequencies_hz[2:4] for window in TRACKED.each(site.open_store())], dtype=float)
    both = pair[np.isfinite(pair).all(axis=1)]
    assert len(both) > 330 and np.mean(both[:, 0] < both[:, 1]) > 0.97
    assert ("frequencies have changed" in said.get("novelty", "")) == bool(drop)
    assert drop or said == {}
    assert np.mean([quantity["judged_share"] for quantity in monitoring["quantities"][:10]]) > 0.5
