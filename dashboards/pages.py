"""Filling the templates. All text is escaped."""

import hashlib
import html
from collections.abc import Callable
from datetime import tzinfo
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined

from dashboards import wording
from dashboards.figures import plain
from dashboards.language import Language, language
from ingest.kinds import KINDS

_SCRIPTS = {path.name: path for path in sorted(Path(__file__).with_name("static").glob("*.js"))}
_NOT_WORDS = ("unit", "date", "second", "beta", "percent", "number", "detectable")


def render(template: str, zone: tzinfo | None = None, tongue: Language | None = None, **content: Any) -> str:
    speaking = tongue or language("en")
    return (
        _environment(speaking).get_template(template).render(local=lambda when: speaking.moment(when, zone), **content)
    )


def compile_templates(tongue: Language) -> None:
    """So that no visitor waits for it."""
    environment = _environment(tongue)
    for name in environment.list_templates():
        environment.get_template(name)


def static_file(name: str) -> Path | None:
    if name == "plotly.js":
        return Path(str(files("plotly") / "package_data" / "plotly.min.js"))
    return _SCRIPTS.get(name)


@cache
def _environment(tongue: Language) -> Environment:
    environment = Environment(
        loader=PackageLoader("dashboards"),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        extensions=["jinja2.ext.i18n"],
    )
    environment.install_gettext_callables(tongue.gettext, None, newstyle=True)  # type: ignore[attr-defined]
    environment.policies["json.dumps_function"] = lambda value, **_: orjson.dumps(
        value, option=orjson.OPT_SERIALIZE_NUMPY
    ).decode()

    def spoken(name: str, function: Callable[..., str | None]) -> Callable[..., str]:
        way = tongue.number if name in _NOT_WORDS else tongue.say
        return lambda *given: way(function(*given) or "")

    worded = {name.removesuffix("_text"): one for name, one in vars(wording).items() if name.endswith("_text")}
    environment.filters |= {name: spoken(name, function) for name, function in worded.items()}
    environment.filters |= {"say": lambda text: tongue.say(str(text)), "labelled": lambda one: _labelled(one, tongue)}
    scripts = b"".join(path.read_bytes() for path in _SCRIPTS.values())
    environment.globals.update(
        wording=wording,
        kinds=KINDS,
        tongue=tongue,
        problem=None,
        needs_confirming=False,
        among_others=False,
        typed={},
        # Browsers keep the scripts for a day, so their address changes with them.
        edition=hashlib.sha256(version("plotly").encode() + scripts).hexdigest()[:8],
    )
    return environment


def _labelled(part: Any, tongue: Language, key: str = "") -> Any:
    """A figure with its names and titles in that language."""
    if isinstance(part, dict):
        return {name: _labelled(value, tongue, name) for name, value in part.items()}
    if key in ("data", "shapes"):
        return [_labelled(one, tongue) for one in part]
    return plain(tongue.say(html.unescape(part))) if key in ("name", "text") and isinstance(part, str) else part
