"""Commands that draft a site, check it, and tell its state."""

import logging
from pathlib import Path
from typing import Annotated, Any

import typer

from ingest import times
from ingest.errors import InputError
from service.alarms.book import stored_alarms
from service.alarms.checking import check_alarms
from service.cli import output
from service.cli.options import AsJson, FileFlags, Folder, reading, reads_files
from service.site.loading import load_site
from service.site.schema import Site
from service.status import describe_alarm, site_status

commands = typer.Typer()


@commands.command()
@reads_files
def init(
    folder: Folder,
    flags: FileFlags,
    template: Annotated[str, typer.Option(help="minimal, or st-peters.")] = "minimal",
    source: Annotated[
        Path | None, typer.Option("--from", help="A logger file whose channels become the sensors.")
    ] = None,
) -> None:
    """Draft a site file."""
    from ingest.files.summary import summarise
    from service.site.drafting import draft_site

    options, channels = flags.options(), []
    if source:
        if template != "minimal":
            raise InputError("--from makes its own sensors, so it does not go with --template")
        with reading(source, options) as job:
            channels = summarise(job)
    draft_site(folder, template, channels, flags.timezone)
    count = len(load_site(folder).sensors)
    print(f"Wrote {folder / 'site.toml'} with {count} sensors. Review it, then run: telltale check {folder}")


@commands.command()
def check(folder: Folder, as_json: AsJson = False) -> None:
    """Validate the site file, and mesh its model and sections."""
    site = load_site(folder)
    found: dict[str, Any] = {
        "site": site.id,
        "sensors": len(site.sensors),
        "unknowns": _check_structure(site),
    }
    found |= {"sections": len(site.sections), "tie_rods": len(site.tie_rods)}
    model = f"a model of {found['unknowns']:,} unknowns" if site.model else "no model"
    summary = (
        f"{site.file} is valid: {found['sensors']} sensors, {model}, {found['sections']} sections, "
        f"{found['tie_rods']} tie-rods."
    )
    output.report(found, as_json, lambda _: [summary])


def _check_structure(site: Site) -> int | None:
    if site.model is None:
        return None
    from service.jobs.update import table_evidence
    from service.site.twin_inputs import build_section, build_structure
    from twin.errors import ModelError
    from twin.reliability.cracking import ElasticSection

    if site.model.measured_modes:
        table_evidence(site, site.model.measured_modes)
    for section in site.sections:
        try:
            ElasticSection(build_section(site, section)[0])
        except ModelError as error:
            raise InputError(f"{site.file}: section {section.name!r}: {error}") from error
    return len(build_structure(site).axes)


@commands.command()
def status(folder: Folder, as_json: AsJson = False) -> None:
    """Show the present state."""
    logging.getLogger("service.alarms").setLevel(logging.WARNING)
    site = load_site(folder)
    with site.open_store() as store:
        output.report(site_status(site, store), as_json, output.status_lines)


@commands.command()
def alarms(
    folder: Folder,
    closed_too: Annotated[bool, typer.Option("--all", help="Closed ones too.")] = False,
    as_json: AsJson = False,
) -> None:
    """List the alarms."""
    logging.getLogger("service.alarms").setLevel(logging.WARNING)
    site = load_site(folder)
    with site.open_store() as store:
        standing = check_alarms(site, store, times.now())[1]
        listed = [describe_alarm(alarm) for alarm in (stored_alarms(store, True) if closed_too else standing)]
    output.report({"alarms": listed}, as_json, lambda _: output.alarm_lines(listed) or ["No alarms."])
