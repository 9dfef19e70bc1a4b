"""The kinds beyond cracks and strain, sensors that are worked out from others, and vibrating wires."""

import numpy as np
import pytest

from ingest import times
from ingest.errors import InputError
from ingest.files.importing import Assignment
from ingest.files.reading import ReadJob
from ingest.measurements import Batch, Block, Readings
from ingest.store.mending import exclude
from ingest.times import DAY, HOUR, MINUTE
from service.jobs.lanes import process, run_job
from service.monitoring.importing import import_file
from service.monitoring.series import gauge_series
from service.publishing.grafana import site_dashboards
from service.publishing.status import site_status
from service.results import ledger
from service.site.loading import load_site
from tests.support import climate
from tests.support.product import make_site, sensor, telltale
from tests.support.rods import rod_frequencies
from tests.support.vibration import ambient

HOURS = 24 * 120


def stored(site, **series):
    when = times.now() // HOUR * HOUR + (np.arange(HOURS) - HOURS + 1) * HOUR
    with site.open_store() as store:
        store.add(Batch(series=[Readings(name, when, values) for name, values in series.items()]))
        process(site)
        assert ledger.failures(store) == {}
        return site_status(site, store)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "unit", "driver", "driver_unit"),
    [
        ("tilt", "mrad", "wind_speed", "km/h"),
        ("settlement", "mm", "water_level", "m"),
        ("displacement", "mm", "rain", "mm"),
        ("load_cell", "kN", "general_driver", "W/m2"),
        ("general", "kPa", "rain", "mm"),
    ],
)
def test_each_response_is_compensated_by_each_driver_and_has_a_threshold_a_trend_and_panels(
    tmp_path, kind, unit, driver, driver_unit
):
    rng = np.random.default_rng(3)
    weather = climate.wandering(rng, HOURS, 24)
    weather = (10 * (weather - 0.8).clip(0)).round(1) if driver == "rain" else (8 + 3 * weather).clip(0).round(2)
    moved = 0.5 * np.convolve(weather, np.exp(-np.arange(200) / 24) / 24)[:HOURS] + rng.normal(0, 0.02, HOURS)
    body = sensor("g", kind, unit, "above = { warning = 11 }") + sensor("d", driver, driver_unit)
    site = load_site(make_site(tmp_path, body))
    status = stored(site, g=moved + 12 * (np.arange(HOURS) > HOURS - 72), d=weather)
    (quantity,) = status.monitoring.quantities
    assert quantity.change == pytest.approx(12, abs=0.3) and quantity.terms[0].startswith("d ")
    assert {alarm.kind for alarm in status.alarms} == {"novelty", "threshold"}
    assert [trend.sensor for trend in status.monitoring.trends] == ["g"] and not status.monitoring.left_out
    queries = [t["query"] for board in site_dashboards(site).values() for p in board["panels"] for t in p["targets"]]
    assert all(any(f'"{site.sensor(name).traits.measurement}"' in query for query in queries) for name in "gd")


def imported(folder, body, text):
    site = load_site(make_site(folder, body))
    (folder / "in.csv").write_text(text)
    with site.open_store() as store:
        import_file(site, store, ReadJob(folder / "in.csv"), Assignment())
        return gauge_series(store, site.sensors[0])[1].tolist()


@pytest.mark.parametrize(
    ("table", "heading", "value", "expected"),
    [
        (sensor("g", "tilt", "mrad"), "g [°]", 0.1, 1.7453),
        (sensor("g", "tilt", "arcsec"), "g (mm/m)", 1, 206.265),
        (sensor("g", "load_cell", "kN"), "g [N]", 1500, 1.5),
        (sensor("g", "wind_speed", "m/s"), "g [km/h]", 36, 10),
        (sensor("g", "general", "kPa"), "g [kPa]", 7, 7),
        (
            sensor("g", "crack_gauge", "mm", "calibration = [{ vibrating_wire = true, gain = 0.004, offset = -10 }]"),
            "g [Hz]",
            2000,
            6,
        ),
        (
            sensor("g", "load_cell", "kN", "calibration = [{ vibrating_wire = true, quadratic = 1e-6, gain = 0.01 }]"),
            "g",
            2000,
            56,
        ),
    ],
)
def test_units_and_vibrating_wires(tmp_path, table, heading, value, expected):
    assert imported(tmp_path, table, f"time,{heading}\n2025-03-14 09:00,{value}\n") == [
        pytest.approx(expected, rel=1e-4)
    ]


