"""The tables of the site file that describe the limit states."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ingest.settings import Instant, Name, Positive, Settings
from service.site.model import NotNegative, Scatter
from service.site.shapes import Point
from twin.reliability.factors import TARGETS
from twin.reliability.results import Method
from twin.sections.profile import Curvature

Pressure = Annotated[float, Field(ge=0, le=100)]  # kN/m²
Length = Annotated[float, Field(ge=-500, le=500)]


class OtherWall(Settings):
    """What differs on the side of positive x."""

    wall_thickness_m: Positive | None = None
    wall_height_m: Positive | None = None
    backing_height_m: NotNegative | None = None
    fill_height_m: NotNegative | None = None
    wall_load_kn_m: NotNegative | None = None


class VaultLoad(Settings):
    x_m: Length | None = None
    load_kn_m: Annotated[float, Field(gt=0, le=1e5)] | None = None
    from_m: Length = -500.0
    to_m: Length = 500.0
    load_kn_m2: Annotated[float, Field(gt=0, le=1e4)] | None = None

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        at_point, spread = self.model_fields_set == {"x_m", "load_kn_m"}, self.load_kn_m2 and self.from_m < self.to_m
        if not (at_point or (spread and self.x_m is None and self.load_kn_m is None)):
            raise ValueError(
                "give load_kn_m with its x_m; or load_kn_m2, with a from_m below its to_m if it is not all over"
            )
        return self


class OldCrack(Settings):
    x_m: Length = 0.0
    depth: float = Field(0.5, gt=0, le=1)
    face: Literal["intrados", "extrados"] = "intrados"


class Section(Settings):
    name: Name
    vault: Name | None = None
    vault_zone: Name
    wall_zone: Name
    facing_zone: Name | None = None
    foundation_springs: Name | None = None
    profile: Curvature = "circular"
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
    right: OtherWall = OtherWall()
    loads: list[VaultLoad] = Field([], max_length=100)
    cracks: list[OldCrack] = Field([], max_length=20)
    survey_tolerance_m: float = Field(0.05, ge=0, le=2)
    friction: float = Field(0.7, ge=0.1, le=2)
    joint_tension_mpa: float = Field(0.0, ge=0, le=2)
    snow_kn_m2: Pressure | None = None
    wind_kn_m2: Pressure | None = None
    imposed_kn_m2: Pressure | None = None
    length_m: Positive | None = None
    anchor_beta: Annotated[float, Field(ge=0.5, le=9.5)] | None = None

    @property
    def parameters(self) -> tuple[str, str, str | None, str | None]:
        return self.vault_zone, self.wall_zone, self.facing_zone, self.foundation_springs

    @property
    def sides(self) -> tuple[Self, Self]:
        """The section as it is on the left, and as it is on the right."""
        return self, self.model_copy(update=self.right.model_dump(exclude_none=True))

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.profile == "circular" and self.rise_m > self.span_m / 2 * (1 + 1e-9):
            raise ValueError(
                f"a circular vault of {self.span_m:g} m span rises {self.span_m / 2:g} m at most, "
                f'not {self.rise_m:g} m; is its profile "pointed"?'
            )
        if self.profile == "pointed" and self.rise_m <= self.span_m / 2:
            raise ValueError("a pointed vault rises by more than half its span")
        if not 0.02 <= self.rise_m / self.span_m <= 2:
            raise ValueError("a vault rises by a fiftieth of its span at least, and by twice its span at most")
        left, right = (self.span_m / 2 + side.wall_thickness_m for side in self.sides)
        if any(
            not -left <= (load.x_m or 0) <= right or load.to_m <= -left or load.from_m >= right for load in self.loads
        ):
            raise ValueError(
                f"a load misses the section, whose x runs from {-left:g} to {right:g} m, with 0 at mid-span"
            )
        if any(abs(crack.x_m) > self.span_m / 2 for crack in self.cracks):
            raise ValueError("a crack misses the vault; its x_m counts from mid-span")
        if bool(self.facing_zone) != bool(self.facing_thickness_m):
            raise ValueError("facing_zone and facing_thickness_m go together")
        if min(side.wall_thickness_m for side in self.sides) - self.facing_thickness_m < self.thickness_m:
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
    reference_strain: float | None = None  # in the sensor's unit; a load cell needs none
    reference_time: Instant = 0
    temperature_sensor: Name | None = None
    reference_temperature_c: float | None = None
    thermal_microstrain_per_k: float = 0.0
    section: Name | None = None
    wall: Name | None = None
    height_m: float | None = None
    length_m: Annotated[float, Field(ge=0.5, le=500)] | None = None
    ends: tuple[Point, Point] | None = None

    @model_validator(mode="after")
    def _thermal_terms_complete(self) -> Self:
        if (self.section and self.wall) or bool(self.section or self.wall) != (self.height_m is not None):
            raise ValueError("section and height_m go together, or else wall and height_m")
        if self.wall and not (self.length_m or self.ends):
            raise ValueError(
                "a wall's tie needs its length_m, by which a rising force shows how far the wall has moved"
            )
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
    method: Method | None = None
    given_target: Annotated[float, Field(gt=0, lt=8)] | None = Field(None, alias="target")
    consequence_class: int = Field(2, ge=1, le=3)
    cost: Literal["large", "normal", "small"] = "normal"
    basis: Literal["mean", "characteristic"] = "characteristic"
    softening: Literal["published", "fracture-energy"] = "published"
    strength_power: float = Field(1.0, ge=0, le=3)
    variable_load: VariableLoad | None = None
    given_years: Annotated[float, Field(ge=0, le=5000)] | None = Field(None, alias="years_stood")
    snow_kn_m2: Pressure = 0.8
    wind_kn_m2: Pressure = 0.8
    imposed_kn_m2: Pressure = 0.5

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        if self.given_target and {"consequence_class", "cost"} & self.model_fields_set:
            raise ValueError("give either the target, or the consequence_class and cost from which it follows")
        return self

    @property
    def years_stood(self) -> float:
        if self.given_years is not None:
            return self.given_years
        return self.variable_load.years_stood if self.variable_load else 50.0

    @property
    def target(self) -> float:
        return self.given_target or TARGETS[self.cost][self.consequence_class - 1]
