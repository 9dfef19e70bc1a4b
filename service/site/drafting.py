"""A new site folder, from a template or from the channels of a logger file."""

import json
import re
import shutil
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ingest.errors import InputError, suggestion
from ingest.files.layout import heading_key, is_surely_a_unit, unit_in_name
from ingest.files.summary import ChannelSummary
from ingest.kinds import KINDS, find_unit, kinds_in

_TEMPLATES = Path(__file__).parent.parent / "templates"
_WAVEFORM_RATE_HZ = 5.0
_KINDS_BY_UNIT = ("temperature", "accelerometer", "tie_rod_strain")  # a length or a percentage can be much else
_OTHER_QUANTITIES = re.compile(
    "snow|cloud|nuvol|batt|dew|visib|elevat|altitud|evapo|signal|chill|direc|direz|richtung|(wind|vento).?dir"
)


def template_names() -> list[str]:
    return sorted(path.name for path in _TEMPLATES.iterdir() if path.is_dir())


def draft_site(
    folder: Path,
    template: str = "minimal",
    channels: Sequence[ChannelSummary] = (),
    timezone: str | None = None,
    building: str | None = None,
) -> None:
    """`building` are the tables of a model, its limit states and its sensors, in place of the template's."""
    if template not in template_names():
        raise InputError(f"there is no template {template!r}; {suggestion(template, template_names())}")
    files = list((_TEMPLATES / template).iterdir())
    for existing in (folder / file.name for file in files):
        if existing.exists():
            raise InputError(f"{existing} is there already, and is left as it is; choose another folder")
    text = (_TEMPLATES / template / "site.toml").read_text(encoding="utf-8")
    if building:
        text = f'[site]\nid = "tower"\ntimezone = "UTC"\n{building}'
    if template == "minimal":
        text = text.replace('id = "tower"', f'id = "{_as_name(folder.resolve().name, "site")}"', 1)
    if timezone:
        text = re.sub(r'(?m)^timezone = "[^"]*"', lambda _: f"timezone = {_quoted(timezone)}", text)
    elif channels:
        text = re.sub(
            r'(?m)^(timezone = "[^"]*").*',
            r"\1   # a guess: the zone of the building, and of times that name none",
            text,
        )
    if channels:
        text = text[: text.index("[[sensors]]")] + _sensor_tables(channels)
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        shutil.copyfile(file, folder / file.name)
    (folder / "site.toml").write_text(text, encoding="utf-8")


def _sensor_tables(channels: Sequence[ChannelSummary]) -> str:
    tables, taken = [], set()
    for number, channel in enumerate(channels, 1):
        name = _as_name(channel.name, f"s{number}") if channel.named else f"a{number}"
        name += f"-{number}" if heading_key(name) in taken else ""
        taken.add(heading_key(name))
        kind, unit = _guess(channel)
        lines = ["[[sensors]]", f'id = "{name}"']
        if channel.named and heading_key(name) != heading_key(channel.name):
            lines.append(f"column = {_quoted(channel.name)}")
        stated = channel.unit and find_unit(channel.unit)
        sure = (
            stated
            and kind
            and (kind in _KINDS_BY_UNIT or re.search(KINDS[kind].column_pattern, heading_key(channel.name)))
        )
        guessed = (
            "" if stated else f"   # a guess: the file gives {_quoted(channel.unit) if channel.unit else 'no unit'}"
        )
        lines += [f'kind = "{kind or "crack_gauge"}"{"" if sure else "   # a guess"}', f'unit = "{unit}"{guessed}']
        if kind and KINDS[kind].role == "waveform":
            lines.append(
                f"sample_rate_hz = {channel.rate_hz:.8g}" if channel.rate_hz else "sample_rate_hz = 100   # a guess"
            )
        if kind is None:
            lines = [
                "# The file does not tell what this is. To use it, correct it and remove the # signs.",
                *(f"# {line}" for line in lines),
            ]
        tables.append("\n".join(lines) + "\n")
    return "\n".join(tables)


def _guess(channel: ChannelSummary) -> tuple[str | None, str]:
    """The likely kind of a channel and its unit: by the unit, else by the rate, else by the heading."""
    if _OTHER_QUANTITIES.search(heading_key(channel.name)):
        return None, "mm"
    stem, in_name = unit_in_name(channel.name)
    channel = (
        replace(channel, unit=in_name) if in_name and not channel.unit and is_surely_a_unit(stem, in_name) else channel
    )
    key = heading_key(channel.name)
    by_heading = [name for name, kind in KINDS.items() if kind.column_pattern and re.search(kind.column_pattern, key)]
    if not by_heading and re.search("level|livello", key):
        return None, "mm"
    for name in by_heading + list(KINDS):
        if channel.unit and (unit := KINDS[name].unit(channel.unit)) and (name in by_heading or unit.name != "deg"):
            return name, unit.name
    fast = (channel.rate_hz is None and channel.start_us is None) or (channel.rate_hz or 0) >= _WAVEFORM_RATE_HZ
    named = [] if channel.unit else by_heading
    likely = kinds_in("waveform") if fast else sorted(named, key=lambda name: KINDS[name].role == "waveform")
    return (likely[0], KINDS[likely[0]].units[0].name) if likely else (None, "mm")


def _as_name(text: str, fallback: str) -> str:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.-]+", "_", plain).strip("_.-")[:56] or fallback


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
