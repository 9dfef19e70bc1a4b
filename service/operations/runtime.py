"""The running service: each role of a site as something to enter and leave."""

import logging
import socket
import sqlite3
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from apscheduler.executors.pool import ThreadPoolExecutor
from apscheduler.schedulers.background import BackgroundScheduler

from ingest import times
from ingest.decoding import Decoder
from ingest.errors import InputError, StorageError
from ingest.mqtt.broker import embedded_broker
from ingest.mqtt.crew import Crew
from ingest.mqtt.intake import Intake
from ingest.store.embedded import Store
from service.alarms.emergency import Emergency
from service.jobs.lanes import run_lane
from service.jobs.worker import Lane
from service.operations.secrets import check_secrets
from service.operations.set_aside import retry_set_aside
from service.results.ledger import SITE_FILE_PROBLEM
from service.site.schema import Site
from service.system.locks import sole

if TYPE_CHECKING:
    from service.web.server import Server

# Each lane's seconds between wake-ups, and its patience. One with none only waits on others, and runs in a thread.
_SCHEDULE = {
    "urgent": (2, 15),
    "signals": (5, 120),
    "twin": (5, 300),
    "solid": (600, 3600),
    "outbound": (3, 60),
    "alarms": (5, None),
    "messages": (2, None),
    "state": (10, None),
    "emergency": (5, None),
}
_CONNECTION_WAIT_S = 10
_LAST_BATCH_S = 1.0  # by when the intake has stored what it decoded with the old sensors
_log = logging.getLogger(__name__)


