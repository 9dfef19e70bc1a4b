"""The tables of the site file that describe the limit states."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from ingest.settings import Instant, Name, Positive, Settings
from service.site.model import NotNegative, Point, Scatter, check_rise


class Section(Settings):
    name: Name
    vault_zone: Name
    wall_zone: Name
    foundation_springs: Name | None = None
    span_m: Positive
    rise_m: Positive
    thickness_m: Positive
    wall_thickness_m: Positive
    wall_height_m: Positive
    backing_height_m: NotNegative = 0.0
    fill_height_m: NotNegative = 0.0
    fill_unit_weight_kn_m3: float = Field(14.0, gt=0, le=100)
    wall_load_kn_m: NotNegative = 0.0

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        check_rise(self.span_m, self.rise_m)
        if self.wall_thickness_m < self.thickness_m:
            raise ValueError("the wall is thinner than the vault that rests on it; check wall_thickness_m")
        if self.thickness_m > self.span_m / 3:
            raise ValueError("the vault is thicker than a third of its span; check that both are in metres")
        return self


class TieRod(Settings):
    name: Name
    sensor: Name
    diameter_mm: float = Field(ge=3, le=500)
    young_gpa: float = Field(200.0, ge=5, le=500)
    yield_mpa: float = Field(ge=10, le=3000)
    yield_cov: Scatter = 0.07
    reference_force_kn: NotNegative
    reference_strain: float  # in the sensor's unit
    reference_time: Instant = 0
    temperature_sensor: Name | None = None
    reference_temperature_c: float | None = None
    thermal_microstrain_per_k: float = 0.0
    ends: tuple[Point, Point] | None = None

    @model_validator(mode="after")
    def _thermal_terms_complete(self) -> Self:
        if self.ends and math.dist(*self.ends) < 0.1:
            raise ValueError("its two ends are at one place")
        if self.thermal_microstrain_per_k and (not self.temperature_sensor or self.reference_temperature_c is None):
            raise ValueError("thermal_microstrain_per_k needs temperature_sensor and reference_temperature_c")
        return self


class Reliability(Settings):
    target: float = Field(4.2, gt=0, lt=8)
    basis: Literal["mean", "characteristic"] = "characteristic"
