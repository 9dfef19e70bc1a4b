"""The site file's [[sensors]], with what the analyses need of each."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from ingest import sensors
from ingest.errors import suggestion
from ingest.settings import Name, Settings
from service.site.shapes import Point

Text = Annotated[str, Field(max_length=500)]


class VibratingRod(Settings):
    """A tie-rod whose force follows from the frequencies that an accelerometer on it shows."""

    accelerometer: Name
    length_m: float = Field(ge=0.5, le=100)
    diameter_mm: float = Field(ge=3, le=500)
    section: Literal["round", "square"] = "round"
    young_gpa: float = Field(205.0, ge=5, le=500)


class Thresholds(Settings):
    watch: float | None = None
    warning: float | None = None
    critical: float | None = None

    def levels(self) -> dict[str, float]:
        return self.model_dump(exclude_none=True)


def _direction(given: Any) -> Any:
    axes = ["x", "y", "z", "+x", "+y", "+z", "-x", "-y", "-z"]
    if given in axes:
        return given
    numbers = isinstance(given, list) and all(type(x) in (int, float) and abs(x) < 1e7 for x in given)
    if numbers and len(given) == 3 and max(map(abs, given)) > 1e-9:
        return tuple(map(float, given))
    raise ValueError(
        f"{given!r} is not a direction; {suggestion(str(given), axes)} Or give a vector, like [0.6, 0.8, 0]"
    )


class Sensor(sensors.Sensor):
    name: Text | None = None
    position: Point | None = None
    direction: Annotated[str | Point, PlainValidator(_direction)] | None = None
    above: Thresholds = Thresholds()
    below: Thresholds = Thresholds()
    deadband: Annotated[float, Field(ge=0)] | None = None
    range: Annotated[list[float], Field(min_length=2, max_length=2)] | None = None
    no_data: list[float] = Field([], max_length=20)
    least_change: Annotated[float, Field(ge=0)] | None = None
    derived: dict[Name, Annotated[float, Field(ge=-1e12, le=1e12)]] = Field({}, max_length=20)
    rod: VibratingRod | None = None
    member: Name | None = None
    section: Name | None = None
    spread_per_opening: Annotated[float, Field(ge=-1000, le=1000)] | None = None
    hinge: Literal["crown", "haunch"] = "crown"
    ground: bool = False
    stress_mpa: Annotated[float, Field(gt=0, le=100)] | None = None
    base_mm: Annotated[float, Field(ge=1, le=1e5)] | None = None
    silent_after_minutes: Annotated[float, Field(gt=0, le=1e7)] | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.is_waveform and (self.position is None) != (self.direction is None):
            raise ValueError("an accelerometer's position and direction go together")
        if self.is_waveform and (self.above.levels() or self.below.levels()):
            raise ValueError("thresholds are for gauges; remove above and below from this accelerometer")
        if self.is_waveform and (self.range or self.no_data or self.least_change is not None):
            raise ValueError("range, no_data and least_change are for gauges; remove them from this accelerometer")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("range is the lowest and the highest value that the sensor can send, like [0, 25]")
        if (self.spread_per_opening and not self.section) or (self.section and self.kind != "crack_gauge"):
            raise ValueError("section goes on a crack gauge, and spread_per_opening needs it")
        if self.section and self.spread_per_opening == 0:
            raise ValueError("spread_per_opening cannot be 0; leave it out, and it follows from the mechanism")
        if self.member and (self.kind not in ("tilt", "crack_gauge") or self.section):
            raise ValueError("member goes on a tilt sensor or a crack gauge, and not with section")
        if self.rod and (self.kind != "load_cell" or self.derived):
            raise ValueError('a rod gives a sensor of the kind "load_cell", and is not `derived` as well')
        if (self.derived or self.rod) and (self.is_waveform or self.calibration or self.source):
            raise ValueError("a sensor that is worked out from others is a gauge, and has no calibration or source")
        if self.ground and not self.is_waveform:
            raise ValueError("ground is for an accelerometer at the building's foot")
        if bool(self.stress_mpa) != bool(self.base_mm) or (self.base_mm and self.kind != "crack_gauge"):
            raise ValueError("stress_mpa and base_mm go together, and on a crack gauge")
        for key, sign in (("above", 1), ("below", -1)):
            limits = [sign * limit for limit in getattr(self, key).levels().values()]
            if limits != sorted(limits):
                raise ValueError(f"in `{key}`, watch must be reached before warning, and warning before critical")
        return self

    @property
    def is_vertical(self) -> bool:
        if isinstance(self.direction, tuple):
            return abs(self.direction[2]) > max(map(abs, self.direction[:2]))
        return "z" in (self.direction or "")

    @property
    def is_read_by_hand(self) -> bool:
        return self.traits.read_by_hand and not self.derived

    @property
    def label(self) -> str:
        return f"{self.name} ({self.id})" if self.name else self.id
