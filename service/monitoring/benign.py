"""An engineer's word that the changes behind a novelty alarm are harmless."""

from collections import defaultdict
from datetime import timedelta

from ingest.errors import InputError
from ingest.store.embedded import Store
from service.results.monitoring import BENIGN, BenignMark, current_monitoring
from service.site.schema import Site
from twin.documents import day_of
from twin.monitoring.novelty import Benign

_LEAD = timedelta(days=3)  # by which a change can come before its alarm


def mark_benign(site: Site, store: Store, alarm: int, kind: str, reason: str, by: str) -> BenignMark:
    """Accept what the quantities of a kind that are in alarm have done up to their last readings."""
    found = current_monitoring(site, store)
    together = found.data.all_modes_alarm_since if found and kind == "frequency" else None
    moved = [q for q in (found.data.quantities if found else ()) if q.kind == kind and (q.alarm_since or together)]
    if not moved:
        raise InputError(f"the change behind alarm {alarm} has ended, so it only needs `telltale ack`")
    mark = BenignMark(
        alarm=alarm,
        kind=kind,
        start=min(filter(None, [together, *(q.alarm_since for q in moved)])) - _LEAD,
        end=max(q.last_measured for q in moved if q.last_measured) + timedelta(seconds=1),
        changes={q.name: q.change or 0.0 for q in moved},
        reason=reason,
        by=by,
    )
    BENIGN.append(store, mark)
    return mark


def withdraw_benign(store: Store, alarm: int, reason: str, by: str) -> BenignMark:
    if not (marks := [mark for mark in _standing(store, 0) if mark.alarm == alarm]):
        raise InputError(f"alarm {alarm} is not marked as benign")
    BENIGN.append(store, withdrawal := BenignMark.of(marks[-1], changes={}, reason=reason, by=by))
    return withdrawal


def benign_episodes(store: Store, since_us: int) -> dict[tuple[str, str], list[Benign]]:
    """By kind and name, the episodes that were marked since the baseline was set."""
    episodes = defaultdict(list)
    for mark in _standing(store, since_us):
        for name, change in mark.changes.items():
            episodes[mark.kind, name].append(Benign(day_of(mark.start), day_of(mark.end), change))
    return episodes


def _standing(store: Store, since_us: int) -> list[BenignMark]:
    marks: list[BenignMark] = []
    for mark in (stored.data for stored in BENIGN.between(store, since_us)):
        marks = [*marks, mark] if mark.changes else [one for one in marks if one.alarm != mark.alarm]
    return marks
