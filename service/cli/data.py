"""Commands that take measurements in."""

import csv
import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ingest import times
from ingest.errors import InputError
from ingest.mqtt.publishing import Publisher
from ingest.store.embedded import Store
from ingest.times import HOUR
from service.cli import output
from service.cli.options import AsJson, By, FileFlags, Folder, reading, reads_files, signed
from service.monitoring.import_preview import Understood
from service.operations.set_aside import retry_set_aside
from service.site.loading import load_site
from service.site.schema import Site
from service.system.logs import printable
from twin.documents import Document

if TYPE_CHECKING:
    from ingest.files.importing import Assignment

commands = typer.Typer()
Files = Annotated[list[Path], typer.Argument(metavar="FILE...")]
InOrder = Annotated[
    str | None,
    typer.Option("--sensors", "--sensor", help="The sensor of each channel, in order: a1,a2,-,c1."),
]
ByHeading = Annotated[list[str] | None, typer.Option("--map", metavar="HEADING=SENSOR", help="May be repeated.")]
Units = Annotated[
    list[str] | None,
    typer.Option(
        "--unit", metavar="SENSOR=UNIT", help="The unit of a sensor's column, if the file's is wrong or unknown."
    ),
]


class ImportedFile(Understood):
    file: str
    format: str
    rejected: int
    notes: list[str]
    amendment: int | None  # its number in the trail, if it changed anything


class ImportedSamples(ImportedFile):
    samples: int
    new_samples: int


class ImportedWindows(ImportedFile):
    windows: int
    new_windows: int


class Imports(Document):
    files: list[ImportedSamples | ImportedWindows]


class RejectionCount(Document):
    source: str
    reason: str
    count: int


class Rejections(Document):
    kept: int
    dropped: int
    recovered: int
    reasons: list[RejectionCount]


