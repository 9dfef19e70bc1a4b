"""What is analysed: a region of a site's twin, in the condition that calibration and monitoring have found."""

from dataclasses import dataclass, field, replace

import numpy as np

from ingest.errors import InputError, suggestion
from service.model.structure import model_of
from service.reliability.observations import observe, parameter_draws
from service.reliability.sections import rods_of
from service.reliability.study import Study
from service.results.fingerprints import region_fingerprint
from service.site.model import Cutout
from service.site.schema import Site
from twin.materials.laws import Softening

WHOLE = "twin"


@dataclass(frozen=True)
class Case:
    site: Site = field(repr=False)
    inputs: str  # a fingerprint of what it takes from the site file
    region: Cutout
    softening: Softening
    stiffness: dict[str, float]  # ln θ, by zone and spring group
    strength: dict[str, float]  # the ln of a factor, by zone
    spreads: dict[str, float]  # m, by section
    ties_lost: dict[str, float]  # a share, by tie-rod
    slipping: bool = False
    azimuth_deg: float = 0.0

    def varied(self, stiffness: dict[str, float], strength: dict[str, float]) -> "Case":
        def added(own: dict[str, float], more: dict[str, float]) -> dict[str, float]:
            return {name: round(value + float(more.get(name, 0.0)), 3) + 0.0 for name, value in own.items()}

        return replace(self, stiffness=added(self.stiffness, stiffness), strength=added(self.strength, strength))


def regions_of(site: Site, name: str | None = None) -> list[Cutout]:
    """The region of that name, or all of them, or else the whole twin."""
    if model_of(site).unknowns:
        raise InputError(f"{site.file}: a model from matrices has no masonry to crack; give it a mesh or shapes")
    known = {WHOLE: Cutout(name=WHOLE)} | {region.name: region for region in site.regions}
    if name is not None and name not in known:
        raise InputError(f"there is no region {name!r}; {suggestion(name, known)}")
    return [known[name]] if name else site.regions or [known[WHOLE]]


def case_of(site: Site, region: Cutout, study: Study, softening: Softening, at_baseline: bool = False) -> Case:
    """Gains get no credit, and a change is rounded to what matters, so that each day's noise starts no new analysis."""
    model, tracked = model_of(site), {} if at_baseline or not study.stiffness else study.stiffness.changes
    losses = {name: round(min(float(np.median(draws)), 0.0) * 50) / 50 for name, draws in tracked.items()}
    spreads, lost = {}, dict[str, float]()
    for section in site.sections:
        observed = observe(site, section, study)
        change = (observed.baseline if at_baseline else observed.median).coarsened()
        spreads[section.name] = change.spread
        lost |= dict(zip([rod.name for rod in rods_of(site, section)], change.ties_lost, strict=True))
    shape = region.model_copy(update={"after_change": False})
    medians = {name: float(np.median(draws)) for name, draws in parameter_draws(site, study).items()}
    inputs = region_fingerprint(site, region)
    sound = Case(site, inputs, shape, softening, medians, {zone.name: 0.0 for zone in model.zones}, spreads, lost)
    return sound.varied(losses, {name: site.reliability.strength_power * loss for name, loss in losses.items()})
