"""Commands on a file, with no site."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ingest import times
from service.cli import output
from service.cli.options import AsJson, FileFlags, reading, reads_files

commands = typer.Typer(help="Analyse a file, with no site.", no_args_is_help=True)
File = Annotated[Path, typer.Argument(metavar="FILE")]


@commands.command()
@reads_files
def inspect(file: File, flags: FileFlags, as_json: AsJson = False) -> None:
    """Show how a file is read: its period, rate and channels."""
    from ingest.files.summary import summarise

    with reading(file, flags.options()) as job:
        channels = summarise(job)
    starts = [c.start_us for c in channels if c.dated and c.start_us is not None]
    ends = [c.end_us for c in channels if c.dated and c.end_us is not None]
    found = {
        "format": job.format,
        "rows": max(c.count + c.missing for c in channels),
        "start": times.iso(min(starts)) if starts else None,
        "end": times.iso(max(ends)) if ends else None,
        "sample_rate_hz": next((c.rate_hz for c in channels if c.rate_hz), None),
        "channels": [
            {"name": c.name, "unit": c.unit, "count": c.count, "missing": c.missing, "mean": c.mean} for c in channels
        ],
        "rejected": job.refusals.total(),
        "notes": job.notes,
    }
    output.report(found, as_json, _inspection_lines)


def _inspection_lines(found: dict[str, Any]) -> output.Lines:
    period = f"from {found['start']} to {found['end']}" if found["start"] else "with no dates"
    rate = found["sample_rate_hz"]
    pace = (
        ""
        if not rate
        else f", at {rate:.6g} Hz"
        if rate >= 1
        else f", about every {times.describe_span(times.SECOND / rate)}"
    )
    yield f"{found['format']}: {found['rows']:,} rows {period}{pace}"
    yield from output.table(
        ["channel", "unit", "values", "missing", "mean"],
        (
            [
                c["name"],
                c["unit"],
                c["count"],
                c["missing"],
                None if c["mean"] is None else f"{c['mean']:.6g}",
            ]
            for c in found["channels"]
        ),
    )
