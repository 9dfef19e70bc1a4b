"""The tables of the site file about earthquakes and creep."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ingest.settings import Name, Positive, Settings
from twin.errors import ModelError
from twin.seismic.sensitivity import Hazard
from twin.seismic.spectra import CodeSpectrum, Ground


class HazardPoint(Settings):
    years: float = Field(ge=1, le=1e6)
    pga_g: float = Field(ge=1e-4, le=3)


class Seismic(Settings):
    ground: Ground
    spectrum_type: Literal[1, 2] = 1
    sections: list[Name] | None = Field(None, min_length=1)
    hazard: list[HazardPoint] = Field([], max_length=100)
    record_dispersion: float = Field(0.3, ge=0, le=1)
    target: float | None = Field(None, gt=0, lt=8)

    @model_validator(mode="after")
    def _hazard_is_a_curve(self) -> Self:
        try:
            self.hazard_curve()
        except ModelError as error:
            raise ValueError(str(error)) from None
        if self.target and not self.hazard:
            raise ValueError("a target needs a hazard curve, without which there is no seismic β")
        return self

    @property
    def spectrum(self) -> CodeSpectrum:
        return CodeSpectrum.of(self.ground, self.spectrum_type)

    def hazard_curve(self) -> Hazard | None:
        return Hazard.through([p.years for p in self.hazard], [p.pga_g for p in self.hazard]) if self.hazard else None


class Trigger(Settings):
    threshold_g: float = Field(0.005, ge=1e-5, le=1)


class Creep(Settings):
    shape: float = Field(gt=0, le=1000)
    scale_mpa: Positive
    microstrain_per_year: Positive
    strength_mpa: Positive | None = None
