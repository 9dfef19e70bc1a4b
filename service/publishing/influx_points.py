"""The points that each stored result becomes in InfluxDB, for Grafana."""

from collections.abc import Iterator

from ingest import times
from ingest.influx.lines import line
from ingest.store.results import Result
from service.results.modes import MODES, TRACKED
from service.results.monitoring import MONITORING
from service.results.reliability import RELIABILITY
from service.results.seismic import EARTHQUAKE, SEISMIC
from service.results.updating import DAMAGE, UPDATE
from service.site.schema import Site
from twin.documents import Document


def result_lines(site: Site, result: Result) -> Iterator[str]:
    def point(measurement: str, fields: dict[str, float | str | None], **tags: str) -> str:
        return line(measurement, {"site": site.id, **tags}, fields, result.time_us * 1000)

    def picked(source: Document, names: str) -> dict[str, float | str | None]:
        return {name: getattr(source, name) for name in names.split()}

    if result.kind == MODES.name:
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
