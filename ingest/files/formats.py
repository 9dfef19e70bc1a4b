"""Recognising a file by its content, and reading it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ingest.errors import InputError
from ingest.files.archives import unpack
from ingest.files.arrays import read_mat, read_npy
from ingest.files.channels import table_pieces
from ingest.files.labview import read_lvm
from ingest.files.miniseed import read_miniseed
from ingest.files.peer import is_at2, read_at2
from ingest.files.reading import Piece, ReadJob
from ingest.files.rows import TextRows, encoding_of
from ingest.files.strong_motion import (
    read_cosmos,
    read_csmip,
    read_esm,
    read_knet,
    read_sac,
    read_slist,
    sac_byte_order,
)
from ingest.files.table import Table
from ingest.files.tdms import read_tdms
from ingest.files.uff import read_uff
from ingest.files.workbooks import ParquetRows, WorkbookRows

_SIGNATURES = {
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB \d\.\d MAT",
    "TDMS": rb"TDSm",
    "miniSEED": rb"MS\x03|[0-9 \0]{6}[DRQM][ \0].{12}[\x07\x08].|[0-9 \0]{6}[DRQM][ \0].{13}[\x07\x08]",
    "UFF 58": rb"\s*-1 *\r?\n {2,5}\d{1,4}b?( |\r|\n)",
    "xlsx": rb"PK\x03\x04",
    "Parquet": rb"PAR1",
}
_TEXT_SIGNATURES = {
    "LabVIEW": r"LabVIEW Measurement",
    "ESM": r"EVENT_NAME:.*\nSAMPLING_INTERVAL_S:",
    "K-NET": r"Origin Time .*\nScale Factor ",
    "SLIST": r"TIMESERIES \S+, \d+ samples",
    "COSMOS": r"[^\n]{0,60}\(Format v\d\d\.\d\d with +\d+ text lines",
    "CSMIP": r"(?i)(un)?corrected accelerogram",
}
_READERS: dict[str, Callable[[ReadJob], Iterator[Piece]]] = {
    "npy": read_npy,
    "mat": read_mat,
    "TDMS": read_tdms,
    "miniSEED": read_miniseed,
    "UFF 58": read_uff,
    "PEER AT2": read_at2,
    "SAC": read_sac,
    "LabVIEW": read_lvm,
    "ESM": read_esm,
    "K-NET": read_knet,
    "SLIST": read_slist,
    "COSMOS": read_cosmos,
    "CSMIP": read_csmip,
}
_ADVICE_FOR_UNSUPPORTED = {
    rb"\xd0\xcf\x11\xe0": "an old or a password-protected Excel workbook; save it as xlsx or CSV",
    rb'"TOB[123]"': "a binary Campbell file; convert it to TOA5",
    rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|.{257}ustar": "an archive other than zip or gzip; unpack it first",
    rb"TDSh": "the index of a TDMS file; give the .tdms file itself",
}


def open_table(job: ReadJob) -> Table | None:
    """Recognise the file's format, set `job.format`, and return the file as a table, or None if it is not one."""
    with _as_input_errors(job):
        job.format = "an archive or a workbook"
        while unpack(job, head := _head(job)):
            pass
        for signature, advice in _ADVICE_FOR_UNSUPPORTED.items():
            if re.match(signature, head, re.DOTALL):
                raise job.error(advice)
        job.format = _format_of(head)
        if job.format in _READERS:
            return None
        if job.format == "text" and encoding_of(head) is None:
            known = ", ".join(["delimited text", "TOA5", "xlsx", "Parquet", *_READERS])
            raise job.error(f"not a format that Telltale reads: {known}")
        if job.format == "text":
            return Table(job, TextRows(job))
        return Table(job, WorkbookRows(job) if job.format == "xlsx" else ParquetRows(job))


def _head(job: ReadJob) -> bytes:
    with job.source.open("rb") as file:
        return file.read(4096)


def _format_of(head: bytes) -> str:
    text = head.decode(encoding_of(head) or "latin-1", "replace").replace("\r", "\n").lstrip()
    marked = [name for name, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)]
    marked += [name for name, mark in _TEXT_SIGNATURES.items() if re.match(mark, text, re.DOTALL)]
    return next(iter(marked), "SAC" if sac_byte_order(head) else "PEER AT2" if is_at2(head) else "text")


def read_pieces(job: ReadJob) -> Iterator[Piece]:
    table = open_table(job)
    with _as_input_errors(job):
        yield from table_pieces(table) if table else _READERS[job.format](job)


@contextmanager
def _as_input_errors(job: ReadJob) -> Iterator[None]:
    """Turn the many kinds of error that the libraries raise on a damaged file into InputError."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise job.error(f"{error.strerror}; check the path") from error
    except Exception as error:
        raise job.error(f"cannot be read as {job.format}, so it may be damaged or cut off ({error!r})") from error
