"""The owner's report on a period."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from dashboards import wording
from dashboards.language import language
from dashboards.pages import render
from dashboards.twin_figures import thrust_line
from ingest import times
from ingest.errors import InputError
from ingest.kinds import KINDS
from ingest.store.embedded import Store
from ingest.times import DAY, HOUR
from service.alarms.alarm_store import alarms_between, events_of
from service.alarms.lifecycle import STATES, Alarm, worst
from service.monitoring.logbook import entries_between, events_between
from service.publishing.drawings import as_data, own_drawings, site_plan
from service.publishing.report_trends import trend_plots
from service.publishing.status import describe_alarm, describe_earthquake, site_status
from service.results.logbook import LogEntry
from service.results.modes import MODES
from service.results.monitoring import MONITORING
from service.results.reliability import DAILY_BETA, THRUST_DRAWINGS, DayBeta
from service.results.seismic import EARTHQUAKE
from service.site.schema import Sensor, Site
from service.system.photos import as_jpeg

LEAST_COVERED = 0.8  # with less, a period without alarms is unknown, and not normal
_MOST_ALARMS = 100
_MOST_PHOTOS, _PHOTO_PIXELS = 60, 700  # a report is sent by mail
_OF_THE_BUILDING = "reliability", "earthquake", "threshold", "novelty", "trend", "tie-rod"
_LEAST_MOVE = 0.05  # of β


class Written(NamedTuple):
    html: str
    verdict: str
    summary: str


def write_report(site: Site, store: Store, start_us: int, end_us: int) -> Written:
    status = site_status(site, store)
    alarms = [
        _at_its_worst(store, a, start_us, end_us)
        for a in alarms_between(store, start_us, end_us)
        if _counts(a, start_us)
    ]
    windows = MODES.each(store, start_us, end_us)
    imported = np.array([w.time_us for w in windows if w.data.modes and w.data.channel_findings is None], dtype=int)
    shares = {sensor.id: covered(store, sensor, start_us, end_us, imported) for sensor in site.sensors}
    days = DAILY_BETA.between(store, start_us // DAY * DAY, end_us)
    findings = MONITORING.last_between(store, start_us // DAY * DAY, end_us)
    verdict, summary = _verdict(alarms, list(shares.values()), analysed=findings is not None)
    listed = sorted(sorted(alarms, key=lambda a: -STATES.index(a.level))[:_MOST_ALARMS], key=lambda a: a.raised)
    labels = {sensor.id: sensor.label for sensor in site.sensors}
    tongue = language(site.site.language)
    labels |= {
        m.name: tongue.say(f"Mode at {m.reference_hz:.2f} Hz") for m in (findings.data.modes if findings else ())
    }
    quantities = findings.data.quantities if findings else []
    judged = [q for q in quantities if q.kind not in KINDS or KINDS[q.kind].role == "response"]
    end = min(end_us, times.now())
    silent = [s.id for s in site.gauges if not covered(store, s, end - 2 * DAY, end, imported)]
    stale = [q for q in judged if wording.is_stale(q, times.to_datetime(end), silent)]
    changes = sorted((a for a in alarms if a.kind in _OF_THE_BUILDING), key=lambda a: -STATES.index(a.level))
    events = events_between(site, store, start_us, end_us, tongue)[-_MOST_ALARMS:]
    html = render(
        "report.html",
        site.zone,
        tongue,
        name=site.name,
        first_day=times.local_text(start_us, site.zone)[:10],
        last_day=times.local_text(end_us - 1, site.zone)[:10],
        written=status.time,
        version=version("telltale-shm"),
        simulated=site.site.simulated,
        status=status,
        verdict=verdict,
        summary=summary,
        beta=min((day.data for day in days), key=lambda data: data.beta, default=None),
        alarms=list(map(describe_alarm, listed)),
        left_out=len(alarms) - len(listed),
        earthquakes=list(map(describe_earthquake, EARTHQUAKE.between(store, start_us, end_us))),
        findings=findings and findings.data,
        found_at=findings and times.to_datetime(findings.data.computed),
        labels=labels,
        thrusts={name: thrust_line(drawing) for name, drawing in THRUST_DRAWINGS.all(store).items()},
        judged=judged,
        stale=stale,
        unjudged=sum(q.state in ("learning", "not judged") or q in stale for q in judged),
        changes=list(map(describe_alarm, changes)),
        unanswered=sum(a.acknowledged is None and a.kind in _OF_THE_BUILDING for a in alarms),
        beta_moved=_beta_moved([day.data for day in days]),
        contacts=site.contacts,
        plan=site_plan(site, store, status),
        drawings=own_drawings(site, status, embedded=True),
        plots=trend_plots(site, store, tongue, start_us, end_us, {q.name for q in judged if q.alarm_since}),
        entries=_with_photos(site, entries_between(store, start_us, end_us)),
        events=[(times.to_datetime(mark.time_us), mark) for mark in events],
        completeness=_by_share(site, shares),
        assumptions=site.site.assumptions,
    )
    return Written(html, verdict, summary)


def covered(store: Store, sensor: Sensor, start_us: int, end_us: int, imported: np.ndarray) -> float:
    """The share of a period that a sensor covered. Windows with imported modes count for the accelerometers."""
    if sensor.is_waveform:
        recorded = store.waveform_time(sensor.id, start_us, end_us) / (end_us - start_us)
        return min(1.0, recorded + _reached(imported, None, start_us, end_us))
    earlier = store.readings(sensor.id, 0, start_us, last=10)[0]
    when = np.r_[earlier, store.readings(sensor.id, start_us, end_us)[0]]
    return _reached(when, sensor.silent_after_minutes, start_us, end_us)


def _reached(when: np.ndarray, minutes: float | None, start_us: int, end_us: int) -> float:
    """The share of a period that readings cover, each for so many minutes, or else for 1.5 usual intervals."""
    steps = np.diff(when)
    if len(steps) < 2:
        usual = np.full(len(when), float(HOUR))
    else:
        around = np.lib.stride_tricks.sliding_window_view(np.pad(steps, (4, 5), "reflect"), 9)
        usual = np.median(around, axis=1)
    reach = 1.5 * usual if minutes is None else minutes * times.MINUTE
    until = np.minimum(np.r_[when[1:], end_us][: len(when)], when + reach)
    return float((until - when.clip(start_us)).clip(0).sum() / (end_us - start_us))


def _counts(alarm: Alarm, start_us: int) -> bool:
    """Whether an alarm is reported: not if it ended before the period, or passed within its delay."""
    return (alarm.cleared is None or alarm.cleared >= start_us) and not (alarm.closed and alarm.acknowledged is None)


def _at_its_worst(store: Store, alarm: Alarm, start_us: int, end_us: int) -> Alarm:
    events = [e for e in events_of(store, alarm.id) if e.who is None and e.time < end_us]
    within = [e for e in events if e.time < start_us][-1:] + [e for e in events if e.time >= start_us]
    peak = max(reversed(within), key=lambda event: STATES.index(event.level), default=alarm)
    return replace(alarm, level=peak.level, message=peak.message)


def _verdict(alarms: list[Alarm], shares: list[float], analysed: bool) -> tuple[str, str]:
    share, level = float(np.mean(shares)) if shares else 0.0, worst(alarm.level for alarm in alarms)
    said = (
        "No alarm was open in the period."
        if not alarms
        else (
            f"Alarms open in the period: {len(alarms)}, the worst at the level {level}. "
            f"Still lasting: {sum(alarm.active for alarm in alarms)}."
        )
    )
    said += f" The sensors covered {np.floor(100 * share + 0.01):.0f} % of it."
    if share < LEAST_COVERED or not analysed:
        why = (
            "That is too little"
            if share < LEAST_COVERED
            else "The data were not analysed at the time, so it is not possible"
        )
        return worst([level, "unknown"]), f"{said} {why} to call the building sound throughout."
    return level, said


def _by_share(site: Site, shares: dict[str, float]) -> list[tuple[str, int]]:
    groups = defaultdict(list)
    for sensor in site.sensors:
        groups[int(100 * shares[sensor.id] + 0.01)].append(sensor.label)
    return [(", ".join(names), percent) for percent, names in sorted(groups.items())]


def _beta_moved(days: list[DayBeta]) -> tuple[float, float] | None:
    """Its first and last value by the latest method."""
    betas = [day.beta for day in days if day.method == days[-1].method]
    return (betas[0], betas[-1]) if betas and abs(betas[0] - betas[-1]) >= _LEAST_MOVE else None


def _with_photos(site: Site, entries: list[LogEntry]) -> list[tuple[LogEntry, list[str]]]:
    paths = [site.data / "photos" / name for entry in entries for name in entry.photos][-_MOST_PHOTOS:]
    small = {}
    for path in paths:
        with suppress(OSError, InputError):  # a lost photo must not cost the report
            small[path.name] = as_data(as_jpeg(path.read_bytes(), _PHOTO_PIXELS))
    return [(entry, [small[name] for name in entry.photos if name in small]) for entry in entries]
