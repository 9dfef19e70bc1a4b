"""The seismic studies of a region, on the same N2 method and the same fits as those of the sections."""

from collections.abc import Callable, Sequence

import numpy as np

from ingest import times
from ingest.store.embedded import Store
from service.nonlinear.assessing import naming
from service.nonlinear.cases import Case
from service.nonlinear.pushing import UncertainRegion
from service.results.provenance import Sampling, provenance
from service.results.seismic import FRAGILITY, FragilityStudy, SeismicStudy, StoredFragilityStudy
from service.seismic.studies import seismic_fingerprint, seismic_of, twin_fingerprint
from service.site.model import Cutout
from service.site.schema import Site
from twin.errors import ModelError, NotConverged
from twin.materials.sampling import latin_hypercube
from twin.seismic.pushover import Failure, Outcome
from twin.seismic.results import CapacityCurve, Sensitivity
from twin.seismic.studies import describe_capacity, fit_fragility, no_better, study_sensitivity
from twin.solid.model_error import with_error

Push = Callable[[Sequence[Case]], list[Outcome]]
Pushed = Sequence[tuple[Cutout, float]]  # regions, each with a direction in degrees


def run_pushovers(site: Site, store: Store, pushed: Pushed, push: Push) -> list[CapacityCurve]:
    regions, curves = _uncertain(site, store, pushed), []
    for uncertain, outcome in zip(regions, push([one.median for one in regions]), strict=True):
        if outcome is Failure.NOT_CONVERGED:
            raise NotConverged(
                f"{uncertain.name}: the push found no collapse, which shows neither safety nor its lack. Check that "
                "each zone has its strength, and try another element size"
            )
        with naming(site, uncertain.case.region):
            if isinstance(outcome, Failure):
                raise ModelError(f"it {outcome}; check its strengths, and that its cells are not too large")
            curves.append(describe_capacity(uncertain.name, outcome, seismic_of(site).spectrum))
    return curves


def run_fragility(
    site: Site, store: Store, pushed: Pushed, samples: int, sampling: Sampling, seed: int, push: Push
) -> FragilityStudy:
    twin, fitted = twin_fingerprint(site, store), []
    for uncertain in _uncertain(site, store, pushed):
        rng = np.random.default_rng(seed)
        outcomes = push(uncertain.samples(samples, rng, sampling == "latin-hypercube"))
        outcomes = list(map(with_error, outcomes, latin_hypercube(samples, 1, rng)[:, 0]))
        fitted.append(fit_fragility(uncertain.name, outcomes, seismic_of(site).spectrum))
    found = FragilityStudy(sections=fitted, provenance=provenance(site, seed=seed, sampling=sampling))
    FRAGILITY.put(store, times.now(), StoredFragilityStudy.of(found, inputs=seismic_fingerprint(site), twin=twin))
    return found


def run_sensitivity(site: Site, store: Store, pushed: Pushed, push: Push) -> SeismicStudy:
    settings = seismic_of(site)
    risk = settings.spectrum, settings.record_dispersion, settings.hazard_curve()

    def studied(one: UncertainRegion) -> Sensitivity:
        median, *others = push(one.sensitivity_cases())
        outcomes = [with_error(median, z) for z in (0, -1, 1)] + [with_error(outcome, 0) for outcome in others]
        return study_sensitivity(one.name, ["error of the model", *one.variables], outcomes, *risk)

    studies = [
        no_better(*map(studied, pair))
        for pair in zip(_uncertain(site, store, pushed), _uncertain(site, store, pushed, True), strict=True)
    ]
    betas = [beta for study in studies if (beta := study.limit_states[-1].beta) is not None]
    return SeismicStudy(
        beta=min(betas, default=None), ground=settings.ground, sections=studies, provenance=provenance(site)
    )


def _uncertain(site: Site, store: Store, pushed: Pushed, at_baseline: bool = False) -> list[UncertainRegion]:
    found = []
    for region, azimuth in pushed:
        with naming(site, region):
            found.append(UncertainRegion.of(site, store, region, azimuth, at_baseline))
    return found
