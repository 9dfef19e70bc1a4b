"""The processes that run a lane's jobs, for all the sites of a service."""

import logging
import multiprocessing
import os
import signal
import sqlite3
import threading
import time
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

from ingest.errors import InputError
from service.jobs import lanes
from service.results import ledger
from service.site.schema import Site
from service.system.logs import start_logging

TIMEOUT_S = 3600.0
_LIFE_S = 86400.0  # after which a process is replaced, so that no library's leak can build up
_ATTEMPTS = 2
_log = logging.getLogger(__name__)


class Worker:
    """One process, which runs one job at a time."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        # Ctrl-C reaches the whole group, and must not hit this process while it starts: it inherits the mask.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        self.process.start()
        theirs.close()
        self.born = time.monotonic()
        self._known: dict[str, str] = {}  # by site, the digest of the file that the process has

    def run(self, site: Site, job: str, timeout_s: float) -> str | None:
        """Returns what became of the process, if it did not finish."""
        try:
            self._pipe.send((site.id if self._known.get(site.id) == site.digest else site, job))
            self._known[site.id] = site.digest
            if self._pipe.poll(timeout_s) and self._pipe.recv():
                return None
            return f"it did not finish in {timeout_s / 60:.0f} minutes"
        except (EOFError, OSError):
            self.process.join(1)
            return f"its process ended with code {self.process.exitcode}"

    def end(self) -> None:
        """At any moment: a result and its entry in the ledger are committed together."""
        self.process.kill()
        self.process.join()
        self._pipe.close()


class Lane:
    """Sites take turns, as many at once as there are cores.

    A job that outlasts the lane's patience goes on by itself, and holds up neither the next job nor the next site.
    """

    def __init__(self, name: str, patience_s: float, timeout_s: float = TIMEOUT_S) -> None:
        self._name, self._patience_s, self._timeout_s = name, patience_s, timeout_s
        self._width = os.cpu_count() or 1
        self._turns = threading.Semaphore(self._width)
        self._lock = threading.Lock()
        self._sites: set[str] = set()
        self._running: set[tuple[str, str]] = set()
        self._idle: list[Worker] = []
        self.busy: dict[tuple[str, str], Worker] = {}
        self._stopped = False

    def wake(self, site: Site) -> None:
        self._sites.add(site.id)
        with self._turns, site.open_store() as store:
            for job in lanes.LANES[self._name]:
                if (site.id, job) not in self._running and not ledger.is_resting(site, store, job):
                    self._running.add((site.id, job))
                    thread = threading.Thread(target=self._run, args=(site, job), daemon=True)
                    thread.start()
                    thread.join(self._patience_s)
            if not self._stopped:
                ledger.note_waking(store, self._name)

    def stop(self) -> None:
        with self._lock:
            self._stopped = True
            for worker in self.busy.values():
                worker.process.kill()
            while self._idle:
                self._idle.pop().end()

    def _run(self, site: Site, job: str) -> None:
        """A job whose process dies or hangs is tried again at once, and then reported."""
        try:
            for _ in range(_ATTEMPTS):
                if (problem := self._attempt(site, job)) is None or self._stopped:
                    return
                _log.error("%s: the job %r failed: %s", site.id, job, problem)
            with site.open_store() as store:
                ledger.record_failure(site, store, job, str(problem))
        except (OSError, InputError, sqlite3.DatabaseError) as error:
            _log.error("%s: the job %r cannot be run: %s", site.id, job, error)
        finally:
            self._running.discard((site.id, job))

    def _attempt(self, site: Site, job: str) -> str | None:
        with self._lock:
            if self._stopped:
                return None
            worker = self.busy[site.id, job] = self._idle.pop() if self._idle else Worker()
        problem = worker.run(site, job, self._timeout_s)
        with self._lock:
            del self.busy[site.id, job]
            spare = len(self._idle) >= min(self._width, len(self._sites)) or time.monotonic() - worker.born > _LIFE_S
            if problem or spare or self._stopped:
                worker.end()
            else:
                self._idle.append(worker)
        return problem


def _serve(pipe: Connection) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    start_logging()
    if hasattr(os, "nice"):
        os.nice(5)
    sites: dict[str, Site] = {}
    while True:
        try:
            site, job = pipe.recv()
        except EOFError:
            return
        site = sites[site] if isinstance(site, str) else site
        sites[site.id] = site
        try:
            with site.open_store() as store:
                lanes.run_job(site, store, job, scheduled=True)
        except (OSError, InputError, sqlite3.DatabaseError) as error:  # the store could not even take the failure
            _log.error("%s: %s", site.id, error)
        pipe.send(True)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
