"""The running service: each role of a site as something to enter and leave."""

import logging
import socket
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime

from apscheduler.schedulers.background import BackgroundScheduler

from ingest import times
from ingest.decoding import Decoder
from ingest.errors import InputError
from ingest.mqtt.broker import embedded_broker
from ingest.mqtt.intake import Intake
from service.alarms.checking import check_alarms
from service.jobs.worker import Worker
from service.site.schema import Site

_WAKE_EVERY_S = 3
_CONNECTION_WAIT_S = 10
_log = logging.getLogger(__name__)


class Service(ExitStack):
    """Leaving it stops all that it started."""

    def __init__(self, worker: str = "") -> None:
        super().__init__()
        self._worker = worker
        self._brokers: set[tuple[str, int]] = set()
        self._forwarding: set[str] = set()

    def start(self, site: Site, *roles: str) -> None:
        site.open_store().close()
        if "ingest" in roles:
            self.enter_context(_sole(site, f"ingest-{self._worker}" if self._worker else "ingest"))
            if site.mqtt.embedded and site.mqtt.address not in self._brokers:
                self.enter_context(embedded_broker(*site.mqtt.address))
                self._brokers.add(site.mqtt.address)
                _log.info("started the embedded broker, which is for trials, on %s", site.mqtt.url)
            self.enter_context(_ingest(site, self._worker))
        if "web" in roles:
            from service.web import serving

            self.enter_context(serving(site))
            _log.info("the page of %s is at http://%s/", site.id, site.web.listen)
        if "analysis" in roles:
            self.enter_context(_sole(site, "analysis"))
            self.enter_context(_scheduled(site, ["signals", "twin"], lambda: _watch(site)))
        # A host that only ingests has a spool to forward too. Two forwarders on one store just repeat each other.
        if site.influxdb and {"ingest", "analysis"} & set(roles) and site.id not in self._forwarding:
            for secret in filter(None, (site.influxdb.password, site.influxdb.token)):
                secret.read()
            self._forwarding.add(site.id)
            self.enter_context(_scheduled(site, ["outbound"]))


@contextmanager
def _sole(site: Site, role: str) -> Iterator[None]:
    """A lock on a file, which the system frees however the process ends."""
    with closing(sqlite3.connect(site.data / f"{role}.lock", timeout=2, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise InputError(f"{site.file.parent}: its {role} is already running ({error}); stop that first") from None
        yield


@contextmanager
def _ingest(site: Site, worker: str) -> Iterator[None]:
    settings = site.mqtt
    if settings.password:
        settings.password.read()
    # Workers that share a subscription each need a session of their own, under a name that outlasts a restart.
    session = settings.client_id or f"telltale-{site.id}"
    session += f"-{worker or socket.gethostname()}" if settings.share_group else ""
    intake = Intake(settings, session, Decoder(site.id, site.sensors, site.zone), site.data)
    stop = threading.Event()
    thread = threading.Thread(target=intake.run, args=(stop,), name=f"intake-{site.id}", daemon=True)
    thread.start()
    try:
        intake.tried.wait(_CONNECTION_WAIT_S)
        yield
    finally:
        stop.set()
        thread.join(10)


def _watch(site: Site) -> None:
    with site.open_store() as store:
        check_alarms(site, store, times.now())


@contextmanager
def _scheduled(site: Site, lanes: list[str], *jobs: Callable[[], None]) -> Iterator[None]:
    """Wake a worker process for each lane, and run the other jobs in threads."""
    workers = [Worker(site, lane) for lane in lanes]
    # A late wake-up must not be skipped, and one is enough: the store says what is due.
    scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
    for job in (*jobs, *(worker.wake for worker in workers)):
        scheduler.add_job(job, "interval", seconds=_WAKE_EVERY_S, next_run_time=datetime.now(UTC))
    scheduler.start()
    try:
        yield
    finally:
        for worker in workers:
            worker.stop()
        scheduler.shutdown()
