"""The contract that the embedded store and InfluxDB share."""

import itertools
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.influx.server import InfluxServer
from ingest.influx.settings import Influx
from ingest.influx.store import InfluxStore
from ingest.measurements import Batch, Block, Reading
from ingest.sensors import Sensor
from ingest.store.embedded import Store
from ingest.times import DAY, SECOND
from tests.support.servers import Influxd

SENSORS = [
    Sensor(id="a1", kind="accelerometer", unit="g", sample_rate_hz=100),
    Sensor(id="a2", kind="accelerometer", unit="g", sample_rate_hz=100),
    Sensor(id="c1", kind="crack_gauge", unit="mm"),
    Sensor(id="t1", kind="temperature", unit="degC"),
]
MIDNIGHT = 20_150 * DAY
STEP = SECOND // 100
EVER = 0, 2**62


@pytest.fixture(scope="module", params=["embedded", "influxdb"])
def new_store(request, tmp_path_factory):
    if request.param == "embedded":
        yield lambda: Store(tmp_path_factory.mktemp("store"))
        return
    sites = (f"site{n}" for n in itertools.count())
    with (
        Influxd(tmp_path_factory.mktemp("influxd")) as influxd,
        closing(InfluxServer(Influx(url=influxd.url))) as server,
    ):
        server.query("CREATE DATABASE telltale", "POST")
        yield lambda: InfluxStore(server, next(sites), SENSORS)


def numbered(first, stop, sensor="a1"):
    return Block(sensor, MIDNIGHT + first * STEP, 100.0, np.arange(first, stop, dtype=float))


def samples(store, start=EVER[0], end=EVER[1]):
    blocks = store.blocks("a1", start, end)
    return [
        (int(t - MIDNIGHT) // STEP, v) for block in blocks for t, v in zip(block.times_us(), block.values, strict=True)
    ]


def test_readings_come_back_exact_once_and_in_order(new_store):
    store = new_store()
    batch = Batch([Reading("c1", MIDNIGHT + 7, 0.1 + 0.2), Reading("c1", MIDNIGHT, 0), Reading("t1", MIDNIGHT, -4.5)])
    store.add(batch)
    store.add(batch)
    times, values = store.readings("c1", *EVER)
    assert (times.tolist(), values.tolist()) == ([MIDNIGHT, MIDNIGHT + 7], [0, 0.1 + 0.2])
    assert store.readings("c1", MIDNIGHT, MIDNIGHT + 7)[1].tolist() == [0]


def test_an_empty_period_is_empty(new_store):
    store = new_store()
    store.add(Batch(blocks=[numbered(0, 100, "a2")]))
    assert list(store.blocks("a1", *EVER)) == []
    assert len(store.readings("c1", *EVER)[0]) == 0


def test_a_long_block_across_midnight_is_cut_to_any_period(new_store):
    store = new_store()
    store.add(Batch(blocks=[numbered(-10_000, 20_000)]))
    assert samples(store) == [(n, n) for n in range(-10_000, 20_000)]
    assert samples(store, MIDNIGHT + 9_000 * STEP, MIDNIGHT + 9_003 * STEP) == [(n, n) for n in (9_000, 9_001, 9_002)]


@settings(max_examples=40)
@given(st.lists(st.lists(st.tuples(st.integers(-300, 300), st.integers(1, 200)), min_size=1, max_size=4), max_size=4))
def test_late_repeated_and_overlapping_blocks_leave_each_sample_once_and_gaps_as_gaps(new_store, batches):
    store = new_store()
    for batch in batches:
        store.add(Batch(blocks=[numbered(first, first + count) for first, count in batch]))
    expected = sorted({n for batch in batches for first, count in batch for n in range(first, first + count)})
    assert samples(store) == [(n, n) for n in expected]
    assert samples(store, MIDNIGHT + 50 * STEP, MIDNIGHT + 150 * STEP) == [(n, n) for n in expected if 50 <= n < 150]


def test_blocks_that_overlap_by_clock_jitter_keep_all_their_samples(new_store):
    store = new_store()
    jitter = np.random.default_rng(0).integers(-15_000, 15_000, 30)
    blocks = [numbered(100 * n + 1000, 100 * n + 1100) for n in range(30)]
    batch = Batch(blocks=[b._replace(start_us=b.start_us + int(off)) for b, off in zip(blocks, jitter, strict=True)])
    store.add(batch)
    store.add(batch)
    assert [value for _, value in samples(store)] == list(range(1000, 4000))
