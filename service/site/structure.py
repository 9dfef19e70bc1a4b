"""The tables of the site file that describe the limit states."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ingest.settings import Instant, Name, Positive, Settings
from service.site.model import NotNegative, Point, Scatter, check_rise
from twin.reliability.factors import TARGETS


class Section(Settings):
    name: Name
    vault_zone: Name
    wall_zone: Name
    facing_zone: Name | None = None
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
    facing_thickness_m: NotNegative = 0.0
    length_m: Positive | None = None
    anchor_beta: Annotated[float, Field(ge=0.5, le=9.5)] | None = None

    @property
    def parameters(self) -> tuple[str, str, str | None, str | None]:
        return self.vault_zone, self.wall_zone, self.facing_zone, self.foundation_springs

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        check_rise(self.span_m, self.rise_m)
        if bool(self.facing_zone) != bool(self.facing_thickness_m):
            raise ValueError("facing_zone and facing_thickness_m go together")
        if self.wall_thickness_m - self.facing_thickness_m < self.thickness_m:
            raise ValueError(
                "the wall, less any facing, is thinner than the vault that rests on it; check wall_thickness_m"
            )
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
    section: Name | None = None
    height_m: float | None = None
    ends: tuple[Point, Point] | None = None

    @model_validator(mode="after")
    def _thermal_terms_complete(self) -> Self:
        if (self.section is None) != (self.height_m is None):
            raise ValueError("section and height_m go together")
        if self.ends and math.dist(*self.ends) < 0.1:
            raise ValueError("its two ends are at one place")
        if self.thermal_microstrain_per_k and (not self.temperature_sensor or self.reference_temperature_c is None):
            raise ValueError("thermal_microstrain_per_k needs temperature_sensor and reference_temperature_c")
        return self


class VariableLoad(Settings):
    share: float = Field(gt=0, le=5)
    cov: float = Field(gt=0, le=1)
    years_stood: float = Field(ge=1, le=5000)


class Reliability(Settings):
    given_target: Annotated[float, Field(gt=0, lt=8)] | None = Field(None, alias="target")
    consequence_class: int = Field(2, ge=1, le=3)
    cost: Literal["large", "normal", "small"] = "normal"
    basis: Literal["mean", "characteristic"] = "characteristic"
    softening: Literal["published", "fracture-energy"] = "published"
    strength_power: float = Field(1.0, ge=0, le=3)
    variable_load: VariableLoad | None = None

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.given_target and {"consequence_class", "cost"} & self.model_fields_set:
            raise ValueError("give either the target, or the consequence_class and cost from which it follows")
        return self

    @property
    def target(self) -> float:
        return self.given_target or TARGETS[self.cost][self.consequence_class - 1]
