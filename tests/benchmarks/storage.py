"""Bytes a sample on disk, and the time to read a window as the history grows."""

import time

import numpy as np

from ingest.measurements import Batch, Block
from ingest.store.embedded import Store
from ingest.times import DAY, MINUTE, SECOND

START = 20_150 * DAY
CHANNELS = 23
FORMS = {
    "counts": lambda counts: counts,
    "counts × gain": lambda counts: counts * (2 * 9.80665 / 2**23),
    "text of eight decimals": lambda counts: (counts * (2 * 9.80665 / 2**23)).round(8),
}


def fill(store, start, minutes, form=FORMS["counts"]):
    """One-second blocks of full-scale noise, which no coder can shorten, arriving channel by channel."""
    rng = np.random.default_rng(0)
    for minute in range(minutes):
        values = form(rng.integers(-(2**23), 2**23, (60, CHANNELS, 100)).astype(float))
        times = start + minute * MINUTE + np.arange(60) * SECOND
        store.add(
            Batch(
                blocks=[
                    Block(f"a{c}", int(t), 100.0, row[c])
                    for t, row in zip(times, values, strict=True)
                    for c in range(CHANNELS)
                ]
            )
        )


def reading_time(folder, start):
    began = time.perf_counter()
    with Store(folder) as store:
        count = sum(len(b.values) for c in range(CHANNELS) for b in store.blocks(f"a{c}", start, start + 30 * MINUTE))
    assert count == CHANNELS * 180_000
    return time.perf_counter() - began


def run(folder):
    for name, form in FORMS.items():
        with Store(folder / name) as store:
            fill(store, START + 600 * MINUTE, 30, form)
        size = sum(path.stat().st_size for path in (folder / name).rglob("*.db*")) / (CHANNELS * 180_000)
        yield f"24-bit {name}: {size:.2f} bytes a sample (target 4.5)", size <= 4.5

    with Store(folder / "long") as store:
        fill(store, START + 510 * MINUTE, 210)
        for day in (1, 2, 3):
            fill(store, START - day * DAY, 30)
    rounds = [[reading_time(folder / name, START + 600 * MINUTE) for name in ("counts", "long")] for _ in range(9)]
    short, long = np.median(rounds, axis=0)
    noise = np.subtract(*np.percentile(np.array(rounds)[:, 0], [90, 10])) / short
    text = f"a window is read in {short:.2f} s, and in {long / short:.2f} of that with ten times the history"
    yield f"{text} (target 1, within the scatter of {noise:.2f})", bool(long / short <= 1 + noise)
