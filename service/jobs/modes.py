"""Identify the modes of each closed window that has new waveforms."""

import logging
import time
from collections import defaultdict
from dataclasses import asdict
from typing import Any

import numpy as np

from ingest import times
from ingest.store.embedded import Arrival, Store
from ingest.times import MINUTE, SECOND
from service import records
from service.series import window_record
from service.site.schema import Site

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
        end = start + site.analysis.window_us
        data = {"end": end, **_identify(site, store, start, end), "provenance": records.provenance(site)}
        with store.transaction():
            stored = store.results.at(records.MODES, start)
            # Stray samples in a window whose modes were imported, or whose waveforms were deleted, replace nothing.
            if not (data.get("partial") and stored and stored.data["modes"]):
                store.results.put(records.MODES, start, data)
            store.mark_analysed(arrivals)
        found = ", ".join(f"{mode['frequency_hz']:.3f}" for mode in data["modes"][:6])
        _log.info("window %s: %s", times.iso(start), f"{found} Hz" if found else f"no modes: {data['reason']}")
        done += 1
    return done


def _identify(site: Site, store: Store, start: int, end: int) -> dict[str, Any]:
    from twin.modal.identification import identify_modes

    record, rate = window_record(site, store, start, end)
    covered = np.flatnonzero(np.any([np.isfinite(values) for values in record.values()], axis=0))
    share = len(covered) * SECOND / rate / (end - start)
    if share < _LEAST_SHARE_OF_WINDOW:
        return {
            **records.encode_modes([]),
            "reason": f"data cover only {share:.0%} of the window",
            "partial": True,
        }
    record = {name: values[covered[0] : covered[-1] + 1] for name, values in record.items()}
    try:
        found = identify_modes(record, rate, site.analysis.min_hz, site.analysis.max_hz)
    except (ArithmeticError, ValueError) as error:  # one such window must not hold up all the later ones
        _log.exception("the identification of window %s failed", times.iso(start))
        return {**records.encode_modes([]), "reason": f"the identification failed: {error}"}
    return {
        **records.encode_modes(found.modes),
        "reason": found.reason,
        "channel_findings": found.channel_findings,
        "rejected": [asdict(rejection) for rejection in found.rejected],
    }
