"""What a change to the building would do to β. Nothing is stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ingest.errors import InputError, suggestion
from ingest.store.embedded import Store
from service.site.schema import Site
from service.site.section_inputs import rods_of
from service.site.twin_inputs import model_of
from service.vaults import LivingVault, about, remembering
from twin.reliability.living import Condition
from twin.sections.vault import Tie

_YOUNG, _YIELD = 200e9, 275e6  # of a new rod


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
    spreads: dict[str, float]  # m, by section


def suppose(site: Site, store: Store, supposed: Supposition) -> list[dict[str, Any]]:
    sections = [section.name for section in site.sections]
    _require(supposed.lost_rods, [rod.name for rod in site.tie_rods if rod.section], "tie-rod in a section")
    _require([*supposed.spreads, *(rod.section for rod in supposed.new_rods)], sections, "section")
    _require(list(supposed.zones), [parameter.name for parameter in model_of(site).parameters], "zone or spring group")
    found = []
    with remembering(site) as ladders:
        for section in site.sections:
            with about(site, section):
                living = LivingVault(site, store, section, ladders)
                then = ladders.hinge(living.vault(_supposed(site, living, supposed)))
                now = living.beta(living.now)
            figures = {"now": round(now, 3), "beta": round(then.beta, 3), "change": round(then.beta - now, 3)}
            found.append({"name": section.name, **figures, "bound": then.bound, "anchored": bool(living.anchor)})
    return found


def _supposed(site: Site, living: LivingVault, supposed: Supposition) -> Condition:
    section = living.section
    ties = [
        t for rod, t in zip(rods_of(site, section), living.now.ties, strict=True) if rod.name not in supposed.lost_rods
    ]
    for rod in (rod for rod in supposed.new_rods if rod.section == section.name):
        area = np.pi * (rod.diameter_mm / 2e3) ** 2
        if rod.force_kn * 1e3 > _YIELD * area:
            raise InputError(
                f"a rod of {rod.diameter_mm:g} mm yields at {_YIELD * area / 1e3:.0f} kN; give it less force"
            )
        ties.append(
            Tie(rod.height_m, *(value / rod.spacing_m for value in (_YOUNG * area, rod.force_kn * 1e3, _YIELD * area)))
        )
    changes = np.log([supposed.zones.get(name or "", 1.0) for name in section.parameters])
    condition = living.now.changed(changes, site.reliability.strength_power)
    # Unlike a gain that vibration shows, a strengthening is meant to bring strength.
    a, b, c = (np.array(condition.strength) + site.reliability.strength_power * changes[:3].clip(0)).tolist()
    return replace(
        condition, strength=(a, b, c), ties=tuple(ties), spread=condition.spread + supposed.spreads.get(section.name, 0)
    )


def _require(names: Sequence[str], known: list[str], what: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"there is no {what} named {name!r}; {suggestion(name, known)}")
