"""Keep the sensitivity study, and with it the seismic β, in step with the twin."""

import logging
from functools import partial

from ingest.store.embedded import Store
from service.reliability.assessment import current_reliability
from service.seismic.pushovers import push_all
from service.seismic.studies import current_seismic, run_sensitivity, twin_fingerprint, update_members
from service.site.schema import Site

_log = logging.getLogger(__name__)


def study_if_due(site: Site, store: Store, scheduled: bool) -> int:
    if site.seismic is None or not ((reliability := current_reliability(site, store)) and reliability.data.complete):
        return 0
    if not (site.sections or site.masonry_members):
        return 0
    last = current_seismic(site, store)
    if last and last.data.twin == twin_fingerprint(site, store):
        return update_members(site, store, last.data)
    _log.info("%s: studying its seismic capacity", site.id)
    run_sensitivity(site, store, partial(push_all, site))
    return 1
