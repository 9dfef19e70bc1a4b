"""Identify the modes of each closed window that has new waveforms."""

import logging
import time
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from ingest import times
from ingest.store.embedded import Arrival, Store
from ingest.times import HOUR, MINUTE, SECOND
from service import records
from service.series import window_record
from service.site.schema import Site

STRONG_MOTION = "an earthquake shook the building, so this window is no ambient vibration"
_SETTLING = 8 * SECOND  # a backlog is still arriving until it has paused this long
_LEAST_SHARE_OF_WINDOW = 0.3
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


def analyse_windows(site: Site, store: Store, patient: bool) -> int:
    """A patient run leaves a window that is still filling for later, and gives the other jobs a turn each minute."""
    done, began = 0, time.monotonic()
    for start, arrivals in closed_windows(site, store).items() if site.accelerometers else ():
        filling = 0 <= times.now() - max(arrival.arrived_us for arrival in arrivals) < _SETTLING
        if patient and (filling or time.monotonic() - began > _TURN_S):
            break
        data = identify_window(*window_task(site, store, start))
        with store.transaction():
            data = store_window(site, store, start, data)
            store.mark_analysed(arrivals)
        found = ", ".join(f"{mode['frequency_hz']:.3f}" for mode in data["modes"][:6])
        said = f"{found} Hz" if found else f"no modes: {data['reason']}"
        _log.info("%s: window %s: %s", site.id, times.iso(start), said)
        done += 1
    return done


def window_task(site: Site, store: Store, start: int) -> tuple[dict[str, np.ndarray], float, tuple[float, float]]:
    """The arguments of `identify_window`."""
    record, rate = window_record(site, store, start, start + site.analysis.window_us)
    return record, rate, (site.analysis.min_hz, site.analysis.max_hz)


def identify_window(record: dict[str, np.ndarray], rate: float, band_hz: tuple[float, float]) -> dict[str, Any]:
    from service.charts import stabilisation_chart
    from twin.modal.identification import identify_modes

    measured = np.any([np.isfinite(values) for values in record.values()], axis=0)
    if measured.mean() < _LEAST_SHARE_OF_WINDOW:
        reason = f"data cover only {measured.mean():.0%} of the window"
        return {**records.encode_modes([]), "reason": reason, "partial": True}
    first, last = np.flatnonzero(measured)[[0, -1]]
    try:
        found = identify_modes({name: values[first : last + 1] for name, values in record.items()}, rate, *band_hz)
    except (ArithmeticError, ValueError) as error:  # one such window must not hold up all the later ones
        _log.exception("the identification of a window failed")
        return {**records.encode_modes([]), "reason": f"the identification failed: {error}"}
    return {
        **records.encode_modes(found.modes),
        "reason": found.reason,
        "channel_findings": found.channel_findings,
        "rejected": [asdict(rejection) for rejection in found.rejected],
        "chart": stabilisation_chart(found, band_hz),
    }


def store_window(site: Site, store: Store, start: int, found: dict[str, Any]) -> dict[str, Any]:
    """Call it inside a transaction. Returns what now stands for the window."""
    end, chart = start + site.analysis.window_us, found.pop("chart", None)
    data, stored = {"end": end, **found, "provenance": records.provenance(site)}, store.results.at(records.MODES, start)
    if any(event.data["end"] > start for event in store.results.between(records.EARTHQUAKE, start - HOUR, end)):
        data = shaken(data)
    elif data.get("partial") and stored and stored.data["modes"]:
        return stored.data  # stray samples in a window whose modes were imported, or whose waveforms were deleted
    store.results.put(records.MODES, start, data)
    if chart and start >= (store.notes.get("chart:stabilisation") or {"start": 0})["start"]:
        store.notes.put("chart:stabilisation", chart | {"start": start})
    return data


def shaken(window: dict[str, Any]) -> dict[str, Any]:
    """Masonry is softer while it shakes, so such a window must not reach the baseline."""
    kept = {key: window[key] for key in ("end", "provenance")}
    return {**kept, **records.encode_modes([]), "reason": STRONG_MOTION, "partial": True}
