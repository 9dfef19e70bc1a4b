"""The `[influxdb]` table."""

from typing import Self

from pydantic import Field, model_validator

from ingest.settings import InputFile, Secret, Settings, checked_url


class Influx(Settings):
    url: str
    database: str = Field("telltale", pattern=r"^[A-Za-z0-9][A-Za-z0-9_./-]*$", max_length=128)
    username: str | None = None
    password: Secret | None = None
    token: Secret | None = None
    ca_file: InputFile | None = None
    dashboard_days: int = Field(90, ge=1, le=36500)  # the period at which the dashboards open

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        checked_url(self.url, "http", "https")
        if (self.username is None) != (self.password is None) or (self.token and self.password):
            raise ValueError("give username and password for InfluxDB 1.x, or token for 2.x and 3")
        return self
