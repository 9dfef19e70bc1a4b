"""The rows of cells in an xlsx workbook or a Parquet file."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from ingest.errors import suggestion
from ingest.files.numbers import is_number
from ingest.files.reading import ReadJob
from ingest.files.rows import Row

MAX_WORKBOOK_BYTES = 2_000_000_000  # once unpacked


class WorkbookRows:
    delimiter = ""
    ends_in_mid_line = False

    def __init__(self, job: ReadJob) -> None:
        self._job = job
        with zipfile.ZipFile(job.source) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_WORKBOOK_BYTES:
                raise job.error(f"a workbook of over {MAX_WORKBOOK_BYTES:,} bytes unpacked; save it as CSV")

    def __iter__(self) -> Iterator[Row]:
        import openpyxl

        warnings.filterwarnings("ignore", module="openpyxl")
        with self._job.source.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheet = self._sheet(book)
            total = sheet.max_row or 1
            sheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
            for number, cells in enumerate(sheet.iter_rows(values_only=True), 1):
                if number % 2000 == 0:
                    self._job.progress(min(1.0, number / total))
                yield number, [_cell_text(cell) for cell in cells]

    def _sheet(self, book: Any) -> Any:
        names = [sheet.title for sheet in book.worksheets]
        if (wanted := self._job.options.sheet) and (wanted in names or not self._job.unpacked):
            if wanted not in names:
                raise self._job.error(f"there is no sheet {wanted!r}; {suggestion(wanted, names)}")
            return book[wanted]

        def holds_numbers(sheet: Any) -> bool:
            rows = sheet.iter_rows(max_row=100, values_only=True)
            return any(is_number(_cell_text(cell)) for row in rows for cell in row)

        tables = [sheet for sheet in book.worksheets if holds_numbers(sheet)] or book.worksheets[:1]
        if len(tables) > 1:
            others = ", ".join(repr(sheet.title) for sheet in tables[1:])
            self._job.note(f"read the sheet {tables[0].title!r}, and not {others}; choose with --sheet")
        return tables[0]


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime | date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, float):
        text = repr(cell)
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # never to be taken for thousands
    return "" if cell is None else str(cell)


class ParquetRows:
    delimiter = ""
    ends_in_mid_line = False

    def __init__(self, job: ReadJob) -> None:
        self._job = job

    def __iter__(self) -> Iterator[Row]:
        import pyarrow as pa
        from pyarrow import parquet

        with parquet.ParquetFile(self._job.source) as file:
            fields = [field for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            yield 1, ["index" if field.name.startswith("__index_level") else field.name for field in fields]
            number = 2
            for batch in file.iter_batches(columns=[field.name for field in fields]):
                columns = [column.cast(pa.string()).fill_null("").to_pylist() for column in batch.columns]
                yield from enumerate(map(list, zip(*columns, strict=True)), number)
                number += len(batch)
                self._job.progress(number / (file.metadata.num_rows + 2))
