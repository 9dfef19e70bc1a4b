"""Opening the SQLite files, their schemas, and transactions."""

import fcntl
import os
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ingest.errors import DamageError, InputError, StorageError
from ingest.store.migrations import to_format_2

_BUSY_TIMEOUT_S = 60.0

# A file's format version is the number of these steps that it has taken. Steps are only ever appended.
# Times are microseconds since 1970, UTC; days and minutes count from then too.
Step = str | Callable[[sqlite3.Connection], None]
SITE_STEPS: list[Step] = [
    """
    CREATE TABLE readings (id INTEGER PRIMARY KEY AUTOINCREMENT, sensor TEXT NOT NULL, time INTEGER NOT NULL,
        value REAL NOT NULL, UNIQUE (sensor, time));
    CREATE TABLE totals (sensor TEXT, day INTEGER, samples INTEGER NOT NULL, last INTEGER NOT NULL,
        PRIMARY KEY (sensor, day)) WITHOUT ROWID;
    CREATE INDEX totals_by_day ON totals (day);
    CREATE TABLE waveform_days (day INTEGER PRIMARY KEY, indexed INTEGER NOT NULL,
        forwarded INTEGER NOT NULL DEFAULT 0, scanned INTEGER NOT NULL DEFAULT 0);
    CREATE TABLE spans (sensor TEXT, start INTEGER, stop INTEGER NOT NULL, PRIMARY KEY (sensor, start)) WITHOUT ROWID;
    CREATE TABLE unanalysed (minute INTEGER PRIMARY KEY, serial INTEGER NOT NULL, arrived INTEGER NOT NULL);
    CREATE TABLE set_aside (id INTEGER PRIMARY KEY AUTOINCREMENT, received INTEGER NOT NULL, source TEXT NOT NULL,
        reason TEXT NOT NULL, digest BLOB UNIQUE, payload BLOB NOT NULL);
    CREATE TABLE results (id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, time INTEGER NOT NULL,
        data TEXT NOT NULL, UNIQUE (kind, time));
    CREATE TABLE notes (name TEXT PRIMARY KEY, data TEXT NOT NULL);
    INSERT INTO notes VALUES ('identity', '"' || lower(hex(randomblob(8))) || '"');
    CREATE TABLE alarms (id INTEGER PRIMARY KEY AUTOINCREMENT, key TEXT NOT NULL, kind TEXT NOT NULL,
        level TEXT NOT NULL, message TEXT NOT NULL, raised INTEGER NOT NULL, marks TEXT NOT NULL, cleared INTEGER,
        closed INTEGER, acknowledged INTEGER, acknowledged_by TEXT, comment TEXT, shelved_until INTEGER);
    CREATE UNIQUE INDEX open_alarms ON alarms (key) WHERE closed IS NULL;
    CREATE INDEX alarms_by_closing ON alarms (closed);
    CREATE TABLE alarm_events (id INTEGER PRIMARY KEY AUTOINCREMENT, alarm INTEGER NOT NULL REFERENCES alarms,
        time INTEGER NOT NULL, event TEXT NOT NULL, level TEXT NOT NULL, message TEXT NOT NULL, who TEXT);
    CREATE INDEX events_by_alarm ON alarm_events (alarm);
    CREATE TABLE told (recipient TEXT, alarm INTEGER REFERENCES alarms, event INTEGER NOT NULL, time INTEGER NOT NULL,
        cleared INTEGER NOT NULL, PRIMARY KEY (recipient, alarm)) WITHOUT ROWID;
    CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, recipient TEXT NOT NULL, queued INTEGER NOT NULL,
        level TEXT NOT NULL, title TEXT NOT NULL, body TEXT NOT NULL, alarms TEXT NOT NULL, attachment TEXT,
        attempts INTEGER NOT NULL DEFAULT 0, tried INTEGER NOT NULL DEFAULT 0, error TEXT)
    """,
    to_format_2,
    """
    CREATE TABLE amendments (id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL, action TEXT NOT NULL,
        subject TEXT NOT NULL, who TEXT NOT NULL, reason TEXT NOT NULL, start INTEGER, stop INTEGER,
        added INTEGER NOT NULL DEFAULT 0, withdrawn INTEGER NOT NULL DEFAULT 0, undone_by INTEGER);
    CREATE INDEX exclusions ON amendments (subject) WHERE action = 'exclude';
    CREATE TABLE added_rows (amendment INTEGER NOT NULL, day INTEGER, first INTEGER NOT NULL, last INTEGER NOT NULL);
    CREATE TABLE withdrawn_readings (amendment INTEGER NOT NULL, id INTEGER NOT NULL, sensor TEXT NOT NULL,
        time INTEGER NOT NULL, value REAL NOT NULL);
    CREATE TABLE withdrawn_blocks (day INTEGER, id INTEGER, amendment INTEGER NOT NULL, PRIMARY KEY (day, id));
    CREATE TABLE replaced_results (amendment INTEGER NOT NULL, kind TEXT NOT NULL, time INTEGER NOT NULL, data TEXT);
    CREATE TABLE changed_periods (id INTEGER PRIMARY KEY AUTOINCREMENT, sensor TEXT NOT NULL, start INTEGER NOT NULL,
        stop INTEGER NOT NULL);
    INSERT OR IGNORE INTO notes SELECT 'alarms_checked', '{"reading":' || coalesce(max(id), 0) || ',"review":0}'
        FROM readings
    """,
]
# The index leads with time, so that a commit rewrites one page of it, and not one for each sensor.
DAY_STEPS = [
    """
    CREATE TABLE sensors (number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE);
    CREATE TABLE blocks (id INTEGER PRIMARY KEY, sensor INTEGER NOT NULL, start INTEGER NOT NULL,
        rate REAL NOT NULL, count INTEGER NOT NULL, data BLOB NOT NULL);
    CREATE INDEX blocks_by_time ON blocks (start, sensor)
    """
]