def test_a_general_sensors_unit_is_never_relabelled(tmp_path):
    with pytest.raises(InputError, match="is in 'bar'"):
        imported(tmp_path, sensor("g", "general", "kPa"), "time,g [bar]\n2025-03-14 09:00,1\n")


@pytest.mark.slow
def test_a_site_is_drafted_with_the_new_kinds(tmp_path):
    headings = "Tilt X (deg),Wind speed (m/s),Wind direction (deg),Rain (mm),Water level (m),Load (kN),Settlement (mm)"
    (tmp_path / "in.csv").write_text(f"time,{headings}\n2025-03-14 09:00{',1' * 7}\n2025-03-14 10:00{',2' * 7}\n")
    telltale("init", tmp_path / "site", "--from", tmp_path / "in.csv")
    kinds = [one.kind for one in load_site(tmp_path / "site").sensors]
    assert kinds == ["tilt", "wind_speed", "rain", "water_level", "load_cell", "settlement"]


def test_a_difference_follows_its_gauges_through_late_data_faults_exclusions_and_calibrations(tmp_path):
    body = sensor("d", "displacement", "mm", "derived = { a = 1, b = -1 }") + sensor("a", "crack_gauge", "mm")
    site = load_site(make_site(tmp_path, body + sensor("b", "displacement", "um")))
    when = times.now() // DAY * DAY - 9 * DAY + np.arange(6) * HOUR

    def derived():
        run_job(site, store, "derived", scheduled=False)
        assert ledger.failures(store) == {}
        return gauge_series(store, site.sensor("d"))[1].round(6).tolist()

    with site.open_store() as store:
        late = np.array([500, 510, -9999, 530.0])
        store.add(Batch(series=[Readings("a", when, np.arange(6.0) / 10 + 1), Readings("b", when[:4] + MINUTE, late)]))
        assert derived() == [0.5, 0.59, 0.77]
        store.add(Batch(series=[Readings("b", when[5:], np.array([550.0]))]))
        assert derived() == [0.5, 0.59, 0.77, 0.95]
        exclude(store, "a", int(when[0]), int(when[1]), "an engineer", "scaffolding")
        assert derived() == [0.59, 0.77, 0.95] and run_job(site, store, "derived", scheduled=False) == 0
        site = load_site(
            make_site(tmp_path, body + sensor("b", "displacement", "um", "calibration = [{ offset = 100 }]"))
        )
        assert derived() == [0.49, 0.67, 0.85]
    with pytest.raises(InputError, match="'c' is no gauge in use"):
        load_site(make_site(tmp_path, body.replace("b = -1", "c = -1")))


@pytest.mark.slow
def test_an_accelerometer_on_a_rod_gives_its_force_and_tells_when_it_slackens(tmp_path):
    body = sensor("a", "accelerometer", "m/s2", "sample_rate_hz = 100") + "[analysis]\nwindow_minutes = 10\n"
    body += sensor("force", "load_cell", "kN", 'rod = { accelerometer = "a", length_m = 8, diameter_mm = 40 }')
    body += '[[tie_rods]]\nname = "r"\nsensor = "force"\ndiameter_mm = 40\nyield_mpa = 220\nreference_force_kn = 100\n'
    site, forces = load_site(make_site(tmp_path, body)), [100, 100, 97, 40, 40, 40]
    start = (times.now() - 2 * MINUTE) // (10 * MINUTE) * (10 * MINUTE) - HOUR
    with site.open_store() as store:
        for number, force in enumerate(forces):
            own = [*rod_frequencies(8, 0.04, force * 1e3, (30, 30), count=4), 2.1]
            (record,) = ambient(own, 0.004, np.ones((5, 1)), 100.0, 600, seed=number).values()
            store.add(Batch(blocks=[Block("a", start + number * 10 * MINUTE, 100.0, record / 100)]))
            done = process(site)
            assert (done["rods"], done["modes"], ledger.failures(store)) == (1, 0, {})
        measured = gauge_series(store, site.sensor("force"))[1]
        assert measured == pytest.approx(forces, rel=0.08) and measured[2] - measured[0] == pytest.approx(-3, abs=0.6)
        assert [alarm.kind for alarm in site_status(site, store).alarms] == ["tie-rod"]
        assert not store.unanalysed()
