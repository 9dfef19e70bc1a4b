import os
import signal
import threading

import numpy as np
import pytest

from ingest import times
from ingest.measurements import Batch, Block, Reading
from ingest.store.day_file import day_path
from ingest.times import DAY, HOUR, MINUTE
from service.jobs.lanes import process, run_lane
from service.jobs.worker import Lane
from service.publishing.status import site_status
from service.results import ledger
from service.results.modes import MODES
from service.site.loading import load_site
from tests.support.product import ACCELEROMETER, T0, make_site, sensor
from tests.support.servers import eventually, free_port
from tests.support.vibration import ambient

START = T0 * times.SECOND
TIE_ROD = (
    sensor("s1", "tie_rod_strain", "microstrain")
    + sensor("t1", "temperature", "degC")
    + (
        '[reliability]\nbasis = "mean"\n[[tie_rods]]\nname = "north"\nsensor = "s1"\ndiameter_mm = '
        "50\nyield_mpa = 275\n"
        'yield_cov = 0.2\nreference_force_kn = 100\nreference_strain = 20\ntemperature_sensor = "t1"\n'
        "reference_temperature_c = 15\nthermal_microstrain_per_k = 10\n"
    )
)


def vibration(start, minutes=30, hz=2.0):
    return Batch(blocks=[Block("a1", start, 100.0, ambient([hz], 0.015, [1.0], 100.0, 60 * minutes)["a1"])])


def windows(store):
    return [(w.time_us, [round(m.frequency_hz, 1) for m in w.data.modes]) for w in MODES.between(store)]


def test_each_window_is_analysed_once_and_in_order(tmp_path):
    site = load_site(make_site(tmp_path))
    store = site.open_store()
    for n in (2, 0, 1):
        store.add(vibration(START + n * 30 * MINUTE, hz=2.0 + n))
    assert [process(site)["modes"] for _ in range(2)] == [3, 0]
    assert windows(store) == [(START + n * 30 * MINUTE, [2.0 + n]) for n in range(3)]
    stored = [window.id for window in MODES.between(store)]
    assert stored == sorted(stored) and stored[0] == 1
    assert MODES.latest(store).data.provenance.site_file == site.digest


def test_late_data_replace_the_result_and_an_open_window_waits(tmp_path):
    site = load_site(make_site(tmp_path, "[analysis]\ngrace_seconds = 600\n" + ACCELEROMETER))
    store = site.open_store()
    store.add(vibration(START, 2))
    store.add(vibration(times.now() - MINUTE, 1))
    process(site)
    assert windows(store) == [(START, [])]
    assert site_status(site, store).window.reason == "data cover only 7% of the window"
    store.add(vibration(START + 2 * MINUTE, 28))
    assert run_lane(site, "signals", scheduled=True)["modes"] == 0  # more may be on its way
    process(site)
    assert windows(store) == [(START, [2.0])]


def test_tie_rod_beta_follows_strain_and_not_the_gauges_own_warming(tmp_path):
    site = load_site(make_site(tmp_path, TIE_ROD.replace("[reliability]", '[reliability]\nmethod = "ladder"')))
    store, now = site.open_store(), times.now()

    def status_after(minutes_ago, strain, celsius):
        store.add(
            Batch(
                [Reading("s1", now - minutes_ago * MINUTE, strain), Reading("t1", now - minutes_ago * MINUTE, celsius)]
            )
        )
        process(site)
        return site_status(site, store).model_dump()

    first = status_after(50, 20, 15)
    assert (first["state"], first["reliability"]["governing"]) == ("normal", "tie-rod north: yield")
    assert status_after(40, 220, 35)["reliability"]["beta"] == first["reliability"]["beta"]
    worked_example = 20 + (540 / 2.2948 - 100) / 0.3927
    assert status_after(30, worked_example, 15)["reliability"]["beta"] == pytest.approx(4.39, abs=0.003)
    last = status_after(20, worked_example + 50, 15)
    assert (last["state"], last["alarms"][0]["kind"]) == ("warning", "reliability")
    assert last["reliability"]["baseline_beta"] == first["reliability"]["beta"]

    (tmp_path / "site" / "site.toml").write_text(site.file.read_text().replace("yield_cov = 0.2", "yield_cov = 0.3"))
    outdated = site_status(load_site(site.file.parent), store).model_dump()
    assert (outdated["reliability"], outdated["state"]) == (None, "unknown")


