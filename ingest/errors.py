"""The errors that reach users as a message, never as a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place and the cure."""


class StorageError(OSError):
    """The store cannot take data now, and may later."""


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The likely cure for a name that is not among the known ones."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower(), by_lower, 1)
    close = close or [name for name in by_lower if name.startswith(wrong.lower() + "_")]
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    names = list(by_lower.values())
    return f"choose from {', '.join(names[:20])}{', …' if len(names) > 20 else ''}" if names else "there are none"
