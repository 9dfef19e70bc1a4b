"""What a change to the building would do to β. Nothing is stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ingest.errors import InputError, suggestion
from ingest.store.embedded import Store
from service.model.structure import model_of
from service.reliability.anchors import living_vault
from service.reliability.masonry import rods_on
from service.reliability.masonry_members import MasonryMember
from service.reliability.observations import observe
from service.reliability.sections import build_standing_vault, check_tie_height, rods_of
from service.reliability.study import Study, open_study
from service.reliability.vaults import naming_errors
from service.site.schema import Site
from service.site.structure import Section
from twin.members.dome import Dome
from twin.members.mechanism import Movement
from twin.members.pier import Pier
from twin.members.tower import Tower
from twin.reliability.ladder import bound_of
from twin.reliability.results import SupposedBeta
from twin.reliability.what_if import new_tie, strengthened_blocks, strengthened_vault


@dataclass(frozen=True)
class NewRod:
    section: str
    height_m: float
    force_kn: float
    spacing_m: float
    diameter_mm: float = 50.0


@dataclass(frozen=True)
class Supposition:
    lost_rods: Sequence[str]
    new_rods: Sequence[NewRod]
    zones: dict[str, float]  # a factor on the stiffness
    spreads: dict[str, float]  # m, by section or dome
    leans: dict[str, float]  # rad, by tower, wall or pier


def suppose(site: Site, store: Store, supposed: Supposition) -> list[SupposedBeta]:
    sections = [section.name for section in site.sections]
    domes, leaning = ([one.name for one in own] for own in (site.domes, [*site.towers, *site.walls, *site.piers]))
    _require(
        supposed.lost_rods, [r.name for r in site.tie_rods if r.section or r.wall], "tie-rod in a section or a wall"
    )
    _require([rod.section for rod in supposed.new_rods], sections, "section")
    _require(list(supposed.spreads), sections + domes, "section or dome")
    _require(list(supposed.leans), leaning, "tower, wall or pier")
    zones = [parameter.name for parameter in model_of(site).parameters] if supposed.zones else []
    _require(list(supposed.zones), zones, "zone or spring group")
    with open_study(site, store) as study:
        found = [_supposed(site, section, study, supposed) for section in site.sections]
        return found + [_of_member(site, member, study, supposed) for member in MasonryMember.of_site(site)]


def _of_member(site: Site, member: MasonryMember, study: Study, supposed: Supposition) -> SupposedBeta:
    """Its lowest β. A stiffer zone gets no credit, and a tower leans on in the direction that it has."""
    table, (standings, moved) = member.table, member.standings(study, 1)
    built, lean = standings[0].member, supposed.leans.get(table.name, 0.0)
    way = np.add(built.lean, moved.median.lean) if isinstance(built, Tower) else np.zeros(2)
    if isinstance(built, Tower | Pier) and not way.any():
        width, depth = (built.width[0], built.depth[0]) if isinstance(built, Tower) else built.sides
        way[int(depth < width)] = 1
    way = way / np.linalg.norm(way) if way.any() else np.array([1.0, 0.0])
    opening = max(supposed.spreads.get(table.name, 0.0), 0.0) / built.spread(1.0) if isinstance(built, Dome) else 0.0
    names = table.zone, getattr(table, "foundation_springs", None)
    own, soil = (-math.log(min(supposed.zones.get(name or "", 1.0), 1.0)) for name in names)
    lost = [float(rod.name in supposed.lost_rods) for rod in rods_on(site, table)]
    further = [
        Movement.of(
            (one.lean + lean * way).tolist(),
            one.opening + opening,
            one.loss + own,
            one.soil_loss + soil,
            np.maximum(one.ties_lost, lost).tolist(),
        )
        for one in moved.now
    ]
    now, then = (min(one.beta(movements, study.memo).beta for one in standings) for movements in (moved.now, further))
    return SupposedBeta(
        name=table.name, now=now, beta=then, change=round(then - now, 3), bound=bound_of(then), anchored=False
    )


def _supposed(site: Site, section: Section, study: Study, supposed: Supposition) -> SupposedBeta:
    rods = [rod for rod in supposed.new_rods if rod.section == section.name]
    ties = [new_tie(rod.height_m, rod.force_kn * 1e3, rod.spacing_m, rod.diameter_mm / 1e3) for rod in rods]
    changes, power = (
        np.log([supposed.zones.get(name or "", 1.0) for name in section.parameters]),
        site.reliability.strength_power,
    )
    gains, lost = changes.clip(0), [float(rod.name in supposed.lost_rods) for rod in rods_of(site, section)]
    damage = (-changes.clip(max=0)).tolist(), supposed.spreads.get(section.name, 0.0), lost
    with naming_errors(site, section):
        for tie in ties:
            check_tie_height(section, tie.height)
        if site.method == "annual":
            standing, observed = build_standing_vault(site, section), observe(site, section, study, years=1)
            now = standing.beta(observed, study.memo).beta
            if ties or gains[:2].any():
                standing = replace(standing, strengthened=strengthened_blocks(standing.sound, gains, power, ties))
            then = standing.beta(observed.further(*damage), study.memo).beta
        else:
            living = living_vault(site, section, study)
            observed = living.evidence.observed
            now, then = (living.betas(one.median).hinge for one in (observed, observed.further(*damage)))
            if ties or gains.any():
                then += living.ladders.hinge(
                    strengthened_vault(living.reference, gains, power, ties)
                ) - living.ladders.hinge(living.reference)
    anchored = site.method == "ladder" and bool(section.anchor_beta)
    return SupposedBeta(
        name=section.name,
        now=round(now, 3),
        beta=round(then, 3),
        change=round(then - now, 3),
        bound=bound_of(then),
        anchored=anchored,
    )


def _require(names: Sequence[str], known: list[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {what} named {name!r}; {suggestion(name, known)}")
