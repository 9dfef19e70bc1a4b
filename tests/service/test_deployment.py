"""What can be run of deploy/ without a Docker engine."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from service.publishing.grafana import export
from service.site.loading import load_site
from tests.support.product import CRACK_GAUGE, T0, await_samples, exported, ingesting, make_site
from tests.support.servers import Server, free_port, program

pytestmark = pytest.mark.slow
DEPLOY = Path(__file__).parents[2] / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]


def test_the_stack_has_pinned_versions_health_checks_and_no_default_password():
    images = [one["image"] for one in SERVICES.values() if "build" not in one]
    images += re.findall("FROM (.*)", (DEPLOY / "Dockerfile").read_text())
    assert len(images) == 4 and all(re.search(r":\d+\.\d+\.\d+", image) for image in images)
    assert all("healthcheck" in one for one in SERVICES.values() if "restart" in one)
    secrets = [v for one in SERVICES.values() for k, v in one["environment"].items() if re.search("PASSWORD|TOKEN", k)]
    assert secrets and all(re.fullmatch(r"\$\{\w+:\?.*}", secret) for secret in secrets)
    assert re.findall("USER (.*)", (DEPLOY / "Dockerfile").read_text()) == ["1000"]


def test_the_shipped_broker_keeps_sites_apart_and_its_queue_through_a_restart(tmp_path, monkeypatch):
    root, port, sender = tmp_path / "mosquitto", free_port(), program("mosquitto_pub")
    shutil.copytree(DEPLOY / "mosquitto", root / "config")
    (root / "data").mkdir()
    for file in (root / "config").iterdir():
        text = file.read_text().replace("/mosquitto/", f"{root}/")
        file.write_text(text.replace("listener 1883", f"user root\nlistener {port} 127.0.0.1"))
    monkeypatch.setenv("MQTT_PASSWORD", "s3cret")
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")

    def send(login, seconds):
        lines = "".join(json.dumps({"t": T0 + s, "value": s}) + "\n" for s in seconds)
        command = [sender, "-h", "127.0.0.1", "-p", str(port), "-q", "1", "-t", "telltale/tower/c1", *login.split()]
        command += ["-l"] if len(seconds) > 1 else ["-s"]
        return subprocess.run(command, input=lines, text=True, capture_output=True, timeout=60).returncode

    with Server(root, port, ["sh", root / "config" / "start.sh"]) as broker:
        broker.url = f"mqtt://127.0.0.1:{port}"
        site = make_site(tmp_path, CRACK_GAUGE, broker, 'username = "telltale"\npassword = { env = "MQTT_PASSWORD" }')
        for name in ("tower", "chapel"):
            subprocess.run(["mosquitto_passwd", "-b", root / "data" / "passwords", name, "word"], check=True)
        broker.stop()
        broker.start()
        check = SERVICES["mosquitto"]["healthcheck"]["test"][1].replace("$$", "$").replace("1883", str(port))
        assert subprocess.run(check, shell=True).returncode == 0
        with ingesting(site):
            assert send("", [-1]) and send("-u tower -P wrong", [-2])
            send("-u chapel -P word", [-3])
        assert send("-u tower -P word", range(3000)) == 0
        broker.stop()
        broker.start()
        with ingesting(site):
            await_samples(site, "c1", 3000)
    assert [value for _, value in exported(site, "c1")] == list(range(3000))


def test_the_stack_provisions_grafana_for_each_sound_site(tmp_path, monkeypatch):
    for name in ("tower", "chapel", "zz-broken"):
        (folder := tmp_path / "sites" / name).mkdir(parents=True)
        (folder / "engineer.password").write_text("s3cret-word")
        tables = (DEPLOY / "site.toml").read_text() + CRACK_GAUGE
        (folder / "site.toml").write_text("nonsense" if "broken" in name else f'[site]\nid = "{name}"\n{tables}')
    script = re.sub(" (/sites|/provisioning)", rf" {tmp_path}\1", SERVICES["dashboards"]["command"][2])
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    subprocess.run(["sh", "-c", script.replace("$$", "$")], check=True)
    grafana = SERVICES["grafana"]["environment"]
    provisioned = Path(f"{tmp_path}{grafana['GF_PATHS_PROVISIONING']}")
    (source,) = yaml.safe_load((provisioned / "datasources" / "telltale.yaml").read_text())["datasources"]
    assert source["secureJsonData"]["httpHeaderValue1"] == "Token ${INFLUX_TOKEN}" and "INFLUX_TOKEN" in grafana
    bucket = SERVICES["influxdb"]["environment"]["DOCKER_INFLUXDB_INIT_BUCKET"]
    assert source["jsonData"]["dbName"] == load_site(tmp_path / "sites" / "tower").influxdb.database == bucket
    assert {path.name.split("-")[0] for path in provisioned.parent.glob("*.json")} == {"tower", "chapel"}


def test_no_site_spoils_the_data_source_of_the_others_and_no_sensor_is_paged_away(tmp_path):
    gauges = "".join(CRACK_GAUGE.replace("c1", f"c{n}") for n in range(44))
    for name, influx in (("a", "http://one:8086"), ("b", None), ("c", "http://other:8086"), ("d", "http://one:8086")):
        (folder := tmp_path / name).mkdir()
        table = f'[influxdb]\nurl = "{influx}"\ndashboard_days = 2' if influx else ""
        (folder / "site.toml").write_text(f'[site]\nid = "{name}"\n{gauges}{table}')
        export(load_site(folder), tmp_path / "out")
    files = (tmp_path / "out" / "provisioning" / "datasources").iterdir()
    urls = {one["uid"]: one["url"] for file in files for one in yaml.safe_load(file.read_text())["datasources"]}
    boards = {name: json.loads((tmp_path / "out" / f"{name}-overview.json").read_text()) for name in "acd"}
    used = {name: {urls[panel["datasource"]["uid"]] for panel in board["panels"]} for name, board in boards.items()}
    assert used == {"a": {"http://one:8086"}, "c": {"http://other:8086"}, "d": {"http://one:8086"}}
    (sensors,) = (panel for panel in boards["a"]["panels"] if panel["title"] == "Sensors")
    assert (sensors["options"]["perPage"], boards["a"]["time"]["from"]) == (44, "now-2d")
