import json
import struct
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.decoding import Decoder
from ingest.measurements import Batch, Reading
from ingest.sensors import Sensor

T = 1_740_823_200
NOW = (T + 100) * 10**6
UPLINK = "v3/church/devices/+/up"


def lorawan(name, kind, unit, value, device):
    source = {"topic": UPLINK, "value": value, "time": "received_at", "match": {"end_device_ids.device_id": device}}
    return Sensor(id=name, kind=kind, unit=unit, source=source)


DECODER = Decoder(
    "tower",
    [
        Sensor(id="a1", kind="accelerometer", unit="g", sample_rate_hz=50),
        Sensor(id="c1", kind="crack_gauge", unit="mm"),
        lorawan("c2", "crack_gauge", "mm", "uplink_message.decoded_payload.gauges[port=2].mm", "north"),
        lorawan("t2", "temperature", "degC", '$.uplink_message.decoded_payload["air.temp"]', "north"),
        lorawan("t3", "temperature", "degC", '$.uplink_message.decoded_payload["air.temp"]', "south"),
        Sensor(id="h1", kind="humidity", unit="%", source={"topic": "hall/rh"}),
        Sensor(
            id="h2",
            kind="humidity",
            unit="%",
            source={"topic": "m/#", "value": "v[-1]", "time": "ts", "time_unit": "ms"},
        ),
    ],
    ZoneInfo("Europe/Rome"),
)


def decode(topic, payload, retained=False):
    batch = Batch()
    payload = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    DECODER.decode(topic if "/" in topic else f"telltale/tower/{topic}", payload, NOW, batch, retained)
    return batch


def binary(kind, samples, scale=1.0, start=T * 10**6, rate=100.0):
    return b"TTB1" + kind + b"\0\0\0" + struct.pack("<qdd", start, rate, scale) + samples


@pytest.mark.parametrize(
    "time", [T, float(T), str(T), "2025-03-01T10:00:00Z", "2025-03-01T11:00:00", "2025-03-01 12:00+02:00"]
)
def test_every_spelling_of_a_time(time):
    assert decode("c1", {"t": time, "value": 0.412}).readings == [Reading("c1", T * 10**6, 0.412)]


@pytest.mark.parametrize("hole", [None, float("nan")])
def test_a_missing_sample_splits_a_block(hole):
    blocks = decode("a1", {"t": T, "values": [1, 2, hole, 4]}).blocks
    assert [(b.start_us - T * 10**6, b.rate_hz, b.values.tolist()) for b in blocks] == [
        (0, 50, [1, 2]),
        (60_000, 50, [4]),
    ]


def test_a_gauge_may_send_a_block():
    readings = decode("c1", {"t": T, "fs": 0.1, "values": [1, 2]}).readings
    assert readings == [Reading("c1", T * 10**6, 1), Reading("c1", (T + 10) * 10**6, 2)]


@pytest.mark.parametrize(
    ("kind", "samples"),
    [
        (b"h", struct.pack("<3h", -300, 0, 7)),
        (b"t", b"".join(n.to_bytes(3, "little", signed=True) for n in (-300, 0, 7))),
        (b"i", struct.pack("<3i", -300, 0, 7)),
        (b"f", struct.pack("<3f", -300, 0, 7)),
        (b"d", struct.pack("<3d", -300, 0, 7)),
    ],
)
def test_binary_blocks(kind, samples):
    (block,) = decode("a1", binary(kind, samples, scale=0.5)).blocks
    assert (block.start_us, block.rate_hz, block.values.tolist()) == (T * 10**6, 100, [-150, 0, 3.5])


def uplink(**payload):
    return {
        "end_device_ids": {"device_id": "north"},
        "received_at": "2025-03-01T10:00:00.123456789Z",
        "uplink_message": {"decoded_payload": payload},
    }


def test_one_lorawan_uplink_feeds_the_sensors_of_its_device():
    message = uplink(**{"gauges": [{"port": 1, "mm": 9}, {"port": 2, "mm": "0.7"}], "air.temp": 11.5})
    batch = decode("v3/church/devices/north/up", message)
    assert batch == Batch([Reading("c2", T * 10**6 + 123456, 0.7), Reading("t2", T * 10**6 + 123456, 11.5)])


