"""The errors that reach users as a message, never as a traceback."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place and the cure."""


class StorageError(OSError):
    """The store cannot take data now, and may later."""


class DamageError(StorageError):
    """A file of the store is damaged or lost, and will not mend by itself."""


class DamagedDayError(DamageError):
    def __init__(self, message: str, day: int, inode: int | None) -> None:
        super().__init__(message)
        self.day, self.inode = day, inode  # which tells the damaged file from one that has taken its place


def closest(wrong: str, known: Iterable[str]) -> str | None:
    """The known name that was most likely meant, if any is like it."""
    by_lower = {name.lower(): name for name in known}
    close = difflib.get_close_matches(wrong.lower(), by_lower, 1)
    close = close or [name for name in by_lower if name.startswith(wrong.lower() + "_")]
    return by_lower[close[0]] if close else None


def suggestion(wrong: str, known: Iterable[str]) -> str:
    """The likely cure for a name that is not among the known ones."""
    names = list(dict.fromkeys(known))
    if meant := closest(wrong, names):
        return f"did you mean {meant!r}?"
    return f"choose from {', '.join(names[:20])}{', …' if len(names) > 20 else ''}" if names else "there are none"
