"""Starting a service's sites, and following the changes of their files."""

import logging
import sqlite3
import threading
import time
from collections.abc import Sequence
from pathlib import Path

from ingest.errors import InputError
from service.operations.runtime import Service
from service.site.loading import load_site, site_file

_LOOK_S, _RETRY_S = 2.0, 60.0
_log = logging.getLogger(__name__)


class Supervisor:
    def __init__(self, service: Service, folders: Sequence[Path], roles: Sequence[str], worker: str) -> None:
        self._service, self._roles, self._worker = service, roles, worker
        self._folders = list(dict.fromkeys(folders))
        self._started: dict[Path, str] = {}  # the id of each
        self._taken: dict[Path, tuple[object, float]] = {}  # the file's stamp at the last attempt, and when that was
        self._errors: dict[Path, Exception] = {}

    def run(self) -> None:
        """Until it is interrupted. A file is read once it has stopped changing; one that fails, each minute."""
        before = {folder: _stamp(folder) for folder in self._folders}
        while True:
            for folder in self._folders:
                stamp, (taken, when) = _stamp(folder), self._taken.get(folder, (False, 0.0))
                retry = folder in self._errors and time.monotonic() - when > _RETRY_S
                if stamp == before[folder] and (stamp != taken or retry):
                    self._taken[folder] = stamp, time.monotonic()
                    self._take_up(folder)
                before[folder] = stamp
            if not self._started and self._errors:
                raise next(iter(self._errors.values()))
            self._service.faults[:] = [folder.resolve().name for folder in self._errors if folder not in self._started]
            threading.Event().wait(_LOOK_S)  # time.sleep fails under libfaketime, in which the soak runs

    def _take_up(self, folder: Path) -> None:
        try:
            site = load_site(folder)
            if self._worker and not site.mqtt.share_group:
                raise InputError(f"{site.file}: --worker needs share_group under [mqtt]")
            if folder in self._started:
                self._service.reload(site)
            elif site.id in self._started.values():
                raise InputError(f"{site.file}: another of these sites has the id {site.id!r}; give each its own")
            else:
                self._service.start(site, *self._roles)
                self._started[folder] = site.id
        except (InputError, OSError, sqlite3.DatabaseError) as error:
            if folder in self._started:
                self._service.refuse(self._started[folder], str(error))
            if str(error) != str(self._errors.get(folder)) and (self._started or len(self._folders) > 1):
                state = "goes on with its old site file" if folder in self._started else "is not running"
                _log.error("%s %s: %s", folder, state, error)
            self._errors[folder] = error
        else:
            self._errors.pop(folder, None)


def _stamp(folder: Path) -> object:
    try:
        stat = site_file(folder).stat()
    except OSError:
        return None
    return stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
