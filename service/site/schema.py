"""The site file's tables. docs/site-file.md says what each key means."""

import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BaseModel, Field, PlainValidator, PrivateAttr, ValidationInfo, field_validator, model_validator

from ingest import sensors, times
from ingest.errors import InputError, StorageError, suggestion
from ingest.files.layout import heading_key
from ingest.influx.settings import Influx
from ingest.kinds import KINDS
from ingest.mqtt.connection import Mqtt
from ingest.settings import Name, Positive, Settings
from ingest.store.embedded import Store
from ingest.store.register import follow_site_file
from service.site.hazards import Creep, Seismic, Trigger
from service.site.model import Model, Point
from service.site.operation import AlarmTiming, Compute, Grafana, Heartbeat, Recipient, Report, Web
from service.site.structure import Reliability, Section, TieRod
from twin.reliability.results import Method

Place = tuple[str | int, ...]
Text = Annotated[str, Field(max_length=500)]


class Identity(Settings):
    id: Name
    name: Text | None = None
    timezone: str = "UTC"
    simulated: bool = False
    assumptions: list[Text] = []

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        times.parse_zone(name)
        return name


class Analysis(Settings):
    window_minutes: int = Field(30, ge=1, le=240)
    grace_seconds: float = Field(60.0, ge=0, le=86400)
    min_hz: Positive = 0.5
    max_hz: Positive = 12.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if 1440 % self.window_minutes:
            raise ValueError("window_minutes must divide a day, like 10, 30 or 60")
        if self.min_hz >= self.max_hz:
            raise ValueError("min_hz must be below max_hz")
        return self

    @property
    def window_us(self) -> int:
        return self.window_minutes * times.MINUTE


class Monitoring(Settings):
    false_alarms_per_year: float = Field(1.0, ge=0.01, le=52)
    least_change: dict[str, Annotated[float, Field(ge=0)]] = {}  # by kind, in its usual unit; of frequencies, in %

    @field_validator("least_change")
    @classmethod
    def _known_kinds(cls, sizes: dict[str, float]) -> dict[str, float]:
        for kind in sizes.keys() - (known := ["frequency", *KINDS]):
            raise ValueError(f"{kind!r} is no kind of sensor; {suggestion(kind, known)}")
        return sizes


class Retention(Settings):
    waveform_days: int = Field(ge=1)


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
    def label(self) -> str:
        return f"{self.name} ({self.id})" if self.name else self.id