@commands.command("import")
@reads_files
def import_(
    folder: Folder,
    files: Files,
    flags: FileFlags,
    sensors: InOrder = None,
    mapping: ByHeading = None,
    units: Units = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would be stored, and store nothing.")] = False,
    replace: Annotated[bool, typer.Option("--replace", help="Supersede the stored values at the same times.")] = False,
    reason: Annotated[str, typer.Option(help="For the trail.")] = "",
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Store files of measurements or of past modal results. Importing twice changes nothing."""
    from service.monitoring.importing import ImportOptions, import_file

    site = load_site(folder)
    _require(files, flags)
    results, lines, all_refused = [], [], False
    who, why = signed(by, reason)
    with site.open_store() as store:
        for path in files:
            before = store.set_aside.tally()["kept"]
            with reading(path, flags.options(site.zone)) as job:
                options = ImportOptions(replace, dry_run, who, why, partial(_show, site, path, as_json))
                counts = import_file(site, store, job, _assignment(sensors, mapping, units), options)
                if store.set_aside.tally()["kept"] - before > job.refusals.total():
                    job.note(
                        "some values contradict stored ones, which were kept; see `telltale rejected`, or say --replace"
                    )
            file = ImportedFile.of(
                counts.understood,
                file=str(path),
                format=job.format,
                rejected=job.refusals.total(),
                notes=job.notes,
                amendment=counts.amendment,
            )
            results.append(
                ImportedWindows.of(file, windows=counts.read, new_windows=counts.new)
                if counts.of_modes
                else ImportedSamples.of(file, samples=counts.read, new_samples=counts.new)
            )
            stored = "none stored in a dry run" if dry_run else f"{counts.new:,} of them new"
            undo = f"; `telltale undo {folder} {counts.amendment}` takes them back" if counts.amendment else ""
            lines.append(f"{path}: {counts.read:,} {'windows' if counts.of_modes else 'samples'}, {stored}{undo}")
            all_refused |= bool(file.rejected and not counts.read)
    output.report(Imports(files=results), as_json, lambda _: lines)
    if all_refused:
        raise InputError("a file had nothing that could be stored; the reasons are above")


@commands.command()
@reads_files
def replay(
    folder: Folder,
    files: Files,
    flags: FileFlags,
    sensors: InOrder = None,
    mapping: ByHeading = None,
    units: Units = None,
    messages_per_second: Annotated[
        float, typer.Option(min=0.01, help="Lower it for a broker with a short queue.")
    ] = 500,
) -> None:
    """Publish files over MQTT, with their own timestamps, to the site's broker."""
    from ingest.files.importing import read_batches
    from service.monitoring.importing import modal_table

    site = load_site(folder)
    _require(files, flags)
    assignment = _assignment(sensors, mapping, units)
    for path in files:
        with (
            reading(path, flags.options(site.zone)) as job,
            Publisher(site.mqtt, site.id, messages_per_second) as publisher,
        ):
            if modal_table(site, job, assignment):
                raise job.error("modal results are not measurements; bring them in with `telltale import`")
            for batch in read_batches(job, site.reporting, assignment):
                publisher.publish(batch)
        print(f"{path}: {publisher.sent:,} messages to {site.mqtt.url}")


def _show(site: Site, path: Path, as_json: bool, understood: Understood) -> None:
    if as_json or not (understood.start and understood.end):
        return
    start, end = (times.local_text(times.from_datetime(one), site.zone) for one in (understood.start, understood.end))
    zone = f"; its times were read in {understood.timezone}" if understood.timezone else ""
    rows = [
        [
            c.channel,
            c.sensor,
            c.file_unit or f"{c.unit} (assumed)",
            c.samples,
            c.missing,
            f"{c.lowest:.5g} to {c.highest:.5g} {c.unit}" if c.samples else None,
        ]
        for c in understood.channels
    ]
    table = output.table(["channel", "sensor", "unit", "values", "missing", "range"], rows) if rows else []
    print("\n".join(map(printable, [f"{path}: from {start} to {end}{zone}", *table])), flush=True)


def _require(files: list[Path], flags: FileFlags) -> None:
    for path in files:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; check the path")
    if flags.start and len(files) > 1:
        raise InputError("--start would give every file the same times; take them one at a time")


def _assignment(sensors: str | None, mapping: list[str] | None, units: list[str] | None) -> "Assignment":
    from ingest.files.importing import Assignment

    def pairs(given: list[str] | None, flag: str, form: str) -> dict[str, str]:
        for pair in (pair for pair in given or [] if "=" not in pair):
            raise InputError(f"{flag} {pair}: write it as {form}")
        return {key: value for key, _, value in (pair.rpartition("=") for pair in given or [])}

    in_order = [name.strip() for name in sensors.split(",")] if sensors else []
    return Assignment(in_order, pairs(mapping, "--map", "HEADING=SENSOR"), pairs(units, "--unit", "SENSOR=UNIT"))


@commands.command()
def rejected(
    folder: Folder,
    retry: Annotated[
        bool, typer.Option("--retry", help="Take in those that the site file now makes sense of.")
    ] = False,
    ahead: Annotated[
        float, typer.Option(min=0, max=1e6, help="With --retry: the hours by which this machine's clock was behind.")
    ] = 0,
    clear: Annotated[bool, typer.Option("--clear", help="Delete them, after any retry.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Write every message as a row of CSV.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show why messages were set aside, and take them in again."""
    site = load_site(folder)
    with site.open_store() as store:
        recovered = retry_set_aside(site, store, round(ahead * HOUR) if ahead > 0 else 0) if retry else 0
        if as_csv:
            _write_csv(store)
        reasons = Counter((kept.source, kept.reason) for page in store.set_aside.pages() for kept in page)
        tally = store.set_aside.tally()
        if clear:
            with store.transaction():
                store.set_aside.clear()
    listed = [
        RejectionCount(source=source, reason=reason, count=count)
        for (source, reason), count in reasons.most_common(100)
    ]

    def lines(_: object) -> output.Lines:
        yield from [f"{recovered:,} messages were taken in."] if retry else []
        yield f"{tally['kept']:,} messages {'were deleted' if clear else 'are set aside'}."
        yield from [f"{tally['dropped']:,} older ones were dropped to make room."] if tally["dropped"] else []
        yield from (f"  {entry.count:,} × {entry.source}: {entry.reason}" for entry in listed)

    if not as_csv:
        output.report(
            Rejections(kept=tally["kept"], dropped=tally["dropped"], recovered=recovered, reasons=listed),
            as_json,
            lines,
        )


def _write_csv(store: Store) -> None:
    def as_text(cell: str) -> str:
        """A spreadsheet would run a cell that begins like a formula."""
        cell = printable(cell)
        return "'" + cell if cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith("\t") else cell

    writer = csv.writer(sys.stdout, lineterminator="\n", quoting=csv.QUOTE_ALL)
    writer.writerow(["received", "source", "reason", "payload"])
    for page in store.set_aside.pages():
        for kept in page:
            texts = kept.source, kept.reason, kept.payload.decode(errors="backslashreplace")
            writer.writerow([times.iso(kept.received_us), *map(as_text, texts)])
