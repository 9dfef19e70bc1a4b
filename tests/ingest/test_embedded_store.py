import sqlite3

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.errors import InputError, StorageError
from ingest.measurements import Batch, Block, Reading, SetAside
from ingest.packing import pack, unpack
from ingest.store import set_aside
from ingest.store.embedded import Store
from ingest.times import DAY, MINUTE, SECOND
from ingest.waveforms import on_grid

DAY0 = 20_150
T0 = DAY0 * DAY


def block(second, seconds=1, value=1.0):
    return Block("a1", T0 + second * SECOND, 100.0, np.full(100 * seconds, value))


@given(st.lists(st.integers(-(10**9) + 1, 10**9 - 1), min_size=1, max_size=300), st.integers(0, 12))
def test_decimal_text_of_nine_digits_is_packed_exactly(counts, places):
    values = np.array([float(f"{count}e-{places}") for count in counts])
    assert unpack(pack(values), len(values)).tolist() == values.tolist()


@given(st.lists(st.floats(-(2.0**99), 2.0**99, width=32), min_size=1, max_size=300))
def test_float32_is_packed_exactly(floats):
    assert unpack(pack(np.array(floats)), len(floats)).tolist() == floats


def test_24_bit_counts_survive_any_gain():
    counts = np.random.default_rng(0).integers(-(2**23), 2**23, 5000)
    gain = 2 * 9.80665 / 2**23 * np.pi
    assert (np.rint(unpack(pack(counts * gain), 5000) / gain) == counts).all()


def test_contradictions_keep_the_first_and_set_the_second_aside_once(tmp_path):
    store = Store(tmp_path)
    store.add(Batch([Reading("c1", T0, 1.0)], [block(0, 2)]))
    for _ in range(2):
        store.add(Batch([Reading("c1", T0, 2.0)], [block(1, 2, value=2.0)]))
    assert store.readings("c1", 0, 2**62)[1].tolist() == [1.0]
    assert np.concatenate([b.values for b in store.blocks("a1", 0, 2**62)]).tolist() == [1.0] * 200 + [2.0] * 100
    assert [kept.reason.split(":")[0] for page in store.set_aside.pages() for kept in page] == ["contradiction"] * 2


def test_a_crash_between_the_two_commits_is_healed_by_redelivery(tmp_path):
    store = Store(tmp_path)
    store.add(Batch(blocks=[block(0)]))
    store.mark_analysed(store.unanalysed())
    store.day_file(DAY0).add([block(60), block(120)], {})
    store.add(Batch(blocks=[block(60)]))
    assert store.totals()["a1"].samples == 300
    assert [arrival.minute - T0 // MINUTE for arrival in store.unanalysed()] == [1, 2]


def test_only_new_data_make_a_minute_due_again(tmp_path):
    store = Store(tmp_path)
    store.add(Batch(blocks=[block(0)]))
    seen = store.unanalysed()
    store.add(Batch(blocks=[block(1)]))  # while the analysis is at work
    store.mark_analysed(seen)
    assert len(store.unanalysed()) == 1
    store.mark_analysed(store.unanalysed())
    store.add(Batch(blocks=[block(0)]))
    assert store.unanalysed() == []


def test_a_gap_closes_when_its_data_come_late(tmp_path):
    store = Store(tmp_path)
    store.add(Batch(blocks=[block(0), block(30), block(31)]))
    assert store.waveform_gaps("a1", 0) == [(T0 + SECOND, T0 + 30 * SECOND)]
    store.add(Batch(blocks=[block(1, 29)]))
    assert store.waveform_gaps("a1", 0) == []


def test_set_aside_is_bounded_and_still_counts_all(tmp_path, monkeypatch):
    monkeypatch.setattr(set_aside, "MAX_MESSAGES", 10)
    monkeypatch.setattr(set_aside, "MAX_BYTES", 1000)
    store = Store(tmp_path)
    store.add(Batch(set_aside=[SetAside("topic", b"%02d" % n, "malformed") for n in range(25)]))
    assert [kept.payload for kept in next(store.set_aside.pages())] == [b"%02d" % n for n in range(15, 25)]
    store.add(Batch(set_aside=[SetAside("topic", b"x" * 998, "malformed")]))
    assert store.set_aside.tally() == {"kept": 2, "bytes": 1000, "dropped": 24}


def test_a_newer_or_damaged_store_is_refused(tmp_path):
    Store(tmp_path).close()
    with sqlite3.connect(tmp_path / "telltale.db") as db:
        db.execute("PRAGMA user_version = 99")
    db.close()
    with pytest.raises(InputError, match="format 99"):
        Store(tmp_path)
    (tmp_path / "telltale.db").write_bytes(b"not a database" * 100)
    with pytest.raises(StorageError, match="damaged"):
        Store(tmp_path)


@pytest.mark.parametrize(("drift", "offset_s", "jitter_s"), [(0, 0, 0), (80e-6, 0.0037, 0), (-50e-6, 0, 0.002)])
def test_a_drifting_node_is_brought_into_step(drift, offset_s, jitter_s):
    """Left alone, 80 ppm would turn a 10 Hz mode by half a cycle in these ten minutes."""
    true = offset_s + np.arange(60_000) / (100 * (1 + drift))
    stamps = true[::100] + np.random.default_rng(0).normal(0, jitter_s, 600)
    values = np.sin(2 * np.pi * 10 * true).reshape(600, 100)
    blocks = [Block("a1", T0 + round(t * SECOND), 100.0, v) for t, v in zip(stamps, values, strict=True)]
    grid = on_grid(blocks, T0, 60_000, 100.0)
    assert grid[20:-20] == pytest.approx(np.sin(2 * np.pi * 10 * np.arange(60_000) / 100)[20:-20], abs=0.02)


def test_one_missing_sample_stays_a_gap_on_the_grid():
    blocks = Block("a1", T0, 100.0, np.arange(10.0)).runs(np.arange(10) != 4)
    np.testing.assert_array_equal(on_grid(blocks, T0, 11, 100.0), [0, 1, 2, 3, np.nan, 5, 6, 7, 8, 9, np.nan])
