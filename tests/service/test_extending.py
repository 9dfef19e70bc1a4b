"""What CONTRIBUTING.md promises: a sensor kind takes one entry, and a limit state one class."""

import re

import numpy as np
import pytest
from fastapi.testclient import TestClient

from ingest import times
from ingest.kinds import KINDS, SensorKind
from ingest.measurements import Batch, Reading
from ingest.times import HOUR
from ingest.units import Unit
from service.jobs.lanes import process
from service.publishing.grafana import site_dashboards
from service.publishing.report import write_report
from service.publishing.status import site_status
from service.reliability.assessment import MEMBERS
from service.reliability.member import Assessed, Member
from service.results import ledger
from service.site.loading import load_site
from service.web.access import Gate
from service.web.app import create_app
from tests.support import climate
from tests.support.browsing import PAGES
from tests.support.product import make_site, sensor
from twin.reliability.results import LimitStateResult

TWIST = SensorKind("response", "Twists", (Unit("mrad", 1e-3), Unit("deg", np.pi / 180)), (-0.3, 0.3), "twist")


class Spire(Member):
    """β is 7 when it is upright, and falls by one with each milliradian."""

    def __init__(self, gauge):
        self.gauge = gauge

    @classmethod
    def of_site(cls, site):
        return [cls(one.id) for one in site.gauges if one.kind == "twist"]

    def assess(self, study):
        beta = round(7 - 1e3 * abs(study.changes.get(self.gauge, 0.0)), 1)
        figures = {"beta": beta, "low": beta, "high": beta, "baseline_beta": 7}
        return Assessed([LimitStateResult(id="spire", name="the spire: toppling", evidence="its twist", **figures)])


@pytest.fixture
def leaning(tmp_path, monkeypatch, influxd):
    """A site whose twist stepped by 2.5 mrad three days ago, with its store and what its pages say."""
    monkeypatch.setitem(KINDS, "twist", TWIST)
    monkeypatch.setattr("service.reliability.assessment.MEMBERS", [*MEMBERS, Spire])
    body = sensor("i1", "twist", "mrad") + sensor("t1", "temperature", "degC") + f'[influxdb]\nurl = "{influxd.url}"'
    site, rng = load_site(make_site(tmp_path, body)), np.random.default_rng(0)
    air, when = climate.weather(rng, 1)[1][:1440], (times.now() + (np.arange(1440) - 1439) * HOUR).tolist()
    twist = 0.01 * air + rng.normal(0, 0.005, 1440) + 2.5 * (np.arange(1440) >= 1368)
    with site.open_store() as store:
        store.add(
            Batch(
                [
                    Reading(name, *row)
                    for name, own in (("i1", twist), ("t1", air))
                    for row in zip(when, own.tolist(), strict=True)
                ]
            )
        )
        process(site)
        assert ledger.failures(store) == {}
        client = TestClient(create_app(site, Gate(site.web)), base_url="http://127.0.0.1")
        texts = {page: client.get(f"/{page}").text for page in PAGES}
        texts["report"] = write_report(site, store, when[0], times.now()).html
        panels = {p["title"]: p for board in site_dashboards(site).values() for p in board["panels"]}
        yield site_status(site, store), texts, panels


def values_of(panel, influxd):
    query = panel["targets"][0]["query"].replace("$timeFilter", "time > now() - 2d").replace("$__interval", "1d")
    return [
        value
        for row in influxd.rows(query)
        for key, value in row.items()
        if isinstance(value, float | int) and key != "time"
    ]


def test_a_new_sensor_kind_reaches_status_alarms_pages_report_and_grafana(leaning, influxd):
    status, texts, panels = leaning
    assert (status.sensors[0].state, status.sensors[0].trouble) == ("warning", "changed")
    assert status.monitoring.quantities[0].change == pytest.approx(2.5, abs=0.05)
    (alarm,) = (alarm for alarm in status.alarms if alarm.kind == "novelty")
    assert alarm.message.startswith("Twists: a change") and "mrad" in alarm.message
    assert (
        "Control chart: Twists" in texts["gauges"]
        and "+2.5 mrad" in texts["gauges"]
        and "Twists: a change" in texts[""]
    )
    assert re.search(r'<img alt="[^"]*i1', texts["report"]) and "+2.5 mrad" in texts["report"]
    assert min(values_of(panels["Twists"], influxd)) > 2.3
    assert values_of(panels["Twists: change with the weather removed"], influxd) == [pytest.approx(2.5, abs=0.05)]


def test_a_new_limit_state_reaches_status_alarms_pages_report_and_grafana(leaning, influxd):
    status, texts, panels = leaning
    assert (status.reliability.beta, status.reliability.governing) == (4.5, "the spire: toppling")
    (alarm,) = (alarm for alarm in status.alarms if alarm.kind == "reliability")
    assert "from 7.00 to 4.50 for the spire: toppling" in alarm.message  # though it is above its target of 4.2
    assert all("the spire: toppling" in texts[name] and "4.50" in texts[name] for name in ("", "reliability", "report"))
    assert values_of(panels["β of each limit state"], influxd) == [4.5] and status.outlook.beta[0] == 4.5
