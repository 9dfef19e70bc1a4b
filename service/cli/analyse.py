"""Commands on a file, with no site."""

import re
from typing import Annotated

import typer

from dashboards import wording
from ingest import times
from ingest.errors import InputError
from service.cli import output
from service.cli.options import AsJson, File, FileFlags, Plot, reading, reads_files
from twin.documents import Document
from twin.errors import ModelError
from twin.modal.identification import IdentifiedModes

commands = typer.Typer(help="Analyse a file, with no site.", no_args_is_help=True)
Drivers = Annotated[str, typer.Option(help="The columns that explain normal changes, such as temperatures, as A,B.")]


class InspectedChannel(Document):
    name: str
    unit: str | None
    count: int
    missing: int
    mean: float | None


class Inspection(Document):
    format: str
    rows: int
    start: str | None
    end: str | None
    sample_rate_hz: float | None
    channels: list[InspectedChannel]
    timezone: str | None  # in which times that name none were read
    rejected: int
    notes: list[str]


class IdentifiedWindows(Document):
    windows: list[IdentifiedModes]


@commands.command()
@reads_files
def inspect(file: File, flags: FileFlags, as_json: AsJson = False) -> None:
    """Show how a file is read: its period, rate and channels."""
    from ingest.files.summary import summarise
    from service.file_analyses.columns import without_codes

    with reading(file, flags.options()) as job:
        channels = summarise(job, without_codes)
    starts = [c.start_us for c in channels if c.dated and c.start_us is not None]
    ends = [c.end_us for c in channels if c.dated and c.end_us is not None]
    found = Inspection(
        format=job.format,
        rows=max(c.count + c.missing for c in channels),
        start=times.iso(min(starts)) if starts else None,
        end=times.iso(max(ends)) if ends else None,
        sample_rate_hz=next((c.rate_hz for c in channels if c.rate_hz), None),
        channels=[
            InspectedChannel(name=c.name, unit=c.unit, count=c.count, missing=c.missing, mean=c.mean) for c in channels
        ],
        timezone=str(job.zone) if job.zone else None,
        rejected=job.refusals.total(),
        notes=job.notes,
    )
    output.report(found, as_json, _inspection_lines)


def _inspection_lines(found: Inspection) -> output.Lines:
    period = f"from {found.start} to {found.end}" if found.start else "with no dates"
    rate = found.sample_rate_hz
    pace = (
        ""
        if not rate
        else f", at {rate:.6g} Hz"
        if rate >= 1
        else f", about every {times.describe_span(times.SECOND / rate)}"
    )
    yield f"{found.format}: {found.rows:,} rows {period}{pace}" + (
        f"; times read in {found.timezone}" if found.timezone else ""
    )
    yield from output.table(
        ["channel", "unit", "values", "missing", "mean"],
        (
            [
                c.name,
                c.unit,
                c.count,
                c.missing,
                None if c.mean is None else f"{c.mean:.6g}",
            ]
            for c in found.channels
        ),
    )


