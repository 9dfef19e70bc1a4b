"""The tables of the site file that describe the structure."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ingest.settings import InputFile, Instant, Name, Positive, Settings

NotNegative = Annotated[float, Field(ge=0)]
Spread = Annotated[float, Field(gt=0, le=2.5)]
Scatter = Annotated[float, Field(gt=0, le=0.6)]
Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
Span = Annotated[tuple[Coordinate, Coordinate], AfterValidator(lambda ends: (min(ends), max(ends)))]
MAX_PARAMETERS = 30


class Region(Settings):
    x: Span
    y: Span
    z: Span


class Solid(Region):
    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if any(low == high for low, high in (self.x, self.y, self.z)):
            raise ValueError("it has no volume; x, y and z each run from one value to another")
        return self


class Zone(Settings):
    name: Name
    young_mpa: float = Field(ge=1, le=1e6)
    poisson: float = Field(0.2, ge=0, le=0.45)
    unit_weight_kn_m3: float = Field(gt=0, le=100)
    spread: Spread = 0.35
    compressive_strength_mpa: Annotated[float, Field(gt=0, le=500)] | None = None
    strength_cov: Scatter = 0.2


class Block(Solid):
    zone: Name


class Vault(Block):
    axis: Literal["x", "y"]
    thickness_m: Positive

    @model_validator(mode="after")
    def _at_most_a_half_circle(self) -> Self:
        low, high = self.y if self.axis == "x" else self.x
        _check_rise(high - low, self.z[1] - self.z[0])
        return self


class Springs(Region):
    name: Name
    stiffness_n_mm3: tuple[NotNegative, NotNegative, NotNegative]
    spread: Spread = 1.0


class Model(Settings):
    element_size_m: Positive
    frequency_error: float = Field(0.02, ge=0.002, le=0.2)
    max_hz: Positive | None = None
    measured_modes: InputFile | None = None
    zones: list[Zone] = Field(min_length=1)
    blocks: list[Block] = Field(min_length=1, max_length=2000)
    vaults: list[Vault] = Field([], max_length=500)
    openings: list[Solid] = Field([], max_length=2000)
    fixed: list[Region] = []
    springs: list[Springs] = []

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if len(self.parameters) > MAX_PARAMETERS:
            raise ValueError(f"at most {MAX_PARAMETERS} zones and spring groups can be updated; join some")
        return self

    @property
    def parameters(self) -> list[Zone | Springs]:
        return [*self.zones, *self.springs]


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
        _check_rise(self.span_m, self.rise_m)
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

    @model_validator(mode="after")
    def _thermal_terms_complete(self) -> Self:
        if self.thermal_microstrain_per_k and (not self.temperature_sensor or self.reference_temperature_c is None):
            raise ValueError("thermal_microstrain_per_k needs temperature_sensor and reference_temperature_c")
        return self


class Reliability(Settings):
    target: float = Field(4.2, gt=0, lt=8)
    basis: Literal["mean", "characteristic"] = "characteristic"


def _check_rise(span: float, rise: float) -> None:
    if rise > span / 2 * (1 + 1e-9):
        raise ValueError(f"a circular vault of {span:g} m span rises {span / 2:g} m at most, not {rise:g} m")
