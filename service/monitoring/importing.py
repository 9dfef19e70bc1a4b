"""Files into a site: measurements, and tables of modes."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ingest import times
from ingest.files.formats import open_table
from ingest.files.importing import Assignment, read_batches
from ingest.files.layout import heading_key
from ingest.files.modal_table import TabledMode, is_modal_table, read_modes
from ingest.files.reading import ReadJob
from ingest.files.table import Table
from ingest.measurements import Batch
from ingest.store.embedded import Store
from ingest.store.mending import add_in_place, replace_result
from service.monitoring.import_preview import Preview, Understood
from service.results.modes import MODES, Window, pack_modes
from service.results.provenance import provenance
from service.site.schema import Site
from twin.documents import FOR_STORE
from twin.modal.mode import Mode
from twin.modal.shapes import common_real_shape

MAX_TABLED_MODES = 2_000_000
_MOST_HELD_VALUES = 4_000_000


@dataclass(frozen=True)
class ImportOptions:
    replace: bool = False
    dry_run: bool = False
    by: str = "unknown"
    reason: str = ""
    show: Callable[[Understood], None] = lambda _: None  # called before anything is stored


class ImportCounts(NamedTuple):
    of_modes: bool  # whether these are windows of modes, and not samples
    read: int
    new: int
    understood: Understood
    amendment: int | None = None  # its number in the trail, if it changed anything


def import_file(
    site: Site, store: Store, job: ReadJob, assignment: Assignment, options: ImportOptions | None = None
) -> ImportCounts:
    """Read the whole file and check it, and only then store it. One that is too large to hold is read twice."""
    options = options or ImportOptions()
    if table := modal_table(site, job, assignment):
        return _import_modes(site, store, table, options)
    preview, held, read = Preview(job), list[Batch](), 0
    measuring = [sensor for sensor in site.all_sensors if not sensor.derived]
    for batch in read_batches(job, measuring, assignment, preview.include):
        read += sum(len(one.values) for one in batch.series) + sum(len(block.values) for block in batch.blocks)
        held = [*held, batch] if read <= _MOST_HELD_VALUES else []
    options.show(understood := preview.understood())
    preview.check()
    if options.dry_run:
        return ImportCounts(False, read, 0, understood)
    number, added = _begin(store, job, understood, options), 0
    for batch in held or read_batches(job.again(), measuring, assignment):
        added += add_in_place(store, batch, number) if options.replace else store.add(batch, number)
    with store.transaction():
        return ImportCounts(False, read, added, understood, None if store.trail.drop_if_idle(number) else number)


def _begin(store: Store, job: ReadJob, understood: Understood, options: ImportOptions) -> int:
    period = (times.from_datetime(moment) if moment else None for moment in (understood.start, understood.end))
    name = job.path.name.encode(errors="replace").decode()
    with store.transaction():
        return store.trail.begin("replace" if options.replace else "import", name, options.by, options.reason, *period)


def modal_table(site: Site, job: ReadJob, assignment: Assignment) -> Table | None:
    """The file as a table of modes, unless it is one of measurements: a gauge may well be named f1."""
    table = open_table(job)
    if not table or not is_modal_table(table) or assignment.in_order or assignment.by_heading:
        return None
    gauges = {heading_key(sensor.column or sensor.id) for sensor in site.gauges}
    measurements = not table.column("frequency_hz") and any(column.key in gauges for column in table.columns)
    return None if measurements else table


def as_mode(site: Site, job: ReadJob, tabled: TabledMode, known: dict[str, str | None]) -> Mode:
    """A tabled mode with a real shape. `known` remembers the accelerometer that each heading stands for."""
    for heading in tabled.shape.keys() - known.keys():
        same = (
            s.id
            for s in site.accelerometers
            if heading_key(heading) in (heading_key(s.id), heading_key(s.column or s.id))
        )
        known[heading] = next(same, None)
        if known[heading] is None:
            job.note(f"{heading!r} is not an accelerometer of this site, and is left out of the mode shapes")
    shape = {name: value for heading, value in tabled.shape.items() if (name := known[heading])}
    values = np.array(list(shape.values()))
    real = {}
    if values.any():
        values = (
            common_real_shape(values[None]) if values.imag.any() else values.real / values.real[np.abs(values).argmax()]
        )
        real = dict(zip(shape, values.tolist(), strict=True))
    return Mode(tabled.frequency_hz, tabled.damping_ratio, tabled.frequency_std_hz, real)


def _import_modes(site: Site, store: Store, table: Table, options: ImportOptions) -> ImportCounts:
    job, now = table.job, times.now()
    windows: dict[int, list[Mode]] = defaultdict(list)
    known: dict[str, str | None] = {}
    for count, tabled in enumerate(read_modes(table), 1):
        if tabled.time_us is None:
            raise job.error("these modes have no times; add a column of them, or use the table with `update --modes`")
        if count > MAX_TABLED_MODES:
            raise job.error(f"more than {MAX_TABLED_MODES:,} modes; split the table by year")
        if problem := times.impossible(tabled.time_us, now):
            job.refuse(f"the mode at {tabled.frequency_hz:g} Hz", str(tabled.time_us), problem)
        else:
            windows[tabled.time_us].append(as_mode(site, job, tabled, known))
    start, end = (times.to_datetime(edge(windows)) if windows else None for edge in (min, max))
    options.show(understood := Understood(start=start, end=end, timezone=str(job.zone) if job.zone else None))
    if options.dry_run:
        return ImportCounts(True, len(windows), 0, understood)
    added = 0
    with store.transaction():
        number = _begin(store, job, understood, options)
        store.add(Batch(set_aside=job.set_aside))
        for time_us, modes in sorted(windows.items()):
            data = pack_modes(sorted(modes, key=lambda mode: mode.frequency_hz))
            stored = MODES.at(store, time_us)
            if stored and stored.data.modes == data.modes:
                continue
            if stored and stored.data.modes and not options.replace:
                job.note("some times already have other modes, which were kept; --replace supersedes them")
            else:
                window = Window.of(data, end=time_us, provenance=provenance(site, file=job.path.name))
                replace_result(store, number, MODES.name, time_us, window.model_dump_json(context=FOR_STORE))
                added += 1
        return ImportCounts(True, len(windows), added, understood, None if store.trail.drop_if_idle(number) else number)
