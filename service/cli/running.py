"""Commands that run the service or its jobs."""

import contextlib
import re
import tempfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ingest.errors import InputError, StorageError
from service.cli import output
from service.cli.options import AsJson, Folder, Seed
from service.jobs import lanes
from service.publishing.status import site_status
from service.results import ledger
from service.results.updating import Tracking, UpdateSummary, current_damage
from service.simulator.scenarios import DemoSite, ScenarioName
from service.site.loading import load_site
from service.system.locks import sole
from twin.documents import Document
from twin.updating.results import Parameter, ZoneChange

commands = typer.Typer()
MOST_SITES = 40  # paho waits by select(), which fails once a process has over 1,024 open files


class Processed(Document):
    done: dict[str, int]
    failed: dict[str, str]


class Updated(UpdateSummary):
    parameters: list[Parameter]
    tracking: Tracking | None
    damage: list[ZoneChange]


class Role(StrEnum):
    ingest = "ingest"
    analysis = "analysis"
    web = "web"


@commands.command()
def demo(
    scenario: Annotated[ScenarioName, typer.Option(help="What happens to the building.")] = "healthy",
    which: Annotated[DemoSite, typer.Option("--site", help="A basilica, or a leaning bell tower.")] = "st-peters",
    once: Annotated[bool, typer.Option("--once", help="Run through, print the status and exit.")] = False,
    data_dir: Annotated[Path | None, typer.Option(help="Keep the site here. Default: a temporary folder.")] = None,
    as_json: AsJson = False,
) -> None:
    """Monitor a simulated building."""
    from service.simulator.demo import demo_site, run_demo

    if as_json and not once:
        raise InputError("--json prints the status at the end, so it needs --once")
    with tempfile.TemporaryDirectory(prefix="telltale-demo-") as scratch:
        site, events = demo_site(data_dir or Path(scratch), scenario, which)
        if not once:
            print(f"The page is at http://{site.web.listen}/ and the site in {site.file.parent}", flush=True)
            with contextlib.suppress(KeyboardInterrupt):
                run_demo(site, events, once)
            return
        run_demo(site, events, once)
        with site.open_store() as store:
            output.report(site_status(site, store), as_json, output.status_lines)


@commands.command()
def run(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="The folders of the sites.")],
    role: Annotated[list[Role] | None, typer.Option(help="Run only this part; may be repeated.")] = None,
    worker: Annotated[
        str, typer.Option(help="A name for this ingest worker, where several share a subscription.")
    ] = "",
) -> None:
    """Run the service until Ctrl-C or SIGTERM. It takes up a changed site file by itself."""
    from service.operations.runtime import Service
    from service.operations.supervising import Supervisor

    if worker and not re.fullmatch(r"[\w-]{1,40}", worker, re.ASCII):
        raise InputError("--worker takes a short name of letters and digits")
    if len(folders) > MOST_SITES:
        raise InputError(f"one service runs up to {MOST_SITES} sites; divide these {len(folders)} among several")
    with contextlib.suppress(KeyboardInterrupt), Service(worker, len(folders) > 1) as service:
        Supervisor(service, folders, list(role or Role), worker).run()


@commands.command()
def process(folder: Folder, as_json: AsJson = False) -> None:
    """Run all due jobs once. Exits with 1 if one failed."""
    site = load_site(folder)
    with site.open_store() as store, sole(site.data, "analysis"):
        with contextlib.suppress(StorageError):
            ledger.SITE_FILE_PROBLEM.put(store, None)  # of a service that has stopped since
        done = lanes.process(site)
        failed = {name: failure.error for name, failure in ledger.failures(store).items()}
    summary = f"Analysed {done['modes']} windows; made {done['update']} updates and {done['assessment']} assessments."
    output.report(Processed(done=done, failed=failed), as_json, lambda _: [summary])
    raise typer.Exit(1 if failed else 0)


@commands.command()
def update(
    folder: Folder,
    modes: Annotated[Path | None, typer.Option(help="A table of measured modes, in place of the sensors'.")] = None,
    seed: Seed = 1,
    as_json: AsJson = False,
) -> None:
    """Model updating: calibrate the twin, and locate any change since. Exits with 1 if it fails its checks."""
    from service.jobs.damage import track_if_due
    from service.model.calibration import find_evidence, run_update, table_evidence
    from service.model.structure import model_of

    site = load_site(folder)
    model_of(site)
    with site.open_store() as store:
        evidence = table_evidence(site, modes) if modes else find_evidence(site, store)
        if evidence is None:
            raise InputError(
                f"{folder}: no modes yet; import data and run `telltale process`, or give a table with --modes"
            )
        data = run_update(site, store, evidence, seed)
        ledger.clear_failure(store, "update")
        track_if_due(site, store, scheduled=False)
        damage = current_damage(site, store)
    tracking, zones = (Tracking.of(damage.data), damage.data.zones) if damage else (None, [])
    output.report(
        Updated.of(data, tracking=tracking, damage=zones),
        as_json,
        lambda update: [
            *output.update_lines(update, update.parameters),
            *(output.damage_lines(tracking, zones) if tracking else []),
        ],
    )
    raise typer.Exit(0 if data.usable else 1)
