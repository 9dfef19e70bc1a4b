"""The kinds of value in a site file: names, times, input files, secrets and addresses."""

import ipaddress
import os
from datetime import UTC, date, datetime, tzinfo
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    model_validator,
)

from ingest import times
from ingest.errors import InputError, suggestion

Name = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]*$", max_length=64)]
Positive = Annotated[float, Field(gt=0)]


def _instant(value: Any, info: ValidationInfo) -> int:
    zone: tzinfo = (info.context or {}).get("zone", UTC)
    if not isinstance(value, str | date | datetime):
        raise ValueError("write a date or a time, like 2026-03-01 or 2026-03-01T10:00:00")
    return times.parse_time(value if isinstance(value, str) else value.isoformat(), zone)


Instant = Annotated[int, BeforeValidator(_instant)]  # in the site's time zone, unless it names one


class Settings(BaseModel):
    """A table of the site file: fixed once read, and with no key that we do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _existing(path: Path, info: ValidationInfo) -> Path:
    full = (info.context or {}).get("folder", Path()) / path
    if not full.is_file():
        beside = sorted(p.name for p in full.parent.iterdir() if p.is_file()) if full.parent.is_dir() else []
        raise ValueError(f"there is no file {str(full)!r}; put it there, or {suggestion(path.name, beside)}")
    return full


InputFile = Annotated[Path, AfterValidator(_existing)]  # relative to the site's folder


class Secret(Settings):
    """Where a secret is kept. It is read only when it is used, so no printed setting can hold it."""

    env: str | None = None
    file: InputFile | None = None

    @model_validator(mode="before")
    @classmethod
    def _not_inline(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            raise ValueError('a secret does not go in the site file; write { env = "NAME" } or { file = "path" }')
        return given

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError("give either env or file")
        return self

    def read(self) -> str:
        if self.file:
            return self.file.read_text(encoding="utf-8-sig").strip("\r\n")
        if not self.env or self.env not in os.environ:
            raise InputError(f"the environment variable {self.env} is not set; the site file takes a secret from it")
        return os.environ[self.env]


def checked_url(url: str, *schemes: str) -> str:
    parts = urlsplit(url)
    if parts.username or parts.password:
        raise ValueError("a name and password do not go in the url; use the keys username and password")
    if parts.scheme not in schemes or not parts.hostname or parts.port == 0:
        raise ValueError(f"write the url like {' or '.join(f'{scheme}://host:port' for scheme in schemes)}")
    return url


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
