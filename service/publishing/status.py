"""The present state of a site. It is worked out when asked for, so a stopped service cannot look healthy."""

from collections.abc import Iterator
from dataclasses import replace

from ingest import times
from ingest.store.embedded import Store
from service.alarms.alarm_store import events_of
from service.alarms.analyses import OLDEST_EVIDENCE
from service.alarms.changes import sensor_troubles
from service.alarms.checking import look_at_alarms
from service.alarms.lifecycle import STATES, Alarm, worst
from service.alarms.sensors import SensorState, Trouble
from service.alarms.subjects import subjects_of
from service.monitoring.creep import place_on_creep_curve
from service.publishing.documents import (
    AlarmEvent,
    AlarmStatus,
    AlarmWithTrail,
    Configured,
    Earthquake,
    Gap,
    MonitoringStatus,
    OutlookStatus,
    ReliabilityStatus,
    SensorStatus,
    Status,
    WindowStatus,
)
from service.reliability.assessment import current_reliability, members_of
from service.reliability.outlook import current_outlook
from service.results.modes import MODES, ModeFigures
from service.results.monitoring import Findings, current_monitoring
from service.results.reliability import StoredAssessment
from service.results.seismic import EARTHQUAKE, SeismicStudy, StoredEarthquake
from service.results.typed_store import Stored
from service.results.updating import Tracking, UpdateSummary, current_damage, usable_update
from service.seismic.studies import current_seismic
from service.site.schema import Site
from twin.monitoring.findings import SiteTrend

_MOST_GAPS_LISTED = 20


def site_status(site: Site, store: Store) -> Status:
    now = times.now()
    sensors, alarms = look_at_alarms(site, store, now)
    # The window in which data stopped is too short to analyse, and says nothing against the one before it.
    windows = MODES.last(store, 2)
    window = next((w for w in reversed(windows) if not w.data.partial), windows[-1] if windows else None)
    update, damage = usable_update(site, store), current_damage(site, store)
    reliability, outlook = current_reliability(site, store), current_outlook(site, store)
    monitoring, seismic = current_monitoring(site, store), current_seismic(site, store)
    troubles, tally = (
        sensor_troubles(site, store, sensors, monitoring.data if monitoring else None),
        store.set_aside.tally(),
    )
    for alarm in (one for one in alarms if one.active and one.kind in ("trend", "tie-rod")):
        own: tuple[str, Trouble] = alarm.level, "changed" if alarm.kind == "trend" else "past its limit"
        standing = replace(alarm, marks={mark: None for mark, ended in alarm.marks.items() if not ended})
        for subject in subjects_of(site, standing):
            troubles[subject.id] = max(troubles.get(subject.id, own), own, key=lambda one: STATES.index(one[0]))
    return Status(
        site=site.id,
        name=site.name,
        state=worst(alarm.level for alarm in alarms if alarm.active),
        time=times.to_datetime(now),
        rejected=tally["kept"] + tally["dropped"],
        sensors=[_sensor(state, troubles.get(state.sensor.id)) for state in sensors],
        modes=[ModeFigures.of(mode) for mode in window.data.modes] if window else [],
        window=WindowStatus.of(window.data, start=window.time_us, channel_findings=window.data.channel_findings or {})
        if window
        else None,
        parameters=update.data.parameters if update else [],
        update=UpdateSummary.of(update.data) if update else None,
        damage=damage.data.zones if damage else [],
        tracking=Tracking.of(damage.data) if damage else None,
        monitoring=_monitoring(site, monitoring.data) if monitoring else None,
        reliability=ReliabilityStatus.of(
            reliability.data, target=site.reliability.target, outdated=_is_outdated(reliability.data, alarms, now)
        )
        if reliability
        else None,
        seismic=SeismicStudy.of(seismic.data) if seismic else None,
        earthquakes=list(map(describe_earthquake, EARTHQUAKE.last(store, 10))),
        outlook=OutlookStatus.of(outlook.data, target=site.reliability.target) if outlook else None,
        alarms=list(map(describe_alarm, alarms)),
        configured=Configured(
            modes=bool(site.accelerometers),
            model=site.model is not None,
            reliability=bool(members_of(site)),
            seismic=site.seismic is not None,
            earthquakes=len(set(site.stations.values())) > 1,
        ),
        notes=list(_notes(site)),
    )


def describe_alarm(alarm: Alarm) -> AlarmStatus:
    return AlarmStatus(**vars(alarm), state=alarm.state)


def describe_with_trail(store: Store, alarm: Alarm) -> AlarmWithTrail:
    events = [AlarmEvent(**event._asdict(), by=event.who) for event in events_of(store, alarm.id)]
    return AlarmWithTrail.of(describe_alarm(alarm), events=events)


def describe_earthquake(event: Stored[StoredEarthquake]) -> Earthquake:
    return Earthquake.of(event.data, time=event.time_us)


def _is_outdated(reliability: StoredAssessment, alarms: list[Alarm], now_us: int) -> bool:
    """Whether β may no longer describe the building: its evidence is old, or an analysis has a problem."""
    old = times.from_datetime(reliability.as_of) < now_us - OLDEST_EVIDENCE
    return old or any(alarm.key == "analysis" and alarm.active for alarm in alarms)


def _monitoring(site: Site, findings: Findings) -> MonitoringStatus:
    trends = [SiteTrend.of(trend, creep=place_on_creep_curve(site, trend)) for trend in findings.trends]
    return MonitoringStatus.of(findings, trends=trends)


def _sensor(state: SensorState, trouble: tuple[str, Trouble] | None) -> SensorStatus:
    own: Trouble | None = "silent" if state.silent else "past its limit" if state.crossed else None
    level, said = max([(state.level, own), trouble or ("normal", None)], key=lambda one: STATES.index(one[0]))
    return SensorStatus.of(
        state.sensor,
        samples=state.samples,
        last_time=state.last_us,
        value=state.value,
        state=level,
        trouble=said,
        silent=state.silent,
        gaps=[Gap(start=times.to_datetime(a), end=times.to_datetime(b)) for a, b in state.gaps[-_MOST_GAPS_LISTED:]],
    )


def _notes(site: Site) -> Iterator[str]:
    if site.site.simulated:
        yield "The sensor data are simulated. Nothing here describes the real building."
    if site.mqtt.embedded:
        yield "The embedded broker forgets its queue when it stops, so it is for trials only."
