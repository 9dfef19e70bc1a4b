"""Identifying the windows of a period again, after a change of settings."""

from collections.abc import Callable

from ingest import times
from ingest.store.embedded import Store
from ingest.times import DAY, SECOND
from service.jobs.modes import store_window
from service.monitoring.identifying import IdentifiedWindow, identify_window, window_task
from service.results.modes import MODES
from service.site.schema import Site
from service.system.compute import each_done


def kept_windows(site: Site, store: Store, start_us: int, end_us: int) -> list[int]:
    """The starts of the closed windows that reach into the period, and whose waveforms are still there."""
    length, names = site.analysis.window_us, [sensor.id for sensor in site.accelerometers]
    last = min(end_us - 1, times.now() - site.analysis.grace_seconds * SECOND - length)
    return [
        start
        for day in sorted({day for name in names for day in store.days_of(name, start_us, end_us)})
        for start in range(day * DAY, (day + 1) * DAY, length)
        if start_us - length < start <= last and any(store.waveform_time(n, start, start + length) for n in names)
    ]


def reprocess(site: Site, store: Store, starts: list[int], advance: Callable[[], None]) -> None:
    """Identify the windows again, and store all at once, so that no alarm sees a mixture of old and new settings."""
    found: dict[int, IdentifiedWindow] = {}
    tasks = ((start, window_task(site, store, start)) for start in starts)
    for start, data in each_done(identify_window, tasks, site.compute.scheduler):
        found[start] = data if start == starts[-1] else data._replace(chart=None)
        advance()
    with store.transaction():
        for start in starts:
            if not found[start].findings.partial:  # windows of an earlier length give way
                MODES.delete(store, start + 1, start + site.analysis.window_us)
            store_window(site, store, start, found[start])
