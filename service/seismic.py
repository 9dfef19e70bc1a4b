"""Seismic studies, as the documents that are stored and printed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ingest.errors import InputError
from ingest.store.embedded import Store
from service import records
from service.pushovers import FALLS, NOT_CONVERGED, Outcome
from service.site.hazards import Seismic
from service.site.schema import Site
from service.site.structure import Section
from service.vaults import LivingVault, about, remembering
from twin.sections.equilibrium import NotConverged
from twin.sections.vault import Vault
from twin.seismic.capacity import LIMIT_STATES, idealise
from twin.seismic.fragility import Curve, by_mechanism, percentile_curves, probability
from twin.seismic.pushover import Capacity
from twin.seismic.sensitivity import Hazard, Partial, annual_beta, combined, from_runs
from twin.seismic.spectra import CodeSpectrum
from twin.seismic.variables import UncertainVault

_MOST_UNCONVERGED = 0.1
_NO_CAPACITY_G = 1e-6
_NOT_SOFTENED = "the curve ends before its force has dropped by 20 %, and its end is taken for near collapse"


def seismic_of(site: Site) -> Seismic:
    if site.seismic is None:
        raise InputError(f'{site.file}: add a [seismic] table with the ground type, like ground = "C"')
    return site.seismic


def studied_sections(site: Site) -> list[Section]:
    names = seismic_of(site).sections
    return [section for section in site.sections if names is None or section.name in names]


def uncertain_vault(site: Site, store: Store, section: Section) -> UncertainVault:
    """As calibrated, and as monitoring has moved it. An anchor fits the ladder under gravity, and is left out."""
    with remembering(site) as ladders, about(site, section):
        living = LivingVault(site, store, section, ladders)
    return UncertainVault(living.now.of(living.computed), section.parameters, living.scatter)


def twin_fingerprint(site: Site, store: Store) -> str:
    """It changes when β under gravity has moved by a tenth, and not with each day's noise."""
    reliability = records.current_reliability(site, store)
    moves = [round(10 * (s["beta"] - s["baseline_beta"])) for s in reliability.data["sections"]] if reliability else []
    return records.fingerprint(store.notes.get("usable_update"), moves)


def describe_capacity(capacity: Capacity, spectrum: CodeSpectrum, with_points: bool = False) -> dict[str, Any]:
    line = idealise(capacity.displacements, capacity.accelerations)
    points = {"displacement_m": capacity.displacements.tolist(), "acceleration_g": capacity.accelerations.tolist()}
    return {
        "period_s": line.period,
        "pga_g": line.limit_pgas(spectrum).tolist(),
        "yield_g": line.yield_acceleration,
        "yield_m": line.yield_displacement,
        "ultimate_m": line.ultimate_displacement,
        "mechanism": capacity.mechanism,
        "notes": [] if line.softened else [_NOT_SOFTENED],
        **(points if with_points else {}),
    }


def describe_fragility(outcomes: Sequence[Outcome], spectrum: CodeSpectrum) -> dict[str, Any]:
    """Samples that fall under their own weight count as a group with no capacity."""
    unconverged, fallen = (sum(outcome == failure for outcome in outcomes) for failure in (NOT_CONVERGED, FALLS))
    curves = [outcome for outcome in outcomes if isinstance(outcome, Capacity)]
    if unconverged > _MOST_UNCONVERGED * len(outcomes) or len(curves) < 2:
        raise NotConverged(f"of {len(outcomes)} pushovers, {unconverged} did not converge and {fallen} did not stand")
    described = [describe_capacity(curve, spectrum) for curve in curves]
    pgas, standing = np.array([one["pga_g"] for one in described]), len(curves) / (len(curves) + fallen)
    sizes = np.unique(np.geomspace(2, len(curves), 25).round().astype(int)).tolist()
    states = []
    for name, own in zip(LIMIT_STATES, pgas.T, strict=True):
        fits = by_mechanism(own, [curve.mechanism for curve in curves])
        groups = {key: replace(fit, share=fit.share * standing) for key, fit in fits.items()}
        groups |= {FALLS: Curve(_NO_CAPACITY_G, 0.0, 1 - standing)} if fallen else {}
        growing = [Curve.fitted(own[:size]) for size in sizes]
        states.append(
            {
                "name": name,
                "median_pga_g": growing[-1].median,
                "dispersion": growing[-1].dispersion,
                "groups": [
                    {"mechanism": key, "share": fit.share, "median_pga_g": fit.median, "dispersion": fit.dispersion}
                    for key, fit in groups.items()
                ],
                "convergence": {
                    "samples": sizes,
                    "median_pga_g": [fit.median for fit in growing],
                    "dispersion": [fit.dispersion for fit in growing],
                },
            }
        )
    at, percentiles = percentile_curves([(curve.displacements, curve.accelerations) for curve in curves])
    counts = {
        "the solver did not converge, and they are left out": unconverged,
        f"it {FALLS}, which only the curves by mechanism include": fallen,
        _NOT_SOFTENED: sum(bool(one["notes"]) for one in described),
    }
    return {
        "samples": len(curves) + fallen,
        "limit_states": states,
        "percentiles": {
            "displacement_m": at.tolist(),
            **dict(zip(("16", "50", "84"), percentiles.tolist(), strict=True)),
        },
        "notes": [f"In {count} of {len(outcomes)} samples {what}." for what, count in counts.items() if count],
    }


