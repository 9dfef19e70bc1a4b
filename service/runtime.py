"""The running service: each role of a site as something to enter and leave."""

import logging
import socket
import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from datetime import UTC, datetime
from typing import Any

from apscheduler.schedulers.background import BackgroundScheduler

from ingest import times
from ingest.decoding import Decoder
from ingest.errors import InputError
from ingest.mqtt.broker import embedded_broker
from ingest.mqtt.intake import Intake
from service.jobs.ledger import LANES
from service.jobs.worker import Worker
from service.site.schema import Site
from service.status import check_alarms

_WAKE_EVERY_S = 3
_CONNECTION_WAIT_S = 10
_log = logging.getLogger(__name__)


class Service(ExitStack):
    """Leaving it stops all that it started."""

    def __init__(self) -> None:
        super().__init__()
        self._brokers: set[tuple[str, int]] = set()

    def start(self, site: Site, *roles: str) -> None:
        site.open_store().close()
        for role in (role for role in ROLES if role in roles):
            self.enter_context(_sole(site, role))
            if role == "ingest" and site.mqtt.embedded and site.mqtt.address not in self._brokers:
                self.enter_context(embedded_broker(*site.mqtt.address))
                self._brokers.add(site.mqtt.address)
                _log.info("started the embedded broker, which is for trials, on %s", site.mqtt.url)
            self.enter_context(ROLES[role](site))


@contextmanager
def _sole(site: Site, role: str) -> Iterator[None]:
    """A lock on a file, which the system frees however the process ends."""
    with closing(sqlite3.connect(site.data / f"{role}.lock", timeout=2, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise InputError(
                f"{site.file.parent}: its {role} is already running ({error}); stop that first"
            ) from None
        yield


@contextmanager
def _ingest(site: Site) -> Iterator[None]:
    settings = site.mqtt
    if settings.password:
        settings.password.read()
    # Workers that share a subscription each need a session of their own, under a name that outlasts a restart.
    session = settings.client_id or f"telltale-{site.id}" + (
        f"-{socket.gethostname()}" if settings.share_group else ""
    )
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


@contextmanager
def _analysis(site: Site) -> Iterator[None]:
    def watch() -> None:
        with site.open_store() as store:
            check_alarms(site, store, times.now())

    workers = [Worker(site, lane) for lane in LANES]
    with _scheduled(watch, *(worker.wake for worker in workers)):
        try:
            yield
        finally:
            for worker in workers:
                worker.stop()


@contextmanager
def _scheduled(*jobs: Callable[[], Any]) -> Iterator[None]:
    # A late wake-up must not be skipped, and one is enough: the ledger says what is due.
    scheduler = BackgroundScheduler(timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None})
    for job in jobs:
        scheduler.add_job(job, "interval", seconds=_WAKE_EVERY_S, next_run_time=datetime.now(UTC))
    scheduler.start()
    try:
        yield
    finally:
        scheduler.shutdown()


@contextmanager
def _web(site: Site) -> Iterator[None]:
    from service.web import serving

    with serving(site):
        _log.info("the page of %s is at http://%s/", site.id, site.web.listen)
        yield


ROLES: dict[str, Callable[[Site], AbstractContextManager[None]]] = {
    "ingest": _ingest,
    "web": _web,
    "analysis": _analysis,
}
