"""The one interface through which a part of the building gives its limit states."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np

from ingest import times
from service.reliability.study import Study
from service.site.schema import Site
from twin.errors import NotConverged
from twin.reliability.annual import beta_of
from twin.reliability.forecast import YEARS
from twin.reliability.ladder import bound_of
from twin.reliability.results import AnnualEstimate, LimitStateResult, SectionResult, Unassessed


class Assessed(NamedTuple):
    limit_states: list[LimitStateResult]
    section: SectionResult | None = None
    unassessed: Sequence[Unassessed] = ()


class Member(ABC):
    """A structural member, such as a vault section or a tie-rod. Its class is listed in `assessment.MEMBERS`."""

    label: str  # for people

    @classmethod
    @abstractmethod
    def of_site(cls, site: Site) -> Sequence[Self]:
        """The site's members of this kind."""

    @abstractmethod
    def assess(self, study: Study) -> Assessed:
        """Its limit states in the condition that monitoring has seen."""

    @property
    def sensors(self) -> list[str]:
        """The gauges whose every new reading may change its β."""
        return []

    @property
    def settings(self) -> object:
        """What it takes from the site file beyond the model, the sections and the tie-rods."""
        return None

    def ahead(self, study: Study) -> dict[str, np.ndarray]:
        """The β in each of the forecast's years, by the name of each limit state that counts for the site's β."""
        return {state.name: np.full(len(YEARS), state.beta) for state in self.assess(study).limit_states}


def annual_state(id_: str, name: str, now: AnnualEstimate, baseline: AnnualEstimate, evidence: str) -> LimitStateResult:
    beta = round(beta_of(now.probability), 3)
    return LimitStateResult(
        id=id_,
        name=name,
        beta=beta,
        bound=bound_of(beta),
        low=beta,
        high=beta,
        baseline_beta=round(beta_of(baseline.probability), 3),
        evidence=evidence,
        annual=now,
    )


def problem_of(error: Exception) -> str:
    return f"the solver did not converge ({error})" if isinstance(error, NotConverged) else str(error)


def tracking_of(study: Study) -> tuple[datetime | None, str]:
    """As of when the changes of stiffness are known, and how they stand."""
    if study.stiffness and study.tracking_state in ("tracking", "unexplained"):
        return times.to_datetime(study.stiffness.as_of), "stiffness tracked since the baseline"
    if study.stiffness:
        return times.to_datetime(study.stiffness.as_of), "stiffness is no longer tracked"
    return None, "stiffness is not tracked yet"