class Service(ExitStack):
    """Leaving it stops all that it started. `faults` names the sites that could not be started, for the overview."""

    def __init__(self, worker: str = "", several: bool = False) -> None:
        super().__init__()
        self.faults: list[str] = []
        self._worker, self._several = worker, several
        self._brokers: set[tuple[str, int]] = set()
        self._servers: dict[tuple[str, int], Server] = {}
        self._scheduled: set[tuple[str, str]] = set()
        self._lanes = {name: Lane(name, patience) for name, (_, patience) in _SCHEDULE.items() if patience}
        self._troubles: dict[str, str] = {}
        self._sites: dict[str, Site] = {}  # as each is in force
        self._roles: dict[str, set[str]] = defaultdict(set)
        self._intakes: dict[str, tuple[Intake, ExitStack]] = {}
        self._emergencies: dict[str, Emergency] = defaultdict(Emergency)
        # A late wake-up must not be skipped, and one is enough: the store says what is due. Threads start on demand.
        self._scheduler = BackgroundScheduler(
            timezone=UTC,
            job_defaults={"coalesce": True, "misfire_grace_time": None},
            executors={"default": ThreadPoolExecutor(100_000)},
        )
        self.enter_context(self._running())

    def start(self, site: Site, *roles: str) -> None:
        """All the roles, or none of them."""
        site.open_store().close()
        check_secrets(site, roles)
        with ExitStack() as own:
            if "analysis" in roles:
                own.enter_context(sole(site.data, "analysis"))
            if "ingest" in roles:
                own.enter_context(sole(site.data, f"ingest-{self._worker}" if self._worker else "ingest"))
                self._start_broker(site)
                own.callback(self._stop_intake, site.id)
                self._start_intake(site)
            if "web" in roles:
                self._serve(site)
            self.enter_context(own.pop_all())
        self.callback(self._stop_lanes)  # before the locks are freed
        self._roles[site.id].update(roles)
        self._put_in_force(site)

    def reload(self, site: Site) -> None:
        """Go on with a changed site file. If that fails, the old one stays in force."""
        if site.id not in self._sites or self._sites[site.id].file != site.file:
            raise InputError(f"{site.file}: a site's id changes only with a restart")
        old, roles = self._sites[site.id], self._roles[site.id]
        check_secrets(site, roles)
        if "ingest" in roles:
            self._start_broker(site)
        site.open_store().close()
        if "web" in roles:
            self._serve(site)
            if old.web.address != site.web.address:
                self._servers[old.web.address].remove(site.id)
        if "ingest" in roles and old.mqtt != site.mqtt:
            self._stop_intake(site.id)
            self._start_intake(site)
        elif "ingest" in roles:
            self._intakes[site.id][0].use(Decoder(site.id, site.reporting, site.zone))
        self._put_in_force(site)
        _log.info("%s: the changed site file is in force", site.id)
        if "ingest" in roles and (old.sensors, old.zone) != (site.sensors, site.zone):
            threading.Event().wait(_LAST_BATCH_S)
            with site.open_store() as store:  # a new sensor's messages may have come before it was known
                retry_set_aside(site, store, 0)

    def refuse(self, site_id: str, problem: str) -> None:
        """Show that a changed site file is not in force."""
        with suppress(OSError, sqlite3.DatabaseError), Store(self._sites[site_id].data) as store:
            SITE_FILE_PROBLEM.put(store, problem[:1000])

    def _start_intake(self, site: Site) -> None:
        running = ExitStack()
        self._intakes[site.id] = running.enter_context(_ingest(site, self._worker, self._sites)), running

    def _stop_intake(self, site_id: str) -> None:
        if site_id in self._intakes:
            self._intakes.pop(site_id)[1].close()

    def _put_in_force(self, site: Site) -> None:
        self._sites[site.id], roles = site, self._roles[site.id]
        with suppress(StorageError), site.open_store() as store:
            SITE_FILE_PROBLEM.put(store, None)
        lanes = ["urgent", "signals", "twin", "alarms", "messages", "state", "emergency"] if "analysis" in roles else []
        # A host that only ingests has a spool to forward too.
        lanes += ["solid"] if "analysis" in roles and any(region.after_change for region in site.regions) else []
        lanes += ["outbound"] if site.influxdb and {"ingest", "analysis"} & roles else []
        for lane in lanes:
            if (site.id, lane) not in self._scheduled:
                self._scheduled.add((site.id, lane))
                seconds = _SCHEDULE[lane][0]
                self._scheduler.add_job(self._wake, "interval", (site.id, lane), seconds=seconds, next_run_time=_now())

    def _start_broker(self, site: Site) -> None:
        if site.mqtt.embedded and site.mqtt.address not in self._brokers:
            self.enter_context(embedded_broker(*site.mqtt.address))
            self._brokers.add(site.mqtt.address)
            _log.info("started the embedded broker, which is for trials, on %s", site.mqtt.url)

    def _serve(self, site: Site) -> None:
        from service.web.server import Server

        if site.web.address not in self._servers:
            self._servers[site.web.address] = self.enter_context(Server(site, self.faults))
        self._servers[site.web.address].add(site)
        path = f"/sites/{site.id}/" if self._several else "/"
        _log.info("the page of %s is at http://%s%s", site.id, site.web.listen, path)

    def _wake(self, site_id: str, lane: str) -> None:
        site = self._sites[site_id]
        try:
            if lane == "emergency":
                self._emergencies[site_id].watch(site, times.now())
            elif lane in self._lanes:
                self._lanes[lane].wake(site)
            else:
                run_lane(site, lane, scheduled=True)
        except (OSError, InputError, sqlite3.DatabaseError) as error:
            if self._troubles.get(site.id) != str(error):
                _log.error("%s: %s", site.id, error)
            self._troubles[site.id] = str(error)

    def _stop_lanes(self) -> None:
        for lane in self._lanes.values():
            lane.stop()

    @contextmanager
    def _running(self) -> Iterator[None]:
        self._scheduler.start()
        with _in_thread(self._follow_clock, "clock"):
            try:
                yield
            finally:
                self._scheduler.shutdown()

    def _follow_clock(self, stop: threading.Event) -> None:
        """When the system's clock is set back, the scheduler would sleep until it has caught up."""
        offset = time.time() - time.monotonic()
        while not stop.wait(1):
            before, offset = offset, time.time() - time.monotonic()
            if offset < before - 5:
                _log.warning("the clock was set back by %.0f s", before - offset)
                for job in self._scheduler.get_jobs():
                    job.reschedule("interval", seconds=job.trigger.interval.total_seconds())


def _now() -> datetime:
    return datetime.now(UTC)


@contextmanager
def _in_thread(run: Callable[[threading.Event], None], name: str) -> Iterator[None]:
    stop = threading.Event()
    thread = threading.Thread(target=run, args=(stop,), name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(10)


@contextmanager
def _ingest(site: Site, worker: str, in_force: Mapping[str, Site]) -> Iterator[Intake]:
    settings = site.mqtt
    # Workers that share a subscription each need a session of their own, under a name that outlasts a restart.
    session = settings.client_id or f"telltale-{site.id}"
    session += f"-{worker or socket.gethostname()}" if settings.share_group else ""

    def intake_of(name: str, now: Site | None = None) -> Intake:
        now = now or in_force.get(site.id, site)
        return Intake(settings, name, Decoder(site.id, now.reporting, now.zone), site.data)

    with ExitStack() as threads:
        threads.enter_context(_in_thread((intake := intake_of(session, site)).run, f"intake-{site.id}"))
        if settings.share_group:
            threads.enter_context(
                _in_thread(Crew(settings, site.id, session, intake, intake_of).run, f"crew-{site.id}")
            )
        intake.tried.wait(_CONNECTION_WAIT_S)
        yield intake
