"""miniSEED 2 and 3, through pymseed. Its samples are counts, with no unit."""

from collections.abc import Iterator

import numpy as np

from ingest.files.reading import CHUNK_VALUES, Piece, ReadJob
from ingest.times import SECOND


def read_miniseed(job: ReadJob) -> Iterator[Piece]:
    import pymseed

    size, position = job.source.stat().st_size, 0
    held: dict[tuple[str, float], list[tuple[np.ndarray, np.ndarray]]] = {}
    count = 0

    def release() -> Iterator[Piece]:
        for (name, rate), parts in held.items():
            times, values = map(np.concatenate, zip(*parts, strict=True))
            yield Piece(name, None, values, times, dated=True, rate_hz=rate)
        held.clear()

    try:
        for record in pymseed.MS3Record.from_file(str(job.source), unpack_data=True):
            position += record.reclen
            if record.sampletype == "t" or record.samprate <= 0 or not record.numsamples:
                continue
            values = np.array(record.np_datasamples, dtype=float)
            offsets = np.rint(np.arange(len(values)) * SECOND / record.samprate).astype(np.int64)
            name = ".".join(pymseed.sourceid2nslc(record.sourceid))
            held.setdefault((name, record.samprate), []).append(((record.starttime + 500) // 1000 + offsets, values))
            count += len(values)
            if count > CHUNK_VALUES:
                count = 0
                job.progress(position / size)
                yield from release()
    except pymseed.MiniSEEDError:
        if not position:
            raise
    if position < size:
        job.note(f"the file is cut off or damaged after {position:,} of its {size:,} bytes: the rest is lost")
    yield from release()
