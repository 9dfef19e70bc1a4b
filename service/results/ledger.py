"""The jobs that have failed, and when each is tried again. What is due, each job reads from the store."""

from ingest import times
from ingest.store.embedded import Store
from service.results.typed_store import NoteKind
from service.site.schema import Site
from twin.documents import Document

INFLUX_JOBS = ("forwarding", "state")
SIDE_JOBS = (*INFLUX_JOBS, "heartbeat", "report", "drawing")  # their failure leaves the building no less known
# These cost nothing to try, and their usual failure is an outage that ends by itself.
_QUICK_JOBS = (*INFLUX_JOBS, "gathering", "earthquakes", "alarms", "notifications", "heartbeat")
_LONGEST_BACK_OFF = 6 * times.HOUR
_PULSE = 5 * times.MINUTE


class JobFailure(Document):
    error: str
    attempts: int
    time: int
    retry: int
    site_file: str


class InfluxRefusal(Document):
    time: int
    said: str


class IntegrityCheck(Document):
    time: int
    flaw: str | None  # in the site's file
    day: int  # of waveforms, up to which they have been checked


class DamagedDay(Document):
    time: int
    file: str  # where it is now, in the data folder


INTEGRITY = NoteKind("integrity", IntegrityCheck)
DAMAGED_DAYS = NoteKind("damaged_day:", DamagedDay)  # by date
SITE_FILE_PROBLEM = NoteKind("site_file_problem", str)  # why the service has not taken up the file as it now is
FAILURES = NoteKind("failure:", JobFailure)  # by job
WOKEN = NoteKind("woken:", int)  # by lane
INFLUX_REFUSAL = NoteKind("influx_refusal", InfluxRefusal)


def note_waking(store: Store, lane: str) -> None:
    WOKEN.put(store, times.now() // _PULSE * _PULSE, lane)


def failures(store: Store) -> dict[str, JobFailure]:
    return FAILURES.all(store)


def record_failure(site: Site, store: Store, name: str, error: str) -> None:
    attempts = last.attempts + 1 if (last := FAILURES.get(store, name)) else 1
    wait = (
        5 * times.SECOND if name in _QUICK_JOBS else min(times.MINUTE * 2 ** min(attempts - 1, 20), _LONGEST_BACK_OFF)
    )
    retry = times.now() + wait
    FAILURES.put(
        store, JobFailure(error=error, attempts=attempts, time=times.now(), retry=retry, site_file=site.digest), name
    )


def clear_failure(store: Store, name: str) -> None:
    FAILURES.put(store, None, name)


def is_resting(site: Site, store: Store, name: str) -> bool:
    """Whether a failed job must still wait. A changed site file may have mended the cause, and ends the wait."""
    failure = FAILURES.get(store, name)
    return failure is not None and failure.site_file == site.digest and failure.time <= times.now() < failure.retry
