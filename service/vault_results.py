"""What an assessment says of one vault, as JSON: its limit states, the account of its β, and its drawings."""

from typing import Any

import numpy as np

from ingest.store.embedded import Store
from service import records
from service.site.schema import Site
from service.vaults import LivingVault
from twin.reliability.living import PLAUSIBLE_ANCHOR, Condition, account, telling_draws
from twin.reliability.vault_ladder import MeanBeta, climb, design_actions, first_cracking_beta
from twin.sections.following import Course
from twin.sections.vault import Vault

MODEL_NAMES = ("bonded", "slipping")
_USUAL_FALL = -0.02, 0.45  # of β, for 5 % of the strength


def assess_vault(site: Site, store: Store, living: LivingVault) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Its limit states, and its entry among the sections."""
    name, ladders, power = living.section.name, living.ladders, site.reliability.strength_power
    at_origin, now = (_drawn(store, living, when, c) for when, c in (("origin", living.origin), ("now", living.now)))
    hinge = ladders.hinge(living.vault(living.now))
    tracked = np.array([living.beta(living.gauged.changed(changes, power)) for changes in living.changes]) - hinge.beta

    def calibrated(changes: np.ndarray) -> float:
        return ladders.hinge(living.sound.changed(changes, 0).of(living.computed)).beta

    scattered = np.array([calibrated(row) for row in telling_draws(calibrated, living.scatter, -0.3)[::2]])
    scattered -= calibrated(np.zeros(4))
    computed = ladders.hinge(living.now.of(living.computed))
    entry = {
        "name": name,
        **_figure(hinge, tracked, *([] if living.anchor else [scattered])),
        "baseline_beta": round(living.beta(living.origin), 3),
        "computed": _figure(computed, tracked, scattered),
        "anchor": living.anchor and {key: living.anchor[key] for key in ("beta", "factor", "time", "by", "reason")},
        "beta_without_strength_loss": round(living.beta(living.gauged.changed(living.changes[1], 0)), 3),
        "first_cracking_beta": round(first_cracking_beta(living.vault(living.now), ladders.basis), 3),
        "account": {
            cause: round(part, 3) + 0.0 for cause, part in account(living.beta, living.origin, living.now).items()
        },
        "spread_mm": round(living.now.spread * 1e3, 3),
        "softening": site.reliability.softening,
        "notes": _notes(living, now),
    }
    states = [
        {key: entry[key] for key in ("beta", "bound", "low", "high", "baseline_beta")}
        | {"name": f"{name} vault: first hinge"}
    ]
    if mechanism := _mechanism(now):
        before = _mechanism(at_origin) or mechanism
        figure = {key: value for key, value in _figure(mechanism).items() if key != "models"}
        states.append(figure | {"name": f"{name} vault: mechanism", "baseline_beta": round(before.beta, 3)})
    return states, entry


def _figure(found: MeanBeta, *deviations: np.ndarray) -> dict[str, Any]:
    """Independent sources of doubt add in quadrature, on each side."""
    below, above = (float(np.linalg.norm([side(d, initial=0) for d in deviations])) for side in (np.min, np.max))
    return {
        "beta": round(found.beta, 3),
        "bound": found.bound,
        "low": round(max(found.beta - below, 0), 3),
        "high": round(found.beta + above, 3),
        "models": {name: round(max(beta, 0), 3) for name, beta in zip(MODEL_NAMES, found.models, strict=False)},
    }


def _mechanism(drawing: dict[str, Any]) -> MeanBeta | None:
    betas = tuple(model["mechanism"] for model in drawing["models"])
    return None if None in betas else MeanBeta(betas)


def _notes(living: LivingVault, drawing: dict[str, Any]) -> list[str]:
    notes, vault = [], living.vault(living.now)
    if living.anchor and not PLAUSIBLE_ANCHOR[0] <= living.anchor["factor"] <= PLAUSIBLE_ANCHOR[1]:
        notes.append(
            f"Anchoring takes a factor of {living.anchor['factor']:.2f} on the strengths, outside 0.67 to "
            "1.5: this section "
            "is a poor likeness of the assessed vault, and may move differently."
        )
    if living.anchor and (short := living.anchor["beta"] - living.beta(living.origin)) > 0.025:
        notes.append(f"No factor gives {living.anchor['beta']:g} exactly, so the anchored β starts {short:.2f} lower.")
    here, weaker = living.beta(living.now), living.beta(living.now.weakened(0.95))
    if not _USUAL_FALL[0] <= here - weaker <= _USUAL_FALL[1]:
        notes.append(
            f"With 5 % less strength, β would be {weaker:.2f}: the first hinge changes its place or its kind "
            "near here, so β can jump."
        )
    if _mechanism(drawing) is None:
        notes.append("Past the first hinge the solver did not converge, so nothing is known of a mechanism.")
    strengths = design_actions(vault, living.ladders.basis, 0).strengths
    laws = zip(living.section.parameters, vault.materials, strengths, strict=False)
    if brittle := sorted({name or "" for name, m, share in laws if m.law.scaled(strength=share).is_too_brittle}):
        notes.append(f"On the lower rungs, the peak strain of {' and '.join(brittle)} is raised to 1.02 f_c / E.")
    return notes


def _drawn(store: Store, living: LivingVault, when: str, condition: Condition) -> dict[str, Any]:
    """The ladder to the mechanism, with curves and damage maps. Only the latest is kept."""
    vault, prefix = living.vault(condition), f"drawing:{living.section.name}:"
    key = records.fingerprint(living.ladders.key(vault), records.code_version())
    drawing = next((kept for kept in store.notes.under(prefix).values() if kept["key"] == key), None)
    drawing = drawing or {"key": key, **draw(vault, climb(vault, living.ladders.basis, to_mechanism=True))}
    living.ladders.remember(vault, [model["hinge"] for model in drawing["models"]])
    store.notes.put(prefix + when, drawing)
    return drawing


def draw(vault: Vault, courses: list[Course]) -> dict[str, Any]:
    body, models = courses[0].model.body, []
    for name, course in zip(MODEL_NAMES, courses, strict=False):
        betas, deflections = np.array(course.curve).reshape(-1, 2).T
        maps = {"hinge": course.at_hinge, "last": course.last}
        models.append(
            {
                "name": name,
                "hinge": min(course.hinge, 99.0),
                "mechanism": None if course.failure else min(course.mechanism, 99.0),
                "betas": betas.round(3).tolist(),
                "load_factors": [round(design_actions(vault, "mean", beta).self_weight, 4) for beta in betas.tolist()],
                "deflections_mm": (1e3 * deflections).round(3).tolist(),
                "maps": {
                    key: {
                        "beta": round(at.at, 2),
                        "tension": at.damage[:, 0].round(2).tolist(),
                        "compression": at.damage[:, 1].round(2).tolist(),
                    }
                    for key, at in maps.items()
                    if at
                },
            }
        )
    return {"cells": body.points[body.quads].round(3).tolist(), "models": models}
