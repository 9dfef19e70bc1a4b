"""The limit states of a tower, a wall, a pier or a dome."""

from typing import Self

import numpy as np

from service.reliability.masonry import build_member, rods_on
from service.reliability.member import Assessed, Member, annual_state, problem_of, tracking_of
from service.reliability.movements import Movements, gauges_on, observe_member
from service.reliability.study import Study
from service.site import members as given
from service.site.schema import Site
from twin.errors import ModelError
from twin.members.standing import Shaking, Standing
from twin.reliability.forecast import SOLVED_YEARS, YEARS
from twin.reliability.results import LimitStateResult, Unassessed


class MasonryMember(Member):
    def __init__(self, site: Site, table: given.MasonryMember) -> None:
        self._site, self.table, self._kind = site, table, type(table).__name__.lower()
        self.label = table.name if self._kind in table.name.lower() else f"{table.name} {self._kind}"

    @classmethod
    def of_site(cls, site: Site) -> list[Self]:
        return [cls(site, table) for table in site.masonry_members]

    @property
    def sensors(self) -> list[str]:
        return [rod.sensor for rod in rods_on(self._site, self.table)]

    @property
    def settings(self) -> object:
        gauges = [(one.id, one.kind, one.direction, one.position) for one in gauges_on(self._site, self.table)]
        return [self._kind, self.table, gauges, self._site.seismic, self._site.creep]

    def standings(self, study: Study, years: float) -> tuple[list[Standing], Movements]:
        built, moved = (
            build_member(self._site, self.table, study.update),
            observe_member(self._site, self.table, study, years),
        )
        return [
            Standing(built, limit, self._site.reliability.years_stood, moved.baseline) for limit in built.limits
        ], moved

    def name_of(self, standing: Standing) -> str:
        return f"{self.label}: {standing.limit}"

    def assess(self, study: Study) -> Assessed:
        (standings, moved), states, unassessed = self.standings(study, 1), [], []
        for standing in standings:
            id_ = f"{self._kind}/{self.table.name}/{standing.limit.replace(' ', '-')}"
            try:
                states.append(self._state(id_, standing, moved, study))
            except (ModelError, ArithmeticError) as error:
                unassessed.append(Unassessed(id=id_, name=self.name_of(standing), problem=problem_of(error)))
        return Assessed(states, None, unassessed)

    def ahead(self, study: Study) -> dict[str, np.ndarray]:
        paths: dict[str, list[float]] = {}
        for year in SOLVED_YEARS:
            standings, moved = self.standings(study, year + 1)
            for standing in standings:
                paths.setdefault(self.name_of(standing), []).append(standing.beta(moved.now, study.memo).beta)
        return {name: np.interp(YEARS, SOLVED_YEARS, np.minimum.accumulate(betas)) for name, betas in paths.items()}

    def _state(self, id_: str, standing: Standing, moved: Movements, study: Study) -> LimitStateResult:
        memo, first = study.memo, standing.limit == standing.member.limits[0]
        now, baseline = (standing.estimate(one, memo) for one in (moved.median, moved.baseline))
        if first:
            study.thrust_drawings[self.table.name] = standing.draw(moved.median, now)
        as_of, tracked = tracking_of(study) if self.table.zone else (None, "stiffness is not tracked without a zone")
        gauges = [gauge.id for gauge in gauges_on(self._site, self.table)]
        seen, waiting = ([name for name in gauges if (name in study.learned) == known] for known in (True, False))
        evidence = ["the site file's dimensions and strengths, as priors", tracked]
        if standing.limit == "leaning instability":
            evidence.append(f"the soil springs {'as calibrated' if study.update else 'from their prior'}")
        evidence += [f"moved by {', '.join(seen)}"] * bool(seen)
        evidence += [f"no change is known yet of {', '.join(waiting)}"] * bool(waiting)
        return LimitStateResult.of(
            annual_state(id_, self.name_of(standing), now, baseline, "; ".join(evidence)),
            **dict(standing.beta(moved.now, memo)),
            as_of=as_of,
            member=self.table.name,
            sensors=gauges,
            account=standing.account(moved.now, memo),
            safety_factor=standing.safety_factor(moved.median),
            leaning=standing.leaning(moved.median, memo) if standing.limit != "crushing" else None,
            stability=standing.stability(moved.median, memo),
            seismic=standing.seismic(moved.median, self._shaking(), memo) if first else None,
        )

    def _shaking(self) -> Shaking | None:
        stated = self._site.seismic
        return Shaking(stated.spectrum.soil_factor, stated.record_dispersion, stated.hazard_curve()) if stated else None
