import http.server
import json
import tarfile
import threading
import urllib.parse
import urllib.request

import numpy as np
import pytest

from ingest import times
from ingest.measurements import Batch, Block, Reading
from ingest.times import SECOND
from service.alarms.lifecycle import STATES
from service.jobs.lanes import process, run_lane
from service.publishing.grafana import site_dashboards
from service.publishing.status import site_status
from service.results.ledger import failures
from service.site.loading import load_site
from tests.service.test_jobs import TIE_ROD, vibration
from tests.support.grafana import filled
from tests.support.product import (
    ACCELEROMETER,
    CRACK_GAUGE,
    T0,
    answer,
    await_samples,
    exported,
    ingesting,
    make_site,
    numbered_blocks,
    publish,
    telltale,
)
from tests.support.servers import Influxd, eventually
from tests.support.stored_site import SAMPLES

pytestmark = pytest.mark.slow
START = T0 * SECOND


def forwarding_site(folder, url, body=CRACK_GAUGE, login=""):
    return load_site(make_site(folder, f'{body}\n[influxdb]\nurl = "{url}"\n{login}'))


def influx_alarm(site):
    return next((a.message for a in site_status(site, site.open_store()).alarms if a.kind == "influxdb"), None)


def test_an_outage_loses_nothing_and_a_zero_blocks_nothing(tmp_path, mosquitto, influxd):
    def forwarded():
        return sum(row["sum"] for row in influxd.rows("SELECT sum(samples) FROM waveform"))

    site = make_site(tmp_path, f'{ACCELEROMETER}{CRACK_GAUGE}[influxdb]\nurl = "{influxd.url}"', mosquitto)
    with ingesting(site):
        publish(mosquitto.port, [("c1", {"t": T0, "value": 0}), *numbered_blocks(0, 40_000)])
        eventually(forwarded, "the first blocks")
        influxd.process.kill()
        publish(mosquitto.port, [("c1", {"t": T0 + 1, "value": 0.12}), *numbered_blocks(40_000, 100_000)])
        await_samples(site, "a1", 100_000)
        eventually(lambda: influx_alarm(load_site(site)), "the alarm")
        influxd.start()
        eventually(lambda: forwarded() == 100_000 and not influx_alarm(load_site(site)), "InfluxDB to catch up")
    values = [value for _, value in exported(site, "a1", "--influxdb", "--start", "2025-03-01", "--end", "2025-03-02")]
    assert (len(values), sum(values)) == (100_000, 99_999 * 100_000 / 2)
    assert [row["value"] for row in influxd.rows("SELECT value FROM crack")] == [0, 0.12]


def test_vibration_results_and_alarms_are_plain_series(tmp_path, influxd):
    site = forwarding_site(tmp_path, influxd.url, ACCELEROMETER + TIE_ROD)
    sine = 9.81 + 0.2 * np.sin(2 * np.pi * 5 * np.arange(6000) / 100)
    store = site.open_store()
    store.add(vibration(START))
    for half in (0, 1):
        store.add(
            Batch([Reading("s1", START, 20)], [Block("a1", START + (30 * half - 60) * SECOND, 100.0, sine[:3000])])
        )
        process(site)
    minute = influxd.rows("SELECT * FROM vibration LIMIT 1")[0]
    assert (minute["rms"], minute["peak"], minute["samples"]) == pytest.approx((0.2 / np.sqrt(2), 0.2, 6000), rel=1e-4)
    assert influxd.rows("SELECT * FROM mode")[0]["frequency_hz"] == pytest.approx(2.0, rel=0.005)
    beta = answer("status", site.file.parent)["reliability"]["beta"]
    assert influxd.rows("SELECT beta, target FROM reliability")[-1] | {"time": 0} == {
        "time": 0,
        "beta": beta,
        "target": 4.2,
    }
    assert influxd.rows("SELECT beta FROM limit_state WHERE limit_state = 'tie-rod north: yield'")[-1]["beta"] == beta
    assert influxd.rows("SELECT * FROM alarm WHERE kind = 'silent'")[0]["level"] == 2


def test_a_corrected_calibration_corrects_influxdb(tmp_path, influxd):
    site = forwarding_site(tmp_path, influxd.url)
    site.open_store().add(Batch([Reading("c1", START, 1.0)]))
    process(site)
    process(forwarding_site(tmp_path, influxd.url, CRACK_GAUGE + "calibration = [{ gain = 3 }]"))
    assert influxd.rows("SELECT value, sent FROM crack") == [{"time": START, "value": 3, "sent": 1}]


