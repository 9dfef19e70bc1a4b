"""The options, the job and the pieces of data that all file readers share."""

import os
import tempfile
import weakref
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Literal

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.measurements import SetAside
from ingest.times import SECOND

DateOrder = Literal["dmy", "mdy", "ymd"]
CHUNK_VALUES = 300_000
MAX_CHANNELS = 2000
_MOST_KEPT_ROWS = 1000


@dataclass(frozen=True)
class ReadOptions:
    zone: tzinfo = UTC  # of timestamps that name none
    start_us: int | None = None  # of a file without timestamps
    rate_hz: float | None = None
    date_order: DateOrder | None = None
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    sheet: str | None = None  # of a workbook, the variable of a .mat file, or the member of a zip archive
    zone_is_given: bool = False  # by the user, and so before the one that the file states
    delimiter: str | None = None
    header_line: int | None = None  # 0 for a table without headings
    no_data: tuple[float, ...] = ()
    lenient: bool = False  # read it although the checks of what was read fail


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch of one channel. A reader gives each channel's pieces in the file's order."""

    name: str
    unit: str | None
    values: np.ndarray  # NaN where missing
    times_us: np.ndarray | None  # None if neither the file nor the options give a rate
    dated: bool  # False if the times count from an unknown start
    rate_hz: float | None = None  # if the file or the options state it
    named: bool = True  # False for a column that has only its number
    aliases: tuple[str, ...] = ()  # what else a user may call it: its whole heading, or one of its tags

    @property
    def spellings(self) -> list[str]:
        with_unit = [f"{self.name}{form.format(self.unit)}" for form in (" ({})", " [{}]", ", {}") if self.unit]
        return [self.name, *with_unit, *filter(None, self.aliases)]


class Unpacked:
    """A temporary file, which is removed when no job holds it any more."""

    def __init__(self) -> None:
        handle, name = tempfile.mkstemp(prefix="telltale-")
        os.close(handle)
        self.path = Path(name)
        weakref.finalize(self, self.path.unlink, missing_ok=True)


@dataclass
class ReadJob:
    """One pass over one file, and what the user should hear about it."""

    path: Path
    options: ReadOptions = field(default_factory=ReadOptions)
    progress: Callable[[float], None] = lambda share: None
    format: str = ""
    notes: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    refusals: Counter[str] = field(default_factory=Counter)
    zone: tzinfo | None = None  # in which times that name none were read, if there were any
    unpacked: list["Unpacked"] = field(default_factory=list)

    @property
    def source(self) -> Path:
        """The file to read: the one given, or what was unpacked from it."""
        return self.unpacked[-1].path if self.unpacked else self.path

    def again(self) -> "ReadJob":
        """A job for another pass, whose notes are its own."""
        return ReadJob(self.path, self.options, self.progress, unpacked=self.unpacked)

    def local_time(self, moment: datetime) -> int:
        """The time of a stamp that may name no zone."""
        self.zone = self.zone if moment.tzinfo else self.options.zone
        return times.from_datetime(moment, self.options.zone)

    def doubt(self, seen: str, cure: str) -> None:
        """Refuse what fails a check, or with `lenient` only note it."""
        if not self.options.lenient:
            raise self.error(f"{seen}; {cure}, or say --lenient to take it as it is")
        self.note(seen)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {message}")

    def note(self, message: str) -> None:
        if message not in self.notes and len(self.notes) < 100:
            self.notes.append(message)

    def refuse(self, place: str, content: str, reason: str) -> None:
        """Count a row or a value that cannot be read, and set it aside.

        Only the first thousand are copied to the store, as the file still has the rest.
        """
        if reason not in self.refusals:
            self.note(f"{place}: {reason}: {content[:80]}")
        if self.refusals.total() < _MOST_KEPT_ROWS:
            self.set_aside.append(
                SetAside(f"{self.path.name}, {place}", content.encode(errors="replace"), reason, True)
            )
        self.refusals[reason] += 1

    def evenly(
        self,
        name: str,
        unit: str | None,
        values: np.ndarray,
        first: int,
        start_us: int | None = None,
        rate_hz: float | None = None,
        named: bool = True,
    ) -> Piece:
        """Make a piece of evenly spaced values that begin at sample number `first`.

        The options overrule the file's start and rate.
        """
        rate_hz = self.options.rate_hz or rate_hz
        start_us = start_us if self.options.start_us is None else self.options.start_us
        stamps = None
        if rate_hz:
            if not (first + len(values)) / rate_hz < 1e10:
                raise self.error(f"a rate of {rate_hz:g} Hz is not possible; give the true one with --fs")
            stamps = (start_us or 0) + np.rint((first + np.arange(len(values))) * SECOND / rate_hz).astype(np.int64)
        values = np.asarray(values, dtype=float)
        return Piece(
            name,
            unit,
            np.where(np.isfinite(values), values, np.nan),
            stamps,
            start_us is not None,
            rate_hz,
            named,
        )
