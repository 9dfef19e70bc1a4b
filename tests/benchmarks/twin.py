"""The St Peter's template: calibrating it, and its reduced model against the full one."""

import time

import numpy as np

from service.model.calibration import find_evidence, run_update, table_evidence
from service.model.structure import build_structure
from service.site.drafting import draft_site
from service.site.loading import load_site
from twin.fem.eigen import natural_modes
from twin.updating.calibration import calibrate
from twin.updating.likelihood import ModalLikelihood


def timed(work):
    began = time.perf_counter()
    return work(), time.perf_counter() - began


def run(folder):
    draft_site(folder, "st-peters")
    site = load_site(folder)
    with site.open_store() as store:
        first, cached = (timed(lambda: run_update(site, store, find_evidence(site, store)))[1] for _ in range(2))
    yield f"calibration: {first:.0f} s from nothing, {cached:.0f} s with the model cached (target 60)", cached < 60

    structure, measured = build_structure(site), table_evidence(site, site.model.measured_modes).modes
    fit = calibrate(structure, np.array([p.spread for p in site.model.parameters]), measured, 0.02, seed=2)
    likelihood, errors, full = ModalLikelihood(fit.model, structure.probe_names, measured, 0.02, 9), [], []
    for factors in fit.factors[:20]:
        exact, seconds = timed(lambda factors=factors: natural_modes(structure, factors, 9))
        full.append(seconds)
        errors += [
            abs(p.model_hz / exact.frequencies_hz[p.model_mode - 1] - 1) for p in likelihood.pairings(np.log(factors))
        ]
    reduced = timed(lambda: [fit.model.solve(factors, 9) for factors in fit.factors])[1] / len(fit.factors)
    yield f"reduced model: at worst {max(errors):.3%} off over 20 posterior draws (target 0.2 %)", max(errors) < 0.002
    ratio = np.mean(full) / reduced
    yield (
        f"{1e3 * reduced:.2f} ms against {np.mean(full):.1f} s: {ratio:,.0f} times faster (target 1,000)",
        ratio > 1000,
    )
