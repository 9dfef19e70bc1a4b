"""A sensor as the site file describes it to ingest: its unit, its calibration and where its messages come from."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ingest.errors import suggestion
from ingest.json_path import parse_path
from ingest.kinds import KINDS, SensorKind
from ingest.settings import Instant, Name, Settings
from ingest.units import Unit

MIN_RATE_HZ, MAX_RATE_HZ = 1e-6, 200_000.0


class Calibration(Settings):
    """From `since` on, the measurement is quadratic × x² + gain × x + offset, in `unit`.

    x is the value sent. A vibrating wire sends its frequency in Hz, and x is then its digits, f² / 1000.
    """

    since: Instant = 0
    gain: float = 1.0
    offset: float = 0.0
    quadratic: float = 0.0
    vibrating_wire: bool = False
    unit: str | None = None

    def of(self, sent: np.ndarray) -> np.ndarray:
        x = sent**2 / 1000 if self.vibrating_wire else sent
        return (self.quadratic * x + self.gain) * x + self.offset if self.quadratic else self.gain * x + self.offset


class Source(Settings):
    """Where a gateway that cannot be changed puts this sensor's values."""

    topic: str = Field(min_length=1, max_length=500)
    value: str = ""  # a JSON path; empty for a payload that is a bare number
    time: str | None = None  # without it, the time of arrival
    time_unit: Annotated[str, Field(pattern="^(s|ms|us|ns)$")] = "s"
    match: dict[str, bool | int | float | str] = {}

    @model_validator(mode="after")
    def _well_formed(self) -> Self:
        levels = self.topic.split("/")
        if "#" in levels[:-1] or any(len(level) > 1 and set(level) & set("+#") for level in levels):
            raise ValueError("in a topic, + stands for one whole level, and # for the last ones")
        for path in (self.value, self.time or "", *self.match):
            parse_path(path)
        return self


class Sensor(Settings):
    id: Name
    kind: str
    unit: str
    sample_rate_hz: Annotated[float, Field(ge=MIN_RATE_HZ, le=MAX_RATE_HZ)] | None = None
    column: str | None = None  # its heading in files, if that is not its id
    calibration: list[Calibration] = []
    source: Source | None = None
    was: Name | None = None  # its earlier id
    retired: bool = False

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in KINDS:
            raise ValueError(f"{kind!r} is not known; {suggestion(kind, KINDS)}")
        return kind

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str, info: ValidationInfo) -> str:
        return _unit_for(info.data["kind"], unit).name if "kind" in info.data else unit

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.is_waveform and self.sample_rate_hz is None:
            raise ValueError("an accelerometer needs its sample_rate_hz")
        if self.was == self.id:
            raise ValueError("`was` is the id that the sensor had before")
        starts = [entry.since for entry in self.calibration]
        if starts != sorted(set(starts)):
            raise ValueError("list the calibrations by their `since`, the earliest first, each with its own")
        for entry in self.calibration:
            if self.unit_spelled(_unit_for(self.kind, entry.unit or self.unit).name) is None:
                raise ValueError("the unit of a general sensor is never converted; give a gain instead")
            if self.is_waveform and (entry.quadratic or entry.vibrating_wire):
                raise ValueError("quadratic and vibrating_wire are for gauges")
            if entry.gain == 0:
                raise ValueError("a calibration's gain cannot be 0")
        return self

    @property
    def traits(self) -> SensorKind:
        return KINDS[self.kind]

    @property
    def is_waveform(self) -> bool:
        return self.traits.role == "waveform"

    @property
    def own_unit(self) -> Unit:
        return _unit_for(self.kind, self.unit)

    def unit_spelled(self, spelling: str) -> Unit | None:
        """The unit with this spelling, if it can be converted to the sensor's."""
        if self.traits.takes_any_unit:
            return self.own_unit if Unit(spelling, 1.0).is_like(self.own_unit) else None
        return self.traits.unit(spelling)

    def calibrated(self, times_us: np.ndarray, sent: np.ndarray) -> np.ndarray:
        """Measurements in the sensor's unit, from values as they were sent."""
        values = sent
        for entry in self.calibration:
            unit = _unit_for(self.kind, entry.unit or self.unit)
            values = np.where(times_us >= entry.since, unit.convert(entry.of(sent), self.own_unit), values)
        return values

    def as_sent(self, times_us: np.ndarray, values: np.ndarray, unit: Unit) -> np.ndarray:
        """A file's values, in the unit that the sensor was reporting in at each time."""
        sent = unit.convert(values, self.own_unit)
        for entry in self.calibration:
            then = unit.convert(values, _unit_for(self.kind, entry.unit or self.unit))
            sent = np.where(times_us >= entry.since, then, sent)
        return sent


def _unit_for(kind: str, spelling: str) -> Unit:
    if KINDS[kind].takes_any_unit:
        if not (0 < len(spelling.strip()) <= 20 and spelling.isprintable()):
            raise ValueError('write its unit in up to 20 characters, like "kPa", or "1" if it has none')
        return Unit(spelling.strip(), 1.0)
    if (unit := KINDS[kind].unit(spelling)) is None:
        known = [unit.name for unit in KINDS[kind].units]
        raise ValueError(f"unknown unit {spelling!r} for a sensor of kind {kind}; {suggestion(spelling, known)}")
    return unit
