"""Commands that mend stored data, and their trail."""

import re
from typing import Annotated

import numpy as np
import typer

from dashboards import wording
from ingest import times
from ingest.errors import InputError, suggestion
from ingest.measurements import Batch, Reading
from ingest.store import mending
from ingest.store.embedded import Store
from ingest.store.results import FOREVER
from ingest.store.trail import Action, Amendment
from service.cli import output
from service.cli.options import AsJson, By, Folder, signed
from service.results.modes import Window
from service.site.loading import load_site
from service.site.schema import Sensor, Site
from twin.documents import FOR_STORE, Document, Moment

commands = typer.Typer()
Reason = Annotated[str, typer.Option(help="Why, for the trail.")]
SensorId = Annotated[str, typer.Option(help="The sensor's id.")]
_NEAR_US = times.MINUTE  # a time that is typed to the minute finds its reading


class TrailEntry(Document):
    id: int
    time: Moment
    action: Action
    subject: str
    by: str
    reason: str
    start: Moment | None
    end: Moment | None
    added: int
    withdrawn: int
    undone_by: int | None


class TrailEntries(Document):
    amendments: list[TrailEntry]


@commands.command()
def trail(folder: Folder, as_json: AsJson = False) -> None:
    """List the imports, exclusions, corrections and renamings, with who, when and why."""
    with load_site(folder).open_store() as store:
        _report(store.trail.entries(), as_json)


@commands.command()
def exclude(
    folder: Folder,
    sensor: Annotated[str, typer.Option(help="The sensor's id, or a tracked mode like f1.")],
    start: Annotated[str | None, typer.Option(help="From this time.")] = None,
    end: Annotated[str | None, typer.Option(help="Up to this time, and without it.")] = None,
    reason: Reason = "",
    undo: Annotated[bool, typer.Option("--undo", help="Take back what is excluded in the period.")] = False,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Leave a sensor's data of a period out of every analysis. They are kept."""
    site, (who, why) = load_site(folder), signed(by, reason)
    if not re.fullmatch(r"f[1-9]\d?", sensor):
        _sensor(site, sensor)
    if not undo and not (start and end and why):
        raise InputError("an exclusion needs --start, --end and a --reason")
    given = (times.parse_time(text, site.zone) if text else default for text, default in ((start, 0), (end, FOREVER)))
    first, stop = (min(max(time_us, 0), FOREVER) for time_us in given)
    if first >= stop or (not undo and stop > times.now() + times.YEAR):
        raise InputError("--end must come after --start, and within the next year")
    with site.open_store() as store, store.transaction():
        count = len(store.trail.entries())
        if not undo:
            mending.exclude(store, sensor, first, stop, who, why)
        elif not (standing := [one for one in store.trail.exclusions(sensor) if one[0] < stop and one[1] > first]):
            raise InputError(f"nothing of {sensor} is excluded in that period; `telltale trail` lists what is")
        for since, until, number in standing if undo else ():
            done = _entry(store, number)
            mending.undo(store, done, who, why, _no_window)
            for part in (part for part in ((since, first), (stop, until)) if part[0] < part[1]):
                mending.exclude(store, sensor, *part, done.who, done.reason)
        entries = store.trail.entries()[count:]
    _report(entries, as_json)


@commands.command()
def correct(
    folder: Folder,
    sensor: SensorId,
    time: Annotated[str, typer.Option(help="Of the stored reading.")],
    value: Annotated[float, typer.Option(help="What the gauge showed. Its calibration applies.")],
    reason: Reason,
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Correct one reading of a gauge. The original is kept."""
    site, (who, why) = load_site(folder), signed(by, reason)
    chosen, typed = _sensor(site, sensor), min(max(times.parse_time(time, site.zone), 0), FOREVER)
    base = chosen.own_unit.to_base(chosen.calibrated(np.array(typed), np.array(value)))
    if not (why and chosen.traits.plausible[0] <= base <= chosen.traits.plausible[1]):
        raise InputError(f"give a --reason, and a --value that a {chosen.kind} sensor can read")
    with site.open_store() as store, store.transaction():
        near, values = store.readings(sensor, typed, typed + _NEAR_US, excluded_too=True)
        if not len(near) or (len(near) > 1 and near[0] != typed):
            raise InputError(f"{sensor} has no one reading at {times.iso(typed)}; `telltale export` lists their times")
        when = int(near[0])
        number = store.trail.begin("correct", sensor, who, f"{why} (from {values[0]:g} to {value:g})", when, when + 1)
        mending.add_in_place(store, Batch([Reading(sensor, when, value)]), number)
        entry = _entry(store, number)
    _report([entry], as_json)


@commands.command()
def undo(
    folder: Folder,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="In `telltale trail`.")],
    reason: Reason = "",
    by: By = None,
    as_json: AsJson = False,
) -> None:
    """Take back an import, an exclusion or a correction. What it had replaced returns."""
    with load_site(folder).open_store() as store:
        with store.transaction():
            undoing = mending.undo(store, _entry(store, number), *signed(by, reason), _no_window)
        _report([_entry(store, undoing)], as_json)


@commands.command()
def rezero(
    folder: Folder, sensor: SensorId, time: Annotated[str, typer.Option(help="When it was replaced or reset.")]
) -> None:
    """Print the calibration that lets a replaced or reset gauge go on from where it was, for the site file."""
    from service.monitoring.rezeroing import joining_calibration

    site = load_site(folder)
    chosen, when = _sensor(site, sensor), min(max(times.parse_time(time, site.zone), 0), FOREVER)
    with site.open_store() as store:
        added = joining_calibration(store, chosen, when)
    print(f"Add to the calibration of {sensor} in {site.file}; it joins the medians of the days before and after:")
    print(added)


def _sensor(site: Site, name: str) -> Sensor:
    if name not in (names := [sensor.id for sensor in site.all_sensors]):
        raise InputError(f"{site.file}: there is no sensor {name!r}; {suggestion(name, names)}")
    return site.sensor(name)


def _entry(store: Store, number: int) -> Amendment:
    if found := next((entry for entry in store.trail.entries() if entry.id == number), None):
        return found
    raise InputError(f"there is no number {number} in the trail; `telltale trail` lists it")


def _no_window(time_us: int) -> str:
    window = Window(end=time_us, provenance=None, reason="its import was undone", partial=True)
    return window.model_dump_json(context=FOR_STORE)


def _report(entries: list[Amendment], as_json: bool) -> None:
    listed = [TrailEntry(**entry._asdict(), by=entry.who, end=entry.stop) for entry in entries]

    def line(one: TrailEntry) -> str:
        period = (
            f", {wording.second_text(one.start)} to {wording.second_text(one.end)}" if one.start and one.end else ""
        )
        counts = [f"{count:,} {word}" for count, word in ((one.added, "in"), (one.withdrawn, "out")) if count]
        undone = f"; undone by {one.undone_by}" if one.undone_by else ""
        said = f"{one.action} {one.subject}{period}{': ' * bool(counts)}{', '.join(counts)}{undone}"
        return f"{one.id}. {wording.second_text(one.time)} {one.by}: {said}{'. ' * bool(one.reason)}{one.reason}"

    output.report(
        TrailEntries(amendments=listed), as_json, lambda _: list(map(line, listed)) or ["The trail is empty."]
    )
