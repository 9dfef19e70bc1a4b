"""The site file's [model]: the twin from shapes, from a mesh, or from another solver's matrices."""

import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from ingest.settings import InputFile, Name, Positive, Settings
from service.site import shapes
from service.site.material_file import read_material
from service.site.shapes import Span

NotNegative = Annotated[float, Field(ge=0)]
Spread = Annotated[float, Field(gt=0, le=2.5)]
Scatter = Annotated[float, Field(gt=0, le=0.6)]
SetName = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name), Field(max_length=200)]
SHAPE_KEYS = "blocks", "surfaces", "gables", "shafts", "apses", "vaults", "cross_vaults", "domes", "roofs", "floors"
MAX_PARAMETERS = 30
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001}


class Region(Settings):
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None
    node_set: SetName | None = None

    @model_validator(mode="after")
    def _in_one_way(self) -> Self:
        box = [span is not None for span in (self.x, self.y, self.z)]
        ways = [all(box), self.node_set is not None, getattr(self, "stiffness_matrix", None) is not None]
        if sum(ways) != 1 or any(box) != all(box):
            raise ValueError("say where it is in one way: by a box of x, y and z, or by a node_set of the mesh")
        return self


class Zone(Settings):
    name: Name
    material: InputFile | None = None
    young_mpa: float = Field(ge=1, le=1e6)
    poisson: float = Field(0.2, ge=0, le=0.45)
    unit_weight_kn_m3: float = Field(gt=0, le=100)
    spread: Spread = 0.35
    compressive_strength_mpa: Annotated[float, Field(gt=0, le=500)] | None = None
    tensile_strength_mpa: Annotated[float, Field(ge=0, le=50)] | None = None
    fracture_energy_n_m: Annotated[float, Field(ge=0.1, le=1e4)] | None = None
    strength_cov: Scatter = 0.2
    peak_strain: float = Field(0.0028, ge=1e-4, le=0.015)
    element_sets: list[SetName] = []
    stiffness_matrix: InputFile | None = None
    mass_matrix: InputFile | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_material(cls, given: Any, info: ValidationInfo) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("material"), str)):
            return given
        tested = read_material((info.context or {}).get("folder", Path()) / given["material"])
        taken: dict[str, float] = {}
        if young := tested.young_mpa:
            growth = 1 + young.whole_cov**2
            taken |= {"young_mpa": young.mean / growth**0.5, "spread": math.log(growth) ** 0.5}
        if strength := tested.compressive_strength_mpa:
            taken |= {"compressive_strength_mpa": strength.mean, "strength_cov": strength.whole_cov}
        if tested.peak_strain:
            taken["peak_strain"] = tested.peak_strain.mean
        return taken | given

    @model_validator(mode="after")
    def _weaker_in_tension(self) -> Self:
        if (self.tensile_strength_mpa or 0) > (self.compressive_strength_mpa or math.inf) / 2:
            raise ValueError("tensile_strength_mpa is over half the compressive strength, as in no masonry; check both")
        return self


class Springs(Region):
    name: Name
    stiffness_n_mm3: tuple[NotNegative, NotNegative, NotNegative]
    spread: Spread = 1.0
    stiffness_matrix: InputFile | None = None


class Model(Settings):
    element_size_m: Positive | None = None
    mesh: InputFile | None = None
    unknowns: InputFile | None = None
    mass_matrix: InputFile | None = None
    length_unit: Literal["m", "cm", "mm"] = "m"
    frequency_error: float = Field(0.02, ge=0.002, le=0.2)
    max_hz: Positive | None = None
    measured_modes: InputFile | None = None
    zones: list[Zone] = Field(min_length=1)
    element_order: Literal[1, 2] | None = None
    blocks: list[shapes.Block] = Field([], max_length=2000)
    surfaces: list[shapes.Surface] = Field([], max_length=50)
    gables: list[shapes.Gable] = Field([], max_length=500)
    shafts: list[shapes.Shaft] = Field([], max_length=500)
    apses: list[shapes.Apse] = Field([], max_length=100)
    vaults: list[shapes.Vault] = Field([], max_length=500)
    cross_vaults: list[shapes.CrossVault] = Field([], max_length=500)
    domes: list[shapes.Dome] = Field([], max_length=100)
    openings: list[shapes.Opening] = Field([], max_length=2000)
    roofs: list[shapes.Roof] = Field([], max_length=500)
    floors: list[shapes.Floor] = Field([], max_length=500)
    masses: list[shapes.Mass] = Field([], max_length=500)
    fixed: list[Region] = []
    springs: list[Springs] = []

    @model_validator(mode="after")
    def _of_one_kind(self) -> Self:
        if len(self.parameters) > MAX_PARAMETERS:
            raise ValueError(f"at most {MAX_PARAMETERS} zones and spring groups can be updated; join some")
        if sum(map(bool, (self.has_shapes, self.mesh, self.unknowns))) != 1:
            raise ValueError("give exactly one of shapes like [[model.blocks]], a mesh, or the unknowns of matrices")
        if self.has_shapes and not self.element_size_m:
            raise ValueError("blocks and other shapes need element_size_m")
        if self.has_shapes and self.length_unit != "m":
            raise ValueError("length_unit is for a mesh or matrices; shapes are in metres")
        if not self.has_shapes and (self.openings or self.element_size_m or self.element_order):
            raise ValueError("openings, element_size_m and element_order go with shapes; remove them")
        if self.unknowns and self.masses:
            raise ValueError("a model from matrices has its masses in them; remove `masses`")
        sets = [zone.element_sets for zone in self.zones] + [r.node_set for r in (*self.fixed, *self.springs)]
        if any(sets) and not self.mesh:
            raise ValueError("element_sets and node_set need a mesh")
        stiffnesses, masses = [p.stiffness_matrix for p in self.parameters], [z.mass_matrix for z in self.zones]
        if not self.unknowns and any([*stiffnesses, *masses, self.mass_matrix]):
            raise ValueError("matrices need `unknowns`, the table of their rows")
        if self.unknowns and (self.fixed or not all(stiffnesses)):
            raise ValueError("every zone and spring group needs its stiffness_matrix, with the supports applied in it")
        if self.unknowns and (any(masses) if self.mass_matrix else not all(masses)):
            raise ValueError("give one mass_matrix for the model, or one for every zone")
        return self

    @property
    def has_shapes(self) -> bool:
        return any(getattr(self, key) for key in SHAPE_KEYS)

    @property
    def order(self) -> int | None:
        """Linear elements lock in a thin shell. With blocks and round barrels alone, their number decides."""
        others = any(getattr(self, key) for key in SHAPE_KEYS if key not in ("blocks", "vaults"))
        return self.element_order or (2 if others or any(vault.profile == "pointed" for vault in self.vaults) else None)

    @property
    def parameters(self) -> list[Zone | Springs]:
        return [*self.zones, *self.springs]

    def zone(self, name: str) -> Zone:
        return next(zone for zone in self.zones if zone.name == name)


Size = Annotated[float, Field(ge=0.02, le=50)]


class Cutout(Settings):
    """One of the site file's [[regions]]. A span that is left out takes in the whole model."""

    name: Name
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None
    element_size_m: Size | tuple[Size, Size, Size] | None = None
    layers: int = Field(1, ge=1, le=16)
    symmetric: bool = False
    after_change: bool = False
