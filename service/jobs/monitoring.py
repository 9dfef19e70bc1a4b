"""When the review of a site's quantities is due."""

import logging

from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY
from service.monitoring.review import Review
from service.monitoring.summaries import hours_of, keep_compensated
from service.results.fingerprints import fingerprint
from service.results.modes import MODE_TRACKING
from service.results.monitoring import (
    MONITORING,
    QUANTITY_CHARTS,
    TREND_CHARTS,
    StoredFindings,
    current_monitoring,
    monitoring_fingerprint,
)
from service.site.schema import Site

_LEAST_INTERVAL = 20 * times.MINUTE
_log = logging.getLogger(__name__)


def monitor_if_due(site: Site, store: Store, scheduled: bool) -> int:
    totals, tracking = store.totals(), MODE_TRACKING.get(store)
    counts = [totals[sensor.id].samples for sensor in site.gauges if sensor.id in totals]
    arrivals = fingerprint(counts, tracking.cursor if tracking else None, *filter(None, [store.trail.last_change()]))
    last = current_monitoring(site, store)
    recent = scheduled and last and 0 <= times.now() - last.data.computed < _LEAST_INTERVAL
    if not (counts or tracking) or recent or (last and last.data.arrivals == arrivals):
        return 0
    inputs = monitoring_fingerprint(site, store)
    review = Review(site, store, before.data if (before := MONITORING.latest(store)) else None)
    findings, now = review.findings(), times.now()
    with store.transaction():
        stored = StoredFindings.of(
            findings, shift=review.shift, passed=review.passed, inputs=inputs, arrivals=arrivals, computed=now
        )
        MONITORING.put_last(store, now // DAY * DAY, stored)
        for group, charts in review.charts.items():
            QUANTITY_CHARTS.put(store, charts, group)
        TREND_CHARTS.put(store, review.trend_charts)
    keep_compensated(site, review.watches, now)
    for sensor in (one for one in site.gauges if one.id in totals):
        hours_of(site, store, sensor)  # so that no page has to
    if last is None:
        _log.info("holding %d quantities to their normal behaviour", len(findings.quantities))
    return 1
