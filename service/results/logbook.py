"""The stored entries of the logbook."""

from datetime import datetime
from typing import Literal

from service.results.typed_store import ResultKind
from twin.documents import Document

EntryKind = Literal["inspection", "works", "scaffolding", "sensor replaced", "note"]


class LogEntry(Document):
    time: datetime  # of what happened
    kind: EntryKind
    text: str
    by: str
    sensor: str | None = None  # if it is about one alone
    photos: list[str] = []  # their names under data/photos
    withdrawn_by: str | None = None


LOGBOOK = ResultKind("log", LogEntry)  # at the time it was written
