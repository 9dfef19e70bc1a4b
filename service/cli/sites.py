"""Commands that draft a site, check it, and tell its state."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from dashboards import wording
from ingest import times
from ingest.errors import DamageError, InputError
from ingest.store.database import first_flaw
from service.cli import output
from service.cli.options import AsJson, By, FileFlags, Folder, Plot, numbers_in, reading, reads_files, signed
from service.monitoring.baseline import BaselineEntry, baseline_history
from service.operations.catching_up import set_baseline
from service.operations.checking import ModelCheck, check_model
from service.publishing.status import site_status
from service.site.loading import load_site
from service.system.logs import printable
from twin.documents import Document

commands = typer.Typer()


class SiteCheck(ModelCheck):
    site: str
    sensors: int
    sections: int
    members: int
    tie_rods: int


class Baselines(Document):
    baselines: list[BaselineEntry]


@commands.command()
@reads_files
def init(
    folder: Folder,
    flags: FileFlags,
    template: Annotated[str, typer.Option(help="minimal, bell-tower, leaning-tower or st-peters.")] = "minimal",
    source: Annotated[
        Path | None, typer.Option("--from", help="A logger file whose channels become the sensors.")
    ] = None,
    tower: Annotated[
        str | None,
        typer.Option(metavar="HEIGHT,WIDTH,DEPTH,WALL", help="A tower with its twin and limit states, in m."),
    ] = None,
    held_to: Annotated[float, typer.Option(metavar="Z", help="The height up to which neighbours hold the tower.")] = 0,
    church: Annotated[
        str | None,
        typer.Option(metavar="LENGTH,SPAN,HEIGHT,WALL", help="A vaulted nave, by its inside and its springing, in m."),
    ] = None,
) -> None:
    """Draft a site file."""
    from ingest.files.summary import summarise
    from service.site.buildings import church_tables, tower_tables
    from service.site.drafting import draft_site

    options, channels, building = flags.options(), [], None
    if sum(map(bool, (tower, church, template != "minimal"))) > 1 or (held_to and not tower):
        raise InputError("give one of --template, --tower and --church; --held-to goes with --tower")
    if tower:
        height, width, depth, wall = numbers_in(tower, 4, 4, f"--tower {tower}: write it like 36,7,6,1.4")
        building = tower_tables(height, width, depth, wall, held_to)
    if church:
        building = church_tables(*numbers_in(church, 4, 4, f"--church {church}: write it like 22,8,7,1.4"))
    if source:
        if template != "minimal":
            raise InputError("--from makes its own sensors, so it does not go with --template")
        with reading(source, options) as job:
            channels = summarise(job)
    draft_site(folder, template, channels, flags.timezone, building)
    count = len((site := load_site(folder)).sensors)
    if building:
        from service.model.picture import draw_model

        draw_model(site, folder / "model.png")
        print(f"Drew {folder / 'model.png'}.")
    step = "assess" if building else "check"
    print(f"Wrote {folder / 'site.toml'} with {count} sensors. Review its guesses, then run: telltale {step} {folder}")


@commands.command()
def check(folder: Folder, plot: Plot = None, as_json: AsJson = False) -> None:
    """Validate the site file, build its model and sections, and show each zone's mass. The plot draws the model."""
    site = load_site(folder)
    if plot:  # first, since the picture shows best why a model cannot be built
        from dashboards.plots import check_plot_path
        from service.model.picture import draw_model

        check_plot_path(plot)
        draw_model(site, plot)
    from service.operations.secrets import check_secrets

    if (site.data / "telltale.db").exists():
        with site.open_store() as store:  # which holds the site file to the stored data
            if flaw := first_flaw(store.db):
                raise DamageError(
                    f"the store in {site.data} is damaged ({flaw}); put back a copy with `telltale restore`"
                )
    try:
        check_secrets(site, ["ingest", "analysis", "web"])
    except InputError as error:  # the service may well have another environment
        typer.echo(printable(f"`run` would refuse to start from here: {error}"), err=True)
    counts = {"sensors": len(site.sensors), "sections": len(site.sections), "tie_rods": len(site.tie_rods)}
    found = SiteCheck.of(check_model(site), site=site.id, members=len(site.masonry_members), **counts)

    def lines(_: object) -> output.Lines:
        model = f"a model of {found.unknowns:,} unknowns" if site.model else "no model"
        yield (
            f"{site.file} is valid: {found.sensors} sensors, {model}, {found.sections} sections, "
            f"{f'{found.members} towers, walls, piers or domes, ' * bool(found.members)}{found.tie_rods} tie-rods."
        )
        rows = [[zone.name, f"{zone.volume_m3:,.1f}", f"{zone.mass_t:,.1f}"] for zone in found.zones]
        yield from output.table(["zone", "m³", "tonnes"], rows) if rows else []
        yield from [f"  Its first mode is at {found.first_frequency_hz:.3g} Hz."] if site.model else []
        yield from (f"  Note: {said}." for said in found.disagreements)
        for gauge, factor in found.spread_per_opening.items():
            yield f"  Each mm by which {gauge} opens counts as {factor:g} mm of spread."

    output.report(found, as_json, lines)


@commands.command()
def status(folder: Folder, as_json: AsJson = False) -> None:
    """Show the present state."""
    logging.getLogger("service.alarms").setLevel(logging.WARNING)
    site = load_site(folder)
    with site.open_store() as store:
        output.report(site_status(site, store), as_json, output.status_lines)


@commands.command()
def baseline(
    folder: Folder,
    start: Annotated[str | None, typer.Option(help="Set a new baseline from this time, as after repairs.")] = None,
    end: Annotated[str | None, typer.Option(help="Its end. Without one, it grows to a year.")] = None,
    reason: Annotated[str, typer.Option(help="Why; required with --start.")] = "",
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """List the baselines, or set a new one. The old ones are kept, with the changes that they had seen."""
    site = load_site(folder)
    if bool(start) != bool(reason.strip()) or (end and not start):
        raise InputError("a new baseline needs --start, and a --reason")
    with site.open_store() as store:
        if start:
            who, why = signed(by, reason)
            until = times.parse_time(end, site.zone) if end else None
            set_baseline(site, store, times.parse_time(start, site.zone), until, why, who)
        history = baseline_history(store)

    def lines(_: object) -> output.Lines:
        for one in history:
            origin = f", set by {one.by} on {wording.date_text(one.set)}" if one.set else ""
            period = f"From {wording.second_text(one.start) if one.start else 'the beginning'}" + (
                f" to {wording.second_text(one.end)}" if one.end else ""
            )
            yield f"{period}{origin}: {one.reason}"
            yield from (
                f"  {q.name} had changed by {q.change or 0:+.3g} [{q.unit}]" for q in one.seen or () if q.alarm_since
            )

    output.report(Baselines(baselines=history), as_json, lines)
