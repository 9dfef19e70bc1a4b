"""Results on standard output, for people or as JSON."""

import codecs
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

from dashboards import wording
from ingest import times
from service.publishing.documents import AlarmStatus, AlarmWithTrail, ReliabilityReport, Status
from service.results.modes import ModeFigures
from service.results.updating import Tracking, UpdateSummary
from service.system.logs import printable
from twin.documents import Document
from twin.modal.mode import Mode
from twin.monitoring.findings import Quantity, SiteTrend, TrendFindings
from twin.reliability.results import Outlook, ProbabilisticBetas
from twin.updating.results import Parameter, ZoneChange

Lines = Iterable[str]
D = TypeVar("D", bound=Document)


def report(data: D, as_json: bool, as_text: Callable[[D], Lines]) -> None:
    if not as_json:
        print(printable("\n".join(as_text(data))))
    elif codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8":
        print(data.model_dump_json(indent=2))
    else:  # JSON is UTF-8, of which only ASCII is the same in every encoding
        print(json.dumps(json.loads(data.model_dump_json()), indent=2))


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    cells = [list(headings), *(["" if cell is None else str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def alarm_lines(alarms: Sequence[AlarmStatus]) -> Lines:
    for a in alarms:
        until = f" until {wording.second_text(a.shelved_until)}" if a.shelved_until else ""
        yield f"  {a.id}. {a.level}, {a.state}{until} (raised {wording.second_text(a.raised)}): {a.message}"
        if a.acknowledged:
            yield f"     {a.acknowledged_by}, {wording.second_text(a.acknowledged)}: {a.comment or 'no comment'}"
        for e in a.events if isinstance(a, AlarmWithTrail) else ():
            yield f"     {wording.second_text(e.time)} {', '.join(filter(None, [e.event, e.by, e.level]))}: {e.message}"


def mode_lines(modes: Sequence[Mode | ModeFigures]) -> Lines:
    def row(mode: Mode | ModeFigures) -> list[object]:
        deviation, damping = mode.frequency_std_hz, mode.damping_ratio
        return [
            f"{mode.frequency_hz:.4f}",
            deviation and f"{deviation:.4f}",
            damping and f"{100 * damping:.2f}",
        ]

    return table(["frequency, Hz", "± Hz", "damping, %"], map(row, modes))


def update_lines(update: UpdateSummary, parameters: Sequence[Parameter]) -> Lines:
    number, checks = wording.number_text, update.diagnostics
    yield f"Twin, fitted to {update.source}:"
    yield from (f"  NOT USABLE: {problem}" for problem in update.problems)
    yield from (f"  To try: {advice}." for advice in update.advice)
    yield from table(
        ["parameter", "median", "90 % interval", "unit", "narrowed by data"],
        (
            [
                p.name,
                number(p.median),
                f"{number(p.low)} to {number(p.high)}",
                p.unit,
                f"{p.narrowing:.0%}",
            ]
            for p in parameters
        ),
    )
    yield ""
    yield from table(
        ["measured, Hz", "model, Hz", "model's mode", "mainly in", "paired by", "agreement"],
        (
            [
                f"{m.measured_hz:.3f}",
                f"{m.model_hz:.3f}",
                m.model_mode,
                m.direction,
                m.compared_by,
                m.agreement and f"{m.agreement:.2f}",
            ]
            for m in update.modes
        ),
    )
    yield f"  R-hat {checks.r_hat:.3f}; {checks.effective_samples:.0f} effective samples"
    if update.pairing_share < 0.9:
        yield f"  {1 - update.pairing_share:.0%} of the posterior pairs the modes in another way."
    yield from (f"  The data fix {first} and {second} only together." for first, second in update.trade_offs)


def damage_lines(tracking: Tracking, zones: list[ZoneChange]) -> Lines:
    def row(zone: ZoneChange) -> list[str]:
        change, low, high = map(wording.percent_text, (zone.stiffness_change, zone.low, zone.high))
        visible = wording.visible_text(zone)
        return [
            zone.zone,
            f"{zone.probability:.2f}",
            change,
            f"{low} to {high}",
            visible,
            ", ".join(zone.confused_with),
        ]

    yield wording.damage_text(tracking.state, zones)
    headings = [
        "zone or springs",
        "probability of a loss",
        "change",
        "90 % interval",
        "least visible loss",
        "looks like",
    ]
    yield from table(headings, map(row, zones)) if zones else []


def reliability_lines(reliability: ReliabilityReport) -> Lines:
    yield (f"β {wording.beta_text(reliability)} against a target of {reliability.target:g}: {reliability.governing}")
    yield f"  {wording.meaning_text(reliability)}"
    yield from (f"  NOT ASSESSED: {state.name}: {state.problem}" for state in reliability.unassessed)
    yield f"  By the {wording.method_text(reliability)}; oldest evidence {wording.second_text(reliability.as_of)}."
    yield from table(
        ["limit state", "β", "90 % interval", "at first", "method", "from"],
        (
            [
                s.name,
                wording.beta_text(s),
                wording.interval_text(s),
                f"{s.baseline_beta:.2f}",
                wording.role_text(s),
                s.evidence,
            ]
            for s in reliability.limit_states
        ),
    )
    for state in reliability.limit_states:
        if state.annual and state.account:
            yield f"{state.name}: {wording.plain_figures_text(state)}"
            yield f"  {wording.survival_text(state.annual)} Since the baseline, {wording.account_text(state.account)}."
            shares = ", ".join(f"{one.name} {one.share:.0%}" for one in state.annual.influences[:4])
            yield f"  Its uncertainty: {shares or 'none'}. {wording.advice_text(state.annual)}"
        if state.seismic:
            yield f"  In an earthquake, {wording.capacity_text(state.seismic)}."
    for section in reliability.sections:
        yield f"{section.name}, by the ladder: {wording.section_text(section)}"
        yield from (f"  {note}" for note in section.notes)


def outlook_lines(outlook: Outlook) -> Lines:
    yield wording.outlook_text(outlook)
    for name, found in outlook.probabilistic.items():
        yield f"Probabilistic β of a first hinge in {name}, which is not annual, and not comparable with the target:"
        yield from probabilistic_lines(found)


def probabilistic_lines(found: ProbabilisticBetas) -> Lines:
    for method, text in wording.probabilistic_rows(found):
        yield f"  {method}: {text}"


def quantity_lines(quantities: Sequence[Quantity]) -> Lines:
    def row(q: Quantity) -> list[object]:
        judged = None if q.judged_share is None else f"{q.judged_share:.0%}"
        return [
            q.name,
            wording.standing_text(q),
            wording.change_text(q),
            wording.detectable_text(q),
            judged,
            "; ".join(q.terms),
        ]

    return table(
        ["quantity", "state", "weather-free change", "would see", "judged", "explained by"], map(row, quantities)
    )


def trend_lines(trend: TrendFindings) -> Lines:
    yield f"{trend.sensor}: {wording.rate_text(trend)}" + (f"; {trend.caution}" if trend.caution else "")
    yield from [f"  creep: {wording.creep_text(trend.creep)}"] if isinstance(trend, SiteTrend) and trend.creep else []
    for change in trend.change_points:
        early, late = map(wording.date_text, change.time_interval)
        yield (
            f"  changed from {change.rate_before:.3g} to {change.rate_after:.3g} about "
            f"{wording.date_text(change.time)} ({early} to {late})"
        )
    since = times.to_datetime(times.now() if isinstance(trend, SiteTrend) else 0)  # a file is judged as of its end
    yield from (
        f"  {wording.forecast_text(forecast)}"
        for forecast in trend.forecasts
        if (forecast.low or len(trend.forecasts) == 1) and not (forecast.median and forecast.median < since)
    )


def status_lines(status: Status) -> Lines:
    def absent(step: str) -> str:
        return "none yet" if getattr(status.configured, step) else "not configured"

    yield f"{status.name}: {status.state.upper()}. {wording.VERDICTS[status.state]}"
    yield from alarm_lines(status.alarms)
    yield ""
    yield from (reliability_lines(status.reliability) if status.reliability else [f"β: {absent('reliability')}"])
    yield from outlook_lines(status.outlook) if status.outlook else []
    for section in status.seismic.sections if status.seismic else ():
        yield f"Earthquakes, apart from gravity, {section.name}: {wording.seismic_text(section)}."
    for name, capacity in status.seismic.members.items() if status.seismic else ():
        yield f"Earthquakes, apart from gravity, {name}: {wording.capacity_text(capacity)}."
    yield ""
    if status.update:
        yield from update_lines(status.update, status.parameters)
    else:
        yield f"Twin: {absent('model')}"
    yield from ["", *damage_lines(status.tracking, status.damage)] if status.tracking else []
    yield ""
    if window := status.window:
        yield f"Modes of the window from {wording.second_text(window.start)}:"
        yield from mode_lines(status.modes) if status.modes else [f"  none: {window.reason}"]
        yield from (f"  {name}: {finding}" for name, finding in window.channel_findings.items())
    else:
        yield f"Modes: {absent('modes')}"
    yield ""
    if (monitoring := status.monitoring) and monitoring.quantities:
        yield from quantity_lines(monitoring.quantities)
        yield from (line for trend in monitoring.trends for line in trend_lines(trend))
        yield ""
    yield from table(
        ["sensor", "samples", "last", "value", "state", "gaps in a day"],
        (
            [s.id, f"{s.samples:,}", s.last_time and wording.second_text(s.last_time),
             None if s.value is None else f"{s.value:.5g} {s.unit}",
             ", ".join(filter(None, [s.state, s.trouble])), len(s.gaps) or None]
            for s in status.sensors
        ),
    )  # fmt: skip
    if status.rejected:
        yield f"{status.rejected:,} messages were set aside; `telltale rejected` says why."
    yield from status.notes
