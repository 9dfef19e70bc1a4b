"""The points that each stored result becomes in InfluxDB, for Grafana."""

import html
from collections.abc import Iterator
from zlib import crc32

from dashboards.language import language
from ingest import times
from ingest.influx.lines import line
from ingest.store.embedded import Store
from ingest.store.results import Result
from service.results.logbook import LOGBOOK
from service.results.modes import MODES, TRACKED
from service.results.monitoring import BASELINE, MONITORING
from service.results.reliability import RELIABILITY
from service.results.seismic import EARTHQUAKE, SEISMIC
from service.results.updating import DAMAGE, UPDATE
from service.site.schema import Site
from twin.documents import Document


def mark_line(site: Site, time_us: int, kind: str, text: str, number: int, shown: bool = True) -> str:
    """An annotation, which Grafana shows as HTML. Its `number` keeps it apart from others of the same time."""
    said = html.escape(": ".join(filter(None, [language(site.site.language).say(kind), text])))
    fields: dict[str, float | str] = {"text": said, "shown": int(shown)}
    return line("mark", {"site": site.id, "kind": kind}, fields, time_us * 1000 + number % 997)


def amendment_lines(site: Site, store: Store, after: int) -> list[tuple[int, list[str]]]:
    """The marks of the exclusions after that number in the trail. One that is undone is written again, and hidden."""
    entries, found = {one.id: one for one in store.trail.entries()}, []
    for done in (one for one in entries.values() if one.id > after and one.action in ("exclude", "undo")):
        first = entries[int(done.subject)] if done.action == "undo" else done
        text = f"{first.subject}, {first.who}: {first.reason}"
        mark = mark_line(site, first.start or 0, "excluded", text, first.id, shown=not first.undone_by)
        found += [(done.id, [mark])] * (first.action == "exclude")
    return found


def calibration_lines(site: Site, after: int) -> list[tuple[int, list[str]]]:
    """The marks of the site file's calibrations, as one row."""
    own = [(sensor.label, entry.since) for sensor in site.all_sensors for entry in sensor.calibration if entry.since]
    lines = [mark_line(site, since, "calibration", label, crc32(label.encode())) for label, since in own]
    return [(1, lines)] if lines and not after else []


def result_lines(site: Site, result: Result) -> Iterator[str]:
    def point(measurement: str, fields: dict[str, float | str | None], **tags: str) -> str:
        return line(measurement, {"site": site.id, **tags}, fields, result.time_us * 1000)

    def picked(source: Document, names: str) -> dict[str, float | str | None]:
        return {name: getattr(source, name) for name in names.split()}

    if result.kind == LOGBOOK.name:
        entry = LOGBOOK.parse(result).data
        text, when = f"{entry.by}: {entry.text}", times.from_datetime(entry.time)
        yield mark_line(site, when, entry.kind, text, result.time_us, shown=not entry.withdrawn_by)
    elif result.kind == BASELINE.name:
        baseline = BASELINE.parse(result).data
        yield mark_line(site, baseline.start, "new baseline", f"{baseline.by}: {baseline.reason}", result.time_us)
    elif result.kind == MODES.name:
        modes = MODES.parse(result).data.modes
        yield point("window", {"modes": len(modes)})
        for rank, mode in enumerate(modes, 1):
            yield point("mode", picked(mode, "frequency_hz frequency_std_hz damping_ratio"), rank=str(rank))
    elif result.kind == TRACKED.name:
        for number, frequency in enumerate(TRACKED.parse(result).data.frequencies_hz, 1):
            yield point("tracked_mode", {"frequency_hz": frequency}, mode=f"f{number}")
    elif result.kind == MONITORING.name:
        findings = MONITORING.parse(result).data
        for quantity in findings.quantities:
            yield point("weather_free", picked(quantity, "change earlier_change score"), quantity=quantity.name)
        for trend in findings.trends:
            yield point("crack_trend", picked(trend, "rate_per_year low high"), sensor=trend.sensor)
    elif result.kind == UPDATE.name:
        update = UPDATE.parse(result).data
        checks = picked(update.diagnostics, "r_hat effective_samples reduction_error")
        yield point("twin_update", picked(update, "usable") | checks)
        yield from [mark_line(site, result.time_us, "twin calibrated", "", 0)] * update.usable
        for parameter in update.parameters if update.usable else ():
            yield point("parameter", picked(parameter, "median low high narrowing"), parameter=parameter.name)
    elif result.kind == DAMAGE.name:
        for zone in DAMAGE.parse(result).data.zones:
            yield point("damage", picked(zone, "probability stiffness_change low high"), zone=zone.zone)
    elif result.kind == SEISMIC.name:
        for section in SEISMIC.parse(result).data.sections:
            fields = picked(section.limit_states[-1], "beta annual_rate median_pga_g dispersion")
            yield point("seismic", fields, section=section.name)
        for name, member in SEISMIC.parse(result).data.members.items():
            yield point("seismic", {"median_pga_g": member.pga_g, "beta": member.beta}, section=name)
    elif result.kind == EARTHQUAKE.name:
        yield point("earthquake", picked(EARTHQUAKE.parse(result).data, "peak_g ground_pga_g"))
        yield mark_line(site, result.time_us, "earthquake", "", 0)
    elif result.kind == RELIABILITY.name:
        found = RELIABILITY.parse(result).data
        age = (found.assessed - times.from_datetime(found.as_of)) / times.SECOND
        yield point(
            "reliability",
            picked(found, "beta low high baseline_beta governing") | {"target": site.reliability.target, "age_s": age},
            method=found.method,
        )
        for state in found.limit_states:
            yield point("limit_state", picked(state, "beta low high baseline_beta"), limit_state=state.name)
