"""The way in, with real brokers and the real service. The numbers are rows of the list of field faults."""

import csv
import random
import subprocess
import threading
import time

import pytest

from service.site.loading import load_site
from tests.support.disks import fill
from tests.support.product import (
    ACCELEROMETER,
    CRACK_GAUGE,
    T0,
    Running,
    answer,
    await_samples,
    exported,
    fetch,
    ingesting,
    make_site,
    numbered_blocks,
    publish,
    sensor,
    stored,
    telltale,
)
from tests.support.servers import Mosquitto, eventually, program

pytestmark = pytest.mark.slow


def reading(second, value=0.5):
    return {"t": T0 + second, "value": value}


def values(site, name):
    return [value for _, value in exported(site, name)]


def alarm_kinds(site):
    return {alarm["kind"] for alarm in answer("status", site)["alarms"] if not alarm["cleared"]}


def test_all_five_kinds_through_the_embedded_broker(tmp_path):
    kinds = {"s1": ("tie_rod_strain", "µε"), "t1": ("temperature", "°C"), "h1": ("humidity", "%")}
    site = make_site(
        tmp_path, ACCELEROMETER + CRACK_GAUGE + "".join(sensor(name, *rest) for name, rest in kinds.items())
    )
    with ingesting(site) as service:
        messages = [*numbered_blocks(0, 30_000, 10_000), *((name, reading(0)) for name in ("c1", *kinds))]
        publish(load_site(site).mqtt.address[1], [*messages, *messages, ("h1", reading(1))])
        await_samples(site, "h1", 2)
        assert "already running" in telltale("run", site, code=2).stderr
    assert service.leaves_no_process()
    assert [entry["samples"] for entry in answer("status", site)["sensors"]] == [30_000, 1, 1, 1, 2]


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_killed_at_random_under_load_and_every_sample_is_there_once(tmp_path, mosquitto, protocol):
    site = make_site(tmp_path, broker=mosquitto, mqtt=f'protocol = "{protocol}"')
    service, chance, enough, sent = ingesting(site), random.Random(1), threading.Event(), [0]

    def load():
        while not enough.is_set():
            yield from numbered_blocks(sent[0] * 100, sent[0] * 100 + 100)
            yield "c1", reading(sent[0], sent[0])
            sent[0] += 1
            time.sleep(0.001)

    sender = threading.Thread(target=publish, args=(mosquitto.port, load()))
    sender.start()
    try:
        for _ in range(6):
            time.sleep(chance.uniform(0.05, 0.6))
            service.kill()
            service = ingesting(site)
    finally:
        enough.set()
        sender.join()
    with service:
        await_samples(site, "c1", sent[0])
    with load_site(site).open_store() as store:
        assert [v for block in store.blocks("a1", 0, 2**62) for v in block.values.tolist()] == list(
            range(100 * sent[0])
        )
    assert (values(site, "c1"), stored(site, "a1")) == (list(range(sent[0])), 100 * sent[0])
    assert answer("status", site)["rejected"] == 0


def test_malformed_messages_do_not_block_a_good_one(tmp_path, mosquitto):
    site = make_site(tmp_path, broker=mosquitto)
    with ingesting(site):
        publish(mosquitto.port, [*[("c1", "=cmd|' /C calc'!A0")] * 2000, ("c1", reading(0))])
        await_samples(site, "c1", 1)
    assert answer("status", site)["rejected"] == 2000
    (entry,) = answer("rejected", site)["reasons"]
    assert (entry["count"], entry["reason"][:19]) == (2000, "malformed: not JSON")
    rows = list(csv.DictReader(telltale("rejected", site, "--csv", "--clear").stdout.splitlines()))
    assert (len(rows), rows[0]["payload"], answer("status", site)["rejected"]) == (2000, "'=cmd|' /C calc'!A0", 0)


def test_a_new_sensor_and_messages_that_came_meanwhile(tmp_path, mosquitto):
    site = make_site(tmp_path, broker=mosquitto)
    with ingesting(site):
        publish(mosquitto.port, [("c2", reading(0, 1)), ("c1", "junk"), ("c1", reading(0))])
        await_samples(site, "c1", 1)
    publish(mosquitto.port, [("c2", reading(1, 2)), ("c1", reading(1))])
    make_site(tmp_path, CRACK_GAUGE + sensor("c2", "crack_gauge", "mm"), mosquitto)
    with ingesting(site):
        await_samples(site, "c1", 2)
        assert values(site, "c2") == [2]
        retried = answer("rejected", site, "--retry")
    assert (values(site, "c2"), retried["recovered"], retried["kept"]) == ([1, 2], 1, 1)


def test_an_overflowed_queue_shows_as_a_gap(tmp_path):
    def second(n):
        return "a1", {"t": began + n, "fs": 100, "values": [n] * 100}

    began = int(time.time()) - 300
    with Mosquitto(tmp_path / "mosquitto", "allow_anonymous true\nmax_queued_messages 50") as broker:
        site = make_site(tmp_path, ACCELEROMETER, broker)
        with ingesting(site):
            pass
        publish(broker.port, map(second, range(200)))
        with ingesting(site):
            await_samples(site, "a1", 5000)
            publish(broker.port, [second(200)])
            eventually(lambda: "gap" in alarm_kinds(site), "the alarm")
    status = answer("status", site)
    (gap,) = status["sensors"][0]["gaps"]
    first_lost = status["sensors"][0]["samples"] // 100 - 1
    assert [gap["start"], gap["end"]] == [time.strftime("%FT%TZ", time.gmtime(began + n)) for n in (first_lost, 200)]