def test_points_that_influxdb_will_never_take_are_reported_and_block_nothing(tmp_path, influxd):
    influxd.rows("CREATE DATABASE telltale")
    urllib.request.urlopen(f"{influxd.url}/write?db=telltale", f"crack,site=other value=1i {START * 1000}".encode())
    site = forwarding_site(tmp_path, influxd.url, CRACK_GAUGE + TIE_ROD)
    site.open_store().add(Batch([Reading("c1", START, 0.5), Reading("t1", START, 9.5)]))
    process(site)
    assert "field type conflict" in influx_alarm(site)
    assert influxd.rows("SELECT value FROM temperature")[0]["value"] == 9.5


def test_a_wrong_password_holds_the_data_back_until_it_is_right(tmp_path, monkeypatch):
    with Influxd(tmp_path / "influxd", "auth-enabled = true") as influxd:
        influxd.rows("CREATE USER keeper WITH PASSWORD 's3cret' WITH ALL PRIVILEGES")
        site = forwarding_site(tmp_path, influxd.url, login='username = "keeper"\npassword = { env = "INFLUX" }')
        site.open_store().add(Batch([Reading("c1", START, 0.5)]))
        monkeypatch.setenv("INFLUX", "wrong")
        process(site)
        assert "401" in influx_alarm(site)
        monkeypatch.setenv("INFLUX", "s3cret")
        process(site)
        assert (
            exported(site.file.parent, "c1", "--influxdb", "--start", "2025-03-01", "--end", "2025-03-02")[0][1] == 0.5
        )


def test_a_token_goes_as_2_and_3_document_it_and_only_204_counts_as_stored(tmp_path):
    """A stand-in: neither version can be installed from Debian."""
    requests, statuses = [], [200, 503]

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append(
                (self.path, self.headers["Authorization"], self.rfile.read(int(self.headers["Content-Length"])))
            )
            self.send_response(statuses.pop(0) if statuses else 204)
            self.end_headers()

    server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    (tmp_path / "token").write_text("abc==\n")
    site = forwarding_site(tmp_path, f"http://127.0.0.1:{server.server_port}", login='token = { file = "../token" }')
    site.open_store().add(Batch([Reading("c1", START, 0)]))
    assert [bool(run_lane(site, "outbound", scheduled=False)["forwarding"]) for _ in range(3)] == [False, False, True]
    server.shutdown()
    body = f"crack,sensor=c1,site=tower value=0.0,sent=0.0 {START * 1000}\n".encode()
    assert requests[-1] == ("/write?db=telltale&precision=ns", "Token abc==", body)


def test_a_request_that_is_too_large_goes_in_parts(tmp_path):
    with Influxd(tmp_path / "influxd", "max-body-size = 20000") as influxd:
        site = forwarding_site(tmp_path, influxd.url)
        site.open_store().add(Batch([Reading("c1", START + n * SECOND, n / 1e4) for n in range(5000)]))
        run_lane(site, "outbound", scheduled=False)
        assert influxd.rows("SELECT count(value) FROM crack")[0]["count"] == 5000 and not influx_alarm(site)


def test_amendments_and_a_new_name_reach_influxdb(tmp_path, influxd):
    def after(*command, body=CRACK_GAUGE):
        site = forwarding_site(tmp_path, influxd.url, body)
        telltale(command[0], site.file.parent, *command[1:])
        run_lane(site, "outbound", scheduled=False)
        return [(row["sensor"], row["value"]) for row in influxd.rows("SELECT value, sensor FROM crack")]

    (tmp_path / "in.csv").write_text("time,c1\n" + "".join(f"2025-03-01T0{n}:00Z,{n}\n" for n in range(3)))
    hour = "--sensor", "c1", "--reason", "a test", "--start", "2025-03-01T01:00Z", "--end", "2025-03-01T02:00Z"
    assert after("import", tmp_path / "in.csv") == [("c1", 0), ("c1", 1), ("c1", 2)]
    assert after("exclude", *hour) == [("c1", 0), ("c1", 2)]
    renamed = CRACK_GAUGE.replace('"c1"', '"north"\nwas = "c1"')
    assert after("undo", 2, body=renamed) == [("north", 0), ("north", 1), ("north", 2)]
    assert after("undo", 1, body=renamed) == []


