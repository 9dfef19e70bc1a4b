"""The tables of [model] from which its geometry is put together. docs/shapes.md draws each."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ingest.settings import InputFile, Name, Positive, Settings

Coordinate = Annotated[float, Field(ge=-1e7, le=1e7)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Span = Annotated[tuple[Coordinate, Coordinate], AfterValidator(lambda ends: (min(ends), max(ends)))]
Size = Annotated[float, Field(ge=0.01, le=1000)]
Axis = Literal["x", "y"]
Side = Literal["+x", "-x", "+y", "-y"]


class Solid(Settings):
    x: Span
    y: Span
    z: Span

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if any(low == high for low, high in (self.x, self.y, self.z)):
            raise ValueError("it has no volume; x, y and z each run from one value to another")
        return self

    def width_across(self, axis: Axis) -> float:
        low, high = self.y if axis == "x" else self.x
        return high - low


class Block(Solid):
    zone: Name


class Vault(Block):
    name: Name | None = None
    axis: Axis
    thickness_m: Positive
    profile: Literal["circular", "pointed"] = "circular"

    @model_validator(mode="after")
    def _fits_its_profile(self) -> Self:
        span, rise = self.width_across(self.axis), self.z[1] - self.z[0]
        if self.profile == "pointed" and rise <= span / 2:
            raise ValueError("a pointed vault rises by more than half its span")
        if self.profile == "circular" and rise > span / 2 * (1 + 1e-9):
            raise ValueError(
                f"a circular vault of {span:g} m span rises {span / 2:g} m at most, not {rise:g} m; "
                'is its profile "pointed"?'
            )
        return self


class CrossVault(Block):
    thickness_m: Size


class Gable(Block):
    axis: Axis


class Roof(Gable):
    thickness_m: Size


class Opening(Solid):
    arch: Axis | None = None
    rise_m: Size | None = None

    @model_validator(mode="after")
    def _arch_fits(self) -> Self:
        if self.rise_m and not self.arch:
            raise ValueError('rise_m is that of an arch; give the axis along which one passes through, like arch = "x"')
        if self.rise > (self.z[1] - self.z[0]) * (1 + 1e-9):
            raise ValueError(f"its arch rises {self.rise:g} m, which is more than its height; give a lower rise_m")
        return self

    @property
    def rise(self) -> float:
        return self.rise_m or (self.width_across(self.arch) / 2 if self.arch else 0.0)


class Floor(Settings):
    zone: Name
    x: Span
    y: Span
    level_m: Coordinate
    thickness_m: Size
    load_kn_m2: float = Field(0.0, ge=0, le=100)

    @model_validator(mode="after")
    def _has_area(self) -> Self:
        if self.x[0] == self.x[1] or self.y[0] == self.y[1]:
            raise ValueError("it has no area; x and y each run from one value to another")
        return self


class Upright(Settings):
    """A shape about an upright axis."""

    zone: Name
    name: Name | None = None
    centre: tuple[Coordinate, Coordinate] = (0.0, 0.0)
    z: Span
    sides: Annotated[int, Field(ge=3, le=64)] | None = None

    @model_validator(mode="after")
    def _has_height(self) -> Self:
        if self.z[0] == self.z[1]:
            raise ValueError("it has no height; z runs from one value to another")
        return self


class Shaft(Upright):
    width_m: Size
    depth_m: Size | None = None
    wall_m: Size | None = None
    top_width_m: Size | None = None
    top_wall_m: Size | None = None

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.depth_m and self.sides:
            raise ValueError("depth_m makes it a rectangle, so leave out its sides")
        if self.top_wall_m and not self.wall_m:
            raise ValueError("top_wall_m needs wall_m")
        if (self.wall_m or 0) > min(self.width_m, self.depth_m or self.width_m) / 2:
            raise ValueError("wall_m is more than half its width; leave it out if the shaft is solid")
        return self


class Dome(Upright):
    span_m: Size
    thickness_m: Size
    oculus_m: float = Field(0.0, ge=0, le=1000)

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if self.oculus_m > 0.9 * self.span_m or self.thickness_m > self.span_m / 2:
            raise ValueError("its oculus or its thickness is too large for its span; check that all are in metres")
        return self


class Apse(Upright):
    towards: Side
    span_m: Size
    wall_m: Size
    vault_thickness_m: Size | None = None


class Surface(Settings):
    zone: Name
    file: InputFile
    length_unit: Literal["m", "cm", "mm"] = "m"
    up: Literal["y", "z"] = "z"


class Mass(Settings):
    position: Point
    mass_kg: float = Field(gt=0, le=1e9)
