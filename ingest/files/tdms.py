"""National Instruments TDMS, through npTDMS."""

import logging
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ingest.files.reading import CHUNK_VALUES, Piece, ReadJob
from ingest.times import SECOND

# The lead-in of a TDMS segment: its size, and the flag in its table of contents for big-endian numbers.
_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 64


def read_tdms(job: ReadJob) -> Iterator[Piece]:
    import nptdms
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)  # what it warns of is reported below
    with (
        job.source.open("rb") as raw,
        nptdms.TdmsFile.open(raw) as file,
    ):  # by handle, so no stale index is used
        if file.file_status.incomplete_final_segment or _has_stray_end(job):
            job.note("the file is cut off: what is whole was read, and the samples after that are lost")
        channels = [channel for group in file.groups() for channel in group.channels()]
        names = Counter(channel.name for channel in channels)
        for number, channel in enumerate(channels):
            if channel.dtype.kind not in "fiu":
                if channel.dtype.kind != "M":
                    job.note(f"the channel {channel.name!r} holds no real numbers, and is left out")
                continue
            name = channel.name if names[channel.name] == 1 else f"{channel.group_name}/{channel.name}"
            clocks = [c for c in file[channel.group_name].channels() if c.dtype.kind == "M"]
            yield from _pieces(job, name, channel, clocks[0] if clocks else None)
            job.progress((number + 1) / len(channels))


def _pieces(job: ReadJob, name: str, channel: Any, clock: Any) -> Iterator[Piece]:
    properties = channel.properties
    unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "") or None
    step, start = properties.get("wf_increment", 0), properties.get("wf_start_time")
    start_us = None
    # LabVIEW writes its epoch, 1904, where it has no time.
    if isinstance(start, np.datetime64) and start > np.datetime64("1905"):
        start_us = int(start.astype("datetime64[us]").astype(np.int64))
        start_us += round(properties.get("wf_start_offset", 0) * SECOND)
    length = min(len(channel), len(clock)) if clock is not None and start_us is None else len(channel)
    for first in range(0, max(1, length), CHUNK_VALUES):
        values = channel[first : min(length, first + CHUNK_VALUES)]
        if clock is not None and start_us is None:
            stamps = clock[first : first + len(values)].astype("datetime64[us]").astype(np.int64)
            yield Piece(name, unit, values.astype(float), stamps, dated=True)
        else:
            yield job.evenly(name, unit, values, first, start_us, float(f"{1 / step:.12g}") if step > 0 else None)


def _has_stray_end(job: ReadJob) -> bool:
    """Tell whether the last segment and the file end at different places, as after a cut in a segment's header."""
    size, position = job.source.stat().st_size, 0
    with job.source.open("rb") as file:
        while position + _LEAD_IN_BYTES <= size:
            file.seek(position)
            lead_in = file.read(_LEAD_IN_BYTES)
            length = int.from_bytes(lead_in[12:20], "big" if lead_in[4] & _BIG_ENDIAN_FLAG else "little")
            position += _LEAD_IN_BYTES + length
    return position != size
