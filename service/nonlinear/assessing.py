"""The ladder on a region, for both interfaces of its facing, beside the ladders of its sections."""

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from dashboards.damage_plot import DamageView, plot_damage
from dashboards.language import language
from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from service.nonlinear.building import build, has_facing
from service.nonlinear.cases import Case, case_of
from service.nonlinear.climbing import climb_all, key_of
from service.reliability.study import open_study
from service.results.fingerprints import region_fingerprint
from service.results.nonlinear import REGION_LADDERS, StoredRegion
from service.seismic.studies import uncertain_vaults
from service.site.model import Cutout
from service.site.schema import Site
from twin.errors import ModelError, NotConverged
from twin.reliability.ladder import HIGHEST_BETA, Bound, bound_of
from twin.reliability.vault_ladder import climb, combined_beta
from twin.solid.building import Building
from twin.solid.ladder import UNLOADED, Climb, Course
from twin.solid.materials import Elastic
from twin.solid.model_error import beta_with_measured_error
from twin.solid.results import Comparison, ModelLadder, RegionLadder, VaultLadder

DISAGREEMENT = 0.5  # of β, which is about a tenth in load
LEAST_CELLS_THROUGH = 4
_MODELS = "bonded", "slipping"


@contextmanager
def naming(site: Site, region: Cutout) -> Iterator[None]:
    try:
        yield
    except ModelError as error:
        raise InputError(f"{site.file}: region {region.name!r}: {error}") from error


def assess_region(
    site: Site, store: Store, region: Cutout, tell: Callable[[Case, Course], None], on_dask: bool
) -> tuple[RegionLadder, list[DamageView]]:
    with open_study(site, store) as study:
        now, first = (case_of(site, region, study, site.reliability.softening, old) for old in (False, True))
    with naming(site, region):
        slips = [False, True][: 1 + has_facing(now)]
        buildings = [build(replace(now, slipping=slipping)) for slipping in slips]
        climbs = climb_all([replace(c, slipping=s) for c in (now, first) for s in slips], tell, on_dask)
    names, present = [vault.name for vault in buildings[0].vaults], climbs[: len(slips)]
    sections = uncertain_vaults(site, store, [section for section in site.sections if section.name in names])
    vaults = []
    for name in names:
        beta, bound = _worse([[_limit(one.course, name) for one in own] for own in (present, climbs[len(slips) :])])
        try:
            plane = round(combined_beta([c.hinge for c in climb(sections[name].vault, site.reliability.basis)]), 2)
        except NotConverged:
            plane = None
        apart = beta is not None and plane is not None and abs(beta - min(plane, HIGHEST_BETA)) > DISAGREEMENT
        vaults.append(Comparison(section=name, beta=beta, bound=bound, section_beta=plane, disagree=apart))
    limits = [(vault.beta, vault.bound) for vault in vaults] or [
        _worse([[_limit(one.course, None) for one in own] for own in (present, climbs[len(slips) :])])
    ]
    beta, bound = min(limits, key=lambda limit: -np.inf if limit[0] is None else limit[0])
    ladder = RegionLadder(
        name=region.name,
        unknowns=buildings[0].body.size,
        beta=beta,
        bound=bound,
        beta_with_measured_error=beta and round(beta_with_measured_error(beta, _scatter(buildings[0])), 2),
        models=[_described(name, names, one.course) for name, one in zip(_MODELS, present, strict=False)],
        vaults=vaults,
        notes=list(_notes(site, buildings[0], climbs, vaults)),
    )
    views = [
        _view(f"{region.name}, {name}" if len(slips) > 1 else region.name, building, one)
        for name, building, one in zip(_MODELS, buildings, present, strict=False)
    ]
    plot_damage(views, image := io.BytesIO(), language(site.site.language))
    stored = StoredRegion(
        ladder=ladder,
        time=times.to_datetime(times.now()),
        site=region_fingerprint(site, region),
        condition=key_of(now),
        png=base64.b64encode(image.getvalue()).decode(),
    )
    REGION_LADDERS.put(store, stored, region.name)
    return ladder, views


