"""Paths into JSON documents: `uplink.values[0]`, `$["crack 1"]`, `sensors[id=c1].value`."""

import re
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import Any

Step = str | int | tuple[str, str]
_STEP = re.compile(r"""\[(-?\d+)\]|\[(["'])(.*?)\2\]|\[([^=\]]+)=([^\]]*)\]|\.?([^.\[\]]+)""")


@lru_cache(maxsize=4096)
def parse_path(path: str) -> tuple[Step, ...]:
    steps: list[Step] = []
    position = 1 if path.startswith("$") else 0
    while position < len(path):
        found = _STEP.match(path, position)
        if not found:
            raise ValueError(f"{path!r} is not a JSON path; write it like object.values[0] or list[id=c1].value")
        index, _, quoted, field, wanted, key = found.groups()
        steps.append(int(index) if index else (field, wanted.strip("'\"")) if field else key or quoted)
        position = found.end()
    return tuple(steps)


def follow(document: Any, path: str) -> Any:
    """The value at a path, or None where there is none."""
    for step in parse_path(path):
        if isinstance(step, str):
            document = document.get(step) if isinstance(document, dict) else None
        elif not isinstance(document, list):
            return None
        elif isinstance(step, int):
            document = document[step] if -len(document) <= step < len(document) else None
        else:
            matching = (item for item in document if isinstance(item, dict) and is_same(item.get(step[0]), step[1]))
            document = next(matching, None)
    return document


def is_same(found: Any, wanted: str | float) -> bool:
    """Numbers compare as numbers, so that 1 is 1.0 and "1"; two texts, such as serial numbers, compare as texts."""
    if not isinstance(found, str | int | float):
        return False
    if isinstance(found, bool) or isinstance(wanted, bool) or (isinstance(found, str) and isinstance(wanted, str)):
        return found == wanted or (
            (not isinstance(found, str) or not isinstance(wanted, str)) and str(found).lower() == str(wanted).lower()
        )
    try:
        return Decimal(str(found)) == Decimal(str(wanted))
    except InvalidOperation:
        return False
