"""The modes of one window of a site's waveforms."""

import logging
from typing import NamedTuple

import numpy as np

from dashboards.charts import StabilisationChart
from ingest.store.embedded import Store
from service.monitoring.series import window_record
from service.results.modes import WindowFindings, pack_modes
from service.site.schema import Site

_LEAST_SHARE_OF_WINDOW = 0.3
_log = logging.getLogger(__name__)


class IdentifiedWindow(NamedTuple):
    findings: WindowFindings
    chart: StabilisationChart | None = None


def window_task(site: Site, store: Store, start: int) -> tuple[dict[str, np.ndarray], float, tuple[float, float]]:
    """The arguments of `identify_window`."""
    record, rate = window_record(site, store, start, start + site.analysis.window_us)
    return record, rate, (site.analysis.min_hz, site.analysis.max_hz)


def identify_window(record: dict[str, np.ndarray], rate: float, band_hz: tuple[float, float]) -> IdentifiedWindow:
    from dashboards.charts import stabilisation_chart
    from twin.modal.identification import identify_modes

    measured = np.any([np.isfinite(values) for values in record.values()], axis=0)
    if measured.mean() < _LEAST_SHARE_OF_WINDOW:
        reason = f"data cover only {measured.mean():.0%} of the window"
        return IdentifiedWindow(WindowFindings(reason=reason, partial=True))
    first, last = np.flatnonzero(measured)[[0, -1]]
    try:
        found = identify_modes({name: values[first : last + 1] for name, values in record.items()}, rate, *band_hz)
    except (ArithmeticError, ValueError) as error:  # one such window must not hold up all the later ones
        _log.exception("the identification of a window failed")
        return IdentifiedWindow(WindowFindings(reason=f"the identification failed: {error}"))
    findings = WindowFindings.of(
        pack_modes(found.modes),
        reason=found.reason,
        channel_findings=found.channel_findings,
        channel_faults=found.channel_faults,
        rejected=found.rejected,
    )
    return IdentifiedWindow(findings, stabilisation_chart(found, band_hz))
