"""The site's towers, walls, piers and domes as the twin's types."""

import math

import numpy as np

from service.model.rods import build_tie_rod
from service.model.structure import GRAVITY, N_M3_PER_N_MM3, PA_PER_MPA, build_model, model_of, zones_of
from service.reliability.sections import SNOW_COV, TOLERANCE_IN_DEVIATIONS, WIND_COV
from service.results.cache import load_arrays, save_arrays
from service.results.fingerprints import fingerprint, model_fingerprint
from service.results.updating import StoredUpdate
from service.site import members as given
from service.site.schema import Site
from service.site.structure import TieRod
from twin.errors import ModelError
from twin.fem.statics import settled, vertical_force
from twin.members.dome import Dome
from twin.members.mechanism import CreepCurve, Fabric, Masonry
from twin.members.pier import Pier
from twin.members.tower import Soil, Tower
from twin.members.wall import Bearing, Tie, Wall
from twin.reliability.limit_state import YearlyMaximum

# These are assumed; docs/members.md gives the reasons.
_BELL_FORCE = 1.5  # of the bells' weight
_FLAT_JACK_COV, _TWIN_STRESS_COV = 0.15, 0.2
_PIERS_VARIABLE_LOAD = YearlyMaximum(0.05, 0.3)
_UNMONITORED_TIES_COV = 0.15
_OTHER_SECTION = 1.5  # times the pier's, or under that part of it: the model's masonry there is not that pier


def build_member(site: Site, member: given.MasonryMember, update: StoredUpdate | None) -> Masonry:
    fabric = _fabric(site, member)
    if isinstance(member, given.Pier):
        return _pier(site, member, fabric)
    if not (pressure := member.wind_kn_m2 or site.reliability.wind_kn_m2):
        raise ModelError("an annual β needs a load that varies; give it some wind_kn_m2")
    wind = YearlyMaximum.of_characteristic(pressure * 1e3, WIND_COV)
    if isinstance(member, given.Tower):
        return _tower(site, member, fabric, wind, update)
    if isinstance(member, given.Wall):
        return _wall(site, member, fabric, wind)
    assert isinstance(member, given.Dome)
    return _dome(site, member, fabric, wind)


def rods_on(site: Site, member: given.MasonryMember) -> list[TieRod]:
    return [rod for rod in site.tie_rods if rod.wall == member.name]


def _fabric(site: Site, member: given.MasonryMember) -> Fabric:
    zone = model_of(site).zone(member.zone) if member.zone else None

    def stated(key: str, default: float = 0.0) -> float:
        return float(getattr(member, key) or getattr(zone, key, default))

    return Fabric(
        unit_weight=stated("unit_weight_kn_m3") * 1e3,
        strength=stated("compressive_strength_mpa") * PA_PER_MPA,
        strength_cov=stated("strength_cov", Fabric.strength_cov),
        young=stated("young_mpa", Fabric.young / PA_PER_MPA) * PA_PER_MPA,
        survey=member.survey_tolerance_m / TOLERANCE_IN_DEVIATIONS,
        strength_power=site.reliability.strength_power,
        creep=CreepCurve(site.creep.shape, site.creep.scale_mpa * PA_PER_MPA) if site.creep else None,
    )


def _tower(site: Site, tower: given.Tower, fabric: Fabric, wind: YearlyMaximum, update: StoredUpdate | None) -> Tower:
    width, depth = tower.width_m, tower.depth_m or tower.width_m
    taper, wall, bells = (
        (tower.top_width_m or width) / width,
        tower.wall_m or min(width, depth) / 2,
        tower.bells_kg * GRAVITY,
    )
    return Tower(
        top=tower.height_m,
        width=(width, width * taper),
        depth=(depth, depth * taper),
        wall=(wall, tower.top_wall_m or wall),
        fabric=fabric,
        wind=wind,
        is_round=tower.shape == "round",
        base=tower.held_to_m,
        lean=(math.radians(abs(tower.lean_deg[0])), math.radians(abs(tower.lean_deg[1]))),
        top_weight=bells + tower.top_load_kn * 1e3,
        bell_force=_BELL_FORCE * bells if tower.bell_force_kn is None else tower.bell_force_kn * 1e3,
        soil=_soil(site, tower, update) if tower.foundation_springs else None,
    )


def _soil(site: Site, tower: given.Tower, update: StoredUpdate | None) -> Soil:
    """The springs as they were at the first baseline. Without a footing they bear under the walls alone."""
    group = next(one for one in model_of(site).springs if one.name == tower.foundation_springs)
    median, deviation = 0.0, group.spread
    if update:
        draws = np.log(update.factors[group.name]) - update.includes.get(group.name, 0.0)
        median, deviation = round(float(draws.mean()), 2), round(float(draws.std()), 2)
    sides = tower.footing_m or (tower.width_m, tower.depth_m or tower.width_m)
    hollow = [1 - 2 * tower.wall_m / side if tower.wall_m and not tower.footing_m else 0.0 for side in sides]
    bearing = 1 - max(hollow) ** 3 * min(hollow)  # its share of the second moment of the whole plan
    return Soil(group.stiffness_n_mm3[2] * N_M3_PER_N_MM3 * math.exp(median) * bearing, deviation, *sides)


