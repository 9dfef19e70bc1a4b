"""Several sites in one service, and one site on several machines."""

import re
import shutil
import signal
import subprocess
import sys

import httpx
import pytest

from ingest.measurements import Batch, Block
from ingest.messages import binary_block
from ingest.times import SECOND
from service.jobs.lanes import process
from service.results.modes import MODES
from service.site.loading import load_site
from tests.service.test_jobs import START
from tests.support.chapel import CHAPEL, SEISMIC, Chapel
from tests.support.product import (
    COMMAND,
    CRACK_GAUGE,
    T0,
    Running,
    answer,
    await_samples,
    ingesting,
    make_site,
    publish,
    sensor,
    stored,
    telltale,
)
from tests.support.servers import Server, eventually, free_port
from tests.support.vibration import ambient

pytestmark = pytest.mark.slow


def renamed(site, name):
    copy = shutil.copytree(site, site.with_name(name))
    (copy / "site.toml").write_text((site / "site.toml").read_text().replace('"tower"', f'"{name}"'))
    return copy


def test_one_sites_fault_stops_no_other_and_a_second_analysis_is_refused(tmp_path, mosquitto):
    tower = make_site(tmp_path, CRACK_GAUGE + "above = { warning = 2 }", mosquitto)
    chapel, ruined, misspelt = (renamed(tower, name) for name in ("chapel", "ruined", "misspelt"))
    (misspelt / "site.toml").write_text("[sight]")
    (ruined / "data").mkdir()
    (ruined / "data" / "telltale.db").write_bytes(b"rubble" * 1000)
    with (
        Running(ruined, tower, misspelt, chapel, ready="the page of chapel") as service,
        httpx.Client(base_url=f"http://{load_site(tower).web.listen}", trust_env=False) as client,
    ):
        service.await_line("misspelt is not running")
        publish(mosquitto.port, [("c1", {"t": T0, "value": 0.5}), ("telltale/chapel/c1", {"t": T0, "value": 2.5})])
        for site in (tower, chapel):
            await_samples(site, "c1", 1)
        states = [(one["name"], one["state"]) for one in client.get("/api/sites").json()["sites"]]
        assert states == [("chapel", "warning"), ("misspelt", "unknown"), ("ruined", "unknown"), ("tower", "unknown")]
        assert "sites/chapel/" in client.get("/").text and "start" in client.get("/health").json()["problems"]
        assert client.get("/sites/tower/api/readings/c1").json()["values"] == [0.5]
        for second in (["process", tower], ["run", tower, "--role", "analysis"]):
            assert "analysis is already running" in telltale(*second, code=2).stderr


def test_the_overview_says_that_it_hides_sites_and_offers_a_login(tmp_path):
    tower = make_site(tmp_path, CRACK_GAUGE)
    chapel = renamed(tower, "chapel")
    (chapel / "password").write_text("s3cret-word")
    with (chapel / "site.toml").open("a") as file:
        file.write('[[web.users]]\nname = "warden"\npassword = { file = "password" }')
    with (
        Running(tower, chapel, "--role", "web", ready="/sites/chapel/"),
        httpx.Client(base_url=f"http://{load_site(tower).web.listen}", trust_env=False) as client,
    ):
        assert "1 more" in (page := client.get("/").text) and "chapel" not in page
        assert client.get("/?login").status_code == 401
        assert "sites/chapel/" in client.get("/?login", auth=("warden", "s3cret-word")).text
        assert "All sites" in client.get("/sites/tower/").text


@pytest.mark.long
def test_two_ingest_hosts_and_an_analysis_host_give_the_modes_of_one_process(tmp_path, mosquitto, influxd):
    def modes(folder):
        with load_site(folder).open_store() as store:
            return [window.data.modes for window in MODES.between(store)]

    record = ambient([2.0, 3.1], 0.015, [[1.0, 0.5], [0.4, -1.0]], seconds=3600)
    blocks = [
        Block(name, START + second * SECOND, 25.0, values[25 * second :][:750].astype("f4").astype(float))
        for name, values in record.items()
        for second in range(0, 3600, 30)
    ]
    body = "".join(sensor(name, "accelerometer", "m/s2", "sample_rate_hz = 25") for name in record)
    body += "[trigger]\nthreshold_g = 1\n"
    hosts = {name: tmp_path / name for name in ("alone", "one", "two", "analysis")}
    for name, host in hosts.items():
        host.mkdir()
        common = ("", "") if name == "alone" else (f'[influxdb]\nurl = "{influxd.url}"', 'share_group = "all"')
        hosts[name] = make_site(host, body + common[0], mosquitto, common[1])
    with load_site(hosts["alone"]).open_store() as store:
        store.add(Batch(blocks=blocks))
    process(load_site(hosts["alone"]))
    assert [len(found) for found in modes(hosts["alone"])] == [2, 2]
    with (
        ingesting(hosts["one"], "--worker", "one"),
        ingesting(hosts["two"], "--worker", "two"),
        Running(hosts["analysis"], "--role", "analysis", ready=""),
    ):
        publish(mosquitto.port, [(block.sensor, binary_block(block)) for block in blocks])
        eventually(lambda: modes(hosts["analysis"]) == modes(hosts["alone"]), "the same modes")
    shares = [stored(hosts[name], "a1") for name in ("one", "two")]
    assert all(shares) and sum(shares) == 90_000


@pytest.mark.long
def test_a_study_resumes_and_survives_a_killed_dask_worker(tmp_path):
    def kept(folder):
        return {path: path.stat().st_mtime_ns for path in (folder / "data" / "cache" / "pushovers").glob("*.npz")}

    def study(folder):
        command = [*COMMAND, "fragility", folder, "--samples", "8", "--json"]
        running = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        eventually(lambda: len(kept(folder)) >= 2 or running.poll() is not None, "two pushovers", 200)
        return running

    chapel = Chapel(tmp_path, CHAPEL.replace("anchor_beta = 4.8", "") + SEISMIC)
    chapel.record(0, 2)
    telltale("update", chapel.folder)
    remote = shutil.copytree(chapel.folder, tmp_path / "remote")

    with study(chapel.folder) as interrupted:
        interrupted.send_signal(signal.SIGINT)
        assert "Traceback" not in interrupted.communicate()[1]
    done = kept(chapel.folder)
    (local,) = answer("fragility", chapel.folder, "--samples", 8)["sections"]
    assert 2 <= len(done) < 8 == len(kept(chapel.folder)) and done.items() <= kept(chapel.folder).items()
    medians = [state["median_pga_g"] for state in local["limit_states"]]
    assert medians == sorted(medians) and medians[0] > 0

    port, dask = free_port(), [sys.executable, "-m", "dask"]
    here = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with (remote / "site.toml").open("a") as file:
        file.write(f'[compute]\nscheduler = "tcp://127.0.0.1:{port}"')
    worker = [*dask, "worker", f"tcp://127.0.0.1:{port}", "--nthreads", "1", "--no-nanny", *here]
    with Server(tmp_path, port, [*dask, "scheduler", "--port", str(port), *here]):
        workers = [subprocess.Popen(worker, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            eventually(lambda: len(re.findall("Register worker", (tmp_path / "log").read_text())) == 2, "the workers")
            running = study(remote)
            workers[0].kill()
            assert len(kept(remote)) < 8 and running.wait(200) == 0, running.stderr.read()
        finally:
            for one in workers:
                one.kill()
    assert answer("fragility", remote, "--samples", 8)["sections"] == [local]