def test_intake_resumes_and_health_follows_the_data(tmp_path, mosquitto):
    site = make_site(tmp_path, CRACK_GAUGE, mosquitto)
    with Running(site, "--role", "ingest", "--role", "web", ready="the page of"):
        publish(mosquitto.port, [("c1", '{"t": 1740823200, "val'), ("c1", reading(0))])
        await_samples(site, "c1", 1)
        code, health = fetch(site, "/health")
        assert (code, health["problems"]) == (503, ["silent"]) and health["data_age_s"] > 86400
        mosquitto.stop()
        eventually(lambda: "intake" in fetch(site, "/health")[1]["problems"], "the lost broker to show")
        mosquitto.start()
        publish(mosquitto.port, [("c1", {"t": time.time(), "value": 1})])
        eventually(lambda: fetch(site, "/health")[0] == 200, "health")
        assert fetch(site, "/api/status")[1]["rejected"] == 1


def test_tls_with_a_password_and_a_client_certificate(tmp_path, monkeypatch):
    folder = tmp_path / "mosquitto"
    folder.mkdir()
    for name in ("ours", "theirs"):
        request = f"req -x509 -newkey rsa:2048 -nodes -keyout {name}.key -out {name}.pem -subj /CN={name}"
        arguments = [program("openssl"), *request.split(), "-addext", "subjectAltName=IP:127.0.0.1"]
        subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", folder / "passwords", "telltale", "s3cret"], check=True)
    pem, key = folder / "ours.pem", folder / "ours.key"
    settings = (
        f"cafile {pem}\ncertfile {pem}\nkeyfile {key}\nrequire_certificate true\npassword_file {folder}/passwords"
    )
    (tmp_path / "c.csv").write_text("time,c1\n2025-03-01,0.7\n")

    def site_trusting(authority):
        login = f'username = "telltale"\npassword = {{ env = "BROKER" }}\ncert_file = "{pem}"\nkey_file = "{key}"'
        return make_site(tmp_path, broker=broker, mqtt=f'{login}\nca_file = "{authority}"')

    with Mosquitto(folder, settings) as broker:
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        site = site_trusting(pem)
        assert "BROKER is not set" in telltale("run", site, code=2).stderr
        monkeypatch.setenv("BROKER", "wrong")
        with ingesting(site, ready="Not authorized"):
            assert "intake" in alarm_kinds(site)
        monkeypatch.setenv("BROKER", "s3cret")
        with ingesting(site) as service:
            telltale("replay", site, tmp_path / "c.csv")
            await_samples(site, "c1", 1)
        assert "s3cret" not in service.log.read_text() and "intake" not in alarm_kinds(site)
        refusal = telltale("replay", site_trusting(folder / "theirs.pem"), tmp_path / "c.csv", code=1)
        assert "certificate verify failed" in refusal.stderr


def test_a_broker_without_mqtt_5_is_used_with_3_1_1(tmp_path):
    from ingest.mqtt.broker import embedded_broker

    site = make_site(tmp_path)
    (site / "site.toml").write_text((site / "site.toml").read_text().replace("embedded = true", ""))
    address = load_site(site).mqtt.address
    with embedded_broker(*address), ingesting(site):
        publish(address[1], [("c1", reading(0))])
        await_samples(site, "c1", 1)


def test_workers_share_a_subscription_and_a_gateways_topic(tmp_path, mosquitto):
    mapped = CRACK_GAUGE + 'source = { topic = "gateway/+/up", value = "object.mm", time = "time" }\n'
    sites = []
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        sites.append(make_site(tmp_path / name, mapped, mosquitto, 'share_group = "workers"'))
    with ingesting(sites[0], "--worker", "one"), ingesting(sites[1], "--worker", "two"):
        publish(mosquitto.port, [("gateway/7/up", {"time": T0 + n, "object": {"mm": n}}) for n in range(200)])
        eventually(lambda: sum(stored(site, "c1") for site in sites) >= 200, "the readings")
    shares = [values(site, "c1") for site in sites]
    assert all(shares) and sorted(shares[0] + shares[1]) == list(range(200))


@pytest.mark.parametrize("left", [20_000_000, 0])
def test_a_full_disk_stops_acknowledging_raises_an_alarm_and_recovers(tmp_path, mosquitto, small_disk, left):
    site = make_site(tmp_path, broker=mosquitto)
    with ingesting(site) as service:
        publish(mosquitto.port, numbered_blocks(0, 1000))
        await_samples(site, "a1", 1000)
        fill(small_disk, left)
        publish(mosquitto.port, numbered_blocks(1000, 5000))
        service.await_line("is full")
        assert "storage" in alarm_kinds(site)
    with ingesting(site, ready="is full"):  # the first process took with it all that it had not stored
        (small_disk / "ballast").unlink()
        await_samples(site, "a1", 5000)
        eventually(lambda: not {"storage", "intake"} & alarm_kinds(site), "the alarm to clear")
    assert values(site, "a1") == list(range(5000))