class Connection(sqlite3.Connection):
    folder: Path


def connect(path: Path, steps: Sequence[Step], page_size: int = 4096) -> Connection:
    """Open or create a file, and bring it to the present format. Every commit waits for the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if not path.exists():
            _create(path, steps, page_size)
        if not path.stat().st_size:
            raise sqlite3.DatabaseError("it is empty, so what it held is lost")
        return _opened(path, steps, page_size)
    except (OSError, sqlite3.OperationalError) as error:
        raise StorageError(f"{path} cannot be opened: {error}") from error
    except sqlite3.DatabaseError as error:
        raise DamageError(f"{path} is damaged ({error}); put back a copy of it with `telltale restore`") from error


def _create(path: Path, steps: Sequence[Step], page_size: int) -> None:
    """The file appears whole or not at all, so that an empty one can only be one that was lost."""
    draft = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.new")
    try:
        _opened(draft, steps, page_size).close()
        with _turn(path.parent):
            if not path.exists():
                remove_logs(path)
                draft.rename(path)
    finally:
        for leftover in path.parent.glob(f"{draft.name}*"):
            leftover.unlink()


def remove_logs(path: Path) -> None:
    """The log of a file that is gone would be played into the next file of its name."""
    for suffix in ("-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


def _opened(path: Path, steps: Sequence[Step], page_size: int) -> Connection:
    connection = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, factory=Connection)
    connection.folder = path.parent
    try:
        connection.execute(f"PRAGMA page_size = {page_size}")
        _use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = FULL")
        if _version(connection, path, steps) < len(steps):
            with transaction(connection):
                for step in steps[_version(connection, path, steps) :]:
                    _take(connection, step)
                connection.execute(f"PRAGMA user_version = {len(steps)}")
    except BaseException:
        connection.close()
        raise
    return connection


def first_flaw(connection: sqlite3.Connection, thorough: bool = True) -> str | None:
    """What SQLite's own check finds wrong with a file. A `thorough` one also holds the indexes to their tables."""
    try:
        said = connection.execute(f"PRAGMA {'integrity' if thorough else 'quick'}_check(1)").fetchone()[0]
    except sqlite3.OperationalError:
        raise
    except sqlite3.DatabaseError as error:
        return str(error)
    return None if said == "ok" else str(said).splitlines()[-1]


@contextmanager
def _turn(folder: Path) -> Iterator[None]:
    """A lock on the folder, which takes no room on a full disk and which the system frees however a process ends."""
    handle = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX)
        yield
    finally:
        os.close(handle)


def _take(connection: sqlite3.Connection, step: Step) -> None:
    if callable(step):
        return step(connection)
    for statement in step.split(";"):
        connection.execute(statement)
    return None


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for the lock here, and two processes may well create a file at once."""
    for attempts_left in range(100, -1, -1):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not attempts_left or "locked" not in str(error):
                raise
            threading.Event().wait(0.05)


def _version(connection: sqlite3.Connection, path: Path, steps: Sequence[Step]) -> int:
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(steps):
        raise InputError(f"{path} has format {version}, and this Telltale reads up to {len(steps)}; upgrade Telltale")
    return int(version)


@contextmanager
def transaction(connection: Connection) -> Iterator[None]:
    """All or nothing. Inside another transaction it is part of that one.

    SQLite before 3.51.3 can lose a commit that meets another connection's checkpoint (its "WAL-reset bug"). Checkpoints
    run inside COMMIT, after SQLite has freed its write lock, so all writes also take turns by a lock that outlasts it.
    """
    if connection.in_transaction:
        yield
        return
    try:
        connection.execute("BEGIN IMMEDIATE")
        with _turn(connection.folder):
            yield
            connection.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise StorageError(f"the store cannot be written: {error}") from error
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")