def weighted_curves(state: Mapping[str, Any]) -> list[Curve]:
    return [Curve(g["median_pga_g"], g["dispersion"], g.get("share", 1.0)) for g in state.get("groups", [state])]


def star_of(uncertain: UncertainVault) -> list[Vault]:
    """The 2N + 1, and the median with its facing free to slip, where it has one."""
    star = uncertain.star()
    return star + [replace(star[0], slipping=True)] * bool(uncertain.vault.shape.facing_thickness)


def describe_sensitivity(variables: Sequence[str], outcomes: Sequence[Outcome], seismic: Seismic) -> dict[str, Any]:
    """From the outcomes of `star_of`. The two interfaces weigh the same, and share the bonded one's dispersion."""
    curves = [outcome for outcome in outcomes if isinstance(outcome, Capacity)]
    if len(curves) < len(outcomes):
        failures = {outcome for outcome in outcomes if isinstance(outcome, str)}
        raise NotConverged(f"the sensitivity study needs every pushover, and has some that are: {', '.join(failures)}")
    described = [describe_capacity(curve, seismic.spectrum) for curve in curves]
    states = []
    for name, pgas in zip(LIMIT_STATES, np.array([one["pga_g"] for one in described]).T.tolist(), strict=True):
        curve, parts = from_runs(pgas[0], {v: (pgas[2 * n + 1], pgas[2 * n + 2]) for n, v in enumerate(variables)})
        for slipping in pgas[2 * len(variables) + 1 :]:
            curve = combined([curve, replace(curve, median=curve.median * slipping / pgas[0])])
            parts.append(Partial("bond of the facing", math.log(pgas[0] / slipping) / 2, True))
        states.append({"name": name, **describe_risk(curve, parts, seismic.record_dispersion, seismic.hazard_curve())})
    notes = [f"In some runs {_NOT_SOFTENED}."] if any(one["notes"] for one in described) else []
    return {"runs": len(curves), "limit_states": states, "notes": notes}


def describe_risk(
    curve: Curve, parts: Sequence[Partial], record_dispersion: float, hazard: Hazard | None
) -> dict[str, Any]:
    """CF* answers for what is unknown of the building, so the records' scatter enters the rate alone."""
    whole = Curve(curve.median, math.hypot(curve.dispersion, record_dispersion))
    rate = hazard.annual_rate(whole) if hazard else None
    return {
        "median_pga_g": curve.median,
        "dispersion": curve.dispersion,
        "total_dispersion": whole.dispersion,
        "confidence_factor": hazard.confidence_factor(curve.dispersion) if hazard else None,
        "annual_rate": rate,
        "beta": None if rate is None else annual_beta(rate),
        "variables": [asdict(part) for part in sorted(parts, key=lambda part: -abs(part.dispersion))],
    }


def damage_states(site: Site, store: Store, ground_pga: float) -> dict[str, dict[str, float]]:
    """By section. Sampled curves go before those of the 2N + 1, while the twin is still the one that they came from."""
    if site.seismic is None:
        return {}
    inputs, twin = records.seismic_fingerprint(site), twin_fingerprint(site, store)
    study = records.current_seismic(site, store)
    sampled = [
        r for r in store.results.last(records.FRAGILITY, 20) if (r.data["inputs"], r.data["twin"]) == (inputs, twin)
    ]
    on_rock, scatter = ground_pga / site.seismic.spectrum.soil_factor, site.seismic.record_dispersion
    return {
        section["name"]: {
            s["name"]: float(probability(weighted_curves(s), on_rock, scatter)) for s in section["limit_states"]
        }
        for result in [*([study] if study else []), *sampled]
        for section in result.data["sections"]
    }
