"""The tables of the site file about people and servers: pages, alarms, recipients, reports, Grafana and Dask."""

from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from dashboards.language import Code
from ingest import times
from ingest.settings import InputFile, Name, Secret, Settings, checked_url, is_loopback

Level = Literal["watch", "unknown", "warning", "critical"]
AlarmKind = Literal[
    "reliability",
    "earthquake",
    "threshold",
    "novelty",
    "trend",
    "tie-rod",
    "sensor",
    "silent",
    "gap",
    "analysis",
    "intake",
    "storage",
    "influxdb",
    "notification",
]
Right = Literal["acknowledge", "record", "mend"]
HttpUrl = Annotated[str, AfterValidator(lambda url: checked_url(url, "http", "https").rstrip("/"))]


class User(Settings):
    name: str = Field(pattern=r"^[^:\x00-\x1f]+$", max_length=100)
    password: Secret
    may: list[Right] = []


class Web(Settings):
    listen: str = "127.0.0.1:8080"
    url: HttpUrl | None = None
    users: list[User] = Field([], max_length=500)

    @model_validator(mode="after")
    def _guarded(self) -> Self:
        host, port = self.address
        if not (host and port):
            raise ValueError('write listen like "127.0.0.1:8080"')
        if not (is_loopback(host) or self.users):
            raise ValueError("without credentials the pages listen only on 127.0.0.1; add [[web.users]]")
        return self

    @property
    def address(self) -> tuple[str, int]:
        parts = urlsplit("//" + self.listen)
        return parts.hostname or "", parts.port or 0


class AlarmTiming(Settings):
    delay_minutes: float = Field(15.0, ge=0, le=1440)
    hold_minutes: float = Field(60.0, ge=0, le=10080)

    @property
    def delay_us(self) -> int:
        return round(self.delay_minutes * times.MINUTE)

    @property
    def hold_us(self) -> int:
        return round(self.hold_minutes * times.MINUTE)


class Recipient(Settings):
    name: Name
    url: Secret
    level: Level = "unknown"
    kinds: Annotated[list[AlarmKind], Field(min_length=1)] | None = None
    remind_hours: float = Field(24.0, ge=0, le=8760)
    after_hours: float = Field(0.0, ge=0, le=8760)
    reports: bool = False
    language: Code | None = None


class Contact(Settings):
    role: Literal["engineer", "technician"]
    name: str = Field(min_length=1, max_length=200)
    phone: str = Field(pattern=r"^\+?[0-9][0-9 ./()-]{2,30}$")


Percent = Annotated[float, Field(ge=0, le=100)]


class Drawing(Settings):
    name: str = Field(min_length=1, max_length=200)
    file: InputFile
    sensors: dict[Name, tuple[Percent, Percent]] = {}


class Heartbeat(Settings):
    url: Secret
    every_minutes: float = Field(5.0, ge=0.01, le=1440)


class Report(Settings):
    every: Literal["week", "month", "quarter", "year"] = "month"


class Grafana(Settings):
    url: HttpUrl
    token: Secret | None = None
    username: str | None = None
    password: Secret | None = None
    ca_file: InputFile | None = None
    influxdb_url: HttpUrl | None = None
    influxdb_token: Secret | None = None

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if (self.username is None) != (self.password is None) or (self.token and self.password):
            raise ValueError("give a service account's token, or a username and a password")
        return self


class Compute(Settings):
    scheduler: Annotated[str, AfterValidator(lambda url: checked_url(url, "tcp", "tls"))] | None = None
