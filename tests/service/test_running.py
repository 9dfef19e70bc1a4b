"""A running service among changing site files, stopped workers and strict outsiders."""

import json
import os
import ssl
import subprocess
import time

import httpx
import pytest

from ingest import times
from ingest.mqtt.connection import BrokerError, Mqtt, connect
from service.alarms import outbox
from service.jobs.lanes import process
from service.site.loading import load_site
from tests.support.inboxes import Endpoint
from tests.support.product import (
    COMMAND,
    CRACK_GAUGE,
    T0,
    Running,
    answer,
    await_samples,
    exported,
    fetch,
    ingesting,
    make_site,
    publish,
    recipient,
    sensor,
    store_reading,
    stored,
    telltale,
)
from tests.support.servers import Mosquitto, eventually, free_port, program

pytestmark = pytest.mark.slow


def stored_alarms(folder):
    with load_site(folder).open_store() as store:
        return store.db.execute("SELECT id, key, cleared FROM alarms").fetchall()


def test_looking_changes_no_alarm_and_what_was_seen_can_be_acknowledged(tmp_path):
    site = make_site(tmp_path, CRACK_GAUGE + "above = { critical = 3 }")
    store_reading(site, "c1", 3.5)
    (seen,) = answer("status", site)["alarms"]
    assert answer("alarms", site, "--all")["alarms"][0]["level"] == "critical" and stored_alarms(site) == []
    assert answer("ack", site, seen["id"])["message"] == seen["message"]
    make_site(tmp_path, CRACK_GAUGE)
    assert answer("status", site)["alarms"] == [] and stored_alarms(site) == [(seen["id"], "threshold:c1", None)]


def test_a_changed_site_file_is_taken_up_and_an_invalid_one_is_shown(tmp_path, mosquitto):
    port, added = free_port(), sensor("c2", "crack_gauge", "mm", 'source = { topic = "gateway/c2" }')
    site = make_site(tmp_path, CRACK_GAUGE, mosquitto, port=port)

    def alarms():
        return {
            a["kind"]: a["message"]
            for a in httpx.get(f"http://127.0.0.1:{port}/api/alarms", trust_env=False).json()["alarms"]
            if not a["cleared"]
        }

    with Running(site, ready="the page of") as service:
        publish(mosquitto.port, [("c1", {"t": time.time(), "value": 3.5}), ("c3", {"t": T0, "value": 1})])
        body = CRACK_GAUGE + "above = { critical = 3 }\n" + added + sensor("c3", "crack_gauge", "mm")
        make_site(tmp_path, body, mosquitto, port=port)
        for n in range(100):
            publish(mosquitto.port, [("c1", {"t": T0 + n, "value": 1 + n / 1000})])
            time.sleep(0.05)
        service.await_line("nothing has come on gateway/c2")
        eventually(lambda: "threshold:c1" in [key for _, key, _ in stored_alarms(site)], "the alarm")
        assert "ACL lets Telltale read gateway/c2" in alarms()["silent"]
        publish(mosquitto.port, [("gateway/c2", "0.5")])
        for name, count in (("c1", 101), ("c2", 1), ("c3", 1)):
            await_samples(site, name, count)
        assert len(fetch(site, "/api/status")[1]["sensors"]) == 3

        make_site(tmp_path, body.replace("critical", "critcal"), mosquitto, port=port)
        eventually(lambda: "critcal" in alarms().get("analysis", ""), "the mistake to be shown")
        assert "threshold" in alarms()
        make_site(tmp_path, body, mosquitto, port=port)
        eventually(lambda: "analysis" not in alarms(), "the mended file")
    assert [cleared for _, key, cleared in stored_alarms(site) if key == "threshold:c1"] == [None]


@pytest.mark.parametrize("end", ["stopped", "killed"])
@pytest.mark.long
def test_the_share_of_a_worker_that_is_gone_is_stored_by_another(tmp_path, mosquitto, end):
    site = make_site(tmp_path, CRACK_GAUGE, mosquitto, 'share_group = "workers"')
    with ingesting(site, "--worker", "old") as old:
        time.sleep(1.5)
        if end == "killed":
            old.kill()
    publish(mosquitto.port, [("c1", {"t": T0 + n, "value": n}) for n in range(50)])
    with ingesting(site, "--worker", "new") as new:
        publish(mosquitto.port, [("c1", {"t": T0 + n, "value": n}) for n in range(50, 100)])
        new.await_line("is away")
        publish(mosquitto.port, [("c1", {"t": T0 + n, "value": n}) for n in range(100, 150)])
        await_samples(site, "c1", 150)
    assert [value for _, value in exported(site, "c1")] == list(range(150))


