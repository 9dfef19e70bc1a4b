"""Ground motions in PEER's AT2 format: four lines of heading, then accelerations in g."""

import re
from collections.abc import Iterator

import numpy as np

from ingest.files.reading import Piece, ReadJob
from ingest.files.rows import encoding_of, whole_text

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[EeDd][-+]?\d+)?"


def is_at2(head: bytes) -> bool:
    start = " ".join(head.decode(encoding_of(head) or "latin-1", "replace").upper().split()[:80])
    return bool(re.search(r"UNITS OF .*\bNPTS\b.*\bDT\b", start))


def read_at2(job: ReadJob) -> Iterator[Piece]:
    lines = whole_text(job).upper().splitlines()
    last = next(number for number, line in enumerate(lines) if "NPTS" in line)
    if not re.search(r"ACCELERATION.*UNITS OF G\b", " ".join(lines[:last])):
        raise job.error("it is not a record of acceleration in g; give the .AT2 file")
    count, step, *_ = [*map(float, re.findall(_NUMBER, lines[last])), 0, 0]
    if not (count > 0 and step > 0):
        raise job.error("it must state NPTS and DT, both above 0", last + 1)
    values = []
    for number, line in enumerate(lines[last + 1 :], last + 2):
        if re.sub(_NUMBER, "", line).strip():
            raise job.error(f"{line.strip()[:40]!r} is not a row of numbers", number)
        values += re.findall(_NUMBER, line)  # a minus sign may be all that parts two of them
    if len(values) < count or any(float(extra.replace("D", "E")) for extra in values[int(count) :]):
        raise job.error(f"it states {count:.0f} samples, and holds {len(values)}; it may be cut off")
    samples = np.array([value.replace("D", "E") for value in values[: int(count)]], dtype=float)
    yield job.evenly("acceleration", "g", samples, 0, rate_hz=float(f"{1 / step:.12g}"), named=False)
