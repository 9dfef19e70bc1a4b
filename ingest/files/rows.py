"""The rows of cells in a text file, whatever its encoding and delimiter."""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

from ingest.files.dates import is_clock, is_date
from ingest.files.numbers import is_missing, is_number
from ingest.files.packed import packed_columns
from ingest.files.reading import ReadJob

Row = tuple[int, list[str]]  # the line number, and the cells
MAX_LINE_CHARACTERS = 1_000_000
MAX_RECORD_BYTES = 100_000_000  # of a text format that is read whole
_BLOCK_CHARACTERS = 1 << 21
_WIDE, _LONG = 8, 1 << 20  # the columns, and the characters in a block, from which packing pays
_SPACES = " "
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class Columns(NamedTuple):
    first_line: int
    cells: list[Sequence[str]]


def _as_windows_text(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("telltale_windows", _as_windows_text)


def encoding_of(head: bytes) -> str | None:
    """Guess a file's text encoding from its first bytes, or return None if it is not text.

    The readers take any bytes that are not valid UTF-8 as Windows-1252.
    """
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return encoding
    for first, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[first::2].count(0) > 0.4 * len(head) and head[1 - first :: 2].count(0) < 0.02 * len(head):
            return encoding
    controls = sum(byte < 9 for byte in head.rstrip(b"\0"))
    return None if controls > 0.01 * len(head) else "utf-8-sig"


def whole_text(job: ReadJob) -> str:
    if job.source.stat().st_size > MAX_RECORD_BYTES:
        raise job.error(f"a {job.format} file may have {MAX_RECORD_BYTES:,} bytes")
    content = job.source.read_bytes()
    text = content.decode(encoding_of(content[:4096]) or "latin-1", "replace")
    return re.sub(r"\r\n?", "\n", text).rstrip("\x1a\0")


class TextRows:
    def __init__(self, job: ReadJob, delimiter: str | None = None) -> None:
        self._job = job
        with job.source.open("rb") as file:
            self._encoding = job.options.encoding or encoding_of(file.read(4096)) or "utf-8"
        try:
            "".encode(self._encoding)
        except LookupError:
            raise job.error(f"unknown encoding {self._encoding!r}; try one like cp1250 or utf-16") from None
        head = list(itertools.islice((line for line in self._lines() if line.strip()), 120))
        declared = re.fullmatch(r'"?sep=(.)"?', head[0].rstrip("\r\n"), re.IGNORECASE) if head else None
        self.delimiter = delimiter or job.options.delimiter or (declared[1] if declared else "")
        self.delimiter = self.delimiter or max(";\t|," + _SPACES, key=lambda d: _delimiter_score(head, d))
        self.ends_in_mid_line = False

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self._lines(), 1)

    def _rows(self, lines: Iterable[str], first: int) -> Iterator[Row]:
        for number, line in enumerate(lines, first):
            self.ends_in_mid_line = not line.endswith("\n")
            yield number, _split(line, self.delimiter)

    def blocks(self, first_line: int, width: int) -> Iterator[Columns | Iterator[Row]]:
        """The rows from that line on. A stretch of plain rows of equal length comes by column, which is far quicker."""
        lines, number = itertools.islice(self._lines(), first_line - 1, None), first_line
        count = 1000
        while some := list(itertools.islice(lines, count)):
            text = "".join(some)
            count = max(100, _BLOCK_CHARACTERS * len(some) // max(1, len(text)))
            if columns := self._plain(some, text.removesuffix("\n") + "\n", width):
                yield Columns(number, columns)
            else:
                yield self._rows(some, number)
            number += len(some)

    def _plain(self, lines: list[str], text: str, width: int) -> list[Sequence[str]] | None:
        mark = self.delimiter
        if mark == _SPACES or "#" in text or text.count("\n") != len(lines):
            return None
        if set(map(str.count, lines, itertools.repeat(mark))) != {width - 1}:
            return None
        if '"' in text:
            if mark in "".join(text.split('"')[1::2]) or text.count('"') % 2:
                return None
            text = text.replace('"', "")
        text = text[:-1].replace("\n", mark)
        if width >= _WIDE and len(text) >= _LONG and text.isascii():
            return packed_columns(text, mark, width)
        cells = text.split(mark)
        return [cells[position::width] for position in range(width)]

    def _lines(self) -> Iterator[str]:
        size = max(1, self._job.source.stat().st_size)
        with (
            self._job.source.open("rb") as raw,
            io.TextIOWrapper(raw, self._encoding, "telltale_windows") as text,
        ):
            for number, line in enumerate(iter(partial(text.readline, MAX_LINE_CHARACTERS), ""), 1):
                if len(line) == MAX_LINE_CHARACTERS:
                    raise self._job.error(f"longer than {MAX_LINE_CHARACTERS:,} characters, so not a table", number)
                # A quoted cell may hold a line break. A stray quote must not swallow the rows after it.
                if '"' in line and line.count('"') % 2 and re.search(r'(^|[,;\t])"[^",;\d]+\n', line):
                    line = line.replace("\n", " ") + text.readline(MAX_LINE_CHARACTERS)
                if number % 5000 == 0:
                    self._job.progress(raw.tell() / size)
                yield (line if line.isascii() and line[0] >= " " and line[-1] == "\n" else line.strip("\0\x1a\ufeff"))


def _split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\n")
    if delimiter == _SPACES:
        cells = re.findall(r'"[^"]*"|\S+(?:\s{1,8}[\[(][^\])]{0,60}[\])])?', line)
        return [cell.strip('"') for cell in cells]
    if '"' not in line or len(line) > csv.field_size_limit():
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell) or is_clock(cell)


def _delimiter_score(lines: list[str], delimiter: str) -> tuple[bool, float]:
    """Score a candidate delimiter: whether it splits the rows, and about what share of the cells are then values.

    A comma inside a lone number is not a delimiter.
    """
    rows = [[cell.strip() for cell in _split(line[:5000], delimiter)] for line in lines]
    body = rows[len(rows) // 2 :]
    cells = [cell for row in body for cell in row]
    cuts = sum(len(row) > 1 for row in body) > len(body) / 2
    values = sum(is_value(cell) or is_missing(cell) for cell in cells[:4000]) / max(1, len(cells[:4000]))
    if delimiter in "," + _SPACES and cuts:
        headings = [row for row in rows if not any(map(is_value, row))]
        lone_numbers = all(is_number(line.strip()) for line in lines[len(lines) // 2 :])
        if lone_numbers and headings and all(len(row) == 1 for row in headings):
            return False, -1.0
        values -= 0.001 if delimiter == "," else 0.25
    headings_alone = len(rows) == 1 and delimiter != _SPACES
    return cuts and (values > 0 or headings_alone), values + 0.3 * (cuts and delimiter in ";\t")
