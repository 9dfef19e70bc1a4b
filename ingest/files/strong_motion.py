"""Accelerograms as the strong-motion networks publish them: ESM and ITACA, K-NET, COSMOS, CSMIP, SLIST and SAC."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, timezone

import numpy as np

from ingest import times
from ingest.files.dates import NO_TIME, parse_dates
from ingest.files.reading import CHUNK_VALUES, Piece, ReadJob
from ingest.files.rows import whole_text

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[Ee][-+]?\d+)?")
_JAPAN = timezone(timedelta(hours=9))
_KNET_DELAY = timedelta(seconds=15)  # its record time is the trigger's, which comes so long after the first sample
_SAC_UNSET = -12345
_SAC_HEADER_BYTES = 632


def _samples(job: ReadJob, text: str, count: int | None, width: int = 0) -> np.ndarray:
    """Numbers that run on over lines. Those of a fixed `width` may touch each other."""
    cells = (
        [line[at : at + width] for line in text.splitlines() for at in range(0, len(line.rstrip()), width or 1)]
        if width
        else text.split()
    )
    cells = cells[:count] if width else cells
    if odd := next((cell for cell in cells if not _NUMBER.fullmatch(cell.strip())), None):
        raise job.error(f"{odd[:40]!r} among the samples of this {job.format} file is not a number")
    if count is not None and len(cells) != count:
        raise job.error(f"this {job.format} file states {count} samples, and holds {len(cells)}; it may be cut off")
    return np.array(cells, dtype=float)


def _utc(stamp: str | None, order: str = "mdy") -> int | None:
    when = int(parse_dates([stamp], order)[0][0]) if stamp else NO_TIME
    return None if when == NO_TIME else when


def _rate(step: float) -> float | None:
    return float(f"{1 / step:.7g}") if step > 0 else None


def read_esm(job: ReadJob) -> Iterator[Piece]:
    lines = whole_text(job).splitlines()
    last = max(number for number, line in enumerate(lines[:200]) if ":" in line)
    said = {key.strip().upper(): value.strip() for key, _, value in (line.partition(":") for line in lines[: last + 1])}
    if "SPECTRUM" in said.get("DATA_TYPE", "").upper():
        raise job.error("this ESM file is a response spectrum; give the file of accelerations")
    values = _samples(job, "\n".join(lines[last + 1 :]), int(said["NDATA"]))
    start = _utc(said.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS"))
    name, rate = said.get("STREAM") or "acceleration", _rate(float(said["SAMPLING_INTERVAL_S"]))
    yield job.evenly(name, said.get("UNITS") or None, values, 0, start, rate)


def read_knet(job: ReadJob) -> Iterator[Piece]:
    lines = whole_text(job).splitlines()
    last = next(number for number, line in enumerate(lines) if line.startswith("Memo."))
    said = {line[:18].strip(): line[18:].strip() for line in lines[:last]}
    gal, counts = map(float, _NUMBER.findall(said["Scale Factor"]))
    rate = float(_NUMBER.findall(said["Sampling Freq(Hz)"])[0])
    start = datetime.strptime(said["Record Time"], "%Y/%m/%d %H:%M:%S").replace(tzinfo=_JAPAN) - _KNET_DELAY
    values = _samples(job, "\n".join(lines[last + 1 :]), round(rate * float(said["Duration Time(s)"])))
    yield job.evenly(said["Dir."], "gal", values * gal / counts, 0, times.from_datetime(start), rate)


def read_slist(job: ReadJob) -> Iterator[Piece]:
    for trace in whole_text(job).split("TIMESERIES ")[1:]:
        heading, _, body = trace.partition("\n")
        name, count, rate, start, layout, _, *unit = (part.strip() for part in heading.split(","))
        body = body if layout == "SLIST" else " ".join(body.split()[1::2])
        values = _samples(job, body, int(count.split()[0]))
        yield job.evenly(name, "".join(unit) or None, values, 0, _utc(start), float(rate.split()[0]))


def _channels(job: ReadJob, mark: str) -> Iterator[tuple[str, str, re.Match[str], str]]:
    """Each channel's name, heading, line that announces the accelerations, and the text after that."""
    text, begin = whole_text(job), 0
    marks = list(re.finditer(mark, text, re.IGNORECASE))
    if not marks:
        raise job.error(
            f"this {job.format} file holds no accelerations in a layout that Telltale reads; save them as CSV"
        )
    for number, found in enumerate(marks, 1):
        stop = marks[number].start() if number < len(marks) else None
        yield (
            "acceleration" if len(marks) == 1 else f"channel{number}",
            text[begin : found.start()],
            found,
            text[found.end() : stop],
        )
        begin = found.end()


