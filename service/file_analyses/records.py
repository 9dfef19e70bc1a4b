"""A file's channels in memory, for the commands that analyse a file with no site."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ingest import times
from ingest.errors import suggestion
from ingest.files.formats import read_pieces
from ingest.files.layout import heading_key
from ingest.files.reading import Piece, ReadJob
from ingest.files.sampling import as_blocks, typical_rate
from ingest.times import SECOND
from ingest.waveforms import on_grid, within
from service.file_analyses.columns import Column

MAX_SAMPLES = 100_000_000


class FileRecord:
    def __init__(self, job: ReadJob, names: Sequence[str] = ()) -> None:
        """Read the named channels under those names, or all of them."""
        self._job = job
        self._pieces: dict[str, list[Piece]] = defaultdict(list)
        wanted, count = {heading_key(name): name for name in names}, 0
        present: dict[str, None] = {}
        for piece in read_pieces(job):
            present[piece.name] = None
            spellings = piece.spellings
            name = (
                next((wanted[key] for key in map(heading_key, spellings) if key in wanted), None)
                if names
                else piece.name
            )
            if name is not None:
                self._pieces[name].append(piece)
                count += len(piece.values)
            if count > MAX_SAMPLES:
                raise job.error(f"more than {MAX_SAMPLES:,} samples; import it into a site, which analyses any length")
        for name in names:
            if name not in self._pieces:
                raise job.error(f"there is no column of numbers named {name!r}; {suggestion(name, present)}")
        if not count:
            raise job.error("it holds no numbers")

    @property
    def names(self) -> list[str]:
        return list(self._pieces)

    def samples(self, name: str) -> tuple[np.ndarray | None, np.ndarray, bool]:
        """A channel's times if it has any, its values, and whether those times are dates."""
        pieces = self._pieces[name]
        when = None if pieces[0].times_us is None else self._joined(name)[0]
        return when, np.concatenate([piece.values for piece in pieces]), pieces[0].dated

    def unit(self, name: str) -> str | None:
        return self._pieces[name][0].unit

    def column(self, name: str) -> Column:
        if not all(piece.dated and piece.times_us is not None for piece in self._pieces[name]):
            raise self._job.error("it has no dates; add a column of them, or give --start and --fs")
        when, values = self._joined(name)
        known = np.isfinite(values) & (np.abs(when) < 500 * times.YEAR)
        if not known.any():
            raise self._job.error(f"the column {name!r} has no values")
        return Column(name, self.unit(name), when[known], values[known])

    def windows(self, length_us: int | None) -> Iterator[tuple[int | None, dict[str, np.ndarray], float]]:
        """Start, channels and rate of each window that has data. The start is None in a file without dates."""
        blocks = {}
        for name, pieces in self._pieces.items():
            if pieces[0].times_us is None:
                raise self._job.error("it has no times; give its rate with --fs")
            when, values = self._joined(name)
            rate = pieces[0].rate_hz or typical_rate(when)
            if rate is None:
                raise self._job.error("its times do not show a rate; remove them, and give --fs")
            blocks[name] = sorted(as_blocks(name, when, values, rate), key=lambda block: block.start_us)
        every = [block for own in blocks.values() for block in own]
        if not every:
            raise self._job.error("it holds no numbers")
        first, stop = min(b.start_us for b in every), max(b.time_of(len(b.values)) for b in every)
        rate, length = max(block.rate_hz for block in every), min(length_us or stop - first, stop - first)
        if length * rate / SECOND * len(blocks) > MAX_SAMPLES:
            raise self._job.error(f"it spans {times.describe_span(stop - first)}; cut it up with --window")
        numbers = {n for b in every for n in range((b.start_us - first) // length, (b.last_us - first) // length + 1)}
        dated = all(pieces[0].dated for pieces in self._pieces.values())
        for start in (first + number * length for number in sorted(numbers)):
            end = min(start + length, stop)
            count = round((end - start) * rate / SECOND)
            record = {name: on_grid(list(within(own, start, end)), start, count, rate) for name, own in blocks.items()}
            yield start if dated else None, record, rate

    def _joined(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        pieces = self._pieces[name]
        when = np.concatenate([piece.times_us for piece in pieces if piece.times_us is not None])
        return when, np.concatenate([piece.values for piece in pieces])
