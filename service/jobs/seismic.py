"""Keep the sensitivity study, and with it the seismic β, in step with the twin."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY
from service import records, seismic
from service.pushovers import Outcome, push_all
from service.site.schema import Site
from service.vaults import about
from twin.sections.vault import Vault

_log = logging.getLogger(__name__)


def study_if_due(site: Site, store: Store, patient: bool) -> int:
    if site.seismic is None or records.current_reliability(site, store) is None:
        return 0
    last = records.current_seismic(site, store)
    if last and last.data["twin"] == seismic.twin_fingerprint(site, store):
        return 0
    _log.info("%s: studying its seismic capacity", site.id)
    run_study(site, store, partial(push_all, site))
    return 1


def run_study(site: Site, store: Store, push: Callable[[Sequence[Vault]], list[Outcome]]) -> dict[str, Any]:
    settings, twin, sections = seismic.seismic_of(site), seismic.twin_fingerprint(site, store), []
    for section in seismic.studied_sections(site):
        uncertain = seismic.uncertain_vault(site, store, section)
        with about(site, section):
            found = seismic.describe_sensitivity(uncertain.variables, push(seismic.star_of(uncertain)), settings)
        sections.append({"name": section.name, **found})
    data = {
        "beta": min(section["limit_states"][-1]["beta"] for section in sections) if settings.hazard else None,
        "ground": settings.ground,
        "sections": sections,
        "inputs": records.seismic_fingerprint(site),
        "twin": twin,
        "provenance": records.provenance(site),
    }
    last = store.results.latest(records.SEISMIC)
    store.results.put(records.SEISMIC, max(times.now() // DAY * DAY, last.time_us if last else 0), data)
    return data
