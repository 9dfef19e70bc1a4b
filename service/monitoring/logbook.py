"""Writing in the logbook, and all that has happened to a site that a chart should mark."""

from collections.abc import Iterator

from dashboards.language import Language
from dashboards.timeline import Mark
from ingest import times
from ingest.errors import InputError
from ingest.store.embedded import Store
from service.results.logbook import LOGBOOK, EntryKind, LogEntry
from service.results.monitoring import BASELINE
from service.results.seismic import EARTHQUAKE
from service.results.updating import UPDATE
from service.site.schema import Site
from service.system.photos import as_photos, keep_photos
from service.system.signatures import signature


def write_entry(
    site: Site, store: Store, kind: EntryKind, text: str, time: str, sensor: str, who: str, photos: list[bytes]
) -> int:
    """Returns its number, which is the time of writing."""
    (who, text), now = signature(who, text), times.now()
    when = times.parse_time(time, site.zone) if time else now
    if not text or not 0 < when <= now + times.DAY:
        raise InputError("an entry needs some text, and a time from 1970 to today")
    if sensor and sensor not in [one.id for one in site.all_sensors]:
        raise InputError("there is no such sensor")
    kept = keep_photos(site.data, as_photos(photos))
    entry = LogEntry(time=times.to_datetime(when), kind=kind, text=text, by=who, sensor=sensor or None, photos=kept)
    return LOGBOOK.append(store, entry)


def withdraw_entry(store: Store, number: int, who: str) -> None:
    """It stays in the logbook, struck out, and leaves the charts and the report."""
    if (entry := LOGBOOK.at(store, number)) is None or entry.data.withdrawn_by:
        raise InputError("there is no such entry")
    LOGBOOK.put(store, number, LogEntry.of(entry.data, withdrawn_by=signature(who, "")[0]))


def entries_between(store: Store, start_us: int, end_us: int) -> list[LogEntry]:
    entries = (one.data for one in LOGBOOK.each(store) if not one.data.withdrawn_by)
    return sorted((e for e in entries if start_us <= times.from_datetime(e.time) < end_us), key=lambda e: e.time)


def marks_between(
    site: Site, store: Store, start_us: int, end_us: int, tongue: Language, names: set[str] | None = None
) -> list[Mark]:
    """The entries, and what Telltale knows by itself. With `names`, those of other sensors and modes are left out."""
    marks = [
        Mark(times.from_datetime(entry.time), tongue.say(entry.kind), f"{entry.by}: {entry.text}")
        for entry in entries_between(store, start_us, end_us)
        if names is None or entry.sensor in (None, *names)
    ]
    return sorted([*marks, *events_between(site, store, start_us, end_us, tongue, names)], key=lambda m: m.time_us)


def events_between(
    site: Site, store: Store, start_us: int, end_us: int, tongue: Language, names: set[str] | None = None
) -> list[Mark]:
    every = (mark._replace(label=tongue.say(mark.label)) for mark in _events(site, store, names))
    return sorted(
        (m for m in every if m.time_us < end_us and (m.end_us or m.time_us) >= start_us), key=lambda m: m.time_us
    )


def _events(site: Site, store: Store, names: set[str] | None) -> Iterator[Mark]:
    for sensor in (one for one in site.all_sensors if names is None or one.id in names):
        yield from (Mark(entry.since, "calibration", sensor.label) for entry in sensor.calibration if entry.since)
    for done in store.trail.entries():
        if done.action == "exclude" and not done.undone_by and (names is None or done.subject in names):
            yield Mark(done.start or 0, "excluded", f"{done.subject}, {done.who}: {done.reason}", done.stop)
    yield from (Mark(b.data.start, "new baseline", f"{b.data.by}: {b.data.reason}") for b in BASELINE.each(store))
    yield from (Mark(when, "earthquake") for when in store.results.times(EARTHQUAKE.name))
    yield from (Mark(when, "twin calibrated") for when in store.results.times(UPDATE.name, only_if="$.usable"))