def _scatter(building: Building) -> float:
    """Of the strength of the vaults, or else of the zone that fills most cells."""
    zones = [vault.zone for vault in building.vaults] or [int(np.bincount(building.body.zones).argmax())]
    return min(building.strength_covs[zone] for zone in zones)


def _limit(course: Course, vault: str | None) -> float | None:
    """The β of a vault's first hinge, or of the mechanism. None if the solver stopped before it."""
    found = course.hinges.get(vault) if vault else course.mechanism
    return float(np.clip(found, 0, HIGHEST_BETA)) if found is not None else None if course.failure else HIGHEST_BETA


def _worse(conditions: Sequence[Sequence[float | None]]) -> tuple[float | None, Bound | None]:
    """Of the rival models now, and at the baseline: damage gets no credit."""
    if any(None in rivals for rivals in conditions):
        return None, None
    rivals = min((np.array(own) for own in conditions), key=combined_beta)
    return round(combined_beta(rivals), 2), bound_of(rivals.min())


def _described(name: str, vaults: Sequence[str], course: Course) -> ModelLadder:
    rungs, described = [row for row, beta in enumerate(course.betas) if beta >= 0], []
    for number, vault in enumerate(vaults):
        beta, sags = _limit(course, vault), [round(1e3 * course.deflections[row][number], 2) for row in rungs]
        before = [sag for sag, row in zip(sags, rungs, strict=True) if beta is not None and course.betas[row] <= beta]
        bound, sag = None if beta is None else bound_of(beta), before[-1] if before else None
        described.append(VaultLadder(section=vault, beta=beta, bound=bound, deflection_mm=sag, deflections_mm=sags))
    return ModelLadder(
        name=name,
        betas=[course.betas[row] for row in rungs],
        vaults=described,
        mechanism_beta=None if course.mechanism is None else max(course.mechanism, 0.0),
        converged=course.failure is None,
    )


def _view(title: str, building: Building, one: Climb) -> DamageView:
    body, at = building.body, one.course.at
    title += f": the last equilibrium, at β {at:g}" if at >= 0 else f": under {1 - at / UNLOADED:.0%} of its loads"
    cracked, crushed = (body.by_mesh_cell(own) for own in one.state.damage.T)
    return DamageView(title, body.mesh, one.state.motion.reshape(-1, 3), cracked, crushed)


def _notes(site: Site, building: Building, climbs: Sequence[Climb], vaults: Sequence[Comparison]) -> Iterator[str]:
    assert site.model
    if stuck := [one.course.at for one in climbs if one.course.failure]:
        where = f"beyond β {min(stuck):g}" if min(stuck) >= 0 else "under its own weight"
        yield f"The solver found no answer {where}. That shows neither collapse nor safety; try another element size."
    courses = [one.course for one in climbs if one.course.mechanism is not None]
    if ended := sorted({name for one in courses for name, beta in one.hinges.items() if beta == one.mechanism}):
        yield (
            f"A mechanism formed before a hinge was seen in {', '.join(ended)}. Their β is that mechanism's, "
            "which may lie elsewhere in the region; see the damage map."
        )
    for vault in (one for one in vaults if one.disagree):
        yield (
            f"{vault.section}: the solid gives {vault.beta:.2f} and the section {vault.section_beta:.2f}. They differ "
            "in their walls, backing or openings, or the mesh is coarse; trust the lower until you know which."
        )
    for gauge in (one for one in building.vaults if one.cells_through < 0.95 * LEAST_CELLS_THROUGH):
        yield (
            f"{gauge.name}: {gauge.cells_through:.1f} cells through its thickness are too few to show a hinge well. "
            f"Give it a region with {LEAST_CELLS_THROUGH} or more."
        )
    zones = [
        site.model.zones[n].name for n in np.unique(building.body.zones) if isinstance(building.materials[n], Elastic)
    ]
    if zones:
        yield f"These zones have no compressive_strength_mpa, and cannot fail here: {', '.join(zones)}."
    if not building.vaults:
        yield "No section names a vault that lies in it, so its β is that of a mechanism, and not of a first hinge."