def _wall(site: Site, wall: given.Wall, fabric: Fabric, wind: YearlyMaximum) -> Wall:
    rods, newtons = rods_on(site, wall), 1e3 * wall.length_m
    ties = [Tie(rod.height_m or 0.0, build_tie_rod(site, rod).yield_force) for rod in rods]
    return Wall(
        eaves=wall.height_m,
        thickness=wall.thickness_m,
        length=wall.length_m,
        fabric=fabric,
        wind=wind,
        gable=wall.gable_m,
        base=wall.base_m,
        lean=math.radians(abs(wall.lean_deg) if wall.free_standing else max(wall.lean_deg, 0.0)),
        is_free=wall.free_standing,
        bearings=tuple(Bearing(b.height_m, b.load_kn_m * newtons, b.thrust_kn_m * newtons) for b in wall.bearings),
        ties=(*ties, *(Tie(tie.height_m, tie.capacity_kn * 1e3) for tie in wall.ties)),
        ties_cov=max(
            [rod.yield_cov for rod in rods] + [_UNMONITORED_TIES_COV] * bool(wall.ties), default=Wall.ties_cov
        ),
        bond=wall.bond_kn_m * 1e3,
        friction=wall.friction,
    )


def _pier(site: Site, pier: given.Pier, fabric: Fabric) -> Pier:
    share = site.reliability.variable_load
    return Pier(
        height=pier.height_m,
        sides=(pier.width_m, pier.depth_m or pier.width_m),
        stress=pier.stress_mpa * PA_PER_MPA if pier.stress_mpa else _stress_in_twin(site, pier, fabric),
        stress_cov=pier.stress_cov or (_FLAT_JACK_COV if pier.stress_mpa else _TWIN_STRESS_COV),
        fabric=fabric,
        variable=YearlyMaximum(share.share, share.cov) if share else _PIERS_VARIABLE_LOAD,
        is_round=pier.shape == "round",
        eccentricity=pier.eccentricity_m,
    )


def _stress_in_twin(site: Site, pier: given.Pier, fabric: Fabric) -> float:
    """At the pier's foot, with the site file's stiffnesses: one that has softened gets no credit for shedding load."""
    sides = np.array([pier.width_m, pier.depth_m or pier.width_m, pier.height_m])
    name, inputs = f"pier-{pier.name}", fingerprint(model_fingerprint(site), pier)
    if (known := load_arrays(site, name, inputs)) is None:
        structure, mesh = build_model(site)
        assert mesh
        found = vertical_force(mesh, zones_of(model_of(site)), settled(structure), np.array(pier.position), sides)
        save_arrays(site, name, inputs, **(known := {"found": np.array(found)}))
    force, section = known["found"].tolist()
    area = sides[0] * sides[1] * (math.pi / 4 if pier.shape == "round" else 1)
    if not 1 / _OTHER_SECTION < section / area < _OTHER_SECTION:
        raise ModelError(
            f"the model has {section:.3g} m² of masonry there, and the pier {area:.3g} m²; "
            "check its position and height, or give its stress_mpa"
        )
    return float(f"{max(force, 0.0) / area + fabric.unit_weight * pier.height_m / 2:.3g}")


def _dome(site: Site, dome: given.Dome, fabric: Fabric, wind: YearlyMaximum) -> Dome:
    """The centre line is taken through the middle of the thickness at the springing and at the crown."""
    snow = site.reliability.snow_kn_m2 if dome.snow_kn_m2 is None else dome.snow_kn_m2
    half, rise, middle = dome.span_m / 2, dome.rise_m or dome.span_m / 2, dome.thickness_m / 2
    arc = (half**2 + rise**2) / (2 * min(rise, half))
    pointed = math.sqrt((arc + middle) ** 2 - (arc - half) ** 2) if rise > half else 0.0
    return Dome(
        radius=half + middle if pointed else half * (1 + middle / arc),
        rise=pointed or rise * (1 + middle / arc),
        thickness=dome.thickness_m,
        fabric=fabric,
        wind=wind,
        snow=YearlyMaximum.of_characteristic(snow * 1e3, SNOW_COV) if snow else None,
        oculus=dome.oculus_m / 2,
        lantern=dome.lantern_kn * 1e3,
        hoops=tuple(Tie(hoop.height_m, hoop.capacity_kn * 1e3) for hoop in dome.hoops),
        drum_height=dome.drum_height_m,
        drum_thickness=dome.drum_thickness_m,
        cracks=dome.meridian_cracks,
        friction=dome.friction,
        base=dome.base_m,
    )
