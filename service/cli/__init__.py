"""The `telltale` command."""

import os
import signal
import sqlite3
import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from ingest.errors import InputError
from service.cli import (
    alarms,
    analyse,
    cones,
    data,
    decay,
    exporting,
    materials,
    members,
    mending,
    publishing,
    recovery,
    reliability,
    running,
    seismic,
    sites,
    twin,
)
from service.system.logs import printable, start_logging
from twin.errors import ModelError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for module in (running, sites, alarms, data, exporting, mending, twin, reliability, seismic, publishing, recovery):
    app.add_typer(module.commands)
for module in (twin, materials, cones, members, reliability, seismic, decay):
    analyse.commands.add_typer(module.on_files)
app.add_typer(analyse.commands, name="analyse")


def _show_version(asked: bool) -> None:
    if asked:
        print(version("telltale-shm"))
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Structural health monitoring for historic masonry buildings."""


def main() -> None:
    """Exits with 2 for bad input, and with 1 when something outside it failed."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.default_int_handler)
    start_logging()
    try:
        app(prog_name="telltale")
    except (InputError, ModelError) as error:
        _fail(error, 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (
        FileExistsError,
        FileNotFoundError,
        IsADirectoryError,
        NotADirectoryError,
        PermissionError,
    ) as error:
        _fail(f"{error.filename}: {error.strerror}; check the path", 2)
    except (OSError, sqlite3.DatabaseError, ArithmeticError) as error:
        _fail(error, 1)


def _fail(error: object, code: int) -> NoReturn:
    print(printable(f"error: {error}"), file=sys.stderr)
    sys.exit(code)
