"""What `check` finds only by building the model."""

import numpy as np

from ingest.errors import InputError
from service.model.calibration import table_evidence
from service.model.structure import build_model, density
from service.publishing.drawings import image_of
from service.reliability.masonry import build_member
from service.reliability.observations import spread_per_opening
from service.reliability.sections import build_standing_vault, build_vault
from service.reliability.vaults import naming_errors
from service.site.model_sections import disagreements
from service.site.schema import Site
from twin.documents import Document
from twin.errors import ModelError
from twin.fem.eigen import natural_modes
from twin.sections.vault import VaultModel

_PLAUSIBLE_FIRST_HZ = 0.05, 200.0
_PLAUSIBLE_WAVE_SPEED = 100.0, 8000.0  # m/s: from soft soil to beyond steel


class ZoneMass(Document):
    name: str
    volume_m3: float
    mass_t: float


class ModelCheck(Document):
    unknowns: int | None = None
    zones: list[ZoneMass] = []
    first_frequency_hz: float | None = None
    disagreements: list[str] = []  # between the sections and the model
    spread_per_opening: dict[str, float] = {}  # by crack gauge


def check_model(site: Site) -> ModelCheck:
    for drawing in site.drawings:
        try:
            image_of(drawing.file)
        except InputError as error:
            raise InputError(f"{drawing.file}: {error}") from None
    for member in site.masonry_members:
        try:
            build_member(site, member, None)
        except ModelError as error:
            raise InputError(f"{site.file}: {member.name!r}: {error}") from error
    loose = [one.id for one in site.gauges if one.kind == "tilt" and site.masonry_members and not site.member_of(one)]
    notes = [f"the tilt sensor {name!r} moves no β, since it names no member" for name in loose]
    if (model := site.model) is None:
        return ModelCheck(disagreements=notes)
    if model.measured_modes:
        table_evidence(site, model.measured_modes)
    for zone in model.zones:
        speed = (zone.young_mpa * 1e6 / density(zone.unit_weight_kn_m3)) ** 0.5
        if speed < _PLAUSIBLE_WAVE_SPEED[0] or (speed > _PLAUSIBLE_WAVE_SPEED[1] and zone.unit_weight_kn_m3 > 1):
            raise InputError(
                f"{site.file}: sound would travel at {speed:,.0f} m/s in the zone {zone.name!r}, as in no building "
                "material; check that young_mpa is in MPa, and unit_weight_kn_m3 in kN/m³"
            )
    for section in site.sections:
        with naming_errors(site, section):
            VaultModel(build_vault(site, section))
            build_standing_vault(site, section)
    structure, mesh = build_model(site)
    first = float(natural_modes(structure, np.ones(len(structure.names)), 1).frequencies_hz[0])
    if not _PLAUSIBLE_FIRST_HZ[0] < first < _PLAUSIBLE_FIRST_HZ[1]:
        raise InputError(
            f"{site.file}: [model]: its first mode is at {first:.3g} Hz, as no building's is; "
            "check the units of its lengths, stiffnesses and masses"
        )
    zones = [
        ZoneMass(name=zone.name, volume_m3=volume, mass_t=volume * density(zone.unit_weight_kn_m3) / 1e3)
        for zone, volume in zip(model.zones, mesh.volumes().tolist() if mesh else (), strict=False)
    ]
    return ModelCheck(
        unknowns=len(structure.axes),
        zones=zones,
        first_frequency_hz=first,
        disagreements=notes + [said for section in site.sections for said in disagreements(model, section)],
        spread_per_opening={
            g.id: round(spread_per_opening(site, s, g), 2)
            for s in site.sections
            for g in site.gauges
            if g.section == s.name
        },
    )
