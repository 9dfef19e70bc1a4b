"""The tables of the site file for towers, walls, piers and domes. docs/members.md draws each."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ingest.settings import Name, Settings
from service.site.model import Scatter
from service.site.shapes import Coordinate, Side, Size
from service.site.structure import Pressure

Height = Annotated[float, Field(ge=0, le=500)]
Force = Annotated[float, Field(ge=0, le=1e6)]  # kN, or kN/m
Degrees = Annotated[float, Field(ge=-30, le=30)]
Friction = Annotated[float, Field(ge=0.1, le=2)]
MEMBER_KEYS = "towers", "walls", "piers", "domes"


class MasonryMember(Settings):
    """What is left out of its masonry is that of its zone."""

    name: Name
    zone: Name | None = None
    unit_weight_kn_m3: Annotated[float, Field(ge=5, le=35)] | None = None
    compressive_strength_mpa: Annotated[float, Field(ge=0.1, le=500)] | None = None
    strength_cov: Scatter | None = None
    young_mpa: Annotated[float, Field(ge=50, le=1e5)] | None = None
    survey_tolerance_m: float = Field(0.05, ge=0, le=2)
    wind_kn_m2: Annotated[float, Field(gt=0, le=100)] | None = None

    @model_validator(mode="after")
    def _has_masonry(self) -> Self:
        if not (self.zone or (self.unit_weight_kn_m3 and self.compressive_strength_mpa)):
            raise ValueError("give it a zone of [model], or its own unit_weight_kn_m3 and compressive_strength_mpa")
        return self


def _as_pair(given: Any) -> Any:
    return (given, 0.0) if type(given) in (int, float) else given


class Tower(MasonryMember):
    shaft: Name | None = None
    shape: Literal["rectangular", "round"] = "rectangular"
    height_m: Annotated[float, Field(ge=2, le=200)]
    width_m: Size
    depth_m: Size | None = None
    wall_m: Size | None = None
    top_width_m: Size | None = None
    top_wall_m: Size | None = None
    held_to_m: Height = 0.0
    lean_deg: Annotated[tuple[Degrees, Degrees], BeforeValidator(_as_pair)] = (0.0, 0.0)
    bells_kg: float = Field(0.0, ge=0, le=2e5)
    bell_force_kn: Force | None = None
    top_load_kn: Force = 0.0
    foundation_springs: Name | None = None
    footing_m: tuple[Size, Size] | None = None

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        narrowest = min(self.width_m, self.depth_m or self.width_m)
        if self.shape == "round" and self.depth_m:
            raise ValueError("a round tower has its diameter as width_m, and no depth_m")
        if (self.wall_m or 0) > narrowest / 2 or (self.top_wall_m and not self.wall_m):
            raise ValueError("wall_m is at most half its width, and top_wall_m needs it; without both it is solid")
        if self.held_to_m > self.height_m - 1:
            raise ValueError("held_to_m is the height up to which its neighbours hold it, and lies below its top")
        if self.height_m > 40 * narrowest or self.height_m < narrowest / 2:
            raise ValueError("it is over 40 times as high as wide, or lower than half its width; check the metres")
        return self


class Bearing(Settings):
    height_m: Height
    load_kn_m: Force = 0.0
    thrust_kn_m: Force = 0.0


class Restraint(Settings):
    height_m: Annotated[float, Field(ge=-500, le=500)]
    capacity_kn: Annotated[float, Field(gt=0, le=1e6)]


class Wall(MasonryMember):
    height_m: Annotated[float, Field(ge=0.5, le=200)]
    thickness_m: Size
    length_m: Size
    gable_m: Height = 0.0
    base_m: Height = 0.0
    faces: Side | None = None
    lean_deg: Degrees = 0.0
    free_standing: bool = False
    bearings: list[Bearing] = Field([], max_length=20)
    ties: list[Restraint] = Field([], max_length=50)
    bond_kn_m: Force = 0.0
    friction: Friction = 0.7

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if not 1 <= (self.height_m + self.gable_m) / self.thickness_m <= 100:
            raise ValueError("a wall is 1 to 100 times as high as it is thick; check that both are in metres")
        marks = [one.height_m for one in self.bearings] + [one.height_m for one in self.ties]
        if any(not 0 < height <= self.height_m + self.gable_m for height in marks):
            raise ValueError("a bearing or a tie misses the wall; its height_m counts from the wall's foot")
        return self


class Pier(MasonryMember):
    shape: Literal["rectangular", "round"] = "rectangular"
    height_m: Annotated[float, Field(ge=0.5, le=200)]
    width_m: Size
    depth_m: Size | None = None
    stress_mpa: Annotated[float, Field(gt=0, le=100)] | None = None
    position: tuple[Coordinate, Coordinate, Coordinate] | None = None
    stress_cov: Scatter | None = None
    eccentricity_m: float = Field(0.0, ge=0, le=50)

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        narrowest = min(self.width_m, self.depth_m or self.width_m)
        if not (self.stress_mpa or self.position):
            raise ValueError("give its stress_mpa by flat jack, or the position of its foot's centre in [model]")
        if self.shape == "round" and self.depth_m:
            raise ValueError("a round pier has its diameter as width_m, and no depth_m")
        if self.height_m > 27 * narrowest:
            raise ValueError("it is over 27 times as high as wide, where the method ends; check the metres")
        return self


class Dome(MasonryMember):
    span_m: Size
    rise_m: Size | None = None
    thickness_m: Size
    oculus_m: Height = 0.0
    lantern_kn: Force = 0.0
    hoops: list[Restraint] = Field([], max_length=20)
    drum_height_m: Height = 0.0
    drum_thickness_m: Height = 0.0
    base_m: Height = 0.0
    meridian_cracks: int = Field(8, ge=1, le=200)
    friction: Friction = 0.7
    snow_kn_m2: Pressure | None = None

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        rise = self.rise_m or self.span_m / 2
        if not (0.1 <= rise / self.span_m <= 1.5 and 0.002 <= self.thickness_m / self.span_m <= 0.3):
            raise ValueError("a dome rises 0.1 to 1.5 times its span, and is 0.002 to 0.3 times as thick")
        if self.oculus_m > 0.7 * self.span_m:
            raise ValueError("its oculus is wider than 0.7 of its span")
        if bool(self.drum_height_m) != bool(self.drum_thickness_m) or 0 < self.drum_thickness_m < self.thickness_m:
            raise ValueError(
                "drum_height_m and drum_thickness_m go together, and a drum is as thick as its dome or more"
            )
        if any(not -self.drum_height_m <= hoop.height_m < rise for hoop in self.hoops):
            raise ValueError("a hoop misses the dome; its height_m counts from the springing")
        return self
