"""What an import has understood of a file, which it shows and checks before it stores anything."""

from dataclasses import dataclass, field

import numpy as np

from ingest import times
from ingest.files.reading import Piece, ReadJob
from ingest.sensors import Sensor
from twin.documents import Document, Moment
from twin.monitoring.screening import is_usual_code

_THROUGHOUT = 0.9


class UnderstoodChannel(Document):
    channel: str
    sensor: str
    file_unit: str | None
    unit: str
    samples: int
    missing: int  # empty cells, and codes for no data
    lowest: float | None  # calibrated, in the sensor's unit
    highest: float | None


class Understood(Document):
    start: Moment | None = None
    end: Moment | None = None
    timezone: str | None = None  # in which times that name none were read
    channels: list[UnderstoodChannel] = []


@dataclass
class _Tally:
    sensor: Sensor
    file_unit: str | None
    samples: int = 0
    missing: int = 0
    impossible: int = 0
    extremes: list[float] = field(default_factory=list)


class Preview:
    def __init__(self, job: ReadJob) -> None:
        self._job = job
        self._tallies: dict[str, _Tally] = {}
        self._ends: list[int] = []

    def include(self, sensor: Sensor, piece: Piece) -> None:
        tally, when = self._tallies.setdefault(piece.name, _Tally(sensor, piece.unit)), np.asarray(piece.times_us)
        sound = np.isfinite(piece.values) & times.possible(when, times.now())
        if not sensor.is_waveform:
            sound &= ~(is_usual_code(piece.values) | np.isin(piece.values, getattr(sensor, "no_data", ())))
        values = sensor.calibrated(when[sound], piece.values[sound])
        base, (low, high) = sensor.own_unit.to_base(values), sensor.traits.plausible
        tally.samples, tally.missing = tally.samples + len(values), tally.missing + int(np.sum(~sound))
        tally.impossible += int(np.sum((base < low) | (base > high)))
        if len(values):
            tally.extremes += [float(values.min()), float(values.max())]
            self._ends += [int(when[sound].min()), int(when[sound].max())]

    def understood(self) -> Understood:
        channels = [
            UnderstoodChannel(
                channel=name,
                sensor=one.sensor.id,
                file_unit=one.file_unit,
                unit=one.sensor.unit,
                samples=one.samples,
                missing=one.missing,
                lowest=min(one.extremes, default=None),
                highest=max(one.extremes, default=None),
            )
            for name, one in self._tallies.items()
        ]
        start, end = (times.to_datetime(edge(self._ends)) if self._ends else None for edge in (min, max))
        return Understood(
            start=start, end=end, timezone=str(self._job.zone) if self._job.zone else None, channels=channels
        )

    def check(self) -> None:
        """Values that vary and are impossible throughout are of another quantity or unit. One such value is a fault."""
        for name, one in self._tallies.items():
            if one.impossible >= _THROUGHOUT * one.samples > 0:
                low, high = min(one.extremes), max(one.extremes)
                seen = f"{name!r} reads {low:g} to {high:g} {one.sensor.unit}, which no {one.sensor.kind} sensor can"
                if low == high:
                    self._job.note(f"{seen}; it is stored as a fault of {one.sensor.id}")
                elif one.sensor.is_waveform and not one.file_unit:  # counts, which give the same modes
                    self._job.note(f"{seen}; if these are counts, give {one.sensor.id} a calibration")
                else:
                    self._job.doubt(seen, "check --map and --unit, and the sensor's calibration")
