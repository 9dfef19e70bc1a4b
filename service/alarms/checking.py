"""Checking every condition of a site."""

from collections.abc import Iterator

from ingest import times
from ingest.errors import StorageError
from ingest.store.embedded import Store
from service.alarms.analyses import FORWARDING_JOBS, analysis_conditions
from service.alarms.book import STATES, Alarm, Condition, differs, reconcile, stored_alarms
from service.alarms.changes import change_conditions
from service.alarms.sensors import SensorState, sensor_conditions, sensor_states
from service.alarms.tie_rods import tie_rod_conditions
from service.jobs.ledger import failures
from service.site.schema import Site


def check_alarms(site: Site, store: Store, now_us: int) -> tuple[list[SensorState], list[Alarm]]:
    """Bring the stored alarms up to date, the worst first. With the store unwritable they are still returned."""

    def look() -> tuple[list[SensorState], list[Condition]]:
        sensors = sensor_states(site, store, now_us)
        return sensors, [
            *_service_conditions(site, store, now_us),
            *sensor_conditions(site, sensors),
            *change_conditions(site, store),
            *tie_rod_conditions(site, store, sensors),
            *analysis_conditions(site, store, sensors, now_us),
        ]

    sensors, conditions = look()
    alarms = stored_alarms(store)
    if differs(alarms, conditions):
        try:
            with store.transaction():
                sensors, conditions = look()  # again, now that nobody else can write
                alarms = reconcile(store, conditions, now_us)
        except StorageError:
            numbers = {alarm.key: alarm.id for alarm in alarms}
            alarms = [
                Alarm(numbers.get(c.key), c.key, c.kind, c.level, "raised", c.message, now_us) for c in conditions
            ]
    return sensors, sorted(alarms, key=lambda alarm: -STATES.index(alarm.level))


def _service_conditions(site: Site, store: Store, now_us: int) -> Iterator[Condition]:
    if store.is_full():
        message = (
            "The disk is full, so measurements are left with the broker. Free some space; intake resumes by itself."
        )
        yield Condition("storage", "storage", "warning", message)
    elif problem := store.notes.get("intake"):
        yield Condition("intake", "intake", "unknown", f"Measurements are not being taken in: {problem}.")
    if site.influxdb:
        failed = [failure["error"] for name, failure in failures(store).items() if name in FORWARDING_JOBS]
        refusal = store.notes.get("influx_refusal")
        if failed:
            yield Condition(
                "influxdb",
                "influxdb",
                "watch",
                f"InfluxDB and Grafana are falling behind, and will catch up: {failed[0]}",
            )
        elif refusal and refusal["time"] > now_us - times.DAY:
            yield Condition(
                "influxdb", "influxdb", "watch", f"Some points are missing from InfluxDB. {refusal['said']}"
            )
    if not site.sensors:
        yield Condition("silent", "silent", "unknown", "The site file lists no sensors, so nothing is being watched.")
