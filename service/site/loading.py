"""Reading site.toml, and naming each mistake in it with its line and its likely cure."""

import logging
import re
import tomllib
import typing
from collections import Counter
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ingest import times
from ingest.errors import InputError, closest, suggestion
from ingest.files.rows import encoding_of
from service.site.references import Place, broken_references
from service.site.schema import Site

MAX_SITE_FILE_BYTES = 5_000_000
_MOST_PROBLEMS = 20


def site_file(folder: Path) -> Path:
    return folder if folder.name == "site.toml" else folder / "site.toml"


def load_site(folder: Path) -> Site:
    path = site_file(folder)
    try:
        with path.open("rb") as file:
            content = file.read(MAX_SITE_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the folder, or make a site with `telltale init`") from None
    if len(content) > MAX_SITE_FILE_BYTES:
        raise InputError(f"{path}: larger than {MAX_SITE_FILE_BYTES:,} bytes, so not a site file")
    text = content.decode(encoding_of(content[:4096]) or "utf-8", "telltale_windows")
    if not encoding_of(content[:4096]) and content.decode(errors="replace") != text:
        logging.getLogger(__name__).warning("%s is not UTF-8, and is read as Windows-1252; save it as UTF-8", path)
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a")
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_syntax_hint(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: nested too deeply, or with a number too long, to be a site file") from None
    try:
        site = Site.model_validate(document, context={"folder": path.parent.resolve(), "zone": _zone_of(document)})
        problems = list(broken_references(site))
    except ValidationError as error:
        problems = _explained(error)
    if problems:
        lines = _line_numbers(text)
        raise InputError(
            "\n".join(f"{_where(path, place, lines)}: {what}" for place, what in problems[:_MOST_PROBLEMS])
        )
    return site.located(path.parent.resolve(), content)


def _zone_of(document: dict[str, Any]) -> tzinfo:
    try:
        return times.parse_zone(document["site"]["timezone"])
    except (KeyError, TypeError, AttributeError, InputError):
        return UTC  # validation names the mistake


def _syntax_hint(text: str, message: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1].partition("#")[0] if found else ""
    if re.search("[“”‘’]", line):
        return '; use straight quotes, "like these"'
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write numbers with a decimal point"
    if "\\" in line:
        return "; write a path with / or in 'single quotes'"
    if re.search(r"=\s*(True|False|TRUE|FALSE)\s*$", line):
        return "; write true and false in small letters"
    return '; text goes in "quotes"' if re.search(r"=\s*[A-Za-z%]", line) else ""


def _explained(error: ValidationError) -> list[tuple[Place, str]]:
    problems: list[tuple[Place, str]] = []
    misspelt: set[Place] = set()
    for detail in sorted(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden"):
        place, kind, given = detail["loc"], detail["type"], detail["input"]
        if kind == "extra_forbidden":
            what = f"unknown key; {suggestion(str(place[-1]), _keys_at(place[:-1]))}"
            misspelt.add((*place[:-1], closest(str(place[-1]), _keys_at(place[:-1])) or ""))
        elif kind == "missing":
            if place in misspelt:
                continue
            what = "missing; add it"
        elif kind == "literal_error":
            choices = re.findall("'(.*?)'", detail["ctx"]["expected"]) or re.findall(r"\d+", detail["ctx"]["expected"])
            what = f"{given!r} is not known; {suggestion(str(given), choices)}"
        elif kind == "string_pattern_mismatch" and "A-Za-z" in detail["msg"]:
            what = f"{given!r} must begin with a letter or digit, and hold only those and - _ ."
        elif kind == "value_error":
            what = str(detail["ctx"]["error"])
        elif kind == "list_type" and isinstance(given, dict):
            what = f"there may be several, so write [[{'.'.join(str(key) for key in place if isinstance(key, str))}]]"
        else:
            what = detail["msg"].replace("Input should", "it should")
            what += f", not {given!r}" if isinstance(given, str | int | float) else ""
        problems.append((place, what))
    return problems


def _keys_at(place: Place) -> list[str]:
    def tables(annotation: Any) -> list[type[BaseModel]]:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return [annotation]
        return [table for inner in typing.get_args(annotation) for table in tables(inner)]

    table: type[BaseModel] = Site
    for key in place:
        if isinstance(key, str):
            table = tables(table.model_fields[key].annotation)[0]
    return [field.alias or name for name, field in table.model_fields.items()]


def _line_numbers(text: str) -> dict[Place, int]:
    """The line of each table and key. tomllib keeps no positions."""
    lines: dict[Place, int] = {}
    entries = Counter[Place]()
    table: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)\s*([\w.-]+)\s*\]", line):
            table = ()
            *parents, last = header[2].split(".")
            for key in parents:
                table = (*table, key)
                table += (entries[table] - 1,) if table in entries else ()
            table = (*table, last)
            lines.setdefault(table, number)
            if header[1] == "[[":
                entries[table] += 1
                table = (*table, entries[table] - 1)
                lines[table] = number
        elif assignment := re.match(r"""\s*["']?([\w-]+)["']?\s*[=.]""", line):
            lines.setdefault((*table, assignment[1]), number)
    return lines


def _where(path: Path, place: Place, lines: dict[Place, int]) -> str:
    line = next((lines[place[:n]] for n in range(len(place), 0, -1) if place[:n] in lines), None)
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
    return f"{path}{f', line {line}' if line else ''}: {key}"
