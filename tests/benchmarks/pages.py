"""The pages of the demo's basilica with five years of results, against those of the same site with none."""

import time

import httpx
import numpy as np

from ingest import times
from ingest.files.importing import Assignment
from ingest.files.reading import ReadJob
from ingest.times import DAY, HOUR
from service.alarms import alarm_store
from service.alarms.lifecycle import Condition
from service.jobs.lanes import process
from service.monitoring.importing import import_file
from service.results.monitoring import MONITORING
from service.results.reliability import DAILY_BETA, OUTLOOK, RELIABILITY
from service.results.updating import DAMAGE
from service.simulator.building import Building
from service.simulator.feeds import write_past
from service.simulator.scenarios import Scenario
from service.site.drafting import draft_site
from service.site.loading import load_site
from tests.support.browsing import PAGES
from tests.support.product import Running
from tests.support.servers import free_port

DAYS = 1827


def fill(site, now):
    """Five years are analysed once. What the jobs would have stored on each earlier day is a copy of that."""
    with site.open_store() as store:
        for path in write_past(Building(site, Scenario("healthy", now)), now - DAYS * DAY, now, site.file.parent):
            import_file(site, store, ReadJob(path), Assignment())
        process(site)
        kinds = DAILY_BETA, MONITORING, DAMAGE, OUTLOOK, RELIABILITY
        latest = [store.results.latest(kind.name) for kind in kinds]
        with store.transaction():
            for days in range(DAYS, 0, -1):
                then = now - days * DAY
                for result in latest:
                    store.results.put(result.kind, result.time_us - days * DAY, result.json)
                rows = [(sensor.id, then // DAY, 4_320_000, then) for sensor in site.accelerometers]
                store.db.executemany("INSERT INTO totals VALUES (?, ?, ?, ?)", rows)
                for conditions, when in (([Condition("gap", "gap", "watch", "A gap.")], then), ([], then + HOUR)):
                    for alarm in alarm_store.reconcile(store, conditions, when, site.alarms):
                        if alarm.acknowledged is None:
                            alarm_store.acknowledge(store, alarm.id, "an engineer", "seen", when)


def slowest_answers(folder):
    seconds = {}
    with Running(folder, "--role", "web", ready="the page of"), httpx.Client(trust_env=False, timeout=60) as client:
        for page in [*sorted({*PAGES} - {"window"}), "api/status", "api/beta", "metrics", "health"] * 4:
            began = time.perf_counter()
            code = client.get(f"http://{load_site(folder).web.listen}/{page}").status_code
            assert code == 200 or page == "health"
            seconds.setdefault(page, []).append(time.perf_counter() - began)
    return {page: np.max(each) for page, each in seconds.items()}


def run(folder):
    draft_site(site := folder / "site", "st-peters")
    with (site / "site.toml").open("a") as file:
        file.write(f'\n[web]\nlisten = "127.0.0.1:{free_port()}"\n')
    empty = slowest_answers(site)
    fill(load_site(site), times.now())
    for page, seconds in slowest_answers(site).items():
        yield (
            f"/{page}: {seconds:.2f} s at worst (target 1), {seconds / empty[page]:.0f} times an empty site's",
            seconds < 1,
        )
