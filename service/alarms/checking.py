"""Checking every condition of a site."""

from collections.abc import Iterator

from ingest import times
from ingest.errors import StorageError
from ingest.store.embedded import Store
from service.alarms.alarm_store import due_steps, open_alarms, reconcile
from service.alarms.analyses import analysis_conditions
from service.alarms.backlog import CHECKED, Checked, find_backlog
from service.alarms.changes import change_conditions
from service.alarms.earthquakes import earthquake_conditions
from service.alarms.lifecycle import STATES, Alarm, Condition
from service.alarms.outbox import undelivered
from service.alarms.sensors import SensorState, sensor_conditions, sensor_states
from service.alarms.tie_rods import tie_rod_conditions
from service.results.ledger import INFLUX_JOBS, INFLUX_REFUSAL, failures
from service.site.schema import Site


def check_alarms(site: Site, store: Store, now_us: int) -> tuple[list[SensorState], list[Alarm]]:
    """Bring the stored alarms up to date, the worst first. With the store unwritable they are still returned."""
    backlog = find_backlog(site, store)
    sensors, conditions = _look(site, store, now_us)
    alarms = open_alarms(store)
    steps = due_steps(store, conditions, now_us, site.alarms)
    if steps or backlog.since != backlog.until:
        try:
            with store.transaction():
                if steps or backlog.conditions:
                    sensors, conditions = _look(site, store, now_us)  # again, now that nobody else can write
                if (CHECKED.get(store) or Checked()) == backlog.since:
                    CHECKED.put(store, backlog.until)
                    if backlog.conditions:
                        reconcile(store, backlog.beside(conditions), now_us, site.alarms)
                if steps or backlog.conditions:
                    alarms = reconcile(store, conditions, now_us, site.alarms)
        except StorageError:
            latest = {alarm.key: alarm for alarm in alarms} | {alarm.key: alarm for alarm, _ in steps}
            alarms = [alarm for alarm in latest.values() if alarm.closed is None]
    return sensors, sorted(alarms, key=lambda alarm: (not alarm.active, -STATES.index(alarm.level)))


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
        message = (
            "The disk is full, so measurements are left with the broker. Free some space; intake resumes by itself."
        )
        yield Condition("storage", "storage", "warning", message)
    elif problem := store.notes.get("intake"):
        message = f"Measurements are not being taken in: {problem}. Check the broker and the network."
        yield Condition("intake", "intake", "unknown", message)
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
