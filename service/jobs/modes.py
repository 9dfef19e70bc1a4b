"""Identify the modes of each closed window that has new waveforms."""

import base64
import logging
import time
from collections import defaultdict

import numpy as np

from dashboards.charts import DatedStabilisationChart, StabilisationChart
from ingest import times
from ingest.store.embedded import Arrival, Store
from ingest.times import HOUR, MINUTE, SECOND
from service.monitoring.identifying import IdentifiedWindow, identify_window, window_task
from service.results.modes import (
    MODES,
    SPECTRUM,
    STABILISATION_CHART,
    Window,
    WindowSpectrum,
)
from service.results.provenance import provenance
from service.results.seismic import EARTHQUAKE
from service.site.schema import Site

STRONG_MOTION = "an earthquake shook the building, so this window is no ambient vibration"
_SETTLING = 8 * SECOND  # a backlog is still arriving until it has paused this long
_SPECTRUM_BANDS = 240
_TURN_S = 60.0
_log = logging.getLogger(__name__)


def closed_windows(site: Site, store: Store) -> dict[int, list[Arrival]]:
    """The windows that are due, by their start, the earliest first."""
    length = site.analysis.window_us
    last_start = times.now() - site.analysis.grace_seconds * SECOND - length
    windows = defaultdict(list)
    for arrival in store.unanalysed():
        start = arrival.minute * MINUTE // length * length
        if start <= last_start:
            windows[start].append(arrival)
    return windows


def analyse_windows(site: Site, store: Store, scheduled: bool) -> int:
    """Analyse the due windows. A scheduled run skips one that is still filling, and yields after a minute."""
    done, began = 0, time.monotonic()
    on_rods = [sensor.rod.accelerometer for sensor in site.gauges if sensor.rod]
    for start, arrivals in closed_windows(site, store).items() if site.accelerometers or on_rods else ():
        if not site.accelerometers:  # the rods' job keeps its own account
            store.mark_analysed(arrivals)
            continue
        filling = 0 <= times.now() - max(arrival.arrived_us for arrival in arrivals) < _SETTLING
        if scheduled and (filling or time.monotonic() - began > _TURN_S):
            break
        identified = identify_window(*window_task(site, store, start))
        with store.transaction():
            data = store_window(site, store, start, identified)
            store.mark_analysed(arrivals)
        found = ", ".join(f"{mode.frequency_hz:.3f}" for mode in data.modes[:6])
        said = f"{found} Hz" if found else f"no modes: {data.reason}"
        _log.info("%s: window %s: %s", site.id, times.iso(start), said)
        done += 1
    return done


def store_window(site: Site, store: Store, start: int, found: IdentifiedWindow) -> Window:
    """Store a window's result, inside the caller's transaction, and return what now stands for the window."""
    end, stored = start + site.analysis.window_us, MODES.at(store, start)
    window = Window.of(found.findings, end=end, provenance=provenance(site))
    if any(event.data.end_us > start for event in EARTHQUAKE.between(store, start - HOUR, end)):
        window = shaken(window)
    elif window.partial and stored and stored.data.modes and not _was_amended(site, store, stored.data, start):
        return stored.data  # stray samples in a window whose modes were imported, or whose waveforms were deleted
    MODES.put(store, start, window)
    if found.chart and found.chart.spectrum[0]:
        SPECTRUM.put(store, start, _packed(found.chart))
    if found.chart and start >= (shown.start if (shown := STABILISATION_CHART.get(store)) else 0):
        STABILISATION_CHART.put(store, DatedStabilisationChart.of(found.chart, start=start))
    return window


def _packed(chart: StabilisationChart) -> WindowSpectrum:
    (hertz, decibels), edges = np.array(chart.spectrum), np.linspace(*chart.band, _SPECTRUM_BANDS + 1)
    levels = np.interp((edges[1:] + edges[:-1]) / 2, hertz, decibels)
    np.maximum.at(levels, (edges.searchsorted(hertz) - 1).clip(0, _SPECTRUM_BANDS - 1), decibels)
    packed = np.rint(-levels).clip(0, 255).astype(np.uint8)
    return WindowSpectrum(band_hz=chart.band, levels=base64.b64encode(packed.tobytes()).decode())


def _was_amended(site: Site, store: Store, stored: Window, start: int) -> bool:
    """Whether the waveforms behind a window's modes have since been excluded or withdrawn."""
    names = {sensor.id for sensor in site.accelerometers} if stored.channel_findings is not None else set()
    periods = ((first, stop) for _, sensor, first, stop in store.trail.changes_after(0) if sensor in names and first)
    return any(first < stored.end and stop > start for first, stop in periods)


def shaken(window: Window) -> Window:
    """The window without its modes. Masonry is softer while it shakes, so they must not reach the baseline."""
    return Window(end=window.end, provenance=window.provenance, reason=STRONG_MOTION, partial=True)
