"""A logger file inside a zip or gzip archive."""

import gzip
import zipfile
from pathlib import PurePosixPath
from typing import IO

from ingest.errors import suggestion
from ingest.files.reading import ReadJob, Unpacked

MAX_UNPACKED_BYTES = 8_000_000_000
MAX_RATIO = 1000  # of unpacked to packed; logger files reach about 50
MAX_NESTING = 2


def unpack(job: ReadJob, head: bytes) -> bool:
    """If the job's source is an archive, make its content the source, and return True."""
    if head.startswith(b"\x1f\x8b"):
        with gzip.open(job.source) as content:
            _copy(job, content)  # type: ignore[arg-type]
        return True
    if not head.startswith(b"PK\x03\x04"):
        return False
    with zipfile.ZipFile(job.source) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return False
        if {"mimetype", "[Content_Types].xml"} & set(archive.namelist()):
            raise job.error("an office document that is not an xlsx workbook; save it as xlsx or CSV")
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/")
            and not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)
        ]
        chosen = [name for name in names if len(names) == 1 or job.options.sheet in (name, PurePosixPath(name).name)]
        if len(chosen) != 1:
            listed = suggestion(job.options.sheet or "", names)
            raise job.error(f"the archive holds {len(names)} files, so name one with --sheet; {listed}")
        if archive.getinfo(chosen[0]).flag_bits & 1:
            raise job.error("the archive has a password; unpack it first")
        with archive.open(chosen[0]) as member:
            _copy(job, member)
    return True


def _copy(job: ReadJob, content: IO[bytes]) -> None:
    if len(job.unpacked) >= MAX_NESTING:
        raise job.error(f"archives are nested more than {MAX_NESTING} deep; unpack them first")
    most = min(MAX_UNPACKED_BYTES, MAX_RATIO * job.path.stat().st_size + 1_000_000)
    with (unpacked := Unpacked()).path.open("wb") as file:
        while part := content.read(1 << 20):
            file.write(part)
            if file.tell() > most:
                raise job.error(f"it unpacks to more than {most:,} bytes; unpack it first")
    job.unpacked.append(unpacked)