def test_no_message_blocks_another_and_a_long_one_goes_in_parts(tmp_path, monkeypatch):
    def strict(_method, _path, body):
        return (400 if len(body["message"]) > 1024 or "never" in body["message"] else 200), {}

    with Endpoint(strict) as hook:
        monkeypatch.setenv("HOOK", f"json://127.0.0.1:{hook.port}")
        gauges = "".join(sensor(f"crack-north-{n}", "crack_gauge", "mm", "above = { critical = 3 }") for n in range(12))
        site = load_site(folder := make_site(tmp_path, gauges + recipient("hook")))
        with site.open_store() as store, store.transaction():
            for _ in range(25):
                outbox.post(store, "hook", outbox.Message("watch", "Refused", "never"), times.now())
        for n in range(12):
            store_reading(folder, f"crack-north-{n}", 3.5)
        for _ in range(4):
            process(site)
        taken = " ".join(body["message"] for *_, body in hook.got if strict(0, 0, body)[0] == 200)
        assert all(f"crack-north-{n}" in taken for n in range(12))
        assert "still wait" in answer("notify", folder, code=1)["recipients"][0]["error"]


def test_apprise_splits_for_a_service_whose_limit_it_knows(tmp_path, monkeypatch):
    import requests

    from service.alarms.sending import send

    sent = []

    def post(_url, data, **_):  # as Pushover's API is documented: 1,024 characters at most
        sent.append(data["message"])
        answer = requests.Response()
        answer.status_code = 200 if len(data["message"]) <= 1024 else 400
        return answer

    monkeypatch.setattr(requests, "post", post)
    monkeypatch.setenv("PUSH", f"pover://{'u' * 30}@{'a' * 30}")
    send(
        load_site(make_site(tmp_path, recipient("push"))).recipients[0],
        "critical",
        "Critical",
        "A crack reads 3.5 mm. " * 75,
    )
    assert len(sent) == 2 and "".join(sent).count("3.5") == 75


def test_the_embedded_broker_on_ipv6_and_a_ca_that_new_pythons_refuse_are_explained(tmp_path, monkeypatch):
    (tmp_path / "site.toml").write_text('[site]\nid = "a"\n[mqtt]\nurl = "mqtt://[::1]:1883"\nembedded = true\n')
    assert "mqtt://127.0.0.1:1883" in telltale("run", tmp_path, "--role", "ingest", code=1).stderr

    (tmp_path / "ext").write_text("subjectAltName=IP:127.0.0.1\nauthorityKeyIdentifier=keyid")
    key = "-newkey rsa:2048 -nodes -subj"
    for command in (
        f"req -new -x509 -extensions v3_ca {key} /CN=ca -keyout ca.key -out ca.crt",  # Mosquitto's recipe
        f"req -new {key} /CN=broker -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.crt -CAkey ca.key -CAcreateserial -extfile ext -out server.crt",
    ):
        subprocess.run([program("openssl"), *command.split()], cwd=tmp_path, check=True, capture_output=True)
    usual = ssl.create_default_context

    def as_in_python_3_13(**given):
        context = usual(**given)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    tls = f"allow_anonymous true\ncertfile {tmp_path}/server.crt\nkeyfile {tmp_path}/server.key"
    with Mosquitto(tmp_path / "broker", tls) as broker:
        settings = Mqtt(url=f"mqtts://127.0.0.1:{broker.port}").model_copy(update={"ca_file": tmp_path / "ca.crt"})
        with pytest.raises(BrokerError, match="keyUsage=critical"):
            connect(settings, None)
        cure = "-addext keyUsage=critical,keyCertSign,cRLSign"
        again = f"req -new -x509 -key ca.key -subj /CN=ca -out ca.crt {cure}"
        subprocess.run([program("openssl"), *again.split()], cwd=tmp_path, check=True, capture_output=True)
        connect(settings, None).disconnect()


def test_nan_a_null_origin_and_an_ascii_locale(tmp_path):
    site = make_site(tmp_path, CRACK_GAUGE + 'name = "façade → 🔔"')
    with Running(site, "--role", "web", ready="the page of"):
        url, kind = f"http://{load_site(site).web.listen}/api/readings", {"Content-Type": "application/json"}
        for value, origin, status in (("NaN", {}, 422), ('"\\ud800"', {}, 422), ("1", {"Origin": "null"}, 403)):
            body = f'{{"sensor": "c1", "by": "Ada", "value": {value}}}'
            assert httpx.post(url, content=body, headers=kind | origin, trust_env=False).status_code == status
    assert stored(site, "c1") == 0
    for encoding in ("ascii", "latin-1"):
        done = subprocess.run(
            [*COMMAND, "status", site, "--json"], capture_output=True, env=os.environ | {"PYTHONIOENCODING": encoding}
        )
        assert json.loads(done.stdout)["sensors"][0]["name"] == "façade → 🔔"


def test_a_user_without_a_home_gets_one_for_the_libraries_caches(tmp_path):
    script = "from service.__main__ import ensure_home; ensure_home(); import arviz"
    (tmp_path / "file").touch()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("XDG")}
    subprocess.run([COMMAND[0], "-c", script], env=environment | {"HOME": str(tmp_path / "file" / "home")}, check=True)
