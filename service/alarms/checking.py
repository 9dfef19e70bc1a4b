"""Checking every condition of a site."""

from collections.abc import Iterator

from ingest import times
from ingest.store.embedded import Store
from service.alarms.alarm_store import acknowledge, due_steps, find_alarm, foreseen, open_alarms, reconcile
from service.alarms.analyses import analysis_conditions
from service.alarms.backlog import CHECKED, Checked, find_backlog
from service.alarms.changes import change_conditions
from service.alarms.earthquakes import earthquake_conditions
from service.alarms.lifecycle import STATES, Alarm, Condition
from service.alarms.outbox import undelivered
from service.alarms.sensors import SensorState, sensor_conditions, sensor_states
from service.alarms.tie_rods import tie_rod_conditions
from service.results.ledger import DAMAGED_DAYS, INFLUX_JOBS, INFLUX_REFUSAL, INTEGRITY, SITE_FILE_PROBLEM, failures
from service.site.schema import Site

DISK_FULL = "The disk is full, so measurements are left with the broker. Free some space; intake resumes by itself."
_DAMAGE_SHOWN_FOR = 7 * times.DAY


def check_alarms(site: Site, store: Store, now_us: int) -> list[Alarm]:
    """Bring the stored alarms up to date, and return the open ones."""
    backlog = find_backlog(site, store)
    due = backlog.conditions or due_steps(store, present_conditions(site, store, now_us), now_us, site.alarms)
    if due or backlog.since != backlog.until:
        with store.transaction():
            conditions = present_conditions(site, store, now_us) if due else []  # again, now that nobody else can write
            if (CHECKED.get(store) or Checked()) == backlog.since:
                CHECKED.put(store, backlog.until)
                if backlog.conditions:
                    reconcile(store, backlog.beside(conditions), now_us, site.alarms)
            if due:
                reconcile(store, conditions, now_us, site.alarms)
    return open_alarms(store)


def look_at_alarms(site: Site, store: Store, now_us: int) -> tuple[list[SensorState], list[Alarm]]:
    """The sensors, and the open alarms as a check would now leave them, the worst first. It changes nothing."""
    backlog, (sensors, conditions) = find_backlog(site, store), _look(site, store, now_us)
    rounds = [backlog.beside(conditions), conditions] if backlog.conditions else [conditions]
    alarms = foreseen(store, rounds, now_us, site.alarms)
    return sensors, sorted(alarms, key=lambda alarm: (not alarm.active, -STATES.index(alarm.level)))


def answer_alarm(
    site: Site, store: Store, number: int, who: str, comment: str, shelved_until: int | None = None
) -> Alarm:
    """Acknowledge or shelve an alarm, also one that has been looked at but that no check has stored yet."""
    if (alarm := find_alarm(store, number)) is None or alarm.closed:
        check_alarms(site, store, times.now())
    return acknowledge(store, number, who, comment, times.now(), shelved_until)


def present_conditions(site: Site, store: Store, now_us: int) -> list[Condition]:
    return _look(site, store, now_us)[1]


def _look(site: Site, store: Store, now_us: int) -> tuple[list[SensorState], list[Condition]]:
    sensors = sensor_states(site, store, now_us)
    conditions = [
        *_service_conditions(site, store, now_us),
        *sensor_conditions(site, store, sensors),
        *earthquake_conditions(site, store, now_us),
        *change_conditions(site, store, sensors),
        *tie_rod_conditions(site, store, sensors),
        *analysis_conditions(site, store, sensors, now_us),
    ]
    # While the broker is away, the sensors' silence is no second trouble. One that was there before stays.
    if any(c.key == "intake" for c in conditions) and not any(
        alarm.key == "silent" and alarm.active for alarm in open_alarms(store)
    ):
        conditions = [condition for condition in conditions if condition.key != "silent"]
    return sensors, conditions


def _service_conditions(site: Site, store: Store, now_us: int) -> Iterator[Condition]:
    failed = {name: failure.error for name, failure in failures(store).items()}
    if store.is_full():
        yield Condition("storage", "storage", "warning", DISK_FULL)
    elif problem := store.notes.get("intake"):
        message = f"Measurements are not being taken in: {problem}. Check the broker and the network."
        yield Condition("intake", "intake", "unknown", message)
    if (check := INTEGRITY.get(store)) and check.flaw:
        message = (
            f"The store is damaged ({check.flaw}). Stop the service, and put back a backup with `telltale restore`."
        )
        yield Condition("damaged-store", "storage", "warning", message)
    if days := {date: one for date, one in DAMAGED_DAYS.all(store).items() if one.time > now_us - _DAMAGE_SHOWN_FOR}:
        named = "; ".join(f"{date}, now {one.file}" for date, one in list(days.items())[-6:])
        message = f"Days of waveforms were damaged, and are set aside: {named}. Check the disk, and keep the backups."
        yield Condition("damaged-days", "storage", "watch", message, tuple(days))
    if problem := SITE_FILE_PROBLEM.get(store):
        message = f"The site file has been changed, and the service goes on with the old one: {problem}"
        yield Condition("site-file", "analysis", "watch", message)
    if site.influxdb:
        refusal = INFLUX_REFUSAL.get(store)
        if errors := [failed[name] for name in INFLUX_JOBS if name in failed]:
            message = f"InfluxDB and Grafana are falling behind, and will catch up: {errors[0]}. Check that server."
            yield Condition("influxdb", "influxdb", "watch", message)
        elif refusal and refusal.time > now_us - times.DAY:
            yield Condition("influxdb", "influxdb", "watch", f"Some points are missing from InfluxDB. {refusal.said}")
    if stuck := undelivered(site, store):
        said = "; ".join(f"{name} ({error})" for name, error in stuck.items())
        message = f"Messages wait, because they cannot be delivered to {said}. Check with `telltale notify`."
        yield Condition("notification", "notification", "warning", message, tuple(stuck))
    elif errors := [f"The {name} failed: {failed[name]}." for name in ("heartbeat", "report") if name in failed]:
        yield Condition("notification", "notification", "watch", f"{' '.join(errors)} Check the site file.")
    if not site.sensors:
        yield Condition("silent", "silent", "unknown", "The site file lists no sensors, so nothing is being watched.")
