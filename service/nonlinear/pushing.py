"""Pushovers of a region, and the cases of its fragility and 2N + 1 studies."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # its parts load on first use, which spares every command's start

from ingest.store.embedded import Store
from service.model.structure import model_of
from service.nonlinear.building import build, has_facing
from service.nonlinear.cases import Case, case_of
from service.reliability.observations import parameter_draws
from service.reliability.study import open_study
from service.site.model import Cutout
from service.site.schema import Site
from twin.errors import NotConverged
from twin.materials.sampling import Lognormal, latin_hypercube
from twin.seismic.pushover import Failure, Outcome
from twin.solid.pushing import DoesNotStand, pushover


def try_pushover(case: Case) -> Outcome:
    try:
        return pushover(build(case), case.azimuth_deg)
    except NotConverged:
        return Failure.NOT_CONVERGED
    except DoesNotStand:
        return Failure.FALLS


@dataclass(frozen=True, eq=False)
class UncertainRegion:
    """Stiffnesses follow the twin's posterior, and strengths their own scatter."""

    case: Case  # at the median stiffnesses and the mean strengths
    stiffness: dict[str, np.ndarray]  # draws of ln θ about its median, of the zones in it and of the springs
    strength_covs: dict[str, float]

    @classmethod
    def of(
        cls, site: Site, store: Store, region: Cutout, azimuth_deg: float, at_baseline: bool = False
    ) -> "UncertainRegion":
        with open_study(site, store) as study:
            case, draws = case_of(site, region, study, "fracture-energy", at_baseline), parameter_draws(site, study)
        building, model = build(case), model_of(site)
        zones = [model.zones[number] for number in np.unique(building.body.zones)]
        names = [zone.name for zone in zones] + list(building.spring_groups)
        covs = {zone.name: zone.strength_cov for zone in zones if zone.compressive_strength_mpa}
        return cls(replace(case, azimuth_deg=azimuth_deg), {n: draws[n] - np.median(draws[n]) for n in names}, covs)

    @property
    def name(self) -> str:
        return f"{self.case.region.name} towards {self.case.azimuth_deg:g}°"

    @property
    def variables(self) -> list[str]:
        return [f"stiffness of {name}" for name in self.stiffness] + [
            f"strength of {name}" for name in self.strength_covs
        ]

    def at(self, standard: np.ndarray) -> Case:
        """The case with each variable so many standard deviations from its median."""
        levels, rest = scipy.special.ndtr(standard), standard[len(self.stiffness) :]
        stiffness = {name: np.quantile(own, p) for (name, own), p in zip(self.stiffness.items(), levels, strict=False)}
        pairs = zip(self.strength_covs.items(), rest, strict=True)
        return self.case.varied(stiffness, {name: np.log(Lognormal(1.0, cov).at(z)) for (name, cov), z in pairs})

    @property
    def median(self) -> Case:
        return self.at(np.zeros(len(self.variables)))

    def sensitivity_cases(self) -> list[Case]:
        """The 2N + 1, and then the median one with its facing free to slip, if it has a facing."""
        varied = [self.at(side * unit) for unit in np.eye(len(self.variables)) for side in (-1, 1)]
        return [self.median, *varied, *[replace(self.median, slipping=True)] * has_facing(self.case)]

    def samples(self, count: int, rng: np.random.Generator, stratified: bool) -> list[Case]:
        """Their stiffnesses keep the posterior's correlation."""
        size, own = len(self.variables), len(self.stiffness)
        z = latin_hypercube(count, size, rng) if stratified else rng.standard_normal((count, size))
        covariance = np.atleast_2d(np.cov(list(self.stiffness.values()))) + 1e-10 * np.eye(own)
        z[:, :own] = z[:, :own] @ (np.linalg.cholesky(covariance) / np.sqrt(covariance.diagonal())[:, None]).T
        return [self.at(row) for row in z]