def test_one_bad_value_does_not_cost_the_others():
    batch = decode("v3/church/devices/north/up", uplink(**{"gauges": [{"port": 2, "mm": "ERR"}], "air.temp": 11.5}))
    assert [reading.sensor for reading in batch.readings] == ["t2"]
    assert "'c2'" in batch.set_aside[0].reason


def test_foreign_times_and_bare_numbers():
    assert decode("m/x/y", {"ts": T * 1000 + 5, "v": [1, 55]}).readings == [Reading("h2", T * 10**6 + 5000, 55)]
    assert decode("hall/rh", b"61.5").readings == [Reading("h1", NOW, 61.5)]
    assert decode("hall/rh", b"61.5", retained=True) == Batch()


def test_no_subscription_is_covered_by_another():
    topics = ["gw/+/up", "gw/7/up", "telltale/tower/x", "gw/7/#"]
    sensors = [Sensor(id=f"s{n}", kind="humidity", unit="%", source={"topic": t}) for n, t in enumerate(topics)]
    assert Decoder("tower", sensors, None).subscriptions() == ["gw/+/up", "gw/7/#", "telltale/tower/#"]


@pytest.mark.parametrize(
    ("topic", "payload", "reason"),
    [
        ("c1", b'{"t": 1740823200, "val', "malformed: not JSON"),
        ("c1", b"[" * 100_000, "malformed: not JSON"),
        ("c1", {"value": 1}, "malformed"),
        ("c1", {"t": T, "value": True}, "malformed: the value is not a number"),
        ("c1", {"t": T, "value": None}, "malformed: the value is not a number"),
        ("c1", {"t": "yesterday", "value": 1}, "malformed: 'yesterday' is not a time"),
        ("c1", {"t": 12, "value": 1}, "impossible time: before 1972"),
        ("c1", {"t": T * 1000, "value": 1}, "impossible time: in the future"),
        ("c1", {"t": T, "value": 3.4e38}, "over a limit"),
        ("c11", {"t": T, "value": 1}, "unknown sensor: 'c11' is not in the site file; did you mean 'c1'?"),
        ("a1", {"t": T, "fs": 0, "values": [1]}, "malformed: a block needs a rate"),
        ("a1", {"t": T, "values": [[1]]}, "malformed: the values are not all numbers"),
        ("a1", {"t": T, "fs": 1e5, "values": [0] * 200_001}, "over a limit"),
        ("a1", b" " * 2_000_001, "over a limit"),
        ("a1", binary(b"i", b"12345"), "malformed: a binary block that is cut off"),
        ("v3/church/devices/x/up", {"join": 1}, "unknown sensor"),
    ],
    ids=range(16),
)
def test_what_cannot_be_stored_is_set_aside_with_its_reason(topic, payload, reason):
    batch = decode(topic, payload)
    assert not batch.readings and not batch.blocks
    assert batch.set_aside[0].reason.startswith(reason)


ANYTHING = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=12) | st.just(T),
    lambda inner: st.lists(inner, max_size=4),
)
DOCUMENTS = st.dictionaries(st.sampled_from(["t", "value", "values", "fs", "ts", "v"]), ANYTHING)
HEADERS = st.builds(
    binary,
    st.sampled_from([b"h", b"t", b"f", b"d"]),
    st.binary(),
    st.floats(),
    st.sampled_from([T * 10**6, 2**63 - 1]),
    st.floats(),
)


@settings(max_examples=600)
@given(st.sampled_from(["a1", "c1", "m/x", "hall/rh"]), st.binary() | DOCUMENTS | HEADERS)
def test_any_payload_ends_as_finite_measurements_or_set_aside(topic, payload):
    batch = decode(topic, payload)
    assert bool(batch.readings or batch.blocks) != bool(batch.set_aside)
    assert all(np.isfinite(reading.value) for reading in batch.readings)
    assert all(np.isfinite(block.values).all() for block in batch.blocks)
