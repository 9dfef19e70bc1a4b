"""What a file holds, from one pass over it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ingest.files.formats import read_pieces
from ingest.files.reading import Piece, ReadJob
from ingest.files.sampling import typical_rate

Cleaning = Callable[[np.ndarray, np.ndarray | None], np.ndarray]  # of values and their times


@dataclass
class ChannelSummary:
    name: str
    unit: str | None
    named: bool
    dated: bool
    count: int = 0
    missing: int = 0
    total: float = 0.0
    start_us: int | None = None
    end_us: int | None = None
    rate_hz: float | None = None

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    def include(self, piece: Piece) -> None:
        measured = np.isfinite(piece.values)
        self.count += int(measured.sum())
        self.missing += int((~measured).sum())
        self.total += float(piece.values[measured].sum())
        if piece.times_us is not None and len(piece.times_us):
            known = [time for time in (self.start_us, self.end_us) if time is not None]
            self.start_us = min([int(piece.times_us.min()), *known])
            self.end_us = max([int(piece.times_us.max()), *known])
            self.rate_hz = self.rate_hz or piece.rate_hz or typical_rate(piece.times_us)


def summarise(job: ReadJob, without_codes: Cleaning = lambda values, _: values) -> list[ChannelSummary]:
    channels: dict[str, ChannelSummary] = {}
    for piece in read_pieces(job):
        piece = replace(piece, values=without_codes(piece.values, piece.times_us))
        channels.setdefault(piece.name, ChannelSummary(piece.name, piece.unit, piece.named, piece.dated)).include(piece)
    if not channels:
        raise job.error("no column of numbers was found")
    return list(channels.values())
