"""When β and its outlook are due."""

from contextlib import suppress

import numpy as np

from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from ingest.times import DAY
from service.reliability.assessment import (
    current_reliability,
    evidence_fingerprint,
    members_of,
    readings_fingerprint,
    run_assessment,
)
from service.reliability.outlook import current_outlook, run_outlook
from service.results.ledger import FAILURES
from service.site.schema import Site

_LEAST_INTERVAL = 5 * times.MINUTE


def first_beta_if_due(site: Site, store: Store, scheduled: bool) -> int:
    """Give a running site its annual β at once, which needs neither a calibration nor the ladder."""
    if not (scheduled and site.method == "annual" and (site.sections or site.masonry_members)) or current_reliability(
        site, store
    ):
        return 0
    if FAILURES.get(store, "assessment"):
        return 0
    with suppress(InputError):  # the whole assessment reports it
        run_assessment(site, store, with_ladder=False)
    return 1


def assess_if_due(site: Site, store: Store, scheduled: bool) -> int:
    """Assess at once after a change of the site file or of the twin, and within five minutes of a member's reading."""
    if not members_of(site):
        return 0
    last = current_reliability(site, store)
    if last and last.data.complete and last.data.evidence == evidence_fingerprint(site, store):
        recent = scheduled and 0 <= times.now() - last.data.assessed < _LEAST_INTERVAL
        if recent or last.data.readings == readings_fingerprint(site, store):
            return 0
    run_assessment(site, store)
    return 1


def look_ahead_if_due(site: Site, store: Store, scheduled: bool) -> int:
    """Make the outlook each day, and when a limit state's β has moved."""
    reliability, last = current_reliability(site, store), current_outlook(site, store)
    if reliability is None or not reliability.data.complete:
        return 0
    betas = [state.beta for state in reliability.data.limit_states]
    if (
        last
        and last.time_us >= reliability.time_us // DAY * DAY
        and len(betas) == len(last.data.betas)
        and np.allclose(last.data.betas, betas, atol=0.02)
    ):
        return 0
    run_outlook(site, store, reliability)
    return 1
