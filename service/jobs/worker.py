"""A process that runs one lane of jobs whenever it is woken."""

import logging
import multiprocessing
import os
import signal
import threading
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess

from service.jobs import lanes, ledger
from service.logs import start_logging
from service.site.schema import Site

_TIMEOUT_S = 3600.0
_log = logging.getLogger(__name__)


class Worker:
    def __init__(self, site: Site, lane: str) -> None:
        self._site = site
        self._lane = lane
        self._running: tuple[BaseProcess, Connection] | None = None
        self._stopped = False
        self._lock = threading.Lock()

    def wake(self) -> None:
        """Returns when the lane has nothing more to do. A process that dies or hangs is reported, and replaced."""
        with self._site.open_store() as store:
            if ledger.is_resting(self._site, store, self._lane):
                return
        with self._lock:
            if self._stopped:
                return
            process, pipe = self._running = self._running or self._start()
        try:
            pipe.send(None)
            if pipe.poll(_TIMEOUT_S) and pipe.recv():
                return
            problem = f"it did not finish in {_TIMEOUT_S / 60:.0f} minutes"
        except (EOFError, OSError):
            process.join(1)
            problem = f"its process ended with code {process.exitcode}"
        self._kill()
        if not self._stopped:
            _log.error("the %s worker failed: %s", self._lane, problem)
            with self._site.open_store() as store:
                ledger.record_failure(self._site, store, self._lane, problem)

    def stop(self) -> None:
        """At any moment: a result and its entry in the ledger are committed together."""
        self._stopped = True
        self._kill()

    def _kill(self) -> None:
        with self._lock:
            if self._running:
                self._running[0].kill()
                self._running[0].join()
            self._running = None

    def _start(self) -> tuple[BaseProcess, Connection]:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(self._site, self._lane, theirs), daemon=True)
        process.start()
        theirs.close()
        return process, ours


def _serve(site: Site, lane: str, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the service decides when this ends
    threading.Thread(target=_end_with_parent, daemon=True).start()
    start_logging()
    if hasattr(os, "nice"):
        os.nice(5)
    while True:
        try:
            pipe.recv()
        except EOFError:
            return
        lanes.run_lane(site, lane, patient=True)
        pipe.send(True)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
