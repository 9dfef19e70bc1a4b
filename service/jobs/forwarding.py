"""Send measurements, results and alarms on to InfluxDB."""

import html
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from functools import partial

from ingest import times
from ingest.errors import InputError
from ingest.influx.forwarding import Forwarder
from ingest.influx.lines import line
from ingest.influx.server import InfluxServer
from ingest.store.embedded import Store
from service.alarms.lifecycle import STATES
from service.publishing.influx_points import amendment_lines, calibration_lines, result_lines
from service.publishing.status import site_status
from service.results.fingerprints import fingerprint, influx_destination
from service.site.schema import Site
from service.system.locks import sole

_ROWS_A_STEP = 500
_TURN_S = 30.0


def forward(site: Site, store: Store, scheduled: bool) -> int:
    """Forward what is new. Processes that share a folder take turns, to keep InfluxDB's journal in order."""
    with ExitStack() as stack:
        try:
            stack.enter_context(sole(site.data, "forwarding"))
        except InputError:
            return 0
        return _forward(site, store, scheduled)


def _forward(site: Site, store: Store, scheduled: bool) -> int:
    if site.influxdb is None:
        return 0
    destination = influx_destination(site)
    gauges = fingerprint(destination, [(s.id, s.kind, s.unit, s.calibration) for s in site.gauges])

    def results_after(row: int) -> list[tuple[int, Iterator[str]]]:
        return [(result.id, result_lines(site, result)) for result in store.results.written_after(row, _ROWS_A_STEP)]

    def alarms_after(row: int) -> list[tuple[int, list[str]]]:
        events = store.db.execute(
            """SELECT e.id, e.time, alarm, kind, event, e.level, e.message FROM alarm_events e
               JOIN alarms ON alarms.id = alarm WHERE e.id > ? ORDER BY e.id LIMIT ?""",
            (row, _ROWS_A_STEP),
        )
        return [(number, [_alarm_line(site, number, *rest)]) for number, *rest in events]

    total, began = 0, time.monotonic()
    with closing(InfluxServer(site.influxdb)) as server:
        forwarder = Forwarder(store, server, site.id, site.all_sensors, announcing=bool(site.mqtt.share_group))
        while not scheduled or time.monotonic() - began < _TURN_S:
            sent = forwarder.rows("alarms", destination, alarms_after) + forwarder.rows(
                "results", destination, results_after
            )
            sent += forwarder.amendments(destination) + forwarder.readings(gauges) + forwarder.waveforms(destination)
            sent += forwarder.rows("exclusions", destination, partial(amendment_lines, site, store))
            sent += forwarder.rows("calibrations", gauges, partial(calibration_lines, site))
            total += sent
            if not sent or (scheduled and sent < _ROWS_A_STEP and not forwarder.behind):
                break
    return total


def send_state(site: Site, store: Store, scheduled: bool) -> int:
    """Send the present state each minute. It is not spooled: where it is missing, nobody knew."""
    now = times.now()
    if site.influxdb is None or (scheduled and 0 <= now - (store.notes.get("state_sent") or 0) < times.MINUTE):
        return 0
    status, tags = site_status(site, store), {"site": site.id}
    reliability, active = status.reliability, [alarm for alarm in status.alarms if not alarm.cleared]
    fields: dict[str, float | str | None] = {
        "level": STATES.index(status.state),
        "alarms": len(active),
        "unacknowledged": sum(alarm.acknowledged is None for alarm in status.alarms),
        "silent": sum(sensor.silent for sensor in status.sensors),
        "beta": reliability.beta if reliability and not reliability.outdated else None,
    }
    lines = [line("state", tags, fields, now * 1000)]
    for sensor in status.sensors:
        age = (now - times.from_datetime(sensor.last_time)) / times.SECOND if sensor.last_time else None
        health = {"level": STATES.index(sensor.state), "age_s": age}
        lines.append(line("sensor_state", tags | {"sensor": sensor.id}, health, now * 1000))
    with closing(InfluxServer(site.influxdb)) as server:
        server.write(lines)
    store.notes.put("state_sent", now)
    return 1


def _alarm_line(
    site: Site, number: int, time_us: int, alarm: int, kind: str, event: str, level: str, message: str
) -> str:
    fields: dict[str, float | str] = {
        "id": alarm,
        "level": 0 if event in ("cleared", "closed") else STATES.index(level),
        "event": event,
        "message": message,
        "text": html.escape(f"Alarm {alarm} {event}: {message}"),  # Grafana shows an annotation as HTML
    }
    return line("alarm", {"site": site.id, "kind": kind}, fields, time_us * 1000 + number % 1000)