def test_a_failing_job_is_an_alarm_and_holds_up_no_other(tmp_path):
    (tmp_path / "modes.csv").write_text("frequency_hz\n2\n")
    floating = (
        '[model]\nelement_size_m = 1\nmeasured_modes = "../modes.csv"\n'
        'zones = [{ name = "wall", young_mpa = 2000, unit_weight_kn_m3 = 18 }]\n'
        'blocks = [{ zone = "wall", x = [0, 2], y = [0, 2], z = [0, 9] }]\n'
    )
    site = load_site(make_site(tmp_path, TIE_ROD + floating))
    assert process(site)["assessment"] == 1
    store = site.open_store()
    assert any("free to move" in alarm.message for alarm in site_status(site, store).alarms)
    run_lane(site, "twin", scheduled=True)
    assert ledger.failures(store)["update"].attempts == 1


def test_a_job_whose_process_dies_is_tried_again_then_reported_and_blocks_no_other(tmp_path):
    site, lane, killed = load_site(make_site(tmp_path)), Lane("signals", patience_s=90), []
    store, waking = site.open_store(), threading.Thread(target=lane.wake, args=(site,))
    waking.start()
    for _ in range(2):
        killed.append(eventually(lambda: (w := lane.busy.get(("tower", "modes"))) not in killed and w, "a worker"))
        os.kill(killed[-1].process.pid, signal.SIGKILL)
    waking.join()
    assert {name: f.error for name, f in ledger.failures(store).items()} == {"modes": "its process ended with code -9"}
    assert "'modes' failed" in str(site_status(site, store).alarms)
    ledger.FAILURES.put(store, ledger.JobFailure.of(ledger.failures(store)["modes"], retry=0), "modes")
    lane.wake(site)
    lane.stop()
    assert ledger.failures(store) == {}


def test_a_job_that_hangs_is_ended_and_reported(tmp_path):
    site, lane = load_site(make_site(tmp_path)), Lane("outbound", patience_s=90, timeout_s=0)
    lane.wake(site)
    lane.stop()
    assert "did not finish" in ledger.failures(site.open_store())["forwarding"].error


def old_and_recent(folder, body):
    site = load_site(make_site(folder, ACCELEROMETER + body))
    days = [times.now() // DAY - 10, times.now() // DAY - 2]
    with site.open_store() as store:
        for day in days:
            store.add(vibration(day * DAY + HOUR, 10))
    return site, lambda: [day_path(site.data, day).exists() for day in days]


def test_nothing_is_deleted_unless_the_site_file_asks(tmp_path):
    site, kept = old_and_recent(tmp_path, "")
    process(site)
    assert kept() == [True, True]


def test_retention_waits_for_the_analysis_and_for_readers(tmp_path):
    site, kept = old_and_recent(tmp_path, "[retention]\nwaveform_days = 5\n")
    with site.open_store() as store:
        assert store.delete_waveforms(10**6, only_forwarded=False) == []
        store.blocks("a1", 0, 2**62)
        process(site)
        assert kept() == [True, True]
    process(site)
    assert kept() == [False, True]

    store = site.open_store()
    assert (store.totals()["a1"].samples, len(windows(store))) == (60_000, 2)
    store.add(Batch(blocks=[Block("a1", windows(store)[0][0], 100.0, np.ones(5))]))
    process(site)
    assert (store.totals()["a1"].samples, windows(store)[0][1]) == (60_005, [2.0])


def test_retention_waits_for_influxdb(tmp_path, influxd):
    asked = "[retention]\nwaveform_days = 5\n[influxdb]\nurl = "
    site, kept = old_and_recent(tmp_path, f'{asked}"http://127.0.0.1:{free_port()}"')
    for _ in range(2):
        process(site)
    assert kept() == [True, True]
    site = load_site(make_site(tmp_path, f'{ACCELEROMETER}{asked}"{influxd.url}"'))
    for _ in range(2):
        process(site)
    assert kept() == [False, True]
    assert influxd.rows("SELECT sum(samples) FROM waveform")[0]["sum"] == 120_000
