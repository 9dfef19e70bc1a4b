"""Pages and charts with ten years of ten-minute readings from 50 gauges, after the service has analysed them."""

import time

import httpx
import numpy as np

from ingest import times
from ingest.measurements import Batch, Readings
from service.jobs.lanes import process
from service.site.loading import load_site
from tests.support.product import Running, make_site, sensor

GAUGES = [f"c{number}" for number in range(48)]
PAGES = ["", "gauges", "alarms", "logbook", "sensor?id=c7", "compare?series=c7&against=air"]
CHARTS = [
    "c7",
    "c7.compensated",
    "c7.score",
    "c7.trend",
    "c7&against=air",
    "c7&series=c8&series=air",
    "control:crack_gauge",
]


def fill(site):
    rng, when = np.random.default_rng(0), times.now() - 10 * times.MINUTE * np.arange(3652 * 144)[::-1]
    air = 13 + 9 * np.sin(2 * np.pi * when / times.YEAR) + 4 * np.sin(2 * np.pi * when / times.DAY)
    with site.open_store() as store:
        for name in ("air", "wall", *GAUGES):
            values = air + rng.normal(0, 0.2, len(when))
            store.add(Batch(series=[Readings(name, when, (1 - 0.01 * values if name in GAUGES else values).round(4))]))


def seconds(client, address):
    began = time.perf_counter()
    assert client.get(address).status_code == 200, address
    return time.perf_counter() - began


def run(folder):
    body = sensor("air", "temperature", "degC") + sensor("wall", "temperature", "degC")
    site = load_site(make_site(folder, body + "".join(sensor(name, "crack_gauge", "mm") for name in GAUGES)))
    fill(site)
    began = time.perf_counter()
    process(site)
    yield f"the first analysis of all of it takes {(time.perf_counter() - began) / 60:.0f} minutes", None
    start = times.now() - 2000 * times.DAY
    zooms = ["", "days=366", "days=1"]
    zooms += [f"start={times.iso(start)}&end={times.iso(start + days * times.DAY)}" for days in (1, 30, 130, 1000)]
    with (
        Running(site.file.parent, "--role", "web", ready="the page of"),
        httpx.Client(base_url=f"http://{site.web.listen}/", trust_env=False, timeout=60) as client,
    ):
        yield f"the first page after a start takes {seconds(client, ''):.2f} s", None
        bare = np.median([seconds(client, "static/page.js") for _ in range(9)])
        asked = {f"/{page}": [page] * 4 for page in PAGES}
        asked |= {f"chart of {one}": [f"chart?series={one}&{zoom}" for zoom in zooms] for one in CHARTS}
        for name, addresses in asked.items():
            worst = max(seconds(client, address) for address in addresses)
            yield f"{name}: {worst:.2f} s at worst (target 0.5), {worst / bare:.0f} times a plain file's", worst < 0.5
