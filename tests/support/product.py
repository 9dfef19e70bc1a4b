"""Telltale as its users meet it: a site folder, the command, the running service, and a sensor's messages."""

import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request

import paho.mqtt.client as paho

from ingest import times
from ingest.measurements import Batch, Reading
from service.site.loading import load_site
from tests.support.servers import eventually, free_port

COMMAND = [sys.executable, "-m", "service"]
T0 = 1_740_823_200  # 2025-03-01 10:00 UTC
ACCELEROMETER = '[[sensors]]\nid = "a1"\nkind = "accelerometer"\nunit = "m/s2"\nsample_rate_hz = 100\n'
CRACK_GAUGE = '[[sensors]]\nid = "c1"\nkind = "crack_gauge"\nunit = "mm"\n'


def sensor(name, kind, unit, more=""):
    return f'[[sensors]]\nid = "{name}"\nkind = "{kind}"\nunit = "{unit}"\n{more}\n'


def make_site(folder, body=ACCELEROMETER + CRACK_GAUGE, broker=None, mqtt="", port=None):
    folder = folder / "site"
    folder.mkdir(exist_ok=True)
    url = f'url = "{broker.url}"' if broker else f'url = "mqtt://127.0.0.1:{free_port()}"\nembedded = true'
    (folder / "site.toml").write_text(
        f'[site]\nid = "tower"\ntimezone = "Europe/Rome"\n[mqtt]\n{url}\n{mqtt}\n'
        f'[web]\nlisten = "127.0.0.1:{port or free_port()}"\n{body}'
    )
    return folder


def telltale(*arguments, code=0, timeout=540):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=timeout)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def answer(*arguments, **options):
    return json.loads(telltale(*arguments, "--json", **options).stdout)


def exported(folder, name, *flags):
    heading, *rows = telltale("export", folder, "--sensor", name, *flags).stdout.splitlines()
    assert heading == "time,value"
    return [(time, float(value)) for time, value in (row.split(",") for row in rows)]


def stored(folder, name):
    with load_site(folder).open_store() as store:
        return store.totals().get(name, (0,))[0]


def await_samples(folder, name, count):
    eventually(lambda: stored(folder, name) >= count, f"{count} samples of {name}")


def fetch(folder, path):
    try:
        with urllib.request.urlopen(f"http://{load_site(folder).web.listen}{path}") as response:
            return response.status, json.load(response)
    except urllib.error.HTTPError as error:
        return error.code, json.load(error)


class Running:
    """`telltale run`, from the moment that it has said `ready`."""

    def __init__(self, folder, *flags, ready="listening to", command="run"):
        self.log = folder.parent / f"service-{free_port()}.log"
        with open(self.log, "w") as log:
            arguments = [*COMMAND, *command.split(), folder, *flags]
            self.process = subprocess.Popen(arguments, stdout=log, stderr=log, start_new_session=True)
        try:
            self.await_line(ready)
        except AssertionError:
            self.kill()
            raise

    def await_line(self, text, seconds=90):
        eventually(lambda: text in self.log.read_text() or self.process.poll() is not None, text, seconds)
        assert text in self.log.read_text(), self.log.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def leaves_no_process(self):
        def gone():
            listing = subprocess.run(["ps", "-o", "stat=", "-s", str(self.process.pid)], capture_output=True, text=True)
            return all(state.startswith("Z") for state in listing.stdout.split())

        return eventually(gone, "the service's processes to end", 20)

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if self.process.poll() is None:
            os.killpg(self.process.pid, signal.SIGINT)  # as Ctrl-C does
            code = self.process.wait(60)
            assert failure or code == 0, self.log.read_text()
        if failure:
            print(self.log.read_text()[-6000:])
        assert failure or "Traceback" not in self.log.read_text()


def ingesting(folder, *flags, **options):
    return Running(folder, "--role", "ingest", *flags, **options)


def publish(port, messages, prepare=lambda client: None, retain=False):
    """Pairs of a sensor or a topic, and a payload. Returns when the broker has acknowledged them all."""
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    prepare(client)
    client.connect("127.0.0.1", port)
    client.loop_start()
    waiting = []
    for name, payload in messages:
        topic = name if "/" in name else f"telltale/tower/{name}"
        waiting.append(client.publish(topic, json.dumps(payload) if isinstance(payload, dict) else payload, 1, retain))
        if len(waiting) > 500:
            waiting.pop(0).wait_for_publish(60)
    for sent in waiting:
        sent.wait_for_publish(60)
        assert sent.is_published()
    client.disconnect()
    client.loop_stop()


def numbered_blocks(first, stop, size=100):
    """Messages of a1 in which each sample is its own number."""
    for start in range(first, stop, size):
        yield "a1", {"t": T0 + start / 100, "fs": 100, "values": list(range(start, start + size))}


def recipient(name, more=""):
    """Its address is in the environment variable of that name, in capitals."""
    return f'[[recipients]]\nname = "{name}"\nurl = {{ env = "{name.upper()}" }}\n{more}\n'


def store_reading(folder, name, value, seconds_ago=0):
    with load_site(folder).open_store() as store:
        store.add(Batch([Reading(name, times.now() - seconds_ago * times.SECOND, value)]))
