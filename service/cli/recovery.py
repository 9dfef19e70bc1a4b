"""Commands for when something has gone wrong, or was set wrongly."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from ingest import times
from ingest.errors import InputError
from service.cli import output
from service.cli.options import AsJson, Folder, counting
from service.jobs import lanes
from service.site.loading import load_site
from service.system.locks import sole
from twin.documents import Document

commands = typer.Typer()
Backup = Annotated[Path, typer.Argument(metavar="BACKUP", help="The backup's folder.")]


class Restored(Document):
    time: str
    files: int


class BackedUp(Restored):
    bytes: int
    new_bytes: int


class Reprocessed(Document):
    windows: int


@commands.command()
def backup(
    folder: Folder,
    target: Backup,
    keep: Annotated[int, typer.Option(min=1, max=1000, help="How many generations the folder keeps.")] = 7,
    as_json: AsJson = False,
) -> None:
    """Copy a site, also while it runs. Into the same folder again, it copies what has changed."""
    from service.operations.backup import back_up

    manifest, copied = back_up(load_site(folder), target, keep)
    size = sum(entry.size for entry in manifest.files.values())
    found = BackedUp(time=manifest.time, files=len(manifest.files), bytes=size, new_bytes=copied)
    said = f"{target} holds {len(manifest.files):,} files of {size / 1e6:,.1f} MB; {copied / 1e6:,.1f} MB were new."
    output.report(found, as_json, lambda _: [said])


@commands.command()
def restore(
    source: Backup,
    folder: Folder,
    generation: Annotated[int, typer.Option(min=0, help="1 for the backup before the latest, and so on.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Check a backup, and make a site of it in a folder that has no store."""
    from service.operations import backup

    manifest = backup.restore(source, folder, generation)
    found = Restored(time=manifest.time, files=len(manifest.files))
    output.report(found, as_json, lambda _: [f"{folder} is now the site as it was at {manifest.time[:19]}Z."])


@commands.command()
def reprocess(
    folder: Folder,
    start: Annotated[str | None, typer.Option(help="From this time. Default: the first waveform.")] = None,
    end: Annotated[str | None, typer.Option(help="Up to this time. Default: now.")] = None,
    as_json: AsJson = False,
) -> None:
    """Identify a period's modes again, as the site file now says. Old alarms are not sent again."""
    from service.operations import reprocessing

    site, now = load_site(folder), times.now()
    first, stop = (
        min(max(times.parse_time(t, site.zone), 0), now) if t else usual for t, usual in ((start, 0), (end, now))
    )
    with site.open_store() as store:
        if not (starts := reprocessing.kept_windows(site, store, first, stop)):
            raise InputError(f"{folder}: no closed window of that period has waveforms; check --start and --end")
        with counting("windows", len(starts)) as advance:
            reprocessing.reprocess(site, store, starts, advance)
    with suppress(InputError), sole(site.data, "analysis"):  # a running service does this by itself
        lanes.process(site)
    output.report(Reprocessed(windows=len(starts)), as_json, lambda _: [f"Analysed {len(starts):,} windows again."])
