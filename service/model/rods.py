"""A site's tie-rods as the twin's types."""

import math

from service.site import structure as given
from service.site.schema import Site
from twin.reliability.ladder import Strength
from twin.reliability.tie_rod import TieRod


def build_tie_rod(site: Site, rod: given.TieRod) -> TieRod:
    """A load cell is taken for a strain gauge that reads 0 when the rod is slack."""
    strain = (rod.reference_strain or 0.0) * site.sensor(rod.sensor).own_unit.scale
    by_force = site.sensor(rod.sensor).kind == "load_cell"
    return TieRod(
        diameter=rod.diameter_mm / 1e3,
        young=rod.young_gpa * 1e9,
        yield_strength=Strength(rod.yield_mpa * 1e6, rod.yield_cov),
        reference_force=rod.reference_force_kn * 1e3,
        reference_strain=rod.reference_force_kn * 1e3 * strain_per_base_unit(site, rod) if by_force else strain,
        thermal_strain_per_k=rod.thermal_microstrain_per_k * 1e-6,
    )


def strain_per_base_unit(site: Site, rod: given.TieRod) -> float:
    stiffness = rod.young_gpa * 1e9 * math.pi * (rod.diameter_mm / 1e3) ** 2 / 4
    return 1 / stiffness if site.sensor(rod.sensor).kind == "load_cell" else 1.0


def force_per_unit(site: Site, rod: given.TieRod) -> float:
    """In N, for one unit of its sensor."""
    built = build_tie_rod(site, rod)
    return site.sensor(rod.sensor).own_unit.scale * strain_per_base_unit(site, rod) * built.young * built.area