@commands.command()
@reads_files
def modes(
    file: File,
    flags: FileFlags,
    fmin: Annotated[float, typer.Option(help="The bottom of the band, Hz.")] = 0.5,
    fmax: Annotated[float, typer.Option(help="The top of the band, Hz.")] = 12.0,
    window: Annotated[str | None, typer.Option(help="Analyse in windows of this length, like 30min.")] = None,
    channels: Annotated[str, typer.Option(help="Only these, as A,B.")] = "",
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Operational modal analysis of ambient vibration. The plot is the first window's stabilisation diagram."""
    from service.file_analyses.records import FileRecord
    from twin.modal.identification import identify_modes

    if not 0 < fmin < fmax < 1e6:
        raise InputError("--fmin must be above 0, and below --fmax")
    if plot:
        from dashboards import plots  # slow to import

        plots.check_plot_path(plot)
    with reading(file, flags.options()) as job:
        record = FileRecord(job, _names(channels))
    windows: list[IdentifiedModes] = []
    for start, samples, rate in record.windows(_duration(window) if window else None):
        found = identify_modes(samples, rate, fmin, fmax)
        if plot and not windows:
            plots.plot_stabilisation(found, (fmin, min(fmax, rate / 2)), plot)
        windows.append(IdentifiedModes.found(found, None if start is None else times.to_datetime(start)))

    def lines(_: object) -> output.Lines:
        for number, one in enumerate(windows, 1):
            yield from (
                [f"Window {number}{f', from {wording.second_text(one.start)}' if one.start else ''}:"] if window else []
            )
            yield from output.mode_lines(one.modes) if one.modes else [f"  No modes: {one.reason}."]
            yield from (f"  {name}: {finding}" for name, finding in one.channel_findings.items())
            yield from (f"  rejected {r.frequency_hz:.3f} Hz, {r.reason}" for r in one.rejected if not window)

    output.report(IdentifiedWindows(windows=windows) if window else windows[0], as_json, lines)


@commands.command()
@reads_files
def novelty(
    file: File,
    flags: FileFlags,
    values: Annotated[str, typer.Option(help="The columns to watch, as A,B.")],
    train_until: Annotated[str, typer.Option(help="The end of the baseline.")],
    drivers: Drivers = "",
    false_alarms_per_year: Annotated[float, typer.Option(min=0.01, max=52, help="For all the columns together.")] = 1.0,
    least_change: Annotated[
        float | None, typer.Option(min=0, help="Below it nothing alarms. In the columns' unit; default: by that unit.")
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find when quantities left the behaviour that they had in a baseline."""
    from dashboards import plots
    from service.file_analyses.records import FileRecord
    from service.file_analyses.signals import analyse_novelty

    plots.check_plot_path(plot)
    options, names = flags.options(), _names(values)
    end = times.parse_time(train_until, options.zone)
    if not names or set(names) & set(_names(drivers)):
        raise InputError("--values needs one or more columns, none of them among the --drivers")
    with reading(file, options) as job:
        record = FileRecord(job, [*names, *_names(drivers)])
    watched, weather = ([record.column(name) for name in own] for own in (names, _names(drivers)))
    try:
        found, charts = analyse_novelty(watched, weather, end, false_alarms_per_year, least_change)
    except ModelError as error:
        raise job.error(f"--train-until: {error}") from error
    if plot:
        plots.plot_novelty(charts, {column.name: column.series for column in watched}, plot)

    def lines(_: object) -> output.Lines:
        for alarm in found.alarms:
            end = "the end" if alarm.ongoing else wording.second_text(alarm.end)
            yield f"Alarm from {wording.second_text(alarm.start)} to {end}: {', '.join(alarm.quantities)}"
        if unjudged := [q.name for q in found.quantities if q.state in ("learning", "not judged")]:
            yield f"Not judged, for want of sound values in the baseline or at the end: {', '.join(unjudged)}."
        elif not found.alarms:
            yield "No alarm."
        yield from output.quantity_lines(found.quantities)
        yield from map(wording.left_out_text, found.left_out)

    output.report(found, as_json, lines)


@commands.command()
@reads_files
def trend(
    file: File,
    flags: FileFlags,
    value: Annotated[str, typer.Option(help="The column of the crack's readings.")],
    drivers: Drivers = "",
    threshold: Annotated[float | None, typer.Option(help="Forecast the date on which this value is reached.")] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Fit a crack's weather-free rate, and find when it changed."""
    from dashboards import plots
    from service.file_analyses.records import FileRecord
    from service.file_analyses.signals import analyse_trend

    plots.check_plot_path(plot)
    with reading(file, flags.options()) as job:
        record = FileRecord(job, [value, *_names(drivers)])
    column = record.column(value)
    try:
        found, fit = analyse_trend(column, list(map(record.column, _names(drivers))), threshold)
    except ModelError as error:
        raise job.error(str(error)) from error
    if plot:
        plots.plot_trend(
            column.series, fit, f"{value}, {unit}" if (unit := record.unit(value)) else value, threshold, plot
        )
    if not fit.weather:
        typer.echo("No weather was removed. If the file has a temperature, name it with --drivers.", err=True)
    output.report(found, as_json, output.trend_lines)


def _names(listed: str) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in listed.split(",") if name.strip()))


def _duration(text: str) -> int:
    found = re.fullmatch(r"(\d{1,6}(?:\.\d+)?) ?(s|m|min|h)", text.strip().lower())
    length = found and round(float(found[1]) * {"s": times.SECOND, "h": times.HOUR}.get(found[2], times.MINUTE))
    if not length or length < times.SECOND:
        raise InputError(f"--window {text}: write a second or more, like 600s, 30min or 1h")
    return length