def test_influxdb_3_loses_only_a_bad_line_and_its_limits_hide_no_worker(tmp_path, influxd):
    """A stand-in before a real 1.x, with what version 3 does otherwise by its documentation and source."""
    old = (times.now() - 5 * times.DAY) * 1000

    class Core(http.server.BaseHTTPRequestHandler):
        def serve(self):
            body = self.rfile.read(int(self.headers["Content-Length"] or 0))
            query = urllib.parse.parse_qs(urllib.parse.urlsplit(self.path).query).get("q", [""])[0]
            if b"value=13.0" in body:
                status, answer = 400, b'{"error": "parsing failed for write_lp endpoint"}'
            elif query.startswith("SHOW TAG VALUES"):
                values = (
                    {"series": [{"columns": ["key", "value"], "values": [["store", "abc"]]}]} if "400d" in query else {}
                )
                status, answer = 200, json.dumps({"results": [values]}).encode()
            elif "time >" in query and "time <" not in query:
                status, answer = 500, b'{"error": "Query would exceed file limit of 432 parquet files"}'
            else:
                with urllib.request.urlopen(urllib.request.Request(influxd.url + self.path, body or None)) as real:
                    status, answer = real.status, real.read()
            self.send_response(status)
            self.end_headers()
            self.wfile.write(answer)

        do_GET = do_POST = serve

        def log_message(self, *_):
            pass

    influxd.rows("CREATE DATABASE telltale")
    theirs = (
        f'crack,site=tower,sensor=c1 value=99,sent=99 {START * 1000 - 10**9}\narrival,site=tower,store=abc of="c1",'
    )
    urllib.request.urlopen(f"{influxd.url}/write?db=telltale", f"{theirs}first_us=0,last_us={START - 1} {old}".encode())
    server = http.server.HTTPServer(("127.0.0.1", 0), Core)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    body = f'{CRACK_GAUGE}[influxdb]\nurl = "http://127.0.0.1:{server.server_port}"'
    site = load_site(make_site(tmp_path, body, mqtt='share_group = "all"'))
    site.open_store().add(Batch([Reading("c1", START + n * SECOND, float(n)) for n in range(50)]))
    for lane in ("outbound", "urgent"):
        run_lane(site, lane, scheduled=False)
    server.shutdown()
    assert failures(site.open_store()) == {}
    assert [row["value"] for row in influxd.rows("SELECT value FROM crack")] == [99, *range(13), *range(14, 50)]
    assert "parsing failed" in influx_alarm(site) and exported(site.file.parent, "c1")[0][1] == 99


def test_every_panel_gives_the_values_and_times_that_the_status_has(tmp_path, influxd):
    with tarfile.open(SAMPLES / "format-2.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    telltale("restore", tmp_path / "backup", folder := tmp_path / "site")
    with open(folder / "site.toml", "a") as file:
        file.write(f'\n[influxdb]\nurl = "{influxd.url}"\n')
    site = load_site(folder)
    for lane in ("alarms", "outbound", "state"):
        run_lane(site, lane, scheduled=False)
    status, panels = answer("status", folder), [p for board in site_dashboards(site).values() for p in board["panels"]]
    shown = {p["title"]: influxd.rows(filled(p["targets"][0]["query"], "time > '2020-01-01'", "1d")) for p in panels}
    for title, rows in shown.items():
        assert all(row["time"] > 1.5e15 for row in rows), title

    def column(title, name):
        return [row[name] for heading, rows in shown.items() if heading.startswith(title) for row in rows]

    assert sorted(column("The last calibration", "median")) == sorted(one["median"] for one in status["parameters"])
    assert min(column("Earthquakes, apart", "seismic β")) == pytest.approx(status["seismic"]["beta"])
    assert column("β against", "β")[-1] == pytest.approx(status["reliability"]["beta"], abs=0.02)
    assert column("State now", "last") == [STATES.index(status["state"])]
    assert column("Silent sensors", "last") == [sum(one["silent"] for one in status["sensors"])]
    assert column("Alarms not", "last") == [sum(not one["acknowledged"] for one in status["alarms"])]
    cracks = [value for _, value in exported(folder, "c1")]
    assert (min(column("c1", "lowest")), max(column("c1", "highest"))) == (min(cracks), max(cracks))
    assert column("Cracks: change with", "last")[-1] == next(
        q["change"] for q in status["monitoring"]["quantities"] if q["name"] == "c1"
    )
    tracked, hz = (
        column("Tracked frequencies", "mean"),
        [mode["reference_hz"] for mode in status["monitoring"]["modes"]],
    )
    assert tracked and all(min(abs(value / one - 1) for one in hz) < 0.1 for value in tracked)
    assert {zone["probability"] for zone in status["damage"]} <= set(column("Probability of", "max"))
