"""What the stores take in and give back. Values are kept as they were sent: calibration applies on reading."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from ingest.times import DAY, SECOND

MAX_STORED_SAMPLES = 8192  # in one block; under InfluxDB's limit for a text field, once encoded


class Reading(NamedTuple):
    sensor: str
    time_us: int
    value: float


class Readings(NamedTuple):
    """Many readings of one sensor."""

    sensor: str
    times_us: np.ndarray
    values: np.ndarray


class Block(NamedTuple):
    """Evenly spaced samples of a waveform, none of them missing."""

    sensor: str
    start_us: int
    rate_hz: float
    values: np.ndarray

    def time_of(self, index: int) -> int:
        return self.start_us + round(index * SECOND / self.rate_hz)

    @property
    def last_us(self) -> int:
        return self.time_of(len(self.values) - 1)

    def times_us(self) -> np.ndarray:
        return self.start_us + np.rint(np.arange(len(self.values)) * SECOND / self.rate_hz).astype(np.int64)

    def part(self, first: int, stop: int) -> "Block":
        return Block(self.sensor, self.time_of(first), self.rate_hz, self.values[first:stop])

    def runs(self, kept: np.ndarray) -> list["Block"]:
        """Split the block into its runs of consecutive samples that the mask `kept` selects."""
        edges = np.flatnonzero(np.diff(kept, prepend=False, append=False))
        return [self.part(first, stop) for first, stop in edges.reshape(-1, 2).tolist()]

    def storable(self) -> Iterator["Block"]:
        """Split the block into pieces of limited length that do not cross midnight, UTC."""
        if len(self.values) <= MAX_STORED_SAMPLES and self.start_us // DAY == self.last_us // DAY:
            yield self
            return
        days = self.times_us() // DAY
        edges = [0, *(np.flatnonzero(np.diff(days)) + 1).tolist(), len(days)]
        for begin, end in itertools.pairwise(edges):
            for first in range(begin, end, MAX_STORED_SAMPLES):
                yield self.part(first, min(first + MAX_STORED_SAMPLES, end))


class SetAside(NamedTuple):
    """A message, or a row of a file, that cannot be stored as a measurement."""

    source: str  # the topic, or the file and line
    payload: bytes
    reason: str
    once: bool = False  # count it only once, however often it comes: true of files, which can be imported again


@dataclass
class Batch:
    readings: list[Reading] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    series: list[Readings] = field(default_factory=list)
    mappings: dict[str, str | None] = field(
        default_factory=dict, compare=False
    )  # by sensor, why `source` finds nothing

    def each_reading(self) -> Iterator[Reading]:
        yield from self.readings
        for sensor, when, values in self.series:
            yield from (Reading(sensor, *pair) for pair in zip(when.tolist(), values.tolist(), strict=True))

    def by_sensor(self) -> list[Readings]:
        """All its readings, those that came singly gathered by sensor."""
        single = defaultdict(list)
        for sensor, *pair in self.readings:
            single[sensor].append(tuple(pair))
        arrays = {sensor: np.array(pairs, dtype="i8,f8") for sensor, pairs in single.items()}
        return [*(Readings(sensor, own["f0"], own["f1"]) for sensor, own in arrays.items()), *self.series]


class MeasurementStore(Protocol):
    """The contract of every store: adding twice is adding once, and periods include their start but not their end."""

    def add(self, batch: Batch) -> object: ...

    def readings(self, sensor: str, start_us: int, end_us: int) -> tuple[np.ndarray, np.ndarray]:
        """Fetch the times, ascending, and the values of a sensor's readings in a period."""

    def blocks(self, sensor: str, start_us: int, end_us: int) -> Sequence[Block]:
        """Fetch a sensor's waveform blocks in order of time, cut to the period, and with no sample twice."""
