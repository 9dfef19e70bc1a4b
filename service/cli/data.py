"""Commands that move measurements in and out."""

import csv
import sys
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.measurements import MeasurementStore
from ingest.mqtt.publishing import Publisher
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.times import DAY, HOUR
from service.cli import output
from service.cli.options import AsJson, FileFlags, Folder, reading, reads_files
from service.operations.set_aside import retry_set_aside
from service.site.loading import load_site
from service.site.schema import Sensor
from service.system.logs import printable
from twin.documents import Document
from twin.monitoring.findings import FAULT_NAMES

if TYPE_CHECKING:
    from ingest.files.importing import Assignment

commands = typer.Typer()
Files = Annotated[list[Path], typer.Argument(metavar="FILE...")]
InOrder = Annotated[
    str | None,
    typer.Option("--sensors", "--sensor", help="The sensor of each channel, in order: a1,a2,-,c1."),
]
ByHeading = Annotated[list[str] | None, typer.Option("--map", metavar="HEADING=SENSOR", help="May be repeated.")]


class ImportedFile(Document):
    file: str
    format: str
    rejected: int
    notes: list[str]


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
    as_json: AsJson = False,
) -> None:
    """Store files of measurements or of past modal results. Importing twice changes nothing."""
    from service.monitoring.importing import import_file

    site = load_site(folder)
    _require(files, flags)
    results, lines, all_refused = [], [], False
    with site.open_store() as store:
        for path in files:
            before = store.set_aside.tally()["kept"]
            with reading(path, flags.options(site.zone)) as job:
                counts = import_file(site, store, job, _assignment(sensors, mapping))
                if store.set_aside.tally()["kept"] - before > job.refusals.total():
                    job.note("some values contradict stored ones, which were kept; see `telltale rejected`")
            file = ImportedFile(file=str(path), format=job.format, rejected=job.refusals.total(), notes=job.notes)
            results.append(
                ImportedWindows.of(file, windows=counts.read, new_windows=counts.new)
                if counts.of_modes
                else ImportedSamples.of(file, samples=counts.read, new_samples=counts.new)
            )
            lines.append(
                f"{path}: {counts.read:,} {'windows' if counts.of_modes else 'samples'}, {counts.new:,} of them new"
            )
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
    messages_per_second: Annotated[
        float, typer.Option(min=0.01, help="Lower it for a broker with a short queue.")
    ] = 500,
) -> None:
    """Publish files over MQTT, with their own timestamps, to the site's broker."""
    from ingest.files.importing import read_batches
    from service.monitoring.importing import modal_table

    site = load_site(folder)
    _require(files, flags)
    assignment = _assignment(sensors, mapping)
    for path in files:
        with (
            reading(path, flags.options(site.zone)) as job,
            Publisher(site.mqtt, site.id, messages_per_second) as publisher,
        ):
            if modal_table(site, job, assignment):
                raise job.error("modal results are not measurements; bring them in with `telltale import`")
            for batch in read_batches(job, site.sensors, assignment):
                publisher.publish(batch)
        print(f"{path}: {publisher.sent:,} messages to {site.mqtt.url}")


def _require(files: list[Path], flags: FileFlags) -> None:
    for path in files:
        if not path.is_file():
            raise InputError(f"{path}: there is no such file; check the path")
    if flags.start and len(files) > 1:
        raise InputError("--start would give every file the same times; take them one at a time")


def _assignment(sensors: str | None, mapping: list[str] | None) -> "Assignment":
    from ingest.files.importing import Assignment

    for pair in mapping or []:
        if "=" not in pair:
            raise InputError(f"--map {pair}: write it as HEADING=SENSOR")
    by_heading = {heading: name for heading, _, name in (pair.rpartition("=") for pair in mapping or [])}
    return Assignment([name.strip() for name in sensors.split(",")] if sensors else [], by_heading)


@commands.command()
def export(
    folder: Folder,
    sensor: Annotated[str, typer.Option(help="The sensor's id.")],
    start: Annotated[str | None, typer.Option(help="From this time.")] = None,
    end: Annotated[str | None, typer.Option(help="Up to this time, and without it.")] = None,
    raw: Annotated[bool, typer.Option("--raw", help="As sent, without calibration.")] = False,
    influxdb: Annotated[bool, typer.Option("--influxdb", help="Read from InfluxDB, which may hold more.")] = False,
    faults: Annotated[bool, typer.Option("--faults", help="Add a column: why a gauge's reading is left out.")] = False,
) -> None:
    """Write a sensor's measurements as CSV: time in UTC, and value in the sensor's unit."""
    site = load_site(folder)
    names = [known.id for known in site.sensors]
    if sensor not in names:
        raise InputError(f"{site.file}: there is no sensor {sensor!r}; {suggestion(sensor, names)}")
    chosen = site.sensor(sensor)
    period = [times.parse_time(text, site.zone) if text else default for text, default in ((start, 0), (end, FOREVER))]
    first, stop = (min(max(time_us, 0), times.now() + DAY) for time_us in period)
    with ExitStack() as stack:
        local = stack.enter_context(site.open_store())
        if faults:
            _write_with_faults(local, chosen, first, stop)
            return
        store: MeasurementStore = local
        days: Iterable[int] = local.days_of(sensor, first, stop)
        if influxdb:
            from ingest.influx.server import InfluxServer
            from ingest.influx.store import InfluxStore

            if not (site.influxdb and start):
                raise InputError(f"--influxdb needs --start, and an [influxdb] table in {site.file}")
            store = InfluxStore(stack.enter_context(closing(InfluxServer(site.influxdb))), site.id, site.sensors)
            days = range(first // DAY, stop // DAY + 1)
        print("time,value")
        for day in days:
            for when, sent in _stretches(store, chosen, max(first, day * DAY), min(stop, (day + 1) * DAY)):
                values = (sent if raw else chosen.calibrated(when, sent)).tolist()
                sys.stdout.writelines(
                    f"{t},{value!r}\n" for t, value in zip(times.iso_array(when), values, strict=True)
                )


def _write_with_faults(store: Store, sensor: Sensor, start_us: int, end_us: int) -> None:
    from service.monitoring.series import screened_readings

    when, values, faults = screened_readings(store, sensor)
    print("time,value,fault")
    rows = (when >= start_us) & (when < end_us)
    for time, value, fault in zip(times.iso_array(when[rows]), values[rows].tolist(), faults[rows], strict=True):
        print(f"{time},{value!r},{FAULT_NAMES.get(fault, 'stuck' if fault else '')}")


def _stretches(
    store: MeasurementStore, sensor: Sensor, start_us: int, end_us: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    if not sensor.is_waveform:
        yield store.readings(sensor.id, start_us, end_us)
        return
    for first in range(start_us, end_us, HOUR):
        yield from ((b.times_us(), b.values) for b in store.blocks(sensor.id, first, min(first + HOUR, end_us)))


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