class Site(Settings):
    site: Identity
    mqtt: Mqtt = Mqtt(embedded=True)
    influxdb: Influx | None = None
    retention: Retention | None = None
    web: Web = Web()
    alarms: AlarmTiming = AlarmTiming()
    recipients: list[Recipient] = Field([], max_length=100)
    heartbeat: Heartbeat | None = None
    report: Report | None = None
    grafana: Grafana | None = None
    compute: Compute = Compute()
    analysis: Analysis = Analysis()
    monitoring: Monitoring = Monitoring()
    sensors: list[Sensor] = Field([], max_length=2000)
    model: Model | None = None
    reliability: Reliability = Reliability()
    sections: list[Section] = Field([], max_length=100)
    tie_rods: list[TieRod] = Field([], max_length=500)
    seismic: Seismic | None = None
    trigger: Trigger = Trigger()
    creep: Creep | None = None
    _folder: Path = PrivateAttr()
    _digest: str = PrivateAttr()
    _retired: list[Sensor] = PrivateAttr([])

    @field_validator("sections", mode="before")
    @classmethod
    def _from_vaults(cls, sections: Any, info: ValidationInfo) -> Any:
        """Fill in what a section that names a vault of the model leaves out."""

        def filled(section: Any) -> Any:
            if not (isinstance(section, dict) and isinstance(name := section.get("vault"), str)):
                return section
            if "model" not in info.data:
                raise ValueError("a section takes its dimensions from [model], so mend that first")
            from service.site.model_sections import dimensions_of  # slow to import, and most sites need none of it

            vaults = {v.name: v for v in info.data["model"].vaults if v.name} if info.data["model"] else {}
            if name not in vaults:
                raise ValueError(f"no vault of [model] has the name {name!r}; {suggestion(name, vaults)}")
            return dimensions_of(info.data["model"], vaults[name]) | section

        return list(map(filled, sections)) if isinstance(sections, list) else sections

    def located(self, folder: Path, content: bytes) -> Self:
        self._folder, self._digest = folder, hashlib.sha256(content).hexdigest()[:16]
        self._retired = [sensor for sensor in self.sensors if sensor.retired]
        return self.model_copy(update={"sensors": [sensor for sensor in self.sensors if not sensor.retired]})

    @property
    def all_sensors(self) -> list[Sensor]:
        """With the retired ones, of which only the history is of use."""
        return [*self.sensors, *self._retired]

    @property
    def id(self) -> str:
        return self.site.id

    @property
    def name(self) -> str:
        return self.site.name or self.id

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.site.timezone)

    @property
    def file(self) -> Path:
        return self._folder / "site.toml"

    @property
    def data(self) -> Path:
        return self._folder / "data"

    @property
    def reports(self) -> Path:
        return self.data / "reports"

    @property
    def digest(self) -> str:
        return self._digest

    @property
    def accelerometers(self) -> list[Sensor]:
        return [sensor for sensor in self.sensors if sensor.is_waveform]

    @property
    def gauges(self) -> list[Sensor]:
        return [sensor for sensor in self.sensors if not sensor.is_waveform]

    @property
    def stations(self) -> dict[str, str]:
        """Each accelerometer's place. The axes of one instrument share theirs, if the site file gives it."""
        return {sensor.id: str(sensor.position or sensor.id) for sensor in self.accelerometers}

    @property
    def method(self) -> Method:
        return self.reliability.method or ("ladder" if any(one.anchor_beta for one in self.sections) else "annual")

    def sensor(self, name: str) -> Sensor:
        return next(sensor for sensor in self.all_sensors if sensor.id == name)

    def open_store(self) -> Store:
        store = Store(self.data)
        try:
            follow_site_file(store, self.all_sensors)
        except StorageError:
            pass  # with the disk full it can still be looked at
        except InputError as error:
            store.close()
            raise InputError(f"{self.file}: {error}") from None
        return store

    def broken_references(self) -> Iterator[tuple[Place, str]]:
        """What one table says that another does not bear out."""
        model = self.model
        zones = {zone.name: zone for zone in model.zones} if model else {}
        springs = {group.name: group for group in model.springs} if model else {}
        ids = [(("sensors", n, "id"), s.id) for n, s in enumerate(self.sensors)]
        yield from _repeated(
            [
                *ids,
                *(
                    (("sensors", n, "was"), s.was)
                    for n, s in enumerate(self.sensors)
                    if s.was and heading_key(s.was) != heading_key(s.id)
                ),
            ]
        )
        yield from _repeated([(("recipients", n, "name"), one.name) for n, one in enumerate(self.recipients)])
        yield from _repeated([(("web", "users", n, "name"), user.name) for n, user in enumerate(self.web.users)])
        yield from _repeated([(("sections", n, "name"), s.name) for n, s in enumerate(self.sections)])
        yield from _repeated([(("tie_rods", n, "name"), rod.name) for n, rod in enumerate(self.tie_rods)])
        yield from _repeated(
            [
                (("model", key, n, "name"), p.name)
                for key in ("zones", "springs")
                for n, p in enumerate(getattr(model, key, []))
            ]
        )

        yield from _repeated(
            [(("model", "vaults", n, "name"), v.name) for n, v in enumerate(model.vaults if model else []) if v.name]
        )

        def missing(place: Place, entry: BaseModel, known: dict | list, what: str) -> Iterator[tuple[Place, str]]:
            name = getattr(entry, str(place[-1]))
            if name is not None and name not in known:
                yield place, f"there is no {what} {name!r}; {suggestion(name, known)}"

        for key in ("blocks", "vaults"):
            for n, solid in enumerate(getattr(model, key, [])):
                yield from missing(("model", key, n, "zone"), solid, zones, "zone")
        for n, section in enumerate(self.sections):
            for key in ("vault_zone", "wall_zone", "facing_zone"):
                yield from missing(("sections", n, key), section, zones, "zone in [model] named")
                if (zone := zones.get(getattr(section, key))) and zone.compressive_strength_mpa is None:
                    yield ("sections", n, key), f"give the zone {zone.name!r} its compressive_strength_mpa"
            yield from missing(("sections", n, "foundation_springs"), section, springs, "spring group")
            if (bed := springs.get(section.foundation_springs or "")) and not all(bed.stiffness_n_mm3):
                yield ("sections", n, "foundation_springs"), "a foundation needs stiffness in x, y and z"
        sections = {section.name: section for section in self.sections}
        for n, sensor in enumerate(self.sensors):
            yield from missing(("sensors", n, "section"), sensor, sections, "section")
        if self.seismic and not sections:
            yield ("seismic",), "it is for vaults, so the site needs [[sections]]"
        for name in (self.seismic and self.seismic.sections) or ():
            if name not in sections:
                yield ("seismic", "sections"), f"there is no section {name!r}; {suggestion(name, sections)}"
        for n, rod in enumerate(self.tie_rods):
            yield from missing(("tie_rods", n, "section"), rod, sections, "section")
            if rod.section in sections and not sections[rod.section].length_m:
                yield ("tie_rods", n, "section"), f"give the section {rod.section!r} the length_m that its rods share"
            for key, kind in (("sensor", "tie_rod_strain"), ("temperature_sensor", "temperature")):
                of_kind = [sensor.id for sensor in self.sensors if sensor.kind == kind and not sensor.retired]
                yield from missing(("tie_rods", n, key), rod, of_kind, f"{kind} sensor")


def _repeated(names: list[tuple[Place, str]]) -> Iterator[tuple[Place, str]]:
    seen = set()
    for place, name in names:
        if heading_key(name) in seen:
            yield (
                place,
                f"{name!r} is used twice, or differs from another only in case or punctuation; rename one",
            )
        seen.add(heading_key(name))
