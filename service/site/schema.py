"""The site file's tables. docs/site-file.md says what each key means."""

import hashlib
from pathlib import Path
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from dashboards.language import Code
from ingest import times
from ingest.errors import InputError, StorageError, suggestion
from ingest.influx.settings import Influx
from ingest.kinds import KINDS
from ingest.mqtt.connection import Mqtt
from ingest.settings import Name, Positive, Settings
from ingest.store.embedded import Store
from ingest.store.register import follow_site_file
from service.site.hazards import Creep, Seismic, Trigger
from service.site.members import MEMBER_KEYS, Dome, MasonryMember, Pier, Tower, Wall
from service.site.model import Cutout, Model
from service.site.operation import AlarmTiming, Compute, Contact, Drawing, Grafana, Heartbeat, Recipient, Report, Web
from service.site.sensors import Sensor as Sensor
from service.site.sensors import Text
from service.site.structure import Reliability, Section, TieRod
from twin.reliability.results import Method


class Identity(Settings):
    id: Name
    name: Text | None = None
    timezone: str = "UTC"
    language: Code = "en"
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


class Site(Settings):
    site: Identity
    mqtt: Mqtt = Mqtt(embedded=True)
    influxdb: Influx | None = None
    retention: Retention | None = None
    web: Web = Web()
    alarms: AlarmTiming = AlarmTiming()
    recipients: list[Recipient] = Field([], max_length=100)
    contacts: list[Contact] = Field([], max_length=20)
    drawings: list[Drawing] = Field([], max_length=20)
    heartbeat: Heartbeat | None = None
    report: Report | None = None
    grafana: Grafana | None = None
    compute: Compute = Compute()
    analysis: Analysis = Analysis()
    monitoring: Monitoring = Monitoring()
    sensors: list[Sensor] = Field([], max_length=2000)
    model: Model | None = None
    regions: list[Cutout] = Field([], max_length=50)
    reliability: Reliability = Reliability()
    sections: list[Section] = Field([], max_length=100)
    towers: list[Tower] = Field([], max_length=50)
    walls: list[Wall] = Field([], max_length=100)
    piers: list[Pier] = Field([], max_length=100)
    domes: list[Dome] = Field([], max_length=50)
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

    @field_validator("towers", mode="before")
    @classmethod
    def _from_shafts(cls, towers: Any, info: ValidationInfo) -> Any:
        """Fill in what a tower that names a shaft of the model leaves out."""

        def filled(tower: Any) -> Any:
            if not (isinstance(tower, dict) and isinstance(name := tower.get("shaft"), str)):
                return tower
            if "model" not in info.data:
                raise ValueError("a tower takes its dimensions from [model], so mend that first")
            shafts = {one.name: one for one in info.data["model"].shafts if one.name} if info.data["model"] else {}
            if (shaft := shafts.get(name)) is None:
                raise ValueError(f"no shaft of [model] has the name {name!r}; {suggestion(name, shafts)}")
            keys = {"zone", "width_m", "depth_m", "wall_m", "top_width_m", "top_wall_m"}
            shape = "rectangular" if shaft.depth_m or shaft.sides == 4 else "round"
            return shaft.model_dump(include=keys) | {"height_m": shaft.z[1] - shaft.z[0], "shape": shape} | tower

        return list(map(filled, towers)) if isinstance(towers, list) else towers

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
        """Those on the building, and not those on its tie-rods."""
        on_rods = {sensor.rod.accelerometer for sensor in self.all_sensors if sensor.rod}
        return [sensor for sensor in self.sensors if sensor.is_waveform and sensor.id not in on_rods]

    @property
    def masonry_members(self) -> list[MasonryMember]:
        return [member for key in MEMBER_KEYS for member in getattr(self, key)]

    def member_of(self, sensor: Sensor) -> str | None:
        """A tilt sensor that names no member is on the site's tower or wall, if it has only one."""
        leaning = [*self.towers, *self.walls]
        return sensor.member or (leaning[0].name if sensor.kind == "tilt" and len(leaning) == 1 else None)

    @property
    def reporting(self) -> list[Sensor]:
        """Those that send their own values."""
        return [sensor for sensor in self.sensors if not sensor.derived]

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
