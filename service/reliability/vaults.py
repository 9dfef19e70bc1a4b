"""A vault section's limit states: collapse by limit analysis, and cracking by the ladder."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

import numpy as np

from ingest import times
from ingest.errors import InputError
from service.reliability.anchors import last_anchor, living_vault
from service.reliability.member import Assessed, Member, annual_state, problem_of, tracking_of
from service.reliability.observations import observe
from service.reliability.sections import build_standing_vault
from service.reliability.study import Study
from service.results.fingerprints import fingerprint
from service.site.schema import Site
from service.site.structure import Section
from service.system.version import code_version
from twin.errors import ModelError, NotConverged
from twin.reliability.forecast import SOLVED_YEARS, YEARS
from twin.reliability.living_vault import LivingVault
from twin.reliability.results import AnchorSummary, LimitStateResult, SectionResult, Unassessed
from twin.reliability.vault_assessment import assess_ladder, draw_ladder


class VaultMember(Member):
    def __init__(self, site: Site, section: Section) -> None:
        self._site, self._section, self.label = site, section, f"{section.name} vault"

    @classmethod
    def of_site(cls, site: Site) -> list[Self]:
        return [cls(site, section) for section in site.sections]

    def assess(self, study: Study) -> Assessed:
        """Assess collapse and cracking apart, so that the failure of one analysis does not hide the other."""
        states, unassessed, entry = [], [], None
        try:
            states.append(self._collapse(study))
        except (ModelError, ArithmeticError) as error:
            unassessed.append(
                Unassessed(id=self._id("collapse"), name=f"{self.label}: collapse", problem=problem_of(error))
            )
        if study.with_ladder:
            held = self._site.method == "ladder" or bool(self._section.anchor_beta)
            try:
                entry, cracking = self._cracking(study, held)
                states += cracking
            except (ModelError, ArithmeticError) as error:
                name = f"{self.label}: first hinge"
                unassessed.append(
                    Unassessed(id=self._id("hinge"), name=name, problem=problem_of(error), held_to_target=held)
                )
        return Assessed(states, entry, unassessed)

    def ahead(self, study: Study) -> dict[str, np.ndarray]:
        site, section = self._site, self._section
        if site.method == "annual":
            name, standing = "collapse", build_standing_vault(site, section)
            betas = [standing.beta(observe(site, section, study, year + 1), study.memo).beta for year in SOLVED_YEARS]
        else:
            living = living_vault(site, section, study)
            name = "crushing" if living.response.sound.crushed else "first hinge"
            betas = [living.betas(observe(site, section, study, year).median).hinge for year in SOLVED_YEARS]
        return {f"{self.label}: {name}": np.interp(YEARS, SOLVED_YEARS, np.minimum.accumulate(betas))}

    def _id(self, limit: str) -> str:
        return f"section/{self._section.name}/{limit}"

    def _collapse(self, study: Study) -> LimitStateResult:
        standing, observed = (
            build_standing_vault(self._site, self._section),
            observe(self._site, self._section, study, years=1),
        )
        now, baseline = (
            standing.estimate(observed.baseline, one, study.memo) for one in (observed.median, observed.baseline)
        )
        study.thrust_drawings[self._section.name] = standing.draw(observed.median, now, study.memo)
        as_of, tracked = tracking_of(study)
        evidence = f"the site file's dimensions and strengths, as priors; {tracked}"
        return LimitStateResult.of(
            annual_state(self._id("collapse"), f"{self.label}: collapse", now, baseline, evidence),
            **dict(standing.beta(observed, study.memo)),
            as_of=as_of,
            section=self._section.name,
            account=standing.account(observed, study.memo),
            stability=standing.stability(observed.median, study.memo),
        )

    def _cracking(self, study: Study, held: bool) -> tuple[SectionResult, list[LimitStateResult]]:
        name, living = self._section.name, living_vault(self._site, self._section, study)
        anchor = last_anchor(study, self._section) if living.anchoring else None
        summary = AnchorSummary.of(anchor.data, time=times.to_datetime(anchor.time_us)) if anchor else None
        entry, mechanism, mechanism_at_origin = assess_ladder(name, living, summary, study.update is not None)
        self._draw(study, living)
        (as_of, tracked), update = tracking_of(study), study.update
        source = f"stiffnesses fitted to {update.source}" if update else "stiffnesses from the priors"
        shared = {
            "method": "ladder",
            "kind": "cracking",
            "as_of": as_of,
            "evidence": f"{source}; {tracked}",
            "section": name,
        }
        first = LimitStateResult.of(
            entry,
            id=self._id("hinge"),
            name=f"{self.label}: {entry.first_limit}",
            held_to_target=held,
            commissioned_beta=self._section.anchor_beta,
            **shared,
        )
        if mechanism is None or entry.first_limit == "crushing":
            return entry, [first]
        last = LimitStateResult.of(
            mechanism,
            id=self._id("mechanism"),
            name=f"{self.label}: mechanism",
            baseline_beta=mechanism_at_origin,
            held_to_target=self._site.method == "ladder",
            **shared,
        )
        return entry, [first, last]

    def _draw(self, study: Study, living: LivingVault) -> None:
        now, note = living.evidence.observed.median, f"{self._section.name}:now"
        vault = living.changed(living.reference, now.coarsened())
        key = fingerprint(repr((vault, living.ladders.basis)), code_version())
        if note not in study.drawings or study.drawings[note].key != key:
            with suppress(NotConverged):
                study.drawings[note] = draw_ladder(key, vault, living.ladders.basis)


@contextmanager
def naming_errors(site: Site, section: Section) -> Iterator[None]:
    """Add the section's name to the errors of its analyses."""
    try:
        yield
    except ModelError as error:
        raise InputError(f"{site.file}: section {section.name!r}: {error}") from error
    except NotConverged as error:
        raise NotConverged(
            f"section {section.name!r}: the solver did not converge, so nothing is known: {error}"
        ) from error
