"""Arguments and flags that several commands share."""

import functools
import getpass
import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from rich.console import Console
from rich.progress import Progress

from ingest import times
from ingest.errors import InputError, suggestion
from ingest.files.reading import DateOrder, ReadJob, ReadOptions
from ingest.sensors import MAX_RATE_HZ
from service.site.schema import Site
from service.site.structure import Section
from service.system.logs import printable
from service.system.signatures import signature

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The site's folder.")]
File = Annotated[Path, typer.Argument(metavar="FILE")]
Plot = Annotated[Path | None, typer.Option(help="Draw it into this .png, .svg or .pdf file.")]
Seed = Annotated[int, typer.Option(min=0, help="Of the random numbers.")]
By = Annotated[str | None, typer.Option(help="Who does it. Default: your login name.")]
OneSection = Annotated[str | None, typer.Option("--section", help="Only this section.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON alone on standard output.")]


@dataclass(frozen=True)
class FileFlags:
    start: Annotated[str | None, typer.Option(help="Time of the first sample, for a file without dates.")] = None
    fs: Annotated[float | None, typer.Option("--fs", "--rate", help="Samples a second, for a file without times.")] = (
        None
    )
    timezone: Annotated[
        str | None, typer.Option(help="Of times that name none. Default: the file's, the site's, or UTC.")
    ] = None
    date_order: Annotated[DateOrder | None, typer.Option(help="For dates like 01/02/2026.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="For numbers like 1,234.")] = None
    encoding: Annotated[str | None, typer.Option(help="For text that is not Unicode or Windows-1252.")] = None
    sheet: Annotated[
        str | None, typer.Option(help="The sheet of a workbook, variable of a .mat file, or file in a zip.")
    ] = None
    delimiter: Annotated[str | None, typer.Option(help="Between the cells: one character, tab or space.")] = None
    header_row: Annotated[int | None, typer.Option(min=0, max=190, help="The line of the headings; 0 for none.")] = None
    no_data: Annotated[list[float] | None, typer.Option(help="A number that stands for a missing value.")] = None
    lenient: Annotated[bool, typer.Option("--lenient", help="Take a file although what was read fails a check.")] = (
        False
    )

    def options(self, zone: tzinfo = UTC) -> ReadOptions:
        zone = times.parse_zone(self.timezone) if self.timezone else zone
        if self.fs is not None and not 0 < self.fs <= MAX_RATE_HZ:
            raise InputError(f"--fs must be above 0 and at most {MAX_RATE_HZ:g}")
        start = times.parse_time(self.start, zone) if self.start else None
        if start is not None and abs(start) > 500 * times.YEAR:
            raise InputError(f"--start {self.start} is not a possible time")
        delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(self.delimiter or "", self.delimiter)
        if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n'):
            raise InputError("--delimiter is one character, or tab, or space")
        written = self.date_order, self.decimal, self.encoding, self.sheet
        settled = delimiter, self.header_row, tuple(self.no_data or ()), self.lenient
        return ReadOptions(zone, start, self.fs, *written, bool(self.timezone), *settled)


def reads_files(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags of FileFlags, and hand them to it as its argument `flags`."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "flags"]
    shared = [p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(FileFlags).parameters.values()]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        flags = FileFlags(**{p.name: given.pop(p.name) for p in shared})
        command(flags=flags, **given)

    wrapper.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *shared)}
    return wrapper


@contextmanager
def reading(path: Path, options: ReadOptions) -> Iterator[ReadJob]:
    """A job with a progress bar on a terminal. Its notes are printed when it ends."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal) as bar:
        task = bar.add_task("reading", total=1.0)
        job = ReadJob(path, options, lambda share: bar.update(task, completed=share))
        yield job
    for note in job.notes + [f"{count:,} set aside: {reason}" for reason, count in job.refusals.items() if count > 1]:
        typer.echo(printable(f"{path}: {note}"), err=True)


@contextmanager
def counting(what: str, total: int) -> Iterator[Callable[[], None]]:
    """A progress bar on a terminal, and the function that moves it on by one."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=False, disable=not console.is_terminal) as bar:
        task = bar.add_task(what, total=total)
        yield lambda: bar.advance(task)


def signed(by: str | None, reason: str) -> tuple[str, str]:
    """Who and why for an audit trail, by default under the login name."""
    return signature(by or getpass.getuser(), reason)


def chosen_sections(site: Site, name: str | None) -> list[Section]:
    """The section of that name, or all."""
    if not site.sections:
        raise InputError(f"{site.file}: it has no [[sections]]")
    known = [section.name for section in site.sections]
    if name not in (None, *known):
        raise InputError(f"there is no section {name!r}; {suggestion(str(name), known)}")
    return [section for section in site.sections if name in (None, section.name)]


def numbers_in(text: str, least: int, most: int, cure: str, separator: str = ",") -> list[float]:
    try:
        values = list(map(float, text.split(separator)))
    except ValueError:
        values = []
    if not (least <= len(values) <= most and all(map(math.isfinite, values))):
        raise InputError(cure)
    return values
