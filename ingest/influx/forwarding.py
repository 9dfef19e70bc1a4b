"""Forwarding of measurements and results from the embedded store to InfluxDB.

A cursor moves only after InfluxDB has answered, and writes are idempotent.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from ingest import times
from ingest.influx.journal import announce
from ingest.influx.lines import line
from ingest.influx.server import InfluxError, InfluxServer
from ingest.influx.store import InfluxStore
from ingest.measurements import Batch, Block, Readings
from ingest.sensors import Sensor
from ingest.store.embedded import Store
from ingest.times import DAY, HOUR, MINUTE

_READINGS_A_STEP = 20_000
_SAMPLES_A_STEP = 1_000_000


class Forwarder:
    def __init__(
        self, store: Store, server: InfluxServer, site: str, sensors: Sequence[Sensor], announcing: bool = False
    ) -> None:
        self._store = store
        self.behind = False  # whether the last step left waveforms that were already waiting
        self._announcing = announcing
        self._server = server
        self._site = site
        self._sensors = {sensor.id: sensor for sensor in sensors}
        self._remote = InfluxStore(server, site, sensors)

    def readings(self, version: str) -> int:
        """Forward the next batch of readings, and return their number.

        All are sent again when `version` changes, as it must with the destination or a sensor's calibration.
        """

        def after(row: int) -> tuple[int, int, list[str]]:
            last, readings = self._store.readings_after(row, _READINGS_A_STEP)
            return last, len(readings) or int(last > row), self._send(Batch(readings=readings))

        return self._advance("readings", version, after)

    def amendments(self, destination: str) -> int:
        """Delete the next period that was amended, and send it anew. A new destination has none of the old values."""
        store = self._store
        known, done = store.notes.get("forwarded:amendments") or (destination, 0)
        changes = store.trail.changes_after(done if known == destination else store.trail.last_change())[:1]
        for done, sensor, start, stop in changes:  # noqa: B007
            try:
                self._remote.delete(sensor, start, stop)
            except InfluxError as error:
                if not (error.lacks_database or error.was_understood):
                    raise
                self._note(
                    [] if error.lacks_database else [f"Amended values of {sensor} could not be deleted: {error}"]
                )
            for day in store.days_of(sensor, start, stop) if sensor in self._sensors else ():
                self._resend(self._sensors[sensor], max(start, day * DAY), min(stop, (day + 1) * DAY))
        store.notes.put(
            "forwarded:amendments", [destination, done if known == destination else store.trail.last_change()]
        )
        return len(changes)

    def _resend(self, sensor: Sensor, start_us: int, end_us: int) -> None:
        if not sensor.is_waveform:
            self._note(
                self._remote.add(
                    Batch(series=[Readings(sensor.id, *self._store.readings(sensor.id, start_us, end_us))])
                )
            )
        for first in range(start_us, end_us, HOUR) if sensor.is_waveform else ():
            blocks = self._store.blocks(sensor.id, first, min(first + HOUR, end_us))
            self._note(self._remote.add(Batch(blocks=blocks)) + self._server.write(self._vibration_lines(blocks)))

    def rows(self, name: str, version: str, after: Callable[[int], Sequence[tuple[int, Iterable[str]]]]) -> int:
        """Forward the next rows of any table, and return their number.

        `after` takes the last forwarded row's number, and gives the next rows' numbers, each with its line protocol.
        """

        def step(row: int) -> tuple[int, int, list[str]]:
            found = after(row)
            refusals = self._server.write(text for _, lines in found for text in lines)
            return found[-1][0] if found else row, len(found), refusals

        return self._advance(name, version, step)

    def waveforms(self, destination: str) -> int:
        """Forward the next blocks of the earliest day that has unsent ones, and return 0 if none were waiting."""
        store = self._store
        if store.notes.get("forwarded:waveforms") != destination:
            with store.transaction():
                store.db.execute("UPDATE waveform_days SET forwarded = 0")
                store.notes.put("forwarded:waveforms", destination)
        query = "SELECT day, indexed, forwarded FROM waveform_days WHERE forwarded < indexed ORDER BY day"
        waiting, self.behind = store.db.execute(f"{query} LIMIT 2").fetchall(), False
        if not waiting:
            return 0
        day, indexed, forwarded = waiting[0]
        last, blocks = store.day_file(day).blocks_after(forwarded, indexed, _SAMPLES_A_STEP)
        blocks = store.without_excluded(blocks)
        self.behind = last < indexed or len(waiting) > 1
        self._note(self._send(Batch(blocks=blocks)) + self._server.write(self._vibration_lines(blocks)))
        with store.transaction():
            store.db.execute(
                "UPDATE waveform_days SET forwarded = ? WHERE day = ? AND forwarded = ?",
                (last, day, forwarded),
            )
        return max(1, len(blocks))

    def _send(self, batch: Batch) -> list[str]:
        refusals = self._remote.add(batch)
        return refusals + (announce(self._store, self._server, self._site, batch) if self._announcing else [])

    def _advance(self, name: str, version: str, step: Callable[[int], tuple[int, int, list[str]]]) -> int:
        known, row = self._store.notes.get(f"forwarded:{name}") or (None, 0)
        last, count, refusals = step(row if known == version else 0)
        self._note(refusals)
        self._store.notes.put(f"forwarded:{name}", [version, last])
        return count

    def _note(self, refusals: list[str]) -> None:
        if refusals:
            self._store.notes.put("influx_refusal", {"time": times.now(), "said": refusals[-1]})

    def _vibration_lines(self, blocks: Sequence[Block]) -> Iterator[str]:
        """Yield a point with the RMS and the peak, about the mean, for each minute that the blocks overlap.

        Each is computed from all the stored samples of that minute, not only from these blocks.
        """
        minutes: dict[str, set[int]] = {}
        for block in blocks:
            minutes.setdefault(block.sensor, set()).update(range(block.start_us // MINUTE, block.last_us // MINUTE + 1))
        for name, own in minutes.items():
            for start in (minute * MINUTE for minute in own if name in self._sensors):
                parts = self._store.blocks(name, start, start + MINUTE)
                if parts:
                    when, sent = (
                        np.concatenate([b.times_us() for b in parts]),
                        np.concatenate([b.values for b in parts]),
                    )
                    values = self._sensors[name].calibrated(when, sent)
                    values = values - values.mean()
                    fields = {"rms": values.std(), "peak": np.abs(values).max(), "samples": len(values)}
                    yield line("vibration", {"site": self._site, "sensor": name}, fields, start * 1000)