def read_csmip(job: ReadJob) -> Iterator[Piece]:
    mark = (
        r"(?m)^ *(\d+) points of accel data equally spaced at +([\d.]+) sec, in (\S+?)\.?(?: +\(\d+f(\d+)\.\d+\))? *\n"
    )
    for name, heading, found, body in _channels(job, mark):
        stamp = re.search(
            r"(?i)(?:start|trigger) time: *([\d/ ]{6,10}), *(\d\d):([ \d]\d):([ \d]\d\.\d+) (?:UTC|GMT)", heading
        )
        start = _utc(stamp and f"{stamp[1].replace(' ', '')} {':'.join(stamp.groups()[1:]).replace(' ', '0')}")
        values = _samples(job, body, int(found[1]), int(found[4] or 10))
        yield job.evenly(name, found[3], values, 0, start, _rate(float(found[2])))


def read_cosmos(job: ReadJob) -> Iterator[Piece]:
    mark = (
        r"(?m)^ *(\d+) +accel[^,\n]*pts, *approx *([\d.]+) secs, *units= *([^(,\n]+)"
        r"[^\n]{0,20}Format *= *\(\d+[EFI](\d+).*\n"
    )
    for name, heading, found, body in _channels(job, mark):
        stamp = re.search(r"(?i)start time: *([\d/]{8,10}),? +(\d\d:\d\d:\d\d(?:\.\d+)?) UTC", heading)
        reals, rate = _NUMBER.findall(heading.partition("Real-header")[2].partition("\n")[2]), None
        # The 62nd real of the header is the interval in ms. It must agree with the length that the file states.
        if len(reals) >= 62 and abs(int(found[1]) * float(reals[61]) / 1000 - float(found[2])) <= 1:
            rate = _rate(float(reals[61]) / 1000)
        values = _samples(job, body, int(found[1]), int(found[4]))
        yield job.evenly(name, found[3].strip(), values, 0, _utc(stamp and " ".join(stamp.groups())), rate)


def sac_byte_order(head: bytes) -> str | None:
    """By the header's version, 6 or 7, and a positive interval."""
    for order in "<>" if len(head) >= _SAC_HEADER_BYTES else "":
        if np.frombuffer(head, f"{order}i4", 1, 304)[0] in (6, 7) and np.frombuffer(head, f"{order}f4", 1)[0] > 0:
            return order
    return None


def read_sac(job: ReadJob) -> Iterator[Piece]:
    with job.source.open("rb") as file:
        head = file.read(_SAC_HEADER_BYTES)
    order = sac_byte_order(head)
    reals, integers = (
        np.frombuffer(head, f"{order}f4", 70).tolist(),
        np.frombuffer(head, f"{order}i4", 40, 280).tolist(),
    )
    year, day, hour, minute, second, millisecond, _, _, _, count = integers[:10]
    if integers[15] not in (1, _SAC_UNSET) or integers[35] == 0:
        raise job.error("this SAC file is a spectrum, or is not evenly spaced; give a time series")
    if job.source.stat().st_size < _SAC_HEADER_BYTES + 4 * count or count <= 0:
        raise job.error(f"this SAC file states {count} samples, and holds fewer; it may be cut off")
    start = None
    if year != _SAC_UNSET:
        begin = 0.0 if reals[5] == _SAC_UNSET else reals[5]
        since = timedelta(day - 1, second + begin, 0, millisecond, minute, hour)
        start = times.from_datetime(datetime(year, 1, 1, tzinfo=UTC) + since)
    name = head[600:608].decode("latin-1").strip("\0 ")
    named = name not in ("", str(_SAC_UNSET))
    if integers[16] in (6, 7, 8):  # SAC's own units are nm; most writers keep theirs, and set this all the same
        job.note(
            f"its header calls it {('displacement', 'velocity', 'acceleration')[integers[16] - 6]}, in no stated unit"
        )
    values = np.memmap(job.source, f"{order}f4", "r", _SAC_HEADER_BYTES, count)
    for first in range(0, count, CHUNK_VALUES):
        part = values[first : first + CHUNK_VALUES]
        yield job.evenly(name if named else "column1", None, part, first, start, _rate(reals[0]), named)
