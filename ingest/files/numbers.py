"""Numbers as people write them: decimal commas, grouped thousands, and the many words for "missing"."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ingest.files.packed import PackedCells

_MISSING_WORDS = (
    "|nan|-nan|+nan|na|n/a|n.a.|n.d.|nd|n.v.|null|none|nil|-|--|---|----|–|—|?|.|inf|-inf|+inf|missing|no data|nodata|"
    "#n/a|#nv|#n/d|#value!|#div/0!|#num!|#ref!|undefined|invalid|err|error|fault|burnout|ovf|+over|-over|overflow|"
    "overrange|underrange|over range|under range|out of range|notyetset|referror|+++++|-----|*****"
)
MISSING = frozenset(_MISSING_WORDS.split("|"))
LONGEST_VALUE = 80  # characters; a longer cell is text
_MANY_CELLS = 2000
_SPACERS = str.maketrans({" ": "", "\u00a0": "", "\u202f": "", "'": "", "’": "", "−": "-"})
_NUMBER = re.compile(r"[-+−]?(\d+|\d{1,3}([ \u00a0\u202f'’.,]\d{3})+)?([.,]\d*)?([eE][-+]?\d+)?", re.ASCII)
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s?([%°][^\W\d]{0,3}|[^\W\d]{1,6}(?:/[\w^]{1,4})?)")
_COULD_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return (
        len(cell) <= LONGEST_VALUE
        and bool(_NUMBER.fullmatch(cell))
        and any(c.isdigit() for c in cell.lower().partition("e")[0])
    )


def split_suffix(cell: str) -> tuple[str, str]:
    """A cell like `10.5 °C` as its number and its unit. Any other cell comes back whole."""
    found = _WITH_UNIT.fullmatch(cell.strip()) if len(cell) <= LONGEST_VALUE else None
    return (found[1], found[2]) if found and is_number(found[1]) and not is_number(cell.strip()) else (cell, "")


def decimal_marks(cells: Iterable[str]) -> tuple[set[str], dict[str, str]]:
    """Find the marks that are plainly decimal, and an example cell for each that might instead group thousands."""
    plain, ambiguous = set(), {}
    for cell in cells:
        marks = [c for c in cell if c in ".,"]
        if not marks or not is_number(cell):
            continue
        if _COULD_BE_THOUSANDS.fullmatch(cell):
            ambiguous[marks[0]] = cell
        elif marks.count(marks[-1]) == 1:
            plain.add(marks[-1])
        else:
            plain.add("," if marks[-1] == "." else ".")
    return plain, ambiguous


def _floats(cells: Sequence[str]) -> np.ndarray:
    """Arrow parses several times as fast as NumPy, but takes a moment to import, and no spaces around a number."""
    if len(cells) > _MANY_CELLS:
        import pyarrow

        with suppress(ValueError):
            return np.asarray(pyarrow.array(cells, pyarrow.string()).cast(pyarrow.float64()))
    return np.array(cells, dtype=float)


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)


def parse_numbers(cells: Sequence[str], decimal: str) -> tuple[np.ndarray, list[int]]:
    """Parse cells to numbers, with NaN for missing values, and also return the positions of unreadable cells."""
    if isinstance(cells, PackedCells):
        if decimal == ".":
            with suppress(ValueError):
                return _finite(cells.floats()), []
        cells = list(cells)
    other = "," if decimal == "." else "."
    joined = "\n".join(cells)
    if other not in joined and "_" not in joined:
        try:
            plain = cells if decimal == "." or not cells else joined.replace(",", ".").split("\n")
            values = _floats([cell or "nan" for cell in plain] if "" in plain else plain).reshape(len(cells))
            return _finite(values), []
        except ValueError:
            pass
    grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{other}\d{{3}})+(\{decimal}\d*)?")
    values, unreadable = np.full(len(cells), np.nan), []
    for position, cell in enumerate(cell.strip() for cell in cells):
        if is_missing(cell):
            continue
        text = cell.translate(_SPACERS)
        if len(text) <= LONGEST_VALUE and grouped.fullmatch(text):
            text = text.replace(other, "")
        if is_number(cell) and other not in text and text.count(decimal) < 2:
            value = float(text.replace(",", "."))
            values[position] = value if math.isfinite(value) else np.nan
        else:
            unreadable.append(position)
    return values, unreadable
