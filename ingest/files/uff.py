"""Time records in the Universal File Format, data set 58, through pyuff."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from ingest import times
from ingest.files.reading import Piece, ReadJob

_TIME_RESPONSE = (0, 1)  # function types: general, and time response
_STAMP_FORMATS = ("%d-%b-%y %H:%M:%S", "%d-%b-%Y %H:%M:%S")


def read_uff(job: ReadJob) -> Iterator[Piece]:
    import pyuff

    file = pyuff.UFF(str(job.source))
    numbers = np.flatnonzero(np.array(file.get_set_types()) == 58).tolist()
    if not numbers:
        raise job.error("it holds no whole data set 58; it may be cut off")
    with job.source.open("rb") as raw:
        raw.seek(max(0, job.source.stat().st_size - 200))
        if not raw.read().rstrip().endswith(b"-1"):
            job.note("the file is cut off: the whole data sets were read, and the last one is lost")
    seen = Counter[str]()
    for done, number in enumerate(numbers, 1):
        record = file.read_sets(number)
        title = record["id1"].strip()
        name = title if title not in ("", "NONE") else f"node{record['rsp_node']}_{record['rsp_dir']}"
        if record["func_type"] not in _TIME_RESPONSE or np.iscomplexobj(record["data"]):
            job.note(f"{name!r} is not a time record, and is left out")
            continue
        seen[name] += 1
        name = name if seen[name] == 1 else f"{name} ({seen[name]})"
        unit = record["ordinate_axis_units_lab"].strip()
        unit = None if unit in ("", "NONE") else unit
        values, start_us = (
            np.asarray(record["data"][: record["num_pts"]], dtype=float),
            _start(job, record["id3"]),
        )
        if len(values) < record["num_pts"]:
            job.note(f"{name!r} has {len(values):,} of its {record['num_pts']:,} samples")
        if record["abscissa_spacing"]:
            start_us = None if start_us is None else start_us + round(record["abscissa_min"] * times.SECOND)
            step = record["abscissa_inc"]
            yield job.evenly(name, unit, values, 0, start_us, float(f"{1 / step:.12g}") if step > 0 else None)
        else:
            start_us = start_us if job.options.start_us is None else job.options.start_us
            stamps = (start_us or 0) + np.rint(record["x"][: len(values)] * times.SECOND).astype(np.int64)
            yield Piece(name, unit, values, stamps, dated=start_us is not None)
        job.progress(done / len(numbers))


def _start(job: ReadJob, stamp: str) -> int | None:
    for pattern in _STAMP_FORMATS:
        try:
            return times.from_datetime(datetime.strptime(stamp.strip(), pattern).replace(tzinfo=job.options.zone))
        except ValueError:
            continue
    return None
