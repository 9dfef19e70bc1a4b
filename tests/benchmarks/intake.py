"""Draining a backlog from Mosquitto with durable commits, beside a bare paho subscriber that stores nothing.

The backlog is queued first, so that the publisher does not set the pace. Messages are one second of one channel:
100 samples of 24-bit data at 100 Hz.
"""

import json
import re
import statistics
import time
from pathlib import Path

import numpy as np
import paho.mqtt.client as paho
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from ingest.measurements import Block
from ingest.messages import binary_block
from service.site.loading import load_site
from tests.support.product import ACCELEROMETER, T0, ingesting, make_site, publish
from tests.support.servers import Mosquitto

CHANNELS, SECONDS, ROUNDS = 23, 2000, 3
MESSAGES = CHANNELS * SECONDS


def backlog(form, first):
    rng = np.random.default_rng(first)
    for second in range(T0 + first, T0 + first + SECONDS):
        for channel, counts in enumerate(rng.integers(-(2**23), 2**23, (CHANNELS, 100))):
            values = counts * (2 * 9.80665 / 2**23)
            if form == "JSON":
                yield f"a{channel}", json.dumps({"t": second, "fs": 100, "values": values.tolist()})
            else:
                yield f"a{channel}", binary_block(Block("", second * 10**6, 100.0, values.astype("f4")))


def bare_subscriber(port, expected):
    """With the same protocol and window as Telltale's. Returns its messages a second."""
    arrivals = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2, "bare", protocol=paho.MQTTv5)
    client.on_message = lambda *_: arrivals.append(time.perf_counter())
    client.on_subscribe = lambda *_: expected or client.disconnect()
    properties = Properties(PacketTypes.CONNECT)
    properties.SessionExpiryInterval, properties.ReceiveMaximum = 3600, 2000
    client.connect("127.0.0.1", port, clean_start=False, properties=properties)
    client.subscribe("telltale/tower/#", 1)
    while client.loop(0.2) == paho.MQTT_ERR_SUCCESS and (not expected or len(arrivals) < expected):
        pass
    client.loop(0.2)
    client.disconnect()
    return expected and expected / (arrivals[-1] - arrivals[0])


def telltale_subscriber(site, expected_samples):
    """Its messages a second, counted between commits, and its peak memory in MB."""
    with ingesting(site) as service, load_site(site).open_store() as store:
        seen = []
        while not seen or seen[-1][1] < expected_samples:
            samples = sum(total.samples for total in store.totals().values())
            if not seen or samples > seen[-1][1]:
                seen.append((time.perf_counter(), samples))
            time.sleep(0.01)
        status = Path(f"/proc/{service.process.pid}/status").read_text()
    (began, first), (ended, last) = seen[1], seen[-1]
    return (last - first) / 100 / (ended - began), int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000


def run(folder):
    with Mosquitto(folder / "mosquitto") as broker:
        site = make_site(folder, "".join(ACCELEROMETER.replace("a1", f"a{n}") for n in range(CHANNELS)), broker)
        bare_subscriber(broker.port, 0)
        with ingesting(site):
            pass
        sent = 0
        for form in ("JSON", "binary"):
            rounds = []
            for _ in range(ROUNDS):
                publish(broker.port, backlog(form, sent))
                sent += SECONDS
                rounds.append(
                    (bare_subscriber(broker.port, MESSAGES), *telltale_subscriber(site, sent * CHANNELS * 100))
                )
            bare, ours, memory = (statistics.median(column) for column in zip(*rounds, strict=True))
            yield (
                f"{form}: {ours:,.0f} messages/s, {ours / bare:.2f} of bare paho's {bare:,.0f} (target 0.5)",
                ours >= bare / 2,
            )
            yield f"{form}: {100 * ours:,.0f} samples/s (target 230,000)", 100 * ours >= 230_000
            yield f"{form}: {memory:.0f} MB at the peak (target under 300)", memory < 300
