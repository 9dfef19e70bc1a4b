"""A million gauge rows into a site, beside pandas with plain SQLite inserts, as whole processes; and long lines."""

import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd

from ingest.errors import InputError
from ingest.files.formats import read_pieces
from ingest.files.reading import ReadJob
from tests.support.product import COMMAND, make_site, sensor

PEER = """
import sqlite3, sys, pandas
table = pandas.read_csv(sys.argv[1])
when = pandas.to_datetime(table.pop("time"), format=sys.argv[3]).astype("int64").tolist()
with sqlite3.connect(sys.argv[2]) as db:
    db.execute("CREATE TABLE readings (sensor TEXT, time INTEGER, value REAL, UNIQUE (sensor, time))")
    for name, column in table.items():
        db.executemany("INSERT INTO readings VALUES (?, ?, ?)", zip([name] * len(when), when, column.tolist()))
"""


def seconds(*command):
    began = time.perf_counter()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return time.perf_counter() - began


def run(folder):
    when = pd.date_range("2020-01-01", periods=1_000_000, freq="min")
    for count, form in ((1, "%Y-%m-%d %H:%M:%S"), (4, "%d/%m/%Y %H:%M")):
        names, own = [f"c{n}" for n in range(count)], folder / str(count)
        own.mkdir()
        values = np.random.default_rng(0).normal(1, 0.1, (len(when), count)).round(4)
        pd.DataFrame(values, when.strftime(form).rename("time"), names).to_csv(own / "in.csv")
        site = make_site(own, "".join(sensor(name, "crack_gauge", "mm") for name in names))
        ours = seconds(*COMMAND, "import", site, own / "in.csv", "--timezone", "Etc/GMT-1")
        theirs = seconds(sys.executable, "-c", PEER, own / "in.csv", own / "peer.db", form)
        yield (
            f"{count} gauges, dated {form}: {ours:.1f} s, {ours / theirs:.2f} times the peer's (target 2)",
            ours <= 2 * theirs,
        )
    for filler in ("(", "[ ", "a (", "1", '"a', " / ", "_"):
        taken = []
        for length in (80_000, 800_000):
            (folder / "line.csv").write_text(f"time,{filler * (length // len(filler))}\n2025-03-14 09:00,1\n")
            began = time.perf_counter()
            with suppress(InputError):
                list(read_pieces(ReadJob(folder / "line.csv")))
            taken.append(time.perf_counter() - began)
        yield f"80 and 800 kB of {filler!r}: {taken[0]:.2f} and {taken[1]:.2f} s", taken[1] < 20 * max(taken[0], 0.02)
