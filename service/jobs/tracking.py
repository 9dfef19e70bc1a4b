"""Give each window's modes to the reference modes, which are learned from the baseline's first week."""

import itertools

from ingest.store.embedded import Store
from ingest.store.results import FOREVER, Result
from ingest.times import DAY
from service import records
from service.baseline import current_baseline
from service.site.schema import Site
from twin.monitoring.tracking import LEARNING_DAYS, LEAST_LEARNING_WINDOWS, Tracker, learn_references

_MOST_LEARNING_WINDOWS = 1000
_REMEMBERED = 60 * DAY
_WINDOWS_A_COMMIT = 2000


def track_windows(site: Site, store: Store, patient: bool) -> int:
    start = current_baseline(store).start_us
    state = store.notes.get("tracking") or {}
    same_baseline = state.get("start") == start
    changed, cursor = store.results.changed_since(records.MODES, state["cursor"] if same_baseline else 0)
    if changed is None:
        return 0
    first = first_windows(store, start)
    learned_from = records.fingerprint(start, [window.id for window in first])
    if state.get("learned_from") != learned_from:
        references = learn_references([records.decode_modes(window.data) for window in first])
        state, changed = {"learned_from": learned_from, "references": records.encode_modes(references)}, start

    # A late window changes what the ones after it expected, so they are all tracked again.
    begin = max(start, changed)
    tracker = Tracker(records.decode_modes(state["references"]))
    for earlier in store.results.each(records.TRACKED, max(start, begin - _REMEMBERED), begin):
        if earlier.data["learned_from"] == learned_from:
            tracker.remember(earlier.time_us / DAY, earlier.data["frequencies_hz"])
    windows = (window for window in store.results.each(records.MODES, begin) if window.data["modes"])
    count = 0
    store.results.delete(records.TRACKED, begin, FOREVER)  # a window can have lost its modes, or gone
    while some := list(itertools.islice(windows, _WINDOWS_A_COMMIT)):
        found = [tracker.assign(window.time_us / DAY, records.decode_modes(window.data)) for window in some]
        with store.transaction():
            for window, modes in zip(some, found, strict=True):
                frequencies = [mode and mode.frequency_hz for mode in modes]
                data = {"end": window.data["end"], "learned_from": learned_from, "frequencies_hz": frequencies}
                store.results.put(records.TRACKED, window.time_us, data)
        count += len(some)
    store.notes.put("tracking", {**state, "start": start, "cursor": cursor})
    return count


def first_windows(store: Store, start_us: int) -> list[Result]:
    first: list[Result] = []
    for window in (window for window in store.results.each(records.MODES, start_us) if window.data["modes"]):
        enough = len(first) >= LEAST_LEARNING_WINDOWS and window.time_us >= first[0].time_us + LEARNING_DAYS * DAY
        if enough or len(first) == _MOST_LEARNING_WINDOWS:
            break
        first.append(window)
    return first
