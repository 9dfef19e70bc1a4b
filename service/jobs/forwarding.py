"""Send measurements, results and alarms on to InfluxDB."""

import html
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing

from ingest import times
from ingest.errors import InputError
from ingest.influx.forwarding import Forwarder
from ingest.influx.lines import line
from ingest.influx.server import InfluxServer
from ingest.store.embedded import Store
from ingest.store.results import Result
from service import records
from service.alarms.lifecycle import STATES
from service.locks import sole
from service.site.schema import Site
from service.status import site_status

_ROWS_A_STEP = 500
_TURN_S = 30.0


def forward(site: Site, store: Store, patient: bool) -> int:
    """Processes that share a folder take turns, so that the store's entries in InfluxDB's journal are in order."""
    with ExitStack() as stack:
        try:
            stack.enter_context(sole(site.data, "forwarding"))
        except InputError:
            return 0
        return _forward(site, store, patient)


def _forward(site: Site, store: Store, patient: bool) -> int:
    if site.influxdb is None:
        return 0
    destination = records.influx_destination(site)
    gauges = records.fingerprint(destination, [(s.id, s.kind, s.unit, s.calibration) for s in site.gauges])

    def results_after(row: int) -> list[tuple[int, Iterator[str]]]:
        return [(result.id, _result_lines(site, result)) for result in store.results.written_after(row, _ROWS_A_STEP)]

    def alarms_after(row: int) -> list[tuple[int, list[str]]]:
        events = store.db.execute(
            """SELECT e.id, e.time, alarm, kind, event, e.level, e.message FROM alarm_events e
               JOIN alarms ON alarms.id = alarm WHERE e.id > ? ORDER BY e.id LIMIT ?""",
            (row, _ROWS_A_STEP),
        )
        return [(number, [_alarm_line(site, number, *rest)]) for number, *rest in events]

    total, began = 0, time.monotonic()
    with closing(InfluxServer(site.influxdb)) as server:
        forwarder = Forwarder(store, server, site.id, site.sensors, announcing=bool(site.mqtt.share_group))
        while not patient or time.monotonic() - began < _TURN_S:
            sent = forwarder.rows("alarms", destination, alarms_after) + forwarder.rows(
                "results", destination, results_after
            )
            sent += forwarder.readings(gauges) + forwarder.waveforms(destination)
            total += sent
            if not sent or (patient and sent < _ROWS_A_STEP and not forwarder.behind):
                break
    return total


def send_state(site: Site, store: Store, patient: bool) -> int:
    """The present state, each minute. It is not spooled: where it is missing, nobody knew."""
    now = times.now()
    if site.influxdb is None or (patient and 0 <= now - (store.notes.get("state_sent") or 0) < times.MINUTE):
        return 0
    status, tags = site_status(site, store), {"site": site.id}
    reliability, active = status["reliability"], [alarm for alarm in status["alarms"] if not alarm["cleared"]]
    fields: dict[str, float | str | None] = {
        "level": STATES.index(status["state"]),
        "alarms": len(active),
        "unacknowledged": sum(alarm["acknowledged"] is None for alarm in status["alarms"]),
        "silent": sum(sensor["silent"] for sensor in status["sensors"]),
        "beta": reliability["beta"] if reliability and not reliability["outdated"] else None,
    }
    lines = [line("state", tags, fields, now * 1000)]
    for sensor in status["sensors"]:
        age = sensor["last_time"] and (now - times.parse_time(sensor["last_time"], site.zone)) / times.SECOND
        health = {"level": STATES.index(sensor["state"]), "age_s": age}
        lines.append(line("sensor_state", tags | {"sensor": sensor["id"]}, health, now * 1000))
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


def _result_lines(site: Site, result: Result) -> Iterator[str]:
    data = result.data

    def point(measurement: str, source: dict, names: str, **tags: str) -> str:
        fields = {name: source.get(name) for name in names.split()}
        return line(measurement, {"site": site.id, **tags}, fields, result.time_us * 1000)

    if result.kind == records.MODES:
        yield point("window", {"modes": len(data["modes"])}, "modes")
        for rank, mode in enumerate(data["modes"], 1):
            yield point("mode", mode, "frequency_hz frequency_std_hz damping_ratio", rank=str(rank))
    elif result.kind == records.TRACKED:
        for number, frequency in enumerate(data["frequencies_hz"], 1):
            yield point("tracked_mode", {"frequency_hz": frequency}, "frequency_hz", mode=f"f{number}")
    elif result.kind == records.MONITORING:
        for quantity in data["quantities"]:
            yield point("weather_free", quantity, "change earlier_change score", quantity=quantity["name"])
        for trend in data["trends"]:
            yield point("crack_trend", trend, "rate_per_year low high", sensor=trend["sensor"])
    elif result.kind == records.UPDATE:
        yield point("twin_update", data | data["diagnostics"], "usable r_hat effective_samples reduction_error")
        for parameter in data["parameters"] if data["usable"] else ():
            yield point("parameter", parameter, "median low high narrowing", parameter=parameter["name"])
    elif result.kind == records.DAMAGE:
        for zone in data["zones"]:
            yield point("damage", zone, "probability stiffness_change low high", zone=zone["zone"])
    elif result.kind == records.SEISMIC:
        for section in data["sections"]:
            last = section["limit_states"][-1]
            yield point("seismic", last, "beta annual_rate median_pga_g dispersion", section=section["name"])
    elif result.kind == records.EARTHQUAKE:
        yield point("earthquake", data, "peak_g ground_pga_g")
    elif result.kind == records.RELIABILITY:
        age = {"target": site.reliability.target, "age_s": (data["assessed"] - data["as_of"]) / times.SECOND}
        yield point("reliability", data | age, "beta low high baseline_beta target age_s governing")
        for state in data["limit_states"]:
            yield point("limit_state", state, "beta low high baseline_beta", limit_state=state["name"])
